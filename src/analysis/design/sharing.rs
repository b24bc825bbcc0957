//! Explores once for all designs that differ only in probabilities and rewards.

use crate::Run;
use crate::check::Accuracy;
use crate::engine::Engines;
use crate::ir::{ConstId, Expr, Instance, Model, Type};
use crate::limits::{Limits, locked};
use crate::passes::{Bindings, ConstantValue, check_queries};
use crate::run::{Bound, Directions, open_instance};
use crate::settings::Settings;
use crate::source::Fallible;
use indexmap::IndexMap;
use std::sync::{Arc, Mutex};

/// The oldest state spaces are forgotten once all have so many states together, each counted as at
/// least 1,000.
const MOST_KEPT: usize = 4_000_000;

/// The values that decide the structure, and the names of all that varies.
type Key = (Vec<ConstantValue>, Vec<String>);

enum Family {
    /// With the states that its engines had at first.
    Explored(Engines, usize),
    /// These doubles decide the structure too.
    SplitBy(Vec<String>),
    Unshared,
}

/// Which way a design is built depends on nothing but the design, so neither do the digits of its
/// results.
pub(super) struct Builder<'a> {
    pub model: &'a Model,
    pub constants: &'a [ConstantValue],
    pub questions: Vec<Expr>,
    pub settings: Settings,
    pub limits: &'a Limits,
    precision: f64,
    families: Mutex<IndexMap<Key, Arc<Family>>>,
}

impl<'a> Builder<'a> {
    pub fn new(
        model: &'a Model,
        constants: &'a [ConstantValue],
        questions: Vec<Expr>,
        precision: f64,
        settings: Settings,
        limits: &'a Limits,
    ) -> Self {
        Builder {
            model,
            constants,
            questions,
            settings,
            limits,
            precision,
            families: Mutex::default(),
        }
    }

    /// Whether a variable is sure to decide the structure.
    pub fn is_structural(&self, name: &str) -> bool {
        let index = self.model.names.constants.iter().position(|known| known == name);
        index.is_none_or(|index| self.model.constants[index].ty != Type::Double)
    }

    /// `bound` has the questions, with the values of the design.
    pub fn build(
        &self,
        design: &[ConstantValue],
        bound: &Bound,
        run: &mut Run<'_>,
    ) -> Fallible<Engines> {
        let mut fixed: Vec<ConstantValue> =
            design.iter().filter(|given| self.is_structural(&given.name)).cloned().collect();
        while fixed.len() < design.len() {
            let known = fixed.len();
            match &*self.family(&fixed, design, run)? {
                Family::Explored(engines, _) => match engines.with_values(&bound.bindings) {
                    Some(built) => return Ok(built),
                    None => break,
                },
                Family::SplitBy(names) => {
                    fixed.extend(design.iter().filter(|given| names.contains(&given.name)).cloned())
                }
                Family::Unshared => {}
            }
            if fixed.len() == known {
                break;
            }
        }
        let instance = run.closed(bound, Directions::Needed)?;
        self.engines(&instance, &bound.properties, run)
    }

    fn engines(
        &self,
        instance: &Arc<Instance>,
        questions: &[Expr],
        run: &mut Run<'_>,
    ) -> Fallible<Engines> {
        run.plan(instance, |planner| {
            planner.accuracy = Accuracy::Relative(self.precision);
            planner.engines(questions)
        })
    }

    fn family(
        &self,
        fixed: &[ConstantValue],
        design: &[ConstantValue],
        run: &mut Run<'_>,
    ) -> Fallible<Arc<Family>> {
        let key = (fixed.to_vec(), design.iter().map(|given| given.name.clone()).collect());
        if let Some(family) = locked(&self.families).get(&key) {
            return Ok(family.clone());
        }
        // An open branch counts as possible, and may lead to errors that no design has.
        let family = Arc::new(self.explore(fixed, design, run).unwrap_or(Family::Unshared));
        self.limits.poll()?;
        let mut families = locked(&self.families);
        families.insert(key, family.clone());
        let size = |family: &Arc<Family>| {
            1000.max(if let Family::Explored(_, states) = **family { states } else { 0 })
        };
        while families.len() > 2 && families.values().map(size).sum::<usize>() > MOST_KEPT {
            families.shift_remove_index(0);
        }
        Ok(family)
    }

    fn explore(
        &self,
        fixed: &[ConstantValue],
        design: &[ConstantValue],
        run: &mut Run<'_>,
    ) -> Fallible<Family> {
        // The mean of an uncertain constant must not stand in where the designs give it values.
        let varies =
            |id: ConstId| design.iter().any(|given| given.name == self.model.names.constants[id.0]);
        let bindings =
            Bindings::at_point(self.model, &[self.constants, fixed].concat(), &[], varies)?;
        let questions = bindings.apply_all(&self.questions);
        let (instance, structural) = open_instance(self.model, &bindings, &questions)?;
        if !structural.is_empty() {
            return Ok(Family::SplitBy(
                structural.keys().map(|id| self.model.names.constants[id.0].clone()).collect(),
            ));
        }
        check_queries(&questions, &instance, true)?;
        let engines = self.engines(&Arc::new(instance), &questions, run)?;
        let states = engines.sizes().map(|size| size.states).sum();
        Ok(Family::Explored(engines, states))
    }
}
