//! The likely successors of a state, and the weight of all the others.

use super::coins::{Registry, lock};
use super::generator::Generator;
use super::product::{LEAST_WEIGHT, Listing, Product, joined};
use super::program::Program;
use super::rewards::RewardReader;
use crate::explore::flaw::Flaw;
use crate::explore::layout::{Fixed, Width};
use crate::ir::{ActionId, Instance, ModelType};
use crate::model::WeightId;
use crate::number::Sum;
use crate::source::{Code, Diagnostic};
use std::ops::Range;
use std::sync::Mutex;

/// The most outcomes that are listed for one state, and the most ways in which it may choose.
pub(crate) const MOST_OUTCOMES: usize = 1 << 21;
/// Where a single weight, and that of a usual step, must lie for their products to be accurate.
const WEIGHTS: Range<f64> = 1e-60..1e60;
const USUAL_WEIGHTS: Range<f64> = 1e-100..1e100;

/// The rows of some states, before their targets have numbers.
#[derive(Default)]
pub(crate) struct Draft {
    /// By outcome.
    pub weights: Vec<f64>,
    pub targets: Vec<u64>,
    pub choices: Vec<DraftChoice>,
}

pub(crate) struct DraftChoice {
    /// Where its outcomes end.
    pub end: usize,
    pub lost: f64,
    pub earned: f64,
    /// About how many steps, or how much time, one visit of the state lasts under this choice.
    pub dwell: f64,
}

/// How much of a state's row is wanted.
#[derive(Clone, Copy)]
pub(crate) struct Detail {
    /// An outcome is listed if one visit of the state ends with it at least so likely.
    pub cutoff: f64,
    /// The rate at which the question's time runs out, which limits how long a visit counts.
    pub discount: f64,
}

pub(crate) trait Pruner: Send {
    /// Appends the state's choices. Gives the cutoff from which the row would be longer, which is 0
    /// if it cannot be.
    fn expand(&mut self, state: &[u64], detail: Detail, draft: &mut Draft) -> Result<f64, Flaw>;

    /// The most outcomes that one way to move from the state has.
    fn breadth(&mut self, state: &[u64]) -> Result<f64, Flaw>;
}

pub(crate) fn pruner<'a>(
    program: &'a Program<'a>,
    registry: &'a Mutex<Registry>,
    rewards: Option<&'a RewardReader>,
) -> Box<dyn Pruner + 'a> {
    match program.layout.words {
        1 => Box::new(Expander::new(program, registry, rewards, Fixed::<1>)),
        2 => Box::new(Expander::new(program, registry, rewards, Fixed::<2>)),
        words => Box::new(Expander::new(program, registry, rewards, words)),
    }
}

/// How many roundings a weight, a lost weight or a reward of a row may be off by. A coin with `b`
/// branches has weights within `b` roundings. It adds at most `b + 1` to the usual step, `2b + 2`
/// to a listed outcome, and `3b + 4` to an excess. Each command and each move adds a term to a sum
/// of rates.
pub(crate) fn roundings(instance: &Instance) -> f64 {
    let of_module = |module: &crate::ir::Module| {
        let distributions = module.commands.iter().flat_map(|command| &command.choices);
        let branches = distributions.clone().map(|choice| choice.branches.len()).max();
        6 * branches.unwrap_or(0) + 8 + distributions.count()
    };
    let count = instance.modules.iter().map(of_module).sum::<usize>() + instance.syncs.len();
    count as f64 + 2.0 * Sum::ROUNDINGS + 8.0
}

/// The random part of one distribution.
struct Toss {
    /// Where its outcomes are cached, and which is the usual one.
    start: usize,
    usual: usize,
    greatest: f64,
    excess: f64,
}

struct Expander<'a, W> {
    program: &'a Program<'a>,
    generator: Generator<'a, W>,
    rewards: Option<&'a RewardReader>,
    floats: Floats<'a>,
    width: W,
    /// The enabled moves with their parts, and for each part the cached outcomes that it can pick.
    moves: Vec<(ActionId, Range<usize>)>,
    parts: Vec<Range<usize>>,
    offers: Vec<usize>,
    /// For each part of a move, the offer that it picks now.
    picks: Vec<usize>,
    tosses: Vec<Toss>,
    product: Product,
    usual: Vec<u64>,
}

/// The weights as floats, converted when first met.
struct Floats<'a> {
    registry: &'a Mutex<Registry>,
    /// 0 if not yet converted.
    known: Vec<f64>,
}

impl Floats<'_> {
    #[inline(always)]
    fn get(&mut self, id: u64) -> Result<f64, Flaw> {
        match self.known.get(id as usize) {
            Some(&known) if known > 0.0 => Ok(known),
            _ => self.convert(id as usize),
        }
    }

    #[cold]
    fn convert(&mut self, id: usize) -> Result<f64, Flaw> {
        let float = lock(self.registry).weights.float(WeightId(id as u32));
        self.known.resize(self.known.len().max(id + 1), 0.0);
        self.known[id] = float.filter(|float| WEIGHTS.contains(float)).ok_or_else(out_of_range)?;
        Ok(self.known[id])
    }
}

