//! Takes one step at a time with the successor generator, and builds no graph.

use super::coins::Registry;
use super::generator::Generator;
use super::initial;
use super::program::{Move, Program};
use crate::explore::Explorer;
use crate::explore::compile::closures::{Compiled, Compiler};
use crate::explore::flaw::{self, Flaw};
use crate::explore::layout::Layout;
use crate::ir::{ActionId, Expr, ModelType};
use crate::limits::{Limits, locked};
use crate::model::WeightId;
use crate::source::{Code, Diagnostic, Fallible, Span};
use std::ops::Range;
use std::sync::{Arc, Mutex};

const MOST_INITIAL_STATES: usize = 1_000_000;

/// One of the things that a step leaves open. It has two options or more.
pub struct Decision<'a> {
    /// In proportion to the options' chances. Where the model gives none, all ways to choose are
    /// alike.
    pub weights: &'a [f64],
    /// Whether the model gives the chances.
    pub is_chance: bool,
    pub describe: &'a dyn Fn(usize) -> String,
}

pub trait Chooser {
    /// `None` abandons the step.
    fn choose(&mut self, decision: &Decision<'_>) -> Option<usize>;

    /// How long a state lasts that is left at this rate.
    fn delay(&mut self, rate: f64) -> f64;
}

#[derive(Clone, Copy, Debug)]
pub enum Step {
    /// In continuous time, `rate` is that at which any move leaves the state.
    Taken {
        action: ActionId,
        rate: f64,
    },
    Deadlock,
    Abandoned,
}

/// A distribution that a part of a move can choose.
struct Offer {
    command: usize,
    choice: usize,
    start: usize,
}

pub struct Stepper<'a> {
    program: &'a Program<'a>,
    generator: Generator<'a, usize>,
    registry: &'a Mutex<Registry>,
    /// By weight.
    floats: Vec<f64>,
    /// The enabled moves with their parts, and each part's offers.
    moves: Vec<(&'a Move, Range<usize>)>,
    parts: Vec<Range<usize>>,
    offers: Vec<Offer>,
    picked: Vec<usize>,
    weights: Vec<f64>,
    before: Vec<u64>,
}

/// A compiled condition on single states.
pub struct Condition {
    source: Expr,
    code: Compiled,
    layout: Arc<Layout>,
}

impl Condition {
    pub fn holds(&self, state: &[u64]) -> Result<bool, Box<Diagnostic>> {
        let value = (self.code)(state).ok_or_else(|| {
            flaw::explain(&self.source, &self.layout.view(state), &self.layout.names)
        });
        Ok(value? != 0)
    }
}

impl Explorer<'_> {
    pub fn layout(&self) -> &Arc<Layout> {
        &self.0.layout
    }

    pub fn condition(&self, condition: &Expr) -> Condition {
        let layout = self.0.layout.clone();
        let code = Compiler::new(layout.clone()).compile(condition);
        Condition { source: condition.clone(), code, layout }
    }

    pub fn initial_states(&self, limits: &Limits) -> Fallible<Vec<Vec<u64>>> {
        let mut states = Vec::new();
        initial::for_each(
            self.0.instance,
            &self.0.layout,
            || limits.poll(),
            |state| {
                states.push(state.to_vec());
                let too_many = || {
                    Code::StateLimit
                        .error(format!("there are more than {MOST_INITIAL_STATES} initial states"))
                };
                if states.len() > MOST_INITIAL_STATES { Err(too_many().into()) } else { Ok(()) }
            },
        )?;
        Ok(states)
    }

    pub fn with_stepper<T>(&self, work: impl FnOnce(&mut Stepper<'_>) -> T) -> T {
        work(&mut Stepper::new(&self.0, &Mutex::default()))
    }
}

impl<'a> Stepper<'a> {
    pub(in crate::explore) fn new(program: &'a Program<'a>, registry: &'a Mutex<Registry>) -> Self {
        Stepper {
            program,
            generator: Generator::new(program, registry, program.layout.words, false),
            registry,
            floats: Vec::new(),
            moves: Vec::new(),
            parts: Vec::new(),
            offers: Vec::new(),
            picked: Vec::new(),
            weights: Vec::new(),
            before: Vec::new(),
        }
    }

    /// Of a CTMC whose moves each have one part.
    pub fn exit_rate(&mut self, state: &[u64]) -> Result<f64, Flaw> {
        self.survey(state)?;
        Ok((0..self.offers.len()).map(|offer| self.mass(offer)).sum())
    }

    /// Whether a synchronous step without choices has just one outcome.
    pub fn is_certain(&mut self, state: &[u64]) -> Result<bool, Flaw> {
        self.survey(state)?;
        Ok(self.offers.iter().all(|offer| self.generator.outcomes(offer.start).count() == 1))
    }

    fn survey(&mut self, state: &[u64]) -> Result<(), Flaw> {
        let Stepper { generator, moves, parts, offers, floats, .. } = self;
        moves.clear();
        parts.clear();
        offers.clear();
        let mut needed = 0;
        generator.for_each_move(state, |generator, enabled| {
            for &group in &enabled.groups {
                let first = offers.len();
                generator.for_each_option(group, state, |generator, command, choice, start| {
                    let weights =
                        generator.outcomes(start).branches().iter().step_by(1 + state.len());
                    needed = weights.fold(needed, |needed, &id| needed.max(id as usize + 1));
                    offers.push(Offer { command, choice, start });
                })?;
                parts.push(first..offers.len());
            }
            moves.push((enabled, parts.len() - enabled.groups.len()..parts.len()));
            Ok(())
        })?;
        if needed > floats.len() {
            let weights = &locked(self.registry).weights;
            floats
                .extend((floats.len()..needed).map(|id| weights.approximate(WeightId(id as u32))));
        }
        Ok(())
    }

