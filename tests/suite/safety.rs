//! The safety engineer's way through samlc: the short form, arrays, PFD, SIL, cut sets and FMEA.

use crate::support::{ask, assert_near, read, repository, run, run_in, saml};
use samlc::Options;
use serde_json::{Value, json};

const YEAR: f64 = 8760.0;
const FIT: f64 = 1e-9;

/// The PFDavg of a k-out-of-n group, by the equations of IEC 61508-6, B.3.2.2.
fn by_the_standard(
    k: u32,
    n: u32,
    undetected: f64,
    detected: f64,
    beta: f64,
    interval: f64,
) -> f64 {
    let repair = 8.0;
    let independent = (1.0 - beta) * undetected + (1.0 - beta / 2.0) * detected;
    let all = undetected + detected;
    let down = |order: u32| {
        undetected / all * (interval / (order + 1) as f64 + repair) + detected / all * repair
    };
    if n == 1 {
        return all * down(1);
    }
    let independent: f64 =
        (1..=n - k + 1).map(|order| (n + 1 - order) as f64 * independent * down(order)).product();
    independent + beta / 2.0 * detected * repair + beta * undetected * (interval / 2.0 + repair)
}

fn json_of(arguments: &[&str]) -> Value {
    let result = run_in(repository(), &[arguments, &["--json"]].concat());
    assert_eq!(result.status, 0, "{}", result.stdout);
    result.json()
}

#[test]
fn the_safety_function_agrees_with_the_standard() {
    let model = saml(&read("examples/safety-function.saml"));
    let groups = [
        ("sensors.failed", by_the_standard(2, 3, 250.0 * FIT, 2250.0 * FIT, 0.1, YEAR)),
        ("logic.failed", by_the_standard(1, 2, 50.0 * FIT, 4950.0 * FIT, 0.02, YEAR)),
        ("valves.failed", by_the_standard(1, 2, 1000.0 * FIT, 1500.0 * FIT, 0.1, YEAR)),
    ];
    let whole = ("unavailable", groups.iter().map(|group| group.1).sum());
    for (condition, expected) in groups.into_iter().chain([whole]) {
        let value =
            ask(&model, &format!("S=? [<=10 y {condition}]"), &Options::new()).value().unwrap();
        // The standard's equations are of the first order, and err on the safe side.
        assert!(
            0.99 * expected < value && value < expected,
            "{condition}: {value} beside {expected}"
        );
    }
}

#[test]
fn the_search_finds_the_cheapest_design_that_the_standard_gives_sil_3() {
    let mut designs = Vec::new();
    for (sensors, valves) in
        (1..=3).flat_map(|sensors| (1..=3).map(move |valves| (sensors, valves)))
    {
        for months in [3, 6, 12, 24] {
            let interval = months as f64 / 12.0 * YEAR;
            let pfd = by_the_standard(1 + sensors / 3, sensors, 250.0 * FIT, 0.0, 0.1, interval)
                + by_the_standard(1, valves, 2000.0 * FIT, 0.0, 0.1, interval);
            let cost = 2000 * sensors + 9500 * valves + 120 / months * 300 * (sensors + valves);
            designs.extend((pfd < 1e-3).then_some((cost, sensors, valves, months)));
        }
    }
    let (_, sensors, valves, months) = designs.into_iter().min().unwrap();
    let found = json_of(&["optimize", "examples/safety-designs.saml"]);
    let front = found["front"].as_array().unwrap();
    assert_eq!(front.len(), 1);
    assert_eq!(
        front[0]["design"],
        json!({"sensor_count": sensors, "valve_count": valves, "months": months})
    );
}

#[test]
fn a_latent_monitor_raises_the_wheel_brakes_risk_as_a_mixture_does() {
    let text = read("examples/wheel-brake.saml");
    let bounds = |text: &str| {
        ask(&saml(text), "P=? [F<=10 h loss_of_braking]", &Options::new().precision(1e-3))
            .bounds()
            .unwrap()
    };
    // The plain models in which the first monitor, the second, both or neither start stuck.
    let stuck = -(-2e-6 * 500.0_f64).exp_m1();
    let mut mixture = (0.0, 0.0);
    for starts in [[false, false], [true, false], [false, true], [true, true]] {
        let plain = text
            .replace(" latent 500 h", "")
            .replace("bool pedal_ok)", "bool pedal_ok, bool was_stuck)")
            .replace("(mon_stuck |", "(was_stuck | mon_stuck |")
            .replace("!pedal1)", &format!("!pedal1, {})", starts[0]))
            .replace("!pedal2)", &format!("!pedal2, {})", starts[1]));
        let chance: f64 =
            starts.iter().map(|&start| if start { stuck } else { 1.0 - stuck }).product();
        let (lower, upper) = bounds(&plain);
        mixture = (mixture.0 + chance * lower, mixture.1 + chance * upper);
    }
    let (lower, upper) = bounds(&text);
    assert!(lower <= mixture.1 && mixture.0 <= upper, "[{lower}, {upper}] beside {mixture:?}");
}

