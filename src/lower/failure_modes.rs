//! The four failure modules.

use super::Lowerer;
use super::scope::duplicate;
use crate::ir::{self, Expr, Kind, Op, Trial, Type};
use crate::source::{Code, Diagnostic, quoted};
use crate::syntax::{Dialect, ast};

impl Lowerer<'_> {
    pub(super) fn lower_failure_mode(&mut self, mode: &ast::FailureMode) {
        let opening = &*mode.opening.text;
        self.only_in(
            Dialect::Saml,
            mode.opening.span,
            "a failure module",
            "write it as an ordinary module",
        );
        if mode.closing.text.strip_prefix("end") != Some(opening) {
            let error = Diagnostic::error(
                Code::BadFailureMode,
                format!("`{opening}` must end with `end{opening}`"),
            );
            self.errors.push(
                error
                    .at(mode.closing.span, "this ends another kind")
                    .at(mode.opening.span, "opened here"),
            );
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
            let error = Diagnostic::error(
                Code::BadFailureMode,
                format!("the failure mode `{}` has no `{missing}`", mode.name.text),
            );
            self.errors.push(error.at(mode.name.span, format!("add `{missing} := ...;`")));
        }
        let trial = match (field("failure_rate"), field("demand"), field("failure_probability")) {
            (Some(rate), ..) if per_time => Trial::PerTime {
                rate: self.rate(rate),
                repair_rate: field("repair_rate").map(|field| self.rate(field)),
            },
            (_, Some(demand), Some(probability)) if !per_time => Trial::PerDemand {
                demand: self.unitless(demand, Type::Bool),
                probability: self.unitless(probability, Type::Double),
            },
            _ => return,
        };
        if let Kind::Variable(variable) = self.resolve(&mode.name.text, mode.name.span).kind {
            self.model.failure_modes.push(ir::FailureMode { variable, persistent, trial });
        }
    }

    fn check_keys(&mut self, mode: &ast::FailureMode, keys: &[&str]) -> bool {
        let known_errors = self.errors.len();
        for (index, ast::Field { key, .. }) in mode.fields.iter().enumerate() {
            if !keys.contains(&&*key.text) {
                let error = Diagnostic::error(
                    Code::BadFailureMode,
                    format!("a `{}` has no `{}`", mode.opening.text, key.text),
                );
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
    fn rate(&mut self, field: &ast::Field) -> Expr {
        let rate = self.plain(&field.value, Type::Double, "a rate");
        let Some(unit) = &field.per else {
            let error = Diagnostic::error(Code::BadTime, "a rate needs a unit of time");
            return self.fail(error.at(field.value.span, "add a unit, such as `per h`"));
        };
        if self.model.time_step.is_none()
            && !self.errors.iter().any(|error| error.code == Code::BadTime)
        {
            let error = Diagnostic::error(
                Code::BadTime,
                "a rate needs a `time_step`, and the model has none",
            )
            .at(field.value.span.to(unit.span), "this becomes a probability per step")
            .help("say how long a step is, as in `time_step := 1 s;`");
            self.errors.push(error);
        }
        Expr::apply(Op::Divide, [rate, self.time_unit(unit)], field.value.span)
    }

    fn unitless(&mut self, field: &ast::Field, ty: Type) -> Expr {
        if let Some(unit) = &field.per {
            let error = Diagnostic::error(
                Code::BadFailureMode,
                format!("`{}` takes no unit", field.key.text),
            );
            self.errors.push(error.at(unit.span, "only rates are per time"));
        }
        self.plain(&field.value, ty, &format!("`{}`", field.key.text))
    }
}
