//! The closed forms of queries that need an automaton: those of plain queries on the product.

use super::measures::Deriver;
use super::no_closed_form;
use super::translate::Wires;
use crate::check::evaluator::Evaluator;
use crate::check::paths::Reduced;
use crate::ir::{Accumulation, Measure, Path, Query};
use crate::number::circuit::Wire;
use crate::solve::parametric::Decomposition;
use crate::solve::parametric::chain::CircuitBuilder;
use crate::source::{Code, Fallible};

impl Deriver<'_> {
    pub fn on_product(&mut self, query: &Query) -> Fallible<Wire> {
        let facts = self.graph_facts;
        let span = match &query.measure {
            Measure::Probability(Path::Formula(_, span))
            | Measure::Reward { accumulation: Accumulation::Satisfying(_, span), .. } => *span,
            Measure::Conditional { measure, condition } => {
                return self.conditional(query, measure, condition);
            }
            _ => {
                let message = "a trade-off has no closed form";
                let span = query.operands()[0].span;
                let error = no_closed_form(message, span, "ask for this on its own");
                return Err(error.into());
            }
        };
        let Reduced { product, query, .. } = facts.reduced(query, &facts.initial_states(), span)?;
        let space = &product.space;
        let builder =
            CircuitBuilder { circuit: std::mem::take(&mut self.builder.circuit), ..self.builder };
        let mut inner = Deriver {
            graph_facts: &Evaluator::for_graph(space, facts.rewards, facts.limits),
            builder,
            probabilities: Wires::new(&space.weights, &space.layout.names),
            alpha: self.alpha,
            record: Decomposition::default(),
        };
        let wire = inner.derive(&query)?;
        self.builder.circuit = inner.builder.circuit;
        let nodes = facts.space.graph.nodes();
        self.record.append(inner.record, nodes, &product.origins, space.graph.nodes());
        Ok(wire)
    }

    fn conditional(
        &mut self,
        query: &Query,
        measure: &Measure,
        condition: &Path,
    ) -> Fallible<Wire> {
        let Measure::Probability(path) = measure else {
            let message = "samlc finds no closed form for a conditional reward";
            let error = no_closed_form(message, condition.span(), "this is the condition");
            return Err(error.into());
        };
        let model_type = self.graph_facts.space.model_type;
        let both =
            self.derive(&query.about(Measure::Probability(path.and(condition)), model_type))?;
        let given =
            self.derive(&query.about(Measure::Probability(condition.clone()), model_type))?;
        if given == Wire::ZERO {
            let error = Code::Undefined.error("the condition has the probability 0");
            return Err(error.at(condition.span(), "so nothing is defined under it").into());
        }
        Ok(self.builder.circuit.divide(both, given))
    }
}
