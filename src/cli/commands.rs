//! Runs each command's analysis, and words its results.

use super::arguments::{Check, Command, Common, Confidence, Dcca, Param, Pctl, Uncertainty};
use super::session::Session;
use crate::analysis::{self, Parameters, Summary};
use crate::output::{self, dot, emit, formula, json, text};
use crate::passes::Bindings;
use crate::solve::Accuracy;
use crate::solve::parametric::Alpha;
use crate::source::{Code, Diagnostic, Fallible};

pub(super) fn run(command: &Command, common: &Common, session: &mut Session) -> Fallible<()> {
    if common.report.is_some() || common.plot.is_some() {
        use Command::{Confidence, Dcca, Optimize, Param, Pctl, Sweep, Uncertainty};
        if !matches!(command, Pctl(_) | Param(_) | Confidence(_) | Uncertainty(_) | Optimize(_) | Sweep(_) | Dcca(_)) {
            let error = Diagnostic::error(Code::Usage, "this command has no report and no picture");
            return Err(error
                .note("`pctl`, `param`, `confidence`, `uncertainty`, `optimize`, `sweep` and `dcca` have")
                .into());
        }
        session.report = Some(Default::default());
    }
    refuse_unused_values(command, common, &mut session.diagnostics)?;
    let errors = dispatch(command, common, session).err().into_iter().flat_map(|failure| failure.0);
    session.diagnostics.extend(errors);
    session.write_report(common)
}

/// The flags for values are common to all commands, but some have no use for them.
fn refuse_unused_values(command: &Command, common: &Common, diagnostics: &mut Vec<Diagnostic>) -> Fallible<()> {
    let has_values = !common.constants.is_empty() || !common.observations.is_empty();
    match command {
        Command::Evaluate if has_values => {
            let error = Diagnostic::error(Code::Usage, "`evaluate` takes all constants and observations from its job");
            return Err(error.help("give them to `optimize` or `sweep`").into());
        }
        Command::Lsp { .. } if !common.observations.is_empty() => {
            return Err(Diagnostic::error(Code::Usage, "the language server reads no observations").into());
        }
        Command::Fmt(_) | Command::Completions { .. } if has_values => {
            diagnostics
                .push(Diagnostic::warning(Code::Ignored, "this command has no use for constants or observations"));
        }
        _ => {}
    }
    Ok(())
}

fn dispatch(command: &Command, common: &Common, session: &mut Session) -> Fallible<()> {
    match command {
        Command::Check(arguments) => check(arguments, common, session),
        Command::Pctl(arguments) => pctl(arguments, common, session),
        Command::Param(arguments) => param(arguments, common, session),
        Command::Uncertainty(arguments) => uncertainty(arguments, common, session),
        Command::Confidence(arguments) => confidence(arguments, common, session),
        Command::Optimize(arguments) => super::designs::optimize(arguments, common, session),
        Command::Sweep(arguments) => super::designs::sweep(arguments, common, session),
        Command::Dcca(arguments) => dcca(arguments, common, session),
        Command::Simulate(arguments) => super::simulate::simulate(arguments, common, session),
        Command::Export(arguments) => super::export::export(arguments, common, session),
        Command::Fmt(arguments) => super::format::format(arguments, common, session),
        Command::Lsp { .. } => crate::lsp::serve(&common.constants),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(
                *shell,
                &mut <super::Arguments as clap::CommandFactory>::command(),
                "samlc",
                &mut script,
            );
            session.text = String::from_utf8_lossy(&script).into_owned();
            Ok(())
        }
        Command::Evaluate => super::protocol::serve(session),
    }
}

fn check(arguments: &Check, common: &Common, session: &mut Session) -> Fallible<()> {
    let mut program = session.load(&arguments.model, common)?;
    if !arguments.props.is_empty() {
        session.properties(&mut program, &arguments.props, &[])?;
    }
    session.observe(&mut program.model, common)?;
    let mut summary = Summary::default();
    let checked = analysis::check(
        &program.model,
        &session.sources,
        &common.constants,
        &session.limits,
        &mut summary,
        &mut session.diagnostics,
    );
    session.fields.insert("model".to_owned(), json::model(&summary));
    checked?;
    session.diagnostics.splice(0..0, program.unused(&session.sources));
    let scope = if summary.size.is_some() { "no errors" } else { "no errors in the text; states not explored" };
    session.text = format!("{}: {} ({scope})\n", arguments.model.display(), text::model(&summary));
    Ok(())
}

