//! Models with far too many states to build, through every analysis. Their values have formulas.

use crate::support::{ask, assert_near, prism, read, run, saml};
use samlc::Options;

/// These models have parts and symmetry, which would answer them at once.
const PARTIAL: [&str; 4] = ["--engine", "partial", "--reduce", "none"];

/// So many persistent failure modes `m0`, `m1` and so on, each with the probability `p` a step.
fn modes(count: usize, p: &str, least: usize) -> String {
    let mode = |index| {
        format!(
            "pd_persistent_failure_module m{index} demand := true; failure_probability \
             := {p}; endpd_persistent_failure_module\n"
        )
    };
    let names: Vec<String> = (0..count).map(|index| format!("m{index}")).collect();
    (0..count).map(mode).collect::<String>()
        + &format!("formula hazard := count({}) >= {least};\n", names.join(", "))
}

/// That at least so many of the modes have failed after some steps.
fn binomial_tail(count: i32, p: f64, steps: f64, least: i32) -> f64 {
    let failed = -(steps * (-p).ln_1p()).exp_m1();
    let ways = |k: i32| (0..k).map(|i| f64::from(count - i) / f64::from(i + 1)).product::<f64>();
    (least..=count).map(|k| ways(k) * failed.powi(k) * (1.0 - failed).powi(count - k)).sum()
}

