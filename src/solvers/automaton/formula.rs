//! LTL in negation normal form. Equal formulas are one node.

use hashbrown::HashSet;
use indexmap::IndexSet;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Formula(u32);

impl Formula {
    pub const FALSE: Formula = Formula(0);
    pub const TRUE: Formula = Formula(1);

    pub fn constant(holds: bool) -> Formula {
        Formula(holds.into())
    }
}

/// What a bound counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Clock {
    Steps,
    /// The moments of continuous time at which some bound begins or ends.
    Ticks,
    /// An index into [`Elapsed::costs`].
    Cost(usize),
}

/// The readings of a clock at which a goal counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Range {
    pub clock: Clock,
    pub from: u64,
    pub to: Option<u64>,
}

/// What a move uses up, besides one step.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Elapsed {
    pub ticks: u64,
    pub costs: Vec<u64>,
}

/// `left U right`, or its dual `left R right`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Temporal {
    pub is_until: bool,
    pub left: Formula,
    pub right: Formula,
    pub ranges: Vec<Range>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Node {
    Constant(bool),
    Atom { atom: usize, holds: bool },
    And([Formula; 2]),
    Or([Formula; 2]),
    Next(Formula),
    Temporal(Temporal),
}

/// The operators within a formula that no bound is sure to end.
#[derive(Clone, Copy, Default)]
struct Endless {
    until: bool,
    release: bool,
}

pub struct Formulas {
    nodes: IndexSet<Node>,
    /// By node.
    endless: Vec<Endless>,
}

impl Temporal {
    /// A cost may never be run up, but steps and time always pass.
    pub fn is_endless(&self) -> bool {
        self.ranges.iter().all(|range| range.to.is_none() || matches!(range.clock, Clock::Cost(_)))
    }

    pub fn has_begun(&self) -> bool {
        self.ranges.iter().all(|range| range.from == 0)
    }

    pub fn ends_with_this_step(&self) -> bool {
        self.ranges.iter().any(|range| range.clock == Clock::Steps && range.to == Some(0))
    }

    /// Whether its ranges are bounded, and lie within those of the other.
    fn is_within(&self, other: &Temporal) -> bool {
        let fits = |(own, theirs): (&Range, &Range)| {
            let ends_first = own.to.zip(theirs.to).is_some_and(|(own, theirs)| own <= theirs);
            own.clock == theirs.clock && own.from >= theirs.from && ends_first
        };
        self.ranges.len() == other.ranges.len() && self.ranges.iter().zip(&other.ranges).all(fits)
    }
}

impl Node {
    fn operands(&self) -> Vec<Formula> {
        match self {
            Node::Constant(_) | Node::Atom { .. } => Vec::new(),
            Node::And(operands) | Node::Or(operands) => operands.to_vec(),
            Node::Next(operand) => vec![*operand],
            Node::Temporal(temporal) => vec![temporal.left, temporal.right],
        }
    }
}

impl Default for Formulas {
    fn default() -> Self {
        Formulas {
            nodes: [false, true].map(Node::Constant).into(),
            endless: vec![Endless::default(); 2],
        }
    }
}

impl Formulas {
    fn intern(&mut self, node: Node) -> Formula {
        if let Some(known) = self.nodes.get_index_of(&node) {
            return Formula(known as u32);
        }
        let mut endless = match &node {
            Node::Temporal(temporal) if temporal.is_endless() => {
                Endless { until: temporal.is_until, release: !temporal.is_until }
            }
            _ => Endless::default(),
        };
        for operand in node.operands() {
            endless.until |= !self.is_safe(operand);
            endless.release |= !self.is_cosafe(operand);
        }
        self.endless.push(endless);
        Formula(self.nodes.insert_full(node).0 as u32)
    }

    pub(super) fn node(&self, formula: Formula) -> &Node {
        &self.nodes[formula.0 as usize]
    }

    pub fn atom(&mut self, atom: usize, holds: bool) -> Formula {
        self.intern(Node::Atom { atom, holds })
    }

