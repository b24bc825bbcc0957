//! Work that is shared, or kept apart: formulas, builds and stationary distributions.

use crate::oracle::Explicit;
use crate::support::{assert_encloses, assert_exact, exact, prism, run, saml};
use num_rational::BigRational as Fraction;
use rand::prelude::*;
use samlc::{Format, Options};

/// `f200` is `x` and `g200` is `y`, but written out each would have 2^200 parts.
fn ladder() -> String {
    let rung = |n: usize| {
        let next = n + 1;
        format!(
            "formula f{next} := (f{n} & g{n}) | (f{n} & !g{n});\nformula g{next} := \
             (g{n} | f{n}) & (g{n} | !f{n});\n"
        )
    };
    let rungs: String = (0..200).map(rung).collect();
    format!(
        "formula f0 := x; formula g0 := y;\n{rungs}
        module a x : bool init false; true -> 0.5:(x'=true) + 0.5:(x'=x); endmodule
        module b y : bool init false; f200 -> 0.25:(y'=f200) + 0.75:(y'=g200); else -> true; \
         endmodule"
    )
}

#[test]
fn a_formula_that_is_used_twice_exists_once() {
    let model = saml(&ladder());
    assert_exact(&model, &[("P=? [F<=2 g200]", "1/8"), ("A [G g200 => f200]", "true")]);
    let exported = &model.export(Format::Prism, &Options::new()).unwrap()[0].1;
    assert!(exported.len() < 200_000);
    assert_exact(&prism(exported), &[("P=? [F<=2 y]", "1/8")]);
    assert!(model.export(Format::Nusmv, &Options::new()).unwrap()[0].1.len() < 200_000);
}

#[test]
fn each_property_gets_its_own_slice() {
    let counter = |name| {
        format!(
            "module m{name} {name} : [0..99] init 0; true -> 0.5:({name}'=min(99, \
             {name}+1)) + 0.5:true; endmodule\n"
        )
    };
    let model: String = ["a", "b", "c"].map(counter).concat();
    let asked = [
        "pctl",
        "m.saml",
        "P=? [F a=99]",
        "P=? [F b=99]",
        "S=? [c=99]",
        "--max-states",
        "100",
        "--json",
    ];
    let result = run(&[("m.saml", &model)], &asked);
    assert_eq!(result.status, 0, "{}", result.stdout);
    assert_eq!(result.json()["model"]["states"], 100);
}

/// With noise, the closed classes are too large for elimination.
#[test]
fn long_run_values_from_one_stationary_distribution_hold_the_exact_ones() {
    for seed in 0..120 {
        let rng = &mut StdRng::seed_from_u64(seed);
        let is_noisy = seed % 4 == 0;
        let chain = Explicit::random(rng, 8, 1, if seed % 3 == 0 { 9 } else { 2 });
        let share = |set: &[bool]| {
            chain.extremes(|chain| {
                Some(chain.average(|state| Fraction::from_integer(i32::from(set[state]).into())))
            })
        };
        let expected = [
            share(&chain.goal),
            share(&chain.hold),
            chain.extremes(|chain| Some(chain.average(|state| chain.reward(state)))),
        ];
        let mut text = chain.to_prism();
        if is_noisy {
            text =
                text.replace("= false", "= n<0").replace("rewards\n  [", "rewards n<0 : 1;\n  [");
            text += "module noise n : [0..750];
                [a0] true -> 1/3:(n'=mod(7*n+1, 751)) + 1/3:(n'=mod(n+1, 751)) + \
             1/3:(n'=mod(11*n+5, 751)); endmodule";
        }
        let answers = prism(&text)
            .query_all(&["S=? [goal]", "S=? [hold]", "R=? [S]"], &Options::new())
            .unwrap();
        for (answer, [expected, _]) in answers.iter().zip(&expected) {
            assert_encloses(answer, expected, 1e-6, &format!("seed {seed}\n{text}"));
        }
    }
}

#[test]
fn parentheses_may_stand_around_a_path() {
    let model = prism("dtmc module m x : bool; [] true -> 0.5:(x'=true) + 0.5:true; endmodule");
    assert_eq!(exact(&model, "P=? [(F<=2 x)]"), "3/4");
}
