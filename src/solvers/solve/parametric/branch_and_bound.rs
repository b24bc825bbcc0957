//! Certified bounds on a circuit over distributions and rates within intervals, by branch and bound.
//!
//! In each box, enclosures of the derivatives show which outcomes are surely better than others,
//! which shrinks the box. The mean value theorem around a good point then bounds the rest, with an
//! error that falls with the box's square.

use crate::ir::Direction;
use crate::limits::Limits;
use crate::number::circuit::{Binary, Circuit, Unary, Wire};
use crate::number::{Enclosure, Interval};
use crate::source::Fallible;
use std::collections::BinaryHeap;

const CLIMBS: usize = 8;

pub struct BranchAndBound {
    values: Enclosure,
    with_slopes: Enclosure,
    output: Wire,
    /// By parameter.
    slopes: Vec<Wire>,
    /// Sets of parameters that each sum to 1.
    groups: Vec<Vec<usize>>,
    /// Parameters that vary on their own.
    free: Vec<usize>,
}

struct Candidate {
    bound: f64,
    ranges: Vec<Interval>,
    split: usize,
}

impl PartialEq for Candidate {
    fn eq(&self, other: &Self) -> bool {
        self.cmp(other).is_eq()
    }
}
impl Eq for Candidate {}
impl PartialOrd for Candidate {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}
impl Ord for Candidate {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        self.bound.total_cmp(&other.bound)
    }
}

fn signed(interval: Interval, direction: Direction) -> Interval {
    if direction == Direction::Max { interval } else { interval.unary(Unary::Negate) }
}

impl BranchAndBound {
    /// There are so many `parameters`, and those outside the groups are fixed. One that is alone in its
    /// group is free.
    pub fn new(
        circuit: &mut Circuit,
        output: Wire,
        parameters: usize,
        groups: Vec<Vec<usize>>,
    ) -> Self {
        let (alone, groups): (Vec<_>, Vec<_>) =
            groups.into_iter().partition(|group| group.len() == 1);
        let mut slopes = vec![Wire::ZERO; parameters];
        circuit
            .gradient(output)
            .into_iter()
            .for_each(|(parameter, slope)| slopes[parameter] = slope);
        let with_slopes = Enclosure::new(circuit, &[&slopes[..], &[output]].concat());
        let (values, free) = (Enclosure::new(circuit, &[output]), alone.concat());
        BranchAndBound { values, with_slopes, output, slopes, groups, free }
    }

    /// The derivative by each parameter at a point, roughly.
    pub fn slopes_at(&mut self, point: &[Interval]) -> Vec<f64> {
        self.with_slopes.evaluate(point);
        self.slopes.iter().map(|&slope| self.with_slopes.of(slope).middle()).collect()
    }

    /// Values that are attained: from the centre, it moves again and again to the corner that the
    /// slopes favour.
    pub fn inner_bounds(&mut self, ranges: &[Interval]) -> Interval {
        let [low, high] = [Direction::Min, Direction::Max].map(|direction| {
            let mut point =
                ranges.iter().map(|range| Interval::point(range.middle())).collect::<Vec<_>>();
            let mut best = f64::NEG_INFINITY;
            self.groups
                .iter()
                .for_each(|group| _ = place_centre(group, ranges, ranges, &mut point));
            for _ in 0..CLIMBS {
                self.with_slopes.evaluate(&point);
                best = best.max(signed(self.with_slopes.of(self.output), direction).low);
                for &index in &self.free {
                    let slope = signed(self.with_slopes.of(self.slopes[index]), direction);
                    let Interval { low, high } = ranges[index];
                    point[index] = Interval::point(if slope.middle() > 0.0 { high } else { low });
                }
                for mut group in self.groups.iter().cloned() {
                    let slope = |index: usize| {
                        signed(self.with_slopes.of(self.slopes[index]), direction).middle()
                    };
                    group.sort_by(|&a, &b| slope(b).total_cmp(&slope(a)));
                    let mut spare =
                        (1.0 - group.iter().map(|&index| ranges[index].low).sum::<f64>()).max(0.0);
                    for index in group {
                        let extra = ranges[index].width().min(spare);
                        point[index] = Interval::point(ranges[index].low + extra);
                        spare -= extra;
                    }
                }
            }
            best
        });
        Interval { low: -low, high }
    }

    /// Outer bounds, and whether each is known to lie within `allowed` of the true extreme.
    /// `effort` is how many gates one side may evaluate before it settles for the bound that it
    /// has.
    pub fn bounds(
        &mut self,
        ranges: &[Interval],
        allowed: f64,
        effort: usize,
        limits: &Limits,
    ) -> Fallible<(Interval, bool)> {
        let rounds = effort / (12 * (self.with_slopes.size() + 200));
        let high = self.side(ranges, Direction::Max, allowed, rounds, limits)?;
        let low = self.side(ranges, Direction::Min, allowed, rounds, limits)?;
        Ok((Interval { low: -low.0, high: high.0 }, high.1 && low.1))
    }

