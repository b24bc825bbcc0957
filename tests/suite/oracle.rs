//! Random explicit models, and their values by the textbook: every memoryless policy is tried, and
//! each chain is solved by dense Gaussian elimination in fractions. It shares nothing with samlc's
//! solvers.

use num_rational::BigRational as Fraction;
use num_traits::{One, Zero};
use rand::prelude::*;
use std::fmt::Write;

pub struct Choice {
    pub edges: Vec<(usize, Fraction)>,
    pub reward: Fraction,
}

pub struct Explicit {
    pub choices: Vec<Vec<Choice>>,
    pub goal: Vec<bool>,
    pub hold: Vec<bool>,
}

/// `None` is infinite.
pub type Extended = Option<Fraction>;

fn fraction(numerator: i64, denominator: i64) -> Fraction {
    Fraction::new(numerator.into(), denominator.into())
}

impl Explicit {
    /// Certain edges and self-loops are frequent, so end components are. Probabilities go down to
    /// ten to the minus `rarest`.
    pub fn random(rng: &mut StdRng, states: usize, most_choices: usize, rarest: u32) -> Explicit {
        let choice = |rng: &mut StdRng| {
            let mut weights: Vec<Fraction> = (1..rng.random_range(1..=3))
                .map(|_| {
                    if rng.random_bool(0.35) {
                        fraction(1, 10_i64.pow(rng.random_range(1..=rarest)))
                    } else {
                        fraction(rng.random_range(1..5), 10)
                    }
                })
                .collect();
            weights.push(Fraction::one() - weights.iter().sum::<Fraction>());
            let reward = if rng.random_bool(0.5) {
                Fraction::zero()
            } else {
                fraction(rng.random_range(1..20), *[1, 3, 1_000_000_000].choose(rng).unwrap())
            };
            Choice {
                edges: weights
                    .into_iter()
                    .map(|weight| (rng.random_range(0..states), weight))
                    .collect(),
                reward,
            }
        };
        let mut choices: Vec<Vec<Choice>> = (0..states)
            .map(|_| (0..rng.random_range(1..=most_choices)).map(|_| choice(rng)).collect())
            .collect();
        for trap in (1..states).filter(|_| rng.random_bool(1.0 / states as f64)) {
            choices[trap].truncate(1);
            choices[trap][0].edges = vec![(trap, Fraction::one())];
        }
        let goal = (0..states)
            .map(|state| state == states - 1 || (state > 0 && rng.random_bool(0.5 / states as f64)))
            .collect();
        Explicit {
            choices,
            goal,
            hold: (0..states)
                .map(|state| state == 0 || !rng.random_bool(1.0 / states as f64))
                .collect(),
        }
    }

    pub fn to_prism(&self) -> String {
        let is_chain = self.choices.iter().all(|choices| choices.len() == 1);
        let mut text = format!(
            "{}\nmodule m\n  s : [0..{}];\n",
            if is_chain { "dtmc" } else { "mdp" },
            self.choices.len() - 1
        );
        let mut rewards = String::new();
        for (state, choices) in self.choices.iter().enumerate() {
            for (index, choice) in choices.iter().enumerate() {
                let branches: Vec<String> = choice
                    .edges
                    .iter()
                    .map(|(target, weight)| {
                        format!("{}.0/{}.0:(s'={target})", weight.numer(), weight.denom())
                    })
                    .collect();
                writeln!(text, "  [a{index}] s={state} -> {};", branches.join(" + ")).unwrap();
                writeln!(rewards, "  [a{index}] s={state} : {};", choice.reward).unwrap();
            }
        }
        let set = |members: &[bool]| {
            (0..members.len())
                .filter(|&state| members[state])
                .map(|state| format!(" | s={state}"))
                .collect::<String>()
        };
        text + &format!(
            "endmodule\nrewards\n{rewards}endrewards\nformula goal = false{};\nformula \
             hold = false{};\n",
            set(&self.goal),
            set(&self.hold)
        )
    }

    /// Makes a state a trap that earns nothing.
    pub fn absorb(&mut self, state: usize) {
        self.choices[state] =
            vec![Choice { edges: vec![(state, Fraction::one())], reward: Fraction::zero() }];
    }

    pub fn policies(&self) -> Vec<Vec<usize>> {
        let policy = |mut number: usize| {
            self.choices
                .iter()
                .map(|choice| (number % choice.len(), number /= choice.len()).0)
                .collect()
        };
        (0..self.choices.iter().map(Vec::len).product()).map(policy).collect()
    }

    /// The least and the greatest value from state 0, over all memoryless policies.
    pub fn extremes(&self, value: impl Fn(&Chain) -> Extended) -> [String; 2] {
        let mut values: Vec<Extended> =
            self.policies().iter().map(|policy| value(&Chain::of(self, policy))).collect();
        values.sort_by_key(|value| (value.is_none(), value.clone()));
        [&values[0], &values[values.len() - 1]]
            .map(|value| value.as_ref().map_or("inf".to_owned(), Fraction::to_string))
    }

