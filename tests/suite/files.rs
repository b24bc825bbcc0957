//! Files as people save them, and output that arrives whole.

use crate::support::{read, run, run_in};
use std::process::{Command, Stdio};

#[test]
fn every_encoding_gives_the_clean_result() {
    let model = format!("// Größe ±1\n{}", read("examples/retry.prism"));
    let properties = read("examples/retry.props");
    let marked = |text: &str| format!("\u{feff}{text}");
    type Encoder<'a> = &'a dyn Fn(&str) -> Vec<u8>;
    let encodings: [Encoder; 8] = [
        &|text| marked(text).into(),
        &|text| marked(text).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        &|text| marked(text).encode_utf16().flat_map(u16::to_be_bytes).collect(),
        &|text| text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        &|text| text.chars().map(|character| character as u8).collect(),
        &|text| text.replace('\n', "\r\n").into(),
        &|text| text.replace('\n', "\r").into(),
        &|text| text.trim_end().into(),
    ];
    for encode in encodings {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("m.prism"), encode(&model)).unwrap();
        std::fs::write(folder.path().join("m.props"), encode(&properties)).unwrap();
        let found =
            run_in(folder.path(), &["pctl", "m.prism", "--props", "m.props", "--exact", "--json"])
                .json();
        assert_eq!(found["results"][0]["exact"], "27/1000", "{found}");
    }
}

#[test]
fn pasted_characters_get_their_fix() {
    for (pasted, ours, fix) in [
        ("’", "'", "write `'`"),
        ("≤", "<=", "write `<=`"),
        ("−", "-1", "write `-`"),
        ("→", "->", "write `->`"),
        ("\u{a0}", " ", "an ordinary space"),
    ] {
        let model = "module m x : [-1..1]; x <= 1 -> (x'=0); endmodule".replacen(
            ours,
            &format!("{pasted}{}", ours.trim_matches(|c: char| !c.is_ascii_digit())),
            1,
        );
        let errors =
            run(&[("m.saml", &model)], &["check", "m.saml", "--json"]).json()["diagnostics"].take();
        assert!(
            errors.as_array().unwrap().len() == 1
                && errors[0]["notes"][0].as_str().unwrap().contains(fix),
            "{errors}"
        );
    }
}

fn mean_of(samples: &str) -> serde_json::Value {
    let model =
        "constant double t ~ EMPIRICAL(\"t.csv\"); module m x : bool; true -> true; endmodule";
    run(&[("m.saml", model), ("t.csv", samples)], &["pctl", "m.saml", "t", "--exact", "--json"])
        .json()
}

#[test]
fn samples_are_read_as_spreadsheets_save_them() {
    for samples in [
        "0.25\n1.125",
        "Tests of 2024\r\n\r\nseconds;\r\n0,25;\r\n;\r\n1,125;\r\n",
        "\u{feff}t1\n\"0,25\"\n\"1,125\"\n",
        "# Run 2\n2.5e-1\n1.125\n",
    ] {
        assert_eq!(mean_of(samples)["results"][0]["exact"], "11/16", "{samples}");
    }
}

#[test]
fn a_doubtful_sample_is_refused_with_its_cause() {
    for (samples, cause) in [
        ("seconds\nNaN\n1\n", "`NaN` is not a number"),
        ("seconds\nabout 0.25\n1\n", "`about 0.25` is not a number"),
        ("#DIV/0!\n1\n", "is not a number"),
        ("1\nn/a\n", "`n/a` is not a number"),
        ("900\n1,250\n", "thousands or decimals"),
        ("run,seconds\n1,5\n2,7\n", "several columns"),
    ] {
        let found = mean_of(samples);
        assert!(found["diagnostics"][0]["message"].as_str().unwrap().contains(cause), "{found}");
    }
}

#[test]
#[cfg(unix)]
fn an_output_file_is_replaced_whole_and_an_input_never() {
    use std::os::unix::fs::PermissionsExt;
    let folder = tempfile::tempdir().unwrap();
    let path = |name: &str| folder.path().join(name);
    std::fs::write(path("m.saml"), read("examples/voter.saml")).unwrap();
    std::fs::write(path("out"), "old").unwrap();
    std::fs::set_permissions(path("out"), PermissionsExt::from_mode(0o600)).unwrap();
    let reader = std::fs::File::open(path("out")).unwrap();
    assert_eq!(run_in(folder.path(), &["export", "m.saml", "-o", "out"]).status, 0);
    // Whoever had the old file open still reads all of it.
    assert_eq!(std::io::read_to_string(reader).unwrap(), "old");
    assert!(std::fs::read_to_string(path("out")).unwrap().contains("endmodule"));
    assert_eq!(
        (
            path("out").metadata().unwrap().permissions().mode() & 0o777,
            std::fs::read_dir(folder.path()).unwrap().count()
        ),
        (0o600, 2)
    );
    assert_eq!(
        run_in(folder.path(), &["dcca", "m.saml", "hazard", "--report", "m.saml"]).status,
        2
    );
    assert_eq!(std::fs::read_to_string(path("m.saml")).unwrap(), read("examples/voter.saml"));
}

#[test]
fn a_closed_pipe_is_no_failure() {
    for arguments in [
        &["export", "examples/voter.saml", "--to", "dot"][..],
        &["completions", "zsh"],
        &["--help"],
    ] {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let mut command = Command::new(env!("CARGO_BIN_EXE_samlc"));
        let done = command
            .current_dir(crate::support::repository())
            .args(arguments)
            .stdout(writer)
            .stderr(Stdio::piped())
            .output()
            .unwrap();
        assert_eq!((done.status.code(), done.stderr), (Some(0), Vec::new()));
    }
}
