//! Runs `optimize` and `sweep`: reads the job, sets up what evaluates it, and words the results.

use super::arguments::{Common, Evaluation, Optimize, Sweep};
use super::files;
use super::journal::{Journal, fingerprint};
use super::protocol::{Remote, external_objective};
use super::session::{Session, property_arguments};
use crate::analysis::design::{Backend, Evaluator, Extended, Goal, Job, Problem, Space, Text, Trial, separate_ranges};
use crate::analysis::optimize::{self, Plan, Search};
use crate::analysis::sweep;
use crate::ir::{Definition, Sense};
use crate::output::design::{Columns, optimum_as_json, summary};
use crate::passes::Setting;
use crate::source::Fallible;
use std::path::Path;

fn text_of(path: &Path) -> Fallible<Text> {
    Ok(Text { name: path.display().to_string(), text: files::read_text(path)? })
}

struct Study<'a> {
    flags: &'a Evaluation,
    job: Job,
    problem: Problem,
    space: Space,
}

impl<'a> Study<'a> {
    /// `questions` holds the job's goals and requirements.
    fn load(
        model: &Path,
        questions: Job,
        flags: &'a Evaluation,
        common: &Common,
        session: &mut Session,
    ) -> Fallible<Self> {
        let (constants, ranges) = separate_ranges(&common.constants);
        let mut job = Job {
            model: Some(text_of(model)?),
            dialect: common.dialect,
            observations: common.observations.iter().map(|path| text_of(path)).collect::<Fallible<_>>()?,
            constants,
            precision: Some(flags.precision),
            draws: Some(flags.samples),
            seed: common.seed,
            ..questions
        };
        let folder = model.parent().unwrap_or(Path::new(""));
        let problem = job.prepare(&mut session.sources, |name| files::read_ordinary(&folder.join(name)))?;
        // If nothing is drawn, runs with different seeds can share a journal.
        if !problem.model.constants.iter().any(|constant| matches!(constant.definition, Definition::Statistic(_))) {
            (job.seed, job.draws) = (0, None);
        }
        let space = Space::new(&problem.model, &job.constants, &ranges)?;
        Ok(Study { flags, job, problem, space })
    }

    /// Gives `work` the local evaluator, and the backend that the flags ask for.
    fn with_backend<T>(
        &self,
        commands: &[&Setting],
        session: &Session,
        work: impl FnOnce(&Evaluator<'_>, &dyn Backend) -> Fallible<T>,
    ) -> Fallible<T> {
        let (limits, values) = (&session.limits, self.problem.goals.len());
        let local = Evaluator::new(&self.problem, &session.sources, limits);
        let remote = self
            .flags
            .evaluator
            .as_ref()
            .map(|command| Remote::start(command, &self.job, values - commands.len(), limits))
            .transpose()?;
        let extended = Extended {
            inner: remote.as_ref().map_or(&local as &dyn Backend, |remote| remote),
            constants: &self.job.constants,
            extensions: commands
                .iter()
                .map(|command| external_objective(&command.value, limits))
                .collect::<Fallible<_>>()?,
        };
        let commands: Vec<String> = commands.iter().map(|command| command.value.clone()).collect();
        match &self.flags.journal {
            Some(path) => work(&local, &Journal::open(path, &fingerprint(&self.job, &commands), values, &extended)?),
            None => work(&local, &extended),
        }
    }

    fn columns(&self) -> Columns<'_> {
        Columns {
            space: &self.space,
            goals: &self.problem.goals,
            precision: self.problem.precision,
            draws: self.problem.draws,
        }
    }

    fn export(&self, rows: &[&Trial], session: &mut Session) -> Fallible<()> {
        match &self.flags.csv {
            Some(path) if path == Path::new("-") => {
                let mut bytes = Vec::new();
                let _ = self.columns().write_csv(rows, &mut bytes);
                session.text = String::from_utf8_lossy(&bytes).into_owned();
                Ok(())
            }
            Some(path) => session.write(path, |out| self.columns().write_csv(rows, out)),
            None => Ok(()),
        }
    }
}

pub(super) fn optimize(arguments: &Optimize, common: &Common, session: &mut Session) -> Fallible<()> {
    let Optimize { minimize, maximize, require, .. } = arguments;
    let questions =
        Job { minimize: minimize.clone(), maximize: maximize.clone(), require: require.clone(), ..Job::default() };
    let mut study = Study::load(&arguments.model, questions, &arguments.evaluation, common, session)?;
    let mut commands = Vec::new();
    for (sense, given) in
        [(Sense::Minimize, &arguments.minimize_command), (Sense::Maximize, &arguments.maximize_command)]
    {
        study.problem.goals.extend(given.iter().map(|command| Goal::external(&command.name, sense)));
        commands.extend(given);
    }
    let plan = Plan {
        algorithm: arguments.algorithm,
        estimation: arguments.estimator,
        evaluations: arguments.evaluations,
        population: arguments.population.map(usize::from),
        seed: common.seed,
    };
    let mut diagnostics = Vec::new();
    let optimum = study.with_backend(&commands, session, |local, backend| {
        let search =
            Search { space: &study.space, goals: &study.problem.goals, backend, local, limits: &session.limits };
        optimize::optimize(&search, &plan, &mut diagnostics)
    })?;
    session.diagnostics.extend(diagnostics);
    let front: Vec<&Trial> = optimum.front.iter().map(|&member| &optimum.trials[member]).collect();
    if common.json {
        session
            .fields
            .extend(optimum_as_json(&optimum, &study.columns()).map(|(field, value)| (field.to_owned(), value)));
    }
    session.text =
        if front.is_empty() { "No feasible design was found.\n".to_owned() } else { study.columns().as_text(&front) };
    session.text += &summary(&optimum);
    session.report(&study.problem.model, common, |report| report.add_front(&optimum, &study.columns()));
    study.export(&front, session)
}

pub(super) fn sweep(arguments: &Sweep, common: &Common, session: &mut Session) -> Fallible<()> {
    let mut properties = arguments.props.iter().map(|path| text_of(path)).collect::<Fallible<Vec<_>>>()?;
    properties.extend(property_arguments(&arguments.properties)?);
    let mut study =
        Study::load(&arguments.model, Job { properties, ..Job::default() }, &arguments.evaluation, common, session)?;
    study.space = study.space.with_points(arguments.points as usize);
    let mut trials = Vec::new();
    let (ended, warnings) = study.with_backend(&[], session, |local, backend| {
        Ok((sweep::sweep(&study.space, backend, &session.limits, &mut trials), local.warnings()))
    })?;
    session.diagnostics.extend(warnings.into_iter().chain(sweep::complaints(&trials)));
    if !trials.is_empty() {
        let rows: Vec<&Trial> = trials.iter().collect();
        if common.json {
            session.fields.insert(
                "rows".to_owned(),
                trials.iter().map(|trial| study.columns().as_json(trial, "values")).collect(),
            );
        } else {
            session.text = study.columns().as_text(&rows);
        }
        session.report(&study.problem.model, common, |report| report.add_sweep(&rows, &study.columns()));
        study.export(&rows, session)?;
    }
    ended
}
