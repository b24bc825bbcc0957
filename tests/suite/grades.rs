//! When a SIL band is given, and what else an assessor must be told.

use crate::support::{Run, run};
use serde_json::{Value, json};

const CONTINUOUS: &str = "time_step := continuous;";

fn ask(model: &str, words: &[&str]) -> Run {
    run(&[("m.saml", model)], &[&[words[0], "m.saml"], &words[1..]].concat())
}

/// The finding on the hazard `f` in continuous time.
fn assessed(declarations: &str, within: &str) -> Value {
    let words = ["safety", "f", "--within", within, "--json"];
    ask(&format!("{CONTINUOUS} {declarations}"), &words).json()["hazards"][0].take()
}

fn band(model: &str, question: &str) -> Value {
    let found = ask(model, &["pctl", question, "--sil", "--json"]).json();
    assert!(found["results"][0]["value"].is_number(), "{found}");
    found["results"][0]["sil"].clone()
}

#[test]
fn a_constant_rate_has_the_same_band_over_any_mission() {
    for (rate, level) in [(1e-3, 0), (5e-6, 1), (5e-7, 2), (5e-9, 4)] {
        for within in ["1h", "20y", "2000y"] {
            let found = assessed(&format!("failure f rate {rate} per h;"), within);
            assert_eq!(found["sil"], level, "{rate} within {within}");
            let model = format!("{CONTINUOUS} failure f rate {rate} per h;");
            assert_eq!(
                band(&model, &format!("Freq=? [<={within} f]")),
                level,
                "{rate} within {within}"
            );
        }
    }
}

#[test]
fn a_hazard_that_always_holds_earns_nothing() {
    let declarations = "failure g rate 1e-9 per h; formula f := g | !g;";
    assert_eq!(assessed(declarations, "20y")["sil"], 0);
    assert_eq!(band(&format!("{CONTINUOUS} {declarations}"), "Freq=? [<=20 y f]"), 0);
}

#[test]
fn a_long_run_frequency_is_graded_only_if_the_hazard_ends() {
    assert_eq!(
        band(&format!("{CONTINUOUS} failure f rate 1e-2 per h;"), "Freq=? [f]"),
        Value::Null
    );
    assert_eq!(band(&format!("{CONTINUOUS} failure f rate 5e-7 per h mttr 8 h;"), "Freq=? [f]"), 2);
}

#[test]
fn the_demand_mode_goes_by_what_the_hazard_reads() {
    let found = assessed(
        "failure f rate 5e-6 per h mttr 8 h; failure lamp rate 100 FIT tested every 1 y;",
        "1y",
    );
    assert_eq!((&found["weighing"], &found["sil"]), (&json!("ever"), &json!(1)));
}

#[test]
fn only_the_worst_case_is_graded() {
    let model = "time_step := 1 h; failure trip rate 1e-6 per h mttr 10 h;
        module operator off : bool; true -> choice ((off'=false)) + choice ((off'=true)); endmodule";
    assert_eq!(band(model, "Smin=? [trip | off]"), Value::Null);
    assert_eq!(band(model, "Smax=? [trip | off]"), 0);
}

#[test]
fn doubt_about_a_rate_lowers_the_band() {
    let valve = "failure f rate lambda per h tested every 1 y;";
    // The PFDavg passes 1e-2 at a rate of 2.3e-6, which is above the mean and below the 95th percentile.
    let uncertain = format!("constant double lambda ~ UNIFORM(1e-7, 4.3e-6); {valve}");
    assert_eq!(assessed(&uncertain, "10y")["sil"], 1);
    assert_eq!(band(&format!("{CONTINUOUS} {uncertain}"), "S=? [<=10 y f]"), 1);
    // After no failure in 5,000 h, the rate may still be 7e-4, and the PFDavg 0.8.
    let unseen = assessed(&format!("param double lambda = 0 in 5000 h; {valve}"), "10y");
    assert_eq!((&unseen["sil"], &unseen["sets"][0]["modes"]), (&json!(0), &json!(["f"])));
}

