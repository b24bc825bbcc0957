//! What the partial engine can answer, and what a query lets it leave out.

use crate::check::truncated::{Period, Quantity};
use crate::explore::partial::{Focus, RewardReader, Source};
use crate::ir::{
    Accumulation, ActionId, Direction, Expr, Instance, Mean, Measure, Memo, ModelType, Part, Path,
    Query, RewardItem, Window, magnitude,
};
use crate::number::Real;
use crate::passes::{Steps, Times, duration, least_chance_of};
use crate::queries::{Refusal, plain_queries};
use crate::source::Fallible;

pub(super) fn check_model(instance: &Instance) -> Result<(), Refusal> {
    match () {
        _ if instance.init.is_some() => Err("the model has `init ... endinit`"),
        _ if instance.has_intervals() => Err("the model has intervals"),
        _ if instance.is_timed() => Err("the model is timed"),
        _ => Ok(()),
    }
}

pub(super) fn check_property(property: &Expr, instance: &Instance) -> Result<(), Refusal> {
    for part in plain_queries(property)? {
        let Some(query) = part.as_query() else { continue };

        match &query.measure {
            Measure::Exists(_) => return Err("`A` and `E` need every state"),
            Measure::Probability(Path::Next(_)) if instance.model_type == ModelType::Ctmc => {
                return Err("it has no method for `X` in a CTMC");
            }
            Measure::Probability(_)
            | Measure::Reward { accumulation: Accumulation::Until { .. }, .. } => {}
            Measure::Mean(mean) if mean.frequency.is_some() => {
                return Err("`Freq` needs every state");
            }
            Measure::Reward { .. } | Measure::Mean(_)
                if query.window().is_some_and(|window| window.to.is_some()) =>
            {
                let items = reward_items(query, instance, &part);
                let is_open = items.iter().any(|item| item.value.has_constants)
                    || instance.weights().any(|weight| weight.has_constants);
                if !is_open && greatest_reward(&items, instance).is_none() {
                    return Err("it finds no limit on what a state can earn");
                }
            }
            _ => return Err("a long-run value or a total reward needs every state"),
        }
    }
    Ok(())
}

/// Those that a query counts. Without a structure, every step earns 1.
pub(super) fn reward_items(query: &Query, instance: &Instance, at: &Expr) -> Vec<RewardItem> {
    if let Measure::Mean(mean) = &query.measure {
        let steps =
            duration(&mean.window, &instance.names).ok().flatten().unwrap_or(Real::integer(1));
        let value = Expr::real(Real::integer(1).over(&steps).unwrap_or(steps), at.span);
        return vec![RewardItem { action: None, guard: mean.formula.clone(), value }];
    }
    let Measure::Reward { structure, accumulation } = &query.measure else { return Vec::new() };
    let Some(number) = structure.as_ref().and_then(Expr::as_integer) else {
        let guard = Expr::boolean(true, at.span);
        return vec![RewardItem { action: None, guard, value: Expr::integer(1, at.span) }];
    };
    let counts_moves = !matches!(accumulation, Accumulation::Instantaneous(_));
    let items = instance.rewards[number as usize - 1].items.iter();
    items.filter(|item| counts_moves || item.action.is_none()).cloned().collect()
}

/// No valuation earns more in a step, or in a unit of time.
pub(super) fn greatest_reward(items: &[RewardItem], instance: &Instance) -> Option<f64> {
    let ranges = instance.ranges();
    let most = |expr: &Expr| magnitude(expr, &ranges, &mut Memo::default());
    let rate_of_part = |part: &Part| -> Option<f64> {
        let commands = instance.modules[part.module].commands.iter();
        let filter = commands.filter(|command| command.action == part.action);
        filter.flat_map(|command| command.branches()).map(|branch| most(&branch.weight)).sum()
    };
    let rate_of = |action: ActionId| -> Option<f64> {
        let moves = instance.syncs.iter().filter(|sync| sync.action == action);
        moves.map(|sync| sync.parts.iter().map(rate_of_part).product::<Option<f64>>()).sum()
    };
    let of_item = |item: &RewardItem| match item.action {
        Some(action) if instance.model_type == ModelType::Ctmc => {
            Some(most(&item.value)? * rate_of(action)?)
        }
        _ => most(&item.value),
    };
    // The margin covers the roundings of this estimate.
    let sum = items.iter().map(of_item).sum::<Option<f64>>()? * (1.0 + 1e-6);
    (sum < 1e100).then_some(sum)
}

