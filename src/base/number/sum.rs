//! Kahan's compensated summation.

/// A sum of non-negative floats. It is off by at most [`Sum::ROUNDINGS`] roundings, for up to 2^40
/// terms (Higham, "Accuracy and Stability of Numerical Algorithms", section 4.3).
#[derive(Clone, Copy, Default)]
pub struct Sum {
    pub total: f64,
    excess: f64,
}

impl Sum {
    pub const ROUNDINGS: f64 = 3.0;

    #[inline]
    pub fn add(&mut self, term: f64) {
        let corrected = term - self.excess;
        let total = self.total + corrected;
        self.excess = (total - self.total) - corrected;
        self.total = total;
    }
}