#[test]
fn a_voter_of_200_channels_takes_a_few_lines() {
    let model = saml(
        "time_step := continuous;
         param constant int n : [100..300];
         template channel(double rate := 1e-4 per h, bool is_powered := true)
           failure worn rate rate per h;
           formula failed := worn | !is_powered;
         endtemplate
         instance unit[i : 1..n] := channel(is_powered := i != 7);
         formula hazard := count(unit.failed) > 25;",
    );
    let failed = -(-0.1_f64).exp_m1();
    let mut term = (1.0 - failed).powi(199);
    let mut fewer = 0.0;
    for count in 0..25 {
        fewer += term;
        term *= (199 - count) as f64 / (count + 1) as f64 * failed / (1.0 - failed);
    }
    assert_near(&model, "P=? [F<=1000 hazard]", &Options::new().constant("n", 200), 1.0 - fewer);
}

#[test]
fn each_band_ends_below_its_power_of_ten() {
    let text = "time_step := continuous; constant double p; constant double r;
                failure seal probability p; failure trip rate r per h mttr 1 s;";
    for (settings, bands) in [
        ("p=0.1,r=2e-5", [0, 0]),
        ("p=0.0999,r=9e-6", [1, 1]),
        ("p=0.00101,r=9e-8", [2, 3]),
        ("p=1e-9,r=9e-9", [4, 4]),
    ] {
        let arguments = [
            "pctl",
            "m.saml",
            "S=? [seal]",
            "Freq=? [trip]",
            "P=? [F seal]",
            "--sil",
            "--json",
            "--const",
            settings,
        ];
        let found = run(&[("m.saml", text)], &arguments).json();
        let levels: Value =
            found["results"].as_array().unwrap().iter().map(|entry| entry["sil"].clone()).collect();
        assert_eq!(levels, json!([bands[0], bands[1], null]), "{settings}");
    }
}

