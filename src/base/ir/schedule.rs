//! When failure modes are tested.

use crate::number::{Rational, Scalar};
use indexmap::IndexSet;
use num_integer::Integer;

/// A timeline may have so many phases.
pub const MOST_PHASES: usize = 100_000;

/// In steps, or in continuous time in hours. Both are positive.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Schedule {
    pub period: Rational,
    pub first: Rational,
}

/// The time from one test of any mode to the next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Phase {
    pub length: Rational,
    /// The round of tests that ends it.
    pub round: usize,
}

/// Several schedules, merged: some phases that come once, and then a cycle.
#[derive(Clone, Debug)]
pub struct Timeline {
    pub phases: Vec<Phase>,
    /// The first phase of the cycle.
    pub cycle: usize,
    /// By round, the schedules that are due together.
    pub rounds: Vec<Vec<Schedule>>,
}

/// Each time at which a test is due, with the positions of the schedules that have one then.
pub fn test_times(schedules: &[Schedule]) -> impl Iterator<Item = (Rational, Vec<usize>)> {
    let mut next: Vec<Rational> = schedules.iter().map(|schedule| schedule.first.clone()).collect();
    std::iter::from_fn(move || {
        let time = next.iter().min()?.clone();
        let due: Vec<usize> = (0..next.len()).filter(|&index| next[index] == time).collect();
        due.iter().for_each(|&index| next[index] += &schedules[index].period);
        Some((time, due))
    })
}

/// The least common multiple.
pub fn common_period<'a>(periods: impl Iterator<Item = &'a Rational>) -> Option<Rational> {
    let lcm = |a: Rational, b: Rational| {
        Rational::new(a.numer().lcm(b.numer()), a.denom().gcd(b.denom()))
    };
    periods.cloned().reduce(lcm)
}

impl Timeline {
    /// `None` without a schedule, or if it would have too many phases.
    pub fn of(schedules: &[Schedule]) -> Option<Timeline> {
        let period = common_period(schedules.iter().map(|schedule| &schedule.period))?;
        // After this time, every schedule has settled into its period.
        let regular = schedules.iter().map(|schedule| &schedule.first - &schedule.period).max()?;
        let mut rounds: IndexSet<Vec<usize>> = IndexSet::new();
        let mut phases = Vec::new();
        let mut cycle: Option<(usize, Rational)> = None;
        let mut now = Rational::zero();
        for (time, due) in test_times(schedules).take(MOST_PHASES) {
            phases.push(Phase { length: &time - &now, round: rounds.insert_full(due).0 });
            now = time;
            match &cycle {
                None if now > regular => cycle = Some((phases.len(), &now + &period)),
                Some((_, end)) if now == *end => break,
                _ => {}
            }
        }
        let (mut cycle, _) = cycle.filter(|(_, end)| now == *end)?;
        while cycle > 0 && phases.get(cycle - 1) == phases.last() {
            phases.pop();
            cycle -= 1;
        }
        let members =
            |due: Vec<usize>| due.into_iter().map(|index| schedules[index].clone()).collect();
        Some(Timeline { phases, cycle, rounds: rounds.into_iter().map(members).collect() })
    }

    pub fn after(&self, phase: usize) -> usize {
        if phase + 1 < self.phases.len() { phase + 1 } else { self.cycle }
    }

    /// The time that some phases take.
    pub fn length(phases: &[Phase]) -> Rational {
        phases.iter().map(|phase| &phase.length).sum()
    }

    /// The stretches between two times, each with the round that ends it, if one does. A test at
    /// the first time has already happened, and one at the last is included.
    pub fn between(
        &self,
        from: &Rational,
        to: &Rational,
    ) -> impl Iterator<Item = (Rational, Option<usize>)> {
        let mut now = Rational::zero();
        let mut phase = 0;
        let (from, to) = (from.clone(), to.clone());
        std::iter::from_fn(move || {
            while from.clone().max(now.clone()) < to {
                let Phase { length, round } = &self.phases[phase];
                let start = from.clone().max(now.clone());
                now += length;
                phase = self.after(phase);
                if now > start {
                    return Some((
                        to.clone().min(now.clone()) - start,
                        (now <= to).then_some(*round),
                    ));
                }
            }
            None
        })
    }
}
