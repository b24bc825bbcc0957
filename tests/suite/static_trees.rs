//! Open-PSA trees in and out, against formulas and against trying every combination of events.

use crate::support::{assert_near, parse, run, saml};
use rand::prelude::*;
use samlc::{Engine, Format, Model, Options};
use std::collections::BTreeSet;

const TIME: &str = "<system-mission-time/>";

fn model(definitions: &str) -> String {
    format!("<opsa-mef><define-fault-tree name='T'>{definitions}</define-fault-tree></opsa-mef>")
}

fn floats(numbers: &[f64]) -> String {
    numbers.iter().map(|number| format!("<float value='{number}'/>")).collect()
}

/// A tree that is just one event.
fn single(law: &str) -> String {
    model(&format!(
        "<define-gate name='top'><event name='e'/></define-gate>
         <define-basic-event name='e'>{law}</define-basic-event>"
    ))
}

#[track_caller]
fn assert_at(text: &str, hours: f64, expected: f64) {
    assert_near(
        &parse("t.xml", text),
        &format!("P=? [F={hours} h hazard]"),
        &Options::new(),
        expected,
    );
}

#[track_caller]
fn assert_refused(text: &str, words: &str) {
    let error = Model::parse("t.xml", text).unwrap_err().to_string();
    assert!(error.contains(words) && error.contains("t.xml"), "{error}");
}

fn exported(model: &Model, format: Format) -> String {
    model.export(format, &Options::new()).unwrap().remove(0).1
}

