//! Evaluates conditions and rewards in every state of a built model.

use super::StateSpace;
use super::action::ChoiceAction;
use super::compile::cache::{Cache, Memo, Memos, Predicate};
use super::compile::closures::Compiler;
use super::flaw::{self, Flaw};
use super::layout::{Fixed, Width};
use crate::ir::{self, ActionId, EvalError, Expr};
use crate::model::{Rewards, Set, WeightId, Weights};
use crate::number::Real;
use crate::passes::specialize;
use crate::source::{Code, Fallible};
use rayon::prelude::*;
use std::cmp::Ordering;

impl StateSpace {
    /// The states where a condition without queries holds.
    pub fn satisfying(&self, condition: &Expr) -> Fallible<Set> {
        if let Some(value) = condition.as_integer() {
            let mut all = Set::with_capacity(self.graph.states);
            all.set_range(.., value != 0);
            return Ok(all);
        }
        let blocks = if self.layout.words == 1 {
            self.test_all(condition, Fixed::<1>)
        } else {
            self.test_all(condition, self.layout.words)
        };
        let blocks = blocks.map_err(|state| {
            self.locate(*flaw::explain(condition, &self.state(state), &self.layout.names), state)
        })?;
        Ok(Set::with_capacity_and_blocks(self.graph.states, blocks))
    }

    /// The bits of the set, or the first state where the condition has no value.
    fn test_all(&self, condition: &Expr, width: impl Width) -> Result<Vec<usize>, usize> {
        const BITS: usize = usize::BITS as usize;
        const CHUNK: usize = 1 << 16;
        let mut memos = Memos::default();
        let predicate =
            Predicate::new(condition, &mut Compiler::new(self.layout.clone()), &mut memos);
        let mut blocks = vec![0; self.graph.states.div_ceil(BITS)];
        let chunks = blocks
            .par_chunks_mut(CHUNK / BITS)
            .zip(self.packed.par_chunks(CHUNK * width.words()))
            .enumerate();
        let failures = chunks.filter_map(|(chunk, (blocks, states))| {
            let mut cache = Cache::new(&memos);
            for (offset, state) in states.chunks_exact(width.words()).enumerate() {
                let Some(holds) = predicate.holds(width, &mut cache, state) else {
                    return Some(chunk * CHUNK + offset);
                };
                blocks[offset / BITS] |= usize::from(holds) << (offset % BITS);
            }
            None
        });
        failures.min().map_or(Ok(blocks), Err)
    }

    /// What each choice earns: its state's reward and, `with_transitions`, that of its action. In a
    /// CTMC that is per unit of time.
    pub fn rewards(&self, structure: &ir::Rewards, with_transitions: bool) -> Fallible<Rewards> {
        let mut memos = Memos::default();
        let used =
            || structure.items.iter().filter(|item| with_transitions || item.action.is_none());
        let items = self.compile(used(), &mut memos);
        // The label of the choice is one more word of the key.
        let reads = self.layout.mask(
            used().flat_map(|item| [item.guard.variables(), item.value.variables()]).flatten(),
        );
        let totals = memos.add([&reads[..], &[u64::MAX]].concat().into(), 1);
        let labelled = used().any(|item| item.action.is_some());
        let by_rate = labelled && self.model_type == ir::ModelType::Ctmc;
        let amounts = if by_rate { self.weights.clone() } else { Weights::default() };
        let mut builder =
            RewardBuilder { space: self, items: &items, cache: Cache::new(&memos), amounts };
        let earned = match self.layout.words {
            _ if by_rate => (0..self.graph.states)
                .map(|state| {
                    builder.per_time(state).map_err(|flaw| self.locate(*flaw, state).into())
                })
                .collect(),
            1 => builder.earn_all(Fixed::<2>, &totals, labelled),
            words => builder.earn_all(words + 1, &totals, labelled),
        };
        Ok(Rewards { earned: earned?, amounts: builder.amounts })
    }

