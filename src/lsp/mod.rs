//! The language server. Nothing else sees the protocol's types.

mod address;
mod completion;
mod diagnostics;
mod exploration;
mod hover;
mod navigation;
mod outline;
mod requests;
mod snapshot;
mod text;
mod workspace;

use crate::passes::ConstantValue;
use crate::source::{Code, Diagnostic, Fallible};
use address::{Spellings, path_of};
use crossbeam_channel::{Sender, select};
use exploration::Exploration;
use lsp_server::{Connection, ErrorCode, Message, Notification, Request, Response};
use lsp_types::Uri;
use requests::{Client, Refusal, field};
use serde_json::{Value, json};
use snapshot::Snapshot;
use std::path::{Path, PathBuf};
use workspace::Workspace;

const CANCEL_COMMAND: &str = "samlc.cancelExploration";

struct Server {
    editor: Sender<Message>,
    workspace: Workspace,
    options: exploration::Options,
    /// From the command line. Those in the options take precedence.
    constants: Vec<ConstantValue>,
    client: Client,
    spellings: Spellings,
    explorations: indexmap::IndexMap<PathBuf, Exploration>,
    started: i32,
    /// Takes the number of an exploration, and what it found.
    findings: Sender<(i32, Vec<Diagnostic>)>,
    is_shut_down: bool,
}

/// Until the editor says `exit`, or goes away.
pub(crate) fn serve(constants: &[ConstantValue]) -> Fallible<()> {
    let broken =
        |what: String| Code::BadCommand.error(format!("the editor broke the protocol: {what}"));
    let (connection, threads) = Connection::stdio();
    let (id, mut params) =
        connection.initialize_start().map_err(|error| broken(error.to_string()))?;
    let mut spellings = Spellings::default();
    spellings.mend(&mut params);
    let (findings, found) = crossbeam_channel::unbounded();
    let mut server = Server {
        editor: connection.sender,
        workspace: Workspace::default(),
        options: field(&params, "/initializationOptions").unwrap_or_default(),
        client: Client::with(&params["capabilities"]),
        spellings,
        constants: constants.to_vec(),
        explorations: Default::default(),
        started: 0,
        findings,
        is_shut_down: false,
    };
    let folders = params["workspaceFolders"].as_array().into_iter().flatten();
    let folders = folders.map(|folder| &folder["uri"]).chain([&params["rootUri"]]);
    server.workspace.roots =
        folders.filter_map(|uri| Some(path_of(&uri.as_str()?.parse().ok()?))).collect();
    server.workspace.roots.dedup();

    let about = json!({"name": "samlc", "version": env!("CARGO_PKG_VERSION")});
    let offer = json!({"capabilities": requests::capabilities(), "serverInfo": about});
    server.send(Response::new_ok(id, offer));
    loop {
        // While keystrokes are waiting, diagnostics for the earlier ones would be stale at once.
        if connection.receiver.is_empty() {
            server.publish();
        }
        select! {
            recv(found) -> finished => if let Ok((number, findings)) = finished {
                server.finish_exploration(number, &findings);
            },
            recv(connection.receiver) -> message => match message {
                Ok(Message::Request(request)) => server.respond(request),
                Ok(Message::Notification(notification)) if notification.method != "exit" => {
                    _ = server.take_note(notification);
                }
                Ok(Message::Response(_)) => {}
                _ => break,
            },
        }
    }
    let was_shut_down = server.is_shut_down;
    drop(server);
    threads.join().map_err(|error| broken(error.to_string()))?;
    if was_shut_down { Ok(()) } else { Err(broken("it left without `shutdown`".to_owned()).into()) }
}

impl Server {
    fn send(&self, message: impl Into<Message>) {
        let mut message: Message = message.into();
        match &mut message {
            Message::Notification(notification) => self.spellings.restore(&mut notification.params),
            Message::Response(Response { response_result: Ok(result), .. }) => {
                self.spellings.restore(result)
            }
            Message::Request(_) | Message::Response(_) => {}
        }
        let _ = self.editor.send(message);
    }

    fn notify(&self, method: &str, params: Value) {
        self.send(Notification::new(method.to_owned(), params));
    }

    fn respond(&mut self, Request { id, method, mut params }: Request) {
        self.spellings.mend(&mut params);
        self.workspace.notice_changes();
        self.publish();
        let answer = match method.as_str() {
            _ if self.is_shut_down => {
                Err((ErrorCode::InvalidRequest, "the server is shut down".to_owned()))
            }
            "shutdown" | "workspace/executeCommand" => {
                self.is_shut_down = method == "shutdown";
                self.stop_explorations(|_, _| true);
                Ok(Value::Null)
            }
            _ => requests::answer(&self.workspace, self.client, &method, &params),
        };
        self.send(match answer {
            Ok(result) => Response::new_ok(id, result),
            Err((code, message)) => Response::new_err(id, code as i32, message),
        });
    }

