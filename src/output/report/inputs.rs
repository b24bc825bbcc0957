//! What the results rest on: the failure modes, the time step, the definitions and the constants.

use super::html::{Section, short};
use super::subject::{Subject, duration};
use crate::ir::{
    ConstId, Constant, Definition, Expr, FailureLaw, FailureMode, Group, Kind, ModelType,
};
use hashbrown::HashMap;
use indexmap::{IndexMap, IndexSet};

const SECONDS_PER_HOUR: f64 = 3600.0;

#[derive(Default)]
pub(super) struct Inputs {
    time: String,
    modes: Vec<Vec<String>>,
    /// By name.
    definitions: IndexMap<String, String>,
    pub constants: Vec<Vec<String>>,
    pub assumptions: IndexSet<String>,
}

impl Inputs {
    /// Notes the model, and the definitions that some questions use.
    pub fn describe(&mut self, subject: &Subject<'_>, questions: &[&Expr]) {
        if self.time.is_empty() {
            self.time = time(subject);
            self.modes = modes(subject);
            let declared = (0..).map(ConstId).zip(&subject.model.constants);
            self.constants =
                declared.filter_map(|(id, declared)| constant(subject, id, declared)).collect();
            self.assumptions = assumptions(subject);
        }
        let mut by_address: HashMap<usize, Vec<&(String, Expr)>> = HashMap::new();
        subject
            .named
            .iter()
            .for_each(|pair| by_address.entry(pair.1.address()).or_default().push(pair));
        // A rate or a test interval that depends on the design is shown by its name.
        let open = subject.model.failure_modes.iter().flat_map(|mode| match &mode.law {
            FailureLaw::PerTime { rate, tests, .. } => {
                Vec::from_iter([rate].into_iter().chain(tests.iter().flatten()))
            }
            _ => Vec::new(),
        });
        let open = open.filter(|expr| subject.number(expr).is_none());
        let questions = Vec::from_iter(questions.iter().copied().chain(open));
        for question in subject.with_statistics(&questions) {
            question.walk(&mut |part| {
                for (name, value) in by_address.remove(&part.address()).into_iter().flatten() {
                    self.definitions
                        .entry(name.clone())
                        .or_insert_with(|| subject.text(value.span));
                }
                true
            });
        }
    }

    pub fn sections(&self) -> [Section; 4] {
        let definitions =
            self.definitions.iter().map(|(name, text)| vec![name.clone(), text.clone()]);
        [
            Section::table("Definitions", &["name", "definition"], definitions),
            Section::table(
                "Failure modes",
                &["failure mode", "occurs", "repair", "test", "besides"],
                self.modes.clone(),
            ),
            Section::text("Time step", String::new()).remarking(&self.time),
            Section::table("Constants", &["constant", "value", "from"], self.constants.clone()),
        ]
    }
}

fn time(subject: &Subject<'_>) -> String {
    let model = subject.model;
    match &model.time_step {
        _ if model.is_continuous() => "None: time is continuous.".to_owned(),
        Some(step) => format!("Each step lasts {}.", subject.worded(step, duration)),
        None if model.declared_type == Some(ModelType::Ctmc) => {
            "None: time is continuous, in the unit of the model's rates.".to_owned()
        }
        None => "The model gives its steps no length, so bounds count steps.".to_owned(),
    }
}

/// The greatest rate first.
fn modes(subject: &Subject<'_>) -> Vec<Vec<String>> {
    let model = subject.model;
    let exists = |mode: &&FailureMode| {
        let condition = model.members.get(&model.names.variables[mode.variable.0].span.file);
        condition.is_none_or(|expr| subject.number(expr) != Some(0.0))
    };
    let weight = |mode: &FailureMode| match &mode.law {
        FailureLaw::PerTime { rate, .. } => {
            subject.number(rate).map_or(f64::INFINITY, |rate| rate * SECONDS_PER_HOUR)
        }
        FailureLaw::AtStart { probability } | FailureLaw::PerDemand { probability, .. } => {
            subject.number(probability).unwrap_or(f64::INFINITY)
        }
        FailureLaw::Never => 0.0,
    };
    let mut modes: Vec<(f64, &FailureMode)> =
        model.failure_modes.iter().filter(exists).map(|mode| (weight(mode), mode)).collect();
    modes.sort_by(|a, b| b.0.total_cmp(&a.0));
    modes.into_iter().map(|(_, mode)| mode_row(subject, mode)).collect()
}

