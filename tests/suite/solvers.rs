//! Seeded property tests: exact mode against the oracle, and floating-point bounds against exact
//! mode.

use crate::oracle::Explicit;
use crate::support::{ask, assert_encloses, exact, prism};
use num_rational::BigRational as Fraction;
use num_traits::{One, Zero};
use rand::prelude::*;
use samlc::{Model, Options};

/// Each takes `min` or `max` in place of the `%`.
const QUERIES: [&str; 10] = [
    "P%=? [hold U goal]",
    "P%=? [G !goal]",
    "P%=? [hold W goal]",
    "R%=? [F goal]",
    "R%=? [C]",
    "R%=? [S]",
    "S%=? [goal]",
    "P%=? [hold U[2,5] goal]",
    "P%=? [G<=6 !goal]",
    "R%=? [C<=5]",
];

/// In the order of `QUERIES`.
fn by_the_textbook(model: &Explicit) -> [[String; 2]; 10] {
    let hold = &model.hold;
    let goal = &model.goal;
    let anywhere = &vec![true; model.goal.len()];
    let not_goal: Vec<bool> = goal.iter().map(|goal| !goal).collect();
    let broken: Vec<bool> = hold.iter().zip(goal).map(|(hold, goal)| !hold && !goal).collect();
    let indicator = |holds: bool| if holds { Fraction::one() } else { Fraction::zero() };
    [
        model.extremes(|chain| Some(chain.until(hold, goal))),
        model.extremes(|chain| Some(Fraction::one() - chain.until(anywhere, goal))),
        model.extremes(|chain| Some(Fraction::one() - chain.until(&not_goal, &broken))),
        model.extremes(|chain| chain.reward_until(goal)),
        model.extremes(|chain| chain.total_reward()),
        model.extremes(|chain| Some(chain.average(|state| chain.reward(state)))),
        model.extremes(|chain| Some(chain.average(|state| indicator(goal[state])))),
        model.backwards(
            5,
            false,
            |state| goal[state],
            |step, state, best| {
                if step >= 2 && goal[state] {
                    Fraction::one()
                } else {
                    best * indicator(hold[state])
                }
            },
        ),
        model.backwards(
            6,
            false,
            |state| !goal[state],
            |_, state, best| best * indicator(!goal[state]),
        ),
        model.backwards(5, true, |_| false, |_, _, best| best),
    ]
}

fn assert_bounds_hold(model: &Model, property: &str, expected: &str, context: &str) {
    for precision in [1e-6, 1e-12] {
        assert_encloses(
            &ask(model, property, &Options::new().precision(precision).threads(1)),
            expected,
            precision,
            context,
        );
    }
}

#[test]
fn small_models_agree_with_the_textbook() {
    for seed in 0..150 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let states = rng.random_range(2..=6);
        let explicit = Explicit::random(rng, states, if seed % 3 == 0 { 1 } else { 2 }, 12);
        let text = explicit.to_prism();
        let expected = by_the_textbook(&explicit);
        let model = prism(&text);
        for (query, expected) in QUERIES.iter().zip(expected) {
            for (direction, expected) in ["min", "max"].iter().zip(expected) {
                let property = query.replace('%', direction);
                let context = format!("seed {seed}: {property}\n{text}");
                assert_eq!(exact(&model, &property), expected, "{context}");
                assert_bounds_hold(&model, &property, &expected, &context);
                let positive =
                    ask(&model, &property.replace("=?", ">0"), &Options::new().threads(1)).holds();
                assert_eq!(positive, Some(expected != "0"), "{context}");
            }
        }
    }
}

#[test]
fn bounds_hold_the_exact_value_in_larger_models() {
    for seed in 0..60 {
        let rng = &mut StdRng::seed_from_u64(1000 + seed);
        let states = rng.random_range(8..=30);
        let text = Explicit::random(rng, states, if seed % 3 == 0 { 1 } else { 3 }, 12).to_prism();
        let model = prism(&text);
        for property in QUERIES
            .iter()
            .flat_map(|query| ["min", "max"].map(|direction| query.replace('%', direction)))
        {
            assert_bounds_hold(
                &model,
                &property,
                &exact(&model, &property),
                &format!("seed {seed}: {property}\n{text}"),
            );
        }
    }
}

/// A counter that nothing depends on makes the components too large for elimination, without
/// changing any value.
#[test]
fn bounds_hold_the_exact_value_where_iteration_is_used() {
    for seed in 0..24 {
        let rng = &mut StdRng::seed_from_u64(2000 + seed);
        let (most_choices, rarest) = if seed % 3 == 0 { (1, 12) } else { (2, 2) };
        let text = Explicit::random(rng, 9, most_choices, rarest).to_prism();
        let spin = "1/3:(n'=mod(7*n+1, 151)) + 1/3:(n'=mod(n+1, 151)) + 1/3:(n'=mod(11*n+5, 151))";
        let actions: String = ["a0", "a1"]
            .iter()
            .filter(|action| text.contains(**action))
            .map(|action| format!("[{action}] true -> {spin};\n"))
            .collect();
        let inflated = prism(
            &format!(
                "{}\nmodule noise n : [0..150];\n{actions}endmodule",
                text.replace("goal = false", "goal = n<0")
            )
            .replace("rewards\n  [", "rewards n<0 : 1;\n  ["),
        );
        let model = prism(&text);
        for property in QUERIES[..7]
            .iter()
            .flat_map(|query| ["min", "max"].map(|direction| query.replace('%', direction)))
        {
            let answer = ask(&inflated, &property, &Options::new());
            assert_encloses(
                &answer,
                &exact(&model, &property),
                1e-6,
                &format!("seed {seed}: {property}\n{text}"),
            );
        }
    }
}
