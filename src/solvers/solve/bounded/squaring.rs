//! Sparse matrices of non-negative numbers, and their powers by repeated squaring.
//!
//! It takes any [`Arithmetic`], so the same code gives rounded floats, enclosures and formulas. Each
//! row of a product is summed in one dense accumulator, as in Gustavson, "Two Fast Algorithms for
//! Sparse Matrices: Multiplication and Permuted Transposition" (1978).
//!
//! Nothing is subtracted. So the relative error of the k-th power is at most k times that of the
//! matrix, with one rounding more for each state. Thirteen steps, 1101 in binary, take a vector
//! through M, M⁴ and M⁸: three squarings and three products with a vector.

use crate::number::{Arithmetic, Floats};

/// By row, the columns that are not surely 0, in ascending order, with their entries.
pub struct Matrix<A: Arithmetic = Floats>(pub Vec<Vec<(usize, A::Number)>>);

/// Sees the entries of each new row of a product, and how many multiplications the whole product
/// takes. It may tighten the entries, or end the work.
pub type Observer<'a, A, E> =
    dyn FnMut(&A, &mut [<A as Arithmetic>::Number], usize) -> Result<(), E> + 'a;

impl<A: Arithmetic> Matrix<A> {
    pub fn of(rows: impl IntoIterator<Item = Vec<A::Number>>) -> Self {
        let sparse = |row: Vec<A::Number>| {
            row.into_iter().enumerate().filter(|(_, entry)| !A::is_zero(entry)).collect()
        };
        Matrix(rows.into_iter().map(sparse).collect())
    }

    pub fn identity(size: usize) -> Self {
        Matrix((0..size).map(|state| vec![(state, A::one())]).collect())
    }

    /// With its zeros, for a matrix of so many columns.
    pub fn dense_row(&self, row: usize, columns: usize) -> Vec<A::Number> {
        let mut dense = vec![A::zero(); columns];
        self.0[row].iter().for_each(|(column, entry)| dense[*column] = entry.clone());
        dense
    }

    /// `right` is square.
    pub fn times<E>(
        &self,
        right: &Self,
        arithmetic: &mut A,
        observer: &mut Observer<'_, A, E>,
    ) -> Result<Self, E> {
        let work = self.0.iter().flatten().map(|(middle, _)| right.0[*middle].len()).sum();
        let mut sums = vec![A::zero(); right.0.len()];
        let mut product = Vec::new();
        for row in &self.0 {
            let mut columns = Vec::new();
            for (middle, factor) in row {
                for (column, entry) in &right.0[*middle] {
                    columns.extend(A::is_zero(&sums[*column]).then_some(*column));
                    arithmetic.add_product(&mut sums[*column], factor, entry);
                }
            }
            columns.sort_unstable();
            let take = |&column: &usize| std::mem::replace(&mut sums[column], A::zero());
            let mut entries = Vec::from_iter(columns.iter().map(take));
            observer(arithmetic, &mut entries, work)?;
            product.push(
                columns.into_iter().zip(entries).filter(|(_, entry)| !A::is_zero(entry)).collect(),
            );
        }
        Ok(Matrix(product))
    }

    /// This, times a power of a square matrix.
    pub fn times_power<E>(
        mut self,
        base: &Self,
        exponent: u64,
        arithmetic: &mut A,
        observer: &mut Observer<'_, A, E>,
    ) -> Result<Self, E> {
        let mut square = None;
        for bit in 0..u64::BITS - exponent.leading_zeros() {
            if bit > 0 {
                let root = square.as_ref().unwrap_or(base);
                square = Some(root.times(root, arithmetic, observer)?);
            }
            if exponent >> bit & 1 == 1 {
                self = self.times(square.as_ref().unwrap_or(base), arithmetic, observer)?;
            }
        }
        Ok(self)
    }
}
