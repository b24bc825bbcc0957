//! The likely successors of a state, and the weight of all the others.

use super::coins::Registry;
use super::generator::Generator;
use super::offers::{Recall, Recalls, Toss, Tosses, out_of_range};
use super::product::{LEAST_WEIGHT, Listing, Product, Unlikely};
use super::program::Program;
use super::rewards::RewardReader;
use crate::explore::flaw::Flaw;
use crate::explore::layout::{Fixed, Width};
use crate::ir::{ActionId, Instance, ModelType};
use crate::limits::locked;
use crate::number::Sum;
use crate::source::Code;
use std::ops::Range;
use std::sync::Mutex;

/// The most outcomes that are listed for one state, and the most ways in which it may choose.
pub const MOST_OUTCOMES: usize = 1 << 21;
/// Where the weight of a usual step must lie for its products to be accurate.
const USUAL_WEIGHTS: Range<f64> = 1e-100..1e100;

/// The rows of some states, before their targets have numbers.
#[derive(Default)]
pub struct Draft {
    /// By outcome.
    pub weights: Vec<f64>,
    pub targets: Vec<u64>,
    pub choices: Vec<DraftChoice>,
}

pub struct DraftChoice {
    /// Where its outcomes end.
    pub end: usize,
    pub lost: f64,
    pub earned: f64,
    /// About how many steps, or how much time, one visit of the state lasts under this choice.
    pub dwell: f64,
}

/// How much of a state's row is wanted.
#[derive(Clone, Copy)]
pub struct Detail {
    /// An outcome is listed if one visit of the state ends with it at least so likely.
    pub cutoff: f64,
    /// The rate at which the question's time runs out, which limits how long a visit counts.
    pub discount: f64,
}

pub trait Pruner: Send {
    /// Appends the state's choices. Gives the cutoff from which the row would be longer, which is 0
    /// if it cannot be.
    fn expand(&mut self, state: &[u64], detail: Detail, draft: &mut Draft) -> Result<f64, Flaw>;
}

/// What a pruner works with.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub program: &'a Program<'a>,
    pub registry: &'a Mutex<Registry>,
    pub rewards: Option<&'a RewardReader>,
    /// `None` unless the same states will come again with other numbers.
    pub recalls: Option<&'a Recalls>,
}

pub fn pruner<'a>(context: Context<'a>) -> Box<dyn Pruner + 'a> {
    match context.program.layout.words {
        1 => Box::new(Expander::new(context, Fixed::<1>)),
        2 => Box::new(Expander::new(context, Fixed::<2>)),
        words => Box::new(Expander::new(context, words)),
    }
}

/// How many roundings a weight, a lost weight or a reward of a row may be off by. A coin with `b`
/// branches has weights within `b` roundings. It adds at most `b + 1` to the usual step, `2b + 2`
/// to a listed outcome, and `3b + 4` to an excess. Each command and each move adds a term to a sum
/// of rates.
pub fn roundings(instance: &Instance) -> f64 {
    let of_module = |module: &crate::ir::Module| {
        let distributions = module.commands.iter().flat_map(|command| &command.choices);
        let branches = distributions.clone().map(|choice| choice.branches.len()).max();
        6 * branches.unwrap_or(0) + 8 + distributions.count()
    };
    let count = instance.modules.iter().map(of_module).sum::<usize>() + instance.syncs.len();
    count as f64 + 2.0 * Sum::ROUNDINGS + 8.0
}

struct Expander<'a, W> {
    context: Context<'a>,
    width: W,
    generator: Generator<'a, W>,
    recall: Recall,
    tosses: Tosses,
    /// The enabled moves with their parts, and for each part the offers that it can pick.
    moves: Vec<(ActionId, Range<usize>)>,
    parts: Vec<Range<usize>>,
    offers: Vec<u32>,
    /// For each part of a move, where the offer that it picks now lies.
    picks: Vec<usize>,
    product: Product,
    usual: Vec<u64>,
}

