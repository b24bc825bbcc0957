//! Models in which two features meet. The head of each file in `models/` derives its value.

use crate::support::{assert_exact, prism, repository, run, run_in, saml};
use serde_json::Value;

const ENGINES: [&[&str]; 3] = [&[], &["--assume-large"], &["--engine", "modular"]];

fn reply(command: &str, file: &str, words: &[&str]) -> Value {
    run_in(&repository().join("tests/suite/models"), &[&[command, file, "--json"], words].concat())
        .json()
}

#[track_caller]
fn assert_holds(result: &Value, expected: f64) {
    let end = |key: &str| result[key].as_f64().unwrap_or_else(|| panic!("{result} has no bounds"));
    let (lower, upper) = (end("lower"), end("upper"));
    let is_held = lower <= expected * (1.0 + 1e-12) && expected * (1.0 - 1e-12) <= upper;
    assert!(is_held && upper - lower <= 1e-5 * expected, "{result} should be {expected}");
}

fn assert_values(cases: &[(&str, &str, f64)], flags: &[&str]) {
    for (file, question, expected) in cases {
        assert_holds(
            &reply("pctl", file, &[&[*question], flags].concat())["results"][0],
            *expected,
        );
    }
}

#[test]
fn equations_between_parts_and_negated_signals_keep_the_value() {
    let cases = [
        ("three-clocks.saml", "P=? [F<=8 hazard]", 0.082_448_110_575_492_38),
        ("three-counters.saml", "R=? [I=10]", 1.799_428_475_667_480_5),
        ("bus-both-ways.saml", "P=? [F<=30 hazard]", 0.071_981_886_351_951_66),
    ];
    assert_values(&cases, &[]);
}

#[test]
fn a_blocked_action_stops_all_parts() {
    let expected = (1.0 - 0.99 * 0.95) * (1.0 - (0.9_f64 * 0.95).powi(40)) / (1.0 - 0.9 * 0.95);
    for flags in &ENGINES[..2] {
        assert_values(&[("blocked-reset.prism", "P=? [F<=40 press=2 | torn]", expected)], flags);
    }
}

#[test]
fn two_thresholds_on_one_query_stay_apart() {
    let question = "Pmax>=0.5 [F s=2] & Pmax<0.9 [F s=2]";
    let found = reply("pctl", "sure-delivery.prism", &[question, "--engine", "symbolic"]);
    assert_eq!(found["results"][0]["value"], false);
}

#[test]
fn importance_counts_what_a_mode_does_when_it_is_failed_from_the_start() {
    let cases = [
        ("self-test.saml", "20h", "relay", 0.178_943_921_803_108_17),
        ("operator-choice.saml", "10", "sensor", 0.454_946_661_325_814_74),
    ];
    for (file, within, mode, birnbaum) in cases {
        let found =
            reply("dcca", file, &["hazard", "--importance", "--top", "1", "--within", within]);
        let mut measures = found["importance"].as_array().unwrap().iter();
        assert_holds(&measures.find(|row| row["mode"] == mode).unwrap()["birnbaum"], birnbaum);
    }
}

#[test]
fn an_invalid_model_gets_no_number_from_any_engine() {
    let cases = [
        ("bad-sum-after-alarm.saml", "P=? [F<=20 alarm]"),
        ("late-bad-sum.saml", "P=? [F<=12 hazard]"),
    ];
    for (file, question) in cases {
        for flags in ENGINES {
            let found = reply("pctl", file, &[&[question], flags].concat());
            assert!(found["diagnostics"].to_string().contains("sum"), "{found}");
            assert!(found["results"][0]["value"].is_null(), "{found}");
        }
    }
}

#[test]
fn rewards_and_times_allow_for_tests_between_steps() {
    let cases = [
        ("tested-pair.saml", "T=? [F a & b]", 204.362_423_197_672_03),
        ("tested-pair-in-steps.saml", "R=? [F both]", 718.369_341_194_849_1),
        ("tested-pair-in-steps.saml", "T=? [F both]", 307.950_762_845_357_3),
        ("one-call-out.saml", "R=? [F phase = 4]", 4.0),
    ];
    assert_values(&cases, &[]);
}

