//! Shapes of models on which a plain method is slow. Each expected value is a formula, or exact.

use crate::support::{ask, assert_encloses, assert_exact, assert_near, exact, prism, run};
use rand::prelude::*;
use samlc::Options;

#[test]
fn initial_states_are_found_among_billions() {
    let count = |condition: &str| {
        let model = prism(&format!(
            "dtmc module m a : [0..2000]; b : [0..2000]; c : [0..2000]; t : [0..6000];
             [] true -> true; endmodule init {condition} endinit"
        ));
        exact(&model, "filter(count, \"init\")")
    };
    assert_eq!(count("a+b+c <= 5/2 & t=0"), "10");
    assert_eq!(count("floor((a+b+c) / 3) = 0 & t=0"), "10");
    assert_eq!(count("a+b+c = t & t = 2"), "6");
    assert_eq!(count("0.1*a + b/10 + c*0.1 <= 0.3 & t=0"), "20");
}

#[test]
fn initial_conditions_on_doubles_keep_the_states_at_their_edge() {
    let rng = &mut StdRng::seed_from_u64(1);
    for _ in 0..150 {
        let [p, q, limit] = [(); 3].map(|()| rng.random_range(-9..10_i64));
        let (text, in_tenths): (&str, fn(i64) -> i64) = *[
            ("", (|tenths| tenths) as fn(i64) -> i64),
            ("floor", |tenths| tenths.div_euclid(10) * 10),
            ("ceil", |tenths| (tenths + 9).div_euclid(10) * 10),
            ("round", |tenths| (tenths + 5).div_euclid(10) * 10),
        ]
        .choose(rng)
        .unwrap();
        let model = prism(&format!(
            "dtmc module m a : [-12..12]; b : [-12..12]; [] true -> true; endmodule
             init {text}(({p})*0.1*a + ({q})*b/10) <= ({limit}) | a=0 & b=0 endinit"
        ));
        let pairs = (-12..=12).flat_map(|a| (-12..=12).map(move |b| (a, b)));
        let holds =
            |&(a, b): &(i64, i64)| in_tenths(p * a + q * b) <= 10 * limit || (a, b) == (0, 0);
        assert_eq!(
            exact(&model, "filter(count, \"init\")"),
            pairs.filter(holds).count().to_string()
        );
    }
}

