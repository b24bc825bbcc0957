//! Fault trees have the oracle's values, and so have their exports.

use super::values::{Consensus, SOLVERS, try_methods};
use super::{Case, causes};
use crate::dice::Seed;
use crate::generate::{galileo, open_psa};
use crate::oracle::causes::hazardous;
use crate::oracle::dynamic_tree;
use crate::oracle::measures::{Solver, Window};
use crate::oracle::space::Space;
use crate::trial::{Trial, bounds, require, slack};

/// No test falls on the first two times, at which SCRAM's value would differ.
const QUESTIONS: [&str; 4] =
    ["P=? [F<=4.5 h hazard]", "P=? [F=2.5 h hazard]", "T=? [F hazard]", "S=? [<=4 h hazard]"];

fn value(question: usize, space: &Space, hazard: &[bool]) -> Option<f64> {
    let (solver, always) = (Solver { space, maximises: true }, &space.by_state(|_| true));
    let values = match question {
        0 => solver.until(always, hazard, Window { from: 0, to: Some(9) }),
        1 => solver.until(always, hazard, Window { from: 5, to: Some(5) }),
        2 => solver.gain_until(always, hazard, &|_, edge| f64::from(edge.is_none())),
        _ => solver.share(hazard, Some(8)),
    };
    Some(space.at_start(&values?))
}

/// `file` is the tree's name and any flags that it needs.
fn tree_has_its_values(
    seed: &Seed,
    file: &[&str],
    (space, hazard): (&Space, &[bool]),
    trial: &mut Trial,
) {
    for dice in seed.questions.iter().take(2) {
        let dice = &mut dice.clone();
        let question = dice.below(QUESTIONS.len());
        let expected = value(question, space, hazard);
        expected
            .into_iter()
            .for_each(|value| trial.offer_to_peers(file[0], QUESTIONS[question], value));
        try_methods(
            expected.map(|value| [value; 2]),
            dice.pick(&SOLVERS),
            trial,
            |flags, trial| trial.run(&[&["pctl"], file, &[QUESTIONS[question]], flags]),
        );
    }
    let [ever, at_the_end] = [0, 1].map(|question| value(question, space, hazard).unwrap());
    trial.relation("the same value in exported.saml", |trial| {
        if trial.run(&[&["export"], &file[..1], &["-o", "exported.saml"]])?.is_answer()? {
            let reply = trial.run(&[&["pctl", "exported.saml"], &file[1..], &[QUESTIONS[0]]])?;
            Consensus::new(Some([ever; 2])).admit(&reply)?;
        }
        Ok(())
    });
    trial.relation("an exported tree errs as its label says", |trial| {
        let reply = trial.run(&[&["export"], file, &["--to", "opsa"]])?;
        let Some(text) = reply.json["text"].as_str() else { return Ok(()) };
        trial.write("exported.xml", text);
        let is_exact = !text.contains("approximat");
        let (question, expected) =
            if is_exact { (QUESTIONS[1], at_the_end) } else { (QUESTIONS[0], ever) };
        let reply = trial.run(&[&["pctl", "exported.xml", question]])?;
        let Some((lower, upper)) = bounds(&reply.json["results"][0]) else {
            return reply.is_answer().map(drop);
        };
        trial.count("exported trees");
        // A tree of independent events has no reason to be approximate, unless it has a negation.
        let is_static = file[0].ends_with("xml") && !text.contains("avert");
        let may_exceed = !is_exact && !is_static;
        require(
            upper >= expected - slack(expected)
                && (may_exceed || lower <= expected + slack(expected)),
            || format!("the export gives [{lower}, {upper}], and the tree {expected}"),
        )
    });
}

pub fn of_galileo(seed: &Seed, trial: &mut Trial) {
    let tree = galileo::tree(seed);
    let text = tree.text();
    trial.write("tree.dft", &text);
    if trial.wants_only_texts() {
        return;
    }
    if let Ok((space, hazard)) = &dynamic_tree::space(&tree) {
        tree_has_its_values(seed, &["tree.dft", "--const", "q=0.25"], (space, hazard), trial);
    }
    let faults = [
        ("dorm=", "dorm=2"),
        ("dorm=", "dorm=-1"),
        ("prob=", "prob=1"),
        ("lambda=1", "lambda=-1"),
        ("pdep=", "pdep=1"),
        ("2of3", "4of3"),
    ];
    let faults = Vec::from_iter(faults.into_iter().filter(|fault| text.contains(fault.0)));
    if let Some((right, wrong)) =
        (!faults.is_empty()).then(|| seed.questions[0].clone().pick(&faults))
    {
        trial.write("spoilt.dft", &text.replace(right, wrong));
        trial.relation(&format!("a tree with `{wrong}` is refused"), |trial| {
            let reply = trial.run(&[&["pctl", "spoilt.dft", QUESTIONS[0], "--const", "q=0.25"]])?;
            trial.count("invalid files");
            require(reply.status == 1, || "the file is accepted".into())
        });
    }
}

pub fn of_open_psa(seed: &Seed, trial: &mut Trial) {
    let case = &Case::new(seed, open_psa::model(seed), "tree.xml", trial);
    trial.write(case.file, &case.model.text());
    if let Ok(space) = &case.space {
        tree_has_its_values(seed, &[case.file], (space, &hazardous(&case.model, space)), trial);
        causes::causes_follow_their_definitions(case, trial);
    }
}
