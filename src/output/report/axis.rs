//! An axis that is linear, logarithmic or a list of names, whichever its values need.

use crate::number::{round_to_digits, show};
use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

#[derive(Clone, Default)]
pub(super) enum Scale {
    /// Logarithmic if the positive values span over a factor of 100 and none is negative.
    #[default]
    Fitting,
    /// Linear, and with 0 on it.
    FromZero,
    Linear,
    Logarithmic,
    /// The values count these from 0.
    Names(Vec<String>),
}

#[derive(Clone)]
pub(super) struct Axis {
    /// The ends, on a logarithmic axis as powers of ten.
    ends: [f64; 2],
    pub is_logarithmic: bool,
    names: Vec<String>,
}

impl Axis {
    pub fn new(scale: &Scale, values: &[f64]) -> Axis {
        let extremes = |values: &mut dyn Iterator<Item = f64>| {
            values.fold(None, |ends: Option<[f64; 2]>, value| {
                Some(ends.map_or([value; 2], |[low, high]| [low.min(value), high.max(value)]))
            })
        };
        let finite = || values.iter().copied().filter(|value| value.is_finite());
        let positive = extremes(&mut finite().filter(|&value| value > 0.0))
            .filter(|_| finite().all(|value| value >= 0.0));
        let (is_logarithmic, [low, high]) = match (scale, positive) {
            (Scale::Names(names), _) => {
                let ends = [names.len() as f64 - 0.5, -0.5];
                return Axis { ends, is_logarithmic: false, names: names.clone() };
            }
            (Scale::Logarithmic, Some(ends)) => (true, ends.map(f64::log10)),
            (Scale::Fitting, Some([low, high])) if high > 100.0 * low => {
                (true, [low, high].map(f64::log10))
            }
            _ => (
                false,
                extremes(&mut finite().chain(matches!(scale, Scale::FromZero).then_some(0.0)))
                    .unwrap_or([0.0, 1.0]),
            ),
        };
        let of_a_point = if low == 0.0 { 1.0 } else { 0.1 * low.abs() };
        let margin = if high > low { 0.05 * (high - low) } else { of_a_point };
        let start = if low == 0.0 && !is_logarithmic { 0.0 } else { low - margin };
        Axis { ends: [start, high + margin], is_logarithmic, names: Vec::new() }
    }

    /// The same with room before the least value, so that a bar up to it shows.
    pub fn for_bars(mut self) -> Axis {
        self.ends[0] -= if self.is_logarithmic { 0.5 } else { 0.0 };
        self
    }

    /// A logarithmic axis has no place for 0.
    pub fn holds(&self, value: f64) -> bool {
        value.is_finite() && (value > 0.0 || !self.is_logarithmic)
    }

    pub fn widest_label(&self) -> usize {
        self.key_points(8)
            .iter()
            .map(|value| self.format_ext(value).chars().count())
            .max()
            .unwrap_or(0)
    }
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, (first, last): (i32, i32)) -> i32 {
        let along = if self.is_logarithmic { value.max(0.0).log10() } else { *value };
        first
            + (((along - self.ends[0]) / (self.ends[1] - self.ends[0])).clamp(0.0, 1.0)
                * f64::from(last - first))
            .round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if !self.names.is_empty() {
            return (0..self.names.len())
                .filter(|_| hint.max_num_points() > 0)
                .map(|index| index as f64)
                .collect();
        }
        let [low, high] = self.ends;
        let most = hint.max_num_points().min(8);
        if self.is_logarithmic && high - low >= 2.0 {
            let stride = ((high - low) / 8.0).ceil() as usize;
            let powers = (low.ceil() as i32..=high.floor() as i32).step_by(stride).take(2 * most);
            return powers.map(|power| round_to_digits(10_f64.powi(power), 1)).collect();
        }
        let std::ops::Range { start, end } = self.range();
        let unit = 10_f64.powf(((end - start) / 7.0).log10().floor());
        let mut steps = [1.0, 2.0, 5.0, 10.0].map(|factor| factor * unit).into_iter();
        let step = steps.find(|step| (end - start) / step <= 7.0).unwrap_or(unit);
        (0..2 * most)
            .map(|index| ((start / step).ceil() + index as f64) * step)
            .take_while(|&tick| tick <= end)
            .collect()
    }

    fn range(&self) -> std::ops::Range<f64> {
        let [low, high] =
            self.ends.map(|end| if self.is_logarithmic { 10_f64.powf(end) } else { end });
        low..high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, value: &f64) -> String {
        match self.names.get(*value as usize) {
            Some(name) => name.clone(),
            None if self.is_logarithmic && !(0.01..1e5).contains(value) => {
                format!("{:e}", round_to_digits(*value, 6))
            }
            None => show(round_to_digits(*value + 0.0, 14)),
        }
    }
}