/// A query that has passed [`check_property`], with its rewards compiled.
pub(super) struct Question<'a> {
    pub expr: &'a Expr,
    pub query: &'a Query,
    instance: &'a Instance,
    items: Vec<RewardItem>,
    rewards: RewardReader,
}

impl<'a> Question<'a> {
    pub fn new(expr: &'a Expr, instance: &'a Instance, source: &Source<'_>) -> Option<Self> {
        let query = expr.as_query()?;
        let items = reward_items(query, instance, expr);
        Some(Question { expr, query, instance, rewards: source.reader(&items), items })
    }

    pub fn direction(&self) -> Direction {
        self.query.direction.unwrap_or(Direction::Max)
    }

    /// Also where it ends, and whether it starts at once.
    fn period(&self, window: &Window) -> Fallible<(Period, f64, bool)> {
        let names = &self.instance.names;
        if window.is_continuous {
            let Times { to, starts_late, .. } = Times::of(window, names)?;
            let end = to.map_or(f64::INFINITY, |to| to.to_f64());
            return Ok((Period::Times(window.clone()), end, !starts_late));
        }
        let steps = Steps::of(window, names)?;
        Ok((Period::Steps(steps), steps.to.map_or(f64::INFINITY, |to| to as f64), steps.from == 0))
    }

    pub fn plan(&self) -> Fallible<(Focus<'_>, Quantity<'_>)> {
        let everywhere = Focus {
            hold: Expr::boolean(true, self.expr.span),
            goal: Expr::boolean(false, self.expr.span),
            ends_at_goal: true,
            horizon: f64::INFINITY,
            rewards: None,
        };
        let most = greatest_reward(&self.items, self.instance).unwrap_or(f64::INFINITY);
        Ok(match &self.query.measure {
            Measure::Probability(Path::Next(goal)) => {
                let period = Period::Steps(Steps { from: 1, to: Some(1) });
                let focus =
                    Focus { goal: goal.clone(), ends_at_goal: false, horizon: 1.0, ..everywhere };
                (focus, Quantity::Until { period, negated: false })
            }
            Measure::Probability(Path::Until { hold, goal, window, negated }) => {
                let (period, horizon, ends_at_goal) = self.period(window)?;
                let (hold, goal) = (hold.clone(), goal.clone());
                let focus = Focus { hold, goal, ends_at_goal, horizon, rewards: None };
                (focus, Quantity::Until { period, negated: *negated })
            }
            Measure::Reward { accumulation: Accumulation::Until { hold, goal }, structure } => {
                let rewards = structure.is_some().then_some(&self.rewards);
                let focus = Focus { hold: hold.clone(), goal: goal.clone(), rewards, ..everywhere };
                let is_discrete = self.instance.model_type != ModelType::Ctmc;
                let chance = (is_discrete && hold.as_integer() == Some(1))
                    .then(|| least_chance_of(goal, self.instance));
                let most = chance.flatten().map_or(f64::INFINITY, |chance| most / chance);
                (focus, Quantity::Expected { has_rewards: rewards.is_some(), most })
            }
            Measure::Reward { accumulation: Accumulation::Cumulative(window), .. }
            | Measure::Mean(Mean { window, .. }) => {
                let (period, horizon, _) = self.period(window)?;
                let focus = Focus { horizon, rewards: Some(&self.rewards), ..everywhere };
                (focus, Quantity::Cumulative { period, most })
            }
            Measure::Reward { accumulation: Accumulation::Instantaneous(window), .. } => {
                let (period, horizon, _) = self.period(window)?;
                let quantity = Quantity::Instantaneous { period, most, rewards: &self.rewards };
                (Focus { horizon, ..everywhere }, quantity)
            }
            _ => unreachable!("the engine declines every other query"),
        })
    }
}
