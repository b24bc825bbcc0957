//! Answers properties with guaranteed bounds.

use super::integrity::{Band, band_of};
use super::run::Directions;
use super::{Findings, Run};
use crate::check::{Accuracy, Answer, Verdict};
use crate::engine::{Curve, Engine, Evidence, Group, Size, Strategy, Task};
use crate::ir::{Expr, Instance, Property, Query, Type};
use crate::limits::Limits;
use crate::settings::EngineKind;
use crate::source::{Cause, Code, Diagnostic, Fallible};
use std::collections::VecDeque;
use std::sync::Arc;

pub struct Checked {
    pub property: Property,
    /// `None` if an error kept it from being answered.
    pub answer: Option<Answer>,
    /// The first such error, unless it ended the whole run.
    pub error: Option<Diagnostic>,
    pub evidence: Option<Evidence>,
    pub strategy: Option<Strategy>,
    pub curve: Option<Curve>,
    /// Of what was built for it.
    pub size: Option<Size>,
    /// With a curve, the number that a threshold was compared with.
    pub compared: Option<Verdict>,
    pub band: Option<Band>,
}

/// How precise the answers are to be, and what is wanted with them.
#[derive(Clone, Copy)]
pub struct Inquiry {
    pub accuracy: Accuracy,
    pub trace: bool,
    pub strategy: bool,
    pub curve: bool,
    pub band: bool,
}

impl From<Accuracy> for Inquiry {
    fn from(accuracy: Accuracy) -> Self {
        Inquiry { accuracy, trace: false, strategy: false, curve: false, band: false }
    }
}

impl Inquiry {
    fn task(self) -> Task {
        match (self.strategy, self.trace || self.curve) {
            (true, _) => Task::Strategy,
            (_, true) => Task::Evidence,
            _ => Task::Values,
        }
    }
}

impl Checked {
    /// Without an answer so far.
    fn new(property: &Property) -> Checked {
        Checked {
            band: None,
            compared: None,
            property: property.clone(),
            answer: None,
            error: property.errors.first().cloned(),
            evidence: None,
            strategy: None,
            curve: None,
            size: None,
        }
    }

    /// Whether this is a Boolean property that is not known to hold.
    pub fn is_unproven(&self) -> bool {
        self.property.value.ty == Type::Bool
            && self.answer.as_ref().is_none_or(|answer| answer.verdict != Verdict::Bool(true))
    }
}

/// A limit or an error in one property becomes a finding, and the others are still answered.
pub fn pctl(
    run: &mut Run<'_>,
    properties: &[Property],
    inquiry: Inquiry,
) -> Fallible<Vec<Checked>> {
    // A counter adds states, which would change what a filter of another property ranges over.
    let plain = properties.iter().filter(|property| property.counters.is_empty());
    let plain = Vec::from_iter(plain.cloned());
    let mut answered = match plain.is_empty() && !properties.is_empty() {
        true => Vec::new().into_iter(),
        false => on_one_model(run, &plain, inquiry)?.into_iter(),
    };
    let mut results = Vec::new();
    for property in properties {
        if property.counters.is_empty() {
            results.extend(answered.next());
            continue;
        }
        let model = property.model_for(run.model);
        let size = run.findings.summary.size;
        match on_one_model(&mut run.on(&model), std::slice::from_ref(property), inquiry) {
            Err(failure) if properties.len() > 1 => {
                results
                    .push(Checked { error: failure.0.first().cloned(), ..Checked::new(property) });
                run.findings.diagnostics.extend(failure.0);
            }
            alone => results.extend(alone?),
        }
        size.into_iter().for_each(|size| run.findings.add_build(size));
    }
    Ok(results)
}

fn on_one_model(
    run: &mut Run<'_>,
    properties: &[Property],
    inquiry: Inquiry,
) -> Fallible<Vec<Checked>> {
    let mut results: Vec<Checked> = properties.iter().map(Checked::new).collect();
    run.findings.diagnostics.extend(properties.iter().flat_map(|property| property.errors.clone()));
    let (instance, values) = prepare_sound(run, &mut results)?;
    let mut sound: Vec<&mut Checked> =
        results.iter_mut().filter(|checked| checked.error.is_none()).collect();
    let limits = run.limits;
    let mut findings = Findings::default();
    let planned = run.plan(&instance, |planner| {
        planner.accuracy = inquiry.accuracy;
        planner.task = inquiry.task();
        let mut groups = VecDeque::from(planner.groups(&values));
        let is_alone = groups.len() == 1 && properties.len() == values.len();
        while let Some(group) = groups.pop_front().filter(|_| !is_interrupted(&findings)) {
            let failure = match planner.engine(&group) {
                Ok(engine) => {
                    answer_group(&*engine, &group, &mut sound, inquiry, limits, &mut findings);
                    continue;
                }
                Err(failure) => failure,
            };
            let is_at_fault = |member: &usize| {
                failure.0.iter().any(|error| lies_in(error, &sound[*member].property))
            };
            let is_one_of_several = failure.cause() == Cause::Fault && properties.len() > 1;
            let culprit =
                group.members.iter().copied().find(is_at_fault).filter(|_| is_one_of_several);
            if culprit.is_none() && (is_alone || failure.cause() == Cause::Fault) {
                return Err(failure);
            }
            for member in group.members {
                match culprit.is_none_or(|culprit| culprit == member) {
                    true => sound[member].error = failure.0.first().cloned(),
                    false => groups.extend(
                        planner
                            .groups(&values[member..=member])
                            .into_iter()
                            .map(|group| Group { members: vec![member], ..group }),
                    ),
                }
            }
            findings.diagnostics.extend(failure.0);
        }
        Ok(())
    });
    run.findings.summary.size = findings.summary.size;
    run.findings.diagnostics.append(&mut findings.diagnostics);
    for checked in results.iter_mut().filter(|_| inquiry.band) {
        let Some(answer) = &checked.answer else { continue };
        checked.band = band_of(run, &instance, &checked.property.value, &answer.verdict);
    }
    planned.map(|()| results)
}

