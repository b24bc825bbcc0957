//! Questions about many designs, and what evaluates them: this process or another, with or without
//! a journal.

use super::journal::Journal;
use super::protocol::{Relay, Relayed, Remote, external_objective};
use super::{Loader, Session};
use crate::analysis::design::{
    Backend, Evaluator, Extended, Extension, Job, Problem, Space, Trial, separate_ranges,
};
use crate::analysis::optimize::{self, Optimum, Plan, Search};
use crate::analysis::sweep::{complaints, sweep};
use crate::ir::Definition;
use crate::output::design::Columns;
use crate::output::report::Subject;
use crate::source::Fallible;
use std::path::Path;

pub(crate) struct Study {
    /// What a journal is known by, and what another process is sent.
    job: Job,
    pub problem: Problem,
    pub space: Space,
}

/// The default evaluates in this process, and keeps no journal.
#[derive(Default)]
pub(crate) struct Evaluation<'a> {
    pub journal: Option<&'a Path>,
    /// A command that evaluates the designs.
    pub evaluator: Option<&'a str>,
    /// Code that has them evaluated.
    pub relay: Option<&'a Relay<'a>>,
    /// What computes the last goals of the problem: first commands, and then code.
    pub commands: Vec<String>,
    pub extensions: Vec<Extension<'a>>,
}

impl Study {
    /// The job gets the session's settings, and keeps the files that the model names.
    pub fn of_job(mut job: Job, session: &mut Session, loader: &dyn Loader) -> Fallible<Study> {
        let ranges;
        (job.constants, ranges) = separate_ranges(&session.constants);
        let model = job.model.as_ref().map_or("", |model| &model.name);
        let folder = Path::new(model).parent().unwrap_or(Path::new("")).to_owned();
        let problem = job.prepare(&mut session.sources, &session.constants, |name| {
            loader.read(&folder.join(name))
        })?;
        session.findings.add_once(&problem.warnings);
        // If nothing is drawn, runs with different seeds can share a journal.
        if !problem
            .model
            .constants
            .iter()
            .any(|constant| matches!(constant.definition, Definition::Statistic(_)))
        {
            job.seed = 0;
            job.draws = None;
        }
        Ok(Study { space: Space::new(&problem.model, &job.constants, &ranges)?, job, problem })
    }

    pub fn optimize(
        &self,
        plan: &Plan,
        evaluation: Evaluation<'_>,
        session: &mut Session,
    ) -> Fallible<Optimum> {
        let mut diagnostics = Vec::new();
        let optimum = self.with_backend(evaluation, session, |local, backend| {
            let goals = &self.problem.goals;
            let search =
                Search { space: &self.space, goals, backend, local, limits: &session.limits };
            optimize::optimize(&search, plan, &mut diagnostics)
        })?;
        session.findings.diagnostics.extend(diagnostics);
        if let Some(report) = &mut session.report {
            let Problem { model, named, .. } = &self.problem;
            let subject = Subject::new(model, named.clone(), &session.constants, &session.sources);
            report.engines.extend(session.limits.engines_used());
            report.add_front(&subject, &optimum, &self.columns(), &self.problem.requirements);
        }
        Ok(optimum)
    }

    /// A sweep that fails midway gives what it has finished, and its error becomes a finding.
    pub fn sweep(&self, evaluation: Evaluation<'_>, session: &mut Session) -> Fallible<Vec<Trial>> {
        let mut trials = Vec::new();
        let (ended, warnings) = self.with_backend(evaluation, session, |local, backend| {
            Ok((sweep(&self.space, backend, &session.limits, &mut trials), local.warnings()))
        })?;
        session.findings.diagnostics.extend(warnings.into_iter().chain(complaints(&trials)));
        session.findings.noted(ended);
        if let Some(report) = session.report.as_mut().filter(|_| !trials.is_empty()) {
            let Problem { model, named, .. } = &self.problem;
            let subject = Subject::new(model, named.clone(), &session.constants, &session.sources);
            report.engines.extend(session.limits.engines_used());
            report.add_sweep(&subject, &Vec::from_iter(&trials), &self.columns());
        }
        Ok(trials)
    }

    pub fn columns(&self) -> Columns<'_> {
        let Problem { goals, precision, draws, .. } = &self.problem;
        Columns { space: &self.space, goals, precision: *precision, draws: *draws }
    }

    /// Gives `work` the local evaluator, and the backend that the evaluation asks for.
    fn with_backend<T>(
        &self,
        Evaluation { journal, evaluator, relay, commands, extensions }: Evaluation<'_>,
        session: &Session,
        work: impl FnOnce(&Evaluator<'_>, &dyn Backend) -> Fallible<T>,
    ) -> Fallible<T> {
        let limits = &session.limits;
        let values = self.problem.goals.len();
        let local = Evaluator::new(&self.problem, &session.sources, session.settings, limits);
        let from_the_model = values - commands.len() - extensions.len();
        let remote = evaluator
            .map(|command| Remote::start(command, &self.job, from_the_model, session))
            .transpose()?;
        let relayed = relay.map(|relay| Relayed::new(relay, &self.job, from_the_model, session));
        let mut all: Vec<Extension<'_>> = commands
            .iter()
            .map(|command| external_objective(command, limits))
            .collect::<Fallible<_>>()?;
        extensions.into_iter().for_each(|extension| all.push(extension));
        let extended = Extended {
            inner: match (&remote, &relayed) {
                (Some(remote), _) => remote,
                (_, Some(relayed)) => relayed,
                _ => &local,
            },
            constants: &self.problem.constants,
            extensions: all,
        };
        match journal {
            Some(path) => {
                work(&local, &Journal::open(path, &self.job, &commands, values, &extended)?)
            }
            None => work(&local, &extended),
        }
    }
}
