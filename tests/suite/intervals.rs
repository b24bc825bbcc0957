//! Models whose probabilities are intervals.

use crate::support::{assert_near, prism, saml};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use samlc::Options;

#[test]
fn a_retry_loop_has_the_extremes_of_its_formula() {
    let model = saml(
        "module m s : [0..2]; s=0 -> [0.2,0.5]:(s'=1) + [0.1,0.3]:(s'=2) + \
         [0.3,0.6]:true; else -> true; endmodule",
    );
    for (property, expected) in [
        ("Pmax=? [F s=1]", 0.5 / 0.6),
        ("Pmin=? [F s=1]", 0.2 / 0.5),
        ("Pmax=? [F<=2 s=1]", 0.5 + 0.4 * 0.5),
        ("Tmax=? [F s>0]", 1.0 / 0.4),
        ("Tmin=? [F s>0]", 1.0 / 0.7),
    ] {
        assert_near(&model, property, &Options::new(), expected);
    }
}

#[test]
fn an_interval_from_zero_can_remove_its_edge() {
    let model = prism(
        "dtmc module m s : [0..1]; [] s=0 -> [0,0.5]:(s'=1) + [0.5,1]:true; [] s=1 -> \
         true; endmodule",
    );
    assert_near(&model, "Pmin=? [F s=1]", &Options::new(), 0.0);
    assert_near(&model, "Pmax=? [F s=1]", &Options::new(), 1.0);
}

/// Each state has two commands, and each command a branch to the goal, to a trap, and to another
/// state.
#[test]
fn random_models_agree_with_plain_value_iteration() {
    const STATES: usize = 5;
    for seed in 0..30 {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let mut command = || {
            [(STATES, 10), (STATES + 1, 20), (rng.random_range(0..STATES), 70)].map(
                |(target, percent): (usize, i32)| {
                    (
                        target,
                        f64::from(percent - rng.random_range(0..9)) / 100.0,
                        f64::from(percent + rng.random_range(0..9)) / 100.0,
                    )
                },
            )
        };
        let commands: Vec<_> = (0..2 * STATES).map(|_| command()).collect();
        let line = |(index, branches): (usize, &[(usize, f64, f64); 3])| {
            format!(
                "[] s={} -> {};",
                index / 2,
                branches
                    .map(|(target, low, high)| format!("[{low},{high}]:(s'={target})"))
                    .join(" + ")
            )
        };
        let lines: String = commands.iter().enumerate().map(line).collect();
        let model = prism(&format!(
            "mdp module m s : [0..{}]; {lines} [] s>={STATES} -> true; endmodule",
            STATES + 1
        ));
        for (chooser, nature) in [("min", "min"), ("min", "max"), ("max", "min"), ("max", "max")] {
            let mut values = [0.0_f64; STATES + 2];
            values[STATES] = 1.0;
            for state in (0..STATES).cycle().take(300 * STATES) {
                let [first, second] = [0, 1].map(|choice| {
                    let mut branches = commands[2 * state + choice];
                    let sign = if nature == "max" { -1.0 } else { 1.0 };
                    branches.sort_by(|a, b| (sign * values[a.0]).total_cmp(&(sign * values[b.0])));
                    let mut spare = 1.0 - branches.iter().map(|branch| branch.1).sum::<f64>();
                    let gain = |(target, low, high): (usize, f64, f64)| {
                        let extra = spare.min(high - low);
                        spare -= extra;
                        (low + extra) * values[target]
                    };
                    branches.map(gain).iter().sum::<f64>()
                });
                values[state] =
                    if chooser == "max" { first.max(second) } else { first.min(second) };
            }
            assert_near(
                &model,
                &format!("P{chooser}{nature}=? [F s={STATES}]"),
                &Options::new(),
                values[0],
            );
        }
    }
}
