//! Conditioning on when the signals that several parts share turn true. Given that, the parts are
//! independent.
//!
//! The schedules form a tree: a child adds one later switch. Each node carries the parts'
//! distributions at its last switch, and a table made backwards gives their classes at the end if
//! nothing else switches. Subtrees below a cutoff are left out, and their mass widens the bounds.
//!
//! Take one bus that all trains read, and three steps. The schedules are that it fails in the
//! first, the second or the third step, or never. For each, the trains are solved alone and
//! combined. The four results are weighted by the chances of their schedules.

use super::distribution::{Chances, Driven, Timing};
use super::domain::{Domain, Pass};
use super::plan::Plan;
use crate::check::Accuracy;
use crate::source::{Cause, Code, Fallible};

/// By root, the chances that it is false and that it is true.
pub(super) type Roots<N> = Vec<[N; 2]>;

/// From round to round, the cutoff falls by a factor between these.
const FALL: [f64; 2] = [1e-4, 0.25];

/// A member that reads a shared signal.
struct Reader<'a, D: Domain> {
    member: usize,
    signals: &'a [usize],
    driven: Driven<'a, D>,
    /// By step, class and state: the chance of ending in the class.
    outlook: Vec<Vec<Vec<D::Number>>>,
}

/// A node of the tree.
#[derive(Clone)]
struct Schedule<N> {
    /// The shared signals that are still false.
    waiting: Vec<usize>,
    /// The step of the last switch, and the signal. Signals that switch at once do so in order.
    last: (usize, usize),
    weight: N,
    /// By reader.
    masses: Vec<Vec<N>>,
}

struct Tree<'a, D: Domain> {
    plan: &'a Plan,
    steps: usize,
    timings: &'a [Timing<D::Number>],
    /// By signal, its greatest chance in any one step.
    peaks: Vec<f64>,
    readers: Vec<Reader<'a, D>>,
    /// By member. Those of the readers change with the schedule.
    chances: Vec<Vec<D::Number>>,
    nodes: Vec<[D::Number; 2]>,
    cutoff: f64,
    sums: Roots<D::Number>,
    lost: D::Number,
}

pub(super) fn conditioned<D: Domain>(
    plan: &Plan,
    timings: &[Timing<D::Number>],
    pass: &mut Pass<'_, D>,
) -> Fallible<Roots<D::Number>> {
    let shared = plan.shared();
    let mut tree = Tree::new(plan, &shared, timings, pass)?;
    let start = Schedule {
        waiting: (0..shared.len()).filter(|&signal| shared[signal]).collect(),
        last: (0, usize::MAX),
        weight: D::one(),
        masses: tree.readers.iter().map(|reader| reader.driven.chain.certainly(0)).collect(),
    };
    let tolerance = if let Accuracy::Relative(precision) = pass.accuracy { precision } else { 0.0 };
    // The first round takes only the schedule without any switch.
    tree.cutoff = if tolerance > 0.0 { 2.0 } else { 0.0 };
    let mut best = None;
    loop {
        tree.sums = vec![[D::zero(), D::zero()]; plan.combination.diagram.roots.len()];
        tree.lost = D::zero();
        match (tree.visit(start.clone(), pass), best) {
            (Ok(()), _) => {}
            (Err(failure), Some(best)) if failure.cause() != Cause::Fault => {
                pass.shortfall.extend(failure.0);
                return Ok(best);
            }
            (Err(failure), _) => return Err(failure),
        }
        let side = usize::from(!plan.question.is_negated);
        let value: f64 = tree.sums.iter().map(|sum| D::magnitude(&sum[side])).sum();
        let share = tolerance * value / D::magnitude(&tree.lost);
        let doubt = D::or_less(&tree.lost);
        let mut roots = std::mem::take(&mut tree.sums);
        roots.iter_mut().flatten().for_each(|sum| pass.domain.add_product(sum, &doubt, &D::one()));
        if D::is_zero(&tree.lost) || share >= 1.0 {
            return Ok(roots);
        }
        best = Some(roots);
        let likeliest = tree.peaks.iter().copied().fold(0.0, f64::max);
        tree.cutoff = likeliest.min(tree.cutoff * FALL[0].max(share / 2.0).min(FALL[1]));
    }
}

impl<'a, D: Domain> Tree<'a, D> {
    fn new(
        plan: &'a Plan,
        shared: &[bool],
        timings: &'a [Timing<D::Number>],
        pass: &mut Pass<'_, D>,
    ) -> Fallible<Self> {
        let steps = plan.question.moment.horizon().unwrap_or(0) as usize;
        let mut readers = Vec::new();
        let mut chances = Vec::new();
        for (index, member) in plan.combination.members.iter().enumerate() {
            let is_reader = member.signals.iter().any(|&signal| shared[signal]);
            let Some(space) = member.part.space().filter(|_| is_reader) else {
                let alone: Chances<D> = member.chances(pass, &plan.question, timings)?;
                chances.push(alone.to_vec());
                continue;
            };
            let driven = Driven::new(pass, member, space, |index| {
                (!shared[index]).then(|| &timings[index])
            })?;
            let outlook = outlook(&driven, steps, pass)?;
            chances.push(vec![D::zero(); member.part.shape.classes.len()]);
            readers.push(Reader { member: index, signals: &member.signals, driven, outlook });
        }
        let peak = |timing: &Timing<D::Number>| {
            timing.just_then.iter().map(D::magnitude).fold(0.0, f64::max)
        };
        Ok(Tree {
            plan,
            steps,
            timings,
            peaks: timings.iter().map(peak).collect(),
            readers,
            chances,
            nodes: Vec::new(),
            cutoff: 0.0,
            sums: Vec::new(),
            lost: D::zero(),
        })
    }

