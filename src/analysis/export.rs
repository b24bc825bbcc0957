//! One instance of a model with its names, ready to be written in another tool's language.

use super::Run;
use crate::explore::{Request, StateSpace, explore};
use crate::ir::{ConstId, Expr, Instance, Rewards, Type};
use crate::limits::Limits;
use crate::lower::Program;
use crate::model::Set;
use crate::passes::{instantiate, open_constants};
use crate::source::{Diagnostic, Fallible};

pub(crate) struct Exported {
    pub instance: Instance,
    /// Those that have a value.
    pub constants: Vec<(ConstId, Expr)>,
    pub open: Vec<(ConstId, Type)>,
    pub formulas: Vec<(String, Expr)>,
    pub labels: Vec<(String, Expr)>,
}

impl Exported {
    /// Constants may stay open in probabilities and rewards, unless it `needs_numbers`.
    pub fn new(run: &mut Run<'_>, program: &Program, needs_numbers: bool) -> Fallible<Self> {
        let model = run.model;
        let bindings = run.bind(&[], |_| false)?.bindings;
        let instance = instantiate(model, &bindings, |instance| {
            open_constants(instance.weights().filter(|_| needs_numbers))
        })?;
        let needed = open_constants(
            instance.weights().chain(instance.rewards.iter().flat_map(Rewards::expressions)),
        );
        // Other tools insist on a value for every open constant, so a formula alone must not bring
        // one in.
        let exists = |value: &Expr| {
            open_constants([value]).keys().all(|id| needed.contains_key(id))
                && value.variables().iter().all(|variable| instance.slots[variable.0].is_some())
        };
        let [formulas, labels] = program.definitions().map(|named| {
            let values = bindings.apply_all(named.iter().map(|(_, value)| *value));
            named
                .iter()
                .map(|(name, _)| (*name).to_owned())
                .zip(values)
                .filter(|(_, value)| exists(value))
                .collect()
        });
        let constant =
            |id: ConstId| Some((id, bindings.get(id).filter(|value| value.is_literal())?.clone()));
        Ok(Exported {
            constants: (0..model.constants.len()).map(ConstId).filter_map(constant).collect(),
            open: needed.keys().map(|&id| (id, model.constants[id.0].ty)).collect(),
            formulas,
            labels,
            instance,
        })
    }

    /// The flat product, and where each label and each Boolean formula holds.
    pub fn build(
        &self,
        limits: &Limits,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Fallible<(StateSpace, Vec<(String, Set)>)> {
        let mut space = explore(
            &self.instance,
            &Request { flat: true, labels: true, ..Request::default() },
            limits,
        )?;
        diagnostics.append(&mut space.warnings);
        let formulas = self
            .formulas
            .iter()
            .filter(|(name, _)| self.labels.iter().all(|(label, _)| label != name));
        let conditions = self
            .labels
            .iter()
            .chain(formulas)
            .filter(|(_, value)| value.ty == Type::Bool && !value.has_constants);
        let sets = conditions
            .map(|(name, value)| Ok((name.clone(), space.satisfying(value)?)))
            .collect::<Fallible<_>>()?;
        Ok((space, sets))
    }
}