#[test]
fn a_set_says_when_its_failures_must_come_in_order() {
    let logic =
        "failure alarm rate 2e-4 per h; failure pump rate 5e-4 per h; failure seal rate 1e-4 per h;
         module guard tripped : bool; pump & !alarm -> (tripped'=true); else -> true; endmodule
         module bystander ticks : [0..1]; true -> (ticks'=1); endmodule
         formula hazard := pump & alarm & !tripped | seal & pump;";
    for step in ["continuous", "1 h"] {
        let text = format!("time_step := {step};{logic}");
        let files = [("m.saml", text.as_str())];
        let found = run(&files, &["dcca", "m.saml", "hazard", "--json"]).json();
        assert_eq!(found["sets"][0]["order"], json!([["alarm", "pump"]]), "{step}");
        assert_eq!(found["sets"][1]["order"], json!([]), "{step}");
        let shown = run(&files, &["dcca", "m.saml", "hazard", "--within", "100h"]).stdout;
        assert!(shown.contains("{alarm, pump} needs alarm no later than pump."), "{shown}");
        let traces = &shown[shown.find("A shortest").unwrap()..shown.find("With all").unwrap()];
        let first = traces.split("A shortest").nth(1).unwrap();
        assert!(
            !traces.contains("ticks") && first.contains("alarm") != first.contains("seal"),
            "{shown}"
        );
    }
}

#[test]
fn the_fmea_has_single_points_first_with_their_shares() {
    let flags = [
        "fmea",
        "examples/overfill.saml",
        "no_trip",
        "no_alarm",
        "--within",
        "100",
        "--weigh",
        "end",
    ];
    let found = json_of(&flags);
    let rows = found["modes"].as_array().unwrap();
    let column = |field: &str| rows.iter().map(|row| row[field].clone()).collect::<Value>();
    assert_eq!(column("mode"), json!(["valve", "level[1]", "horn", "relay", "level[2]"]));
    assert_eq!(column("order"), json!([1, 1, 1, 1, 2]));
    assert_eq!(rows[1]["effects"][0]["order"], 2);
    assert_eq!(
        (&rows[1]["effects"][0]["alone"], &rows[1]["effects"][1]["alone"]),
        (&json!(false), &json!(true))
    );
    assert!((rows[0]["rate"].as_f64().unwrap() / (900.0 * FIT) - 1.0).abs() < 1e-12);
    let failed = |fit: f64| -(-100.0 * fit * FIT).exp_m1();
    let without = 1.0 - (1.0 - failed(60.0)) * (1.0 - failed(600.0).powi(2));
    let whole = 1.0 - (1.0 - without) * (1.0 - failed(900.0));
    assert!(
        (rows[0]["effects"][0]["share"].as_f64().unwrap() - (1.0 - without / whole)).abs() < 1e-5
    );
    assert_eq!(found["modes"], json_of(&[&flags[..], &["--engine", "symbolic"]].concat())["modes"]);
}

#[test]
fn the_tables_are_written_as_csv() {
    let folder = tempfile::tempdir().unwrap();
    let model = repository().join("examples/overfill.saml");
    let written = |command: &str| {
        let arguments =
            [command, model.to_str().unwrap(), "no_trip", "--within", "100", "--csv", "out.csv"];
        assert_eq!(run_in(folder.path(), &arguments).status, 0);
        let text = std::fs::read_to_string(folder.path().join("out.csv")).unwrap();
        text.lines()
            .map(|line| line.split(',').take(2).collect::<Vec<_>>().join(","))
            .collect::<Vec<_>>()
    };
    assert_eq!(written("dcca"), ["modes,size", "valve,1", "relay,1", "level[1] level[2],2"]);
    assert_eq!(written("fmea")[..3], ["mode,rate", "valve,9e-7", "relay,6e-8"]);
}

#[test]
fn a_continuous_model_is_exported_as_a_ctmc_or_refused() {
    let plain = "time_step := continuous; failure pump rate 0.5 per h mttr 2 h;";
    let exported = run(&[("m.saml", plain)], &["export", "m.saml"]).stdout;
    assert_near(
        &crate::support::prism(&exported),
        "P=? [F[1,1] pump]",
        &Options::new(),
        -0.5 * (-1.0_f64).exp_m1(),
    );
    let controlled = format!("{plain} module m seen : bool; true -> (seen'=pump); endmodule");
    let latent = plain.replace("mttr 2 h", "latent 1 h");
    for (text, format, reason) in [
        (plain, "nusmv", "continuous time"),
        (&controlled, "prism", "take no time"),
        (&latent, "dot", "random start"),
    ] {
        let refused = run(&[("m.saml", text)], &["export", "m.saml", "--to", format]);
        assert!(refused.status == 1 && refused.stderr.contains(reason), "{}", refused.stderr);
    }
    assert_eq!(run(&[("m.saml", &controlled)], &["export", "m.saml", "--to", "dot"]).status, 0);
}

#[test]
fn the_other_commands_take_tests_and_continuous_time() {
    let text = "time_step := continuous; constant double r ~ UNIFORM(0.099, 0.101);
                failure valve rate r per h tested every 2 h;";
    let share = 1.0 + (-0.2_f64).exp_m1() / 0.2;
    let first = |text: &str, arguments: &[&str]| {
        let found = run(
            &[("m.saml", text)],
            &[&[arguments[0], "m.saml", "--json"], &arguments[1..]].concat(),
        );
        assert_eq!(found.status, 0, "{}", found.stdout);
        found.json()["results"][0].clone()
    };
    let estimate = first(text, &["simulate", "S=? [<=10 valve]", "--level", "0.9999"]);
    assert!(
        estimate["lower"].as_f64().unwrap() < share && share < estimate["upper"].as_f64().unwrap()
    );
    let spread = first(text, &["uncertainty", "S=? [<=10 valve]", "--samples", "50"]);
    assert!((spread["mean"].as_f64().unwrap() / share - 1.0).abs() < 0.01);
    let untested = text.replace(" tested every 2 h", "");
    let formula = first(&untested, &["param", "T=? [F valve]", "--at", "r=0.25"]);
    assert!((formula["value"].as_f64().unwrap() - 4.0).abs() < 1e-9);
}
