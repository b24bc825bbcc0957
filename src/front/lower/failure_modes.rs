//! The four failure modules, and what they share with the one-line form.

use super::Lowerer;
use super::scope::{Meaning, duplicate};
use super::units::RATE;
use crate::ir::{self, Expr, FailureLaw, Kind, Type, VarId};
use crate::source::{Code, Span, quoted};
use crate::syntax::ast;

impl Lowerer<'_> {
    pub(super) fn lower_failure_mode(&mut self, mode: &ast::FailureMode) {
        let opening = &*mode.opening.text;
        self.only_in_saml(mode.opening.span, "a failure module", "write it as an ordinary module");
        if mode.closing.text.strip_prefix("end") != Some(opening) {
            let error =
                Code::BadFailureMode.error(format!("`{opening}` must end with `end{opening}`"));
            let error = error.at(mode.closing.span, "this ends another kind");
            self.errors.push(error.at(mode.opening.span, "opened here"));
        }
        let per_time = opening.starts_with("pt");
        let persistent = opening.contains("persistent");
        let keys: &[&str] = match (per_time, persistent) {
            (true, true) => &["failure_rate", "repair_rate"],
            (true, false) => &["failure_rate"],
            (false, _) => &["demand", "failure_probability"],
        };
        let all_known = self.check_keys(mode, keys);
        let field = |key: &str| mode.fields.iter().find(|field| &*field.key.text == key);
        if let Some(missing) = keys
            .iter()
            .find(|&&key| key != "repair_rate" && field(key).is_none())
            .filter(|_| all_known)
        {
            let error = Code::BadFailureMode
                .error(format!("the failure mode `{}` has no `{missing}`", mode.name.text));
            self.errors.push(error.at(mode.name.span, format!("add `{missing} := ...;`")));
        }
        let law = match (field("failure_rate"), field("demand"), field("failure_probability")) {
            (Some(rate), ..) if per_time => FailureLaw::PerTime {
                rate: self.rate(&rate.value),
                repair_rate: field("repair_rate").map(|field| self.rate(&field.value)),
                tests: None,
                latent: None,
                initially: None,
                phases: None,
                share: None,
            },
            (_, Some(demand), Some(probability)) if !per_time => FailureLaw::PerDemand {
                demand: self.unitless(&demand.key, &demand.value, Type::Bool),
                probability: self.unitless(&probability.key, &probability.value, Type::Double),
            },
            _ => return,
        };
        self.add_failure_mode(&mode.name, (!persistent).then_some(mode.opening.span), law);
    }

    /// `transient` is where the text says so, if it does.
    pub(super) fn add_failure_mode(
        &mut self,
        name: &ast::Name,
        transient: Option<Span>,
        law: FailureLaw,
    ) {
        let Kind::Variable(variable) = self.resolve(&name.text, name.span).kind else { return };
        let is_continuous = self.model.is_continuous();
        if let Some(span) = transient.filter(|_| is_continuous) {
            let error = Code::BadFailureMode
                .error("a transient failure lasts one step, and continuous time has none");
            let error = error.at(span, "this needs a finite `time_step`");
            self.errors.push(error.help("give a rate an `mttr` instead"));
        }
        let memory = match &law {
            FailureLaw::PerTime { repair_rate: Some(_), tests: Some(_), .. } => {
                let taken = self.scope.names.get(&*under_repair(name).text);
                taken.and_then(|binding| {
                    if let Meaning::Variable(id) = binding.meaning { Some(id) } else { None }
                })
            }
            FailureLaw::PerDemand { .. } if is_continuous => {
                let variables = &mut self.model.names.variables;
                let memory = format!("{}.demanded", name.text);
                variables.push(ir::Variable { name: memory, ..variables[variable.0].clone() });
                Some(VarId(variables.len() - 1))
            }
            _ => None,
        };
        let persistent = transient.is_none();
        self.model.failure_modes.push(ir::FailureMode { variable, persistent, law, memory });
    }

    fn check_keys(&mut self, mode: &ast::FailureMode, keys: &[&str]) -> bool {
        let known_errors = self.errors.len();
        for (index, ast::Field { key, .. }) in mode.fields.iter().enumerate() {
            if !keys.contains(&&*key.text) {
                let error = Code::BadFailureMode
                    .error(format!("a `{}` has no `{}`", mode.opening.text, key.text));
                let error = error.at(key.span, format!("expected {}", quoted(keys, "or")));
                self.errors.push(error.suggest(&key.text, keys.iter().copied()));
            } else if let Some(first) =
                mode.fields[..index].iter().find(|first| first.key.text == key.text)
            {
                self.errors.push(duplicate("the field", key, first.key.span));
            }
        }
        self.errors.len() == known_errors
    }

    /// Per second.
    pub(super) fn rate(&mut self, written: &ast::Expr) -> Expr {
        let rate = self.measured(written, RATE, "a rate");
        if self.model.time_step.is_none()
            && !self.errors.iter().any(|error| error.code == Code::BadTime)
        {
            let error = Code::BadTime.error("a rate needs a `time_step`, and the model has none")
            .at(written.span, "this becomes a probability per step")
            .help("say how long a step is, as in `time_step := 1 s;`, or write `time_step := continuous;`");
            self.errors.push(error);
        }
        rate
    }

    pub(super) fn unitless(&mut self, key: &ast::Name, value: &ast::Expr, ty: Type) -> Expr {
        let ast::ExprKind::Quantity(quantity) = &value.kind else {
            return self.plain(value, ty, &format!("`{}`", key.text));
        };
        let error = Code::BadFailureMode.error(format!("`{}` takes no unit", key.text));
        self.fail(error.at(quantity.unit.span, "only rates are per time"))
    }
}

/// The variable that is true from the test that finds a failure until its repair ends.
pub(super) fn under_repair(mode: &ast::Name) -> ast::Name {
    ast::Name { text: format!("{}.under_repair", mode.text).into(), span: mode.span }
}
