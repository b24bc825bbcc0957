//! Edges as they are written, and the edge that several make when they synchronise.

use super::Reader;
use super::expressions::{Value, all, equals, mismatched};
use super::json::{Checked, Json, Object, bad};
use super::locations::Locations;
use crate::ir::{Expr, Kind, Op, Premise, Type, VarId};
use crate::number::Real;
use crate::source::{Code, Span};

#[derive(Clone)]
pub(super) struct Edge {
    pub guard: Expr,
    /// 1 in discrete time.
    pub rate: Expr,
    pub destinations: Vec<Destination>,
    pub span: Span,
}

#[derive(Clone)]
pub(super) struct Destination {
    pub probability: Expr,
    pub updates: Vec<Update>,
}

#[derive(Clone)]
pub(super) struct Update {
    /// It sees the results of those with a lower index.
    pub index: i64,
    pub variable: VarId,
    pub value: Expr,
    /// For an element of an array, that it is the one.
    pub condition: Option<Expr>,
    pub span: Span,
}

pub(super) fn product(a: &Expr, b: &Expr) -> Expr {
    match (a.as_integer(), b.as_integer()) {
        (Some(1), _) => b.clone(),
        (_, Some(1)) => a.clone(),
        _ => a.with(Op::Product, b),
    }
}

impl Edge {
    pub fn updates(&self) -> impl Iterator<Item = &Update> {
        self.destinations.iter().flat_map(|destination| &destination.updates)
    }

    pub fn with(&self, other: &Edge) -> Edge {
        let both = |a: &Destination, b: &Destination| Destination {
            probability: product(&a.probability, &b.probability),
            updates: [&a.updates[..], &b.updates].concat(),
        };
        let pairs = self
            .destinations
            .iter()
            .flat_map(|a| other.destinations.iter().map(move |b| both(a, b)));
        Edge {
            guard: all([self.guard.clone(), other.guard.clone()], self.span),
            rate: product(&self.rate, &other.rate),
            destinations: pairs.collect(),
            span: self.span,
        }
    }
}

impl<'a> Reader<'a> {
    pub(super) fn edge(&mut self, edge: &Object<'a>, locations: &Locations) -> Checked<Edge> {
        edge.check_keys(&["location", "action", "rate", "guard", "destinations", "assignments"])?;
        let source = edge.get("location")?;
        let span = source.span();
        let guard = edge.wrapped("guard")?.map(|json| self.typed(json, Type::Bool)).transpose()?;
        if let Some(rate) = edge.optional("rate").filter(|_| !self.has_rates()) {
            return bad("only an edge of a CTMC has a rate", rate.span(), "remove this");
        }
        let on_edge = self.updates(&edge.objects("assignments")?)?;
        let mut destinations = Vec::new();
        for destination in edge.objects("destinations")? {
            destination.check_keys(&["location", "probability", "assignments"])?;
            let mut updates =
                [on_edge.clone(), self.updates(&destination.objects("assignments")?)?].concat();
            let target = destination.get("location")?;
            let value = locations.number(target)?;
            if let Some(&Kind::Variable(variable)) =
                locations.variable.as_ref().map(|expr| &expr.kind)
            {
                let span = target.span();
                updates.push(Update { index: i64::MAX, variable, value, condition: None, span });
            }
            destinations.push(Destination {
                probability: self.weight(&destination, "probability")?,
                updates,
            });
        }
        if destinations.is_empty() {
            return bad("an edge needs a destination", span, "this has none");
        }
        if self.has_rates() && edge.optional("rate").or(edge.optional("action")).is_none() {
            return bad("a silent edge of a CTMC needs a rate", span, "this has none");
        }
        let sums_to_one = if self.has_rates() { self.check_sum(&destinations, span) } else { None };
        let conditions = [locations.is_at(source)?].into_iter().chain(guard).chain(sums_to_one);
        let guard = all(conditions, span);
        Ok(Edge { guard, rate: self.weight(edge, "rate")?, destinations, span })
    }