impl<W> Drop for Expander<'_, W> {
    fn drop(&mut self) {
        if let Some(recalls) = self.context.recalls {
            locked(recalls)
                .push(std::mem::replace(&mut self.recall, Recall::new(self.context.program)));
        }
    }
}

impl<'a, W: Width> Expander<'a, W> {
    fn new(context: Context<'a>, width: W) -> Self {
        let Context { program, registry, recalls, .. } = context;
        let recall = recalls.and_then(|recalls| Recall::take(recalls, program));
        Expander {
            context,
            width,
            generator: Generator::new(program, registry, width, false),
            recall: recall.unwrap_or_else(|| Recall::new(program)),
            tosses: Tosses::default(),
            moves: Vec::new(),
            parts: Vec::new(),
            offers: Vec::new(),
            picks: Vec::new(),
            product: Product::default(),
            usual: vec![0; width.words()],
        }
    }

    /// Fills `moves`, `parts` and `offers`, and weighs the offers.
    fn survey(&mut self, state: &[u64]) -> Result<(), Flaw> {
        let Context { program, registry, recalls, .. } = self.context;
        if self.recall.is_full() {
            self.recall = Recall::new(program);
            self.tosses = Tosses::default();
            self.generator = Generator::new(program, registry, self.width, false);
        }
        self.moves.clear();
        self.parts.clear();
        self.offers.clear();
        // A rate of 0 takes a move away, so in a CTMC the numbers decide what is offered.
        let recalls = recalls.is_some() && !program.has_rates;
        if let Some((action, offers)) = recalls.then(|| self.recall.step(state)).flatten() {
            self.offers.extend(offers);
            self.parts.extend((0..offers.len()).map(|part| part..part + 1));
            self.moves.push((action, 0..offers.len()));
        } else {
            self.find_offers(state)?;
            if let [(action, _)] = self.moves[..]
                && recalls
                && self.offers.len() == self.parts.len()
            {
                self.recall.remember(state, action, &self.offers);
            }
        }
        for &offer in &self.offers {
            if !self.tosses.has(offer) {
                let (distribution, example) = self.recall.example(offer);
                let start = self.generator.resolve(distribution, example)?;
                let outcomes = self.generator.outcomes(start);
                self.tosses.weigh(offer, outcomes, self.width.words(), registry)?;
            }
        }
        Ok(())
    }

    /// A command whose rates are all 0 offers nothing.
    fn find_offers(&mut self, state: &[u64]) -> Result<(), Flaw> {
        let commands = &self.context.program.commands;
        let Expander { generator, recall, moves, parts, offers, .. } = self;
        generator.for_each_move(state, |generator, enabled| {
            let first_part = parts.len();
            let mut is_possible = true;
            for &group in &enabled.groups {
                let first = offers.len();
                generator.for_each_option(group, state, |generator, command, choice, start| {
                    if generator.outcomes(start).count() > 0 {
                        let new =
                            || recall.offer(commands[command].distributions.start + choice, state);
                        offers.push(generator.tag(start, new));
                    }
                })?;
                is_possible &= first < offers.len();
                parts.push(first..offers.len());
            }
            moves.extend(is_possible.then_some((enabled.action, first_part..parts.len())));
            Ok(())
        })
    }

    #[inline(always)]
    fn toss(&self, position: usize) -> &Toss {
        &self.tosses.tosses[self.offers[position] as usize]
    }

    /// In a CTMC the rate of a move, and otherwise the number of ways to make it.
    fn mass(&self, index: usize) -> f64 {
        let parts = &self.parts[self.moves[index].1.clone()];
        let rate =
            |part: &Range<usize>| part.clone().map(|offer| self.toss(offer).total).sum::<f64>();
        if self.context.program.has_rates { parts.iter().map(rate).product() } else { ways(parts) }
    }

