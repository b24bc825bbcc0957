//! Live-variable analysis, for resetting what can no longer matter (Bozga, Fernandez and Ghirvu,
//! "State Space Reduction Based on Live Variables Analysis", 1999).
//!
//! A model has no program counter, so any small variable of a guard may stand for one. Once a train
//! has `mode = spare`, say, no value that `mode` can still take lets anything read its main pump.
//! The pump is then dead, and states that differ only in it are bisimilar.

use super::slice::Slicer;
use crate::ir::{Expr, Instance, Kind, Module, Op, Range, Type, VarId, estimate};
use hashbrown::{HashMap, HashSet};

/// Values of a control variable, as one bit for each from the least.
type Values = u64;

/// Roughly the nodes of expressions that the analysis may look at.
pub(super) const EFFORT: u64 = 2_000_000;

/// Where the `control` has one of some values, the `variable` gets a fixed one.
#[derive(Clone, Debug)]
pub struct Reset {
    pub control: VarId,
    pub dead_at: Values,
    pub variable: VarId,
    pub value: i64,
}

/// A way for a control variable to change.
struct Jump {
    from: Values,
    to: Values,
    /// The variables that get a new value with it.
    overwrites: Vec<VarId>,
}

struct Analysis<'a> {
    modules: &'a [Module],
    ranges: Vec<Range>,
    /// By variable.
    writers: Vec<Vec<usize>>,
    /// By module and control, the values at which the module may read each variable.
    reads: HashMap<(usize, VarId), HashMap<VarId, Values>>,
    jumps: HashMap<VarId, Vec<Jump>>,
    effort_left: u64,
}

/// None, if finding them would take long.
pub(super) fn resets(instance: &Instance, observed: &[Expr]) -> Vec<Reset> {
    let mut analysis = Analysis {
        modules: &instance.modules,
        ranges: instance.ranges(),
        writers: vec![Vec::new(); instance.slots.len()],
        reads: HashMap::new(),
        jumps: HashMap::new(),
        effort_left: EFFORT,
    };
    let mut resets = analysis.run(instance, observed).unwrap_or_default();
    // A control that is reset itself would make the result depend on the order of the resets.
    let reset: HashSet<VarId> = resets.iter().map(|reset| reset.variable).collect();
    resets.retain(|other| !reset.contains(&other.control));
    resets
}

fn variables_of<'a>(exprs: impl Iterator<Item = &'a Expr>) -> Vec<VarId> {
    let mut variables = Vec::new();
    exprs.for_each(|expr| expr.for_each_variable(|variable, _| variables.push(variable)));
    variables.sort_unstable();
    variables.dedup();
    variables
}

