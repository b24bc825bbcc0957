//! Symmetry and dead variables, forced on small random models, against keeping every state apart.

use crate::plants::{mix_for, plant};
use crate::support::{assert_real_run, parse, run};
use num_rational::BigRational as Fraction;
use rand::prelude::*;
use serde_json::Value;

fn pctl(name: &str, text: &str, properties: &[&str], flags: &[&str]) -> Value {
    let result = run(&[(name, text)], &[&["pctl", name, "--json"], properties, flags].concat());
    assert_eq!(result.status, 0, "{}\n{text}", result.stdout);
    result.json()
}

fn states(found: &Value) -> u64 {
    found["model"]["states"].as_u64().unwrap()
}

/// Compares both engines under a reduction with the whole model. Gives whether it saved states.
fn compare(name: &str, text: &str, properties: &[&str], way: &str) -> bool {
    let context = &format!("{properties:?}\n{text}");
    let exactly =
        |way| pctl(name, text, properties, &["--exact", "--engine", "explicit", "--reduce", way]);
    let [whole, reduced] = ["none", way].map(exactly);
    let values = |found: &Value| -> Vec<Value> {
        found["results"].as_array().unwrap().iter().map(|entry| entry["exact"].clone()).collect()
    };
    assert_eq!(values(&reduced), values(&whole), "{context}");

    let flags = ["--engine", "partial", "--reduce", way, "--trace"];
    let partial = &pctl(name, text, &properties[..1], &flags)["results"][0];
    let [lower, upper] =
        ["lower", "upper"].map(|end| Fraction::from_float(partial[end].as_f64().unwrap()).unwrap());
    let expected: Fraction = values(&whole)[0].as_str().unwrap().parse().unwrap();
    assert!(lower <= expected && expected <= upper, "{partial} misses {expected}\n{context}");

    let model = parse(name, text);
    for (path, goal) in [("E [F hazard]", "hazard"), ("E [G !hazard]", "!hazard")] {
        let traced =
            |way| pctl(name, text, &[path], &["--trace", "--engine", "explicit", "--reduce", way]);
        let [whole, reduced] = ["none", way].map(|way| traced(way)["results"][0]["trace"].clone());
        assert_eq!(whole.is_null(), reduced.is_null(), "{context}");
        if let Some(steps) = reduced["steps"].as_array() {
            assert_real_run(&model, &reduced, goal, context);
            assert!(goal != "hazard" || steps.len() == whole["steps"].as_array().unwrap().len());
        }
    }
    states(&reduced) < states(&whole)
}

const PROPERTIES: [&str; 5] = [
    "Pmax=? [F hazard]",
    "Pmin=? [F hazard]",
    "Smax=? [hazard]",
    "Rmin=? [F hazard]",
    "Pmax=? [X Pmin>0.1 [F hazard]]",
];

/// Like servers that compete for a crew. The last may have a rate of its own.
fn farm(rng: &mut StdRng, servers: usize, is_last_unlike: bool) -> String {
    let kind = *["ctmc", "mdp", "dtmc"].choose(rng).unwrap();
    let is_synchronous = kind == "dtmc" && rng.random();
    let names: Vec<String> = (0..servers).map(|index| format!("(s{index}=2?1:0)")).collect();
    let mut text = format!("{kind}\nformula broken = {};\n", names.join("+"));
    for index in 0..servers {
        let wear = if is_last_unlike && index + 1 == servers { "0.3" } else { "0.25" };
        let [aging, repair] = ["", &format!("fix{index}")]
            .map(|name| if is_synchronous { "t".to_owned() } else { name.to_owned() });
        text += &format!(
            "module m{index} s{index} : [0..2]; w{index} : bool;
               [{aging}] s{index}<2 -> {wear}:(s{index}'=s{index}+1) + 1-{wear}:(w{index}'=s{index}=1);
               [{repair}] s{index}=2 -> 1/(1+broken):(s{index}'=w{index}?1:0)&(w{index}'=false) + broken/(1+broken):true;
             endmodule\n"
        );
    }
    text + "formula hazard = broken >= 2; rewards true : 1 + broken; endrewards\n"
}

#[test]
fn interchangeable_modules_are_merged_but_an_unlike_or_a_named_one_is_not() {
    for seed in 0..24 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let servers = 2 + seed as usize % 2;
        let text = farm(rng, servers, seed % 3 == 1);
        let named =
            ["Pmax=? [!hazard U s0=2]", "Pmin=? [!hazard U s0=2] + Pmin=? [!hazard U s1=2] * 2"];
        let properties =
            if seed % 3 == 2 { &named[..1 + usize::from(servers == 2)] } else { &PROPERTIES[..] };
        let has_like_ones = servers == 3 || seed % 3 == 0;
        assert_eq!(compare("m.prism", &text, properties, "symmetry"), has_like_ones, "{text}");
    }
}

#[test]
fn a_chain_of_equations_is_symmetric_in_just_the_variables_that_it_joins() {
    let text = farm(&mut StdRng::seed_from_u64(1), 4, false);
    let states_for = |agreement: &str| {
        let property = format!(
            "Pmax=? [!hazard U broken=0 & !w0 & !w1 & !w2 & !w3 & s0+s1+s2+s3>1 & {agreement}]"
        );
        let [whole, reduced] = ["none", "symmetry"]
            .map(|way| pctl("m.prism", &text, &[&property], &["--exact", "--reduce", way]));
        assert_eq!(reduced["results"][0]["exact"], whole["results"][0]["exact"], "{agreement}");
        states(&reduced)
    };
    let all_pairs = states_for("s0=s1 & s0=s2 & s0=s3 & s1=s2 & s1=s3 & s2=s3");
    assert_eq!(states_for("s0=s1 & s1=s2 & s2=s3"), all_pairs);
    for near_miss in ["s0=s1 & s2=s3", "s0=s1 & s1=s2", "s0=s1 & s1=s2 & s2!=s3"] {
        assert!(states_for(near_miss) > all_pairs, "{near_miss}");
    }
}

