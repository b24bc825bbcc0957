//! Results with guaranteed bounds: answers and formulas, and the traces that back them.

use super::scalars::{Bounded, Count, Number, Single, fraction};
use crate::analysis::param::{Derivation, Evaluation, Influence};
use crate::analysis::{COVERAGE_HORIZON, Checked, Summary};
use crate::check::{Accuracy, Front, Verdict};
use crate::equations::equations;
use crate::explore::{Entry, Trace};
use crate::formula::{Plain, conditions, reduced};
use crate::ir::{ActionId, ModelType, Names, Type, VarId};
use crate::number::Real;
use crate::numbers::{beyond_floats, shown_precision, with_bounds};
use crate::settings::EngineKind;
use indexmap::IndexMap;
use serde::{Serialize, Serializer};

#[derive(Serialize)]
pub struct ModelRecord {
    r#type: Option<&'static str>,
    states: Option<Count>,
    choices: Option<usize>,
    transitions: Option<u64>,
    engine: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    coverage: Option<CoverageRecord>,
}

#[derive(Serialize)]
struct CoverageRecord {
    horizon: u32,
    outside: f64,
}

impl ModelRecord {
    pub fn new(Summary { model_type, size, outside, is_proved, reachable }: &Summary) -> Self {
        ModelRecord {
            r#type: model_type.map(ModelType::keyword),
            states: size.map(|size| size.states.into()).or(reachable.clone()).map(Count),
            choices: size.map(|size| size.choices),
            transitions: size.map(|size| size.transitions),
            engine: size
                .map(|size| size.engine)
                .or(is_proved.then_some(EngineKind::Symbolic))
                .map(EngineKind::name),
            coverage: outside.map(|outside| CoverageRecord { horizon: COVERAGE_HORIZON, outside }),
        }
    }
}

#[derive(Serialize)]
pub struct TraceRecord {
    steps: Vec<StepRecord>,
    repeats: Option<usize>,
    #[serde(skip_serializing_if = "Option::is_none")]
    kind: Option<&'static str>,
    /// Of a simulated run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub deadlock: Option<bool>,
}

#[derive(Serialize)]
struct StepRecord {
    #[serde(serialize_with = "as_object")]
    changes: Vec<(String, Single)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    time: Option<Number>,
    #[serde(skip_serializing_if = "Option::is_none")]
    action: Option<String>,
}

fn as_object<S: Serializer>(pairs: &[(String, Single)], to: S) -> Result<S::Ok, S::Error> {
    to.collect_map(pairs.iter().map(|(key, value)| (key, value)))
}

impl TraceRecord {
    pub fn new(trace: &Trace, names: &Names) -> Self {
        let change = |&(variable, value): &(VarId, i64)| {
            let declared = &names.variables[variable.0];
            let value = match declared.ty {
                Type::Bool => Single::Bool(value != 0),
                Type::Symbol => Single::Text(names.value(declared.ty, value)),
                _ => Single::Int(value),
            };
            (declared.name.clone(), value)
        };
        let step = |entry: &Entry| StepRecord {
            changes: entry.changes.iter().map(change).collect(),
            time: entry.time.map(Number),
            action: (entry.action != ActionId::UNNAMED)
                .then(|| names.actions[entry.action.0].clone()),
        };
        let steps = trace.entries.iter().map(step).collect();
        TraceRecord { steps, repeats: trace.repeats, kind: None, deadlock: None }
    }
}