fn out_of_range() -> Flaw {
    let message = "a probability or a rate is too large or too small for the partial engine";
    Box::new(Diagnostic::error(Code::Precision, message).note("it takes those from 1e-60 to 1e60"))
}

impl<'a, W: Width> Expander<'a, W> {
    fn new(
        program: &'a Program<'a>,
        registry: &'a Mutex<Registry>,
        rewards: Option<&'a RewardReader>,
        width: W,
    ) -> Self {
        Expander {
            program,
            generator: Generator::new(program, registry, width, false),
            rewards,
            floats: Floats { registry, known: Vec::new() },
            width,
            moves: Vec::new(),
            parts: Vec::new(),
            offers: Vec::new(),
            picks: Vec::new(),
            tosses: Vec::new(),
            product: Product::default(),
            usual: vec![0; width.words()],
        }
    }

    /// Fills `moves`, `parts` and `offers`. A command whose rates are all 0 offers nothing.
    fn survey(&mut self, state: &[u64]) -> Result<(), Flaw> {
        let Expander { generator, moves, parts, offers, .. } = self;
        moves.clear();
        parts.clear();
        offers.clear();
        generator.for_each_move(state, |generator, enabled| {
            let first_part = parts.len();
            let mut is_possible = true;
            for &group in &enabled.groups {
                let first = offers.len();
                generator.for_each_option(group, state, |generator, _, _, start| {
                    if generator.outcomes(start).count() > 0 {
                        offers.push(start);
                    }
                })?;
                is_possible &= first < offers.len();
                parts.push(first..offers.len());
            }
            moves.extend(is_possible.then_some((enabled.action, first_part..parts.len())));
            Ok(())
        })
    }

    /// In a CTMC the rate of a move, and otherwise the number of ways to make it.
    fn mass(&mut self, index: usize) -> Result<f64, Flaw> {
        let parts = &self.parts[self.moves[index].1.clone()];
        if !self.program.has_rates {
            return Ok(ways(parts));
        }
        let mut mass = 1.0;
        for part in parts {
            let mut sum = 0.0;
            for &start in &self.offers[part.clone()] {
                let branches = self.generator.outcomes(start).branches();
                let mut own = 0.0;
                for &id in branches.iter().step_by(1 + self.width.words()) {
                    own += self.floats.get(id)?;
                }
                sum += own;
            }
            mass *= sum;
        }
        Ok(mass)
    }

    /// Fills `usual` and `tosses` for the current picks. Gives the usual step's weight.
    fn usual_step(&mut self, state: &[u64]) -> Result<f64, Flaw> {
        let words = self.width.words();
        let usual = &mut self.usual[..words];
        usual.copy_from_slice(state);
        self.tosses.clear();
        let mut weight = 1.0;
        for &pick in &self.picks {
            let start = self.offers[pick];
            let outcomes = self.generator.outcomes(start);
            outcomes.apply_common(usual);
            if outcomes.is_certain(self.program.has_rates) {
                continue;
            }
            let branches = outcomes.branches();
            let mut likeliest = 0;
            let mut first = self.floats.get(branches[0])?;
            let mut second = 0.0_f64;
            let mut others = 0.0;
            for index in 1..outcomes.count() {
                let mut other = self.floats.get(branches[index * (1 + words)])?;
                if other > first {
                    std::mem::swap(&mut first, &mut other);
                    likeliest = index;
                }
                second = second.max(other);
                others += other;
            }
            let bits = &branches[likeliest * (1 + words) + 1..][..words];
            usual.iter_mut().zip(bits).for_each(|(word, bits)| *word |= bits);
            weight *= first;
            if self.program.has_rates && !USUAL_WEIGHTS.contains(&weight) {
                return Err(out_of_range());
            }
            let scale = first.recip();
            self.tosses.push(Toss {
                start,
                usual: likeliest,
                greatest: second * scale,
                excess: others * scale,
            });
        }
        Ok(weight)
    }

    /// Lists the outcomes around the usual step.
    fn list(&mut self, weight: f64, listing: &mut Listing<'_>) -> Result<(), Flaw> {
        let words = self.width.words();
        self.product.clear();
        for toss in &self.tosses {
            if weight * toss.greatest < listing.cutoff {
                self.product.add_unlikely(toss.greatest, toss.excess);
                continue;
            }
            let branches = self.generator.outcomes(toss.start).branches();
            let usual = &branches[toss.usual * (1 + words)..][..=words];
            let scale = self.floats.get(usual[0])?.recip();
            for (index, branch) in branches.chunks_exact(1 + words).enumerate() {
                if index != toss.usual {
                    let flips = branch[1..].iter().zip(&usual[1..]).map(|(own, usual)| own ^ usual);
                    self.product.add_deviation(self.floats.get(branch[0])? * scale, flips);
                }
            }
            self.product.end_coin(toss.greatest, toss.excess);
        }
        self.product.list(&mut self.usual, weight, listing);
        Ok(())
    }