    /// The least and the greatest value from state 0 after so many steps back from `last`. `step`
    /// gets the number of the step and the state, and the best of its choices.
    pub fn backwards(
        &self,
        steps: usize,
        earns: bool,
        last: impl Fn(usize) -> bool,
        step: impl Fn(usize, usize, Fraction) -> Fraction,
    ) -> [String; 2] {
        [false, true].map(|greatest| {
            let mut values: Vec<Fraction> =
                (0..self.choices.len()).map(|state| fraction(last(state).into(), 1)).collect();
            for number in (0..steps).rev() {
                let value = |choice: &Choice| {
                    choice
                        .edges
                        .iter()
                        .map(|(target, weight)| weight * &values[*target])
                        .sum::<Fraction>()
                        + &choice.reward * fraction(earns.into(), 1)
                };
                let best = |choices: &Vec<Choice>| {
                    if greatest {
                        choices.iter().map(value).max()
                    } else {
                        choices.iter().map(value).min()
                    }
                };
                values = self
                    .choices
                    .iter()
                    .enumerate()
                    .map(|(state, choices)| step(number, state, best(choices).unwrap()))
                    .collect();
            }
            values[0].to_string()
        })
    }
}

pub struct Chain<'a>(Vec<&'a Choice>);

impl<'a> Chain<'a> {
    /// `policy` gives each state's choice.
    pub fn of(model: &'a Explicit, policy: &[usize]) -> Self {
        Chain(model.choices.iter().zip(policy).map(|(choices, &pick)| &choices[pick]).collect())
    }

    fn reaches(&self, from: usize, through: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut found = vec![from];
        let mut next = 0;
        while let Some(&state) = found.get(next) {
            next += 1;
            for (target, _) in self.0[state].edges.iter().filter(|_| through(state)) {
                if !found.contains(target) {
                    found.push(*target);
                }
            }
        }
        found
    }

    /// Solves `x = gain + P x` on the open states, with `x = gain` on the others.
    fn solve(
        &self,
        open: impl Fn(usize) -> bool,
        gain: impl Fn(usize) -> Fraction,
    ) -> Vec<Fraction> {
        let size = self.0.len();
        let mut rows: Vec<Vec<Fraction>> = vec![vec![Fraction::zero(); size + 1]; size];
        for (state, row) in rows.iter_mut().enumerate() {
            row[state] = Fraction::one();
            row[size] = gain(state);
            self.0[state]
                .edges
                .iter()
                .filter(|_| open(state))
                .for_each(|(target, weight)| row[*target] -= weight);
        }
        for pivot in 0..size {
            let scaled: Vec<Fraction> =
                rows[pivot].iter().map(|entry| entry / &rows[pivot][pivot]).collect();
            for row in rows.iter_mut().filter(|row| !row[pivot].is_zero()) {
                let factor = row[pivot].clone();
                row.iter_mut()
                    .zip(&scaled)
                    .for_each(|(entry, factor_of)| *entry -= &factor * factor_of);
            }
            rows[pivot] = scaled;
        }
        rows.into_iter().map(|row| row[size].clone()).collect()
    }

    fn is_recurrent(&self, state: usize) -> bool {
        self.reaches(state, |_| true)
            .iter()
            .all(|&other| self.reaches(other, |_| true).contains(&state))
    }

    pub fn reward(&self, state: usize) -> Fraction {
        self.0[state].reward.clone()
    }

    pub fn until(&self, hold: &[bool], goal: &[bool]) -> Fraction {
        let open = |state: usize| {
            !goal[state] && self.reaches(state, |on| hold[on]).iter().any(|&end| goal[end])
        };
        self.solve(open, |state| fraction(goal[state].into(), 1)).swap_remove(0)
    }

    pub fn reward_until(&self, goal: &[bool]) -> Extended {
        let visited = self.reaches(0, |state| !goal[state]);
        let open = |state: usize| visited.contains(&state) && !goal[state];
        let surely = self.until(&vec![true; goal.len()], goal).is_one();
        surely.then(|| {
            self.solve(
                open,
                |state| if open(state) { self.reward(state) } else { Fraction::zero() },
            )
            .swap_remove(0)
        })
    }

    pub fn total_reward(&self) -> Extended {
        let endless = self
            .reaches(0, |_| true)
            .iter()
            .any(|&state| self.is_recurrent(state) && !self.reward(state).is_zero());
        (!endless).then(|| {
            self.solve(|state| !self.is_recurrent(state), |state| self.reward(state)).swap_remove(0)
        })
    }

    pub fn average(&self, reward: impl Fn(usize) -> Fraction) -> Fraction {
        let per_return = |home: usize, gain: &dyn Fn(usize) -> Fraction| {
            let class = self.reaches(home, |_| true);
            let open = |state: usize| state != home && class.contains(&state);
            let until_home =
                self.solve(open, |state| if open(state) { gain(state) } else { Fraction::zero() });
            gain(home)
                + self.0[home]
                    .edges
                    .iter()
                    .map(|(target, weight)| weight * &until_home[*target])
                    .sum::<Fraction>()
        };
        let gain = |state: usize| match self.is_recurrent(state) {
            true => per_return(state, &reward) / per_return(state, &|_| Fraction::one()),
            false => Fraction::zero(),
        };
        self.solve(|state| !self.is_recurrent(state), gain).swap_remove(0)
    }
}
