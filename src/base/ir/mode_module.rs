//! Reads and changes a failure mode's law in the module that spells it out.

use super::{
    ActionId, Assignment, Branch, Command, Distribution, Expr, Kind, Module, Op, Transition,
};

/// One chance for a mode to fail.
#[derive(Clone, Copy)]
pub struct Trial<'a> {
    pub action: ActionId,
    /// When it is tried.
    pub guard: &'a Expr,
    /// Its weight is a rate if the action is an event, and otherwise a probability.
    pub failure: &'a Branch,
    /// A trial with a rate has none.
    pub survival: Option<&'a Branch>,
}

impl Trial<'_> {
    /// False only if its weight is known to be 0.
    pub fn is_possible(&self) -> bool {
        self.failure.weight.as_real().is_none_or(|chance| !chance.is_zero())
    }
}

impl Command {
    /// Of a failure mode's command, the branch in which its transition happens.
    pub fn outcome(&self) -> &Branch {
        &self.choices[0].branches[0]
    }

    pub fn outcome_mut(&mut self) -> &mut Branch {
        &mut self.choices[0].branches[0]
    }

    /// Gives a failure mode's command new weights: that of its transition, and that of the rest.
    pub fn set_weights(&mut self, weights: [Expr; 2]) {
        for (branch, weight) in self.choices[0].branches.iter_mut().zip(weights) {
            branch.weight = weight;
        }
    }

    pub fn is_failure(&self) -> bool {
        self.transition == Some(Transition::Failure)
    }
}

impl Module {
    /// The ways in which its mode can fail. That of the start comes last.
    pub fn trials(&self) -> impl Iterator<Item = Trial<'_>> {
        self.commands.iter().filter(|command| command.is_failure()).map(|command| Trial {
            action: command.action,
            guard: &command.guard,
            failure: command.outcome(),
            survival: command.choices[0].branches.get(1),
        })
    }

    fn failures_mut(&mut self) -> impl Iterator<Item = &mut Command> {
        self.commands.iter_mut().filter(|command| command.is_failure())
    }

    /// The rate of its mode's repair, or the probability of one in a step.
    pub fn repair_weight(&self) -> Option<&Expr> {
        let is_repair = |command: &&Command| command.transition == Some(Transition::Repair);
        self.commands.iter().find(is_repair).map(|repair| &repair.outcome().weight)
    }

    /// Whether nothing but its mode decides that a trial is made.
    pub fn is_unconditional(&self, trial: Trial<'_>) -> bool {
        trial.guard.variables().iter().all(|&read| Some(read) == self.failure_mode)
    }

    /// Whether it spells out a failure mode that never turns false again.
    pub fn stays_failed(&self) -> bool {
        let Some(mode) = self.failure_mode else { return false };
        let keeps = |step: &Assignment| step.variable != mode || step.value.as_integer() == Some(1);
        self.commands.iter().all(|command| match command.is_failure() {
            // A transient mode is tried anew in every step, and may then survive.
            true => command.action == ActionId::START || command.guard.as_integer() != Some(1),
            false => command.assignments().all(keeps),
        })
    }

    /// Whether it spells out a failure mode that only time and chance move.
    pub fn is_autonomous(&self) -> bool {
        let written = self.written();
        let is_local = |expr: &Expr| expr.variables().iter().all(|read| written.contains(read));
        let mut branches = self.commands.iter().flat_map(Command::branches);
        self.failure_mode.is_some()
            && self.commands.iter().all(|command| command.action.is_timed())
            && self.expressions().all(is_local)
            && branches.all(|branch| !branch.weight.has_variables)
    }

    /// Whether its mode is not known to have a chance of surviving each trial.
    pub fn may_fail_surely(&self) -> bool {
        self.trials().filter_map(|trial| trial.survival).any(|Branch { weight, .. }| {
            !matches!(weight.kind, Kind::Apply(Op::Exp, _))
                && weight.as_real().is_none_or(|chance| chance.is_zero())
        })
    }

    /// Keeps the commands of its mode, but gives each failure the weight 0.
    pub fn prevent_failure(&mut self) {
        let span = self.span;
        for command in self.failures_mut() {
            command.set_weights([0, 1].map(|weight| Expr::integer(weight, span)));
        }
    }

    /// Lets its mode survive each trial. That changes the probabilities, so it is for searches only.
    pub fn allow_survival(&mut self) {
        for command in self.failures_mut() {
            let Distribution { branches, weighted, span } = &mut command.choices[0];
            let Some(survival) = branches.get(1).cloned() else { continue };
            branches.push(Branch { weight: Expr::integer(1, *span), ..survival });
            *weighted = true;
        }
    }

    pub fn on_failure(&mut self, assignment: &Assignment) {
        for command in self.failures_mut() {
            command.outcome_mut().assignments.push(assignment.clone());
        }
    }
}
