//! Turns a failure mode into the module that it abbreviates.

use super::Bindings;
use crate::ir::{
    ActionId, Assignment, Branch, Command, Comparison, Distribution, Expr, FailureLaw, FailureMode,
    Kind, Memo, Model, Module, Op, Schedule, Transition, Type, VarId,
};
use crate::number::{Rational, Scalar};
use crate::source::{Code, Diagnostic, Span};

/// Writes the commands of one mode.
struct Writer<'a> {
    mode: &'a FailureMode,
    model: &'a Model,
    span: Span,
}

pub(super) fn expand(mode: &FailureMode, model: &Model, tests: Option<Tests>) -> Option<Module> {
    let declared = &model.names.variables[mode.variable.0];
    let writer = Writer { mode, model, span: declared.span };
    let commands = match &mode.law {
        FailureLaw::Never => return None,
        FailureLaw::AtStart { probability } => {
            vec![writer.always(Transition::Failure, ActionId::START, writer.coin(probability, &[]))]
        }
        FailureLaw::PerDemand { demand, probability } => writer.per_demand(demand, probability),
        FailureLaw::PerTime { rate, repair_rate, latent, initially, phases, share, .. } => {
            let mut failure = writer.failure_in_time(rate);
            let ageing = phases.as_ref().map(|phases| writer.ageing(phases, &mut failure));
            let mut commands = vec![failure];
            commands.extend(writer.while_failed(repair_rate.as_ref()).into_iter().chain(ageing));
            let is_tested_at_once = tests.as_ref().is_some_and(|tests| tests.at_start);
            let unchecked =
                latent.as_ref().map(|time| rate.with(Op::Product, time).chances_of_an_event());
            let chances = unchecked.or(initially.as_ref().map(both_sides));
            commands.extend(chances.and_then(|chance| writer.start(chance, is_tested_at_once)));
            commands.extend(tests.as_ref().map(|_| writer.test()));
            if let Some(share) = share {
                writer.mask(share, &mut commands);
            }
            commands
        }
    };
    let module = Module::new(declared.name.clone(), declared.span, commands);
    let schedule = tests.map(|tests| tests.schedule);
    Some(Module { failure_mode: Some(mode.variable), schedule, ..module })
}

pub(super) struct Tests {
    schedule: Schedule,
    /// Whether there is also one at the time 0.
    at_start: bool,
}

impl Tests {
    /// `times` are the period and the first test, in steps or hours, and have their values.
    pub fn at(times: &[Expr; 2], model: &Model) -> Result<Tests, Box<Diagnostic>> {
        let exact = |time: &Expr, may_be_zero: bool| {
            let bad = |message: &str, label: String| {
                Box::new(Code::BadTime.error(message).at(time.span, label))
            };
            let value = time
                .real_in(&crate::ir::NoVariables)
                .map_err(|error| error.diagnostic(&model.names))?;
            let unit = if model.is_continuous() { "h" } else { "steps" };
            let label = format!("this is {value} {unit}");
            match value.exact() {
                Some(number)
                    if *number < Rational::zero() || (number.is_zero() && !may_be_zero) =>
                {
                    Err(bad("the time of a test must be positive", label))
                }
                Some(number) if number.is_integer() || model.is_continuous() => Ok(number.clone()),
                Some(_) => Err(bad("a test must fall on a whole step", label)
                    .help(
                        "choose a `time_step` that divides the time, or `time_step := continuous;`",
                    )
                    .into()),
                None => Err(bad("the time of a test must be a fraction", label)),
            }
        };
        let period = exact(&times[0], false)?;
        let first = exact(&times[1], true)?;
        let at_start = first.is_zero();
        Ok(Tests {
            schedule: Schedule { first: if at_start { period.clone() } else { first }, period },
            at_start,
        })
    }
}

/// The period of a mode's tests and the time of the first, in steps or hours.
pub(super) fn test_times(
    mode: &FailureMode,
    model: &Model,
    bindings: &Bindings,
) -> Option<[Expr; 2]> {
    let FailureLaw::PerTime { tests: Some(times), .. } = &mode.law else { return None };
    let time_step = model.time_step.as_ref()?;
    Some(times.each_ref().map(|seconds| bindings.apply(&seconds.with(Op::Divide, time_step))))
}

