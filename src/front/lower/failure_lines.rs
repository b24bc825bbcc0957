//! Failure modes in one line, such as `failure valve rate 250 FIT tested every 1 y;`.

use super::Lowerer;
use super::failure_modes::under_repair;
use super::scope::duplicate;
use crate::ir::{Declaration, Expr, FailureLaw, Kind, Op, Type, VarId, Variable};
use crate::source::{Code, Diagnostic, quoted};
use crate::syntax::CLAUSES;
use crate::syntax::ast::{self, Clause, Failure, Name, VariableType};

/// Each clause that needs another, with the other.
const NEEDS: [(&str, &str); 9] = [
    ("mttr", "rate"),
    ("initially", "rate"),
    ("phases", "rate"),
    ("share", "rate"),
    ("repair_rate", "rate"),
    ("tested every", "rate"),
    ("latent", "rate"),
    ("first", "tested every"),
    ("on demand", "probability"),
];

const EXCLUSIVE: [(&str, &str); 15] = [
    ("rate", "probability"),
    ("latent", "initially"),
    ("mttr", "repair_rate"),
    ("transient", "mttr"),
    ("transient", "repair_rate"),
    ("transient", "tested every"),
    ("transient", "latent"),
    ("transient", "initially"),
    ("transient", "phases"),
    ("phases", "tested every"),
    ("phases", "latent"),
    ("phases", "initially"),
    ("share", "phases"),
    ("share", "latent"),
    ("share", "initially"),
];

fn clause<'a>(mode: &'a Failure, key: &str) -> Option<&'a Clause> {
    mode.clauses.iter().find(|clause| &*clause.key.text == key)
}

impl Lowerer<'_> {
    pub(super) fn declare_failure(&mut self, mode: &Failure) {
        let is_new = self.declare_variable(&mode.name, &VariableType::Bool).is_some();
        let has = |key: &str| clause(mode, key).is_some();
        if is_new && has("tested every") && (has("mttr") || has("repair_rate")) {
            self.declare_variable(&under_repair(&mode.name), &VariableType::Bool);
        }
    }

    pub(super) fn lower_failure(&mut self, mode: &Failure) {
        self.only_in_saml(mode.name.span, "a failure mode", "write it as an ordinary module");
        if let Some(error) = misfit(mode) {
            return self.errors.push(error);
        }
        let value = |key: &str| {
            clause(mode, key).and_then(|clause| Some((&clause.key, clause.value.as_ref()?)))
        };
        let mut time =
            |key: &str| value(key).map(|(_, expr)| self.duration(expr, &format!("`{key}`")));
        let [period, first, latent] = ["tested every", "first", "latent"].map(&mut time);
        let trial = match (value("rate"), value("probability"), value("on demand")) {
            (Some((_, rate)), ..) => {
                let by_mean_time = value("mttr").map(|(_, expr)| {
                    let seconds = self.measured(expr, super::units::TIME, "`mttr`");
                    Expr::integer(1, expr.span).with(Op::Divide, &seconds)
                });
                FailureLaw::PerTime {
                    rate: self.rate(rate),
                    repair_rate: value("repair_rate")
                        .map(|(_, expr)| self.rate(expr))
                        .or(by_mean_time),
                    tests: period.map(|period| [period.clone(), first.unwrap_or(period)]),
                    latent,
                    initially: value("initially")
                        .map(|(key, expr)| self.unitless(key, expr, Type::Double)),
                    phases: value("phases").map(|(_, expr)| self.phase_counter(&mode.name, expr)),
                    share: value("share").map(|(key, share)| self.share(&mode.name, key, share)),
                }
            }
            (_, Some((key, probability)), demand) => {
                let probability = self.unitless(key, probability, Type::Double);
                match demand {
                    Some((key, demand)) => FailureLaw::PerDemand {
                        demand: self.unitless(key, demand, Type::Bool),
                        probability,
                    },
                    None => FailureLaw::AtStart { probability },
                }
            }
            _ => return,
        };
        let transient = clause(mode, "transient").map(|clause| clause.key.span);
        self.add_failure_mode(&mode.name, transient, trial);
    }

    /// The variable that counts the phases from 0, and its greatest value.
    fn phase_counter(&mut self, mode: &Name, count: &ast::Expr) -> (VarId, Expr) {
        let span = count.span;
        let last =
            self.constant(count, Type::Int, "`phases`").with(Op::Sum, &Expr::integer(-1, span));
        (self.hidden_variable(mode, "phase", last.clone()), last)
    }

    /// The variable that is true after a failure without effect, and the share of the others.
    fn share(&mut self, mode: &Name, key: &Name, share: &ast::Expr) -> (VarId, Expr) {
        if !self.model.is_continuous() {
            let error = Code::BadFailureMode.error("`share` needs continuous time");
            self.errors.push(error.at(key.span, "write `time_step := continuous;`"));
        }
        let masked = self.hidden_variable(mode, "masked", Expr::boolean(true, share.span));
        (masked, self.constant(share, Type::Double, "`share`"))
    }

    /// A variable of a mode that the model cannot name. It starts at 0.
    fn hidden_variable(&mut self, mode: &Name, role: &str, high: Expr) -> VarId {
        let variables = &mut self.model.names.variables;
        let variable = VarId(variables.len());
        let (name, ty) = (format!("{}.{role}", mode.text), high.ty);
        variables.push(Variable { name, ty, symbols: Vec::new(), span: mode.span });
        let low = Expr::new(Kind::Int(0), ty, high.span);
        let declaration = Declaration { variable, init: low.clone(), low, high, alternative: None };
        self.model.declarations.push(declaration);
        variable
    }
}

