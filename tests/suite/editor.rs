//! A stand-in for an editor, which drives a real `samlc lsp` over its standard input and output.

use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

pub struct Editor {
    server: Child,
    messages: Receiver<Value>,
    root: String,
    sent: i32,
}

impl Editor {
    pub fn start(root: &Path, options: Value) -> Editor {
        let symbols = json!({"documentSymbol": {"hierarchicalDocumentSymbolSupport": true}});
        let capabilities = json!({"window": {"workDoneProgress": true}, "textDocument": symbols});
        Editor::offering(capabilities, format!("file://{}", root.display()), options)
    }

    pub fn offering(capabilities: Value, root: String, options: Value) -> Editor {
        let mut server = Command::new(env!("CARGO_BIN_EXE_samlc"))
            .arg("lsp")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut output = BufReader::new(server.stdout.take().unwrap());
        let (sender, messages) = mpsc::channel();
        std::thread::spawn(move || {
            loop {
                let mut header = String::new();
                output.read_line(&mut header).and_then(|_| output.read_line(&mut header)).ok()?;
                let mut body =
                    vec![0; header.trim().strip_prefix("Content-Length: ")?.parse().ok()?];
                output.read_exact(&mut body).ok()?;
                if sender.send(serde_json::from_slice(&body).ok()?).is_err() {
                    return Some(());
                }
            }
        });
        let mut editor = Editor { server, messages, root, sent: 0 };
        editor.request(
            "initialize",
            json!({"rootUri": editor.root, "capabilities": capabilities, "initializationOptions": options}),
        );
        editor.notify("initialized", json!({}));
        editor
    }

    pub fn uri(&self, name: &str) -> String {
        format!("{}/{name}", self.root)
    }

    fn send(&mut self, mut message: Value) {
        message["jsonrpc"] = "2.0".into();
        let body = message.to_string();
        self.server
            .stdin
            .as_mut()
            .unwrap()
            .write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())
            .unwrap();
    }

    pub fn notify(&mut self, method: &str, params: Value) {
        self.send(json!({"method": method, "params": params}));
    }

    /// Passes over all other messages.
    pub fn wait_for(&mut self, is_wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            let message = self
                .messages
                .recv_timeout(Duration::from_secs(120))
                .expect("the server has died or hangs");
            if is_wanted(&message) {
                return message;
            }
        }
    }

    /// The result, or else the error.
    pub fn request(&mut self, method: &str, params: Value) -> Value {
        self.sent += 1;
        let id = self.sent;
        self.send(json!({"id": id, "method": method, "params": params}));
        let mut response =
            self.wait_for(|message| message["id"] == id && message["method"].is_null());
        let part = if response["error"].is_null() { "result" } else { "error" };
        response[part].take()
    }

    pub fn ask(&mut self, method: &str, name: &str, mut params: Value) -> Value {
        params["textDocument"] = json!({"uri": self.uri(name)});
        self.request(&format!("textDocument/{method}"), params)
    }

    pub fn diagnostics(&mut self, name: &str) -> Vec<Value> {
        let uri = self.uri(name);
        serde_json::from_value(
            self.wait_for(|message| message["params"]["uri"] == uri)["params"]["diagnostics"]
                .take(),
        )
        .unwrap()
    }

    pub fn open(&mut self, name: &str, text: &str) -> Vec<Value> {
        self.notify(
            "textDocument/didOpen",
            json!({"textDocument": {"uri": self.uri(name), "languageId": "saml", "version": 0, "text": text}}),
        );
        self.diagnostics(name)
    }

    /// Without a range, the text is the whole document.
    pub fn edit(&mut self, name: &str, range: Value, text: &str) -> Vec<Value> {
        self.sent += 1;
        let document = json!({"uri": self.uri(name), "version": self.sent});
        self.notify(
            "textDocument/didChange",
            json!({"textDocument": document, "contentChanges": [{"range": range, "text": text}]}),
        );
        self.diagnostics(name)
    }
}

impl Drop for Editor {
    fn drop(&mut self) {
        if std::thread::panicking() {
            return drop(self.server.kill());
        }
        self.request("shutdown", Value::Null);
        self.notify("exit", Value::Null);
        assert!(self.server.wait().unwrap().success());
    }
}

pub fn range(line: usize, from: usize, to: usize) -> Value {
    json!({"start": {"line": line, "character": from}, "end": {"line": line, "character": to}})
}
