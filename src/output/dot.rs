//! Graphviz drawings.

use super::equations::{Writer, place_name};
use super::formula::Plain;
use crate::analysis::param::Derivation;
use crate::solve::parametric::{Place, Sink};
use indexmap::IndexSet;
use std::fmt::Write;

pub(super) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n"))
}

/// The chain that a closed form was derived from, with a box around each fragment.
pub fn fragments(derivation: &Derivation) -> String {
    let form = &derivation.form;

    let pieces = &form.decomposition.fragments;
    let transitions = || {
        let all = form.decomposition.transitions.iter();
        all.filter(|(_, to, _)| !matches!(to, Place::End(Sink::Earned | Sink::Elapsed)))
    };
    let mut dot = String::from("digraph fragments {\n  node [shape=box, style=rounded];\n");
    for place in transitions().flat_map(|&(from, to, _)| [from, to]).collect::<IndexSet<_>>() {
        let look = match place {
            Place::Model(node) => {
                derivation.state(node).map_or("shape=point".to_owned(), |state| {
                    format!("label={}", quoted(&format!("s{node}\n{}", state.describe(None))))
                })
            }
            _ => "shape=oval, peripheries=2".to_owned(),
        };
        let _ = writeln!(dot, "  {} [{look}];", place_name(place));
    }
    let nested: IndexSet<Place> =
        pieces.iter().flat_map(|piece| piece.members.iter().copied()).collect();
    // `None` closes a box.
    let fragments = (0..pieces.len()).rev().map(Place::Fragment);
    let mut pending: Vec<Option<Place>> =
        fragments.filter(|place| !nested.contains(place)).map(Some).collect();
    while let Some(place) = pending.pop() {
        let _ = match place {
            Some(Place::Fragment(index)) => {
                pending.push(None);
                pending.extend(pieces[index].members.iter().rev().copied().map(Some));
                writeln!(dot, "  subgraph cluster_f{0} {{ label=\"f{0}\";", index + 1)
            }
            Some(member) => writeln!(dot, "    {};", place_name(member)),
            None => writeln!(dot, "  }}"),
        };
    }
    let notation = Plain(&derivation.names);
    let writer = Writer::new(&form.circuit, &notation);
    for &(from, to, weight) in transitions() {
        // What a bounded prefix leaves at the start can be a formula of any size.
        let label = if from == Place::Start { String::new() } else { writer.write(weight, 0) };
        let [from, to] = [place_name(from), place_name(to)];
        let _ = writeln!(dot, "  {from} -> {to} [label={}];", quoted(&label));
    }
    dot + "}\n"
}
