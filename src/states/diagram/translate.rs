//! From expressions to diagrams. A condition becomes one diagram, and a number one for each of its
//! values. Where the reference evaluator would fail is a diagram too.

use super::bdd::Bdd;

use super::table::{Made, Manager, Refusal};
use crate::ir::{Comparison, Expr, Kind, Label, Linear, NoVariables, Op, Type, Value, VarId};
use hashbrown::HashMap;
use indexmap::IndexMap;
use std::cmp::Reverse;
use std::sync::Arc;
use std::sync::atomic::Ordering;

/// For one operation, the most combinations of its operands' values.
const MOST_COMBINATIONS: usize = 1 << 16;

/// Where a condition holds, and where it has no value. Of the second, the first says nothing.
#[derive(Clone, Copy)]
pub struct Truth {
    pub holds: Bdd,
    pub fails: Bdd,
}

/// Where an expression has each of its values, and where it has none.
#[derive(Clone)]
pub struct Cases {
    /// Disjoint.
    pub values: Vec<(Value, Bdd)>,
    pub fails: Bdd,
}

#[derive(PartialEq, Eq, Hash)]
enum Key {
    Int(i64),
    Real(String),
}

/// The cases of one expression, while they are being found.
#[derive(Default)]
struct Gathered(IndexMap<Key, (Value, Vec<Bdd>)>);

impl Gathered {
    fn add(&mut self, value: Value, place: Bdd) {
        let key = match &value {
            Value::Int(integer) => Key::Int(*integer),
            Value::Real(real) => Key::Real(real.fingerprint()),
        };
        if place != Bdd::FALSE {
            self.0.entry(key).or_insert((value, Vec::new())).1.push(place);
        }
    }

    fn finish(self, fails: Bdd, manager: &mut Manager) -> Made<Cases> {
        let merged = self.0.into_values().map(|(value, places)| Ok((value, manager.any(places)?)));
        Ok(Cases { values: merged.collect::<Made<_>>()?, fails })
    }
}

impl Cases {
    pub fn of(
        values: impl IntoIterator<Item = (Value, Bdd)>,
        manager: &mut Manager,
    ) -> Made<Cases> {
        let mut gathered = Gathered::default();
        values.into_iter().for_each(|(value, place)| gathered.add(value, place));
        gathered.finish(Bdd::FALSE, manager)
    }

    /// Where the value passes a test.
    pub fn place(&self, test: impl Fn(&Value) -> bool, manager: &mut Manager) -> Made<Bdd> {
        let passing = self.values.iter().filter(|(value, _)| test(value));
        manager.any(passing.map(|(_, place)| *place).collect())
    }
}

pub struct Translator {
    pub manager: Manager,
    /// By variable.
    variables: Vec<Arc<Cases>>,
    /// By address. The expression is kept too, so that its address is not reused.
    truths: HashMap<usize, (Expr, Truth)>,
    numbers: HashMap<usize, (Expr, Arc<Cases>)>,
}

impl Translator {
    pub fn new(manager: Manager, variables: Vec<Cases>) -> Translator {
        let variables = variables.into_iter().map(Arc::new).collect();
        Translator { manager, variables, truths: HashMap::new(), numbers: HashMap::new() }
    }

    pub fn variable(&self, variable: VarId) -> Arc<Cases> {
        self.variables[variable.0].clone()
    }

    pub fn truth(&mut self, condition: &Expr) -> Made<Truth> {
        if let Some((_, known)) = self.truths.get(&condition.address()) {
            return Ok(*known);
        }
        let truth = match &condition.kind {
            Kind::Apply(Op::Not, operands) => {
                let Truth { holds, fails } = self.truth(&operands[0])?;
                Truth { holds: self.manager.not(holds)?, fails }
            }
            Kind::Apply(op @ (Op::And | Op::Or), operands) => self.connect(*op, operands)?,
            Kind::Apply(Op::Implies, operands) => {
                self.connect(Op::Or, &[operands[0].not(), operands[1].clone()])?
            }
            Kind::Apply(Op::Compare(comparison), sides)
                if condition.has_variables && sides[0].ty.is_number() =>
            {
                match self.compare(*comparison, Linear::difference(&sides[0], &sides[1]))? {
                    Some(holds) => Truth { holds, fails: Bdd::FALSE },
                    None => self.by_cases(condition)?,
                }
            }
            _ => self.by_cases(condition)?,
        };
        self.truths.insert(condition.address(), (condition.clone(), truth));
        self.manager.progress.store(self.truths.len(), Ordering::Relaxed);
        Ok(truth)
    }

    /// The one case in which a condition holds, even if that is nowhere.
    pub fn where_true(&mut self, condition: &Expr) -> Made<Cases> {
        let Truth { holds, fails } = self.truth(condition)?;
        Ok(Cases { values: vec![(Value::Int(1), holds)], fails })
    }

    /// `None` if a term may fail, or has a value that is no modest fraction.
    fn compare(&mut self, comparison: Comparison, sum: Linear) -> Made<Option<Bdd>> {
        let mut terms = Vec::new();
        for (factor, term) in &sum.terms {
            let cases = self.cases(term)?;
            let scaled = cases
                .values
                .iter()
                .map(|(value, place)| Some((value.clone().into_real().exact()? * factor, *place)));
            match scaled.collect() {
                Some(scaled) if cases.fails == Bdd::FALSE => terms.push(scaled),
                _ => return Ok(None),
            }
        }
        self.manager.threshold(comparison, &terms)
    }

