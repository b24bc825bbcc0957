//! The equations of one component, cut out of the model and numbered on their own.

use super::class::{Class, Known};
use crate::model::{Edge, Graph};
use crate::number::{Bounds, Scalar};

/// A choice's value is its gain plus the weighted values of its targets, divided by its total weight: that of its
/// edges and that which leaves. Self-loops are left out, which is why the total need not be 1.
#[derive(Clone)]
pub(super) struct System<F> {
    pub graph: Graph<F>,
    /// By choice.
    pub leaving: Vec<F>,
    /// How many roundings any weight may be off by.
    pub roundings: f64,
}

impl<F: Scalar> System<F> {
    pub fn total(&self, choice: usize) -> F {
        self.graph.row(choice).iter().fold(self.leaving[choice].clone(), |total, edge| total.plus(&edge.weight))
    }

    /// `gain` plus the weighted values of the choice's targets.
    pub fn weigh(&self, choice: usize, gain: &F, values: &[F]) -> F {
        self.graph
            .row(choice)
            .iter()
            .fold(gain.clone(), |sum, edge| sum.plus(&edge.weight.times(&values[edge.target as usize])))
    }

    pub fn longest_row(&self) -> f64 {
        (0..self.graph.choice_count()).map(|choice| self.graph.row(choice).len()).max().unwrap_or(0) as f64
    }

    /// The work of one pass.
    pub fn size(&self) -> u64 {
        (self.graph.edges.len() + self.graph.choice_count()) as u64
    }

    /// How many roundings the errors in the weights can move the solution by. Each value is a ratio of sums of
    /// products with one weight from each node, by the Markov chain tree theorem.
    pub fn sensitivity(&self) -> f64 {
        2.0 * self.graph.nodes() as f64 * self.roundings
    }

    /// The conversion must be exact.
    pub fn converted<T>(&self, convert: impl Fn(&F) -> T) -> System<T> {
        System {
            graph: self.graph.map(&convert),
            leaving: self.leaving.iter().map(&convert).collect(),
            roundings: self.roundings,
        }
    }
}

/// A system together with what its choices get from outside.
pub(super) struct Equations<F> {
    pub system: System<F>,
    /// By choice: its reward, plus the weighted values of the nodes outside.
    pub gains: Vec<Bounds<F>>,
    /// By choice: the class of those terms.
    pub classes: Vec<Class>,
}

/// A choice without its edges.
pub(super) struct Outside<F> {
    pub class: Class,
    pub leaving: F,
    pub gain: Bounds<F>,
}

impl<F: Scalar> Outside<F> {
    pub fn nothing() -> Self {
        Outside { class: Class::OPEN, leaving: F::zero(), gain: Bounds::zero() }
    }

    /// A choice that ends in a known value at once.
    pub fn ending(value: Known<F>) -> Self {
        Outside { class: value.class, leaving: F::one(), gain: value.bounds }
    }
}

pub(super) enum Target<F> {
    Node(u32),
    Known(Known<F>),
}

impl<F: Scalar> Equations<F> {
    pub fn new() -> Self {
        Equations {
            system: System { graph: Graph::new(), leaving: Vec::new(), roundings: 0.0 },
            gains: Vec::new(),
            classes: Vec::new(),
        }
    }

    pub fn outside(&self, choice: usize) -> Outside<F> {
        Outside {
            class: self.classes[choice],
            leaving: self.system.leaving[choice].clone(),
            gain: self.gains[choice].clone(),
        }
    }

    pub fn leaves(&self, choice: usize) -> bool {
        !self.system.leaving[choice].is_zero()
    }

    /// Adds a choice to the node being built. Its weights may be off by `roundings`.
    #[inline]
    pub fn push<'a>(
        &mut self,
        mut outside: Outside<F>,
        edges: impl Iterator<Item = (&'a F, Target<F>)>,
        roundings: f64,
    ) {
        let graph = &mut self.system.graph;
        let (node, mut exits) = (graph.nodes() as u32, 0.0);
        for (weight, target) in edges {
            match target {
                Target::Node(target) if target == node => {}
                Target::Node(target) => graph.edges.push(Edge { target, weight: weight.clone() }),
                Target::Known(value) => {
                    outside.class |= value.class;
                    outside.leaving = outside.leaving.plus(weight);
                    outside.gain.add_scaled(weight, &value.bounds);
                    exits += 1.0;
                }
            }
        }
        graph.end_choice();
        let inexact = exits > 0.0 && outside.class.is_positive();
        self.gains.push(if inexact { outside.gain.widened(roundings + exits + 1.0) } else { outside.gain });
        self.classes.push(outside.class);
        self.system.leaving.push(outside.leaving);
        self.system.roundings = self.system.roundings.max(roundings + exits);
    }

    /// Adds a choice of other equations, with its targets translated.
    pub fn copy(&mut self, from: &Equations<F>, choice: usize, translate: impl Fn(usize) -> Target<F>) {
        let edges = from.system.graph.row(choice).iter().map(|edge| (&edge.weight, translate(edge.target as usize)));
        self.push(from.outside(choice), edges, from.system.roundings);
    }

    pub fn end_node(&mut self) {
        self.system.graph.end_node();
    }
}
