//! Times how long the language server takes from an edit to its diagnostics.

use serde_json::{Value, json};
use std::error::Error;
use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// The pause of a very quick typist.
const KEYSTROKE: Duration = Duration::from_millis(30);

/// In seconds, over edits that put a misspelt name into a model of 5,000 lines and take it out
/// again.
pub fn median_delay() -> Result<f64, Box<dyn Error>> {
    let module = |n: usize| {
        let command = |level: usize| {
            format!(
                "  x{n} = {level} & x{} < 5 -> p:(x{n}'=x{n} + 1) + \
                 1-p:(x{n}'=max(x{n} - 1, 0));\n",
                (n + 1) % 500
            )
        };
        format!(
            "module m{n}\n  x{n} : [0..6] init 0;\n{}  else -> true;\nendmodule\n",
            (0..6).map(command).collect::<String>()
        )
    };
    let text = "constant double p := 0.1;\n".to_owned() + &(0..500).map(module).collect::<String>();
    let mut server = Command::new(env!("CARGO_BIN_EXE_samlc"))
        .arg("lsp")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    let mut input = server.stdin.take().ok_or("no input")?;
    let mut output = BufReader::new(server.stdout.take().ok_or("no output")?);
    let mut exchange = |message: Value| -> Result<Value, Box<dyn Error>> {
        let body = message.to_string();
        let mut header = String::new();
        input.write_all(format!("Content-Length: {}\r\n\r\n{body}", body.len()).as_bytes())?;
        output.read_line(&mut header).and_then(|_| output.read_line(&mut header))?;
        let mut reply = vec![0; header.trim().trim_start_matches("Content-Length: ").parse()?];
        output.read_exact(&mut reply)?;
        Ok(serde_json::from_slice(&reply)?)
    };
    let document = json!({"uri": "untitled:m.saml", "version": 0, "text": text});
    exchange(json!({"jsonrpc": "2.0", "id": 0, "method": "initialize", "params": {}}))?;
    exchange(
        json!({"jsonrpc": "2.0", "method": "textDocument/didOpen", "params": {"textDocument": document}}),
    )?;
    let mut delays = Vec::new();
    for edit in 1..=41_usize {
        let range =
            json!({"start": {"line": 2503, "character": 2}, "end": {"line": 2503, "character": 3}});
        let params = json!({"textDocument": {"uri": document["uri"], "version": edit}, "contentChanges": [{"range": range, "text": (["x", "y"][edit % 2])}]});
        std::thread::sleep(KEYSTROKE);
        let start = Instant::now();
        let published = exchange(
            json!({"jsonrpc": "2.0", "method": "textDocument/didChange", "params": params}),
        )?;
        delays.push(start.elapsed().as_secs_f64());
        if published["params"]["diagnostics"].as_array().map(Vec::len) != Some(edit % 2) {
            return Err(format!("unexpected diagnostics: {published}").into());
        }
    }
    server.kill().and_then(|()| server.wait())?;
    delays.sort_by(f64::total_cmp);
    Ok(delays[delays.len() / 2])
}
