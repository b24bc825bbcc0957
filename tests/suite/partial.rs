//! The partial engine, forced and cut off, against exact values.

use crate::oracle::Explicit;
use crate::support::{ask, exact, prism, saml};
use num_rational::BigRational as Fraction;
use rand::prelude::*;
use samlc::{Answer, Engine, Error, Model, Options};

fn partial() -> Options {
    Options::new().engine(Engine::Partial).threads(1)
}

/// How many answers were cut short and still said something, and how many were finished.
#[derive(Default)]
struct Tally {
    informative: usize,
    finished: usize,
}

impl Tally {
    /// `expected` gives the least and the greatest that the value can be.
    fn check(
        &mut self,
        answer: &Result<Answer, Error>,
        expected: &[Option<Fraction>; 2],
        precision: f64,
        context: &str,
    ) {
        let bounds = answer.as_ref().map_or_else(Error::bounds, Answer::bounds);
        let (lower, upper) = bounds.unwrap_or_else(|| panic!("{answer:?}\n{context}"));
        // `None` is infinite.
        let is_ordered = |low: &Option<Fraction>, high: &Option<Fraction>| {
            high.is_none() || low.is_some() && low <= high
        };
        let holds = is_ordered(&Fraction::from_float(lower), &expected[1])
            && is_ordered(&expected[0], &Fraction::from_float(upper));
        assert!(holds, "[{lower:e}, {upper:e}] misses {expected:?}\n{context}");
        if answer.is_ok() {
            assert!(
                lower == upper || upper - lower <= 2.01 * precision * lower,
                "too wide\n{context}"
            );
            self.finished += 1;
        } else {
            self.informative += usize::from(lower > 0.0 && upper < 2.0 * lower);
        }
    }

    fn try_budgets(
        &mut self,
        model: &Model,
        property: &str,
        expected: &[Option<Fraction>; 2],
        most_states: usize,
        rng: &mut StdRng,
        context: &str,
    ) {
        for is_cut in [true, true, false] {
            let precision = *[0.3, 1e-2, 1e-4, 1e-7].choose(rng).unwrap();
            let states = if is_cut { rng.random_range(1..most_states) } else { usize::MAX };
            let answer = model.query(property, &partial().precision(precision).max_states(states));
            let context = format!("{property} at {precision} with {states} states\n{context}");
            self.check(&answer, expected, precision, &context);
        }
    }
}

fn exactly(model: &Model, property: &str) -> [Option<Fraction>; 2] {
    let value: Option<Fraction> = exact(model, property).parse().ok();
    [value.clone(), value]
}

/// Each takes `min` or `max` in place of the `%`.
const DISCRETE: [&str; 12] = [
    "P%=? [hold U goal]",
    "P%=? [G !goal]",
    "P%=? [hold W goal]",
    "P%=? [hold U<=4 goal]",
    "P%=? [hold U[2,5] goal]",
    "P%=? [hold U>=2 goal]",
    "P%=? [F=3 goal]",
    "P%=? [G<=5 !goal]",
    "P%=? [X goal]",
    "R%=? [C<=4]",
    "R%=? [F goal]",
    "T%=? [F goal]",
];

fn directed(queries: &[&str]) -> Vec<String> {
    queries.iter().flat_map(|query| ["min", "max"].map(|way| query.replace('%', way))).collect()
}

#[test]
fn graphs_with_end_components_are_enclosed_at_any_budget() {
    let mut tally = Tally::default();
    for seed in 0..60 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let states = rng.random_range(4..16);
        let text = Explicit::random(rng, states, 1 + seed as usize % 3, 12).to_prism();
        let model = prism(&text);
        for property in directed(&DISCRETE) {
            let expected = exactly(&model, &property);
            tally.try_budgets(
                &model,
                &property,
                &expected,
                states,
                rng,
                &format!("seed {seed}\n{text}"),
            );
        }
    }
    assert!(
        tally.finished > 1500 && tally.informative > 20,
        "{} {}",
        tally.finished,
        tally.informative
    );
}

