//! Evaluates a property from its queries upwards, in one number type.

use super::{Answer, SharedWork, Verdict};
use crate::explore::{State, StateSpace};
use crate::ir::{
    self, Builtin, Comparison, Expr, Kind, Measure, Query, Type, Valuation, Value, VarId,
};
use crate::limits::Limits;
use crate::model::{Edge, Set, Table, set_of};
use crate::number::{Real, Scalar};
use crate::settings::Settings;
use crate::solve::{Class, Solution};
use crate::source::{Code, Diagnostic, Fallible, Span};
use hashbrown::HashMap;
use std::cell::RefCell;
use std::cmp::Ordering;

/// A built model, ready for properties.
#[derive(Clone, Copy)]
pub struct Checker<'a> {
    pub space: &'a StateSpace,
    pub rewards: &'a [ir::Rewards],
    /// For a model that several properties are asked of.
    pub shared: Option<&'a SharedWork>,
    pub settings: Settings,
}

impl<'a> Checker<'a> {
    /// For another form of the same model.
    pub fn on(self, space: &'a StateSpace) -> Checker<'a> {
        Checker { space, shared: None, ..self }
    }
}

pub struct Evaluator<'a, F> {
    pub space: &'a StateSpace,
    pub rewards: &'a [ir::Rewards],
    pub table: Table<F>,
    /// The relative width that each query aims for.
    pub tolerance: f64,
    pub settings: Settings,
    pub limits: &'a Limits,
    pub shared: Option<&'a SharedWork>,
    pub listed: RefCell<Vec<(String, Verdict)>>,
}

/// The values of a query, a filter or a built-in label, at least in the states that were asked
/// about.
pub enum Values<F> {
    Holds(Set),
    Numbers(Solution<F>),
    Everywhere(Value),
    Listed(HashMap<usize, Value>),
}

/// An expression whose queries have been answered.
pub struct Prepared<'a, F> {
    expr: &'a Expr,
    space: &'a StateSpace,
    /// By the address of the part.
    parts: HashMap<usize, Values<F>>,
}

struct InState<'a, F> {
    prepared: &'a Prepared<'a, F>,
    number: usize,
    state: State<'a>,
}

impl<F: Scalar> Valuation for InState<'_, F> {
    fn variable(&self, variable: VarId) -> i64 {
        self.state.variable(variable)
    }

    fn external(&self, expr: &Expr) -> Option<Value> {
        match self.prepared.parts.get(&expr.address())? {
            Values::Holds(set) => Some(Value::Int(set.contains(self.number).into())),
            Values::Numbers(solution) => Some(Value::Real(solution.real(self.number))),
            Values::Everywhere(value) => Some(value.clone()),
            Values::Listed(values) => values.get(&self.number).cloned(),
        }
    }
}

impl<F: Scalar> Prepared<'_, F> {
    pub fn value(&self, state: usize) -> Fallible<Value> {
        let valuation = InState { prepared: self, number: state, state: self.space.state(state) };
        self.expr.evaluate(&valuation).map_err(|error| {
            let diagnostic = error.diagnostic(&self.space.layout.names);
            (if error.expr.is_static() { diagnostic } else { self.space.locate(diagnostic, state) })
                .into()
        })
    }
}

impl<'a> Evaluator<'a, f64> {
    /// For questions that the graph settles, in a model whose numbers are open.
    pub fn for_graph(
        space: &'a StateSpace,
        rewards: &'a [ir::Rewards],
        limits: &'a Limits,
    ) -> Self {
        let (table, settings) = (space.weights.placeholders(), Settings::default());
        let listed = Default::default();
        Evaluator { space, rewards, table, tolerance: 1.0, settings, limits, shared: None, listed }
    }
}

impl<'a, F: Scalar> Evaluator<'a, F> {
    pub fn new(checker: Checker<'a>, tolerance: f64, limits: &'a Limits) -> Fallible<Self> {
        let Checker { space, rewards, shared, settings } = checker;
        let weight =
            if space.model_type == ir::ModelType::Ctmc { "a rate" } else { "a probability" };
        let table = space.weights.fill().ok_or_else(|| unrepresentable::<F>(weight))?;
        let listed = Default::default();
        Ok(Evaluator { space, rewards, table, tolerance, settings, limits, shared, listed })
    }

