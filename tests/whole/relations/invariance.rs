//! How a model is written changes no value. These relations need no oracle, so large models face
//! them too.

use super::values::{Consensus, FEW_STATES};
use super::{Case, FIXED_Q, generated};
use crate::generate::Variation;
use crate::generate::model::Language;
use crate::trial::Trial;

/// A part that nothing reads, for a SAML model of this kind.
pub fn unrelated_part(case: &Case<'_>) -> &'static str {
    let has_time = case.model.is_continuous || case.model.time_step.is_some();
    match (has_time, case.seed.whole.clone().below(256) % 3) {
        (true, 0) => {
            "constant double dim ~ UNIFORM(0.1, 0.2); failure lamp rate dim per h mttr 3 h;"
        }
        (true, _) => "failure lamp rate 0.1 per h tested every 3 h;",
        (false, _) => {
            "module lamp_logic lamp : bool; true -> 0.5:(lamp'=true) + 0.5:true; endmodule"
        }
    }
}

/// Reverses the alphabetical order of the generated names, such as `x1` and `f2`.
fn renamed(text: &str) -> String {
    let mut letters = Vec::from_iter(text.chars());
    for position in 1..letters.len() {
        let starts_a_word = position == 1
            || !(letters[position - 2].is_alphanumeric() || letters[position - 2] == '_');
        if let Some(digit) = letters[position]
            .to_digit(10)
            .filter(|_| starts_a_word && "fx".contains(letters[position - 1]))
        {
            letters[position] = char::from_digit(9 - digit, 10).unwrap();
        }
    }
    String::from_iter(letters)
}

pub fn presentation_changes_nothing(case: &Case<'_>, is_large: bool, trial: &mut Trial) {
    let property = &case.properties[0];
    let language = case.model.language;
    let units = 1 + case.seed.whole.clone().below(256) % 6;
    let mut reordered =
        generated(case.seed, language, Variation { units, is_large, ..Variation::USUAL });
    // PRISM's first line and its renamings have their places.
    if language == Language::Saml {
        reordered.declarations.reverse();
    }
    let is_about_all_states = property.text.contains("filter(") || property.text.contains("}]");
    let mut variants = vec![("in other units and order", reordered.text(), property.text.clone())];
    if case.model.imports.is_empty() && case.model.settings.is_empty() {
        variants.push(("with other names", renamed(&case.model.text()), renamed(&property.text)));
    }
    // In continuous time, an unrelated failure is a transition, which `X` counts.
    if language == Language::Saml
        && !is_about_all_states
        && !case.model.has_intervals
        && !property.text.contains("X ")
    {
        let text = format!("{}\n{}", case.model.text(), unrelated_part(case));
        variants.push(("beside an unrelated part", text, property.text.clone()));
    }
    for (name, text, question) in variants {
        let file = &case.file.replace("model", "variant");
        trial.write(file, &format!("{text}\n{FIXED_Q}\n"));
        trial.relation(&format!("the same value {name}"), |trial| {
            let consensus = &mut Consensus::new(
                case.expected(property).filter(|_| !question.contains("first")),
            );
            for (file, question) in [(case.file, &property.text), (file, &question)] {
                let reply =
                    case.run_on(file, "pctl", &[&[&**question], &FEW_STATES[..]].concat(), trial)?;
                if question.contains("filter(first") || !consensus.admit(&reply)? {
                    return Ok(());
                }
            }
            trial.count(&format!("the same value {name}"));
            Ok(())
        });
    }
}

pub fn exports_keep_the_value(case: &Case<'_>, trial: &mut Trial) {
    let direction = if case.model.has_choices || case.model.has_intervals { "max" } else { "" };
    let questions =
        [format!("P{direction}=? [F<=3 \"goal\"]"), format!("R{{\"r1\"}}{direction}=? [C<=3]")];
    for file in ["exported.prism", "exported.jani"] {
        trial.relation(&format!("the same value in {file}"), |trial| {
            // The manual lists what each format cannot say.
            if case.run("export", &["-o", file], trial)?.status != 0 {
                return Ok(());
            }
            for question in &questions {
                let consensus = &mut Consensus::new(None);
                let words = [&[&**question], &FEW_STATES[..]].concat();
                if consensus.admit(&case.run("pctl", &words, trial)?)? {
                    let reply = trial.run(&[&["pctl", file], &words])?;
                    consensus.admit(&reply)?;
                    if reply.is_answer()? {
                        trial.count("exports");
                    }
                }
            }
            Ok(())
        });
    }
}
