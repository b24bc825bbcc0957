//! Random models with tests, repairs and latent failures, and their values by integrating the
//! forward equations with the classical Runge-Kutta rule.

use rand::prelude::*;

#[derive(Clone)]
pub struct Mode {
    pub rate: f64,
    pub mttr: Option<f64>,
    /// The period and the first, in hours.
    pub tests: Option<(u32, u32)>,
    pub latent: Option<f64>,
    /// For importance: it is failed throughout.
    pub is_stuck: bool,
}

#[derive(Clone)]
pub struct System {
    pub modes: Vec<Mode>,
    /// The hazard is an `|` of these. Each has modes, and whether they must be failed.
    pub terms: Vec<Vec<(usize, bool)>>,
    /// Whether the hazard also holds once `m0` has been failed while `m1` was not.
    pub has_latch: bool,
}

#[derive(Debug)]
pub struct Values {
    pub ever: f64,
    pub at_end: f64,
    pub share: f64,
    pub frequency: f64,
}

const WORKING: usize = 0;
const FAILED: usize = 1;
const IN_REPAIR: usize = 2;
const STEPS_PER_HOUR: u32 = 40;

impl System {
    pub fn random(seed: u64) -> System {
        let rng = &mut StdRng::seed_from_u64(seed);
        let mode = |rng: &mut StdRng| Mode {
            rate: rng.random_range(2..20) as f64 / 100.0,
            mttr: rng.random_bool(0.5).then(|| rng.random_range(1..4) as f64),
            tests: rng.random_bool(0.6).then(|| (rng.random_range(2..5), rng.random_range(1..4))),
            latent: rng.random_bool(0.25).then_some(3.0),
            is_stuck: false,
        };
        let modes = (0..3).map(|_| mode(rng)).collect();
        let mut terms = vec![vec![(0, true), (1, true)], vec![(2, true)]];
        match seed % 4 {
            0 => terms[1].push((0, false)),
            1 => terms[1].push((1, true)),
            _ => {}
        }
        System { modes, terms, has_latch: seed.is_multiple_of(3) }
    }

    pub fn text(&self, time_step: &str) -> String {
        let mut text = format!("time_step := {time_step};\n");
        for (index, mode) in self.modes.iter().enumerate() {
            text += &format!("failure m{index} rate {} per h", mode.rate);
            text.extend(
                mode.tests.map(|(every, first)| format!(" tested every {every} h first {first} h")),
            );
            text.extend(mode.mttr.map(|time| format!(" mttr {time} h")));
            text.extend(mode.latent.map(|time| format!(" latent {time} h")));
            text += ";\n";
        }
        let literal = |&(mode, is_failed): &(usize, bool)| {
            format!("{}m{mode}", if is_failed { "" } else { "!" })
        };
        let term = |term: &Vec<_>| term.iter().map(literal).collect::<Vec<_>>().join(" & ");
        let mut terms: Vec<String> = self.terms.iter().map(term).collect();
        if self.has_latch {
            text += "module guard latched : bool; m0 & !m1 -> (latched'=true); else -> true; endmodule\n";
            terms.push("latched".to_owned());
        }
        text + &format!("formula hazard := {};\n", terms.join(" | "))
    }

    /// A state has a digit in base 3 for each mode, and the latch above them.
    fn latch(&self) -> usize {
        3_usize.pow(self.modes.len() as u32)
    }

    fn digit(state: usize, mode: usize) -> usize {
        state / 3_usize.pow(mode as u32) % 3
    }

    fn with(state: usize, mode: usize, digit: usize) -> usize {
        let place = 3_usize.pow(mode as u32);
        state - Self::digit(state, mode) * place + digit * place
    }

    fn settled(&self, state: usize) -> usize {
        let trips = Self::digit(state, 0) != WORKING && Self::digit(state, 1) == WORKING;
        if self.has_latch && trips { state % self.latch() + self.latch() } else { state }
    }

    fn holds(&self, state: usize) -> bool {
        let is_met =
            |&(mode, is_failed): &(usize, bool)| (Self::digit(state, mode) != WORKING) == is_failed;
        state >= self.latch() || self.terms.iter().any(|term| term.iter().all(is_met))
    }