    fn by_cases(&mut self, condition: &Expr) -> Made<Truth> {
        let cases = self.compute(condition)?;
        let holds = cases.place(|value| *value != Value::Int(0), &mut self.manager)?;
        Ok(Truth { holds, fails: cases.fails })
    }

    /// An operand is evaluated only where none before it has decided.
    fn connect(&mut self, op: Op, operands: &[Expr]) -> Made<Truth> {
        let truths =
            operands.iter().map(|operand| self.truth(operand)).collect::<Made<Vec<_>>>()?;
        let manager = &mut self.manager;
        let mut fails = Bdd::FALSE;
        for truth in truths.iter().rev() {
            let later = match op {
                Op::And => manager.and(fails, truth.holds)?,
                _ => manager.difference(fails, truth.holds)?,
            };
            fails = manager.or(truth.fails, later)?;
        }
        let parts = truths.iter().map(|truth| truth.holds).collect();
        let holds = if op == Op::And { manager.all(parts)? } else { manager.any(parts)? };
        Ok(Truth { holds, fails })
    }

    pub fn cases(&mut self, expr: &Expr) -> Made<Arc<Cases>> {
        if expr.ty == Type::Bool {
            let Truth { holds, fails } = self.truth(expr)?;
            let values = [(Value::Int(0), self.manager.not(holds)?), (Value::Int(1), holds)];
            return Ok(Arc::new(Cases { fails, ..Cases::of(values, &mut self.manager)? }));
        }
        if let Some((_, known)) = self.numbers.get(&expr.address()) {
            return Ok(known.clone());
        }
        let cases = self.compute(expr)?;
        self.numbers.insert(expr.address(), (expr.clone(), cases.clone()));
        Ok(cases)
    }

    fn compute(&mut self, expr: &Expr) -> Made<Arc<Cases>> {
        Ok(Arc::new(match &expr.kind {
            _ if expr.has_constants || expr.needs_model => return Err(Refusal::NoFixedValue),
            Kind::Variable(variable) => return Ok(self.variable(*variable)),
            Kind::Apply(Op::Conditional, operands) => self.choose(operands)?,
            Kind::Apply(op, operands) if expr.has_variables => self.operate(*op, operands, expr)?,
            _ => match expr.evaluate(&NoVariables) {
                Ok(value) => Cases { values: vec![(value, Bdd::TRUE)], fails: Bdd::FALSE },
                Err(_) => Cases { values: Vec::new(), fails: Bdd::TRUE },
            },
        }))
    }

    fn choose(&mut self, operands: &[Expr]) -> Made<Cases> {
        let Truth { holds, fails } = self.truth(&operands[0])?;
        let then = self.cases(&operands[1])?;
        let otherwise = self.cases(&operands[2])?;
        let manager = &mut self.manager;
        let mut gathered = Gathered::default();
        for (value, place) in &then.values {
            gathered.add(value.clone(), manager.and(*place, holds)?);
        }
        for (value, place) in &otherwise.values {
            gathered.add(value.clone(), manager.difference(*place, holds)?);
        }
        let later = manager.if_then_else(holds, then.fails, otherwise.fails)?;
        gathered.finish(manager.or(fails, later)?, manager)
    }

    /// Has the reference evaluator try each combination of values.
    fn operate(&mut self, op: Op, operands: &[Expr], whole: &Expr) -> Made<Cases> {
        let mut sides = Vec::new();
        for operand in operands {
            sides.push((self.cases(operand)?, operand.ty));
        }
        if Label::Op(op).is_commutative() {
            // From the bottom up, as in any long conjunction.
            let top =
                |cases: &Cases| cases.values.iter().map(|value| self.manager.level(value.1)).min();
            sides.sort_by_key(|(cases, _)| Reverse(top(cases)));
        }
        let literals = |cases: &Cases, ty: Type| -> Vec<(Vec<Expr>, Bdd)> {
            let literal = |value: &Value| vec![Expr::literal(value.clone(), ty, whole.span)];
            cases.values.iter().map(|(value, place)| (literal(value), *place)).collect()
        };
        let (mut result, mut ty) = ((*sides[0].0).clone(), sides[0].1);
        // An operation with one operand takes one turn, with nothing on the right.
        for right in (1..sides.len().max(2)).map(|position| sides.get(position)) {
            let rights =
                right.map_or(vec![(Vec::new(), Bdd::TRUE)], |side| literals(&side.0, side.1));
            if result.values.len() * rights.len() > MOST_COMBINATIONS {
                return Err(Refusal::ManyValues);
            }
            let mut failing = vec![result.fails, right.map_or(Bdd::FALSE, |side| side.0.fails)];
            let mut gathered = Gathered::default();
            for (left, left_place) in literals(&result, ty) {
                for (right, right_place) in &rights {
                    self.manager.step()?;
                    let place = self.manager.and(left_place, *right_place)?;
                    if place == Bdd::FALSE {
                        continue;
                    }
                    let operation = Kind::Apply(op, [&left[..], right].concat().into());
                    match Expr::new(operation, whole.ty, whole.span).evaluate(&NoVariables) {
                        Ok(value) => gathered.add(value, place),
                        Err(_) => failing.push(place),
                    }
                }
            }
            result = gathered.finish(self.manager.any(failing)?, &mut self.manager)?;
            ty = whole.ty;
        }
        Ok(result)
    }
}
