//! `samlc export`. `tests/peers/test_export.py` has other tools read the results.

use crate::support::{assert_near, exact, prism, read, run, run_in};
use samlc::Options;

const MODEL: &str = "param constant int top : [1..3];
module m min : {low, high}; x : [0..top];
  x < top -> choice (weighted (1:(x'=x+1) + 2:(min'=high))) + choice (true);
  else -> true;
endmodule
label \"at the top\" := x = top;";

fn export(model: &str, flags: &[&str]) -> String {
    let result = run(&[("m.saml", model)], &[&["export", "m.saml"], flags].concat());
    assert_eq!(result.status, 0, "{}", result.stderr);
    result.stdout
}

#[test]
fn the_prism_export_keeps_values_and_says_what_it_renames() {
    let text = export(MODEL, &["--const", "top=2"]);
    assert!(
        text.contains("// min is called min_ here.") && text.contains("label \"at_the_top\""),
        "{text}"
    );
    assert_eq!(exact(&prism(&text), "Pmax=? [min_=low U \"at_the_top\"]"), "1/9");
}

#[test]
fn open_constants_stay_open_and_nominal_removes_the_modes() {
    let open = read("examples/voter.saml").replace("channel_rate := 1e-4", "channel_rate");
    let both = (-0.1_f64).exp_m1().powi(2);
    assert_near(
        &prism(&export(&open, &[])),
        "P=? [F<=10 channel_a & channel_b]",
        &Options::new().constant("channel_rate", 0.01),
        both,
    );
    assert_eq!(exact(&prism(&export(&open, &["--nominal"])), "P=? [F hazard]"), "0");
}

#[test]
fn explicit_files_list_states_transitions_and_labels() {
    let folder = tempfile::tempdir().unwrap();
    let model = "mdp module m s : [1..3]; b : bool; [a] s=1 -> 0.25:(s'=2) + \
     0.75:(s'=3)&(b'=true); [] s<3 -> true; endmodule label \"end\" = s=3;";
    std::fs::write(folder.path().join("m.prism"), model).unwrap();
    assert_eq!(run_in(folder.path(), &["export", "m.prism", "-o", "out.tra"]).status, 0);
    let written = ["sta", "tra", "lab"].map(|part| {
        std::fs::read_to_string(folder.path().join("out").with_extension(part)).unwrap()
    });
    assert_eq!(written[0], "(s,b)\n0:(1,false)\n1:(2,false)\n2:(3,true)\n");
    assert_eq!(written[1], "3 4 5\n0 0 1 0.25 a\n0 0 2 0.75 a\n0 1 0 1\n1 0 1 1\n2 0 2 1\n");
    assert_eq!(written[2], "0=\"init\" 1=\"deadlock\" 2=\"end\"\n0: 0\n2: 1 2\n");
    assert_eq!(run_in(folder.path(), &["export", "m.prism", "-o", "./m.prism"]).status, 2);
    assert_eq!(std::fs::read_to_string(folder.path().join("m.prism")).unwrap(), model);
}

#[test]
fn the_drawing_and_the_nusmv_model_are_as_shown() {
    let model = MODEL.replace("at the top", "a\\b <c>");
    insta::with_settings!({omit_expression => true, prepend_module_to_snapshot => false}, {
        insta::assert_snapshot!("exports", ["dot", "nusmv"].map(|format| export(&model, &["--const", "top=1", "--to", format])).join("\n"));
    });
}

#[test]
fn explicit_files_name_the_types_that_prism_cannot_guess() {
    let transitions = |model: &str| {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("m.prism"), model).unwrap();
        assert_eq!(run_in(folder.path(), &["export", "m.prism", "-o", "out.tra"]).status, 0);
        std::fs::read_to_string(folder.path().join("out.tra")).unwrap()
    };
    assert_eq!(
        transitions("ctmc module m s : bool; [] true -> 2:(s'=!s); endmodule"),
        "# Transitions (CTMC)\n2 2\n0 1 2\n1 0 2\n"
    );
    let late = "module m s : bool; [] !s -> (s'=true); [] s -> [0.1,0.5]:(s'=false) + \
     [0.2,0.9]:true + [0.3,0.9]:true; endmodule";
    assert_eq!(
        transitions(&format!("dtmc {late}")),
        "# Transitions (IDTMC)\n2 3\n0 1 [1,1]\n1 0 [0.1,0.5]\n1 1 [0.5,1]\n"
    );
    assert!(
        transitions(&format!("mdp {late}"))
            .starts_with("# Transitions (IMDP)\n2 2 3\n0 0 1 [1,1]\n")
    );
}

#[test]
fn the_prism_export_has_no_integer_beyond_32_bits() {
    let model = "constant int big := 5000000000; constant double p := 167/12000000000;
        module m x : [0..100000] init 100000; y : [0..9];
          x * x > big -> p:(x'=0) & (y'=x * x - 2 * big + 3) + 1-p:(x'=0); else -> true;
        endmodule";
    let text = export(model, &[]);
    let numbers = text
        .split(|c: char| !c.is_ascii_digit() && c != '.')
        .filter_map(|word| word.parse::<i64>().ok());
    assert!(numbers.max() <= Some(i32::MAX.into()) && text.contains("(1.0 * x) * x"), "{text}");
    assert_eq!(exact(&prism(&text), "P=? [F y=3]"), "167/12000000000");
    for model in [
        "module m x : [0..5000000000]; true -> true; endmodule",
        "module m x : bool; true -> 1e-400:(x'=true) + 1-1e-400:true; endmodule",
    ] {
        let refused = run(&[("m.saml", model)], &["export", "m.saml"]);
        assert!(
            refused.status == 1 && refused.stderr.contains("no equivalent"),
            "{}",
            refused.stderr
        );
    }
}

#[test]
fn what_prism_refuses_is_exported_as_an_equivalent() {
    let text = export(
        "module m k : {only}; minmax : bool; Pmaxmin : [3..3]; true -> (minmax'=true); endmodule",
        &[],
    );
    for part in ["k : [0..1] init only", "minmax_ : bool", "Pmaxmin_ : [3..4] init 3"] {
        assert!(text.contains(part), "{text}");
    }
    let shared = "dtmc global g : [0..2]; global h : [0..1];
        module a x : [0..0]; [u] g=0 -> 0.5:(g'=1) + 0.5:(g'=2); [v] g=1 -> (h'=1); endmodule
        module b y : bool; [v] g=1 -> 0.25:(g'=2) & (y'=true) + 0.75:(g'=2); [] g=2 -> (h'=0); \
     endmodule
        init g=0 & h=0 & !y endinit";
    let text = run(&[("m.prism", shared)], &["export", "m.prism"]).stdout;
    assert!(
        !text.contains("global g")
            && !text.contains("global h")
            && text.matches("endmodule").count() == 1,
        "{text}"
    );
    assert_eq!(exact(&prism(&text), "P=? [F y & h=1]"), "1/8");
    assert_eq!(exact(&prism(&text), "filter(count, \"init\")"), "1");
}