#[test]
fn a_rounded_time_keeps_its_unit() {
    assert_values(
        &[("floor-of-a-time.saml", "P=? [F<=floor(mission) pump]", 1.0 - (-0.1_f64).exp())],
        &[],
    );
    let found = reply("pctl", "floor-then-a-unit.saml", &["S=? [<=10 y valve]"]);
    assert_eq!(found["diagnostics"][0]["severity"], "error");
}

#[test]
fn a_reward_over_a_co_safe_formula_waits_for_each_state_that_it_names() {
    let model = prism(
        "dtmc module m s : [0..3]; [] true -> (s'=min(s+1,3)); endmodule rewards true : s+1; endrewards",
    );
    let cases = [
        ("R=? [s=0]", "0"),
        ("R=? [X true]", "1"),
        ("R=? [X X true]", "3"),
        ("R=? [X (s=1 & (X s>0))]", "3"),
    ];
    assert_exact(&model, &cases);
}

#[test]
fn trees_keep_a_held_back_failure_and_the_share_of_a_tested_group() {
    let failed = 1.0 - (-0.01_f64).exp();
    let in_one_interval = 0.05 * failed + (1.0 - 0.05 * failed) * (0.95 * failed).powi(2);
    let cases = [
        ("held-back-dependent.dft", "P=? [F<=1000 h hazard]", 0.555_850_446_335_47),
        (
            "tested-common-cause.xml",
            "P=? [F<=20000 h hazard]",
            1.0 - (1.0 - in_one_interval).powi(200),
        ),
    ];
    assert_values(&cases, &[]);
}

#[test]
fn a_tree_without_events_has_a_value() {
    let tree = r#"<opsa-mef><define-fault-tree name="t"><define-gate name="top"><constant value="true"/></define-gate>
        </define-fault-tree></opsa-mef>"#;
    let found = run(&[("t.xml", tree)], &["pctl", "t.xml", "P=? [F<=1 h hazard]", "--json"]).json();
    assert_eq!(found["results"][0]["value"], 1.0);
}

#[test]
fn a_negative_rate_is_refused_wherever_it_stands_in_a_tree() {
    for gate in ["seq", "mutex", "wsp"] {
        for rate in ["-1", "x"] {
            let tree = format!(
                "param x; toplevel top; top or a; other {gate} a b; a lambda=1; b lambda={rate} dorm=0.5;"
            );
            let words = ["pctl", "t.dft", "P=? [F<=1 h hazard]", "--const", "x=-2"];
            let result = run(&[("t.dft", &tree)], &words);
            assert!(result.stderr.contains("a rate of `b` is negative"), "{}", result.stderr);
        }
    }
}

