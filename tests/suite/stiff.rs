//! Models on which iterating until little changes goes wrong. Every expected value is a formula.

use crate::support::{ask, assert_encloses, assert_near, prism, run, saml};
use num_bigint::BigInt;
use samlc::Options;

/// Succeeds after `length` heads in a row, or after as many tails.
fn runs(kind: &str, length: u32, extra: &str) -> String {
    format!(
        "{kind} const int N = {length};
         module m x : [-N..N] init 0;
           [] x=0 -> 0.3:(x'=1) + 0.7:(x'=-1); {extra}
           [] x!=0 & abs(x)<N -> 0.5:(x'=x + (x>0 ? 1 : -1)) + 0.5:(x'=0);
           [] abs(x)=N -> true;
         endmodule"
    )
}

#[test]
fn a_chain_that_takes_1e90_steps_is_solved() {
    let model = prism(&runs("dtmc", 300, ""));
    assert_encloses(&ask(&model, "P=? [F x=N]", &Options::new()), "3/10", 1e-6, "probability");
    let steps: BigInt = BigInt::from(2).pow(299) * 3 - 2;
    assert_encloses(
        &ask(&model, "T=? [F abs(x)=N]", &Options::new()),
        &steps.to_string(),
        1e-6,
        "steps",
    );
}

#[test]
fn choices_are_told_apart_in_a_stiff_mdp() {
    for length in [60, 300, 1100] {
        let model =
            prism(&runs("mdp", length, "[] x=0 -> 0.4:(x'=1) + 0.6:(x'=-1); [] x=0 -> true;"));
        assert_encloses(&ask(&model, "Pmax=? [F x=N]", &Options::new()), "2/5", 1e-6, "greatest");
        assert_encloses(&ask(&model, "Pmin=? [G x!=-N]", &Options::new()), "3/10", 1e-6, "least");
    }
}

#[test]
fn a_value_beyond_the_range_of_floats_keeps_its_digits() {
    let model = "dtmc module m x : [0..400]; over : bool; [] !over & x<400 -> 0.1:(x'=x+1) + \
     0.9:(over'=true); [] over | x=400 -> true; endmodule";
    let result = run(&[("m.prism", model)], &["pctl", "m.prism", "P=? [F x=400]*2.5", "--json"]);
    assert_eq!((result.status, &result.json()["results"][0]["decimal"]), (0, &"2.5e-400".into()));
}

#[test]
fn always_is_solved_for_itself() {
    let model = prism(
        "dtmc module m s : [0..2]; [] s=0 -> 1e-30:(s'=1) + 0.5:(s'=2) + \
         0.5-1e-30:true; [] s>0 -> true; endmodule",
    );
    assert_near(&model, "P=? [G s!=2]", &Options::new(), 2e-30);
}

/// Identical units, each failing and being repaired on its own.
fn repairable(units: usize, failure: f64, repair: f64) -> String {
    let all: Vec<String> = (0..units).map(|unit| format!("down{unit}")).collect();
    let module = |down: &String| {
        format!(
            "module m_{down} {down} : bool; {down} -> {repair}:({down}'=false) + \
             1-{repair}:true; else -> {failure}:({down}'=true) + 1-{failure}:true; endmodule\n"
        )
    };
    format!("{}formula hazard := {};", all.iter().map(module).collect::<String>(), all.join(" & "))
}

#[test]
fn rare_long_run_probabilities_keep_their_relative_accuracy() {
    assert_near(
        &saml(&repairable(11, 0.001, 0.2)),
        "S=? [hazard]",
        &Options::new(),
        (0.001_f64 / 0.201).powi(11),
    );
}

#[test]
fn a_large_stiff_chain_is_solved() {
    // When the two probabilities sum to 1, every step is an independent trial.
    assert_near(
        &saml(&repairable(11, 0.0625, 0.9375)),
        "T=? [F hazard]",
        &Options::new(),
        16_f64.powi(11),
    );
}

#[test]
fn billions_of_steps_are_taken_by_squaring() {
    let model = saml(
        "time_step := 10 ms; pt_persistent_failure_module worn failure_rate := 1e-5 \
         per h; endpt_persistent_failure_module",
    );
    assert_near(&model, "P=? [F<=100000 h worn]", &Options::new(), 1.0 - (-1.0_f64).exp());
}

#[test]
fn a_repair_that_is_all_but_certain_does_not_underflow() {
    let model = saml(
        "time_step := 1 h; pt_persistent_failure_module f failure_rate := 0.5 per h; \
         repair_rate := 1 per s; endpt_persistent_failure_module",
    );
    let fails = -(-0.5_f64).exp_m1();
    assert_near(&model, "S=? [f]", &Options::new(), fails / (1.0 + fails));
}