fn number(value: &serde_json::Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
fn assert_within(bounded: &serde_json::Value, expected: f64) {
    let is_within = number(&bounded["lower"]) <= expected && expected <= number(&bounded["upper"]);
    assert!(is_within, "{bounded} misses {expected:e}");
}

#[test]
fn the_planner_picks_the_partial_engine_on_any_number_of_threads() {
    // The failures do not last, so every step is a trial of its own.
    let text = modes(70, "1e-6", 2).replace("persistent", "transient");
    let answer = |threads| {
        run(
            &[("m.saml", &text)],
            &[
                "pctl",
                "m.saml",
                "P=? [F<=10 hazard]",
                "--json",
                "--threads",
                threads,
                "--reduce",
                "none",
            ],
        )
    };
    let one = answer("1");
    assert_eq!(one.stdout, answer("3").stdout);
    assert_eq!(one.json()["results"][0]["engine"], "partial");
    assert_within(
        &one.json()["results"][0],
        binomial_tail(10, binomial_tail(70, 1e-6, 1.0, 2), 1.0, 1),
    );
}

#[test]
fn the_wheel_brake_has_the_probability_of_its_histories() {
    // From summing all histories of up to five failures, with nothing failed at the start.
    let expected = 5.936_808_85e-8;
    let model = saml(&read("examples/wheel-brake.saml").replace(" latent 500 h", ""));
    let answer = ask(&model, "P=? [F<=10 h loss_of_braking]", &Options::new().precision(1e-4));
    let (lower, upper) = answer.bounds().unwrap();
    assert!(lower <= expected && expected <= upper && answer.value().is_some());
}

#[test]
fn an_unbounded_population_is_poisson() {
    let model = prism(
        "ctmc module m n : int init 0; [] true -> 5:(n'=n+1); [] n>0 -> n:(n'=n-1); \
         endmodule rewards true : n; endrewards",
    );
    let mean = -5.0 * (-2.0_f64).exp_m1();
    assert_near(&model, "P=? [F=2 n=0]", &Options::new(), (-mean).exp());
    assert_near(&model, "R=? [I=2]", &Options::new(), mean);
}

/// With alike units that are repaired in the next step, each step is a new trial: of all units if
/// none is down, and of all but one otherwise.
#[test]
fn long_missions_and_mean_times_with_repairs() {
    let unit = |n| {
        format!(
            "module u{n} x{n} : [0..1]; [t] x{n}=0 -> 1e-5:(x{n}'=1) + 1-1e-5:true; \
             [t] x{n}=1 -> (x{n}'=0); endmodule\n"
        )
    };
    let down: Vec<String> = (0..40).map(|n| format!("x{n}")).collect();
    let model = prism(&format!(
        "dtmc {} formula hazard = {} >= 2;",
        (0..40).map(unit).collect::<String>(),
        down.join("+")
    ));
    let [fatal, fatal_with_one] = [40, 39].map(|units| binomial_tail(units, 1e-5, 1.0, 2));
    let [single, single_with_one] =
        [40, 39].map(|units| f64::from(units) * 1e-5 * (1.0 - 1e-5_f64).powi(units - 1));
    let visits_with_one = single / (1.0 - single_with_one);
    let mean_time = (1.0 + visits_with_one) / (fatal + visits_with_one * fatal_with_one);
    assert_near(&model, "T=? [F hazard]", &Options::new(), mean_time);
    let mut chance = [0.0; 2];
    for _ in 0..20_000 {
        let next = |fatal: f64, single: f64| {
            fatal + single * chance[1] + (1.0 - fatal - single) * chance[0]
        };
        chance = [next(fatal, single), next(fatal_with_one, single_with_one)];
    }
    assert_near(&model, "P=? [F<=20000 hazard]", &Options::new(), chance[0]);
}

#[test]
fn a_limit_leaves_bounds_without_a_value_and_names_a_precision_that_would_do() {
    let text = modes(50, "1e-4", 2);
    let limited = |more: &[&str]| {
        run(
            &[("m.saml", &text)],
            &[
                &["pctl", "m.saml", "P=? [F<=10 hazard]", "--max-states", "30000"],
                &PARTIAL[..],
                &["--precision"],
                more,
            ]
            .concat(),
        )
    };
    let result = limited(&["1e-9", "--json"]);
    assert_eq!(result.status, 3);
    assert!(result.json()["results"][0]["value"].is_null());
    assert_within(&result.json()["results"][0], binomial_tail(50, 1e-4, 10.0, 2));
    let text = limited(&["1e-9"]);
    assert!(text.stdout.contains("unknown"));
    let named = text.stderr.split("`--precision ").nth(1).unwrap().split('`').next().unwrap();
    assert_eq!(limited(&[named]).status, 0);
}

#[test]
fn a_time_limit_leaves_bounds_and_an_estimate() {
    let text = modes(60, "0.01", 30);
    let limited = |asked: &[&str]| {
        run(
            &[("m.saml", &text)],
            &[asked, &["m.saml", "P=? [F<=60 hazard]", "--time-limit", "2", "--json"]].concat(),
        )
    };
    let expected = binomial_tail(60, 0.01, 60.0, 30);
    for result in [
        limited(&[&["pctl"], &PARTIAL[..]].concat()),
        limited(&["simulate", "--runs", "1000000000", "--level", "0.999999"]),
    ] {
        assert_eq!(result.status, 3);
        assert_within(&result.json()["results"][0], expected);
    }
}

#[test]
fn dcca_gives_the_total_the_ranking_and_a_bound_on_larger_sets() {
    let text = modes(40, "1e-5", 3) + "formula danger := m0 | hazard;";
    let asked = [
        "dcca",
        "m.saml",
        "danger",
        "--within",
        "10",
        "--max-order",
        "2",
        "--precision",
        "1e-2",
        "--json",
    ];
    let found = run(&[("m.saml", &text)], &asked).json();
    let single = binomial_tail(1, 1e-5, 10.0, 1);
    let others = binomial_tail(39, 1e-5, 10.0, 3);
    assert_eq!(found["orders"], serde_json::json!({"1": 1}));
    assert_within(&found["probability"], single + (1.0 - single) * others);
    assert_eq!(found["ranking"][0]["mode"], "m0");
    assert_within(&found["ranking"][0]["without"], others);
    let beyond = number(&found["larger_sets_at_most"]);
    assert!((1.0 - single) * others <= beyond && beyond <= 1.2 * others);
}

#[test]
fn check_finds_a_likely_fault_and_says_what_it_covers() {
    let counter = |condition: &str| {
        modes(40, "1e-6", 2)
            + &format!(
                "module c n : [0..1] init 0; {condition} -> (n'=n+2); else -> true; endmodule"
            )
    };
    let check = |text: &str, flags: &[&str]| {
        run(&[("m.saml", text)], &[&["check", "m.saml", "--json"], flags].concat())
    };
    let faulty = counter("m3 & m7");
    let result = check(&faulty, &[]);
    assert!(result.status == 1 && result.stdout.contains("m7=true"), "{}", result.stdout);
    let statuses = [&["--nominal"][..], &["--max-order", "1"], &["--max-order", "2"]]
        .map(|flags| check(&faulty, flags).status);
    assert_eq!(statuses, [0, 0, 1]);

    let sound =
        check(&counter("m0 & !m0"), &["--max-states", "20000", "--engine", "partial"]).json();
    let outside = number(&sound["model"]["coverage"]["outside"]);
    // There are 760,000 states with five failures or fewer.
    assert!(
        binomial_tail(40, 1e-6, 100.0, 6) < outside && outside < binomial_tail(40, 1e-6, 100.0, 3)
    );
}

#[test]
fn sweeps_and_samples_use_the_partial_engine() {
    let property = "P=? [F<=10 hazard]";
    let options = &Options::new().engine(samlc::Engine::Partial);
    let family = saml(&format!("param constant double p : {{1e-7, 1e-6}};\n{}", modes(40, "p", 2)));
    let table = family.sweep(&[&format!("\"risk\": {property}")], options).unwrap();
    assert_eq!(table.rows().len(), 2);
    for (row, p) in table.rows().iter().zip([1e-7, 1e-6]) {
        assert!(
            (row.objective("risk").unwrap() / binomial_tail(40, p, 10.0, 2) - 1.0).abs() < 1.1e-6
        );
    }
    let uncertain = saml(&format!(
        "constant double p ~ DISCRETE(1e-7, 0.5, 1e-6, 0.5);\n{}",
        modes(40, "p", 2)
    ));
    let spread = uncertain.uncertainty(property, &[10.0, 90.0], Some(100), options).unwrap();
    for ((_, (lower, upper)), p) in spread.percentiles().zip([1e-7, 1e-6]) {
        let expected = binomial_tail(40, p, 10.0, 2);
        assert!(lower <= expected && expected <= upper && upper < 1.01 * lower);
    }
}

/// Whether `x` is read depends on the value of `p`, and one of the values removes a branch.
#[test]
fn what_a_sweep_remembers_changes_no_value() {
    let text = "param constant double p : {0, 0.25, 0.75, 0.125, 1};
        module a x : bool init false; true -> 0.5:(x'=!x) + 0.5:true; endmodule
        module b y : bool init false; true -> (p > 0.5 ? p : x ? p : 0):(y'=true) + 1 - (p > \
     0.5 ? p : x ? p : 0):true; endmodule";
    let options = Options::new().engine(samlc::Engine::Partial).threads(1);
    let table = saml(text).sweep(&["\"y\": P=? [F<=2 y]"], &options).unwrap();
    assert_eq!(table.rows().len(), 5);
    for row in table.rows() {
        let p = row.design().number("p").unwrap();
        let expected = if p > 0.5 { p * (2.0 - p) } else { p / 2.0 };
        assert!((row.objective("y").unwrap() - expected).abs() < 1e-9, "p = {p}");
    }
}

/// Transient modes make every step a trial of its own, so the time to the hazard is geometric. The
/// valuations outside the hazard are far too many to list.
#[test]
fn a_critical_set_bounds_the_time_of_a_lost_run() {
    let mode = |name: String| {
        format!(
            "pd_transient_failure_module {name} demand := true; failure_probability := \
             1e-6; endpd_transient_failure_module\n"
        )
    };
    let modes: String =
        (0..16).flat_map(|pair| [format!("a{pair}"), format!("b{pair}")]).map(mode).collect();
    let pairs: Vec<String> = (0..16).map(|pair| format!("a{pair} & b{pair}")).collect();
    let model = saml(&format!("{modes}formula hazard := {};", pairs.join(" | ")));
    let expected = 1.0 / binomial_tail(16, 1e-12, 1.0, 1);
    let (lower, upper) =
        ask(&model, "T=? [F hazard]", &Options::new().precision(1e-3)).bounds().unwrap();
    assert!(lower <= expected && expected <= upper);
}

#[test]
fn what_needs_every_state_is_refused_early_with_advice_that_works() {
    let text = modes(50, "1e-6", 2);
    let pctl = |properties: &[&str]| {
        run(&[("m.saml", &text)], &[&["pctl", "m.saml", "--reduce", "none"], properties].concat())
    };
    let refused = pctl(&["A [F hazard]"]);
    assert!(
        refused.status == 3 && refused.stderr.contains("`Pmax>0 [F ...]`"),
        "{}",
        refused.stderr
    );
    assert!(pctl(&["Pmax>0 [F hazard]"]).stdout.contains("= true"));
    let both = pctl(&["A [F hazard]", "Pmax>0 [F hazard]"]);
    assert!(both.status == 3 && both.stdout.contains("= true"));
}
