//! Inputs that are huge, or built to explode.

use crate::support::{exact, run, saml};

const MODULE: &str = "module m x : [0..1]; true -> true; endmodule\n";
const ENDLESS: &str = "module m x : [0..1000000000]; y : [0..1000000000]; true -> 0.5:(x'=x+1) + \
 0.5:(y'=y+1); endmodule";

fn repeated(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect()
}

#[test]
fn past_each_limit_comes_a_refusal() {
    let templates = |count: usize, body: fn(usize) -> String| {
        format!(
            "template t0() formula f := 1; endtemplate {} instance top := t{count}();",
            repeated(count, |n| format!("template t{}() {} endtemplate\n", n + 1, body(n)))
        )
    };
    for (text, reason) in [
        (format!("formula f := {}true;", "!".repeat(300_000)), "5000 levels"),
        (
            format!("formula f := {}true{};", "P>0 [F ".repeat(20_000), "]".repeat(20_000)),
            "5000 levels",
        ),
        (
            format!(
                "formula f0 := x;{}",
                repeated(6000, |n| format!("formula f{} := -f{n};\n", n + 1))
            ),
            "5000 levels",
        ),
        (templates(100, |n| format!("instance a := t{n}();")), "nested more than 64 deep"),
        (
            templates(40, |n| format!("instance a := t{n}(); instance b := t{n}();")),
            "more than 100000 instances",
        ),
        (
            format!(
                "template t() /*{}*/ endtemplate {}",
                " ".repeat(1 << 20),
                repeated(70, |n| format!("instance i{n} := t();"))
            ),
            "64 MiB",
        ),
        (
            "template t() ".repeat(100_000) + &"endtemplate ".repeat(100_000),
            "cannot stand in a template",
        ),
        (repeated(1000, |n| format!("formula f{n} := unknown;\n")), "900 more errors"),
    ] {
        let result = run(&[("m.saml", &format!("{MODULE}{text}"))], &["check", "m.saml"]);
        assert!(
            result.status == 1 && result.stderr.contains(reason),
            "{reason}: {:.500}",
            result.stderr
        );
    }
}

#[test]
fn imports_have_a_greatest_depth() {
    let files: Vec<(String, String)> =
        (0..70).map(|n| (format!("{n}.saml"), format!("import \"{}.saml\";", n + 1))).collect();
    let files: Vec<(&str, &str)> =
        files.iter().map(|(name, text)| (name.as_str(), text.as_str())).collect();
    assert!(run(&files, &["check", "0.saml"]).stderr.contains("more than 64 files deep"));
}

#[test]
fn a_file_has_a_greatest_size() {
    let folder = tempfile::tempdir().unwrap();
    std::fs::File::create(folder.path().join("m.saml")).unwrap().set_len(1 << 30).unwrap();
    assert!(
        crate::support::run_in(folder.path(), &["check", "m.saml"])
            .stderr
            .contains("limit of 256 MiB")
    );
}

#[test]
fn a_hundred_thousand_commands_or_terms_are_no_problem() {
    let commands = repeated(100_000, |n| format!("x = {n} -> (x'={});\n", n + 1));
    assert_eq!(
        exact(
            &saml(&format!("module m x : [0..100000]; {commands} else -> true; endmodule")),
            "T=? [F x=100000]"
        ),
        "100000"
    );
    assert_eq!(
        exact(
            &saml(&format!("{MODULE}formula f := x{};", repeated(100_000, |n| format!(" + {n}")))),
            "f"
        ),
        "4999950000"
    );
}

#[test]
fn a_question_about_few_of_very_many_modes_is_answered() {
    let modes = repeated(60, |n| {
        format!(
            "pd_transient_failure_module f{n} demand := true; failure_probability := \
             0.1; endpd_transient_failure_module\n"
        )
    });
    assert_eq!(exact(&saml(&modes), "P=? [X f3 & f7]"), "1/100");
}

#[test]
#[cfg(target_os = "linux")]
fn outgrowing_the_memory_ends_with_status_3_and_advice() {
    let result = run(&[("m.saml", ENDLESS)], &["check", "m.saml", "--max-memory", "100MB"]);
    assert!(
        result.status == 3
            && result.stderr.contains("more than 100 MB")
            && result.stderr.contains("samlc simulate"),
        "{}",
        result.stderr
    );

    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m.saml"), ENDLESS).unwrap();
    let script = "ulimit -v 900000; exec \"$0\" check m.saml --threads 1 --json";
    let done = std::process::Command::new("sh")
        .current_dir(folder.path())
        .args(["-c", script, env!("CARGO_BIN_EXE_samlc")])
        .output()
        .unwrap();
    let said: serde_json::Value = serde_json::from_slice(&done.stdout).unwrap();
    assert_eq!(
        (done.status.code(), said["diagnostics"][0]["code"].as_str()),
        (Some(3), Some("memory-limit"))
    );
}

#[test]
fn the_readers_heed_a_limit() {
    let options = samlc::Options::new().time_limit(std::time::Duration::ZERO);
    let no_files = |_: &std::path::Path| Err(std::io::ErrorKind::NotFound.into());
    let lists =
        "count(count(count(true for k : 1..100) > 0 for j : 1..100) > 0 for i : 1..100) > 0";
    let cycle = repeated(300, |index| {
        format!("e{index} lambda=1; d{index} fdep e{index} e{};", (index + 1) % 300)
    });
    let texts = [
        ("m.saml", format!("{MODULE} formula f := {lists};")),
        ("t.dft", format!("toplevel top; top and e0 e1; {cycle}")),
        ("m.jani", crate::support::read("examples/parcel.jani")),
    ];
    for (name, text) in texts {
        let error = samlc::Model::parse_within(name, &text, &no_files, &options).unwrap_err();
        assert!(error.to_string().contains("time limit"), "{name}: {error}");
    }
    let error = saml(MODULE).query(&format!("P=? [F {lists}]"), &options).unwrap_err();
    assert!(error.to_string().contains("time limit"), "{error}");
}
