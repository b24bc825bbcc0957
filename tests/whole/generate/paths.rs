//! The queries about path formulas: untils, CTL, LTL, reward bounds, conditions and trade-offs.

use super::model::Language;
use super::properties::{Asker, Property};
use crate::oracle::ltl::{self, Ltl};
use crate::oracle::measures::{Solver, Window};
use crate::oracle::solve::Forever;
use crate::oracle::space::{Edge, Space};
use serde_json::{Value, json};
use std::rc::Rc;

/// `F`, `G`, `U`, `W` or `R` between state formulas.
struct Until {
    letter: &'static str,
    left: Property,
    right: Property,
    window: Window,
    text: String,
    jani: Option<Value>,
}

type CoSafe = Rc<dyn Fn(&Space) -> Option<Ltl>>;

impl Until {
    /// `solve` gives the probability that one set of states lasts until another.
    fn probability(
        &self,
        solver: Solver<'_>,
        solve: impl Fn(Solver<'_>, &[bool], &[bool]) -> Option<Vec<f64>>,
    ) -> Option<Vec<f64>> {
        let space = solver.space;
        let [left, right] = [self.left.holds(space)?, self.right.holds(space)?];
        let (hold, goal): (Vec<bool>, Vec<bool>) = (left.into_iter().zip(right))
            .map(|(left, right)| match self.letter {
                "F" => (true, right),
                "U" => (left, right),
                "G" => (true, !right),
                "W" => (!right, !left && !right),
                _ => (!left, !right),
            })
            .unzip();
        if "FU".contains(self.letter) {
            return solve(solver, &hold, &goal);
        }
        let complement = |value: f64| if (1.0 - value).abs() < 3e-15 { 0.0 } else { 1.0 - value };
        Some(solve(solver.opposed(), &hold, &goal)?.into_iter().map(complement).collect())
    }

    fn by_window(&self, solver: Solver<'_>) -> Option<Vec<f64>> {
        self.probability(solver, |solver, hold, goal| solver.until(hold, goal, self.window))
    }
}

/// The chain of jumps, where time does not matter.
fn untimed(space: &Space) -> Option<Space> {
    let jumps = || if space.is_continuous { space.embedded() } else { space.clone() };
    space.at_full_hour.is_empty().then(jumps)
}

fn probability_of(formula: &Ltl, space: &Space, maximises: bool) -> Option<Vec<f64>> {
    let (product, satisfied) = &ltl::product(&untimed(space)?, formula)?;
    let solver = Solver { space: product, maximises };
    let values = solver.until(&product.by_state(|_| true), satisfied, Window::default())?;
    Some(values[..space.states.len()].to_vec())
}

fn in_jani(maximises: bool, path: Option<Value>) -> Option<Value> {
    path.map(|path| json!({"op": if maximises { "Pmax" } else { "Pmin" }, "exp": path}))
}

impl Asker<'_> {
    fn window(&mut self) -> (Window, String, Value) {
        let [(first, jani_first), (second, jani_second)] = [self.time(0), self.time(0)];
        let ((early, jani_early), (late, jani_late)) = match first <= second {
            true => ((first, jani_first.clone()), (second, jani_second)),
            false => ((second, jani_second), (first, jani_first.clone())),
        };
        let is_discrete = !self.model.is_continuous;
        let (from, to, form, times, jani) = match self.dice.below(12) {
            4..=6 => (0, None, "", vec![], Value::Null),
            7 => (
                first,
                Some(first),
                "=#",
                vec![first],
                json!({"lower": jani_first, "upper": jani_first}),
            ),
            8 => (
                early,
                Some(late),
                "[#,#]",
                vec![early, late],
                json!({"lower": jani_early, "upper": jani_late}),
            ),
            9 if first % 2 == 0 => (first, None, ">=#", vec![first], json!({"lower": jani_first})),
            10 if is_discrete => (
                first + 1,
                None,
                ">#",
                vec![first],
                json!({"lower": jani_first, "lower-exclusive": true}),
            ),
            11 if is_discrete && first > 0 => (
                0,
                Some(first - 1),
                "<#",
                vec![first],
                json!({"upper": jani_first, "upper-exclusive": true}),
            ),
            _ => (0, Some(first), "<=#", vec![first], json!({"upper": jani_first})),
        };
        let text = if form.is_empty() { String::new() } else { self.bound_text(form, &times) };
        (Window { from, to }, text, jani)
    }

