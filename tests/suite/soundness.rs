//! Inputs on which a shortcut would give a wrong number without a word.

use crate::support::{assert_near, exact, prism, run};
use samlc::Options;
use serde_json::Value;

/// The JSON of a command on a model, whose dialect its text decides.
fn json(model: &str, arguments: &[&str]) -> Value {
    let files = [("model", model), ("counts.csv", "y,1,3\n")];
    run(&files, &[&[arguments[0], "model", "--json"], &arguments[1..]].concat()).json()
}

fn result(model: &str, arguments: &[&str]) -> Value {
    let output = json(model, arguments);
    assert!(output["results"].is_array(), "{output}");
    output["results"][0].clone()
}

fn codes(model: &str, arguments: &[&str]) -> Vec<String> {
    let diagnostics = json(model, arguments)["diagnostics"].take();
    diagnostics
        .as_array()
        .unwrap()
        .iter()
        .map(|found| found["code"].as_str().unwrap().to_owned())
        .collect()
}

#[track_caller]
fn assert_about(value: &Value, expected: f64, tolerance: f64) {
    assert!(
        (value.as_f64().unwrap() - expected).abs() <= tolerance * expected,
        "{value}, not {expected:e}"
    );
}

fn coin(declaration: &str, heads: &str) -> String {
    format!(
        "dtmc\n{declaration}\nmodule m s : [0..2]; [] s=0 -> {heads}:(s'=1) + \
         1-{heads}:(s'=2); [] s>0 -> true; endmodule"
    )
}

#[test]
fn a_rare_failure_counts_over_a_long_mission() {
    let model = "dtmc param double y = 1 99999; module m f : bool; [] !f -> y1:(f'=true) + \
     y2:true; [] f -> true; endmodule";
    let answer = result(model, &["confidence", "P<=0.02 [F<=1000 f]"]);
    // With one event, the lower end solves 1 - (1 - p)^n = 0.025. The upper one is scipy's.
    assert_about(&answer["lower"], 1.0 - 0.975_f64.powf(0.01), 0.03);
    assert_about(&answer["upper"], 0.054192966742665334, 1e-3);
    assert_eq!(answer["verdict"], "undecided");
}

#[test]
fn a_nested_threshold_may_hold_or_fail_within_the_region() {
    let bounds = |counts: &str| {
        let answer = result(
            &coin(&format!("param double y = {counts};"), "y1"),
            &["confidence", "P=? [F s=0 & P>=0.5 [X s=1]]"],
        );
        [&answer["lower"], &answer["upper"]].map(|end| end.as_f64().unwrap())
    };
    assert_eq!(
        [bounds("52 48"), bounds("90 10"), bounds("10 90")],
        [[0.0, 1.0], [1.0, 1.0], [0.0, 0.0]]
    );
}

