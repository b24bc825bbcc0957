//! Which edges of a model can vanish as the observed probabilities vary, and whether a closed form
//! survives that.
//!
//! A closed form is derived for the graph in which every open edge exists. An edge can be missing
//! where an outcome has never been seen, or where an expression such as `1 - min(1, 4*y1)` reaches
//! 0.

use crate::check::closed_form::Wires;
use crate::check::has_long_run;
use crate::explore::StateSpace;
use crate::ir::{
    Accumulation, ConstId, Definition, Expr, Kind, Mean, Measure, Model, Op, Path, Query,
};
use crate::limits::Limits;
use crate::model::{Components, Graph, Weight, WeightId, Weights};
use crate::number::circuit::{Binary, Circuit, Wire};
use crate::number::{Enclosure, Interval, Real};
use crate::passes::open_constants;
use crate::source::Fallible;

/// The form of a larger expression is not looked into. Its enclosure still is.
const LARGEST_ANALYSED: u32 = 10_000;

pub(super) struct Support {
    circuit: Circuit,
    /// By weight, and so are the next two.
    wires: Vec<Wire>,
    mixtures: Vec<Option<Mixture>>,
    /// Whether it is positive for every distribution under which the observations could have been
    /// made.
    is_certain: Vec<bool>,
}

/// A linear function of one group's probabilities: each outcome, with the value for the case that
/// it is certain.
type Mixture = Vec<(ConstId, Real)>;

/// The value where one outcome has the probability 1 and all others 0. `None` unless the expression
/// is linear.
fn at_corner(expr: &Expr, outcome: ConstId) -> Option<Real> {
    let Kind::Apply(op, operands) = &expr.kind else {
        let constant = if let Kind::Constant(id) = expr.kind { Some(id) } else { None };
        return constant.map(|id| Real::integer((id == outcome).into())).or_else(|| expr.as_real());
    };
    let mut values = operands.iter().map(|operand| at_corner(operand, outcome));
    let first = values.next()??;
    match op {
        Op::Negate => Some(first.negated()),
        Op::Sum => values.try_fold(first, |sum, term| sum.plus(&term?).ok()),
        Op::Product if operands.iter().filter(|operand| operand.has_constants).count() <= 1 => {
            values.try_fold(first, |product, factor| product.times(&factor?).ok())
        }
        Op::Divide if !operands[1].has_constants => first.over(&values.next()??).ok(),
        _ => None,
    }
}

fn mixture(expr: &Expr, model: &Model) -> Option<Mixture> {
    let constants = open_constants([expr]);
    let Definition::Observed { group, .. } = model.constants[constants.keys().next()?.0].definition
    else {
        return None;
    };
    let outcomes = Some(&model.groups[group].outcomes)
        .filter(|outcomes| constants.keys().all(|id| outcomes.contains(id)))
        .filter(|_| model.groups[group].exposure.is_none())?;
    outcomes.iter().map(|&outcome| Some((outcome, at_corner(expr, outcome)?))).collect()
}

/// An outcome that has been seen has a positive probability, however small. A rate is taken to be
/// positive.
fn is_surely_positive(expr: &Expr, model: &Model) -> bool {
    let is_positive = |number: &Real| number.sign().is_ok_and(|sign| sign.is_gt());
    let was_seen = |id: ConstId| match model.constants[id.0].definition {
        Definition::Observed { group, outcome } => model.groups[group].counts[outcome] > 0,
        _ => false,
    };
    if let Some(corners) = mixture(expr, model) {
        return corners.iter().all(|(_, value)| value.is_zero() || is_positive(value))
            && corners.iter().any(|(outcome, value)| is_positive(value) && was_seen(*outcome));
    }
    match &expr.kind {
        Kind::Apply(Op::Sum | Op::Product | Op::Divide | Op::Min | Op::Sqrt, operands) => {
            operands.iter().all(|operand| is_surely_positive(operand, model))
        }
        Kind::Apply(Op::Power, operands) => is_surely_positive(&operands[0], model),
        Kind::Apply(op, _) => *op == Op::Exp,
        Kind::Constant(_) => true,
        _ => expr.as_real().is_some_and(|number| is_positive(&number)),
    }
}

impl Support {
    pub fn new(model: &Model, weights: &Weights) -> Fallible<Support> {
        let mut circuit = Circuit::default();
        let mut translator = Wires::new(weights, &model.names);
        let wires =
            weights.ids().map(|id| translator.of(id, &mut circuit)).collect::<Fallible<_>>()?;
        let open = |id: WeightId| match weights.get(id) {
            Weight::Open(expr) => Some(expr),
            _ => None,
        };
        let is_small = |expr: &&Expr| expr.size <= LARGEST_ANALYSED;
        let is_certain = |expr: &Expr| is_small(&expr) && is_surely_positive(expr, model);
        Ok(Support {
            circuit,
            wires,
            mixtures: weights.ids().map(|id| mixture(open(id).filter(is_small)?, model)).collect(),
            is_certain: weights.ids().map(|id| open(id).is_none_or(is_certain)).collect(),
        })
    }

