//! Strongly connected components, by Tarjan's algorithm in the form of Pearce ("A Space-Efficient
//! Algorithm for Finding Strongly Connected Components", 2016), without recursion.
//!
//! A depth-first search numbers the nodes. A node that reaches no unplaced node of a lower number
//! is the first of its component, which is then all the unplaced nodes that were finished since it
//! was entered.

use super::Graph;
use std::ops::Range;

pub struct Components {
    /// Every component comes after those that it leads to. Within one, nodes come as the search
    /// finished them.
    pub order: Vec<u32>,
    /// Where in `order` the components of several nodes lie.
    pub cyclic: Vec<Range<usize>>,
}

struct Frame {
    node: u32,
    /// The node's own number in the search.
    index: u32,
    next_edge: u32,
    end: u32,
}

const UNSEEN: u32 = 0;
const PLACED: u32 = u32::MAX;

impl Components {
    /// Of the part of the graph that is `included`.
    pub fn of(graph: &Graph, included: impl Fn(usize) -> bool) -> Components {
        // For a node being searched, the lowest index that it is known to reach.
        let mut lowest: Vec<u32> =
            (0..graph.nodes()).map(|node| if included(node) { UNSEEN } else { PLACED }).collect();
        let mut result =
            Components { order: Vec::with_capacity(graph.nodes()), cyclic: Vec::new() };
        let mut frames = Vec::<Frame>::new();
        let mut finished = Vec::<u32>::new();
        let mut counter = 0;
        let mut enter = |node: usize, lowest: &mut [u32]| {
            counter += 1;
            lowest[node] = counter;
            let edges = graph.edge_range(node);
            let (next_edge, end) = (edges.start as u32, edges.end as u32);
            Frame { node: node as u32, index: counter, next_edge, end }
        };
        // Most edges lead to later nodes, so starting from the last keeps the search shallow and in
        // memory order.
        for root in (0..graph.nodes()).rev() {
            if lowest[root] != UNSEEN {
                continue;
            }
            let mut frame = enter(root, &mut lowest);
            loop {
                let node = frame.node as usize;
                if frame.next_edge < frame.end {
                    let target = graph.edges[frame.next_edge as usize].target as usize;
                    if lowest[target] == UNSEEN {
                        frames.push(std::mem::replace(&mut frame, enter(target, &mut lowest)));
                    } else {
                        lowest[node] = lowest[node].min(lowest[target]);
                        frame.next_edge += 1;
                    }
                    continue;
                }
                finished.push(frame.node);
                if lowest[node] == frame.index {
                    let is_member = |&&member: &&u32| lowest[member as usize] >= frame.index;
                    let size = finished.iter().rev().take_while(is_member).count();
                    if size > 1 {
                        result.cyclic.push(result.order.len()..result.order.len() + size);
                    }
                    for member in finished.drain(finished.len() - size..) {
                        lowest[member as usize] = PLACED;
                        result.order.push(member);
                    }
                }
                let Some(parent) = frames.pop() else { break };
                frame = parent;
            }
        }
        result
    }

    /// The nodes of each component.
    pub fn iter(&self) -> impl Iterator<Item = &[u32]> {
        let mut position = 0;
        let mut cyclic = self.cyclic.iter().peekable();
        std::iter::from_fn(move || {
            let range = cyclic
                .next_if(|range| range.start == position)
                .cloned()
                .unwrap_or(position..position + 1);
            position = range.end;
            self.order.get(range)
        })
    }

    /// Another valid order, in which cyclic components that do not lead to each other stand
    /// together. For each component: where it starts in `order`, its size, and whether it is such a
    /// neighbour of the one before.
    pub fn by_height(&self, graph: &Graph) -> Vec<(u32, u32, bool)> {
        // Twice the most cyclic components on a path from the node, and one more for a node that is
        // in none.
        let mut heights = vec![0_u32; graph.nodes()];
        let mut sorted = Vec::new();
        let mut start = 0;
        for members in self.iter() {
            let targets = members.iter().flat_map(|&node| graph.successors(node as usize));
            let below = targets.map(|target| heights[target] | 1).max().unwrap_or(1);
            let height = below + u32::from(members.len() > 1);
            members.iter().for_each(|&node| heights[node as usize] = height);
            sorted.push((start, members.len() as u32, false));
            start += members.len() as u32;
        }
        let height = |start: u32| heights[self.order[start as usize] as usize];
        sorted.sort_by_cached_key(|&(start, ..)| height(start));
        (1..sorted.len()).for_each(|at| {
            sorted[at].2 = sorted[at].1 > 1 && height(sorted[at].0) == height(sorted[at - 1].0)
        });
        sorted
    }

    /// The bottom components, which no edge leaves. The whole graph must have been included.
    pub fn closed<'a>(&'a self, graph: &'a Graph) -> impl Iterator<Item = &'a [u32]> {
        let labels = self.labels(graph.nodes());
        let stays =
            move |node: usize| graph.successors(node).all(|target| labels[target] == labels[node]);
        self.iter().filter(move |members| members.iter().all(|&node| stays(node as usize)))
    }

    /// By node, a number that only its component has.
    pub fn labels(&self, nodes: usize) -> Vec<u32> {
        let mut labels = vec![u32::MAX; nodes];
        for (label, component) in self.iter().enumerate() {
            component.iter().for_each(|&node| labels[node as usize] = label as u32);
        }
        labels
    }
}
