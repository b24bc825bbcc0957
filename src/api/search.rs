//! Searching for the best designs, with objectives that Rust code may add.

use super::{Diagnostic, Error, Model, Options, Remarks, to_json};
use crate::analysis::design::{self, Extension, Goal, Job, Trial};
use crate::analysis::optimize;
use crate::check::Accuracy;
use crate::driver::{Evaluation, Session, Study};
use crate::ir::Sense;
use crate::number::Real;
use crate::output::json::{FrontRecord, RowsRecord};
use crate::source::{Code, Fallible, Sources};
use std::path::Path;
use std::sync::Arc;

/// An objective that the model cannot express. Any fitting closure is one.
///
/// ```
/// use samlc::{Design, Model, Options, Search};
///
/// let model = Model::parse(
///     "pumps.saml",
///     "param constant int pumps : [1..4];
///      module plant dry : bool;
///        true -> pow(0.1, pumps):(dry'=true) + 1-pow(0.1, pumps):(dry'=false);
///      endmodule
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

/// Carries the lines of the evaluator protocol to `samlc evaluate` on other machines, and back.
pub trait Evaluator: Send + Sync {
    /// `job` is the opening line, and each request needs one reply, in any order. `reply` returns whether
    /// to go on, and an empty line asks just that. The error is for a failure of the evaluator itself.
    fn evaluate(
        &self,
        job: &str,
        requests: &[String],
        reply: &mut dyn FnMut(&str) -> bool,
    ) -> Result<(), String>;
}

/// A value for each design variable. It displays as `--const` takes it.
#[derive(Clone, Debug)]
pub struct Design(design::Design);

impl Design {
    /// The value of a numeric variable.
    pub fn number(&self, variable: &str) -> Option<f64> {
        self.0
            .get(variable)?
            .as_f64()
            .or_else(|| Some(Real::parse_signed(&self.text(variable)?)?.to_f64()))
    }

    /// The value of any variable, such as the name of a module or a host.
    pub fn text(&self, variable: &str) -> Option<String> {
        self.0.get(variable).map(design::spelled)
    }

