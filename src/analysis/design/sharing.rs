//! Explores once for all designs that differ only in probabilities and rewards.

use super::super::param::open_instance;
use super::super::subject::{build_for, closed_instance};
use super::locked;
use crate::analysis::refill::{Built, refilled};
use crate::explore::StateSpace;
use crate::ir::{ConstId, Expr, Instance, Model, Type};
use crate::limits::Limits;

use crate::passes::{Bindings, Setting, check_queries};

use crate::source::{Diagnostic, Fallible};
use indexmap::IndexMap;
use std::sync::{Arc, Mutex};

/// The oldest state spaces are forgotten once all have so many states together, each counted as at least 1,000.
const MOST_KEPT: usize = 4_000_000;

/// The values that decide the structure, and the names of all that varies.
type Key = (Vec<Setting>, Vec<String>);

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
    families: Mutex<IndexMap<Key, Arc<Family>>>,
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
            match &*self.family(&fixed, design, warnings)? {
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

    fn family(&self, fixed: &[Setting], design: &[Setting], warnings: &mut Vec<Diagnostic>) -> Fallible<Arc<Family>> {
        let key = (fixed.to_vec(), design.iter().map(|setting| setting.name.clone()).collect());
        if let Some(family) = locked(&self.families).get(&key) {
            return Ok(family.clone());
        }
        // An open branch counts as possible, and may lead to errors that no design has.
        let family = Arc::new(self.explore(fixed, design, warnings).unwrap_or(Family::Unshared));
        self.limits.poll()?;
        let mut families = locked(&self.families);
        families.insert(key, family.clone());
        let size = |family: &Arc<Family>| {
            1000.max(if let Family::Explored(_, space) = &**family { space.graph.nodes() } else { 0 })
        };
        while families.len() > 2 && families.values().map(size).sum::<usize>() > MOST_KEPT {
            families.shift_remove_index(0);
        }
        Ok(family)
    }

    fn explore(&self, fixed: &[Setting], design: &[Setting], warnings: &mut Vec<Diagnostic>) -> Fallible<Family> {
        // The mean of an uncertain constant must not stand in where the designs give it values.
        let varies = |id: ConstId| design.iter().any(|setting| setting.name == self.model.names.constants[id.0]);
        let bindings = Bindings::at_point(self.model, &[self.constants, fixed].concat(), &[], varies)?;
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