#[test]
fn a_sum_of_queries_does_not_make_its_terms_symmetric() {
    let text = farm(&mut StdRng::seed_from_u64(1), 2, false);
    let sum = "Pmax=? [s0<2 U s1=2 & w0] + Pmax=? [s1<2 U s0=2 & w1]";
    assert!(!compare("m.prism", &text, &[sum], "symmetry"));
}

/// Like trains, each with two like pumps.
fn station(rng: &mut StdRng, trains: usize) -> String {
    let kind = ["persistent", "transient"].choose(rng).unwrap();
    let pump = |name: &str| {
        format!(
            "pd_{kind}_failure_module {name} demand := true; failure_probability := 0.25; endpd_{kind}_failure_module\n"
        )
    };
    let choice = if rng.random() { " + choice ((stage'=2))" } else { "" };
    let mut text = format!(
        "template train() {}{}
           module control stage : [0..2];
             stage = 0 & a & b -> choice (0.5:(stage'=1) + 0.5:(stage'=2)){choice};
             stage = 1 & crowded -> (stage'=2);
             else -> true;
           endmodule
         endtemplate\n",
        pump("a"),
        pump("b")
    );
    text.extend((0..trains).map(|index| format!("instance t{index} := train();\n")));
    let count = |stage: u8| {
        Vec::from_iter((0..trains).map(|index| format!("t{index}.stage = {stage}"))).join(", ")
    };
    text + &format!(
        "formula crowded := count({}) >= 2; formula hazard := count({}) >= 2; rewards true : 1; endrewards",
        count(1),
        count(2)
    )
}

#[test]
fn template_instances_are_merged_with_what_is_alike_within_them() {
    for seed in 0..6 {
        let text = station(&mut StdRng::seed_from_u64(seed), 2 + seed as usize % 2);
        let properties = ["Pmax=? [F<=4 hazard]", "Pmin=? [F=3 hazard]"];
        assert!(["symmetry", "all"].iter().all(|way| compare("m.saml", &text, &properties, way)));
        let asked = [
            "pctl",
            "m.saml",
            properties[0],
            "--explain",
            "--engine",
            "explicit",
            "--reduce",
            "all",
        ];
        let said = run(&[("m.saml", &text)], &asked).stderr;
        assert!(
            said.contains("those of `t1.a` and `t1.b`") && said.contains("it resets"),
            "{said}"
        );
    }
}

#[test]
fn dead_variables_are_reset_without_changing_a_value() {
    let mut saved = 0;
    for seed in 0..39 {
        let text = plant(&mut StdRng::seed_from_u64(seed), 2, mix_for(seed));
        let properties =
            ["Pmax=? [F<=5 hazard]", "Pmin=? [F=4 hazard]", "Rmax=? [C<=4]", "Smin=? [hazard]"];
        saved += usize::from(compare("m.saml", &text, &properties, "dead-variables"));
    }
    assert!(saved >= 12, "{saved}");
}

#[test]
fn a_fault_among_merged_states_has_a_real_path() {
    let module = |index: usize| {
        format!(
            "module m{index} s{index} : [0..2]; [] s{index}<2 -> (s{index}'=s{index}+1); [] s{index}=2 -> (s{index}'=3); endmodule\n"
        )
    };
    let text = format!("mdp {}", (0..30).map(module).collect::<String>());
    let sum = Vec::from_iter((0..30).map(|index| format!("s{index}"))).join("+");
    let said =
        run(&[("m.prism", &text)], &["pctl", "m.prism", &format!("Pmax=? [F {sum}>9]")]).stderr;
    assert!(
        said.contains("`s0` would become 3")
            && said.contains("1: s0=1\n")
            && said.contains("2: s0=2\n"),
        "{said}"
    );
}

#[test]
fn a_strategy_has_every_state_unless_there_are_too_many() {
    let rows = |servers: usize| {
        let module = |index: usize| {
            format!(
                "module m{index} s{index} : [0..3]; [] s{index}=0 -> 0.5:(s{index}'=1) + 0.5:(s{index}'=2); endmodule\n"
            )
        };
        let sum = Vec::from_iter((0..servers).map(|index| format!("s{index}"))).join("+");
        let folder = tempfile::tempdir().unwrap();
        let text = format!("mdp {}", (0..servers).map(module).collect::<String>());
        std::fs::write(folder.path().join("m.prism"), text).unwrap();
        let asked = [
            "pctl",
            "m.prism",
            &format!("Pmax=? [F {sum}={}]", 2 * servers - 1),
            "--strategy",
            "s.csv",
        ];
        let said = crate::support::run_in(folder.path(), &asked).stderr;
        (
            std::fs::read_to_string(folder.path().join("s.csv")).unwrap(),
            said.contains("in one order only"),
        )
    };
    let (table, is_merged) = rows(7);
    // Whichever server goes first, its successor states are listed as they are.
    assert!(!is_merged && table.lines().count() > 1 + 6 * 7 / 2, "{table}");
    let (table, is_merged) = rows(40);
    assert!(is_merged && table.starts_with("s0,s1,") && table.contains("m0: "), "{table}");
}
