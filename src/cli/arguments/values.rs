//! Reads the values of flags.

use crate::passes::ConstantValue;
use crate::syntax::{Dialect, ast::TimeUnit};
use crate::tree::Notation;
use std::time::Duration;

/// Those of one `--const`.
#[derive(Clone)]
pub(in crate::cli) struct ConstantValues(pub Vec<ConstantValue>);

/// A comma within braces belongs to a list of values.
pub(super) fn constants(text: &str) -> Result<ConstantValues, String> {
    let mut is_in_list = false;
    let ends_a_setting = |character: char| {
        is_in_list = (is_in_list || character == '{') && character != '}';
        character == ',' && !is_in_list
    };
    text.split(ends_a_setting).map(given).collect::<Result<_, _>>().map(ConstantValues)
}

pub(super) fn percentile(text: &str) -> Result<f64, String> {
    let percent = text.trim_end_matches('%').parse().ok();
    let percent = percent.filter(|percent| *percent > 0.0 && *percent < 100.0);
    percent.ok_or("expected a number between 0 and 100".to_owned())
}

pub(super) fn sample_count(text: &str) -> Result<usize, String> {
    Some(count(text)?)
        .filter(|&samples| samples <= 1 << 29)
        .ok_or("at most 536870912 samples fit into memory".to_owned())
}

pub(super) fn level(text: &str) -> Result<f64, String> {
    let level = text
        .strip_suffix('%')
        .map_or(text.parse(), |percent| percent.parse::<f64>().map(|percent| percent / 100.0));
    level
        .ok()
        .filter(|level| *level > 0.0 && *level < 1.0)
        .ok_or("expected a number between 0 and 1, such as 0.95, or 95%".to_owned())
}

pub(super) fn given(text: &str) -> Result<ConstantValue, String> {
    match text
        .split_once('=')
        .map(|(name, value)| (name.trim().trim_end_matches(':'), value.trim()))
    {
        Some((name, value)) if !name.is_empty() && !value.is_empty() => {
            Ok(ConstantValue { name: name.to_owned(), value: value.to_owned() })
        }
        _ => Err(
            "expected NAME=VALUE; a comma starts the next setting, so write decimals with a point"
                .to_owned(),
        ),
    }
}

/// What a file is written in.
#[derive(Clone, Copy)]
pub(in crate::cli) enum Syntax {
    Model(Dialect),
    Tree(Notation),
}

pub(super) fn syntax(text: &str) -> Result<Syntax, String> {
    match text.to_lowercase().as_str() {
        "saml" | "osaml" => Ok(Syntax::Model(Dialect::Saml)),
        "prism" => Ok(Syntax::Model(Dialect::Prism)),
        "jani" => Ok(Syntax::Model(Dialect::Jani)),
        "opsa" => Ok(Syntax::Tree(Notation::Opsa)),
        "galileo" => Ok(Syntax::Tree(Notation::Galileo)),
        _ => Err("expected `saml`, `prism`, `jani`, `opsa` or `galileo`".to_owned()),
    }
}

pub(super) fn duration(text: &str) -> Result<Duration, String> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = TimeUnit::from_text(match &text[number.len()..] {
        "" => "s",
        "m" => "min",
        unit => unit,
    });
    let given = number.trim().parse::<f64>().ok().zip(unit);
    let seconds = given.map(|(number, unit)| number * unit.milliseconds as f64 / 1000.0);
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected seconds, or a time such as 500ms, 5min or 2h".to_owned())
}

pub(super) fn count(text: &str) -> Result<usize, String> {
    let number = text.replace('_', "").parse::<f64>().ok();
    let number = number.filter(|number| *number >= 1.0 && number.fract() == 0.0);
    number
        .map(|number| number as usize)
        .ok_or("expected a whole number from 1, such as 5000000 or 5e6".to_owned())
}

pub(super) fn precision(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|precision| (1e-15..1.0).contains(precision))
        .ok_or("expected a number from 1e-15 to below 1; for more, use --exact".to_owned())
}

pub(super) fn gap(text: &str) -> Result<f64, String> {
    let gap = text.parse().ok().filter(|gap| (1e-12..=0.5).contains(gap));
    gap.ok_or("expected a number from 1e-12 to 0.5; for none, use --exact".to_owned())
}

pub(super) fn size(text: &str) -> Result<u64, String> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let shift = ["k", "m", "g", "t"].iter().position(|unit| {
        text[number.len()..].to_lowercase().trim_end_matches('b').trim_end_matches('i') == *unit
    });
    let given = number.trim().parse::<f64>().ok().zip(shift);
    let bytes = given.map(|(number, shift)| number * 1024_f64.powi(shift as i32 + 1));
    bytes
        .filter(|bytes| *bytes >= 1.0)
        .map(|bytes| bytes as u64)
        .ok_or("expected a size such as 500MB or 8GB".to_owned())
}
