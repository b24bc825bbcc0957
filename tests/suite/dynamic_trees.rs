//! Galileo trees against formulas. `tests/peers/test_trees.py` holds random ones against Storm.

use crate::support::{ask, assert_near, parse, read, repository, run, run_in, saml};
use rand::prelude::*;
use samlc::{Engine, Format, Model, Options};

/// `A`, `B` and `C` fail at the rates 1, 2 and 3.
fn tree(gates: &str) -> String {
    format!("toplevel T; {gates} A lambda=1 dorm=0.5; B lambda=2 dorm=0.5; C lambda=3 dorm=0;")
}

#[track_caller]
fn assert_value(text: &str, query: &str, expected: f64) {
    let model = parse("t.dft", text);
    assert_near(&model, query, &Options::new(), expected);
    let translated = saml(&model.export(Format::Saml, &Options::new()).unwrap()[0].1);
    assert_near(&translated, query, &Options::new().engine(Engine::Explicit), expected);
}

#[test]
fn the_order_of_failures_decides_priority_gates_and_restrictions() {
    for (gates, expected) in [
        ("T pand A B;", 1.0 / 3.0),
        ("T pand A B C;", 1.0 / 6.0 * 2.0 / 5.0),
        ("T por B A C;", 2.0 / 6.0),
        // `C` fails both inputs at once.
        ("T pand X Y; X or A C; Y or B C;", 4.0 / 6.0),
        ("T pand<= X Y; X or A C; Y or B C;", 4.0 / 6.0),
        ("T pand-excl X Y; X or A C; Y or B C;", 1.0 / 6.0),
        ("T por X Y; X or A C; Y or B C;", 4.0 / 6.0),
        ("T por< X Y; X or A C; Y or B C;", 1.0 / 6.0),
        // A dependent fails after its trigger.
        ("T pand A B; D fdep A B;", 1.0 / 3.0),
        ("T pand A B; D fdep B A;", 1.0 / 3.0),
        ("T pand A B; D fdep C A B;", 4.0 / 6.0),
        ("T pand A B; D fdep C B A;", 1.0 / 6.0),
        ("T pand A B; D pdep=0.25 C A;", 1.0 / 6.0 + 0.5 * (0.25 + 0.75 / 3.0)),
        ("T pand A B; S seq A B;", 1.0),
        ("T or A; M mutex A B C;", 1.0 / 6.0),
        ("T or A; M mutex A X; X and B C;", 1.0 - 2.0 / 6.0 * 3.0 / 4.0 - 3.0 / 6.0 * 2.0 / 3.0),
    ] {
        assert_value(&tree(gates), "P=? [F hazard]", expected);
    }
}

#[test]
fn spares_and_sequences_have_their_mean_times() {
    for (gates, expected) in [
        ("T csp A C;", 1.0 + 1.0 / 3.0),
        ("T wsp A B;", 0.5 + 0.5 * 0.5 + 0.5 * 1.0),
        // The first to fail takes `C`, and the other then has none.
        ("T or X Y; X csp A C; Y csp B C;", 1.0 / 3.0 + 1.0 / 3.0 / 5.0 + 2.0 / 3.0 / 4.0),
        ("T csp A X; X csp C E; E lambda=4 dorm=0;", 1.0 + 1.0 / 3.0 + 0.25),
        ("T csp A E; E lambda=4;", 1.25),
        ("T hsp A E; E lambda=4;", 1.25 - 0.2),
        ("T and A B C; S seq C B A;", 1.0 + 0.5 + 1.0 / 3.0),
        ("T or X; X or B C; S seq A X;", 1.2),
        ("T or E; E lambda=4 phases=3 interval=1;", 0.75),
        ("T or E; E lambda=4 phases=1 interval=1;", 0.25),
        // Each fails the other, and neither fails by that alone.
        ("T and A B; D fdep A B; E fdep B A;", 1.0 / 3.0),
        ("T and A B C; D fdep A B; E fdep B C; F fdep C A;", 1.0 / 6.0),
        ("T 2of3 A B C;", 1.0 / 6.0 + 1.0 / 30.0 + 2.0 / 24.0 + 3.0 / 18.0),
    ] {
        assert_value(&tree(gates), "T=? [F hazard]", expected);
    }
}

