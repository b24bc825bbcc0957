//! Probability distributions of uncertain constants: drawing from them, and their means.

use rand::{Rng, RngExt};
use rand_distr::{Distribution, Exp1, StandardNormal};
use statrs::function::{beta, erf, gamma};

/// A distribution of a standard shape, which [`Law`] then scales and shifts.
#[derive(Clone, Debug)]
pub enum Shape {
    Uniform,
    Normal,
    /// The mean and standard deviation of the logarithm.
    LogNormal(f64, f64),
    Beta(f64, f64, BetaSampler),
    /// Below 1, the sampler is for the shape plus 1, and its draws are then scaled down.
    Gamma(f64, rand_distr::Gamma<f64>),
    Weibull(f64),
    /// On 0 to 1, with this mode.
    Triangular(f64),
    /// Ascending values, each with the probability up to and including it.
    Atoms(Vec<(f64, f64)>),
}

#[derive(Clone, Debug)]
pub enum BetaSampler {
    /// Two gamma draws need fewer logarithms than rejection does, but with small shapes both can
    /// underflow.
    Quotient([rand_distr::Gamma<f64>; 2]),
    Rejection(rand_distr::Beta<f64>),
}

#[derive(Clone, Debug)]
pub struct Law {
    shape: Shape,
    offset: f64,
    scale: f64,
    /// The truncation, and the probability that the untruncated law gives it.
    window: Option<(f64, f64, f64)>,
}

/// With less than this in the window, drawing until one lands in it is slower than inverting.
const LEAST_FOR_REJECTION: f64 = 0.002;

impl Shape {
    pub fn beta(a: f64, b: f64) -> Option<Shape> {
        let sampler = match a.min(b) >= 1.0 {
            true => BetaSampler::Quotient([
                rand_distr::Gamma::new(a, 1.0).ok()?,
                rand_distr::Gamma::new(b, 1.0).ok()?,
            ]),
            false => BetaSampler::Rejection(rand_distr::Beta::new(a, b).ok()?),
        };
        Some(Shape::Beta(a, b, sampler))
    }

    pub fn gamma(shape: f64) -> Option<Shape> {
        Some(Shape::Gamma(
            shape,
            rand_distr::Gamma::new(if shape < 1.0 { shape + 1.0 } else { shape }, 1.0).ok()?,
        ))
    }

    /// From values with weights, of which some must be positive.
    pub fn atoms(mut weighted: Vec<(f64, f64)>) -> Shape {
        weighted.sort_by(|a, b| a.0.total_cmp(&b.0));
        let total = weighted.iter().map(|atom| atom.1).sum::<f64>();
        let mut so_far = 0.0;
        weighted.retain(|atom| atom.1 > 0.0);
        for atom in &mut weighted {
            so_far += atom.1;
            atom.1 = so_far / total;
        }
        Shape::Atoms(weighted)
    }

    /// The shape is looked at once for many draws, so that each loop is compiled for its own.
    fn fill<R: Rng>(&self, drawn: &mut [f64], rng: &mut R) {
        #[inline(always)]
        fn each(drawn: &mut [f64], mut draw: impl FnMut() -> f64) {
            drawn.iter_mut().for_each(|value| *value = draw());
        }
        match self {
            Shape::Uniform => each(drawn, || rng.random()),
            Shape::Normal => each(drawn, || StandardNormal.sample(rng)),
            Shape::LogNormal(mean, deviation) => {
                each(drawn, || (mean + deviation * rng.sample::<f64, _>(StandardNormal)).exp())
            }
            Shape::Beta(.., BetaSampler::Rejection(sampler)) => each(drawn, || sampler.sample(rng)),
            Shape::Beta(.., BetaSampler::Quotient([a, b])) => each(drawn, || {
                let a = a.sample(rng);
                let b = b.sample(rng);
                a / (a + b)
            }),
            Shape::Gamma(shape, sampler) if *shape < 1.0 => {
                each(drawn, || sampler.sample(rng) * (-rng.sample::<f64, _>(Exp1) / shape).exp())
            }
            Shape::Gamma(_, sampler) => each(drawn, || sampler.sample(rng)),
            Shape::Weibull(shape) => each(drawn, || rng.sample::<f64, _>(Exp1).powf(shape.recip())),
            Shape::Triangular(mode) => each(drawn, || match rng.random::<f64>() {
                share if share < *mode => (share * mode).sqrt(),
                share => 1.0 - ((1.0 - share) * (1.0 - mode)).sqrt(),
            }),
            Shape::Atoms(atoms) => each(drawn, || {
                let share: f64 = rng.random();
                atoms[atoms.partition_point(|atom| atom.1 <= share).min(atoms.len() - 1)].0
            }),
        }
    }

