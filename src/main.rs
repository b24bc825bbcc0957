//! The `samlc` command.

#[global_allocator]
static ALLOCATOR: samlc::cli::Allocator = samlc::cli::Allocator;

fn main() -> std::process::ExitCode {
    // A release aborts at a panic. It should end with the status that unwinding gives.
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        report(panic);
        std::process::exit(101);
    }));
    samlc::cli::run()
}
