//! Searching for the best designs, with objectives that Rust code may add.

use super::{Diagnostic, Error, Model, Options, conclude};
use crate::analysis::design::{self, Evaluator, Extended, Extension, Goal, Problem, Space, separate_ranges};
use crate::analysis::{on_workers, optimize};
use crate::ir::Sense;
use crate::number::Real;
use crate::solve::Accuracy;
use std::sync::Arc;

/// An objective that the model cannot express. Any fitting closure is one.
///
/// ```
/// use samlc::{Design, Model, Options, Search};
///
/// let model = Model::parse(
///     "pumps.saml",
///     "param constant int pumps : [1..4];
///      module plant dry : bool; true -> pow(0.1, pumps):(dry'=true) + 1-pow(0.1, pumps):(dry'=false); endmodule
///      minimize risk := P=? [X dry];",
/// )?;
/// let price = |design: &Design| match design.number("pumps") {
///     Some(pumps) if pumps < 4.0 => Ok(250.0 * pumps),
///     _ => Err("there is room for three".to_owned()),
/// };
/// let front = model.optimize(&Search::new().minimize("price", price), &Options::new())?;
/// assert_eq!(front.points().len(), 3);
/// assert_eq!(front.points()[0].objective("price"), Some(750.0));
/// # Ok::<(), samlc::Error>(())
/// ```
pub trait Objective: Send + Sync {
    /// The value for a design, or why that design is infeasible. It is called from several threads.
    fn evaluate(&self, design: &Design) -> Result<f64, String>;
}

impl<F: Fn(&Design) -> Result<f64, String> + Send + Sync> Objective for F {
    fn evaluate(&self, design: &Design) -> Result<f64, String> {
        self(design)
    }
}

/// A value for each design variable. It displays as `--const` takes it.
#[derive(Clone, Debug)]
pub struct Design(design::Design);

impl Design {
    /// The value of a numeric variable.
    pub fn number(&self, variable: &str) -> Option<f64> {
        self.0.get(variable)?.as_f64().or_else(|| Some(Real::parse_signed(&self.text(variable)?)?.to_f64()))
    }

    /// The value of any variable, such as the name of a module or a host.
    pub fn text(&self, variable: &str) -> Option<String> {
        self.0.get(variable).map(design::spelled)
    }
}

impl std::fmt::Display for Design {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        formatter.write_str(&design::described(&self.0))
    }
}

/// How to search, and what for besides the model's own objectives.
#[derive(Clone)]
pub struct Search {
    plan: optimize::Plan,
    objectives: Vec<(Goal, Arc<dyn Objective>)>,
}

impl Default for Search {
    fn default() -> Self {
        Search { plan: optimize::Plan { seed: 1, ..Default::default() }, objectives: Vec::new() }
    }
}

impl Search {
    /// As `samlc optimize` searches without flags.
    pub fn new() -> Self {
        Search::default()
    }

    /// Adds an objective of which less is better.
    pub fn minimize(mut self, name: &str, objective: impl Objective + 'static) -> Self {
        self.objectives.push((Goal::external(name, Sense::Minimize), Arc::new(objective)));
        self
    }

    /// Adds an objective of which more is better.
    pub fn maximize(mut self, name: &str, objective: impl Objective + 'static) -> Self {
        self.objectives.push((Goal::external(name, Sense::Maximize), Arc::new(objective)));
        self
    }

    /// Evaluates at most this many designs.
    pub fn evaluations(mut self, evaluations: usize) -> Self {
        self.plan.evaluations = Some(evaluations);
        self
    }

    /// The same seed gives the same front.
    pub fn seed(mut self, seed: u64) -> Self {
        self.plan.seed = seed;
        self
    }
}

/// A design that no evaluated one dominates.
#[derive(Clone, Debug)]
pub struct Point {
    design: Design,
    objectives: Vec<(String, f64)>,
}

impl Point {
    /// Its design.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The value of an objective, within the precision of the options.
    pub fn objective(&self, name: &str) -> Option<f64> {
        self.objectives.iter().find(|(own, _)| own == name).map(|(_, value)| *value)
    }
}

/// What [`Model::optimize`] found.
#[derive(Clone, Debug)]
pub struct Front {
    points: Vec<Point>,
    is_complete: bool,
    diagnostics: Vec<Diagnostic>,
}

impl Front {
    /// Best in the first objective first.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// Whether every design was evaluated. If not, a better one may exist.
    pub fn is_complete(&self) -> bool {
        self.is_complete
    }

    /// Warnings and notes.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl Model {
    /// Searches the designs that the options leave open for the Pareto front.
    pub fn optimize(&self, search: &Search, options: &Options) -> Result<Front, Error> {
        let (constants, ranges) = separate_ranges(&options.settings);
        let mut problem = Problem { seed: search.plan.seed, ..Problem::new(self.program.model.clone(), constants) };
        problem.precision = if let Accuracy::Relative(precision) = options.accuracy { precision } else { 1e-15 };
        problem.goals.extend(search.objectives.iter().map(|(goal, _)| goal.clone()));
        let (limits, mut diagnostics) = (options.limits(), Vec::new());
        let work = || {
            let (space, local) = (
                Space::new(&problem.model, &problem.constants, &ranges)?,
                Evaluator::new(&problem, &self.sources, &limits),
            );
            let extensions = search.objectives.iter().map(|(_, objective)| {
                Box::new(move |design: &design::Design| Ok(objective.evaluate(&Design(design.clone()))))
                    as Extension<'_>
            });
            let backend = &Extended { inner: &local, constants: &problem.constants, extensions: extensions.collect() };
            let setting =
                optimize::Search { space: &space, goals: &problem.goals, backend, local: &local, limits: &limits };
            optimize::optimize(&setting, &search.plan, &mut diagnostics)
        };
        let searched = on_workers(options.threads, work).flatten();
        let (optimum, diagnostics) = conclude(searched, diagnostics, &self.sources)?;
        let point = |trial: &design::Trial| {
            let values = problem.goals.iter().zip(trial.outcome.values().unwrap_or_default());
            Point {
                design: Design(trial.design.clone()),
                objectives: values.map(|(goal, figure)| (goal.name.clone(), figure.value)).collect(),
            }
        };
        let points = optimum.front.iter().map(|&member| point(&optimum.trials[member])).collect();
        Ok(Front { points, is_complete: optimum.is_complete, diagnostics })
    }
}
