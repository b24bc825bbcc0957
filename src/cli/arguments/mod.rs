//! The commands and their flags.

mod choices;
mod help;
mod values;

pub(super) use help::tailored;

use crate::analysis::confidence::{self, Method, Split};
use crate::analysis::dcca::Weighing;
use crate::analysis::optimize::{Algorithm, Estimation};
use crate::analysis::safety::DEFAULT_SAMPLES;
use crate::analysis::uncertainty::{self, StoppingRule};
use crate::check::closed_form::DEFAULT_MOST_GATES;
use crate::output::emit::Language;
use crate::output::export::Format;
use crate::passes::ConstantValue;
use crate::settings::{EngineKind, Reductions, Settings, Solver};
use crate::syntax::Dialect;
use crate::tree::Reading;
use choices::one_of;
use clap::{Args, Parser, Subcommand};
use std::path::{Path, PathBuf};
use std::time::Duration;
use values::*;

/// Checks probabilistic safety and reliability models, written in SAML or in PRISM's language.
#[derive(Parser)]
#[command(name = "samlc", version, after_help = EXIT_STATUSES)]
pub(super) struct Arguments {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub common: Common,
}

pub(super) const STATISTIC_SAMPLES: usize = 4096;
pub(super) const POINTS: u32 = 11;

const EXIT_STATUSES: &str = "Exit status:
  0  answered, even if the answer is false
  1  the model, property or data is at fault
  2  the command line is at fault
  3  a limit was reached, or the precision could not be
  4  --assert was given, and a Boolean property is not known to hold";

#[derive(Subcommand)]
pub(super) enum Command {
    /// Find the errors of a model, in its text and in every reachable state
    #[command(after_help = "Example:\n  samlc check examples/crossing.saml --const \
         odometer_error=0.01,margin=30,speed_limit=8")]
    Check(Check),
    /// Answer properties, with guaranteed bounds
    #[command(after_help = "Example:\n  samlc pctl examples/voter.saml 'P=? [F<=1000 h hazard]'")]
    Pctl(Pctl),
    /// Derive the closed form of a property, with the open constants as its parameters
    #[command(
        after_help = "Example:\n  samlc param examples/two-services.prism 'P=? [F \"served\"]' \
            --at p1=0.9,p2=0.8 --gradient"
    )]
    Param(Param),
    /// Give a confidence interval for a property, from observed counts
    #[command(
        after_help = "Example:\n  samlc confidence examples/web-application.prism 'P>=0.995 [F \
         s=8]' --level 0.9,0.99"
    )]
    Confidence(Confidence),
    /// Give percentiles of a property under uncertain constants
    #[command(after_help = "Example:\n  samlc uncertainty examples/anti-lock-brakes.saml 'P=? [F \
            \"done\" & brakes_failed]' --percentile 95")]
    Uncertainty(Uncertainty),
    /// Find the designs that are best in the model's objectives
    #[command(after_help = "Example:\n  samlc optimize examples/crossing-designs.saml")]
    Optimize(Optimize),
    /// Tabulate properties over ranges of constants, or over the designs
    #[command(
        after_help = "Example:\n  samlc sweep examples/two-services.prism 'P=? [F \"served\"]' \
         --const p1=0.5:0.1:0.9,p2=0.8"
    )]
    Sweep(Sweep),
    /// Find the minimal cut sets: the sets of failure modes that can cause a hazard
    #[command(after_help = "Example:\n  samlc dcca examples/voter.saml hazard --within 1000h")]
    Dcca(Dcca),
    /// Tabulate each failure mode's rate and effects, single points of failure first
    #[command(after_help = "Example:\n  samlc fmea examples/voter.saml hazard --within 1000h")]
    Fmea(Fmea),
    /// Assess hazards in one report: probability, SIL, cut sets, importance, FMEA and fault tree
    #[command(
        after_help = "Example:\n  samlc safety examples/overfill.saml no_trip no_alarm --within 10y"
    )]
    Safety(Safety),
    /// Show random runs, step by hand, or estimate a bounded property from runs
    #[command(
        after_help = "Example:\n  samlc simulate examples/voter.saml 'P=? [F<=1000 h hazard]' \
         --runs 1000"
    )]
    Simulate(Simulate),
    /// Write the model for PRISM, Storm, NuSMV or Graphviz, or a hazard's fault tree
    #[command(after_help = "Example:\n  samlc export examples/voter.saml --to prism")]
    Export(Export),
    /// Format models and property files in place
    #[command(after_help = "Example:\n  samlc fmt --check examples")]
    Fmt(Fmt),
    /// Serve an editor, by the Language Server Protocol on standard input and output
    #[command(after_help = "Example, in an editor's settings:\n  samlc lsp")]
    Lsp {
        /// Some editors pass this
        #[arg(long, hide = true)]
        stdio: bool,
    },
    /// Print a script that completes samlc's commands and flags in a shell
    #[command(after_help = "Example:\n  samlc completions bash")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Evaluate designs for another process, in JSON lines on standard input and output
    #[command(
        after_help = "Example:\n  samlc optimize examples/crossing-designs.saml --evaluator 'samlc \
         evaluate'"
    )]
    Evaluate,
}

