//! Tests, latent failures and continuous time, in each engine, against `timed_oracle.rs`.

use crate::support::{ask, run, saml};
use crate::timed_oracle::{System, Values};
use samlc::{Engine, Options};
use serde_json::Value;

const HOURS: f64 = 7.5;

fn queries(values: &Values) -> [(&'static str, f64); 4] {
    [
        ("P=? [F<=7.5 h hazard]", values.ever),
        ("P=? [F[7.5,7.5] h hazard]", values.at_end),
        ("S=? [<=7.5 h hazard]", values.share),
        ("Freq=? [<=7.5 h hazard]", values.frequency),
    ]
}

#[track_caller]
fn assert_holds((lower, upper): (f64, f64), expected: f64, context: &str) {
    let slack = 1e-7 * expected.abs() + 1e-9;
    assert!(
        lower - slack <= expected && expected <= upper + slack,
        "[{lower}, {upper}] misses {expected}\n{context}"
    );
    assert!(
        upper - lower <= 1e-4 * expected.abs().max(1.0),
        "[{lower}, {upper}] is too wide\n{context}"
    );
}

#[test]
fn each_engine_agrees_with_the_forward_equations() {
    let mut answered = [0; 3];
    for seed in 0..36 {
        let system = System::random(seed);
        let text = system.text("continuous");
        let model = saml(&text);
        for (query, expected) in queries(&system.values(HOURS)) {
            for (index, engine) in
                [Engine::Explicit, Engine::Modular, Engine::Partial].into_iter().enumerate()
            {
                match model.query(query, &Options::new().engine(engine).threads(1)) {
                    Ok(answer) => {
                        answered[index] += 1;
                        assert_holds(
                            answer.bounds().unwrap(),
                            expected,
                            &format!("{engine:?} {query}\n{text}"),
                        );
                    }
                    Err(error) => {
                        assert!(error.to_string().contains("engine cannot"), "{error}\n{text}")
                    }
                }
            }
        }
    }
    assert!(answered[0] == 144 && answered[1] >= 70 && answered[2] >= 70, "{answered:?}");
}

#[test]
fn a_long_mission_tends_to_the_long_run() {
    for seed in [1, 2, 4, 5, 7, 8] {
        let mut system = System::random(seed);
        system
            .modes
            .iter_mut()
            .filter(|mode| mode.tests.is_none())
            .for_each(|mode| mode.mttr = Some(2.0));
        // Twelve hours are a whole number of each period.
        let (before, after) = (system.values(120.5), system.values(132.5));
        let late = |of: fn(&Values) -> f64| (132.5 * of(&after) - 120.5 * of(&before)) / 12.0;
        let text = system.text("continuous");
        for options in [Options::new(), Options::new().engine(Engine::Explicit)] {
            for (query, expected) in [
                ("S=? [hazard]", late(|values| values.share)),
                ("Freq=? [hazard]", late(|values| values.frequency)),
            ] {
                let bounds =
                    ask(&saml(&text), query, &options.clone().threads(1)).bounds().unwrap();
                assert_holds(bounds, expected, &format!("{query}\n{text}"));
            }
        }
    }
}

#[test]
fn a_finite_step_tends_to_continuous_time() {
    let steps = [("450 s", 0.125), ("225 s", 0.0625), ("112.5 s", 0.03125), ("56.25 s", 0.015625)];
    let mut errors = [0.0; 4];
    for seed in 0..12 {
        let mut system = System::random(seed);
        // A latch lags by a step. With a negation the hazard then flickers, which `Freq` counts.
        system.has_latch &= system.terms.iter().flatten().all(|&(_, is_failed)| is_failed);
        let queries = queries(&system.values(HOURS));
        for ((step, hours), total) in steps.iter().zip(&mut errors) {
            let text = system.text(step);
            let model = saml(&text);
            for (query, expected) in queries {
                let explicit =
                    ask(&model, query, &Options::new().engine(Engine::Explicit).threads(1));
                let value = explicit.value().unwrap();
                assert!(
                    (value - expected).abs() < 0.5 * hours,
                    "{query}: {value} is far from {expected}\n{text}"
                );
                *total += (value - expected).abs();
                for engine in [Engine::Modular, Engine::Partial] {
                    if let Ok(answer) =
                        model.query(query, &Options::new().engine(engine).threads(1))
                    {
                        let (lower, upper) = answer.bounds().unwrap();
                        let (least, most) = explicit.bounds().unwrap();
                        assert!(lower <= most && least <= upper, "{engine:?} {query}\n{text}");
                    }
                }
            }
        }
    }
    assert!(errors.windows(2).all(|pair| pair[1] < 0.6 * pair[0]), "{errors:?}");
}

#[test]
fn a_random_start_alone_moves_no_bound() {
    let queries = [
        "P=? [F<=3 hazard]",
        "P=? [F<1 hazard]",
        "P=? [F[2,2] hazard]",
        "P=? [!m2 U>1 m0]",
        "P=? [G<=2 !m0]",
        "P=? [m1 W<=4 hazard]",
    ];
    for seed in 0..12 {
        let mut system = System::random(seed);
        system.modes.iter_mut().for_each(|mode| mode.tests = None);
        system.modes[seed as usize % 3].latent = Some(2.0);
        system.modes[2].latent = Some(1.0);
        let text = system.text("1 h");
        for query in queries {
            let with = |engine| ask(&saml(&text), query, &Options::new().engine(engine).threads(1));
            let expected = with(Engine::Explicit).value().unwrap();
            assert_holds(
                with(Engine::Partial).bounds().unwrap(),
                expected,
                &format!("{query}\n{text}"),
            );
        }
    }
}

fn dcca(text: &str, flags: &[&str]) -> Value {
    let result =
        run(&[("m.saml", text)], &[&["dcca", "m.saml", "hazard", "--json"], flags].concat());
    assert_eq!(result.status, 0, "{}\n{text}", result.stdout);
    result.json()
}

fn bounds(record: &Value) -> (f64, f64) {
    (record["lower"].as_f64().unwrap(), record["upper"].as_f64().unwrap())
}

fn with_only(system: &System, is_kept: impl Fn(usize) -> bool) -> System {
    let mut system = system.clone();
    system
        .modes
        .iter_mut()
        .enumerate()
        .filter(|pair| !is_kept(pair.0))
        .for_each(|pair| pair.1.rate = 0.0);
    system
}

fn number_of(mode: &Value) -> usize {
    mode.as_str().unwrap()[1..].parse().unwrap()
}

#[test]
fn the_critical_sets_are_the_least_that_give_the_hazard_a_chance() {
    for seed in 0..12 {
        let system = System::random(seed);
        let is_critical =
            |set: usize| with_only(&system, |mode| set >> mode & 1 == 1).values(HOURS).ever > 0.0;
        let critical: Vec<usize> = (0..8).filter(|&set| is_critical(set)).collect();
        let is_minimal =
            |set: &usize| critical.iter().all(|other| other == set || other & !set != 0);
        let expected: Vec<usize> = critical.iter().copied().filter(is_minimal).collect();
        for (step, engine) in [
            ("continuous", "explicit"),
            ("continuous", "symbolic"),
            ("10 min", "explicit"),
            ("10 min", "symbolic"),
        ] {
            let text = system.text(step);
            let found = dcca(&text, &["--within", "7.5h", "--engine", engine]);
            let sets = found["sets"].as_array().unwrap();
            let bits = |set: &Value| {
                set["modes"].as_array().unwrap().iter().map(|name| 1 << number_of(name)).sum()
            };
            let mut found: Vec<usize> = sets.iter().map(bits).collect();
            found.sort_unstable();
            assert_eq!(found, expected, "{engine}\n{text}");
            assert!(sets.iter().all(|set| set["trace"].is_object()), "{engine}\n{text}");
        }
    }
}

#[test]
fn weights_and_importance_follow_their_definitions() {
    type Weight = fn(Values) -> f64;
    let weighings: [(&str, Weight); 3] = [
        ("ever", |values| values.ever),
        ("end", |values| values.at_end),
        ("average", |values| values.share),
    ];
    for seed in 0..10 {
        let system = System::random(seed);
        let text = system.text("continuous");
        for (weighing, weight) in weighings {
            let risk = |system: &System| weight(system.values(HOURS));
            let whole = risk(&system);
            // Parts cannot tell whether a repaired system has ever been down.
            let engine = if weighing == "ever" || seed % 2 == 1 { "explicit" } else { "modular" };
            let found = dcca(
                &text,
                &["--within", "7.5h", "--weigh", weighing, "--importance", "--engine", engine],
            );
            let context = &format!("{weighing} {engine}\n{text}");
            assert_holds(bounds(&found["probability"]), whole, context);
            for set in found["sets"].as_array().unwrap() {
                let modes: Vec<usize> =
                    set["modes"].as_array().unwrap().iter().map(number_of).collect();
                let alone = risk(&with_only(&system, |mode| modes.contains(&mode)));
                assert_holds(bounds(&set["probability"]), alone, context);
                // A set has no share where another mode keeps the hazard away.
                let prevents = |mode| risk(&with_only(&system, |other| other != mode)) > whole;
                match set["share"].as_f64() {
                    Some(share) => assert!((share - alone / whole).abs() < 1e-5, "{context}"),
                    None => assert!((0..3).any(prevents), "{context}"),
                }
            }
            let importance = found["importance"].as_array().unwrap();
            assert_eq!(importance.len(), 3);
            for measures in importance {
                let mode = number_of(&measures["mode"]);
                let without = risk(&with_only(&system, |other| other != mode));
                let mut stuck = system.clone();
                stuck.modes[mode].is_stuck = true;
                let failed = risk(&stuck);
                assert_holds(bounds(&measures["birnbaum"]), failed - without, context);
                assert_holds(bounds(&measures["fussell_vesely"]), 1.0 - without / whole, context);
                assert_holds(bounds(&measures["risk_achievement"]), failed / whole, context);
                match without > 0.0 {
                    true => {
                        assert_holds(bounds(&measures["risk_reduction"]), whole / without, context)
                    }
                    false => assert_eq!(measures["risk_reduction"]["value"], "inf", "{context}"),
                }
            }
        }
    }
}
