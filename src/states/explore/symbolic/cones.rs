//! Pieces of a model that each run on their own: a module with all that it depends on.
//!
//! Every reachable state is reachable in each piece. So the states that all pieces allow hold the
//! reachable ones. That set is far simpler where many trains read one bus, since it forgets that
//! they all saw it fail at the same time.

use crate::ir::Instance;
use petgraph::algo::tarjan_scc;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::{Dfs, Walker};

/// Together, the pieces may have so many times the modules of the whole.
const MOST_OVERLAP: usize = 8;

/// The modules of each greatest piece, sorted. `None` unless there are several, and some overlap.
/// A monitor that depends on everything is in no piece, so its variables may have any values.
pub(super) fn overlapping_cones(instance: &Instance) -> Option<Vec<Vec<usize>>> {
    let modules = instance.modules.len();
    let mut writers = vec![Vec::new(); instance.slots.len()];
    let mut reads: DiGraph<(), ()> = DiGraph::new();
    for module in &instance.modules {
        let node = reads.add_node(());
        module.written().iter().for_each(|variable| writers[variable.0].push(node));
    }
    for (node, module) in reads.node_indices().zip(&instance.modules) {
        let mut variables = module.written();
        module
            .expressions()
            .for_each(|expr| expr.for_each_variable(|variable, _| variables.push(variable)));
        variables.sort_unstable();
        variables.dedup();
        let targets = variables.iter().flat_map(|variable| &writers[variable.0]);
        targets.for_each(|&writer| _ = reads.add_edge(node, writer, ()));
    }
    let mut is_covered = vec![false; modules];
    let mut cones = Vec::new();
    let mut total = 0;
    // Readers come before what they read.
    for (position, component) in tarjan_scc(&reads).iter().rev().enumerate() {
        if !is_covered[component[0].index()] {
            let mut cone: Vec<usize> =
                Dfs::new(&reads, component[0]).iter(&reads).map(NodeIndex::index).collect();
            if position == 0 && cone.len() == modules {
                continue;
            }
            cone.sort_unstable();
            cone.iter().for_each(|&module| is_covered[module] = true);
            total += cone.len();
            cones.push(cone);
        }
        if total > MOST_OVERLAP * modules {
            return None;
        }
    }
    (total > is_covered.iter().filter(|&&is_in| is_in).count()).then_some(cones)
}
