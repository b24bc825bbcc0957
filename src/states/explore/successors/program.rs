//! An instance, compiled for exploration. All threads share it.

use super::outcomes::CompiledDistribution;
use crate::explore::Request;
use crate::explore::compile::cache::{Memos, Predicate};
use crate::explore::compile::closures::Compiler;
use crate::explore::compile::dispatch::Dispatch;
use crate::explore::layout::Layout;
use crate::explore::reducer::Reducer;
use crate::ir::{ActionId, Command, Expr, Instance, ModelType, Part};
use indexmap::IndexMap;
use std::ops::Range;
use std::sync::Arc;

pub struct CompiledCommand<'a> {
    pub source: &'a Command,
    pub group: usize,
    pub distributions: Range<usize>,
}

/// The commands of one module that carry one action.
pub struct Group {
    pub module: usize,
    pub fallback: Option<u32>,
    /// The moves of which this group is the first part.
    pub leads: Vec<Move>,
}

pub struct Move {
    pub action: ActionId,
    pub groups: Vec<usize>,
}

pub struct Program<'a> {
    pub instance: &'a Instance,
    pub request: &'a Request,
    pub layout: Arc<Layout>,
    pub memos: Memos,
    pub dispatch: Dispatch,
    /// Group by group.
    pub commands: Vec<CompiledCommand<'a>>,
    pub distributions: Vec<CompiledDistribution<'a>>,
    pub groups: Vec<Group>,
    /// The groups under the one-guard rule.
    pub strict_groups: Vec<usize>,
    /// Moves all of whose modules have been sliced away. They change nothing, and are always
    /// enabled.
    pub idle_moves: Vec<Move>,
    pub settled: Option<Predicate>,
    /// Some bits, and how many of them a step may set.
    pub most_true: Option<(Box<[u64]>, u32)>,
    pub reducer: Option<Reducer>,
    pub has_rates: bool,
    /// Whether the weights of a distribution need not sum to 1, because they are rates or
    /// intervals.
    pub has_unnormalised_weights: bool,
    /// Rates and intervals are multiplied outcome by outcome, as in PRISM, which needs the flat
    /// product.
    pub flat: bool,
}

impl<'a> Program<'a> {
    pub fn new(instance: &'a Instance, request: &'a Request) -> Self {
        assert!(!instance.is_timed(), "a timed instance is taken apart first");
        let layout = Arc::new(Layout::of(instance));
        let mut compiler = Compiler::new(layout.clone());
        let mut memos = Memos::default();
        let has_rates = instance.model_type == ModelType::Ctmc;
        let mut members: IndexMap<Part, Vec<&Command>> = IndexMap::new();
        for (module, body) in instance.modules.iter().enumerate() {
            if body.one_guard {
                members.entry(Part { module, action: ActionId::UNNAMED }).or_default();
            }
            body.commands.iter().for_each(|command| {
                members.entry(Part { module, action: command.action }).or_default().push(command)
            });
        }

        let mut commands = Vec::new();
        let mut distributions = Vec::new();
        let mut groups = Vec::new();
        for (group, (part, sources)) in members.iter().enumerate() {
            let fallback = sources
                .iter()
                .position(|source| source.fallback)
                .map(|offset| (commands.len() + offset) as u32);
            groups.push(Group { module: part.module, fallback, leads: Vec::new() });
            for &source in sources {
                let first = distributions.len();
                distributions.extend(source.choices.iter().map(|choice| {
                    CompiledDistribution::new(choice, has_rates, &mut compiler, &mut memos)
                }));
                let compiled =
                    CompiledCommand { source, group, distributions: first..distributions.len() };
                commands.push(compiled);
            }
        }
        let mut idle_moves = Vec::new();
        for sync in &instance.syncs {
            let parts: Vec<usize> =
                sync.parts.iter().filter_map(|part| members.get_index_of(part)).collect();
            let moves = parts.first().map_or(&mut idle_moves, |&first| &mut groups[first].leads);
            moves.push(Move { action: sync.action, groups: parts });
        }

        let guards: Vec<Option<&Expr>> = commands
            .iter()
            .map(|command| (!command.source.fallback).then_some(&command.source.guard))
            .collect();
        let dispatch = Dispatch::new(&guards, &mut compiler, &mut memos);
        let strict_groups = (0..groups.len())
            .filter(|&group| instance.modules[groups[group].module].one_guard)
            .collect();
        let settled = request
            .settled
            .as_ref()
            .map(|settled| Predicate::new(settled, &mut compiler, &mut memos));
        let has_unnormalised_weights = has_rates || instance.has_intervals();
        Program {
            reducer: Reducer::new(&request.reduction, &layout),
            has_rates,
            has_unnormalised_weights,
            flat: request.flat || has_unnormalised_weights,
            most_true: request
                .most_true
                .as_ref()
                .map(|(variables, most)| (layout.mask(variables.iter().copied()), *most)),
            instance,
            request,
            layout,
            memos,
            dispatch,
            commands,
            distributions,
            groups,
            strict_groups,
            idle_moves,
            settled,
        }
    }
}