/// Units that fail in two ways, some on demand and some with repairs. One failure masks the hazard.
fn plant(rng: &mut StdRng, model_type: &str, units: usize) -> String {
    let is_continuous = model_type == "ctmc";
    let mut text = format!("{model_type}\n");
    for unit in 0..units {
        let [first, second] =
            [(); 2].map(|()| format!("{}e-{}", rng.random_range(1..4), rng.random_range(1..7)));
        let action = if is_continuous { format!("a{unit}") } else { "t".to_owned() };
        let rest =
            |taken: &str| if is_continuous { String::new() } else { format!(" + 1-{taken}:true") };
        let demand = if rng.random_bool(0.4) {
            format!("x{}>0", (unit + 1) % units)
        } else {
            "true".to_owned()
        };
        let demand = if unit == 0 { "true" } else { &demand };
        let most = if unit < 2 { 2 } else { 1 };
        let repair = if rng.random_bool(0.5) { "0.25" } else { "0" };
        text += &format!(
            "module m{unit} x{unit} : [0..{most}];
              [{action}] x{unit}=0 & {demand} -> {first}:(x{unit}'=1) + \
             {second}:(x{unit}'={most}){};
              [{action}] x{unit}=0 & !({demand}) -> true;
              [{action}] x{unit}>0 -> {repair}:(x{unit}'=0){};\n",
            rest(&format!("{first}-{second}")),
            rest(repair)
        );
        if model_type == "mdp" && unit < 2 {
            text += &format!("  [t] x{unit}=1 -> 0.5:(x{unit}'=0) + 0.5:(x{unit}'=2);\n");
        }
        text += "endmodule\n";
    }
    if model_type == "dtmc" && rng.random_bool(0.3) {
        text += "module idle [other] true -> true; endmodule\n";
    }
    let failed = (1..units).map(|unit| format!("min(1, x{unit})")).collect::<Vec<_>>().join("+");
    let action = if is_continuous { "a1" } else { "t" };
    text + &format!(
        "formula goal = {failed} >= {} & x0!=1; formula hold = x1<2;
        rewards x1>0 : 3; x2>0 : 1.5*x0; [{action}] x0>0 : 0.5; endrewards",
        rng.random_range(1..=2)
    )
}

#[test]
fn products_with_masking_repairs_and_choices_are_enclosed_at_any_budget() {
    let mut tally = Tally::default();
    for seed in 0..24 {
        let rng = &mut StdRng::seed_from_u64(100 + seed);
        let text = plant(rng, if seed % 2 == 0 { "dtmc" } else { "mdp" }, 5);
        let model = prism(&text);
        let long = ["P%=? [F<=3000 goal]", "R%=? [C<=3000]", "R%=? [I=3]"];
        for property in directed(&[&DISCRETE[..], &long].concat()) {
            let expected = closely(&model, &property);
            tally.try_budgets(
                &model,
                &property,
                &expected,
                60,
                rng,
                &format!("seed {seed}\n{text}"),
            );
        }
    }
    assert!(
        tally.finished > 700 && tally.informative > 50,
        "{} {}",
        tally.finished,
        tally.informative
    );
}

/// Where fractions are too long or do not exist, the whole model gives bounds far closer than any
/// that are asked of the partial engine.
fn closely(model: &Model, property: &str) -> [Option<Fraction>; 2] {
    let options = Options::new().engine(Engine::Explicit).precision(1e-10).threads(1);
    let (lower, upper) = ask(model, property, &options).bounds().unwrap();
    [lower, upper].map(Fraction::from_float)
}

#[test]
fn continuous_time_is_enclosed_at_any_budget() {
    let queries = [
        "P=? [hold U<=7 goal]",
        "P=? [hold U[2,5] goal]",
        "P=? [hold U>=2 goal]",
        "P=? [F=3 goal]",
        "P=? [G<=5 !goal]",
        "P=? [hold U goal]",
        "R=? [C<=4]",
        "R=? [I=4]",
        "R=? [F goal]",
        "T=? [F goal]",
    ];
    let mut tally = Tally::default();
    for seed in 0..30 {
        let rng = &mut StdRng::seed_from_u64(200 + seed);
        let text = plant(rng, "ctmc", 6);
        let model = prism(&text);
        for property in queries {
            let expected = closely(&model, property);
            tally.try_budgets(
                &model,
                property,
                &expected,
                60,
                rng,
                &format!("seed {seed}\n{text}"),
            );
        }
    }
    assert!(
        tally.finished > 300 && tally.informative > 20,
        "{} {}",
        tally.finished,
        tally.informative
    );
}

#[test]
fn thresholds_and_arithmetic_agree_with_the_whole_model() {
    for seed in 0..20 {
        let rng = &mut StdRng::seed_from_u64(300 + seed);
        let model = prism(&plant(rng, "dtmc", 5));
        let value = ask(&model, "P=? [F<=6 x0>0]", &Options::new()).value().unwrap();
        for (factor, holds) in [(0.5, false), (0.99999, false), (1.00001, true), (1.1, true)] {
            let property = format!("P<{:e} [F<=6 x0>0]", (factor * value).min(1.0));
            assert_eq!(
                ask(&model, &property, &partial()).holds(),
                Some(holds),
                "seed {seed}: {property}"
            );
        }
        let ratio = "(P=? [F<=6 x0>0] - P=? [F<=5 x0>0]) / P=? [G<=5 x0=0]";
        let answer = Ok(ask(&model, ratio, &partial()));
        Tally::default().check(&answer, &exactly(&model, ratio), 1e-6, ratio);
    }
}

/// A wide variable keeps the valuations from being listed. Some modes are on demand, and some mask
/// the hazard, so that no critical set is sure to occur.
#[test]
fn mean_times_of_failure_modes_are_enclosed_at_any_budget() {
    let mut tally = Tally::default();
    for seed in 0..40 {
        let rng = &mut StdRng::seed_from_u64(400 + seed);
        let mut text = "module wide n : [0..1000000] init 0; true -> choice ((n'=0)) + choice \
         ((n'=1)); endmodule\n"
            .to_owned();
        for mode in 0..5 {
            let kind = *["persistent", "transient", "transient"].choose(rng).unwrap();
            let demand = if mode > 0 && rng.random_bool(0.25) {
                *["m0", "n=0", "!m0"].choose(rng).unwrap()
            } else {
                "true"
            };
            let chance = format!("{}e-{}", rng.random_range(1..9), rng.random_range(1..4));
            text += &format!(
                "pd_{kind}_failure_module m{mode} demand := {demand}; \
                 failure_probability := {chance}; endpd_{kind}_failure_module\n"
            );
        }
        let masked = *["m1 & m2", "m1 & m2 & !m3", "m1 & n=1"].choose(rng).unwrap();
        text += &format!("formula goal := {masked} | m0 & m3 & m4 | n=7;");
        let model = saml(&text);
        for property in directed(&["T%=? [F goal]"]) {
            let expected = exactly(&model, &property);
            tally.try_budgets(
                &model,
                &property,
                &expected,
                64,
                rng,
                &format!("seed {seed}\n{text}"),
            );
        }
    }
    assert!(tally.finished > 80, "{}", tally.finished);
}

#[test]
fn zero_is_told_from_a_value_that_underflows() {
    let model = prism(
        "mdp module m s : [0..9]; [] s<9 -> 1e-50:(s'=s+1) + 1-1e-50:(s'=0); [] true -> \
     true; endmodule",
    );
    for property in ["Pmin=? [F<=20 s=1]", "Pmax=? [F=0 s=1]", "Pmax=? [G<=3 s=1]"] {
        assert_eq!(ask(&model, property, &partial()).bounds(), Some((0.0, 0.0)), "{property}");
    }
    let (_, upper) = model.query("Pmax=? [F<=20 s=9]", &partial()).unwrap_err().bounds().unwrap();
    assert!(upper > 0.0);
}

/// The run is trapped with a probability of 1e-20, so the expected time is infinite.
#[test]
fn a_time_that_may_be_infinite_decides_no_arithmetic() {
    let model = prism(
        "dtmc module m s : [0..2]; w : [0..1000000];
        [] s=0 -> 1e-20:(s'=2) + 1-1e-20:(s'=1); [] s>0 -> true; endmodule",
    );
    assert_eq!(ask(&model, "1 / (T=? [F s=1 & w=0]) > 0", &partial()).holds(), Some(false));
}