    /// In a CTMC the probabilities become rates, whose sum nothing checks later. Gives a condition for
    /// the guard if the sum depends on the state.
    fn check_sum(&mut self, destinations: &[Destination], span: Span) -> Option<Expr> {
        let terms = Vec::from_iter(destinations.iter().map(|target| target.probability.clone()));
        if matches!(&terms[..], [only] if only.as_integer() == Some(1)) {
            return None;
        }
        let fault = "the probabilities of this edge do not sum to 1";
        let error = Code::ProbabilitySum.error(fault).at(span, "this edge");
        let ends = [99_999, 100_001].map(|end| Some(Expr::real(Real::ratio(end, 100_000), span)));
        let sum = Expr::apply(Op::Sum, terms, span);
        let premise = Premise::within(&sum, &ends, error);
        if sum.is_static() {
            self.model.premises.push(premise);
        } else if !sum.has_constants || !self.has_open_numbers() {
            return Some(self.demand(premise.holds, span, fault.to_owned()));
        }
        None
    }

    /// A guard that read one of these would keep `param` from leaving it open.
    fn has_open_numbers(&self) -> bool {
        let mut constants = self.model.constants.iter();
        constants.any(|constant| constant.ty == Type::Double && !constant.is_fixed())
    }

    fn weight(&mut self, owner: &Object<'a>, key: &str) -> Checked<Expr> {
        owner
            .wrapped(key)?
            .map_or(Ok(Expr::integer(1, owner.span)), |json| self.typed(json, Type::Double))
    }

    pub(super) fn updates(&mut self, assignments: &[Object<'a>]) -> Checked<Vec<Update>> {
        let mut updates = Vec::new();
        for assignment in assignments {
            assignment.check_keys(&["ref", "value", "index"])?;
            let index =
                assignment.optional("index").map_or(Ok(0), |json| json.read("an integer"))?;
            let reference = assignment.get("ref")?;
            let span = reference.span();
            let values = self.value(assignment.get("value")?)?.scalars();
            for (condition, target) in self.targets(reference)? {
                let targets = target.scalars();
                if targets.len() != values.len() {
                    return bad("an array keeps its length", span, "this gets another");
                }
                for (target, value) in targets.iter().zip(values.iter().cloned()) {
                    let Kind::Variable(variable) = target.kind else {
                        return bad("only a variable can be assigned", span, "this is none");
                    };
                    if !value.ty.fits(target.ty) {
                        return mismatched(&value, target.ty.wanted());
                    }
                    if let Some(transient) = self.transients.get(&variable) {
                        let (ends, name) = (transient.ends.clone(), transient.name.clone());
                        self.keep_within(&value, &ends, &name);
                    }
                    let condition = condition.clone();
                    updates.push(Update { index, variable, value, condition, span });
                }
            }
        }
        Ok(updates)
    }

    /// What a reference may mean, each with the condition that it does.
    fn targets(&mut self, reference: Json<'a>) -> Checked<Vec<(Option<Expr>, Value)>> {
        let access = reference.text.starts_with('{').then(|| reference.object()).transpose()?;
        let Some(access) = access.filter(|object| object.string("op").is_ok_and(|op| op == "aa"))
        else {
            return Ok(vec![(None, self.value(reference)?)]);
        };
        let arrays = self.deeper(access.span, |reader| reader.targets(access.get("exp")?))?;
        let mut targets = Vec::new();
        for (outer, array) in arrays {
            let elements = array.elements(access.span)?;
            match self.index(&access, elements.len())? {
                Ok(position) => targets.push((outer, elements[position].clone())),
                Err(index) => {
                    targets.extend((0..).zip(elements.iter()).map(|(position, element)| {
                        let is_it = equals(&index, &Expr::integer(position, access.span));
                        (
                            Some(all(outer.iter().cloned().chain([is_it]), access.span)),
                            element.clone(),
                        )
                    }))
                }
            }
        }
        Ok(targets)
    }
}
