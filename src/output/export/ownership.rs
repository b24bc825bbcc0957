//! PRISM lets only unlabelled commands write a global variable. Modules that write one in a
//! synchronised move are therefore merged into one module, which then owns it.

use super::commands_of;
use crate::ir::{Branch, Distribution, Expr, Instance, Op, Part};
use crate::source::{Code, Fallible};
use indexmap::{IndexMap, IndexSet};
use petgraph::unionfind::UnionFind;

/// The most commands that merging may make of one move.
const MOST_COMMANDS: usize = 100_000;

/// A command with one distribution, as PRISM has them.
pub(super) type Line = (Expr, Distribution);

pub(super) struct Ownership {
    /// By module, the first of those that it is merged with.
    pub leaders: Vec<usize>,
    /// By variable, the leader that owns it. Any other variable is global.
    pub owners: Vec<Option<usize>>,
}

impl Ownership {
    /// `labels` has the name of each move, which is empty if it has none.
    pub fn of(instance: &Instance, labels: &[String]) -> Ownership {
        let mut writers = vec![IndexSet::new(); instance.slots.len()];
        let mut needs_owner = vec![false; instance.slots.len()];
        for (sync, label) in instance.syncs.iter().zip(labels) {
            for part in &sync.parts {
                let commands = instance.modules[part.module]
                    .commands
                    .iter()
                    .filter(|command| command.action == part.action);
                for write in commands.flat_map(|command| command.assignments()) {
                    writers[write.variable.0].insert(part.module);
                    needs_owner[write.variable.0] |= !label.is_empty();
                }
            }
        }
        let mut merged = UnionFind::new(instance.modules.len());
        for (writers, _) in writers.iter().zip(needs_owner).filter(|(_, needs_owner)| *needs_owner)
        {
            writers.iter().for_each(|&writer| _ = merged.union(writers[0], writer));
        }
        let mut firsts = IndexMap::new();
        let leaders: Vec<usize> = (0..instance.modules.len())
            .map(|module| *firsts.entry(merged.find(module)).or_insert(module))
            .collect();
        let owner = |writers: &IndexSet<usize>| {
            Some(leaders[*writers.first()?])
                .filter(|&leader| writers.iter().all(|&writer| leaders[writer] == leader))
        };
        Ownership { owners: writers.iter().map(owner).collect(), leaders }
    }

    /// By leader, its commands in one move. Parts with the same leader are multiplied out.
    pub fn lines(
        &self,
        instance: &Instance,
        parts: &[Part],
    ) -> Fallible<IndexMap<usize, Vec<Line>>> {
        let mut by_leader: IndexMap<usize, Vec<Line>> = IndexMap::new();
        for &part in parts {
            let offered: Vec<Line> = commands_of(instance, part)
                .flat_map(|(guard, command)| {
                    command.choices.iter().map(move |choice| (guard.clone(), choice.clone()))
                })
                .collect();
            let leader = self.leaders[part.module];
            let lines = match by_leader.get(&leader) {
                None => offered,
                Some(earlier) if earlier.len() * offered.len() > MOST_COMMANDS => {
                    let error = Code::Unsupported
                        .error("PRISM has no equivalent of this model that is of a useful size");
                    let label = "this writes a global variable in a synchronised move, so it would \
                     have to be merged with others";
                    return Err(error.at(instance.modules[part.module].span, label).into());
                }
                Some(earlier) => earlier
                    .iter()
                    .flat_map(|first| offered.iter().map(|second| product(first, second)))
                    .collect(),
            };
            by_leader.insert(leader, lines);
        }
        Ok(by_leader)
    }
}

fn product((first_guard, first): &Line, (second_guard, second): &Line) -> Line {
    let both = |a: &Branch, b: &Branch| {
        let [upper_a, upper_b] =
            [a, b].map(|branch| branch.upper.as_ref().unwrap_or(&branch.weight));
        Branch {
            weight: a.weight.with(Op::Product, &b.weight),
            upper: (a.upper.is_some() || b.upper.is_some())
                .then(|| upper_a.with(Op::Product, upper_b)),
            assignments: [&a.assignments[..], &b.assignments[..]].concat(),
        }
    };
    let branches =
        first.branches.iter().flat_map(|a| second.branches.iter().map(|b| both(a, b))).collect();
    let distribution =
        Distribution { branches, weighted: first.weighted || second.weighted, span: first.span };
    (first_guard.with(Op::And, second_guard), distribution)
}