    /// Whether no edge can vanish.
    pub fn is_certain(&self) -> bool {
        !self.is_certain.contains(&false)
    }

    /// By weight, where it lies while the constants lie in their ranges.
    pub fn weight_ranges(&self, ranges: &[Interval]) -> Vec<Interval> {
        let mut enclosure = Enclosure::new(&self.circuit, &self.wires);
        enclosure.evaluate(ranges);
        let term = |(outcome, value): &(ConstId, Real)| {
            let (low, high) = value.float_bounds();
            Interval { low, high }.binary(Binary::Multiply, ranges[outcome.0])
        };
        let range = |(&wire, mixture): (&Wire, &Option<Mixture>)| {
            let as_written = enclosure.of(wire);
            // As a mixture, `1 - y1 - y2` is just `y3`, whose range is far narrower.
            let terms = mixture.iter().flatten().map(term);
            let as_mixture =
                terms.reduce(|sum, term| sum.binary(Binary::Add, term)).unwrap_or(Interval::ANY);
            Some(as_written.meet(as_mixture))
                .filter(|both| both.width() >= 0.0)
                .unwrap_or(as_written)
        };
        self.wires.iter().zip(&self.mixtures).map(range).collect()
    }

    /// Whether the property's closed form is right throughout the ranges, or without any for all
    /// that can be true.
    ///
    /// It is, unless the edges that vanish can trap a path which would otherwise end, or can change
    /// what the graph has settled: a nested query, or an infinite value.
    pub fn keeps_formula(
        &self,
        space: &StateSpace,
        property: &Expr,
        has_infinite_query: bool,
        ranges: Option<&[Interval]>,
        limits: &Limits,
    ) -> Fallible<bool> {
        let ranges = ranges.map(|ranges| self.weight_ranges(ranges));
        let mut may_vanish: Vec<bool> = Vec::new();
        for (index, id) in space.weights.ids().enumerate() {
            let of = |id: &WeightId| may_vanish[id.0 as usize];
            may_vanish.push(match space.weights.get(id) {
                Weight::Product(a, b) => of(a) || of(b),
                Weight::Sum(a, b) => of(a) && of(b),
                _ => {
                    !self.is_certain[index]
                        && !ranges.as_ref().is_some_and(|ranges| ranges[index].low > 0.0)
                }
            });
        }
        let mut is_bounded = true;
        let mut is_nested = false;
        property.for_each_query(|query, _| {
            is_bounded &= has_horizon(query);
            // The graph of a product settles as much as a nested query does.
            is_nested |= query.measure.needs_automaton()
                || query.operands().iter().any(|operand| operand.needs_model);
        });
        if !may_vanish.contains(&true) || (is_bounded && !is_nested) {
            return Ok(true);
        }
        let only_long_run = matches!(&property.kind, Kind::Query(_)) && has_long_run(property);
        Ok(!is_nested
            && !has_infinite_query
            && all_paths_end(&space.graph, &may_vanish, only_long_run, limits)?)
    }
}

pub(super) fn has_horizon(query: &Query) -> bool {
    match &query.measure {
        Measure::Probability(Path::Next(_)) => true,
        Measure::Probability(Path::Until { window, .. })
        | Measure::Mean(Mean { window, .. })
        | Measure::Reward {
            accumulation: Accumulation::Cumulative(window) | Accumulation::Instantaneous(window),
            ..
        } => window.to.is_some(),
        _ => false,
    }
}

/// Whether every node leads to an absorbing state, whichever edges vanish. For a long-run value,
/// the first state of each closed component will do, since that component then keeps a single
/// recurrent class.
fn all_paths_end(
    graph: &Graph,
    may_vanish: &[bool],
    only_long_run: bool,
    limits: &Limits,
) -> Fallible<bool> {
    let components = Components::of(graph, |_| true);
    let is_end = |members: &&[u32]| members.len() == 1 || only_long_run;
    let mut arrives = vec![false; graph.nodes()];
    for &end in components.closed(graph).filter(is_end).filter_map(|members| members.iter().min()) {
        arrives[end as usize] = true;
    }
    let mut has_grown = true;
    while std::mem::take(&mut has_grown) {
        limits.poll()?;
        for node in components.order.iter().map(|&node| node as usize) {
            let row = graph.row(graph.choices(node).start);
            let surely = row
                .iter()
                .any(|edge| arrives[edge.target as usize] && !may_vanish[edge.weight.0 as usize])
                || row.iter().all(|edge| arrives[edge.target as usize]);
            has_grown |= surely && !arrives[node];
            arrives[node] |= surely;
        }
    }
    Ok(!arrives.contains(&false))
}
