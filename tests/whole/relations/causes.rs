//! Critical sets, importance and SILs follow their definitions, through the oracle with modes forced.

use super::invariance::unrelated_part;
use super::values::FEW_STATES;
use super::{Case, FIXED_Q, generated};
use crate::generate::Variation;
use crate::generate::model::Language;
use crate::oracle::causes::{minimal_critical_sets, pfh, restricted, risk, sil};
use crate::trial::{Outcome, Trial, bounds, encloses, number, require};
use serde_json::Value;
use std::collections::BTreeSet;

/// Each subset of the modes is a model of its own.
const MOST_MODES: usize = 6;

/// What the oracle knows of the causes in one mission.
struct Causes {
    names: Vec<String>,
    risk: f64,
    /// The modes of each minimal set, and the risk with only those.
    sets: Vec<(BTreeSet<String>, f64)>,
    /// By mode, the risk without it, and that if it is failed throughout.
    without: Vec<f64>,
    given: Vec<Option<f64>>,
}

impl Causes {
    fn of(case: &Case<'_>, weighing: &str) -> Option<Causes> {
        let model = &case.model;
        let count = Some(model.modes.len()).filter(|count| (1..=MOST_MODES).contains(count))?;
        let names = Vec::from_iter(
            model.modes.iter().map(|mode| model.variables[mode.variable].name.clone()),
        );
        let mission = case.mission().0;
        let with = |allowed: usize, failed: Option<usize>| {
            risk(model, &restricted(model, allowed, failed)?, weighing, mission)
        };
        let members = |set: usize| {
            (0..count).filter(|mode| set >> mode & 1 == 1).map(|mode| names[mode].clone()).collect()
        };
        let risk = risk(model, case.space.as_ref().ok()?, weighing, mission)?;
        let sets = minimal_critical_sets(model)?
            .into_iter()
            .map(|set| Some((members(set), with(set, None)?)));
        Some(Causes {
            risk,
            sets: sets.collect::<Option<_>>()?,
            without: (0..count).map(|mode| with(!(1 << mode), None)).collect::<Option<_>>()?,
            given: (0..count).map(|mode| with(!(1 << mode), Some(mode))).collect(),
            names,
        })
    }

    /// Each item of a list, with the position of its mode.
    fn by_mode<'a>(&self, list: &'a Value) -> impl Iterator<Item = (usize, &'a Value)> {
        let position =
            |item: &Value| self.names.iter().position(|name| item["mode"] == **name).unwrap();
        list.as_array().into_iter().flatten().map(move |item| (position(item), item))
    }

    fn judge_dcca(&self, found: &Value) -> Outcome {
        encloses(&found["probability"], self.risk, "the risk")?;
        let sets = found["sets"].as_array().unwrap();
        for set in sets {
            let modes: BTreeSet<String> = serde_json::from_value(set["modes"].clone()).unwrap();
            let known = self.sets.iter().find(|known| known.0 == modes);
            let (_, weight) =
                known.ok_or_else(|| format!("{modes:?} is not among {:?}", self.sets))?;
            encloses(&set["probability"], *weight, &format!("the risk with only {modes:?}"))?;
            let share = number(&set["share"]).unwrap_or(0.0);
            require((0.0..=1.0001).contains(&share), || {
                format!("{modes:?} has a share of {share}")
            })?;
        }
        require(sets.len() == self.sets.len(), || format!("some of {:?} are missing", self.sets))?;
        for (mode, rank) in self.by_mode(&found["ranking"]) {
            encloses(
                &rank["without"],
                self.without[mode],
                &format!("the risk without {}", rank["mode"]),
            )?;
        }
        for (mode, measures) in self.by_mode(&found["importance"]) {
            let (without, Some(given)) = (self.without[mode], self.given[mode]) else { continue };
            let definitions = [
                ("birnbaum", given - without),
                ("fussell_vesely", 1.0 - without / self.risk),
                ("risk_achievement", given / self.risk),
                ("risk_reduction", self.risk / without),
            ];
            for (measure, value) in definitions.into_iter().filter(|pair| pair.1.is_finite()) {
                encloses(
                    &measures[measure],
                    value,
                    &format!("`{measure}` of {}", measures["mode"]),
                )?;
            }
        }
        Ok(())
    }

    fn judge_fmea(&self, found: &Value) -> Outcome {
        for (mode, row) in self.by_mode(&found["modes"]) {
            let sets = self.sets.iter().filter(|set| set.0.contains(&self.names[mode]));
            let order = sets.map(|set| set.0.len() as u64).min();
            require(row["order"].as_u64() == order, || {
                format!("{row} should have the order {order:?}")
            })?;
            let share = 1.0 - self.without[mode] / self.risk;
            let is_right =
                |found: f64| found >= 0.0 && (self.risk == 0.0 || (found - share).abs() < 3e-3);
            let found = number(&row["effects"][0]["share"]);
            require(found.is_none_or(is_right), || {
                format!("{row} should have the share {share}, or none if that is negative")
            })?;
        }
        Ok(())
    }
}

