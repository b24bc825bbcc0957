//! Results with guaranteed bounds.

use super::{Diagnostic, Error, Model, Options, Remarks};
use crate::analysis::Inquiry;
use crate::analysis::dcca;
use crate::check::Verdict;
use crate::driver::{Request, requests};
use crate::engine::Size;
use crate::number::{Real, representative};

impl Model {
    /// Validates every reachable state, as far as the constants that are set allow.
    pub fn check(&self, options: &Options) -> Result<Summary, Error> {
        let (summary, remarks) = self.ask(options, |_, _| Ok(requests::Check::default()))?;
        let size = summary.size.filter(|_| summary.outside.is_none());
        let proved = summary.reachable.and_then(|states| u64::try_from(states).ok());
        Ok(Summary { states: size.map(|size| size.states as u64).or(proved), size, remarks })
    }

    /// Answers one property. Falling short of the precision is an error, which has the bounds that
    /// were reached.
    pub fn query(&self, property: &str, options: &Options) -> Result<Answer, Error> {
        self.query_all(&[property], options).map(|mut answers| answers.remove(0))
    }

    /// Answers several properties, which share what work they can. Each answer has the warnings of
    /// all.
    pub fn query_all(&self, properties: &[&str], options: &Options) -> Result<Vec<Answer>, Error> {
        let inquiry = Inquiry::from(options.accuracy);
        let mut reached = None;
        let answered = self.with_session(options, |session, program| {
            let properties = properties.iter().map(|text| super::property(session, program, text));
            let request =
                requests::Pctl { properties: properties.collect::<Result<_, _>>()?, inquiry };
            session.observe(program, options.observations.clone())?;
            let answer = |checked| {
                let alone = vec![checked];
                let json = serde_json::json!(request.record(&alone, &program.model))[0].to_string();
                (alone.into_iter().find_map(|checked| checked.answer), json)
            };
            let results = session.ask(program, &request)?;
            if let [only] = &results[..] {
                reached = only.answer.as_ref().and_then(|answer| answer.verdict.bounds());
            }
            Ok(results.into_iter().map(answer).collect::<Vec<_>>())
        });
        let (answers, diagnostics) = answered.map_err(|mut error| {
            error.bounds = reached;
            error
        })?;
        let answer = |(answer, json): (Option<crate::check::Answer>, String)| Answer {
            verdict: answer.map_or(Verdict::Undecided, |answer| answer.verdict),
            remarks: Remarks { json, diagnostics: diagnostics.clone() },
        };
        Ok(answers.into_iter().map(answer).collect())
    }

    /// The minimal sets of failure modes that can cause a hazard. `within` is a bound such as `1000
    /// h` for their probabilities, and `max_order` the most modes that a set may have.
    pub fn critical_sets(
        &self,
        hazard: &str,
        within: Option<&str>,
        max_order: Option<usize>,
        options: &Options,
    ) -> Result<CriticalSets, Error> {
        let (causes, remarks) = self.ask(options, |session, program| {
            let hazard = super::property(session, program, hazard)?.value;
            let within =
                within.map(|bound| program.add_bound(&mut session.sources, "<within>", bound));
            let question = dcca::Question::about(hazard, within.transpose()?.unwrap_or_default());
            Ok(dcca::Question { max_order, precision: options.asked_precision, ..question })
        })?;
        let variables = &self.program.model.names.variables;
        let sets = causes.sets.iter().map(|set| {
            (
                set.modes.iter().map(|mode| variables[mode.0].name.clone()).collect(),
                set.probability.float_bounds(),
            )
        });
        let probability = causes.ranking.as_ref().map(|ranking| ranking.risk.float_bounds());
        Ok(CriticalSets { sets: sets.collect(), probability, remarks })
    }
}

/// What [`Model::check`] found. The sizes are `None` if open constants kept the states from being
/// explored, or if there are too many to explore them all.
#[derive(Clone, Debug)]
pub struct Summary {
    states: Option<u64>,
    size: Option<Size>,
    remarks: Remarks,
}

impl Summary {
    /// The number of reachable states.
    pub fn states(&self) -> Option<u64> {
        self.states
    }

    /// The number of their choices.
    pub fn choices(&self) -> Option<u64> {
        self.size.map(|size| size.choices as u64)
    }

    /// The number of their transitions.
    pub fn transitions(&self) -> Option<u64> {
        self.size.map(|size| size.transitions)
    }
}

/// What a property comes to in the initial states.
#[derive(Clone, Debug)]
pub struct Answer {
    pub(super) verdict: Verdict,
    pub(super) remarks: Remarks,
}

impl Answer {
    fn number(&self) -> Option<Real> {
        match &self.verdict {
            Verdict::Int(integer) => Some(Real::integer(*integer)),
            Verdict::Number(number) => Some(number.clone()),
            _ => None,
        }
    }

    /// Whether a Boolean property holds in all initial states.
    pub fn holds(&self) -> Option<bool> {
        if let Verdict::Bool(holds) = self.verdict { Some(holds) } else { None }
    }

    /// The value of a numeric property, unless the initial states disagree on it.
    pub fn value(&self) -> Option<f64> {
        self.number().as_ref().map(representative)
    }

    /// Guaranteed bounds on a numeric property, over all initial states.
    pub fn bounds(&self) -> Option<(f64, f64)> {
        self.verdict.bounds()
    }

    /// The value as a reduced fraction such as `1/6`, if it is finite and known exactly.
    pub fn fraction(&self) -> Option<String> {
        self.number()?.exact().map(ToString::to_string)
    }
}

/// What [`Model::critical_sets`] found.
#[derive(Clone, Debug)]
pub struct CriticalSets {
    sets: Vec<(Vec<String>, (f64, f64))>,
    probability: Option<(f64, f64)>,
    remarks: Remarks,
}

impl CriticalSets {
    /// Smallest first: the modes of each set, and bounds on the hazard's probability with only
    /// those. Of more than 100,000 sets it has the 1,000 likeliest, and the JSON counts all.
    pub fn sets(&self) -> impl Iterator<Item = (&[String], (f64, f64))> {
        self.sets.iter().map(|(modes, bounds)| (&modes[..], *bounds))
    }

    /// Bounds on the hazard's probability with all modes, unless the model was too large for that.
    pub fn probability(&self) -> Option<(f64, f64)> {
        self.probability
    }
}

with_remarks!(Summary, Answer, CriticalSets);
