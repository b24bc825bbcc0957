//! What every analysis starts with: giving the constants their values, picking the instance, and
//! checking the properties against it.

use super::demands::lasting_demands;
use crate::engine::{Engine, Planner, Size, Task};
use crate::ir::{
    Branch, ConstId, Constant, Definition, Expr, Group, Instance, Kind, Model, ModelType, Type,
};
use crate::limits::Limits;
use crate::passes::{
    Bindings, ConstantValue, OpenConstants, bounds_on_tests, check_queries, coarse_against_tests,
    coarse_step, instantiate, instantiate_open, missing_values, observed_by, open_constants,
    rewards_of, rounded_bounds, without_operator,
};
use crate::settings::Settings;
use crate::source::{Code, Diagnostic, Failure, Fallible, quoted};
use std::sync::Arc;

/// What is known of a model. An analysis fills it in as it goes.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    pub model_type: Option<ModelType>,
    /// That of the largest build.
    pub size: Option<Size>,
    /// If `check` saw only the likely states: at most how likely a run is to leave them.
    pub outside: Option<f64>,
    /// Whether `check` has validated every state without building them, and their number if it
    /// found that.
    pub is_proved: bool,
    pub reachable: Option<num_bigint::BigUint>,
}

/// What analyses have to say besides their results.
#[derive(Default)]
pub struct Findings {
    pub summary: Summary,
    pub diagnostics: Vec<Diagnostic>,
}

/// One analysis of one model.
pub struct Run<'a> {
    pub model: &'a Model,
    pub constants: &'a [ConstantValue],
    pub settings: Settings,
    pub limits: &'a Limits,
    pub findings: &'a mut Findings,
}

/// Some properties with their constants filled in.
pub(super) struct Bound {
    pub bindings: Bindings,
    pub properties: Vec<Expr>,
}

/// Whether a property of a model with choices or intervals must say `min` or `max`.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Directions {
    Needed,
    /// The analysis has a better message of its own.
    Unchecked,
}

impl<'a> Run<'a> {
    /// An instance with a value for every constant that it or the properties need, and those
    /// properties.
    pub(super) fn prepare(
        &mut self,
        properties: &[Expr],
        directions: Directions,
    ) -> Fallible<(Arc<Instance>, Vec<Expr>)> {
        let bound = self.bind(properties, |_| false)?;
        Ok((self.closed(&bound, directions)?, bound.properties))
    }

    /// No mean or frequency stands in for a constant that `is_parameter`.
    pub(super) fn bind(
        &mut self,
        properties: &[Expr],
        is_parameter: impl Fn(ConstId) -> bool,
    ) -> Fallible<Bound> {
        let model = self.model;
        let bindings = Bindings::at_point(model, self.constants, &[], is_parameter)?;
        let properties = bindings.apply_all(properties);
        self.findings.diagnostics.extend(bindings.notes(model, self.constants));
        // A rate that is uncertain is judged by its mean.
        let is_left_open = |(id, constant): (usize, &Constant)| {
            constant.definition.is_uncertain() && bindings.get(ConstId(id)).is_none()
        };
        let has_open = model.constants.iter().enumerate().any(is_left_open);
        let at_means = has_open.then(|| Bindings::new(model, self.constants).ok());
        let at_means = at_means.flatten();
        let at_means = at_means.as_ref().unwrap_or(&bindings);
        self.findings.diagnostics.extend(coarse_step(model, at_means));
        self.findings.diagnostics.extend(coarse_against_tests(model, at_means));
        self.findings.diagnostics.extend(rounded_bounds(&properties));
        self.findings.diagnostics.extend(without_operator(&properties));
        Ok(Bound { bindings, properties })
    }

    pub(super) fn closed(
        &mut self,
        bound: &Bound,
        directions: Directions,
    ) -> Fallible<Arc<Instance>> {
        let needed = |instance: &Instance| {
            open_constants(instance.weights().chain(observed_by(&bound.properties, instance)))
        };
        let instance = instantiate(self.model, &bound.bindings, needed)?;
        self.checked(instance, bound, directions)
    }

    /// An instance whose weights and rewards may hold the open constants that `may_stay_open`. An
    /// open constant anywhere else is an error at its use.
    pub(super) fn parametric(
        &mut self,
        bound: &Bound,
        may_stay_open: fn(&Definition) -> bool,
        directions: Directions,
    ) -> Fallible<Arc<Instance>> {
        let model = self.model;
        let (instance, structural) = open_instance(model, &bound.bindings, &bound.properties)?;
        let (misplaced, unset): (OpenConstants, OpenConstants) =
            structural.into_iter().partition(|(id, _)| model.constants[id.0].ty == Type::Double);
        let misplaced = misplaced.into_iter().map(|(id, span)| {
            let name = &model.names.constants[id.0];
            Code::StructuralParameter
                .error(format!("the parameter `{name}` decides which states or transitions exist"))
                .at(span, "a parameter may stand only in probabilities, rates and rewards")
                .help(format!("give it a value with `--const {name}=...`"))
        });
        Failure::unless_clean(
            misplaced.chain((!unset.is_empty()).then(|| missing_values(model, &unset))).collect(),
        )?;
        let instance = self.checked(instance, bound, directions)?;
        let mut open =
            open_constants(instance.weights().chain(observed_by(&bound.properties, &instance)));
        open.retain(|id, _| !may_stay_open(&model.constants[id.0].definition));
        if open.is_empty() { Ok(instance) } else { Err(missing_values(model, &open).into()) }
    }

