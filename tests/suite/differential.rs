//! The analyses around the core, on random models, each against an oracle of its own.

use crate::family::{Family, NAMES, Point, Question};
use crate::support::{ask, prism, run, run_in};
use rand::prelude::*;
use rayon::prelude::*;
use samlc::Options;
use serde_json::Value;
use statrs::distribution::{Beta, ContinuousCDF};

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| value.as_str().unwrap().parse().unwrap())
}

#[track_caller]
fn assert_close(got: f64, expected: f64, context: &str) {
    assert!(
        got == expected || (got - expected).abs() <= 3e-6 * expected + 1e-280,
        "{got:e}, not {expected:e}\n{context}"
    );
}

/// The lower end of Clopper and Pearson's interval, a little inwards.
fn least_chance(count: u64, trials: u64, tail: f64) -> f64 {
    let Ok(beta) = Beta::new(count as f64, (trials - count + 1) as f64) else { return 0.0 };
    let mut ends = [0.0, 1.0];
    for _ in 0..100 {
        let middle = (ends[0] + ends[1]) / 2.0;
        ends[usize::from(beta.cdf(middle) >= tail)] = middle;
    }
    ends[1] * (1.0 + 1e-6)
}

/// The corner of some intervals that fills them in this order.
fn corner(ranges: &[[f64; 2]], order: &[usize]) -> Vec<f64> {
    let mut point: Vec<f64> = ranges.iter().map(|range| range[0]).collect();
    let mut spare = 1.0 - point.iter().sum::<f64>();
    for &index in order {
        let extra = spare.min(ranges[index][1] - ranges[index][0]);
        point[index] += extra;
        spare -= extra;
    }
    point
}

fn corners(ranges: &[[f64; 2]]) -> Vec<Vec<f64>> {
    let orders = [[0, 1, 2], [0, 2, 1], [1, 0, 2], [1, 2, 0], [2, 0, 1], [2, 1, 0]];
    let within = |order: [usize; 3]| {
        order.into_iter().filter(|&index| index < ranges.len()).collect::<Vec<_>>()
    };
    orders.map(|order| corner(ranges, &within(order))).into()
}

/// A group that the result leaves out may have any probabilities that allow its counts.
fn region(result: &Value, name: &str, counts: &[u64]) -> Vec<[f64; 2]> {
    let trials = counts.iter().sum();
    let listed = result["groups"].as_array().unwrap().iter().find(|group| group["name"] == name);
    let tail = listed
        .map(|group| (1.0 - number(&group["level"])) / if counts.len() == 2 { 2.0 } else { 6.0 });
    let range = |&count: &u64| match tail {
        Some(tail) => {
            [least_chance(count, trials, tail), 1.0 - least_chance(trials - count, trials, tail)]
        }
        None => [if count > 0 { 1e-3 } else { 0.0 }, 1.0],
    };
    counts.iter().map(range).collect()
}

#[test]
fn a_confidence_interval_holds_the_value_throughout_its_region() {
    let relaxed = |seed: u64| {
        let rng = &mut StdRng::seed_from_u64(seed);
        let has_choices = seed % 4 == 3;
        let family = Family::random(rng, has_choices);
        let y = *[[1, 99_990, 9], [0, 5000, 3], [5, 95, 0], [22, 30, 48], [2, 0, 0]]
            .choose(rng)
            .unwrap();
        let z = *[[1, 99_999], [0, 200], [33, 67], [40, 0]].choose(rng).unwrap();
        let questions = [
            Question::Ever,
            Question::Never,
            Question::Within(1000),
            Question::Steps,
            Question::Nested,
        ];
        let question = questions[seed as usize % 5];
        let text = format!(
            "{}\nparam double y = {} {} {};\nparam double z = {} {};\n{}",
            if has_choices { "mdp" } else { "dtmc" },
            y[0],
            y[1],
            y[2],
            z[0],
            z[1],
            family.module()
        );
        // Some formulas are cut off, which forces the relaxation.
        let operations = if seed.is_multiple_of(7) { "1" } else { "20000" };
        let output = run(
            &[("m.prism", &text)],
            &["confidence", "m.prism", &question.text(), "--json", "--max-operations", operations],
        );
        assert_eq!(output.status, 0, "seed {seed}: {}\n{text}", output.stdout);
        let result = &output.json()["results"][0];
        let [ys, zs] = [("y", &y[..]), ("z", &z[..])].map(|(name, counts)| {
            let mut points = corners(&region(result, name, counts));
            let share: f64 = rng.random();
            let inner =
                points[0].iter().zip(&points[5]).map(|(a, b)| share * a + (1.0 - share) * b);
            points.push(inner.collect());
            points.dedup();
            points
        });
        for (y, z) in ys.iter().flat_map(|y| zs.iter().map(move |z| (y, z))) {
            let value = family.value(question, [y[0], y[1], y[2], z[0], z[1]]);
            let holds = number(&result["lower"]) * (1.0 - 1e-9) <= value + 1e-280
                && value <= number(&result["upper"]) * (1.0 + 1e-9) + 1e-280;
            assert!(holds, "seed {seed}: {value:e} at {y:?}, {z:?}\n{result}\n{text}");
        }
        result["relaxation"] == true
    };
    let relaxed = (0..140).into_par_iter().filter(|&seed| relaxed(seed)).count();
    assert!((20..120).contains(&relaxed), "{relaxed} relaxations");
}

