//! A trade-off as expected totals on the way to a sink (after Etessami, Kwiatkowska, Vardi and
//! Yannakakis, "Multi-Objective Model Checking of Markov Decision Processes", 2007).
//!
//! A run whose rewards are finite ends in an end component that earns nothing. There it may choose
//! to stop, and earns 1 for each probability whose formula it would satisfy by staying.

use crate::automaton::Condition;
use crate::check::evaluator::Evaluator;
use crate::check::paths::{Followed, Product};
use crate::ir::{Accumulation, Direction, Expr, Ltl, Measure, Window};
use crate::model::{Edge, EndComponent, Graph, Predecessors, Rewards, Set, WeightId, Weights};
use crate::number::Scalar;
use crate::solve::tradeoff::Total;
use crate::source::{Code, Fallible, Span};

#[derive(Clone, Copy)]
pub(super) struct Objective<'a> {
    pub measure: &'a Measure,
    pub direction: Direction,
    pub span: Span,
}

/// A way to stay for ever.
struct Stop {
    home: EndComponent,
    /// An index into [`Stops::idle`].
    within: usize,
    /// The probabilities that staying there serves.
    served: Set,
}

pub(super) struct Stops {
    pub product: Product,
    /// The product's, with the choices to stop after each state's own.
    pub graph: Graph,
    /// The node where runs begin, and the sink.
    pub ends: [usize; 2],
    /// By objective.
    pub totals: Vec<Total>,
    /// The maximal end components that earn nothing.
    idle: Vec<EndComponent>,
    stops: Vec<Stop>,
    /// By state, the stops that it offers.
    offers: Vec<Vec<u32>>,
    predecessors: Predecessors,
}

impl Objective<'_> {
    /// For a reward, the formula that ends it.
    fn formula(&self) -> Ltl {
        let always = |holds: bool| Ltl::State(Expr::boolean(holds, self.span));
        match self.measure {
            Measure::Reward { accumulation: Accumulation::Cumulative(window), .. }
                if window.to.is_some() =>
            {
                let later = Window { from: window.to.clone(), to: None, ..window.clone() };
                Ltl::until(always(true), always(true), later)
            }
            measure => measure.formulas().pop().unwrap_or(always(true)),
        }
    }

    fn ends_with_a_goal(&self) -> bool {
        matches!(self.measure, Measure::Reward { accumulation, .. } if accumulation.formula().is_some())
    }

    fn is_endless(&self) -> bool {
        matches!(self.measure, Measure::Reward { accumulation: Accumulation::Cumulative(window), .. } if window.to.is_none())
    }
}

