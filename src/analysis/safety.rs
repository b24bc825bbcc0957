//! Everything that an assessor asks about the hazards of a system, in one run.

use super::dcca::{Causes, Question, Weighing, check_hazard, dcca};
use super::fault_tree::{self, FaultTree, fault_tree};
use super::fmea::{Fmea, tabulate};
use super::integrity::{
    Band, Basis, Criterion, Demand, equivalent_rate, experiment, extreme, hours_of, value_of,
    worst_of,
};
use super::run::{Directions, Findings, Run};
use super::uncertainty::{Experiment, Spread, uncertainty};
use crate::check::Verdict;
use crate::engine::{Curve, curve_by_samples};
use crate::ir::{Direction, Expr, Measure, Path, VarId};
use crate::number::Real;
use crate::passes::influencing_modules;
use crate::source::Fallible;

pub use super::integrity::{DEFAULT_SAMPLES, LEVEL};

pub struct Brief {
    /// As they were written.
    pub hazards: Vec<String>,
    /// By hazard.
    pub questions: Vec<Question>,
    /// For a model with uncertain constants.
    pub experiment: Experiment,
    /// Whether the curves and the trees are wanted.
    pub draws: bool,
    /// Whether each hazard's weighing is left to samlc, whatever its question says.
    pub picks_weighing: bool,
}

/// Why a hazard is weighed as it is, where the user has not said. Proof tests are the mark of a
/// function that waits for a demand.
#[derive(Clone, Copy)]
pub enum Assumed {
    LowDemand { tested: VarId },
    HighDemand,
}

pub struct Assessment {
    /// It holds the causes of each hazard.
    pub fmea: Fmea,
    pub hazards: Vec<Assessed>,
}

/// What is known of one hazard besides its causes.
pub struct Assessed {
    /// The mission time, if the model's steps have a length.
    pub hours: Option<f64>,
    pub assumed: Option<Assumed>,
    /// The constant rate that would make it as likely to occur within that time.
    pub per_hour: Option<Real>,
    pub band: Option<Band>,
    pub curve: Option<Curve>,
    pub tree: Option<FaultTree>,
    pub spread: Option<Spread>,
}

impl Brief {
    pub fn new(
        hazards: Vec<String>,
        questions: Vec<Question>,
        samples: usize,
        seed: u64,
        draws: bool,
    ) -> Brief {
        let questions = questions
            .into_iter()
            .map(|question| Question { wants_importance: true, ..question })
            .collect();
        let experiment = experiment(samples, seed);
        Brief { hazards, questions, experiment, draws, picks_weighing: false }
    }
}

/// It goes by what the hazard reads, so that no unrelated part can change its grade.
fn assumed(run: &Run<'_>, hazard: &Expr) -> Fallible<Assumed> {
    check_hazard(hazard)?;
    let (instance, hazard) = run
        .with(run.constants, &mut Findings::default())
        .prepare(std::slice::from_ref(hazard), Directions::Needed)?;
    let modules = influencing_modules(&instance, &hazard[0]);
    let tested = modules.iter().find(|module| module.schedule.is_some());
    let tested = tested.and_then(|module| module.failure_mode);
    Ok(tested.map_or(Assumed::HighDemand, |tested| Assumed::LowDemand { tested }))
}

/// A part that fails becomes a finding, and the rest is still given.
pub fn assess(run: &mut Run<'_>, brief: &Brief) -> Fallible<Assessment> {
    let mut causes = Vec::new();
    let mut hazards = Vec::new();
    for (text, question) in brief.hazards.iter().zip(&brief.questions) {
        let assumed = brief.picks_weighing.then(|| assumed(run, &question.hazard)).transpose()?;
        let weighing = assumed.map_or(question.weighing, |assumed| match assumed {
            Assumed::LowDemand { .. } => Weighing::Average,
            Assumed::HighDemand => Weighing::Ever,
        });
        let question = &Question { weighing, ..question.clone() };
        let found = dcca(run, question)?;
        let assessed =
            run.allowing_the_unseen(|run| assess_one(run, brief, text, question, &found))?;
        let band = band(run, question, &found, &assessed);
        hazards.push(Assessed { band, assumed, ..assessed });
        causes.push(found);
    }
    Ok(Assessment { fmea: tabulate(run, causes)?, hazards })
}

