//! Draws the uncertain constants, and evaluates a property for each draw in the quickest way that is right for it.

use super::super::param::parametric_instance;
use super::super::subject::build_for;
use super::super::{Size, Summary, pctl};
use crate::explore::StateSpace;
use crate::ir::{ConstId, Definition, Expr, Instance, Model, Property};
use crate::limits::Limits;
use crate::number::circuit::{Batch, Circuit, LANES, Wire};
use crate::number::law::Law;
use crate::number::{Real, Scalar};
use crate::passes::{Bindings, Setting, check_queries, laws, missing_values, open_constants};
use crate::solve::parametric::{Alpha, Rule, Wires, closed_form, conditions_for};
use crate::solve::{Accuracy, Answer, Verdict, answer};
use crate::source::{Code, Diagnostic, Failure, Fallible, quoted};
use rand::SeedableRng;
use rand::rngs::Xoshiro256PlusPlus;
use rayon::prelude::*;

/// Beyond this many gates, solving each sample is quicker than building the closed form.
const MOST_GATES: usize = 500_000;
/// Far below any tolerance on a percentile.
const ACCURACY: Accuracy = Accuracy::Relative(1e-7);

/// The uncertain constants of a model, and the seed that fixes all their draws.
pub(crate) struct Draws {
    pub constants: Vec<(ConstId, Law)>,
    seed: u64,
}

impl Draws {
    /// By uncertain constant, its values in one block of samples. They depend on nothing but the seed and the block.
    pub fn block(&self, block: usize) -> Vec<[f64; LANES]> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(
            self.seed.wrapping_mul(0xD6E8_FEB8_6659_FD93) ^ (block as u64).wrapping_mul(0xA076_1D64_78BD_642F),
        );
        self.constants.iter().map(|(_, law)| law.draws(&mut rng)).collect()
    }
}

/// The model, explored once with the uncertain constants open.
struct Shared {
    instance: Instance,
    space: StateSpace,
    /// Its outputs are the conditions under which the graph is right, and then the property or else every weight.
    batch: Batch,
    rules: Vec<Rule>,
    has_formula: bool,
}

pub(super) struct Sampler<'a> {
    model: &'a Model,
    property: Property,
    settings: &'a [Setting],
    limits: &'a Limits,
    pub draws: Draws,
    /// `None` if the constants change the structure.
    shared: Option<Shared>,
}

impl<'a> Sampler<'a> {
    pub fn new(
        model: &'a Model,
        property: Property,
        bindings: &Bindings,
        settings: &'a [Setting],
        seed: u64,
        limits: &'a Limits,
    ) -> Fallible<Self> {
        let mut constants = Vec::new();
        for id in (0..model.constants.len()).map(ConstId).filter(|&id| bindings.get(id).is_none()) {
            let Definition::Uncertain(written) = &model.constants[id.0].definition else { continue };
            let Some(resolved) = laws::resolve(written, bindings, &model.names).map_err(|error| *error)? else {
                let arguments: Vec<Expr> = written
                    .arguments
                    .iter()
                    .chain(written.window.iter().flatten())
                    .map(|argument| bindings.apply(argument))
                    .collect();
                let open = open_constants(&arguments);
                let nested = open.iter().find(|(id, _)| model.constants[id.0].definition.is_uncertain());
                let error = Diagnostic::error(
                    Code::BadDistribution,
                    "an argument of a distribution cannot be uncertain itself",
                );
                return Err(nested
                    .map_or_else(|| missing_values(model, &open), |(_, &span)| error.at(span, "this is"))
                    .into());
            };
            constants.push((id, resolved.law));
        }
        if constants.is_empty() {
            return Err(Diagnostic::error(Code::BadDistribution, "no constant is uncertain")
                .help("give one a distribution, as in `constant double p ~ BETA(2, 98);`")
                .into());
        }
        Ok(Sampler { model, property, settings, limits, draws: Draws { constants, seed }, shared: None })
    }

