//! Distributions, percentiles and architectures.

use crate::support::{assert_near, read, run, run_in, saml};
use rayon::prelude::*;
use samlc::Options;
use serde_json::Value;
use statrs::distribution::{Beta, ContinuousCDF, Gamma, LogNormal, Normal, Triangular};

const IDLE: &str = "module m s : bool; true -> true; endmodule";

fn spread(model: &str, arguments: &[&str]) -> Value {
    let output =
        run(&[("m.saml", model)], &[&["uncertainty", "m.saml", "--json"], arguments].concat());
    assert_eq!(output.status, 0, "{}", output.stdout);
    output.json()["results"][0].clone()
}

/// The rows of `--csv`.
fn samples(model: &str, property: &str, count: usize) -> Vec<Vec<f64>> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.saml"), model).unwrap();
    std::fs::write(folder.path().join("seen.csv"), "rate\n1\n2\n2\n7\n").unwrap();
    let output = run_in(
        folder.path(),
        &["uncertainty", "m.saml", property, "--samples", &count.to_string(), "--csv", "out.csv"],
    );
    assert_eq!(output.status, 0, "{}", output.stderr);
    let table = std::fs::read_to_string(folder.path().join("out.csv")).unwrap();
    let rows: Vec<_> = table
        .lines()
        .skip(1)
        .map(|row| row.split(',').map(|cell| cell.parse().unwrap()).collect())
        .collect();
    assert_eq!(rows.len(), count);
    rows
}

/// Kolmogorov and Smirnov's test at the level 0.001.
#[track_caller]
fn assert_fits(law: &str, cdf: impl Fn(f64) -> f64) {
    let mut drawn: Vec<f64> = samples(&format!("constant double x ~ {law}; {IDLE}"), "x", 20_000)
        .iter()
        .map(|row| row[0])
        .collect();
    drawn.sort_by(f64::total_cmp);
    let count = drawn.len() as f64;
    let distance =
        |&x: &f64| (drawn.partition_point(|&other| other <= x) as f64 / count - cdf(x)).abs();
    let greatest = drawn.iter().map(distance).fold(0.0, f64::max);
    assert!(greatest < 1.95 / count.sqrt(), "{law} is off by {greatest}");
}

#[test]
fn every_sampler_fits_its_distribution() {
    assert_fits("NORMAL(3, 4)", |x| Normal::new(3.0, 2.0).unwrap().cdf(x));
    assert_fits("LOGNORMAL(-1, 0.25)", |x| LogNormal::new(-1.0, 0.5).unwrap().cdf(x));
    assert_fits("BETA(2, 5)", |x| Beta::new(2.0, 5.0).unwrap().cdf(x));
    assert_fits("beta(0.5, 3)", |x| Beta::new(0.5, 3.0).unwrap().cdf(x));
    assert_fits("BETA_SHD, 1, 3, 10, 2", |x| Beta::new(10.0, 2.0).unwrap().cdf((x - 1.0) / 2.0));
    assert_fits("EXP(4)", |x| 1.0 - (-4.0 * x).exp());
    assert_fits("UNIFORM(-1, 3)", |x| (x + 1.0) / 4.0);
    assert_fits("GAMMA(0.3)", |x| Gamma::new(0.3, 1.0).unwrap().cdf(x));
    assert_fits("GAMMA(3, 2)", |x| Gamma::new(3.0, 0.5).unwrap().cdf(x));
    assert_fits("WEIBULL(1.5, 2)", |x| 1.0 - (-(x / 2.0).powf(1.5)).exp());
    assert_fits("TRIANGULAR(1, 2, 5)", |x| Triangular::new(1.0, 5.0, 2.0).unwrap().cdf(x));
    assert_fits("DISCRETE(3, 0.5, 1, 0.2, 2, 0.3)", |x| [0.2, 0.5, 1.0][x as usize - 1]);
    assert_fits("EMPIRICAL(\"seen.csv\")", |x| {
        [1.0, 2.0, 2.0, 7.0].iter().filter(|&&seen| seen <= x).count() as f64 / 4.0
    });
}

#[test]
fn truncation_conditions_on_its_window_however_unlikely() {
    for (low, high) in [(-0.5, 1.0), (6.0, 7.0)] {
        let above = |x: f64| Normal::standard().sf(x);
        assert_fits(&format!("NORMAL(0, 1) in [{low}..{high}]"), |x| {
            (above(low) - above(x)) / (above(low) - above(high))
        });
    }
    assert_fits("DISCRETE(1, 0.2, 2, 0.2, 3, 0.6) in [2..3]", |x| [0.25, 1.0][x as usize - 2]);
}

#[test]
fn other_commands_use_the_mean() {
    let truncated_exponential = 1.0 - 2.0 / 2.0_f64.exp_m1();
    for (law, mean) in [
        ("BETA_SHD(1, 3, 3, 1)", 2.5),
        ("GAMMA(3, 2)", 6.0),
        ("EXP(1) in [0..2]", truncated_exponential),
    ] {
        assert_near(
            &saml(&format!("constant double x ~ {law}; {IDLE}")),
            "x",
            &Options::new(),
            mean,
        );
    }
}

