//! What must hold of every case.

mod causes;
mod commands;
mod data;
mod invariance;
mod trees;
mod values;

use crate::dice::Seed;
use crate::generate::model::{Language, Model};
use crate::generate::properties::{Property, property};
use crate::generate::{Variation, prism, saml};
use crate::oracle::semantics;
use crate::oracle::space::{Space, Unbuilt};
use crate::trial::{Reply, SHORTCUTS, Trial};

pub type Family = fn(&Seed, &mut Trial);

/// Each with its name, and how many of a round's cases are of it.
pub const FAMILIES: [(&str, usize, Family); 9] = [
    ("saml", 9, |seed, trial| of_modules(seed, Language::Saml, false, trial)),
    ("large saml", 2, |seed, trial| of_modules(seed, Language::Saml, true, trial)),
    ("prism", 4, |seed, trial| of_modules(seed, Language::Prism, false, trial)),
    ("large prism", 1, |seed, trial| of_modules(seed, Language::Prism, true, trial)),
    ("jani", 3, values::of_jani),
    ("galileo", 3, trees::of_galileo),
    ("open-psa", 2, trees::of_open_psa),
    ("logs", 4, data::of_logs),
    ("architecture", 1, data::of_architecture),
];

/// A model that has been written to a file, with all that the oracle knows of it.
pub struct Case<'a> {
    seed: &'a Seed,
    model: Model,
    file: &'static str,
    space: Result<Space, Unbuilt>,
    properties: Vec<Property>,
}

fn generated(seed: &Seed, language: Language, variation: Variation) -> Model {
    match language {
        Language::Saml => saml::model(seed, variation),
        _ => prism::model(seed, variation, language),
    }
}

impl<'a> Case<'a> {
    fn new(seed: &'a Seed, model: Model, file: &'static str, trial: &mut Trial) -> Case<'a> {
        let mut properties =
            Vec::from_iter(seed.questions.iter().map(|dice| property(&model, dice)));
        properties.retain(|property| model.language != Language::Jani || property.jani.is_some());
        properties.iter().for_each(|property| trial.note(&property.text));
        model.imports.iter().for_each(|(name, text)| trial.write(name, text));
        let space = if trial.wants_only_texts() {
            Err(Unbuilt::TooLarge)
        } else {
            semantics::space(&model)
        };
        Case { seed, model, file, space, properties }
    }

    /// Runs a command on a file that holds this model or a variant of it.
    fn run_on(
        &self,
        file: &str,
        command: &str,
        words: &[&str],
        trial: &mut Trial,
    ) -> Result<Reply, String> {
        let settings =
            Vec::from_iter(self.model.settings.iter().flat_map(|setting| ["--const", setting]));
        trial.run(&[&[command, file], &settings, words])
    }

    fn run(&self, command: &str, words: &[&str], trial: &mut Trial) -> Result<Reply, String> {
        self.run_on(self.file, command, words, trial)
    }

    /// Writes the model with some further declarations, one of which must be that of `q`.
    fn write_variant(&self, stem: &str, declarations: &str, trial: &mut Trial) -> String {
        let file = self.file.replace("model", stem);
        trial.write(&file, &format!("{}\n{declarations}\n", self.model.text()));
        file
    }

    /// A mission in the oracle's units, and as `--within` takes it.
    fn mission(&self) -> (usize, String) {
        let time = self.seed.questions[0].clone().pick(&[6, 4, 8, 3]);
        (
            time,
            if self.model.is_continuous {
                format!("{}h", time as f64 / 2.0)
            } else {
                time.to_string()
            },
        )
    }
}

const FIXED_Q: &str = "const double q = 0.25;";

fn of_modules(seed: &Seed, language: Language, is_large: bool, trial: &mut Trial) {
    let model = generated(seed, language, Variation { is_large, ..Variation::USUAL });
    let file = if language == Language::Saml { "model.saml" } else { "model.prism" };
    let case = &Case::new(seed, model, file, trial);
    case.write_variant("model", FIXED_Q, trial);
    if case.space.as_ref().err() == Some(&Unbuilt::Invalid) {
        return values::invalid_models_get_no_number(case, trial);
    }
    values::every_method_agrees(case, trial);
    invariance::presentation_changes_nothing(case, is_large, trial);
    invariance::exports_keep_the_value(case, trial);
    if !is_large {
        commands::other_commands_agree(case, trial);
    }
    if language == Language::Saml && !case.model.has_intervals {
        causes::causes_follow_their_definitions(case, trial);
        causes::grades_are_earned(case, is_large, trial);
    }
}

/// All that a run counts, and must not leave out.
pub fn methods_and_relations() -> Vec<String> {
    let methods = values::METHODS.iter().map(|flags| format!("value {}", flags.join(" ")));
    let solvers =
        values::SOLVERS.iter().map(|solver| format!("value --engine explicit --solver {solver}"));
    let engines =
        ["explicit", "partial", "modular", "symbolic"].map(|engine| format!("engine {engine}"));
    let shortcuts = SHORTCUTS.iter().map(|shortcut| shortcut.0);
    let commands =
        ["param", "simulate", "confidence", "sweep", "optimize", "uncertainty", "dcca", "fmea"];
    let others = [
        "grades",
        "exports",
        "exported trees",
        "invalid models",
        "invalid files",
        "clean logs",
        "damaged logs",
        "the same value in other units and order",
        "the same value with other names",
        "the same value beside an unrelated part",
    ];
    let named = shortcuts.chain(commands).chain(others).map(str::to_owned);
    methods.chain(solvers).chain(engines).chain(named).collect()
}
