//! Trade-offs against the mixtures of all memoryless strategies, and the strategies that they write.

use crate::oracle::{Chain, Explicit};
use crate::support::*;
use num_rational::BigRational;
use num_traits::ToPrimitive;
use rand::prelude::*;
use samlc::Options;

const ROUTES: &str = "mdp module m s : [0..2];
    [safe] s=0 -> 0.9:(s'=1) + 0.1:(s'=2); [quick] s=0 -> 0.5:(s'=1) + 0.5:(s'=2); [wait] s=0 -> true; [] s>0 -> true; endmodule
    rewards \"cost\" [safe] true : 4; [quick] true : 1; endrewards rewards \"idle\" [wait] true : 1; endrewards";

/// The probability of the goal and the total reward, for each strategy whose reward is finite. The goal
/// is absorbing, so no other strategy is needed.
fn corners(seed: u64) -> (String, Vec<[BigRational; 2]>) {
    let mut model = Explicit::random(&mut StdRng::seed_from_u64(seed), 6, 3, 3);
    model.goal = (0..6).map(|state| state == 5).collect();
    [4, 5].into_iter().for_each(|state| model.absorb(state));
    let point = |policy: Vec<usize>| {
        let chain = Chain::of(&model, &policy);
        Some([chain.until(&[true; 6], &model.goal), chain.total_reward()?])
    };
    let mut points: Vec<_> = model.policies().into_iter().filter_map(point).collect();
    points.sort();
    points.dedup();
    (model.to_prism(), points)
}

/// The greatest probability of a mixture whose reward is within a limit.
fn best_within(points: &[[BigRational; 2]], limit: &BigRational) -> Option<BigRational> {
    let mixed = |cheap: &[BigRational; 2], dear: &[BigRational; 2]| match dear[1] > *limit {
        true => &cheap[0] + (&dear[0] - &cheap[0]) * (limit - &cheap[1]) / (&dear[1] - &cheap[1]),
        false => dear[0].clone(),
    };
    points
        .iter()
        .filter(|point| point[1] <= *limit)
        .flat_map(|cheap| points.iter().map(move |dear| mixed(cheap, dear)))
        .max()
}

#[test]
fn an_optimum_under_a_constraint_is_that_of_the_best_mixture() {
    for seed in 0..50 {
        let (text, points) = corners(seed);
        let model = prism(&text);
        let Some(middle) = points.get(points.len() / 2) else { continue };
        for limit in [middle[1].clone(), &middle[1] * BigRational::new(2.into(), 3.into())] {
            let property = format!("multi(Pmax=? [F goal], R<={limit} [C])");
            let Some(expected) = best_within(&points, &limit) else {
                assert!(
                    ask(&model, &property, &Options::new()).json().contains("\"feasible\":false"),
                    "{property}\n{text}"
                );
                continue;
            };
            assert_eq!(exact(&model, &property), expected.to_string(), "{property}\n{text}");
            assert_encloses(
                &ask(&model, &property, &Options::new().threads(1)),
                &expected.to_string(),
                1e-6,
                &text,
            );
            for (comparison, holds) in [(">=", true), (">", false)] {
                let property = format!("multi(P{comparison}{expected} [F goal], R<={limit} [C])");
                assert_eq!(
                    ask(&model, &property, &Options::new().threads(1)).holds(),
                    Some(holds),
                    "{property}\n{text}"
                );
            }
        }
    }
}

#[test]
fn a_pareto_curve_is_attained_and_within_its_gap() {
    for (seed, options) in
        (0..40).flat_map(|seed| [(seed, Options::new()), (seed, Options::new().exact())])
    {
        let (text, points) = corners(seed);
        let answer = ask(&prism(&text), "multi(Pmax=? [F goal], Rmin=? [C])", &options.threads(1));
        let record: serde_json::Value = serde_json::from_str(answer.json()).unwrap();
        let Some(front) = record["pareto"]["points"].as_array() else {
            assert!(points.is_empty(), "{text}");
            continue;
        };
        let end =
            |value: &serde_json::Value| BigRational::from_float(value.as_f64().unwrap()).unwrap();
        let front: Vec<[BigRational; 2]> =
            front.iter().map(|point| [end(&point[0]["lower"]), end(&point[1]["upper"])]).collect();
        assert!(
            front.iter().all(|[chance, reward]| best_within(&points, reward).unwrap() >= *chance),
            "{text}"
        );
        let gap = record["pareto"]["gap"].as_f64().unwrap() + 1e-12;
        let greatest = points[points.len() - 1][0].to_f64().unwrap();
        for [chance, reward] in &points {
            let found =
                best_within(&front, &(reward * BigRational::from_float(1.0 + gap).unwrap()))
                    .unwrap();
            assert!((chance - found).to_f64().unwrap() <= gap * greatest, "{text}");
        }
    }
}