#[test]
fn repairs_bring_gates_back() {
    let repaired = |gates: &str| {
        format!("toplevel T; {gates} A lambda=1 repair=4; B lambda=1 repair=4 dorm=0;")
    };
    assert_value(&repaired("T and A B;"), "S=? [hazard]", 0.04);
    // Either is as likely to have failed last.
    assert_value(&repaired("T pand A B;"), "S=? [hazard]", 0.02);
    assert_value(&repaired("T or B; D fdep A B;"), "S=? [hazard]", 0.36);
    // Balance: none, A, B and both failed are as 160, 36, 4 and 5.
    assert_value(&repaired("T csp A B;"), "S=? [hazard]", 1.0 / 41.0);
    assert_value("toplevel E; E lambda=4 phases=2 repair=2;", "S=? [hazard]", 0.5);
    assert_value("toplevel T; T and A B; A prob=0.25; B lambda=1 prob=0;", "P=? [F hazard]", 0.25);
}

#[test]
fn phases_and_a_failed_start_work_with_steps_too() {
    let ends = -(-0.01_f64).exp_m1();
    let model = saml(
        "time_step := 1 h; failure worn rate 0.01 per h phases 3; failure old rate 0.01 per h initially 0.25;",
    );
    assert_near(&model, "T=? [F worn]", &Options::new(), 3.0 / ends);
    assert_near(&model, "P=? [F<=1 old]", &Options::new(), 0.25 + 0.75 * ends);
    let found = run(
        &[("t.dft", "toplevel T; T and A B; A lambda=1 phases=3; B lambda=1;")],
        &["dcca", "t.dft", "hazard", "--json"],
    );
    assert_eq!(found.json()["sets"][0]["modes"], serde_json::json!(["A", "B"]));
    assert_eq!(found.json()["sets"][0]["trace"]["steps"].as_array().unwrap().len(), 5);
}

fn random_tree(seed: u64) -> String {
    let rng = &mut StdRng::seed_from_u64(seed);
    let mut text = String::from("toplevel n11;");
    for event in 0..7 {
        // One repair takes away what was for good.
        let more = [" repair=1", " phases=2"].get(rng.random_range(0..25)).unwrap_or(&"");
        text += &format!("n{event} lambda={} dorm=0.5{more};", rng.random_range(1..4));
    }
    for gate in 7..12 {
        let kind = ["and", "or", "pand", "por", "wsp", "vot2"].choose(rng).unwrap();
        let others = (0..gate - 1).sample(rng, 2);
        text += &format!("n{gate} {kind} n{} n{} n{};", others[0], gate - 1, others[1]);
    }
    let [first, second] = (0..7).sample(rng, 2)[..] else { unreachable!() };
    text + &format!("D {} n{first} n{second};", ["fdep", "seq", "mutex"].choose(rng).unwrap())
}

#[test]
fn forgetting_what_no_longer_matters_changes_no_value() {
    let mut smaller = 0;
    for seed in 0..40 {
        let text = random_tree(seed);
        let with = |ways: &str| {
            let queries = ["P=? [F<=1 h hazard]", "P=? [F=1 h n8 & !n3]", "Freq=? [<=1 h n9]"];
            let flags = ["pctl", "t.dft", "--json", "--engine", "explicit", "--reduce", ways];
            run(&[("t.dft", &text)], &[&flags[..], &[queries[seed as usize % 3]]].concat()).json()
        };
        let [whole, merged] = ["none", "dead-variables"].map(with);
        let end =
            |reply: &serde_json::Value, key: &str| reply["results"][0][key].as_f64().expect(&text);
        assert!(
            end(&whole, "lower") <= end(&merged, "upper")
                && end(&merged, "lower") <= end(&whole, "upper"),
            "{text}"
        );
        smaller +=
            usize::from(merged["model"]["states"].as_u64() < whole["model"]["states"].as_u64());
    }
    assert!(smaller >= 15, "{smaller}");
}

#[test]
fn a_long_chain_of_priorities_stays_small() {
    let gates = (1..30).map(|index| format!("g{index} pand e{index} e{};", index + 1));
    let events = (1..=30).map(|index| format!("e{index} lambda=1;"));
    let inputs: String = (1..30).map(|index| format!(" g{index}")).collect();
    let text = format!("toplevel T; T and{inputs};") + &gates.chain(events).collect::<String>();
    let answer = ask(&parse("t.dft", &text), "P=? [F hazard]", &Options::new().max_states(1000));
    let orders: f64 = (1..=30).map(f64::from).product();
    assert!((answer.value().unwrap() * orders - 1.0).abs() < 1e-6);
}