    /// What a run earns, rather than what it earns on average.
    pub fn rewards_by_edge(&self, structure: &ir::Rewards) -> Fallible<EdgeRewards> {
        let mut memos = Memos::default();
        let items = &self.compile(structure.items.iter(), &mut memos);
        let cache = Cache::new(&memos);
        let mut builder = RewardBuilder { space: self, items, cache, amounts: Weights::default() };
        let mut in_state = Vec::new();
        let mut on_edge = Vec::new();
        for state in 0..self.graph.states {
            let result = builder.along_edges(state, &mut on_edge);
            in_state.push(result.map_err(|flaw| self.locate(*flaw, state))?);
        }
        Ok(EdgeRewards { in_state, on_edge, amounts: builder.amounts })
    }

    fn compile<'a>(
        &self,
        items: impl Iterator<Item = &'a ir::RewardItem>,
        memos: &mut Memos,
    ) -> Vec<Item<'a>> {
        let mut compiler = Compiler::new(self.layout.clone());
        let compiled = |source: &'a ir::RewardItem| {
            let amount = memos.add(self.layout.mask(source.value.variables()), 1);
            Item { source, guard: Predicate::new(&source.guard, &mut compiler, memos), amount }
        };
        items.map(compiled).collect()
    }
}

pub struct EdgeRewards {
    /// By state. In a CTMC that is per unit of time.
    pub in_state: Vec<WeightId>,
    /// By edge, for the edges of states: what its action earns.
    pub on_edge: Vec<WeightId>,
    pub amounts: Weights,
}

struct Item<'a> {
    source: &'a ir::RewardItem,
    guard: Predicate,
    amount: Memo,
}

struct RewardBuilder<'a> {
    space: &'a StateSpace,
    items: &'a [Item<'a>],
    cache: Cache,
    amounts: Weights,
}

