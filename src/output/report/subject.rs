//! The model that a page is about, and its numbers in words.

use super::html::short;
use crate::analysis::design::separate_ranges;
use crate::ir::{Definition, Expr, Kind, Model, ModelType, Window};
use crate::passes::{Bindings, ConstantValue};
use crate::source::{Sources, Span, listing};
use crate::syntax::ast::TimeUnit;
use indexmap::IndexSet;

pub struct Subject<'a> {
    pub(super) model: &'a Model,
    /// The formulas, the labels and the objectives.
    pub(super) named: Vec<(String, Expr)>,
    /// As they were given, ranges included.
    pub(super) constants: &'a [ConstantValue],
    sources: &'a Sources,
    /// They leave the uncertain and the observed constants open.
    bindings: Option<Bindings>,
}

/// In the greatest unit that makes it a whole number, but never in days.
pub(super) fn duration(seconds: f64) -> String {
    let amount = |milliseconds: i64| 1000.0 * seconds / milliseconds as f64;
    let is_whole = |value: f64| value >= 1.0 && (value - value.round()).abs() < 1e-9 * value;
    let units = || TimeUnit::ALL.into_iter().filter(|(unit, _)| *unit != "d");
    let whole = units().rfind(|&(unit, length)| {
        is_whole(amount(length)) || (unit == "h" && amount(length) >= 1.0)
    });
    let (unit, milliseconds) = whole.unwrap_or(("s", 1000));
    format!("{} {unit}", short(amount(milliseconds)))
}

impl<'a> Subject<'a> {
    pub fn new(
        model: &'a Model,
        named: Vec<(String, Expr)>,
        constants: &'a [ConstantValue],
        sources: &'a Sources,
    ) -> Self {
        let is_estimated = |definition: &Definition| {
            definition.is_uncertain() || matches!(definition, Definition::Observed { .. })
        };
        let bindings =
            Bindings::leaving_open(model, &separate_ranges(constants).0, is_estimated).ok();
        Subject { model, named, constants, sources, bindings }
    }

    pub(super) fn folded(&self, expr: &Expr) -> Expr {
        self.bindings.as_ref().map_or_else(|| expr.clone(), |bindings| bindings.apply(expr))
    }

    pub(super) fn number(&self, expr: &Expr) -> Option<f64> {
        Some(self.folded(expr).as_real()?.to_f64())
    }

    /// As it is written, on one line and without its comments.
    pub(super) fn text(&self, span: Span) -> String {
        let lines = self.sources.text(span).lines();
        let lines = lines.map(|line| line.split_once("//").map_or(line, |(code, _)| code));
        Vec::from_iter(lines.flat_map(str::split_whitespace)).join(" ")
    }

    /// A number in some words, or else as it is written.
    pub(super) fn worded(&self, expr: &Expr, words: impl Fn(f64) -> String) -> String {
        self.number(expr).map_or_else(|| self.text(expr.span), words)
    }

    /// In seconds.
    pub(super) fn time_step(&self) -> Option<f64> {
        self.number(self.model.time_step.as_ref()?)
    }

    /// The questions, and those of the percentiles and confidence bounds within them.
    pub(super) fn with_statistics(&self, questions: &[&Expr]) -> Vec<Expr> {
        let mut all: Vec<Expr> = questions.iter().map(|&question| question.clone()).collect();
        for question in questions {
            question.for_each_constant(|id, _| {
                if let Definition::Statistic(statistic) = &self.model.constants[id.0].definition {
                    all.push(statistic.value.clone());
                }
            });
        }
        all
    }

    /// Where a window ends. `None` if it never does.
    pub(super) fn end_of(&self, window: &Window) -> Option<String> {
        let end = &window.to.as_ref()?.steps;
        Some(match (self.number(end), self.time_step()) {
            (Some(steps), Some(seconds)) => duration(steps * seconds),
            (Some(time), None) if self.model.declared_type == Some(ModelType::Ctmc) => {
                format!("{} units of time", short(time))
            }
            (Some(steps), None) => format!("{} steps", short(steps)),
            (None, _) => self.text(window.span).trim_start_matches(['<', '=']).to_owned(),
        })
    }

    /// The times that some questions are about.
    pub(super) fn mission(&self, questions: &[&Expr]) -> String {
        let mut times = IndexSet::new();
        for question in self.with_statistics(questions) {
            question.walk(&mut |part| {
                if let Kind::Query(query) = &part.kind {
                    let ends: Vec<String> =
                        query.windows().iter().filter_map(|window| self.end_of(window)).collect();
                    let is_open = ends.is_empty() && !query.measure.letter().starts_with("multi");
                    times.extend(ends);
                    times.extend(is_open.then(|| {
                        if query.measure.is_long_run() { "the long run" } else { "unlimited" }
                            .to_owned()
                    }));
                }
                part.needs_model
            });
        }
        if times.is_empty() {
            "none, since nothing is asked about time".to_owned()
        } else {
            listing(times, "and")
        }
    }
}
