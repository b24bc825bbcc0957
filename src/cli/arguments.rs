//! The commands and their flags.

use crate::analysis::confidence::{self, Method, Split};
use crate::analysis::optimize::{Algorithm, Estimation};
use crate::analysis::uncertainty::StoppingRule;
use crate::output::emit::Language;
use crate::passes::Setting;
use crate::solve::parametric::DEFAULT_MOST_GATES;
use crate::syntax::{Dialect, ast::TimeUnit};
use clap::{Args, Parser, Subcommand};
use std::path::PathBuf;
use std::time::Duration;

/// Checks probabilistic safety and reliability models, written in SAML or in PRISM's language.
#[derive(Parser)]
#[command(name = "samlc", version, after_help = EXIT_STATUSES)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub common: Common,
}

const EXIT_STATUSES: &str = "Exit status:
  0  answered, even if the answer is false
  1  the model, property or data is at fault
  2  the command line is at fault
  3  a limit was reached, or the precision could not be
  4  --assert was given, and a Boolean property is not known to hold";

#[derive(Subcommand)]
pub(super) enum Command {
    /// Find the errors of a model, in its text and in every reachable state
    #[command(
        after_help = "Example:\n  samlc check examples/crossing.saml --const odometer_error=0.01,margin=30,speed_limit=8"
    )]
    Check(Check),
    /// Answer properties, with guaranteed bounds
    #[command(after_help = "Example:\n  samlc pctl examples/voter.saml 'P=? [F<=1000 h hazard]'")]
    Pctl(Pctl),
    /// Derive the closed form of a property, with the open constants as its parameters
    #[command(
        after_help = "Example:\n  samlc param examples/two-services.prism 'P=? [F \"served\"]' --at p1=0.9,p2=0.8 --gradient"
    )]
    Param(Param),
    /// Give a confidence interval for a property, from observed counts
    #[command(
        after_help = "Example:\n  samlc confidence examples/web-application.prism 'P>=0.995 [F s=8]' --level 0.9,0.99"
    )]
    Confidence(Confidence),
    /// Give percentiles of a property under uncertain constants
    #[command(
        after_help = "Example:\n  samlc uncertainty examples/anti-lock-brakes.saml 'P=? [F \"done\" & brakes_failed]' --percentile 95"
    )]
    Uncertainty(Uncertainty),
    /// Find the designs that are best in the model's objectives
    #[command(after_help = "Example:\n  samlc optimize examples/crossing-designs.saml")]
    Optimize(Optimize),
    /// Tabulate properties over ranges of constants, or over the designs
    #[command(
        after_help = "Example:\n  samlc sweep examples/two-services.prism 'P=? [F \"served\"]' --const p1=0.5:0.1:0.9,p2=0.8"
    )]
    Sweep(Sweep),
    /// Evaluate designs for another process, in JSON lines on standard input and output
    #[command(after_help = "Example:\n  samlc optimize examples/crossing-designs.saml --evaluator 'samlc evaluate'")]
    Evaluate,
}

#[derive(Args)]
#[command(next_help_heading = "Common options")]
pub(super) struct Common {
    /// Set open constants and design variables, as in N=4,p=0.1 (repeatable)
    #[arg(long = "const", global = true, value_name = "NAME=VALUE", value_parser = settings)]
    pub written_constants: Vec<Settings>,
    #[arg(skip)]
    pub constants: Vec<Setting>,
    /// Read the model as this language, whatever its name
    #[arg(long, global = true, value_name = "saml|prism", value_parser = dialect)]
    pub dialect: Option<Dialect>,
    /// Print one JSON object, diagnostics included
    #[arg(long, global = true)]
    pub json: bool,
    /// Use this many threads [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Stop after this long: seconds, or a time such as 500ms or 5min
    #[arg(long, global = true, value_name = "TIME", value_parser = duration)]
    pub time_limit: Option<Duration>,
    /// Stop if the model has more states than this
    #[arg(long, global = true, value_name = "N", value_parser = count)]
    pub max_states: Option<usize>,
    /// Seed for commands that draw random numbers
    #[arg(long, global = true, value_name = "N", default_value_t = 1)]
    pub seed: u64,
}

#[derive(Args)]
pub(super) struct Check {
    /// A SAML or PRISM file
    pub model: PathBuf,
}

#[derive(Args)]
pub(super) struct Pctl {
    /// A SAML or PRISM file
    pub model: PathBuf,
    /// Such as 'Pmax=? [F hazard]'
    #[arg(value_name = "PROPERTY", required_unless_present = "props")]
    pub properties: Vec<String>,
    /// Read properties from a file (repeatable)
    #[arg(long, value_name = "FILE")]
    pub props: Vec<PathBuf>,
    /// The greatest relative error of each value
    #[arg(long, value_name = "EPSILON", default_value = "1e-6", value_parser = precision)]
    pub precision: f64,
    /// Compute with fractions, and print them
    #[arg(long)]
    pub exact: bool,
    /// Exit with status 4 unless every Boolean property holds
    #[arg(long)]
    pub assert: bool,
}