impl Analysis<'_> {
    fn run(&mut self, instance: &Instance, observed: &[Expr]) -> Option<Vec<Reset>> {
        let mut readers: Vec<Vec<usize>> = vec![Vec::new(); instance.slots.len()];
        let mut controls = Vec::new();
        for (index, module) in self.modules.iter().enumerate() {
            module.written().iter().for_each(|variable| self.writers[variable.0].push(index));
            variables_of(module.expressions())
                .iter()
                .for_each(|variable| readers[variable.0].push(index));
            let mut read = variables_of(module.commands.iter().map(|command| &command.guard));
            read.retain(|control| self.ranges[control.0].span() < Values::BITS.into());
            controls.push(read);
        }
        let observed = variables_of(observed.iter());
        let slicer = Slicer::new(instance);
        let mut resets = Vec::new();
        for (variable, mut readers) in (0..).map(VarId).zip(readers) {
            let Some(slot) = instance.slots[variable.0] else { continue };
            if observed.binary_search(&variable).is_ok() || self.writers[variable.0].is_empty() {
                continue;
            }
            // A module that only keeps the variable going does not keep it alive.
            let keeper = Some(self.writers[variable.0][0])
                .filter(|&module| self.is_keeper(&self.modules[module], variable, &slicer));
            readers.retain(|&reader| Some(reader) != keeper);
            // A mode that has failed for good tosses no more coins.
            let stays_failed = keeper.is_some_and(|module| self.modules[module].stays_failed());
            let value = if stays_failed { 1 } else { slot.init };
            let Some(&first) = readers.first() else { continue };
            for &control in controls[first].iter().filter(|&&control| control != variable) {
                let dead_at = self.dead_values(variable, control, &readers)?;
                let reset = Reset { control, dead_at, variable, value };
                resets.extend((dead_at != 0).then_some(reset));
            }
        }
        Some(resets)
    }

    fn is_keeper(&self, module: &Module, variable: VarId, slicer: &Slicer<'_>) -> bool {
        match module.failure_mode {
            Some(_) => {
                let mut branches = module.commands.iter().flat_map(|command| command.branches());
                branches.all(|branch| branch.weight.is_static())
                    && module.trials().all(|trial| estimate(trial.guard, &self.ranges).is_some())
            }
            None => module.written() == [variable] && slicer.is_harmless(module, variable),
        }
    }

    fn dead_values(
        &mut self,
        variable: VarId,
        control: VarId,
        readers: &[usize],
    ) -> Option<Values> {
        let all = self.within(self.ranges[control.0], control);
        let mut live = 0;
        for &reader in readers {
            self.effort_left = self.effort_left.checked_sub(1)?;
            if !self.reads.contains_key(&(reader, control)) {
                let reads = self.find_reads(reader, control)?;
                self.reads.insert((reader, control), reads);
            }
            live |= self.reads[&(reader, control)].get(&variable).unwrap_or(&0);
            if live == all {
                return Some(0);
            }
        }
        if !self.jumps.contains_key(&control) {
            let jumps = self.find_jumps(control)?;
            self.jumps.insert(control, jumps);
        }
        loop {
            let jumps = &self.jumps[&control];
            self.effort_left = self.effort_left.checked_sub(jumps.len() as u64)?;
            let keeps_alive =
                |jump: &&Jump| jump.to & live != 0 && !jump.overwrites.contains(&variable);
            let earlier = jumps.iter().filter(keeps_alive).fold(live, |all, jump| all | jump.from);
            if earlier == live {
                return Some(all & !live);
            }
            live = earlier;
        }
    }

    fn within(&self, range: Range, control: VarId) -> Values {
        let values_of = self.ranges[control.0];
        let values = range.low.max(values_of.low)..=range.high.min(values_of.high);
        values.fold(0, |all, value| all | 1 << (value - values_of.low))
    }

    /// Calls `visit` with each value of the control, and ranges in which it has that value.
    fn for_each_value(
        &mut self,
        module: usize,
        control: VarId,
        mut visit: impl FnMut(Values, &[Range]),
    ) -> Option<()> {
        let range = self.ranges[control.0];
        let cost = |expr: &Expr| u64::from(expr.graph_size()) * u64::from(1 + expr.depth / 4);
        let cost: u64 = self.modules[module].expressions().map(cost).sum();
        self.effort_left = self.effort_left.checked_sub(cost * (range.span() + 1))?;
        for value in range.low..=range.high {
            self.ranges[control.0] = Range::point(value);
            visit(1 << (value - range.low), &self.ranges);
        }
        self.ranges[control.0] = range;
        Some(())
    }

    fn find_reads(&mut self, module: usize, control: VarId) -> Option<HashMap<VarId, Values>> {
        let commands = &self.modules[module].commands;
        let mut reads: HashMap<VarId, Values> = HashMap::new();
        self.for_each_value(module, control, |value, ranges| {
            let enabled = commands.iter().filter(|command| may_hold(&command.guard, ranges));
            for expr in enabled.flat_map(|command| command.expressions()) {
                for_each_read(expr, ranges, |variable| {
                    *reads.entry(variable).or_default() |= value
                });
            }
        })?;
        Some(reads)
    }

    fn find_jumps(&mut self, control: VarId) -> Option<Vec<Jump>> {
        let mut found = Vec::new();
        for module in self.writers[control.0].clone() {
            let commands = &self.modules[module].commands;
            self.for_each_value(module, control, |from, ranges| {
                let enabled = commands.iter().filter(|command| may_hold(&command.guard, ranges));
                for branch in enabled.flat_map(|command| command.branches()) {
                    let filter = branch.assignments.iter().filter(|step| step.variable == control);
                    found.extend(filter.map(|step| (from, estimate(&step.value, ranges), branch)));
                }
            })?;
        }
        let jumps = found.into_iter().map(|(from, to, branch)| Jump {
            from,
            to: self.within(to.unwrap_or(self.ranges[control.0]), control),
            overwrites: branch.assignments.iter().map(|step| step.variable).collect(),
        });
        Some(jumps.collect())
    }
}

pub(super) fn may_hold(guard: &Expr, ranges: &[Range]) -> bool {
    estimate(guard, ranges) != Some(Range::point(0))
}

/// The variables that can change the value, or make the evaluation fail, within the ranges.
pub(super) fn for_each_read(expr: &Expr, ranges: &[Range], mut visit: impl FnMut(VarId)) {
    let fixed = |part: &Expr| {
        let range = (part.ty != Type::Double).then(|| estimate(part, ranges))??;
        (range.span() == 0).then_some(range.low)
    };
    let mut seen = HashSet::new();
    let mut pending = vec![expr];
    while let Some(part) = pending.pop() {
        if !part.has_variables || !seen.insert(part.address()) || fixed(part).is_some() {
            continue;
        }
        match &part.kind {
            Kind::Variable(variable) => visit(*variable),
            Kind::Apply(Op::Conditional, operands) => match fixed(&operands[0]) {
                Some(condition) => pending.push(&operands[if condition != 0 { 1 } else { 2 }]),
                None => pending.extend(operands),
            },
            Kind::Apply(_, operands) => pending.extend(operands),
            _ => {}
        }
    }
}