    /// The same model in another arithmetic.
    pub fn in_numbers<G: Scalar>(&self, tolerance: f64) -> Fallible<Evaluator<'a, G>> {
        let Evaluator { space, rewards, settings, .. } = *self;
        Evaluator::new(Checker { space, rewards, shared: None, settings }, tolerance, self.limits)
    }

    /// For a model with the same weights.
    pub fn on<'b>(&self, space: &'b StateSpace, tolerance: f64) -> Evaluator<'b, F>
    where
        'a: 'b,
    {
        let (table, listed) = (self.table.clone(), Default::default());
        let Evaluator { rewards, settings, limits, .. } = *self;
        Evaluator { space, rewards, table, tolerance, settings, limits, shared: None, listed }
    }

    pub fn answer(&self, property: &Expr) -> Fallible<Answer> {
        if let Some(verdict) = self.whole_tradeoff(property)? {
            return Ok(Answer { verdict, listed: self.listed.take(), shortfall: Vec::new() });
        }
        let initial = self.initial_states();
        let mixed =
            self.space.start.as_ref().map(|_| self.at_start(property, &mut Default::default()));
        let mixed = mixed.transpose()?;
        let property = mixed.as_ref().unwrap_or(property);
        let verdict = match (&property.kind, property.ty) {
            (Kind::Filter(filter), _) if filter.op == ir::FilterOp::Range => {
                let (least, greatest) =
                    self.extremes(&filter.value, &self.selected(filter, property.span)?)?;
                Verdict::Range(least.into_real(), greatest.into_real())
            }
            (_, Type::Bool) => Verdict::Bool(self.set(property, &initial)?.is_superset(&initial)),
            _ => match self.extremes(property, &initial)? {
                (Value::Int(least), Value::Int(greatest)) if least == greatest => {
                    self.verdict(property.ty, Value::Int(least))
                }
                (least, greatest) => merged(least.into_real(), greatest.into_real()),
            },
        };
        Ok(Answer { verdict, listed: self.listed.take(), shortfall: Vec::new() })
    }

    pub fn verdict(&self, ty: Type, value: Value) -> Verdict {
        match (ty, value) {
            (Type::Bool, Value::Int(value)) => Verdict::Bool(value != 0),
            (Type::Symbol, Value::Int(value)) => {
                Verdict::Symbol(self.space.layout.names.value(ty, value))
            }
            (_, Value::Int(value)) => Verdict::Int(value),
            (_, Value::Real(value)) => Verdict::Number(value),
        }
    }

    pub fn initial_states(&self) -> Set {
        let mut initial = Set::with_capacity(self.space.graph.states);
        initial.insert_range(..self.space.initial);
        initial
    }

    pub fn all_states(&self) -> Set {
        crate::model::complement(&Set::with_capacity(self.space.graph.states))
    }

    /// Where a condition holds. The set is right at least in the `wanted` states.
    pub fn set(&self, condition: &Expr, wanted: &Set) -> Fallible<Set> {
        if !condition.needs_model && wanted.is_full() {
            return self.space.satisfying(condition);
        }
        let mut prepared = self.prepare(condition, wanted)?;
        if let hashbrown::hash_map::Entry::Occupied(whole) =
            prepared.parts.entry(condition.address())
            && let Values::Holds(set) = whole.get()
        {
            return Ok(set.clone());
        }
        let mut set = Set::with_capacity(wanted.len());
        for state in wanted.ones() {
            set.set(state, prepared.value(state)? != Value::Int(0));
        }
        Ok(set)
    }

    pub fn prepare<'e>(&'e self, expr: &'e Expr, wanted: &Set) -> Fallible<Prepared<'e, F>> {
        let mut found = Vec::new();
        expr.walk(&mut |part| {
            let is_part = matches!(part.kind, Kind::Builtin(_) | Kind::Query(_) | Kind::Filter(_));
            found.extend(is_part.then(|| part.clone()));
            part.needs_model && !is_part
        });
        let mut parts = HashMap::new();
        for part in found {
            if let hashbrown::hash_map::Entry::Vacant(entry) = parts.entry(part.address()) {
                entry.insert(self.part(&part, wanted)?);
            }
        }
        Ok(Prepared { expr, space: self.space, parts })
    }

    fn part(&self, part: &Expr, wanted: &Set) -> Fallible<Values<F>> {
        Ok(match &part.kind {
            Kind::Builtin(Builtin::Init) => Values::Holds(self.initial_states()),
            Kind::Builtin(Builtin::Deadlock) => Values::Holds(set_of(wanted.len(), |state| {
                self.space.deadlocks.binary_search(&state).is_ok()
            })),
            Kind::Builtin(Builtin::Marked) => Values::Holds(Set::clone(&self.space.marked)),
            Kind::Filter(filter) => self.filter(filter, part.span, wanted)?,
            Kind::Query(query) if matches!(query.measure, Measure::Tradeoff(_)) => {
                let value = |state: usize| {
                    Ok((state, self.tradeoff_value(query, part.span, &[Edge::surely(state)])?))
                };
                Values::Listed(wanted.ones().map(value).collect::<Fallible<_>>()?)
            }
            Kind::Query(query) => {
                let measure = |qualitative: bool| self.measure(query, qualitative, wanted);
                self.answer_with(query, part.span, wanted, measure)?
            }
            _ => unreachable!("only queries, filters and built-in labels need the model"),
        })
    }

    /// `measure` gives the query's numbers, or if it is asked to just their classes.
    pub(super) fn answer_with(
        &self,
        query: &Query,
        span: Span,
        wanted: &Set,
        measure: impl FnOnce(bool) -> Fallible<Solution<F>>,
    ) -> Fallible<Values<F>> {
        Ok(match (&query.measure, &query.threshold) {
            (Measure::Exists(path), _) => Values::Holds(self.exists(path, wanted)?),
            (_, Some((comparison, limit))) => {
                Values::Holds(self.decide(query, measure, *comparison, limit, span, wanted)?)
            }
            (_, None) => Values::Numbers(measure(false)?),
        })
    }

    fn decide(
        &self,
        query: &Query,
        measure: impl FnOnce(bool) -> Fallible<Solution<F>>,
        comparison: Comparison,
        limit: &Expr,
        span: Span,
        wanted: &Set,
    ) -> Fallible<Set> {
        let limit = limit
            .real_in(&ir::NoVariables)
            .map_err(|error| error.diagnostic(&self.space.layout.names))?;
        let is_probability = query.measure.is_probability();
        let qualitative = limit.is_zero() || (is_probability && limit.is_one());
        let solution = measure(qualitative)?;
        let (below, above) = limit.float_bounds();
        let fixed = [Real::integer(0), Real::integer(1), Real::INFINITY]
            .map(|value| value.orderings(&limit));
        let mut holds = Set::with_capacity(wanted.len());
        for state in wanted.ones() {
            let surely = |ordering: Ordering| (ordering, ordering);
            let orderings = match (solution.classes[state], &solution.bounds[state]) {
                (Class::ZERO, _) => fixed[0],
                (Class::ONE, _) => fixed[1],
                (Class::INFINITE, _) => fixed[2],
                _ if qualitative => {
                    surely(if limit.is_zero() { Ordering::Greater } else { Ordering::Less })
                }
                (_, bounds) if bounds.upper.to_f64() < below => surely(Ordering::Less),
                (_, bounds) if bounds.lower.to_f64() > above => surely(Ordering::Greater),
                (_, bounds) => bounds.to_real().orderings(&limit),
            };
            let Some(verdict) = comparison.decide(orderings) else {
                let (lower, upper) = solution.real(state).float_bounds();
                let error = Code::Undecided
                    .error(format!("the value is too close to the threshold {limit} to decide"))
                    .at(span, "neither true nor false for certain")
                    .note(format!(
                        "the value lies in [{}, {}]",
                        crate::number::show(lower),
                        crate::number::show(upper)
                    ));
                return Err(self.space.locate(error, state).into());
            };
            holds.set(state, verdict);
        }
        Ok(holds)
    }
}

/// One number if the two may be the same, and a range if they cannot.
fn merged(least: Real, greatest: Real) -> Verdict {
    match least.orderings(&greatest) {
        (Ordering::Less, Ordering::Less) => Verdict::Range(least, greatest),
        _ => Verdict::Number(least.reaching_to(&greatest)),
    }
}

/// The error for numbers that the type at hand cannot hold.
pub fn unrepresentable<F: Scalar>(what: &str) -> Diagnostic {
    if F::EXACT {
        Code::NotExact
            .error(format!("{what} of the model is irrational, so there is no exact fraction"))
            .note("a failure rate becomes a probability through `exp`")
            .help("leave out `--exact`; the bounds are guaranteed, and `--precision` tightens them")
    } else {
        Code::Precision.error(format!("{what} of the model cannot be computed accurately enough"))
    }
}
