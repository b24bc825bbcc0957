//! Properties. Each construct is written together with what the oracle makes of it.

use super::expr::Expr;
use super::model::{Language, Model};
use crate::dice::Dice;
use crate::oracle::measures::Solver;
use crate::oracle::solve::Forever;
use crate::oracle::space::{Edge, Space};
use serde_json::{Value, json};
use std::rc::Rc;

/// The value in each state, with Booleans as 0 and 1. `None` if the oracle does not know.
pub type Meaning = Rc<dyn Fn(&Space) -> Option<Vec<f64>>>;

#[derive(Clone)]
pub struct Property {
    pub text: String,
    /// If JANI can say it.
    pub jani: Option<Value>,
    pub is_boolean: bool,
    /// Whether it is one query, whose value with a random start is the mean.
    pub is_query: bool,
    pub meaning: Meaning,
}

pub struct Asker<'a> {
    pub model: &'a Model,
    pub dice: Dice,
    /// How deep within other queries it is.
    depth: usize,
}

pub fn property(model: &Model, dice: &Dice) -> Property {
    let mut asker = Asker { model, dice: dice.clone(), depth: 0 };
    match asker.dice.below(20) {
        15 => asker.threshold(),
        16 => asker.quantified(),
        17 => asker.combination(),
        18 | 19 => asker.filter(),
        _ => asker.query(),
    }
}

impl Property {
    pub fn query(
        text: String,
        jani: Option<Value>,
        meaning: impl Fn(&Space) -> Option<Vec<f64>> + 'static,
    ) -> Property {
        Property { text, jani, is_boolean: false, is_query: true, meaning: Rc::new(meaning) }
    }

    pub fn holds(&self, space: &Space) -> Option<Vec<bool>> {
        Some((self.meaning)(space)?.iter().map(|&value| value == 1.0).collect())
    }

    /// The least and the greatest value that the start gives it.
    pub fn expected(&self, space: &Space) -> Option<[f64; 2]> {
        let values = (self.meaning)(space)?;
        let at_start = || space.start.iter().map(|edge| values[edge.target]);
        let [least, greatest] = [f64::min, f64::max].map(|pick| at_start().reduce(pick).unwrap());
        match (space.is_free, self.is_boolean) {
            (true, true) => Some([least; 2]),
            (true, false) => Some([least, greatest]),
            _ if self.is_query && !self.is_boolean => Some([space.at_start(&values); 2]),
            // Each query is averaged over a random start before the queries are combined.
            _ if !self.is_query && space.start.len() > 1 => None,
            _ => (least == greatest).then_some([least; 2]),
        }
    }

    fn compared(self, comparison: &'static str, limit: f64) -> Property {
        let sides = |value: f64| Expr::Real(value).with(comparison, Expr::Real(limit));
        let operator = sides(0.0).jani()["op"].clone();
        let number = self.meaning.clone();
        let decide = move |value: f64| {
            let is_sure =
                (limit == 0.0 && value == 0.0) || (limit == 1.0 && (value - 1.0).abs() < 3e-15);
            let holds =
                |value: f64| Expr::Real(value).with(comparison, Expr::Real(limit)).value(&[]);
            if is_sure {
                Some(holds(limit))
            } else {
                ((value - limit).abs() > 1e-6).then(|| holds(value))
            }
        };
        Property {
            text: self.text.replacen("=?", &format!("{comparison}{limit}"), 1),
            jani: self.jani.map(|query| json!({"op": operator, "left": query, "right": limit})),
            is_boolean: true,
            is_query: true,
            meaning: Rc::new(move |space| number(space)?.into_iter().map(decide).collect()),
        }
    }
}

