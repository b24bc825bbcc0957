//! One instance of a model with its names, ready to be written in another tool's language.

use super::Run;
use crate::explore::{Request, StateSpace, explore};
use crate::ir::{ActionId, ConstId, Expr, Instance, Module, Rewards, Type};
use crate::limits::Limits;
use crate::lower::Program;
use crate::model::Set;
use crate::passes::{instantiate, open_constants};
use crate::source::{Code, Diagnostic, Fallible};

pub struct Exported {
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
            let names = named.iter().map(|(name, _)| (*name).to_owned());
            names.zip(values).filter(|(_, value)| exists(value)).collect()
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

    /// For a language that has no tests, no random start and no steps that take no time. Only
    /// with `has_rates` does it have continuous time.
    pub fn for_language(self, language: &str, has_rates: bool) -> Fallible<Exported> {
        let instance = &self.instance;
        refuse_tests_and_starts(instance, language)?;
        if !instance.settles {
            return Ok(self);
        }
        if !has_rates {
            let error = Code::Unsupported.error(format!("{language} has no continuous time"));
            return Err(error.help("give the model a `time_step`, such as `1 h`").into());
        }
        let steps = |module: &&Module| {
            module.commands.iter().any(|command| command.action == ActionId::UNNAMED)
        };
        if let Some(module) = instance.modules.iter().find(steps) {
            let error =
                Code::Unsupported.error(format!("{language} has no steps that take no time"));
            let help = "`--to explicit` writes the settled states, which PRISM and Storm can read";
            return Err(error.at(module.span, "this takes such steps").help(help).into());
        }
        Ok(Exported { instance: instance.only(ActionId::EVENT, |_| true), ..self })
    }

    /// The flat product, and where each label and each Boolean formula holds.
    pub fn build(
        &self,
        limits: &Limits,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Fallible<(StateSpace, Vec<(String, Set)>)> {
        refuse_tests_and_starts(&self.instance, "a graph of states")?;
        let request = Request { flat: true, labels: true, ..Request::default() };
        let mut space = explore(&self.instance, &request, limits)?;
        if space.start.is_some() {
            let message = "a graph of states cannot express a random start";
            let error = Code::Unsupported.error(message);
            return Err(error.note("coins fall while the model settles at the start").into());
        }
        diagnostics.append(&mut space.warnings);
        let formulas = self
            .formulas
            .iter()
            .filter(|(name, _)| self.labels.iter().all(|(label, _)| label != name));
        let named = self.labels.iter().chain(formulas);
        let conditions = named.filter(|(_, value)| value.ty == Type::Bool && !value.has_constants);
        let sets = conditions
            .map(|(name, value)| Ok((name.clone(), space.satisfying(value)?)))
            .collect::<Fallible<_>>()?;
        Ok((space, sets))
    }
}

fn refuse_tests_and_starts(instance: &Instance, format: &str) -> Fallible<()> {
    for module in &instance.modules {
        let has = |action: ActionId| module.commands.iter().any(|command| command.action == action);
        let (what, label) = match () {
            _ if has(ActionId::TEST) => ("proof tests", "this is tested"),
            _ if has(ActionId::START) => ("a random start", "this may be failed at the start"),
            _ => continue,
        };
        let error = Code::Unsupported.error(format!("{format} cannot express {what}"));
        return Err(error
            .at(module.span, label)
            .help("`--nominal` leaves out the failure modes")
            .into());
    }
    Ok(())
}
