//! What a model does, as `docs/languages.md`, `docs/continuous-time.md` and `docs/jani.md` say.
//!
//! A state has the value of each variable, and last the clock that tests follow.

use super::space::{Choice, Edge, Future, Space, State, Unbuilt, edge};
use crate::generate::model::{Assignment, Command, Distribution, Language, Mode, Model};
use std::collections::{BTreeMap, BTreeSet};

/// Every period of tests divides this many hours, and no first test comes later.
const CYCLE: i64 = 4;

/// Beyond so many outcomes of a step, or states and rounds while modules settle, the oracle gives up.
const MOST_OUTCOMES: usize = 600;
const MOST_PASSED: usize = 100;
const MOST_ROUNDS: usize = 1000;

/// Variables, each with its new value and the index of its assignment.
type Effect<'a> = Vec<Change<'a>>;

#[derive(Clone)]
enum Change<'a> {
    Set(usize, i64),
    Assign(&'a Assignment),
}

/// Effects with their weights.
type Coin<'a> = Vec<(f64, Effect<'a>)>;

pub fn space(model: &Model) -> Result<Space, Unbuilt> {
    let first: State = model.variables.iter().map(|variable| variable.initial).chain([0]).collect();
    let start = match model.free_at_start {
        Some(free) => {
            toss(model, &first, vec![vec![(1.0, vec![]), (1.0, vec![Change::Set(free, 1)])]])?
        }
        None => start(model, &first)?,
    };
    let space = Space::explore(model.is_continuous, start, |state| {
        let mut future = match model.language {
            Language::Saml if model.is_continuous => in_continuous_time(model, state)?,
            Language::Saml => in_steps(model, state)?,
            _ => by_moves(model, state)?,
        };
        for (earned, rewards) in future.earned.iter_mut().zip(&model.rewards) {
            let items = rewards.in_states.iter();
            *earned = items.map(|(guard, value)| guard.value(state) * value.value(state)).sum();
        }
        Ok(future)
    })?;
    Ok(Space { is_free: model.free_at_start.is_some(), ..space })
}

fn start(model: &Model, first: &State) -> Result<Choice<State>, Unbuilt> {
    let fails = |mode: &Mode| chance(mode.starts_failed, vec![Change::Set(mode.variable, 1)]);
    let mut start = toss(model, first, model.modes.iter().map(fails).collect())?;
    start.iter_mut().for_each(|edge| test(model, &mut edge.target, 0.0));
    if model.is_continuous && model.language == Language::Saml {
        settle(model, start)
    } else {
        Ok(start)
    }
}

fn chance(probability: f64, effect: Effect<'_>) -> Coin<'_> {
    vec![(probability, effect), (1.0 - probability, Vec::new())]
}

/// Where independent coins lead together.
fn toss(model: &Model, state: &State, coins: Vec<Coin<'_>>) -> Result<Choice<State>, Unbuilt> {
    let mut edges = Vec::new();
    let possible =
        |coin: Coin<'_>| coin.into_iter().filter(|side| side.0 > 0.0).collect::<Vec<_>>().len();
    if coins.iter().cloned().map(possible).fold(1, usize::saturating_mul) > MOST_OUTCOMES {
        return Err(Unbuilt::TooLarge);
    }
    let coins =
        coins.into_iter().map(|coin| coin.into_iter().filter(|side| side.0 > 0.0).collect());
    for sides in combinations(coins.collect()) {
        let mut target = state.clone();
        for index in 0..2 {
            let before = target.clone();
            for change in sides.iter().flat_map(|side| &side.1) {
                match change {
                    Change::Set(variable, value) => target[*variable] = *value,
                    Change::Assign(step) if step.index == index => {
                        target[step.variable] = step.value.value(&before) as i64
                    }
                    Change::Assign(_) => {}
                }
            }
        }
        if model.variables.iter().zip(&target).any(|(variable, value)| *value > variable.greatest) {
            return Err(Unbuilt::Invalid);
        }
        edges.push(edge(target, sides.iter().map(|side| side.0).product()));
    }
    Ok(edges)
}

/// Each way to take one from every list.
fn combinations<T: Clone>(lists: Vec<Vec<T>>) -> Vec<Vec<T>> {
    lists.into_iter().fold(vec![Vec::new()], |ways, list| {
        let extended = |way: &Vec<T>| {
            Vec::from_iter(list.iter().map(|item| [&way[..], std::slice::from_ref(item)].concat()))
        };
        ways.iter().flat_map(extended).collect()
    })
}

/// One coin, or one for each corner of its intervals. `are_rates` lifts the rule on sums.
fn coins<'a>(
    distribution: &'a Distribution,
    state: &State,
    are_rates: bool,
) -> Result<Vec<Coin<'a>>, Unbuilt> {
    let branches = &distribution.branches;
    let weights = Vec::from_iter(branches.iter().map(|branch| branch.weight.value(state)));
    let sum: f64 = if are_rates { 1.0 } else { weights.iter().sum() };
    let is_off = !distribution.is_weighted && (sum - 1.0).abs() > 1e-5;
    if is_off || weights.iter().any(|weight| *weight < 0.0) {
        return Err(Unbuilt::Invalid);
    }
    let corner = |shift: f64| {
        let sides = weights.iter().zip(branches).zip([shift, -shift]);
        Vec::from_iter(sides.map(|((weight, branch), shift)| {
            (weight / sum + shift, branch.assignments.iter().map(Change::Assign).collect())
        }))
    };
    let leeway = distribution.leeway;
    Ok(if leeway > 0.0 { vec![corner(leeway), corner(-leeway)] } else { vec![corner(0.0)] })
}

