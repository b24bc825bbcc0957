//! Finds signals: conditions through which alone some modules influence all others.
//!
//! A bus that many trains read is one, and so is a vote over many channels that a watchdog reads.
//! Cutting there splits a part that is too large. In the graph of who reads what, a signal
//! dominates all that it depends on, like a module of a fault tree (Dutuit and Rauzy, 1996).

use crate::ir::{Expr, Instance, Label, Memo, Op, TermId, Terms, Type, VarId};
use hashbrown::{HashMap, HashSet};
use indexmap::IndexMap;
use petgraph::algo::dominators;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::unionfind::UnionFind;
use petgraph::visit::Dfs;
use std::ops::Range;

/// At most so many signals are cut in one part.
const MOST_ROUNDS: usize = 16;

#[derive(Clone)]
pub(super) struct Signal {
    pub expr: Expr,
    /// Those that it depends on.
    pub modules: Vec<usize>,
    term: TermId,
}

/// Its nodes are the terms, then the modules, and last a root that reads what is observed.
pub(super) struct Dependencies<'a> {
    instance: &'a Instance,
    terms: Terms,
    graph: DiGraph<(), ()>,
    /// The nodes in the preorder of the dominator tree, and by node where it and those that it
    /// dominates lie.
    preorder: Vec<usize>,
    dominated: Vec<Range<usize>>,
    /// The conditions that could be signals, each with the modules outside that read it.
    candidates: IndexMap<TermId, (Expr, Vec<usize>)>,
}

fn unnegated(terms: &Terms, mut term: TermId) -> TermId {
    while terms.get(term).label == Label::Op(Op::Not) {
        term = terms.get(term).children[0];
    }
    term
}

impl<'a> Dependencies<'a> {
    pub fn new(instance: &'a Instance, observed: &[Expr]) -> Self {
        let mut dependencies = Dependencies {
            instance,
            terms: Terms::default(),
            graph: DiGraph::new(),
            preorder: Vec::new(),
            dominated: Vec::new(),
            candidates: IndexMap::new(),
        };
        let root = dependencies.connect(observed);
        let is_closed = dependencies.dominate(root);
        for (index, module) in instance.modules.iter().enumerate() {
            let position = dependencies.dominated[dependencies.terms.count() + index].start;
            let mut seen = HashSet::new();
            for expr in module.expressions() {
                expr.walk(&mut |part| {
                    let term = dependencies.terms.of(part);
                    let is_new = part.has_variables && seen.insert(term);
                    let is_outside = !dependencies.dominated[term].contains(&position);
                    let is_condition =
                        part.ty == Type::Bool && unnegated(&dependencies.terms, term) == term;
                    if is_new && is_condition && is_closed[term] && is_outside {
                        let candidate = dependencies.candidates.entry(term);
                        candidate.or_insert((part.clone(), Vec::new())).1.push(index);
                    }
                    is_new
                });
            }
        }
        dependencies
    }