fn mode_row(subject: &Subject<'_>, mode: &FailureMode) -> Vec<String> {
    let chance = |expr: &Expr| subject.worded(expr, short);
    let time = |expr: &Expr| subject.worded(expr, duration);
    let mut besides = Vec::from_iter((!mode.persistent).then(|| "transient".to_owned()));
    let mut repair = "none".to_owned();
    let mut test = "none".to_owned();
    let occurs = match &mode.law {
        FailureLaw::PerTime { rate, repair_rate, tests, latent, initially, phases, share } => {
            if let Some(rate) = repair_rate {
                repair = subject.worded(rate, |rate| format!("MTTR {}", duration(rate.recip())));
            }
            if let Some([period, first]) = tests {
                let start =
                    (time(first) != time(period)).then(|| format!(", first at {}", time(first)));
                test = format!("every {}{}", time(period), start.unwrap_or_default());
                repair_rate.is_none().then(|| repair = "at the test".to_owned());
            }
            besides.extend(latent.as_ref().map(|expr| format!("latent for {}", time(expr))));
            besides.extend(
                initially.as_ref().map(|expr| format!("starts failed with {}", chance(expr))),
            );
            let count = |last: f64| format!("{} phases", last + 1.0);
            besides.extend(phases.as_ref().map(|(_, last)| subject.worded(last, count)));
            besides.extend(
                share
                    .as_ref()
                    .map(|(_, share)| format!("a share of {} has an effect", chance(share))),
            );
            subject.worded(rate, |rate| format!("{} per h", short(rate * SECONDS_PER_HOUR)))
        }
        FailureLaw::AtStart { probability } => format!("{} at the start", chance(probability)),
        FailureLaw::PerDemand { demand, probability } => {
            besides.push(format!("the demand is {}", subject.text(demand.span)));
            format!("{} per demand", chance(probability))
        }
        FailureLaw::Never => "never: it was removed".to_owned(),
    };
    let name = subject.model.names.variables[mode.variable.0].name.clone();
    vec![name, occurs, repair, test, besides.join("; ")]
}

fn constant(subject: &Subject<'_>, id: ConstId, constant: &Constant) -> Option<Vec<String>> {
    let model = subject.model;
    let name = &model.names.constants[id.0];
    let (value, origin) =
        match (subject.constants.iter().find(|given| given.name == *name), &constant.definition) {
            (Some(given), _) => (given.value.clone(), "this run"),
            (_, Definition::Statistic(_)) => return None,
            (_, Definition::Uncertain(written)) => (subject.text(written.span), "a distribution"),
            (_, &Definition::Observed { group, outcome }) => {
                let Group { counts, exposure, .. } = &model.groups[group];
                let whole = exposure.as_ref().map_or_else(
                    || format!("of {}", counts.iter().sum::<u64>()),
                    |time| format!("in {time}"),
                );
                (format!("{} {whole}", counts[outcome]), "observations")
            }
            (_, Definition::Design(_)) => ("varies".to_owned(), "the design"),
            (_, Definition::Open) => ("open".to_owned(), ""),
            (_, Definition::Value(value)) if matches!(value.kind, Kind::Int(_) | Kind::Real(_)) => {
                (model.names.excerpt(value), "the model")
            }
            // As written, it keeps its unit.
            (_, Definition::Value(value)) => (subject.text(value.span), "the model"),
        };
    Some(vec![name.clone(), value, origin.to_owned()])
}

fn assumptions(subject: &Subject<'_>) -> IndexSet<String> {
    let model = subject.model;
    let has = |is: fn(&FailureLaw) -> bool| model.failure_modes.iter().any(|mode| is(&mode.law));
    let commands = || model.modules.iter().flat_map(|module| &module.commands);
    let has_rates = has(|law| matches!(law, FailureLaw::PerTime { .. }));
    let stated = [
        (
            true,
            "The results are about the model and its numbers. Nothing here shows that these match the system.",
        ),
        (
            !model.failure_modes.is_empty(),
            "Failure modes occur independently, but for the dependencies and common causes that the model spells out.",
        ),
        (
            has_rates,
            "A rate does not change with age: each time to a failure, to a repair or to a further phase is exponential.",
        ),
        (
            has_rates && !model.is_continuous(),
            "Time passes in steps. A mode fails within one with the probability 1 - exp(-rate × step), and modules react a step later.",
        ),
        (model.is_continuous(), "After each event, the logic settles in no time."),
        (
            has(|law| matches!(law, FailureLaw::PerTime { tests: Some(_), .. })),
            "A test takes no time, and finds every failure of its mode.",
        ),
        (
            has(|law| matches!(law, FailureLaw::Never)),
            "This is the nominal model, without its failure modes.",
        ),
        (
            model.declared_type == Some(ModelType::Mdp)
                || commands().any(|command| command.choices.len() > 1),
            "Where the model leaves a choice, a value is that of the best or worst way to make it, knowing the whole past.",
        ),
        (
            commands().flat_map(|command| command.branches()).any(|branch| branch.upper.is_some()),
            "Within its interval, a probability may differ at every step.",
        ),
    ];
    stated.into_iter().filter(|pair| pair.0).map(|pair| pair.1.to_owned()).collect()
}