impl Asker<'_> {
    /// Whether to maximise, and the word for that where one is needed.
    pub fn direction(&mut self) -> (bool, &'static str) {
        let maximises = !self.dice.one_in(3);
        let is_needed = self.model.has_choices || self.model.has_intervals || self.dice.one_in(8);
        (maximises, if is_needed { ["min", "max"][usize::from(maximises)] } else { "" })
    }

    /// In steps or half hours, and as a number in JANI.
    pub fn time(&mut self, least: usize) -> (usize, Value) {
        let time = self.dice.pick(&[4, 2, 3, 6, 1, 8, 5, 0]).max(least);
        (time, if self.model.is_continuous { json!(time as f64 / 2.0) } else { json!(time) })
    }

    /// A bound of this form, in which each `#` stands for one of the times.
    pub fn bound_text(&mut self, form: &str, times: &[usize]) -> String {
        let hours = self.model.time_step.or(self.model.is_continuous.then_some(0.5));
        let has_unit = self.model.language == Language::Saml && self.dice.one_in(2);
        let (scale, unit) = match hours {
            Some(hours) if has_unit => self.dice.pick(&[(hours, " h"), (60.0 * hours, " min")]),
            _ => (if self.model.is_continuous { 0.5 } else { 1.0 }, ""),
        };
        let fill =
            |text: String, time: &usize| text.replacen('#', &(*time as f64 * scale).to_string(), 1);
        times.iter().fold(form.to_owned(), fill) + unit
    }

    pub fn state_formula(&mut self) -> Property {
        let expr = match self.dice.below(16) {
            10..=13 => self.model.readable.condition(&mut self.dice),
            14 if self.depth == 0 => return self.nested(Asker::threshold),
            15 if self.depth == 0 => return self.nested(Asker::quantified),
            9 => self.model.hazard().not(),
            _ => self.model.hazard().clone(),
        };
        let text = expr.enclosed();
        let text =
            if text == "hazard" && self.dice.one_in(4) { "\"goal\"".to_owned() } else { text };
        let jani = Some(expr.jani());
        let values =
            move |space: &Space| Some(space.by_state(|state| expr.value(&space.states[state])));
        Property { is_boolean: true, is_query: false, ..Property::query(text, jani, values) }
    }

    fn nested(&mut self, make: fn(&mut Self) -> Property) -> Property {
        self.depth += 1;
        let inner = make(self);
        self.depth -= 1;
        Property { text: format!("({})", inner.text), ..inner }
    }

    fn query(&mut self) -> Property {
        let is_jani = self.model.language == Language::Jani;
        match self.dice.below(20) {
            7 | 8 => self.mean(),
            9..=13 => self.reward(),
            14 | 15 if !is_jani => self.ltl(),
            16 if !is_jani && self.depth == 0 => self.conditional(),
            17 if self.model.has_choices && !is_jani && self.depth == 0 => self.tradeoff(),
            14..=18 if self.model.rewards.len() > 1 => self.within_a_budget(),
            19 if !is_jani => self.next(),
            _ => self.until(),
        }
    }

    fn threshold(&mut self) -> Property {
        let has_budget = self.model.rewards.len() > 1 && self.dice.one_in(4);
        let query = if has_budget { self.within_a_budget() } else { self.until() };
        self.compared(query)
    }

    fn compared(&mut self, query: Property) -> Property {
        let tests = [(">=", 0.37), ("<", 0.83), (">", 0.0), (">=", 1.0), ("<=", 0.083), ("<", 1.0)];
        let (comparison, limit) = self.dice.pick(&tests);
        let mut property = query.compared(comparison, limit);
        // Without a word, a threshold is about the way that is worst for it.
        let implied = if comparison.starts_with('>') { "Pmin" } else { "Pmax" };
        if property.text.starts_with(implied) && self.dice.one_in(2) {
            property.text = property.text.replacen(implied, "P", 1);
        }
        property
    }

    /// Two thresholds, often on one query, or arithmetic on two queries.
    fn combination(&mut self) -> Property {
        self.depth += 1;
        let first = self.until();
        let second = if self.dice.one_in(3) { self.until() } else { first.clone() };
        let operator = self.dice.pick(&["&", "|", "&", "+", "*"]);
        let is_boolean = "&|".contains(operator);
        let [left, right] =
            [first, second].map(|side| if is_boolean { self.compared(side) } else { side });
        let text = format!("{} {operator} {}", left.text, right.text);
        let name = Expr::Bool(true).with(operator, Expr::Bool(true)).jani()["op"].clone();
        let jani = left.jani.clone().zip(right.jani.clone());
        let jani = jani.map(|(left, right)| json!({"op": name, "left": left, "right": right}));
        let meaning = move |space: &Space| {
            let pairs = (left.meaning)(space)?.into_iter().zip((right.meaning)(space)?);
            Some(
                pairs
                    .map(|(a, b)| Expr::Real(a).with(operator, Expr::Real(b)).value(&[]))
                    .collect(),
            )
        };
        Property { is_boolean, is_query: false, ..Property::query(text, jani, meaning) }
    }

    fn mean(&mut self) -> Property {
        let (maximises, direction) = self.direction();
        let formula = self.state_formula();
        let is_jani = self.model.language == Language::Jani;
        let time = (!is_jani && !self.dice.one_in(3)).then(|| self.time(1).0);
        let bound = time.map(|time| self.bound_text("<=#", &[time])).unwrap_or_default();
        let letters = if time.is_some() { ["S", "S", "Freq"] } else { ["S", "LRA", "Freq"] };
        let letter = if is_jani { "S" } else { self.dice.pick(&letters) };
        let text = format!("{letter}{direction}=? [{bound} {}]", formula.text);
        let name = if maximises { "Smax" } else { "Smin" };
        let jani = formula.jani.as_ref().map(|formula| json!({"op": name, "exp": formula}));
        let hours = self.model.time_step.unwrap_or(1.0);
        Property::query(text, jani, move |space| {
            let (solver, holds) = (Solver { space, maximises }, &formula.holds(space)?);
            match letter {
                "Freq" => {
                    Some(solver.frequency(holds, time)?.iter().map(|value| value / hours).collect())
                }
                _ => solver.share(holds, time),
            }
        })
    }

    fn reward(&mut self) -> Property {
        let (maximises, direction) = self.direction();
        let is_jani = self.model.language == Language::Jani;
        let kind = self.dice.pick(&["F", "T", "F", "C<=", "I=", "S", "C", "U", "C<="]);
        let kind = if is_jani && kind == "U" { "F" } else { kind };
        let [hold, goal] = [self.state_formula(), self.state_formula()];
        let (time, jani_time) = self.time(0);
        let body = match kind {
            "F" | "T" => format!("F {}", goal.text),
            "U" => format!("{} U {}", hold.text, goal.text),
            "C<=" | "I=" => self.bound_text(&format!("{kind}#"), &[time]),
            "S" => self.dice.pick(&["S", "LRA"]).to_owned(),
            _ => kind.to_owned(),
        };
        let head = if kind == "T" { "T" } else { self.dice.pick(&["R", "R{\"r1\"}", "R{1}"]) };
        // JANI has one expression for a reward, so it asks about that of states or that of steps.
        let rewards = &self.model.rewards[0];
        let of_steps = rewards.after_steps.as_ref().filter(|_| kind != "I=" && kind != "T");
        let counts_states = !is_jani || of_steps.is_none();
        let (amount, occasion) = match of_steps {
            Some(amount) => (amount.jani(), "steps"),
            None => {
                let occasion = if self.model.is_continuous { "time" } else { "exit" };
                (if kind == "T" { json!(1) } else { super::jani::state_reward(rewards) }, occasion)
            }
        };
        let name = format!(
            "{}{}",
            if kind == "S" { "S" } else { "E" },
            if maximises { "max" } else { "min" }
        );
        let mut jani = json!({"op": name, "exp": amount, "accumulate": [occasion]});
        let instant = if self.model.is_continuous { "time-instant" } else { "step-instant" };
        match kind {
            "F" | "T" => jani["reach"] = goal.jani.clone().unwrap_or_default(),
            "C<=" => jani[instant] = jani_time,
            "I=" => (jani[instant], jani["accumulate"]) = (jani_time, json!([])),
            _ => {}
        }
        let jani = goal.jani.is_some().then_some(jani);
        Property::query(format!("{head}{direction}=? [{body}]"), jani, move |space| {
            let solver = Solver { space, maximises };
            let gain = &|state: usize, edge: Option<&Edge>| match edge {
                _ if kind == "T" => f64::from(edge.is_none()),
                Some(edge) => edge.earned[0],
                None => space.earned[state][0] * f64::from(counts_states),
            };
            match kind {
                "F" | "T" => {
                    solver.gain_until(&space.by_state(|_| true), &goal.holds(space)?, gain)
                }
                "U" => solver.gain_until(&hold.holds(space)?, &goal.holds(space)?, gain),
                "C<=" => Some(solver.gain_within(time, gain)),
                "I=" => Some(solver.value_at(time, space.by_state(|state| gain(state, None)))),
                "S" => solver.forever(Forever::Average, gain),
                _ => solver.forever(Forever::Total, gain),
            }
        })
    }

    fn filter(&mut self) -> Property {
        let of_numbers =
            ["max", "min", "sum", "avg", "+", "range", "argmin", "argmax", "first", "state"];
        let of_booleans = ["count", "forall", "exists", "&", "|", "print", "printall"];
        let is_jani = self.model.language == Language::Jani;
        let of_boolean = self.dice.one_in(3);
        let operator = match (of_boolean, is_jani) {
            (true, _) => self.dice.pick(&of_booleans[..if is_jani { 3 } else { 7 }]),
            (false, _) => self.dice.pick(&of_numbers[..if is_jani { 4 } else { 10 }]),
        };
        self.depth += 1;
        let inner = match (of_boolean, self.dice.one_in(2)) {
            (true, true) => self.threshold(),
            (true, false) => self.state_formula(),
            (false, true) if self.model.rewards.len() > 1 => self.within_a_budget(),
            (false, _) => self.query(),
        };
        let among = self.state_formula();
        let text =
            match inner.text.strip_suffix(']').filter(|_| inner.is_query && self.dice.one_in(3)) {
                Some(open) if ["min", "max"].contains(&operator) => {
                    format!("{open} {{{}}}{{{operator}}}]", among.text)
                }
                _ => format!("filter({operator}, {}, {})", inner.text, among.text),
            };
        let name = operator.replace("forall", "∀").replace("exists", "∃");
        let jani = inner.jani.clone().zip(among.jani.clone()).map(|(values, states)| {
            json!({"op": "filter", "fun": name, "values": values, "states": states})
        });
        let has_hidden_state = self.model.has_hidden_state();
        let meaning = move |space: &Space| {
            let picked = (inner.meaning)(space)?.into_iter().zip(among.holds(space)?);
            let picked = Vec::from_iter(picked.filter(|pair| pair.1).map(|pair| pair.0));
            let sum = picked.iter().copied().reduce(|a, b| a + b).filter(|_| !has_hidden_state);
            let value = match operator {
                "max" | "exists" | "|" => picked.iter().copied().reduce(f64::max)?,
                "min" | "forall" | "&" => picked.iter().copied().reduce(f64::min)?,
                "sum" | "+" | "count" => sum?,
                "avg" => sum? / picked.len() as f64,
                "state" => sum.filter(|_| picked.len() == 1)?,
                _ => return None,
            };
            Some(space.by_state(|_| value))
        };
        let is_boolean = of_boolean && operator != "count";
        Property { is_boolean, is_query: false, ..Property::query(text, jani, meaning) }
    }
}
