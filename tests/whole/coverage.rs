//! What a run must have written and tried, lest it pass by testing nothing.

use crate::relations::methods_and_relations;
use crate::trial::Tally;

/// A phrase for each construct that has no keyword of its own in the grammar.
const PHRASES: &str = "dtmc, mdp, ctmc, probabilistic, nondeterministic, stochastic, evolve int, \
    evolve distribution, evolve module, choice weighted, ] endmodule, system (\", / {b}, <-, |[, : int;, \
    : {idle, -0.03125, [i : 1.., import std., import \", ].down, input :=, bool[], \
    pt_persistent_failure_module, pt_transient_failure_module, pd_persistent_failure_module, \
    pd_transient_failure_module, demand asked, \
    FIT, ms, mttr, repair_rate, tested every, first, latent, initially, phases, share, on demand, transient;, \
    time_step := continuous, in [0.., NORMAL, BETA(, BETA_SHD, EXP(, UNIFORM, TRIANGULAR, GAMMA, WEIBULL, \
    DISCRETE, EMPIRICAL, = 250 750, ok: 0, 25 in 100, = \"log.csv\", \
    min(, max(, abs(, floor(, ceil(, round(, pow(, count(, mod(, log(, ln(, exp(, sqrt(, func(, \
    P=?, Pmin, Pmax, S=?, LRA=?, Freq=?, T=?, R=?, R{1}, A [, E [, multi(, [X, [G F, [!(, F<, F>, F=, F[, \
    G<=, U<=, W<=, R<=, [C], C<=, I=, [S], [LRA], ) ||, F{\"r2\"}, F^{rew, }{min}, \"goal\", \
    filter(min, filter(max, filter(sum, filter(avg, filter(range, filter(count, filter(forall, \
    filter(exists, filter(argmin, filter(argmax, filter(state, filter(first, filter(print, filter(printall, \
    \" and, \" or, 2of3, vot2, pand \", por \", pand-excl, por-excl, wsp, csp, hsp, \" spare, fdep, pdep=, \
    seq, mutex, lambda=, prob=, dorm=, repair=, phases=, \
    <and>, <or>, <not>, <nand>, <nor>, <xor>, <iff>, <imply>, <atleast, <cardinality, <define-house-event, \
    <exponential>, <GLM>, <periodic-test>, beta-factor, MGL, alpha-factor, phi-factor, -deviate>, <parameter, \
    ¬, ∧, ∨, ⇒, ≠, ≤, ≥, ∀, ∃, \"ite\", \"aa\", \"av\", \"ac\", \"call\", \"%\", \"Emin\", \"Smax\", \"filter\", \
    step-bounds, time-bounds, reward-bounds, -exclusive, step-instant, time-instant, \"exit\", \"steps\", \
    transient-values, synchronise, \"index\":1";

/// The keywords and operators of the grammar, so that a new one fails until it is generated.
fn terminals() -> impl Iterator<Item = &'static str> {
    let grammar = include_str!("../../grammar/samlc.lalrpop");
    let (_, tokens) = grammar.split_once("enum Token").unwrap();
    tokens.split('"').skip(1).step_by(2)
}

fn occurs(phrase: &str, texts: &str) -> bool {
    let is_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    let stands_alone = |(start, _): (usize, &str)| {
        !phrase.chars().all(is_word)
            || !(texts[..start].ends_with(is_word)
                || texts[start + phrase.len()..].starts_with(is_word))
    };
    texts.match_indices(phrase).any(stands_alone)
}

pub fn constructs() -> Vec<&'static str> {
    terminals().chain(PHRASES.split(", ")).collect()
}

/// Takes those that the texts hold off the list.
pub fn tick_off(missing: &mut Vec<&'static str>, texts: &str) {
    missing.retain(|phrase| !occurs(phrase, texts));
}

/// The methods and relations that have been checked fewer than `least` times.
pub fn neglected(tally: &Tally, least: usize) -> Vec<String> {
    let mut names = methods_and_relations();
    names.retain(|name| tally.get(name).copied().unwrap_or(0) < least);
    names
}
