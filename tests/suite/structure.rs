//! Hundreds of failure modes, through every analysis and with no hint. Their values have formulas.

use crate::support::{ask, assert_near, prism, run, saml};
use samlc::Options;
use serde_json::{Value, json};

fn mode(name: &str, rate: &str) -> String {
    format!(
        "pt_persistent_failure_module {name} failure_rate := {rate} per h; endpt_persistent_failure_module\n"
    )
}

fn listed(count: usize, item: impl Fn(usize) -> String, separator: &str) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(separator)
}

fn rate(channel: usize) -> f64 {
    (100 + channel) as f64 * 1e-7
}

/// So many unlike channels, of which `least` must fail.
fn vote(count: usize, least: usize) -> String {
    let modes =
        listed(count, |index| mode(&format!("c{index}"), &format!("{}e-7", 100 + index)), "");
    let names = listed(count, |index| format!("c{index}"), ", ");
    format!("time_step := 1 h;\n{modes}formula hazard := count({names}) >= {least};\n")
}

/// The Poisson-binomial tail.
fn at_least(least: usize, rates: impl Iterator<Item = f64>, hours: f64) -> f64 {
    let mut counts = vec![0.0; least + 1];
    counts[0] = 1.0;
    for rate in rates {
        let failed = -(-rate * hours).exp_m1();
        for count in (0..least).rev() {
            counts[count + 1] += counts[count] * failed;
            counts[count] *= (-rate * hours).exp();
        }
    }
    counts[least]
}

fn json_of(text: &str, arguments: &[&str]) -> Value {
    let result =
        run(&[("m.saml", text)], &[&[arguments[0], "m.saml", "--json"], &arguments[1..]].concat());
    assert_eq!(result.status, 0, "{}", result.stdout);
    result.json()
}

#[track_caller]
fn assert_close(found: &Value, expected: f64) {
    assert!(
        (found.as_f64().unwrap() - expected).abs() <= 2e-6 * expected,
        "{found} is not {expected:e}"
    );
}

#[test]
fn a_vote_is_exact_on_a_long_mission_and_far_below_the_rounding_of_one() {
    for (least, hours) in [(9, 1), (9, 10_000), (40, 10)] {
        let expected = at_least(least, (0..300).map(rate), hours.into());
        let property = format!("P=? [F<={hours} h hazard]");
        assert_near(&saml(&vote(300, least)), &property, &Options::new(), expected);
    }
}

#[test]
fn a_watchdog_behind_a_vote_is_two_steps_late() {
    let text = vote(120, 5)
        + "module watchdog streak : [0..2]; streak < 2 -> (streak'=hazard ? streak+1 : 0); else -> true; endmodule";
    assert_near(
        &saml(&text),
        "P=? [F<=2000 streak=2]",
        &Options::new(),
        at_least(5, (0..120).map(rate), 1998.0),
    );
}

/// A channel is down one step after it or the bus has failed, so the bus is one more way to lose.
#[test]
fn channels_on_one_bus_are_conditioned_on_it() {
    let latch = |index| {
        format!("module m{index} d{index} : bool; true -> (d{index}'=c{index} | bus); endmodule\n")
    };
    let text = vote(80, 3) + &mode("bus", "1e-6") + &listed(80, latch, "");
    let property =
        format!("P=? [F<=101 count({}) >= 3]", listed(80, |index| format!("d{index}"), ", "));
    let without_bus = at_least(3, (0..80).map(rate), 100.0);
    let expected = without_bus - (1.0 - without_bus) * (-1e-4_f64).exp_m1();
    assert_near(&saml(&text), &property, &Options::new(), expected);
}

/// With one crew the number of broken servers is a birth-and-death process.
#[test]
fn like_servers_that_share_a_crew_are_counted() {
    let server = |index| {
        format!(
            "module m{index} s{index} : [0..1]; [] s{index}=0 -> 0.01:(s{index}'=1); [] s{index}=1 -> 1/broken:(s{index}'=0); endmodule\n"
        )
    };
    let text = format!(
        "ctmc formula broken = {};\n{}",
        listed(70, |index| format!("s{index}"), "+"),
        listed(70, server, "")
    );
    let weights: Vec<f64> = (0..=70)
        .map(|broken| (0..broken).map(|index| 0.01 * f64::from(70 - index)).product())
        .collect();
    let expected = weights[10..].iter().sum::<f64>() / weights.iter().sum::<f64>();
    assert_near(&prism(&text), "S=? [broken >= 10]", &Options::new(), expected);
}

#[test]
fn dcca_counts_sets_beyond_any_list_and_lists_the_likeliest() {
    let found = json_of(&vote(300, 12), &["dcca", "hazard", "--within", "100", "--top", "3"]);
    let sets =
        (0..12).fold(1_u128, |product, taken| product * (300 - taken) / (taken + 1)).to_string();
    assert_eq!(
        [&found["orders"], &found["total"], &found["all_listed"]],
        [&json!({"12": sets}), &json!(sets), &json!(false)]
    );
    let names =
        |members: &[usize]| json!(Vec::from_iter(members.iter().map(|index| format!("c{index}"))));
    let likeliest: Vec<usize> = (288..300).collect();
    let last = &found["sets"][2];
    assert_eq!((&last["modes"], found["sets"].as_array().unwrap().len()), (&names(&likeliest), 3));
    assert_close(
        &last["probability"]["value"],
        at_least(12, likeliest.iter().copied().map(rate), 100.0),
    );
    assert_eq!(last["trace"]["steps"][1]["changes"].as_object().unwrap().len(), 12);
    assert_eq!(found["ranking"][0]["mode"], "c299");
    assert_close(&found["ranking"][0]["without"]["value"], at_least(12, (0..299).map(rate), 100.0));

    let text = run(
        &[("m.saml", &vote(100, 4))],
        &["dcca", "m.saml", "hazard", "--within", "9", "--traces", "0"],
    );
    assert!(
        text.stdout.starts_with(
            "There are 3,921,225 minimal critical sets. The list has the likeliest 1,000"
        ),
        "{}",
        &text.stdout[..200]
    );
}