    fn events(&self, state: usize) -> Vec<(usize, f64)> {
        let event = |(index, mode): (usize, &Mode)| {
            let (digit, rate) = match Self::digit(state, index) {
                _ if mode.is_stuck => return None,
                WORKING => (FAILED, mode.rate),
                FAILED if mode.tests.is_some() => return None,
                _ => (WORKING, 1.0 / mode.mttr?),
            };
            Some((self.settled(Self::with(state, index, digit)), rate))
        };
        self.modes.iter().enumerate().filter_map(event).collect()
    }

    fn tested(&self, mut state: usize, hour: u32) -> usize {
        for (index, mode) in self.modes.iter().enumerate() {
            let is_due = mode.tests.is_some_and(|(every, first)| {
                hour >= first && (hour - first).is_multiple_of(every)
            });
            if is_due && !mode.is_stuck && Self::digit(state, index) == FAILED {
                state =
                    Self::with(state, index, if mode.mttr.is_some() { IN_REPAIR } else { WORKING });
            }
        }
        self.settled(state)
    }

    fn start(&self) -> Vec<f64> {
        let mut start = vec![0.0; 2 * self.latch() + 2];
        for state in 0..self.latch() {
            let chance = |(index, mode): (usize, &Mode)| {
                let failed = if mode.is_stuck {
                    1.0
                } else {
                    -(-mode.rate * mode.latent.unwrap_or(0.0)).exp_m1()
                };
                [1.0 - failed, failed, 0.0][Self::digit(state, index)]
            };
            start[self.settled(state)] +=
                self.modes.iter().enumerate().map(chance).product::<f64>();
        }
        start
    }

    /// The chance of the hazard at the end, the time in it, and how often it is entered.
    fn integrate(&self, hours: f64, stops: bool) -> [f64; 3] {
        let states = 2 * self.latch();
        let holds: Vec<bool> = (0..states).map(|state| self.holds(state)).collect();
        let moving: Vec<usize> = (0..states).filter(|&state| !(stops && holds[state])).collect();
        let events: Vec<_> = (0..states).map(|state| self.events(state)).collect();
        let send = |into: &mut [f64], from: usize, to: usize, mass: f64| {
            into[from] -= mass;
            into[to] += mass;
            into[states + 1] += if holds[to] && !holds[from] { mass } else { 0.0 };
        };
        let in_hazard = |at: &[f64]| {
            (0..states).filter(|&state| holds[state]).map(|state| at[state]).sum::<f64>()
        };
        let slope = |at: &[f64]| {
            let mut slope = vec![0.0; states + 2];
            slope[states] = in_hazard(at);
            for &from in &moving {
                events[from]
                    .iter()
                    .for_each(|&(to, rate)| send(&mut slope, from, to, at[from] * rate));
            }
            slope
        };
        let length = 1.0 / STEPS_PER_HOUR as f64;
        let mut now = self.start();
        for step in 1..=(hours / length).round() as u32 {
            let mut next = now.clone();
            let mut last = vec![0.0; now.len()];
            for (reach, weight) in [(0.0, 1.0), (0.5, 2.0), (0.5, 2.0), (1.0, 1.0)] {
                last = slope(&Vec::from_iter(
                    now.iter().zip(&last).map(|(at, by)| at + reach * length * by),
                ));
                next.iter_mut().zip(&last).for_each(|(at, by)| *at += weight * length / 6.0 * by);
            }
            now = next.clone();
            for &from in moving.iter().filter(|_| step.is_multiple_of(STEPS_PER_HOUR)) {
                send(&mut now, from, self.tested(from, step / STEPS_PER_HOUR), next[from]);
            }
        }
        [in_hazard(&now), now[states], now[states + 1]]
    }

    pub fn values(&self, hours: f64) -> Values {
        let [at_end, time, entries] = self.integrate(hours, false);
        Values {
            ever: self.integrate(hours, true)[0],
            at_end,
            share: time / hours,
            frequency: entries / hours,
        }
    }
}
