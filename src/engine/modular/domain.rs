//! What the modular engine computes with: bounds in doubles, long numbers, or formulas.

use crate::Engine;
use crate::check::closed_form::{Alpha, Wires, expression};
use crate::check::{Accuracy, Verdict};
use crate::explore::StateSpace;
use crate::ir::{Expr, Names, NoVariables};
use crate::limits::Limits;
use crate::model::Weight;
use crate::number::circuit::Wire;
use crate::number::{Arithmetic, Floats, Real, Reals, Scaled};
use crate::solve::parametric::chain::CircuitBuilder;
use crate::source::{Code, Diagnostic, Failure, Fallible};

const OPERATIONS_BETWEEN_POLLS: usize = 1 << 14;

/// One pass over a plan.
pub(super) struct Pass<'a, D> {
    pub domain: D,
    /// For each part that another engine solves, and for what conditioning leaves out.
    pub accuracy: Accuracy,
    /// The operations that conditioning may take.
    pub budget: f64,
    pub limits: &'a Limits,
    /// Why some bounds are wider than the accuracy.
    pub shortfall: Vec<Diagnostic>,
    unpolled: usize,
}

impl<'a, D: Domain> Pass<'a, D> {
    pub fn new(domain: D, accuracy: Accuracy, budget: f64, limits: &'a Limits) -> Self {
        Pass { domain, accuracy, budget, limits, shortfall: Vec::new(), unpolled: 0 }
    }

    /// For after so many operations.
    #[inline]
    pub fn poll(&mut self, operations: usize) -> Fallible<()> {
        self.unpolled += operations;
        if self.unpolled < OPERATIONS_BETWEEN_POLLS {
            return Ok(());
        }
        self.unpolled = 0;
        self.domain.check(self.limits)
    }
}

pub(super) trait Domain: Arithmetic + Sized {
    /// Whether a number means the same in every pass, as a wire does not.
    const IS_NUMERIC: bool;

    fn check(&self, limits: &Limits) -> Fallible<()>;
    /// The expression reads no variable, and is not negative.
    fn constant(pass: &mut Pass<'_, Self>, expr: &Expr, names: &Names) -> Fallible<Self::Number>;
    /// By edge.
    fn weights(pass: &mut Pass<'_, Self>, space: &StateSpace) -> Fallible<Vec<Self::Number>>;
    fn ask(pass: &mut Pass<'_, Self>, engine: &dyn Engine, query: &Expr) -> Fallible<Self::Number>;
    /// Anything from 0 up to the number.
    fn or_less(number: &Self::Number) -> Self::Number;
}

pub(super) trait Numeric: Arithmetic {
    fn from_real(number: &Real, accuracy: Accuracy) -> Option<Self::Number>;
    fn to_real(number: &Self::Number) -> Real;
}

impl Numeric for Floats {
    fn from_real(number: &Real, _: Accuracy) -> Option<Scaled> {
        Scaled::of(number)
    }

    fn to_real(number: &Scaled) -> Real {
        number.to_real()
    }
}

impl Numeric for Reals {
    fn from_real(number: &Real, accuracy: Accuracy) -> Option<Real> {
        let stays_exact = matches!(accuracy, Accuracy::Exact) || number.is_zero();
        Some(if stays_exact { number.clone() } else { number.enclosed() })
    }

    fn to_real(number: &Real) -> Real {
        number.clone()
    }
}

fn no_number() -> Failure {
    Code::Precision.error("a number of the model is beyond what samlc can hold").into()
}

/// By weight.
pub(super) fn table<A: Numeric>(
    pass: &mut Pass<'_, A>,
    space: &StateSpace,
) -> Fallible<Vec<A::Number>> {
    let mut table: Vec<A::Number> = Vec::new();
    for id in space.weights.ids() {
        let of = |id: &crate::model::WeightId| &table[id.0 as usize];
        table.push(match space.weights.get(id) {
            Weight::Number(number) => A::from_real(number, pass.accuracy).ok_or_else(no_number)?,
            Weight::Product(a, b) => pass.domain.times(of(a), of(b)),
            Weight::Sum(a, b) => pass.domain.plus(of(a), of(b)),
            Weight::Interval(_) | Weight::Open(_) => return Err(no_number()),
        });
    }
    Ok(table)
}

impl<A: Numeric> Domain for A {
    const IS_NUMERIC: bool = true;

    fn check(&self, limits: &Limits) -> Fallible<()> {
        limits.poll()
    }

    fn constant(pass: &mut Pass<'_, A>, expr: &Expr, names: &Names) -> Fallible<A::Number> {
        let number = expr.real_in(&NoVariables).map_err(|error| error.diagnostic(names))?;
        A::from_real(&number, pass.accuracy).ok_or_else(no_number)
    }

    fn weights(pass: &mut Pass<'_, A>, space: &StateSpace) -> Fallible<Vec<A::Number>> {
        let table = table(pass, space)?;
        Ok(space.graph.edges.iter().map(|edge| table[edge.weight.0 as usize].clone()).collect())
    }

    fn ask(pass: &mut Pass<'_, A>, engine: &dyn Engine, query: &Expr) -> Fallible<A::Number> {
        let answer = engine.answer(query, pass.accuracy, pass.limits)?;
        let (Verdict::Number(number) | Verdict::Unfinished(number)) = answer.verdict else {
            let has_no_reason = answer.shortfall.is_empty();
            return Err(if has_no_reason { no_number() } else { Failure(answer.shortfall) });
        };
        pass.shortfall.extend(answer.shortfall);
        A::from_real(&number, pass.accuracy).ok_or_else(no_number)
    }

    fn or_less(number: &A::Number) -> A::Number {
        let enclosure = Real::integer(0).reaching_to(&A::to_real(number));
        A::from_real(&enclosure, Accuracy::Exact).unwrap_or_else(|| number.clone())
    }
}

impl Domain for CircuitBuilder<'_> {
    const IS_NUMERIC: bool = false;

    fn check(&self, _: &Limits) -> Fallible<()> {
        CircuitBuilder::check(self, 0)
    }

    fn constant(pass: &mut Pass<'_, Self>, expr: &Expr, names: &Names) -> Fallible<Wire> {
        expression(expr, &Default::default(), names, &mut pass.domain.circuit)
    }

    fn weights(pass: &mut Pass<'_, Self>, space: &StateSpace) -> Fallible<Vec<Wire>> {
        let mut wires = Wires::new(&space.weights, &space.layout.names);
        let edges = space.graph.edges.iter();
        edges.map(|edge| wires.of(edge.weight, &mut pass.domain.circuit)).collect()
    }

    fn ask(pass: &mut Pass<'_, Self>, engine: &dyn Engine, query: &Expr) -> Fallible<Wire> {
        let form =
            engine.closed_form(query, Alpha::Unfragmented, pass.domain.most_gates, pass.limits)?;
        Ok(pass.domain.circuit.import(&form.circuit, form.output))
    }

    /// A formula leaves nothing out, so this is only ever 0.
    fn or_less(number: &Wire) -> Wire {
        *number
    }
}
