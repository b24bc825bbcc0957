//! The bits of a state as variables of a diagram. Each has an even level, and its value in the next
//! state the odd level below that.

use crate::diagram::{Bdd, Cases, Level, Manager, Refusal};
use crate::explore::layout::Layout;
use crate::ir::{Instance, Valuation, Value, VarId};

/// A variable's values are listed, so it may have no more than so many.
const MOST_VALUES: u64 = 1 << 12;

pub(super) struct Encoding {
    pub layout: Layout,
    /// By variable, from the most significant bit. One that never changes has none.
    levels: Vec<Vec<Level>>,
    /// The variables that can change, from the top of the order.
    pub order: Vec<VarId>,
    pub initial: Vec<u64>,
}

impl Encoding {
    pub fn new(instance: &Instance, order: &[VarId]) -> Result<Encoding, Refusal> {
        let layout = Layout::of(instance);
        let mut is_written = vec![false; instance.slots.len()];
        for module in &instance.modules {
            module.written().iter().for_each(|variable| is_written[variable.0] = true);
        }
        let order: Vec<VarId> =
            order.iter().copied().filter(|variable| is_written[variable.0]).collect();
        let mut levels = vec![Vec::new(); instance.slots.len()];
        let mut free = (0..).step_by(2);
        for variable in &order {
            let field = layout.fields[variable.0];
            if field.range.span() >= MOST_VALUES {
                return Err(Refusal::ManyValues);
            }
            levels[variable.0].extend(free.by_ref().take(field.width() as usize));
        }
        let mut initial = vec![0; layout.words];
        for (variable, field) in (0..).map(VarId).zip(&layout.fields) {
            field.write(&mut initial, instance.variable(variable));
        }
        Ok(Encoding { layout, levels, order, initial })
    }

    pub fn levels(&self, variable: VarId) -> &[Level] {
        &self.levels[variable.0]
    }

    /// Those of all bits of a state, ascending.
    pub fn all_levels(&self) -> impl DoubleEndedIterator<Item = Level> {
        self.order.iter().flat_map(|&variable| self.levels(variable)).copied()
    }

    /// By variable, where it has each value.
    pub fn variables(&self, manager: &mut Manager) -> Vec<Cases> {
        let cases = |(field, levels): (&crate::explore::layout::Field, &Vec<Level>)| {
            let value =
                |code: u64| (Value::Int(field.range.low + code as i64), manager.code(levels, code));
            let values = match levels[..] {
                [] => vec![(Value::Int(field.read(&self.initial)), Bdd::TRUE)],
                _ => (0..=field.range.span()).map(value).collect(),
            };
            Cases { values, fails: Bdd::FALSE }
        };
        self.layout.fields.iter().zip(&self.levels).map(cases).collect()
    }

    /// That the variable gets a value. `None` if that is outside its range.
    pub fn becomes(&self, variable: VarId, value: i64, manager: &mut Manager) -> Option<Bdd> {
        let range = self.layout.ranges[variable.0];
        let next: Vec<Level> = self.levels(variable).iter().map(|level| level + 1).collect();
        range.contains(value).then(|| manager.code(&next, value.abs_diff(range.low)))
    }

    /// That the variable keeps its value.
    pub fn stays(&self, variable: VarId, manager: &mut Manager) -> Bdd {
        self.levels(variable).iter().rfold(Bdd::TRUE, |rest, &level| {
            let low = manager.branch(level + 1, rest, Bdd::FALSE);
            let high = manager.branch(level + 1, Bdd::FALSE, rest);
            manager.branch(level, low, high)
        })
    }

    /// The bits of a packed state, with their levels.
    pub fn bits(&self, state: &[u64]) -> impl DoubleEndedIterator<Item = (Level, bool)> {
        self.order.iter().flat_map(|&variable| self.bits_of(variable, state))
    }

    pub fn bits_of(
        &self,
        variable: VarId,
        state: &[u64],
    ) -> impl DoubleEndedIterator<Item = (Level, bool)> {
        let code = self.layout.fields[variable.0].bits(state);
        let levels = self.levels(variable);
        let bit = move |index: usize| code >> (levels.len() - 1 - index) & 1 == 1;
        levels.iter().enumerate().map(move |(index, &level)| (level, bit(index)))
    }

    /// A bit that is free counts as false.
    pub fn pack(&self, values: &[Option<bool>]) -> Vec<u64> {
        let mut state = self.initial.clone();
        for &variable in &self.order {
            let append = |code: i64, &level: &Level| {
                2 * code + i64::from(values[level as usize] == Some(true))
            };
            let field = self.layout.fields[variable.0];
            field.write(&mut state, field.range.low + self.levels(variable).iter().fold(0, append));
        }
        state
    }
}
