//! What the editor shows about the name under the pointer.

use super::snapshot::Snapshot;
use crate::ir::{Expr, FailureLaw, Kind, Model, Op, Type, VarId};
use crate::lower::{Sort, Symbol};
use crate::passes::Bindings;
use crate::source::Span;
use lsp_types::{Hover, HoverContents, MarkupContent, MarkupKind, Position};

pub(super) fn hover(snapshot: &Snapshot, position: Position) -> Option<Hover> {
    let (span, symbol) = snapshot.symbol_at(position)?;
    let program = snapshot.program.as_ref()?;
    let model = &program.model;
    let bindings = Bindings::new(&program.model, &[]).ok();
    let shown = |expr: &Expr| {
        model.names.excerpt(
            &bindings.as_ref().map_or_else(|| expr.clone(), |bindings| bindings.apply(expr)),
        )
    };
    let mut parts = vec![format!("```saml\n{}\n```", declaration(snapshot, symbol))];
    let facts = program.value_of(symbol).filter(|value| value.ty != Type::Invalid).map(|value| {
        match (symbol.sort, &value.kind) {
            (Sort::Variable, &Kind::Variable(id)) => variable(model, id, &shown),
            (Sort::FailureMode, &Kind::Variable(id)) => failure_mode(model, id, &shown),
            _ if value.is_static() && shown(&value) != symbol.name => {
                format!(" of type `{}`, with the value `{}`", type_name(value.ty), shown(&value))
            }
            _ => format!(" of type `{}`", type_name(value.ty)),
        }
    });
    parts.push(format!("{}{}.", noun(symbol.sort), facts.unwrap_or_default()));
    parts.extend(comment_above(snapshot, symbol.span));
    let contents = HoverContents::Markup(MarkupContent {
        kind: MarkupKind::Markdown,
        value: parts.join("\n\n"),
    });
    Some(Hover { contents, range: Some(snapshot.range(span)) })
}

pub(super) fn noun(sort: Sort) -> &'static str {
    match sort {
        Sort::Variable => "Variable",
        Sort::FailureMode => "Failure mode",
        Sort::Constant => "Constant",
        Sort::Formula => "Formula",
        Sort::Parameter => "Parameter",
        Sort::Value => "Value",
        Sort::Module => "Module",
        Sort::Alternative => "Alternative",
        Sort::Action => "Action",
        Sort::Label => "Label",
        Sort::Rewards => "Reward structure",
        Sort::Template => "Template",
        Sort::Instance => "Instance",
    }
}

fn type_name(ty: Type) -> &'static str {
    if ty == Type::Symbol { "enumeration" } else { ty.keyword() }
}

fn variable(model: &Model, id: VarId, shown: &dyn Fn(&Expr) -> String) -> String {
    let ty = model.names.variables[id.0].ty;
    let details =
        model.declarations.iter().find(|declared| declared.variable == id).map(|declared| {
            let range = if ty == Type::Int {
                format!(", in `[{}..{}]`", shown(&declared.low), shown(&declared.high))
            } else {
                String::new()
            };
            if model.init.is_some() {
                range
            } else {
                let first = shown(&declared.init);
                format!("{range}, at first `{}`", first)
            }
        });
    format!(" of type `{}`{}", type_name(ty), details.unwrap_or_default())
}

fn failure_mode(model: &Model, id: VarId, shown: &dyn Fn(&Expr) -> String) -> String {
    let Some(mode) = model.failure_modes.iter().find(|mode| mode.variable == id) else {
        return String::new();
    };
    let (measure, unit) =
        if model.is_continuous() { ("rate", "hour") } else { ("probability", "step") };
    let per_step = |rate: &Expr| {
        let expected = rate.with(Op::Product, model.time_step.as_ref()?);
        let [chance, _] = expected.chances_of_an_event();
        Some(shown(if model.is_continuous() { &expected } else { &chance }))
    };
    let rates: Vec<String> = mode.law.rates().into_iter().filter_map(per_step).collect();
    match (&mode.law, &rates[..]) {
        (FailureLaw::PerTime { tests, .. }, [failure, repair @ ..]) => {
            let hours = |seconds: &Expr| {
                shown(&seconds.with(Op::Divide, &Expr::integer(3600, seconds.span)))
            };
            let mut text = format!(". It occurs with the {measure} `{failure}` per {unit}");
            text.extend(repair.iter().map(|rate| format!(", and is repaired with `{rate}`")));
            let tested =
                |[period, _]: &[Expr; 2]| format!(". It is tested every `{}` hours", hours(period));
            text.extend(tests.iter().map(tested));
            text
        }
        (FailureLaw::PerDemand { probability, .. }, _) => {
            format!(". It occurs with the probability `{}` per demand", shown(probability))
        }
        (FailureLaw::AtStart { probability }, _) => {
            format!(". It is true from the start with the probability `{}`", shown(probability))
        }
        _ => String::new(),
    }
}

fn line_start(snapshot: &Snapshot, span: Span) -> usize {
    let before = snapshot.sources.text(Span { start: 0, end: span.start, ..span });
    before.rfind('\n').map_or(0, |newline| newline + 1)
}

/// The line that declares the symbol.
fn declaration(snapshot: &Snapshot, symbol: &Symbol) -> String {
    let line = snapshot.sources.file(symbol.span.file).text[line_start(snapshot, symbol.span)..]
        .lines()
        .next()
        .unwrap_or_default();
    format!("{:.200}", line.trim().replace("```", ""))
}

fn comment_above(snapshot: &Snapshot, span: Span) -> Option<String> {
    let above = &snapshot.sources.file(span.file).text[..line_start(snapshot, span)];
    let comments = above.lines().rev().map_while(|line| line.trim().strip_prefix("//"));
    let mut lines: Vec<&str> = comments.map(str::trim).collect();
    lines.reverse();
    if above.lines().next_back()?.trim_end().ends_with("*/") && lines.is_empty() {
        let (before, comment) = above.trim_end().strip_suffix("*/")?.rsplit_once("/*")?;
        let stands_alone = before.rsplit('\n').next().is_some_and(|start| start.trim().is_empty());
        let comment = comment.lines().filter(|_| stands_alone);
        lines = comment.map(|line| line.trim().trim_start_matches('*').trim()).collect();
    }
    Some(lines.join("\n").trim().to_owned()).filter(|comment| !comment.is_empty())
}
