//! Closes the bounds on one query in rounds: lower the threshold, grow the truncation, solve again.

use super::question::Question;
use crate::check::truncated::{Quantity, bounds};
use crate::explore::partial::{Source, Truncation};
use crate::ir::Direction;
use crate::limits::{Limits, Progress};
use crate::number::Interval;
use crate::settings::Settings;
use crate::solve::Task;
use crate::source::{Cause, Failure, Fallible};

const FIRST_THRESHOLD: f64 = 1e-5;
const LEAST_THRESHOLD: f64 = 1e-140;
/// Below so many links a round costs next to nothing, and may take a long stride.
const SMALL: usize = 10_000;
/// A round ends early once it has multiplied the links by this.
const MOST_GROWTH: usize = 8;
/// A forecast looks back over so much growth, since the gap falls in stairs, order by order.
const LOOK_BACK: f64 = 16.0;
/// The solvers need this many times the memory of the truncation itself.
const MEMORY_FACTOR: usize = 3;

/// How far a refinement may go.
#[derive(Clone, Copy)]
pub struct Budget {
    pub links: usize,
    /// From so many links on, it gives up if the forecast is far beyond the budget.
    pub patience: usize,
}

impl Budget {
    /// For a try beside a build, which should soon give up if it is intractable.
    pub fn of(links: usize) -> Budget {
        Budget { links, patience: (links / 64).max(60_000) }
    }
}

/// Why a refinement cannot go on.
pub(super) enum Stop {
    /// No outcome is left that could be listed, or rounding is all that remains of the gap.
    Exhausted,
    OutOfReach,
    States(usize),
    Memory(u64),
    Failed(Failure),
}

struct Round {
    threshold: f64,
    links: f64,
    gap: f64,
    /// Whether it grew all the way down to its threshold.
    is_complete: bool,
}

pub(super) struct Refinement<'a> {
    pub question: &'a Question<'a>,
    pub truncation: Truncation<'a>,
    pub quantity: Quantity<'a>,
    direction: Direction,
    settings: Settings,
    pub bounds: Interval,
    pub stop: Option<Stop>,
    rounds: Vec<Round>,
}

impl<'a> Refinement<'a> {
    pub fn new(
        question: &'a Question<'a>,
        source: &'a Source<'a>,
        settings: Settings,
    ) -> Fallible<Self> {
        let (focus, quantity) = question.plan()?;
        let high = if matches!(quantity, Quantity::Until { .. }) { 1.0 } else { f64::INFINITY };
        Ok(Refinement {
            question,
            truncation: Truncation::new(source, focus)?,
            quantity,
            direction: question.direction(),
            settings,
            bounds: Interval { low: 0.0, high },
            stop: None,
            rounds: Vec::new(),
        })
    }

    pub fn gap(&self) -> f64 {
        if self.bounds.low == self.bounds.high { 0.0 } else { self.bounds.width() }
    }

    /// The gap as a share of the value, counting up to 1.
    pub fn relative_gap(&self) -> f64 {
        if self.gap() == 0.0 { 0.0 } else { 1.0 - self.bounds.low / self.bounds.high }
    }

    pub fn is_interrupted(&self) -> bool {
        match &self.stop {
            Some(Stop::Failed(failure)) => failure.cause() == Cause::Interruption,
            _ => false,
        }
    }

    /// One round towards a gap of `target`. Only a fault of the model is an error.
    pub fn refine(
        &mut self,
        target: f64,
        precision: f64,
        budget: Budget,
        limits: &Limits,
    ) -> Fallible<()> {
        match self.round(target, precision, budget, limits) {
            Ok(stop) => self.stop = stop,
            Err(failure) if failure.cause() == Cause::Fault => return Err(failure),
            Err(failure) => self.stop = Some(Stop::Failed(failure)),
        }
        Ok(())
    }