    /// Builds the graph, and gives its root.
    fn connect(&mut self, observed: &[Expr]) -> NodeIndex {
        let terms = &mut self.terms;
        let mut of = |expr: &Expr| expr.has_variables.then(|| terms.of(expr));
        let modules = &self.instance.modules;
        let roots: Vec<TermId> = observed.iter().filter_map(&mut of).collect();
        let reads: Vec<Vec<TermId>> = modules
            .iter()
            .map(|module| module.expressions().filter_map(&mut of).collect())
            .collect();
        let mut variable = |variable: VarId| terms.add(Label::Variable(variable), Vec::new());
        let writes: Vec<Vec<TermId>> = modules
            .iter()
            .map(|module| module.written().into_iter().map(&mut variable).collect())
            .collect();
        // Numbers too have their terms, so that no later look-up adds one.
        modules.iter().flat_map(|module| module.expressions()).for_each(|expr| _ = terms.of(expr));

        let first_module = terms.count();
        let root = first_module + modules.len();
        let mut edges: Vec<(usize, usize)> = roots.iter().map(|&term| (root, term)).collect();
        let mut has_variables = Vec::new();
        for id in 0..first_module {
            let term = terms.get(id);
            let before = edges.len();
            let children = term.children.iter().filter(|&&child| has_variables[child]);
            edges.extend(children.map(|&child| (id, child)));
            has_variables.push(edges.len() > before || matches!(term.label, Label::Variable(_)));
        }
        for (module, (reads, writes)) in (first_module..).zip(reads.iter().zip(&writes)) {
            edges.extend(reads.iter().chain(writes).map(|&term| (module, term)));
            edges.extend(writes.iter().map(|&term| (term, module)));
        }
        // To read `!bus` is to read `bus`, so a negation is no node on the way.
        edges.retain(|&(from, _)| from >= first_module || unnegated(terms, from) == from);
        for (_, target) in edges.iter_mut().filter(|(_, target)| *target < first_module) {
            *target = unnegated(terms, *target);
        }
        let graph = &mut self.graph;
        (0..=root).for_each(|_| _ = graph.add_node(()));
        graph.extend_with_edges(edges.iter().map(|&(from, to)| (from as u32, to as u32)));

        let root = NodeIndex::new(root);
        let mut search = Dfs::new(&*graph, root);
        while search.next(&*graph).is_some() {}
        for module in
            (first_module..root.index()).filter(|&index| !search.discovered.contains(index))
        {
            graph.add_edge(root, NodeIndex::new(module), ());
        }
        root
    }

    /// By node, whether it dominates all that it leads to.
    fn dominate(&mut self, root: NodeIndex) -> Vec<bool> {
        let nodes = self.graph.node_count();
        let tree = dominators::simple_fast(&self.graph, root);
        let parent =
            |node: usize| tree.immediate_dominator(NodeIndex::new(node)).map(NodeIndex::index);
        let mut children = vec![Vec::new(); nodes];
        (0..nodes)
            .for_each(|node| parent(node).into_iter().for_each(|index| children[index].push(node)));
        self.dominated = vec![0..0; nodes];
        let mut pending = vec![root.index()];
        while let Some(node) = pending.pop() {
            self.dominated[node] = self.preorder.len()..self.preorder.len() + 1;
            self.preorder.push(node);
            pending.extend(&children[node]);
        }
        // By node, the positions that edges from those that it dominates lead to.
        let mut reach = self.dominated.clone();
        let cover = |range: &mut Range<usize>, other: Range<usize>| {
            *range = range.start.min(other.start)..range.end.max(other.end)
        };
        for &node in self.preorder.iter().rev() {
            for target in self.graph.neighbors(NodeIndex::new(node)) {
                let position = self.dominated[target.index()].start;
                cover(&mut reach[node], position..position + 1);
            }
            if let Some(parent) = parent(node) {
                let (reached, dominated) = (reach[node].clone(), self.dominated[node].clone());
                cover(&mut reach[parent], reached);
                cover(&mut self.dominated[parent], dominated);
            }
        }
        reach.iter().zip(&self.dominated).map(|(reach, dominated)| reach == dominated).collect()
    }

    fn bits(&self, node: usize) -> u32 {
        match (node < self.terms.count()).then(|| &self.terms.get(node).label) {
            Some(Label::Variable(variable)) => {
                self.instance.slots[variable.0].map_or(0, |slot| slot.bits())
            }
            _ => 0,
        }
    }

    fn upstream(&self, term: TermId) -> impl Iterator<Item = usize> {
        self.preorder[self.dominated[term].clone()].iter().copied()
    }