#[test]
fn an_unseen_remainder_is_relaxed_in_a_factored_step() {
    let die = |name: &str| {
        format!(
            "module {name}_die {name} : [0..2]; true -> 0.3:({name}'=0) + \
             0.3:({name}'=1) + 0.4:({name}'=2); endmodule"
        )
    };
    let model = format!(
        "param double y = 40 60 0;
         module a x : [0..2]; x=0 -> choice (y1:(x'=1) + y2:true + 1-y1-y2:(x'=2)) + choice \
         ((x'=1)); else -> true; endmodule {} {}",
        die("u"),
        die("v")
    );
    let answer = result(&model, &["confidence", "Pmin=? [F x=1 & u=1 & v=1]"]);
    // The value is y1 / (y1 + y3). At its least y1 is below 0.3, and y3 solves (1 - y3)^100 = 0.05
    // / 6.
    let y3 = 1.0 - (0.05_f64 / 6.0).powf(0.01);
    assert!((0.8..0.3 / (0.3 + y3)).contains(&answer["lower"].as_f64().unwrap()), "{answer}");
    assert_eq!(answer["upper"], 1.0);
}

#[test]
fn nature_may_need_a_round_for_each_state() {
    let model = prism(
        "dtmc module m s : [0..103];
         [] s<100 -> [0.0001,0.9989]:(s'=s+1) + [0.0001,0.9989]:(s'=101) + 0.001:(s'=103);
         [] s=100 -> 0.99:(s'=102) + 0.01:(s'=0);
         [] s=101 -> 0.5:(s'=102) + 0.5:(s'=103);
         [] s>101 -> true; endmodule",
    );
    let round = 0.9989_f64.powi(100);
    let expected = (0.00005 * (1.0 - round) / 0.0011 + 0.99 * round) / (1.0 - 0.01 * round);
    assert_near(&model, "Pmax=? [F s=102]", &Options::new(), expected);
}

#[test]
fn without_choices_only_the_direction_of_the_intervals_counts() {
    let model = prism(
        "mdp module m s : [0..1]; [] s=0 -> [0.1,0.5]:(s'=1) + [0.5,0.9]:true; [] s=1 \
         -> (s'=0); endmodule",
    );
    assert_eq!(
        [exact(&model, "Smaxmin=? [s=1]"), exact(&model, "Sminmax=? [s=1]")],
        ["1/11", "1/3"]
    );
}

#[test]
fn two_interval_commands_of_a_chain_pool_their_intervals() {
    let model = prism(
        "dtmc module a x : [0..4]; [] x=0 -> [0.1,0.9]:(x'=1) + [0.1,0.9]:(x'=2);
         [] x=0 -> [0.1,0.9]:(x'=3) + [0.1,0.9]:(x'=4); [] x>0 -> true; endmodule",
    );
    assert_eq!(exact(&model, "Pmax=? [F x=1 | x=2]"), "9/10");
}

#[test]
fn slicing_keeps_a_rate_near_one() {
    let model = prism(
        "ctmc module a x : bool; [t] !x -> 1:(x'=true); endmodule
         module b y : bool; [t] true -> 1.0000000000000005:(y'=true); endmodule",
    );
    assert_eq!(exact(&model, "T=? [F x]"), "2000000000000000/2000000000000001");
}

#[test]
fn a_rate_and_a_time_may_lie_beyond_the_doubles() {
    let model = prism(
        "ctmc const double r; module m s : bool; [] !s -> r:(s'=true); [] s -> true; endmodule",
    );
    for (rate, time, expected) in
        [("1e-400", "1e400", -(-1.0_f64).exp_m1()), ("1e300", "1e-400", 1e-100)]
    {
        assert_near(
            &model,
            &format!("P=? [F<={time} s]"),
            &Options::new().constant("r", rate),
            expected,
        );
    }
}

#[test]
fn a_sample_that_cancels_is_evaluated_again() {
    let tries = "constant double p ~ DISCRETE(1.5e-6, 1);
        module m s : [0..4]; s<3 -> p:(s'=s+1) + 1-p:(s'=4); else -> true; endmodule";
    assert_about(&result(tries, &["uncertainty", "1 - P=? [F s=4]"])["mean"], 3.375e-18, 1e-7);
    for kind in ["(s'=true)", "(s'=true)) + choice (0.5:(s'=true) + 0.5:true"] {
        let waiting = format!(
            "constant double r ~ DISCRETE(1e-17, 1); formula p := 1 - exp(-r);
             module m s : bool; !s -> choice (1-p:true + p:{kind}); else -> true; endmodule"
        );
        assert_about(&result(&waiting, &["uncertainty", "Tmax=? [F s]"])["mean"], 1e17, 1e-6);
    }
}

#[test]
fn a_tie_does_not_flip_a_threshold() {
    for (value, limit) in [("0.1", "0.3"), ("1/3", "8/15")] {
        let model = format!(
            "constant double p ~ DISCRETE({value}, 1);
             module m s : [0..3]; s=0 -> p:(s'=1) + 0.2:(s'=2) + 0.8-p:(s'=3); else -> true; \
             endmodule"
        );
        for (comparison, share) in [("<=", 1.0), (">=", 1.0), ("<", 0.0), (">", 0.0)] {
            let answer =
                result(&model, &["uncertainty", &format!("P{comparison}{limit} [F s=1|s=2]")]);
            assert_eq!(answer["holds"]["probability"], share, "{comparison} {limit}");
        }
    }
}

#[test]
fn variance_shares_follow_a_skewed_result() {
    let model = "constant double a ~ LOGNORMAL(-9, 2); constant double b ~ LOGNORMAL(-1, 0.01); \
     constant double c ~ UNIFORM(0, 1);
        module m s : bool; true -> true; endmodule";
    // For a product of lognormals, a factor's share is (exp(its variance) - 1) / (exp(all
    // variances) - 1).
    let expected = 2_f64.exp_m1() / 2.01_f64.exp_m1();
    for seed in 1..=8 {
        let arguments = ["uncertainty", "a * b", "--samples", "16384", "--seed", &seed.to_string()];
        let shares = &result(model, &arguments)["variance_shares"];
        assert_about(&shares["a"], expected, 0.015);
        assert!(
            shares["b"].as_f64().unwrap() < 0.03 && shares["c"].as_f64().unwrap() < 0.03,
            "{shares}"
        );
    }
}

#[test]
fn a_value_for_a_constant_is_never_ignored() {
    let uncertain = coin("const double p ~ BETA(2, 98);", "p");
    let observed = coin("param double y = 1 9;", "y2");
    assert_eq!(result(&uncertain, &["param", "P=? [F s=1]", "--at", "p=0.5"])["value"], 0.5);
    assert_eq!(result(&observed, &["param", "P=? [F s=1]", "--at", "y1=0.25"])["value"], 0.75);
    assert_eq!(
        codes(&observed, &["param", "P=? [F s=1]", "--at", "y1=0.25,y2=0.25"]),
        ["bad-setting"]
    );
    assert_eq!(result(&uncertain, &["param", "P=? [F s=1]", "--open", "p"])["formula"], "p");
    assert_eq!(result(&observed, &["param", "P=? [F s=1]", "--open", "y"])["formula"], "y2");
    assert_eq!(result(&observed, &["param", "P=? [F s=1]", "--open-all"])["formula"], "y2");
    assert_eq!(codes(&observed, &["param", "P=? [F s=1]", "--open", "x"]), ["bad-setting"]);
    assert!(codes(&uncertain, &["fmt", "--const", "p=0.5"]).contains(&"ignored".to_owned()));
    assert_eq!(run(&[], &["evaluate", "--const", "p=0.5"]).status, 2);

    let rows = &json(&uncertain, &["sweep", "P=? [F s=1]", "--const", "p={0.25,0.5}"])["rows"];
    assert_eq!(
        [0, 1].map(|row| rows[row]["values"]["P=? [F s=1]"].as_f64()),
        [Some(0.25), Some(0.5)]
    );
}

#[test]
fn counts_that_are_all_zero_give_no_frequency() {
    let model = &coin("param double y = 0 0; const double u ~ UNIFORM(0, 1);", "y1");
    let observed = ["--observations", "counts.csv"];
    for command in ["pctl", "param", "simulate", "uncertainty"] {
        let asked = [command, "P=? [F<=1 s=1]"];
        assert_eq!(
            codes(model, &asked).contains(&"open-constant".to_owned()),
            command != "param",
            "{command}"
        );
        let answer = result(model, &[&asked[..], &observed].concat());
        assert_about(&answer[if command == "uncertainty" { "mean" } else { "value" }], 0.25, 0.05);
    }
    assert_eq!(
        json(model, &["dcca", "s=1", observed[0], observed[1]])["probability"]["value"],
        0.25
    );
    assert_eq!(json(model, &["check", observed[0], observed[1]])["model"]["states"], 3);
    assert!(
        json(model, &["export", observed[0], observed[1]])["text"]
            .as_str()
            .unwrap()
            .contains("0.25:")
    );
}

#[test]
fn a_step_that_changes_a_time_or_a_rate_is_pointed_out() {
    let model = |step: &str| {
        format!(
            "time_step := {step}; pt_persistent_failure_module f failure_rate := 1e-4 \
             per h; repair_rate := 1/8 per h;
             endpt_persistent_failure_module"
        )
    };
    assert_eq!(codes(&model("1 h"), &["pctl", "P=? [F<=120 min f]"]), [""; 0]);
    for asked in [
        &["pctl", "P=? [F<=30 min f]"][..],
        &["simulate", "P=? [F[1.5,3] h f]"],
        &["dcca", "f", "--within", "90min"],
    ] {
        assert_eq!(codes(&model("1 h"), asked), ["rounded-bound"], "{asked:?}");
    }
    // 1 / (1 - exp(-1)) is 1.58.
    let warning = &json(&model("8 h"), &["pctl", "S=? [f]"])["diagnostics"][0];
    assert_eq!(warning["code"], "coarse-step");
    assert!(
        warning["labels"][0]["message"].as_str().unwrap().contains("repair of `f` is 58% too long"),
        "{warning}"
    );
}

#[test]
fn bounds_that_are_far_apart_have_no_value() {
    // The two sides are equal and irrational, so no precision tells the sign of their difference.
    let model = "time_step := 1 h; pt_persistent_failure_module f failure_rate := 0.1 per h; \
     endpt_persistent_failure_module";
    let property = "P=? [X f] - (1 - exp(-0.1))";
    let answer = result(model, &["pctl", property]);
    assert!(
        answer["value"].is_null()
            && answer["lower"].as_f64() < Some(0.0)
            && answer["upper"].as_f64() > Some(0.0),
        "{answer}"
    );
    let text = run(&[("m.saml", model)], &["pctl", "m.saml", property]);
    assert!(
        text.status == 3 && text.stdout.contains("= unknown  (guaranteed between -"),
        "{}",
        text.stdout
    );
}

/// The greatest value that the tips of a report's curve show.
fn peak(model: &str, property: &str) -> f64 {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.prism"), model).unwrap();
    assert_eq!(
        crate::support::run_in(folder.path(), &["pctl", "m.prism", property, "--plot", "p.svg"])
            .status,
        0
    );
    let picture = std::fs::read_to_string(folder.path().join("p.svg")).unwrap();
    let tips = picture
        .split("<title>")
        .skip(1)
        .flat_map(|rest| rest.split("</title>").next().unwrap().lines());
    tips.filter_map(|tip| tip.rsplit(": ").next()?.parse().ok()).fold(0.0, f64::max)
}

#[test]
fn a_curve_shows_the_peak_of_a_sawtooth() {
    let tested = "dtmc module m t : [0..999]; down : bool;
        [] t<999 -> 1e-4:(down'=true) & (t'=t+1) + 1-1e-4:(t'=t+1); [] t=999 -> (t'=0) & \
     (down'=false); endmodule
        rewards down : 1; endrewards";
    for property in ["R=? [I=20000]", "P=? [F=20000 down]"] {
        assert_about(&peak(tested, property).into(), 1.0 - 0.9999_f64.powi(999), 2e-3);
    }
    // The chance of exactly one event is greatest at a mean of 1.
    let passing = "ctmc module m s : [0..2]; [] s<2 -> 1:(s'=s+1); [] s=2 -> true; endmodule";
    assert_about(&peak(passing, "P=? [F=1000 s=1]").into(), (-1.0_f64).exp(), 1e-2);
}