#[derive(Args)]
pub(super) struct Subject {
    /// A SAML or PRISM file
    pub model: PathBuf,
    /// Such as 'P=? [F success]'
    #[arg(required_unless_present = "props")]
    pub property: Option<String>,
    /// Read properties from a file (repeatable)
    #[arg(long, value_name = "FILE")]
    pub props: Vec<PathBuf>,
}

#[derive(Args)]
pub(super) struct Param {
    #[command(flatten)]
    pub subject: Subject,
    /// Evaluate the formula at this point, as in p=0.1,q=0.2 (repeatable)
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',', value_parser = setting)]
    pub at: Vec<Setting>,
    /// Give the value as a fraction
    #[arg(long)]
    pub exact: bool,
    /// Rank the parameters by their influence at that point
    #[arg(long, requires = "at")]
    pub gradient: bool,
    /// Soft limit on the states of a fragment [default: whichever gives the smallest formula]
    #[arg(long, value_name = "N", value_parser = count)]
    pub alpha: Option<usize>,
    /// Print the formula as source code instead
    #[arg(long, value_name = "LANGUAGE", conflicts_with = "dot")]
    pub emit: Option<Language>,
    /// Print the chain and its fragments for Graphviz instead
    #[arg(long)]
    pub dot: bool,
    /// Stop if building the formula takes more operations than this
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MOST_GATES, value_parser = count)]
    pub max_operations: usize,
}

#[derive(Args)]
pub(super) struct Confidence {
    #[command(flatten)]
    pub subject: Subject,
    /// The confidence level (repeatable)
    #[arg(long, default_value = "0.95", value_delimiter = ',', value_parser = level)]
    pub level: Vec<f64>,
    /// How the intervals of a group's outcomes are found
    #[arg(long, default_value = "clopper-pearson")]
    pub method: Method,
    /// How the level is split among the groups
    #[arg(long, default_value = "tightened")]
    pub split: Split,
    /// Read counts, or a log of outcomes, from a CSV file (repeatable)
    #[arg(long, value_name = "FILE")]
    pub observations: Vec<PathBuf>,
    /// Use the interval solver if the closed form takes more operations than this
    #[arg(long, value_name = "N", default_value_t = confidence::DEFAULT_MOST_GATES, value_parser = count)]
    pub max_operations: usize,
}