#[test]
fn each_kind_of_objective_takes_part() {
    assert_exact(
        &prism(ROUTES),
        &[
            ("multi(Pmax=? [F s=1], R{\"cost\"}<=2 [C])", "19/30"),
            ("multi(R{\"cost\"}min=? [F s>0], P>=0.7 [F G s=1])", "5/2"),
            ("multi(Pmin=? [F s=2], P>=0.45 [F<=1 s=1])", "1/20"),
            ("multi(R{\"idle\"}max=? [C<=3], P>=0.9 [F<=2 s=1])", "1"),
            ("multi(R{\"cost\"}max=? [C], P>=0.3 [F s=2])", "5/2"),
            ("multi(R{\"idle\"}min=? [C], P<=0 [F s>0])", "inf"),
            ("multi(Pmax=? [F{\"cost\"}<=1 s=1], P<=0.3 [F s=2])", "3/10"),
            ("!multi(P>=0.9 [F s=1], P>0.1 [F s=2])", "true"),
        ],
    );
}

#[test]
fn three_objectives_have_a_corner_each() {
    let model = prism(
        "mdp module m s : [0..3]; [] s=0 -> (s'=1); [] s=0 -> (s'=2); [] s=0 -> (s'=3); [] s=0 -> 0.3:(s'=1) + 0.3:(s'=2) + 0.4:(s'=3); [] s>0 -> true; endmodule",
    );
    let answer = ask(
        &model,
        "multi(Pmax=? [F s=1], Pmax=? [F s=2], Pmax=? [F s=3])",
        &Options::new().exact(),
    );
    let record: serde_json::Value = serde_json::from_str(answer.json()).unwrap();
    assert_eq!(
        record["pareto"]["exact"],
        serde_json::json!([["0", "0", "1"], ["0", "1", "0"], ["1", "0", "0"]])
    );
}

/// Runs the written strategy as a chain of states and memories, and asks that for a probability.
fn attained(model: &Explicit, property: &str, path: &str) -> (f64, f64) {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.prism"), model.to_prism()).unwrap();
    let result =
        run_in(folder.path(), &["pctl", "m.prism", property, "--strategy", "s.csv", "--json"]);
    assert_eq!(result.status, 0, "{property}\n{}{}", model.to_prism(), result.stdout);
    let mut reader = csv::Reader::from_path(folder.path().join("s.csv")).unwrap();
    let rows: Vec<csv::StringRecord> = reader.records().map(Result::unwrap).collect();
    let mut plans: Vec<(&str, f64)> =
        rows.iter().map(|row| (&row[6], row[7].parse().unwrap())).collect();
    plans.dedup();
    let value = |plan: &str| {
        let mut text = "dtmc module m s : [0..5]; memory : [0..999];\n".to_owned();
        let mut listed = "false".to_owned();
        let step = |state: usize, choice: usize, next: &str| {
            let branch = |(target, weight): &(usize, BigRational)| {
                format!("{weight}:(s'={target}) & (memory'={next})")
            };
            model.choices[state][choice].edges.iter().map(branch).collect::<Vec<_>>().join(" + ")
        };
        for row in rows.iter().filter(|row| &row[6] == plan) {
            let choice = row[2].trim_start_matches('a').parse().unwrap_or(0);
            let guard = format!("s={} & memory={}", &row[0], &row[8]);
            text += &format!("[] {guard} -> {};\n", step(row[0].parse().unwrap(), choice, &row[9]));
            listed += &format!(" | {guard}");
        }
        (0..6).for_each(|state| {
            text += &format!("[] s={state} & !listed -> {};\n", step(state, 0, "memory"))
        });
        ask(
            &prism(&format!("{text} endmodule formula listed = {listed};")),
            &format!("P=? [{path}]"),
            &Options::new().threads(1),
        )
        .value()
        .unwrap()
    };
    (
        plans.iter().map(|(plan, share)| share * value(plan)).sum(),
        result.json()["results"][0]["value"].as_f64().unwrap(),
    )
}

#[test]
fn a_strategy_with_memory_attains_its_value() {
    let path = "((G F s=1) & (G F s=2)) | (F (s=3 & X s=4))";
    for seed in 0..16 {
        let model = Explicit::random(&mut StdRng::seed_from_u64(seed), 6, 3, 2);
        let other = ask(
            &prism(&model.to_prism()),
            "(Pmin=? [F s=5] + Pmax=? [F s=5]) / 2 + 0.001",
            &Options::new(),
        )
        .value()
        .unwrap()
        .min(1.0);
        for property in [
            format!("Pmax=? [{path}]"),
            format!("Pmin=? [{path}]"),
            format!("multi(Pmax=? [{path}], P<={other:.4} [F s=5])"),
        ] {
            let (found, claimed) = attained(&model, &property, path);
            assert!(
                (found - claimed).abs() <= 1e-5 * claimed,
                "{found} for {claimed}: {property}\n{}",
                model.to_prism()
            );
        }
    }
}
