//! Finds blocks of variables that can be permuted at will without changing the model or what is
//! observed of it (Emerson and Sistla, "Symmetry and Model Checking", 1996).
//!
//! Colour refinement (Weisfeiler and Leman) sorts the variables into cells that look alike. Copies
//! declare their variables in the same order, which suggests how cells form blocks. That is only a
//! guess. The proof is that a swap and a rotation of the blocks, which together generate every
//! permutation, both leave the model's structure as it is.

use crate::ir::{Instance, Label, Terms, VarId};
use hashbrown::HashMap;
use indexmap::{IndexMap, IndexSet};
use petgraph::unionfind::UnionFind;
use std::cmp::Reverse;
use std::hash::{DefaultHasher, Hash, Hasher};

/// Interchangeable blocks. Their variables correspond by position.
#[derive(Clone, Debug)]
pub struct Orbit {
    pub blocks: Vec<Vec<VarId>>,
}

/// Variables that look alike, in the order of declaration.
type Cell = Vec<VarId>;

/// Blocks are sorted as numbers of so many bits.
const MOST_BITS: u32 = u128::BITS;
const MOST_ROUNDS: usize = 12;
/// The terms that all failed proofs together may look at.
const EFFORT: usize = 4_000_000;

/// The last of the `terms` holds the moves and all that is observed. An orbit comes after those
/// that lie within its blocks.
pub(super) fn orbits(instance: &Instance, terms: &Terms) -> Vec<Orbit> {
    let mut search = Search { instance, terms, failures_left: 4 + EFFORT / terms.count() };
    search.among(&cells(instance, terms))
}

fn mixed(a: u64, b: u64) -> u64 {
    let product = u128::from(a.rotate_left(23) ^ b ^ 0x2545_F491_4F6C_DD1D) * 0x9E37_79B9_7F4A_7C15;
    product as u64 ^ (product >> 64) as u64
}

fn hash_of(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}

/// Each round colours a variable by the places in which it stands.
fn cells(instance: &Instance, terms: &Terms) -> Vec<Cell> {
    let first_colour = |id: usize| match terms.get(id).label {
        Label::Variable(variable) => hash_of(
            instance.slots[variable.0].map(|slot| (slot.range.low, slot.range.high, slot.init)),
        ),
        ref label => hash_of(label),
    };
    let mut colours: Vec<u64> = (0..terms.count()).map(first_colour).collect();
    let mut variables: Vec<(VarId, usize)> = (0..terms.count())
        .filter_map(|id| {
            let Label::Variable(variable) = terms.get(id).label else { return None };
            Some((variable, id))
        })
        .collect();
    variables.sort_unstable();
    let positions = |id: usize| {
        let step = u64::from(!terms.get(id).label.is_commutative());
        (0..).map(move |index| index * step).zip(&terms.get(id).children)
    };
    let mut cells: IndexMap<u64, Cell> = IndexMap::new();
    for _ in 0..MOST_ROUNDS {
        let mut contents = colours.clone();
        for id in 0..terms.count() {
            let children = positions(id).map(|(position, &child)| mixed(contents[child], position));
            contents[id] = mixed(contents[id], children.fold(0, u64::wrapping_add));
        }
        let mut places = vec![0_u64; terms.count()];
        for id in (0..terms.count()).rev() {
            let hash = mixed(places[id], contents[id]);
            for (position, &child) in positions(id) {
                places[child] = places[child].wrapping_add(mixed(hash, position));
            }
        }
        let earlier = std::mem::take(&mut cells).len();
        for &(variable, id) in &variables {
            colours[id] = mixed(colours[id], places[id]);
            cells.entry(colours[id]).or_default().push(variable);
        }
        if cells.len() == earlier || cells.len() == variables.len() {
            break;
        }
    }
    cells.into_values().filter(|cell| cell.len() > 1).collect()
}

struct Search<'a> {
    instance: &'a Instance,
    terms: &'a Terms,
    failures_left: usize,
}

