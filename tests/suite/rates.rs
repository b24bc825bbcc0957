//! Confidence from failures in an operating time, and the files that hold named outcomes.

use crate::support::run;
use serde_json::{Value, json};

fn confidence(files: &[(&str, &str)], property: &str, flags: &[&str]) -> Value {
    let result = run(files, &[&["confidence", files[0].0, property, "--json"], flags].concat());
    assert_eq!(result.status, 0, "{}\n{}", result.stdout, files[0].1);
    result.json()["results"][0].clone()
}

fn ends(result: &Value) -> [f64; 2] {
    ["lower", "upper"].map(|end| result[end].as_f64().unwrap())
}

/// A file's name and text, with `#` for the failures in 1,000 h; a property; flags; and the
/// property as a function of the rate.
type Way = (&'static str, &'static str, &'static str, &'static [&'static str], fn(f64) -> f64);

const TESTED: &str = "time_step := continuous; param double r = # in 1000 h;
    failure valve rate r per h tested every 50 h;";
const CHAIN: &str = "ctmc param double r = # in 1000;
    module m down : bool; [] !down -> r:(down'=true); [] down -> 0.1:(down'=false); endmodule";
const WAYS: [Way; 5] = [
    ("m.saml", TESTED, "S=? [<=100 valve]", &[], |r| 1.0 + (-50.0 * r).exp_m1() / (50.0 * r)),
    ("m.saml", TESTED, "S=? [<=100 valve]", &["--engine", "explicit"], |r| {
        1.0 + (-50.0 * r).exp_m1() / (50.0 * r)
    }),
    ("m.prism", CHAIN, "S=? [down]", &[], |r| r / (r + 0.1)),
    ("m.prism", CHAIN, "P=? [F<=20 down]", &[], |r| -(-20.0 * r).exp_m1()),
    (
        "m.saml",
        "time_step := 1 h; param double r = # in 1000 h; failure valve rate r per h;",
        "P=? [F<=20 valve]",
        &[],
        |r| -(-20.0 * r).exp_m1(),
    ),
];

#[test]
fn the_interval_is_the_property_at_garwoods_ends() {
    // Half the quantiles of chi-squared at 2.5% and 97.5%, with 6 and 8 degrees of freedom.
    let rates = [0.618_672_123e-3, 8.767_273_070e-3];
    for (name, text, property, flags, value) in WAYS {
        let found = confidence(&[(name, &text.replace('#', "3"))], property, flags);
        for (end, rate) in ends(&found).into_iter().zip(rates) {
            assert!((end / value(rate) - 1.0).abs() < 2e-3, "{property} {flags:?}: {found}");
        }
        assert!((found["value"].as_f64().unwrap() / value(3e-3) - 1.0).abs() < 1e-6);
        assert_eq!(found["groups"][0]["exposure"], 1000.0);
    }
}

#[test]
fn the_intervals_cover_the_true_value_as_often_as_their_level_says() {
    for (name, text, property, flags, value) in WAYS {
        let flags = [flags, &["--level", "0.9"]].concat();
        let interval = |count: u32| {
            ends(&confidence(&[(name, &text.replace('#', &count.to_string()))], property, &flags))
        };
        let intervals: Vec<[f64; 2]> = (0..16).map(interval).collect();
        let coverage = |mean: f64| {
            let truth = value(mean / 1000.0);
            let mut chance = (-mean).exp();
            let mut covered = 0.0;
            for (count, [lower, upper]) in intervals.iter().enumerate() {
                covered += if (*lower..=*upper).contains(&truth) { chance } else { 0.0 };
                chance *= mean / (count + 1) as f64;
            }
            covered
        };
        let least = (1..=80).map(|tenths| coverage(tenths as f64 / 10.0)).fold(1.0, f64::min);
        assert!((0.9..0.94).contains(&least), "{property} {flags:?}: {least}");
    }
}

#[test]
fn a_system_that_is_not_coherent_is_still_enclosed() {
    // The chance that exactly the first has failed peaks within the interval of the rate.
    let text = "time_step := continuous; param double r = 10 in 1000 h;
                failure a rate r per h; failure b rate r per h;";
    let [lower, upper] = ends(&confidence(&[("m.saml", text)], "P=? [F[70,70] a & !b]", &[]));
    let at = |rate: f64| -(-70.0 * rate).exp_m1() * (-70.0 * rate).exp();
    assert!(
        upper >= 0.25 && lower <= at(18.39e-3).min(at(4.796e-3)) && lower > 0.05,
        "{lower} {upper}"
    );
}

#[test]
fn an_observed_repair_rate_counts_the_other_way() {
    let text = "time_step := continuous; param double mu = 3 in 1000 h;
                failure a rate 1e-3 per h repair_rate mu per h;";
    let found = ends(&confidence(&[("m.saml", text)], "S=? [a]", &[]));
    for (end, repair) in found.into_iter().zip([8.767_273_070, 0.618_672_123]) {
        assert!((end * (1.0 + repair) - 1.0).abs() < 1e-5, "{found:?}");
    }
}

const SERVICES: &str = "param double upload = ok: 0, failed: 0;
    module m s : [0..2]; s = 0 -> upload.ok:(s'=1) + upload.failed:(s'=2); else -> true; endmodule";

#[test]
fn a_log_is_read_as_it_is() {
    let log = "timestamp,claim_id,service,outcome,latency_ms\n2026-03-01T00:00:08,C1,auth,ok,153\n\
               2026-03-01T00:00:20,C1,upload,ok,505\n2026-03-01T00:01:20,C2,upload,failed,17\n\
               2026-03-01T00:02:20,C3,upload,ok,3\n";
    let odd = log.replace("outcome", "how").replace("latency_ms", "bytes");
    let cases: [(&str, &[&str]); 5] = [
        (log, &[]),
        (&odd, &["--columns", "service,how"]),
        (",service,,ok,failed,total\n,upload,,2,1,3\n,Total,,2,1,3\n", &[]),
        ("group;outcome;count\nupload;ok;2\nupload;failed;1\nTotal;;3\n", &[]),
        ("upload.ok,2\nupload.failed,1\n", &[]),
    ];
    for (file, flags) in cases {
        let flags = [&["--observations", "log.csv"], flags].concat();
        let found = confidence(&[("m.saml", SERVICES), ("log.csv", file)], "P=? [F s=1]", &flags);
        assert_eq!(found["groups"][0]["counts"], json!([2, 1]), "{file}");
    }
    let faults = [
        (odd.replace("auth", "upload"), "which number is the count"),
        (log.replace("failed", "lost"), "`lost` is no outcome of `upload`"),
        (log.replacen("upload", "uplaod", 1), "`uplaod` is no outcome or group"),
    ];
    for (file, reason) in faults {
        let arguments = ["confidence", "m.saml", "P=? [F s=1]", "--observations", "log.csv"];
        let refused = run(&[("m.saml", SERVICES), ("log.csv", &file)], &arguments);
        assert!(refused.status == 1 && refused.stderr.contains(reason), "{}", refused.stderr);
    }
}

#[test]
fn counts_and_operating_times_come_from_files() {
    let named = SERVICES.replace("ok: 0, failed: 0", "\"counts.csv\"");
    let found = confidence(
        &[("m.saml", &named), ("counts.csv", "ok,failed\n90,4\n5,1\n")],
        "P=? [F s=1]",
        &[],
    );
    assert_eq!(found["groups"][0]["counts"], json!([95, 5]));
    let field = "part,failures,hours\nr,1,400\nr,2,600.5\nTotal,3,1000.5\n";
    let ways: [(&str, &[&str]); 3] = [
        ("param double r = 0 in 0 h;", &["--observations", "field.csv"]),
        ("constant double r;", &["--observations", "field.csv"]),
        ("param double r = \"field.csv\";", &[]),
    ];
    for (declaration, flags) in ways {
        let text = format!("time_step := continuous; {declaration} failure valve rate r per h;");
        let found =
            confidence(&[("m.saml", &text), ("field.csv", field)], "P=? [F<=20 valve]", flags);
        assert_eq!(
            (&found["groups"][0]["counts"], &found["groups"][0]["exposure"]),
            (&json!([3]), &json!(1000.5))
        );
    }
}
