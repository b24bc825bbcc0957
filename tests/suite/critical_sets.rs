//! `samlc dcca`, against formulas and against asking `pctl` about every subset.

use crate::support::{ask, read, run, saml};
use rand::prelude::*;
use samlc::Options;
use serde_json::{Value, json};

fn dcca(model: &str, flags: &[&str]) -> Value {
    let result =
        run(&[("m.saml", model)], &[&["dcca", "m.saml", "hazard", "--json"], flags].concat());
    assert_eq!(result.status, 0, "{}", result.stdout);
    result.json()
}

fn sets(found: &Value) -> Value {
    found["sets"].as_array().unwrap().iter().map(|set| set["modes"].clone()).collect()
}

fn assert_close(found: &Value, expected: f64) {
    assert!(
        (found["value"].as_f64().unwrap() - expected).abs() <= 1e-6 * expected,
        "{found} is not {expected}"
    );
}

fn on_demand(name: &str, kind: &str, demand: &str, probability: f64) -> String {
    format!(
        "pd_{kind}_failure_module {name} demand := {demand}; failure_probability := \
         {probability}; endpd_{kind}_failure_module\n"
    )
}

#[test]
fn the_voter_has_its_textbook_sets_probabilities_and_ranking() {
    let found = dcca(&read("examples/voter.saml"), &["--within", "1000h"]);
    assert_eq!(
        sets(&found),
        json!([
            ["voter"],
            ["channel_a", "channel_b"],
            ["channel_a", "channel_c"],
            ["channel_b", "channel_c"]
        ])
    );
    let channel = -(-0.1_f64).exp_m1();
    let voter = -(-1e-3_f64).exp_m1();
    assert_close(&found["sets"][0]["probability"], voter);
    assert_close(&found["sets"][3]["probability"], channel * channel);
    assert_eq!(
        found["sets"][1]["trace"]["steps"][1]["changes"],
        json!({"channel_a": true, "channel_b": true})
    );
    assert_eq!(
        [&found["ranking"][0]["mode"], &found["ranking"][3]["mode"]],
        ["channel_a", "voter"]
    );
    assert_close(&found["ranking"][0]["without"], 1.0 - (1.0 - channel * channel) * (1.0 - voter));
    assert_close(&found["ranking"][3]["without"], 3.0 * channel.powi(2) - 2.0 * channel.powi(3));
}

#[test]
fn random_models_have_the_sets_that_trying_every_subset_finds() {
    let mut with_several = 0;
    for seed in 0..30 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let literal = |rng: &mut StdRng| {
            format!("{}f{}", if rng.random_bool(0.25) { "!" } else { "" }, rng.random_range(0..5))
        };
        let mut rest = "formula hazard := x = 3;\nmodule m x : [0..3];\n".to_owned();
        for level in 0..3 {
            let [a, b, c] = [(); 3].map(|()| literal(rng));
            rest += &format!(
                "x = {level} & ({a} & {b} | {c}) -> choice ((x'=x+1)) + choice \
                 (0.5:(x'=0) + 0.5:(x'=x+1));\n"
            );
        }
        rest += "else -> true; endmodule\n";
        let modes: Vec<_> = (0..5)
            .map(|_| {
                (
                    *["persistent", "transient"].choose(rng).unwrap(),
                    format!("x != {}", rng.random_range(0..5)),
                )
            })
            .collect();
        let with = |set: usize| {
            let mode = |(bit, (kind, demand)): (usize, &(&str, String))| {
                on_demand(&format!("f{bit}"), kind, demand, 0.1 * (set >> bit & 1) as f64)
            };
            modes.iter().enumerate().map(mode).collect::<String>() + &rest
        };
        let options = Options::new().threads(1);
        let critical: Vec<usize> = (0..32)
            .filter(|&set| ask(&saml(&with(set)), "E [F hazard]", &options).holds().unwrap())
            .collect();
        let minimal: Vec<usize> = critical
            .iter()
            .copied()
            .filter(|&set| critical.iter().all(|&other| other == set || other & !set != 0))
            .collect();
        let found = dcca(&with(31), &["--within", "7"]);
        let bits = |set: &Value| {
            set["modes"]
                .as_array()
                .unwrap()
                .iter()
                .map(|mode| 1 << mode.as_str().unwrap()[1..].parse::<usize>().unwrap())
                .sum()
        };
        let mut listed: Vec<usize> = found["sets"].as_array().unwrap().iter().map(bits).collect();
        for (set, &bits) in found["sets"].as_array().unwrap().iter().zip(&listed) {
            assert_close(
                &set["probability"],
                ask(&saml(&with(bits)), "Pmax=? [F<=7 hazard]", &options).value().unwrap(),
            );
        }
        assert!(listed.is_sorted_by_key(|set| set.count_ones()));
        listed.sort_unstable();
        assert_eq!(listed, minimal, "seed {seed}");
        with_several += usize::from(minimal.len() > 1);
    }
    assert!(with_several >= 5);
}

#[test]
fn an_empty_set_is_called_a_design_fault() {
    let model = on_demand("f", "transient", "true", 1.0)
        + "module m x : bool; true -> (x'=true); endmodule formula hazard := x | f;";
    let found = dcca(&model, &[]);
    assert_eq!((sets(&found), &found["design_fault"]), (json!([[]]), &json!(true)));
    assert!(
        run(&[("m.saml", &model)], &["dcca", "m.saml", "hazard"])
            .stdout
            .starts_with("This is a design fault")
    );
}

#[test]
fn a_limited_order_makes_a_huge_model_feasible_and_is_reported() {
    let modes: String =
        (0..60).map(|index| on_demand(&format!("f{index}"), "persistent", "true", 0.01)).collect();
    let pairs: Vec<String> =
        (0..27).map(|pair| format!("f{} & f{}", 2 * pair, 2 * pair + 1)).collect();
    let found = dcca(
        &format!("{modes}formula hazard := {} | f54 & f55 & f56 | f57;", pairs.join(" | ")),
        &["--max-order", "2"],
    );
    assert_eq!(
        (found["sets"].as_array().unwrap().len(), &found["sets"][0]["modes"]),
        (28, &json!(["f57"]))
    );
    assert_eq!(found["complete"], false);
    assert_close(&found["probability"], 1.0);
}

#[test]
fn the_graph_takes_any_number_of_modes() {
    let modes: String =
        (0..300).map(|index| on_demand(&format!("f{index}"), "persistent", "true", 0.01)).collect();
    let others = Vec::from_iter((0..299).map(|index| format!("f{index}"))).join(" & ");
    let flags = ["--max-order", "1", "--engine", "explicit", "--max-states", "1000"];
    assert_eq!(
        sets(&dcca(&format!("{modes}formula hazard := f299 | {others};"), &flags)),
        json!([["f299"]])
    );
}

#[test]
fn a_set_has_its_trace_even_if_the_mission_is_too_short_for_it() {
    let model = on_demand("f", "persistent", "true", 0.5)
        + "module m x : [0..3]; f & x < 3 -> (x'=x+1); else -> true; endmodule formula hazard := x=3;";
    let set = &dcca(&model, &["--within", "2"])["sets"][0];
    assert_eq!(
        (&set["probability"]["upper"], set["trace"]["steps"].as_array().unwrap().len()),
        (&json!(0.0), 5)
    );
}