impl RewardBuilder<'_> {
    fn earn_all(
        &mut self,
        key_width: impl Width,
        totals: &Memo,
        labelled: bool,
    ) -> Fallible<Vec<WeightId>> {
        let space = self.space;
        let words = key_width.words() - 1;
        let mut earned = Vec::with_capacity(space.graph.state_choices());
        let mut key = vec![0; words + 1];
        for (state, packed) in space.packed.chunks_exact(words).enumerate() {
            key[..words].copy_from_slice(packed);
            for choice in space.graph.choices(state) {
                let label = if labelled { space.labels[choice] } else { ChoiceAction::NONE };
                key[words] = label.0.into();
                let at = match self.cache.find(key_width, totals, &key) {
                    Ok(at) => at,
                    Err(at) => {
                        let total =
                            self.total(packed, label).map_err(|flaw| space.locate(*flaw, state))?;
                        self.cache.words[at] = u64::from(total.0) + 1;
                        at
                    }
                };
                earned.push(WeightId(self.cache.words[at] as u32 - 1));
            }
        }
        Ok(earned)
    }

    /// The amounts must start as a copy of the rates.
    fn per_time(&mut self, state: usize) -> Result<WeightId, Flaw> {
        let space = self.space;
        let view = self.space.state(state);
        let mut sum = self.sum_for(view.packed(), None)?;
        for (&action, edge) in space.actions(state).iter().zip(space.graph.row(state)) {
            if self.items.iter().any(|item| item.source.action == Some(action)) {
                let earned = self.sum_for(view.packed(), Some(action))?;
                let flow = self.amounts.product(earned, edge.weight);
                sum = self.amounts.sum(sum, flow);
            }
        }
        Ok(sum)
    }

    /// Appends what each edge of a state earns, and returns what the state does.
    fn along_edges(&mut self, state: usize, on_edge: &mut Vec<WeightId>) -> Result<WeightId, Flaw> {
        let space = self.space;
        let packed = space.state(state).packed();
        for choice in space.graph.choices(state) {
            let actions = space.actions(choice);
            let earned = actions.iter().map(|&action| self.sum_for(packed, Some(action)));
            let mut earned = earned.collect::<Result<Vec<_>, _>>()?;
            let first = earned.first().copied().unwrap_or(WeightId::ZERO);
            if space.model_type != ir::ModelType::Ctmc {
                if let Some(item) =
                    self.items.first().filter(|_| earned.iter().any(|&weight| weight != first))
                {
                    let message = "a bound or a condition on a reward is not supported where a chain mixes actions that earn differently";
                    let error = Code::Unsupported
                        .error(message)
                        .at(item.source.value.span, "of this reward");
                    return Err(Box::new(
                        error.help("make the guards exclusive, or the model an MDP"),
                    ));
                }
                earned.clear();
            }
            earned.resize(space.graph.row(choice).len(), first);
            on_edge.append(&mut earned);
        }
        self.sum_for(packed, None)
    }

    fn total(&mut self, state: &[u64], label: ChoiceAction) -> Result<WeightId, Flaw> {
        let actions = label.actions(&self.space.mixtures);
        let mut on_moves = WeightId::ZERO;
        for &action in actions.iter() {
            let earned = self.sum_for(state, Some(action))?;
            on_moves = self.amounts.sum(on_moves, earned);
        }
        if actions.len() > 1 {
            let share = self.amounts.number(Real::ratio(1, actions.len() as i64));
            on_moves = self.amounts.product(on_moves, share);
        }
        let in_state = self.sum_for(state, None)?;
        Ok(self.amounts.sum(in_state, on_moves))
    }

    /// Single items may be negative, so long as their sum is not.
    fn sum_for(&mut self, state: &[u64], action: Option<ActionId>) -> Result<WeightId, Flaw> {
        let layout = &self.space.layout;
        let mut applying = Vec::new();
        for item in self.items.iter().filter(|item| item.source.action == action) {
            match item.guard.holds(state.len(), &mut self.cache, state) {
                Some(holds) => applying.extend(holds.then_some(item)),
                None => {
                    let view = layout.view(state);
                    return Err(flaw::explain(&item.source.guard, &view, &layout.names));
                }
            }
        }
        let mut sum = WeightId::ZERO;
        for item in &applying {
            let at = match self.cache.find(state.len(), &item.amount, state) {
                Ok(at) => at,
                Err(at) => match self.amount(&item.source.value, state) {
                    Ok(amount) => {
                        self.cache.words[at] = u64::from(amount.0) + 1;
                        at
                    }
                    Err(flaw) => {
                        let terms: Vec<Expr> =
                            applying.iter().map(|item| item.source.value.clone()).collect();
                        return self
                            .amount(&Expr::apply(ir::Op::Sum, terms, item.source.value.span), state)
                            .or(Err(flaw));
                    }
                },
            };
            sum = self.amounts.sum(sum, WeightId(self.cache.words[at] as u32 - 1));
        }
        Ok(sum)
    }

    fn amount(&mut self, value: &Expr, state: &[u64]) -> Result<WeightId, Flaw> {
        let layout = &self.space.layout;
        let specialized = specialize(value, &layout.view(state));
        if specialized.has_constants {
            return Ok(self.amounts.open(specialized));
        }
        let closed = if value.has_constants { &specialized } else { value };
        let number = closed
            .real_in(&layout.view(state))
            .map_err(|error| flaw::evaluation(&error, &layout.names))?;
        match number.sign() {
            Ok(Ordering::Less) => Err(Box::new(
                Code::NegativeReward
                    .error(format!("a reward is negative: {number}"))
                    .at(value.span, "a reward is 0 or more")
                    .help(
                        "put gains and losses into two structures, and subtract one query \
                     from the other",
                    ),
            )),
            Ok(_) => Ok(self.amounts.number(number)),
            Err(fault) => {
                Err(flaw::evaluation(&EvalError { fault, expr: value.clone() }, &layout.names))
            }
        }
    }
}
