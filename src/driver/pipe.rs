//! Another program that exchanges lines of JSON with this one.

use crate::limits::Limits;
use crate::source::{Code, Failure, Fallible};
use serde_json::Value;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(50);
/// How long the program may take to end by itself once its input has.
const FAREWELL: Duration = Duration::from_secs(5);

/// Each direction has its own thread, so that neither side can block the other with a full pipe.
pub(crate) struct Pipe {
    command: String,
    child: Child,
    requests: Option<Sender<String>>,
    replies: Receiver<String>,
    has_failed: bool,
}

#[cfg(not(windows))]
fn shell(command: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args(["-c", command]);
    shell
}

/// `cmd` does not undo the escapes that `arg` puts before quotes. With `/S` it strips the outer
/// pair and keeps the rest.
#[cfg(windows)]
fn shell(command: &str) -> Command {
    use std::os::windows::process::CommandExt;
    let mut shell = Command::new("cmd");
    shell.args(["/S", "/C"]).raw_arg(format!("\"{command}\""));
    shell
}

impl Pipe {
    pub fn start(command: &str) -> Fallible<Pipe> {
        let spawned = shell(command).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut child = spawned.map_err(|error| {
            Code::BadCommand.error(format!("cannot start `{command}`: {error}"))
        })?;
        let (requests, outgoing) = mpsc::channel::<String>();
        let (incoming, replies) = mpsc::channel();
        if let (Some(mut input), Some(output)) = (child.stdin.take(), child.stdout.take()) {
            std::thread::spawn(move || {
                outgoing.iter().try_for_each(|line| input.write_all(line.as_bytes()))
            });
            let mut lines = BufReader::new(output).lines().map_while(Result::ok);
            std::thread::spawn(move || lines.try_for_each(|line| incoming.send(line)));
        }
        let command = command.to_owned();
        Ok(Pipe { command, child, requests: Some(requests), replies, has_failed: false })
    }

    /// If the program has ended, [`Pipe::receive`] says so.
    pub fn send(&self, request: &Value) {
        self.requests.iter().for_each(|requests| _ = requests.send(format!("{request}\n")));
    }

    /// The next reply, as `read` understands it.
    pub fn receive<T>(
        &mut self,
        limits: &Limits,
        expected: &str,
        read: impl FnOnce(&Value) -> Option<T>,
    ) -> Fallible<T> {
        self.has_failed = true;
        let complain = |what: String| {
            Failure::from(Code::BadCommand.error(format!("`{}` {what}", self.command)))
        };
        let line = loop {
            match self.replies.recv_timeout(POLL) {
                Ok(line) if line.trim().is_empty() => {}
                Ok(line) => break line,
                Err(RecvTimeoutError::Timeout) => limits.poll()?,
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(complain("ended without a reply".to_owned()));
                }
            }
        };
        let reply: Value = serde_json::from_str(&line).unwrap_or_default();
        if let Some(error) = reply["error"].as_str() {
            return Err(complain(format!("failed: {error}")));
        }
        let understood = read(&reply)
            .ok_or_else(|| complain(format!("replied `{line:.200}`, where {expected} was due")))?;
        self.has_failed = false;
        Ok(understood)
    }
}

impl Drop for Pipe {
    fn drop(&mut self) {
        self.requests = None;
        let start = Instant::now();
        while !self.has_failed
            && start.elapsed() < FAREWELL
            && matches!(self.child.try_wait(), Ok(None))
        {
            std::thread::sleep(POLL / 25);
        }
        let _ = self.child.kill().and_then(|()| self.child.wait());
    }
}