pub fn causes_follow_their_definitions(case: &Case<'_>, trial: &mut Trial) {
    let weighing = ["ever", "end", "average", "ever"][case.seed.whole.clone().below(256) % 4];
    let Some(causes) = Causes::of(case, weighing) else { return };
    let within = &case.mission().1;
    let words = ["hazard", "--within", within, "--weigh", weighing];
    // A mode that is failed throughout may lead to states in which the model is invalid.
    let importance: &[&str] = if causes.given.contains(&None) { &[] } else { &["--importance"] };
    let methods: [&[&str]; 6] = [
        &[],
        &["--assume-large"],
        &["--engine", "modular"],
        &["--engine", "symbolic"],
        &["--engine", "partial"],
        &["--engine", "explicit", "--reduce", "all"],
    ];
    for method in methods {
        trial.relation(&format!("`dcca` {}", method.join(" ")), |trial| {
            let reply = case.run("dcca", &[&words[..], importance, method].concat(), trial)?;
            if !reply.is_answer()? {
                return Ok(());
            }
            trial.count("dcca");
            causes.judge_dcca(&reply.json)
        });
    }
    trial.relation("`fmea`", |trial| {
        let reply = case.run("fmea", &words, trial)?;
        if !reply.is_answer()? {
            return Ok(());
        }
        trial.count("fmea");
        causes.judge_fmea(&reply.json)
    });
}

/// The same model at a pace that real parts have, so that its values fall into the bands.
fn slowed(text: &str, is_continuous: bool) -> Option<String> {
    let has_only_hours =
        !text.contains("time_step := 0.5") && (is_continuous || text.contains("time_step"));
    has_only_hours.then(|| {
        text.replace(" per h", " / 1e6 per h").replace(" h;", "e6 h;").replace(" h ", "e6 h ")
    })
}

/// The hours that one of the oracle's takes in a slowed model.
const SLOWER: f64 = 1e6;

