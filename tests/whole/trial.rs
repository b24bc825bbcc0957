//! Runs samlc on one case, as a user would, and keeps what goes wrong.

use serde_json::Value;
use std::collections::BTreeMap;
use std::process::Command;

/// On a busy machine this can happen to any command, and is no finding.
const OUT_OF_TIME: &str = "samlc ran out of time";

/// The error says what does not hold.
pub type Outcome = Result<(), String>;

/// How often each method or relation has given an answer that was checked.
pub type Tally = BTreeMap<String, usize>;

pub struct Finding {
    pub relation: String,
    pub description: String,
}

pub enum Scope {
    Everything,
    /// While a case is shrunk, only the relation that failed is run again.
    Only(String),
    /// Nothing is run, and only the texts are wanted.
    Texts,
}

pub struct Trial {
    scope: Scope,
    folder: tempfile::TempDir,
    files: BTreeMap<String, String>,
    /// Those of the relation that is being checked.
    commands: Vec<Vec<String>>,
    /// All that the generator has written.
    pub texts: String,
    pub findings: Vec<Finding>,
    pub tally: Tally,
    /// Questions with the oracle's answer, for a peer to confirm.
    pub references: Vec<Value>,
    /// How to repeat a command that ran out of time. The rest of the case is then left out.
    pub stall: Option<String>,
}

pub struct Reply {
    pub status: i32,
    pub json: Value,
}

/// What `--explain` says of each shortcut.
pub const SHORTCUTS: [(&str, &str); 7] = [
    ("signals", "independent given the times"),
    ("latched parts", "has ever held"),
    ("symmetry", "are interchangeable"),
    ("dead variables", "no longer matter"),
    ("classes", "each class that behaves alike"),
    ("few modules", "of the modules"),
    ("sets of states", "built none on its own"),
];

impl Trial {
    pub fn new(scope: Scope) -> Trial {
        Trial {
            scope,
            folder: tempfile::tempdir().unwrap(),
            files: BTreeMap::new(),
            commands: Vec::new(),
            texts: String::new(),
            findings: Vec::new(),
            tally: Tally::new(),
            references: Vec::new(),
            stall: None,
        }
    }

    pub fn wants_only_texts(&self) -> bool {
        matches!(self.scope, Scope::Texts)
    }

    pub fn write(&mut self, name: &str, text: &str) {
        std::fs::write(self.folder.path().join(name), text).unwrap();
        self.note(text);
        self.files.insert(name.to_owned(), text.to_owned());
    }

    pub fn note(&mut self, text: &str) {
        self.texts += text;
        self.texts.push('\n');
    }

    pub fn count(&mut self, what: &str) {
        *self.tally.entry(what.to_owned()).or_default() += 1;
    }

    pub fn offer_to_peers(&mut self, file: &str, property: &str, value: f64) {
        let text = &self.files[file];
        let value = value.to_string();
        let reference =
            serde_json::json!({"file": file, "text": text, "property": property, "value": value});
        self.references.push(reference);
    }

    pub fn relation(&mut self, name: &str, check: impl FnOnce(&mut Trial) -> Outcome) {
        match &self.scope {
            Scope::Texts => return,
            _ if self.stall.is_some() => return,
            Scope::Only(only) if only != name => return,
            _ => self.commands.clear(),
        }
        if let Some(problem) = check(self).err().filter(|problem| !problem.contains(OUT_OF_TIME)) {
            let description = format!("{problem}\n{}", self.how_to_repeat());
            self.findings.push(Finding { relation: name.to_owned(), description });
        }
    }

    fn how_to_repeat(&self) -> String {
        let mut lines = Vec::new();
        for command in self.commands.iter().rev().take(2).rev() {
            let quoted = |word: &String| match word.contains([' ', '"', '{']) {
                true => format!("'{word}'"),
                false => word.clone(),
            };
            lines.push(format!("$ samlc {}", Vec::from_iter(command.iter().map(quoted)).join(" ")));
        }
        let commands = lines.join("\n");
        for (name, text) in &self.files {
            let is_named = |text: &String| text.contains(name.as_str());
            if is_named(&commands) || self.files.values().any(is_named) {
                lines.push(format!("--- {name}\n{text}"));
            }
        }
        lines.join("\n")
    }

