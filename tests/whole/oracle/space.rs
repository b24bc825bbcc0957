//! Every reachable state of a model, with its transitions.

use std::collections::HashMap;

/// More would make dense matrices slow.
const MOST_STATES: usize = 700;

pub type State = Vec<i64>;

/// A transition to `Target`, which is a state or its number.
#[derive(Clone)]
pub struct Edge<Target = usize> {
    pub target: Target,
    /// A probability, or in continuous time a rate.
    pub weight: f64,
    /// By reward structure.
    pub earned: [f64; 2],
}

pub type Choice<Target = usize> = Vec<Edge<Target>>;

#[derive(Debug, PartialEq)]
pub enum Unbuilt {
    /// Some reachable state breaks a rule of the language.
    Invalid,
    TooLarge,
}

/// What can happen in one state.
#[derive(Default)]
pub struct Future {
    /// Empty in a deadlock.
    pub choices: Vec<Choice<State>>,
    /// In continuous time with tests: where the next full hour takes it.
    pub at_full_hour: Option<Choice<State>>,
    /// By reward structure, for each step or hour.
    pub earned: [f64; 2],
}

#[derive(Clone, Default)]
pub struct Space {
    pub is_continuous: bool,
    pub states: Vec<State>,
    /// With their probabilities, unless the start `is_free`.
    pub start: Choice,
    pub is_free: bool,
    pub choices: Vec<Vec<Choice>>,
    /// Empty without tests in continuous time.
    pub at_full_hour: Vec<Choice>,
    pub earned: Vec<[f64; 2]>,
    pub is_deadlock: Vec<bool>,
}

pub fn edge<Target>(target: Target, weight: f64) -> Edge<Target> {
    Edge { target, weight, earned: [0.0; 2] }
}

impl Space {
    pub fn explore(
        is_continuous: bool,
        start: Choice<State>,
        mut future: impl FnMut(&State) -> Result<Future, Unbuilt>,
    ) -> Result<Space, Unbuilt> {
        let mut space = Space { is_continuous, ..Space::default() };
        let mut numbers: HashMap<State, usize> = HashMap::new();
        let mut numbered = |choice: Choice<State>, states: &mut Vec<State>| {
            let possible = choice.into_iter().filter(|edge| edge.weight > 0.0);
            Vec::from_iter(possible.map(|Edge { target, weight, earned }| {
                let target = *numbers.entry(target).or_insert_with_key(|state| {
                    states.push(state.clone());
                    states.len() - 1
                });
                Edge { target, weight, earned }
            }))
        };
        space.start = numbered(start, &mut space.states);
        while let Some(state) = space.states.get(space.choices.len()).cloned() {
            if space.states.len() > MOST_STATES {
                return Err(Unbuilt::TooLarge);
            }
            let Future { choices, at_full_hour, earned } = future(&state)?;
            let choices = choices.into_iter().map(|choice| numbered(choice, &mut space.states));
            let mut choices = Vec::from_iter(choices.filter(|choice| !choice.is_empty()));
            space.is_deadlock.push(choices.is_empty());
            if choices.is_empty() {
                choices.push(vec![edge(space.choices.len(), 1.0)]);
            }
            space.choices.push(choices);
            space.at_full_hour.extend(at_full_hour.map(|jump| numbered(jump, &mut space.states)));
            space.earned.push(earned);
        }
        Ok(space)
    }

    pub fn by_state<T>(&self, value: impl FnMut(usize) -> T) -> Vec<T> {
        (0..self.states.len()).map(value).collect()
    }

    pub fn is_chain(&self) -> bool {
        self.choices.iter().all(|choices| choices.len() == 1)
    }

    /// The mean over the start, which must not be free.
    pub fn at_start(&self, values: &[f64]) -> f64 {
        self.start.iter().map(|edge| edge.weight * values[edge.target]).sum()
    }

    /// Each transition becomes a choice, so that a greatest probability says what can happen.
    pub fn possibilities(&self) -> Space {
        let choices = self.by_state(|state| {
            let edges = self.choices[state]
                .iter()
                .flatten()
                .chain(self.at_full_hour.get(state).into_iter().flatten());
            edges.map(|step| vec![Edge { weight: 1.0, ..step.clone() }]).collect()
        });
        Space { choices, is_continuous: false, at_full_hour: Vec::new(), ..self.clone() }
    }

    /// The jumps of a CTMC without tests, each with the rewards of the stay before it.
    pub fn embedded(&self) -> Space {
        let mut chain = Space { is_continuous: false, ..self.clone() };
        for (choices, earned) in chain.choices.iter_mut().zip(&mut chain.earned) {
            let rate: f64 = choices[0].iter().map(|edge| edge.weight).sum();
            choices[0].iter_mut().for_each(|edge| edge.weight /= rate);
            *earned = earned.map(|per_hour| per_hour / rate);
        }
        chain
    }

    /// The model with a memory. A state of the product is a state's number and then its memory, and
    /// the product starts in every state in turn.
    pub fn product(
        &self,
        first: impl Fn(usize) -> i64,
        mut update: impl FnMut(i64, usize, &Edge) -> i64,
    ) -> Option<Space> {
        let start = self.by_state(|state| edge(vec![state as i64, first(state)], 1.0));
        let future = |pair: &State| {
            let state = pair[0] as usize;
            let mut followed = |step: &Edge| Edge {
                target: vec![step.target as i64, update(pair[1], state, step)],
                weight: step.weight,
                earned: step.earned,
            };
            let choices = self.choices[state].iter();
            let choices =
                choices.map(|choice| choice.iter().map(&mut followed).collect()).collect();
            Ok(Future { choices, at_full_hour: None, earned: self.earned[state] })
        };
        Space::explore(self.is_continuous, start, future).ok()
    }
}
