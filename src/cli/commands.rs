//! Hands each command to the code that runs it.

use super::arguments::{Arguments, Command, Common, Dcca, Fmea, Optimize, Safety, Sweep, tailored};
use super::console::Console;
use crate::driver::files::is_same;
use crate::source::{Code, Diagnostic, Fallible};
use clap::CommandFactory;

impl Command {
    /// Whether Ctrl-C should stop it as a time limit does. The others wait for input, or are quick.
    pub(super) fn ends_with_what_it_has(&self) -> bool {
        match self {
            Command::Simulate(arguments) => !arguments.interactive,
            Command::Lsp { .. }
            | Command::Evaluate
            | Command::Fmt(_)
            | Command::Completions { .. }
            | Command::Export(_) => false,
            _ => true,
        }
    }
}

pub(super) fn run(command: &Command, common: &Common, console: &mut Console) -> Fallible<()> {
    if common.report.is_some() || common.plot.is_some() {
        use Command::{Check, Completions, Evaluate, Export, Fmt, Lsp, Simulate};
        if matches!(
            command,
            Check(_)
                | Simulate(_)
                | Export(_)
                | Fmt(_)
                | Lsp { .. }
                | Completions { .. }
                | Evaluate
        ) {
            let error = Code::Usage.error("this command has no report and no picture");
            return Err(error.note("`pctl`, `param`, `confidence`, `uncertainty`, `optimize`, `sweep`, `dcca`, `fmea` and `safety` have").into());
        }
        console.session.report = Some(Default::default());
    }
    refuse_shared_outputs(command, common)?;
    refuse_unused_values(command, common, &mut console.session.findings.diagnostics)?;
    let errors = dispatch(command, common, console).err().into_iter().flat_map(|failure| failure.0);
    console.session.findings.diagnostics.extend(errors);
    console.write_report(common)
}

/// The second would replace the first, so this is refused before any work is done.
fn refuse_shared_outputs(command: &Command, common: &Common) -> Fallible<()> {
    let mut outputs = vec![("--report", &common.report), ("--plot", &common.plot)];
    match command {
        Command::Pctl(pctl) => outputs.push(("--strategy", &pctl.strategy)),
        Command::Uncertainty(uncertainty) => outputs.push(("--csv", &uncertainty.csv)),
        Command::Dcca(Dcca { search, .. })
        | Command::Fmea(Fmea { search, .. })
        | Command::Safety(Safety { search, .. }) => outputs.push(("--csv", &search.csv)),
        Command::Optimize(Optimize { evaluation, .. })
        | Command::Sweep(Sweep { evaluation, .. }) => {
            outputs.extend([("--csv", &evaluation.csv), ("--journal", &evaluation.journal)])
        }
        _ => {}
    }
    let outputs = outputs.into_iter().filter_map(|(flag, path)| Some((flag, path.as_ref()?)));
    let outputs = Vec::from_iter(outputs);
    for (index, (flag, path)) in outputs.iter().enumerate() {
        if let Some((first, _)) = outputs[..index].iter().find(|(_, other)| is_same(path, other)) {
            let message = format!("`{first}` and `{flag}` both name `{}`", path.display());
            let error = Code::Usage.error(message);
            return Err(error.help("give each its own file").into());
        }
    }
    Ok(())
}

/// The flags for values are common to all commands, but some have no use for them.
fn refuse_unused_values(
    command: &Command,
    common: &Common,
    diagnostics: &mut Vec<Diagnostic>,
) -> Fallible<()> {
    let has_values = !common.constants.is_empty() || !common.observations.is_empty();
    match command {
        Command::Evaluate if has_values => {
            let error =
                Code::Usage.error("`evaluate` takes all constants and observations from its job");
            return Err(error.help("give them to `optimize` or `sweep`").into());
        }
        Command::Lsp { .. } if !common.observations.is_empty() => {
            return Err(Code::Usage.error("the language server reads no observations").into());
        }
        Command::Fmt(_) | Command::Completions { .. } if has_values => {
            diagnostics.push(
                Code::Ignored.warning("this command has no use for constants or observations"),
            );
        }
        _ => {}
    }
    Ok(())
}

fn dispatch(command: &Command, common: &Common, console: &mut Console) -> Fallible<()> {
    match command {
        Command::Check(arguments) => super::questions::check(arguments, common, console),
        Command::Pctl(arguments) => super::questions::pctl(arguments, common, console),
        Command::Param(arguments) => super::questions::param(arguments, common, console),
        Command::Uncertainty(arguments) => {
            super::questions::uncertainty(arguments, common, console)
        }
        Command::Confidence(arguments) => super::questions::confidence(arguments, common, console),
        Command::Optimize(arguments) => super::designs::optimize(arguments, common, console),
        Command::Sweep(arguments) => super::designs::sweep(arguments, common, console),
        Command::Dcca(arguments) => super::causes::dcca(arguments, common, console),
        Command::Fmea(arguments) => super::causes::fmea(arguments, common, console),
        Command::Safety(arguments) => super::causes::safety(arguments, common, console),
        Command::Simulate(arguments) => super::simulate::simulate(arguments, common, console),
        Command::Export(arguments) => super::export::export(arguments, common, console),
        Command::Fmt(arguments) => super::format::format(arguments, common, console),
        Command::Lsp { .. } => crate::lsp::serve(&common.constants),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            let command = &mut tailored(Arguments::command());
            clap_complete::generate(*shell, command, "samlc", &mut script);
            console.text = String::from_utf8_lossy(&script).into_owned();
            Ok(())
        }
        Command::Evaluate => crate::driver::serve_evaluations(&mut console.session),
    }
}
