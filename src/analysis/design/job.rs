//! Everything that decides the outcome of a design, in a form that can travel to another machine.

use crate::confidence::observe;
use crate::ir::{Definition, Expr, Kind, Model, Objective, Property, Sense, Type};
use crate::lower::{Program, read_samples};
use crate::passes::ConstantValue;
use crate::source::{Code, Diagnostic, Fallible, FileId, Sources};
use crate::syntax::Dialect;
use crate::tree::Reading;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Text {
    pub name: String,
    pub text: String,
}

/// The evaluator protocol holds this, so its fields are a stored format.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Job {
    pub model: Option<Text>,
    pub dialect: Option<Dialect>,
    #[serde(skip_serializing_if = "Reading::is_default")]
    pub tree: Reading,
    /// The files of `EMPIRICAL` distributions, by the name that the model gives them.
    pub samples: BTreeMap<String, String>,
    /// The files that the model imports, by their path from its folder.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub imports: BTreeMap<String, String>,
    pub observations: Vec<Text>,
    pub constants: Vec<ConstantValue>,
    /// What a sweep asks for. It then has no objectives or requirements.
    pub properties: Vec<Text>,
    pub minimize: Vec<String>,
    pub maximize: Vec<String>,
    pub require: Vec<String>,
    pub precision: Option<f64>,
    /// For each percentile.
    pub draws: Option<usize>,
    pub seed: u64,
    /// Whether the failure modes are removed.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub nominal: bool,
}

#[derive(Clone, Debug)]
pub struct Goal {
    pub name: String,
    pub sense: Sense,
    /// `None` for one that another program computes.
    pub value: Option<Expr>,
    pub is_probability: bool,
}

impl Goal {
    fn new(name: String, sense: Sense, value: Expr, model: &Model) -> Goal {
        let mut core = &value;
        if let Kind::Constant(id) = core.kind
            && let Definition::Statistic(statistic) = &model.constants[id.0].definition
        {
            core = &statistic.value;
        }
        let is_probability = match &core.kind {
            Kind::Query(query) => query.measure.is_probability(),
            _ => false,
        };
        Goal { name, sense, value: Some(value), is_probability }
    }

    /// What a sweep tabulates.
    fn columns(properties: Vec<Property>, model: &Model) -> Fallible<Vec<Goal>> {
        let column = |Property { name, text, value, .. }| {
            if value.ty == Type::Symbol {
                let error = Code::TypeMismatch.error("a sweep takes numbers and Booleans");
                return Err(error.at(value.span, "this is neither").into());
            }
            Ok(Goal::new(name.unwrap_or(text), Sense::Minimize, value, model))
        };
        properties.into_iter().map(column).collect()
    }

    pub fn is_boolean(&self) -> bool {
        self.value.as_ref().is_some_and(|value| value.ty == Type::Bool)
    }

    pub fn external(name: &str, sense: Sense) -> Goal {
        Goal { name: name.to_owned(), sense, value: None, is_probability: false }
    }
}

pub struct Problem {
    pub model: Model,
    pub goals: Vec<Goal>,
    pub requirements: Vec<Expr>,
    pub constants: Vec<ConstantValue>,
    pub precision: f64,
    pub draws: usize,
    pub seed: u64,
    /// About the text of the model.
    pub warnings: Vec<Diagnostic>,
    /// The formulas, the labels and the objectives.
    pub named: Vec<(String, Expr)>,
}

impl Problem {
    /// With the model's own objectives and requirements.
    fn new(model: Model, constants: Vec<ConstantValue>) -> Problem {
        let goal =
            |Objective { name, sense, value }: Objective| Goal::new(name, sense, value, &model);
        let goals = model.objectives.iter().cloned().map(goal).collect();
        let requirements = model.requirements.clone();
        Problem {
            model,
            goals,
            requirements,
            constants,
            precision: 1e-6,
            draws: 4096,
            seed: 1,
            warnings: Vec::new(),
            named: Vec::new(),
        }
    }
}

impl Job {
    /// `fetch` reads a file that the job does not hold yet, and the job keeps it. So it does the
    /// declaration of any constant that is `given` and that only its properties read.
    pub fn prepare(
        &mut self,
        sources: &mut Sources,
        given: &[ConstantValue],
        mut fetch: impl FnMut(&str) -> Fallible<String>,
    ) -> Fallible<Problem> {
        let model = self.model.as_ref().ok_or(Code::EmptyModel.error("the job has no model"))?;
        let file = sources.add(&model.name, &model.text)?;
        let mut kept = |known: &mut BTreeMap<String, String>, name: &str| {
            if !known.contains_key(name) {
                known.insert(name.to_owned(), fetch(name)?);
            }
            Fallible::Ok(known[name].clone())
        };
        let mut program = Program::load(sources, file, self.dialect, &self.tree, &mut |path| {
            kept(&mut self.imports, &path.display().to_string())
        })?;
        self.dialect = Some(program.dialect);
        self.tree.notation = program.translation.as_ref().map(|translation| translation.notation);
        let warnings = program.warnings.clone();
        let mut add_all = |texts: &[Text]| {
            let add = |text: &Text| sources.add(&text.name, &text.text);
            texts.iter().map(add).collect::<Fallible<Vec<FileId>>>()
        };
        let observations = add_all(&self.observations)?;
        let properties = add_all(&self.properties)?;

        let text = program.declare_given(sources, &properties, &ConstantValue::pairs(given));
        self.properties
            .extend((!text.is_empty()).then(|| Text { name: "<constants>".to_owned(), text }));
        let mut goals = Vec::new();
        if !properties.is_empty() {
            goals = Goal::columns(program.add_properties(sources, &properties)?, &program.model)?;
            program.model.requirements.clear();
        }
        for (flag, sense, texts) in [
            ("<minimize>", Sense::Minimize, &self.minimize),
            ("<maximize>", Sense::Maximize, &self.maximize),
        ] {
            for text in texts {
                let (name, written) = text
                    .split_once(":=")
                    .map_or((None, text.as_str()), |(name, rest)| (Some(name.trim()), rest));
                let file = sources.add(flag, written.trim())?;
                let property = program.add_goal(sources, file, Type::Double, name)?;
                let name = name.map_or(property.text, str::to_owned);
                goals.push(Goal::new(name, sense, property.value, &program.model));
            }
        }
        for text in &self.require {
            let file = sources.add("<require>", text)?;
            let requirement = program.add_goal(sources, file, Type::Bool, None)?;
            program.model.requirements.push(requirement.value);
        }
        read_samples(&mut program.model, sources, |sources, name| {
            sources.add(name, kept(&mut self.samples, name)?)
        })?;
        observe(&mut program.model, sources, &observations)?;

        if self.nominal {
            program.model.remove_failure_modes();
        }
        let named = program.named();
        let problem = Problem::new(program.model, self.constants.clone());
        Ok(Problem {
            precision: self
                .precision
                .map_or(problem.precision, |precision| precision.clamp(1e-15, 0.5)),
            draws: self.draws.map_or(problem.draws, |draws| draws.clamp(1, 1 << 29)),
            seed: self.seed,
            warnings,
            named,
            goals: if goals.is_empty() { problem.goals } else { goals },
            ..problem
        })
    }
}
