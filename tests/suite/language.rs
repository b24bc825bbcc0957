//! The meaning of both dialects. Every expected value is worked out by hand.

use crate::support::{ask, assert_exact, assert_near, parse, prism, saml};
use samlc::Options;

const STILL: &str = "dtmc module m x : [0..9] init 7; [] true -> true; endmodule";

#[test]
fn operators_bind_as_documented() {
    assert_exact(
        &prism(STILL),
        &[
            ("-2^2", "4"),
            ("2^3^2", "64"),
            ("1 + 2*3 - 8/4/2", "6"),
            ("7/2", "7/2"),
            ("1 < 2 = true", "true"),
            ("!1 = 2", "true"),
            ("true | false & false", "true"),
            ("false <=> false | true", "false"),
            ("false => false => false", "true"),
            ("false ? 1 : true ? 2 : 3", "2"),
            ("0.1 + 0.2 = 0.3", "true"),
        ],
    );
}

#[test]
fn functions_mean_the_same_folded_and_compiled() {
    let cases = [
        "mod(-x, 3) = 2",
        "mod(x, -3) = 1",
        "round(x/2) = 4",
        "round(-x/2) = -3",
        "floor(-x/2) = -4",
        "ceil(x/3) = 3",
        "ceil(-x/2) = -3",
        "pow(x, 2) = 49",
        "pow(-1, x*1000000000) = 1",
        "x*0.1 = 0.7",
        "x/-2 < -3",
        "sqrt(x + 2) = 3",
        "floor(log(x + 1, 2)) = 3",
        "abs(2 - x) = func(max, 1, 5, 2)",
        "min(x/2, 4) = 3.5",
        "ln(exp(x)) > 6.999999",
        "x*1e60 + 1 > x*1e60",
        "(x > 3 ? x/2 : 1) = 3.5",
        "x = 7 | 1/(x - 7) > 0",
    ];
    for condition in cases {
        for value in ["x", "7"] {
            let guard = condition
                .replace("exp", "EXP")
                .replace("max", "MAX")
                .replace('x', value)
                .replace("EXP", "exp")
                .replace("MAX", "max");
            let model = prism(&format!(
                "dtmc module m x : [0..9] init 7; ok : bool; [] {guard} -> (ok'=true); endmodule"
            ));
            assert_eq!(crate::support::exact(&model, "P=? [X ok]"), "1", "{guard}");
        }
    }
}

#[test]
fn operator_letters_and_keywords_are_free_as_names() {
    let model = saml(
        "constant int T := 2; constant double rate := 0.5;
         module A
           s : [0..3]; h : bool; floor : [0..1]; F : [0..1] init 1; system : bool; step : bool; \
         P : [0..1]; min : [0..1];
           s<3 -> rate:(s'=s+1) & (h'=true) + 1-rate:true;
           else -> true;
         endmodule
         time_step := 30 min;",
    );
    assert_exact(
        &model,
        &[
            ("P=? [F<=T s=2]", "1/4"),
            ("P=? [F<=T (s=2)]", "1/4"),
            ("P=? [F<=2 s=1]", "3/4"),
            ("P=? [F<=1 h h]", "3/4"),
            ("P=? [F<=1 h]", "1/2"),
            ("P=? [F<=T*30 min s=2]", "1/4"),
            ("P=? [F<=89 min (s=2)]", "1/4"),
            ("P=? [F<1 h s=1]", "1/2"),
            ("P=? [F<=2 min(s, 5)=2]", "1/4"),
            ("P=? [F=1 U s=3]", "1"),
            ("P=? [P<T U[1,1] s=1]", "1/2"),
            ("P=? [X floor(s/2)=floor & !system & !step & min=0]", "1"),
            ("T=? [F s=T]", "4"),
        ],
    );
}

#[test]
fn all_choices_are_made_before_any_coin_falls() {
    let model = saml(
        "module coin c : [0..2]; c=0 -> 0.5:(c'=1) + 0.5:(c'=2); else -> true; endmodule
         module guess g : [0..2]; g=0 -> choice ((g'=1)) + choice ((g'=2)); else -> true; \
         endmodule",
    );
    assert_exact(&model, &[("Pmax=? [F c>0 & c=g]", "1/2")]);
}

#[test]
fn weights_are_divided_by_their_sum() {
    let model = saml(
        "module m s : {idle, low, high}; s=idle -> weighted (1:(s'=low) + 0:(s'=idle) \
         + 3:(s'=high)); else -> true; endmodule",
    );
    assert_exact(&model, &[("P=? [X s=high]", "3/4"), ("E [X s=idle]", "false")]);
}

