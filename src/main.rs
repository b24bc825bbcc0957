//! The `samlc` command.

fn main() -> std::process::ExitCode {
    samlc::run_command_line()
}
