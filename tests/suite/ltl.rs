//! LTL against its definition on words that end in a cycle, and reward bounds and conditions against
//! models that count for themselves.

use crate::oracle::{Chain, Explicit};
use crate::support::*;
use num_rational::BigRational;
use num_traits::Zero;
use rand::prelude::*;
use samlc::Options;

const COIN: &str = "dtmc const double p; module m s : [0..2];
    [] s=0 -> p:(s'=1) + 1-p:(s'=2); [] s=1 -> 0.5:(s'=0) + 0.5:true; [] s=2 -> true; endmodule";

enum Formula {
    Atom(usize),
    Not(Box<Formula>),
    Next(Box<Formula>),
    Boolean(&'static str, Box<[Formula; 2]>),
    /// The operator, and its first and last step.
    Temporal(char, Box<[Formula; 2]>, usize, Option<usize>),
}

/// Letters as bits, and where the cycle starts.
struct Word(Vec<u32>, usize);

impl Formula {
    fn random(rng: &mut StdRng, depth: u32) -> Formula {
        let kind = if depth == 0 { 0 } else { rng.random_range(0..12) };
        let from = if rng.random_bool(0.15) { rng.random_range(1..3) } else { 0 };
        let to = rng.random_bool(0.2).then(|| from + rng.random_range(0..3));
        let letter = *['F', 'G', 'U', 'W', 'R'].choose(rng).unwrap();
        let op = *["&", "|", "&", "|", "=>", "<=>"].choose(rng).unwrap();
        let atom = rng.random_range(0..3);
        let mut inner = || Formula::random(rng, depth - 1);
        match kind {
            0 => Formula::Atom(atom),
            1 => Formula::Not(Box::new(inner())),
            2 => Formula::Next(Box::new(inner())),
            3..6 => Formula::Boolean(op, Box::new([inner(), inner()])),
            _ => Formula::Temporal(letter, Box::new([inner(), inner()]), from, to),
        }
    }

    fn text(&self) -> String {
        match self {
            Formula::Atom(atom) => format!("a{atom}"),
            Formula::Not(inner) => format!("(!{})", inner.text()),
            Formula::Next(inner) => format!("(X {})", inner.text()),
            Formula::Boolean(op, sides) => {
                format!("({} {op} {})", sides[0].text(), sides[1].text())
            }
            Formula::Temporal(letter, sides, from, to) => {
                let left =
                    if matches!(letter, 'F' | 'G') { String::new() } else { sides[0].text() };
                let bound = match to {
                    Some(to) => format!("[{from},{to}]"),
                    None if *from > 0 => format!(">={from}"),
                    None => String::new(),
                };
                format!("({left} {letter}{bound} {})", sides[1].text())
            }
        }
    }

    /// By position.
    fn truth(&self, word: &Word) -> Vec<bool> {
        let length = word.0.len();
        let after = |position: usize, steps: usize| {
            (0..steps).fold(position, |at, _| if at + 1 == length { word.1 } else { at + 1 })
        };
        let each = |holds: &dyn Fn(usize) -> bool| (0..length).map(holds).collect::<Vec<bool>>();
        match self {
            Formula::Atom(atom) => each(&|at| word.0[at] >> atom & 1 == 1),
            Formula::Not(inner) => inner.truth(word).into_iter().map(|holds| !holds).collect(),
            Formula::Next(inner) => {
                let inner = inner.truth(word);
                each(&|at| inner[after(at, 1)])
            }
            Formula::Boolean(op, sides) => {
                let [a, b] = [sides[0].truth(word), sides[1].truth(word)];
                each(&|at| match *op {
                    "&" => a[at] && b[at],
                    "|" => a[at] || b[at],
                    "=>" => !a[at] || b[at],
                    _ => a[at] == b[at],
                })
            }
            Formula::Temporal(letter, sides, from, to) => {
                let [a, b] = [sides[0].truth(word), sides[1].truth(word)];
                let until =
                    |at: usize, hold: &dyn Fn(usize) -> bool, goal: &dyn Fn(usize) -> bool| {
                        (*from..=to.unwrap_or(from + length)).any(|steps| {
                            goal(after(at, steps)) && (0..steps).all(|step| hold(after(at, step)))
                        })
                    };
                each(&|at| match letter {
                    'F' => until(at, &|_| true, &|at| b[at]),
                    'G' => !until(at, &|_| true, &|at| !b[at]),
                    'U' => until(at, &|at| a[at], &|at| b[at]),
                    'R' => !until(at, &|at| !a[at], &|at| !b[at]),
                    _ => !until(at, &|at| !b[at], &|at| !a[at] && !b[at]),
                })
            }
        }
    }
}

/// After one step, word `w` is read with the probability 2^w / (2^n - 1), so a probability tells which
/// words satisfy a formula.
fn reader_of(words: &[Word]) -> String {
    let total = (1 << words.len()) - 1;
    let starts: Vec<String> = (0..words.len())
        .map(|word| format!("{}/{total}:(s'={})", 1 << word, 10 * word + 1))
        .collect();
    let mut text = format!("dtmc module m s : [0..200]; [] s=0 -> {};\n", starts.join(" + "));
    let mut atoms = ["false"; 3].map(String::from);
    for (first, Word(letters, cycle)) in (1..).step_by(10).zip(words) {
        for (at, letter) in letters.iter().enumerate() {
            text += &format!(
                "[] s={} -> (s'={});\n",
                first + at,
                first + if at + 1 == letters.len() { *cycle } else { at + 1 }
            );
            (0..3)
                .filter(|atom| letter >> atom & 1 == 1)
                .for_each(|atom| atoms[atom] += &format!(" | s={}", first + at));
        }
    }
    text + &format!(
        "endmodule formula a0 = {}; formula a1 = {}; formula a2 = {};",
        atoms[0], atoms[1], atoms[2]
    )
}

#[test]
fn random_formulas_hold_on_just_the_words_that_the_definition_says() {
    for seed in 0..40 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let word = |_| {
            let length = rng.random_range(1..=7);
            Word((0..length).map(|_| rng.random_range(0..8)).collect(), rng.random_range(0..length))
        };
        let words: Vec<Word> = (0..12).map(word).collect();
        let model = prism(&reader_of(&words));
        for _ in 0..25 {
            let formula = Formula::random(rng, 4);
            let satisfying: i64 = (0..)
                .zip(&words)
                .map(|(number, word)| i64::from(formula.truth(word)[0]) << number)
                .sum();
            let text = formula.text();
            assert_eq!(
                exact(&model, &format!("P=? [X {text}]")),
                BigRational::new(satisfying.into(), 4095.into()).to_string(),
                "seed {seed}: {text}"
            );
            assert_eq!(
                exact(&model, &format!("E [X {text}]")),
                (satisfying > 0).to_string(),
                "seed {seed}: {text}"
            );
        }
    }
}

#[test]
fn a_strategy_can_alternate_and_a_path_can_be_unfair() {
    let chooser = prism("mdp module m s : [0..3]; [a] s=0 -> (s'=1); [b] s=0 -> (s'=2); [c] s=0 -> 0.5:(s'=3) + 0.5:(s'=1);
        [] s=1 | s=2 -> (s'=0); [] s=3 -> true; endmodule");
    assert_exact(
        &chooser,
        &[
            ("Pmax=? [(G F s=1) & (G F s=2)]", "1"),
            ("Pmin=? [(G F s=1) | (G F s=2)]", "0"),
            ("Pmax=? [(X s=1) & (F G s=3)]", "1"),
            ("Pmax=? [(G s!=1) & (F G s=3)]", "1/2"),
            ("Pmax=? [(G F s=1) & (F G s!=1)]", "0"),
            ("Pmin=? [G (s=1 => X s=0)]", "1"),
            ("Tmin=? [(F s=1) & (F s=2)]", "3"),
        ],
    );
    let coin = prism(&COIN.replace("double p", "double p = 0.5"));
    assert_exact(
        &coin,
        &[
            ("P=? [G F s=0]", "0"),
            ("E [G F s=0]", "true"),
            ("A [F G s=2]", "false"),
            ("A [G (s=2 => G s=2)]", "true"),
        ],
    );
}

#[test]
fn a_reward_ends_when_nothing_of_its_formula_is_still_due() {
    let coin = prism(&COIN.replace("double p", "double p = 0.5"));
    assert_exact(
        &coin,
        &[
            ("T=? [X X (s=0 | s!=0)]", "2"),
            ("T=? [(X s=1) | (X s!=1)]", "1"),
            ("T=? [X s!=0]", "1"),
            ("T=? [X s=1]", "inf"),
            ("T=? [F (s=2 & X s=2)]", "5"),
        ],
    );
}

#[test]
fn the_automaton_takes_no_step_within_a_factored_step() {
    let module = |number| {
        format!(
            "module m{number} x{number} : bool; true -> 0.5:(x{number}'=true) + 0.5:(x{number}'=false); endmodule\n"
        )
    };
    let coins = saml(
        &((0..6).map(module).collect::<String>()
            + "formula all = x0 & x1 & x2 & x3 & x4 & x5; rewards \"on\" x0 : 1; endrewards"),
    );
    assert_exact(
        &coins,
        &[
            ("P=? [X (all & X all)]", "1/4096"),
            ("P=? [X G<=1 all]", "1/4096"),
            ("P=? [G F all]", "1"),
        ],
    );
    // Each step ends the wait with 1/64, goes on for free with 32/64, and else overspends.
    assert_exact(
        &coins,
        &[("P=? [F{\"on\"}<=0 all]", "1/32"), ("P=? [F{\"on\"}[0,0] all]", "1/32")],
    );
}

#[test]
fn time_bounds_that_count_from_the_start_work_in_continuous_time() {
    let race = prism(
        "ctmc module a x : bool; [] !x -> 1:(x'=true); endmodule module b y : bool; [] !y -> 2:(y'=true); endmodule",
    );
    let by = |rate: f64, time: f64| 1.0 - (-rate * time).exp();
    let options = &Options::new();
    assert_near(&race, "P=? [(F<=1 x) & (F<=0.5 y)]", options, by(1.0, 1.0) * by(2.0, 0.5));
    assert_near(
        &race,
        "P=? [(!x U[1,2] x) & (F=1 y)]",
        options,
        (by(1.0, 2.0) - by(1.0, 1.0)) * by(2.0, 1.0),
    );
    assert_near(&race, "P=? [(G<=1 !x) & (!y U x)]", options, (-3.0_f64).exp() / 3.0);
    assert_near(&race, "P=? [F<=1 x || G<=2 !y]", options, by(1.0, 1.0));
    assert_exact(&race, &[("P=? [(!y U x) & F G y]", "1/3"), ("T=? [(F x) & (F y)]", "7/6")]);
    let error = race.query("P=? [G (x => F<=1 y)]", options).unwrap_err();
    assert_eq!(error.diagnostics()[0].code(), "unsupported");
}

#[test]
fn closed_forms_and_intervals_take_formulas() {
    // Two visits of s=0 have the chance p, and given that it ends there, s=1 is seen with the chance p.
    for property in ["P=? [F (s=1 & F s=0)]", "P=? [F s=1 || F G s=2]"] {
        let formula = prism(COIN).formula(property, &Options::new().exact()).unwrap();
        assert_eq!(formula.at(&[("p", "3/10")]).unwrap().fraction().unwrap(), "3/10", "{property}");
    }
    let vague = prism(
        &COIN
            .replace("const double p;", "")
            .replace("1-p:", "[0.6,0.8]:")
            .replace("p:", "[0.2,0.4]:"),
    );
    assert_exact(
        &vague,
        &[
            ("Pmin=? [F (s=1 & F s=0)]", "1/5"),
            ("Pmax=? [F (s=1 & F s=0)]", "2/5"),
            ("Pmax=? [F s=1 || F s=2]", "2/5"),
        ],
    );
}

#[test]
fn a_trace_satisfies_its_formula() {
    let text = COIN.replace("double p", "double p = 0.5");
    let answer = run(
        &[("m.prism", &text)],
        &["pctl", "m.prism", "E [(G F s=0) & (G F (s=1 & X s=1))]", "--trace", "--json"],
    )
    .json();
    let trace = &answer["results"][0]["trace"];
    assert_real_run(&prism(&text), trace, "true", "a lasso");
    let mut state = 0;
    let visited = |step: &serde_json::Value| {
        state = step["changes"]["s"].as_i64().unwrap_or(state);
        state
    };
    let states: Vec<i64> = trace["steps"].as_array().unwrap().iter().map(visited).collect();
    let cycle = &states[trace["repeats"].as_u64().unwrap() as usize..];
    assert!(cycle.contains(&0) && cycle.windows(2).any(|pair| pair == [1, 1]), "{trace}");
}

#[test]
fn an_automaton_that_explodes_is_refused() {
    let noise = prism(
        "dtmc module m a : bool; b : bool; [] true -> 0.3:(a'=true)&(b'=true) + 0.3:(a'=false)&(b'=true) + 0.4:(a'=true)&(b'=false); endmodule",
    );
    let error = noise.query("P=? [G (a => F=40 b)]", &Options::new()).unwrap_err();
    assert_eq!(error.diagnostics()[0].code(), "state-limit");
}

#[test]
fn reward_bounds_agree_with_a_model_that_counts() {
    for seed in 0..40 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let mut model = Explicit::random(rng, 6, 1 + seed as usize % 3, 2);
        let mut counter = "module counter c : [0..8];\n".to_owned();
        for (state, choices) in model.choices.iter_mut().enumerate() {
            for (index, choice) in choices.iter_mut().enumerate() {
                let thirds = *[0, 0, 1, 2, 3].choose(rng).unwrap();
                choice.reward = BigRational::new(thirds.into(), 3.into());
                counter += &format!("[a{index}] s={state} -> (c'=min(c + {thirds}, 8));\n");
            }
        }
        let text = model.to_prism();
        let [plain, counting] = [prism(&text), prism(&format!("{text}{counter}endmodule"))];
        let cases = [
            ("hold U{1}<=2 goal", "hold U goal & c<=6"),
            ("G{1}<1 !goal", "G !(goal & c<3)"),
            ("F^{rew{1}>0.5,steps<=4} goal", "F<=4 goal & c>=2"),
            ("F{1}[1,7/3] goal", "F goal & c>=3 & c<=7"),
        ];
        for ((bounded, counted), direction) in
            cases.into_iter().flat_map(|case| [(case, "min"), (case, "max")])
        {
            let expected = exact(&counting, &format!("P{direction}=? [{counted}]"));
            let property = format!("P{direction}=? [{bounded}]");
            assert_eq!(exact(&plain, &property), expected, "{property}\n{text}");
            assert_encloses(
                &ask(&plain, &property, &Options::new().threads(1)),
                &expected,
                1e-6,
                &text,
            );
            if seed < 6 {
                let forced = run(
                    &[("m.prism", &text)],
                    &["pctl", "m.prism", &property, "--solver", "product", "--exact", "--json"],
                );
                assert_eq!(forced.json()["results"][0]["exact"], expected, "{property}\n{text}");
            }
        }
    }
}

#[test]
fn conditional_probabilities_are_the_best_quotient_of_any_strategy() {
    for seed in 0..60 {
        let mut model =
            Explicit::random(&mut StdRng::seed_from_u64(seed), 6, 1 + seed as usize % 3, 3);
        // With two absorbing ends, no strategy gains by a memory.
        model.goal = (0..6).map(|state| state == 5).collect();
        [4, 5].into_iter().for_each(|state| model.absorb(state));
        let quotient = |policy: Vec<usize>| {
            let chain = Chain::of(&model, &policy);
            let given = chain.until(&[true; 6], &[false, false, false, false, true, true]);
            (!given.is_zero()).then(|| chain.until(&[true; 6], &model.goal) / given)
        };
        let quotients: Vec<BigRational> =
            model.policies().into_iter().filter_map(quotient).collect();
        let text = model.to_prism();
        for (direction, expected) in
            [("min", quotients.iter().min()), ("max", quotients.iter().max())]
        {
            let property = format!("P{direction}=? [F goal || F s>=4]");
            let Some(expected) = expected.map(ToString::to_string) else {
                assert_eq!(
                    prism(&text).query(&property, &Options::new()).unwrap_err().diagnostics()[0]
                        .code(),
                    "undefined"
                );
                continue;
            };
            assert_eq!(exact(&prism(&text), &property), expected, "{property}\n{text}");
            assert_encloses(
                &ask(&prism(&text), &property, &Options::new().threads(1)),
                &expected,
                1e-6,
                &text,
            );
        }
    }
}

#[test]
fn a_conditional_reward_counts_only_the_runs_that_meet_the_condition() {
    // Given that s=1 is seen, the run takes a step, waits 2 there, and starts afresh with 4 to go.
    let coin =
        prism(&(COIN.replace("double p", "double p = 0.5") + " rewards s=1 : 3; endrewards"));
    assert_exact(
        &coin,
        &[
            ("T=? [F s=2 || F s=1]", "7"),
            ("T=? [F s=2 || G s!=1]", "1"),
            ("R=? [F s=2 || F s=1]", "12"),
            ("T=? [F s=1 || F s=2]", "inf"),
        ],
    );
    let race = prism(
        "ctmc module m s : [0..2]; [a] s=0 -> 1:(s'=1); [b] s=0 -> 3:(s'=2); endmodule rewards [a] true : 5; s=0 : 4; endrewards",
    );
    assert_exact(&race, &[("R=? [F s>0 || F s=1]", "6"), ("R=? [F s>0 || F s=2]", "1")]);
}

#[test]
fn with_a_random_start_the_condition_is_about_all_runs() {
    let model = saml("time_step := 1 h; failure a probability 0.5; failure b probability 0.2;");
    assert_exact(&model, &[("P=? [F a || F (a | b)]", "5/6"), ("P=? [(F a) & (F b)]", "1/10")]);
}
