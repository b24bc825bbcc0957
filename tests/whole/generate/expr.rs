//! Expressions: their values as the manual defines them, and their text in each language.

use crate::dice::Dice;
use serde_json::{Value, json};

#[derive(Clone, Debug)]
pub enum Expr {
    Bool(bool),
    Int(i64),
    Real(f64),
    /// Its position in a state, and its name.
    Variable(usize, String),
    /// A constant, a formula or a phrase such as `count(pump)`, with what it stands for.
    Named(String, Box<Expr>),
    Apply(&'static str, Vec<Expr>),
}

/// The manual's table of operators, loosest first.
const LEVELS: [&[&str]; 12] = [
    &["?"],
    &["=>"],
    &["<=>"],
    &["|"],
    &["&"],
    &["!"],
    &["=", "!="],
    &["<", "<=", ">=", ">"],
    &["+", "-"],
    &["*", "/"],
    &["^"],
    &["negate"],
];

pub fn apply(operator: &'static str, operands: impl Into<Vec<Expr>>) -> Expr {
    Expr::Apply(operator, operands.into())
}

/// The only operand, or an operator such as `&` between all.
pub fn joined(operator: &'static str, operands: Vec<Expr>) -> Expr {
    operands.into_iter().reduce(|left, right| left.with(operator, right)).unwrap()
}

impl Expr {
    pub fn with(&self, operator: &'static str, other: Expr) -> Expr {
        apply(operator, [self.clone(), other])
    }

    pub fn not(&self) -> Expr {
        apply("!", [self.clone()])
    }

    pub fn called(&self, name: &str) -> Expr {
        Expr::Named(name.to_owned(), Box::new(self.clone()))
    }

    pub fn holds(&self, state: &[i64]) -> bool {
        self.value(state) != 0.0
    }

    /// A Boolean is 0 or 1.
    pub fn value(&self, state: &[i64]) -> f64 {
        let (operator, operands) = match self {
            Expr::Bool(holds) => return f64::from(*holds),
            Expr::Int(value) => return *value as f64,
            Expr::Real(value) => return *value,
            Expr::Variable(position, _) => return state[*position] as f64,
            Expr::Named(_, meaning) => return meaning.value(state),
            Expr::Apply(operator, operands) => (*operator, operands),
        };
        let values = Vec::from_iter(operands.iter().map(|operand| operand.value(state)));
        match (operator, &values[..]) {
            ("count", _) => values.iter().sum(),
            ("?", &[condition, then, otherwise]) => [otherwise, then][condition as usize],
            ("element", [index, elements @ ..]) => elements[*index as usize],
            ("!", &[a]) => 1.0 - a,
            ("negate", &[a]) => -a,
            ("abs", &[a]) => a.abs(),
            ("floor", &[a]) => a.floor(),
            ("ceil", &[a]) => a.ceil(),
            ("round", &[a]) => (a + 0.5).floor(),
            ("ln", &[a]) => a.ln(),
            ("exp", &[a]) => a.exp(),
            ("sqrt", &[a]) => a.sqrt(),
            ("&" | "min", &[a, b]) => a.min(b),
            ("|" | "max" | "func", &[a, b]) => a.max(b),
            ("=" | "<=>", &[a, b]) => f64::from(a == b),
            ("!=", &[a, b]) => f64::from(a != b),
            ("<", &[a, b]) => f64::from(a < b),
            ("<=" | "=>", &[a, b]) => f64::from(a <= b),
            (">=", &[a, b]) => f64::from(a >= b),
            (">", &[a, b]) => f64::from(a > b),
            ("+", &[a, b]) => a + b,
            ("-", &[a, b]) => a - b,
            ("*", &[a, b]) => a * b,
            ("/", &[a, b]) => a / b,
            ("^" | "pow", &[a, b]) => a.powi(b as i32),
            ("mod", &[a, b]) => a.rem_euclid(b),
            ("log", &[a, b]) => a.log(b),
            _ => panic!("`{operator}` has no meaning"),
        }
    }

    fn level(&self) -> usize {
        let Expr::Apply(operator, _) = self else { return LEVELS.len() };
        LEVELS.iter().position(|level| level.contains(operator)).unwrap_or(LEVELS.len())
    }

    /// With parentheses only where the manual needs them, so that precedence is tested too.
    pub fn text_within(&self, level: usize) -> String {
        if self.level() < level { format!("({self})") } else { self.to_string() }
    }

    /// As an operand that nothing around it can take apart.
    pub fn enclosed(&self) -> String {
        self.text_within(LEVELS.len())
    }

