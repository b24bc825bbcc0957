//! The closed form of each kind of query.

use super::translate::Wires;
use crate::check::evaluator::Evaluator;
use crate::ir::{Accumulation, Direction, Measure, Path, Query};
use crate::model::{Components, Rewards, Set, WeightId};
use crate::number::Real;
use crate::number::circuit::Wire;
use crate::solve::Class;
use crate::solve::parametric::chain::{Chain, CircuitBuilder, Sink};
use crate::solve::parametric::reduction::{Decomposition, Place, reduce};
use crate::source::Fallible;
use indexmap::IndexMap;

/// The probability of being in each node.
type Spread = IndexMap<usize, Wire>;

pub struct Deriver<'a> {
    /// Answers what the graph settles. Its numbers mean nothing.
    pub graph_facts: &'a Evaluator<'a, f64>,
    pub builder: CircuitBuilder<'a>,
    pub probabilities: Wires<'a>,
    pub alpha: Option<usize>,
    pub record: Decomposition,
}

/// The reward of each state's step.
struct Income<'a> {
    rewards: &'a Rewards,
    wires: Wires<'a>,
}

impl Deriver<'_> {
    pub fn derive(&mut self, query: &Query) -> Fallible<Wire> {
        let facts = self.graph_facts;
        if query.measure.needs_automaton() {
            return self.on_product(query);
        }
        if let Some(formula) = self.of_two_states(query)? {
            return Ok(formula);
        }
        let mut start = Spread::new();
        for edge in facts.space.start_row() {
            start.insert(
                edge.target as usize,
                self.probabilities.of(edge.weight, &mut self.builder.circuit)?,
            );
        }
        // With no choices the direction is of no account, and the graph may settle the matter.
        let query = Query { direction: Some(Direction::Max), ..query.clone() };
        let classes = facts.measure(&query, true, &facts.initial_states())?.classes;
        match start.keys().fold(Class::OPEN, |all, &state| all | classes[state]) {
            Class::ZERO => return Ok(Wire::ZERO),
            Class::ONE => return Ok(Wire::ONE),
            Class::INFINITE => return Ok(self.builder.circuit.constant(Real::INFINITY)),
            _ => {}
        }
        let (rewards, accumulation) = match &query.measure {
            Measure::Probability(path) | Measure::Exists(path) => {
                return self.probability(path, start);
            }
            Measure::Conditional { .. } | Measure::Tradeoff(_) => {
                unreachable!("they need an automaton")
            }
            Measure::LongRun(formula) => {
                let holds = facts.holds(formula)?;
                (facts.per_step(|state| holds.contains(state)), &Accumulation::LongRun)
            }
            Measure::Reward { structure, accumulation } => {
                (facts.earned(structure.as_ref(), accumulation)?, accumulation)
            }
            Measure::Mean(mean) => {
                let rewards = facts.towards(mean, &facts.holds(&mean.formula)?);
                let total = self.accumulated(&rewards, &mean.accumulation(), start, &classes)?;
                let factor = self.builder.circuit.constant(facts.factor(mean)?);
                return Ok(self.builder.circuit.multiply(total, factor));
            }
        };
        self.accumulated(&rewards, accumulation, start, &classes)
    }

    fn accumulated(
        &mut self,
        rewards: &Rewards,
        accumulation: &Accumulation,
        start: Spread,
        classes: &[Class],
    ) -> Fallible<Wire> {
        let facts = self.graph_facts;
        let mut income =
            Income { rewards, wires: Wires::new(&rewards.amounts, &facts.space.layout.names) };
        match accumulation {
            Accumulation::LongRun => self.long_run(&mut income, &start, classes),
            Accumulation::Cumulative(window) | Accumulation::Instantaneous(window)
                if window.to.is_some() =>
            {
                let is_cumulative = matches!(accumulation, Accumulation::Cumulative(_));
                let mut spread = start;
                let mut total = Wire::ZERO;
                for step in 0..facts.steps(window)?.to.unwrap_or(0) {
                    if is_cumulative {
                        let earned = self.expected(&spread, &mut income)?;
                        total = self.builder.circuit.add(total, earned);
                    }
                    spread = self.step(spread, step)?;
                }
                if is_cumulative { Ok(total) } else { self.expected(&spread, &mut income) }
            }
            _ => {
                let ends = |node: usize| ending(classes[node]);
                let (mut chain, places) =
                    self.chain(&start, ends, Some(&mut income), start.len() > 1)?;
                reduce(&mut chain, &places, self.alpha, &mut self.builder, &mut self.record)?;
                Ok(chain.entry(0, Sink::Earned))
            }
        }
    }

    fn probability(&mut self, path: &Path, mut spread: Spread) -> Fallible<Wire> {
        let facts = self.graph_facts;
        let (hold, goal, window, negated) = match path {
            Path::Until { hold, goal, window, negated } => {
                (facts.holds(hold)?, facts.holds(goal)?, window, *negated)
            }
            Path::Formula(..) => unreachable!("it has become an until on the product"),
            Path::Next(formula) => {
                let mut next = self.step(spread, 0)?;
                return Ok(self.take(&mut next, &facts.holds(formula)?, true));
            }
        };
        let steps = facts.steps(window)?;
        let blocked = crate::model::complement(&hold);
        let mut decided = Wire::ZERO;
        for step in 0..=steps.to.unwrap_or(steps.from) {
            let is_open = step >= steps.from;
            let reached =
                if is_open { self.take(&mut spread, &goal, !negated) } else { Wire::ZERO };
            let failed = self.take(&mut spread, &blocked, negated);
            decided = self.builder.circuit.sum([decided, reached, failed]);
            if step == steps.to.unwrap_or(steps.from) || spread.is_empty() {
                break;
            }
            spread = self.step(spread, step)?;
        }
        if steps.to.is_some() {
            let undecided = self.take(&mut spread, &hold, negated);
            return Ok(self.builder.circuit.add(decided, undecided));
        }
        // What is decided already is left out of the start, which is harmless because nothing leads
        // back to it.
        let classes = facts.until_classes(&hold, &goal, negated)?;
        let starts_spread = steps.from > 0 || facts.space.start.is_some();
        let (mut chain, places) =
            self.chain(&spread, |node| ending(classes[node]), None, starts_spread)?;
        reduce(&mut chain, &places, self.alpha, &mut self.builder, &mut self.record)?;
        Ok(self.builder.circuit.add(decided, chain.entry(0, Sink::Goal)))
    }

    /// Removes some states from a spread. Gives their probability if it `counts`, and zero
    /// otherwise.
    fn take(&mut self, spread: &mut Spread, states: &Set, counts: bool) -> Wire {
        let taken = spread
            .iter()
            .filter(|(state, _)| counts && states.contains(**state))
            .map(|(_, &chance)| chance);
        let total = self.builder.circuit.sum(taken);
        spread.retain(|&state, _| !states.contains(state));
        total
    }

    fn expected(&mut self, spread: &Spread, income: &mut Income<'_>) -> Fallible<Wire> {
        spread.iter().try_fold(Wire::ZERO, |sum, (&state, &chance)| {
            let earned = self.income(state, income)?;
            let term = self.builder.circuit.multiply(chance, earned);
            Ok(self.builder.circuit.add(sum, term))
        })
    }

    fn income(&mut self, node: usize, income: &mut Income<'_>) -> Fallible<Wire> {
        let earned = income.rewards.earned.get(self.graph_facts.space.graph.choices(node).start);
        let amount = income
            .wires
            .of(earned.copied().unwrap_or(WeightId::ZERO), &mut self.builder.circuit)?;
        self.per_visit(node, amount)
    }

    /// In a CTMC, turns an amount per unit of time into one per visit of the state, which gives the
    /// embedded chain.
    fn per_visit(&mut self, state: usize, amount: Wire) -> Fallible<Wire> {
        if !self.graph_facts.has_rates() {
            return Ok(amount);
        }
        let row = self.graph_facts.space.graph.row(state);
        let circuit = &mut self.builder.circuit;
        let rates = row
            .iter()
            .map(|edge| self.probabilities.of(edge.weight, circuit))
            .collect::<Fallible<Vec<_>>>()?;
        let leaving = circuit.sum(rates);
        Ok(circuit.divide(amount, leaving))
    }

    fn edges(&mut self, node: usize) -> Fallible<Vec<(usize, Wire)>> {
        let graph = &self.graph_facts.space.graph;
        let row = graph.row(graph.choices(node).start);
        let mut weight = |id: WeightId| {
            let wire = self.probabilities.of(id, &mut self.builder.circuit)?;
            self.per_visit(node, wire)
        };
        let mut weight = |id| if row.len() == 1 { Ok(Wire::ONE) } else { weight(id) };
        row.iter().map(|edge| Ok((edge.target as usize, weight(edge.weight)?))).collect()
    }

    /// The spread one step later. `taken` steps count towards the limit even if they make no gates.
    fn step(&mut self, mut spread: Spread, taken: u64) -> Fallible<Spread> {
        let states = self.graph_facts.space.graph.states;
        let mut next = Spread::new();
        while !spread.is_empty() {
            self.builder.check(taken as usize)?;
            for (node, chance) in std::mem::take(&mut spread) {
                for (target, weight) in self.edges(node)? {
                    let circuit = &mut self.builder.circuit;
                    let into = if target < states { &mut next } else { &mut spread };
                    let flow = circuit.multiply(chance, weight);
                    let so_far = into.entry(target).or_insert(Wire::ZERO);
                    *so_far = circuit.add(*so_far, flow);
                }
            }
        }
        Ok(next)
    }

    /// The chain of the nodes that `start` leads to, as far as those for which `end` has a sink.
    /// Its node 0 is the only node of `start`, or if `apart` a node of its own. With `income`, rows
    /// also hold rewards and time.
    fn chain(
        &mut self,
        start: &Spread,
        end: impl Fn(usize) -> Option<Sink>,
        mut income: Option<&mut Income<'_>>,
        apart: bool,
    ) -> Fallible<(Chain, Vec<Place>)> {
        let first =
            start.first().filter(|_| !apart).map_or(Place::Start, |(&node, _)| Place::Model(node));
        let mut chain = Chain::default();
        let mut places = indexmap::IndexSet::from([first]);
        chain.add_node();
        let mut node = 0;
        while let Some(&place) = places.get_index(node as usize) {
            let edges = match place {
                Place::Model(original) => self.edges(original)?,
                _ => start.iter().map(|(&state, &chance)| (state, chance)).collect(),
            };
            for (target, weight) in edges {
                let sink =
                    end(target).unwrap_or_else(|| match places.insert_full(Place::Model(target)) {
                        (known, false) => Sink::Node(known as u32),
                        (_, true) => Sink::Node(chain.add_node()),
                    });
                chain.add(node, sink, weight, &mut self.builder.circuit);
            }
            match (place, income.as_deref_mut()) {
                // A row that does not sum to 1 must not look as if it had only one way to go.
                (Place::Start, _) => {
                    chain.add(node, Sink::Lost, Wire::ONE, &mut self.builder.circuit)
                }
                (Place::Model(state), Some(income))
                    if state < self.graph_facts.space.graph.states =>
                {
                    let earned = self.income(state, income)?;
                    chain.add(node, Sink::Earned, earned, &mut self.builder.circuit);
                }
                _ => {}
            }
            chain.simplify(node);
            node += 1;
        }
        Ok((chain, places.into_iter().collect()))
    }

    /// Each closed component's reward per step, weighted by the probability of ending up there.
    fn long_run(
        &mut self,
        income: &mut Income<'_>,
        start: &Spread,
        classes: &[Class],
    ) -> Fallible<Wire> {
        let graph = &self.graph_facts.space.graph;
        let components = Components::of(graph, |_| true);
        let labels = components.labels(graph.nodes());

        let mut averages = IndexMap::new();
        for home in components
            .closed(graph)
            .filter_map(|members| members.iter().min())
            .map(|&home| home as usize)
        {
            let start = Spread::from([(home, Wire::ONE)]);
            let ends = |node| (node == home).then_some(Sink::Lost);
            let (mut chain, places) = self.chain(&start, ends, Some(income), false)?;
            for (node, place) in (0..).zip(&places) {
                if let Place::Model(state) = *place
                    && state < graph.states
                {
                    let stay = self.per_visit(state, Wire::ONE)?;
                    chain.add(node, Sink::Elapsed, stay, &mut self.builder.circuit);
                }
            }
            if classes[home] == Class::BETWEEN {
                reduce(&mut chain, &places, self.alpha, &mut self.builder, &mut self.record)?;
            }
            let average = self
                .builder
                .circuit
                .divide(chain.entry(0, Sink::Earned), chain.entry(0, Sink::Elapsed));
            let settled = if classes[home] == Class::ONE { Wire::ONE } else { Wire::ZERO };
            let is_open = classes[home] == Class::BETWEEN;
            averages.insert(labels[home], if is_open { average } else { settled });
        }
        let distinct: indexmap::IndexSet<Wire> =
            averages.values().copied().filter(|&average| average != Wire::ZERO).collect();
        if averages.values().all(|average| Some(average) == distinct.first()) {
            return Ok(distinct[0]);
        }
        distinct.into_iter().try_fold(Wire::ZERO, |sum, average| {
            let sink = |&wire: &Wire| if wire == average { Sink::Goal } else { Sink::Lost };
            let end = |node: usize| averages.get(&labels[node]).map(sink);
            let (mut chain, places) = self.chain(start, end, None, start.len() > 1)?;
            reduce(&mut chain, &places, self.alpha, &mut self.builder, &mut self.record)?;
            let share = self.builder.circuit.multiply(chain.entry(0, Sink::Goal), average);
            Ok(self.builder.circuit.add(sum, share))
        })
    }
}

fn ending(class: Class) -> Option<Sink> {
    match class {
        Class::BETWEEN => None,
        Class::ONE => Some(Sink::Goal),
        _ => Some(Sink::Lost),
    }
}