    fn spend(&self, pass: &mut Pass<'_, D>, operations: usize) -> Fallible<()> {
        pass.budget -= operations as f64;
        if pass.budget >= 0.0 {
            return pass.poll(operations);
        }
        let error = Code::StepLimit.error("the shared failures can occur at too many times");
        let error = error.at(self.plan.question.span, "the bounds that are given still hold");
        Err(error.help("ask for less with `--precision`, or use a longer `time_step`").into())
    }

    /// Adds the schedule in which nothing else switches.
    fn settle(&mut self, schedule: &Schedule<D::Number>, pass: &mut Pass<'_, D>) -> Fallible<()> {
        let domain = &mut pass.domain;
        let mut operations = self.plan.combination.diagram.size();
        for (reader, masses) in self.readers.iter().zip(&schedule.masses) {
            let outlook = &reader.outlook[schedule.last.0];
            for (chance, values) in self.chances[reader.member].iter_mut().zip(outlook) {
                *chance = D::zero();
                masses
                    .iter()
                    .zip(values)
                    .for_each(|(mass, value)| domain.add_product(chance, mass, value));
                operations += masses.len();
            }
        }
        let diagram = &self.plan.combination.diagram;
        diagram.evaluate(domain, |member| &self.chances[member], &mut self.nodes);
        let never =
            schedule.waiting.iter().map(|&signal| &self.timings[signal].by_then[self.steps][0]);
        let weight =
            never.fold(schedule.weight.clone(), |weight, chance| domain.times(&weight, chance));
        for (sums, &root) in self.sums.iter_mut().zip(&diagram.roots) {
            for (sum, chance) in sums.iter_mut().zip(&self.nodes[root as usize]) {
                domain.add_product(sum, &weight, chance);
            }
        }
        self.spend(pass, operations)
    }

    fn visit(&mut self, mut schedule: Schedule<D::Number>, pass: &mut Pass<'_, D>) -> Fallible<()> {
        self.settle(&schedule, pass)?;
        let timings = self.timings;
        let (first_step, last_signal) = schedule.last;
        let mut now = first_step;
        let spare = &mut Vec::new();
        let magnitude = D::magnitude(&schedule.weight);
        let (likely, unlikely): (Vec<usize>, Vec<usize>) = schedule
            .waiting
            .iter()
            .partition(|&&signal| magnitude * self.peaks[signal] >= self.cutoff);
        for signal in unlikely {
            let ever = &timings[signal].by_then[self.steps][1];
            pass.domain.add_product(&mut self.lost, &schedule.weight, ever);
        }
        let last_step = if likely.is_empty() { 0 } else { self.steps };
        for step in first_step.max(1)..=last_step {
            for &signal in likely.iter().filter(|&&other| step > first_step || other > last_signal)
            {
                let mut weight = D::zero();
                let chance = &timings[signal].just_then[step];
                pass.domain.add_product(&mut weight, &schedule.weight, chance);
                if D::is_zero(&weight) || D::magnitude(&weight) < self.cutoff {
                    pass.domain.add_product(&mut self.lost, &weight, &D::one());
                    continue;
                }
                while now < step {
                    now += 1;
                    for (reader, masses) in self.readers.iter().zip(&mut schedule.masses) {
                        reader.driven.forward(&mut pass.domain, now, masses, spare);
                    }
                    self.spend(pass, self.readers.iter().map(|reader| reader.driven.size).sum())?;
                }
                let mut child = Schedule { last: (step, signal), weight, ..schedule.clone() };
                child.waiting.retain(|&other| other != signal);
                for (reader, masses) in self.readers.iter().zip(&mut child.masses) {
                    reader.switch(&mut pass.domain, signal, masses);
                }
                self.visit(child, pass)?;
            }
        }
        Ok(())
    }
}

impl<D: Domain> Reader<'_, D> {
    fn switch(&self, domain: &mut D, signal: usize, masses: &mut [D::Number]) {
        let Some(input) = self.signals.iter().position(|&other| other == signal) else { return };
        for (off, on) in
            self.driven.shape.twins[input].iter().filter_map(|&(off, on)| Some((off, on?)))
        {
            let mass = std::mem::replace(&mut masses[off], D::zero());
            domain.add_product(&mut masses[on], &mass, &D::one());
        }
    }
}

fn outlook<D: Domain>(
    driven: &Driven<'_, D>,
    steps: usize,
    pass: &mut Pass<'_, D>,
) -> Fallible<Vec<Vec<Vec<D::Number>>>> {
    let shape = driven.shape;
    let mut at_the_end = |class: u32| {
        let is_in = |&other: &u32| if other == class { D::one() } else { D::zero() };
        let mut values: Vec<D::Number> = shape.class_of.iter().map(is_in).collect();
        driven.complete(&mut pass.domain, steps, &mut values);
        values
    };
    let mut outlook = vec![Vec::from_iter((0..shape.classes.len() as u32).map(&mut at_the_end))];
    for step in (1..=steps).rev() {
        let later = outlook[outlook.len() - 1].iter().cloned();
        outlook.push(later.map(|values| driven.backward(&mut pass.domain, step, values)).collect());
        pass.poll(driven.size * shape.classes.len())?;
    }
    outlook.reverse();
    Ok(outlook)
}
