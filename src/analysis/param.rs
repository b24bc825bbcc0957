//! Closed forms, and their values and gradients at a point.

use super::Run;
use super::run::Directions;
use crate::check::closed_form::{Alpha, ClosedForm, ROUNDED_SUM, Rule};
use crate::engine::{Engine, Task};
use crate::explore::State;
use crate::ir::{ConstId, Expr, Model, Names};
use crate::number::circuit::Wire;
use crate::number::{Fault, Real};
use crate::passes::{Bindings, ConstantValue, open_constants};
use crate::source::{Code, Diagnostic, Failure, Fallible, quoted};
use std::sync::Arc;

/// The relative error of a value at a point.
pub const PRECISION: f64 = 1e-12;

pub struct Derivation {
    pub form: ClosedForm,
    pub names: Arc<Names>,
    /// The engine that it came from.
    pub engine: Box<dyn Engine>,
}

impl Derivation {
    /// A node of the chain that the fragments belong to, if that is a state.
    pub fn state(&self, node: usize) -> Option<State<'_>> {
        let space = self.engine.graph()?.space;
        let origin = match node.checked_sub(space.graph.nodes()) {
            Some(copy) => self.form.decomposition.copies[copy]? as usize,
            None => node,
        };
        (origin < space.graph.states).then(|| space.state(origin))
    }
}

/// A formula's value at a point, and perhaps its derivatives.
pub struct Evaluation {
    pub value: Real,
    /// The most influential first.
    pub gradient: Option<Vec<Influence>>,
}

pub struct Influence {
    pub parameter: usize,
    pub derivative: Real,
    /// By how many percent the value changes when the parameter rises by one percent.
    pub elasticity: f64,
}

/// The uncertain and observed constants that stay open. Means and frequencies stand in for the
/// others.
#[derive(Clone)]
pub struct Parameters(Vec<bool>);

impl Parameters {
    pub fn all(model: &Model) -> Parameters {
        Parameters(vec![true; model.constants.len()])
    }

    /// Those that the point gives a value, and those in `names`. One outcome opens its whole group.
    pub fn named(model: &Model, point: &[ConstantValue], names: &[String]) -> Fallible<Parameters> {
        let is_named =
            |name: &String| names.contains(name) || point.iter().any(|given| given.name == *name);
        let mut is_open: Vec<bool> = model.names.constants.iter().map(is_named).collect();
        for group in &model.groups {
            let is_wanted =
                names.contains(&group.name) || group.outcomes.iter().any(|id| is_open[id.0]);
            group.outcomes.iter().for_each(|id| is_open[id.0] = is_wanted);
        }
        let constants = model.names.constants.iter().zip(&model.constants);
        let openable = constants.filter(|(_, constant)| !constant.is_fixed());
        let known: Vec<&String> = openable
            .map(|(name, _)| name)
            .chain(model.groups.iter().map(|group| &group.name))
            .collect();
        if let Some(name) = names.iter().find(|name| !known.contains(name)) {
            let error =
                Code::BadSetting.error(format!("`{name}` is no uncertain or observed constant"));
            return Err(error.suggest(name, known.iter().map(|name| name.as_str())).into());
        }
        Ok(Parameters(is_open))
    }
}

pub struct Wanted {
    pub parameters: Parameters,
    pub alpha: Alpha,
    pub most_gates: usize,
    /// Whether the chain is to be drawn.
    pub draws: bool,
}

pub fn param(run: &mut Run<'_>, property: &Expr, wanted: &Wanted) -> Fallible<Derivation> {
    let bound = run.bind(std::slice::from_ref(property), |id| wanted.parameters.0[id.0])?;
    // Choices get their own message once it is known that there are any.
    let instance = run.parametric(&bound, |_| true, Directions::Unchecked)?;
    let property = &bound.properties[0];
    let needs_graph = wanted.draws || matches!(wanted.alpha, Alpha::Fixed(_));
    let engine =
        run.engine_for(if needs_graph { Task::Graph } else { Task::Formula }, &instance, property)?;
    run.findings.add_build(engine.size());
    let form = engine.closed_form(property, wanted.alpha, wanted.most_gates, run.limits)?;
    Ok(Derivation { form, names: instance.names.clone(), engine })
}

#[derive(Default)]
pub struct Point {
    pub at: Vec<ConstantValue>,
    pub exact: bool,
    pub gradient: bool,
    /// Whether to evaluate a formula that is a number even if `at` is empty.
    pub of_a_number: bool,
}