impl<F: Scalar> Evaluator<'_, F> {
    /// `start` is the distribution of the first state, in ascending order.
    pub(super) fn stops(
        &self,
        objectives: &[Objective<'_>],
        start: &[Edge],
        span: Span,
    ) -> Fallible<Stops> {
        let formulas: Vec<Ltl> = objectives.iter().map(Objective::formula).collect();
        let followed = formulas.iter().zip(objectives).map(|(formula, objective)| Followed {
            formula,
            ends_a_reward: objective.ends_with_a_goal(),
        });
        let mut starts = Set::with_capacity(self.space.graph.states);
        starts.extend(start.iter().map(|edge| edge.target as usize));
        let stops_early = !objectives.iter().any(Objective::is_endless);
        let product = self.product(&Vec::from_iter(followed), &starts, stops_early, span)?;
        let inner = &*product.space.graph;

        let earned = (0..)
            .zip(objectives)
            .map(|(number, objective)| self.earned_on(&product, number, objective));
        let earned = earned.collect::<Fallible<Vec<Option<Rewards>>>>()?;
        let earns = |choice: usize| {
            let mut amounts = earned.iter().flatten();
            amounts
                .any(|rewards| rewards.earned.get(choice).is_some_and(|&id| id != WeightId::ZERO))
        };
        let idle = EndComponent::all(inner, |choice| !earns(choice));
        let mut stops = Vec::new();
        for (within, whole) in idle.iter().enumerate() {
            let found = self.ways_to_stay(&product, objectives, whole)?;
            stops.extend(found.into_iter().map(|(served, home)| Stop { home, within, served }));
        }
        let mut offers = vec![Vec::new(); inner.states];
        for (number, stop) in (0..).zip(&stops) {
            let nodes = stop.home.nodes.iter().map(|&node| node as usize);
            let states = nodes.filter(|&node| node < inner.states);
            states.for_each(|state| offers[state].push(number));
        }

        let sink = inner.nodes();
        let mut graph = inner.extended(|node, graph| {
            for _ in offers.get(node).into_iter().flatten() {
                graph.edges.push(Edge::surely(sink));
                graph.end_choice();
            }
        });
        graph.add_sink();
        let first: Vec<Edge> =
            (0..).zip(start).map(|(target, edge)| Edge { target, ..*edge }).collect();
        let root = graph.add_node(&first) as usize;

        let total = |(number, (objective, rewards)): (usize, (&Objective<'_>, Option<Rewards>))| {
            let on_stop = |stop: &u32| {
                let holds = stops[*stop as usize].served.contains(number)
                    == (objective.direction == Direction::Max);
                WeightId((rewards.is_none() && holds).into())
            };
            let mut earned = Vec::with_capacity(graph.choice_count());
            for (state, offers) in offers.iter().enumerate() {
                earned.extend(inner.choices(state).map(|choice| {
                    rewards.as_ref().map_or(WeightId::ZERO, |rewards| rewards.earned[choice])
                }));
                earned.extend(offers.iter().map(on_stop));
            }
            let is_probability = rewards.is_none();
            let amounts = rewards.map_or_else(Weights::default, |rewards| rewards.amounts);
            let rewards = Rewards { earned, amounts };
            Total { rewards, direction: objective.direction, is_probability }
        };
        let totals = objectives.iter().zip(earned).enumerate().map(total).collect();
        let predecessors = Predecessors::of(&graph);
        Ok(Stops { product, graph, ends: [root, sink], totals, idle, stops, offers, predecessors })
    }

    /// By choice of the product, while the reward lasts. `None` for a probability.
    fn earned_on(
        &self,
        product: &Product,
        number: usize,
        objective: &Objective<'_>,
    ) -> Fallible<Option<Rewards>> {
        let Measure::Reward { structure, accumulation } = objective.measure else {
            return Ok(None);
        };
        let graph = &product.space.graph;
        let mut rewards =
            self.on(&product.space, self.tolerance).earned(structure.as_ref(), accumulation)?;
        for state in (0..graph.states)
            .filter(|&state| !objective.is_endless() && product.verdict(state, number).is_some())
        {
            rewards.earned[graph.choices(state)].fill(WeightId::ZERO);
        }
        let is_infinite = |component: &EndComponent| {
            let earns = |choice: &u32| {
                rewards.earned.get(*choice as usize).is_some_and(|&id| id != WeightId::ZERO)
            };
            component.choices.iter().any(earns)
                || product.verdict(component.nodes[0] as usize, number) != Some(true)
        };
        if objective.direction == Direction::Max
            && EndComponent::all(graph, |_| true).iter().any(is_infinite)
        {
            let error = Code::Unsupported
                .error("a trade-off that seeks a reward which can be infinite is not supported");
            return Err(error
                .at(objective.span, "some strategy makes this infinite")
                .help("bound it, as in `C<=100`")
                .into());
        }
        Ok(Some(rewards))
    }

    /// The greatest sets of probabilities that one end component within `whole` serves together.
    fn ways_to_stay(
        &self,
        product: &Product,
        objectives: &[Objective<'_>],
        whole: &EndComponent,
    ) -> Fallible<Vec<(Set, EndComponent)>> {
        let acceptance = product.acceptance(&product.space.graph, self.limits);
        let wish = |number: usize| {
            let objective = &objectives[number];
            product.condition(number).negated_if(
                objective.measure.is_probability() && objective.direction == Direction::Min,
            )
        };
        let (optional, required): (Vec<usize>, Vec<usize>) =
            (0..objectives.len()).partition(|&index| objectives[index].measure.is_probability());
        let mut found: Vec<(Set, EndComponent)> = Vec::new();
        // What is served so far, and how many of the optional ones have been decided. Serving comes first.
        let mut pending = vec![(Set::with_capacity(objectives.len()), 0)];
        while let Some((served, decided)) = pending.pop() {
            let mut most = served.clone();
            most.extend(optional[decided..].iter().copied());
            if found.iter().any(|(known, _)| known.is_superset(&most)) {
                continue;
            }
            let wishes = served.ones().chain(required.iter().copied()).map(wish);
            let Some(home) = acceptance.within(whole, &Condition::All(wishes.collect()))? else {
                continue;
            };
            let Some(&next) = optional.get(decided) else {
                found.push((served, home));
                continue;
            };
            let mut more = served.clone();
            more.insert(next);
            pending.extend([(served, decided + 1), (more, decided + 1)]);
        }
        Ok(found)
    }
}

impl Stops {
    /// The stop that a choice of a state is, if it is one.
    fn stop(&self, state: usize, choice: usize) -> Option<usize> {
        let offset = choice - self.graph.choices(state).start;
        let offer = offset.checked_sub(self.product.space.graph.choices(state).len())?;
        Some(self.offers[state][offer] as usize)
    }

    /// Where a strategy stops in an end component, has all of it stop in that one way. That is worth
    /// the same, and the strategy then need not remember that it has stopped.
    pub fn tidy(&self, chosen: &mut [usize]) {
        let inner = &*self.product.space.graph;
        let mut is_tidied = Set::with_capacity(self.idle.len());
        let mut homes = Set::with_capacity(chosen.len());
        let mut staying = Set::with_capacity(self.graph.choice_count());
        for state in 0..inner.states {
            let Some(number) = self.stop(state, chosen[state]) else { continue };
            let Stop { home, within, .. } = &self.stops[number];
            if is_tidied.put(*within) {
                continue;
            }
            for node in self.idle[*within].nodes.iter().map(|&node| node as usize) {
                let moved = |choice: usize| {
                    choice - inner.choices(node).start + self.graph.choices(node).start
                };
                staying.extend(self.idle[*within].choices_of(inner, node).map(moved));
            }
            for member in
                home.nodes.iter().map(|&node| node as usize).filter(|&node| node < inner.states)
            {
                homes.insert(member);
                let stopping = self
                    .graph
                    .choices(member)
                    .find(|&choice| self.stop(member, choice) == Some(number));
                chosen[member] = stopping.unwrap_or(chosen[member]);
            }
        }
        self.predecessors.attract(homes, chosen, |_, choice| staying.contains(choice));
    }

    /// Which of its own choices a state takes, each with the same probability.
    pub fn options(&self, state: usize, chosen: &[usize]) -> Vec<usize> {
        let inner = &self.product.space.graph;
        match self.stop(state, chosen[state]) {
            Some(stop) => self.stops[stop]
                .home
                .choices_of(inner, state)
                .map(|choice| choice - inner.choices(state).start)
                .collect(),
            None => vec![chosen[state] - self.graph.choices(state).start],
        }
    }
}