/// By state and command: three targets, each with its interval. The goal and a trap follow the last
/// state.
type IntervalModel = Vec<Vec<[(usize, [f64; 2]); 3]>>;

fn interval_model(rng: &mut StdRng, choices: usize, may_vanish: bool) -> IntervalModel {
    let states =
        if rng.random_bool(0.3) { rng.random_range(45..90) } else { rng.random_range(1..5) };
    let command = |state: usize, rng: &mut StdRng| {
        let mut low = || *[if may_vanish { 0.0 } else { 0.001 }, 1e-9, 0.1].choose(rng).unwrap();
        let ends = [[low(), 0.999], [low(), 0.5], [low(), 0.25]];
        let targets = [state + 1, states + rng.random_range(0..2), rng.random_range(0..states + 2)];
        [0, 1, 2].map(|branch| (targets[branch], ends[branch]))
    };
    (0..states).map(|state| (0..choices).map(|_| command(state, rng)).collect()).collect()
}

/// Value iteration from below, over every corner. Each end is multiplied by its `factor` first.
fn by_corners(
    model: &IntervalModel,
    factors: [f64; 2],
    [chooser, nature]: [&str; 2],
    steps: Option<usize>,
) -> f64 {
    let best = |side: &str, values: &mut dyn Iterator<Item = f64>| {
        values.reduce(if side == "max" { f64::max } else { f64::min }).unwrap()
    };
    let scaled = |command: &[(usize, [f64; 2]); 3]| {
        (
            command.map(|branch| branch.0),
            corners(&command.map(|(_, [low, high])| [low * factors[0], high * factors[1]])),
        )
    };
    let rows: Vec<Vec<_>> =
        model.iter().map(|commands| commands.iter().map(scaled).collect()).collect();
    let mut values = [vec![0.0; model.len()], vec![1.0, 0.0]].concat();
    for _ in 0..steps.unwrap_or(usize::MAX) {
        let old = values.clone();
        for (state, commands) in rows.iter().enumerate().rev() {
            let known = if steps.is_some() { &old } else { &values };
            let worth = |(targets, corners): &([usize; 3], Vec<Vec<f64>>)| {
                best(
                    nature,
                    &mut corners.iter().map(|corner| {
                        (0..3).map(|branch| corner[branch] * known[targets[branch]]).sum()
                    }),
                )
            };
            values[state] = best(chooser, &mut commands.iter().map(worth));
        }
        if values.iter().zip(&old).all(|(new, old)| (new - old).abs() <= 1e-14 * new) {
            break;
        }
    }
    values[0]
}