#[derive(Args)]
#[command(next_help_heading = "Common options")]
pub(super) struct Common {
    /// Set open constants and design variables, as in N=4,p=0.1 (repeatable)
    #[arg(long = "const", global = true, value_name = "NAME=VALUE", value_parser = constants)]
    pub written_constants: Vec<ConstantValues>,
    #[arg(skip)]
    pub constants: Vec<ConstantValue>,
    /// Read counts, or a log of outcomes, from a CSV file (repeatable)
    #[arg(long, global = true, value_name = "FILE")]
    pub observations: Vec<PathBuf>,
    /// The columns of a log that hold the group and the outcome, by their names
    #[arg(
        long,
        global = true,
        value_name = "GROUP,OUTCOME",
        value_delimiter = ',',
        requires = "observations"
    )]
    pub columns: Vec<String>,
    /// Read the model as this language, whatever its name
    #[arg(long = "dialect", global = true, value_name = "saml|prism|jani|opsa|galileo", value_parser = syntax)]
    pub syntax: Option<Syntax>,
    /// Answer only the property with this name or number, from a JANI model or a property file (repeatable)
    #[arg(long, global = true, value_name = "NAME")]
    pub prop: Vec<String>,
    /// Make this gate of a fault tree its `hazard`
    #[arg(long, global = true, value_name = "NAME")]
    pub top_event: Option<String>,
    /// Read another file of an Open-PSA model (repeatable)
    #[arg(long, global = true, value_name = "FILE")]
    pub with: Vec<PathBuf>,
    /// Print one JSON object, diagnostics included
    #[arg(long, global = true)]
    pub json: bool,
    /// Use this many threads [default: all cores]
    #[arg(long, global = true, value_name = "N")]
    #[arg(value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Stop after this long: seconds, or a time such as 500ms or 5min
    #[arg(long, global = true, value_name = "TIME", value_parser = duration)]
    pub time_limit: Option<Duration>,
    /// Stop at this many states
    #[arg(long, global = true, value_name = "N", value_parser = count)]
    pub max_states: Option<usize>,
    /// Stop before using more memory than this, such as 8GB [default: nine tenths of what is
    /// available]
    #[arg(long, global = true, value_name = "SIZE", value_parser = size)]
    pub max_memory: Option<u64>,
    /// Use only this engine [default: whichever suits each property]
    #[arg(long, global = true, value_name = "NAME", value_parser = one_of::<EngineKind>())]
    pub engine: Option<EngineKind>,
    /// Merge states in just these ways [default: all, unless the model is small]
    #[arg(long, global = true, value_name = "WAYS", value_parser = one_of::<Reductions>())]
    pub reduce: Option<Reductions>,
    /// Use this numerical method wherever it applies [default: whichever suits the model]
    #[arg(long, global = true, value_name = "NAME", value_parser = one_of::<Solver>())]
    pub solver: Option<Solver>,
    /// Plan as for a large model, whatever its size, to try the methods that those get
    #[arg(long, global = true)]
    pub assume_large: bool,
    /// Show the plan for each property: which methods are tried, and which one answers
    #[arg(long, global = true)]
    pub explain: bool,

    /// Write a self-contained page with the results and their pictures
    #[arg(long, global = true, value_name = "FILE.html")]
    pub report: Option<PathBuf>,
    /// Write the pictures alone
    #[arg(long, global = true, value_name = "FILE.svg")]
    pub plot: Option<PathBuf>,
    /// Seed for commands that draw random numbers
    #[arg(long, global = true, value_name = "N", default_value_t = 1)]
    pub seed: u64,
}

