//! A damaged file of observations gives the clean file's result or an error, never another number.

use super::values::try_methods;
use crate::dice::Seed;
use crate::generate::architecture::architecture;
use crate::generate::logs::{Log, log};
use crate::trial::{Trial, is_close, require};

/// Whether the file was read. It is an error if it was misread.
fn read(log: &Log, trial: &mut Trial) -> Result<bool, String> {
    let flags: &[&str] = if log.is_in_the_model { &[] } else { &["--observations", "log.csv"] };
    let reply = trial.run(&[&["confidence", "observed.saml", "P=? [F<=1 h valve]"], flags])?;
    let [first, second] = log.truth;
    let expected =
        if log.is_rate { 1.0 - (-first / second).exp() } else { second / (first + second) };
    if reply.status == 0 {
        is_close(&reply.json["results"][0]["value"], expected, "the value at the frequencies")?;
        let diagnostics = reply.json["diagnostics"].to_string();
        require(diagnostics.contains("column"), || {
            "samlc does not say which columns it read".into()
        })?;
    }
    Ok(reply.status == 0)
}

pub fn of_logs(seed: &Seed, trial: &mut Trial) {
    let mut log = log(seed);
    trial.write("observed.saml", &log.model());
    trial.write("log.csv", &log.text());
    trial.relation("a clean log is read", |trial| {
        trial.count("clean logs");
        require(read(&log, trial)? != log.is_ambiguous(), || {
            "only what is ambiguous should be refused".into()
        })
    });
    let damage = log.damage(&mut seed.questions[0].clone());
    trial.write("log.csv", &log.text());
    trial.relation(&format!("a log is not misread if {damage}"), |trial| {
        trial.count("damaged logs");
        read(&log, trial).map(drop)
    });
}

pub fn of_architecture(seed: &Seed, trial: &mut Trial) {
    let (text, reliability) = architecture(seed);
    trial.write("shop.saml", &text);
    try_methods(Some([reliability; 2]), "elimination", trial, |flags, trial| {
        trial.run(&[&["pctl", "shop.saml", "P=? [F \"success\"]", "--const", "place=back"], flags])
    });
}
