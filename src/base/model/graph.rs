//! The graph of a Markov model: nodes have choices, and choices have weighted edges.
//!
//! The first nodes are states. Any others are intermediate: they hold a step whose coins have only
//! partly fallen, have one choice, take no time, and form no cycle among themselves.
//!
//! This is compressed-row storage with a second level for choices, which `sprs` has no form for.

use super::{Components, Set, WeightId};
use std::collections::VecDeque;
use std::ops::Range;

#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub target: u32,
    pub weight: WeightId,
}

impl Edge {
    pub fn surely(target: usize) -> Edge {
        Edge { target: target as u32, weight: WeightId::ONE }
    }
}

#[derive(Clone, Debug)]
pub struct Graph {
    pub states: usize,
    /// By node, and one more. Empty when every node has one choice, which then has the node's
    /// number.
    pub first_choice: Vec<u32>,
    /// By choice, and one more.
    pub first_edge: Vec<u32>,
    pub edges: Vec<Edge>,
}

impl Default for Graph {
    fn default() -> Self {
        Graph::new()
    }
}

impl Graph {
    /// To be filled by pushing edges, [`Graph::end_choice`] and [`Graph::end_node`].
    pub fn new() -> Self {
        Graph::with_capacity(0, 0)
    }

    pub fn with_capacity(choices: usize, edges: usize) -> Self {
        let mut first_edge = Vec::with_capacity(choices + 1);
        first_edge.push(0);
        Graph { states: 0, first_choice: vec![0], first_edge, edges: Vec::with_capacity(edges) }
    }

    pub fn end_choice(&mut self) {
        self.first_edge.push(self.edges.len() as u32);
    }

    pub fn end_node(&mut self) {
        self.first_choice.push(self.choice_count() as u32);
        self.states += 1;
    }

    pub fn nodes(&self) -> usize {
        if self.first_choice.is_empty() { self.choice_count() } else { self.first_choice.len() - 1 }
    }

    pub fn choice_count(&self) -> usize {
        self.first_edge.len() - 1
    }

    /// Whether there is nothing to choose. Every node must have a choice.
    pub fn is_chain(&self) -> bool {
        self.choice_count() == self.nodes()
    }

    #[inline]
    pub fn choices(&self, node: usize) -> Range<usize> {
        if self.first_choice.is_empty() {
            node..node + 1
        } else {
            self.first_choice[node] as usize..self.first_choice[node + 1] as usize
        }
    }

    /// The choices below this number belong to states.
    pub fn state_choices(&self) -> usize {
        self.first_choice.get(self.states).map_or(self.states, |&first| first as usize)
    }

    #[inline]
    pub fn row(&self, choice: usize) -> &[Edge] {
        &self.edges[self.first_edge[choice] as usize..self.first_edge[choice + 1] as usize]
    }

    /// Where the edges of all the node's choices lie.
    #[inline]
    pub fn edge_range(&self, node: usize) -> Range<usize> {
        let choices = self.choices(node);
        self.first_edge[choices.start] as usize..self.first_edge[choices.end] as usize
    }

    #[inline]
    pub fn successors(&self, node: usize) -> impl Iterator<Item = usize> {
        self.edges[self.edge_range(node)].iter().map(|edge| edge.target as usize)
    }

    /// Where one choice may lead.
    pub fn targets(&self, choice: usize) -> impl Iterator<Item = usize> {
        self.row(choice).iter().map(|edge| edge.target as usize)
    }

    /// The same nodes with only some of the choices.
    pub fn skeleton(&self, keep: impl Fn(usize, usize) -> bool) -> Graph {
        let mut skeleton = Graph::new();
        for node in 0..self.nodes() {
            for choice in self.choices(node).filter(|&choice| keep(node, choice)) {
                skeleton.edges.extend(self.row(choice));
                skeleton.end_choice();
            }
            skeleton.end_node();
        }
        skeleton
    }

    /// The same nodes, each with the further choices that `add` pushes after its own.
    pub fn extended(&self, mut add: impl FnMut(usize, &mut Graph)) -> Graph {
        let mut extended = Graph::with_capacity(self.choice_count(), self.edges.len());
        for node in 0..self.nodes() {
            for choice in self.choices(node) {
                extended.edges.extend(self.row(choice));
                extended.end_choice();
            }
            add(node, &mut extended);
            extended.end_node();
        }
        Graph { states: self.states, ..extended }
    }

    /// Appends a node that is no state, and returns its number.
    pub fn add_node(&mut self, row: &[Edge]) -> u32 {
        self.edges.extend(row);
        self.end_choice();
        if !self.first_choice.is_empty() {
            self.first_choice.push(self.choice_count() as u32);
        }
        self.nodes() as u32 - 1
    }

    /// Appends a node that leads nowhere else.
    pub fn add_sink(&mut self) -> u32 {
        self.add_node(&[Edge::surely(self.nodes())])
    }

