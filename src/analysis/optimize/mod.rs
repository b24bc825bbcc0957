//! Searches for the Pareto front of a model's designs (after Struck et al., "Efficient Optimization
//! of Large Probabilistic Models").

mod front;
mod network;
mod nsga2;
mod scale;
mod screening;
mod variation;

use super::design::{Backend, Evaluator, Goal, Space, Trial};
use super::sweep::{complaints, sweep};
use crate::limits::Limits;
use crate::source::{Code, Diagnostic, Fallible};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Algorithm {
    /// Every design if the evaluations allow it, and NSGA-II otherwise
    #[default]
    Auto,
    /// A genetic search
    Nsga2,
    /// Every design
    Exhaustive,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Estimation {
    /// The network, if some objective is costly
    #[default]
    Auto,
    /// A neural network picks the offspring that are worth evaluating
    Ann,
    /// Every offspring is evaluated
    None,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Plan {
    pub algorithm: Algorithm,
    pub estimation: Estimation,
    pub evaluations: Option<usize>,
    pub population: Option<usize>,
    pub seed: u64,
}

/// Without a budget, a space up to this size is searched whole.
const SMALL_SPACE: usize = 10_000;
const DEFAULT_EVALUATIONS: usize = 1000;

pub struct Optimum {
    pub trials: Vec<Trial>,
    /// Positions in `trials`, best in the first objective first.
    pub front: Vec<usize>,
    /// After each generation: the evaluations so far, and the hypervolume.
    pub progress: Vec<(usize, f64)>,
    /// Whether every design was evaluated, so that the front is the true one.
    pub is_complete: bool,
    pub is_genetic: bool,
    pub is_estimated: bool,
}

pub struct Search<'a> {
    pub space: &'a Space,
    pub goals: &'a [Goal],
    pub backend: &'a dyn Backend,
    /// For what takes no model.
    pub local: &'a Evaluator<'a>,
    pub limits: &'a Limits,
}

/// A search that fails midway puts its error into `diagnostics`, and still gives the front of what
/// it evaluated.
pub fn optimize(
    search: &Search<'_>,
    plan: &Plan,
    diagnostics: &mut Vec<Diagnostic>,
) -> Fallible<Optimum> {
    let goals = search.goals;
    let size = search.space.size();
    if goals.is_empty() {
        let error = Code::BadQuery.error("there is no objective");
        return Err(error
            .help("declare one as in `minimize risk := Pmax=? [F hazard];`, or give `--minimize`")
            .into());
    }
    if let Some((_, goal)) = goals
        .iter()
        .enumerate()
        .find(|(index, goal)| goals[..*index].iter().any(|other| other.name == goal.name))
    {
        return Err(Code::Duplicate
            .error(format!("two objectives are named `{}`", goal.name))
            .into());
    }
    let fits = |budget: usize| size.is_some_and(|size| size <= budget as u64);
    let is_genetic = match plan.algorithm {
        Algorithm::Auto => !fits(plan.evaluations.unwrap_or(SMALL_SPACE)),
        Algorithm::Exhaustive
            if size.is_some() && plan.evaluations.is_some_and(|budget| !fits(budget)) =>
        {
            return Err(Code::Usage
                .error("there are more designs than `--evaluations` allows")
                .into());
        }
        algorithm => algorithm == Algorithm::Nsga2,
    };
    let is_costly = || {
        let centre = search.space.at_genes(&vec![0.5; search.space.variables.len()]);
        search.local.preview(&centre).is_none_or(|values| values.contains(&None))
    };
    let is_estimated = is_genetic
        && (plan.estimation == Estimation::Ann
            || (plan.estimation == Estimation::Auto && is_costly()));

    let mut trials = Vec::new();
    let mut generations = Vec::new();
    let ended = if is_genetic {
        let budget = plan.evaluations.unwrap_or(DEFAULT_EVALUATIONS);
        let population = plan.population.unwrap_or((budget / 30).clamp(8, 100));
        let estimator = is_estimated
            .then(|| Box::new(network::Networks::new(plan.seed)) as Box<dyn screening::Estimator>);
        let evolution = nsga2::Evolution::new(search, population, estimator, plan.seed);
        evolution.run(budget, &mut trials, &mut generations)
    } else {
        sweep(search.space, search.backend, search.limits, &mut trials)
    };
    match ended {
        Err(failure) if trials.is_empty() => return Err(failure),
        ended => diagnostics.extend(ended.err().into_iter().flat_map(|failure| failure.0)),
    }
    if generations.last() != Some(&trials.len()) {
        generations.push(trials.len());
    }
    diagnostics.extend(search.local.warnings().into_iter().chain(complaints(&trials)));
    let (front, progress) = front::front_and_progress(&trials, goals, &generations);
    let is_complete = size == Some(trials.len() as u64)
        && !diagnostics.iter().any(|error| error.code == Code::UnansweredDesign);
    Ok(Optimum { trials, front, progress, is_complete, is_genetic, is_estimated })
}
