//! Journals and the evaluator protocol: a search that is broken off or done elsewhere ends the
//! same.

use crate::designs::PUMPS;
use crate::support::{Run, read, run_in};
use serde_json::json;
use std::process::{Command, Stdio};

const SAMLC: &str = env!("CARGO_BIN_EXE_samlc");
const SEARCH: [&str; 7] =
    ["optimize", "m.saml", "--json", "--evaluations", "100", "--population", "8"];

struct Folder(tempfile::TempDir);

impl Folder {
    fn with(model: &str) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        folder.write("m.saml", model);
        folder
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.0.path().join(name), text).unwrap();
    }

    fn journal(&self) -> String {
        std::fs::read_to_string(self.0.path().join("log")).unwrap_or_default()
    }

    fn search(&self, flags: &[&str]) -> Run {
        run_in(self.0.path(), &[&SEARCH, flags].concat())
    }
}

#[test]
fn a_journal_cut_anywhere_resumes_to_the_same_result() {
    let folder = Folder::with(&read("examples/crossing-designs.saml"));
    let unbroken = folder.search(&["--threads", "1"]);
    assert_eq!(
        (unbroken.status, &folder.search(&["--journal", "log"]).stdout),
        (0, &unbroken.stdout)
    );
    let whole = folder.journal();
    for length in
        [0, 20, whole.find('\n').unwrap() + 1, whole.len() / 3, whole.len() - 1, whole.len()]
    {
        folder.write("log", &whole[..length]);
        assert_eq!(folder.search(&["--journal", "log"]).stdout, unbroken.stdout, "cut at {length}");
        assert_eq!(folder.journal().lines().count(), 101, "cut at {length}");
    }
}

#[cfg(unix)]
#[test]
fn a_killed_run_keeps_what_it_had_evaluated() {
    let folder = Folder::with(&read("examples/crossing-designs.saml"));
    // This passes on the job and 30 requests, and then leaves the search waiting.
    let stalling = format!(
        "{{ n=0; while read -r line; do n=$((n+1)); [ $n -le 31 ] && printf '%s\\n' \"$line\"; done; }} | '{SAMLC}' evaluate"
    );
    let mut command = Command::new(SAMLC);
    command.current_dir(folder.0.path()).args(SEARCH).args([
        "--journal",
        "log",
        "--evaluator",
        &stalling,
        "--time-limit",
        "60",
    ]);
    let mut child = command.stdout(Stdio::null()).spawn().unwrap();
    while folder.journal().matches('\n').count() < 31 && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert!(folder.search(&["--journal", "log"]).stdout.contains("in use by another run"));
    child.kill().unwrap();
    child.wait().unwrap();
    let kept = folder.journal();
    assert_eq!(kept.lines().count(), 31);
    assert_eq!(folder.search(&["--journal", "log"]).stdout, folder.search(&[]).stdout);
    assert!(folder.journal().starts_with(&kept) && folder.journal().lines().count() == 101);
}

#[test]
fn a_foreign_or_damaged_journal_is_refused_and_left_alone() {
    let folder = Folder::with(PUMPS);
    folder.search(&["--journal", "log"]);
    let whole = folder.journal();
    let refuses = |journal: &str, flags: &[&str], reason: &str| {
        folder.write("log", journal);
        let result = folder.search(&[&["--journal", "log"], flags].concat());
        assert!(result.status == 1 && result.stdout.contains(reason), "{}", result.stdout);
        assert_eq!(folder.journal(), journal);
    };
    refuses("my notes", &[], "is not a journal");
    refuses(&whole.replacen("outcome", "out", 1), &[], "damaged in line 2");
    refuses(&whole.replace("journal\":1", "journal\":2"), &[], "needs a later samlc");
    refuses(&whole, &["--require", "cost < 5"], "another model");
    folder.write("m.saml", &PUMPS.replace("2.5", "2.6"));
    refuses(&whole, &[], "another model");
}

/// Its value is made up, so that only the journal can have given it.
#[test]
fn a_journal_of_format_1_still_opens() {
    let folder = Folder::with("param constant int x : [1..2]; module m endmodule minimize a := x;");
    let entry = r#"{"design":{"x":2},"outcome":{"status":"feasible","values":[{"value":-5.0,"lower":"-inf","upper":-4.0}]}}"#;
    folder.write("log", &format!("{{\"samlc_journal\":1,\"fingerprint\":\"73c61930cda6422d4a6ad62c861ec56cdc4700c7445d3227d8bcc802fbc7e226\"}}\n{entry}\n"));
    assert_eq!(
        folder.search(&["--journal", "log"]).json()["front"][0]["objectives"],
        json!({"a": -5.0})
    );
}

#[cfg(unix)]
#[test]
fn an_evaluator_needs_nothing_but_the_job() {
    let folder = Folder::with(
        "constant double u ~ EMPIRICAL(\"u.csv\"); constant double p; param constant int n : [1..3];
         module m s : bool; true -> p:(s'=true) + 1-p:true; endmodule
         minimize a := percentile(50, n*u); maximize b := lower_bound(0.9, P=? [F<=n s]);",
    );
    folder.write("u.csv", "1\n2\n7\n");
    folder.write("p.csv", "p,30,70\n");
    let local = folder.search(&["--observations", "p.csv"]).json();
    let remote = folder
        .search(&["--observations", "p.csv", "--evaluator", &format!("cd / && '{SAMLC}' evaluate")])
        .json();
    assert_eq!(local["front"][2]["objectives"]["a"], 6.0, "{local}");
    assert_eq!(remote["front"], local["front"]);
}

#[test]
fn an_evaluator_gets_the_settings() {
    let folder = Folder::with(
        "param constant int n : [1..2]; module m s : bool; true -> 0.5:(s'=true) + 0.5:true; endmodule
         minimize a := S=? [s] + n;",
    );
    let remote = ["--evaluator", &format!("'{SAMLC}' evaluate")];
    assert_eq!(folder.search(&remote).json()["front"][0]["objectives"]["a"], 2.0);
    let refused = folder.search(&[&remote[..], &["--engine", "partial"]].concat());
    assert!(refused.stdout.contains("the partial engine cannot answer"), "{}", refused.stdout);
}

#[test]
fn no_other_output_overwrites_a_journal() {
    let folder = Folder::with(PUMPS);
    folder.search(&["--journal", "log"]);
    let whole = folder.journal();
    let clashes: [&[&str]; 3] = [
        &["--journal", "log", "--csv", "log"],
        &["--journal", "log", "--report", "./log"],
        &["--csv", "log"],
    ];
    for flags in clashes {
        assert_ne!(folder.search(flags).status, 0, "{flags:?}");
        assert_eq!(folder.journal(), whole, "{flags:?}");
    }
}

#[test]
fn a_journal_of_the_nominal_model_does_not_answer_for_the_whole() {
    let folder = tempfile::tempdir().unwrap();
    let model = crate::support::saml("constant double p; failure leak probability p;");
    let options =
        samlc::Options::new().constant("p", "{0.1,0.2}").journal(folder.path().join("log"));
    model.sweep(&["P=? [F leak]"], &options.clone().nominal()).unwrap();
    let error = model.sweep(&["P=? [F leak]"], &options).unwrap_err();
    assert!(error.to_string().contains("the journal of another model"), "{error}");
}