/// The first thing that is wrong with the clauses.
fn misfit(mode: &Failure) -> Option<Diagnostic> {
    let bad = |message: String| Code::BadFailureMode.error(message);
    for (index, Clause { key, value }) in mode.clauses.iter().enumerate() {
        if !CLAUSES.contains(&&*key.text) {
            let error = bad(format!("a failure mode has no clause `{}`", key.text))
                .at(key.span, format!("expected {}", quoted(CLAUSES, "or")));
            let completion =
                CLAUSES.iter().find(|clause| clause.split(' ').any(|word| *word == *key.text));
            return Some(match completion {
                Some(whole) => error.help(format!("write `{whole}`")),
                None => error.suggest(&key.text, CLAUSES.iter().copied()),
            });
        }
        if let Some(first) = mode.clauses[..index].iter().find(|clause| clause.key.text == key.text)
        {
            return Some(duplicate("the clause", key, first.key.span));
        }
        match (value, &*key.text == "transient") {
            (Some(value), true) => {
                return Some(
                    bad("`transient` takes no value".into()).at(value.span, "remove this"),
                );
            }
            (None, false) => {
                return Some(
                    bad(format!("`{}` needs a value", key.text)).at(key.span, "after this"),
                );
            }
            _ => {}
        }
    }
    let place = |key: &str| clause(mode, key).map(|clause| clause.key.span);
    if place("rate").or(place("probability")).is_none() {
        let error = bad(format!(
            "the failure mode `{}` has no `rate` and no `probability`",
            mode.name.text
        ));
        return Some(error.at(mode.name.span, "add one, as in `rate 1e-6 per h`"));
    }
    let clash = EXCLUSIVE.iter().find_map(|&(one, other)| {
        let error = bad(format!("`{one}` and `{other}` exclude each other"));
        Some(error.at(place(other)?, "this").at(place(one)?, "and this"))
    });
    let is_initial = place("probability").is_some() && place("on demand").is_none();
    let mut needs = NEEDS.into_iter().chain(is_initial.then_some(("transient", "on demand")));
    clash.or(needs.find_map(|(one, other)| {
        let span = place(one).filter(|_| place(other).is_none())?;
        Some(bad(format!("`{one}` needs `{other}`")).at(span, "this mode has none"))
    }))
}