    /// Moves `picks` on to the next way to make a move, if there is one.
    fn pick_next(&mut self, parts: Range<usize>) -> bool {
        for (pick, part) in self.picks.iter_mut().zip(&self.parts[parts]).rev() {
            *pick += 1;
            if *pick < part.end {
                return true;
            }
            *pick = part.start;
        }
        false
    }

    fn earned(&self, state: &[u64], action: Option<ActionId>) -> Result<f64, Flaw> {
        self.rewards.map_or(Ok(0.0), |rewards| rewards.amount(state, action))
    }
}

fn ways(parts: &[Range<usize>]) -> f64 {
    parts.iter().filter(|part| part.len() > 1).map(|part| part.len() as f64).product()
}

impl<W: Width> Pruner for Expander<'_, W> {
    fn expand(&mut self, state: &[u64], detail: Detail, draft: &mut Draft) -> Result<f64, Flaw> {
        self.survey(state)?;
        let model_type = self.program.instance.model_type;
        let in_state = self.earned(state, None)?;
        let Draft { weights, targets, choices } = draft;
        if self.moves.is_empty() {
            weights.push(1.0);
            targets.extend_from_slice(state);
            choices.push(DraftChoice {
                end: weights.len(),
                lost: 0.0,
                earned: in_state,
                dwell: 0.0,
            });
            return Ok(0.0);
        }
        let all_ways: f64 =
            self.moves.iter().map(|(_, parts)| ways(&self.parts[parts.clone()])).sum();
        if all_ways > MOST_OUTCOMES as f64 {
            let message = format!("a state has more than {MOST_OUTCOMES} ways to choose");
            return Err(Box::new(Diagnostic::error(Code::StateLimit, message)));
        }
        // A DTMC takes each way with the same probability.
        let share = if model_type == ModelType::Dtmc { all_ways.recip() } else { 1.0 };
        let mut exit_rate = 0.0;
        let mut on_moves = 0.0;
        if self.program.has_rates || self.rewards.is_some() {
            for index in 0..self.moves.len() {
                let mass = self.mass(index)? * share;
                exit_rate += mass;
                on_moves += mass * self.earned(state, Some(self.moves[index].0))?;
            }
        }

        let lost = Sum::default();
        let room = MOST_OUTCOMES;
        let mut listing =
            Listing { cutoff: 0.0, room, weights, targets, lost, likeliest_lost: 0.0 };
        let mut next_cutoff = 0.0_f64;
        let mut longest_dwell = 0.0_f64;
        for index in 0..self.moves.len() {
            let (action, parts) = self.moves[index].clone();
            self.picks.clear();
            self.picks.extend(self.parts[parts.clone()].iter().map(|part| part.start));
            loop {
                let usual = self.usual_step(state)?;
                let leaving = match model_type {
                    ModelType::Ctmc => exit_rate,
                    _ if self.usual != state => 1.0,
                    _ => usual * self.tosses.iter().map(|toss| toss.excess).fold(0.0, joined),
                };
                let dwell = (leaving + detail.discount).max(LEAST_WEIGHT).recip();
                if USUAL_WEIGHTS.contains(&usual) {
                    listing.cutoff = (detail.cutoff / dwell).max(LEAST_WEIGHT);
                    listing.likeliest_lost = 0.0;
                    self.list(usual * share, &mut listing)?;
                    if listing.likeliest_lost >= LEAST_WEIGHT {
                        next_cutoff = next_cutoff.max(listing.likeliest_lost * dwell);
                    }
                    longest_dwell = longest_dwell.max(dwell);
                } else {
                    // Hundreds of fair coins have no likely outcome.
                    listing.lost.add(share);
                }
                if model_type == ModelType::Mdp {
                    choices.push(DraftChoice {
                        end: listing.weights.len(),
                        lost: std::mem::take(&mut listing.lost).total,
                        earned: in_state + self.earned(state, Some(action))?,
                        dwell,
                    });
                }
                if all_ways == 1.0 || !self.pick_next(parts.clone()) {
                    break;
                }
            }
        }
        if model_type != ModelType::Mdp {
            choices.push(DraftChoice {
                end: listing.weights.len(),
                lost: listing.lost.total,
                earned: in_state + on_moves,
                dwell: longest_dwell,
            });
        }
        Ok(if listing.room == 0 { 0.0 } else { next_cutoff })
    }

    fn breadth(&mut self, state: &[u64]) -> Result<f64, Flaw> {
        self.survey(state)?;
        let of_part = |part: &Range<usize>| {
            let counts = self.offers[part.clone()].iter();
            counts.map(|&start| self.generator.outcomes(start).count()).max().unwrap_or(0) as f64
        };
        let of_move = |(_, parts): &(ActionId, Range<usize>)| {
            self.parts[parts.clone()].iter().map(of_part).product::<f64>()
        };
        Ok(self.moves.iter().map(of_move).fold(1.0, f64::max))
    }
}
