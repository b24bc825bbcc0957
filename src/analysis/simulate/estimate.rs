//! Estimates a bounded property from random runs, with a confidence interval that holds for any
//! number of them.

use super::{RunRng, in_run, simulated_instance};
use crate::explore::{Condition, Dynamics, Explorer, Request, Simulator, Step, Walker};
use crate::ir::{
    Accumulation, ActionId, Expr, Instance, Kind, Mean, Measure, Memo, ModelType, Path, Window,
    magnitude,
};
use crate::limits::Limits;
use crate::number::{Interval, Real, Scalar, binomial};
use crate::passes::{Demand, Steps, Times, observed_by, slice};
use crate::source::{Cause, Code, Diagnostic, Fallible, Span};
use crate::threshold::split_threshold;
use crate::{Requirement, Run};
use rayon::prelude::*;
use std::sync::Arc;

/// Runs are summed in blocks of a fixed size, so that the digits do not depend on the threads.
const BLOCK: u64 = 256;

pub struct Trials {
    pub runs: u64,
    pub level: f64,
    pub seed: u64,
}

pub struct Estimate {
    pub runs: u64,
    pub value: f64,
    pub bounds: Interval,
    pub requirement: Option<Requirement>,
}

/// What one run is scored by. Times count steps, except in a CTMC.
enum Score {
    Next(Condition),
    Until { hold: Condition, goal: Condition, from: f64, to: f64, negated: bool },
    Reward { items: Vec<(Option<ActionId>, Condition, Expr)>, until: f64, is_cumulative: bool },
}

pub fn estimate(run: &mut Run<'_>, property: &Expr, trials: &Trials) -> Fallible<Estimate> {
    let limits = run.limits;
    let (whole, properties) = simulated_instance(run, std::slice::from_ref(property))?;
    let (number, requirement) = split_threshold(&properties[0], run.model)?;
    if whole.model_type == ModelType::Mdp {
        let error = Code::NeedsDirection
            .error("the model has choices, and random runs cannot find the best or the worst");
        return Err(error
            .at(property.span, "no single value")
            .help("use `samlc pctl`, or replace each choice by a distribution")
            .into());
    }
    let may_slice = Demand::of(&properties, &whole).may_slice;
    let sliced = may_slice.then(|| slice(&whole, observed_by(&properties, &whole))).flatten();
    let instance = sliced.map_or(whole, Arc::new);
    let dynamics = Dynamics::new(&instance, Request::default())?;
    let simulator = Simulator::new(&dynamics);
    let explorer = simulator.explorer();
    let (score, greatest) = score_of(&number, &instance, explorer)?;
    let initial = explorer.initial_states(limits)?;
    let [start] = &initial[..] else {
        return Err(refusal(property.span, "the model has several initial states")
            .help("narrow `init ... endinit` to one")
            .into());
    };
    let runner = Runner { explorer, score: &score, limits };
    let block = |block: u64| {
        limits.poll()?;
        simulator.with_walker(|walker| {
            (block * BLOCK..trials.runs.min((block + 1) * BLOCK)).try_fold(
                [0.0; 2],
                |[sum, squares], run| {
                    let rng = &mut RunRng::new(trials.seed, run);
                    let value = runner.run(walker, start.clone(), rng, run)?;
                    Fallible::Ok([sum + value, squares + value * value])
                },
            )
        })
    };
    let blocks = trials.runs.div_ceil(BLOCK);
    let mut sums = [0.0; 2];
    let mut runs = 0;
    let mut first = 0;
    let mut looks = 1.0;
    // Stretches double, and only whole ones count, so that a limit leaves few numbers of runs to
    // end at.
    while first < blocks {
        let end = blocks.min((2 * first).max(1));
        let mut stretch = [0.0; 2];
        let completed = (first..end).step_by(64).try_for_each(|from| {
            limits.report("simulating", from * BLOCK, Some(trials.runs))?;
            for result in (from..end.min(from + 64)).into_par_iter().map(block).collect::<Vec<_>>()
            {
                stretch.iter_mut().zip(result?).for_each(|(sum, part)| *sum += part);
            }
            Fallible::Ok(())
        });
        match completed {
            Err(failure) if failure.cause() == Cause::Interruption && runs > 0 => {
                let done = format!("the estimate is from the first {runs} of {} runs", trials.runs);
                let told =
                    |error: Diagnostic| Diagnostic { help: None, ..error }.note(done.clone());
                run.findings.diagnostics.extend(failure.0.into_iter().map(told));
                // When the time runs out depends on the runs, so the doubt is spread over every
                // end.
                looks = f64::from(blocks.ilog2() + 1);
                break;
            }
            completed => completed?,
        }
        sums = [0, 1].map(|moment| sums[moment] + stretch[moment]);
        runs = trials.runs.min(end * BLOCK);
        first = end;
    }
    let alpha = (1.0 - trials.level) / looks;
    let bounds = greatest.map_or_else(
        || binomial::clopper_pearson(sums[0] as u64, runs, alpha),
        |greatest| bernstein(sums, runs as f64, greatest, alpha),
    );
    Ok(Estimate { runs, value: sums[0] / runs as f64, bounds, requirement })
}