struct Tree {
    chances: Vec<f64>,
    /// Each has its connective, and its inputs among the events and the earlier gates.
    gates: Vec<(&'static str, Vec<usize>)>,
}

impl Tree {
    fn random(seed: u64, connectives: &[&'static str]) -> Tree {
        let rng = &mut StdRng::seed_from_u64(seed);
        let edge_cases = [0.0, 1.0, 1e-9];
        let chance = |rng: &mut StdRng| match rng.random_range(0..30) {
            index @ 0..3 => edge_cases[index],
            index => index as f64 / 40.0,
        };
        let chances = Vec::from_iter((0..9).map(|_| chance(rng)));
        let gate = |nodes: usize| {
            let kind = *connectives.choose(rng).unwrap();
            let count = match kind {
                "not" => 1,
                "iff" | "imply" => 2,
                _ => 3,
            };
            let mut inputs = (0..nodes - 1).sample(rng, count - 1);
            inputs.push(nodes - 1);
            (kind, inputs)
        };
        Tree { chances, gates: (9..16).map(gate).collect() }
    }

    fn text(&self) -> String {
        let events = self.chances.iter().enumerate().map(|(index, chance)| {
            format!(
                "<define-basic-event name='n{index}'>{}</define-basic-event>",
                floats(&[*chance])
            )
        });
        let gates = self.gates.iter().zip(self.chances.len()..).map(|((kind, inputs), index)| {
            let bounds = match *kind {
                "atleast" => " min='2'",
                "cardinality" => " min='1' max='2'",
                _ => "",
            };
            let inputs: String =
                inputs.iter().map(|input| format!("<event name='n{input}'/>")).collect();
            format!("<define-gate name='n{index}'><{kind}{bounds}>{inputs}</{kind}></define-gate>")
        });
        model(&events.chain(gates).collect::<String>())
    }

    fn holds(&self, failed: u32) -> bool {
        let mut values =
            Vec::from_iter((0..self.chances.len()).map(|index| failed >> index & 1 == 1));
        for (kind, inputs) in &self.gates {
            let count = inputs.iter().filter(|&&input| values[input]).count();
            values.push(match *kind {
                "and" => count == 3,
                "or" => count > 0,
                "atleast" => count >= 2,
                "cardinality" => count == 1 || count == 2,
                "nand" => count < 3,
                "nor" | "not" => count == 0,
                "xor" => count % 2 == 1,
                "iff" => count != 1,
                _ => !values[inputs[0]] || values[inputs[1]],
            });
        }
        values[values.len() - 1]
    }

    fn probability(&self) -> f64 {
        let chance = |failed: u32| {
            let each = self.chances.iter().enumerate();
            each.map(
                |(index, chance)| if failed >> index & 1 == 1 { *chance } else { 1.0 - chance },
            )
            .product::<f64>()
        };
        (0..1 << self.chances.len()).filter(|&set| self.holds(set)).map(chance).sum()
    }

    fn minimal_sets(&self) -> BTreeSet<BTreeSet<String>> {
        let members = |set: u32| (0..self.chances.len()).filter(move |index| set >> index & 1 == 1);
        let is_critical =
            |set: &u32| self.holds(*set) && members(*set).all(|index| self.chances[index] > 0.0);
        let critical = Vec::from_iter((0..1 << self.chances.len()).filter(is_critical));
        let minimal = critical
            .iter()
            .filter(|&&set| critical.iter().all(|&other| other == set || other & !set != 0));
        minimal.map(|&set| members(set).map(|index| format!("n{index}")).collect()).collect()
    }
}

fn sets_of(name: &str, text: &str, flags: &[&str]) -> BTreeSet<BTreeSet<String>> {
    let found = run(&[(name, text)], &[&["dcca", name, "hazard", "--json"], flags].concat());
    assert_eq!(found.status, 0, "{}\n{text}", found.stdout);
    let modes = |set: &serde_json::Value| serde_json::from_value(set["modes"].clone()).unwrap();
    found.json()["sets"].as_array().unwrap().iter().map(modes).collect()
}

const COHERENT: [&str; 3] = ["and", "or", "atleast"];
const ALL: [&str; 10] =
    ["and", "or", "atleast", "cardinality", "nand", "nor", "not", "xor", "iff", "imply"];

#[test]
fn each_connective_has_its_meaning_in_each_engine() {
    for seed in 0..40 {
        let tree = Tree::random(seed, &ALL);
        let text = tree.text();
        let model = parse("t.xml", &text);
        let translated = saml(&exported(&model, Format::Saml));
        for (model, options) in
            [(&model, Options::new()), (&translated, Options::new().engine(Engine::Explicit))]
        {
            assert_near(model, "P=? [F<=1 h hazard]", &options, tree.probability());
        }
        for flags in [&[][..], &["--engine", "symbolic"], &["--engine", "explicit"]] {
            assert_eq!(sets_of("t.xml", &text, flags), tree.minimal_sets(), "{flags:?} {text}");
        }
    }
}

#[test]
fn an_exported_tree_has_the_sets_of_its_model() {
    for seed in 0..60 {
        let is_coherent = seed % 2 == 0;
        let tree = Tree::random(seed, if is_coherent { &COHERENT } else { &ALL });
        let export = exported(&parse("t.xml", &tree.text()), Format::Opsa);
        let sets = tree.minimal_sets();
        if sets.iter().all(BTreeSet::is_empty) {
            assert!(
                export.contains(&format!("<constant value=\"{}\"/>", !sets.is_empty())),
                "{export}"
            );
            continue;
        }
        assert_eq!(sets_of("t.xml", &export, &[]), sets, "{export}");
        let answer = parse("t.xml", &export).query("P=? [F hazard]", &Options::new()).unwrap();
        let (lower, upper) = answer.bounds().unwrap();
        let exceeds = lower > tree.probability() * (1.0 + 1e-9);
        assert!(upper >= tree.probability() * (1.0 - 1e-9), "{export}");
        assert!(!exceeds || (!is_coherent && export.contains("over-approximation")), "{export}");
        assert!(!is_coherent || !export.contains("over-approximation"), "{export}");
    }
}

#[test]
fn an_export_finds_the_structure_behind_millions_of_sets() {
    let model = saml(
        "time_step := continuous;
         failure pump[i : 1..30] rate 1e-4 per h; failure valve[i : 1..30] rate 1e-5 per h;
         failure bus[i : 1..2] rate 1e-6 per h; failure tank probability 1e-4;
         formula hazard := count(pump[i] | valve[i] for i : 1..30) >= 5 | bus[1] & bus[2] | tank;",
    );
    let export = exported(&model, Format::Opsa);
    // 2^5 for each choice of 5 trains, and two more.
    assert!(export.contains(&format!("its {} minimal", 32 * 142_506 + 2)), "{export}");
    assert_eq!(export.matches("<define-gate").count(), 33, "{export}");
    assert_eq!(export.matches("<basic-event").count(), 63);
    assert!(export.contains("<atleast min=\"5\">") && export.contains("<label>pump[30]</label>"));
}

#[test]
fn an_export_says_when_order_is_lost_and_then_bounds_the_hazard() {
    let text = "time_step := continuous;
        failure switch rate 0.1 per h; failure mains rate 0.2 per h mttr 1 h;
        module m dark : bool; switch & mains -> (dark'=true); else -> true; endmodule";
    let export = run(&[("m.saml", text)], &["export", "m.saml", "dark", "--to", "opsa"]).stdout;
    assert!(export.contains("is an over-approximation"), "{export}");
    assert_at(&export, 3.0, (-0.3_f64).exp_m1() * (-0.6_f64).exp_m1());
    let drawing = run(&[("m.saml", text)], &["export", "m.saml", "dark", "--to", "dot"]).stdout;
    assert!(drawing.contains("over-approximation") && drawing.contains("\"AND\""), "{drawing}");
}

#[test]
fn each_law_follows_its_formula() {
    let failed = |exponent: f64| -(-exponent).exp_m1();
    let law = |name: &str, numbers: &[f64], time: &str| {
        single(&format!("<{name}>{}{time}</{name}>", floats(numbers)))
    };
    assert_at(&law("exponential", &[0.01], TIME), 30.0, failed(0.3));
    assert_at(&law("exponential", &[0.01, 50.0], ""), 30.0, failed(0.5));
    let stretched = format!("<add><div>{TIME}{}</div>{}</add>", floats(&[4.0]), floats(&[20.0]));
    assert_at(&law("exponential", &[0.01], &stretched), 40.0, failed(0.3));
    let repaired = 0.1 + (0.3 - 0.1) * (-3.0_f64).exp();
    assert_at(&law("GLM", &[0.3, 0.01, 0.09], TIME), 30.0, repaired);
    assert_at(&law("GLM", &[0.3, 0.01, 0.09, 30.0], ""), 1.0, repaired);
    assert_at(&law("periodic-test", &[0.01, 25.0, 10.0], TIME), 8.0, failed(0.08));
    assert_at(&law("periodic-test", &[0.01, 25.0, 10.0], TIME), 42.0, failed(0.07));
    // Found at 10 h, and then a chain of under repair, working and failed for 5 h.
    let back_to_work = 0.2 / (0.2 - 0.01) * ((-0.05_f64).exp() - (-1.0_f64).exp());
    let working = (-0.15_f64).exp() + failed(0.1) * back_to_work;
    assert_at(&law("periodic-test", &[0.01, 0.2, 25.0, 10.0], TIME), 15.0, 1.0 - working);
}

#[test]
fn a_question_at_the_instant_of_a_test_gets_a_warning() {
    let text =
        single(&format!("<periodic-test>{}{TIME}</periodic-test>", floats(&[0.01, 25.0, 10.0])));
    let warns = |query: &str| {
        run(&[("t.xml", &text)], &["pctl", "t.xml", query]).stderr.contains("instant of a test")
    };
    assert!(
        warns("P=? [F=35 h hazard]")
            && !warns("P=? [F=25 h hazard]")
            && !warns("P=? [F<=35 h hazard]")
    );
}

#[test]
fn a_common_cause_group_takes_its_share_of_the_probability() {
    let group = |kind: &str, factors: &[f64], law: &str| {
        let members = "<basic-event name='a'/><basic-event name='b'/><basic-event name='c'/>";
        let factors: String = factors
            .iter()
            .map(|factor| format!("<factor>{}</factor>", floats(&[*factor])))
            .collect();
        model(&format!(
            "<define-gate name='top'><and>{members}</and></define-gate>
             <define-CCF-group name='g' model='{kind}'><members>{members}</members>
             <distribution>{law}</distribution><factors>{factors}</factors></define-CCF-group>"
        ))
    };
    // By inclusion and exclusion over the members that still work.
    let all_three = |[one, two, three]: [f64; 3]| {
        let none =
            |ones: i32, twos: i32| (1.0 - one).powi(ones) * (1.0 - two).powi(twos) * (1.0 - three);
        1.0 - 3.0 * none(1, 2) + 3.0 * none(2, 3) - none(3, 3)
    };
    let rate = format!("<exponential>{}{TIME}</exponential>", floats(&[0.05]));
    for (law, total) in [(floats(&[0.3]), 0.3), (rate, -(-0.5_f64).exp_m1())] {
        let cases: [(&str, &[f64], [f64; 3]); 4] = [
            ("beta-factor", &[0.2], [0.8, 0.0, 0.2]),
            ("MGL", &[0.2, 0.25], [0.8, 0.075, 0.05]),
            ("alpha-factor", &[0.7, 0.2, 0.1], [0.7 / 1.4, 0.2 / 1.4, 0.3 / 1.4]),
            ("phi-factor", &[0.7, 0.2, 0.1], [0.7, 0.2, 0.1]),
        ];
        for (kind, factors, shares) in cases {
            assert_at(
                &group(kind, factors, &law),
                10.0,
                all_three(shares.map(|share| share * total)),
            );
        }
    }
}

#[test]
fn a_deviate_has_its_mean_and_its_percentiles() {
    let z = 1.6448536269514722;
    let median = 1e-3 * (-(3_f64.ln() / z).powi(2) / 2.0).exp();
    let bins = format!(
        "{}<bin>{}</bin><bin>{}</bin>",
        floats(&[0.1]),
        floats(&[0.2, 1.0]),
        floats(&[0.6, 3.0])
    );
    for (name, arguments, mean, upper) in [
        ("lognormal-deviate", floats(&[1e-3, 3.0, 0.95]), 1e-3, 3.0 * median),
        ("lognormal-deviate", floats(&[-7.0, 0.5]), (-6.875_f64).exp(), (0.5 * z - 7.0).exp()),
        ("normal-deviate", floats(&[0.5, 0.05]), 0.5, 0.5 + 0.05 * z),
        ("uniform-deviate", floats(&[0.1, 0.3]), 0.2, 0.29),
        ("beta-deviate", floats(&[2.0, 1.0]), 2.0 / 3.0, 0.95_f64.sqrt()),
        ("gamma-deviate", floats(&[1.0, 0.01]), 0.01, 0.01 * 20_f64.ln()),
        ("histogram", bins, 0.25 * 0.15 + 0.75 * 0.4, 0.6 - 0.4 * 0.05 / 0.75),
    ] {
        let text = single(&format!("<{name}>{arguments}</{name}>"));
        assert_at(&text, 1.0, mean);
        let flags = ["--percentile", "95", "--samples", "20000", "--level", "0.9999", "--json"];
        let found = run(
            &[("t.xml", &text)],
            &[&["uncertainty", "t.xml", "P=? [F hazard]"], &flags[..]].concat(),
        )
        .json();
        let end = |key: &str| found["results"][0]["percentiles"][0][key].as_f64().unwrap();
        assert!(end("lower") <= upper && upper <= end("upper"), "{name}: {found}");
    }
}

#[test]
fn parameters_and_house_events_give_way_to_the_user() {
    let text = model(
        "<define-gate name='top'><or><event name='pump-a'/><and><event name='b'/><event name='open'/></and></or></define-gate>
         <define-house-event name='open'><constant value='false'/></define-house-event>
         <define-parameter name='p'><float value='0.1'/></define-parameter>
         <define-basic-event name='pump-a'><parameter name='p'/></define-basic-event>
         <define-basic-event name='b'><mul><int value='2'/><parameter name='p'/></mul></define-basic-event>",
    );
    let tree = parse("t.xml", &text);
    assert_near(&tree, "P=? [F hazard]", &Options::new(), 0.1);
    assert_near(&tree, "P=? [F \"pump-a\" & pump_a & b]", &Options::new(), 0.02);
    assert_near(
        &tree,
        "P=? [F hazard]",
        &Options::new().constant("open", true).constant("p", 0.25),
        0.625,
    );
    let files = [("t.xml", &*text), ("seen.csv", "p,1,99\n")];
    let first = |arguments: &[&str]| {
        let found = run(
            &files,
            &[&[arguments[0], "t.xml", "P=? [F hazard]", "--json"], &arguments[1..]].concat(),
        );
        assert_eq!(found.status, 0, "{}", found.stdout);
        found.json()["results"][0].clone()
    };
    assert_eq!(first(&["param", "--const", "open=true", "--at", "p=0.25"])["value"], 0.625);
    // Clopper and Pearson's lower end for one in a hundred.
    let lower = first(&["confidence", "--observations", "seen.csv"])["lower"].as_f64().unwrap();
    assert!((lower / (1.0 - 0.975_f64.powf(0.01)) - 1.0).abs() < 1e-3, "{lower}");
    let swept =
        run(&files, &["sweep", "t.xml", "P=? [F hazard]", "--const", "p=0.25,open={false,true}"]);
    assert!(swept.stdout.contains("0.625"), "{}{}", swept.stdout, swept.stderr);
    assert_eq!(sets_of("t.xml", &text, &[]), [["pump-a".to_owned()].into()].into());
}

#[test]
fn a_private_name_hides_a_public_one_within_its_component() {
    let event = |chance: f64| {
        format!("<define-basic-event name='e'>{}</define-basic-event>", floats(&[chance]))
    };
    let text = model(&format!(
        "<define-gate name='top'><and><event name='e'/><gate name='inner.g'/></and></define-gate>{}
         <define-component name='inner' role='private'><define-gate name='g'><event name='e'/></define-gate>{}</define-component>",
        event(0.5),
        event(0.1)
    ));
    assert_at(&text, 1.0, 0.05);
    assert_refused(&text.replace("inner.g", "g"), "T.inner.g");
}

#[test]
fn several_tops_need_a_choice_only_for_the_hazard() {
    let text = single(&floats(&[0.25])).replace(
        "</define-gate>",
        "</define-gate><define-gate name='other'><not><event name='e'/></not></define-gate>",
    );
    let ask =
        |arguments: &[&str]| run(&[("t.xml", &text)], &[&["pctl", "t.xml"], arguments].concat());
    let refused = ask(&["P=? [F hazard]"]);
    assert!(refused.status == 1 && refused.stderr.contains("--top-event"), "{}", refused.stderr);
    assert!(ask(&["P=? [F top]"]).stdout.contains("= 0.25"));
    assert!(ask(&["P=? [F hazard]", "--top-event", "other"]).stdout.contains("= 0.75"));
    assert!(
        ask(&["P=? [F hazard]", "--top-event", "othr"]).stderr.contains("did you mean `other`")
    );
}

#[test]
fn only_the_files_that_are_named_are_read() {
    let logic = |include: &str| {
        model("<define-gate name='top'><event name='e'/></define-gate>")
            .replace("<opsa-mef>", &format!("<opsa-mef>{include}"))
    };
    let data = "<opsa-mef><include file='t.xml'/><model-data><define-basic-event name='e'><float value='0.25'/></define-basic-event></model-data></opsa-mef>";
    let ask = |include: &str, flags: &[&str]| {
        let found = run(
            &[("t.xml", &logic(include)), ("data.xml", data)],
            &[&["pctl", "t.xml", "P=? [F hazard]"], flags].concat(),
        );
        found.stdout + &found.stderr
    };
    assert!(ask("", &[]).contains("--with"));
    assert!(ask("", &["--with", "data.xml"]).contains("= 0.25"));
    assert!(ask("<include file='data.xml'/>", &["--with", "data.xml"]).contains("= 0.25"));
    assert!(
        ask("<xi:include xmlns:xi='http://www.w3.org/2001/XInclude' href='data.xml'/>", &[])
            .contains("= 0.25")
    );
    for outside in ["../data.xml", "/data.xml", "file:data.xml"] {
        assert!(ask(&format!("<include file='{outside}'/>"), &[]).contains("does not lie beside"));
    }
    let tree = single(&floats(&[0.25]));
    assert_at(&format!("<!DOCTYPE opsa-mef SYSTEM 'absent.dtd'>{tree}"), 1.0, 0.25);
    assert_refused(
        &format!("<!DOCTYPE opsa-mef [<!ENTITY p '0.5'>]>{}", tree.replace("0.25", "&p;")),
        "entities",
    );
}

#[test]
fn what_is_left_out_or_wrong_is_named() {
    let twice = |kind: &str| {
        single(&floats(&[0.25])).replace(
            "<event name='e'/>",
            &format!(
                "<{kind}><event name='e'/><event name='e'/></{}>",
                &kind[..kind.find(' ').unwrap_or(kind.len())]
            ),
        )
    };
    let found = run(&[("t.xml", &twice("and"))], &["pctl", "t.xml", "P=? [F hazard]"]);
    assert!(found.stdout.contains("= 0.25") && found.stderr.contains("warning[duplicate]"));
    let nested = format!("{}<float value='1'/>{}", "<abs>".repeat(50_000), "</abs>".repeat(50_000));
    for (text, words) in [
        (twice("xor"), "twice"),
        (twice("atleast min='2'"), "twice"),
        (model("<define-event-tree name='t'/>"), "event trees"),
        (model("<define-substitution/>"), "substitutions"),
        (model("<define-gate name='g'><not><gate name='g'/></not></define-gate>"), "depends on itself"),
        (model("<define-gate name='g'><ornot/></define-gate>"), "no formula"),
        (single(&format!("<Weibull>{}{TIME}</Weibull>", floats(&[9.0, 2.0, 0.0]))), "Weibull"),
        (single(&format!("<mul>{}{TIME}</mul>", floats(&[1e-6]))), "mission time"),
        (single("<float value='0,1'/>"), "decimal point"),
        (single("<float value='NaN'/>"), "not a number"),
        (single("<sin><pi/></sin>"), "`sin`"),
        (single("<parameter name='p'/>").replace("<define-gate", "<define-parameter name='p' unit='fit'><int value='1'/></define-parameter><define-gate"), "`fit`"),
        (single("<parameter name='p'/>").replace("<define-gate", "<define-parameter name='p'><parameter name='p'/></define-parameter><define-gate"), "itself"),
        (single(&nested), "nest"),
        (single("<float value='1'>"), "not well-formed"),
    ] {
        assert_refused(&text, words);
    }
}
