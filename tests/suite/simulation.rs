//! `samlc simulate`.

use crate::support::{read, run};
use serde_json::{Value, json};

const COUNTER: &str =
    "dtmc module m n : [0..1000000]; [tick] true -> 0.3:(n'=n+1) + 0.7:true; endmodule
  rewards \"count\" true : min(n, 10) / 2; endrewards rewards \"ticks\" [tick] n < 1 : 2; \
 endrewards";

fn estimate(name: &str, model: &str, property: &str, flags: &[&str]) -> Value {
    let result = run(&[(name, model)], &[&["simulate", name, property, "--json"], flags].concat());
    assert_eq!(result.status, 0, "{}", result.stdout);
    result.json()["results"][0].clone()
}

fn covers(result: &Value, expected: f64) -> bool {
    result["lower"].as_f64().unwrap() <= expected && expected <= result["upper"].as_f64().unwrap()
}

#[test]
fn estimates_enclose_the_values_of_formulas() {
    let decay = "ctmc module m s : [0..2]; [] s=0 -> 2:(s'=1) + 1:(s'=2); [] s=1 -> 1:(s'=2); \
     endmodule rewards s=0 : 3; endrewards";
    let exp = f64::exp;
    for (model, property, expected) in [
        (COUNTER, "P=? [F<=5 n=1]", 1.0 - 0.7_f64.powi(5)),
        (COUNTER, "P=? [G<=2 n<2]", 1.0 - 0.09),
        (COUNTER, "P=? [n=0 U[2,3] n=1]", 0.7 * 0.3 + 0.49 * 0.3),
        (COUNTER, "P=? [F=2 n=1]", 0.42),
        (COUNTER, "P=? [X n=1]", 0.3),
        (COUNTER, "R{\"count\"}=? [I=10]", 1.5),
        (COUNTER, "R{\"count\"}=? [C<=3]", 0.45),
        (COUNTER, "R{\"ticks\"}=? [C<=2]", 3.4),
        (decay, "P=? [F<=0.5 s=1]", (1.0 - exp(-1.5)) * 2.0 / 3.0),
        (decay, "P=? [F[1,1] s=1]", exp(-1.0) - exp(-3.0)),
        (decay, "R=? [C<=0.5]", 1.0 - exp(-1.5)),
    ] {
        let result =
            estimate("m.prism", model, property, &["--runs", "40000", "--level", "0.9999"]);
        assert!(
            covers(&result, expected) && result["upper"].as_f64().unwrap() < 1.1 * expected,
            "{result} misses {expected}"
        );
    }
}

#[test]
fn intervals_cover_at_their_level() {
    let hits = (0..200).filter(|seed| {
        covers(
            &estimate(
                "m.prism",
                COUNTER,
                "P=? [F<=3 n=3]",
                &["--runs", "150", "--level", "0.9", "--seed", &seed.to_string()],
            ),
            0.027,
        )
    });
    assert!(hits.count() >= 180);
}

#[test]
fn a_model_too_large_to_build_gets_a_verdict_on_any_number_of_threads() {
    let modes: String = (0..80)
        .map(|n| {
            format!(
                "pd_persistent_failure_module f{n} demand := true; failure_probability := 0.001; \
     endpd_persistent_failure_module\n"
            )
        })
        .collect();
    let model = format!(
        "{modes}formula hazard := count({}) >= 2;",
        (0..80).map(|n| format!("f{n}")).collect::<Vec<_>>().join(", ")
    );
    let [one, three] = ["1", "3"].map(|threads| {
        estimate(
            "m.saml",
            &model,
            "P<=0.5 [F<=10 hazard]",
            &["--runs", "2000", "--level", "0.999", "--threads", threads],
        )
    });
    let intact = 0.999_f64.powi(10);
    assert!(covers(&one, 1.0 - intact.powi(80) - 80.0 * (1.0 - intact) * intact.powi(79)));
    assert_eq!((&one, &one["verdict"]), (&three, &json!("satisfied")));
}

#[test]
fn runs_repeat_with_their_seed() {
    let shown = |seed: &str| {
        run(
            &[("m.prism", COUNTER)],
            &["simulate", "m.prism", "--runs", "2", "--steps", "30", "--seed", seed, "--json"],
        )
        .json()["runs"]
            .clone()
    };
    assert_eq!(shown("7"), shown("7"));
    assert_ne!(shown("7"), shown("8"));
    assert_ne!(shown("7")[0], shown("7")[1]);
    assert_eq!(shown("7")[0]["steps"].as_array().unwrap().len(), 31);
}

#[test]
fn an_error_in_a_run_comes_with_its_state_and_the_run() {
    let result = run(
        &[("m.saml", "module m x : [0..2]; true -> (x'=x+1); endmodule")],
        &["simulate", "m.saml"],
    );
    assert!(
        result.status == 1
            && result.stderr.contains("(x=2), at step 2 of run 1")
            && result.stdout.contains("2     2"),
        "{}",
        result.stderr
    );
}

#[test]
fn what_runs_cannot_estimate_is_refused() {
    let voter = read("examples/voter.saml");
    let retry = read("examples/retry.prism");
    for (name, model, property, reason) in [
        ("m.saml", &voter, "P=? [F hazard]", "upper bound"),
        ("m.saml", &voter, "P=? [F<=3 P>0 [X hazard]]", "does not decide"),
        ("m.prism", &retry, "Pmax=? [F<=3 received]", "has choices"),
    ] {
        let result = run(&[(name, model)], &["simulate", name, property]);
        assert!(result.status == 1 && result.stderr.contains(reason), "{}", result.stderr);
    }
}

#[test]
fn a_person_can_choose_go_back_and_quit() {
    let folder = tempfile::tempdir().unwrap();
    let model = "module m x : [0..9]; x<3 -> choice ((x'=x+1)) + choice (0.25:(x'=7) + \
     0.75:(x'=8)); else -> (x'=0); endmodule";
    std::fs::write(folder.path().join("m.saml"), model).unwrap();
    let mut command = assert_cmd::Command::new(env!("CARGO_BIN_EXE_samlc"));
    let done = command
        .current_dir(folder.path())
        .args(["simulate", "m.saml", "-i", "--json"])
        .write_stdin("1\n1\nb\n9\n2\n1\n\nq\n")
        .output()
        .unwrap();
    let shown: Value = serde_json::from_slice(&done.stdout).unwrap();
    let visited: Vec<&Value> = shown["runs"][0]["steps"]
        .as_array()
        .unwrap()
        .iter()
        .map(|step| &step["changes"]["x"])
        .collect();
    assert_eq!(visited, [0, 1, 7, 0]);
    assert!(String::from_utf8(done.stderr).unwrap().contains("1  m: x=7  (probability 0.25)"));
}