    /// A bound above the circuit's value, or above its negation.
    fn side(
        &mut self,
        ranges: &[Interval],
        direction: Direction,
        allowed: f64,
        rounds: usize,
        limits: &Limits,
    ) -> Fallible<(f64, bool)> {
        let mut queue = BinaryHeap::new();
        let mut attained = f64::NEG_INFINITY;
        let mut pending = vec![ranges.to_vec()];
        for round in 0.. {
            for (candidate, value) in std::mem::take(&mut pending)
                .into_iter()
                .filter_map(|ranges| self.examine(ranges, direction))
            {
                attained = attained.max(value);
                queue.push(candidate);
            }
            let Some(Candidate { bound, ranges, split }) = queue.pop() else { break };
            let is_tight = bound <= attained + allowed.max(1e-12 * attained.abs()).max(1e-280);
            let Interval { low, high } = ranges[split];
            if is_tight || high - low <= 1e-13 * high || round >= rounds {
                return Ok((bound, is_tight));
            }
            limits.report("bounding the formula", round as u64, None)?;
            for half in [
                Interval { low, high: (low + high) / 2.0 },
                Interval { low: (low + high) / 2.0, high },
            ] {
                let halved = |(index, &range)| if index == split { half } else { range };
                pending.push(ranges.iter().enumerate().map(halved).collect());
            }
        }
        Ok((f64::INFINITY, false))
    }

    /// A box's bound, and a value that is attained in it. `None` if it holds no distribution.
    fn examine(
        &mut self,
        mut ranges: Vec<Interval>,
        direction: Direction,
    ) -> Option<(Candidate, f64)> {
        let mut slopes = vec![Interval::ANY; ranges.len()];
        let total = |ranges: &[Interval]| ranges.iter().map(|range| range.width()).sum::<f64>();
        let mut before = f64::INFINITY;
        self.groups.iter().try_for_each(|group| shrink(group, &mut ranges, &slopes))?;
        while total(&ranges) < 0.8 * before {
            before = total(&ranges);
            self.with_slopes.evaluate(&ranges);
            let enclosed = self.slopes.iter();
            slopes = enclosed.map(|&slope| signed(self.with_slopes.of(slope), direction)).collect();
            self.groups.iter().try_for_each(|group| shrink(group, &mut ranges, &slopes))?;
            for &index in &self.free {
                match slopes[index] {
                    slope if slope.low >= 0.0 => ranges[index].low = ranges[index].high,
                    slope if slope.high <= 0.0 => ranges[index].high = ranges[index].low,
                    _ => {}
                }
            }
        }
        let plain = signed(self.with_slopes.of(self.output), direction).high;

        let mut centre: Vec<Interval> =
            ranges.iter().map(|range| Interval::point(range.middle())).collect();
        let groups = self.groups.iter();
        let prices: Vec<f64> =
            groups.map(|group| place_centre(group, &ranges, &slopes, &mut centre)).collect();
        self.values.evaluate(&centre);
        let at_centre = signed(self.values.of(self.output), direction);
        let mut bound = at_centre;
        let mut worst = (0.0, 0);
        for (group, price) in self.groups.iter().zip(prices).chain([(&self.free, 0.0)]) {
            // Moves within a group sum to what the centre lacks of 1, so a common price can be
            // taken off the slopes.
            let lacking = group.iter().fold(Interval::point(1.0), |rest, &index| {
                rest.binary(Binary::Subtract, centre[index])
            });
            bound =
                bound.binary(Binary::Add, lacking.binary(Binary::Multiply, Interval::point(price)));
            for &index in group {
                let slope = slopes[index].binary(Binary::Subtract, Interval::point(price));
                let offset = ranges[index].binary(Binary::Subtract, centre[index]);
                bound = bound.binary(Binary::Add, slope.binary(Binary::Multiply, offset));
                let doubt = ranges[index].width() * slopes[index].width().min(1e100);
                worst = if doubt > worst.0 { (doubt, index) } else { worst };
            }
        }
        Some((Candidate { bound: bound.high.min(plain), ranges, split: worst.1 }, at_centre.low))
    }
}

/// At the best point, an outcome is at its upper end unless all surely worse ones are at their
/// lower ends.
fn shrink(group: &[usize], ranges: &mut [Interval], slopes: &[Interval]) -> Option<()> {
    let rounding = (group.len() + 1) as f64 * f64::EPSILON;
    for &outcome in group {
        let rest = |end: &dyn Fn(usize) -> f64| {
            let others = group.iter().filter(|&&other| other != outcome);
            1.0 - others.map(|&other| end(other)).sum::<f64>()
        };
        let Interval { low, high } = ranges[outcome];
        if rest(&|other| ranges[other].high) - rounding > high
            || rest(&|other| ranges[other].low) + rounding < low
        {
            return None;
        }
        let least = rest(&|other| {
            let is_steeper = slopes[outcome].low > slopes[other].high;
            if is_steeper { ranges[other].low } else { ranges[other].high }
        }) - rounding;
        let most = rest(&|other| {
            let is_flatter = slopes[other].low > slopes[outcome].high;
            if is_flatter { ranges[other].high } else { ranges[other].low }
        }) + rounding;
        let low = least.clamp(low, high);
        ranges[outcome] = Interval { low, high: most.clamp(low, high) };
    }
    Some(())
}

/// Puts the centre at a distribution in the middle of the box, and returns the slope of its widest
/// outcome.
fn place_centre(
    group: &[usize],
    ranges: &[Interval],
    slopes: &[Interval],
    centre: &mut [Interval],
) -> f64 {
    let (spare, room) = group.iter().fold((1.0, 0.0), |(spare, room), &index| {
        (spare - ranges[index].low, room + ranges[index].width())
    });
    let share = if room > 0.0 { (spare / room).clamp(0.0, 1.0) } else { 0.0 };
    for &index in group {
        let range = ranges[index];
        centre[index] = Interval::point((range.low + share * range.width()).min(range.high));
    }
    let widest = group.iter().max_by(|&&a, &&b| ranges[a].width().total_cmp(&ranges[b].width()));
    widest.map(|&index| slopes[index].middle()).filter(|price| price.is_finite()).unwrap_or(0.0)
}
