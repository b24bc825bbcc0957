//! `pctl --trace`, `--strategy` and `--nominal`.

use crate::oracle::{Chain, Explicit};
use crate::support::{read, run, run_in};
use num_traits::{ToPrimitive, Zero};
use rand::prelude::*;
use serde_json::{Value, json};

/// A ring 0 -> 1 -> 2 -> 0, with a short cut from 0 and a way from 2 into the trap 3.
const RING: &str = "dtmc module m s : [0..3];
  [] s=0 -> 0.5:(s'=1) + 0.5:(s'=2); [] s=1 -> (s'=2); [] s=2 -> 0.5:(s'=0) + 0.5:(s'=3); [] \
 s=3 -> true; endmodule";

#[test]
fn a_trace_is_a_shortest_path_that_shows_the_verdict() {
    for (property, kind, states, repeats) in [
        ("P=? [F s=3]", "witness", &[0, 2, 3][..], None),
        ("A [G s!=1]", "counterexample", &[0, 1], None),
        ("P<0.4 [s<3 U[3,5] s=3]", "counterexample", &[0, 1, 2, 3], None),
        ("E [X s=2]", "witness", &[0, 2], None),
        ("A [F s=3]", "counterexample", &[0, 1, 2, 0], Some(0)),
        ("P>=0.9 [F<=2 s=3]", "counterexample", &[0, 1, 2], None),
        ("P>=1 [s!=1 U s=3]", "counterexample", &[0, 1], None),
        ("T=? [F s=3]", "witness", &[0, 2, 3], None),
    ] {
        let trace = &run(&[("m.prism", RING)], &["pctl", "m.prism", property, "--trace", "--json"])
            .json()["results"][0]["trace"];
        let visited: Vec<&Value> =
            trace["steps"].as_array().unwrap().iter().map(|step| &step["changes"]["s"]).collect();
        assert_eq!(
            json!([trace["kind"], visited, trace["repeats"]]),
            json!([kind, states, repeats]),
            "{property}"
        );
    }
}

#[test]
fn a_property_without_a_trace_says_why() {
    let result = run(
        &[("m.prism", RING)],
        &["pctl", "m.prism", "A [G s<4]", "S=? [s=3]", "P=? [F<=1 s=3]", "--trace"],
    );
    assert_eq!((result.status, result.stderr.matches("there is no trace").count()), (0, 3));
}

/// The answer, and for a state and a step the index of the action that the strategy takes.
fn strategy(model: &Explicit, property: &str) -> (f64, impl Fn(usize, u64) -> usize + use<>) {
    let folder = tempfile::tempdir().unwrap();
    let text = model.to_prism();
    std::fs::write(folder.path().join("m.prism"), &text).unwrap();
    let result = run_in(
        folder.path(),
        &["pctl", "m.prism", property, "--strategy", "s.csv", "--json", "--threads", "1"],
    );
    assert_eq!(result.status, 0, "{property}\n{text}{}", result.stdout);
    let rule = |line: &str| {
        let cells: Vec<&str> = line.split(',').collect();
        (
            cells[0].parse().unwrap(),
            cells[1].parse().unwrap(),
            cells[2].rsplit(|c: char| !c.is_ascii_digit()).next().unwrap().parse().unwrap(),
        )
    };
    let rules: Vec<(usize, u64, usize)> = std::fs::read_to_string(folder.path().join("s.csv"))
        .unwrap()
        .lines()
        .skip(1)
        .map(rule)
        .collect();
    let pick = move |state, step| {
        rules.iter().rfind(|rule| rule.0 == state && rule.1 <= step).map_or(0, |rule| rule.2)
    };
    (result.json()["results"][0]["value"].as_f64().unwrap_or(f64::INFINITY), pick)
}

fn assert_attains(attained: f64, value: f64, context: &str) {
    assert!(
        attained == value || (attained - value).abs() <= 3e-6 * attained.min(value),
        "{context}: {attained} is not {value}"
    );
}

#[test]
fn a_strategy_attains_its_value() {
    for (seed, direction) in (0..50).flat_map(|seed| [(seed, "min"), (seed, "max")]) {
        let model = Explicit::random(&mut StdRng::seed_from_u64(seed), 6, 3, 12);
        let unbounded = |property: &str, value_of: &dyn Fn(&Chain) -> Option<f64>| {
            let (value, pick) = strategy(&model, &property.replace('%', direction));
            let chain = Chain::of(&model, &(0..6).map(|state| pick(state, 0)).collect::<Vec<_>>());
            assert_attains(
                value_of(&chain).unwrap_or(f64::INFINITY),
                value,
                &format!("seed {seed}, {direction}, {property}"),
            );
        };
        unbounded("P%=? [hold U goal]", &|chain| chain.until(&model.hold, &model.goal).to_f64());
        unbounded("P%=? [G !goal]", &|chain| {
            (-chain.until(&[true; 6], &model.goal) + num_bigint::BigInt::from(1)).to_f64()
        });
        unbounded("R%=? [F goal]", &|chain| chain.reward_until(&model.goal)?.to_f64());
        unbounded("R%=? [C]", &|chain| chain.total_reward()?.to_f64());
        unbounded("R%=? [S]", &|chain| chain.average(|state| chain.reward(state)).to_f64());
        unbounded("S%=? [goal]", &|chain| {
            chain.average(|state| num_bigint::BigInt::from(model.goal[state]).into()).to_f64()
        });

        for (property, from) in
            [("P%=? [hold U<=6 goal]", 0), ("P%=? [hold U[3,6] goal]", 3), ("R%=? [C<=6]", 7)]
        {
            let (value, pick) = strategy(&model, &property.replace('%', direction));
            let mut spread = vec![(0, num_rational::BigRational::from_integer(1.into()))];
            let mut attained = num_rational::BigRational::zero();
            for step in 0..=6 {
                for (state, chance) in std::mem::take(&mut spread) {
                    let choice = &model.choices[state][pick(state, step)];
                    if step >= from && model.goal[state] {
                        attained += chance;
                    } else if step < 6 && (model.hold[state] || from == 7) {
                        attained += if from == 7 { &chance * &choice.reward } else { Zero::zero() };
                        spread.extend(
                            choice.edges.iter().map(|(target, weight)| (*target, &chance * weight)),
                        );
                    }
                }
            }
            assert_attains(
                attained.to_f64().unwrap(),
                value,
                &format!("seed {seed}, {direction}, {property}"),
            );
        }
    }
}

#[test]
fn a_strategy_allows_for_what_the_intervals_may_do() {
    let model = "mdp module m s : [0..2]; [vague] s=0 -> [LOW,0.9]:(s'=1) + [0.1,0.9]:(s'=2);
        [sure] s=0 -> 0.5:(s'=1) + 0.5:(s'=2); [] s>0 -> true; endmodule";
    let cases = [
        ("0.1", "Pmaxmin=? [F s=1]", "sure"),
        ("0.1", "Pmaxmax=? [F s=1]", "vague"),
        ("0.1", "Pmaxmin=? [F<=2 s=1]", "sure"),
        ("0.1", "Pminmin=? [F<=2 s=1]", "vague"),
        ("0.1", "Pmaxmin=? [F G s=1]", "sure"),
        ("0", "Pmaxmax=? [F s=1]", "vague"),
        ("0.1", "Sminmin=? [s=1]", "vague"),
    ];
    for (low, property, action) in cases {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("m.prism"), model.replace("LOW", low)).unwrap();
        run_in(folder.path(), &["pctl", "m.prism", property, "--strategy", "s.csv"]);
        let written = std::fs::read_to_string(folder.path().join("s.csv")).unwrap();
        assert!(
            written.lines().nth(1).unwrap().starts_with(&format!("0,0,{action},")),
            "{property}\n{written}"
        );
    }
}

