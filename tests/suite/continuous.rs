//! CTMCs, against closed forms and a Taylor series in fractions.

use crate::support::{ask, assert_exact, assert_near, prism, read, run};
use num_rational::BigRational;
use num_traits::{ToPrimitive, Zero};
use rand::prelude::*;
use samlc::Options;

/// A unit that fails at the rate `f` and is repaired at the rate `r`.
const UNIT: &str = "ctmc const double f; const double r;
module m up : bool init true; [fail] up -> f:(up'=false); [] !up -> r:(up'=true); endmodule
rewards \"up\" up : 1; endrewards rewards \"failures\" [fail] true : 1; endrewards";

#[test]
fn a_repairable_unit_has_its_textbook_availability() {
    for (f, r, t) in [(0.5_f64, 2.0, 1.5), (1e-9, 1e3, 1e4), (3.0, 1e-6, 40.0), (1e-3, 1e-3, 1e-12)]
    {
        let model = prism(UNIT);
        let options = Options::new().constant("f", f).constant("r", r).constant("t", t);
        let check = |property: &str, expected: f64| {
            assert_near(&model, &format!("const double t; {property}"), &options, expected)
        };
        let settled = -(-(f + r) * t).exp_m1();
        let uptime = (r * t + f * settled / (f + r)) / (f + r);
        check("P=? [F[t,t] !up]", f / (f + r) * settled);
        check("R{\"up\"}=? [I=t]", (r + f * (-(f + r) * t).exp()) / (f + r));
        check("R{\"up\"}=? [C<=t]", uptime);
        check("R{\"failures\"}=? [C<=t]", f * uptime);
        check("P=? [F<=t !up]", -(-f * t).exp_m1());
        check("P=? [G<t up]", (-f * t).exp());
        check("P=? [up U[t,2*t] !up]", (-f * t).exp() * -(-f * t).exp_m1());
        check("P=? [up U>=t !up]", (-f * t).exp());
        check("S=? [!up]", f / (f + r));
        check("R{\"failures\"}=? [S]", f * r / (f + r));
        check("T=? [F !up]", 1.0 / f);
    }
}

#[test]
fn tiny_values_keep_their_relative_accuracy() {
    let erlang = prism("ctmc module m n : [0..40]; [] n<40 -> 1:(n'=n+1); endmodule");
    let term =
        |k: i32| (1..=k).fold((-0.01_f64).exp(), |term, factor| term * 0.01 / f64::from(factor));
    assert_near(
        &erlang,
        "P=? [F<=0.01 n=40]",
        &Options::new().precision(1e-12),
        (40..50).map(term).sum(),
    );
    assert_near(&erlang, "P=? [G<=640 n<1]", &Options::new(), (-640.0_f64).exp());
}

#[test]
fn a_slow_failure_behind_a_fast_repair_is_not_mistaken_for_a_steady_state() {
    // With the roots a and b of x^2 - (3f + r) x + 2f^2, two units survive with (a e^(-bt) - b
    // e^(-at)) / (a - b).
    let model = prism(
        "ctmc module m n : [0..2] init 2; [] n>0 -> n*1e-5:(n'=n-1); [] n=1 -> \
         100:(n'=2); endmodule",
    );
    let sum = 100.0_f64 + 3e-5;
    let product = 2e-10;
    let a = (sum + (sum * sum - 4.0 * product).sqrt()) / 2.0;
    let b = product / a;
    assert_near(
        &model,
        "P=? [F<=1e6 n=0]",
        &Options::new(),
        (a * -(-b * 1e6).exp_m1() - b) / (a - b),
    );
}

#[test]
fn rates_multiply_on_synchronisation_and_add_in_a_race() {
    let model = prism(
        "ctmc module a x : [0..3]; [go] x=0 -> 2:(x'=1) + 0:(x'=3); [] x=0 -> \
         1:(x'=2); [] x=0 -> 3:(x'=2); [] x=0 -> 5:true; [] x=1 -> 0:(x'=3); endmodule
         module b y : bool; [go] true -> 3:(y'=true) + 1:true; [go] !y -> (y'=true); endmodule
         rewards [go] true : 7; [] true : 1; x=0 : 14; endrewards",
    );
    assert_exact(
        &model,
        &[
            ("P=? [F x=1 & y]", "4/7"),
            ("P=? [X x=0]", "5/19"),
            ("R=? [F x>0]", "93/14"),
            ("P=? [F \"deadlock\" & x=1]", "5/7"),
            ("P>0 [F<=1e-9 y]", "true"),
        ],
    );
}

#[test]
fn steady_state_holds_on_periodic_and_reducible_chains() {
    let model = prism(
        "ctmc module m s : [0..4]; [] s=0 -> 1:(s'=1) + 3:(s'=4); [] s=1 -> 1:(s'=2); \
         [] s=2 -> 2:(s'=3); [] s=3 -> 1e12:(s'=1); [] s=4 -> 9:true; endmodule",
    );
    assert_exact(
        &model,
        &[("S=? [s=3]", "1/6000000000004"), ("S=? [s=4]", "3/4"), ("S=? [s=0]", "0")],
    );
    assert_near(&model, "S=? [s=3]", &Options::new(), 1.0 / 6_000_000_000_004.0);
}