    /// It is an error if samlc crashes. The variable `SAMLC` may name another build to try.
    pub fn run(&mut self, words: &[&[&str]]) -> Result<Reply, String> {
        let words = words.concat();
        self.commands.push(words.iter().map(|word| word.to_string()).collect());
        let binary = std::env::var("SAMLC").unwrap_or(env!("CARGO_BIN_EXE_samlc").to_owned());
        let output = Command::new(binary)
            .current_dir(self.folder.path())
            .args(words)
            .args(["--json", "--threads", "1", "--time-limit", "2"])
            .output()
            .unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        if printed.contains("\"time-limit\"") {
            self.stall = Some(self.how_to_repeat());
            // Bounds that were printed must hold all the same.
            if !printed.contains("\"lower\"") {
                return Err(OUT_OF_TIME.to_owned());
            }
        }
        match (output.status.code(), serde_json::from_slice(&output.stdout)) {
            (Some(status @ 0..=4), Ok(json)) => Ok(Reply { status, json }),
            _ => Err(format!("samlc crashed: {}", String::from_utf8_lossy(&output.stderr))),
        }
    }

    /// Counts the engine and the shortcuts that gave an answer.
    pub fn count_methods(&mut self, reply: &Reply) {
        if let Some(engine) = reply.json["results"][0]["engine"].as_str() {
            self.count(&format!("engine {engine}"));
        }
        let explanation = reply.json["diagnostics"].to_string();
        for (name, _) in SHORTCUTS.iter().filter(|(_, words)| explanation.contains(words)) {
            self.count(name);
        }
    }
}

impl Reply {
    fn errors(&self) -> impl Iterator<Item = &Value> {
        let diagnostics = self.json["diagnostics"].as_array().into_iter().flatten();
        diagnostics.filter(|diagnostic| diagnostic["severity"] == "error")
    }

    /// Whether samlc has answered. It may say that it cannot, but not that valid input is at fault.
    pub fn is_answer(&self) -> Result<bool, String> {
        let is_honest = |error: &&Value| {
            let message = error["message"].as_str().unwrap_or_default();
            self.status == 3
                || message.contains("engine cannot answer")
                || ["unsupported", "no-closed-form"].contains(&error["code"].as_str().unwrap())
        };
        match self.errors().find(|error| !is_honest(error)) {
            Some(error) => Err(format!("valid input is refused: {}", error["message"])),
            None => Ok(self.status == 0),
        }
    }
}

/// `None` if it is missing or null.
pub fn number(json: &Value) -> Option<f64> {
    match json {
        Value::String(text) => text.parse().ok(),
        Value::Bool(holds) => Some(f64::from(*holds)),
        other => other.as_f64(),
    }
}

/// The oracle works in doubles, so its values are this uncertain.
pub fn slack(value: f64) -> f64 {
    if value.is_finite() { 1e-9 * value.abs() + 1e-12 } else { 0.0 }
}

/// The bounds of a result, or its value if it has none.
pub fn bounds(result: &Value) -> Option<(f64, f64)> {
    let end = |key: &str| number(&result[key]).or(number(&result["value"]));
    end("lower").zip(end("upper"))
}

/// The bounds of a result hold a value. A result without any claims nothing.
pub fn encloses(result: &Value, expected: f64, what: &str) -> Outcome {
    let Some((lower, upper)) = bounds(result) else { return Ok(()) };
    require(lower <= expected + slack(expected) && expected - slack(expected) <= upper, || {
        format!("{what} is in [{lower}, {upper}], but should be {expected}")
    })
}

/// A number without bounds is as close as the default precision promises.
pub fn is_close(found: &Value, expected: f64, what: &str) -> Outcome {
    let is_near = |found: f64| {
        found == expected || (found - expected).abs() <= 3e-6 * expected.abs() + slack(expected)
    };
    require(number(found).is_some_and(is_near), || {
        format!("{what} is {found}, but should be {expected}")
    })
}

pub fn require(holds: bool, problem: impl FnOnce() -> String) -> Outcome {
    if holds { Ok(()) } else { Err(problem()) }
}