#[derive(Args)]
pub(super) struct Uncertainty {
    #[command(flatten)]
    pub subject: Subject,
    /// The percentile to estimate (repeatable)
    #[arg(long, default_value = "5", value_delimiter = ',', value_parser = percentile)]
    pub percentile: Vec<f64>,
    /// The confidence level of each interval
    #[arg(long, default_value = "0.95", value_parser = level)]
    pub level: f64,
    /// How close each interval must come to its percentile, as a share of it
    #[arg(long, default_value = "0.005", value_parser = level)]
    pub tolerance: f64,
    /// When to stop drawing
    #[arg(long, default_value = "order-statistic")]
    pub stop: StoppingRule,
    /// Draw exactly this many samples instead
    #[arg(long, value_name = "N", value_parser = sample_count)]
    pub samples: Option<usize>,
    /// Give up after this many samples
    #[arg(long, value_name = "N", default_value_t = 1 << 24, value_parser = sample_count)]
    pub max_samples: usize,
    /// Write each sample's draws and value to this file
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct Optimize {
    /// A SAML or PRISM file
    pub model: PathBuf,
    /// Such as 'risk := Pmax=? [F hazard]', in place of the model's objectives (repeatable)
    #[arg(long, value_name = "OBJECTIVE", allow_hyphen_values = true)]
    pub minimize: Vec<String>,
    /// The same, where more is better
    #[arg(long, value_name = "OBJECTIVE", allow_hyphen_values = true)]
    pub maximize: Vec<String>,
    /// Such as 'cost <= 4', on top of the model's requirements (repeatable)
    #[arg(long, value_name = "CONDITION", allow_hyphen_values = true)]
    pub require: Vec<String>,
    /// One more objective, from a program that speaks JSON lines (repeatable)
    #[arg(long, value_name = "NAME=COMMAND", value_parser = setting)]
    pub minimize_command: Vec<Setting>,
    /// The same, where more is better
    #[arg(long, value_name = "NAME=COMMAND", value_parser = setting)]
    pub maximize_command: Vec<Setting>,
    /// How to search
    #[arg(long, default_value = "auto")]
    pub algorithm: Algorithm,
    /// How NSGA-II picks the designs to evaluate
    #[arg(long, default_value = "auto")]
    pub estimator: Estimation,
    /// Evaluate at most this many designs [default: all of up to 10000, or else 1000]
    #[arg(long, value_name = "N", value_parser = count)]
    pub evaluations: Option<usize>,
    /// Designs in each generation [default: a thirtieth of the evaluations, from 8 to 100]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(2..=10_000))]
    pub population: Option<u16>,
    #[command(flatten)]
    pub evaluation: Evaluation,
}

#[derive(Args)]
pub(super) struct Sweep {
    /// A SAML or PRISM file
    pub model: PathBuf,
    /// One column each; give ranges as in --const 'N=1:10,p=0.1:0.1:0.9,q={1e-3,1e-2}'
    #[arg(value_name = "PROPERTY", required_unless_present = "props")]
    pub properties: Vec<String>,
    /// Read properties from a file (repeatable)
    #[arg(long, value_name = "FILE")]
    pub props: Vec<PathBuf>,
    /// How many values each continuous design variable gets
    #[arg(long, value_name = "N", default_value_t = 11, value_parser = clap::value_parser!(u32).range(2..=1_000_000))]
    pub points: u32,
    #[command(flatten)]
    pub evaluation: Evaluation,
}

#[derive(Args)]
pub(super) struct Evaluation {
    /// Write the table to this file, or with - to standard output
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
    /// Append each evaluation to this file, and resume from what it holds
    #[arg(long, value_name = "FILE")]
    pub journal: Option<PathBuf>,
    /// Have this program evaluate the designs, as on a cluster
    #[arg(long, value_name = "COMMAND")]
    pub evaluator: Option<String>,
    /// The greatest relative error of each value
    #[arg(long, value_name = "EPSILON", default_value = "1e-6", value_parser = precision)]
    pub precision: f64,
    /// How many samples estimate each percentile
    #[arg(long, value_name = "N", default_value_t = 4096, value_parser = sample_count)]
    pub samples: usize,
    /// Read counts for confidence bounds from a CSV file (repeatable)
    #[arg(long, value_name = "FILE")]
    pub observations: Vec<PathBuf>,
}

/// Those of one `--const`.
#[derive(Clone)]
pub(super) struct Settings(pub Vec<Setting>);

/// A comma within braces belongs to a list of values.
fn settings(text: &str) -> Result<Settings, String> {
    let mut is_in_list = false;
    let ends_a_setting = |character: char| {
        is_in_list = (is_in_list || character == '{') && character != '}';
        character == ',' && !is_in_list
    };
    text.split(ends_a_setting).map(setting).collect::<Result<_, _>>().map(Settings)
}

fn percentile(text: &str) -> Result<f64, String> {
    text.trim_end_matches('%')
        .parse()
        .ok()
        .filter(|percent| *percent > 0.0 && *percent < 100.0)
        .ok_or("expected a number between 0 and 100".to_owned())
}

fn sample_count(text: &str) -> Result<usize, String> {
    Some(count(text)?)
        .filter(|&samples| samples <= 1 << 29)
        .ok_or("at most 536870912 samples fit into memory".to_owned())
}

fn level(text: &str) -> Result<f64, String> {
    let level =
        text.strip_suffix('%').map_or(text.parse(), |percent| percent.parse::<f64>().map(|percent| percent / 100.0));
    level
        .ok()
        .filter(|level| *level > 0.0 && *level < 1.0)
        .ok_or("expected a number between 0 and 1, such as 0.95, or 95%".to_owned())
}

fn setting(text: &str) -> Result<Setting, String> {
    match text.split_once('=').map(|(name, value)| (name.trim().trim_end_matches(':'), value.trim())) {
        Some((name, value)) if !name.is_empty() && !value.is_empty() => {
            Ok(Setting { name: name.to_owned(), value: value.to_owned() })
        }
        _ => Err("expected NAME=VALUE; a comma starts the next setting, so write decimals with a point".to_owned()),
    }
}

fn dialect(text: &str) -> Result<Dialect, String> {
    match text.to_lowercase().as_str() {
        "saml" | "osaml" => Ok(Dialect::Saml),
        "prism" => Ok(Dialect::Prism),
        _ => Err("expected `saml` or `prism`".to_owned()),
    }
}

fn duration(text: &str) -> Result<Duration, String> {
    let number = text.trim_end_matches(char::is_alphabetic);
    let unit = TimeUnit::from_text(match &text[number.len()..] {
        "" => "s",
        "m" => "min",
        unit => unit,
    });
    let seconds =
        number.trim().parse::<f64>().ok().zip(unit).map(|(number, unit)| number * unit.milliseconds as f64 / 1000.0);
    seconds
        .and_then(|seconds| Duration::try_from_secs_f64(seconds).ok())
        .ok_or("expected seconds, or a time such as 500ms, 5min or 2h".to_owned())
}

fn count(text: &str) -> Result<usize, String> {
    let number = text.replace('_', "").parse::<f64>().ok().filter(|number| *number >= 1.0 && number.fract() == 0.0);
    number.map(|number| number as usize).ok_or("expected a whole number from 1, such as 5000000 or 5e6".to_owned())
}

fn precision(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|precision| (1e-15..1.0).contains(precision))
        .ok_or("expected a number from 1e-15 to below 1; for more, use --exact".to_owned())
}