    pub fn jani(&self) -> Value {
        let (operator, operands) = match self {
            Expr::Bool(holds) => return json!(holds),
            Expr::Int(value) => return json!(value),
            Expr::Real(value) => return json!(value),
            // A variable of an array is called `array[index]`.
            Expr::Variable(_, name) | Expr::Named(name, _) if name.ends_with(']') => {
                let (array, index) = name.trim_end_matches(']').split_once('[').unwrap();
                return json!({"op": "aa", "exp": array, "index": index.parse::<i64>().unwrap()});
            }
            Expr::Named(name, _) if name.starts_with("formula") || name == "hazard" => {
                return json!({"op": "call", "function": name, "args": []});
            }
            Expr::Variable(_, name) | Expr::Named(name, _) => return json!(name),
            Expr::Apply(operator, operands) => (*operator, operands),
        };
        let one_if = |condition: &Expr| apply("?", [condition.clone(), Expr::Int(1), Expr::Int(0)]);
        let name = match operator {
            "count" => return joined("+", operands.iter().map(one_if).collect()).jani(),
            "negate" => return Expr::Int(0).with("-", operands[0].clone()).jani(),
            "round" => return apply("floor", [operands[0].with("+", Expr::Real(0.5))]).jani(),
            "!" => "¬",
            "&" => "∧",
            "|" => "∨",
            "=>" => "⇒",
            "<=>" => "=",
            "!=" => "≠",
            "<=" => "≤",
            ">=" => "≥",
            "^" => "pow",
            "mod" => "%",
            "func" => "max",
            same => same,
        };
        match (name, &Vec::from_iter(operands.iter().map(Expr::jani))[..]) {
            ("element", [index, elements @ ..]) => {
                json!({"op": "aa", "exp": {"op": "av", "elements": elements}, "index": index})
            }
            (_, [operand]) => json!({"op": name, "exp": operand}),
            (_, [left, right]) => json!({"op": name, "left": left, "right": right}),
            (_, parts) => json!({"op": "ite", "if": parts[0], "then": parts[1], "else": parts[2]}),
        }
    }
}

impl std::fmt::Display for Expr {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (operator, operands) = match self {
            Expr::Bool(holds) => return write!(out, "{holds}"),
            Expr::Int(value) => return write!(out, "{value}"),
            Expr::Real(value) => return write!(out, "{value:?}"),
            Expr::Variable(_, name) | Expr::Named(name, _) => return write!(out, "{name}"),
            Expr::Apply(operator, operands) => (*operator, operands),
        };
        let level = self.level();
        let tight = |position: usize| operands[position].text_within(level + 1);
        let listed = Vec::from_iter(operands.iter().map(Expr::to_string)).join(", ");
        match operator {
            "!" => write!(out, "!{}", operands[0].text_within(level)),
            "negate" => write!(out, "-{}", tight(0)),
            "?" => write!(out, "{} ? {} : {}", tight(0), tight(1), operands[2]),
            "=>" => write!(out, "{} => {}", tight(0), operands[1].text_within(level)),
            "func" => write!(out, "func(max, {listed})"),
            "element" => {
                let [index, even, odd] = [0, 1, 2].map(|position| operands[position].enclosed());
                write!(out, "({index} = 0 ? {even} : {odd})")
            }
            _ if level == LEVELS.len() => write!(out, "{operator}({listed})"),
            _ => write!(out, "{} {operator} {}", operands[0].text_within(level), tight(1)),
        }
    }
}

/// What a model offers to be read so far.
#[derive(Clone, Default)]
pub struct Readable {
    pub conditions: Vec<Expr>,
    /// None is negative.
    pub integers: Vec<Expr>,
}

impl Readable {
    /// One of the conditions, in either polarity.
    pub fn literal(&self, dice: &mut Dice) -> Expr {
        if self.conditions.is_empty() {
            return Expr::Bool(true);
        }
        let condition = dice.pick(&self.conditions);
        if dice.one_in(5) { condition.not() } else { condition }
    }

    pub fn condition(&self, dice: &mut Dice) -> Expr {
        let has_numbers = !self.integers.is_empty();
        match dice.below(16) {
            7..=9 => {
                let operator = dice.pick(&["&", "|", "&", "|", "=>", "<=>", "!="]);
                self.literal(dice).with(operator, self.literal(dice))
            }
            10 => apply("?", [self.literal(dice), self.literal(dice), self.literal(dice)]),
            11 if self.conditions.len() > 1 => {
                let count = apply("count", dice.several(&self.conditions, 3));
                count.with(dice.pick(&[">=", "=", "<"]), Expr::Int(dice.between(1, 2)))
            }
            12 | 13 => self.equations(dice).unwrap_or_else(|| self.literal(dice)),
            14 if has_numbers => {
                let comparison = dice.pick(&[">=", "<", "=", "!=", "<=", ">"]);
                self.integer(dice).with(comparison, Expr::Int(dice.between(1, 2)))
            }
            15 if has_numbers => {
                // No integer makes these equal to the limit, so rounding cannot decide.
                let argument = dice.pick(&self.integers).with("+", Expr::Int(1));
                let number = match dice.pick(&["sqrt", "ln", "exp", "log"]) {
                    "log" => apply("log", [argument, Expr::Int(2)]),
                    "exp" => apply("exp", [argument.with("-", Expr::Int(2))]),
                    function => apply(function, [argument]),
                };
                number.with(">", Expr::Real(1.05))
            }
            _ => self.literal(dice),
        }
    }

    /// A chain such as `a = b & b = c`.
    fn equations(&self, dice: &mut Dice) -> Option<Expr> {
        let is_variable = |expr: &&Expr| matches!(expr, Expr::Variable(..));
        let pool = if self.integers.len() > 2 { &self.integers } else { &self.conditions };
        let variables = dice.several(&Vec::from_iter(pool.iter().filter(is_variable).cloned()), 3);
        let pairs = variables.windows(2).map(|pair| pair[0].with("=", pair[1].clone()));
        (variables.len() > 1).then(|| joined("&", pairs.collect()))
    }

    /// It is never negative.
    pub fn integer(&self, dice: &mut Dice) -> Expr {
        if self.integers.is_empty() {
            return apply("count", [self.literal(dice), self.literal(dice)]);
        }
        let [a, b] = [dice.pick(&self.integers), dice.pick(&self.integers)];
        let two = Expr::Int(2);
        match dice.below(12) {
            4..=6 => a.with(dice.pick(&["+", "*", "min", "max", "func"]), b),
            7 => apply("abs", [apply("negate", [a]).with("+", b)]),
            8 => apply(dice.pick(&["floor", "ceil", "round"]), [a.with("/", two)]),
            9 => a.with(dice.pick(&["^", "pow", "mod"]), two),
            10 => apply("element", [a.with("mod", two.clone()), b, two]),
            11 => apply("?", [self.literal(dice), a, b]),
            _ => a,
        }
    }
}