impl Search<'_> {
    /// Guesses with more blocks come first.
    fn among(&mut self, cells: &[Cell]) -> Vec<Orbit> {
        let mut guesses = Vec::new();
        for members in self.companies(cells) {
            let divides = |count: &usize| {
                members.iter().all(|&cell| cells[cell].len().is_multiple_of(*count))
            };
            let counts = (2..=cells[members[0]].len()).filter(divides);
            guesses.extend(counts.map(|count| (count, members.clone())));
        }
        // Whole cells should move apart if they can, and split ones with all that is tied to them.
        guesses.sort_by_key(|(count, members)| {
            let is_split = members.iter().any(|&cell| cells[cell].len() > *count);
            (Reverse(*count), if is_split { usize::MAX - members.len() } else { members.len() })
        });
        let mut is_taken = vec![false; cells.len()];
        let mut orbits = Vec::new();
        for (count, members) in guesses {
            if members.iter().any(|&cell| is_taken[cell]) {
                continue;
            }
            let chosen: Vec<&Cell> = members.iter().map(|&cell| &cells[cell]).collect();
            let has_layouts = chosen.iter().any(|cell| cell.len() > count);
            let layouts = [false, true].into_iter().take(1 + usize::from(has_layouts));
            let mut guessed = layouts.map(|is_dealt| guess(&chosen, count, is_dealt));
            if let Some(orbit) = guessed.find(|orbit| self.proves(orbit)) {
                members.iter().for_each(|&cell| is_taken[cell] = true);
                orbits.extend(self.within(&orbit, &chosen));
                orbits.push(orbit);
            }
        }
        orbits
    }

    /// The orbits within the first block, and their images in all others.
    fn within(&mut self, outer: &Orbit, cells: &[&Cell]) -> Vec<Orbit> {
        let first = &outer.blocks[0];
        let in_first = |cell: &&Cell| {
            cell.iter().copied().filter(|variable| first.contains(variable)).collect()
        };
        let cells: Vec<Cell> =
            cells.iter().map(in_first).filter(|cell: &Cell| cell.len() > 1).collect();
        let inner = self.among(&cells);
        let mut images = Vec::new();
        for block in &outer.blocks {
            let image: HashMap<&VarId, &VarId> = first.iter().zip(block).collect();
            let moved =
                |block: &Vec<VarId>| block.iter().map(|variable| *image[variable]).collect();
            images.extend(
                inner
                    .iter()
                    .map(|orbit| Orbit { blocks: orbit.blocks.iter().map(moved).collect() }),
            );
        }
        images
    }

    /// Sets of cells that may move together: each alone, those that modules tie together, and all.
    /// Of the last two also the cells of each size.
    fn companies(&self, cells: &[Cell]) -> IndexSet<Vec<usize>> {
        let numbered = cells.iter().enumerate();
        let cell_of: HashMap<VarId, usize> = numbered
            .flat_map(|(index, cell)| cell.iter().map(move |&variable| (variable, index)))
            .collect();
        let mut ties = UnionFind::new(cells.len());
        for module in &self.instance.modules {
            let written = module.written();
            let Some(&first) = written.iter().find_map(|variable| cell_of.get(variable)) else {
                continue;
            };
            let mut tie =
                |variable: VarId| _ = cell_of.get(&variable).map(|&cell| ties.union(first, cell));
            written.into_iter().for_each(&mut tie);
            module.expressions().for_each(|expr| expr.for_each_variable(|read, _| tie(read)));
        }
        let keys: [&dyn Fn(usize) -> [usize; 2]; 5] = [
            &|cell| [cell, 0],
            &|cell| [ties.find(cell), cells[cell].len()],
            &|cell| [ties.find(cell), 0],
            &|cell| [0, cells[cell].len()],
            &|_| [0, 0],
        ];
        let mut companies = IndexSet::new();
        for key in keys {
            let mut groups: IndexMap<[usize; 2], Vec<usize>> = IndexMap::new();
            (0..cells.len()).for_each(|cell| groups.entry(key(cell)).or_default().push(cell));
            companies.extend(groups.into_values());
        }
        companies
    }

    fn proves(&mut self, Orbit { blocks }: &Orbit) -> bool {
        let slot = |variable: &VarId| self.instance.slots[variable.0];
        let bits: u32 = blocks[0].iter().filter_map(slot).map(|slot| slot.bits()).sum();
        let is_alike = |block: &Vec<VarId>| block.iter().map(slot).eq(blocks[0].iter().map(slot));
        if self.failures_left == 0 || bits > MOST_BITS || !blocks.iter().all(is_alike) {
            return false;
        }
        let keeps_structure = |rotated: usize| {
            let pairs = (0..rotated)
                .flat_map(|index| blocks[index].iter().zip(&blocks[(index + 1) % rotated]));
            let images: HashMap<&VarId, &VarId> = pairs.collect();
            self.terms.is_unchanged_by(|term| images.get(&term).map_or(term, |image| **image))
        };
        let holds = keeps_structure(2) && keeps_structure(blocks.len());
        self.failures_left -= usize::from(!holds);
        holds
    }
}

/// Each block gets a run of each cell, or else its variables are dealt out like cards.
fn guess(cells: &[&Cell], count: usize, is_dealt: bool) -> Orbit {
    let mut blocks = vec![Vec::new(); count];
    for cell in cells {
        for (position, &variable) in cell.iter().enumerate() {
            let block = if is_dealt { position % count } else { position / (cell.len() / count) };
            blocks[block].push(variable);
        }
    }
    Orbit { blocks }
}
