//! Turns the flags of `optimize` and `sweep` into a study, and words the results.

use super::arguments::{self, Common, Optimize, POINTS, Pctl, STATISTIC_SAMPLES, Sweep};
use super::console::{Console, property_texts};
use crate::analysis::design::{Goal, Job, Trial};
use crate::analysis::optimize::Plan;
use crate::driver::export::as_text;
use crate::driver::files::text_of;
use crate::driver::{Evaluation, Files, Study};
use crate::ir::Sense;
use crate::output::design::summary;
use crate::output::json::{FrontRecord, RowsRecord};
use crate::source::{Code, Fallible};
use std::path::Path;

/// A journal or an evaluator knows only the whole job.
fn refuse_picks(common: &Common) -> Fallible<()> {
    if common.prop.is_empty() {
        return Ok(());
    }
    let error = Code::Usage.error("this command takes no `--prop`");
    Err(error.help("write the name of a JANI property in double quotes").into())
}

/// `questions` holds the job's goals and requirements.
fn load(
    model: &Path,
    questions: Job,
    flags: &arguments::Evaluation,
    common: &Common,
    console: &mut Console,
) -> Fallible<Study> {
    let job = Job {
        model: Some(text_of(model)?),
        dialect: common.dialect(),
        tree: common.reading(model),
        observations: console.observations(common)?,
        precision: Some(flags.precision),
        draws: Some(flags.samples),
        seed: common.seed,
        ..questions
    };
    Study::of_job(job, &mut console.session, &Files)
}

fn evaluation(flags: &arguments::Evaluation) -> Evaluation<'_> {
    let (journal, evaluator) = (flags.journal.as_deref(), flags.evaluator.as_deref());
    Evaluation { journal, evaluator, ..Evaluation::default() }
}

fn write_csv(
    study: &Study,
    rows: &[&Trial],
    flags: &arguments::Evaluation,
    console: &mut Console,
) -> Fallible<()> {
    let write = |out: &mut dyn std::io::Write| study.columns().write_csv(rows, out);
    match &flags.csv {
        Some(path) if path == Path::new("-") => console.text = as_text(write),
        Some(path) => console.write(path, write)?,
        None => {}
    }
    Ok(())
}

pub(super) fn optimize(
    arguments: &Optimize,
    common: &Common,
    console: &mut Console,
) -> Fallible<()> {
    let Optimize { minimize, maximize, require, evaluation: flags, .. } = arguments;
    refuse_picks(common)?;
    let [minimize, maximize, require] = [minimize, maximize, require].map(Clone::clone);
    let questions = Job { minimize, maximize, require, ..Job::default() };
    let mut study = load(&arguments.model, questions, flags, common, console)?;
    let mut evaluation = evaluation(flags);
    for (sense, given) in [
        (Sense::Minimize, &arguments.minimize_command),
        (Sense::Maximize, &arguments.maximize_command),
    ] {
        study
            .problem
            .goals
            .extend(given.iter().map(|command| Goal::external(&command.name, sense)));
        evaluation.commands.extend(given.iter().map(|command| command.value.clone()));
    }
    let plan = Plan {
        algorithm: arguments.algorithm,
        estimation: arguments.estimator,
        evaluations: arguments.evaluations,
        population: arguments.population.map(usize::from),
        seed: common.seed,
    };
    let optimum = study.optimize(&plan, evaluation, &mut console.session)?;
    let front: Vec<&Trial> = optimum.front.iter().map(|&member| &optimum.trials[member]).collect();
    if common.json {
        console.set_all(FrontRecord::new(&optimum, &study.problem.goals));
    }
    console.text = if front.is_empty() {
        "No feasible design was found.\n".to_owned()
    } else {
        study.columns().as_text(&front)
    };
    console.text += &summary(&optimum);
    write_csv(&study, &front, flags, console)
}

/// For `pctl` with a range, which PRISM calls an experiment.
pub(super) fn sweep_for(arguments: &Pctl, common: &Common, console: &mut Console) -> Fallible<()> {
    let Pctl { exact, assert, sil, trace, nominal, .. } = *arguments;
    if exact || assert || sil || trace || nominal || arguments.strategy.is_some() {
        let error = Code::Usage
            .error("with a range in `--const`, `pctl` runs a sweep, which gives only a table");
        return Err(error
            .help("give each constant one value, or leave out the flags that only `pctl` has")
            .into());
    }
    let evaluation = arguments::Evaluation {
        csv: None,
        journal: None,
        evaluator: None,
        precision: arguments.precision,
        samples: STATISTIC_SAMPLES,
    };
    let sweep = Sweep {
        model: arguments.model.clone(),
        properties: arguments.properties.clone(),
        props: arguments.props.clone(),
        points: POINTS,
        evaluation,
    };
    tabulate(&sweep, common, console)
}

pub(super) fn sweep(arguments: &Sweep, common: &Common, console: &mut Console) -> Fallible<()> {
    if arguments.evaluation.journal.is_some() || arguments.evaluation.evaluator.is_some() {
        refuse_picks(common)?;
    }
    tabulate(arguments, common, console)
}

/// By its name, or by its number from 1.
fn picked(goals: &[Goal], name: &str) -> Fallible<Goal> {
    let numbered = || goals.get(name.parse::<usize>().ok()?.checked_sub(1)?);
    let unknown = Code::UnknownName.error(format!("no property is named `{name}`"));
    let error = || unknown.suggest(name, goals.iter().map(|goal| &*goal.name));
    Ok(goals.iter().find(|goal| goal.name == name).or_else(numbered).ok_or_else(error)?.clone())
}

fn tabulate(arguments: &Sweep, common: &Common, console: &mut Console) -> Fallible<()> {
    let flags = &arguments.evaluation;
    let questions = Job {
        properties: property_texts(&arguments.props, &arguments.properties)?,
        ..Job::default()
    };
    let mut study = load(&arguments.model, questions, flags, common, console)?;
    if !common.prop.is_empty() {
        let goals = common.prop.iter().map(|name| picked(&study.problem.goals, name));
        study.problem.goals = goals.collect::<Fallible<_>>()?;
    }
    study.space = study.space.with_points(arguments.points as usize);
    let trials = study.sweep(evaluation(flags), &mut console.session)?;
    if trials.is_empty() {
        return Ok(());
    }
    let rows: Vec<&Trial> = trials.iter().collect();
    if common.json {
        console.set_all(RowsRecord::new(&trials, &study.problem.goals));
    } else {
        console.text = study.columns().as_text(&rows);
    }
    write_csv(&study, &rows, flags, console)
}
