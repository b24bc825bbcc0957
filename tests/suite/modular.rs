//! The modular engine, forced on small random models, against the explicit engine in fractions.

use crate::plants::{Mix, mix_for, plant};
use crate::support::{ask, assert_encloses, prism, run, saml};
use num_rational::BigRational as Fraction;
use rand::prelude::*;
use samlc::{Answer, Engine, Error, Model, Options};

fn with(engine: Engine) -> Options {
    Options::new().engine(engine).threads(1)
}

fn truth(model: &Model, property: &str) -> String {
    let answer = ask(model, property, &with(Engine::Explicit).exact());
    answer.fraction().or(answer.holds().map(|holds| holds.to_string())).unwrap()
}

/// `None` if the engine declines. Any other error fails the test.
fn unless_declined<T>(result: Result<T, Error>, context: &str) -> Option<T> {
    match result {
        Err(error) if error.diagnostics().iter().any(|diagnostic| diagnostic.code() == "usage") => {
            None
        }
        result => Some(result.unwrap_or_else(|error| panic!("{error}\n{context}"))),
    }
}

fn assert_agrees(answer: &Answer, expected: &str, precision: f64, context: &str) {
    match answer.holds() {
        Some(holds) => assert_eq!(holds.to_string(), expected, "{context}"),
        None => assert_encloses(answer, expected, precision, context),
    }
}

/// Each takes `min` or `max` in place of the `%`.
const DISCRETE: [&str; 14] = [
    "P%=? [F<=5 hazard]",
    "P%=? [G<=4 !hazard]",
    "P%=? [F[2,4] hazard]",
    "P%=? [F=4 hazard]",
    "P%=? [X hazard]",
    "P%=? [F hazard]",
    "P%=? [G !hazard]",
    "P%=? [F>=3 hazard]",
    "S%=? [hazard]",
    "R%=? [I=3]",
    "R%=? [C<=4]",
    "R%=? [S]",
    "P>0 [F<=2 hazard]",
    "P<1 [F hazard] & P<0.3 [F<=3 hazard]",
];

#[test]
fn random_plants_have_the_values_of_their_whole_models() {
    let mut answered = [0; DISCRETE.len()];
    let mut declined = 0;
    for seed in 0..130 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let text = plant(rng, 3, mix_for(seed));
        let model = saml(&text);
        for (kind, query) in DISCRETE.iter().enumerate() {
            let property = query.replace('%', ["min", "max"].choose(rng).unwrap());
            let context = &format!("seed {seed}: {property}\n{text}");
            let precision = *[1e-2, 1e-6, 1e-10].choose(rng).unwrap();
            let answer = model.query(&property, &with(Engine::Modular).precision(precision));
            let Some(answer) = unless_declined(answer, context) else {
                declined += 1;
                continue;
            };
            let expected = truth(&model, &property);
            assert_agrees(&answer, &expected, precision, context);
            if let Some(exact) = ask(&model, &property, &with(Engine::Modular).exact()).fraction() {
                assert_eq!(exact, expected, "{context}");
            }
            answered[kind] += 1;
        }
    }
    assert!(answered.iter().all(|&count| count >= 30) && declined > 200, "{answered:?} {declined}");
}

/// A state limit makes each part too large to list, so that the partial engine takes it.
#[test]
fn parts_that_are_cut_off_still_give_true_bounds() {
    let mut bounded = 0;
    for seed in 0..78 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let text = plant(rng, 3, mix_for(seed));
        let model = saml(&text);
        for property in ["Pmax=? [F<=5 hazard]", "Pmin=? [F=4 hazard]", "Pmin=? [G !hazard]"] {
            let answer =
                model.query(property, &with(Engine::Modular).max_states(rng.random_range(2..6)));
            let Some((lower, upper)) = answer.as_ref().map_or_else(Error::bounds, Answer::bounds)
            else {
                continue;
            };
            let expected: Fraction = truth(&model, property).parse().unwrap();
            let [lower, upper] = [lower, upper].map(|end| Fraction::from_float(end).unwrap());
            assert!(lower <= expected && expected <= upper, "seed {seed}: {property}\n{text}");
            bounded += usize::from(answer.is_err());
        }
    }
    assert!(bounded > 20, "{bounded}");
}

#[test]
fn random_parts_in_continuous_time_have_the_values_of_their_whole_models() {
    let mut answered = 0;
    for seed in 0..40 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let mut text = "ctmc\n".to_owned();
        for unit in 0..4 {
            let [wear, repair] = [(); 2].map(|()| *["0.5", "2", "1e-5"].choose(rng).unwrap());
            let action = if unit < 2 && seed % 4 == 0 { "both" } else { "" };
            let speed = if unit > 0 && rng.random_bool(0.15) { "(1+x0)" } else { "1" };
            text += &format!(
                "module m{unit} x{unit} : [0..2]; [{action}] x{unit}<2 -> {wear}*{speed}:(x{unit}'=x{unit}+1);"
            );
            if rng.random_bool(0.3) {
                text += &format!("[] x{unit}=2 -> {repair}:(x{unit}'=0);");
            }
            text += "endmodule\n";
        }
        let hazards = ["x0+x1+x2+x3 > 5", "x0=2 & x1=2 | x2=2 & x3>0", "x0=1 & x2>x3 | x1=2"];
        text += &format!(
            "formula hazard = {}; rewards true : x0*x3; endrewards",
            hazards.choose(rng).unwrap()
        );
        let model = prism(&text);
        for property in [
            "P=? [F<=1.5 hazard]",
            "P=? [F=0.7 hazard]",
            "P=? [G[1,2] !hazard]",
            "S=? [hazard]",
            "P=? [F hazard]",
            "R=? [I=2]",
        ] {
            let context = &format!("seed {seed}: {property}\n{text}");
            let Some(answer) =
                unless_declined(model.query(property, &with(Engine::Modular)), context)
            else {
                continue;
            };
            let expected = ask(&model, property, &with(Engine::Explicit).precision(1e-10));
            let [ours, other] = [answer, expected].map(|answer| answer.bounds().unwrap());
            assert!(ours.0 <= other.1 && other.0 <= ours.1, "{ours:?} misses {other:?}\n{context}");
            assert!(ours.1 - ours.0 <= 2.01e-6 * ours.0, "{context}");
            answered += 1;
        }
    }
    assert!(answered > 160, "{answered}");
}