#[test]
fn a_step_that_is_coarse_against_a_test_gets_a_warning_and_no_band() {
    let model =
        |step: &str| format!("time_step := {step}; failure f rate 300 FIT tested every 1 y;");
    let coarse = ask(&model("0.5 y"), &["pctl", "S=? [<=10 y f]"]);
    assert!(coarse.stderr.contains("coarse against a test interval"), "{}", coarse.stderr);
    assert_eq!(band(&model("0.5 y"), "S=? [<=10 y f]"), Value::Null);
    // The PFDavg is about 3e-7 * 8760 / 2.
    assert_eq!(band(&model("1 d"), "S=? [<=10 y f]"), 2);
}

#[test]
fn a_demand_gets_a_warning_only_if_it_can_last() {
    let warns = |clause: &str| {
        let model = format!("time_step := 1 h; failure heat rate 1e-3 per h; failure f probability 1e-3 on demand {clause};
            module edge seen : bool; true -> (seen'=heat); endmodule");
        ask(&model, &["pctl", "P=? [F<=10 f]"]).stderr.contains("several steps in a row")
    };
    assert!(warns("heat") && !warns("heat & !seen"));
}

#[test]
fn a_tested_group_has_the_standards_pfh() {
    let model = format!(
        "import std.tested_group; {CONTINUOUS}
        instance logic := tested_group(1, 2, undetected := 250 FIT, detected := 4750 FIT);"
    );
    // This is the equation of IEC 61508-6 for 1oo2, which is of the first order.
    let (undetected, detected) = (250e-9, 4750e-9);
    let down_time = (undetected * (4380.0 + 8.0) + detected * 8.0) / (undetected + detected);
    let pfh = 2.0 * (0.95 * detected + 0.9 * undetected) * 0.9 * undetected * down_time
        + 0.1 * undetected;
    let found = ask(&model, &["pctl", "Freq=? [<=10 y logic.failed_undetected]", "--json"]).json();
    assert!((found["results"][0]["value"].as_f64().unwrap() / pfh - 1.0).abs() < 0.01, "{found}");
}

#[test]
fn a_mode_that_prevents_the_hazard_is_named_and_has_no_share() {
    let model =
        format!("{CONTINUOUS} failure leak probability 1e-3; failure dead probability 0.95;");
    let sets = ask(&model, &["dcca", "leak & !dead", "--json"]).json();
    assert_eq!(sets["sets"][0]["share"], Value::Null);
    let table = ask(&model, &["fmea", "leak & !dead"]).stdout;
    assert!(
        table.contains("A failure of `dead` can prevent the hazard") && !table.contains("1900"),
        "{table}"
    );
}

#[test]
fn a_report_draws_the_sawtooth_of_a_tested_and_repaired_mode() {
    let folder = tempfile::tempdir().unwrap();
    let model = format!("{CONTINUOUS} failure f rate 900 FIT tested every 0.25 y mttr 8 h;");
    std::fs::write(folder.path().join("m.saml"), model).unwrap();
    crate::support::run_in(
        folder.path(),
        &["pctl", "m.saml", "P=? [F=5 y f]", "--plot", "curve.svg"],
    );
    let picture = std::fs::read_to_string(folder.path().join("curve.svg")).unwrap();
    let lines = picture.split("points=\"").skip(1).map(|rest| rest.split('"').next().unwrap());
    let curve = lines.max_by_key(|points| points.len()).unwrap();
    let depths = Vec::from_iter(
        curve
            .split_whitespace()
            .map(|point| point.split_once(',').unwrap().1.parse::<i64>().unwrap()),
    );
    let middle = (depths[0] + depths.iter().min().unwrap()) / 2;
    let drops = depths.windows(2).filter(|pair| pair[0] < middle && pair[1] >= middle).count();
    assert_eq!(drops, 19, "one for each test before the last");
}