#[test]
fn each_kind_of_failure_mode_follows_its_rule() {
    let model = saml(
        "time_step := 30 s;
         module clock tick : bool init true; true -> (tick'=!tick); endmodule
         pt_persistent_failure_module worn failure_rate := 0.2 per min; repair_rate r := 36 per \
         h; endpt_persistent_failure_module
         pt_transient_failure_module glitch failure_rate := 0.01 per s; \
         endpt_transient_failure_module
         pd_persistent_failure_module stuck demand := tick; failure_probability := 0.1; \
         endpd_persistent_failure_module
         pd_transient_failure_module lost demand demand := tick; failure_probability := 0.1; \
         endpd_transient_failure_module",
    );
    assert_exact(
        &model,
        &[
            ("P=? [F=2 stuck]", "1/10"),
            ("P=? [F=3 stuck]", "19/100"),
            ("P=? [F=2 lost]", "0"),
            ("P=? [F=3 lost]", "1/10"),
        ],
    );
    let per_step = |rate: f64| -(-rate).exp_m1();
    assert_near(&model, "P=? [F=5 glitch]", &Options::new(), per_step(0.3));
    assert_near(&model, "P=? [F<=1 h worn]", &Options::new(), per_step(12.0));
    assert_near(
        &model,
        "S=? [worn]",
        &Options::new(),
        per_step(0.1) / (per_step(0.1) + per_step(0.3)),
    );
}

#[test]
fn a_design_picks_its_alternative_and_values() {
    let model = saml(
        "param constant double q : [1e-6..1] log;
         param module brake
           module disc ok : bool; true -> 1-q:(ok'=true) + q:(ok'=false); endmodule
           module drum ok : bool; warm : bool; true -> (warm'=true) & (ok'=warm); endmodule
         endparam",
    );
    let options = Options::new().exact().constant("q", "1/3");
    assert_eq!(
        ask(&model, "P=? [X ok]", &options.clone().constant("brake", "disc")).fraction().unwrap(),
        "2/3"
    );
    assert_eq!(
        ask(&model, "T=? [F ok]", &options.constant("brake", "drum")).fraction().unwrap(),
        "2"
    );
}

#[test]
fn a_dtmc_chooses_uniformly_among_its_moves_and_shares_their_rewards() {
    let model = prism(
        "dtmc
         module a x : [0..2]; [go] x=0 -> 0.5:(x'=1) + 0.5:(x'=2); [] x=0 -> (x'=1); endmodule
         module b y : [0..2]; [go] y=0 -> (y'=1); [go] y=0 -> (y'=2); endmodule
         rewards [go] true : 3; [] true : 9; x=0 : 1; x=0 : -0.5; endrewards",
    );
    assert_exact(
        &model,
        &[
            ("P=? [X x=1]", "2/3"),
            ("R=? [C]", "11/2"),
            ("R=? [I=0]", "1/2"),
            ("P=? [X \"deadlock\"]", "1"),
        ],
    );
}

#[test]
fn the_system_block_decides_who_synchronises() {
    let modules = "mdp module a x : bool; [go] !x -> (x'=true); endmodule
                   module b = a [x=y] endmodule
                   module c = b [y=z, go=run] endmodule";
    for (system, states) in [
        ("a || b || c", 4),
        ("a ||| b ||| c", 8),
        ("a/{go} || b || c", 8),
        ("a || b || c {run<-go}", 2),
        ("(a ||| b) |[go]| c {run<-go}", 3),
        ("(a || b) |[go]| c", 2),
        ("\"pair\" || c endsystem system \"pair\" a || b", 4),
    ] {
        let model = prism(&format!("{modules} system {system} endsystem"));
        assert_eq!(model.check(&Options::new()).unwrap().states(), Some(states), "{system}");
    }
}

#[test]
fn renaming_reaches_into_formulas_and_constants() {
    let model = prism(
        "dtmc const p = 1; const double q = 0.25; formula chance = p * (x=0 ? 1 : 0);
         module a x : [0..1]; [s] true -> chance:(x'=1) + 1-chance:true; endmodule
         module b = a [x=y, p=q] endmodule",
    );
    assert_exact(&model, &[("T=? [F y=1]", "4"), ("T=? [F x=1]", "1")]);
}

#[test]
fn initial_states_are_found_without_trying_every_valuation() {
    let variables: String = (0..30).map(|index| format!("x{index} : [0..1000000];")).collect();
    let pinned = |value: u32| {
        (0..30).map(|index| format!("x{index}={value}")).collect::<Vec<_>>().join(" & ")
    };
    let model = prism(&format!(
        "dtmc module m {variables} y : int; [] true -> true; endmodule init ({} | {}) \
         & y>=-1 & y<2 endinit",
        pinned(5),
        pinned(999_999)
    ));
    assert_eq!(model.check(&Options::new()).unwrap().states(), Some(6));
}

#[test]
fn content_decides_the_dialect_of_an_unknown_extension() {
    for text in [
        "module m x : bool; [] true -> (x'=true); endmodule",
        "module m x : bool; true -> (x'=true); endmodule",
    ] {
        assert_exact(&parse("model.txt", text), &[("Pmax=? [X x]", "1")]);
    }
}

#[test]
fn generated_models_load_at_any_size() {
    let commands: String =
        (0..20_000).map(|state| format!("[] s={state} -> (s'={});\n", state + 1)).collect();
    let model = prism(&format!(
        "dtmc module m s : [0..20000];\n{commands}endmodule formula total = {};",
        vec!["s"; 100_000].join("+")
    ));
    assert_exact(&model, &[("T=? [F s=20000]", "20000"), ("P=? [X total=100000]", "1")]);
}