/// SAML: by module, the coins that it can choose from.
fn module_choices<'a>(model: &'a Model, state: &State) -> Result<Vec<Vec<Coin<'a>>>, Unbuilt> {
    let mut choices = Vec::new();
    for module in &model.modules {
        let holds = |step: &&Command| step.guard.as_ref().is_some_and(|guard| guard.holds(state));
        let mut enabled = Vec::from_iter(module.commands.iter().filter(holds));
        if enabled.is_empty() {
            enabled.extend(module.commands.iter().filter(|step| step.guard.is_none()));
        }
        let [command] = enabled[..] else { return Err(Unbuilt::Invalid) };
        let each = command.choices.iter().map(|choice| coins(choice, state, false));
        choices.push(each.collect::<Result<Vec<_>, _>>()?.concat());
    }
    Ok(choices)
}

/// What time can do to a mode: rates, each with its effect.
fn events(mode: &Mode, state: &State) -> Coin<'static> {
    let Some(rate) = mode.rate.as_ref().map(|rate| rate.value(state)) else { return Vec::new() };
    let set = Change::Set;
    let is_down = state[mode.variable] == 1 || state[mode.masked] == 1;
    if is_down && !mode.is_transient {
        let is_known = mode.tests.is_none() || state[mode.memory] == 1;
        let mended = vec![set(mode.variable, 0), set(mode.memory, 0), set(mode.masked, 0)];
        return Vec::from_iter(mode.repair_rate.filter(|_| is_known).map(|rate| (rate, mended)));
    }
    match (mode.phases, mode.share) {
        (Some(phases), _) if state[mode.memory] + 1 < phases => {
            vec![(rate, vec![set(mode.memory, state[mode.memory] + 1)])]
        }
        (_, Some(share)) => vec![
            (rate * share, vec![set(mode.variable, 1)]),
            (rate * (1.0 - share), vec![set(mode.masked, 1)]),
        ],
        _ => vec![(rate, vec![set(mode.variable, 1), set(mode.memory, 0)])],
    }
}

/// What a step does to a mode.
fn mode_step(model: &Model, mode: &Mode, state: &State) -> Coin<'static> {
    let fails = vec![Change::Set(mode.variable, 1)];
    let mut coin = match (&mode.demand, &events(mode, state)[..], model.time_step) {
        (Some((demand, probability)), ..) => {
            let is_new = state[mode.memory] == 0;
            chance(f64::from(is_new && demand.holds(state)) * probability.value(state), fails)
        }
        (_, [(rate, effect)], Some(hours)) => chance(1.0 - (-rate * hours).exp(), effect.clone()),
        _ => chance(0.0, fails),
    };
    if mode.is_transient {
        coin[1].1.push(Change::Set(mode.variable, 0));
    }
    if let Some((demand, _)) = mode.demand.as_ref().filter(|_| model.is_continuous) {
        let noted = Change::Set(mode.memory, demand.holds(state).into());
        coin.iter_mut().for_each(|side| side.1.push(noted.clone()));
    }
    coin
}

/// SAML: all modules and modes step together.
fn step(model: &Model, state: &State) -> Result<Vec<Choice<State>>, Unbuilt> {
    let mut choices = module_choices(model, state)?;
    choices.extend(model.modes.iter().map(|mode| vec![mode_step(model, mode, state)]));
    if choices.iter().map(Vec::len).fold(1, usize::saturating_mul) > MOST_OUTCOMES / 16 {
        return Err(Unbuilt::TooLarge);
    }
    combinations(choices).into_iter().map(|coins| toss(model, state, coins)).collect()
}

fn test(model: &Model, state: &mut State, now: f64) {
    for mode in &model.modes {
        let Some([period, first]) = mode.tests.map(|times| times.map(|time| time as f64)) else {
            continue;
        };
        if now >= first && (now - first) % period == 0.0 {
            match mode.repair_rate {
                Some(_) => state[mode.memory] = state[mode.variable] | state[mode.masked],
                None => (state[mode.variable], state[mode.masked]) = (0, 0),
            }
        }
    }
}

