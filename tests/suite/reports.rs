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
        "= 0.9375",
    ] {
        assert!(page.contains(wanted), "{wanted}");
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