    /// Fills `usual` for the current picks. Gives its weight, and about that of all other outcomes.
    fn usual_step(&mut self, state: &[u64]) -> Result<(f64, f64), Flaw> {
        let words = self.width.words();
        let usual = &mut self.usual[..words];
        usual.copy_from_slice(state);
        let mut weight = 1.0;
        let mut excess = 0.0;
        for &pick in &self.picks {
            let toss = &self.tosses.tosses[self.offers[pick] as usize];
            let (kept, set) = self.tosses.bits[toss.start as usize..][..2 * words].split_at(words);
            (0..words).for_each(|word| usual[word] = usual[word] & kept[word] | set[word]);
            weight *= toss.weight;
            excess += toss.excess;
            if self.context.program.has_rates && !USUAL_WEIGHTS.contains(&weight) {
                return Err(out_of_range());
            }
        }
        Ok((weight, (weight * excess).max(1.0 - weight)))
    }

    /// Lists the outcomes around the usual step.
    fn list(&mut self, weight: f64, listing: &mut Listing<'_>) {
        let words = self.width.words();
        self.product.clear();
        let mut unlikely = Unlikely::default();
        for &pick in &self.picks {
            let toss = &self.tosses.tosses[self.offers[pick] as usize];
            if weight * toss.greatest < listing.cutoff {
                unlikely.add(toss.greatest, toss.excess);
                continue;
            }
            let deviations =
                self.tosses.bits[toss.start as usize + 2 * words..].chunks_exact(1 + words);
            for deviation in deviations.take(toss.deviations as usize) {
                self.product.add_deviation(f64::from_bits(deviation[0]), &deviation[1..]);
            }
            self.product.end_coin(toss.greatest, toss.excess);
        }
        self.product.list(&mut self.usual, weight, unlikely, listing);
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
        self.context.rewards.map_or(Ok(0.0), |rewards| rewards.amount(state, action))
    }
}

fn ways(parts: &[Range<usize>]) -> f64 {
    parts.iter().filter(|part| part.len() > 1).map(|part| part.len() as f64).product()
}

impl<W: Width> Pruner for Expander<'_, W> {
    fn expand(&mut self, state: &[u64], detail: Detail, draft: &mut Draft) -> Result<f64, Flaw> {
        self.survey(state)?;
        let model_type = self.context.program.instance.model_type;
        let in_state = self.earned(state, None)?;
        let Draft { weights, targets, choices } = draft;
        if self.moves.is_empty() {
            weights.push(1.0);
            targets.extend_from_slice(state);
            let end = weights.len();
            choices.push(DraftChoice { end, lost: 0.0, earned: in_state, dwell: 0.0 });
            return Ok(0.0);
        }
        let all_ways: f64 =
            self.moves.iter().map(|(_, parts)| ways(&self.parts[parts.clone()])).sum();
        if all_ways > MOST_OUTCOMES as f64 {
            let message = format!("a state has more than {MOST_OUTCOMES} ways to choose");
            return Err(Box::new(Code::StateLimit.error(message)));
        }
        // A DTMC takes each way with the same probability.
        let share = if model_type == ModelType::Dtmc { all_ways.recip() } else { 1.0 };
        let mut exit_rate = 0.0;
        let mut on_moves = 0.0;
        if self.context.program.has_rates || self.context.rewards.is_some() {
            for index in 0..self.moves.len() {
                let mass = self.mass(index) * share;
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
                let (usual, others) = self.usual_step(state)?;
                let leaving = match model_type {
                    ModelType::Ctmc => exit_rate,
                    _ if self.usual != state => 1.0,
                    _ => others,
                };
                let dwell = (leaving + detail.discount).max(LEAST_WEIGHT).recip();
                if USUAL_WEIGHTS.contains(&usual) {
                    listing.cutoff = (detail.cutoff / dwell).max(LEAST_WEIGHT);
                    listing.likeliest_lost = 0.0;
                    self.list(usual * share, &mut listing);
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
            let (end, lost) = (listing.weights.len(), listing.lost.total);
            let earned = in_state + on_moves;
            choices.push(DraftChoice { end, lost, earned, dwell: longest_dwell });
        }
        Ok(if listing.room == 0 { 0.0 } else { next_cutoff })
    }
}
