//! `--report` and `--plot`. `tests/browser/` looks at the pages in Chromium.

use crate::support::{read, run, run_in};

/// The page and the picture.
fn report(model: &str, arguments: &[&str]) -> [String; 2] {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("m"), model).unwrap();
    let result = run_in(
        folder.path(),
        &[&arguments[..1], &["m"], &arguments[1..], &["--report", "r.html", "--plot", "p.svg"]]
            .concat(),
    );
    assert_eq!(result.status, 0, "{}", result.stderr);
    ["r.html", "p.svg"].map(|name| std::fs::read_to_string(folder.path().join(name)).unwrap())
}

/// The text of a page, without its tags.
fn words(page: &str) -> String {
    page.split('<').map(|part| part.split_once('>').map_or(part, |(_, text)| text)).collect()
}

fn assert_in_order(page: &str, wanted: &[&str]) {
    let text = words(page);
    let mut rest = &*text;
    for part in wanted {
        rest =
            rest.split_once(part).unwrap_or_else(|| panic!("no `{part}` in its place: {text}")).1;
    }
}

const PUMPS: &str = "time_step := continuous;
    constant double lambda ~ UNIFORM(0.5e-6, 1.5e-6);
    failure pump[i : 1..2] rate 1e-4 per h;
    failure power rate lambda per h;
    formula dry := power | count(pump) = 2;";

const COIN: &str = "constant double p;\nmodule m x : bool; !x -> p:(x'=true) + 1-p:true; else -> true; \
 endmodule\n";

#[test]
fn a_page_holds_what_it_takes_to_repeat_the_run() {
    let [page, picture] = report(COIN, &["pctl", "P=? [F<=4 x]", "--const", "p=0.5"]);
    for wanted in [
        "5546be5edefe228fd2d35da2a672266165b2e2a845913e3c8403839f8cfaf508",
        "<td>p</td><td>0.5</td>",
        "samlc pctl m 'P=? [F&lt;=4 x]' --const p=0.5",
        "within a relative 1e-6",
        "0.9375",
    ] {
        assert!(page.contains(wanted) || words(&page).contains(wanted), "{wanted}");
    }
    assert!(
        ["steps 1: 0.5<", "steps 2: 0.75<", "steps 3: 0.875<"]
            .iter()
            .all(|point| picture.contains(point)),
        "{picture}"
    );
}

#[test]
fn an_axis_turns_logarithmic_where_probabilities_need_it() {
    let picture =
        |values: &str| report(COIN, &["sweep", "P=? [X x]", "--const", values])[1].clone();
    assert!(picture("p={1e-9,1e-5,0.1}").contains("probability (log scale)"));
    assert!(!picture("p={0.1,0.2,0.9}").contains("log scale"));
}

#[test]
fn odd_values_still_give_a_picture() {
    for values in ["p={0}", "p={0,1}", "p={1e-240,1}", "p={0.5,0.5000000000001}"] {
        let [_, picture] =
            report(COIN, &["sweep", "P=? [X x]", "T=? [F x]", "P>0 [X x]", "--const", values]);
        assert!(picture.matches("<svg").count() == 4 && !picture.contains("NaN"), "{values}");
    }
}

#[test]
fn names_stay_text() {
    let [page, picture] = report(
        &format!("{COIN}label \"</svg><script>&\u{1}\" := x;"),
        &["pctl", "P=? [F<=2 \"</svg><script>&\u{1}\"]", "--const", "p=0.5"],
    );
    for text in [page, picture] {
        assert!(
            !text.contains("<script")
                && !text.contains('\u{1}')
                && text.contains("&lt;script&gt;&amp;")
        );
    }
    let table = run(
        &[("m.saml", COIN)],
        &["sweep", "m.saml", "\"=1+1\": P=? [X x]", "--const", "p={0.5}", "--csv", "-"],
    )
    .stdout;
    assert_eq!(table, "p,'=1+1\n0.5,0.5\n");
}

