//! Checks the distribution of an uncertain constant, once its arguments have values.

use super::Bindings;
use crate::ir::{Expr, Family, Names, NoVariables, Uncertainty};
use crate::number::law::{Law, Shape};
use crate::number::{Fault, Real, round_to_digits, show};
use crate::source::{Code, Diagnostic};

type Checked<T> = Result<T, Box<Diagnostic>>;

pub struct Resolved {
    pub law: Law,
    /// Exact where it is a fraction of the arguments.
    mean: Option<Real>,
    /// The values of a discrete law that no decimal of a float spells, such as 1/3.
    pub fractions: Vec<Real>,
}

impl Resolved {
    pub fn mean(&self) -> Real {
        self.mean.clone().unwrap_or_else(|| approximately(self.law.truncated_mean()))
    }
}

fn approximately(number: f64) -> Real {
    Real::parse_signed(&format!("{:e}", round_to_digits(number, 12))).unwrap_or(Real::INFINITY)
}

fn bad(expr: &Expr, message: String, rule: &str) -> Box<Diagnostic> {
    Box::new(Code::BadDistribution.error(message).at(expr.span, rule))
}

/// `None` while an argument is open.
pub fn resolve(
    written: &Uncertainty,
    bindings: &Bindings,
    names: &Names,
) -> Checked<Option<Resolved>> {
    let arguments = written.arguments.iter().chain(written.window.iter().flatten());
    let folded: Vec<Expr> = arguments.map(|argument| bindings.apply(argument)).collect();
    if folded.iter().any(|argument| argument.has_constants) {
        return Ok(None);
    }
    let exact = folded.iter().map(|argument| argument.real_in(&NoVariables));
    let mut exact =
        exact.collect::<Result<Vec<Real>, _>>().map_err(|error| error.diagnostic(names))?;
    let window = exact.split_off(written.arguments.len());
    let numbers: Vec<f64> = exact.iter().map(Real::to_f64).collect();
    let refuse = |message: &str, rule: &str| {
        Box::new(Code::BadDistribution.error(message).at(written.span, rule))
    };
    if let Some(index) = numbers.iter().position(|number| number.abs() > 1e150) {
        return Err(bad(&folded[index], "this argument is too large".to_owned(), "at most 1e150"));
    }
    let message = "the distribution has no probability within its truncation";
    let outside = || refuse(message, "nothing can be drawn from this");
    if matches!(written.family, Family::Discrete | Family::Empirical) {
        let mut atoms = atoms(written, &exact, &folded)?;
        atoms.retain(|(value, weight)| {
            !weight.is_zero()
                && (window.is_empty()
                    || (value.orderings(&window[0]).1.is_ge()
                        && value.orderings(&window[1]).0.is_le()))
        });
        let sum = |term: fn(&(Real, Real)) -> Result<Real, Fault>| {
            atoms.iter().try_fold(Real::integer(0), |sum, atom| sum.plus(&term(atom)?))
        };
        let mean = sum(|(value, weight)| value.times(weight))
            .and_then(|sum_of_values| sum_of_values.over(&sum(|(_, weight)| Ok(weight.clone()))?))
            .map_err(|_| outside())?;
        let shape = Shape::atoms(
            atoms.iter().map(|(value, weight)| (value.to_f64(), weight.to_f64())).collect(),
        );
        let is_fraction = |value: &Real| {
            value.exact().is_some()
                && Real::parse_signed(&show(value.to_f64())).as_ref() != Some(value)
        };
        // Samples come from a file of decimals, and may be many.
        let values = atoms
            .into_iter()
            .map(|(value, _)| value)
            .filter(|_| written.family == Family::Discrete);
        let fractions = values.filter(is_fraction).collect();
        return Ok(Some(Resolved { law: Law::new(shape, 0.0, 1.0), mean: Some(mean), fractions }));
    }

    for (index, role) in written.family.arguments().iter().enumerate().take(numbers.len()) {
        if !matches!(*role, "mean" | "low" | "mode" | "high") && numbers[index] <= 0.0 {
            let family = written.family.name();
            let message = format!("the {role} of a {family} distribution is {}", exact[index]);
            return Err(bad(&folded[index], message, "it must be positive"));
        }
        let is_out_of_order = matches!(*role, "mode" | "high")
            && (numbers[index] < numbers[index - 1]
                || (*role == "high" && numbers[index] <= numbers[0]));
        if is_out_of_order {
            let family = written.family.name();
            let message = format!("the arguments of a {family} distribution are out of order");
            return Err(bad(&folded[index], message, "`low` comes first, and `high` above it"));
        }
    }
    let (law, mean) = continuous(written.family, &numbers, &exact)
        .ok_or_else(|| refuse("the arguments are too extreme", "nothing can be drawn from this"))?;
    Ok(Some(match &window[..] {
        [low, high] => Resolved {
            law: law
                .truncated(low.to_f64().max(f64::MIN), high.to_f64().min(f64::MAX))
                .ok_or_else(outside)?,
            mean: None,
            fractions: Vec::new(),
        },
        _ => Resolved { law, mean: Some(mean), fractions: Vec::new() },
    }))
}

