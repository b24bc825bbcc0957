//! Turns the flags of the commands about one instance into requests, and words the results.

use super::arguments::{Check, Common, Confidence, Param, Pctl, Uncertainty};
use super::console::Console;
use crate::analysis::design::separate_ranges;
use crate::analysis::param::{Parameters, Point, Wanted};
use crate::analysis::uncertainty::Experiment;
use crate::analysis::{Checked, Inquiry, confidence};
use crate::check::Accuracy;
use crate::check::closed_form::Alpha;
use crate::driver::{Analysis, requests};
use crate::output::{self, dot, emit, formula, text};
use crate::source::{Code, Fallible};

fn usage(message: &str) -> Fallible<()> {
    Err(Code::Usage.error(message).into())
}

pub(super) fn check(arguments: &Check, common: &Common, console: &mut Console) -> Fallible<()> {
    let (mut program, _) = console.load(&arguments.model, &arguments.props, &[], common)?;
    if arguments.nominal {
        program.model.remove_failure_modes();
    }
    let summary = console.ask(&program, &requests::Check { max_order: arguments.max_order })?;
    let scope = match (summary.size, summary.outside, arguments.max_order) {
        _ if summary.is_proved => "no errors, by a proof on sets of states".to_owned(),
        (None, ..) => "no errors in the text; states not explored".to_owned(),
        (_, Some(_), _) => "no errors in these, the likeliest of its states".to_owned(),
        (_, _, Some(order)) => format!("no errors with up to {order} failure modes at once"),
        _ => "no errors".to_owned(),
    };
    console.text = format!("{}: {} ({scope})\n", arguments.model.display(), text::model(&summary));
    Ok(())
}

pub(super) fn pctl(arguments: &Pctl, common: &Common, console: &mut Console) -> Fallible<()> {
    if !separate_ranges(&common.constants).1.is_empty() {
        return super::designs::sweep_for(arguments, common, console);
    }
    console.is_lenient = true;
    console.session.settings.gap = arguments.gap;
    let (mut program, mut properties) =
        console.load(&arguments.model, &arguments.props, &arguments.properties, common)?;
    if properties.is_empty() {
        properties = program.pick(&program.stored_names(), &[], true)?;
    }
    if properties.is_empty() {
        return usage("there is no property: give one, or `--props FILE`");
    }
    if properties.len() > 1 && arguments.strategy.is_some() {
        return usage("`--strategy` takes one property");
    }
    if arguments.nominal {
        program.model.remove_failure_modes();
    }
    let model = &program.model;
    let accuracy =
        if arguments.exact { Accuracy::Exact } else { Accuracy::Relative(arguments.precision) };
    let inquiry = Inquiry {
        accuracy,
        trace: arguments.trace,
        strategy: arguments.strategy.is_some(),
        curve: console.session.report.is_some(),
        band: arguments.sil,
    };
    let request = requests::Pctl { properties, inquiry };
    let results = console.ask(&program, &request)?;
    console.add_results(request.record(&results, model));
    console.text =
        results.iter().map(|checked| text::result(checked, accuracy, &model.names)).collect();
    console.text += text::units(&results, model);
    console.assertion_failed = arguments.assert && results.iter().any(Checked::is_unproven);
    if let (Some(path), Some(strategy)) = (&arguments.strategy, &results[0].strategy) {
        console.write(path, |out| {
            output::runs::write_strategy(strategy, &model.names, &console.session.sources, out)
        })?;
    }
    Ok(())
}

pub(super) fn param(arguments: &Param, common: &Common, console: &mut Console) -> Fallible<()> {
    let (program, properties) = console.subject(&arguments.subject, common)?;
    let model = &program.model;
    let shows_code = arguments.emit.is_some() || arguments.dot;
    if properties.len() > 1 && shows_code {
        return usage("`--emit` and `--dot` take one property");
    }
    let parameters = match arguments.open_all {
        true => Parameters::all(model),
        false => Parameters::named(model, &arguments.at, &arguments.open)?,
    };
    if !arguments.at.is_empty() && !common.json && shows_code {
        let warning =
            Code::Ignored.warning("the value at the point is not shown beside code or a drawing");
        console.session.findings.add(
            warning.help("`--json` has both; to fix a constant in the formula, use `--const`"),
        );
    }
    for property in properties {
        let alpha = arguments.alpha.map_or(Alpha::Automatic, Alpha::Fixed);
        let gradient = arguments.gradient || console.session.report.is_some();
        let request = requests::Param {
            property,
            wanted: Wanted {
                parameters: parameters.clone(),
                alpha,
                most_gates: arguments.max_operations,
                draws: arguments.dot,
            },
            point: Point {
                at: arguments.at.clone(),
                exact: arguments.exact,
                gradient,
                of_a_number: common.json,
            },
        };
        let mut found = console.ask(&program, &request)?;
        let derivation = &found.derivation;
        let evaluation = found.evaluation.as_ref();
        let as_text = |evaluation| {
            formula::as_text(derivation, &request.property.text, evaluation, request.accuracy())
        };
        let source = arguments.emit.map(|language| {
            emit::emit(&derivation.form, &model.names, &request.property.text, language)
        });
        let code = source.or_else(|| arguments.dot.then(|| dot::fragments(derivation)));
        if common.json {
            found.code = code;
            console.add_results(request.record(&found, model));
        } else {
            console.text += &code.unwrap_or_else(|| as_text(evaluation));
        }
    }
    Ok(())
}

pub(super) fn confidence(
    arguments: &Confidence,
    common: &Common,
    console: &mut Console,
) -> Fallible<()> {
    let (program, properties) = console.subject(&arguments.subject, common)?;
    let model = &program.model;
    for property in properties {
        let question = confidence::Question {
            levels: arguments.level.clone(),
            method: arguments.method,
            split: arguments.split,
            most_gates: arguments.max_operations,
        };
        let request = requests::Confidence { property, question };
        let results = console.ask(&program, &request)?;
        let asked = &results[..arguments.level.len()];
        console.text += &output::confidence::as_text(asked, &request.property.text, model);
        console.add_results(request.record(&results, model));
    }
    Ok(())
}

pub(super) fn uncertainty(
    arguments: &Uncertainty,
    common: &Common,
    console: &mut Console,
) -> Fallible<()> {
    let (program, properties) = console.subject(&arguments.subject, common)?;
    let model = &program.model;
    if properties.len() > 1 && arguments.csv.is_some() {
        return usage("`--csv` takes one property");
    }
    // The usual fifth is the optimistic end of a failure probability, so it is not shown alone.
    let (percents, further) = match &arguments.percentile[..] {
        [] => (vec![5.0], vec![50.0, 95.0]),
        given => (given.to_vec(), Vec::new()),
    };
    for property in properties {
        let experiment = Experiment {
            tolerance: arguments.tolerance,
            rule: arguments.stop,
            precision: arguments.precision,
            samples: arguments.samples,
            most_samples: arguments.max_samples,
            further: further.clone(),
            ..Experiment::new(percents.clone(), arguments.level, common.seed)
        };
        let request = requests::Uncertainty { property, experiment };
        let spread = console.ask(&program, &request)?;
        let property = &request.property.text;
        if common.json {
            console.add_results(request.record(&spread, model));
        } else {
            console.text +=
                &output::uncertainty::as_text(&spread, property, arguments.level, &model.names);
        }
        if let Some(path) = &arguments.csv {
            console
                .write(path, |out| output::uncertainty::write_csv(&spread, &model.names, out))?;
        }
    }
    Ok(())
}
