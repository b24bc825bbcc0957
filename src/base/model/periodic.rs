//! Repeats a step whose results soon go round in a cycle, and skips the whole rounds.
//!
//! The cycle is found as in Brent, "An Improved Monte Carlo Factorization Algorithm" (1980): each
//! result is compared with that of the last step whose number is a power of two.

/// The value after so many steps. `step` also gets the number of those that have been taken.
pub fn iterate<T: Clone + PartialEq, E>(
    mut value: T,
    steps: u64,
    mut step: impl FnMut(&T, u64) -> Result<T, E>,
) -> Result<T, E> {
    let mut taken = 0;
    let mut marked = (0, value.clone());
    while taken < steps {
        let next = step(&value, taken)?;
        taken += 1;
        if next == value {
            break;
        } else if next == marked.1 {
            taken = steps - (steps - taken) % (taken - marked.0);
        } else if taken.is_power_of_two() {
            marked = (taken, next.clone());
        }
        value = next;
    }
    Ok(value)
}
