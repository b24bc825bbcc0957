//! The planner's plans, and the table of them in the manual.

use crate::support::{read, run};
use indexmap::IndexSet;
use samlc_base::settings::Settings;
use samlc_engine::planner::{Attempt, Features, Method, Task, When, plan};

/// The rows of the manual's table, each with its plan.
fn usual_plans() -> Vec<(&'static str, Vec<Attempt>)> {
    let small = Features { bits: 12, modes: 4, ..Features::default() };
    let large = Features { bits: 60, modes: 40, ..small };
    let timed = Features { is_timed: true, ..large };
    let reachability = Features { asks_only_reachability: true, ..large };
    let critical_sets = Task::CriticalSets { of_every_order: true };
    let rows = [
        ("A value, with up to 12 bits in a state", Task::Values, small),
        ("A value, with more", Task::Values, large),
        ("A value of a timed model", Task::Values, timed),
        ("`A [G φ]` or `E [F φ]`", Task::Values, reachability),
        ("A value with a trace or a curve", Task::Evidence, large),
        ("A formula", Task::Formula, large),
        ("`check`", Task::Validation, large),
        ("`check` of a timed model", Task::Validation, timed),
        ("Critical sets, with fewer than 10 modes", critical_sets, small),
        ("Critical sets, with more", critical_sets, large),
    ];
    let planned = |(row, task, features)| (row, plan(task, &features, Settings::default()));
    rows.into_iter().map(planned).collect()
}

fn in_short(attempt: &Attempt) -> String {
    let method = match attempt.method {
        Method::Build if attempt.budget.is_some() => "small build",
        Method::Build => "**build**",
        Method::Parts => "parts",
        Method::LikelyStates => "likely states",
        Method::FewModules => "few modules",
        Method::Search => "search",
        Method::Count => "count",
        Method::ZeroOrOne => "0 or 1",
        Method::Quotient => "quotient",
        Method::Combinational => "diagram of the hazard",
    };
    let when = match attempt.when {
        When::InTurn => "",
        When::StatesExceed(_) => " (if large)",
        When::BuildReaches(_) => " (meanwhile)",
        When::BuildOverflows => " (at a limit)",
    };
    format!("{method}{when}")
}

#[test]
fn the_usual_plans_have_their_budgets() {
    let mut text = String::new();
    for (row, attempts) in usual_plans() {
        text += &format!("{row}\n");
        text.extend(attempts.iter().map(|attempt| format!("  {}\n", attempt.describe())));
    }
    insta::with_settings!({omit_expression => true, prepend_module_to_snapshot => false}, {
        insta::assert_snapshot!("plans", text);
    });
}

#[test]
fn the_manual_has_the_usual_plans() {
    let row = |(row, attempts): (&str, Vec<Attempt>)| {
        let distinct = Vec::from_iter(IndexSet::<String>::from_iter(attempts.iter().map(in_short)));
        format!("| {row} | {} |\n", distinct.join(", "))
    };
    let table: String = usual_plans().into_iter().map(row).collect();
    assert!(read("docs/large-models.md").contains(&table), "the table should be:\n{table}");
}

#[test]
fn each_command_explains_the_plan_of_its_row() {
    let modes = "failure f[i : 1..40] rate 0.001 per h; formula hazard := count(f) >= 39;";
    let plans = usual_plans();
    for (step, words, row) in [
        ("1 h", &["pctl", "m.saml", "P=? [F<=5 h hazard]"][..], "A value, with more"),
        ("continuous", &["pctl", "m.saml", "P=? [F<=5 h hazard]"], "A value of a timed model"),
        ("1 h", &["pctl", "m.saml", "E [F hazard]"], "`A [G φ]` or `E [F φ]`"),
        ("1 h", &["check", "m.saml"], "`check`"),
        ("1 h", &["dcca", "m.saml", "hazard", "--top", "1"], "Critical sets, with more"),
    ] {
        let model = format!("time_step := {step}; {modes}");
        let found = run(&[("m.saml", &model)], &[words, &["--explain", "--json"]].concat()).json();
        let notes = found["diagnostics"].to_string();
        let (_, attempts) = plans.iter().find(|(name, _)| *name == row).unwrap();
        for (number, attempt) in (1..).zip(attempts) {
            let line = format!("{number}. {}", attempt.describe());
            assert!(notes.contains(&line), "{row}: `{line}` is not in {notes}");
        }
    }
}