fn pctl(arguments: &Pctl, common: &Common, session: &mut Session) -> Fallible<()> {
    let mut program = session.load(&arguments.model, common)?;
    let properties = session.properties(&mut program, &arguments.props, &arguments.properties)?;
    session.observe(&mut program.model, common)?;
    let accuracy = if arguments.exact { Accuracy::Exact } else { Accuracy::Relative(arguments.precision) };
    if properties.len() > 1 && arguments.strategy.is_some() {
        return Err(Diagnostic::error(Code::Usage, "`--strategy` takes one property").into());
    }
    if arguments.nominal {
        program.model.remove_failure_modes();
    }
    let (mut summary, names) = (Summary::default(), &program.model.names);
    let results = analysis::pctl(
        &program.model,
        properties,
        &common.constants,
        analysis::Inquiry {
            accuracy,
            trace: arguments.trace,
            strategy: arguments.strategy.is_some(),
            curve: session.report.is_some(),
        },
        &session.limits,
        &mut summary,
        &mut session.diagnostics,
    );
    session.fields.insert("model".to_owned(), json::model(&summary));
    let results = results?;
    session
        .fields
        .insert("results".to_owned(), results.iter().map(|checked| json::result(checked, accuracy, names)).collect());
    session.text = results.iter().map(|checked| text::result(checked, accuracy, names)).collect();
    session.report(&program.model, common, |report| {
        let bindings = Bindings::new(&program.model, &common.constants).ok();
        let time_step =
            bindings.zip(program.model.time_step.as_ref()).and_then(|(bindings, step)| bindings.apply(step).as_real());
        report.add_answers(&results, accuracy, names, time_step.map(|seconds| seconds.to_f64()));
    });
    session.assertion_failed = arguments.assert && results.iter().any(analysis::Checked::is_unproven);
    if let (Some(path), Some(strategy)) = (&arguments.strategy, &results[0].strategy) {
        session.write(path, |out| output::runs::write_strategy(strategy, names, &session.sources, out))?;
    }
    Ok(())
}

fn dcca(arguments: &Dcca, common: &Common, session: &mut Session) -> Fallible<()> {
    let mut program = session.load(&arguments.model, common)?;
    let hazards = session.properties(&mut program, &[], std::slice::from_ref(&arguments.hazard))?;
    let [hazard] = &hazards[..] else { return Err(Diagnostic::error(Code::Usage, "expected one hazard").into()) };
    let within = arguments
        .within
        .as_ref()
        .map(|bound| program.add_bound(&mut session.sources, "<within>", bound))
        .transpose()?;
    session.observe(&mut program.model, common)?;
    let question = analysis::dcca::Question {
        settings: &common.constants,
        hazard: &hazard.value,
        within: within.unwrap_or_default(),
        max_order: arguments.max_order,
    };
    let (mut summary, names) = (Summary::default(), &program.model.names);
    let causes =
        analysis::dcca::dcca(&program.model, &question, &session.limits, &mut summary, &mut session.diagnostics);
    session.fields.insert("model".to_owned(), json::model(&summary));
    let causes = causes?;
    let horizon = match &arguments.within {
        None => "ever occurring".to_owned(),
        Some(steps) if steps.parse::<u64>().is_ok() => format!("within {steps} steps"),
        Some(time) => format!("within {time}"),
    };
    session.report(&program.model, common, |report| report.add_causes(&causes, &horizon, arguments.traces, names));
    if common.json {
        session.fields.extend(output::causes::as_json(&causes, names).map(|(field, value)| (field.to_owned(), value)));
    } else {
        session.text = output::causes::as_text(&causes, &horizon, arguments.traces, names);
    }
    Ok(())
}

