//! Feeds arbitrary text to the readers of SAML, PRISM, JANI and fault trees, and explores a little
//! of what they accept.
#![no_main]

use samlc::{Model, Options};
use std::time::Duration;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // What follows an `@` is a property of the model before it.
    let text = String::from_utf8_lossy(bytes);
    let (model, property) = text.split_once('@').unwrap_or((&text, ""));
    let name = match model.trim_start().chars().next() {
        Some('{') => "model.jani",
        Some('<') => "model.xml",
        _ if model.starts_with("toplevel") => "model.dft",
        _ => "model",
    };
    let Ok(model) = Model::parse(name, model) else { return };
    // Solving is slow, so most inputs get no time for it.
    let time = Duration::from_millis(if bytes.len() % 16 == 0 { 10 } else { 0 });
    let options = Options::new().threads(1).max_states(40).time_limit(time);
    let _ = if property.is_empty() { model.check(&options).map(drop) } else { model.query(property, &options).map(drop) };
});
