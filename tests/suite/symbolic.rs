//! The symbolic engine, forced on small random models, against the explicit one.

use crate::oracle::Explicit;
use crate::plants::{Mix, mix_for, plant};
use crate::support::{ask, assert_real_run, prism, run, saml};
use rand::prelude::*;
use samlc::{Engine, Model, Options};
use serde_json::Value;

fn with(engine: Engine) -> Options {
    Options::new().engine(engine).threads(1)
}

fn causes(model: &Model, max_order: Option<usize>, engine: Engine) -> Value {
    let found = model.critical_sets("hazard", Some("4"), max_order, &with(engine));
    serde_json::from_str(found.unwrap_or_else(|error| panic!("{error}")).json()).unwrap()
}

#[track_caller]
fn assert_overlap(ours: &Value, other: &Value, context: &str) {
    let [ours, other] =
        [ours, other].map(|value| ["lower", "upper"].map(|end| value[end].as_f64().unwrap()));
    assert!(ours[0] <= other[1] && other[0] <= ours[1], "{ours:?} misses {other:?}\n{context}");
}

#[test]
fn critical_sets_with_their_probabilities_and_traces_are_those_of_the_graph() {
    let mut traced = 0;
    for seed in 0..91 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let text = plant(rng, 3, mix_for(seed));
        let model = saml(&text);
        let max_order = (seed % 5 == 0).then_some(2);
        let expected = causes(&model, max_order, Engine::Explicit);
        for engine in [Engine::Symbolic, Engine::Modular] {
            let context = &format!("seed {seed}, {engine:?}\n{text}");
            let found = causes(&model, max_order, engine);
            assert_eq!(found["orders"], expected["orders"], "{context}");
            let pairs = |field: &str| {
                found[field].as_array().unwrap().iter().zip(expected[field].as_array().unwrap())
            };
            for (ours, other) in pairs("sets") {
                assert_eq!(ours["modes"], other["modes"], "{context}");
                assert_overlap(&ours["probability"], &other["probability"], context);
                let [steps, shortest] =
                    [ours, other].map(|set| set["trace"]["steps"].as_array().map(Vec::len));
                assert_eq!(steps, shortest, "{ours}\n{context}");
                // Without a mode that is certain to fail, a run is none of the whole model.
                if steps.is_some() && mix_for(seed).certainty == 0.0 {
                    assert_real_run(&model, &ours["trace"], "hazard", context);
                    traced += 1;
                }
            }
            for (ours, _) in pairs("ranking") {
                let other =
                    pairs("ranking").find(|(_, other)| other["mode"] == ours["mode"]).unwrap().1;
                assert_overlap(&ours["without"], &other["without"], context);
            }
        }
    }
    assert!(traced > 300, "{traced}");
}

/// Each train alone can be lost to the two buses, but they need them to fail in opposite orders.
#[test]
fn a_set_that_only_the_pieces_allow_is_not_critical() {
    let mode = |name: &str| {
        format!(
            "pd_persistent_failure_module {name} demand := true; failure_probability := 0.1; endpd_persistent_failure_module\n"
        )
    };
    let train = |name: &str, first: &str, second: &str| {
        format!(
            "module m_{name} {name} : bool; {first} & !{second} -> ({name}'=true); else -> true; endmodule\n"
        )
    };
    let text = mode("a") + &mode("b") + &mode("c") + &train("x", "a", "b") + &train("y", "b", "a");
    let model = saml(&(text + "formula hazard := x & (y | c & b);"));
    let found = causes(&model, None, Engine::Symbolic);
    assert_eq!(found["orders"], serde_json::json!({"3": 1}));
    assert_eq!(ask(&model, "E [F x & y]", &with(Engine::Symbolic)).holds(), Some(false));
}

#[test]
fn values_on_the_classes_are_those_of_the_graph() {
    let mut merged = 0;
    for seed in 0..90 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let (text, properties) = match seed % 3 {
            0 => (
                Explicit::random(rng, 9, 2, 12).to_prism(),
                ["Pmin=? [hold U goal]", "Rmax=? [F goal]", "Rmin=? [C<=5]"],
            ),
            _ => (
                plant(rng, 2, mix_for(seed)),
                ["Pmax=? [F<=4 hazard]", "Pmin=? [!d0 U<=3 hazard]", "Pmax=? [F=3 d1 & !hazard]"],
            ),
        };
        let name = if seed % 3 == 0 { "m.prism" } else { "m.saml" };
        for property in properties {
            let [ours, other] = ["symbolic", "explicit"].map(|engine| {
                let flags = ["--engine", engine, "--reduce", "none", "--precision", "1e-9"];
                run(&[(name, &text)], &[&["pctl", name, property, "--json"][..], &flags].concat())
                    .json()
            });
            let context = &format!("{property}, seed {seed}\n{text}\n{ours}");
            let [first, second] = [&ours, &other].map(|all| &all["results"][0]);
            match second["lower"].is_number() {
                true => assert_overlap(first, second, context),
                false => assert_eq!(first["value"], second["value"], "{context}"),
            }
            merged +=
                usize::from(ours["model"]["states"].as_u64() < other["model"]["states"].as_u64());
        }
    }
    assert!(merged > 30, "{merged}");
}

