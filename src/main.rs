//! The `samlc` command.

#[global_allocator]
static ALLOCATOR: samlc::cli::Allocator = samlc::cli::Allocator;

fn main() -> std::process::ExitCode {
    samlc::cli::run()
}
