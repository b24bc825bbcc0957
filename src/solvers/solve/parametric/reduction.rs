//! Reduces a chain to the row of its first node, fragment by fragment, and records what each
//! fragment came to.

use super::chain::{Chain, CircuitBuilder, Sink};
use super::fragments::fragment;
use crate::number::circuit::Wire;
use crate::source::Fallible;
use hashbrown::HashMap;

/// What a node of a chain stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Place {
    /// A node of the model's graph.
    Model(usize),
    /// The start of a chain that is no node of the model.
    Start,
    /// An index into [`Decomposition::fragments`].
    Fragment(usize),
    End(Sink),
}

/// A fragment after its elimination.
#[derive(Clone, Debug)]
pub struct Piece {
    /// The input first. Auxiliary nodes are left out.
    pub members: Vec<Place>,
    /// The probability of each way out, and what is earned before.
    pub exits: Vec<(Place, Wire)>,
    /// The gates that were made for it.
    pub gates: std::ops::Range<usize>,
}

#[derive(Clone, Debug, Default)]
pub struct Decomposition {
    /// Each after those within it.
    pub fragments: Vec<Piece>,
    /// The transitions of the chains before any elimination.
    pub transitions: Vec<(Place, Place, Wire)>,
    /// The nodes of products are numbered on from the model's. For each, the state that it copies.
    pub copies: Vec<Option<u32>>,
}

impl Decomposition {
    /// Adds the record of a product with so many `nodes`, whose states copy the `origins`.
    pub fn append(
        &mut self,
        other: Decomposition,
        model_nodes: usize,
        origins: &[u32],
        nodes: usize,
    ) {
        let [first_node, first_fragment] = [model_nodes + self.copies.len(), self.fragments.len()];
        let moved = |place: Place| match place {
            Place::Model(node) => Place::Model(first_node + node),
            Place::Fragment(index) => Place::Fragment(first_fragment + index),
            _ => place,
        };
        self.copies.extend((0..nodes).map(|node| origins.get(node).copied()));
        self.transitions.extend(
            other.transitions.into_iter().map(|(from, to, wire)| (moved(from), moved(to), wire)),
        );
        self.fragments.extend(other.fragments.into_iter().map(|piece| Piece {
            members: piece.members.into_iter().map(moved).collect(),
            exits: piece.exits.into_iter().map(|(place, wire)| (moved(place), wire)).collect(),
            gates: piece.gates,
        }));
    }
}

/// A level that removes less than this share of the nodes is the last.
const LEAST_PROGRESS: f64 = 0.05;

/// Eliminates every node but node 0 and the ends. `places` is by node. Without `alpha` no fragments
/// are formed.
pub fn reduce(
    chain: &mut Chain,
    places: &[Place],
    alpha: Option<usize>,
    builder: &mut CircuitBuilder<'_>,
    record: &mut Decomposition,
) -> Fallible<()> {
    let mut places: HashMap<u32, Place> = (0..).zip(places.iter().copied()).collect();
    let place_of = |places: &HashMap<u32, Place>, sink: Sink| {
        let Sink::Node(node) = sink else { return Some(Place::End(sink)) };
        places.get(&node).copied()
    };
    for node in 0..chain.nodes() {
        let transitions = chain
            .row(node)
            .iter()
            .filter_map(|&(sink, weight)| Some((places[&node], place_of(&places, sink)?, weight)));
        record.transitions.extend(transitions);
    }
    let remaining = |chain: &Chain| {
        (1..chain.nodes()).filter(|&node| !chain.row(node).is_empty()).collect::<Vec<_>>()
    };
    while let (Some(alpha), before @ 1..) = (alpha, remaining(chain).len()) {
        let fragments = fragment(chain, alpha, &mut builder.circuit);
        let first = record.fragments.len();
        for (index, fragment) in (first..).zip(&fragments) {
            let nodes = std::iter::once(&fragment.input).chain(&fragment.members);
            let members = nodes.filter_map(|node| places.get(node).copied()).collect();
            record.fragments.push(Piece { members, exits: Vec::new(), gates: 0..0 });
            places.insert(fragment.input, Place::Fragment(index));
        }
        for (piece, fragment) in record.fragments[first..].iter_mut().zip(&fragments) {
            let first_gate = builder.circuit.size();
            chain.eliminate(fragment.members.iter().copied(), builder)?;
            chain.skip_loop(fragment.input, &mut builder.circuit);
            let row = chain.row(fragment.input).iter();
            piece.exits = row
                .filter_map(|&(sink, weight)| Some((place_of(&places, sink)?, weight)))
                .collect();
            piece.gates = first_gate..builder.circuit.size();
        }
        if remaining(chain).len() as f64 >= before as f64 * (1.0 - LEAST_PROGRESS) {
            break;
        }
    }
    chain.eliminate(remaining(chain), builder)?;
    chain.skip_loop(0, &mut builder.circuit);
    Ok(())
}
