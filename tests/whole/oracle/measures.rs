//! The value of each kind of query in every state, as `docs/properties.md` defines it.
//!
//! `None` means that the oracle does not know. Times are steps, or in continuous time half hours.

use super::solve::{self, Fixed, Forever, Graph, Row};
use super::space::{Choice, Edge, Space};

/// A dense matrix for each hour is affordable up to here.
const MOST_TESTED_STATES: usize = 150;

/// What a run gains: in a state for each step or hour, and on each edge out of it.
pub type Gain<'a> = &'a dyn Fn(usize, Option<&Edge>) -> f64;

pub const NOTHING: Gain<'static> = &|_, _| 0.0;

/// The times at which a goal counts. Both ends are included.
#[derive(Clone, Copy, Default)]
pub struct Window {
    pub from: usize,
    pub to: Option<usize>,
}

#[derive(Clone, Copy)]
pub struct Solver<'a> {
    pub space: &'a Space,
    pub maximises: bool,
}

fn row(choice: &Choice, state: usize, gain: Gain<'_>) -> Row {
    Row {
        edges: choice.iter().map(|edge| (edge.target, edge.weight)).collect(),
        gain: choice.iter().map(|edge| edge.weight * gain(state, Some(edge))).sum(),
    }
}

impl Solver<'_> {
    pub fn opposed(self) -> Self {
        Solver { maximises: !self.maximises, ..self }
    }

    fn graph(self, gain: Gain<'_>) -> Graph {
        self.space.by_state(|state| {
            let rows = self.space.choices[state].iter().map(|choice| row(choice, state, gain));
            rows.map(|row| Row { gain: row.gain + gain(state, None), ..row }).collect()
        })
    }

    fn open(self) -> Vec<Option<f64>> {
        self.space.by_state(|_| None)
    }

    /// The values at the start of some times, from those at their end.
    fn back(
        self,
        mut values: Vec<f64>,
        times: std::ops::Range<usize>,
        fixed: &Fixed,
        gain: Gain<'_>,
    ) -> Vec<f64> {
        let graph = &self.graph(gain);
        let tests = self.space.at_full_hour.iter().enumerate();
        let tests = Vec::from_iter(tests.map(|(state, jump)| vec![row(jump, state, gain)]));
        for time in times.rev() {
            if time % 2 == 1 && !tests.is_empty() {
                values = solve::step(&tests, fixed, &values, true);
            }
            values = match self.space.is_continuous {
                true => solve::flow(graph, fixed, &values, 0.5),
                false => solve::step(graph, fixed, &values, self.maximises),
            };
        }
        values
    }

    /// A graph for questions without a bound. With tests, one of its steps is an hour.
    fn endless(self, fixed: &Fixed, gain: Gain<'_>) -> Option<Graph> {
        let space = self.space;
        if space.at_full_hour.is_empty() {
            return Some(self.graph(gain));
        }
        if space.states.len() > MOST_TESTED_STATES {
            return None;
        }
        let after_an_hour = |end: Option<usize>, gain: Gain<'_>| {
            let ends = space.by_state(|state| f64::from(Some(state) == end));
            let stopped = space.by_state(|state| fixed[state].map(|_| ends[state]));
            self.back(ends, 0..2, &stopped, gain)
        };
        let columns = space.by_state(|target| after_an_hour(Some(target), NOTHING));
        let gains = after_an_hour(None, gain);
        Some(space.by_state(|state| {
            let edges = columns.iter().map(|column| column[state]).enumerate();
            vec![Row { edges: edges.filter(|edge| edge.1 > 0.0).collect(), gain: gains[state] }]
        }))
    }

    fn ends(self, hold: &[bool], goal: &[bool], [success, failure]: [f64; 2]) -> Vec<Option<f64>> {
        let ending = |state: usize| (!hold[state]).then_some(failure);
        self.space.by_state(|state| goal[state].then_some(success).or(ending(state)))
    }

    pub fn next(self, goal: &[bool]) -> Vec<f64> {
        let space =
            &if self.space.is_continuous { self.space.embedded() } else { self.space.clone() };
        let ends = space.by_state(|state| goal[state].into());
        Solver { space, ..self }.back(ends, 0..1, &self.open(), NOTHING)
    }

    pub fn until(self, hold: &[bool], goal: &[bool], window: Window) -> Option<Vec<f64>> {
        let within = &self.ends(hold, goal, [1.0, 0.0]);
        let values = match window.to {
            Some(to) => {
                let ends = self.space.by_state(|state| goal[state].into());
                self.back(ends, window.from..to, within, NOTHING)
            }
            None => solve::reach(&self.endless(within, NOTHING)?, within, self.maximises).0,
        };
        let before = &self.ends(hold, &self.space.by_state(|_| false), [1.0, 0.0]);
        Some(self.back(values, 0..window.from, before, NOTHING))
    }

    /// Infinite where the goal may be missed.
    pub fn gain_until(self, hold: &[bool], goal: &[bool], gain: Gain<'_>) -> Option<Vec<f64>> {
        let fixed = &self.ends(hold, goal, [0.0, f64::INFINITY]);
        let reaching = &self.ends(hold, goal, [1.0, 0.0]);
        // The least gain starts from a policy that gets there if any does, and the greatest from one
        // that may miss if any may.
        let mut policy = match self.space.is_chain() {
            true => self.space.by_state(|_| 0),
            false => solve::reach(&self.graph(NOTHING), reaching, !self.maximises).1,
        };
        let forever = Forever::Worth(f64::INFINITY);
        let graph = &self.endless(fixed, gain)?;
        Some(solve::improve(graph, fixed, forever, self.maximises, &mut policy))
    }

    pub fn gain_within(self, time: usize, gain: Gain<'_>) -> Vec<f64> {
        self.back(self.space.by_state(|_| 0.0), 0..time, &self.open(), gain)
    }

    pub fn value_at(self, time: usize, values: Vec<f64>) -> Vec<f64> {
        self.back(values, 0..time, &self.open(), NOTHING)
    }

    pub fn forever(self, forever: Forever, gain: Gain<'_>) -> Option<Vec<f64>> {
        solve::by_every_policy(&self.endless(&self.open(), gain)?, forever, self.maximises)
    }

    /// The gain for each step or hour, up to a time or in the long run.
    pub fn mean(self, time: Option<usize>, gain: Gain<'_>) -> Option<Vec<f64>> {
        let Some(time) = time else { return self.forever(Forever::Average, gain) };
        let length = time as f64 / if self.space.is_continuous { 2.0 } else { 1.0 };
        Some(self.gain_within(time, gain).iter().map(|total| total / length).collect())
    }

    pub fn share(self, holds: &[bool], time: Option<usize>) -> Option<Vec<f64>> {
        self.mean(time, &|state, edge| f64::from(edge.is_none() && holds[state]))
    }

    /// For each step or hour.
    pub fn frequency(self, holds: &[bool], time: Option<usize>) -> Option<Vec<f64>> {
        let enters = |state: usize, edge: Option<&Edge>| {
            f64::from(edge.is_some_and(|edge| !holds[state] && holds[edge.target]))
        };
        self.mean(time, &enters)
    }

    /// With the second reward structure, whose amounts are whole, kept within a window.
    pub fn until_at_cost(
        self,
        hold: &[bool],
        goal: &[bool],
        costs: Window,
        steps: Window,
    ) -> Option<Vec<f64>> {
        let space = self.space;
        let beyond = costs.to.map_or(costs.from, |to| to + 1) as i64;
        let spend = |spent: i64, state: usize, edge: &Edge| {
            beyond.min(spent + (space.earned[state][1] + edge.earned[1]) as i64)
        };
        let product = &space.product(|_| 0, spend)?;
        let allowed = costs.from..=costs.to.unwrap_or(usize::MAX);
        let pairs = || product.states.iter().map(|pair| (pair[0] as usize, pair[1] as usize));
        let hold = Vec::from_iter(pairs().map(|(state, _)| hold[state]));
        let goal =
            Vec::from_iter(pairs().map(|(state, spent)| goal[state] && allowed.contains(&spent)));
        let values = Solver { space: product, ..self }.until(&hold, &goal, steps)?;
        Some(values[..space.states.len()].to_vec())
    }
}