#[test]
fn an_action_that_neither_side_has_is_not_blocked_by_naming_it() {
    let model = prism(
        "dtmc module l x : bool; [] false -> true; endmodule module r = l [x=y] endmodule
         module m z : bool; [a] true -> (z'=true); endmodule system (l |[a]| r) || m endsystem",
    );
    assert_exact(&model, &[("P=? [X z]", "1")]);
}

#[test]
fn a_simulated_next_event_may_be_one_that_the_question_does_not_read() {
    let text = "time_step := continuous; failure a rate 1 per h; failure b rate 3 per h;";
    let words =
        ["simulate", "m.saml", "P=? [X a]", "--runs", "400", "--level", "0.999999", "--json"];
    let found = run(&[("m.saml", text)], &words).json();
    let [lower, upper] = ["lower", "upper"].map(|end| found["results"][0][end].as_f64().unwrap());
    assert!(lower < 0.25 && 0.25 < upper && upper < 0.5, "{found}");
}

#[test]
fn jani_follows_its_specification() {
    let cases = [
        // From level k, one step ends at k + 1, and on average one at k: 1 + 3 + 5.
        ("step-reward-after-update.jani", "load", 9.0),
        // The fee and the state are read after both automata have assigned them: 3 * 1 + 3 * 2.
        ("step-reward-mixed.jani", "income", 9.0),
        // A bound counts from the state in which the path starts, and two tries give 1 - 0.5^2.
        ("reward-bound-in-filter.jani", "worst", 0.75),
        // Without a vector, only the silent edge is taken.
        ("labels-without-vectors.jani", "open", 0.3),
        // The other elements of the array keep their initial value.
        ("transient-element.jani", "second", 0.25),
    ];
    for (file, name, expected) in cases {
        assert_holds(&reply("pctl", file, &["--prop", name])["results"][0], expected);
    }
    // Two of the three states are under way, whatever the other property counts.
    assert_eq!(reply("pctl", "property-beside-reward-bound.jani", &[])["results"][1]["value"], 2);
}

#[test]
fn invalid_files_are_refused() {
    let cases: [(&str, &[&str]); 3] = [
        ("dormancy-above-one.dft", &["P=? [F<=100 h hazard]"]),
        ("constant-out-of-bounds.jani", &["--const", "N=7", "--prop", "all"]),
        ("two-values-in-a-state.jani", &["--prop", "used"]),
    ];
    for (file, words) in cases {
        let found = reply("pctl", file, words);
        assert!(
            found["diagnostics"][0]["severity"] == "error"
                && found["results"][0]["value"].is_null(),
            "{found}"
        );
    }
}

/// The counter ends at 2 on every run, whatever the first state and the observed rate.
#[test]
fn a_random_start_keeps_its_chances_among_the_corners_of_intervals() {
    let text = "time_step := 1 h; param double seen = 250 750;
        failure a rate 0.1 per h repair_rate 0.25 per h initially 0.125;
        failure b rate (a ? seen1 / 2 : 0.1) per h repair_rate 2 per h;
        module m x : [0..2]; a -> 0.1:(x'=min(x + 1, 2)) + 0.9:true; else -> true; endmodule
        rewards true : max(x, count(b)); endrewards";
    for text in [text, &text.replace("initially 0.125", "initially seen1")] {
        let found = run(&[("m.saml", text)], &["confidence", "m.saml", "R=? [S]", "--json"]).json();
        let [lower, upper] =
            ["lower", "upper"].map(|end| found["results"][0][end].as_f64().unwrap());
        assert!(1.999 < lower && lower <= 2.0 && (2.0..2.001).contains(&upper), "{found}");
    }
    let model = saml(
        "failure a probability 0.3; module m x : [0..2];
         a & x = 0 -> [0, 0.5]:(x'=1) + [0.5, 1]:(x'=2); else -> true; endmodule",
    );
    assert_exact(&model, &[("Pmax=? [F x=1]", "3/20"), ("Smin=? [x=2]", "3/20")]);
}

/// The slice keeps the module of `unread`, whose rate it must validate, but not its variable.
#[test]
fn a_mode_that_the_hazard_does_not_read_is_not_taken_for_another() {
    let text = "time_step := 1 h; failure a probability 0.3;
        pt_transient_failure_module unread failure_rate := (a ? 0.7 : 0.1) per h;
        endpt_transient_failure_module
        failure b[i : 1..3] rate 0.125 per h; formula hazard := a | count(b) >= 2;";
    let words = ["dcca", "m.saml", "hazard", "--within", "6", "--weigh", "end", "--json"];
    let words = [&words[..], &["--engine", "modular"]].concat();
    let found = run(&[("m.saml", text)], &words).json();
    let pair = (1.0 - (-0.75_f64).exp()).powi(2);
    let sets = found["sets"].as_array().unwrap();
    assert_eq!(sets.len(), 4);
    for set in sets {
        let expected = if set["modes"][0] == "a" { 0.3 } else { pair };
        assert!((set["probability"]["value"].as_f64().unwrap() - expected).abs() < 1e-6, "{set}");
    }
}