/// Maurer and Pontil's empirical Bernstein interval, for values from 0 to `greatest`.
fn bernstein([sum, squares]: [f64; 2], runs: f64, greatest: f64, alpha: f64) -> Interval {
    let mean = sum / runs;
    let logarithm = (4.0 / alpha).ln();
    let variance = (squares - sum * mean).max(0.0) / (runs - 1.0);
    let radius = (2.0 * variance * logarithm / runs).sqrt()
        + 7.0 * greatest * logarithm / (3.0 * (runs - 1.0));
    Interval { low: (mean - radius).max(0.0), high: (mean + radius).min(greatest) }
}

fn refusal(span: Span, reason: &str) -> Diagnostic {
    Code::BadQuery.error("random runs cannot estimate this property").at(span, reason)
}

/// The score, and for a reward the most that one run can earn.
fn score_of(
    property: &Expr,
    instance: &Instance,
    explorer: &Explorer<'_>,
) -> Fallible<(Score, Option<f64>)> {
    let unbounded = || {
        refusal(property.span, "it needs to be one `P`, `S` or `R` query with an upper bound")
            .help("as in `P=? [F<=1000 hazard]`")
    };
    let Kind::Query(query) = &property.kind else { return Err(unbounded().into()) };
    if let Some(nested) = query.operands().iter().find(|operand| operand.needs_model) {
        return Err(refusal(nested.span, "one state of a run does not decide this").into());
    }
    let ends = |window: &Window| {
        let (from, to) = match window.is_continuous {
            true => Times::of(window, &instance.names)
                .map(|times| (times.from.to_f64(), times.to.map(|to| to.to_f64())))?,
            false => Steps::of(window, &instance.names)
                .map(|steps| (steps.from as f64, steps.to.map(|to| to as f64)))?,
        };
        // A test may fall on the very end.
        let ends_early = window.is_continuous && window.to.iter().any(|limit| limit.strict);
        Fallible::Ok((
            from,
            to.map(|to| if ends_early { to.next_down() } else { to }).ok_or_else(unbounded)?,
        ))
    };
    let (structure, window, is_cumulative) = match &query.measure {
        Measure::Probability(Path::Next(goal)) => {
            return Ok((Score::Next(explorer.condition(goal)), None));
        }
        Measure::Probability(Path::Until { hold, goal, window, negated }) => {
            let (from, to) = ends(window)?;
            let [hold, goal] = [hold, goal].map(|condition| explorer.condition(condition));
            return Ok((Score::Until { hold, goal, from, to, negated: *negated }, None));
        }
        Measure::Mean(Mean { frequency: Some(_), .. }) => {
            let reason = "a confidence interval needs a useful limit on what a run counts, and a frequency has none";
            return Err(refusal(property.span, reason).help("use `samlc pctl`").into());
        }
        Measure::Mean(Mean { formula, window, .. }) => {
            let until = ends(window)?.1;
            let share = Expr::real(Real::Exact(Scalar::from_f64(until.recip())), formula.span);
            let items = vec![(None, explorer.condition(formula), share)];
            return Ok((Score::Reward { items, until, is_cumulative: true }, Some(1.0)));
        }
        Measure::Reward {
            structure: Some(structure),
            accumulation: Accumulation::Cumulative(window),
        } => (structure, window, true),
        Measure::Reward {
            structure: Some(structure),
            accumulation: Accumulation::Instantaneous(window),
        } => (structure, window, false),
        _ => return Err(unbounded().into()),
    };
    let until = ends(window)?.1;
    let ranges = instance.ranges();
    let mut items = Vec::new();
    let mut most = 0.0;
    let rewards = &instance.rewards[structure.as_integer().unwrap_or(1) as usize - 1];
    for item in rewards.items.iter().filter(|item| is_cumulative || item.action.is_none()) {
        // A CTMC can make any number of transitions in a bounded time.
        let bound = magnitude(&item.value, &ranges, &mut Memo::default())
            .filter(|_| item.action.is_none() || !window.is_continuous);
        most += bound.ok_or_else(|| {
            refusal(
                item.value.span,
                "a confidence interval needs a limit on what a run earns, and this has \
                 none that samlc can find",
            )
        })?;
        items.push((item.action, explorer.condition(&item.guard), item.value.clone()));
    }
    Ok((
        Score::Reward { items, until, is_cumulative },
        Some(if is_cumulative { most * until } else { most }),
    ))
}

