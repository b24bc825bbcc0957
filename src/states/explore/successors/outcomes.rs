//! Evaluates and validates one distribution in one state, and remembers the result.

use super::OpenDistribution;
use super::SUM_TOLERANCE;
use super::coins::Interner;
use crate::explore::compile::cache::{Cache, Memo, Memos};
use crate::explore::compile::closures::{Compiled, Compiler};
use crate::explore::flaw::{self, Flaw};
use crate::explore::layout::{Layout, State, Width};
use crate::ir::{Assignment, Distribution, EvalError, Expr, Op, VarId};
use crate::model::WeightId;
use crate::number::Real;
use crate::passes::specialize;
use std::cmp::Ordering;

/// A distribution's effect in one state, as it lies in the cache: a header, then the bits that
/// survive, the bits that every outcome sets, and for each outcome its weight and its own bits.
#[derive(Clone, Copy)]
pub struct Outcomes<'a, W> {
    words: &'a [u64],
    width: W,
}

impl<'a, W: Width> Outcomes<'a, W> {
    #[inline(always)]
    pub fn at(cache: &'a Cache, start: usize, width: W) -> Self {
        Outcomes { words: &cache.words[start..], width }
    }

    #[inline(always)]
    pub fn count(self) -> usize {
        self.words[0] as u32 as usize
    }

    /// Whether there is one outcome, of weight 1. With `any_weight`, a lone outcome may be a rate
    /// or a sum of intervals, which stays a factor of the product.
    #[inline(always)]
    pub fn is_certain(self, any_weight: bool) -> bool {
        self.count() == 1 && (!any_weight || self.branches()[0] == u64::from(WeightId::ONE.0))
    }

    /// The bits that survive, and those that every outcome sets.
    #[inline(always)]
    pub fn common(self) -> (&'a [u64], &'a [u64]) {
        let words = self.width.words();
        self.words[1..=2 * words].split_at(words)
    }

    /// Applies what all outcomes agree on, and clears the bits in which they differ.
    #[inline(always)]
    pub fn apply_common(self, state: &mut [u64]) {
        let words = self.width.words();
        let (kept, set) = self.common();
        (0..words).for_each(|word| state[word] = state[word] & kept[word] | set[word]);
    }

    /// For each outcome, its weight's id and then its bits.
    #[inline(always)]
    pub fn branches(self) -> &'a [u64] {
        let words = self.width.words();
        &self.words[1 + 2 * words..][..self.count() * (1 + words)]
    }
}

struct Update<'a> {
    /// The constant assignments, as the bits to keep and then those to set.
    constant: Vec<u64>,
    computed: Vec<(&'a Assignment, Compiled)>,
}

pub struct CompiledDistribution<'a> {
    source: &'a Distribution,
    has_rates: bool,
    updates: Vec<Update<'a>>,
    writes: Box<[u64]>,
    outcomes: Memo,
    /// Weights cost far more than updates, and read fewer variables.
    weights: Memo,
}

impl<'a> CompiledDistribution<'a> {
    pub fn new(
        source: &'a Distribution,
        has_rates: bool,
        compiler: &mut Compiler,
        memos: &mut Memos,
    ) -> Self {
        let layout = compiler.layout.clone();
        let words = layout.words;
        let branches = source.branches.len();
        let mut read_by_weights: Vec<VarId> = Vec::new();
        let mut read = Vec::new();
        let mut writes = vec![0; words];
        let mut updates = Vec::new();
        let mut always_written = vec![u64::MAX; words];
        for branch in &source.branches {
            branch.weights().for_each(|weight| {
                weight.for_each_variable(|variable, _| read_by_weights.push(variable))
            });
            let mut update = Update {
                constant: [vec![u64::MAX; words], vec![0; words]].concat(),
                computed: Vec::new(),
            };
            for assignment in &branch.assignments {
                let field = layout.fields[assignment.variable.0];
                if let Some(value) =
                    assignment.value.as_integer().filter(|&value| field.range.contains(value))
                {
                    field.write(&mut update.constant[..words], field.range.low);
                    field.write(&mut update.constant[words..], value);
                } else {
                    assignment.value.for_each_variable(|variable, _| read.push(variable));
                    update.computed.push((assignment, compiler.compile(&assignment.value)));
                }
            }
            for (word, written) in layout
                .mask(branch.assignments.iter().map(|assignment| assignment.variable))
                .into_iter()
                .enumerate()
            {
                writes[word] |= written;
                always_written[word] &= written;
            }
            updates.push(update);
        }
        // A branch that leaves a variable alone copies it, and so reads it.
        let mut reads = layout.mask(read.into_iter().chain(read_by_weights.iter().copied()));
        (0..words).for_each(|word| reads[word] |= writes[word] & !always_written[word]);
        let outcomes = memos.add(reads, 1 + 2 * words + branches * (1 + words));
        let weights = memos.add(layout.mask(read_by_weights), 1 + branches);
        let writes = writes.into();
        CompiledDistribution { source, has_rates, updates, writes, outcomes, weights }
    }