    pub fn and(&mut self, a: Formula, b: Formula) -> Formula {
        match [a.min(b), a.max(b)] {
            [Formula::FALSE, _] => Formula::FALSE,
            [first, second] if first == Formula::TRUE || first == second => second,
            operands => self.intern(Node::And(operands)),
        }
    }

    pub fn or(&mut self, a: Formula, b: Formula) -> Formula {
        match [a.min(b), a.max(b)] {
            [first, second] if first == Formula::FALSE || first == second => second,
            [Formula::TRUE, _] => Formula::TRUE,
            operands => self.intern(Node::Or(operands)),
        }
    }

    pub fn next(&mut self, operand: Formula) -> Formula {
        if operand <= Formula::TRUE { operand } else { self.intern(Node::Next(operand)) }
    }

    pub fn until(&mut self, left: Formula, right: Formula, ranges: Vec<Range>) -> Formula {
        self.temporal(Temporal { is_until: true, left, right, ranges })
    }

    pub fn release(&mut self, left: Formula, right: Formula, ranges: Vec<Range>) -> Formula {
        self.temporal(Temporal { is_until: false, left, right, ranges })
    }

    fn temporal(&mut self, mut temporal: Temporal) -> Formula {
        temporal.ranges.retain(|range| range.from > 0 || range.to.is_some());
        let is_futile = temporal.right == Formula::constant(!temporal.is_until);
        match is_futile || (temporal.right <= Formula::TRUE && temporal.has_begun()) {
            true => temporal.right,
            false => self.intern(Node::Temporal(temporal)),
        }
    }

    /// Whether every path that violates it has a prefix that shows so.
    pub(super) fn is_safe(&self, formula: Formula) -> bool {
        !self.endless[formula.0 as usize].until
    }

    /// Whether every path that satisfies it has a prefix that shows so.
    pub(super) fn is_cosafe(&self, formula: Formula) -> bool {
        !self.endless[formula.0 as usize].release
    }

    /// The obligation that makes a formula hold from the next state on.
    pub(super) fn owed(&mut self, formula: Formula) -> Formula {
        match self.node(formula) {
            Node::Temporal(temporal) if temporal.ranges.is_empty() => formula,
            _ => self.next(formula),
        }
    }

    /// What an obligation demands after a move.
    pub(super) fn after(&mut self, obligation: Formula, elapsed: &Elapsed) -> Formula {
        let mut temporal = match self.node(obligation) {
            Node::Next(operand) => return *operand,
            Node::Temporal(temporal) if !temporal.ranges.is_empty() => temporal.clone(),
            _ => return obligation,
        };
        for range in &mut temporal.ranges {
            let amount = match range.clock {
                Clock::Steps => 1,
                Clock::Ticks => elapsed.ticks,
                Clock::Cost(index) => elapsed.costs[index],
            };
            if range.to.is_some_and(|to| to < amount) {
                return Formula::constant(!temporal.is_until);
            }
            range.from = range.from.saturating_sub(amount);
            range.to = range.to.map(|to| to - amount);
        }
        self.temporal(temporal)
    }

    /// Whether one obligation implies another by its bounds alone, as `F<=2 a` does `F<=5 a`.
    pub(super) fn implies(&self, strong: Formula, weak: Formula) -> bool {
        match (self.node(strong), self.node(weak)) {
            _ if strong == weak => true,
            (Node::Temporal(a), Node::Temporal(b))
                if (a.is_until, a.left, a.right) == (b.is_until, b.left, b.right) =>
            {
                if a.is_until {
                    a.is_within(b)
                } else {
                    b.is_within(a)
                }
            }
            _ => false,
        }
    }

    /// The untils and releases within a formula, each once.
    pub(super) fn operators(&self, formula: Formula) -> Vec<Temporal> {
        let mut seen = HashSet::new();
        let mut pending = vec![formula];
        let mut operators = Vec::new();
        while let Some(formula) = pending.pop() {
            if let Node::Temporal(temporal) = self.node(formula) {
                operators.push(temporal.clone());
            }
            pending.extend(
                self.node(formula).operands().into_iter().filter(|&formula| seen.insert(formula)),
            );
        }
        operators
    }
}