const TWICE: &str = "constant double p ~ UNIFORM(0, 1);
module m s : [0..3]; s<2 -> p:(s'=s+1) + 1-p:(s'=3); else -> true; endmodule";

#[test]
fn the_default_rule_covers_at_its_level_and_meets_its_tolerance() {
    let covers = |seed: &u32| {
        let flags = [
            "P=? [F s=2]",
            "--percentile",
            "30",
            "--tolerance",
            "0.2",
            "--threads",
            "1",
            "--seed",
            &seed.to_string(),
        ];
        let percentile = &spread(TWICE, &flags)["percentiles"][0];
        let [lower, value, upper] =
            ["lower", "value", "upper"].map(|field| percentile[field].as_f64().unwrap());
        assert!(0.8 * value <= lower && upper <= 1.2 * value, "{percentile}");
        (lower..=upper).contains(&0.09)
    };
    assert!((0..300).into_par_iter().filter(covers).count() >= 285);
}

#[test]
fn a_requirement_gets_the_probability_that_it_holds() {
    let holds =
        &spread(TWICE, &["P>=0.25 [F s=2]", "--samples", "20000", "--level", "0.999"])["holds"];
    let [lower, upper] = ["lower", "upper"].map(|field| holds[field].as_f64().unwrap());
    assert!((0.47..0.5).contains(&lower) && (0.5..0.53).contains(&upper), "{holds}");
}

#[test]
fn the_variance_is_shared_as_in_a_sum() {
    let model = format!(
        "constant double a ~ NORMAL(0, 1); constant double b ~ NORMAL(0, 3); constant \
         double c ~ EXP(1); {IDLE}"
    );
    let shares = &spread(&model, &["a + b", "--samples", "16000"])["variance_shares"];
    for (name, expected) in [("a", 0.25), ("b", 0.75), ("c", 0.0)] {
        assert!((shares[name].as_f64().unwrap() - expected).abs() < 0.03, "{shares}");
    }
}

#[test]
fn each_way_of_evaluating_gives_each_sample_its_own_value() {
    let with_choices = "constant double p ~ UNIFORM(0, 1);
        module m s : [0..2]; s=0 -> choice (p:(s'=1) + 1-p:(s'=2)) + choice (0.5:(s'=1) + \
     0.5:(s'=2)); else -> true; endmodule";
    let structural = "constant double n ~ UNIFORM(1, 6);
        module m s : [0..9]; s<n -> 0.5:(s'=s+1) + 0.5:true; else -> true; endmodule";
    let vanishing = "constant double p ~ DISCRETE(0, 0.5, 0.3, 0.5);
        module m s : bool; !s -> p:(s'=true) + 1-p:true; else -> true; endmodule";
    let check = |model: &str, property: &str, expected: fn(f64) -> f64| {
        for row in samples(model, property, 70) {
            assert!((row[1] - expected(row[0])).abs() <= 1e-6 * row[1], "{property}: {row:?}");
        }
    };
    check(TWICE, "P=? [F s=2]", |p| p * p);
    check(with_choices, "Pmax=? [F s=1]", |p| p.max(0.5));
    check(structural, "T=? [F s>=n]", |n| 2.0 * n.ceil());
    check(vanishing, "P=? [F s]", f64::ceil);
}

#[test]
fn the_seed_alone_fixes_the_digits() {
    let brakes = read("examples/anti-lock-brakes.saml");
    let with = |seed, threads| {
        spread(
            &brakes,
            &["P=? [F \"success\"]", "--samples", "5000", "--seed", seed, "--threads", threads],
        )
    };
    assert_eq!(with("7", "1"), with("7", "3"));
    assert_ne!(with("7", "1"), with("8", "1"));
}

#[test]
fn an_architecture_has_the_reliability_and_visits_of_its_loop() {
    let shop = saml(
        "param constant host store : {front, back};
         architecture shop
           host front speed 4 failure_rate 0.1 per s;
           host back speed 2 failure_rate 3 per min;
           bus lan connects front, back data_rate 10 failure_rate 0.02 per s;
           component web on front workload 2 start 1;
           component db on store workload 1;
           call web -> db weight 3 data 2;
           exit web weight 1;
           call db -> web weight 1 data 1;
         endarchitecture",
    );
    // The exposure of one round through the database, and its time.
    for (store, round, seconds) in [("back", 0.025 + 0.006, 0.8), ("front", 0.025_f64, 0.25)] {
        let options = Options::new().constant("store", store);
        let web = (-0.05_f64).exp();
        assert_near(
            &shop,
            "P=? [F \"success\"]",
            &options,
            0.25 * web / (1.0 - 0.75 * web * (-round).exp()),
        );
        assert_near(
            &shop,
            "exp(-R{\"exposure\"}=? [F \"done\"])",
            &options,
            (-0.2 - 3.0 * round).exp(),
        );
        assert_near(&shop, "R{\"time\"}=? [F \"done\"]", &options, 2.0 + 3.0 * seconds);
        assert_near(&shop, "R{\"visits web\"}=? [F \"done\"]", &options, 4.0);
        assert_near(&shop, "R{\"visits db->web\"}=? [F \"done\"]", &options, 3.0);
    }
}