#[test]
fn the_classes_of_a_trillion_states_are_few() {
    let bits = || 0..40;
    let declared: String = bits().map(|index| format!("b{index} : bool; ")).collect();
    let tosses: String = bits()
        .map(|index| format!("[] n={index} -> 0.25:(b{index}'=true)&(n'=n+1) + 0.75:(n'=n+1);\n"))
        .collect();
    let pairs = Vec::from_iter((0..20).map(|index| format!("b{} & b{}", 2 * index, 2 * index + 1)));
    let model = prism(&format!(
        "dtmc module m n : [0..40]; {declared} {tosses} [] n=40 -> true; endmodule formula pair = {};",
        pairs.join(" | ")
    ));
    let expected = 1.0 - (15.0_f64 / 16.0).powi(20);
    crate::support::assert_near(&model, "P=? [F n=40 & pair]", &with(Engine::Symbolic), expected);
}

#[test]
fn reachability_and_the_number_of_states_are_those_of_the_graph() {
    let mut verdicts = [0; 2];
    let mut counted = 0;
    for seed in 0..120 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let (name, text, hold, goal) = match seed % 3 {
            0 => ("m.prism", Explicit::random(rng, 9, 2, 12).to_prism(), "hold", "goal"),
            _ => ("m.saml", plant(rng, 3, mix_for(seed)), "!d0", "hazard & !d1"),
        };
        let model = if name == "m.saml" { saml(&text) } else { prism(&text) };
        let context = &format!("seed {seed}\n{text}");
        for property in
            [format!("E [F {goal}]"), format!("A [G<=1 !({goal})]"), format!("E [{hold} U {goal}]")]
        {
            let [ours, other] = [Engine::Symbolic, Engine::Explicit]
                .map(|engine| ask(&model, &property, &with(engine)).holds());
            assert_eq!(ours, other, "{property}\n{context}");
            verdicts[usize::from(ours.unwrap())] += 1;
        }
        let [ours, other] =
            [Engine::Symbolic, Engine::Explicit].map(|engine| model.check(&with(engine)).unwrap());
        assert!(ours.states().is_none() || ours.states() == other.states(), "{context}");
        counted += usize::from(ours.states().is_some());
        if seed % 4 == 1 {
            let asked = [
                "pctl",
                name,
                &format!("E [F {goal}]"),
                "--trace",
                "--json",
                "--engine",
                "symbolic",
            ];
            let result = &run(&[(name, &text)], &asked).json()["results"][0];
            if result["value"] == true {
                assert_real_run(&model, &result["trace"], goal, context);
            }
        }
    }
    assert!(verdicts[0] > 40 && verdicts[1] > 40 && counted > 60, "{verdicts:?} {counted}");
}

#[test]
fn check_finds_the_faults_of_the_graph_by_as_short_a_path() {
    let mut found = std::collections::BTreeSet::new();
    for seed in 0..120 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let when =
            ["d0 & d1", "d0 & !d1", "hazard & !d2", "d0 & d1 & !hazard"].choose(rng).unwrap();
        let module = |commands: &str| format!("module faulty y : [0..2]; {commands} endmodule");
        let fault = match seed % 8 {
            0 => module(&format!("{when} -> (y'=y+1); else -> true;")),
            1 => module(&format!("{when} -> true; d0 -> true; else -> true;")),
            2 => module(&format!("!({when}) -> true;")),
            3 => module(&format!("true -> 0.5:(y'=1) + ({when} ? 0.6 : 0.5):true;")),
            4 => module(&format!("y=0 | 1/({when} ? 0 : 1) > 0 -> (y'=1); else -> true;")),
            5 => module(&format!(
                "true -> ({when} ? -0.5 : 0.5):(y'=1) + ({when} ? 1.5 : 0.5):true;"
            )),
            6 => format!("rewards \"other\" true : ({when} ? -1 : 1); endrewards"),
            _ => module(&format!("{when} -> (y'=1); else -> true;")),
        };
        let text = plant(rng, 3, Mix { buses: seed as usize % 3, ..mix_for(seed) }) + &fault;
        let [ours, other] = ["symbolic", "explicit"].map(|engine| {
            let json =
                run(&[("m.saml", &text)], &["check", "m.saml", "--json", "--engine", engine])
                    .json();
            let summary = |reply: &Value| {
                let steps = reply
                    .to_string()
                    .split("path there takes ")
                    .nth(1)
                    .map(|rest| rest[..2].to_owned());
                (reply["code"].as_str().unwrap().to_owned(), steps)
            };
            json["diagnostics"].as_array().unwrap().iter().map(summary).collect::<Vec<_>>()
        });
        assert_eq!(ours, other, "seed {seed}\n{text}");
        found.extend(ours.into_iter().map(|(code, _)| code));
    }
    let codes = [
        "out-of-range",
        "guard-overlap",
        "guard-gap",
        "probability-sum",
        "division-by-zero",
        "bad-probability",
        "negative-reward",
        "never-enabled",
    ];
    assert!(codes.iter().all(|code| found.contains(*code)), "{found:?}");
}