    /// The bits of a state that its outcomes depend on.
    pub fn reads(&self) -> &[u64] {
        self.outcomes.reads()
    }

    /// Where in the cache the [`Outcomes`] for this state start.
    #[inline(always)]
    pub fn resolve(
        &self,
        width: impl Width,
        state: &[u64],
        layout: &Layout,
        cache: &mut Cache,
        interner: &mut Interner<'_>,
    ) -> Result<usize, Flaw> {
        match cache.find(width, &self.outcomes, state) {
            Ok(start) => Ok(start),
            Err(start) => {
                self.evaluate(width, start, state, layout, cache, interner).map(|()| start)
            }
        }
    }

    #[inline(never)]
    fn evaluate(
        &self,
        width: impl Width,
        start: usize,
        state: &[u64],
        layout: &Layout,
        cache: &mut Cache,
        interner: &mut Interner<'_>,
    ) -> Result<(), Flaw> {
        let weights = match cache.find(width, &self.weights, state) {
            Ok(weights) => weights,
            Err(weights) => {
                for (branch, weight) in
                    self.weigh(&layout.view(state), layout, interner)?.into_iter().enumerate()
                {
                    cache.words[weights + 1 + branch] = weight.0.into();
                }
                cache.words[weights] = 1;
                weights
            }
        };
        let words = width.words();
        let first = start + 1 + 2 * words;
        let stride = 1 + words;
        let mut count = 0;
        for (branch, update) in self.updates.iter().enumerate() {
            let weight = WeightId(cache.words[weights + 1 + branch] as u32);
            if weight == WeightId::ZERO {
                continue;
            }
            let (earlier, outcome) =
                cache.words[first..first + (count + 1) * stride].split_at_mut(count * stride);
            let (outcome_weight, bits) = outcome.split_at_mut(1);
            self.apply(update, state, bits, layout)?;
            match earlier
                .chunks_exact_mut(stride)
                .find(|other| (0..words).all(|word| other[1 + word] == bits[word]))
            {
                Some(same) => same[0] = interner.sum(WeightId(same[0] as u32), weight).0.into(),
                None => (outcome_weight[0], count) = (weight.0.into(), count + 1),
            }
        }
        let slot = &mut cache.words[start..first + count * stride];
        let (head, outcomes) = slot.split_at_mut(1 + 2 * words);
        for word in 0..words {
            let common = outcomes
                .chunks_exact(stride)
                .fold(u64::MAX, |common, outcome| common & outcome[1 + word]);
            outcomes.chunks_exact_mut(stride).for_each(|outcome| outcome[1 + word] &= !common);
            head[1 + word] = !self.writes[word];
            head[1 + words + word] = common;
        }
        // The cache takes a header of zero for an empty slot, so a command without any rate is
        // evaluated each time.
        head[0] = count as u64;
        Ok(())
    }