    fn chances(&self, offer: usize) -> impl Iterator<Item = f64> {
        let branches = self.generator.outcomes(self.offers[offer].start).branches();
        branches.iter().step_by(1 + self.program.layout.words).map(|&id| self.floats[id as usize])
    }

    fn mass(&self, offer: usize) -> f64 {
        let has_rates = self.program.instance.model_type == ModelType::Ctmc;
        if has_rates { self.chances(offer).sum() } else { 1.0 }
    }

    /// Moves the state on. It stays as it is unless the step is taken.
    pub fn step(
        &mut self,
        state: &mut [u64],
        chooser: &mut impl Chooser,
    ) -> Result<Step, Box<Diagnostic>> {
        self.survey(state)?;
        let mut weights = std::mem::take(&mut self.weights);
        let mut picked = std::mem::take(&mut self.picked);
        let mut before = std::mem::take(&mut self.before);
        state.clone_into(&mut before);
        let step =
            self.decide(&before, state, chooser, &mut weights, &mut picked).unwrap_or_else(|| {
                state.copy_from_slice(&before);
                Step::Abandoned
            });
        self.weights = weights;
        self.picked = picked;
        self.before = before;
        Ok(step)
    }

    fn decide(
        &self,
        before: &[u64],
        state: &mut [u64],
        chooser: &mut impl Chooser,
        weights: &mut Vec<f64>,
        picked: &mut Vec<usize>,
    ) -> Option<Step> {
        let is_chance = self.program.instance.model_type != ModelType::Mdp;
        let mut ask =
            |weights: &mut Vec<f64>, is_chance: bool, describe: &dyn Fn(usize) -> String| {
                let pick = if weights.len() == 1 {
                    Some(0)
                } else {
                    let decision = Decision { weights, is_chance, describe };
                    chooser.choose(&decision)
                };
                weights.clear();
                pick
            };
        let mass_of_part =
            |part: &Range<usize>| part.clone().map(|offer| self.mass(offer)).sum::<f64>();
        weights.clear();
        weights.extend(
            self.moves.iter().map(|(_, parts)| {
                self.parts[parts.clone()].iter().map(mass_of_part).product::<f64>()
            }),
        );
        let rate: f64 = weights.iter().sum();
        if rate == 0.0 {
            return Some(Step::Deadlock);
        }
        let (taken, parts) =
            &self.moves[ask(weights, is_chance, &|index| self.describe_move(index))?];
        picked.clear();
        for part in &self.parts[parts.clone()] {
            weights.extend(part.clone().map(|offer| self.mass(offer)));
            picked.push(
                part.start
                    + ask(weights, is_chance, &|index| self.describe_offer(part.start + index))?,
            );
        }
        // All modules choose before any coin falls.
        for &offer in picked.iter() {
            let outcomes = self.generator.outcomes(self.offers[offer].start);
            let apply = |index: usize, state: &mut [u64]| {
                outcomes.apply_common(state);
                let bits = &outcomes.branches()[index * (1 + state.len()) + 1..];
                state.iter_mut().zip(bits).for_each(|(word, bits)| *word |= bits);
            };
            let describe = |index: usize| {
                let layout = &self.program.layout;
                let mut after = before.to_vec();
                apply(index, &mut after);
                let changes = layout.view(&after).describe(Some(&layout.view(before)));
                let changes = if changes.is_empty() { "no change" } else { &changes };
                format!("{}: {changes}", self.module_of(offer))
            };
            weights.extend(self.chances(offer));
            apply(ask(weights, true, &describe)?, state);
        }
        Some(Step::Taken { action: taken.action, rate })
    }

    fn module_of(&self, offer: usize) -> &str {
        let group = self.program.commands[self.offers[offer].command].group;
        &self.program.instance.modules[self.program.groups[group].module].name
    }

    fn source_of(&self, offer: usize) -> &crate::ir::Distribution {
        let Offer { command, choice, .. } = self.offers[offer];
        &self.program.commands[command].source.choices[choice]
    }

    fn describe_offer(&self, offer: usize) -> String {
        let source = self.program.layout.names.distribution(self.source_of(offer));
        format!("{}: {source}", self.module_of(offer))
    }

    fn describe_move(&self, index: usize) -> String {
        let (enabled, parts) = &self.moves[index];
        let part = |part: &Range<usize>| {
            if part.len() == 1 {
                self.describe_offer(part.start)
            } else {
                self.module_of(part.start).to_owned()
            }
        };
        let parts: Vec<String> = self.parts[parts.clone()].iter().map(part).collect();
        format!("[{}] {}", self.program.layout.names.actions[enabled.action.0], parts.join("; "))
    }

    /// The action of a state's choice, as the graph numbers them, and what its modules pick, each
    /// with its place. A module without an alternative is left out, if another has one.
    pub fn explain(
        &mut self,
        state: &[u64],
        mut choice: usize,
    ) -> Fallible<(ActionId, Vec<(String, Span)>)> {
        self.survey(state).map_err(|flaw| *flaw)?;
        for (enabled, parts) in &self.moves {
            let parts = &self.parts[parts.clone()];
            let ways: usize = parts.iter().map(ExactSizeIterator::len).product();
            if choice >= ways {
                choice -= ways;
                continue;
            }
            let mut picks = Vec::new();
            for part in parts.iter().rev().filter(|part| part.len() > 1 || ways == 1) {
                let offer = part.start + choice % part.len();
                picks.insert(0, (self.describe_offer(offer), self.source_of(offer).span));
                choice /= part.len();
            }
            return Ok((enabled.action, picks));
        }
        Ok((ActionId::UNNAMED, Vec::new()))
    }
}