struct Runner<'a> {
    explorer: &'a Explorer<'a>,
    score: &'a Score,

    limits: &'a Limits,
}

impl Runner<'_> {
    fn run(
        &self,
        walker: &mut Walker<'_>,
        mut next: Vec<u64>,
        rng: &mut RunRng,
        run: u64,
    ) -> Fallible<f64> {
        let layout = self.explorer.layout();
        let mut clock =
            walker.start(&mut next, rng).map_err(|flaw| in_run(*flaw, layout, &next, 0, run))?;
        let mut state = next.clone();
        let mut now = 0.0;
        let mut earned = 0.0;
        for taken in 0_u64.. {
            if taken % 4096 == 4095 {
                self.limits.poll()?;
            }
            state.copy_from_slice(&next);
            let locate = |flaw: Box<Diagnostic>| in_run(*flaw, layout, &state, taken, run);
            // The state lasts from `now` until just before `end`.
            let mut leave = || {
                Fallible::Ok(match walker.advance(&mut next, &mut clock, rng).map_err(locate)? {
                    Step::Taken { action, .. } => (Some(action), clock.time),
                    _ => (None, f64::INFINITY),
                })
            };
            now = match *self.score {
                Score::Next(ref goal) if taken > 0 => {
                    return Ok(goal.holds(&state).map_err(locate)?.into());
                }
                Score::Next(_) => leave()?.1,
                Score::Until { ref hold, ref goal, from, to, negated } => {
                    let holds = hold.holds(&state).map_err(locate)?;
                    let is_goal = goal.holds(&state).map_err(locate)?;
                    if (is_goal && now >= from) || !holds {
                        return Ok(((is_goal && now >= from) != negated).into());
                    }
                    let end = leave()?.1;
                    if (is_goal && end > from) || end > to {
                        return Ok((is_goal != negated).into());
                    }
                    end
                }
                Score::Reward { ref items, until, is_cumulative } => {
                    let (action, end) = leave()?;
                    let amount = |action: Option<ActionId>| {
                        self.amount(items, action, &state).map_err(locate)
                    };
                    if is_cumulative {
                        earned += amount(None)? * (end.min(until) - now)
                            + if end <= until { amount(action)? } else { 0.0 };
                    }
                    if end > until {
                        return if is_cumulative { Ok(earned) } else { amount(None) };
                    }
                    end
                }
            };
        }
        Ok(earned)
    }

    fn amount(
        &self,
        items: &[(Option<ActionId>, Condition, Expr)],
        action: Option<ActionId>,
        state: &[u64],
    ) -> Result<f64, Box<Diagnostic>> {
        let layout = self.explorer.layout();
        let mut sum = 0.0;
        let mut lowest = None;
        for (_, guard, value) in items.iter().filter(|(wanted, ..)| *wanted == action) {
            if guard.holds(state)? {
                let amount = value
                    .real_in(&layout.view(state))
                    .map_err(|error| error.diagnostic(&layout.names))?
                    .to_f64();
                sum += amount;
                lowest = lowest.or((amount < 0.0).then_some(value.span));
            }
        }
        match lowest.filter(|_| sum < -1e-12) {
            Some(span) => Err(Code::NegativeReward
                .error(format!("a reward is negative: {sum}"))
                .at(span, "a reward is 0 or more")
                .into()),
            None => Ok(sum),
        }
    }
}