impl Common {
    /// `--gap` is a flag of `pctl` alone.
    pub fn settings(&self) -> Settings {
        let Common { engine, reduce, solver, explain, assume_large, .. } = *self;
        Settings { engine, reduce, solver, explain, assume_large, gap: None }
    }

    pub fn dialect(&self) -> Option<Dialect> {
        if let Some(Syntax::Model(dialect)) = self.syntax { Some(dialect) } else { None }
    }

    pub fn reading(&self, model: &Path) -> Reading {
        let folder = model.parent().unwrap_or(Path::new(""));
        let from_folder = |path: &PathBuf| match path.strip_prefix(folder) {
            Ok(inner) => inner.to_owned(),
            Err(_) => std::path::absolute(path).unwrap_or_else(|_| path.clone()),
        };
        let notation = if let Some(Syntax::Tree(tree)) = self.syntax { Some(tree) } else { None };
        let further = self.with.iter().map(from_folder).collect();
        Reading { notation, top_event: self.top_event.clone(), further }
    }
}

#[derive(Args)]
pub(super) struct Fmt {
    /// Models, property files or folders of them, or - for standard input
    #[arg(required = true, value_name = "PATH")]
    pub paths: Vec<PathBuf>,
    /// Change nothing, and exit with status 1 if a file is not formatted
    #[arg(long)]
    pub check: bool,
}

#[derive(Args)]
pub(super) struct Check {
    /// A SAML, PRISM or JANI file, or a fault tree
    pub model: PathBuf,
    /// Also check the text of these properties, and count what they use (repeatable)
    #[arg(long, value_name = "FILE")]
    pub props: Vec<PathBuf>,
    /// Remove all failure modes
    #[arg(long)]
    pub nominal: bool,
    /// Check only the states where at most this many failure modes are active
    #[arg(long, value_name = "N")]
    pub max_order: Option<u32>,
}

#[derive(Args)]
pub(super) struct Pctl {
    /// A SAML, PRISM or JANI file, or a fault tree
    pub model: PathBuf,
    /// Such as 'Pmax=? [F hazard]'
    #[arg(value_name = "PROPERTY")]
    pub properties: Vec<String>,
    /// Read properties from a file (repeatable)
    #[arg(long, value_name = "FILE")]
    pub props: Vec<PathBuf>,
    /// The greatest relative error of each value
    #[arg(long, value_name = "EPSILON", default_value = "1e-6", value_parser = precision)]
    pub precision: f64,
    /// How far a Pareto curve may lie from the true one, as a share [default: 1e-4]
    #[arg(long, value_name = "SHARE", value_parser = gap)]
    pub gap: Option<f64>,
    /// Compute with fractions, and print them
    #[arg(long)]
    pub exact: bool,
    /// Exit with status 4 unless every Boolean property holds
    #[arg(long)]
    pub assert: bool,
    /// Give the SIL band of each PFDavg (S=?) and each frequency per hour (Freq=?)
    #[arg(long)]
    pub sil: bool,
    /// Show a witness or a counterexample
    #[arg(long)]
    pub trace: bool,
    /// Write the choices that attain the value to this CSV file
    #[arg(long, value_name = "FILE")]
    pub strategy: Option<PathBuf>,
    /// Remove all failure modes
    #[arg(long)]
    pub nominal: bool,
}

#[derive(Args)]
pub(super) struct Dcca {
    /// A SAML file, or a fault tree
    pub model: PathBuf,
    /// A condition on a state, such as 'hazard' or 'level = 3'
    pub hazard: String,
    #[command(flatten)]
    pub search: Search,
    /// What a probability is of
    #[arg(long, value_name = "WHEN", default_value = "ever", value_parser = one_of::<Weighing>())]
    pub weigh: Weighing,
    /// List only the likeliest sets [default: all up to 100000, and beyond that 1000]
    #[arg(long, value_name = "N", value_parser = count)]
    pub top: Option<usize>,
    /// Print the traces of this many sets; --json has all
    #[arg(long, value_name = "N", default_value_t = 5)]
    pub traces: usize,
    /// Also give Birnbaum, Fussell-Vesely, risk achievement and risk reduction importance
    #[arg(long)]
    pub importance: bool,
}

