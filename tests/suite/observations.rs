//! A file of observations is read where it has one meaning, and is otherwise refused with the cause.

use crate::support::{Run, run};
use serde_json::{Value, json};

const OUTCOMES: &str = "ok: 0, failed: 0";
const NUMBERED: &str = "0 0";
const RATE: &str = "0 in 0 h";
const NAMED_IN_THE_MODEL: &str = "\"log.csv\"";

/// `data` is what the model says of the group `y`. In `file`, a `/` between spaces ends a line.
fn read(data: &str, file: &str) -> Run {
    let flags: &[&str] =
        if data == NAMED_IN_THE_MODEL { &[] } else { &["--observations", "log.csv"] };
    let words = [&["confidence", "m.saml", "P=? [F<=1 h f]", "--json"], flags].concat();
    let law = match data {
        NUMBERED => "probability y1",
        _ if data == RATE || file.contains("failures") => "rate y per h",
        _ => "probability y.ok",
    };
    let model = format!("time_step := continuous; param double y = {data}; failure f {law};");
    run(&[("m.saml", &model), ("log.csv", &file.replace(" / ", "\n"))], &words)
}

fn group(data: &str, file: &str) -> Value {
    let mut found = read(data, file).json();
    assert!(found["diagnostics"].to_string().contains("columns-read"), "{file}: {found}");
    found["results"][0]["groups"][0].take()
}

#[test]
fn columns_of_outcomes_go_by_their_names() {
    let cases = [
        (OUTCOMES, "service,Failed,OK / y,3,1997"),
        (OUTCOMES, "y.failed,y.ok / 1,1000.0 / 2,997"),
        (OUTCOMES, "month;service;ok;failed / May;y;1.997;3 / Total;y;1.997;3"),
        (OUTCOMES, "service,year,ok,failed,failed (%) / y,2024,1997,3,0.15"),
        (NUMBERED, "group,y2,y1 / y,3,1997"),
        (NUMBERED, "group,passed,other,total / y,1997,3,2000"),
        (NAMED_IN_THE_MODEL, "id,ok,failed,total / 7,1997,3,2000"),
        (NAMED_IN_THE_MODEL, "service,ok,failed / x,5,5 / y,1997,3"),
        (NAMED_IN_THE_MODEL, "count,outcome / 1997,ok / 3,failed"),
    ];
    for (data, file) in cases {
        assert_eq!(group(data, file)["counts"], json!([1997, 3]), "{file}");
    }
}

#[test]
fn times_are_read_in_the_unit_of_their_heading() {
    let cases = [
        ("hours", "123.456", 123.456),
        ("hours", "\"1,234,567\"", 1_234_567.0),
        ("pump hours 2024", "12 000", 12_000.0),
        ("million hours", "2.5", 2.5e6),
        ("operating hours (thousands)", "2.5", 2500.0),
        ("exposure [years]", "2", 17_520.0),
        ("days", "10", 240.0),
        ("exposure (min)", "6000", 100.0),
    ];
    for (heading, cell, hours) in cases {
        for data in [RATE, NAMED_IN_THE_MODEL] {
            let found = group(data, &format!("part,failures,{heading} / y,4,{cell}"));
            assert_eq!(
                (&found["counts"], &found["exposure"]),
                (&json!([4]), &json!(hours)),
                "{heading}"
            );
        }
    }
}

#[test]
fn what_is_unclear_is_refused_with_its_cause() {
    let cases = [
        (OUTCOMES, "service,ok,faild / y,950,50", "is `faild` meant to be `failed`"),
        (OUTCOMES, "service,ok,failed,failed / y,950,50,1", "could each be"),
        (OUTCOMES, "service,ok,failed,failed again / y,950,50,1", "could each be"),
        (OUTCOMES, "service,good,bad / y,950,50", "no heading names an outcome"),
        (OUTCOMES, "service,ok,failed / y,400,2 / y,1500,", "count in column 3 is missing"),
        (OUTCOMES, "service,ok,failed / y,1,500,2", "more cells than the header"),
        (OUTCOMES, "service,outcome,retry count / y,ok,2", "which number is the count"),
        (OUTCOMES, "y.ok,5 / y.failed,", "some rows have a count"),
        (NUMBERED, "group,failures,demands / y,3,2000", "would be read as outcome 2"),
        (NUMBERED, "group,outcome 2,outcome 1 / y,3,1997", "would be read as outcome 1"),
        (NUMBERED, "group,outcome,cuont / y,1,1997", "which number is the count"),
        (RATE, "part,failures (FIT),hours / y,500,20000000", "no plain counts"),
        (
            RATE,
            "part,safe failures,dangerous failures,hours / y,1,30,2000",
            "could each be the failures",
        ),
        (
            RATE,
            "part,failures,calendar hours,operating hours / y,1,9,3",
            "could each be the operating time",
        ),
        (RATE, "part,failures,hours (x1000) / y,1,30", "unit of the column"),
        (RATE, "part,failures,exposure (km) / y,1,30", "unit of the column"),
        (RATE, "part,failures,exposure,unit / y,1,30,years", "not the unit of the header"),
        (RATE, "part;failures;hours / y;4;123.456", "thousands or decimals"),
        (RATE, "part;failures;hours / y;4;123,456", "thousands or decimals"),
        (RATE, "part,failures,hours / y,,1000", "is missing"),
        (NAMED_IN_THE_MODEL, "ok,failed / 400,2 / 1500,", "is missing"),
        (NAMED_IN_THE_MODEL, "failures,all failures,hours / 1,2,3", "could each be the failures"),
    ];
    for (data, file, cause) in cases {
        let refused = read(data, file);
        assert!(
            refused.status == 1 && refused.stdout.contains(cause),
            "{file}: {}",
            refused.stdout
        );
    }
}

#[test]
fn counts_that_belong_to_no_outcome_get_a_warning() {
    let found = read(OUTCOMES, "service,ok,failed,timeouts / y,1997,3,40").json();
    let warning = &found["diagnostics"][1];
    assert!(
        warning["severity"] == "warning" && warning["message"].to_string().contains("`timeouts`"),
        "{found}"
    );
}
