//! The property language, on one small chain whose values are worked out by hand.

use crate::support::{ask, assert_exact, prism};
use samlc::{Model, Options};

/// From 0 it goes to the trap 3 or into the cycle of 1 and 2.
fn chain() -> Model {
    prism(
        "dtmc module m s : [0..3];
           [] s=0 -> 1/2:(s'=0) + 1/3:(s'=1) + 1/6:(s'=3);
           [swap] s=1 | s=2 -> (s'=3-s);
           [] s=3 -> true;
         endmodule
         label \"cycle\" = s=1 | s=2;
         label \"outside\" = !\"cycle\";
         rewards \"level\" true : s; endrewards
         rewards \"swaps\" [swap] true : 1; endrewards",
    )
}

#[test]
fn path_formulas() {
    assert_exact(
        &chain(),
        &[
            ("P=? [F \"cycle\"]", "2/3"),
            ("P=? [!(F \"cycle\")]", "1/3"),
            ("P=? [(s=0 U s=3)]", "1/3"),
            ("P=? [G \"outside\"]", "1/3"),
            ("P=? [s!=1 W s=2]", "1/3"),
            ("P=? [s=0 W<=1 s=3]", "2/3"),
            ("P=? [s=1 R s!=3]", "2/3"),
            ("P=? [F=2 s=1]", "1/6"),
            ("P=? [F[2,3] s=2]", "1/2"),
            ("P=? [G>1 s!=0]", "3/4"),
            ("P=? [X P>=1 [G \"cycle\"]]", "1/3"),
            ("P>0 [F=1000000000001 s=2]", "true"),
        ],
    );
}

#[test]
fn rewards_and_long_run_values() {
    assert_exact(
        &chain(),
        &[
            ("S=? [s=1]", "1/3"),
            ("R=? [S]", "2"),
            ("R{2}=? [C<=3]", "5/6"),
            ("R{\"swaps\"}=? [C]", "inf"),
            ("R{\"level\"}=? [I=1]", "5/6"),
            ("T=? [F s>0]", "2"),
            ("T=? [F s=3]", "inf"),
            ("T=? [s<2 U s>1]", "8/3"),
            ("1/T=? [F s=3] + P=? [F s=3]/S=? [s=3]", "1"),
        ],
    );
}

#[test]
fn ctl_ignores_probabilities() {
    assert_exact(
        &chain(),
        &[
            ("A [F s>0]", "false"),
            ("P>=1 [F s>0]", "true"),
            ("E [G s=0]", "true"),
            ("A [G (s=1 => A [X s=2])]", "true"),
            ("E [F<=1 s=2]", "false"),
            ("E [s!=0 U s=3]", "false"),
            ("A [s=0 W s!=2]", "true"),
            ("filter(state, A [F=1000000001 s=2], s=1)", "true"),
        ],
    );
}

#[test]
fn filters() {
    assert_exact(
        &chain(),
        &[
            ("filter(count, P>0 [F s=3])", "2"),
            ("filter(sum, P=? [F s=3])", "4/3"),
            ("filter(avg, s, \"cycle\")", "3/2"),
            ("filter(first, s, s>0)", "1"),
            ("filter(exists, \"init\", s>0)", "false"),
            ("filter(&, s>0, !\"init\")", "true"),
            ("filter(state, s, filter(argmax, P=? [X s=1]))", "2"),
            ("filter(count, filter(argmin, P=? [F s=3]))", "2"),
            ("P=? [F s=3 {s<3}{max}]", "1/3"),
            ("P=? [F s=3 {s=3}]", "1"),
            ("filter(print, P=? [F s=3])", "1/3"),
        ],
    );
    assert_eq!(ask(&chain(), "filter(range, s)", &Options::new()).bounds(), Some((0.0, 3.0)));
}

#[test]
fn a_threshold_on_the_value_itself_is_decided_exactly() {
    let holds = |property: &str| ask(&chain(), property, &Options::new()).holds().unwrap();
    assert!(holds("P>=1/3 [F s=3]") && holds("P<=1/3 [F s=3]") && holds("P=? [F s=3] = 1/3"));
    assert!(!holds("P>1/3 [F s=3]") && holds("P>1/3-1e-80 [F s=3]"));
}

#[test]
fn a_difference_of_close_values_is_refined() {
    let answer = ask(&chain(), "P=? [F s=3] - P=? [F<=99 s=3]", &Options::new());
    assert!((answer.value().unwrap() * 3.0 * 2_f64.powi(99) - 1.0).abs() < 1e-6);
}

#[test]
fn a_threshold_in_an_mdp_must_hold_for_every_scheduler() {
    let model = prism(
        "mdp module m s : [0..2]; [] s=0 -> 0.2:(s'=1) + 0.8:(s'=2); [] s=0 -> \
         0.6:(s'=1) + 0.4:(s'=2); [] s>0 -> true; endmodule",
    );
    assert_exact(
        &model,
        &[
            ("P>0.5 [F s=1]", "false"),
            ("P<0.5 [F s=1]", "false"),
            ("Pmax>0.5 [F s=1]", "true"),
            ("P min =? [F s=1]", "1/5"),
        ],
    );
}
