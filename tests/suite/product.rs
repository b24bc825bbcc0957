//! The factored synchronous product, slicing and early stopping, against a flat product that the
//! test multiplies out.

use crate::support::{ask, assert_encloses, exact, prism, run, saml};
use num_rational::Ratio;
use rand::prelude::*;
use samlc::Options;
use std::collections::BTreeMap;
use std::fmt::Write;

type Distribution = Vec<(usize, Ratio<i64>)>;

/// Its variable is Boolean. What it does depends on that and on one other variable.
struct Module {
    watches: usize,
    /// By twice the watched value plus its own.
    choices: [Vec<Distribution>; 4],
}

fn random_modules(rng: &mut StdRng, with_choices: bool) -> Vec<Module> {
    let count = rng.random_range(4..=5);
    let distribution = |rng: &mut StdRng| match Ratio::new(rng.random_range(0..=7), 7) {
        certain if certain.is_integer() => vec![(certain.to_integer() as usize, Ratio::from(1))],
        chance => vec![(1, chance), (0, Ratio::from(1) - chance)],
    };
    let choices = |rng: &mut StdRng| {
        (0..1 + usize::from(with_choices && rng.random_bool(0.15)))
            .map(|_| distribution(rng))
            .collect()
    };
    (0..count)
        .map(|_| Module {
            watches: rng.random_range(0..count),
            choices: std::array::from_fn(|_| choices(rng)),
        })
        .collect()
}

fn definitions(bit: impl Fn(usize) -> String, count: usize, is: &str) -> String {
    let all: Vec<String> = (0..count).map(&bit).collect();
    let [a, b, c, ..] = &all[..] else { unreachable!() };
    format!(
        "formula goal {is} {a}=1 & {b}=1;\nformula hold {is} {c}=0 | {a}=1;\nformula \
         full {is} {}={count};\nrewards {b}=0 : 1 + {c}; endrewards\n",
        all.join("+")
    )
}

fn to_saml(modules: &[Module]) -> String {
    let mut text = definitions(|index| format!("x{index}"), modules.len(), ":=");
    for (index, Module { watches, choices }) in modules.iter().enumerate() {
        writeln!(text, "module m{index}\n  x{index} : [0..1] init 0;").unwrap();
        for (case, choices) in choices.iter().enumerate() {
            let choice = |branches: &Distribution| {
                branches
                    .iter()
                    .map(|(value, chance)| format!("{chance}:(x{index}'={value})"))
                    .collect::<Vec<_>>()
                    .join(" + ")
            };
            let choices: Vec<String> =
                choices.iter().map(|branches| format!("choice ({})", choice(branches))).collect();
            writeln!(text, "  2*x{watches} + x{index} = {case} -> {};", choices.join(" + "))
                .unwrap();
        }
        text += "endmodule\n";
    }
    text
}

fn to_flat_prism(modules: &[Module]) -> String {
    let mut text = format!(
        "mdp\n{}module flat\n  s : [0..99];\n",
        definitions(|index| format!("mod(floor(s/{}), 2)", 1 << index), modules.len(), "=")
    );
    for state in 0..1_usize << modules.len() {
        let mut products = vec![BTreeMap::from([(0, Ratio::from(1))])];
        for (index, module) in modules.iter().enumerate() {
            let offered = &module.choices[2 * (state >> module.watches & 1) + (state >> index & 1)];
            let times = |product: &BTreeMap<usize, Ratio<i64>>, branches: &Distribution| {
                product
                    .iter()
                    .flat_map(|(bits, so_far)| {
                        branches
                            .iter()
                            .map(move |(value, chance)| (bits | value << index, so_far * chance))
                    })
                    .collect()
            };
            products = products
                .iter()
                .flat_map(|product| offered.iter().map(|branches| times(product, branches)))
                .collect();
        }
        for product in products {
            let branches: Vec<String> =
                product.iter().map(|(target, chance)| format!("{chance}:(s'={target})")).collect();
            writeln!(text, "  [] s={state} -> {};", branches.join(" + ")).unwrap();
        }
    }
    text + "endmodule\n"
}