    /// The probabilities below and above a value. Each keeps its digits when it is tiny.
    fn tails(&self, x: f64) -> [f64; 2] {
        let normal = |z: f64| [-z, z].map(|z| erf::erfc(z / std::f64::consts::SQRT_2) / 2.0);
        let unit = x.clamp(0.0, 1.0);
        match self {
            Shape::Normal => normal(x),
            Shape::Atoms(atoms) => {
                let below = atoms
                    .partition_point(|atom| atom.0 <= x)
                    .checked_sub(1)
                    .map_or(0.0, |last| atoms[last].1);
                [below, 1.0 - below]
            }
            _ if x <= 0.0 => [0.0, 1.0],
            _ if x == f64::INFINITY => [1.0, 0.0],
            Shape::Uniform => [unit, 1.0 - unit],
            Shape::LogNormal(mean, deviation) => normal((x.ln() - mean) / deviation),
            Shape::Beta(a, b, _) => {
                [beta::beta_reg(*a, *b, unit), beta::beta_reg(*b, *a, 1.0 - unit)]
            }
            Shape::Gamma(shape, _) => [gamma::gamma_lr(*shape, x), gamma::gamma_ur(*shape, x)],
            Shape::Weibull(shape) => [-(-x.powf(*shape)).exp_m1(), (-x.powf(*shape)).exp()],
            Shape::Triangular(mode) if unit < *mode => {
                [unit * unit / mode, 1.0 - unit * unit / mode]
            }
            Shape::Triangular(_) if unit == 1.0 => [1.0, 0.0],
            Shape::Triangular(mode) => {
                [1.0 - (1.0 - unit).powi(2) / (1.0 - mode), (1.0 - unit).powi(2) / (1.0 - mode)]
            }
        }
    }
}

impl Law {
    /// `scale` must be positive.
    pub fn new(shape: Shape, offset: f64, scale: f64) -> Law {
        Law { shape, offset, scale, window: None }
    }

    /// For a continuous law. `None` if the window holds nothing.
    pub fn truncated(mut self, low: f64, high: f64) -> Option<Law> {
        self.window = Some((low, high, self.between(low, high)));
        self.window.is_some_and(|(.., mass)| mass > 1e-300).then_some(self)
    }

    fn between(&self, low: f64, high: f64) -> f64 {
        let [from, to] = [low, high].map(|end| self.shape.tails((end - self.offset) / self.scale));
        if from[0] < 0.5 { to[0] - from[0] } else { from[1] - to[1] }
    }

    pub fn draws<const N: usize>(&self, rng: &mut impl Rng) -> [f64; N] {
        let (low, high, mass) = self.window.unwrap_or((f64::NEG_INFINITY, f64::INFINITY, 1.0));
        if mass < LEAST_FOR_REJECTION {
            return std::array::from_fn(|_| self.quantile(rng.random()));
        }
        let mut drawn = [0.0; N];
        let mut kept = 0;
        while kept < N {
            let fresh = kept..N;
            self.shape.fill(&mut drawn[fresh.clone()], rng);
            // Whether a draw is kept cannot be predicted, so this has no branch on it.
            for index in fresh {
                let value = self.offset + self.scale * drawn[index];
                drawn[kept] = value;
                kept += usize::from((low <= value) & (value <= high));
            }
        }
        drawn
    }

    /// Of a truncated law, by bisection.
    fn quantile(&self, share: f64) -> f64 {
        let Some((start, mut high, mass)) = self.window else { return f64::NAN };
        let mut low = start;
        for _ in 0..2200 {
            let middle = low / 2.0 + high / 2.0;
            if high - low <= 1e-15 * middle.abs() {
                break;
            }
            *(if self.between(start, middle) < share * mass { &mut low } else { &mut high }) =
                middle;
        }
        high
    }

    /// The integral of a truncated law's quantiles, by the tanh-sinh rule, which copes with their
    /// steep ends.
    pub fn truncated_mean(&self) -> f64 {
        let node = |step: i32| {
            let time = f64::from(step) / 32.0;
            let stretched = std::f64::consts::FRAC_PI_2 * (f64::from(step) / 32.0).sinh();
            (1.0 / (1.0 + (-2.0 * stretched).exp()), time.cosh() / stretched.cosh().powi(2))
        };
        let (sum, total) =
            (-96..=96).map(node).fold((0.0, 0.0), |(sum, total), (share, weight)| {
                (sum + weight * self.quantile(share), total + weight)
            });
        sum / total
    }
}
