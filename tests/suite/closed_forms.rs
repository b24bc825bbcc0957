//! `samlc param`: formulas against the exact solver, and emitted code against the compilers.

use crate::support::{Run, ask, prism, read, run};
use rand::prelude::*;
use samlc::Options;
use serde_json::json;
use std::fmt::Write;
use std::process::Command;

/// Two synchronised parts, so that weights are also products. Its parameters are `a`, `b`, `c` and
/// `r`.
fn random_chain(rng: &mut StdRng) -> String {
    let states = rng.random_range(3..14);
    let shapes: [&[&str]; 6] = [
        &["1"],
        &["a", "1-a"],
        &["b", "1-b"],
        &["a*c", "a*(1-c)", "1-a"],
        &["1/3", "2/3"],
        &["b/(b+c)", "c/(b+c)"],
    ];
    let mut text = format!(
        "dtmc const double a; const double b; const double c; const double r;\nmodule \
         m s : [0..{states}];\n"
    );
    for state in 0..=states {
        let branches: Vec<String> = shapes
            .choose(rng)
            .unwrap()
            .iter()
            .map(|weight| format!("{weight}:(s'={})", rng.random_range(state / 2..=states)))
            .collect();
        writeln!(text, "[go] s={state} -> {};", branches.join(" + ")).unwrap();
    }
    text +=
        "endmodule\nmodule coin h : bool; [go] true -> c:(h'=true) + 1-c:(h'=false); endmodule\n";
    text + &format!(
        "formula goal = s={states} & h; formula hold = s!=2 | h;\nrewards s<3 : r*s; h \
         : 2; [go] s=1 : r+1; endrewards\n"
    )
}

const PROPERTIES: &str = "P=? [hold U goal]\nP=? [G hold]\nP=? [hold U[1,4] goal]\nP=? [hold U>=2 goal]\nP=? \
 [hold W<=3 goal]\nP=? [G>1 !goal]\n\
    P=? [X hold]\nR=? [F goal]\nT=? [F goal | s=1]\nR=? [C<=3]\nR=? [C]\nR=? [I=2]\nR=? [S]\n\
 S=? [goal]\nP=? [F E [X goal]] * (1 + a)";

#[test]
fn formulas_equal_the_exact_solver_at_random_rational_points() {
    for seed in 0..40 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let text = random_chain(rng);
        let point = ["a", "b", "c", "r"]
            .map(|name| format!("{name}={}/23", rng.random_range(1..23)))
            .join(",");
        let fractions = |arguments: &[&str]| {
            let result = run(
                &[("m.pm", &text), ("m.props", PROPERTIES)],
                &[arguments, &["m.pm", "--props", "m.props", "--exact", "--json"]].concat(),
            );
            assert_eq!(result.status, 0, "{}\n{text}", result.stdout);
            result.json()["results"]
                .as_array()
                .unwrap()
                .iter()
                .map(|result| result["exact"].as_str().unwrap().to_owned())
                .collect::<Vec<_>>()
        };
        let expected = fractions(&["pctl", "--const", &point]);
        assert_eq!(fractions(&["param", "--at", &point]), expected, "seed {seed}\n{text}");
        assert_eq!(
            fractions(&[
                "param",
                "--at",
                &point,
                "--alpha",
                ["1", "2", "4", "9"][seed as usize % 4]
            ]),
            expected,
            "seed {seed}\n{text}"
        );
    }
}

fn param(model: &str, arguments: &[&str]) -> Run {
    run(&[("m.txt", model)], &[&["param", "m.txt"], arguments].concat())
}

#[test]
fn a_small_result_is_one_reduced_rational_function() {
    let formula = |model: &str, property: &str| {
        param(model, &[property, "--json"]).json()["results"][0]["formula"].clone()
    };
    assert_eq!(
        formula(&read("examples/two-services.prism"), "P=? [F \"served\"]"),
        "p1 + p2 - p1*p2"
    );
    // Von Neumann's trick makes a fair coin of any.
    let fair = "dtmc const double p; module m s : [0..4]; [] s=0 -> p:(s'=1) + 1-p:(s'=2); [] \
         s=1 -> p:(s'=0) + 1-p:(s'=3);
                [] s=2 -> p:(s'=4) + 1-p:(s'=0); [] s>2 -> true; endmodule";
    assert_eq!(formula(fair, "P=? [F s=3]"), "0.5");
    assert_eq!(formula(fair, "T=? [F s>2]"), "1 / (p - p^2)");
}