fn atoms(written: &Uncertainty, exact: &[Real], folded: &[Expr]) -> Checked<Vec<(Real, Real)>> {
    if written.family == Family::Empirical {
        let unread = || {
            Code::Unreadable
                .error("the samples have not been read")
                .at(written.span, "the model was parsed without a loader")
        };
        let samples = written.samples.as_ref().ok_or_else(unread)?;
        return Ok(samples.iter().map(|sample| (sample.clone(), Real::integer(1))).collect());
    }
    if let Some(index) = (1..exact.len()).step_by(2).find(|&index| exact[index].to_f64() < 0.0) {
        let message = format!("a probability is {}", exact[index]);
        return Err(bad(&folded[index], message, "it must be 0 or more"));
    }
    let total: f64 = exact.iter().skip(1).step_by(2).map(Real::to_f64).sum();
    if (total - 1.0).abs() > 1e-5 {
        let message = format!(
            "the probabilities of a DISCRETE distribution sum to {}, not 1",
            round_to_digits(total, 12)
        );
        let error = Code::BadDistribution.error(message);
        return Err(Box::new(error.at(written.span, "each value is followed by its probability")));
    }
    Ok(exact.chunks_exact(2).map(|pair| (pair[0].clone(), pair[1].clone())).collect())
}

/// The law and its mean, from the same arguments in two forms.
fn continuous(family: Family, numbers: &[f64], exact: &[Real]) -> Option<(Law, Real)> {
    let scale = numbers.get(1).copied().unwrap_or(1.0);
    let exact_scale = exact.get(1).cloned().unwrap_or(Real::integer(1));
    let stretched =
        |shape: Shape, high: usize| Law::new(shape, numbers[0], numbers[high] - numbers[0]);
    let average = || {
        let sum = exact.iter().try_fold(Real::integer(0), |sum, term| sum.plus(term))?;
        sum.over(&Real::integer(exact.len() as i64))
    };
    let share = |a: &Real, b: &Real| a.over(&a.plus(b)?);
    let (law, mean) = match family {
        Family::Normal => (Law::new(Shape::Normal, numbers[0], scale.sqrt()), Ok(exact[0].clone())),
        Family::LogNormal => (
            Law::new(Shape::LogNormal(numbers[0], scale.sqrt()), 0.0, 1.0),
            exact[1].times(&Real::ratio(1, 2)).and_then(|half| half.plus(&exact[0])?.exp()),
        ),
        Family::Beta => {
            (Law::new(Shape::beta(numbers[0], scale)?, 0.0, 1.0), share(&exact[0], &exact[1]))
        }
        Family::ShiftedBeta => (
            stretched(Shape::beta(numbers[2], numbers[3])?, 1),
            share(&exact[2], &exact[3])
                .and_then(|share| share.times(&exact[1].minus(&exact[0])?)?.plus(&exact[0])),
        ),
        Family::Exponential => (
            Law::new(Shape::gamma(1.0)?, 0.0, numbers[0].recip()),
            Real::integer(1).over(&exact[0]),
        ),
        Family::Uniform => (stretched(Shape::Uniform, 1), average()),
        Family::Gamma => {
            (Law::new(Shape::gamma(numbers[0])?, 0.0, scale), exact[0].times(&exact_scale))
        }
        Family::Weibull => (
            Law::new(Shape::Weibull(numbers[0]), 0.0, scale),
            Ok(approximately(scale * statrs::function::gamma::gamma(1.0 + numbers[0].recip()))),
        ),
        Family::Triangular => (
            stretched(Shape::Triangular((numbers[1] - numbers[0]) / (numbers[2] - numbers[0])), 2),
            average(),
        ),
        Family::Discrete | Family::Empirical => return None,
    };
    Some((law, mean.ok().filter(|mean| *mean != Real::INFINITY)?))
}
