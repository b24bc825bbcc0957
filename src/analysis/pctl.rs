//! Answers properties with guaranteed bounds.

use super::run::Directions;
use super::{Findings, Run};
use crate::check::{Accuracy, Answer, Verdict};
use crate::engine::{Curve, Engine, Evidence, Group, Size, Strategy, trace_without_states};
use crate::ir::{Expr, Property, Type};
use crate::limits::{EngineKind, Limits};
use crate::source::{Cause, Code, Diagnostic, Fallible};

pub(crate) struct Checked {
    pub property: Property,
    /// `None` if an error kept it from being answered.
    pub answer: Option<Answer>,
    pub evidence: Option<Evidence>,
    pub strategy: Option<Strategy>,
    pub curve: Option<Curve>,
    /// Of what was built for it.
    pub size: Option<Size>,
    /// The client adds it, if it is wanted.
    pub band: Option<super::integrity::Band>,
}

/// How precise the answers are to be, and what is wanted with them.
#[derive(Clone, Copy)]
pub(crate) struct Inquiry {
    pub accuracy: Accuracy,
    pub trace: bool,
    pub strategy: bool,
    pub curve: bool,
}

impl From<Accuracy> for Inquiry {
    fn from(accuracy: Accuracy) -> Self {
        Inquiry { accuracy, trace: false, strategy: false, curve: false }
    }
}

impl Checked {
    /// Whether this is a Boolean property that is not known to hold.
    pub fn is_unproven(&self) -> bool {
        self.property.value.ty == Type::Bool
            && self.answer.as_ref().is_none_or(|answer| answer.verdict != Verdict::Bool(true))
    }
}

/// A limit or an error in one property becomes a finding, and the others are still answered.
pub(crate) fn pctl(
    run: &mut Run<'_>,
    properties: &[Property],
    inquiry: Inquiry,
) -> Fallible<Vec<Checked>> {
    let written: Vec<Expr> = properties.iter().map(|property| property.value.clone()).collect();
    let (instance, values) = run.prepare(&written, Directions::Needed)?;
    let unanswered = |property: &Property| Checked {
        band: None,
        property: property.clone(),
        answer: None,
        evidence: None,
        strategy: None,
        curve: None,
        size: None,
    };
    let mut results: Vec<Checked> = properties.iter().map(unanswered).collect();
    let limits = run.limits;
    let mut own = Findings::default();
    let planned = run.plan(&instance, |planner| {
        planner.accuracy = inquiry.accuracy;
        planner.prefers_every_state = inquiry.trace || inquiry.strategy || inquiry.curve;
        planner.shows_states = inquiry.strategy;
        let groups = planner.groups(&values);
        for group in &groups {
            let engine = match planner.engine(group) {
                Err(failure) if groups.len() == 1 || failure.cause() == Cause::Fault => {
                    return Err(failure);
                }
                engine => own.noted(engine),
            };
            if let Some(engine) = engine {
                let answer_all = || {
                    group.members.iter().for_each(|&member| {
                        results[member].fill(
                            (&*engine, group),
                            &values[member],
                            inquiry,
                            limits,
                            &mut own,
                        )
                    })
                };
                // Counting the transitions of a whole model takes a while.
                let ((), size) = rayon::join(answer_all, || engine.as_explicit().map(Engine::size));
                let size = size.unwrap_or_else(|| engine.size());
                group.members.iter().for_each(|&member| results[member].size = Some(size));
                if limits.explains {
                    own.add(what_was_built(size, engine.remarks()));
                }
                own.add_build(size);
            }
            if is_interrupted(&own) {
                break;
            }
        }
        Ok(())
    });
    run.findings.summary.size = own.summary.size;
    run.findings.diagnostics.append(&mut own.diagnostics);
    planned.map(|()| results)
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
    remarks.into_iter().fold(Diagnostic::remark(Code::Plan, message), Diagnostic::note)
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
        self.answer = findings.noted(engine.answer(value, inquiry.accuracy, limits));
        let Some(answer) = &mut self.answer else { return };
        findings.diagnostics.append(&mut answer.shortfall);
        let Some(explicit) = engine.as_explicit() else {
            if inquiry.trace {
                let found = trace_without_states(&group.instance, value, &answer.verdict, limits);
                self.evidence = findings.noted(found);
            }
            if inquiry.strategy || inquiry.curve {
                let message = "there is no strategy or curve, because that needs every state";
                let report = if inquiry.strategy {
                    Diagnostic::error(Code::StateLimit, message)
                } else {
                    Diagnostic::warning(Code::Skipped, message)
                };
                findings.add(report.at(value.span, "not every state was built for this"));
            }
            return;
        };
        if inquiry.trace {
            self.evidence = findings.noted(explicit.trace(value, &answer.verdict, limits));
        }
        if inquiry.curve {
            self.curve = explicit.curve(value, limits);
            findings
                .diagnostics
                .extend(self.curve.as_ref().and_then(|curve| curve.warning(value.span)));
        }
        if inquiry.strategy {
            let precision =
                if let Accuracy::Relative(precision) = inquiry.accuracy { precision } else { 0.0 };
            self.strategy = findings.noted(explicit.strategy(value, precision, limits));
            if !explicit.reduction.is_empty() {
                let message = "the strategy lists interchangeable parts in one order only";
                let note = Diagnostic::remark(Code::Skipped, message)
                    .help("in any other state, take the choice of the part with the same values");
                findings.add(explicit.remarks().into_iter().fold(note, Diagnostic::note));
            }
        }
    }
}