#[test]
fn the_gradient_is_ranked_by_influence() {
    let output = param(
        &read("examples/two-services.prism"),
        &["P=? [G !\"served\"]", "--at", "p1=0.8,p2=0.9", "--gradient", "--json"],
    )
    .json();
    assert_eq!(output["results"][0]["gradient"].to_string(), r#"{"p2":-0.2,"p1":-0.1}"#);
    assert_eq!(output["results"][0]["elasticity"], json!({"p2": -9.0, "p1": -4.0}));
}

#[test]
fn rates_can_be_parameters() {
    let model = read("examples/voter.saml").replace("channel_rate := 1e-4", "channel_rate");
    let output = param(
        &model,
        &["P=? [F<=20 h failed_channels=3]", "--at", "channel_rate=0.01", "--gradient", "--json"],
    )
    .json();
    let failed = -(-0.2_f64).exp_m1();
    let result = &output["results"][0];
    assert!((result["value"].as_f64().unwrap() / failed.powi(3) - 1.0).abs() < 1e-13);
    assert!(
        (result["gradient"]["channel_rate"].as_f64().unwrap()
            / (3.0 * failed.powi(2) * 20.0 * (1.0 - failed))
            - 1.0)
            .abs()
            < 1e-13
    );
}

#[test]
fn automatic_fragments_never_cost_more_and_can_be_drawn() {
    let model = read("examples/checkout.saml");
    let property = "P=? [F stage=shipped]";
    let result = |flags: &[&str]| {
        param(&model, &[&[property, "--json"], flags].concat()).json()["results"][0].clone()
    };
    let operations = |flags: &[&str]| result(flags)["operations"].as_u64().unwrap();
    assert!(
        ["4", "8", "16"].iter().all(|alpha| operations(&[]) <= operations(&["--alpha", alpha]))
    );
    let drawn = result(&["--alpha", "3", "--dot"]);
    assert!(drawn["fragments"].as_u64() > Some(1));
    assert_eq!(
        Some(drawn["code"].as_str().unwrap().matches("subgraph cluster").count() as u64),
        drawn["fragments"].as_u64()
    );
}

const AWKWARD: &str =
    "dtmc const double lambda; const double fn; const double t1; const double _X; \
     const double exp; const double int;
    module m s : [0..3];
      [] s=0 -> lambda:(s'=1) + (1-lambda)*fn:(s'=2) + (1-lambda)*(1-fn):(s'=3);
      [] s=1 -> exp(-t1):(s'=0) + 1-exp(-t1):(s'=2);
      [] s=2 -> min(pow(_X, 1.5), sqrt(exp))/3:(s'=0) + 1-min(pow(_X, 1.5), sqrt(exp))/3:(s'=3);
      [] s=3 -> true;
    endmodule
    rewards s<3 : abs(ln(int)) + s; endrewards";

#[test]
fn emitted_c_and_rust_compile_cleanly_and_give_the_value() {
    let values =
        [("lambda", 0.3), ("fn", 0.6), ("t1", 0.2), ("_X", 0.5), ("exp", 0.9), ("int", 0.25)];
    let options = values.iter().fold(Options::new().precision(1e-13), |options, (name, value)| {
        options.constant(name, value)
    });
    let expected = ask(&prism(AWKWARD), "R=? [F s=3]", &options).value().unwrap();
    let list = values.map(|(_, value)| value.to_string()).join(", ");
    let folder = tempfile::tempdir().unwrap();
    for (language, file, main, compiler) in [
        (
            "c",
            "main.c",
            format!(
                "#include <stdio.h>\nint main(void) \
                 {{ printf(\"%.17g\", evaluate((double[]){{{list}}})); }}"
            ),
            &["cc", "main.c", "-Wall", "-Werror", "-lm"][..],
        ),
        (
            "rust",
            "main.rs",
            format!(
                "fn main() \
                 {{ assert_eq!(PARAMETERS[1], \"fn\"); print!(\"{{}}\", evaluate(&[{list}])); }}"
            ),
            &["rustc", "main.rs", "-Dwarnings"],
        ),
    ] {
        std::fs::write(
            folder.path().join(file),
            param(AWKWARD, &["R=? [F s=3]", "--emit", language]).stdout + &main,
        )
        .unwrap();
        let compiled = Command::new(compiler[0])
            .args(&compiler[1..])
            .args(["-o", language])
            .current_dir(&folder)
            .output()
            .unwrap();
        assert!(compiled.status.success(), "{}", String::from_utf8_lossy(&compiled.stderr));
        let printed = Command::new(folder.path().join(language)).output().unwrap().stdout;
        assert!(
            (String::from_utf8(printed).unwrap().parse::<f64>().unwrap() / expected - 1.0).abs()
                < 1e-12,
            "{language}"
        );
    }
}

#[test]
fn the_other_languages_keep_their_form() {
    let emitted = ["python", "matlab", "latex"]
        .map(|language| param(AWKWARD, &["R=? [F s=3]", "--emit", language]).stdout);
    insta::assert_snapshot!(emitted.join("\n"));
}
