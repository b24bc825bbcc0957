//! Random models whose probabilities are functions of five numbers, and their values by the
//! textbook, in floats.
//!
//! The numbers are two distributions, `y1, y2, y3` and `z1, z2`. Nothing here uses samlc's solvers.

use rand::prelude::*;
use std::collections::BTreeMap;

pub const NAMES: [&str; 5] = ["y1", "y2", "y3", "z1", "z2"];
pub type Point = [f64; 5];

/// The probabilities of a command, as written and as computed.
type Shape = (&'static [&'static str], fn(Point) -> Vec<f64>);

const SHAPES: [Shape; 8] = [
    (&["y1", "y2", "y3"], |[a, b, c, ..]| vec![a, b, c]),
    (&["z1", "z2"], |[.., a, b]| vec![a, b]),
    (&["y1", "1-y1"], |[a, b, c, ..]| vec![a, b + c]),
    (&["1-y2-y3", "y2", "y3"], |[a, b, c, ..]| vec![a, b, c]),
    (&["y1*z1", "1-y1*z1"], |[a, b, c, d, e]| vec![a * d, b + c + a * e]),
    (&["min(1, 4*y1)", "1-min(1, 4*y1)"], |[a, ..]| {
        vec![(4.0 * a).min(1.0), (1.0 - 4.0 * a).max(0.0)]
    }),
    (&["max(0, z1-0.3)", "1-max(0, z1-0.3)"], |[.., a, _]| {
        vec![(a - 0.3).max(0.0), (1.3 - a).min(1.0)]
    }),
    (&["0.25", "0.75"], |_| vec![0.25, 0.75]),
];

/// By state, its commands: a shape, and a target for each branch. The goal and a trap follow the
/// last state.
pub struct Family(Vec<Vec<(Shape, Vec<usize>)>>);

#[derive(Clone, Copy, Debug)]
pub enum Question {
    Ever,
    Never,
    Within(usize),
    Steps,
    Nested,
}

type Row = BTreeMap<usize, f64>;

impl Family {
    /// A few states that lead anywhere, or a long chain. Up to two states have a choice, if any
    /// may.
    pub fn random(rng: &mut StdRng, has_choices: bool) -> Family {
        let is_long = rng.random_bool(0.3);
        let states = if is_long { rng.random_range(60..200) } else { rng.random_range(1..5) };
        let shapes: Vec<Shape> = (0..2).map(|_| *SHAPES.choose(rng).unwrap()).collect();
        let command = |state: usize, rng: &mut StdRng| {
            let shape = *shapes.choose(rng).unwrap();
            let target = |branch: usize| match (is_long, branch) {
                (true, 0) => states,
                (true, _) if state + 1 < states => state + 1,
                (true, _) => *[0, states + 1].choose(rng).unwrap(),
                _ => rng.random_range(0..states + 2),
            };
            (shape, (0..shape.0.len()).map(target).collect())
        };
        let commands = |state| {
            (0..1 + usize::from(has_choices && state < 2)).map(|_| command(state, rng)).collect()
        };
        Family((0..states).map(commands).collect())
    }

    /// Without the declarations of the constants.
    pub fn module(&self) -> String {
        let goal = self.0.len();
        let mut text = format!(
            "formula goal = s={goal};\nformula end = s>={goal};\nmodule m s : [0..{}];\n",
            goal + 1
        );
        for (state, commands) in self.0.iter().enumerate() {
            for (shape, targets) in commands {
                let branches: Vec<_> = shape
                    .0
                    .iter()
                    .zip(targets)
                    .map(|(weight, to)| format!("{weight}:(s'={to})"))
                    .collect();
                text += &format!("[] s={state} -> {};\n", branches.join(" + "));
            }
        }
        text + "[] end -> true;\nendmodule\n"
    }

    /// The greatest value over the choices.
    pub fn value(&self, question: Question, point: Point) -> f64 {
        let goal = self.0.len();
        let row = |(shape, targets): &(Shape, Vec<usize>)| {
            let mut row = Row::new();
            let branches = targets.iter().zip(shape.1(point)).filter(|(_, weight)| *weight > 0.0);
            branches.for_each(|(&target, weight)| *row.entry(target).or_default() += weight);
            row
        };
        let rows: Vec<Vec<Row>> =
            self.0.iter().map(|commands| commands.iter().map(row).collect()).collect();
        if let Question::Within(steps) = question {
            let mut values = [vec![0.0; goal], vec![1.0, 0.0]].concat();
            for _ in 0..steps {
                let weigh = |row: &Row| {
                    row.iter().map(|(&target, weight)| weight * values[target]).sum::<f64>()
                };
                let earlier = rows.iter().map(|rows| rows.iter().map(weigh).fold(0.0, f64::max));
                values = earlier.chain([1.0, 0.0]).collect();
            }
            return values[0];
        }
        let is_near = |state: usize| {
            rows[state].iter().all(|row| row.get(&goal).is_some_and(|&weight| weight >= 0.37))
        };
        let under = |policy: usize| {
            let chosen = |state: usize| match question {
                Question::Nested if is_near(state) => Row::from([(goal, 1.0)]),
                _ => rows[state][(policy >> state.min(2) & 1) % rows[state].len()].clone(),
            };
            let [reached, missed, steps] = eliminate((0..goal).map(chosen).collect());
            match question {
                Question::Steps => steps,
                Question::Never => missed,
                _ => reached,
            }
        };
        (0..4).map(under).fold(0.0, f64::max)
    }
}

/// From state 0: the chances of reaching and of missing the goal, and the mean steps to the goal or
/// the trap.
fn eliminate(mut rows: Vec<Row>) -> [f64; 3] {
    let [goal, trap, stuck] = [0, 1, 2].map(|offset| rows.len() + offset);
    let mut steps = vec![1.0; rows.len()];
    for state in (0..rows.len()).rev() {
        rows[state].remove(&state);
        if rows[state].is_empty() {
            rows[state].insert(stuck, 1.0);
        }
        let leaving: f64 = rows[state].values().sum();
        rows[state].values_mut().for_each(|weight| *weight /= leaving);
        steps[state] /= leaving;
        let onward = rows[state].clone();
        for source in 0..state {
            let Some(share) = rows[source].remove(&state) else { continue };
            onward.iter().for_each(|(&target, weight)| {
                *rows[source].entry(target).or_default() += share * weight
            });
            steps[source] += share * steps[state];
        }
    }
    let chance = |end: usize| rows[0].get(&end).copied().unwrap_or(0.0);
    [
        chance(goal),
        chance(trap) + chance(stuck),
        if chance(stuck) > 0.0 { f64::INFINITY } else { steps[0] },
    ]
}

impl Question {
    pub fn text(self) -> String {
        match self {
            Question::Ever => "Pmax=? [F goal]".to_owned(),
            Question::Never => "Pmax=? [G !goal]".to_owned(),
            Question::Within(steps) => format!("Pmax=? [F<={steps} goal]"),
            Question::Steps => "Tmax=? [F end]".to_owned(),
            Question::Nested => "Pmax=? [F P>=0.37 [X goal]]".to_owned(),
        }
    }
}
