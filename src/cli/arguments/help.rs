//! Which of the common flags each command takes. All are parsed everywhere, so that they may stand
//! anywhere, but a command's help lists only its own.

const WITH_REPORTS: [&str; 9] =
    ["pctl", "param", "confidence", "uncertainty", "optimize", "sweep", "dcca", "fmea", "safety"];

/// `flag` is the name of a field of [`super::Common`], or of any other flag.
fn takes(command: &str, flag: &str) -> bool {
    let analyses = WITH_REPORTS.contains(&command);
    let reads_a_model = analyses || matches!(command, "check" | "simulate" | "export");
    match flag {
        "written_constants" => reads_a_model || command == "lsp",
        "observations" | "columns" | "top_event" | "with" => reads_a_model,
        "syntax" | "json" => reads_a_model || command == "fmt",
        "prop" => matches!(
            command,
            "pctl" | "param" | "confidence" | "uncertainty" | "sweep" | "simulate"
        ),
        "threads" | "time_limit" | "max_memory" => reads_a_model || command == "evaluate",
        "max_states" => (reads_a_model && command != "simulate") || command == "evaluate",
        "engine" | "reduce" | "assume_large" | "explain" => analyses || command == "check",
        "solver" => analyses && command != "param",
        "report" | "plot" => analyses,
        "seed" => matches!(command, "uncertainty" | "optimize" | "sweep" | "simulate" | "safety"),
        _ => true,
    }
}

/// The commands, each with the flags hidden that it has no use for.
pub(in crate::cli) fn tailored(mut whole: clap::Command) -> clap::Command {
    whole.build();
    whole.mut_subcommands(|command| {
        let name = command.get_name().to_owned();
        command.mut_args(
            |flag| if takes(&name, flag.get_id().as_str()) { flag } else { flag.hide(true) },
        )
    })
}
