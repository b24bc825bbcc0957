//! A Markov chain whose probabilities are wires of a circuit, and state elimination on it (Daws,
//! 2004).

use crate::limits::Limits;
use crate::number::Arithmetic;
use crate::number::circuit::{Binary, Circuit, Wire};
use crate::source::{Code, Fallible};
use std::cmp::Reverse;
use std::collections::{BTreeSet, BinaryHeap};

/// Where an entry of a row goes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Sink {
    Node(u32),
    /// A state where the path formula is sure to hold.
    Goal,
    /// Any other end of the matter.
    Lost,
    /// These two are no probabilities: what is earned, and how many steps pass, before the next
    /// node.
    Earned,
    Elapsed,
}

impl Sink {
    fn is_probability(self) -> bool {
        self < Sink::Earned
    }
}

/// A circuit under construction, which must not outgrow its limit.
#[derive(Clone)]
pub struct CircuitBuilder<'a> {
    pub circuit: Circuit,
    pub most_gates: usize,
    pub limits: &'a Limits,
}

impl Arithmetic for CircuitBuilder<'_> {
    type Number = Wire;

    fn zero() -> Wire {
        Wire::ZERO
    }

    fn one() -> Wire {
        Wire::ONE
    }

    fn is_zero(number: &Wire) -> bool {
        *number == Wire::ZERO
    }

    fn magnitude(_: &Wire) -> f64 {
        f64::INFINITY
    }

    fn plus(&mut self, a: &Wire, b: &Wire) -> Wire {
        self.circuit.add(*a, *b)
    }

    fn times(&mut self, a: &Wire, b: &Wire) -> Wire {
        self.circuit.multiply(*a, *b)
    }

    fn difference(&mut self, [[a, b], _]: [[&Wire; 2]; 2]) -> Wire {
        self.circuit.binary(Binary::Subtract, *a, *b)
    }
}

impl CircuitBuilder<'_> {
    /// `work` is any other measure of size that the limit applies to.
    pub fn check(&self, work: usize) -> Fallible<()> {
        if self.circuit.size().max(work) > self.most_gates {
            let error = Code::FormulaLimit.error(format!(
                "building the formula takes more than {} operations",
                self.most_gates
            ));
            return Err(error
                .help(
                    "give some parameters values with `--const`, shorten the step bound, \
                 or raise `--max-operations`",
                )
                .into());
        }
        self.limits.report("building the formula", self.circuit.size() as u64, None)
    }
}

/// The probabilities of each row sum to 1. A node without a row is an end.
#[derive(Clone, Default)]
pub struct Chain {
    /// Sorted by sink.
    rows: Vec<Vec<(Sink, Wire)>>,
    /// Without the node itself.
    predecessors: Vec<BTreeSet<u32>>,
}

impl Chain {
    pub fn nodes(&self) -> u32 {
        self.rows.len() as u32
    }

    pub fn add_node(&mut self) -> u32 {
        self.rows.push(Vec::new());
        self.predecessors.push(BTreeSet::new());
        self.nodes() - 1
    }

    pub fn row(&self, node: u32) -> &[(Sink, Wire)] {
        &self.rows[node as usize]
    }

    pub fn entry(&self, node: u32, sink: Sink) -> Wire {
        self.row(node)
            .binary_search_by_key(&sink, |entry| entry.0)
            .map_or(Wire::ZERO, |at| self.row(node)[at].1)
    }

    /// Where the node can go next, itself included.
    pub fn successors(&self, node: u32) -> impl DoubleEndedIterator<Item = Sink> {
        self.row(node).iter().map(|&(sink, _)| sink).filter(|sink| sink.is_probability())
    }

    pub fn predecessors(&self, node: u32) -> &BTreeSet<u32> {
        &self.predecessors[node as usize]
    }

    pub fn add(&mut self, node: u32, sink: Sink, weight: Wire, circuit: &mut Circuit) {
        let row = &mut self.rows[node as usize];
        match (row.binary_search_by_key(&sink, |entry| entry.0), sink) {
            _ if weight == Wire::ZERO => {}
            (Ok(at), _) => row[at].1 = circuit.add(row[at].1, weight),
            (Err(at), _) => {
                row.insert(at, (sink, weight));
                if let Sink::Node(target) = sink
                    && target != node
                {
                    self.predecessors[target as usize].insert(node);
                }
            }
        }
    }