/// The run must have the settings, and the `parameters` be those, that the formula was derived
/// with.
pub fn evaluate(
    run: &mut Run<'_>,
    form: &mut ClosedForm,
    parameters: &Parameters,
    point: &Point,
) -> Fallible<Evaluation> {
    let model = run.model;
    let diagnostics = &mut run.findings.diagnostics;
    let bindings = Bindings::at_point(model, run.constants, &point.at, |id| parameters.0[id.0])?;
    let given = |number: usize| bindings.get(ConstId(number)).and_then(Expr::as_real);
    let names = |numbers: &[usize]| {
        quoted(numbers.iter().map(|&number| &model.names.constants[number]), "and")
    };
    let read = form.circuit.parameters(&[form.output]).into_iter();
    let missing: Vec<usize> = read.filter(|&number| given(number).is_none()).collect();
    if !missing.is_empty() {
        let error =
            Code::OpenConstant.error(format!("`--at` gives no value for {}", names(&missing)));
        return Err(error
            .at(model.constants[missing[0]].span, "the formula depends on this")
            .into());
    }
    check_conditions(model, form, &given, diagnostics)?;

    let gradient = if point.gradient { form.circuit.gradient(form.output) } else { Vec::new() };
    let outputs: Vec<Wire> =
        std::iter::once(form.output).chain(gradient.iter().map(|&(_, wire)| wire)).collect();
    let exactly = |number: usize| given(number).unwrap_or_else(|| Real::integer(0));
    // Enclosures are far quicker than long fractions, and nearly always tight enough.
    let enclosed = (!point.exact)
        .then(|| form.circuit.evaluate(&outputs, |number| exactly(number).enclosed()));
    let is_tight = |values: &Vec<Result<Real, Fault>>| {
        values.iter().all(|value| value.as_ref().is_ok_and(|value| value.is_within(1e-17)))
    };
    let values =
        enclosed.filter(is_tight).unwrap_or_else(|| form.circuit.evaluate(&outputs, exactly));
    let mut values = values.into_iter().enumerate().map(|(index, value)| {
        let what =
            if index == 0 { "the formula has no value" } else { "the formula has no derivative" };
        value.map_err(|_| Failure::from(Code::Undefined.error(format!("{what} at this point"))))
    });
    let value = values.next().unwrap_or(Ok(Real::INFINITY))?;
    if !point.exact && !value.is_within(PRECISION) {
        let error = Code::Precision
            .error("at this point the formula cancels beyond the precision that samlc has");
        diagnostics.push(error.note("the bounds that are given still hold"));
    }
    if point.exact && matches!(value, Real::Between(..)) {
        let error = Code::NotExact.error("the value is irrational, so there is no exact fraction");
        diagnostics.push(error.help("leave out `--exact`"));
    }
    let influence = |(&(parameter, _), derivative): (&(usize, Wire), Fallible<Real>)| {
        let derivative = derivative?;
        let elasticity = derivative
            .times(&exactly(parameter))
            .and_then(|change| change.over(&value))
            .map_or(0.0, |ratio| ratio.to_f64());
        Ok(Influence { parameter, derivative, elasticity })
    };
    let mut ranked = gradient.iter().zip(values).map(influence).collect::<Fallible<Vec<_>>>()?;
    ranked.sort_by(|a, b| b.elasticity.abs().total_cmp(&a.elasticity.abs()));
    Ok(Evaluation { value, gradient: point.gradient.then_some(ranked) })
}

fn check_conditions(
    model: &Model,
    form: &ClosedForm,
    given: &impl Fn(usize) -> Option<Real>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Fallible<()> {
    let unset = |condition: &&crate::check::closed_form::Condition| {
        open_constants([&condition.expr]).into_keys().find(|id| given(id.0).is_none())
    };
    let (checkable, unchecked): (Vec<_>, Vec<_>) =
        form.conditions.iter().partition(|condition| unset(condition).is_none());
    if let Some(id) = unchecked.first().and_then(unset) {
        let message = format!(
            "some conditions were not checked, because `--at` gives no value for `{}`",
            model.names.constants[id.0]
        );
        diagnostics.push(Code::Skipped.remark(message));
    }
    let wires: Vec<Wire> = checkable.iter().map(|condition| condition.wire).collect();
    let values =
        form.circuit.evaluate(&wires, |number| given(number).unwrap_or_else(|| Real::integer(0)));
    let mut broken = Vec::new();
    for (condition, value) in checkable.iter().zip(values) {
        match &value {
            Ok(value) if condition.rule.admits(value) => {}
            Ok(sum) if condition.rule == Rule::One && (sum.to_f64() - 1.0).abs() <= ROUNDED_SUM => {
                diagnostics.push(
                    Code::Rescaled
                        .warning("at this point, these probabilities sum only nearly to 1")
                        .at(
                            condition.expr.span,
                            "the value and its bounds are those of the formula, which \
                         takes them as they are",
                        )
                        .help("write fractions such as `1/3`, which are exact"),
                )
            }
            _ => broken.push((condition, value)),
        }
    }
    let errors = broken.into_iter().take(5).map(|(condition, value)| {
        let term = model.names.excerpt(&condition.expr);
        let message = format!("the formula needs {} {}", term, condition.rule.symbol());
        let error = Code::OutsideConditions.error(message);
        let is_settable = |id: &ConstId| !model.constants[id.0].is_fixed();
        match (value, open_constants([&condition.expr]).into_keys().find(is_settable)) {
            (Ok(value), Some(id)) if value.is_zero() => {
                error.at(condition.expr.span, "at this point it is 0").help(format!(
                    "a probability of 0 changes the graph; set `{}` with `--const` to \
                     get the formula for that case",
                    model.names.constants[id.0]
                ))
            }
            (Ok(value), _) => error.at(condition.expr.span, format!("at this point it is {value}")),
            (Err(_), _) => error.at(condition.expr.span, "at this point it has no value"),
        }
    });
    Failure::unless_clean(errors.collect())
}
