//! Anderson's acceleration: extrapolates a slow fixed-point iteration from its last few steps.
//!
//! Its guesses carry no guarantee, and need none: `iteration` verifies them.
//!
//! See Walker and Ni, "Anderson Acceleration for Fixed-Point Iterations" (2011).

use std::collections::VecDeque;

const DEPTH: usize = 5;

#[derive(Default)]
pub struct Anderson {
    /// The last image and residual.
    last: Option<(Vec<f64>, Vec<f64>)>,
    /// How each changed from one step to the next, newest first.
    history: VecDeque<(Vec<f64>, Vec<f64>)>,
}

impl Anderson {
    /// Given that the iteration maps `point` to the positive `image`, moves `point` to the best
    /// guess at the fixed point. Returns the largest relative change.
    pub fn advance(&mut self, point: &mut [f64], image: &[f64]) -> f64 {
        let residual: Vec<f64> =
            image.iter().zip(&*point).map(|(image, point)| image - point).collect();
        if let Some((mut images, mut residuals)) = self.last.take() {
            images.iter_mut().zip(image).for_each(|(old, new)| *old = new - *old);
            residuals.iter_mut().zip(&residual).for_each(|(old, new)| *old = new - *old);
            self.history.truncate(DEPTH - 1);
            self.history.push_front((images, residuals));
        }
        let mut guess = image.to_vec();
        for (coefficient, (images, _)) in
            self.coefficients(&residual, image).into_iter().zip(&self.history)
        {
            guess.iter_mut().zip(images).for_each(|(guess, change)| *guess -= coefficient * change);
        }
        let mut largest: f64 = 0.0;
        for ((point, guess), image) in point.iter_mut().zip(guess).zip(image) {
            let guess = guess.max(image * 0.25).min(image * 1e3);
            let change = (guess - *point).abs() / guess;
            largest = if change > largest { change } else { largest };
            *point = guess;
        }
        self.last = Some((image.to_vec(), residual));
        largest
    }

    /// The least-squares mixture of the earlier changes that cancels the residual, relative to
    /// `scale`.
    fn coefficients(&self, residual: &[f64], scale: &[f64]) -> [f64; DEPTH] {
        // A sample of the nodes fits the few coefficients as well as all of them do.
        let stride = (residual.len() / 2000) | 1;
        let depth = self.history.len();
        let mut normal = [[0.0; DEPTH + 1]; DEPTH];
        for node in (0..residual.len()).step_by(stride) {
            let mut row = [0.0; DEPTH + 1];
            let weight = scale[node].recip();
            self.history
                .iter()
                .zip(&mut row)
                .for_each(|((_, residuals), entry)| *entry = residuals[node] * weight);
            row[DEPTH] = residual[node] * weight;
            for (sums, factor) in normal.iter_mut().zip(row) {
                sums.iter_mut().zip(row).for_each(|(sum, entry)| *sum += factor * entry);
            }
        }
        normal.iter_mut().enumerate().for_each(|(index, row)| row[index] *= 1.0 + 1e-10);
        for pivot in 0..depth {
            let pivot_row = normal[pivot];
            for (_, row) in normal.iter_mut().enumerate().filter(|(index, _)| *index != pivot) {
                let factor = row[pivot] / pivot_row[pivot];
                row.iter_mut().zip(pivot_row).for_each(|(entry, above)| *entry -= factor * above);
            }
        }
        let solution: [f64; DEPTH] = std::array::from_fn(|index| {
            if index < depth { normal[index][DEPTH] / normal[index][index] } else { 0.0 }
        });
        let is_finite = solution.iter().all(|coefficient| coefficient.is_finite());
        if is_finite { solution } else { [0.0; DEPTH] }
    }
}
