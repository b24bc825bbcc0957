//! Finds the enabled commands of a state without evaluating every guard.
//!
//! The conjuncts of a guard that test one small variable become bits in tables, indexed by the
//! variable's value. One look-up per table leaves a few candidates, and only their other conjuncts
//! are evaluated.

use super::cache::{Cache, Memos, Predicate};
use super::closures::Compiler;
use crate::explore::layout::{Field, Width};
use crate::ir::{Comparison, Expr, Kind, Op, Range, Valuation, VarId};
use hashbrown::HashMap;
use std::collections::BTreeMap;

/// The most bits that index one table.
const TABLE_BITS: u32 = 10;
/// With more commands than this, the rows of the tables are too long to be worth reading.
const MOST_TABULATED: usize = 1024;

/// One bit for each of so many commands.
type Block = u128;

/// For each value of some adjacent bits of the state, a row with one bit for each command.
struct Table {
    field: Field,
    rows: Vec<Block>,
}

enum Index {
    Tables {
        everywhere: Vec<Block>,
        tables: Vec<Table>,
    },
    /// For generated models, where nearly every guard names one value of one variable.
    Switch {
        field: Field,
        cases: HashMap<i64, Vec<u32>>,
        others: Vec<u32>,
    },
}

pub struct Dispatch {
    index: Index,
    /// By command, what the index leaves to be tested.
    residues: Vec<Option<Predicate>>,
}

struct Only(i64);

impl Valuation for Only {
    fn variable(&self, _: VarId) -> i64 {
        self.0
    }
}

impl Dispatch {
    /// A command without a guard is never reported as enabled.
    pub fn new(guards: &[Option<&Expr>], compiler: &mut Compiler, memos: &mut Memos) -> Self {
        let mut conjuncts: Vec<Vec<Expr>> =
            guards.iter().map(|guard| guard.map(Expr::conjuncts).unwrap_or_default()).collect();
        // A conjunct after one that can fail must not hide that failure, so it stays where it is.
        let movable: Vec<usize> = conjuncts
            .iter()
            .map(|all| all.iter().take_while(|one| compiler.cannot_fail(one)).count())
            .collect();
        let index = match switch_variable(&conjuncts, &movable, compiler) {
            Some(variable) => switch(variable, guards, &conjuncts, &movable, compiler),
            None => tabulate(guards, &mut conjuncts, &movable, compiler),
        };
        let residue = |rest: &Vec<Expr>| match &rest[..] {
            [] => None,
            [only] => Some(Predicate::new(only, compiler, memos)),
            several => Some(Predicate::new(
                &Expr::apply(Op::And, several, several[0].span),
                compiler,
                memos,
            )),
        };
        Dispatch { index, residues: conjuncts.iter().map(residue).collect() }
    }

    /// Appends the enabled commands in ascending order. Fails with a command whose guard has no
    /// value.
    #[inline(always)]
    pub fn enabled(
        &self,
        width: impl Width,
        cache: &mut Cache,
        state: &[u64],
        enabled: &mut Vec<u32>,
    ) -> Result<(), usize> {
        let mut consider = |command: usize| {
            let holds = self.residues[command]
                .as_ref()
                .map_or(Some(true), |residue| residue.holds(width, cache, state));
            if holds.ok_or(command)? {
                enabled.push(command as u32);
            }
            Ok::<(), usize>(())
        };
        match &self.index {
            Index::Tables { everywhere, tables } => {
                for (block, &all) in everywhere.iter().enumerate() {
                    let row = |table: &Table| {
                        table.rows[table.field.bits(state) as usize * everywhere.len() + block]
                    };
                    let candidates =
                        tables.iter().fold(all, |candidates, table| candidates & row(table));
                    for (half, mut bits) in
                        [candidates as u64, (candidates >> 64) as u64].into_iter().enumerate()
                    {
                        while bits != 0 {
                            consider((2 * block + half) * 64 + bits.trailing_zeros() as usize)?;
                            bits &= bits - 1;
                        }
                    }
                }
            }
            Index::Switch { field, cases, others } => {
                let case = cases.get(&field.read(state)).map_or(&[][..], Vec::as_slice);
                case.iter().chain(others).try_for_each(|&command| consider(command as usize))?;
                enabled.sort_unstable();
            }
        }
        Ok(())
    }
}

fn equality(conjunct: &Expr) -> Option<(VarId, i64)> {
    let Kind::Apply(Op::Compare(Comparison::Equal), sides) = &conjunct.kind else { return None };
    match (&sides[0].kind, &sides[1].kind) {
        (Kind::Variable(variable), Kind::Int(value))
        | (Kind::Int(value), Kind::Variable(variable)) => Some((*variable, *value)),
        _ => None,
    }
}

