//! The distinct probabilities or rewards of a model. Edges only point here, so one graph serves
//! every number type.

use crate::ir::{Expr, Kind, NoVariables, Op, SMALL_TREE};
use crate::number::{Fault, Real, Scalar};
use hashbrown::HashMap;
use indexmap::IndexSet;
use num_bigint::BigInt;
use std::fmt::Write;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct WeightId(pub u32);

impl WeightId {
    pub const ZERO: WeightId = WeightId(0);
    pub const ONE: WeightId = WeightId(1);
}

#[derive(Clone, Debug)]
pub enum Weight {
    Number(Real),
    Interval(Box<[Real; 2]>),
    /// An expression over open constants.
    Open(Expr),
    Product(WeightId, WeightId),
    Sum(WeightId, WeightId),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Key {
    Fraction(BigInt, BigInt),
    Spelled(String),
    Product(WeightId, WeightId),
    Sum(WeightId, WeightId),
}

/// Equal weights get equal ids, whichever thread brings them first. Only [`WeightId::ZERO`] is
/// zero.
#[derive(Clone, Debug)]
pub struct Weights {
    entries: Vec<Weight>,
    ids: HashMap<Key, WeightId>,
}

/// The weights as numbers.
#[derive(Clone)]
pub struct Table<F> {
    pub values: std::sync::Arc<[F]>,
    /// How many roundings any of them may be off by.
    pub roundings: f64,
}

impl<F> std::ops::Index<WeightId> for Table<F> {
    type Output = F;

    #[inline]
    fn index(&self, id: WeightId) -> &F {
        &self.values[id.0 as usize]
    }
}

impl Default for Weights {
    fn default() -> Self {
        let mut weights = Weights { entries: Vec::new(), ids: HashMap::new() };
        weights.number(Real::integer(0));
        weights.number(Real::integer(1));
        weights
    }
}

impl Weights {
    fn intern(&mut self, key: Key, weight: Weight) -> WeightId {
        *self.ids.entry(key).or_insert_with(|| {
            self.entries.push(weight);
            WeightId(self.entries.len() as u32 - 1)
        })
    }

    pub fn number(&mut self, number: Real) -> WeightId {
        let key = match &number {
            _ if number.is_zero() && !self.entries.is_empty() => return WeightId::ZERO,
            Real::Exact(exact) => Key::Fraction(exact.numer().clone(), exact.denom().clone()),
            enclosure => Key::Spelled(enclosure.fingerprint()),
        };
        self.intern(key, Weight::Number(number))
    }

    pub fn interval(&mut self, ends: [Real; 2]) -> WeightId {
        if ends[0] == ends[1] {
            return self.number(ends[0].clone());
        }
        self.intern(
            Key::Spelled(format!("[{},{}]", ends[0].fingerprint(), ends[1].fingerprint())),
            Weight::Interval(Box::new(ends)),
        )
    }

    pub fn ids(&self) -> impl Iterator<Item = WeightId> + use<> {
        (0..self.entries.len() as u32).map(WeightId)
    }

    pub fn has_intervals(&self) -> bool {
        self.entries.iter().any(|entry| matches!(entry, Weight::Interval(_)))
    }

    /// By weight, its lower and upper end. `None` if one is open.
    pub fn ends(&self) -> Option<Vec<[Real; 2]>> {
        let mut ends: Vec<[Real; 2]> = Vec::with_capacity(self.entries.len());
        for entry in &self.entries {
            let both = |a: &WeightId,
                        b: &WeightId,
                        combine: fn(&Real, &Real) -> Result<Real, Fault>| {
                let [low, high] = [0, 1]
                    .map(|side| combine(&ends[a.0 as usize][side], &ends[b.0 as usize][side]).ok());
                Some([low?, high?])
            };
            ends.push(match entry {
                Weight::Number(number) => [number.clone(), number.clone()],
                Weight::Interval(ends) => (**ends).clone(),
                Weight::Open(_) => return None,
                Weight::Product(a, b) => both(a, b, Real::times)?,
                Weight::Sum(a, b) => both(a, b, Real::plus)?,
            });
        }
        Some(ends)
    }

    /// The same table with an interval in place of each open weight.
    pub fn with_intervals(&self, ends: impl Fn(WeightId) -> [Real; 2]) -> Weights {
        self.closed(|id| Weight::Interval(Box::new(ends(id))))
    }

    /// The same table with a positive number in place of each open weight.
    pub fn with_numbers(&self, number: impl Fn(WeightId) -> Real) -> Weights {
        self.closed(|id| Weight::Number(number(id)))
    }

    fn closed(&self, replacement: impl Fn(WeightId) -> Weight) -> Weights {
        let replaced = |id: WeightId| {
            if let Weight::Open(_) = self.get(id) { replacement(id) } else { self.get(id).clone() }
        };
        Weights { entries: self.ids().map(replaced).collect(), ids: HashMap::new() }
    }

    pub fn open(&mut self, expr: Expr) -> WeightId {
        let mut spelled = String::new();
        spell(&expr, &mut IndexSet::new(), &mut spelled);
        self.intern(Key::Spelled(spelled), Weight::Open(expr))
    }

    pub fn get(&self, id: WeightId) -> &Weight {
        &self.entries[id.0 as usize]
    }

    pub fn open_terms(&self) -> impl Iterator<Item = &Expr> {
        self.entries
            .iter()
            .filter_map(|entry| if let Weight::Open(expr) = entry { Some(expr) } else { None })
    }

