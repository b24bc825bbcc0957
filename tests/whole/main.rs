//! One random test for the whole language: a generator that mixes all constructs, an oracle that
//! interprets the manual, and the relations that every command and method must keep.
//!
//! `cargo test` runs a fixed slice. `docs/testing.md` says how to run it for longer, and how to
//! extend it.
#![allow(clippy::unwrap_used)]

mod coverage;
mod dice;
mod generate;
mod oracle;
mod relations;
mod trial;

use dice::{Seed, seeds};
use proptest::strategy::{Strategy, ValueTree};
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use relations::{FAMILIES, Family};
use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant, SystemTime};
use trial::{Finding, Scope, Tally, Trial};

/// The cases of the fixed slice, in which each method must have been checked this often.
const SLICE: u64 = 174;
const LEAST_IN_SLICE: usize = 2;
const CASES_FOR_PEERS: u64 = 1200;

const PATIENCE_FOR_SHRINKING: Duration = Duration::from_secs(6);

fn setting<T: std::str::FromStr>(name: &str) -> Option<T> {
    std::env::var(name)
        .ok()
        .map(|text| text.parse().unwrap_or_else(|_| panic!("{name} is no number")))
}

/// A case's number decides all about it.
fn case(number: u64) -> (&'static str, Family, impl ValueTree<Value = Seed>) {
    let round = FAMILIES.iter().flat_map(|family| std::iter::repeat_n(family, family.1));
    let round = Vec::from_iter(round);
    let (name, _, family) = round[(number % round.len() as u64) as usize];
    let random = TestRng::from_seed(RngAlgorithm::ChaCha, &number.to_le_bytes().repeat(4));
    let tree = seeds().new_tree(&mut TestRunner::new_with_rng(Config::default(), random));
    (name, *family, tree.unwrap())
}

fn attempt(family: Family, seed: &Seed, scope: Scope) -> Trial {
    let mut trial = Trial::new(scope);
    family(seed, &mut trial);
    trial
}

/// The same finding in as small a case as proptest can make of it.
fn shrunk(number: u64, mut finding: Finding) -> Finding {
    let (_, family, mut tree) = case(number);
    let start = Instant::now();
    let mut has_moved = tree.simplify();
    while has_moved && start.elapsed() < PATIENCE_FOR_SHRINKING {
        let again = attempt(family, &tree.current(), Scope::Only(finding.relation.clone()));
        has_moved = match again.findings.into_iter().next() {
            Some(smaller) => {
                finding = smaller;
                tree.simplify()
            }
            None => tree.complicate(),
        };
    }
    finding
}

#[derive(Default)]
struct Run {
    cases: usize,
    /// The cases that were cut short by a time limit.
    stalls: usize,
    tally: Tally,
    /// By family and relation, the cases that broke it.
    broken: BTreeMap<String, Vec<u64>>,
    missing_constructs: Vec<&'static str>,
}

/// Tries cases from the `first` on, on all cores, and prints the first finding of each relation.
fn run(first: u64, goes_on: impl Fn(u64) -> bool + Sync) -> Run {
    let next = AtomicU64::new(first);
    let run = Mutex::new(Run { missing_constructs: coverage::constructs(), ..Run::default() });
    let work = || {
        for number in std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed))
            .take_while(|&number| goes_on(number))
        {
            let (name, family, tree) = case(number);
            let trial = attempt(family, &tree.current(), Scope::Everything);
            if let Some(stall) = trial.stall.as_ref().filter(|_| setting("WHOLE_STALLS") == Some(1))
            {
                println!("\n=== case {number} ({name}) runs out of time:\n{stall}");
            }
            let mut run = run.lock().unwrap();
            run.cases += 1;
            run.stalls += usize::from(trial.stall.is_some());
            coverage::tick_off(&mut run.missing_constructs, &trial.texts);
            for (what, count) in trial.tally {
                *run.tally.entry(what).or_default() += count;
            }
            // One fault often breaks several relations, so only a case's first finding counts.
            let Some(finding) = trial.findings.into_iter().next() else { continue };
            let numbers = run.broken.entry(format!("{name}: {}", finding.relation)).or_default();
            numbers.push(number);
            let is_new = numbers.len() <= setting("WHOLE_SHOWN").unwrap_or(1);
            drop(run);
            if is_new {
                let Finding { relation, description } = shrunk(number, finding);
                println!("\n=== case {number} ({name}) breaks: {relation}\n{description}");
            }
        }
    };
    std::thread::scope(|scope| {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        (0..cores).for_each(|_| _ = scope.spawn(work));
    });
    run.into_inner().unwrap()
}

#[test]
fn every_command_and_method_keeps_its_relations() {
    let start = Instant::now();
    let minutes: Option<f64> = setting("WHOLE_MINUTES");
    let only: Option<u64> = setting("WHOLE_CASE");
    let fresh = || SystemTime::UNIX_EPOCH.elapsed().unwrap().as_millis() as u64 * 1000;
    let run = match (minutes, only) {
        (Some(minutes), _) => {
            let first = only.unwrap_or_else(fresh);
            println!("The first case is {first}.");
            run(first, |_| start.elapsed().as_secs_f64() < 60.0 * minutes)
        }
        (None, Some(only)) => run(only, |number| number == only),
        (None, None) => run(0, |number| number < SLICE),
    };
    println!("\n{} cases, {} of them cut short by a time limit.", run.cases, run.stalls);
    println!("So many answers were checked: {:#?}", run.tally);
    assert!(run.broken.is_empty(), "`WHOLE_CASE=N` repeats one of these cases: {:?}", run.broken);
    if minutes.is_some() || only.is_none() {
        let least = LEAST_IN_SLICE.max(run.cases / 1000);
        assert_eq!(coverage::neglected(&run.tally, least), [""; 0], "these were hardly tried");
    }
    if run.cases >= 2000 {
        assert_eq!(run.missing_constructs, [""; 0], "these were never written");
    }
}

#[test]
fn the_generator_writes_every_construct() {
    let mut missing = coverage::constructs();
    for number in 0..2000 {
        let (_, family, tree) = case(number);
        coverage::tick_off(&mut missing, &attempt(family, &tree.current(), Scope::Texts).texts);
        if missing.is_empty() {
            return;
        }
    }
    panic!("these were never written: {missing:?}");
}

/// The peers can read only a few of the models, so they are offered more cases than the slice has.
#[test]
fn the_oracle_has_values_for_the_peers() {
    let cases = (0..CASES_FOR_PEERS).map(case);
    let readable = cases.filter(|(name, ..)| ["prism", "galileo", "open-psa"].contains(name));
    let references = Vec::from_iter(readable.flat_map(|(_, family, tree)| {
        // No relation has an empty name, so samlc does not run.
        attempt(family, &tree.current(), Scope::Only(String::new())).references
    }));
    assert!(references.len() > 300, "{}", references.len());
    if let Ok(path) = std::env::var("WHOLE_REFERENCES") {
        let lines: String = references.iter().map(|reference| format!("{reference}\n")).collect();
        std::fs::write(path, lines).unwrap();
    }
}
