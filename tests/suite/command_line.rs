//! The contract of the command line: statuses, streams and JSON fields.

use crate::support::{Run, run};
use serde_json::json;

const COIN: &str = "dtmc const double p; module m s : [0..2]; [] s=0 -> p:(s'=1) + 1-p:(s'=2); [] s>0 -> \
 true; endmodule";

fn pctl(arguments: &[&str]) -> Run {
    run(&[("m.prism", COIN)], &[&["pctl", "m.prism", "--const", "p=1/6"], arguments].concat())
}

#[test]
fn results_go_to_standard_output() {
    let result = pctl(&["P=? [F s=1]", "P=? [F s>0]", "P>0.5 [F s=1]", "T=? [F s=1]"]);
    assert_eq!((result.status, result.stderr.as_str()), (0, ""));
    let expected = "P=? [F s=1]\n  = 0.1666667  (guaranteed between 0.16666666 and 0.16666667)\n\
                    P=? [F s>0]\n  = 1  (exact)\nP>0.5 [F s=1]\n  = false\nT=? [F s=1]\n  = inf\n";
    assert_eq!(result.stdout, expected);
}

#[test]
fn json_has_the_promised_fields() {
    let output = pctl(&["--json", "--exact", "--", "P=? [F s=1]", "T=? [F s=1]", "-s"]).json();
    assert_eq!(output["diagnostics"], json!([]));
    assert_eq!(
        output["model"],
        json!({"type": "dtmc", "states": 3, "choices": 3, "transitions": 4, "engine": "explicit"})
    );
    let sixth = 1.0_f64 / 6.0;
    assert_eq!(
        output["results"][0],
        json!({"property": "P=? [F s=1]", "value": sixth, "lower": sixth, "upper": sixth.next_up(), "engine": "explicit", "exact": "1/6"})
    );
    assert_eq!(output["results"][1]["value"], "inf");
    assert_eq!(output["results"][2]["value"], 0);
}

#[test]
fn flags_may_come_anywhere() {
    let result = run(
        &[("m.prism", COIN)],
        &[
            "--json",
            "--const=p=0.5",
            "pctl",
            "--seed",
            "3",
            "m.prism",
            "--threads",
            "1",
            "P=? [X s=1]",
        ],
    );
    assert_eq!(result.json()["results"][0]["value"], 0.5);
}

#[test]
fn a_property_file_has_declarations_names_and_optional_semicolons() {
    let properties = "const int k\nlabel \"won\" = s=k\n// a comment\n\"odds\": P=? [F \"won\"]\n  / \
     P=? [F s=2]\n\"odds\" < 1; (k + 1)\nP>0 [X s=1] P>0 [X s=0]";
    let output = run(
        &[("m.prism", COIN), ("m.props", properties)],
        &["pctl", "m.prism", "--props", "m.props", "--const", "p=0.2,k=1", "--json"],
    )
    .json();
    let values: Vec<_> = output["results"]
        .as_array()
        .unwrap()
        .iter()
        .map(|result| result["value"].clone())
        .collect();
    assert_eq!(json!(values), json!([0.25, true, 2, true, false]));
    assert_eq!(output["results"][0]["name"], "odds");
}

#[test]
fn several_initial_states_give_a_range_unless_they_agree() {
    let model = "dtmc module m s : [0..3]; [] s<2 -> (s+1)/4:(s'=2) + 1-(s+1)/4:(s'=3); [] s>1 -> \
     true; endmodule init s<2 endinit";
    let output = run(
        &[("m.pm", model)],
        &["pctl", "m.pm", "--json", "P=? [F s=2]", "T=? [F s>1]", "P>0.3 [F s=2]"],
    )
    .json();
    let results = &output["results"];
    assert_eq!((&results[0]["value"], &results[0]["range"]), (&json!(null), &json!([0.25, 0.5])));
    assert_eq!((&results[1]["value"], &results[2]["value"]), (&json!(1.0), &json!(false)));
}

#[test]
fn each_outcome_has_its_status_and_json() {
    for (arguments, status, code) in [
        (&["P>0.5 [F s=1]"][..], 0, None),
        (&["P=? [F t=1]"], 1, Some("unknown-name")),
        (&["P=? [F s=1]", "--const", "q=1"], 1, Some("bad-setting")),
        (&["P=? [F s=1]", "--precision", "zero"], 2, Some("usage")),
        (&[], 2, Some("usage")),
        (&["P=? [F s=1]", "--max-states", "2"], 3, Some("state-limit")),
        (&["P=? [F s=1]", "--time-limit", "0"], 3, Some("time-limit")),
        (&["P>0.5 [F s=1]", "--assert"], 4, None),
        (&["P<0.5 [F s=1]", "P=? [F s=0]", "--assert"], 0, None),
        (&["P=? [F s=1] * sqrt(2)^2 >= 1/3", "--assert"], 4, Some("undecided")),
    ] {
        let result = pctl(&[arguments, &["--json"]].concat());
        assert_eq!(
            (result.status, result.json()["diagnostics"][0]["code"].as_str()),
            (status, code),
            "{arguments:?}"
        );
        assert_eq!(pctl(arguments).status, status, "{arguments:?}");
    }
}

#[test]
fn a_diagnostic_gives_its_place_from_one() {
    let output = run(
        &[("m.saml", "// größer\r\nmodule m /* ü */ x : bool; y -> true; endmodule")],
        &["check", "m.saml", "--json"],
    )
    .json();
    let diagnostic = &output["diagnostics"][0];
    assert_eq!(
        json!([
            diagnostic["severity"],
            diagnostic["file"],
            diagnostic["line"],
            diagnostic["column"]
        ]),
        json!(["error", "m.saml", 2, 28])
    );
}

#[test]
fn an_error_in_one_property_does_not_lose_the_others() {
    let result = pctl(&["1/P=? [F false]", "P=? [X s>0]", "--json"]);
    assert_eq!(result.status, 1);
    assert_eq!(
        json!([result.json()["results"][0]["value"], result.json()["results"][1]["value"]]),
        json!([null, 1.0])
    );
}

#[test]
fn the_time_limit_ends_endless_exploration() {
    let result = run(
        &[("m.pm", "dtmc module m x : int; [] true -> (x'=x+1); endmodule")],
        &["check", "m.pm", "--time-limit", "100ms"],
    );
    assert_eq!(result.status, 3, "{}", result.stderr);
}

#[test]
fn settings_before_and_after_the_command_both_count() {
    let model = "const int a; const int b; module m endmodule";
    let result = run(
        &[("m.prism", model)],
        &["--const", "a=2", "--json", "pctl", "m.prism", "a*b", "--const", "b=3"],
    );
    assert_eq!(result.json()["results"][0]["value"], 6);
}