#[derive(Serialize)]
pub struct AnswerRecord {
    property: String,
    value: Option<Single>,
    lower: Option<Single>,
    upper: Option<Single>,
    engine: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    trace: Option<TraceRecord>,
    #[serde(skip_serializing_if = "Option::is_none")]
    name: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    range: Option<[Option<Number>; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    decimal: Option<String>,
    /// Present if fractions were asked for, and then null if there is none.
    #[serde(skip_serializing_if = "Option::is_none")]
    exact: Option<Option<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    exact_range: Option<[Option<String>; 2]>,
    #[serde(skip_serializing_if = "Option::is_none")]
    sil: Option<u8>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    states: Vec<ListedRecord>,
    /// Present for a trade-off that no strategy meets.
    #[serde(skip_serializing_if = "Option::is_none")]
    feasible: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pareto: Option<ParetoRecord>,
    #[serde(skip_serializing_if = "Option::is_none")]
    error: Option<ErrorRecord>,
}

#[derive(Serialize)]
struct ErrorRecord {
    code: &'static str,
    message: String,
}

#[derive(Serialize)]
struct ParetoRecord {
    objectives: Vec<String>,
    gap: f64,
    /// By point and by objective.
    points: Vec<Vec<Bounded>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    exact: Option<Vec<Vec<Option<String>>>>,
}

impl ParetoRecord {
    fn new(front: &Front, objectives: &[String], is_exact: bool) -> Self {
        ParetoRecord {
            objectives: objectives.to_vec(),
            gap: front.gap,
            points: front
                .points
                .iter()
                .map(|point| point.iter().map(Bounded::of).collect())
                .collect(),
            exact: is_exact.then(|| {
                front.points.iter().map(|point| point.iter().map(fraction).collect()).collect()
            }),
        }
    }
}

#[derive(Serialize)]
struct ListedRecord {
    state: String,
    value: Option<Single>,
}

impl AnswerRecord {
    pub fn new(checked: &Checked, accuracy: Accuracy, names: &Names) -> Self {
        let verdict = checked.answer.as_ref().map_or(&Verdict::Undecided, |answer| &answer.verdict);
        let [lower, upper] = match verdict {
            Verdict::Int(integer) => [integer; 2].map(|&end| Some(Single::Int(end))),
            Verdict::Number(least @ greatest)
            | Verdict::Unfinished(least @ greatest)
            | Verdict::Range(least, greatest) => {
                [least.float_bounds().0, greatest.float_bounds().1]
                    .map(|end| Some(Single::Number(Number(end))))
            }
            _ => [None, None],
        };
        let range = if let Verdict::Range(least, greatest) = verdict {
            Some([least, greatest])
        } else {
            None
        };
        let real = if let Verdict::Number(real) = verdict { Some(real) } else { None };
        let is_beyond_floats = |real: &&Real| {
            shown_precision(real, accuracy).is_some() && beyond_floats(real).is_some()
        };
        let is_exact = matches!(accuracy, Accuracy::Exact);
        let exact = || match verdict {
            Verdict::Int(integer) => Some(integer.to_string()),
            Verdict::Bool(holds) => Some(holds.to_string()),
            _ => fraction(real?),
        };
        let listed = checked.answer.iter().flat_map(|answer| &answer.listed);
        AnswerRecord {
            sil: checked.band.map(|band| band.level),
            feasible: (*verdict == Verdict::Infeasible).then_some(false),
            pareto: match verdict {
                Verdict::Front(front) => {
                    Some(ParetoRecord::new(front, &checked.property.objectives, is_exact))
                }
                _ => None,
            },
            error: checked.error.as_ref().map(|diagnostic| ErrorRecord {
                code: diagnostic.code.as_str(),
                message: diagnostic.message.clone(),
            }),
            property: checked.property.text.clone(),
            value: Single::of(verdict, accuracy),
            lower,
            upper,
            engine: checked.size.map(|size| size.engine.name()),
            trace: checked.evidence.as_ref().map(|evidence| TraceRecord {
                kind: Some(evidence.kind()),
                ..TraceRecord::new(&evidence.trace, names)
            }),
            name: checked.property.name.clone(),
            range: range.map(|ends| ends.map(|end| Number::middle(end, accuracy))),
            decimal: real.filter(is_beyond_floats).map(|real| with_bounds(real, 15)[0].clone()),
            exact: is_exact.then(exact),
            exact_range: range.filter(|_| is_exact).map(|ends| ends.map(fraction)),
            states: listed
                .map(|(state, verdict)| ListedRecord {
                    state: state.clone(),
                    value: Single::of(verdict, accuracy),
                })
                .collect(),
        }
    }
}

#[derive(Serialize)]
pub struct FormulaRecord {
    property: String,
    parameters: Vec<String>,
    operations: usize,
    fragments: usize,
    alpha: Option<usize>,
    value: Option<Number>,
    lower: Option<Number>,
    upper: Option<Number>,
    gradient: Option<IndexMap<String, Number>>,
    elasticity: Option<IndexMap<String, Number>>,
    formula: Option<String>,
    equations: Vec<EquationRecord>,
    result: String,
    conditions: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    exact: Option<Option<String>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub code: Option<String>,
}

#[derive(Serialize)]
struct EquationRecord {
    name: String,
    value: String,
}

impl FormulaRecord {
    pub fn new(
        derivation: &Derivation,
        property: &str,
        evaluation: Option<&Evaluation>,
        accuracy: Accuracy,
    ) -> Self {
        let form = &derivation.form;
        let names = &*derivation.names;
        let (listed, result) = equations(form, &Plain(names));
        let value = evaluation.map(|evaluation| &evaluation.value);
        let by_parameter = |figure: fn(&Influence) -> f64| {
            let gradient = evaluation?.gradient.as_ref()?;
            let named =
                |row: &Influence| (names.constants[row.parameter].clone(), Number(figure(row)));
            Some(gradient.iter().map(named).collect())
        };
        FormulaRecord {
            property: property.to_owned(),
            parameters: form
                .circuit
                .parameters(&[form.output])
                .into_iter()
                .map(|number| names.constants[number].clone())
                .collect(),
            operations: form.circuit.operations(form.output),
            fragments: form.decomposition.fragments.len(),
            alpha: form.alpha,
            value: value.and_then(|value| Number::middle(value, accuracy)),
            lower: value.map(|value| Number(value.float_bounds().0)),
            upper: value.map(|value| Number(value.float_bounds().1)),
            gradient: by_parameter(|row| row.derivative.to_f64()),
            elasticity: by_parameter(|row| row.elasticity),
            formula: reduced(form, &Plain(names)),
            equations: listed
                .into_iter()
                .map(|equation| EquationRecord { name: equation.name, value: equation.value })
                .collect(),
            result,
            conditions: conditions(form, names),
            exact: value.filter(|_| matches!(accuracy, Accuracy::Exact)).map(fraction),
            code: None,
        }
    }
}