/// The variable that the guards compare with the most values, if tables would not serve.
fn switch_variable(
    conjuncts: &[Vec<Expr>],
    movable: &[usize],
    compiler: &Compiler,
) -> Option<VarId> {
    if conjuncts.len() <= MOST_TABULATED
        && compiler.layout.fields.iter().all(|field| field.width() <= TABLE_BITS)
    {
        return None;
    }
    let mut values: BTreeMap<VarId, hashbrown::HashSet<i64>> = BTreeMap::new();
    for (variable, value) in
        conjuncts.iter().zip(movable).flat_map(|(all, &count)| &all[..count]).filter_map(equality)
    {
        values.entry(variable).or_default().insert(value);
    }
    let (&variable, cases) = values.iter().max_by_key(|(_, cases)| cases.len())?;
    let too_wide = compiler.layout.fields[variable.0].width() > TABLE_BITS;
    (cases.len() > 32 && (too_wide || conjuncts.len() > MOST_TABULATED)).then_some(variable)
}

fn switch(
    variable: VarId,
    guards: &[Option<&Expr>],
    conjuncts: &[Vec<Expr>],
    movable: &[usize],
    compiler: &Compiler,
) -> Index {
    let mut cases = HashMap::<i64, Vec<u32>>::new();
    let mut others = Vec::new();
    for command in (0..guards.len()).filter(|&command| guards[command].is_some()) {
        match conjuncts[command][..movable[command]]
            .iter()
            .filter_map(equality)
            .find(|(tested, _)| *tested == variable)
        {
            Some((_, value)) => cases.entry(value).or_default().push(command as u32),
            None => others.push(command as u32),
        }
    }
    Index::Switch { field: compiler.layout.fields[variable.0], cases, others }
}

/// Moves what it can from `conjuncts` into tables.
fn tabulate(
    guards: &[Option<&Expr>],
    conjuncts: &mut [Vec<Expr>],
    movable: &[usize],
    compiler: &Compiler,
) -> Index {
    let blocks = guards.len().div_ceil(Block::BITS as usize);
    let mut everywhere: Vec<Block> = vec![0; blocks];
    let mut by_variable: BTreeMap<VarId, Table> = BTreeMap::new();
    for command in (0..guards.len()).filter(|&command| guards[command].is_some()) {
        let block = command / Block::BITS as usize;
        let bit = 1 << (command % Block::BITS as usize);
        everywhere[block] |= bit;
        let mut position = 0;
        conjuncts[command].retain(|conjunct| {
            position += 1;
            let tested = equality(conjunct);
            let is_false = |value: i64| match tested {
                Some((_, wanted)) => value != wanted,
                None => matches!(conjunct.holds_in(&Only(value)), Ok(false)),
            };
            match tested.map_or_else(|| conjunct.variables(), |(variable, _)| vec![variable])[..] {
                _ if position > movable[command] => return true,
                [] if is_false(0) => everywhere[block] &= !bit,
                [] => {}
                [variable] if compiler.layout.fields[variable.0].width() <= TABLE_BITS => {
                    let field = compiler.layout.fields[variable.0];
                    let table = by_variable.entry(variable).or_insert_with(|| Table {
                        field,
                        rows: vec![!0; blocks << field.width()],
                    });
                    for value in
                        (field.range.low..=field.range.high).filter(|&value| is_false(value))
                    {
                        table.rows[value.abs_diff(field.range.low) as usize * blocks + block] &=
                            !bit;
                    }
                }
                _ => return true,
            }
            false
        });
    }
    let mut tables: Vec<Table> = Vec::new();
    for table in by_variable.into_values() {
        match tables.last_mut().and_then(|last| Some((merged(last, &table, blocks)?, last))) {
            Some((merged, last)) => *last = merged,
            None => tables.push(table),
        }
    }
    Index::Tables { everywhere, tables }
}

/// One table for two, if their bits lie close together. `high` must come later in the state.
fn merged(low: &Table, high: &Table, blocks: usize) -> Option<Table> {
    let offset = high.field.shift.checked_sub(low.field.shift);
    let offset = offset.filter(|_| low.field.word == high.field.word)?;
    let width = offset + high.field.width();
    if width > TABLE_BITS - 2 || width < low.field.width() {
        return None;
    }
    let row = |bits: usize| {
        let first = (bits & low.field.mask as usize) * blocks;
        let second = (bits >> offset) * blocks;
        (0..blocks).map(move |block| low.rows[first + block] & high.rows[second + block])
    };
    let mask = (1 << width) - 1;
    Some(Table {
        field: Field { mask, range: Range { low: 0, high: mask as i64 }, ..low.field },
        rows: (0..1 << width).flat_map(row).collect(),
    })
}
