//! The fields of `--json`.

use super::numbers::{beyond_floats, shown_precision, with_bounds};
use crate::analysis::{Checked, Summary};
use crate::ir::Names;
use crate::number::{Real, representative};
use crate::solve::{Accuracy, Verdict};
use crate::source::{Diagnostic, Sources, Span};
use serde_json::{Value, json};

/// JSON has no infinity.
pub(crate) fn number(number: f64) -> Value {
    if number.is_finite() { json!(number) } else { json!(number.to_string()) }
}

pub(crate) fn bounded(real: &Real) -> Value {
    let (lower, upper) = real.float_bounds();
    json!({"value": number(representative(real)), "lower": number(lower), "upper": number(upper)})
}

pub(crate) fn diagnostic(diagnostic: &Diagnostic, sources: &Sources) -> Value {
    let diagnostic = &sources.grounded(diagnostic);
    let file = |span: Span| &sources.file(span.file).name;
    let position = diagnostic.span().map(|span| sources.position(span));
    let labels = diagnostic.labels.iter().map(|label| {
        let (line, column) = sources.position(label.span);
        let (end_line, end_column) = sources.position(Span { start: label.span.end, ..label.span });
        json!({"message": label.message, "file": file(label.span), "line": line, "column": column, "end_line": end_line, "end_column": end_column})
    });
    json!({
        "severity": diagnostic.severity.word(),
        "code": diagnostic.code.as_str(),
        "message": diagnostic.message,
        "file": diagnostic.span().map(file),
        "line": position.map(|(line, _)| line),
        "column": position.map(|(_, column)| column),
        "notes": diagnostic.notes.iter().chain(&diagnostic.help).collect::<Vec<_>>(),
        "labels": labels.collect::<Vec<_>>(),
    })
}

pub(crate) fn model(summary: &Summary) -> Value {
    json!({
        "type": summary.model_type.map(|model_type| model_type.keyword()),
        "states": summary.size.map(|size| size.states),
        "choices": summary.size.map(|size| size.choices),
        "transitions": summary.size.map(|size| size.transitions),
    })
}

/// Null where the bounds are too far apart to stand for one.
pub(crate) fn middle(real: &Real, accuracy: Accuracy) -> Value {
    shown_precision(real, accuracy).map_or(Value::Null, |_| number(representative(real)))
}

fn value(verdict: &Verdict, accuracy: Accuracy) -> Value {
    match verdict {
        Verdict::Bool(holds) => json!(holds),
        Verdict::Int(integer) => json!(integer),
        Verdict::Symbol(name) => json!(name),
        Verdict::Number(real) => middle(real, accuracy),
        Verdict::Range(..) | Verdict::Undecided => Value::Null,
    }
}

pub(crate) fn fraction(real: &Real) -> Value {
    match real {
        Real::Between(..) => Value::Null,
        Real::Exact(exact) => json!(exact.to_string()),
        Real::Infinite { .. } => number(real.to_f64()),
    }
}

pub(crate) fn result(checked: &Checked, accuracy: Accuracy, names: &Names) -> Value {
    let verdict = checked.answer.as_ref().map_or(&Verdict::Undecided, |answer| &answer.verdict);
    let (lower, upper) = match verdict {
        Verdict::Int(integer) => (json!(integer), json!(integer)),
        Verdict::Number(least @ greatest) | Verdict::Range(least, greatest) => {
            (number(least.float_bounds().0), number(greatest.float_bounds().1))
        }
        _ => (Value::Null, Value::Null),
    };
    let mut result =
        json!({"property": checked.property.text, "value": value(verdict, accuracy), "lower": lower, "upper": upper});
    if let Some(evidence) = &checked.evidence {
        result["trace"] = super::runs::trace_as_json(&evidence.trace, names);
        result["trace"]["kind"] = evidence.kind().into();
    }
    if let Some(name) = &checked.property.name {
        result["name"] = json!(name);
    }
    match verdict {
        Verdict::Range(least, greatest) => result["range"] = json!([least, greatest].map(|end| middle(end, accuracy))),
        Verdict::Number(real) if shown_precision(real, accuracy).is_some() && beyond_floats(real).is_some() => {
            result["decimal"] = json!(with_bounds(real, 15)[0])
        }
        _ => {}
    }
    if matches!(accuracy, Accuracy::Exact) {
        result["exact"] = match verdict {
            Verdict::Number(real) => fraction(real),
            Verdict::Int(_) | Verdict::Bool(_) => json!(value(verdict, accuracy).to_string()),
            _ => Value::Null,
        };
        if let Verdict::Range(least, greatest) = verdict {
            result["exact_range"] = json!([fraction(least), fraction(greatest)]);
        }
    }
    if let Some(answer) = checked.answer.as_ref().filter(|answer| !answer.listed.is_empty()) {
        result["states"] = answer
            .listed
            .iter()
            .map(|(state, verdict)| json!({"state": state, "value": value(verdict, accuracy)}))
            .collect();
    }
    result
}