    /// Explores once, unless the uncertain constants decide the structure.
    pub fn prepare(
        &mut self,
        bindings: &Bindings,
        summary: &mut Summary,
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Fallible<()> {
        let (property, properties) = (&self.property.value, std::slice::from_ref(&self.property.value));
        let instance = match parametric_instance(self.model, bindings, property) {
            Err(failure) if failure.has(Code::StructuralParameter) => return Ok(()),
            instance => instance?,
        };
        summary.model_type = Some(instance.model_type);
        check_queries(properties, &instance, true)?;
        let mut open = open_constants(
            instance
                .weights()
                .chain(
                    super::super::subject::rewards_of(properties, &instance).flat_map(crate::ir::Rewards::expressions),
                )
                .chain(properties),
        );
        open.retain(|id, _| !self.model.constants[id.0].definition.is_uncertain());
        if !open.is_empty() {
            return Err(missing_values(self.model, &open).into());
        }
        // A branch that is open counts as possible here, and may lead to errors that no draw does.
        let space = match build_for(properties, &instance, false, self.limits, diagnostics) {
            Err(failure) if !failure.0.iter().any(|error| error.code.is_limit()) => return Ok(()),
            space => space?,
        };
        summary.size = Some(Size::of(&space));
        let refill = || {
            let (mut circuit, mut wires) = (Circuit::default(), Wires::new(&space.weights, &space.layout.names));
            let conditions = conditions_for(&space, Vec::new(), &mut circuit)?;
            let weights = space.weights.ids().map(|id| wires.of(id, &mut circuit)).collect::<Fallible<Vec<Wire>>>()?;
            Fallible::Ok((circuit, conditions, weights))
        };
        let formula = closed_form(&space, &instance.rewards, property, Alpha::Unfragmented, MOST_GATES, self.limits)
            .map(|form| (form.circuit, form.conditions, vec![form.output]));
        let has_formula = formula.is_ok();
        self.limits.poll()?;
        let Ok((circuit, conditions, results)) = formula.or_else(|_| refill()) else { return Ok(()) };
        let outputs: Vec<Wire> = conditions.iter().map(|condition| condition.wire).chain(results).collect();
        let rules = conditions.iter().map(|condition| condition.rule).collect();
        self.shared = Some(Shared { instance, space, batch: Batch::new(&circuit, &outputs), rules, has_formula });
        Ok(())
    }

    pub fn method(&self) -> &'static str {
        self.shared.as_ref().map_or("building each sample's model", |shared| {
            if shared.has_formula { "the closed form" } else { "solving each sample" }
        })
    }

    /// How many samples to draw between two looks at the clock.
    pub fn stride(&self) -> usize {
        if self.shared.as_ref().is_some_and(|shared| shared.has_formula) { 1 << 16 } else { 2 * LANES }
    }

    /// The values of some samples, in order. An error is that of the first sample which has one.
    pub fn values(&self, samples: std::ops::Range<usize>) -> Fallible<Vec<f64>> {
        let blocks = (samples.start / LANES..samples.end.div_ceil(LANES)).into_par_iter().map(|block| {
            let lanes = samples.start.saturating_sub(block * LANES)..(samples.end - block * LANES).min(LANES);
            self.block(block, lanes)
        });
        Ok(blocks.collect::<Vec<_>>().into_iter().collect::<Fallible<Vec<_>>>()?.concat())
    }

    fn block(&self, block: usize, lanes: std::ops::Range<usize>) -> Fallible<Vec<f64>> {
        let drawn = self.draws.block(block);
        let position = |number: usize| self.draws.constants.partition_point(|(id, _)| id.0 < number);
        let outputs =
            self.shared.as_ref().map(|shared| shared.batch.run(|number| drawn[position(number)])).unwrap_or_default();
        let mut is_regular = [true; LANES];
        for (rule, values) in self.shared.iter().flat_map(|shared| &shared.rules).zip(&outputs) {
            is_regular.iter_mut().zip(values).for_each(|(is_regular, &value)| *is_regular &= rule.admits_float(value));
        }
        let value = |lane: usize| match self.shared.as_ref().filter(|_| is_regular[lane]) {
            Some(shared) if shared.has_formula && !outputs[shared.rules.len()][lane].is_nan() => {
                Ok(outputs[shared.rules.len()][lane])
            }
            shared => {
                let settings = self.settings_of(&drawn, lane);
                let answered = match shared.filter(|shared| !shared.has_formula) {
                    Some(shared) => self.refill(shared, &settings, |id| outputs[shared.rules.len() + id][lane]),
                    None => self.rebuild(&settings),
                };
                answered
                    .and_then(|answer| self.number(answer))
                    .map_err(|failure| self.blame(failure, &settings, block * LANES + lane))
            }
        };
        if self.stride() > 2 * LANES {
            lanes.map(value).collect()
        } else {
            lanes.into_par_iter().map(value).collect::<Vec<_>>().into_iter().collect()
        }
    }

