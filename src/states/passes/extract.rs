//! Makes a small instance of some modules of a large one, at a cost that follows only those.

use crate::ir::{Expr, Instance, Kind, Memo, ModelType, Module, Names, Part, Sync, VarId};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Some modules on their own. It has no rewards.
pub struct Extract {
    pub instance: Instance,
    pub observed: Vec<Expr>,
    /// By variable, the one that it was. They keep their order.
    pub origins: Vec<VarId>,
}

pub struct Extractor<'a> {
    whole: &'a Instance,
    /// By module, the moves that it has a part in.
    parts: Vec<Vec<(usize, Part)>>,
}

impl<'a> Extractor<'a> {
    pub fn new(whole: &'a Instance) -> Self {
        let mut parts = vec![Vec::new(); whole.modules.len()];
        for (index, sync) in whole.syncs.iter().enumerate() {
            sync.parts.iter().for_each(|part| parts[part.module].push((index, *part)));
        }
        Extractor { whole, parts }
    }

    /// The `observed` expressions hold no query.
    pub fn extract(&self, modules: &[usize], observed: &[Expr]) -> Extract {
        let whole = self.whole;
        let mut bodies: Vec<Module> =
            modules.iter().map(|&module| whole.modules[module].clone()).collect();
        let mut origins: Vec<VarId> = bodies.iter().flat_map(Module::written).collect();
        for expr in bodies.iter().flat_map(Module::expressions).chain(observed) {
            expr.for_each_variable(|variable, _| origins.push(variable));
        }
        origins.sort_unstable();
        origins.dedup();

        let local = |variable: VarId| VarId(origins.partition_point(|&other| other < variable));
        let memo = &mut Memo::default();
        let mut renamed = |expr: &Expr| {
            let rename = &mut |part: &Expr| match part.kind {
                Kind::Variable(variable) => {
                    Some(Expr::variable(local(variable), part.ty, part.span))
                }
                _ => None,
            };
            expr.replaced(rename, memo)
        };
        for module in &mut bodies {
            // A slice may keep a mode's module without its variable, to validate its rate.
            module.failure_mode =
                module.failure_mode.filter(|mode| origins.binary_search(mode).is_ok()).map(local);
            module.expressions_mut().for_each(|expr| *expr = renamed(expr));
            for assignment in module.branches_mut().flat_map(|branch| &mut branch.assignments) {
                assignment.variable = local(assignment.variable);
            }
        }

        let mut syncs: BTreeMap<usize, Sync> = BTreeMap::new();
        // In discrete time a step is taken even if no module has a part in it.
        if let ([only], false) = (&whole.syncs[..], whole.model_type == ModelType::Ctmc) {
            syncs.insert(0, Sync { action: only.action, parts: Vec::new() });
        }
        for (position, &module) in modules.iter().enumerate() {
            for &(index, part) in &self.parts[module] {
                let empty = || Sync { action: whole.syncs[index].action, parts: Vec::new() };
                let part = Part { module: position, ..part };
                syncs.entry(index).or_insert_with(empty).parts.push(part);
            }
        }
        let is_open = bodies.iter().flat_map(Module::expressions).any(|expr| expr.has_constants);
        let names = Names {
            variables: origins
                .iter()
                .map(|origin| whole.names.variables[origin.0].clone())
                .collect(),
            constants: if is_open { whole.names.constants.clone() } else { Vec::new() },
            symbols: whole.names.symbols.clone(),
            actions: whole.names.actions.clone(),
            faults: Vec::new(),
        };
        let instance = Instance {
            names: Arc::new(names),
            model_type: whole.model_type,
            settles: whole.settles,
            slots: origins.iter().map(|origin| whole.slots[origin.0]).collect(),
            modules: bodies,
            syncs: syncs.into_values().collect(),
            init: None,
            divisions: Vec::new(),
            rewards: Vec::new(),
        };
        Extract { instance, observed: observed.iter().map(renamed).collect(), origins }
    }
}