const QUERIES: [&str; 12] = [
    "P%=? [hold U goal]",
    "P%=? [hold U full]",
    "P%=? [!full U<=70 goal]",
    "P%=? [!full U[2,4] goal]",
    "P%=? [G>=2 !full]",
    "P%=? [X full]",
    "T%=? [F full]",
    "R%=? [F goal]",
    "R%=? [C<=4]",
    "R%=? [I=3]",
    "R%=? [S]",
    "S%=? [full]",
];

#[test]
fn the_factored_product_has_the_values_and_the_size_of_the_flat_one() {
    for seed in 0..10 {
        let modules = random_modules(&mut StdRng::seed_from_u64(seed), seed % 2 == 1);
        let text = to_saml(&modules);
        let factored = saml(&text);
        let flat = prism(&to_flat_prism(&modules));
        let size = |model: &samlc::Model| {
            model
                .check(&Options::new())
                .map(|size| (size.states(), size.choices(), size.transitions()))
                .unwrap()
        };
        assert_eq!(size(&factored), size(&flat), "seed {seed}");
        for property in QUERIES
            .iter()
            .flat_map(|query| ["min", "max"].map(|direction| query.replace('%', direction)))
        {
            let expected = exact(&flat, &property);
            let context = format!("seed {seed}: {property}\n{text}");
            assert_encloses(&ask(&factored, &property, &Options::new()), &expected, 1e-6, &context);
            if seed < 3 {
                assert_eq!(exact(&factored, &property), expected, "{context}");
            }
        }
        for property in [
            "A [F full]",
            "E [G !goal]",
            "E [!goal U[2,3] full]",
            "A [X !full]",
            "A [G E [F full]]",
            "P>0 [G !full]",
        ] {
            assert_eq!(
                exact(&factored, property),
                exact(&flat, property),
                "seed {seed}: {property}\n{text}"
            );
        }
    }
}

const COUNTERS: &str = "
    module watched  x : [0..3];    x<3 -> 0.5:(x'=x+1) + 0.5:true;      else -> true;  endmodule
    module other    y : [0..99];   y<99 -> 0.1:(y'=y+1) + 0.9:true;     else -> true;  endmodule";

#[test]
fn only_what_the_property_needs_is_built() {
    let states = |arguments: &[&str]| {
        run(&[("m.saml", COUNTERS)], arguments).json()["model"]["states"].clone()
    };
    assert_eq!(states(&["check", "m.saml", "--json"]), 400);
    assert_eq!(states(&["pctl", "m.saml", "--json", "P=? [F x=3]"]), 4);
    assert_eq!(states(&["pctl", "m.saml", "--json", "P=? [F y=9]"]), 10);
    assert_eq!(states(&["pctl", "m.saml", "--json", "P=? [F<=5 y=50]"]), 6);
    assert_eq!(states(&["pctl", "m.saml", "--json", "filter(count, x=0)"]), 400);
}

#[test]
fn a_faulty_module_is_not_sliced_away() {
    // The fault lies beyond the states that are validated whatever the property.
    let model = saml(&COUNTERS.replace("[0..99];   y<99", "[0..30000]; true"));
    let error = model.query("S=? [x=3]", &Options::new()).unwrap_err();
    assert_eq!(error.diagnostics()[0].code(), "out-of-range");
}

#[test]
fn a_module_that_takes_turns_in_a_dtmc_still_counts_when_sliced() {
    let model = prism(
        "dtmc module a x : bool; [] true -> (x'=true); endmodule module b y : bool; [] \
         true -> (y'=!y); endmodule",
    );
    assert_eq!(exact(&model, "T=? [F x]"), "2");
}

#[test]
fn results_do_not_depend_on_the_number_of_threads() {
    let wide: String = (0..11)
        .map(|index| {
            format!(
                "module m{index} x{index} : bool; true -> 0.{}:(x{index}'=!x{index}) + \
                 1-0.{0}:true; endmodule\n",
                index + 11
            )
        })
        .collect();
    let all = (0..11).map(|index| format!("x{index}")).collect::<Vec<_>>().join(" & ");
    let until = format!("T=? [F {all}]");
    let bounded = format!("P=? [F<=200 {all}]");
    let output = |threads: &str| {
        run(
            &[("m.saml", &wide)],
            &["pctl", "m.saml", "--json", "--threads", threads, &until, &bounded],
        )
        .stdout
    };
    let single = output("1");
    assert!(single.contains("\"states\": 2048"), "{single}");
    assert_eq!(output("2"), single);
    assert_eq!(output("7"), single);
}