/// The instance, and the properties that suit it. The others get their errors.
fn prepare_sound(
    run: &mut Run<'_>,
    results: &mut [Checked],
) -> Fallible<(Arc<Instance>, Vec<Expr>)> {
    let sound = |results: &[Checked]| {
        let checked = results.iter().filter(|checked| checked.error.is_none());
        Vec::from_iter(checked.map(|checked| checked.property.value.clone()))
    };
    let earlier = run.findings.diagnostics.len();
    let failure = match run.prepare(&sound(results), Directions::Needed) {
        Err(failure) if results.len() > 1 => failure,
        prepared => return prepared,
    };
    let alone = |values: &[Expr]| {
        run.with(run.constants, &mut Findings::default()).prepare(values, Directions::Needed).err()
    };
    if alone(&[]).is_some() {
        return Err(failure);
    }
    let mut errors = Vec::new();
    for checked in results.iter_mut().filter(|checked| checked.error.is_none()) {
        let found = alone(std::slice::from_ref(&checked.property.value))
            .map_or(Vec::new(), |failure| failure.0);
        checked.error = found.first().cloned();
        errors
            .extend(found.into_iter().filter(|error| !errors.contains(error)).collect::<Vec<_>>());
    }
    run.findings.diagnostics.splice(earlier.., errors);
    run.prepare(&sound(results), Directions::Needed)
}

fn lies_in(error: &Diagnostic, property: &Property) -> bool {
    let whole = property.value.span;
    error.span().is_some_and(|span| {
        span.file == whole.file && whole.start <= span.start && span.end <= whole.end
    })
}

fn answer_group(
    engine: &dyn Engine,
    group: &Group,
    results: &mut [&mut Checked],
    inquiry: Inquiry,
    limits: &Limits,
    findings: &mut Findings,
) {
    let answer_all = || {
        for (&member, value) in group.members.iter().zip(&group.properties) {
            results[member].fill((engine, group), value, inquiry, limits, findings);
        }
    };
    // Counting the transitions of a whole model takes a while.
    let ((), size) = rayon::join(answer_all, || engine.graph().map(|_| engine.size()));
    let size = size.unwrap_or_else(|| engine.size());
    group.members.iter().for_each(|&member| results[member].size = Some(size));
    if group.settings.explain {
        findings.add(what_was_built(size, engine.remarks()));
    }
    findings.add_build(size);
}

fn what_was_built(
    Size { engine, states, transitions, .. }: Size,
    remarks: Vec<String>,
) -> Diagnostic {
    let message = match engine {
        EngineKind::Symbolic if states == 0 => {
            "it searched sets of states, and built none on its own".to_owned()
        }
        _ => format!("it built {states} states and {transitions} transitions"),
    };
    remarks.into_iter().fold(Code::Plan.remark(message), Diagnostic::note)
}

fn is_interrupted(findings: &Findings) -> bool {
    findings.diagnostics.iter().any(|diagnostic| diagnostic.code.is_interruption())
}

impl Checked {
    fn fill(
        &mut self,
        (engine, group): (&dyn Engine, &Group),
        value: &Expr,
        inquiry: Inquiry,
        limits: &Limits,
        findings: &mut Findings,
    ) {
        if is_interrupted(findings) {
            return;
        }
        let answered = engine.answer(value, inquiry.accuracy, limits);
        self.error = answered.as_ref().err().and_then(|failure| failure.0.first().cloned());
        self.answer = findings.noted(answered);
        let Some(answer) = &mut self.answer else { return };
        findings.diagnostics.append(&mut answer.shortfall);
        if let Some(query) =
            value.as_query().filter(|query| inquiry.curve && query.threshold.is_some())
        {
            let number = Query { threshold: None, ..query.clone() }.into_expr(value.span);
            self.compared =
                engine.answer(&number, inquiry.accuracy, limits).ok().map(|answer| answer.verdict);
        }
        if inquiry.trace {
            self.evidence = findings.noted(engine.trace(group, value, &answer.verdict, limits));
        }
        if inquiry.curve {
            self.curve = engine.curve(group, value, limits);
            findings
                .diagnostics
                .extend(self.curve.as_ref().and_then(|curve| curve.warning(value.span)));
        }
        if inquiry.strategy {
            self.strategy = findings.noted(engine.strategy(value, inquiry.accuracy, limits));
            findings
                .diagnostics
                .extend(self.strategy.as_mut().and_then(|strategy| strategy.caveat.take()));
        }
    }
}
