//! The bounds of every method hold the oracle's value, and an invalid model gets no number.

use super::{Case, generated};
use crate::dice::Seed;
use crate::generate::model::Language;
use crate::generate::properties::Property;
use crate::generate::{Variation, jani};
use crate::oracle::space::Unbuilt;
use crate::trial::{Outcome, Reply, Trial, bounds, encloses, require, slack};
use serde_json::Value;

pub const METHODS: [&[&str]; 10] = [
    &[],
    &["--engine", "explicit", "--reduce", "none"],
    &["--engine", "explicit", "--reduce", "all"],
    &["--engine", "partial"],
    &["--engine", "partial", "--reduce", "all", "--precision", "0.05"],
    &["--engine", "modular"],
    &["--engine", "symbolic"],
    &["--assume-large"],
    &["--assume-large", "--engine", "modular"],
    &["--exact"],
];

pub const SOLVERS: [&str; 7] =
    ["squaring", "steps", "tiles", "biases", "excursions", "elimination", "product"];

/// Keeps a model that is beyond the oracle from taking long.
pub const FEW_STATES: [&str; 2] = ["--max-states", "30000"];

/// Where the oracle has no value, all that samlc says of one question must at least agree.
pub struct Consensus {
    expected: Option<[f64; 2]>,
    common: (f64, f64),
}

impl Consensus {
    pub fn new(expected: Option<[f64; 2]>) -> Consensus {
        Consensus { expected, common: (f64::NEG_INFINITY, f64::INFINITY) }
    }

    /// Whether there was an answer. Even without one, any bounds must hold.
    pub fn admit(&mut self, reply: &Reply) -> Result<bool, String> {
        self.admit_result(&reply.json["results"][0])?;
        // A question that the oracle cannot answer may well be at fault, as an empty filter is.
        reply.is_answer().or_else(|problem| self.expected.map_or(Ok(false), |_| Err(problem)))
    }

    pub fn admit_result(&mut self, result: &Value) -> Outcome {
        let Some((lower, upper)) = bounds(result) else { return Ok(()) };
        for value in self.expected.iter().flatten() {
            encloses(result, *value, "the value")?;
        }
        let earlier = self.common;
        self.common = (lower.max(earlier.0), upper.min(earlier.1));
        require(self.common.0 <= self.common.1 + slack(self.common.1), || {
            format!("the value is in [{lower}, {upper}], but was in {earlier:?} before")
        })
    }
}

impl Case<'_> {
    pub(super) fn expected(&self, property: &Property) -> Option<[f64; 2]> {
        property.expected(self.space.as_ref().ok()?)
    }

    /// The words that ask for one of its properties.
    fn asking(&self, index: usize) -> Vec<String> {
        match self.model.language {
            Language::Jani => vec!["--prop".to_owned(), format!("p{index}")],
            _ => vec![self.properties[index].text.clone()],
        }
    }
}

/// Asks one question with each method. `ask` adds these flags to its command.
pub fn try_methods(
    expected: Option<[f64; 2]>,
    solver: &str,
    trial: &mut Trial,
    ask: impl Fn(&[&str], &mut Trial) -> Result<Reply, String>,
) {
    let consensus = &mut Consensus::new(expected);
    let forced_solver = ["--engine", "explicit", "--solver", solver];
    for method in METHODS.into_iter().chain([&forced_solver[..]]) {
        let name = format!("value {}", method.join(" "));
        // Without the oracle, the methods are held to each other, and so are one relation.
        let relation = if expected.is_some() { &name } else { "methods agree" };
        trial.relation(relation, |trial| {
            let reply = ask(&[method, &["--explain"], &FEW_STATES].concat(), trial)?;
            if consensus.admit(&reply)? && expected.is_some() {
                trial.count(&name);
                trial.count_methods(&reply);
            }
            let result = &reply.json["results"][0];
            let is_plain =
                reply.status == 0 && !method.contains(&"--precision") && result["range"].is_null();
            let wide = bounds(result)
                .filter(|(lower, upper)| upper - lower > 2.1e-6 * upper.abs() + 1e-300);
            require(!is_plain || wide.is_none(), || format!("{wide:?} is wider than the precision"))
        });
    }
}

