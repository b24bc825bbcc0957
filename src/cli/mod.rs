//! The `samlc` command, for a program that carries it along. It reads flags, and prints or writes the
//! results.

mod allocator;
mod arguments;
mod causes;
mod commands;
mod designs;
mod export;

mod format;

mod memory;

mod progress;
mod questions;

mod console;
mod simulate;

pub use allocator::Allocator;

use crate::driver::{Session, on_workers};
use crate::limits::{Limits, Memory};
use crate::source::{Code, Diagnostic};
use arguments::Arguments;
use clap::{CommandFactory, Parser, Subcommand};
use console::Console;
use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

/// How long past its time limit, or Ctrl-C, work may take to notice, before it is left behind.
const GRACE: Duration = Duration::from_secs(1);

/// How often the clock and the memory are looked at.
const WATCH: Duration = Duration::from_millis(20);

/// The whole of the `samlc` binary.
pub fn run() -> ExitCode {
    ExitCode::from(run_with(std::env::args_os().collect()))
}

/// Runs a command line, whose first word names the program, and returns the exit status. It takes over
/// the process, with its standard streams and Ctrl-C, so call it once and then exit.
pub fn run_with(words: Vec<OsString>) -> u8 {
    allocator::grow_in_large_steps();
    let Arguments { command, mut common } =
        match Arguments::try_parse_from(command_first(words.clone())) {
            Ok(arguments) => arguments,
            Err(error) => return refuse(error, &words),
        };
    common.constants =
        common.written_constants.iter().flat_map(|constants| constants.0.clone()).collect();
    let as_json = common.json;
    let time_limit = common.time_limit;
    let max_memory = common.max_memory;
    allocator::prepare_for_exhaustion(as_json);
    let display = progress::Display::new();
    let cancelled = Arc::new(AtomicBool::new(false));
    if command.ends_with_what_it_has() {
        let flag = cancelled.clone();
        // Without the handler, Ctrl-C simply ends the process.
        let _ = ctrlc::set_handler(move || flag.store(true, Ordering::Relaxed));
    }
    let observer = display.as_ref().map(progress::Display::observer);
    let mut limits = Limits::new(common.max_states, time_limit, observer).cancelled_by(cancelled);
    let most_memory = max_memory.or_else(memory::default_limit);
    limits.memory = most_memory.map(|most| Memory { most, in_use: memory::used });
    let session = Session::new(Default::default(), common.constants.clone(), limits.clone());
    let session = Session { settings: common.settings(), ..session };
    let mut console = Console { session, words, ..Console::default() };
    // An editor keeps its server running all day, mostly idle.
    let pause = if matches!(command, arguments::Command::Lsp { .. }) { 25 * WATCH } else { WATCH };
    let (sender, receiver) = mpsc::channel();
    std::thread::spawn(move || {
        let ran = on_workers(common.threads.map(usize::from), || {
            commands::run(&command, &common, &mut console)
        });
        let errors = ran.flatten().err().into_iter().flat_map(|failure| failure.0);
        console.session.findings.diagnostics.extend(errors);
        let _ = sender.send(console);
    });
    let mut stopped: Option<Instant> = None;
    let finished = loop {
        stopped = stopped.or_else(|| limits.poll().is_err().then(Instant::now));
        let is_overdue = stopped.is_some_and(|stopped| stopped.elapsed() > GRACE);
        let diagnostics = match receiver.recv_timeout(pause) {
            Ok(console) => break console,
            Err(RecvTimeoutError::Timeout) if is_overdue => {
                limits.poll().err().map(|failure| failure.0).unwrap_or_default()
            }
            Err(RecvTimeoutError::Timeout) => Vec::from_iter(
                memory::exhaustion(max_memory).map(|error| limits.with_progress(error)),
            ),
            // The worker has panicked and said so. This is the status that Rust gives a panic.
            Err(RecvTimeoutError::Disconnected) => return 101,
        };
        if !diagnostics.is_empty() {
            break Console::failed(diagnostics);
        }
    };
    drop(display);
    finished.finish(as_json)
}

/// clap would drop a `--const` before the command in favour of one after it.
fn command_first(mut words: Vec<OsString>) -> Vec<OsString> {
    let is_command = |word: &OsString| {
        word.to_str().is_some_and(|word| word == "help" || arguments::Command::has_subcommand(word))
    };
    if let Some(position) = words.iter().skip(1).position(is_command) {
        words[1..=position + 1].rotate_right(1);
    }
    words
}

/// The error for the first flag that is spelled as PRISM spells it.
fn prism_flag(words: &[OsString]) -> Option<Diagnostic> {
    const OURS: [(&str, &str); 7] = [
        ("-const", "write `--const N=4`, or for an experiment `--const N=2:2:6`"),
        ("-prop", "write `--props FILE --prop NAME`, or `--prop NUMBER`"),
        ("-pf", "give the property as an argument: `samlc pctl MODEL 'P=? [F goal]'`"),
        ("-pctl", "give the property as an argument: `samlc pctl MODEL 'P=? [F goal]'`"),
        ("-exact", "write `--exact`"),
        ("-epsilon", "write `--precision`"),
        (
            "-param",
            "use `samlc param MODEL PROPERTY`, which keeps the open constants as parameters",
        ),
    ];
    let mut words = words.iter().take_while(|&word| word != "--");
    let (flag, help) = words.find_map(|word| OURS.into_iter().find(|(flag, _)| word == flag))?;
    Some(Code::Usage.error(format!("`{flag}` is a flag of PRISM")).help(help))
}

fn refuse(mut error: clap::Error, words: &[OsString]) -> u8 {
    if error.kind() == clap::error::ErrorKind::DisplayHelp {
        let again = arguments::tailored(Arguments::command())
            .try_get_matches_from(command_first(words.to_vec()));
        error = again.err().unwrap_or(error);
    }
    let wants_json = words.iter().take_while(|&word| word != "--").any(|word| word == "--json");
    if let Some(error) = prism_flag(words).filter(|_| error.use_stderr()) {
        return Console::failed(vec![error]).finish(wants_json);
    }
    if !wants_json || !error.use_stderr() {
        let _ = error.print();
        return error.exit_code() as u8;
    }
    let text = error.to_string();
    let paragraph = text.trim_start_matches("error: ").split("\n\n").next().unwrap_or_default();
    let message = paragraph.split_whitespace().collect::<Vec<_>>().join(" ");
    Console::failed(vec![Code::Usage.error(message)]).finish(true)
}