    /// A float near the weight, for drawing and for showing. An interval or open weight has none.
    pub fn approximate(&self, id: WeightId) -> f64 {
        match self.get(id) {
            Weight::Number(number) => number.to_f64(),
            Weight::Product(a, b) => self.approximate(*a) * self.approximate(*b),
            Weight::Sum(a, b) => self.approximate(*a) + self.approximate(*b),
            Weight::Interval(_) | Weight::Open(_) => f64::NAN,
        }
    }

    /// A number or a sum of numbers, with one rounding for each term. `None` for anything else, and
    /// for what a float cannot hold.
    pub fn float(&self, id: WeightId) -> Option<f64> {
        match self.get(id) {
            Weight::Number(number) => f64::from_real(number),
            Weight::Sum(a, b) => Some(self.float(*a)? + self.float(*b)?),
            _ => None,
        }
    }

    /// Positive numbers in place of the true ones, for questions that the graph settles.
    pub fn placeholders<F: Scalar>(&self) -> Table<F> {
        let placeholder = |index| if index == 0 { F::zero() } else { F::one() };
        Table { values: (0..self.entries.len()).map(placeholder).collect(), roundings: 0.0 }
    }

    pub fn product(&mut self, a: WeightId, b: WeightId) -> WeightId {
        match (a.min(b), a.max(b)) {
            (WeightId::ZERO, _) => WeightId::ZERO,
            (WeightId::ONE, other) => other,
            (low, high) => self.intern(Key::Product(low, high), Weight::Product(a, b)),
        }
    }

    pub fn sum(&mut self, a: WeightId, b: WeightId) -> WeightId {
        match (a.min(b), a.max(b)) {
            (WeightId::ZERO, other) => other,
            (low, high) => self.intern(Key::Sum(low, high), Weight::Sum(a, b)),
        }
    }

    /// Neither is an interval.
    pub fn quotient(&mut self, a: WeightId, b: WeightId) -> WeightId {
        let known = &mut HashMap::new();
        let quotient = self.expression(a, known).with(Op::Divide, &self.expression(b, known));
        match quotient.has_constants {
            true => self.open(quotient),
            false => {
                quotient.real_in(&NoVariables).map_or(WeightId::ZERO, |number| self.number(number))
            }
        }
    }

    fn expression(&self, id: WeightId, known: &mut HashMap<WeightId, Expr>) -> Expr {
        if let Some(known) = known.get(&id) {
            return known.clone();
        }
        let mut both = |a: WeightId, op: Op, b: WeightId| {
            let expr = self.expression(a, known).with(op, &self.expression(b, known));
            let number = (!expr.has_constants).then(|| expr.real_in(&NoVariables).ok()).flatten();
            number.map_or(expr, |number| Expr::real(number, Default::default()))
        };
        let expr = match self.get(id) {
            Weight::Number(number) => Expr::real(number.clone(), Default::default()),
            Weight::Interval(ends) => Expr::real(ends[0].reaching_to(&ends[1]), Default::default()),
            Weight::Open(expr) => expr.clone(),
            &Weight::Product(a, b) => both(a, Op::Product, b),
            &Weight::Sum(a, b) => both(a, Op::Sum, b),
        };
        known.entry(id).or_insert(expr).clone()
    }

    /// The same table with each interval at its lower end.
    pub fn lower_ends(&self) -> Weights {
        let lower = |entry: &Weight| match entry {
            Weight::Interval(ends) => Weight::Number(ends[0].clone()),
            other => other.clone(),
        };
        Weights { entries: self.entries.iter().map(lower).collect(), ids: HashMap::new() }
    }

    /// An interval gives its upper end. `None` if a weight is open, or is beyond what `F` can hold
    /// with its usual accuracy.
    pub fn fill<F: Scalar>(&self) -> Option<Table<F>> {
        let mut values: Vec<F> = Vec::with_capacity(self.entries.len());
        let mut roundings: Vec<u32> = Vec::with_capacity(self.entries.len());
        for entry in &self.entries {
            let of = |id: &WeightId| (&values[id.0 as usize], roundings[id.0 as usize]);
            let (value, rounded) = match entry {
                Weight::Number(number) => (F::from_real(number)?, 1),
                Weight::Interval(ends) => (F::from_real(&ends[1])?, 1),
                Weight::Open(_) => return None,
                Weight::Product(a, b) => (of(a).0.times(of(b).0), of(a).1 + of(b).1 + 1),
                Weight::Sum(a, b) => (of(a).0.plus(of(b).0), of(a).1.max(of(b).1) + 1),
            };
            // Only the lower end of an interval is ever 0 besides.
            let is_zero = |id: &WeightId| values[id.0 as usize].is_zero();
            let is_truly_zero = match entry {
                Weight::Number(number) => number.is_zero(),
                Weight::Product(a, b) => is_zero(a) || is_zero(b),
                _ => value.is_zero(),
            };
            if !is_truly_zero && value.left_range() {
                return None;
            }
            values.push(value);
            roundings.push(rounded);
        }
        Some(Table {
            values: values.into(),
            roundings: roundings.into_iter().max().unwrap_or(0).into(),
        })
    }
}

/// Writes text that is the same only for the same expression. A large part that comes again is
/// named by its number.
fn spell(expr: &Expr, seen: &mut IndexSet<usize>, text: &mut String) {
    if let Some((number, false)) =
        (expr.size > SMALL_TREE).then(|| seen.insert_full(expr.address()))
    {
        return text.push_str(&format!("#{number};"));
    }
    let _ = match &expr.kind {
        Kind::Apply(op, _) => write!(text, "{op:?}("),
        Kind::Real(number) => write!(text, "{}(", number.fingerprint()),
        leaf => write!(text, "{leaf:?}("),
    };
    expr.kind.for_each_child(|child| spell(child, seen, text));
    text.push(')');
}