#[derive(Args)]
pub(super) struct Fmea {
    /// A SAML file, or a fault tree
    pub model: PathBuf,
    /// Conditions on a state, such as 'hazard' or 'level = 3'
    #[arg(value_name = "HAZARD", required = true)]
    pub hazards: Vec<String>,
    #[command(flatten)]
    pub search: Search,
    /// What a probability is of
    #[arg(long, value_name = "WHEN", default_value = "ever", value_parser = one_of::<Weighing>())]
    pub weigh: Weighing,
}

#[derive(Args)]
pub(super) struct Safety {
    /// A SAML file, or a fault tree
    pub model: PathBuf,
    /// Conditions on a state, such as 'hazard' or 'level = 3'
    #[arg(value_name = "HAZARD", required = true)]
    pub hazards: Vec<String>,
    #[command(flatten)]
    pub search: Search,
    /// What a probability is of [default: average if a mode has tests, and otherwise ever]
    #[arg(long, value_name = "WHEN", value_parser = one_of::<Weighing>())]
    pub weigh: Option<Weighing>,
    /// How many samples estimate the percentiles, if constants are uncertain
    #[arg(long, value_name = "N", default_value_t = DEFAULT_SAMPLES, value_parser = sample_count)]
    pub samples: usize,
}

#[derive(Args)]
pub(super) struct Search {
    /// The mission: so many steps, or a time such as 1000h
    #[arg(long, value_name = "BOUND")]
    pub within: Option<String>,
    /// Search only sets of up to this many modes
    #[arg(long, value_name = "N")]
    pub max_order: Option<usize>,
    /// The greatest relative error of each probability [default: 1e-6, and 1e-3 for the ranking of
    /// a model too large to build]
    #[arg(long, value_name = "EPSILON", value_parser = precision)]
    pub precision: Option<f64>,
    /// Write the table to this CSV file
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct Simulate {
    /// A SAML, PRISM or JANI file, or a fault tree
    pub model: PathBuf,
    /// A bounded property to estimate, such as 'P=? [F<=100 hazard]'
    #[arg(value_name = "PROPERTY")]
    pub properties: Vec<String>,
    /// Read properties from a file (repeatable)
    #[arg(long, value_name = "FILE")]
    pub props: Vec<PathBuf>,
    /// How many runs [default: 1, or 10000 for a property]
    #[arg(long, value_name = "N", value_parser = count)]
    pub runs: Option<usize>,
    /// The length of each run that is shown
    #[arg(long, value_name = "N", default_value_t = 20)]
    #[arg(value_parser = count, conflicts_with_all = ["properties", "props"])]
    pub steps: usize,
    /// The confidence level of an estimate
    #[arg(long, default_value = "0.95", value_parser = level)]
    pub level: f64,
    /// Make each decision by hand
    #[arg(long, short, conflicts_with_all = ["properties", "props", "runs", "steps"])]
    pub interactive: bool,
}

#[derive(Args)]
pub(super) struct Export {
    /// A SAML, PRISM or JANI file, or a fault tree
    pub model: PathBuf,
    /// For a fault tree, the condition at its top [default: hazard]
    pub hazard: Option<String>,
    /// For a fault tree, take only the critical sets of up to this many modes
    #[arg(long, value_name = "N")]
    pub max_order: Option<usize>,
    /// The format [default: by the extension of --output, or else prism]
    #[arg(long, visible_alias = "format", value_name = "FORMAT", value_parser = one_of::<Format>())]
    pub to: Option<Format>,
    /// Write to this file, not to standard output; explicit files take its stem
    #[arg(long, short, value_name = "FILE", required_if_eq("to", "explicit"))]
    pub output: Option<PathBuf>,
    /// Remove all failure modes
    #[arg(long)]
    pub nominal: bool,
}

#[derive(Args)]
pub(super) struct Subject {
    /// A SAML, PRISM or JANI file, or a fault tree
    pub model: PathBuf,
    /// Such as 'P=? [F success]'
    #[arg(required_unless_present_any = ["props", "prop"])]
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
    #[arg(long, value_name = "NAME=VALUE", value_delimiter = ',', value_parser = given)]
    pub at: Vec<ConstantValue>,
    /// Keep these uncertain constants or observed groups as parameters, as --at does (repeatable)
    #[arg(long, value_name = "NAME", value_delimiter = ',')]
    pub open: Vec<String>,
    /// Keep every uncertain and observed constant as a parameter
    #[arg(long, conflicts_with = "open")]
    pub open_all: bool,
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
    #[arg(long, value_name = "LANGUAGE", conflicts_with = "dot", value_parser = one_of::<Language>())]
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
    #[arg(long, default_value = "clopper-pearson", value_parser = one_of::<Method>())]
    pub method: Method,
    /// How the level is split among the groups
    #[arg(long, default_value = "tightened", value_parser = one_of::<Split>())]
    pub split: Split,