#[test]
fn what_may_be_read_otherwise_is_said() {
    for (gates, words) in [
        ("T pand A B; D fdep C A B;", "order in which dependent events fail"),
        ("T and X Y; X wsp P C; Y wsp Q C; P or A B; Q or A;", "same instant"),
        ("T csp C B; U or A;", "`dorm` of `B` holds"),
        ("T wsp A E; E lambda=1;", "is hot"),
        ("T or A B;", "`C` has no part"),
    ] {
        let found = run(&[("t.dft", &tree(gates))], &["check", "t.dft"]);
        assert!(found.status == 0 && found.stderr.contains(words), "{gates}: {}", found.stderr);
    }
    for (gates, words) in [
        ("T 2of4 A B C;", "does not fit"),
        ("T vot2 A A B;", "twice"),
        ("T or A\nU and B C;", "expected `;`"),
        ("T or A Z;", "`Z` is not defined"),
        ("T xor A B;", "no kind of gate"),
        ("T 2insp4 A;", "inspections"),
        ("T lambda=1 cov=0.9;", "coverage"),
        ("T shape=2 rate=1;", "Weibull"),
        ("T lambda=1,5;", "decimal point"),
        ("T lambda=1 lambda=2;", "twice"),
        ("T lambda=1 prob=0.5;", "not both"),
        ("T or A; D fdep B T;", "make a gate fail"),
        ("T or A; A lambda=1;", "defined twice"),
        ("T or \"A;", "never closed"),
    ] {
        let error = Model::parse("t.dft", &tree(gates)).unwrap_err().to_string();
        assert!(error.contains(words) && error.contains("t.dft"), "{gates}: {error}");
    }
}

#[test]
fn names_that_mean_something_in_saml_are_only_names() {
    let words = [
        "P", "F", "module", "rate", "true", "h", "hazard", "count", "1st", "a-b", "a_b", "dtmc",
        "é", "X_failed",
    ];
    let events: String = words.iter().map(|word| format!("\"{word}\" lambda=1;")).collect();
    let inputs: String = words.iter().map(|word| format!(" \"{word}\"")).collect();
    let text = format!(
        "toplevel \"top gate\"; \"top gate\" or{inputs} X; X lambda=1; D fdep P X; {events}"
    );
    assert_value(&text, "T=? [F hazard]", 1.0 / 15.0);
    assert_value(&text, "T=? [F \"hazard\" | \"a-b\" | a_b]", 1.0 / 3.0);
}

#[test]
fn every_command_takes_the_examples() {
    for (file, query) in [
        ("examples/server-room.dft", "P=? [F<=8760 h hazard]"),
        ("examples/feedwater.xml", "P=? [F=8000 h hazard]"),
    ] {
        for arguments in [
            &["check"][..],
            &["pctl", query, "--trace"],
            &["pctl", "A [G !hazard]"],
            &["dcca", "hazard", "--within", "8000h", "--importance"],
            &["fmea", "hazard", "--within", "8000h"],
            &["simulate", query, "--runs", "100"],
            &["export", "--to", "opsa"],
            &["export", "--to", "dot"],
            &["export", "--to", "saml"],
        ] {
            let found = run_in(repository(), &[&[arguments[0], file], &arguments[1..]].concat());
            assert!(
                found.status == 0 && !found.stderr.contains("warning"),
                "{file} {arguments:?}: {}",
                found.stderr
            );
        }
    }
}

#[test]
fn no_damage_to_a_tree_makes_a_reader_panic() {
    let rng = &mut StdRng::seed_from_u64(1);
    let mut refused = 0;
    for name in ["server-room.dft", "feedwater.xml"] {
        let text = read(&format!("examples/{name}"));
        let pieces = Vec::from_iter(text.split_inclusive([' ', '"', '>', '=', ';']));
        for _ in 0..400 {
            let mut damaged = pieces.clone();
            let others = [*pieces.choose(rng).unwrap(), "", "é", "-1\"", "/*"];
            damaged[rng.random_range(0..pieces.len())] = others.choose(rng).unwrap();
            match Model::parse(name, &damaged.concat()) {
                Ok(model) => {
                    _ = model.check(&Options::new().threads(1)).map_err(|error| error.to_string())
                }
                Err(error) => refused += usize::from(error.to_string().contains(name)),
            }
        }
    }
    assert!(refused > 400, "{refused}");
}
