//! Runs each command's analysis, and words its results.

use super::arguments::{Check, Command, Common, Pctl};
use super::session::Session;
use crate::analysis::{self, Summary};
use crate::output::{json, text};
use crate::solve::Accuracy;
use crate::source::Fallible;

pub(super) fn run(command: &Command, common: &Common, session: &mut Session) -> Fallible<()> {
    match command {
        Command::Check(arguments) => check(arguments, common, session),
        Command::Pctl(arguments) => pctl(arguments, common, session),
    }
}

fn check(arguments: &Check, common: &Common, session: &mut Session) -> Fallible<()> {
    let program = session.load(&arguments.model, common)?;
    let mut summary = Summary::default();
    let checked =
        analysis::check(&program.model, &common.constants, &session.limits, &mut summary, &mut session.diagnostics);
    session.fields.insert("model".to_owned(), json::model(&summary));
    checked?;
    let scope = if summary.size.is_some() { "no errors" } else { "no errors in the text; states not explored" };
    session.text = format!("{}: {} ({scope})\n", arguments.model.display(), text::model(&summary));
    Ok(())
}

fn pctl(arguments: &Pctl, common: &Common, session: &mut Session) -> Fallible<()> {
    let mut program = session.load(&arguments.model, common)?;
    let properties = session.properties(&mut program, &arguments.props, &arguments.properties)?;
    let accuracy = if arguments.exact { Accuracy::Exact } else { Accuracy::Relative(arguments.precision) };
    let mut summary = Summary::default();
    let results = analysis::pctl(
        &program.model,
        properties,
        &common.constants,
        accuracy,
        &session.limits,
        &mut summary,
        &mut session.diagnostics,
    );
    session.fields.insert("model".to_owned(), json::model(&summary));
    let results = results?;
    session
        .fields
        .insert("results".to_owned(), results.iter().map(|checked| json::result(checked, accuracy)).collect());
    session.text = results.iter().map(|checked| text::result(checked, accuracy)).collect();
    session.assertion_failed = arguments.assert && results.iter().any(analysis::Checked::is_unproven);
    Ok(())
}