    /// Writes the new values of all the variables that any branch assigns.
    #[inline(always)]
    fn apply(
        &self,
        update: &Update<'_>,
        state: &[u64],
        bits: &mut [u64],
        layout: &Layout,
    ) -> Result<(), Flaw> {
        for (word, bit) in bits.iter_mut().enumerate() {
            *bit = state[word] & self.writes[word] & update.constant[word]
                | update.constant[layout.words + word];
        }
        for (assignment, code) in &update.computed {
            let value = code(state).ok_or_else(|| {
                flaw::explain(&assignment.value, &layout.view(state), &layout.names)
            })?;
            let field = layout.fields[assignment.variable.0];
            if !field.range.contains(value) {
                return Err(flaw::out_of_range(assignment, value, field.range, &layout.names));
            }
            field.write(bits, value);
        }
        Ok(())
    }

    /// The weight of each branch, checked. Probabilities are scaled to sum to 1.
    fn weigh(
        &self,
        state: &State<'_>,
        layout: &Layout,
        interner: &mut Interner<'_>,
    ) -> Result<Vec<WeightId>, Flaw> {
        let Distribution { branches, weighted, span } = self.source;
        if branches.iter().any(|branch| branch.upper.is_some()) {
            return super::intervals::validated(self.source, state, &layout.names)
                .map(|ends| interner.intervals(ends));
        }
        if let [only] = &branches[..]
            && only.weight.as_integer() == Some(1)
        {
            return Ok(vec![WeightId::ONE]);
        }
        let failed = |fault, expr: &Expr| {
            flaw::evaluation(&EvalError { fault, expr: expr.clone() }, &layout.names)
        };
        let terms: Vec<Expr> = branches
            .iter()
            .map(|branch| {
                if branch.weight.has_constants {
                    specialize(&branch.weight, state)
                } else {
                    branch.weight.clone()
                }
            })
            .collect();
        let mut numbers = Vec::with_capacity(terms.len());
        let mut total = Real::integer(0);
        for term in terms.iter().filter(|term| !term.has_constants) {
            let number =
                term.real_in(state).map_err(|error| flaw::evaluation(&error, &layout.names))?;
            let is_negative = number.sign().map_err(|fault| failed(fault, term))? == Ordering::Less;
            if self.has_rates && (is_negative || number.to_f64().is_infinite()) {
                return Err(flaw::bad_rate(term.span, &number));
            }
            if is_negative
                || (!weighted && !self.has_rates && number.to_f64() > 1.0 + SUM_TOLERANCE)
            {
                return Err(flaw::bad_weight(term.span, &number, *weighted));
            }
            total = total.plus(&number).map_err(|fault| failed(fault, term))?;
            numbers.push(number);
        }
        if numbers.len() < terms.len() {
            let sum = Expr::apply(Op::Sum, &terms[..], *span);
            let scaled = |term: &Expr| {
                let is_zero = term.real_in(state).is_ok_and(|number| number.is_zero());
                specialize(
                    &if *weighted && !is_zero { term.with(Op::Divide, &sum) } else { term.clone() },
                    state,
                )
            };
            let written = terms.iter().map(|term| specialize(term, state)).collect();
            let total = (*weighted || self.has_rates).then(|| specialize(&sum, state));
            let written = OpenDistribution { terms: written, total, span: *span };
            return Ok(interner.open_distribution(terms.iter().map(scaled).collect(), written));
        }
        if self.has_rates {
            return Ok(interner.distribution(numbers, None));
        }
        let excess = (total.to_f64() - 1.0).abs();
        if total.is_zero() || (!weighted && excess > SUM_TOLERANCE * (1.0 + 1e-9)) {
            return Err(flaw::bad_sum(*span, &numbers, &total, *weighted));
        }
        if total.orderings(&Real::integer(1)).0.is_gt()
            || total.orderings(&Real::integer(1)).1.is_lt()
            || (*weighted && !total.is_one())
        {
            for (number, term) in numbers.iter_mut().zip(&terms) {
                *number = number.over(&total).map_err(|fault| failed(fault, term))?;
            }
        }
        Ok(interner.distribution(numbers, (!weighted && excess > 1e-12).then_some(*span)))
    }
}
