//! Explores once for all designs that differ only in probabilities and rewards.

use super::super::param::open_instance;
use super::super::subject::{build_for, closed_instance};
use super::locked;
use crate::explore::StateSpace;
use crate::ir::{Expr, Instance, Model, NoVariables, Op, Rewards, Type};
use crate::limits::Limits;
use crate::model::Weight;
use crate::number::Real;
use crate::passes::{Bindings, Setting, check_queries};
use crate::solve::parametric::Rule;
use crate::source::{Diagnostic, Fallible};
use indexmap::IndexMap;
use std::sync::{Arc, Mutex};

/// The oldest state spaces are forgotten once all have so many states together, each counted as at least 1,000.
const MOST_KEPT: usize = 4_000_000;

/// The model of one design.
pub(super) struct Built {
    pub space: StateSpace,
    pub rewards: Vec<Rewards>,
}

enum Family {
    Explored(Instance, Box<StateSpace>),
    /// These doubles decide the structure too.
    SplitBy(Vec<String>),
    Unshared,
}

/// Which way a design is built depends on nothing but the design, so neither do the digits of its results.
pub(super) struct Builder<'a> {
    pub model: &'a Model,
    pub constants: &'a [Setting],
    pub questions: Vec<Expr>,
    pub limits: &'a Limits,
    families: Mutex<IndexMap<Vec<Setting>, Arc<Family>>>,
}

impl<'a> Builder<'a> {
    pub fn new(model: &'a Model, constants: &'a [Setting], questions: Vec<Expr>, limits: &'a Limits) -> Self {
        Builder { model, constants, questions, limits, families: Mutex::default() }
    }

    /// Whether a variable is sure to decide the structure.
    pub fn is_structural(&self, name: &str) -> bool {
        let index = self.model.names.constants.iter().position(|known| known == name);
        index.is_none_or(|index| self.model.constants[index].ty != Type::Double)
    }

    pub fn build(&self, design: &[Setting], bindings: &Bindings, warnings: &mut Vec<Diagnostic>) -> Fallible<Built> {
        let mut fixed: Vec<Setting> =
            design.iter().filter(|setting| self.is_structural(&setting.name)).cloned().collect();
        while fixed.len() < design.len() {
            let known = fixed.len();
            match &*self.family(&fixed, warnings)? {
                Family::Explored(instance, space) => match refilled(instance, space, bindings) {
                    Some(built) => return Ok(built),
                    None => break,
                },
                Family::SplitBy(names) => {
                    fixed.extend(design.iter().filter(|setting| names.contains(&setting.name)).cloned())
                }
                Family::Unshared => {}
            }
            if fixed.len() == known {
                break;
            }
        }
        let questions = self.questions_under(bindings);
        let instance = closed_instance(self.model, bindings, &questions)?;
        check_queries(&questions, &instance, true)?;
        Ok(Built { space: build_for(&questions, &instance, false, self.limits, warnings)?, rewards: instance.rewards })
    }

    fn questions_under(&self, bindings: &Bindings) -> Vec<Expr> {
        self.questions.iter().map(|question| bindings.apply(question)).collect()
    }

    fn family(&self, fixed: &[Setting], warnings: &mut Vec<Diagnostic>) -> Fallible<Arc<Family>> {
        if let Some(family) = locked(&self.families).get(fixed) {
            return Ok(family.clone());
        }
        // An open branch counts as possible, and may lead to errors that no design has.
        let family = Arc::new(self.explore(fixed, warnings).unwrap_or(Family::Unshared));
        self.limits.poll()?;
        let mut families = locked(&self.families);
        families.insert(fixed.to_vec(), family.clone());
        let size = |family: &Arc<Family>| {
            1000.max(if let Family::Explored(_, space) = &**family { space.graph.nodes() } else { 0 })
        };
        while families.len() > 2 && families.values().map(size).sum::<usize>() > MOST_KEPT {
            families.shift_remove_index(0);
        }
        Ok(family)
    }

    fn explore(&self, fixed: &[Setting], warnings: &mut Vec<Diagnostic>) -> Fallible<Family> {
        let bindings = Bindings::new(self.model, &[self.constants, fixed].concat())?;
        let questions = self.questions_under(&bindings);
        let (instance, structural) = open_instance(self.model, &bindings, &questions)?;
        if !structural.is_empty() {
            return Ok(Family::SplitBy(structural.keys().map(|id| self.model.names.constants[id.0].clone()).collect()));
        }
        check_queries(&questions, &instance, true)?;
        let space = build_for(&questions, &instance, false, self.limits, warnings)?;
        Ok(Family::Explored(instance, Box::new(space)))
    }
}

/// `None` unless the design keeps the graph, with every probability positive and every sum 1.
fn refilled(instance: &Instance, space: &StateSpace, bindings: &Bindings) -> Option<Built> {
    let number = |expr: &Expr| bindings.apply(expr).real_in(&NoVariables).ok();
    let positive = |expr: &Expr| number(expr).filter(|number| Rule::Positive.admits(number));
    for distribution in &space.open_distributions {
        distribution.terms.iter().filter(|term| term.has_constants).try_for_each(|term| positive(term).map(drop))?;
        if distribution.total.is_none() {
            let (least, greatest) =
                number(&Expr::apply(Op::Sum, &distribution.terms[..], distribution.span))?.orderings(&Real::integer(1));
            (least.is_le() && greatest.is_ge()).then_some(())?;
        }
    }
    let weight =
        |id| if let Weight::Open(expr) = space.weights.get(id) { positive(expr) } else { Some(Real::integer(0)) };
    let numbers: Vec<Real> = space.weights.ids().map(weight).collect::<Option<_>>()?;
    let mut rewards = instance.rewards.clone();
    rewards.iter_mut().flat_map(|rewards| &mut rewards.items).for_each(|item| item.value = bindings.apply(&item.value));
    Some(Built { space: space.with_weights(space.weights.with_numbers(|id| numbers[id.0 as usize].clone())), rewards })
}