#[test]
fn formulas_and_refilled_parts_have_the_values_of_their_whole_models() {
    let mut derived = 0;
    for seed in 0..52 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let text = plant(rng, 3, Mix { is_open: true, choices: 0.0, ..mix_for(seed) });
        let model = saml(&text);
        for property in [
            "P=? [F<=4 hazard]",
            "P=? [G !hazard]",
            "S=? [hazard]",
            "R=? [C<=3] - P=? [F=2 hazard]",
        ] {
            let context = &format!("seed {seed}: {property}\n{text}");
            let formula = model.formula(property, &with(Engine::Modular).exact());
            let Some(formula) = unless_declined(formula, context) else { continue };
            let whole = ask(&model, property, &with(Engine::Explicit).exact().constant("p", "3/4"));
            assert_eq!(
                formula.at(&[("p", "3/4")]).unwrap().fraction(),
                whole.fraction(),
                "{context}"
            );
            let table =
                model.sweep(&[property], &with(Engine::Modular).constant("p", "0.5:0.25:0.75"));
            let swept = table.unwrap().rows()[1].objective(property);
            let [swept, whole] = [swept, whole.value()].map(Option::unwrap);
            assert!(
                (swept - whole).abs() <= 1e-6 * whole.abs(),
                "{swept} is not {whole}\n{context}"
            );
            derived += 1;
        }
    }
    assert!(derived > 80, "{derived}");
}

/// Each coin shows heads from the step after its first success, and every move earns.
#[test]
fn rewards_on_the_one_move_count_in_a_sum_but_not_at_an_instant() {
    let coin = |name: &str| {
        format!(
            "module m_{name} {name} : bool; [t] true -> 0.5:({name}'=true) + 0.5:true; endmodule\n"
        )
    };
    let model =
        prism(&format!("dtmc {}{} rewards [t] a & b : 4; a : 1; endrewards", coin("a"), coin("b")));
    let values = ["R=? [C<=3]", "R=? [I=2]"]
        .map(|query| ask(&model, query, &with(Engine::Modular).exact()).fraction().unwrap());
    assert_eq!(values, ["9/2", "3/4"]);
}

/// What `--explain` says of the property, or why the engine declines it.
fn explained(name: &str, text: &str, property: &str) -> String {
    run(&[(name, text)], &["pctl", name, property, "--engine", "modular", "--explain"]).stderr
}

#[test]
fn each_precondition_is_checked() {
    let mode = |name: &str, kind: &str| {
        format!(
            "pd_{kind}_failure_module {name} demand := true; failure_probability := 0.1; endpd_{kind}_failure_module\n"
        )
    };
    let reader = |name: &str| {
        format!(
            "module m_{name} {name} : bool; bus -> 0.5:({name}'=true) + 0.5:true; else -> true; endmodule\n"
        )
    };
    let clock = |name: &str| {
        format!("module m_{name} {name} : bool; true -> ({name}'=!{name}); endmodule\n")
    };
    let pair = |kind: &str| mode("a", "persistent") + &mode("b", kind);
    let on_bus = |kind: &str| mode("bus", kind) + &reader("a") + &reader("b");
    let chooser = "module m b : bool; true -> choice ((b'=true)) + choice ((b'=false)); endmodule";
    for (text, property, expected) in [
        (pair("persistent"), "P=? [F<=3 a & b]", "2 parts, 1 of them unlike"),
        (pair("transient"), "P=? [F<=3 a & b]", "may turn false again"),
        (pair("transient"), "P=? [F<=3 a | b]", "has ever held"),
        (pair("transient"), "P=? [F=3 a & b]", "2 parts, 2 of them unlike"),
        (pair("persistent"), "P=? [F<=3 a & !b]", "may turn false again"),
        (on_bus("persistent"), "P=? [F<=3 a & b]", "at which these change: `bus`"),
        (on_bus("transient"), "P=? [F<=3 a & b]", "may change more than once"),
        (clock("a") + &clock("b"), "S=? [a & b]", "periodic"),
        (clock("a") + &mode("b", "transient"), "S=? [a & b]", "2 parts"),
        (mode("a", "transient") + chooser, "Pmax=? [F=3 a & !b]", "2 parts"),
        (mode("a", "transient") + chooser, "Pmax=? [F=3 a = b]", "best choices"),
    ] {
        let said = explained("m.saml", &text, property);
        assert!(said.contains(expected), "{property}\n{text}\n{said}");
    }
    let steps = |first: &str, second: &str| {
        format!(
            "dtmc module m a : bool; {first} -> (a'=true); endmodule module n b : bool; {second} -> 0.5:(b'=true) + 0.5:true; endmodule"
        )
    };
    assert!(
        explained("m.prism", &steps("[] true", "[] true"), "P=? [F<=3 a & b]").contains("delays")
    );
    assert!(
        explained("m.prism", &steps("[t] !a", "[t] true"), "P=? [F<=3 a & b]").contains("deadlock")
    );
}
