//! Turns a packed state into the one that stands for it: dead variables are reset, and
//! interchangeable blocks are sorted. Or else it becomes the example of its class.

use super::layout::{Field, Layout};
use crate::ir::VarId;
use crate::passes::{Classes, Reduction};
use std::sync::Arc;

struct Reset {
    control: Field,
    dead_at: u64,
    variable: Field,
    value: i64,
}

pub struct Reducer {
    resets: Vec<Reset>,
    /// For each orbit, the fields of each block.
    orbits: Vec<Vec<Vec<Field>>>,
    classes: Option<Arc<Classes>>,
}

/// The blocks that are being sorted, and their contents.
#[derive(Default)]
pub struct Scratch {
    blocks: Vec<usize>,
    keys: Vec<u128>,
}

impl Reducer {
    /// `None` if there is nothing to do.
    pub fn new(reduction: &Reduction, layout: &Layout) -> Option<Reducer> {
        let field = |variable: &VarId| layout.fields[variable.0];
        let resets = reduction.resets.iter().map(|reset| Reset {
            control: field(&reset.control),
            dead_at: reset.dead_at,
            variable: field(&reset.variable),
            value: reset.value,
        });
        let block = |block: &Vec<VarId>| block.iter().map(field).collect();
        let orbits = reduction.orbits.iter().map(|orbit| orbit.blocks.iter().map(block).collect());
        (!reduction.is_empty()).then(|| Reducer {
            resets: resets.collect(),
            orbits: orbits.collect(),
            classes: reduction.classes.clone(),
        })
    }

    /// In the middle of a step, `pending` has the bits that coins may still set. Whatever has such
    /// a bit is left alone.
    #[inline]
    pub fn reduce(&self, state: &mut [u64], pending: Option<&[u64]>, scratch: &mut Scratch) {
        if let Some(classes) = &self.classes
            && pending.is_none_or(|pending| pending.iter().all(|&bits| bits == 0))
        {
            return classes.reduce(state);
        }
        let is_final = |field: &Field| pending.is_none_or(|pending| field.bits(pending) == 0);
        for reset in &self.resets {
            let is_dead = reset.dead_at >> reset.control.bits(state) & 1 == 1;
            if is_dead && is_final(&reset.control) && is_final(&reset.variable) {
                reset.variable.write(state, reset.value);
            }
        }
        let Scratch { blocks, keys } = scratch;
        for orbit in &self.orbits {
            blocks.clear();
            blocks.extend((0..orbit.len()).filter(|&block| orbit[block].iter().all(is_final)));
            let append =
                |key: u128, field: &Field| key << field.width() | u128::from(field.bits(state));
            keys.clear();
            keys.extend(blocks.iter().map(|&block| orbit[block].iter().fold(0, append)));
            if keys.is_sorted() {
                continue;
            }
            keys.sort();
            for (&block, mut key) in blocks.iter().zip(keys.iter().copied()) {
                for field in orbit[block].iter().rev() {
                    field.write(state, field.range.low + (key as u64 & field.mask) as i64);
                    key >>= field.width();
                }
            }
        }
    }

    /// A lower bound on the number of states that this one stands for.
    pub fn multiplicity(&self, state: &[u64]) -> f64 {
        let arrangements = |orbit: &Vec<Vec<Field>>| {
            let contents =
                |block: &Vec<Field>| block.iter().map(|field| field.bits(state)).collect();
            let mut sorted: Vec<Vec<u64>> = orbit.iter().map(contents).collect();
            sorted.sort();
            // A multinomial coefficient, one factor for each block.
            let repeats = sorted.chunk_by(|a, b| a == b).flat_map(|equal| 1..=equal.len());
            repeats
                .enumerate()
                .map(|(index, repeat)| (index + 1) as f64 / repeat as f64)
                .product::<f64>()
        };
        self.orbits.iter().map(arrangements).fold(1.0, f64::max)
    }
}