#[test]
fn a_long_chain_of_cases_takes_the_first_that_holds() {
    // The keys repeat, and some are missing.
    let key = |case: i64| case * 7 % 1500 * 2;
    for (comparison, holds) in [("=", i64::eq as fn(&i64, &i64) -> bool), ("<", i64::lt)] {
        let cases: String =
            (0..6000).map(|case| format!("x{comparison}{} ? {case} : ", key(case))).collect();
        let model = prism(&format!(
            "dtmc formula f = {cases} 0.5;
             module m x : [0..400]; [] x<400 -> (x'=x+1); [] x=400 -> true; endmodule
             rewards true : 2*f; endrewards"
        ));
        let twice =
            |x: i64| (0..6000).find(|&case| holds(&x, &key(case))).map_or(1, |case| 2 * case);
        assert_eq!(exact(&model, "R=? [F x=400]"), (0..400).map(twice).sum::<i64>().to_string());
    }
}

#[test]
fn end_components_that_peel_off_one_by_one_are_found() {
    let model = prism(
        "mdp const int N = 4000;
         module m cash : [0..N] init 1000; away : bool;
           [] true -> (away'=!away);
           [] !away & cash>0 & cash<N -> 0.5:(cash'=cash-1) + 0.5:(cash'=cash+1);
           [] !away & cash>0 & cash<N -> (cash'=0);
         endmodule",
    );
    assert_encloses(&ask(&model, "Pmax=? [F cash=N]", &Options::new()), "1/4", 1e-6, "ruin");
}

#[test]
fn a_ring_of_queues_has_its_product_form() {
    for rate in [1.0_f64, 1.25] {
        let model = prism(&format!(
            "ctmc module m a : [0..24]; b : [0..24]; c : [0..24];
               [] a+b+c<24 -> 1:(a'=a+1);
               [] a>0 -> 1:(a'=a-1)&(b'=b+1);
               [] b>0 -> 1:(b'=b-1)&(c'=c+1);
               [] c>0 -> {rate}:(c'=c-1);
             endmodule"
        ));
        let weight = |c: i32| f64::from((25 - c) * (26 - c) / 2) * rate.powi(-c);
        let share = weight(0) / (0..=24).map(weight).sum::<f64>();
        assert_near(&model, "S=? [c=0]", &Options::new(), share);
    }
}

#[test]
fn a_small_stiff_chain_is_squared() {
    for restart in [1e2, 1e4, 3.6e5, 1e9_f64] {
        let model = prism(&format!(
            "ctmc module m down : bool; age : [0..1];
               [] !down -> 1e-3:(down'=true); [] down -> {restart:e}:(down'=false);
               [] age=0 & (down | !down) -> 1e-5:(age'=1);
             endmodule rewards down : 1; endrewards"
        ));
        let (time, total) = (87600.0, 1e-3 + restart);
        let options = Options::new().engine(samlc::Engine::Explicit);
        assert_near(&model, "R=? [C<=87600]", &options, 1e-3 / total * (time - 1.0 / total));
        assert_near(
            &model,
            "P=? [F=87600 down & age=0]",
            &options,
            1e-3 / total * (-0.876_f64).exp(),
        );
    }
}

#[test]
fn a_long_cycle_is_followed_for_a_billion_steps() {
    let model = prism(
        "dtmc module m slot : [0..399]; broken : bool;
           [] !broken -> 1-1e-9:(slot'=mod(slot+1,400)) + 1e-9:(broken'=true); [] broken -> true;
         endmodule",
    );
    let survival = (1e9 * (-1e-9_f64).ln_1p()).exp();
    assert_near(&model, "P=? [F=1000000000 slot=0 & !broken]", &Options::new(), survival);
}

#[test]
fn a_grid_of_states_has_the_product_of_its_poisson_laws() {
    let model = prism(
        "ctmc module m a : [0..39]; b : [0..39]; c : [0..1];
           [] a<39 -> 2:(a'=a+1); [] b<39 -> 3:(b'=b+1); [] true -> 100:(c'=1-c);
         endmodule",
    );
    let poisson = |mean: f64, count: i32| {
        (1..=count).fold((-mean).exp(), |term, next| term * mean / f64::from(next))
    };
    let expected = poisson(20.0, 37) * poisson(30.0, 36) / 2.0;
    let options = Options::new().engine(samlc::Engine::Explicit);
    assert_near(&model, "P=? [F=10 a=37 & b=36 & c=0]", &options, expected);
}

#[test]
fn ties_between_intervals_are_verified() {
    let model = prism(
        "dtmc module m x : [0..600] init 300; lane : bool;
           [] x>0 & x<600 -> [0.2,0.25]:(x'=x+1) + [0.2,0.25]:(x'=x+1)&(lane'=!lane)
             + [0.5,0.6]:(x'=x-1);
           [] x=0 | x=600 -> true;
         endmodule",
    );
    for property in ["Pmax=? [F x=600 & (lane | !lane)]", "Pmin=? [F x=0 & (lane | !lane)]"] {
        assert_encloses(&ask(&model, property, &Options::new()), "1/2", 1e-6, property);
    }
}

/// Modules that climb or get stuck, some of them only with the help of another.
fn climbers(rng: &mut StdRng) -> String {
    let module = |index: usize| {
        let guard = format!("x{}>={}", rng.random_range(0..3), rng.random_range(0..4) / 3);
        let slip =
            ["true", "true", "true", &format!("(x{index}'=3)")].choose(rng).unwrap().to_string();
        let action = ["", "", "go"].choose(rng).unwrap();
        format!(
            "module m{index} x{index} : [0..3];
               [{action}] x{index}<2 & {guard} -> 0.5:(x{index}'=x{index}+1) + 0.5:{slip}; endmodule\n"
        )
    };
    format!("mdp {}", (0..3).map(module).collect::<String>())
}

#[test]
fn a_few_modules_prove_a_goal_certain_only_if_it_is() {
    let rng = &mut StdRng::seed_from_u64(1);
    let mut proofs = 0;
    for _ in 0..60 {
        let text = climbers(rng);
        let property = *["Pmax=? [F x1=2]", "Pmax=? [x0<2 U x1=2 & x2>0]"].choose(rng).unwrap();
        let arguments = ["pctl", "m.nm", property, "--engine", "partial", "--explain", "--json"];
        let result = run(&[("m.nm", &text)], &arguments);
        if format!("{}{}", result.stdout, result.stderr).contains("the goal is certain") {
            assert_exact(&prism(&text), &[(property, "1")]);
            proofs += 1;
        }
    }
    assert!((5..55).contains(&proofs), "{proofs}");
}
