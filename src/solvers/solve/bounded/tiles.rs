//! A sparse matrix as short pieces of its diagonals, for vector instructions.
//!
//! With the states in the order of their variables, a command leads neighbouring states to
//! neighbouring states. One piece then stands for several edges, and needs no gather. Few pieces
//! differ in their weights, so the matrix takes about a byte an edge.

use crate::model::{Edge, WeightId};
use crate::number::Scalar;
use hashbrown::HashMap;
use multiversion::multiversion;

/// The rows of a tile.
pub(super) const LANES: usize = 8;

/// Applies a pattern of weights to the values from `source` on.
struct Piece {
    source: u32,
    pattern: u32,
}

pub(super) struct Tiles<F> {
    first_piece: Vec<u32>,
    pieces: Vec<Piece>,
    patterns: Vec<[F; LANES]>,
}

impl<F: Scalar> Tiles<F> {
    /// No edge may lead into the first or the last tile. `None` if there would be more than `most`
    /// pieces.
    pub fn new<Row: Iterator<Item = Edge>>(
        tiles: usize,
        row: impl Fn(usize) -> Row,
        weights: &[F],
        most: usize,
    ) -> Option<Self> {
        let mut matrix = Tiles { first_piece: vec![0], pieces: Vec::new(), patterns: Vec::new() };
        let mut known = HashMap::new();
        let mut open: Vec<(u32, [Option<WeightId>; LANES])> = Vec::new();
        for tile in 0..tiles {
            for lane in 0..LANES {
                for Edge { target, weight } in row(tile * LANES + lane) {
                    let source = target - lane as u32;
                    let free =
                        open.iter().position(|piece| piece.0 == source && piece.1[lane].is_none());
                    let place = free.unwrap_or(open.len());
                    open.resize(open.len().max(place + 1), (source, [None; LANES]));
                    open[place].1[lane] = Some(weight);
                }
            }
            for (source, ids) in open.drain(..) {
                let pattern = *known.entry(ids).or_insert_with(|| {
                    let weight = |id: WeightId| weights[id.0 as usize].clone();
                    matrix.patterns.push(ids.map(|id| id.map_or_else(F::zero, weight)));
                    matrix.patterns.len() as u32 - 1
                });
                matrix.pieces.push(Piece { source, pattern });
            }
            matrix.first_piece.push(matrix.pieces.len() as u32);
            if matrix.pieces.len() > most {
                return None;
            }
        }
        Some(matrix)
    }

    /// The rows from `first` on, where a tile begins, of the product with the `diagonal` added.
    pub fn multiply(&self, first: usize, diagonal: &[F], values: &[F], product: &mut [F]) {
        multiply(self, first, diagonal, values, product);
    }
}

// Without fused operations, every processor gives the same digits.
#[multiversion(targets("x86_64+avx2"))]
fn multiply<F: Scalar>(
    tiles: &Tiles<F>,
    first: usize,
    diagonal: &[F],
    values: &[F],
    product: &mut [F],
) {
    let ends = tiles.first_piece[first / LANES..].windows(2);
    let iter = diagonal[first..].as_chunks::<LANES>().0.iter();
    let zip = iter.zip(values[first..].as_chunks::<LANES>().0);
    for ((result, ends), (diagonal, current)) in
        product.as_chunks_mut().0.iter_mut().zip(ends).zip(zip)
    {
        let mut sums: [F; LANES] = std::array::from_fn(|lane| diagonal[lane].times(&current[lane]));
        for piece in &tiles.pieces[ends[0] as usize..ends[1] as usize] {
            let weights = &tiles.patterns[piece.pattern as usize];
            let sources = &values[piece.source as usize..][..LANES];
            for lane in 0..LANES {
                sums[lane] = sums[lane].plus(&weights[lane].times(&sources[lane]));
            }
        }
        *result = sums;
    }
}