    fn take_note(
        &mut self,
        Notification { method, mut params }: Notification,
    ) -> Result<(), Refusal> {
        self.spellings.mend(&mut params);
        let params = &params;
        let uri = || field::<Uri>(params, "/textDocument/uri");
        let version = || field(params, "/textDocument/version");
        match method.as_str() {
            "initialized" if self.client.watches_files => {
                let method = "client/registerCapability".to_owned();
                self.send(Request::new("watchers".to_owned().into(), method, requests::watchers()));
            }
            "textDocument/didOpen" => self.workspace.open(
                uri()?,
                version()?,
                &field::<String>(params, "/textDocument/text")?,
            ),
            "textDocument/didChange" => self.workspace.change(
                &path_of(&uri()?),
                version()?,
                field(params, "/contentChanges")?,
            ),
            "textDocument/didSave" => {
                self.workspace.notice_changes();
                self.publish();
                self.explore(&path_of(&uri()?));
            }
            "textDocument/didClose" => {
                self.workspace.documents.shift_remove(&path_of(&uri()?));
                self.workspace.invalidate(&path_of(&uri()?));
                self.notify(
                    "textDocument/publishDiagnostics",
                    json!({"uri": uri()?, "diagnostics": []}),
                );
            }
            "workspace/didChangeWatchedFiles" => {
                let paths = field::<Vec<lsp_types::FileEvent>>(params, "/changes")?
                    .into_iter()
                    .map(|change| path_of(&change.uri));
                let unopened: Vec<PathBuf> =
                    paths.filter(|path| !self.workspace.documents.contains_key(path)).collect();
                unopened.iter().for_each(|path| self.workspace.invalidate(path));
            }
            "workspace/didChangeConfiguration" => self.options = field(params, "/settings/samlc")?,
            "window/workDoneProgress/cancel" => {
                self.stop_explorations(|_, exploration| params["token"] == exploration.number)
            }
            _ => {}
        }
        let published =
            self.workspace.documents.iter().filter(|(_, document)| document.is_published);
        let current: Vec<PathBuf> = published.map(|(path, _)| path.clone()).collect();
        self.stop_explorations(|path, _| !current.iter().any(|current| current == path));
        Ok(())
    }

    fn publish(&mut self) {
        while let Some((path, document)) =
            self.workspace.documents.iter().find(|(_, document)| !document.is_published)
        {
            let snapshot = self.workspace.snapshot(path);
            let flat_map = snapshot.iter().flat_map(|snapshot| {
                snapshot
                    .diagnostics
                    .iter()
                    .map(|diagnostic| diagnostics::convert(&self.workspace, snapshot, diagnostic))
            });
            let all: Vec<_> = flat_map.chain(document.findings.iter().cloned()).collect();
            self.notify(
                "textDocument/publishDiagnostics",
                json!({"uri": document.uri, "version": document.version, "diagnostics": all}),
            );
            let path = path.clone();
            self.workspace.documents[&path].is_published = true;
        }
        self.workspace.stale.clear();
    }

    fn explore(&mut self, path: &Path) {
        self.stop_explorations(|known, _| known == path);
        let Some(document) = self.workspace.documents.get(path) else { return };
        let snapshot =
            Snapshot::new(path, &document.text, &|path| self.workspace.read(path), false);
        self.started += 1;
        let number = self.started;
        let findings = self.findings.clone();
        let Some(exploration) = Exploration::start(
            number,
            snapshot,
            &self.options.with_defaults(&self.constants),
            move |found| _ = findings.send((number, found)),
        ) else {
            return;
        };
        self.explorations.insert(path.to_owned(), exploration);
        if self.client.shows_progress {
            self.send(Request::new(
                number.into(),
                "window/workDoneProgress/create".to_owned(),
                json!({"token": number}),
            ));
            self.notify(
                "$/progress",
                json!({"token": number, "value": {
                    "kind": "begin",
                    "title": "Exploring states",
                    "cancellable": true,
                }}),
            );
        }
    }

    fn stop_explorations(&mut self, stops: impl Fn(&Path, &Exploration) -> bool) {
        let stopped =
            self.explorations.extract_if(.., |path, exploration| stops(path, exploration));
        let stopped: Vec<i32> = stopped.map(|(_, exploration)| exploration.number).collect();
        for number in stopped.into_iter().filter(|_| self.client.shows_progress) {
            self.notify("$/progress", json!({"token": number, "value": {"kind": "end"}}));
        }
    }

    fn finish_exploration(&mut self, number: i32, found: &[Diagnostic]) {
        let Some((path, exploration)) =
            self.explorations.iter().find(|(_, exploration)| exploration.number == number)
        else {
            return;
        };
        let convert = |found| diagnostics::convert(&self.workspace, &exploration.snapshot, found);
        let findings = found.iter().map(convert).collect();
        if let Some(document) = self.workspace.documents.get_mut(path) {
            document.findings = findings;
            document.is_published = false;
        }
        self.publish();
        self.stop_explorations(|_, exploration| exploration.number == number);
    }
}