    fn path(
        &mut self,
        letters: &[&'static str],
        (window, bound, bounds): (Window, String, Value),
    ) -> Until {
        let letter = self.dice.pick(letters);
        let [right, left] = [self.state_formula(), self.state_formula()];
        // A left side that is the same as the right one would end every path at once.
        let left = if left.text == right.text { self.state_formula() } else { left };
        let (text, jani) = match letter {
            "F" | "G" => (
                String::new(),
                right.jani.as_ref().map(|right| json!({"op": letter, "exp": right})),
            ),
            _ => {
                let sides = left.jani.as_ref().zip(right.jani.as_ref());
                (
                    left.text.clone() + " ",
                    sides.map(|(a, b)| json!({"op": letter, "left": a, "right": b})),
                )
            }
        };
        let text = format!("{text}{letter}{bound} {}", right.text);
        let key = if self.model.is_continuous { "time-bounds" } else { "step-bounds" };
        let jani = jani.map(|mut path| {
            path[key] = bounds;
            path
        });
        Until { letter, left, right, window, text, jani }
    }

    pub fn until(&mut self) -> Property {
        let (maximises, direction) = self.direction();
        let window = self.window();
        let path = self.path(&["F", "F", "F", "F", "F", "G", "U", "U", "W", "R"], window);
        let text = format!("P{direction}=? [{}]", path.text);
        let jani = in_jani(maximises, path.jani.clone());
        Property::query(text, jani, move |space| path.by_window(Solver { space, maximises }))
    }

    pub fn next(&mut self) -> Property {
        let (maximises, direction) = self.direction();
        let goal = self.state_formula();
        Property::query(format!("P{direction}=? [X {}]", goal.text), None, move |space| {
            Some(Solver { space: &untimed(space)?, maximises }.next(&goal.holds(space)?))
        })
    }

    pub fn quantified(&mut self) -> Property {
        let is_universal = self.dice.one_in(2);
        let is_discrete = !self.model.is_continuous;
        let window =
            if is_discrete && self.dice.one_in(3) { self.window() } else { Default::default() };
        // In continuous time, the manual does not say whether a path may rest for ever.
        let letters = if is_universal { ["G", "G", "F", "U"] } else { ["F", "U", "G", "R"] };
        let path = self.path(&letters[..if is_discrete { 4 } else { 2 }], window);
        let text = format!("{} [{}]", if is_universal { "A" } else { "E" }, path.text);
        let name = if is_universal { "∀" } else { "∃" };
        let jani = path.jani.as_ref().map(|path| json!({"op": name, "exp": path}));
        let meaning = move |space: &Space| {
            let possible = &space.possibilities();
            path.probability(Solver { space, maximises: !is_universal }, |solver, hold, goal| {
                Solver { space: possible, ..solver }.until(hold, goal, path.window)
            })
        };
        Property { is_boolean: true, ..Property::query(text, jani, meaning) }
    }

    /// A bound on the second reward structure.
    pub fn within_a_budget(&mut self) -> Property {
        let (maximises, direction) = self.direction();
        let amount = self.dice.between(0, 3) as usize;
        let (costs, relation, bounds) = match self.dice.one_in(4) {
            true => (Window { from: amount, to: None }, ">=", json!({"lower": amount})),
            false => (Window { from: 0, to: Some(amount) }, "<=", json!({"upper": amount})),
        };
        let is_jani = self.model.language == Language::Jani;
        let steps = (!is_jani && !self.model.is_continuous && self.dice.one_in(4)).then_some(4);
        let bound = match steps {
            Some(steps) => format!("^{{rew{{\"r2\"}}{relation}{amount}, steps<={steps}}}"),
            None => format!("{{\"r2\"}}{relation}{amount}"),
        };
        let mut path =
            self.path(&["F", "F", "U", "G"], (Window { from: 0, to: steps }, bound, Value::Null));
        if let Some(jani) = &mut path.jani {
            jani["reward-bounds"] =
                json!([{"exp": "fee", "accumulate": ["steps"], "bounds": bounds}]);
        }
        let text = format!("P{direction}=? [{}]", path.text);
        Property::query(text, in_jani(maximises, path.jani.clone()), move |space| {
            path.probability(Solver { space, maximises }, |solver, hold, goal| {
                solver.until_at_cost(hold, goal, costs, path.window)
            })
        })
    }

    fn co_safe(&mut self, depth: usize) -> (String, CoSafe) {
        let letters = ["F", "X", "U", "&", "|", "X", "F<=1", "G<=1"];
        let letter = self.dice.pick(&letters[..if self.model.is_continuous { 6 } else { 8 }]);
        self.co_safe_with(letter, depth)
    }

    fn co_safe_with(&mut self, letter: &'static str, depth: usize) -> (String, CoSafe) {
        if depth == 0 {
            let atom = self.state_formula();
            return match self.dice.one_in(6) {
                true => {
                    ("true".to_owned(), Rc::new(|space| Some(Ltl::State(space.by_state(|_| true)))))
                }
                false => {
                    (atom.text.clone(), Rc::new(move |space| atom.holds(space).map(Ltl::State)))
                }
            };
        }
        let left_depth = self.dice.below(depth);
        let [(right_text, right), (left_text, left)] =
            [depth - 1, left_depth].map(|depth| self.co_safe(depth));
        let is_infix = ["U", "&", "|"].contains(&letter);
        let text = format!("({} {letter} {right_text})", if is_infix { &left_text } else { "" });
        let meaning = move |space: &Space| {
            let right = right(space)?;
            let now_and_next = Box::new([right.clone(), Ltl::Next(right.clone().into())]);
            Some(match letter {
                "X" => Ltl::Next(right.into()),
                "F" => Ltl::Until([Ltl::State(space.by_state(|_| true)), right].into()),
                "U" => Ltl::Until([left(space)?, right].into()),
                "&" => Ltl::And([left(space)?, right].into()),
                "|" => Ltl::Or([left(space)?, right].into()),
                "F<=1" => Ltl::Or(now_and_next),
                _ => Ltl::And(now_and_next),
            })
        };
        (text, Rc::new(meaning))
    }

    pub fn ltl(&mut self) -> Property {
        let (maximises, direction) = self.direction();
        let (text, formula) = self.co_safe(2);
        // The manual refuses a reward whose outermost operator has a bound.
        let has_bound = text.starts_with("( F<=") || text.starts_with("( G<=");
        match self.dice.below(if has_bound { 4 } else { 6 }) {
            0 | 1 => Property::query(format!("P{direction}=? [{text}]"), None, move |space| {
                probability_of(&formula(space)?, space, maximises)
            }),
            2 => Property::query(format!("P{direction}=? [!{text}]"), None, move |space| {
                let values = probability_of(&formula(space)?, space, !maximises)?;
                Some(values.iter().map(|value| 1.0 - value).collect())
            }),
            3 => {
                let goal = self.state_formula();
                Property::query(format!("P{direction}=? [G F {}]", goal.text), None, move |space| {
                    let holds = goal.holds(space)?;
                    let visits = &|state: usize, _: Option<&Edge>| f64::from(holds[state]);
                    let chain = &untimed(space).filter(Space::is_chain)?;
                    Solver { space: chain, maximises }.forever(Forever::Recurs, visits)
                })
            }
            _ => Property::query(format!("R{direction}=? [{text}]"), None, move |space| {
                let (product, satisfied) = &ltl::product(&untimed(space)?, &formula(space)?)?;
                let gain = &|state: usize, edge: Option<&Edge>| {
                    edge.map_or(product.earned[state][0], |edge| edge.earned[0])
                };
                let solver = Solver { space: product, maximises };
                let values = solver.gain_until(&product.by_state(|_| true), satisfied, gain)?;
                Some(values[..space.states.len()].to_vec())
            }),
        }
    }

    pub fn conditional(&mut self) -> Property {
        let (maximises, direction) = self.direction();
        let letter = self.dice.pick(&["F", "X", "U"]);
        let [(text, formula), (condition_text, condition)] =
            [self.co_safe(1), self.co_safe_with(letter, 1)];
        let text = format!("P{direction}=? [{text} || {condition_text}]");
        let property = Property::query(text, None, move |space| {
            let both = Ltl::And([formula(space)?, condition(space)?].into());
            let [both, given] = [both, condition(space)?]
                .map(|formula| Some(space.at_start(&probability_of(&formula, space, maximises)?)));
            let quotient =
                both? / given.filter(|given| *given > 0.0 && space.is_chain() && !space.is_free)?;
            Some(space.by_state(|_| quotient))
        });
        Property { is_query: false, ..property }
    }

    /// Every strategy meets its second objective, so the first has its plain value.
    pub fn tradeoff(&mut self) -> Property {
        let [first, second] = [self.state_formula(), self.state_formula()];
        let text = format!("multi(Pmax=? [F {}], P>=0 [F {}])", first.text, second.text);
        Property::query(text, None, move |space| {
            second.holds(space).filter(|_| space.start.len() == 1)?;
            let solver = Solver { space, maximises: true };
            solver.until(&space.by_state(|_| true), &first.holds(space)?, Window::default())
        })
    }
}