    /// The same nodes, with a choice of its own for each edge.
    pub fn by_edges(&self) -> Graph {
        let first_choice = (0..self.nodes()).map(|node| self.edge_range(node).start as u32);
        Graph {
            states: self.states,
            first_choice: first_choice.chain([self.edges.len() as u32]).collect(),
            first_edge: (0..=self.edges.len() as u32).collect(),
            edges: self.edges.clone(),
        }
    }

    /// The nodes that some paths from the `starts` visit.
    pub fn reachable(&self, starts: impl IntoIterator<Item = usize>) -> Set {
        let mut reached = Set::with_capacity(self.nodes());
        let mut pending = Vec::from_iter(starts);
        reached.extend(pending.iter().copied());
        while let Some(node) = pending.pop() {
            pending.extend(self.successors(node).filter(|&target| !reached.put(target)));
        }
        reached
    }

    /// The intermediate nodes, each after those that it leads to.
    pub fn intermediate_order(&self) -> Vec<u32> {
        let has_only_states = self.nodes() == self.states;
        if has_only_states {
            Vec::new()
        } else {
            Components::of(self, |node| node >= self.states).order
        }
    }

    /// Calls `visit` on each state that the node leads to within a step, passing over nodes that
    /// `is_new` refuses.
    pub fn for_each_next_state(
        &self,
        node: usize,
        is_new: &mut impl FnMut(usize) -> bool,
        visit: &mut impl FnMut(usize),
    ) {
        for target in self.successors(node) {
            match (is_new(target), target < self.states) {
                (false, _) => {}
                (true, true) => visit(target),
                (true, false) => self.for_each_next_state(target, is_new, visit),
            }
        }
    }

    /// The states of a shortest path from one of the first `initial` states to `goal`.
    pub fn shortest_path(&self, initial: usize, goal: usize) -> Vec<usize> {
        let mut parent = vec![u32::MAX; self.nodes()];
        let mut queue: VecDeque<usize> = (0..initial).collect();
        while let Some(state) =
            queue.pop_front().filter(|_| goal >= initial && parent[goal] == u32::MAX)
        {
            let mut is_new = |node: usize| {
                let new = node >= initial && parent[node] == u32::MAX;
                parent[node] = if new { state as u32 } else { parent[node] };
                new
            };
            self.for_each_next_state(state, &mut is_new, &mut |next| queue.push_back(next));
        }
        let earlier = |&state: &usize| (state >= initial).then(|| parent[state] as usize);
        let mut path: Vec<usize> = std::iter::successors(Some(goal), earlier).collect();
        path.reverse();
        path
    }

    /// Whether the chain, once in some closed component, returns only after multiples of a number
    /// of steps. That is the greatest common divisor of the differences between path lengths.
    pub fn is_periodic(&self) -> bool {
        let mut depths = vec![None; self.nodes()];
        let components = Components::of(self, |_| true);
        components.closed(self).any(|members| {
            let mut period = 0_i64;
            let mut pending = vec![(members[0] as usize, 0_i64)];
            while let Some((node, depth)) = pending.pop() {
                if let Some(known) = depths[node] {
                    period = num_integer::gcd(period, depth - known);
                    continue;
                }
                depths[node] = Some(depth);
                let step = i64::from(node < self.states);
                pending.extend(self.successors(node).map(|target| (target, depth + step)));
            }
            period > 1
        })
    }

    /// The transitions that the model would have without intermediate nodes. Unless `overlapping`,
    /// the paths from one choice must end in different states.
    pub fn flat_transitions(&self, overlapping: bool) -> u64 {
        if overlapping {
            let mut last_source = vec![u32::MAX; self.nodes()];
            let mut count = 0;
            for state in 0..self.states {
                let mut is_new = |node: usize| {
                    std::mem::replace(&mut last_source[node], state as u32) != state as u32
                };
                self.for_each_next_state(state, &mut is_new, &mut |_| count += 1);
            }
            return count;
        }
        if self.nodes() == self.states {
            return self.edges.len() as u64;
        }
        let mut paths = vec![0_u64; self.nodes() - self.states];
        let through = |paths: &[u64], node: usize| {
            let ends = self
                .successors(node)
                .map(|target| target.checked_sub(self.states).map_or(1, |inner| paths[inner]));
            ends.fold(0, u64::saturating_add)
        };
        // Intermediate nodes are mostly numbered before those that they lead to, so few passes are
        // needed.
        let mut incomplete = true;
        while std::mem::take(&mut incomplete) {
            for node in (self.states..self.nodes()).rev() {
                if paths[node - self.states] != 0 {
                    continue;
                }
                if self
                    .successors(node)
                    .all(|target| target < self.states || paths[target - self.states] != 0)
                {
                    paths[node - self.states] = through(&paths, node);
                } else {
                    incomplete = true;
                }
            }
        }
        (0..self.states).map(|state| through(&paths, state)).fold(0, u64::saturating_add)
    }
}