/// A probability and its complement.
fn both_sides(probability: &Expr) -> [Expr; 2] {
    let negated = Expr::apply(Op::Negate, [probability.clone()], probability.span);
    [probability.clone(), Expr::integer(1, probability.span).with(Op::Sum, &negated)]
}

impl Writer<'_> {
    fn flag(&self, variable: VarId) -> Expr {
        Expr::variable(variable, Type::Bool, self.span)
    }

    fn set(&self, variable: VarId, value: bool) -> Assignment {
        Assignment { variable, value: Expr::boolean(value, self.span), span: self.span }
    }

    fn becomes(&self, weight: Expr, value: bool, others: &[Assignment]) -> Branch {
        let assignments = [&[self.set(self.mode.variable, value)], others].concat();
        Branch { weight, upper: None, assignments }
    }

    fn surely(&self, assignments: Vec<Assignment>) -> Vec<Branch> {
        vec![Branch { weight: Expr::integer(1, self.span), upper: None, assignments }]
    }

    /// Either way, it also makes the `others` assignments.
    fn coin(&self, probability: &Expr, others: &[Assignment]) -> Vec<Branch> {
        let [fails, passes] = both_sides(probability);
        vec![self.becomes(fails, true, others), self.becomes(passes, false, others)]
    }

    fn command(
        &self,
        transition: Transition,
        action: ActionId,
        guard: Expr,
        branches: Vec<Branch>,
    ) -> Command {
        let choices = vec![Distribution { branches, weighted: false, span: self.span }];
        Command { transition: Some(transition), ..Command::new(action, guard, choices) }
    }

    fn always(&self, transition: Transition, action: ActionId, branches: Vec<Branch>) -> Command {
        self.command(transition, action, Expr::boolean(true, self.span), branches)
    }

    fn otherwise(&self, transition: Option<Transition>, branches: Vec<Branch>) -> Command {
        let command = self.always(Transition::Repair, ActionId::UNNAMED, branches);
        Command { fallback: true, transition, ..command }
    }

    fn working(&self) -> Expr {
        match self.mode.persistent {
            true => self.flag(self.mode.variable).not(),
            false => Expr::boolean(true, self.span),
        }
    }

    fn per_demand(&self, demand: &Expr, probability: &Expr) -> Vec<Command> {
        let mut tried = self.working().with(Op::And, demand);
        let mut idle =
            Vec::from_iter((!self.mode.persistent).then(|| self.set(self.mode.variable, false)));
        let mut noted = Vec::new();
        // In continuous time, only a demand that has just begun has a trial.
        if let Some(demanded) = self.mode.memory {
            tried = tried.with(Op::And, &self.flag(demanded).not());
            noted.push(self.set(demanded, true));
            idle.push(Assignment { variable: demanded, value: demand.clone(), span: self.span });
        }
        let coin = self.coin(probability, &noted);
        let trial = self.command(Transition::Failure, ActionId::UNNAMED, tried, coin);
        vec![trial, self.otherwise(None, self.surely(idle))]
    }

    /// That of all that happens with a rate.
    fn action_in_time(&self) -> ActionId {
        if self.model.is_continuous() { ActionId::EVENT } else { ActionId::UNNAMED }
    }

    /// The mode takes a `value` at a rate, and then also makes the `others` assignments.
    fn change(&self, rate: &Expr, value: bool, others: &[Assignment]) -> Vec<Branch> {
        let time_step = self.model.time_step.clone().unwrap_or_else(|| Expr::invalid(self.span));
        let expected = rate.with(Op::Product, &time_step);
        let [some, none] = expected.chances_of_an_event();
        match self.model.is_continuous() {
            true => vec![self.becomes(expected, value, others)],
            false => vec![self.becomes(some, value, others), self.becomes(none, !value, &[])],
        }
    }

    fn failure_in_time(&self, rate: &Expr) -> Command {
        let branches = self.change(rate, true, &[]);
        self.command(Transition::Failure, self.action_in_time(), self.working(), branches)
    }

    fn while_failed(&self, repair_rate: Option<&Expr>) -> Vec<Command> {
        let FailureMode { variable, memory, .. } = *self.mode;
        let has_steps = !self.model.is_continuous();
        let finished = Vec::from_iter(memory.map(|found| self.set(found, false)));
        match (repair_rate.map(|rate| self.change(rate, false, &finished)), memory) {
            (Some(repair), None) if has_steps => {
                vec![self.otherwise(Some(Transition::Repair), repair)]
            }
            (repair, _) => {
                // Saying both keeps the guards apart in every valuation.
                let guard =
                    self.flag(variable).with(Op::And, &self.flag(memory.unwrap_or(variable)));
                let action = self.action_in_time();
                let repair =
                    repair.map(|repair| self.command(Transition::Repair, action, guard, repair));
                let stays = self.otherwise(None, self.surely(vec![self.set(variable, true)]));
                repair.into_iter().chain(has_steps.then_some(stays)).collect()
            }
        }
    }

    /// Leaves the `trial` to the last phase, and gives the command that ends an earlier one.
    fn ageing(&self, (variable, last): &(VarId, Expr), trial: &mut Command) -> Command {
        let span = self.span;
        let phase = Expr::variable(*variable, Type::Int, span);
        let becomes = |value: Expr| Assignment { variable: *variable, value, span };
        let is_last = phase.with(Op::Compare(Comparison::Equal), last);
        let mut ageing = Command { transition: Some(Transition::Ageing), ..trial.clone() };
        ageing.guard = trial.guard.with(Op::And, &is_last.not());
        ageing.outcome_mut().assignments =
            vec![becomes(phase.with(Op::Sum, &Expr::integer(1, span)))];
        trial.guard = trial.guard.with(Op::And, &is_last);
        trial.outcome_mut().assignments.push(becomes(Expr::integer(0, span)));
        ageing
    }

    /// Gives all but a share of the failures no effect. Such a failure is tested and repaired like
    /// any other, so the mode has that share of the plain one's probability at every time.
    fn mask(&self, (masked, share): &(VarId, Expr), commands: &mut Vec<Command>) {
        let failed = self.mode.variable;
        let is_down = self.flag(failed).with(Op::Or, &self.flag(*masked));
        let mut for_either = |part: &Expr| {
            matches!(part.kind, Kind::Variable(read) if read == failed).then(|| is_down.clone())
        };
        for command in commands.iter_mut() {
            command.guard = command.guard.replaced(&mut for_either, &mut Memo::default());
            let assignments = &mut command.outcome_mut().assignments;
            for Assignment { value, .. } in assignments.iter_mut() {
                *value = value.replaced(&mut for_either, &mut Memo::default());
            }
            let mends =
                |step: &Assignment| step.variable == failed && step.value.as_integer() == Some(0);
            if assignments.iter().any(mends) {
                assignments.push(self.set(*masked, false));
            }
        }
        let Some(failure) = commands.iter_mut().find(|command| command.is_failure()) else {
            return;
        };
        let mut harmless =
            Command { transition: Some(Transition::MaskedFailure), ..failure.clone() };
        harmless.outcome_mut().assignments = vec![self.set(*masked, true)];
        for (command, part) in [failure, &mut harmless].into_iter().zip(both_sides(share)) {
            let rate = &mut command.outcome_mut().weight;
            *rate = rate.with(Op::Product, &part);
        }
        commands.push(harmless);
    }

    /// From the chances to start failed, and not. `None` if a test at the start mends it.
    fn start(&self, [some, none]: [Expr; 2], is_tested_at_once: bool) -> Option<Command> {
        let found =
            if is_tested_at_once { vec![self.set(self.mode.memory?, true)] } else { Vec::new() };
        let branches = vec![self.becomes(some, true, &found), self.becomes(none, false, &[])];
        Some(self.always(Transition::Failure, ActionId::START, branches))
    }

    fn test(&self) -> Command {
        let failed = self.mode.variable;
        let effect = match self.mode.memory {
            Some(variable) => Assignment { variable, value: self.flag(failed), span: self.span },
            None => self.set(failed, false),
        };
        self.always(Transition::ProofTest, ActionId::TEST, self.surely(vec![effect]))
    }
}
