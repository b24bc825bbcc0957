//! JANI, in and out. `tests/peers/test_export.py` has Storm read the exports.

use crate::support::{Run, assert_exact, exact, parse, prism, read, run};
use rand::prelude::*;
use serde_json::{Value, json};

fn pctl(text: &str, flags: &[&str]) -> Run {
    run(&[("m.jani", text)], &[&["pctl", "m.jani", "--json"], flags].concat())
}

fn values(result: &Run) -> Vec<f64> {
    assert_eq!(result.status, 0, "{}", result.stdout);
    let results = result.json()["results"].as_array().unwrap().clone();
    results.iter().map(|result| (result["value"].as_f64().unwrap() * 1e5).round() / 1e5).collect()
}

#[test]
fn the_properties_of_the_file_are_answered_or_picked() {
    let text = read("examples/parcel.jani");
    // 1 - 0.4³, 1 - 0.4², and 4 (1 + 0.4 + 0.4²).
    assert_eq!(values(&pctl(&text, &[])), [0.936, 0.84, 6.24]);
    assert_eq!(values(&pctl(&text, &["--prop", "price", "--prop", "success"])), [6.24, 0.936]);
    assert_eq!(values(&pctl(&text, &["Pmin=? [F<=1 delivered]"])), [0.6]);
    let misspelt = pctl(&text, &["--prop", "prize"]);
    assert!(misspelt.status != 0 && misspelt.stdout.contains("price"), "{}", misspelt.stdout);
}

#[test]
fn a_property_file_is_picked_from_by_name_or_number() {
    let model = "dtmc module m x : [0..2]; [] x=0 -> 0.25:(x'=1) + 0.75:(x'=2); endmodule";
    let files = [("m.pm", model), ("m.props", "\"one\": P=? [F x=1];\nP=? [F x=2];")];
    for (name, expected) in [("one", 0.25), ("2", 0.75)] {
        let result = run(&files, &["pctl", "m.pm", "--props", "m.props", "--prop", name, "--json"]);
        assert_eq!(values(&result), [expected]);
    }
}

/// One automaton takes one step with these assignments.
fn one_step(variables: Value, assignments: Value) -> Value {
    json!({
        "jani-version": 1, "name": "m", "type": "dtmc", "variables": variables,
        "automata": [{
            "name": "a", "locations": [{"name": "before"}, {"name": "after"}],
            "initial-locations": ["before"],
            "edges": [{"location": "before",
                "destinations": [{"location": "after", "assignments": assignments}]}],
        }],
        "system": {"elements": [{"automaton": "a"}]},
    })
}

fn digit() -> Value {
    json!({"kind": "bounded", "base": "int", "lower-bound": 0, "upper-bound": 9})
}

#[test]
fn a_later_index_sees_the_earlier_assignments() {
    let variables = json!(
        ["x", "y", "z"].map(|name| json!({"name": name, "type": digit(), "initial-value": 1}))
    );
    let assignments = json!([{"ref": "z", "value": "x", "index": 1}, {"ref": "x", "value": 5}, {"ref": "y", "value": "x"}]);
    let model = parse("m.jani", &one_step(variables, assignments).to_string());
    assert_exact(&model, &[("P=? [X x=5 & y=1 & z=5]", "1")]);
}

#[test]
fn arrays_and_functions_are_written_out() {
    let element = |index: Value| json!({"op": "aa", "exp": "row", "index": index});
    let variables = json!([
        {"name": "row", "type": {"kind": "array", "base": digit()},
            "initial-value": {"op": "ac", "var": "i", "length": 3, "exp": {"op": "*", "left": "i", "right": 2}}},
        {"name": "at", "type": digit(), "initial-value": 2},
        {"name": "seen", "type": digit(), "initial-value": 0},
    ]);
    let call = json!({"op": "call", "function": "next", "args": [element(json!(2))]});
    let assignments = json!([
        {"ref": element(json!("at")), "value": 7},
        {"ref": "seen", "value": call, "index": 1},
    ]);
    let mut model = one_step(variables, assignments);
    model["functions"] = json!([{"name": "next", "type": "int",
        "parameters": [{"name": "n", "type": "int"}], "body": {"op": "+", "left": "n", "right": 1}}]);
    assert_exact(&parse("m.jani", &model.to_string()), &[("P=? [X seen=8]", "1")]);
}

#[test]
fn an_export_reads_back_with_the_same_values() {
    let text = "mdp global g : [0..2];
        module a x : [0..2]; [go] x<2 -> 1/3:(x'=x+1) + 2/3:true; [] g<2 -> 0.5:(g'=g+1) + 0.5:(x'=0); endmodule
        module b = a [x=y] endmodule
        label \"top\" = x=2 & y=1; rewards \"r\" [go] true : 1 + g; x=1 : 0.5; endrewards";
    let exported = run(&[("m.nm", text)], &["export", "m.nm", "--to", "jani"]).stdout;
    let (before, after) = (prism(text), parse("m.jani", &exported));
    for property in ["Pmax=? [F<=5 \"top\"]", "Pmin=? [F<=5 g=2 | x=2]", "R{\"r\"}max=? [C<=4]"] {
        assert_eq!(exact(&after, property), exact(&before, property), "{property}");
    }
}

#[test]
fn a_damaged_file_is_accepted_or_refused_with_a_place() {
    let text = read("examples/parcel.jani");
    let pieces: Vec<&str> = text.split_inclusive([':', ',', '[', '{']).collect();
    let rng = &mut StdRng::seed_from_u64(1);
    let strange = ["-1,", "1e400,", "0.5,", "null,", "[],", "{},", "true,", "\"cost\",", "\"é\","];
    for _ in 0..3000 {
        let mut changed = pieces.clone();
        let at = rng.random_range(0..changed.len());
        changed[at] =
            if rng.random() { pieces.choose(rng).unwrap() } else { strange.choose(rng).unwrap() };
        let damaged = changed.concat();
        match samlc::Model::parse("m.jani", &damaged) {
            Ok(model) => _ = model.check(&samlc::Options::new().threads(1).max_states(100)),
            Err(error) => assert!(
                error.diagnostics().iter().all(|error| error.position().is_some()),
                "{error}\n{damaged}"
            ),
        }
    }
}
