//! Confidence intervals from counts, and the files that hold counts.

use crate::support::{read, run};
use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};
use rayon::prelude::*;
use serde_json::Value;

/// A request is served, sent to a backup, or lost. The backup serves it, sends it back, or loses
/// it.
const SERVICE: &str = "dtmc
const double a1; const double a2; const double a3;
const double b1; const double b2; const double b3;
module m
  s : [0..3];
  [] s=0 -> a1:(s'=2) + a2:(s'=1) + a3:(s'=3);
  [] s=1 -> b1:(s'=2) + b2:(s'=0) + b3:(s'=3);
  [] s>1 -> true;
endmodule";

fn lost(a: [f64; 3], b: [f64; 3]) -> f64 {
    (a[2] + a[1] * b[2]) / (1.0 - a[1] * b[1])
}

fn result(model: &str, counts: Option<&str>, arguments: &[&str]) -> Value {
    let flags: &[&str] = if counts.is_some() { &["--observations", "counts.csv"] } else { &[] };
    let files = [("m.prism", model), ("counts.csv", counts.unwrap_or_default())];
    let output = run(
        &files,
        &[&["confidence", "m.prism", "--json", "--threads", "1"], flags, arguments].concat(),
    );
    assert_eq!(output.status, 0, "{counts:?}\n{}", output.stdout);
    output.json()["results"][0].clone()
}

fn bounds(result: &Value) -> (f64, f64) {
    (result["lower"].as_f64().unwrap(), result["upper"].as_f64().unwrap_or(f64::INFINITY))
}

#[track_caller]
fn assert_just_outside((lower, upper): (f64, f64), (low, high): (f64, f64)) {
    let slack = 1e-3 * (high - low);
    let fits = (low - slack..=low + 1e-12).contains(&lower)
        && (high - 1e-12..=high + slack).contains(&upper);
    assert!(fits, "[{lower}, {upper}] should be just outside [{low}, {high}]");
}

#[test]
fn the_default_intervals_cover_the_truth_at_their_level() {
    let truths = [
        ([0.4, 0.35, 0.25], [0.3, 0.3, 0.4], 60),
        ([0.9, 0.099, 0.001], [0.79, 0.2, 0.01], 1000),
        ([0.98, 0.0199, 0.0001], [0.5, 0.499, 0.001], 200),
        ([0.02, 0.9, 0.08], [0.05, 0.9, 0.05], 15),
    ];
    for (index, (a, b, trials)) in truths.into_iter().enumerate() {
        let covers = |&set: &usize| {
            let mut rng = Xoshiro256PlusPlus::seed_from_u64((1000 * index + set) as u64);
            let mut row = |chances: [f64; 3]| {
                let mut counts = [0; 3];
                for share in (0..trials).map(|_| rng.random::<f64>()) {
                    counts[usize::from(share >= chances[0])
                        + usize::from(share >= chances[0] + chances[1])] += 1;
                }
                counts.map(|count| count.to_string()).join(",")
            };
            let counts = format!("a,{}\nb,{}\n", row(a), row(b));
            let (lower, upper) = bounds(&result(SERVICE, Some(&counts), &["P=? [F s=3]"]));
            (lower..=upper).contains(&lost(a, b))
        };
        let covered = (0..250).into_par_iter().filter(covers).count();
        assert!(covered >= 238, "only {covered} of 250 intervals cover {a:?}, {b:?}");
    }
}

fn coin(kind: &str, counts: &str, commands: &str) -> String {
    format!(
        "{kind}\nparam double y = {counts};\nmodule m\n s : [0..3];\n{commands}\n [] \
         s>1 -> true;\nendmodule"
    )
}

const TOSS: &str = "[] s=0 -> y1:(s'=2) + y2:(s'=3);";

/// With no failure in n trials, Clopper and Pearson's upper end solves (1 - p)^n = 0.025.
fn unseen(trials: f64) -> f64 {
    1.0 - 0.025_f64.powf(1.0 / trials)
}

#[test]
fn an_outcome_that_was_never_seen_stays_possible() {
    assert_just_outside(
        bounds(&result(&coin("dtmc", "300 0", TOSS), None, &["P=? [F s=3]"])),
        (0.0, unseen(300.0)),
    );
    assert_just_outside(
        bounds(&result(&coin("dtmc", "0 0", TOSS), None, &["P=? [F s=3]"])),
        (0.0, 1.0),
    );
    let waiting = coin("dtmc", "300 0", "[] s=0 -> y1:true + y2:(s'=3);");
    let (lower, upper) = bounds(&result(&waiting, None, &["T=? [F s=3]"]));
    assert!(
        (lower * unseen(300.0) - 1.0).abs() < 1e-4 && upper == f64::INFINITY,
        "{lower} {upper}"
    );
}

#[test]
fn a_shared_parameter_has_its_extreme_inside_the_range() {
    let model =
        coin("dtmc", "0 0", "[] s=0 -> y1:(s'=1) + y2:(s'=2); [] s=1 -> y1:(s'=2) + y2:(s'=3);");
    let answer = result(&model, None, &["P=? [F<=2 s=3]"]);
    assert_just_outside(bounds(&answer), (0.0, 0.25));
    assert_eq!(answer["relaxation"], false);
}

#[test]
fn a_model_with_choices_gets_a_sound_relaxation() {
    let model = coin("mdp", "300 0", &format!("{TOSS} [] s=0 -> 0.999:(s'=2) + 0.001:(s'=3);"));
    let answer = result(&model, None, &["Pmax=? [F s=3]"]);
    assert!(
        bounds(&answer).0 <= 0.001 && (0.0..1e-8).contains(&(bounds(&answer).1 - unseen(300.0))),
        "{answer}"
    );
    let (lower, upper) =
        bounds(&result(&model.replace("300 0", "300 10"), None, &["Pmin=? [F s=3]"]));
    assert!(lower <= 0.001 && 0.001 <= upper && upper - lower < 1e-9, "{lower} {upper}");
    assert_eq!(answer["relaxation"], true);
}

#[test]
fn the_verdict_has_three_values_and_the_advice_decides() {
    let verdict =
        |counts: &str, property: &str| result(&coin("dtmc", counts, TOSS), None, &[property]);
    assert_eq!(verdict("95 5", "P<0.2 [F s=3]")["verdict"], "satisfied");
    assert_eq!(verdict("95 5", "P<0.01 [F s=3]")["verdict"], "violated");
    let open = verdict("95 5", "P<0.07 [F s=3]");
    assert_eq!((&open["verdict"], &open["advice"]["group"]), (&"undecided".into(), &"y".into()));
    let total = (100 + open["advice"]["more_observations"].as_u64().unwrap()).div_ceil(20);
    let after = |twenties: u64| verdict(&format!("{} {twenties}", 19 * twenties), "P<0.07 [F s=3]");
    assert_eq!(after(total * 11 / 10)["verdict"], "satisfied");
    assert_eq!(after(total / 2)["verdict"], "undecided");
}

#[test]
fn tightening_narrows_the_third_web_requirement() {
    let width = |split: &str| {
        let (lower, upper) = bounds(&result(
            &read("examples/web-application.prism"),
            None,
            &["P=? [F<=4 s=8]", "--split", split],
        ));
        upper - lower
    };
    assert!(width("tightened") <= 0.96 * width("equal"));
}

#[test]
fn a_probability_near_one_is_bounded_as_tightly_as_its_complement() {
    let answer =
        |property: &str| result(&read("examples/web-application.prism"), None, &[property]);
    let served = answer("P=? [F s=8]");
    let (low, high) = bounds(&answer("P=? [F s=7 | s=9]"));
    assert!(
        (bounds(&served).0 + high - 1.0).abs() < 1e-6
            && (bounds(&served).1 + low - 1.0).abs() < 1e-6
    );
    assert_eq!(served["relaxation"], false);
}

#[test]
fn every_layout_of_a_file_gives_the_same_counts() {
    for counts in [
        "a,2,1,0\nb,1,0,1",
        "\u{feff}Counts of May\r\n\r\ngroup;first;second;third\r\na;2;1;0\r\n;;;\r\nb;1;0;1\r\n",
        "outcome,count\na1,2\na2,1\nb1,1\nb3,1\n",
        "group,outcome,count\na,1,2\na,2,1\nb,1,1\nb,3,1\n",
        "a1\ta2\ta3\tb1\tb2\tb3\n1\t1\t0\t0\t0\t1\n1\t0\t0\t1\t0\t0\n",
        "a1\nb3\na2\na1\nb1\n",
        "# From the May log, unfiltered\ntime,outcome\n#N/A,a1\n2,b3\n#REF!,a2\n# a1\n4,a1\n5,b1\n",
        "time,outcome\n1,a1\n2,b3\n3,a2\n4,\"a1\"\n5,b1\n",
    ] {
        let groups = &result(SERVICE, Some(counts), &["P=? [F s=3]"])["groups"];
        assert_eq!(
            format!("{} {}", groups[0]["counts"], groups[1]["counts"]),
            "[2,1,0] [1,0,1]",
            "{counts}"
        );
    }
}