pub fn grades_are_earned(case: &Case<'_>, is_large: bool, trial: &mut Trial) {
    let model = &case.model;
    let Some(text) =
        slowed(&model.text(), model.is_continuous).filter(|_| model.imports.is_empty())
    else {
        return;
    };
    trial.write("slow.saml", &format!("{text}\n{FIXED_Q}\n"));
    let mission = case.mission().0;
    let hours = mission as f64 * SLOWER / if model.is_continuous { 2.0 } else { 1.0 };
    let within = &format!("{hours}h");
    let grade = |file: &str, flags: &[&str], trial: &mut Trial| {
        let words =
            [&["hazard", "--within", within, "--samples", "100"], flags, &FEW_STATES].concat();
        let reply = case.run_on(file, "safety", &words, trial)?;
        Ok::<_, String>((reply.status == 0).then(|| reply.json["hazards"][0].clone()))
    };
    let is_earned = |found: &Value, measure: f64, limit: f64, trial: &mut Trial| {
        let Some(level) = found["sil"].as_u64() else { return Ok(()) };
        trial.count("grades");
        let earned = sil(measure * (1.0 - 1e-9), limit);
        require(level <= earned, || format!("SIL {level} is given, but {measure} earns {earned}"))
    };
    if let Ok(space) = &case.space {
        trial.relation("`safety` grades by the measure", |trial| {
            let Some(found) = grade("slow.saml", &[], trial)? else { return Ok(()) };
            let weighing = found["weighing"].as_str().unwrap();
            let risk = risk(model, space, weighing, mission).unwrap();
            encloses(&found["probability"], risk, "the risk")?;
            match weighing {
                "average" => is_earned(&found, risk, 0.1, trial),
                _ => is_earned(&found, -(1.0 - risk.min(1.0)).ln() / hours, 1e-5, trial),
            }
        });
        for (letter, direction) in [("Freq", "max"), ("S", "min"), ("Freq", "min")] {
            trial.relation(
                &format!("`--sil` grades {letter}{direction} by the worst case"),
                |trial| {
                    let question = format!("{letter}{direction}=? [<={hours} h hazard]");
                    let reply = case.run_on("slow.saml", "pctl", &[&question, "--sil"], trial)?;
                    let found = &reply.json["results"][0];
                    match letter {
                        "S" => is_earned(
                            found,
                            risk(model, space, "average", mission).unwrap(),
                            0.1,
                            trial,
                        ),
                        _ => is_earned(
                            found,
                            pfh(model, space, mission, hours).unwrap(),
                            1e-5,
                            trial,
                        ),
                    }
                },
            );
        }
    }
    let unrelated = unrelated_part(case).replace("3 h", "3e6 h");
    trial.write("wider.saml", &format!("{text}\n{FIXED_Q}\n{unrelated}\n"));
    trial.relation("the same grade beside an unrelated part", |trial| {
        let (Some(alone), Some(beside)) =
            (grade("slow.saml", &[], trial)?, grade("wider.saml", &[], trial)?)
        else {
            return Ok(());
        };
        require(alone["weighing"] == beside["weighing"] && alone["sil"] == beside["sil"], || {
            format!(
                "{} by {} becomes {} by {}",
                alone["sil"], alone["weighing"], beside["sil"], beside["weighing"]
            )
        })
    });
    let worse =
        generated(case.seed, Language::Saml, Variation { q: 0.5, is_large, ..Variation::USUAL });
    let worse = slowed(&worse.text(), model.is_continuous).unwrap();
    trial.write("worse.saml", &format!("{worse}\nconst double q = 0.5;\n"));
    trial.relation("a likelier hazard has no better grade", |trial| {
        let (Some(first), Some(second)) =
            (grade("slow.saml", &[], trial)?, grade("worse.saml", &[], trial)?)
        else {
            return Ok(());
        };
        let [first_risk, second_risk] =
            [&first, &second].map(|found| bounds(&found["probability"]));
        let is_likelier =
            first_risk.zip(second_risk).is_some_and(|(first, second)| second.0 > first.1);
        let [before, after] = [&first, &second].map(|found| found["sil"].as_u64().unwrap_or(0));
        require(!is_likelier || after <= before, || format!("SIL {before} becomes {after}"))
    });
    // Whatever is assumed of a constant that is not known, it may well be as bad as 1/2.
    let doubtful = [
        "const double q ~ DISCRETE(1e-9, 0.9, 0.5, 0.1);",
        "param double seen = 0 2; const double q = seen1;",
    ];
    let doubtful = doubtful[case.seed.whole.clone().below(256) % 2];
    trial.write("doubtful.saml", &format!("{worse}\n{doubtful}\n"));
    trial.relation("a grade allows for doubt", |trial| {
        let flags = &["--seed", "1"];
        let (Some(bad), Some(unsure)) =
            (grade("worse.saml", &[], trial)?, grade("doubtful.saml", flags, trial)?)
        else {
            return Ok(());
        };
        let [earned, given] = [&bad, &unsure].map(|found| found["sil"].as_u64());
        require(earned.is_none() || given <= earned, || {
            format!("SIL {given:?} is given, but q = 0.5 earns {earned:?}")
        })
    });
}