fn param(arguments: &Param, common: &Common, session: &mut Session) -> Fallible<()> {
    let (model, properties) = session.subject(&arguments.subject, common)?;
    if properties.len() > 1 && (arguments.emit.is_some() || arguments.dot) {
        return Err(Diagnostic::error(Code::Usage, "`--emit` and `--dot` take one property").into());
    }
    let model = &model;
    let parameters = &match arguments.open_all {
        true => Parameters::all(model),
        false => Parameters::named(model, &arguments.at, &arguments.open)?,
    };
    let wanted = analysis::Wanted {
        parameters,
        alpha: arguments.alpha.map_or(Alpha::Automatic, Alpha::Fixed),
        most_gates: arguments.max_operations,
    };
    if !arguments.at.is_empty() && !common.json && (arguments.emit.is_some() || arguments.dot) {
        let warning =
            Diagnostic::warning(Code::Ignored, "the value at the point is not shown beside code or a drawing");
        session.diagnostics.push(warning.help("`--json` has both; to fix a constant in the formula, use `--const`"));
    }
    let accuracy = if arguments.exact { Accuracy::Exact } else { Accuracy::Relative(analysis::POINT_PRECISION) };
    let point = analysis::Point {
        settings: &common.constants,
        parameters,
        at: &arguments.at,
        exact: arguments.exact,
        gradient: arguments.gradient || session.report.is_some(),
    };
    for property in properties {
        let mut summary = Summary::default();
        let derived = analysis::param(
            model,
            &property.value,
            &common.constants,
            &wanted,
            &session.limits,
            &mut summary,
            &mut session.diagnostics,
        );
        session.fields.insert("model".to_owned(), json::model(&summary));
        let mut derivation = derived?;
        let has_point = !arguments.at.is_empty()
            || derivation.form.circuit.as_constant(derivation.form.output).is_some() && common.json;
        let evaluation = has_point
            .then(|| analysis::evaluate(model, &mut derivation.form, &point, &mut session.diagnostics))
            .transpose()?;
        let as_text = || formula::as_text(&derivation, &property.text, evaluation.as_ref(), accuracy);
        session.report(model, common, |report| {
            let texts = evaluation.iter().map(|_| as_text()).chain([formula::as_text(
                &derivation,
                &property.text,
                None,
                accuracy,
            )]);
            report.add_formula(texts.collect(), &arguments.at, evaluation.as_ref(), &model.names);
        });
        let drawing = arguments.dot.then(|| dot::fragments(&derivation));
        let code = arguments
            .emit
            .map(|language| emit::emit(&derivation.form, &model.names, &property.text, language))
            .or(drawing);
        if common.json {
            let mut result = formula::as_json(&derivation, &property.text, evaluation.as_ref(), accuracy);
            code.into_iter().for_each(|code| result["code"] = code.into());
            session.add_result(result);
        } else {
            session.text += &code.unwrap_or_else(as_text);
        }
    }
    Ok(())
}

fn confidence(arguments: &Confidence, common: &Common, session: &mut Session) -> Fallible<()> {
    let (model, properties) = session.subject(&arguments.subject, common)?;
    // The picture shows how the interval grows with the level.
    let ladder = [0.8, 0.9, 0.95, 0.99, 0.999]
        .into_iter()
        .filter(|level| session.report.is_some() && !arguments.level.contains(level));
    let levels: Vec<f64> = arguments.level.iter().copied().chain(ladder).collect();
    let question = analysis::confidence::Question {
        settings: &common.constants,
        levels: &levels,
        method: arguments.method,
        split: arguments.split,
        most_gates: arguments.max_operations,
    };
    for property in properties {
        let mut summary = Summary::default();
        let results = analysis::confidence::confidence(
            &model,
            &property,
            &question,
            &session.limits,
            &mut summary,
            &mut session.diagnostics,
        );
        session.fields.insert("model".to_owned(), json::model(&summary));
        let ladder = results?;
        let results = &ladder[..arguments.level.len()];
        results
            .iter()
            .for_each(|result| session.add_result(output::confidence::as_json(result, &property.text, &model)));
        let text = output::confidence::as_text(results, &property.text, &model);
        session.text += &text;
        session.report(&model, common, |report| report.add_confidence(text, &property.text, &ladder, arguments.method));
    }
    Ok(())
}

fn uncertainty(arguments: &Uncertainty, common: &Common, session: &mut Session) -> Fallible<()> {
    let (model, properties) = session.subject(&arguments.subject, common)?;
    if properties.len() > 1 && arguments.csv.is_some() {
        return Err(Diagnostic::error(Code::Usage, "`--csv` takes one property").into());
    }
    let experiment = analysis::uncertainty::Experiment {
        settings: &common.constants,
        percents: &arguments.percentile,
        level: arguments.level,
        tolerance: arguments.tolerance,
        rule: arguments.stop,
        samples: arguments.samples,
        most_samples: arguments.max_samples,
        seed: common.seed,
        wants_shares: true,
    };
    for property in properties {
        let mut summary = Summary::default();
        let spread = analysis::uncertainty::uncertainty(
            &model,
            &property,
            &experiment,
            &session.limits,
            &mut summary,
            &mut session.diagnostics,
        );
        session.fields.insert("model".to_owned(), json::model(&summary));
        let spread = spread?;
        if common.json {
            session.add_result(output::uncertainty::as_json(&spread, &property.text, arguments.level, &model.names));
        } else {
            session.text += &output::uncertainty::as_text(&spread, &property.text, arguments.level, &model.names);
        }
        session.report(&model, common, |report| report.add_spread(&spread, &property.text, &experiment, &model.names));
        if let Some(path) = &arguments.csv {
            session.write(path, |out| output::uncertainty::write_csv(&spread, &model.names, out))?;
        }
    }
    Ok(())
}