#[test]
fn interval_models_agree_with_every_corner_sliced_or_not() {
    (0..48).into_par_iter().for_each(|seed: u64| {
        let rng = &mut StdRng::seed_from_u64(seed);
        let choices = 1 + seed as usize % 2;
        let may_vanish = seed % 4 >= 2;
        let model = interval_model(rng, choices, may_vanish);
        // The ends of synchronised intervals are multiplied, and the goal does not depend on `y`.
        let (coin, factors) = [
            ("0.5:(y'=0) + 0.5:(y'=1)", [1.0, 1.0]),
            ("[0.4,0.6]:(y'=0) + [0.45,0.6]:(y'=1)", [0.85, 1.2]),
            ("true", [1.0, 1.0]),
        ][seed as usize % 3];
        let goal = model.len();
        let mut text = format!(
            "mdp module other y : [0..1]; [t] true -> {coin}; endmodule\nmodule m s : [0..{}];\n",
            goal + 1
        );
        for (state, commands) in model.iter().enumerate() {
            for command in commands {
                let branches =
                    command.map(|(target, [low, high])| format!("[{low:e},{high}]:(s'={target})"));
                text += &format!("[t] s={state} -> {};\n", branches.join(" + "));
            }
        }
        text += &format!("[t] s>={goal} -> true;\nendmodule");
        let parsed = prism(&text);
        for sides in [["min", "min"], ["min", "max"], ["max", "min"], ["max", "max"]] {
            for (steps, bound) in [(None, ""), (Some(70), "<=70")] {
                // The second goal is the same, but keeps `y` from being sliced away.
                for also in ["", " & y>=0"] {
                    let property = format!("P{}=? [F{bound} s={goal}{also}]", sides.concat());
                    match parsed.query(&property, &Options::new().threads(1)) {
                        Ok(answer) => assert_close(
                            answer.value().unwrap(),
                            by_corners(&model, factors, sides, steps),
                            &format!("seed {seed}: {property}\n{text}"),
                        ),
                        Err(error) => {
                            let is_a_game = may_vanish && choices > 1 && sides[0] != sides[1];
                            assert!(
                                is_a_game && error.diagnostics()[0].code() == "unsupported",
                                "seed {seed}: {property}\n{error}"
                            );
                        }
                    }
                }
            }
        }
    });
}

#[test]
fn each_sample_and_each_point_of_a_formula_agrees_with_pctl() {
    (0..60).into_par_iter().for_each(|seed: u64| {
        let rng = &mut StdRng::seed_from_u64(seed);
        let has_choices = seed % 5 == 4;
        let family = Family::random(rng, has_choices);
        let laws = [
            "LOGNORMAL(-14, 2) in [0..0.5]",
            "UNIFORM(0.1, 0.4)",
            "DISCRETE(0, 0.3, 0.25, 0.3, 0.3, 0.4)",
            "UNIFORM(1e-12, 3e-12)",
        ];
        let [first, second, third] = [(); 3].map(|()| *laws.choose(rng).unwrap());
        let text = format!(
            "{}\nconst double y1 ~ {first};\nconst double y3 ~ {second};\nconst double \
             z1 ~ {third};\n\
             const double y2 = 1-y1-y3;\nconst double z2 = 1-z1;\n{}",
            if has_choices { "mdp" } else { "dtmc" },
            family.module()
        );
        let question = [Question::Ever, Question::Never, Question::Within(1000), Question::Steps]
            [seed as usize % 4];
        // The last cancels in doubles.
        let property = match question {
            Question::Ever if !has_choices => "1 - P=? [G !goal]".to_owned(),
            _ => question.text(),
        };
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("m.prism"), &text).unwrap();
        let output = run_in(
            folder.path(),
            &["uncertainty", "m.prism", &property, "--samples", "12", "--csv", "s.csv"],
        );
        assert_eq!(output.status, 0, "seed {seed}: {}\n{text}", output.stderr);
        let model = prism(&text);
        for (index, line) in std::fs::read_to_string(folder.path().join("s.csv"))
            .unwrap()
            .lines()
            .skip(1)
            .enumerate()
        {
            let context = &format!("seed {seed}: {property} at {line}\n{text}");
            let cells: Vec<&str> = line.split(',').collect();
            let [y1, y3, z1, sample] =
                [0, 1, 2, 3].map(|column| cells[column].parse::<f64>().unwrap());
            let point: Point = [y1, 1.0 - y1 - y3, y3, z1, 1.0 - z1];
            let settings = [0, 2, 3].map(|name| NAMES[name]).into_iter().zip(&cells);
            let options =
                settings.clone().fold(Options::new().threads(1), |options, (name, value)| {
                    options.constant(name, value)
                });
            let expected = family.value(question, point);
            assert_close(sample, expected, context);
            assert_close(ask(&model, &property, &options).value().unwrap(), expected, context);
            if index < 2 && !has_choices {
                let at: Vec<String> =
                    settings.map(|(name, value)| format!("{name}={value}")).collect();
                let output = run_in(
                    folder.path(),
                    &["param", "m.prism", &property, "--json", "--at", &at.join(",")],
                )
                .json();
                match output["diagnostics"]
                    .as_array()
                    .unwrap()
                    .iter()
                    .find(|found| found["severity"] == "error")
                {
                    Some(error) => assert!(
                        ["outside-conditions", "formula-limit"]
                            .contains(&error["code"].as_str().unwrap()),
                        "{error}\n{context}"
                    ),
                    None => assert_close(number(&output["results"][0]["value"]), expected, context),
                }
            }
        }
    });
}