    /// Use the interval solver if the closed form takes more operations than this
    #[arg(long, value_name = "N", default_value_t = confidence::DEFAULT_MOST_GATES)]
    #[arg(value_parser = count)]
    pub max_operations: usize,
}

#[derive(Args)]
pub(super) struct Uncertainty {
    #[command(flatten)]
    pub subject: Subject,
    /// The percentile to estimate (repeatable) [default: 5, shown with 50 and 95]
    #[arg(long, value_delimiter = ',', value_parser = percentile)]
    pub percentile: Vec<f64>,
    /// The confidence level of each interval
    #[arg(long, default_value = "0.95", value_parser = level)]
    pub level: f64,
    /// How close each interval must come to its percentile, as a share of it
    #[arg(long, default_value_t = uncertainty::DEFAULT_TOLERANCE, value_parser = level)]
    pub tolerance: f64,
    /// The greatest relative error of each sample [default: 1e-7, and 1e-3 for a model too large to
    /// build]
    #[arg(long, value_name = "EPSILON", value_parser = precision)]
    pub precision: Option<f64>,

    /// When to stop drawing
    #[arg(long, default_value = "order-statistic", value_parser = one_of::<StoppingRule>())]
    pub stop: StoppingRule,
    /// Draw exactly this many samples instead
    #[arg(long, value_name = "N", value_parser = sample_count)]
    pub samples: Option<usize>,
    /// Give up after this many samples
    #[arg(long, value_name = "N", default_value_t = uncertainty::DEFAULT_MOST_SAMPLES)]
    #[arg(value_parser = sample_count)]
    pub max_samples: usize,
    /// Write each sample's draws and value to this file
    #[arg(long, value_name = "FILE")]
    pub csv: Option<PathBuf>,
}

#[derive(Args)]
pub(super) struct Optimize {
    /// A SAML, PRISM or JANI file, or a fault tree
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
    #[arg(long, value_name = "NAME=COMMAND", value_parser = given)]
    pub minimize_command: Vec<ConstantValue>,
    /// The same, where more is better
    #[arg(long, value_name = "NAME=COMMAND", value_parser = given)]
    pub maximize_command: Vec<ConstantValue>,
    /// How to search
    #[arg(long, default_value = "auto", value_parser = one_of::<Algorithm>())]
    pub algorithm: Algorithm,
    /// How NSGA-II picks the designs to evaluate
    #[arg(long, default_value = "auto", value_parser = one_of::<Estimation>())]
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
    /// A SAML, PRISM or JANI file, or a fault tree
    pub model: PathBuf,
    /// One column each; give ranges as in --const 'N=1:10,p=0.1:0.1:0.9,q={1e-3,1e-2}'
    #[arg(value_name = "PROPERTY", required_unless_present = "props")]
    pub properties: Vec<String>,
    /// Read properties from a file (repeatable)
    #[arg(long, value_name = "FILE")]
    pub props: Vec<PathBuf>,
    /// How many values each continuous design variable gets
    #[arg(long, value_name = "N", default_value_t = POINTS)]
    #[arg(value_parser = clap::value_parser!(u32).range(2..=1_000_000))]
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
    #[arg(long, value_name = "N", default_value_t = STATISTIC_SAMPLES, value_parser = sample_count)]
    pub samples: usize,
}
