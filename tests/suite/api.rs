//! Every analysis through the Rust API, with files, progress and cancellation.

use crate::support::{assert_encloses, exact, prism, saml};
use samlc::{Format, Model, Options};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

const COIN: &str =
    "module coin heads : bool init false; true -> p:(heads'=true) + 1-p:(heads'=false); endmodule";

fn coin(declaration: &str) -> Model {
    saml(&format!("{declaration}\n{COIN}"))
}

fn holds((lower, upper): (f64, f64), value: f64) -> bool {
    lower <= value && value <= upper
}

#[test]
fn formula() {
    let formula = coin("constant double p;").formula("P=? [F<=2 heads]", &Options::new()).unwrap();
    assert_eq!(formula.parameters(), ["p"]);
    assert_encloses(&formula.at(&[("p", 0.1)]).unwrap(), "19/100", 1e-6, "");
}

#[test]
fn simulation_and_export() {
    let model = coin("constant double p := 0.25;");
    let estimate = model.simulate("P=? [X heads]", 10_000, &Options::new().level(0.9999)).unwrap();
    assert!(holds(estimate.interval(), 0.25) && !holds(estimate.interval(), 0.3));
    let files = model.export(Format::Prism, &Options::new()).unwrap();
    assert_eq!(exact(&prism(&files[0].1), "P=? [F<=2 heads]"), "7/16");
}

#[test]
fn uncertainty() {
    let model = coin("constant double p ~ uniform(0.2, 0.4);");
    let spread = model
        .uncertainty("P=? [X heads]", &[50.0], Some(2000), &Options::new().level(0.9999))
        .unwrap();
    assert_eq!(spread.samples().len(), 2000);
    let (_, median) = spread.percentiles().next().unwrap();
    assert!(holds(median, 0.3) && !holds(median, 0.32));
}

#[test]
fn confidence() {
    let model = prism(
        "dtmc param double p = 300 700; module m s : [0..2]; [] s=0 -> p1:(s'=1) + \
         1-p1:(s'=2); [] s>0 -> true; endmodule",
    );
    let interval = model.confidence("P=? [F s=1]", &Options::new()).unwrap().interval();
    // The standard error is 0.0145.
    assert!(holds(interval, 0.275) && holds(interval, 0.325) && !holds(interval, 0.35));
}

#[test]
fn sweep() {
    let table = coin("param constant int n : [1..3]; constant double p := n / 4;")
        .sweep(&["\"h\": P=? [X heads]"], &Options::new())
        .unwrap();
    let values: Vec<f64> =
        table.rows().iter().map(|row| (row.objective("h").unwrap() * 1e6).round()).collect();
    assert_eq!(values, [250_000.0, 500_000.0, 750_000.0]);
}

#[test]
fn critical_sets_and_the_nominal_model() {
    let model = saml(
        "time_step := 1 h; pd_persistent_failure_module a demand := true; \
         failure_probability := 0.5;
 endpd_persistent_failure_module
        pd_persistent_failure_module b demand := true; failure_probability := 0.25;
 endpd_persistent_failure_module formula hazard := a & b;",
    );
    let found = model.critical_sets("hazard", Some("1"), None, &Options::new()).unwrap();
    let sets: Vec<_> = found.sets().map(|(modes, _)| modes.join(" ")).collect();
    assert_eq!(sets, ["a b"]);
    assert!(holds(found.probability().unwrap(), 0.125));
    assert_eq!(
        model.query("A [G !hazard]", &Options::new().nominal()).unwrap().holds(),
        Some(true)
    );
}

#[test]
fn a_loader_provides_the_imports() {
    let text = format!("import \"rates.saml\";\n{COIN}");
    let loader = |path: &Path| match path == Path::new("plant/rates.saml") {
        true => Ok("constant double p := 0.125;".to_owned()),
        false => Err(std::io::ErrorKind::NotFound.into()),
    };
    assert_eq!(
        exact(&Model::parse_with("plant/m.saml", &text, &loader).unwrap(), "P=? [X heads]"),
        "1/8"
    );
    let error = Model::parse_with("other/m.saml", &text, &loader).unwrap_err();
    assert!(error.to_string().contains("rates.saml"), "{error}");
}

#[test]
fn progress_is_reported_and_work_is_cancelled() {
    let endless =
        prism("dtmc module m x : [0..2000000000]; [] x<2000000000 -> (x'=x+1); endmodule");
    let flag = Arc::new(AtomicBool::new(false));
    let options = Options::new().cancelled_by(flag.clone()).on_progress(move |progress| {
        flag.fetch_or(progress.done() > 1000, Ordering::Relaxed);
    });
    let error = endless.query("S=? [x=7]", &options).unwrap_err();
    let text = error.to_string();
    let (said, count) = text.trim_end().rsplit_once(' ').unwrap();
    assert!(count.parse::<u64>().unwrap() > 1000);
    insta::assert_snapshot!("cancelled", said);
}

#[test]
fn a_setting_is_given_by_the_name_of_its_flag() {
    let model = crate::support::saml("failure leak probability 0.25;");
    let options =
        Options::new().setting("explain", true).unwrap().setting("engine", "partial").unwrap();
    let answer = model.query("P=? [F leak]", &options).unwrap();
    assert!(answer.diagnostics()[0].message().contains("the partial engine is used"));
    assert!(Options::new().setting("solver", "levelling").is_ok());
    for (name, value) in [("solver", "guess"), ("explain", "3"), ("speed", "high")] {
        assert!(Options::new().setting(name, value).unwrap_err().contains(name));
    }
}
