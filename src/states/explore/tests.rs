//! The successor generator against products that are written out.

use super::{Request, StateSpace, explore};
use crate::limits::Limits;
use crate::passes::tests::prepared;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::BTreeMap;

fn built(model: &str, request: &Request) -> StateSpace {
    explore(&prepared(model, "true").0, request, &Limits::default()).expect("a valid model")
}

/// The weight with which a choice leads to each state, through any intermediate nodes.
fn outcomes(space: &StateSpace, choice: usize) -> BTreeMap<Vec<i64>, f64> {
    let mut found = BTreeMap::new();
    let mut pending = vec![(choice, 1.0)];
    while let Some((choice, so_far)) = pending.pop() {
        for edge in space.graph.row(choice) {
            let weight = so_far * space.weights.approximate(edge.weight);
            match edge.target as usize {
                node if node >= space.graph.states => {
                    pending.push((space.graph.choices(node).start, weight))
                }
                state => {
                    *found.entry(space.state(state).values().collect()).or_insert(0.0) += weight
                }
            }
        }
    }
    found
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(60)
    })]

    /// Eighths keep every product exact in doubles.
    #[test]
    fn a_synchronous_step_is_the_product_of_its_coins(eighths in vec(0..=8_u8, 1..9), flat: bool) {
        let module = |(n, p)| {
            format!(
                "module m{n} x{n} : [0..1]; [t] true -> {p}/8:(x{n}'=1) + 1-{p}/8:true; \
         endmodule\n"
            )
        };
        let model: String = eighths.iter().enumerate().map(module).collect();
        let space = built(&format!("dtmc\n{model}"), &Request { flat, ..Request::default() });
        let mut expected = BTreeMap::new();
        for mask in 0..1_i64 << eighths.len() {
            let values: Vec<i64> = (0..eighths.len()).map(|bit| mask >> bit & 1).collect();
            let chance =
                |(value, p): (&i64, &u8)| f64::from(if *value == 1 { *p } else { 8 - p }) / 8.0;
            let weight: f64 = values.iter().zip(&eighths).map(chance).product();
            expected.extend((weight > 0.0).then_some((values, weight)));
        }
        prop_assert_eq!(outcomes(&space, 0), expected);
    }
}

const RIVALS: &str = "module m x : [0..2]; [] x=0 -> (x'=1); [] x=0 -> (x'=2); endmodule";

#[test]
fn rival_commands_are_choices_shares_or_a_race() {
    let rows = |model_type: &str| {
        let space = built(&format!("{model_type} {RIVALS}"), &Request::default());
        space
            .graph
            .choices(0)
            .map(|choice| outcomes(&space, choice).into_values().collect())
            .collect::<Vec<Vec<f64>>>()
    };
    assert_eq!(rows("mdp"), [[1.0], [1.0]]);
    assert_eq!(rows("dtmc"), [[0.5, 0.5]]);
    assert_eq!(rows("ctmc"), [[1.0, 1.0]]);
}

#[test]
fn synchronised_rates_multiply() {
    let model = "ctmc module m x : bool; [t] !x -> 3:(x'=true); endmodule module n y : bool; [t] \
     true -> 5:(y'=true); endmodule";
    assert_eq!(
        outcomes(&built(model, &Request::default()), 0),
        BTreeMap::from([(vec![1, 1], 15.0)])
    );
}
