//! The words for the flags that take one of a few, and what the help says of each.

use crate::analysis::confidence::{Method, Split};
use crate::analysis::dcca::Weighing;
use crate::analysis::optimize::{Algorithm, Estimation};
use crate::analysis::uncertainty::StoppingRule;
use crate::output::emit::Language;
use crate::output::export::Format;
use crate::settings::{EngineKind, Reductions, Solver};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

/// clap's own `ValueEnum` cannot be implemented here, for the types of other crates.
pub(super) trait Choice: Copy + Send + Sync + 'static {
    fn words() -> Vec<(Self, PossibleValue)>;
}

pub(super) fn one_of<T: Choice>() -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(T::words().into_iter().map(|(_, word)| word)).try_map(|given| {
        let found = T::words().into_iter().find(|(_, word)| word.matches(&given, false));
        found.map(|(choice, _)| choice).ok_or("there is no such value")
    })
}

macro_rules! choices {
    ($($name:ident { $($variant:ident = $word:literal $(| $alias:literal)? $(: $help:literal)?,)* })*) => {$(
        impl Choice for $name {
            fn words() -> Vec<(Self, PossibleValue)> {
                vec![$(($name::$variant, PossibleValue::new($word)$(.alias($alias))?$(.help($help))?)),*]
            }
        }
    )*};
}

choices! {
    EngineKind {
        Explicit = "explicit": "Builds every state that the properties can see",
        Partial = "partial": "Builds the likely states, and accounts for the rest in the bounds",
        Modular = "modular": "Solves independent parts alone, and combines their results",
        Symbolic = "symbolic": "Finds what can happen, with decision diagrams for sets of states",
    }
    Reductions {
        All = "all": "Both of the next two",
        Symmetry = "symmetry": "Keeps one order of interchangeable modules",
        DeadVariables = "dead-variables": "Resets the variables that can no longer matter",
        None = "none": "Keeps every state apart",
    }
    Solver {
        Squaring = "squaring": "Squares the matrix of a small chain, for a bound in steps or time",
        Steps = "steps": "Takes those steps one by one, and row by row",
        Tiles = "tiles": "Takes a CTMC's steps one by one, with eight rows at once",
        Biases = "biases" | "levelling": "Finds a chain's long-run value from estimated biases",
        Excursions = "excursions": "Finds it from the excursions from one state",
        Elimination = "elimination": "Solves every system of equations directly",
        Product = "product": "Keeps the reward that a bound has used in the states",
    }
    Weighing {
        Ever = "ever": "That the hazard is ever reached",
        End = "end": "That it holds at the end of the mission",
        Average = "average": "That it holds, on average over the mission or in the long run",
    }
    Split {
        Equal = "equal": "The same level for every group",
        Tightened = "tightened": "Lower levels for the groups that widen the interval most",
    }
    Method {
        ClopperPearson = "clopper-pearson": "Exact intervals that hold together at their level",
        Fact = "fact":
            "Equation 12 of the FACT paper, whose intervals hold together less often \
             than their level says",
    }
    Algorithm {
        Auto = "auto": "Every design if the evaluations allow it, and NSGA-II otherwise",
        Nsga2 = "nsga2": "A genetic search",
        Exhaustive = "exhaustive": "Every design",
    }
    Estimation {
        Auto = "auto": "The network, if some objective is costly",
        Ann = "ann": "A neural network picks the offspring that are worth evaluating",
        None = "none": "Every offspring is evaluated",
    }
    StoppingRule {
        OrderStatistic = "order-statistic":
            "When every percentile's confidence interval is within the tolerance",
        SlidingWindow = "sliding-window":
            "When the last ten estimates have hardly moved, as in the paper; this \
             stops far too early",
    }
    Language {
        Python = "python",
        C = "c",
        Rust = "rust",
        Matlab = "matlab",
        Latex = "latex",
    }
    Format {
        Prism = "prism": "PRISM's language, which Storm reads too",
        Jani = "jani": "The JSON format that Storm and the Modest Toolset read",
        Nusmv = "nusmv": "The language of NuSMV, without the probabilities",
        Dot = "dot": "The fault tree of a hazard, or else the state graph, for Graphviz",
        Explicit = "explicit": "PRISM's .tra, .sta and .lab files",
        Opsa = "opsa": "The fault tree of a hazard, in the Open-PSA Model Exchange Format",
        Saml = "saml": "A fault tree as a SAML model",
    }
}