    /// All values, as a JSON object.
    pub fn json(&self) -> String {
        to_json(&self.0)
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
    /// Its goals and requirements.
    questions: Job,
    objectives: Vec<(Goal, Arc<dyn Objective>)>,
}

impl Default for Search {
    fn default() -> Self {
        let plan = optimize::Plan { seed: 1, ..Default::default() };
        Search { plan, questions: Job::default(), objectives: Vec::new() }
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

    /// Adds an objective in the model's terms, as `--minimize` takes it. Such ones replace the model's own.
    pub fn minimize_property(mut self, objective: &str) -> Self {
        self.questions.minimize.push(objective.to_owned());
        self
    }

    /// The same, where more is better.
    pub fn maximize_property(mut self, objective: &str) -> Self {
        self.questions.maximize.push(objective.to_owned());
        self
    }

    /// Adds a condition such as `cost <= 4` to the model's requirements.
    pub fn require(mut self, condition: &str) -> Self {
        self.questions.require.push(condition.to_owned());
        self
    }

    /// The designs in each generation. It is kept between 2 and 10,000.
    pub fn population(mut self, designs: usize) -> Self {
        self.plan.population = Some(designs.clamp(2, 10_000));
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

/// A design with its values: one that no evaluated design dominates, or a row of a sweep.
#[derive(Clone, Debug)]
pub struct Point {
    design: Design,
    objectives: Vec<(String, f64)>,
}

impl Point {
    fn of(trial: &Trial, goals: &[Goal]) -> Point {
        let values = goals.iter().zip(trial.outcome.values().unwrap_or_default());
        Point {
            design: Design(trial.design.clone()),
            objectives: values.map(|(goal, figure)| (goal.name.clone(), figure.value)).collect(),
        }
    }
    /// Its design.
    pub fn design(&self) -> &Design {
        &self.design
    }

    /// The value of an objective, or of a sweep's property by its text, within the precision of the
    /// options.
    pub fn objective(&self, name: &str) -> Option<f64> {
        self.objectives.iter().find(|(known, _)| known == name).map(|(_, value)| *value)
    }
}

/// What [`Model::optimize`] found.
#[derive(Clone, Debug)]
pub struct Front {
    points: Vec<Point>,
    is_complete: bool,
    remarks: Remarks,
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
}

/// What [`Model::sweep`] found.
#[derive(Clone, Debug)]
pub struct Table {
    rows: Vec<Point>,
    remarks: Remarks,
}

impl Table {
    /// One for each design, with the last variable changing fastest. An ill-formed design has no
    /// values.
    pub fn rows(&self) -> &[Point] {
        &self.rows
    }
}

with_remarks!(Front, Table);

/// How many values a sweep gives a continuous design variable.
const POINTS: usize = 11;

impl Model {
    /// `questions` holds the job's goals and requirements.
    fn study(&self, questions: Job, options: &Options, session: &mut Session) -> Fallible<Study> {
        let precision = Some(match options.accuracy {
            Accuracy::Relative(precision) => precision,
            Accuracy::Exact => 1e-15,
        });
        let (model, observations) = (self.files.first().cloned(), options.observations.clone());
        let job = Job { model, observations, precision, nominal: options.is_nominal, ..questions };
        let kept = |path: &Path| {
            let file = self.files.iter().find(|text| Path::new(&text.name) == path);
            let missing = || {
                Code::Unreadable.error(format!("`{}` was not read with the model", path.display()))
            };
            Ok(file.ok_or_else(missing)?.text.clone())
        };
        session.sources = Sources::default();
        Study::of_job(job, session, &kept)
    }

    /// Searches the designs that the options leave open for the Pareto front.
    pub fn optimize(&self, search: &Search, options: &Options) -> Result<Front, Error> {
        let ((points, is_complete, json), remarks) = self.with_session(options, |session, _| {
            let job = Job { seed: search.plan.seed, ..search.questions.clone() };
            let mut study = self.study(job, options, session)?;
            study.problem.goals.extend(search.objectives.iter().map(|(goal, _)| goal.clone()));
            let extensions = search.objectives.iter().map(|(_, objective)| {
                Box::new(move |design: &design::Design| {
                    Ok(objective.evaluate(&Design(design.clone())))
                }) as Extension<'_>
            });
            let optimum = evaluated(options, extensions.collect(), |evaluation| {
                study.optimize(&search.plan, evaluation, session)
            })?;
            let goals = &study.problem.goals;
            let points =
                optimum.front.iter().map(|&member| Point::of(&optimum.trials[member], goals));
            Ok((points.collect(), optimum.is_complete, to_json(FrontRecord::new(&optimum, goals))))
        })?;
        Ok(Front { points, is_complete, remarks: Remarks { json, ..remarks } })
    }

    /// Tabulates properties over the designs, and over constants that the options set to ranges
    /// such as `1:10`.
    pub fn sweep(&self, properties: &[&str], options: &Options) -> Result<Table, Error> {
        let ((rows, json), remarks) = self.with_session(options, |session, _| {
            let texts = properties.iter().map(|text| super::text_of("<property>", text)).collect();
            let job = Job { properties: texts, seed: options.seed, ..Job::default() };
            let mut study = self.study(job, options, session)?;
            study.problem.goals.retain(|_| !properties.is_empty());
            study.problem.requirements.clear();
            study.space = study.space.with_points(POINTS);
            let trials =
                evaluated(options, Vec::new(), |evaluation| study.sweep(evaluation, session))?;
            let goals = &study.problem.goals;
            Ok((
                trials.iter().map(|trial| Point::of(trial, goals)).collect(),
                to_json(RowsRecord::new(&trials, goals)),
            ))
        })?;
        Ok(Table { rows, remarks: Remarks { json, ..remarks } })
    }
}

/// Does some work with the evaluator and the journal of the options.
fn evaluated<T>(
    options: &Options,
    extensions: Vec<Extension<'_>>,
    work: impl FnOnce(Evaluation<'_>) -> Fallible<T>,
) -> Fallible<T> {
    // A journal could not tell whether such code has changed.
    if options.journal.is_some() && !extensions.is_empty() {
        return Err(Code::Usage
            .error("a journal cannot keep objectives that a function computes")
            .into());
    }
    let relay = options.evaluator.as_ref().map(|arc| {
        move |job: &str, requests: &[String], reply: &mut dyn FnMut(&str) -> bool| {
            arc.0.evaluate(job, requests, reply)
        }
    });
    let extensions = extensions.into_iter().map(|extension| extension as Extension<'_>).collect();
    let journal = options.journal.as_deref();
    let relay = relay.as_ref().map(|relay| relay as _);
    work(Evaluation { journal, relay, extensions, ..Evaluation::default() })
}