    fn checked(
        &mut self,
        instance: Instance,
        bound: &Bound,
        directions: Directions,
    ) -> Fallible<Arc<Instance>> {
        self.findings.summary.model_type = Some(instance.model_type);
        check_queries(&bound.properties, &instance, directions == Directions::Needed)?;
        self.findings.add_once(lasting_demands(self.model, &instance, self.limits).as_slice());
        if self.model.is_translated {
            self.findings.add_once(&bounds_on_tests(&bound.properties, &instance));
        }
        Ok(Arc::new(instance))
    }

    /// Has a planner do some work, and keeps its warnings whatever comes of that.
    pub(super) fn plan<T>(
        &mut self,
        instance: &Arc<Instance>,
        work: impl FnOnce(&mut Planner<'_>) -> T,
    ) -> T {
        let new = if self.model.is_translated { Planner::trusting } else { Planner::new };
        let mut planner = new(instance, self.settings, self.limits);
        let result = work(&mut planner);
        self.findings.diagnostics.append(&mut planner.warnings);
        result
    }

    pub(super) fn engine_for(
        &mut self,
        task: Task,
        instance: &Arc<Instance>,
        property: &Expr,
    ) -> Fallible<Box<dyn Engine>> {
        self.plan(instance, |planner| {
            planner.task = task;
            planner.engine_for(property)
        })
    }

    /// Does some work on the model in which whatever was never seen to happen is still possible.
    /// A search for causes would otherwise find that it cannot occur.
    pub(super) fn allowing_the_unseen<T>(&mut self, work: impl FnOnce(&mut Run<'_>) -> T) -> T {
        let unseen = Vec::from_iter(self.model.groups.iter().filter(|group| group.has_unseen()));
        let Some(first) = unseen.first() else { return work(self) };
        let names = quoted(unseen.iter().map(|group| &group.name), "and");
        let message = format!("half an occurrence stands in for each count of 0 in {names}");
        let note = Code::PointEstimate
            .remark(message)
            .at(first.span, "what was never seen is still possible");
        self.findings.add_once(&[note]);
        let mut model = self.model.clone();
        model.groups.iter_mut().filter(|group| group.has_unseen()).for_each(Group::allow_unseen);
        work(&mut self.on(&model))
    }

    /// The same values, limits and findings for a variant of the model.
    pub(super) fn on<'b>(&'b mut self, model: &'b Model) -> Run<'b> {
        Run { model, findings: self.findings, ..*self }
    }

    /// The same model and limits with other values, and findings of its own.
    pub(super) fn with<'b>(
        &self,
        constants: &'b [ConstantValue],
        findings: &'b mut Findings,
    ) -> Run<'b>
    where
        'a: 'b,
    {
        Run { constants, findings, ..*self }
    }
}

impl Findings {
    pub fn add(&mut self, diagnostic: Diagnostic) {
        self.diagnostics.push(diagnostic);
    }

    pub fn add_once(&mut self, diagnostics: &[Diagnostic]) {
        if diagnostics.first().is_some_and(|first| !self.diagnostics.contains(first)) {
            self.diagnostics.extend_from_slice(diagnostics);
        }
    }

    /// The value, or else `None` with the errors kept here.
    pub fn noted<T>(&mut self, result: Fallible<T>) -> Option<T> {
        result.map_err(|failure| self.diagnostics.extend(failure.0)).ok()
    }

    pub(super) fn add_build(&mut self, size: Size) {
        self.summary.size =
            self.summary.size.filter(|known| known.states > size.states).or(Some(size));
    }
}

/// An instance whose weights and rewards may hold open numbers, and the open constants that stand
/// anywhere else.
pub(super) fn open_instance(
    model: &Model,
    bindings: &Bindings,
    properties: &[Expr],
) -> Fallible<(Instance, OpenConstants)> {
    let (instance, mut structural) = instantiate_open(model, bindings)?;
    for property in properties {
        property.walk(&mut |part| {
            if let Kind::Query(query) = &part.kind {
                structural.extend(open_constants(&query.operands()));
            }
            part.needs_model
        });
    }
    let intervals = instance
        .commands()
        .flat_map(|command| &command.choices)
        .filter(|choice| choice.branches.iter().any(|branch| branch.upper.is_some()));
    structural.extend(open_constants(
        intervals.flat_map(|choice| &choice.branches).flat_map(Branch::weights),
    ));
    let items = rewards_of(properties, &instance).flat_map(|rewards| &rewards.items);
    structural.extend(open_constants(items.map(|item| &item.guard)));
    Ok((instance, structural))
}
