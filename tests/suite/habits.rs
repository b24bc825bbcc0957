//! What people bring along from PRISM, Storm and EvoChecker.

use crate::support::*;
use samlc::Options;
use serde_json::json;

const WALK: &str = "dtmc const int N; module m s : [0..9]; [] s<N -> 0.5:(s'=s+1) + 0.5:true; [] s>=N -> true; endmodule rewards \"steps\" true : 1; endrewards";

fn pctl(model: &str, properties: &str, flags: &[&str]) -> Run {
    run(
        &[("m.prism", model), ("p.props", properties)],
        &[&["pctl", "m.prism", "--props", "p.props", "--json"], flags].concat(),
    )
}

fn values(result: &Run) -> serde_json::Value {
    result.json()["results"]
        .as_array()
        .unwrap()
        .iter()
        .map(|entry| entry["value"].clone())
        .collect()
}

#[test]
fn a_broken_property_keeps_its_place_and_the_others_are_answered() {
    let broken = [
        "P=? [F s=]",
        "P=? [F (s=1]",
        "P=? [F s=1",
        "\"named\": P=? [F F]",
        "P=? [F nothing]",
        "<<1>> Pmax=? [F s=1]",
        "R=? [F G s=1]",
        "P=? [F<=-1 s=1]",
        "P=? [F<=open s=1]",
        "P=? [F 1/s>1]",
        "P=? [F s=1 & F s=2]",
        "P=? [F<=bad s=1]",
        "P=? [F s=1 || F s=7]",
        "R{\"none\"}=? [C]",
    ];
    for property in broken {
        let declarations =
            if property.contains("bad") { "const int bad = true;" } else { "const int open;" };
        let result = pctl(
            WALK,
            &format!("{declarations}\nP=? [F s=2]\n{property}\nR=? [F s=2]\n"),
            &["--const", "N=2", "--exact"],
        );
        assert_eq!(
            (result.status, values(&result)),
            (1, json!([1.0, null, 4.0])),
            "{property}\n{}",
            result.stdout
        );
        assert!(result.json()["results"][1]["error"]["message"].is_string(), "{property}");
    }
}

#[test]
fn a_property_that_uses_a_broken_one_fails_and_one_that_is_not_picked_does_not_count() {
    let properties = "\"a\": P=? [F nothing]\n\"b\": 1 - \"a\"\n\"c\": P=? [F s=2]";
    assert_eq!(values(&pctl(WALK, properties, &["--const", "N=2"])), json!([null, null, 1.0]));
    assert_eq!(pctl(WALK, properties, &["--const", "N=2", "--prop", "c"]).status, 0);
}

#[test]
fn a_range_runs_a_sweep_and_a_property_needs_not_declare_its_constant() {
    let result =
        pctl(WALK, "P=? [F s=1]\n\"time\": R=? [F s=N]", &["--const", "N=2:2:6", "--prop", "2"]);
    let times: Vec<f64> = result.json()["rows"]
        .as_array()
        .unwrap()
        .iter()
        .map(|row| row["values"]["time"].as_f64().unwrap())
        .collect();
    assert_eq!(times, [4.0, 8.0, 12.0]);
    assert_eq!(
        values(&pctl(WALK, "P=? [F<=T s=2]\nP>=p [X s=1]", &["--const", "N=2,T=3,p=0.4"])),
        json!([0.5, true])
    );
    assert_eq!(pctl(WALK, "P=? [F s=2]", &["--const", "N=2,T=3"]).status, 1);
    let rows = pctl(WALK, "\"p\": P=? [F<=T s=1]", &["--const", "N=2,T=1:2"]).json();
    assert_eq!([0, 1].map(|row| rows["rows"][row]["values"]["p"].as_f64().unwrap()), [0.5, 0.75]);
}

#[test]
fn other_spellings_mean_the_same() {
    let walk = prism(&WALK.replace("int N", "int N = 2"));
    assert_exact(
        &walk,
        &[
            ("LRA=? [s=2]", "1"),
            ("R=? [LRA]", "1"),
            ("P=? [s=0]", "1"),
            ("P=? [F^{rew{\"steps\"}<=3} s=2]", "1/2"),
            ("P=? [F{\"steps\"}<=3,{1}>=3 s=2]", "1/2"),
            ("P=? [G (s=1 => F<=1 s=2)]", "1/2"),
            ("P=? [X s=1 U s=1]", "1/2"),
            ("P=? [s=0 & !X s=0]", "1/2"),
        ],
    );
}

#[test]
fn a_guard_that_divides_by_zero_follows_ieee_754() {
    // Each guard is tested in the first state, where x is 0.
    let cases = [
        ("1/x > 1e9", true),
        ("-1/x < 0", true),
        ("x/x = x/x", false),
        ("x/x != 1", true),
        ("!(x/x < 1)", true),
        ("1/(1/x) = 0", true),
        ("1/x - 2/x <= 0", false),
        ("x * (1/x) >= 0", false),
        ("min(1/x, 3) = 3", true),
        ("1/x = 2/x", true),
        ("(x=0 ? -2/x : 1) * -1 > 5", true),
    ];
    for (guard, holds) in cases {
        let model = prism(&format!(
            "dtmc module m x : [0..2]; [] x=0 & {guard} -> (x'=1); [] x=0 & !({guard}) -> (x'=2); [] x>0 -> true; endmodule"
        ));
        let answer = ask(&model, "P=? [F x=1]", &Options::new());
        assert_eq!(answer.value(), Some(f64::from(holds)), "{guard}");
        assert_eq!(answer.diagnostics()[0].code(), "division-by-zero", "{guard}");
    }
    let careful =
        prism("dtmc module m x : [0..1]; [] x>0 & 1/x>0 -> true; [] x=0 -> (x'=1); endmodule");
    assert!(ask(&careful, "P=? [F x=1]", &Options::new()).diagnostics().is_empty());
    for command in ["[] true -> 1/x:true;", "[] true -> (x'=floor(1/x));"] {
        let error = prism(&format!("dtmc module m x : [0..1]; {command} endmodule"))
            .check(&Options::new())
            .unwrap_err();
        assert_eq!(error.diagnostics()[0].code(), "division-by-zero");
    }
}

#[test]
fn evolve_declares_design_variables() {
    let model = "dtmc evolve const int tries [1..3]; evolve double boost[0..0.5]; evolve distribution pick [3];
        module m s : [0..3]; [go] s=0 -> pick1:(s'=1) + pick2:(s'=2) + pick3:(s'=3); [] s>0 -> true; endmodule
        evolve module extra y : bool; [go] true -> boost:(y'=true) + 1-boost:true; endmodule
        evolve module extra y : bool; [go] true -> 1/tries:(y'=true) + 1-1/tries:true; endmodule";
    let design = "tries=2,boost=0.25,pick1=0.2,pick2_share=0.25";
    let result = pctl(
        model,
        "P=? [F s=3]\nP=? [F y]",
        &["--const", design, "--const", "extra=extra_2", "--exact"],
    );
    assert_eq!(values(&result), json!([0.6, 0.5]), "{}", result.stdout);
    let best = run(
        &[("m.prism", model)],
        &[
            "optimize",
            "m.prism",
            "--maximize",
            "P=? [F y]",
            "--const",
            "boost=0.25,pick1=0.2,pick2_share=0.25",
            "--json",
        ],
    );
    assert_eq!(
        best.json()["front"][0]["design"],
        json!({"tries": 1, "extra": "extra_2"}),
        "{}",
        best.stdout
    );
}
