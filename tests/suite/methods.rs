//! Each numerical method, forced on random models, against exact arithmetic or a formula.

use crate::oracle::Explicit;
use crate::support::{ask, assert_encloses, exact, prism, run};
use num_rational::BigRational as Fraction;
use num_traits::ToPrimitive;
use rand::prelude::*;
use samlc::Options;
use serde_json::Value;

fn results(text: &str, properties: &[&str], flags: &[&str]) -> Vec<Value> {
    let arguments = ["pctl", "m.prism", "--props", "m.props", "--json"];
    let files = [("m.prism", text), ("m.props", &properties.join(";\n"))];
    let result = run(&files, &[&arguments[..], flags].concat());
    assert_eq!(result.status, 0, "{}\n{text}", result.stdout);
    result.json()["results"].as_array().unwrap().clone()
}

#[track_caller]
fn assert_holds(result: &Value, expected: &str, context: &str) {
    let Ok(expected) = expected.parse::<Fraction>() else {
        return assert!(!result["value"].is_number(), "{result}\n{context}");
    };
    let end = |name: &str| Fraction::from_float(result[name].as_f64().unwrap()).unwrap();
    assert!(end("lower") <= expected && expected <= end("upper"), "{result}\n{context}");
}

#[test]
fn methods_for_discrete_chains_enclose_the_exact_values() {
    let properties =
        ["P=? [hold U<=37 goal]", "R=? [C<=21]", "P=? [F=16 goal]", "R=? [S]", "R=? [F goal]"];
    for seed in 0..25 {
        let text = Explicit::random(&mut StdRng::seed_from_u64(seed), 12, 1, 12).to_prism();
        let model = prism(&text);
        let expected = properties.map(|property| exact(&model, property));
        for method in ["squaring", "steps", "levelling", "excursions", "elimination"] {
            let found = results(&text, &properties, &["--solver", method]);
            for (result, expected) in found.iter().zip(&expected) {
                assert_holds(result, expected, &format!("{method}\n{text}"));
            }
        }
    }
}

/// Independent units, each of which fails and is repaired. Their rates span twelve decades.
#[test]
fn methods_for_time_bounds_enclose_the_product_of_the_units() {
    for seed in 0..25 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let units: Vec<[f64; 2]> = (0..rng.random_range(1..6))
            .map(|_| [-9..1, -3..3].map(|range| 10_f64.powi(rng.random_range(range))))
            .collect();
        let commands = |(index, [fails, mends]): (usize, &[f64; 2])| {
            format!(
                "[] mod(floor(x/{0}),2)=0 -> {fails:e}:(x'=x+{0});
                 [] mod(floor(x/{0}),2)=1 -> {mends:e}:(x'=x-{0});",
                1 << index
            )
        };
        let last = (1 << units.len()) - 1;
        let commands: String = units.iter().enumerate().map(commands).collect();
        let text = format!("ctmc module m x : [0..{last}]; {commands} endmodule");
        let time = f64::from(rng.random_range(1..40));
        let down = |[fails, mends]: &[f64; 2]| {
            -fails / (fails + mends) * (-(fails + mends) * time).exp_m1()
        };
        let expected: f64 = units.iter().map(down).product();
        for method in ["squaring", "steps", "tiles"] {
            let property = format!("P=? [F={time} x={last}]");
            let result = &results(&text, &[&property], &["--solver", method])[0];
            let [lower, upper] = ["lower", "upper"].map(|end| result[end].as_f64().unwrap());
            let holds = lower * (1.0 - 1e-13) <= expected && expected <= upper * (1.0 + 1e-13);
            assert!(holds, "{method}: {result} misses {expected:e}\n{text}");
        }
    }
}

#[test]
fn diagrams_agree_with_exact_mode_on_what_is_certain() {
    let properties = ["P%=? [F goal]", "P%=? [hold U goal]", "P%=? [G !goal]", "S%=? [goal]"];
    let mut certain = [0; 2];
    for seed in 0..60 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let mut text = Explicit::random(rng, 6, 1 + seed as usize % 3 / 2, 12).to_prism();
        if seed % 3 == 1 {
            text = text.replace("dtmc", "ctmc");
        }
        let model = prism(&text);
        for property in properties {
            let property = &property.replace('%', ["min", "max"].choose(rng).unwrap());
            let arguments = ["pctl", "m.prism", property, "--json", "--engine", "symbolic"];
            let output = run(&[("m.prism", &text)], &arguments).json();
            let expected = exact(&model, property);
            assert_holds(&output["results"][0], &expected, &format!("{property}\n{text}"));
            if output["model"]["states"].as_u64().unwrap_or(0) == 0 {
                certain[expected.parse::<usize>().unwrap()] += 1;
            }
        }
    }
    assert!(certain.iter().all(|&count| count > 15), "{certain:?}");
}

/// Each state may go up by two branches that tie. The best picks are the same in every state, so
/// the value is that of the gambler's ruin.
#[test]
fn ties_between_intervals_give_the_ruin_of_the_best_picks() {
    let rng = &mut StdRng::seed_from_u64(1);
    for _ in 0..20 {
        let [last, most] = [rng.random_range(3..60), rng.random_range(21..27)];
        let first = rng.random_range(1..last);
        let model = prism(&format!(
            "dtmc module m x : [0..{last}] init {first}; lane : bool;
               [] x>0 & x<{last} -> [0.2,0.{most}]:(x'=x+1) + [0.2,0.{most}]:(x'=x+1)&(lane'=!lane)
                 + [0.4,0.6]:(x'=x-1);
               [] x=0 | x={last} -> true;
             endmodule"
        ));
        let odds = Fraction::new((50 - most).into(), most.into());
        let sum = |terms: i32| (0..terms).map(|power| odds.pow(power)).sum::<Fraction>();
        let expected = sum(first) / sum(last);
        let property = format!("Pmax=? [F x={last} & (lane | !lane)]");
        let context = format!("{first} of {last}: {:?}", expected.to_f64());
        let answer = ask(&model, &property, &Options::new());
        assert_encloses(&answer, &expected.to_string(), 1e-6, &context);
    }
}
