//! Helpers that many tests share.

use num_rational::BigRational;
use samlc::{Answer, Model, Options};
use std::process::Output;

pub fn parse(name: &str, text: &str) -> Model {
    Model::parse(name, text).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

pub fn prism(text: &str) -> Model {
    parse("model.prism", text)
}

pub fn saml(text: &str) -> Model {
    parse("model.saml", text)
}

pub fn ask(model: &Model, property: &str, options: &Options) -> Answer {
    model.query(property, options).unwrap_or_else(|error| panic!("{property}\n{error}"))
}

/// A fraction, `inf`, `true` or `false`.
pub fn exact(model: &Model, property: &str) -> String {
    let answer = ask(model, property, &Options::new().exact().threads(1));
    let infinite = (answer.value() == Some(f64::INFINITY)).then(|| "inf".to_owned());
    answer.fraction().or(answer.holds().map(|holds| holds.to_string())).or(infinite).unwrap()
}

#[track_caller]
pub fn assert_exact(model: &Model, cases: &[(&str, &str)]) {
    for (property, expected) in cases {
        assert_eq!(exact(model, property), *expected, "{property}");
    }
}

/// The bounds hold the expected fraction, and are as tight as the precision asks.
#[track_caller]
pub fn assert_encloses(answer: &Answer, expected: &str, precision: f64, context: &str) {
    let (lower, upper) = answer.bounds().unwrap();
    if expected == "inf" {
        return assert_eq!((lower, upper), (f64::INFINITY, f64::INFINITY), "{context}");
    }
    let value: BigRational = expected.parse().unwrap();
    let holds = BigRational::from_float(lower).unwrap() <= value
        && value <= BigRational::from_float(upper).unwrap();
    assert!(holds, "[{lower:e}, {upper:e}] misses {expected}\n{context}");
    assert!(
        upper - lower <= 2.01 * precision * lower,
        "[{lower:e}, {upper:e}] is too wide\n{context}"
    );
}

/// For an expected value that was itself computed in floats.
#[track_caller]
pub fn assert_near(model: &Model, property: &str, options: &Options, expected: f64) {
    let (lower, upper) = ask(model, property, options).bounds().unwrap();
    let slack = 1e-11 * expected;
    assert!(
        lower - slack <= expected && expected <= upper + slack,
        "{property}: [{lower:e}, {upper:e}] misses {expected:e}"
    );
    assert!(upper - lower <= 2.01e-6 * lower, "{property}: [{lower:e}, {upper:e}] is too wide");
}

/// The model can make each step of a trace, as far as that lists the variables, and the `goal`
/// holds at its end. Nested queries need every state, and here no state stands for another.
#[track_caller]
pub fn assert_real_run(model: &Model, trace: &serde_json::Value, goal: &str, context: &str) {
    let mut state = serde_json::Map::new();
    let mut states = Vec::new();
    for step in trace["steps"].as_array().unwrap() {
        state.extend(step["changes"].as_object().unwrap().clone());
        let values = state.iter().map(|(name, value)| format!("{name}={value}").replace('"', ""));
        states.push(values.chain(["true".to_owned()]).collect::<Vec<_>>().join(" & "));
    }
    if let Some(step) = trace["repeats"].as_u64() {
        assert_eq!(states[step as usize], states[states.len() - 1], "{trace}\n{context}");
    }
    let last = format!("{} & ({goal})", states.pop().unwrap());
    let run = states.iter().rfold(last, |later, state| format!("{state} & E [X {later}]"));
    let property = format!("filter(count, \"init\" & {run}) = 1");
    let options = Options::new().engine(samlc::Engine::Explicit).threads(1);
    assert_eq!(ask(model, &property, &options).holds(), Some(true), "{trace}\n{context}");
}

pub struct Run {
    pub status: i32,
    pub stdout: String,
    pub stderr: String,
}

impl Run {
    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.stdout)
            .unwrap_or_else(|error| panic!("{error}: {}", self.stdout))
    }
}

/// Runs the binary in a fresh folder that holds the given files.
pub fn run(files: &[(&str, &str)], arguments: &[&str]) -> Run {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    run_in(folder.path(), arguments)
}

pub fn run_in(folder: &std::path::Path, arguments: &[&str]) -> Run {
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_samlc"));
    let Output { status, stdout, stderr } =
        command.current_dir(folder).args(arguments).output().unwrap();
    Run {
        status: status.code().unwrap(),
        stdout: String::from_utf8(stdout).unwrap(),
        stderr: String::from_utf8(stderr).unwrap(),
    }
}

pub fn repository() -> &'static std::path::Path {
    env!("CARGO_MANIFEST_DIR").as_ref()
}

pub fn read(path: &str) -> String {
    std::fs::read_to_string(repository().join(path)).unwrap()
}