    /// By module, a number for its part and the bits of that, if the signals are cut.
    fn parts(&self, signals: &[TermId]) -> Vec<(usize, u32)> {
        let nodes = self.graph.node_count();
        let mut is_cut = vec![false; nodes];
        signals.iter().flat_map(|&term| self.upstream(term)).for_each(|node| is_cut[node] = true);
        let modules = self.terms.count()..nodes - 1;
        let mut sets = UnionFind::new(nodes);
        let mut is_seen = is_cut.clone();
        let mut pending: Vec<usize> = modules.clone().collect();
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut is_seen[node], true) {
                let targets = self.graph.neighbors(NodeIndex::new(node)).map(NodeIndex::index);
                for target in targets.filter(|&target| !is_cut[target]) {
                    sets.union(node, target);
                    pending.push(target);
                }
            }
        }
        let mut bits = vec![0; nodes];
        (0..nodes)
            .filter(|&node| !is_cut[node])
            .for_each(|node| bits[sets.find(node)] += self.bits(node));
        modules.map(|module| (sets.find(module), bits[sets.find(module)])).collect()
    }

    /// Each round cuts, in every part of more than `small` bits, the condition with the most
    /// readers or the most bits behind it. The cuts in a part are kept if they make it small, or
    /// halve it.
    pub fn choose(&self, small: u32, banned: &[Signal]) -> Vec<Signal> {
        let whole = self.parts(&[]);
        let mut parts = whole.clone();
        let mut chosen: Vec<TermId> = Vec::new();
        for _ in 0..MOST_ROUNDS {
            let mut best: IndexMap<usize, ((usize, usize), TermId)> = IndexMap::new();
            for (&term, (_, readers)) in &self.candidates {
                let dominated = &self.dominated[term];
                let overlaps = |other: &TermId| {
                    dominated.start < self.dominated[*other].end
                        && self.dominated[*other].start < dominated.end
                };
                let (part, bits) = parts[readers[0]];
                if bits <= small
                    || chosen.iter().any(overlaps)
                    || banned.iter().any(|signal| signal.term == term)
                {
                    continue;
                }
                let behind: u32 = self.upstream(term).map(|node| self.bits(node)).sum();
                let merit = (readers.len().max(behind as usize), dominated.len());
                if merit.0 > 1 && best.get(&part).is_none_or(|(other, _)| merit > *other) {
                    best.insert(part, (merit, term));
                }
            }
            if best.is_empty() {
                break;
            }
            chosen.extend(best.values().map(|&(_, term)| term));
            parts = self.parts(&chosen);
        }
        let is_still_large =
            |(part, whole): &(&(usize, u32), &(usize, u32))| part.1 > small.max(whole.1 / 2);
        let in_vain: HashSet<usize> =
            parts.iter().zip(&whole).filter(is_still_large).map(|(_, whole)| whole.0).collect();
        chosen.retain(|term| !in_vain.contains(&whole[self.candidates[term].1[0]].0));
        let signal = |term: TermId| {
            let modules =
                self.upstream(term).filter_map(|node| node.checked_sub(self.terms.count()));
            let mut modules: Vec<usize> = modules.collect();
            modules.sort_unstable();
            Signal { expr: self.candidates[&term].0.clone(), modules, term }
        };
        chosen.into_iter().map(signal).collect()
    }

    /// The instance without what the signals depend on, and the variables that stand in their
    /// places. Each turns true when its signal leaves the value that it `starts` with.
    pub fn cut(
        mut self,
        signals: &[Signal],
        starts: &[bool],
        observed: &mut [Expr],
    ) -> (Instance, Vec<VarId>) {
        let upstream: HashSet<usize> =
            signals.iter().flat_map(|signal| &signal.modules).copied().collect();
        let mut rest = self.instance.with_modules(|index, _| !upstream.contains(&index));
        let mut inputs = Vec::new();
        let mut replacements = HashMap::new();
        for (Signal { expr, term, .. }, &starts_true) in signals.iter().zip(starts) {
            inputs.push(rest.add_flag(self.instance.names.excerpt(expr), expr.span));
            let input = Expr::variable(inputs[inputs.len() - 1], Type::Bool, expr.span);
            replacements.insert(*term, if starts_true { input.not() } else { input });
        }
        let replacement = &mut |part: &Expr| replacements.get(&self.terms.of(part)).cloned();
        let memo = &mut Memo::default();
        for expr in
            rest.modules.iter_mut().flat_map(|module| module.expressions_mut()).chain(observed)
        {
            *expr = expr.replaced(replacement, memo);
        }
        (rest, inputs)
    }
}