#[test]
fn a_strategy_names_the_choice_of_each_saml_module() {
    let folder = tempfile::tempdir().unwrap();
    let model = "module a x : {idle, run};\n true -> choice (true) + choice ((x'=run));\n\
     endmodule\nmodule b y : bool;\n true -> choice (0.5:(y'=true) + 0.5:true) + choice \
     (true);\nendmodule";
    std::fs::write(folder.path().join("m.saml"), model).unwrap();
    run_in(folder.path(), &["pctl", "m.saml", "Pmax=? [X x=run & y]", "--strategy", "s.csv"]);
    let written = std::fs::read_to_string(folder.path().join("s.csv")).unwrap();
    assert_eq!(
        written,
        "x,y,from step,take action,take choice,at line:column\nidle,false,0,,a: \
         (x'=run); b: 0.5:(y'=true) + 0.5:true,2:34; 5:18\n"
    );
}

#[test]
fn the_nominal_model_has_no_failures_and_needs_no_rates() {
    let model = read("examples/voter.saml").replace("channel_rate := 1e-4", "channel_rate");
    let result =
        run(&[("m.saml", &model)], &["pctl", "m.saml", "P=? [F hazard]", "--nominal", "--json"])
            .json();
    assert_eq!(
        (&result["results"][0]["value"], &result["model"]["states"]),
        (&json!(0.0), &json!(1))
    );
}
