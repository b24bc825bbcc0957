//! The equations of one component, cut out of the model and numbered on their own.

use crate::model::{Edge, Graph, Table, WeightId};
use crate::number::{Bounds, Scalar};
use crate::solve::{Class, Known};

/// A choice's value is its gain plus the weighted values of its targets, divided by its total
/// weight: that of its edges and that which leaves. Self-loops are left out, which is why the total
/// need not be 1.
///
/// Most choices have nothing but edges, or the same reward. So what a choice has besides edges is
/// an entry in a table, its exit, and gains are given by exit.
#[derive(Clone)]
pub struct System<F> {
    pub graph: Graph,
    /// Its count of roundings also covers `leaving`.
    pub weights: Table<F>,
    /// By choice.
    pub exits: Vec<u32>,
    /// By exit.
    pub leaving: Vec<F>,
}

impl<F: Scalar> System<F> {
    #[inline]
    pub fn exit(&self, choice: usize) -> usize {
        self.exits[choice] as usize
    }

    #[inline]
    pub fn leaves(&self, choice: usize) -> bool {
        !self.leaving[self.exit(choice)].is_zero()
    }

    /// Targets and weights.
    #[inline]
    pub fn row(&self, choice: usize) -> impl ExactSizeIterator<Item = (usize, &F)> {
        self.graph.row(choice).iter().map(|edge| (edge.target as usize, &self.weights[edge.weight]))
    }

    pub fn total(&self, choice: usize) -> F {
        self.row(choice)
            .fold(self.leaving[self.exit(choice)].clone(), |total, (_, weight)| total.plus(weight))
    }

    /// `gain` plus the weighted values of the choice's targets.
    pub fn weigh(&self, choice: usize, gain: &F, values: &[F]) -> F {
        self.row(choice)
            .fold(gain.clone(), |sum, (target, weight)| sum.plus(&weight.times(&values[target])))
    }

    pub fn longest_row(&self) -> f64 {
        self.graph.first_edge.windows(2).map(|row| row[1] - row[0]).max().unwrap_or(0).into()
    }

    /// The work of one pass.
    pub fn size(&self) -> u64 {
        (self.graph.edges.len() + self.graph.choice_count()) as u64
    }

    /// Whether it is a chain whose edges join near nodes, so that elimination fills in little.
    pub fn is_banded(&self) -> bool {
        let fill = |node: usize| {
            let distances = self.graph.successors(node).map(|target| target.abs_diff(node));
            (distances.max().unwrap_or(0) as f64).powi(2)
        };
        self.graph.is_chain()
            && (0..self.graph.nodes()).map(fill).sum::<f64>() <= 100.0 * self.size() as f64
    }

    /// How many roundings the errors in the weights can move the solution by. Each value is a ratio
    /// of sums of products with one weight from each node, by the Markov chain tree theorem.
    pub fn sensitivity(&self) -> f64 {
        2.0 * self.graph.nodes() as f64 * self.weights.roundings
    }

    /// The conversion must be exact.
    pub fn converted<T>(&self, convert: impl Fn(&F) -> T) -> System<T> {
        // The model's table may be far larger than this system, so each edge gets its own entry.
        let mut graph = self.graph.clone();
        let values = graph.edges.iter().map(|edge| convert(&self.weights[edge.weight])).collect();
        (0..).zip(&mut graph.edges).for_each(|(index, edge)| edge.weight = WeightId(index));
        let weights = Table { values, roundings: self.weights.roundings };
        let leaving = self.leaving.iter().map(convert).collect();
        System { graph, weights, exits: self.exits.clone(), leaving }
    }
}

/// A system together with what its choices get from outside.
pub struct Equations<F> {
    pub system: System<F>,
    /// By exit: the reward, plus the weighted values of the nodes outside.
    pub gains: Vec<Bounds<F>>,
    /// By exit: the class of those terms.
    classes: Vec<Class>,
    /// How many roundings the weights were off by before any choice was added.
    inherited: f64,
}

pub enum Target<F> {
    Node(u32),
    Known(Known<F>),
}

/// The exit of a choice that has only edges.
pub const NO_EXIT: u32 = 0;

impl<F: Scalar> Equations<F> {
    /// With room for so many choices and edges.
    pub fn new(weights: &Table<F>, choices: usize, edges: usize) -> Self {
        let graph = Graph::with_capacity(choices, edges);
        let exits = Vec::with_capacity(choices);
        let system = System { graph, weights: weights.clone(), exits, leaving: vec![F::zero()] };
        let inherited = weights.roundings;
        Equations { system, gains: vec![Bounds::zero()], classes: vec![Class::OPEN], inherited }
    }

    /// Equations without nodes, into which choices of these can be copied.
    pub fn emptied(&self) -> Self {
        let mut empty = Equations::new(
            &self.system.weights,
            self.system.graph.choice_count(),
            self.system.graph.edges.len(),
        );
        empty.system.leaving = self.system.leaving.clone();
        empty.gains = self.gains.clone();
        empty.classes = self.classes.clone();
        empty
    }

    /// The class of what the choice gets from outside.
    #[inline]
    pub fn class(&self, choice: usize) -> Class {
        self.classes[self.system.exit(choice)]
    }

    pub fn add_exit(&mut self, leaving: F, gain: Known<F>) -> u32 {
        self.system.leaving.push(leaving);
        self.gains.push(gain.bounds);
        self.classes.push(gain.class);
        self.classes.len() as u32 - 1
    }

    /// Adds a choice to the node being built. Edges to known values are added to a copy of the
    /// exit.
    #[inline]
    pub fn push(&mut self, mut exit: u32, edges: &[Edge], translate: impl Fn(usize) -> Target<F>) {
        let node = self.system.graph.nodes() as u32;
        let mut merged = 0.0;
        for edge in edges {
            match translate(edge.target as usize) {
                Target::Node(target) if target == node => {}
                Target::Node(target) => {
                    self.system.graph.edges.push(Edge { target, weight: edge.weight })
                }
                Target::Known(value) => {
                    if merged == 0.0 {
                        let base = Known {
                            class: self.classes[exit as usize],
                            bounds: self.gains[exit as usize].clone(),
                        };
                        exit = self.add_exit(self.system.leaving[exit as usize].clone(), base);
                    }
                    let index = exit as usize;
                    let weight = &self.system.weights[edge.weight];
                    self.classes[index] |= value.class;
                    self.system.leaving[index] = self.system.leaving[index].plus(weight);
                    self.gains[index].add_scaled(weight, &value.bounds);
                    merged += 1.0;
                }
            }
        }
        if merged > 0.0 {
            let roundings = self.inherited + merged;
            self.system.weights.roundings = self.system.weights.roundings.max(roundings);
            if self.classes[exit as usize].is_positive() {
                self.gains[exit as usize] = self.gains[exit as usize].widened(roundings + 1.0);
            }
        }
        self.system.graph.end_choice();
        self.system.exits.push(exit);
    }

    /// Adds a choice of the equations that these were [`Equations::emptied`] from.
    #[inline]
    pub fn copy(
        &mut self,
        from: &Equations<F>,
        choice: usize,
        translate: impl Fn(usize) -> Target<F>,
    ) {
        self.push(from.system.exits[choice], from.system.graph.row(choice), translate);
    }

    pub fn end_node(&mut self) {
        self.system.graph.end_node();
    }
}