    fn round(
        &mut self,
        target: f64,
        precision: f64,
        budget: Budget,
        limits: &Limits,
    ) -> Fallible<Option<Stop>> {
        if self.is_out_of_reach(target, budget) {
            return Ok(Some(Stop::OutOfReach));
        }
        let Some(threshold) = self.prepare(target) else { return Ok(Some(Stop::Exhausted)) };
        // A forecast is due before the rounds get costly.
        let links = self.truncation.model.links;
        let most_links = (MOST_GROWTH * links.max(SMALL)).min(self.patience(budget).max(3 * links));
        let shown = Some([self.bounds.low, self.bounds.high]).filter(|_| !self.rounds.is_empty());
        let mut stop = None;
        let is_complete = self.truncation.grow(threshold, |grown| {
            let done = grown.states() as u64;
            let activity = "exploring likely states";
            limits.tell(Progress { activity, done, total: None, bounds: shown })?;
            stop = limit_reached(grown, budget, limits);
            Ok(stop.is_none() && grown.model.links < most_links)
        })?;
        let quiet = limits.quiet();
        let task = Task::new(self.direction, 0.1 * precision, self.settings, &quiet);
        self.bounds = self.bounds.meet(bounds(&self.truncation, &self.quantity, task)?);
        let links = self.truncation.model.links as f64;
        self.rounds.push(Round { threshold, links, gap: self.gap(), is_complete });
        Ok(stop)
    }

    /// Renews the estimates, and gives the next threshold.
    fn prepare(&mut self, target: f64) -> Option<f64> {
        let Some(last) = self.rounds.last() else { return Some(FIRST_THRESHOLD) };
        let threshold = last.threshold * if last.is_complete { self.stride(target) } else { 1.0 };
        let has_stalled = self
            .rounds
            .iter()
            .any(|earlier| earlier.gap <= last.gap && earlier.threshold > 1e3 * last.threshold);
        if has_stalled && self.relative_gap() < 1e-8 {
            return None;
        }
        if self.rounds.len() == 1
            && matches!(self.quantity, Quantity::Expected { .. })
            && last.gap > target
        {
            self.truncation.close();
        }
        self.truncation.estimate_inflows();
        if self.truncation.is_closed {
            self.truncation.raise_inflows_to(threshold.sqrt());
        }
        Some(threshold.min(self.truncation.greatest_missing_flow()))
            .filter(|&next| next >= LEAST_THRESHOLD)
    }

    /// The factor on the threshold that should reach the target, if the gap is a power of the
    /// threshold. Too long a stride costs more than another round.
    fn stride(&self, target: f64) -> f64 {
        let exponent = match &self.rounds[..] {
            [.., earlier, last] => {
                (earlier.gap / last.gap).ln() / (earlier.threshold / last.threshold).ln()
            }
            _ => 1.0,
        };
        let exponent = if exponent.is_finite() { exponent.clamp(0.5, 1.0) } else { 1.0 };
        let longest = if self.truncation.model.links < SMALL { 1e-3 } else { 1e-2 };
        (0.85 * target / self.gap()).powf(exponent.recip()).max(longest).min(0.6)
    }

    /// Over a long horizon each link costs more, so fewer are worth trying.
    fn patience(&self, budget: Budget) -> usize {
        let cost = self.quantity.last_step().map_or(2, |last| (last / 100).clamp(1, 8));
        (budget.patience / cost as usize).max(SMALL)
    }

    /// Whether the gap, falling as a power of the size as it has lately, needs far more links than
    /// the budget has.
    fn is_out_of_reach(&self, target: f64, budget: Budget) -> bool {
        let Some(last) =
            self.rounds.last().filter(|last| last.links >= self.patience(budget) as f64)
        else {
            return false;
        };
        let earlier = self.rounds.iter().rfind(|earlier| earlier.links * LOOK_BACK <= last.links);
        let earlier = earlier.unwrap_or(&self.rounds[0]);
        let exponent = (earlier.gap / last.gap).ln() / (last.links / earlier.links).ln();
        let needed = last.links * (last.gap / target).powf(exponent.recip());
        // Without any progress this is NaN or infinite.
        !(0.0..=LOOK_BACK * budget.links as f64).contains(&needed)
    }
}

fn limit_reached(truncation: &Truncation<'_>, budget: Budget, limits: &Limits) -> Option<Stop> {
    let states = limits.max_states.filter(|&most| truncation.states() > most);
    let memory = limits
        .memory
        .map(|memory| memory.most)
        .filter(|&most| (MEMORY_FACTOR * truncation.bytes()) as u64 > most);
    let is_spent = truncation.model.links > budget.links || truncation.states() > budget.links;
    states.map(Stop::States).or(memory.map(Stop::Memory)).or(is_spent.then_some(Stop::OutOfReach))
}
