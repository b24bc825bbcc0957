//! `samlc fmt`. A unit test beside the formatter runs it over every model at hand.

use crate::support::{repository, run, run_in};

fn formatted(name: &str, text: &str) -> String {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), text).unwrap();
    let result = run_in(folder.path(), &["fmt", name]);
    assert_eq!(result.status, 0, "{}", result.stderr);
    assert_eq!(run_in(folder.path(), &["fmt", "--check", name]).status, 0);
    std::fs::read_to_string(folder.path().join(name)).unwrap()
}

#[test]
fn saml_is_laid_out_with_its_comments() {
    let messy = "\n\n// top\nconstant double p:=0.1; // a\nconstant int speed:=-2;// b\n\n\n\n\
     template t( bool [] xs )module m x:[0 .. 3]init 0;\n\n/* own */\nx<3&!(x=-1)->choice(1 - \
     p:( x ' =min(x+1,3))+p : true)+\nchoice(weighted(x>1?1:2:true));else->/* in */true;\n// \
     last\n\nendmodule endtemplate";
    let tidy = "// top\nconstant double p := 0.1;  // a\nconstant int speed := -2;  // b\n\n\
     template t(bool[] xs)\n  module m\n    x : [0..3] init 0;\n\n    /* own */\n    x < 3 & \
     !(x = -1) -> choice (1-p:(x'=min(x + 1, 3)) + p:true) +\n        choice (weighted (x > 1 ? \
     1 : 2:true));\n    else -> /* in */ true;\n    // last\n  endmodule\nendtemplate\n";
    assert_eq!(formatted("m.saml", messy), tidy);
}

#[test]
fn prism_and_properties_are_laid_out() {
    let messy = "dtmc module a x:bool;[go]!x->(x'=true);endmodule module b=a[x = y,go = \
     run]endmodule rewards\"r\"[go]true:1;endrewards init!x endinit system a |[go]| b endsystem";
    let tidy = "dtmc\nmodule a\n  x : bool;\n  [go] !x -> (x'=true);\nendmodule\nmodule b = a \
     [x=y, go=run] endmodule\nrewards \"r\"\n  [go] true : 1;\nendrewards\ninit !x endinit\n\
     system a |[go]| b endsystem\n";
    assert_eq!(formatted("m.prism", messy), tidy);
    let properties = "\"a\" : R { \"r\" } max = ?[ C <= 2*T ] // why\nP >= 0.5[ a U [1,2] b{x}{max} \
     ];filter(min,P=?[F <= 2 h x],true)";
    assert_eq!(
        formatted("m.props", properties),
        "\"a\": R{\"r\"}max=? [C<=2*T]  // why\nP>=0.5 [a U[1, 2] b {x}{max}];\n\
         filter(min, P=? [F<=2 h x], true)\n"
    );
}

#[test]
fn a_file_keeps_its_encoding_and_line_endings() {
    let utf16 = |text: &str| {
        [0xFEFF]
            .into_iter()
            .chain(text.encode_utf16())
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let latin = |text: &str| text.chars().map(|character| character as u8).collect::<Vec<_>>();
    for encode in [&utf16 as &dyn Fn(&str) -> Vec<u8>, &latin] {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("m.saml"), encode("// Größe\r\nformula f:=1;")).unwrap();
        assert_eq!(run_in(folder.path(), &["fmt", "."]).status, 0);
        assert_eq!(
            std::fs::read(folder.path().join("m.saml")).unwrap(),
            encode("// Größe\r\nformula f := 1;\r\n")
        );
    }
}

#[test]
fn a_file_with_a_syntax_error_is_refused_and_the_others_go_on() {
    let result = run(
        &[("a.saml", "formula f:=;"), ("b.saml", "formula f:=1;")],
        &["fmt", "a.saml", "b.saml", "--json"],
    );
    assert_eq!((result.status, &result.json()["changed"]), (1, &serde_json::json!(["b.saml"])));
}

#[test]
fn our_own_models_are_formatted() {
    let result = run_in(repository(), &["fmt", "--check", "examples", "stdlib"]);
    assert_eq!(result.status, 0, "{}", result.stderr);
}