/// Moves the clock on by one tick of so many hours, and makes the tests that are then due.
fn tick(model: &Model, state: &mut State, hours: f64) {
    let clock = state.len() - 1;
    let now = (state[clock] + 1) as f64 * hours;
    test(model, state, now);
    // From the latest first test on, the schedule repeats.
    let delay =
        model.modes.iter().filter_map(|mode| mode.tests).map(|[period, first]| first - period);
    let end = (CYCLE + delay.max().unwrap_or(0).max(0)) as f64;
    state[clock] = ((if now == end { now - CYCLE as f64 } else { now }) / hours) as i64;
}

fn in_steps(model: &Model, state: &State) -> Result<Future, Unbuilt> {
    let mut choices = step(model, state)?;
    for edge in choices.iter_mut().flatten().filter(|_| model.has_tests()) {
        tick(model, &mut edge.target, model.time_step.unwrap());
    }
    Ok(Future { choices, ..Future::default() })
}

/// Steps until no step changes anything.
fn settle(model: &Model, edges: Choice<State>) -> Result<Choice<State>, Unbuilt> {
    let mut settled: BTreeMap<State, f64> = BTreeMap::new();
    let mut moving: BTreeMap<State, f64> = BTreeMap::new();
    let mut known: BTreeMap<State, Choice<State>> = BTreeMap::new();
    for edge in edges.into_iter().filter(|edge| edge.weight > 0.0) {
        *moving.entry(edge.target).or_default() += edge.weight;
    }
    for _ in 0..MOST_ROUNDS {
        for (state, mass) in std::mem::take(&mut moving) {
            if !known.contains_key(&state) {
                known.insert(state.clone(), step(model, &state)?.remove(0));
            }
            if known.len() > MOST_PASSED {
                return Err(Unbuilt::TooLarge);
            }
            if known[&state].iter().all(|edge| edge.target == state) {
                *settled.entry(state).or_default() += mass;
                continue;
            }
            for edge in &known[&state] {
                *moving.entry(edge.target.clone()).or_default() += mass * edge.weight;
            }
        }
        if moving.values().sum::<f64>() < 1e-17
            && moving.keys().all(|state| known.contains_key(state))
        {
            return Ok(settled.into_iter().map(|(state, mass)| edge(state, mass)).collect());
        }
    }
    // Mass that is still moving either never rests, or takes longer than the oracle waits.
    let mut restless =
        BTreeSet::from_iter(known.keys().filter(|state| !settled.contains_key(*state)));
    while let Some(state) = restless
        .iter()
        .find(|state| known[**state].iter().any(|edge| !restless.contains(&edge.target)))
    {
        restless.remove(*state);
    }
    Err(if restless.is_empty() { Unbuilt::TooLarge } else { Unbuilt::Invalid })
}

fn in_continuous_time(model: &Model, state: &State) -> Result<Future, Unbuilt> {
    let race = model.modes.iter().flat_map(|mode| events(mode, state)).collect();
    let choices = vec![settle(model, toss(model, state, vec![race])?)?];
    let mut at_full_hour = None;
    if model.has_tests() {
        let mut tested = state.clone();
        tick(model, &mut tested, 1.0);
        at_full_hour = Some(settle(model, vec![edge(tested, 1.0)])?);
    }
    Ok(Future { choices, at_full_hour, ..Future::default() })
}

/// PRISM and JANI: each move takes one enabled command of each of its modules.
fn by_moves(model: &Model, state: &State) -> Result<Future, Unbuilt> {
    let mut choices: Vec<Choice<State>> = Vec::new();
    for step in &model.moves {
        let enabled = |&(module, action): &(usize, &str)| {
            Vec::from_iter(model.modules[module].commands.iter().filter(|command| {
                command.action == action && command.guard.as_ref().unwrap().holds(state)
            }))
        };
        for commands in combinations(step.parts.iter().map(enabled).collect()) {
            let each = commands
                .iter()
                .map(|command| coins(&command.choices[0], state, model.is_continuous));
            let mut edges = toss(model, state, each.collect::<Result<Vec<_>, _>>()?.concat())?;
            edges.iter_mut().for_each(|edge| earn(model, state, step.action, edge));
            choices.push(edges);
        }
    }
    if !model.has_choices {
        let share = if model.is_continuous { 1.0 } else { 1.0 / choices.len() as f64 };
        choices = vec![choices.concat()];
        choices[0].iter_mut().for_each(|edge| edge.weight *= share);
    }
    Ok(Future { choices, ..Future::default() })
}

fn earn(model: &Model, state: &State, action: &str, edge: &mut Edge<State>) {
    for (earned, rewards) in edge.earned.iter_mut().zip(&model.rewards) {
        let items = rewards.on_actions.iter().filter(|item| item.0 == action);
        *earned = items.map(|(_, guard, value)| guard.value(state) * value.value(state)).sum();
        *earned += rewards.after_steps.as_ref().map_or(0.0, |value| value.value(&edge.target));
    }
    for (variable, value) in model.variables.iter().zip(&mut edge.target) {
        *value *= i64::from(!variable.is_transient);
    }
}