#[test]
fn a_set_of_many_modes_has_its_probability_far_below_the_floats() {
    let text =
        run(&[("m.saml", &vote(100, 100))], &["dcca", "m.saml", "hazard", "--within", "1"]).stdout;
    let logarithm: f64 = (0..100).map(|index| (-(-rate(index)).exp_m1()).log10()).sum();
    let expected = format!("{:.3}", 10_f64.powf(logarithm - logarithm.floor()));
    let shown = text.split("the probability is ").nth(1).unwrap().lines().next().unwrap();
    let (digits, exponent) = shown.trim_end_matches('.').split_once('e').unwrap();
    assert_eq!(
        (format!("{:.3}", digits.parse::<f64>().unwrap()), exponent.parse()),
        (expected, Ok(logarithm.floor()))
    );
}

#[test]
fn check_and_reachability_cover_every_state_and_show_real_paths() {
    let found = json_of(&vote(200, 4), &["check"]);
    let states = (num_bigint::BigUint::from(1_u8) << 200_u32).to_string();
    assert_eq!(
        [&found["model"]["states"], &found["model"]["engine"]],
        [&json!(states), &json!("symbolic")]
    );

    let alarm = "module alarm level : [0..1]; hazard -> (level'=level+1); else -> true; endmodule";
    let faulty = run(&[("m.saml", &(vote(200, 150) + alarm))], &["check", "m.saml"]);
    assert!(faulty.status == 1 && faulty.stderr.contains("takes 2 steps"), "{}", faulty.stderr);

    let found = json_of(
        &vote(200, 150),
        &[
            "pctl",
            "A [G !hazard]",
            "A [G hazard => c0 | count(c1, c2) < 3]",
            "P=? [F<=5 hazard]",
            "--trace",
        ],
    );
    let results = &found["results"];
    assert_eq!([&results[0]["value"], &results[1]["value"]], [false, true]);
    for traced in [&results[0], &results[2]] {
        assert_eq!(traced["trace"]["steps"][1]["changes"].as_object().unwrap().len(), 150);
    }
}

/// A hundred pairs in series. Every channel fails in a step with the probability `p`.
fn pairs(declaration: &str) -> String {
    let mode = |index| {
        format!(
            "pd_persistent_failure_module c{index} demand := true; failure_probability := p; endpd_persistent_failure_module\n"
        )
    };
    let hazard = listed(100, |index| format!("c{} & c{}", 2 * index, 2 * index + 1), " | ");
    format!("{declaration}\n{}formula hazard := {hazard};\n", listed(200, mode, ""))
}

fn risk_of_pairs(p: f64) -> f64 {
    let failed = -(20.0 * (-p).ln_1p()).exp_m1();
    -(100.0 * (-failed * failed).ln_1p()).exp_m1()
}

#[test]
fn the_diagram_is_a_formula_for_every_analysis() {
    let risk = "P=? [F<=20 hazard]";
    let options = Options::new();
    let formula = saml(&pairs("constant double p;")).formula(risk, &options).unwrap();
    assert_close(&json!(formula.at(&[("p", "1e-9")]).unwrap().value()), risk_of_pairs(1e-9));

    // With no failure in n trials, the exact upper limit is 1 - (α/2)^(1/n).
    let observed = saml(&pairs("param double y = 0 10000; constant double p := y1;"));
    let (lower, upper) = observed.confidence(risk, &options).unwrap().interval();
    let expected = risk_of_pairs(-(0.025_f64.ln() / 1e4).exp_m1());
    assert!(
        lower == 0.0 && expected <= upper && upper <= 1.01 * expected,
        "{lower} {upper} {expected}"
    );

    let uncertain = pairs("constant double p ~ UNIFORM(1e-4, 3e-4);");
    let found =
        json_of(&uncertain, &["uncertainty", risk, "--percentile", "50", "--level", "0.9999"]);
    let median = &found["results"][0]["percentiles"][0];
    assert!(
        median["lower"].as_f64().unwrap() <= risk_of_pairs(2e-4)
            && risk_of_pairs(2e-4) <= median["upper"].as_f64().unwrap()
    );
    assert_eq!(found["results"][0]["method"], "the closed form");

    let designs = pairs("param constant double p : {1e-4, 2e-4, 4e-4};")
        + &format!("maximize wear := p; require {risk} <= 0.002;");
    assert!(risk_of_pairs(2e-4) < 0.002 && 0.002 < risk_of_pairs(4e-4));
    let front = saml(&designs).optimize(&samlc::Search::new(), &options).unwrap();
    assert_eq!(front.points()[0].design().number("p"), Some(2e-4));
    assert_eq!(
        ask(&saml(&pairs("constant double p := 1e-3;")), "P<1 [F<=20 hazard]", &options).holds(),
        Some(true)
    );
}