pub fn every_method_agrees(case: &Case<'_>, trial: &mut Trial) {
    for (index, (property, dice)) in case.properties.iter().zip(&case.seed.questions).enumerate() {
        let expected = case.expected(property);
        let asking = case.asking(index);
        let asking = Vec::from_iter(asking.iter().map(String::as_str));
        let mut dice = dice.clone();
        let solver = SOLVERS[(dice.below(256) + dice.below(256)) % SOLVERS.len()];
        if let Some([value, _]) = expected.filter(|[least, greatest]| least == greatest) {
            trial.offer_to_peers(case.file, asking[asking.len() - 1], value);
        }
        try_methods(expected, solver, trial, |flags, trial| {
            case.run("pctl", &[&asking, flags].concat(), trial)
        });
    }
    for flags in [&[][..], &["--assume-large"], &["--reduce", "all"]] {
        trial.relation("properties asked together", |trial| {
            let asking =
                Vec::from_iter((0..case.properties.len()).flat_map(|index| case.asking(index)));
            let asking = Vec::from_iter(asking.iter().map(String::as_str));
            let reply = case.run("pctl", &[&asking, flags, &FEW_STATES].concat(), trial)?;
            let results = reply.json["results"].as_array().into_iter().flatten();
            results.zip(&case.properties).try_for_each(|(result, property)| {
                Consensus::new(case.expected(property)).admit_result(result)
            })
        });
    }
    trial.relation("a valid model passes `check`", |trial| {
        for flags in [&[][..], &["--assume-large"]].into_iter().filter(|_| case.space.is_ok()) {
            case.run("check", flags, trial)?.is_answer()?;
        }
        Ok(())
    });
}

pub fn invalid_models_get_no_number(case: &Case<'_>, trial: &mut Trial) {
    let is_refused = |reply: Reply| {
        let result = if reply.json["sets"].is_null() {
            &reply.json["results"][0]
        } else {
            &reply.json["probability"]
        };
        require(reply.status != 0 && bounds(result).is_none(), || {
            "an invalid model gets an answer".into()
        })
    };
    for method in METHODS {
        trial.relation(&format!("invalid {}", method.join(" ")), |trial| {
            for index in 0..case.properties.len() {
                let asking = case.asking(index);
                let asking = Vec::from_iter(asking.iter().map(String::as_str));
                is_refused(case.run("pctl", &[&asking, method].concat(), trial)?)?;
            }
            trial.count("invalid models");
            Ok(())
        });
    }
    trial.relation("invalid in other commands", |trial| {
        for flags in [&[][..], &["--assume-large"]] {
            is_refused(case.run("check", flags, trial)?)?;
            if case.model.language == Language::Saml {
                is_refused(case.run(
                    "dcca",
                    &[&["hazard", "--within", "2"], flags].concat(),
                    trial,
                )?)?;
            }
        }
        Ok(())
    });
}

pub fn of_jani(seed: &Seed, trial: &mut Trial) {
    let mut model = generated(seed, Language::Jani, Variation::USUAL);
    model.readable.conditions.extend(jani::lamps(&model));
    model.settings.push("q=0.25".to_owned());
    let mut case = Case::new(seed, model, "model.jani", trial);
    // JANI's `values` has no meaning for several initial states.
    let is_free = case.model.free_at_start.is_some();
    case.properties.retain(|property| {
        !is_free || property.jani.as_ref().is_some_and(|jani| jani["op"] == "filter")
    });
    if case.properties.is_empty() {
        return;
    }
    let dice = &mut seed.questions[0].clone();
    let mut document = jani::document(&case.model, &case.properties, dice);
    trial.write(case.file, &document.to_string());
    match case.space {
        Err(Unbuilt::Invalid) => return invalid_models_get_no_number(&case, trial),
        _ => every_method_agrees(&case, trial),
    }
    let fault = jani::spoil(&mut document, dice);
    trial.write("spoilt.jani", &document.to_string());
    trial.relation(&format!("JANI is refused if {fault}"), |trial| {
        let reply = case.run_on("spoilt.jani", "pctl", &["--prop", "p0"], trial)?;
        trial.count("invalid files");
        require(reply.status == 1, || "the file is accepted".into())
    });
}