#[test]
fn random_chains_agree_with_a_taylor_series() {
    let tenths = |count: i64| BigRational::new(count.into(), 10.into());
    for seed in 0..25 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let rates: Vec<(usize, usize, i64)> = (0..12)
            .map(|_| (rng.random_range(0..5), rng.random_range(0..5), rng.random_range(1..20)))
            .collect();
        let commands: String = rates
            .iter()
            .map(|(from, to, rate)| format!("[] s={from} -> {rate}/10:(s'={to});"))
            .collect();
        let model = prism(&format!("ctmc module m s : [0..4]; {commands} endmodule"));
        let after = |values: Vec<BigRational>, moves: &dyn Fn(usize) -> bool, time: i64| {
            let mut sum = values.clone();
            let mut term = values;
            for order in 1..60 {
                let mut next = vec![BigRational::zero(); 5];
                for &(from, to, rate) in rates.iter().filter(|rate| moves(rate.0)) {
                    next[from] += tenths(rate) * (&term[to] - &term[from]) * tenths(time)
                        / tenths(10 * order);
                }
                term = next;
                sum.iter_mut().zip(&term).for_each(|(sum, term)| *sum += term);
            }
            sum
        };
        let mut within = after(
            (0..5).map(|state| tenths(10 * i64::from(state == 4))).collect(),
            &|state| state < 3,
            4,
        );
        assert_near(&model, "P=? [s!=3 U<=0.4 s=4]", &Options::new(), within[0].to_f64().unwrap());
        within[3] = BigRational::zero();
        let late = after(within, &|state| state != 3, 3).swap_remove(0);
        assert_near(&model, "P=? [s!=3 U[0.3,0.7] s=4]", &Options::new(), late.to_f64().unwrap());
        assert_near(
            &model,
            "P=? [!(s!=3 U[0.3,0.7] s=4)]",
            &Options::new(),
            (tenths(10) - late).to_f64().unwrap(),
        );
    }
}

#[test]
fn a_large_chain_has_the_same_bounds_on_any_number_of_threads() {
    let model = prism(&(0..15).fold("ctmc".to_owned(), |text, n| {
        text + &format!(" module m{n} x{n} : [0..1]; [] true -> 1+x{n}:(x{n}'=1-x{n}); endmodule")
    }));
    let property = format!(
        "P=? [F[1,1] {}=15]",
        (0..15).map(|n| format!("x{n}")).collect::<Vec<_>>().join("+")
    );
    assert_near(&model, &property, &Options::new(), (-(-3.0_f64).exp_m1() / 3.0).powi(15));
    assert_eq!(
        ask(&model, &property, &Options::new().threads(1)).bounds(),
        ask(&model, &property, &Options::new().threads(3)).bounds()
    );
}

#[test]
fn the_other_commands_take_a_ctmc() {
    let json = |model: &str, arguments: &[&str]| {
        run(&[("m.sm", model)], &[&arguments[..1], &["m.sm", "--json"], &arguments[1..]].concat())
            .json()
    };
    let near = |value: &serde_json::Value, expected: f64, slack: f64| {
        assert!(
            (value.as_f64().unwrap() / expected - 1.0).abs() < slack,
            "{value} is not {expected}"
        )
    };
    for (property, expected) in
        [("S=? [up]", "3/5"), ("R{\"failures\"}=? [S]", "6/5"), ("R{\"up\"}=? [F !up]", "1/2")]
    {
        assert_eq!(
            json(UNIT, &["param", property, "--at", "f=2,r=3", "--exact"])["results"][0]["exact"],
            expected
        );
    }
    assert_eq!(
        json(UNIT, &["param", "R{\"up\"}=? [C<=2]"])["diagnostics"][0]["code"],
        "no-closed-form"
    );
    near(
        &json(UNIT, &["sweep", "\"p\": P=? [G<=2 up]", "--const", "f={0.5,1.5},r=1"])["rows"][1]["values"]
            ["p"],
        (-3.0_f64).exp(),
        1e-6,
    );
    let best = json(
        UNIT,
        &["optimize", "--minimize", "cost := 9*S=? [!up] + r", "--const", "f=1,r=0.5:0.5:4"],
    );
    near(&best["front"][0]["objectives"]["cost"], 5.0, 1e-6);
    let uncertain = UNIT.replace("double f;", "double f ~ UNIFORM(1, 3);");
    for (property, expected) in
        [("S=? [up]", 1.0 / 3.0), ("P=? [F<=0.5 !up]", -(-1.0_f64).exp_m1())]
    {
        near(
            &json(
                &uncertain,
                &[
                    "uncertainty",
                    property,
                    "--const",
                    "r=1",
                    "--percentile",
                    "50",
                    "--tolerance",
                    "0.02",
                ],
            )["results"][0]["percentiles"][0]["value"],
            expected,
            0.02,
        );
    }
    let runs =
        json(&read("examples/repairable-pumps.prism"), &["simulate", "--const", "repair_rate=0.1"]);
    assert!(
        runs["runs"][0]["steps"]
            .as_array()
            .unwrap()
            .is_sorted_by(|a, b| a["time"].as_f64() < b["time"].as_f64())
    );
}