#[test]
fn a_picture_that_cannot_be_drawn_is_an_error_and_the_results_stay() {
    let result = run(&[("m.saml", COIN)], &["param", "m.saml", "T=? [F x]", "--plot", "p.svg"]);
    assert!(
        result.status == 2
            && result.stderr.contains("needs `--at`")
            && result.stdout.contains("T=? [F x]")
    );
    assert_eq!(
        run(
            &[("m.saml", &read("examples/voter.saml"))],
            &["check", "m.saml", "--report", "r.html"]
        )
        .status,
        2
    );
}

#[test]
fn a_safety_report_goes_from_the_answer_to_the_inputs() {
    let [page, _] = report(PUMPS, &["safety", "dry", "--within", "1000h"]);
    // 1 - exp(-0.001) * (1 - (1 - exp(-0.1))^2) = 0.0100464, which is just over 1e-5 for each hour.
    assert_in_order(
        &page,
        &[
            "Question",
            "dry",
            "Answer",
            "0.010046",
            "Verdict",
            "1 single point of failure",
            "Mission time",
            "1000 h",
            "Pictures",
            "% of the samples",
            "The fault tree of dry",
            "Tables",
            "{pump[1], pump[2]}",
            "{power}",
            "Birnbaum",
            "FMEA",
            "Inputs",
            "power | count(pump) = 2",
            "pump[1]",
            "0.0001 per h",
            "continuous",
            "engine",
            "Assumptions",
        ],
    );
}

#[test]
fn a_safety_assessment_has_the_band_and_the_percentiles() {
    let model = PUMPS.replace("power | count(pump) = 2", "power");
    let result = run(
        &[("m.saml", &model)],
        &["safety", "m.saml", "dry", "--within", "1000h", "--const", "lambda=5e-8", "--json"],
    );
    let hazard = &result.json()["hazards"][0];
    assert!((hazard["per_hour"]["value"].as_f64().unwrap() / 5e-8 - 1.0).abs() < 1e-6);
    assert!(hazard["sil"] == 3 && hazard["uncertainty"].is_null());

    let result =
        run(&[("m.saml", &model)], &["safety", "m.saml", "dry", "--within", "1000h", "--json"]);
    let percentiles = result.json()["hazards"][0]["uncertainty"]["percentiles"].clone();
    for (found, rate) in percentiles.as_array().unwrap().iter().zip([0.55e-6_f64, 1e-6, 1.45e-6]) {
        assert!((found["value"].as_f64().unwrap() / -(-1000.0 * rate).exp_m1() - 1.0).abs() < 0.05);
    }
}

#[test]
fn a_page_of_designs_names_its_engine() {
    let [page, _] = report(COIN, &["sweep", "P=? [X x]", "--const", "p={0.1,0.2}"]);
    assert!(page.contains("The explicit engine"));
}

#[test]
fn a_skewed_histogram_is_logarithmic_and_shows_the_requirement() {
    let model = COIN.replace("double p", "double p ~ LOGNORMAL(-14, 4)");
    let [page, picture] = report(&model, &["uncertainty", "P<=1e-5 [X x]", "--samples", "500"]);
    assert!(picture.contains("value (log scale)") && picture.contains("requirement"));
    assert_in_order(&page, &["percentile 5", "percentile 50", "percentile 95"]);
    let arguments = ["uncertainty", "m.saml", "P=? [X x]", "--samples", "500", "--json"];
    assert!(run(&[("m.saml", &model)], &arguments[..5]).stdout.contains("logarithmic"));
    let record = run(&[("m.saml", &model)], &arguments).json();
    assert_eq!(record["results"][0]["percentiles"].as_array().unwrap().len(), 1);
}

#[test]
fn a_command_lists_the_report_only_if_it_writes_one() {
    for (command, writes) in
        [("pctl", true), ("fmea", true), ("simulate", false), ("check", false), ("fmt", false)]
    {
        assert_eq!(run(&[], &[command, "--help"]).stdout.contains("--report"), writes, "{command}");
    }
}