fn band(
    run: &mut Run<'_>,
    question: &Question,
    found: &Causes,
    assessed: &Assessed,
) -> Option<Band> {
    let Question { hazard, within, weighing, .. } = question;
    let risk = &found.ranking.as_ref()?.risk;
    let as_rate = |risk: Real| {
        let hours = assessed.hours.and_then(|hours| Real::parse_signed(&format!("{hours:e}")));
        let survival = Real::integer(1).minus(&risk).ok();
        survival
            .zip(hours)
            .map_or(Real::INFINITY, |(survival, hours)| equivalent_rate(&survival, &hours))
    };
    let (demand, estimate, measure): (_, _, &dyn Fn(Real) -> Real) = match weighing {
        Weighing::Average => (Demand::Low, risk.clone(), &|risk| risk),
        Weighing::Ever => (Demand::High, assessed.per_hour.clone()?, &as_rate),
        Weighing::End => return None,
    };
    let query = &weighing.risk(hazard, within);
    let spread = assessed.spread.as_ref();
    Criterion { demand, basis: Basis::AsShown, hazard, query, measure, estimate, spread }.band(run)
}

/// The chance that the hazard stays away. Near a risk of 1, subtracting would leave no digit of it.
fn survival(run: &Run<'_>, question: &Question, risk: &Real) -> Option<Real> {
    let rest = Real::integer(1).minus(risk).ok()?;
    if risk.to_f64() < 0.5 || risk.is_one() {
        return Some(rest);
    }
    let hold = Expr::boolean(true, question.hazard.span);
    let (goal, window) = (question.hazard.clone(), question.within.clone());
    let never = Measure::Probability(Path::Until { hold, goal, window, negated: true });
    let never = extreme(never, Direction::Min, &question.hazard);
    let verdict = value_of(&mut run.with(run.constants, &mut Findings::default()), &never).ok();
    let is_one_number = |verdict: &Verdict| !matches!(verdict, Verdict::Range(..));
    Some(verdict.filter(is_one_number).as_ref().and_then(worst_of).cloned().unwrap_or(rest))
}

fn assess_one(
    run: &mut Run<'_>,
    brief: &Brief,
    text: &str,
    question: &Question,
    found: &Causes,
) -> Fallible<Assessed> {
    let Question { hazard, within, weighing, .. } = question;
    let course = if *weighing == Weighing::Ever { Weighing::Ever } else { Weighing::End }
        .risk(hazard, within);
    let hours = hours_of(within, run.model);
    let (instance, bound) =
        run.prepare(&Vec::from_iter([course].into_iter().chain(hours)), Directions::Needed)?;
    let hours = bound.get(1).and_then(Expr::as_real);
    let risk = found.ranking.as_ref().map(|ranking| &ranking.risk);
    let per_hour = risk
        .zip(hours.as_ref())
        .filter(|_| *weighing == Weighing::Ever)
        .filter(|(_, hours)| !hours.is_zero())
        .and_then(|(risk, hours)| Some(equivalent_rate(&survival(run, question, risk)?, hours)));
    let curve = brief
        .draws
        .then(|| curve_by_samples(&instance, &bound[0], run.settings, run.limits))
        .flatten();
    run.findings.diagnostics.extend(curve.as_ref().and_then(|curve| curve.warning(hazard.span)));

    // These have their own builds, whose sizes are not the report's.
    let mut aside = Findings::default();
    let mut quiet = run.with(run.constants, &mut aside);
    let (text, max_order) = (text.to_owned(), question.max_order);
    let tree = fault_tree::Question { hazard: hazard.clone(), text, max_order };
    let tree = brief.draws.then(|| fault_tree(&mut quiet, &tree));
    let is_set = |name: &String| quiet.constants.iter().any(|given| given.name == *name);
    let mut constants = quiet.model.constants.iter().zip(&quiet.model.names.constants);
    let is_uncertain =
        constants.any(|(constant, name)| constant.definition.is_uncertain() && !is_set(name));
    let spread = is_uncertain
        .then(|| uncertainty(&mut quiet, &weighing.risk(hazard, within), &brief.experiment));
    run.findings.diagnostics.append(&mut aside.diagnostics);
    Ok(Assessed {
        hours: hours.map(|hour| hour.to_f64()),
        per_hour,
        band: None,
        assumed: None,
        curve,
        tree: tree.and_then(|found| run.findings.noted(found)),
        spread: spread.and_then(|found| run.findings.noted(found)),
    })
}