    pub fn remove(&mut self, node: u32, sink: Sink) -> Wire {
        if let Sink::Node(target) = sink {
            self.predecessors[target as usize].remove(&node);
        }
        let row = &mut self.rows[node as usize];
        row.binary_search_by_key(&sink, |entry| entry.0).map_or(Wire::ZERO, |at| row.remove(at).1)
    }

    /// A row with one successor goes there for certain, whatever its terms look like.
    pub fn simplify(&mut self, node: u32) {
        if self.successors(node).take(2).count() == 1 {
            self.rows[node as usize][0].1 = Wire::ONE;
        }
    }

    /// Takes out the self-loop, and returns what remains of 1. That is found by adding, so nothing
    /// cancels.
    fn open_loop(&mut self, node: u32, circuit: &mut Circuit) -> Wire {
        if self.remove(node, Sink::Node(node)) == Wire::ZERO {
            return Wire::ONE;
        }
        circuit.sum(
            self.row(node).iter().filter(|entry| entry.0.is_probability()).map(|entry| entry.1),
        )
    }

    /// Makes the row that of the first step which leaves the node.
    pub fn skip_loop(&mut self, node: u32, circuit: &mut Circuit) {
        let leaving = self.open_loop(node, circuit);
        self.rows[node as usize]
            .iter_mut()
            .for_each(|(_, weight)| *weight = circuit.divide(*weight, leaving));
    }

    /// Lets each of `sources` go straight to where the node would lead. The node must have a way
    /// out.
    pub fn bypass(&mut self, node: u32, sources: &[u32], circuit: &mut Circuit) {
        // Divide whichever there are fewer of: what goes out, or what comes in.
        let is_kept = sources.len() < self.predecessors(node).len();
        if is_kept
            || self.row(node).iter().filter(|entry| entry.0 != Sink::Lost).count()
                <= sources.len() + 1
            || self.successors(node).count() <= 2
        {
            self.skip_loop(node, circuit);
        }
        let leaving = self.open_loop(node, circuit);
        let row = self.rows[node as usize].clone();
        for &source in sources {
            let inflow = self.remove(source, Sink::Node(node));
            let share = circuit.divide(inflow, leaving);
            for &(sink, weight) in &row {
                let onward = circuit.multiply(share, weight);
                self.add(source, sink, onward, circuit);
            }
            self.simplify(source);
        }
    }

    fn fill(&self, node: u32) -> usize {
        // What is lost rarely enters the result.
        self.predecessors(node).len()
            * self.row(node).iter().filter(|entry| entry.0 != Sink::Lost).count()
    }

    /// Eliminates the nodes, those that cause the fewest new entries first.
    pub fn eliminate(
        &mut self,
        nodes: impl IntoIterator<Item = u32>,
        builder: &mut CircuitBuilder<'_>,
    ) -> Fallible<()> {
        let mut keys: hashbrown::HashMap<u32, usize> =
            nodes.into_iter().map(|node| (node, self.fill(node))).collect();
        let mut queue: BinaryHeap<_> =
            keys.iter().map(|(&node, &key)| (Reverse(key), node)).collect();
        let mut work = 0;
        while let Some((Reverse(key), node)) = queue.pop() {
            if keys.get(&node) != Some(&key) {
                continue;
            }
            keys.remove(&node);
            work += key;
            if key > 100 || keys.len() % 64 == 63 {
                builder.check(work)?;
            }
            let mut neighbours: Vec<u32> = self.predecessors(node).iter().copied().collect();
            self.bypass(node, &neighbours, &mut builder.circuit);
            for (sink, _) in std::mem::take(&mut self.rows[node as usize]) {
                if let Sink::Node(target) = sink {
                    self.predecessors[target as usize].remove(&node);
                    neighbours.push(target);
                }
            }
            for neighbour in neighbours {
                if let Some(key) =
                    keys.get_mut(&neighbour).filter(|key| **key != self.fill(neighbour))
                {
                    *key = self.fill(neighbour);
                    queue.push((Reverse(*key), neighbour));
                }
            }
        }
        builder.check(work)
    }
}