    fn settings_of(&self, drawn: &[[f64; LANES]], lane: usize) -> Vec<Setting> {
        let setting = |((id, _), values): (&(ConstId, Law), &[f64; LANES])| Setting {
            name: self.model.names.constants[id.0].clone(),
            value: crate::number::show(values[lane]),
        };
        self.draws.constants.iter().zip(drawn).map(setting).chain(self.settings.iter().cloned()).collect()
    }

    fn refill(&self, shared: &Shared, settings: &[Setting], weight: impl Fn(usize) -> f64) -> Fallible<Answer> {
        let bindings = Bindings::new(self.model, settings)?;
        let exact = |id: crate::model::WeightId| Real::Exact(Scalar::from_f64(weight(id.0 as usize)));
        let mut rewards = shared.instance.rewards.clone();
        rewards
            .iter_mut()
            .flat_map(|rewards| &mut rewards.items)
            .for_each(|item| item.value = bindings.apply(&item.value));
        answer(
            &shared.space.with_weights(shared.space.weights.with_numbers(exact)),
            &rewards,
            &bindings.apply(&self.property.value),
            ACCURACY,
            self.limits,
        )
    }

    fn rebuild(&self, settings: &[Setting]) -> Fallible<Answer> {
        let mut diagnostics = Vec::new();
        let results = pctl(
            self.model,
            vec![self.property.clone()],
            settings,
            ACCURACY,
            self.limits,
            &mut Summary::default(),
            &mut diagnostics,
        )?;
        diagnostics.retain(Diagnostic::is_error);
        results
            .into_iter()
            .find_map(|checked| checked.answer)
            .filter(|_| diagnostics.is_empty())
            .ok_or(Failure(diagnostics))
    }

    fn number(&self, answer: Answer) -> Fallible<f64> {
        match answer.verdict {
            _ if !answer.shortfall.is_empty() => Err(Failure(answer.shortfall)),
            Verdict::Number(number) => Ok(number.to_f64()),
            Verdict::Int(integer) => Ok(integer as f64),
            _ => Err(Diagnostic::error(Code::BadQuery, "the initial states disagree on the value")
                .at(self.property.value.span, "put a `filter` around it")
                .into()),
        }
    }

    /// Says which draw made the model ill-formed.
    fn blame(&self, failure: Failure, settings: &[Setting], sample: usize) -> Failure {
        if failure.0.iter().all(|error| error.code == Code::TimeLimit || error.code == Code::OpenConstant) {
            return failure;
        }
        let drawn = &settings[..self.draws.constants.len()];
        // A constant is to blame if the error goes away when it alone is at its mean.
        let is_culprit = |index: &usize| {
            drawn.len() == 1
                || (drawn.len() <= 200 && self.rebuild(&[&settings[..*index], &settings[index + 1..]].concat()).is_ok())
        };
        let mut culprits: Vec<usize> = (0..drawn.len()).filter(is_culprit).collect();
        if culprits.is_empty() {
            culprits = (0..drawn.len()).collect();
        }
        let values =
            quoted(culprits.iter().map(|&index| format!("{} = {}", drawn[index].name, drawn[index].value)), "and");
        let explain = |error: Diagnostic| {
            let error = Diagnostic {
                message: format!("{}, when sample {} draws {values}", error.message, sample + 1),
                ..error
            };
            let error = error.at(self.model.constants[self.draws.constants[culprits[0]].0.0].span, "this is uncertain");
            if error.code.is_limit() {
                error
            } else {
                error.help("truncate the distribution, as in `~ NORMAL(0.2, 0.04) in [0..1]`, or use `weighted` for weights that need not sum to 1")
            }
        };
        Failure(failure.0.into_iter().take(1).map(explain).collect())
    }
}
