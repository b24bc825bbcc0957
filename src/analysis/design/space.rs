//! The variables that make a design, and the values that each can take.

use super::Design;
use crate::ir::{ConstId, Definition, Domain, Expr, Model, NoVariables, Type};
use crate::number::{Real, round_to_digits, show};
use crate::passes::{Bindings, ConstantValue, missing_values, open_constants};
use crate::source::{Code, Fallible};
use serde_json::Value;

/// The most designs that are tried one by one.
const MOST_LISTED: u64 = 10_000_000;

#[derive(Clone, Debug)]
enum Axis {
    Grid { low: Real, step: Real, count: u64 },
    Listed { values: Vec<Value>, is_ordered: bool },
    Continuous { low: Real, high: Real, log: bool },
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    axis: Axis,
}

#[derive(Clone, Debug)]
pub struct Space {
    pub variables: Vec<Variable>,
}

/// A JSON number where its digits are the whole truth, and a fraction otherwise.
fn written(number: &Real) -> Value {
    let nearest = number.to_f64();
    match number.exact() {
        Some(exact) if exact.is_integer() => {
            i64::try_from(exact.numer()).map_or(nearest.into(), Value::from)
        }
        Some(exact) if Real::parse_signed(&show(nearest)).as_ref() != Some(number) => {
            exact.to_string().into()
        }
        _ => nearest.into(),
    }
}

/// A value as `--const` gives it.
pub(super) fn value_of(text: &str) -> Value {
    Real::parse_signed(text)
        .map(|number| written(&number))
        .or(text.parse().ok().map(Value::Bool))
        .unwrap_or(text.into())
}

impl Axis {
    fn grid(low: Real, step: Real, high: &Real) -> Option<Axis> {
        let steps = high.minus(&low).and_then(|length| length.over(&step)?.floor()).ok()?;
        Some(Axis::Grid { low, step, count: u64::try_from(steps).ok()? + 1 })
    }

    /// From `from:to`, `from:step:to` or `{a,b,c}`.
    fn parse(text: &str) -> Option<Axis> {
        if let Some(list) = text.strip_prefix('{') {
            let items = list.strip_suffix('}').filter(|items| !items.trim().is_empty())?;
            let items = items.split(',').map(str::trim);
            let values: Vec<Value> = items.map(value_of).collect();
            let numbers: Option<Vec<f64>> = values.iter().map(Value::as_f64).collect();
            let is_ordered = numbers
                .is_some_and(|numbers| numbers.is_sorted() || numbers.iter().rev().is_sorted());
            return Some(Axis::listed(values, is_ordered));
        }
        match &text
            .split(':')
            .map(|part| Real::parse_signed(part.trim()))
            .collect::<Option<Vec<Real>>>()?[..]
        {
            [low, high] => Axis::grid(low.clone(), Real::integer(1), high),
            [low, step, high] => Axis::grid(low.clone(), step.clone(), high),
            _ => None,
        }
    }

    fn listed(values: Vec<Value>, is_ordered: bool) -> Axis {
        Axis::Listed {
            values: values.into_iter().collect::<indexmap::IndexSet<_>>().into_iter().collect(),
            is_ordered,
        }
    }

    fn of(model: &Model, id: ConstId, domain: &Domain, bindings: &Bindings) -> Fallible<Axis> {
        let number = |expr: &Expr| {
            let folded = bindings.apply(expr);
            if folded.has_constants {
                let error = missing_values(model, &open_constants([&folded]));
                return Err(error
                    .at(expr.span, "the values of a design variable cannot depend on the design")
                    .into());
            }
            Fallible::Ok(
                folded.real_in(&NoVariables).map_err(|error| error.diagnostic(&model.names))?,
            )
        };
        let ty = model.constants[id.0].ty;
        Ok(match domain {
            Domain::Alternatives(names) => {
                Axis::listed(names.iter().map(|name| name.as_str().into()).collect(), false)
            }
            Domain::Values(values) => {
                let mut numbers = values.iter().map(number).collect::<Fallible<Vec<Real>>>()?;
                numbers.sort_by(|a, b| a.to_f64().total_cmp(&b.to_f64()));
                let value = |number: &Real| match ty {
                    Type::Symbol => model.names.symbols[number.to_f64() as usize].as_str().into(),
                    Type::Bool => number.is_one().into(),
                    _ => written(number),
                };
                Axis::listed(numbers.iter().map(value).collect(), ty.is_number())
            }
            Domain::Range { low, high, step: None, log } if ty == Type::Double => {
                Axis::Continuous { low: number(low)?, high: number(high)?, log: *log }
            }
            Domain::Range { low, high, step, .. } => {
                let step = step.as_ref().map_or(Ok(Real::integer(1)), number)?;
                let error = Code::TooLarge.error("this range has too many steps");
                Axis::grid(number(low)?, step, &number(high)?)
                    .ok_or(error.at(high.span, "at most 2^63"))?
            }
        })
    }
}

impl Variable {
    /// `None` for a continuous variable.
    pub fn count(&self) -> Option<u64> {
        match &self.axis {
            Axis::Grid { count, .. } => Some(*count),
            Axis::Listed { values, .. } => Some(values.len() as u64),
            Axis::Continuous { .. } => None,
        }
    }

    /// Whether neighbouring values are alike.
    pub fn is_ordered(&self) -> bool {
        !matches!(self.axis, Axis::Listed { is_ordered: false, .. })
    }

    /// Which value a gene between 0 and 1 stands for, if the variable is discrete.
    pub fn index_of(&self, gene: f64) -> Option<u64> {
        self.count().map(|count| ((gene * count as f64) as u64).min(count - 1))
    }

    fn at_index(&self, index: u64) -> Value {
        match &self.axis {
            Axis::Grid { low, step, .. } => step
                .times(&Real::integer(index as i64))
                .and_then(|offset| offset.plus(low))
                .map_or(Value::Null, |number| written(&number)),
            Axis::Listed { values, .. } => values[index as usize].clone(),
            Axis::Continuous { .. } => Value::Null,
        }
    }

    fn at_gene(&self, gene: f64) -> Value {
        let Axis::Continuous { low, high, log } = &self.axis else {
            return self.at_index(self.index_of(gene).unwrap_or(0));
        };
        let from = low.to_f64();
        let to = high.to_f64();
        let value = if *log {
            (from.ln() + gene * (to.ln() - from.ln())).exp()
        } else {
            from + gene * (to - from)
        };
        // Six digits of the range are few enough to read, and plenty for a design.
        let hidden = if *log { 0.0 } else { (value.abs() / (to - from)).log10() };
        match round_to_digits(value, (6 + hidden as usize).min(15)) {
            value if value <= from || gene <= 0.0 => written(low),
            value if value >= to || gene >= 1.0 => written(high),
            value => value.into(),
        }
    }
}

/// The settings with one value, and those with a range or a list.
pub fn separate_ranges(constants: &[ConstantValue]) -> (Vec<ConstantValue>, Vec<ConstantValue>) {
    constants.iter().cloned().partition(|given| !given.value.contains([':', '{']))
}

impl Space {
    /// The ranges, and then the design variables that neither they nor `fixed` set.
    pub fn new(
        model: &Model,
        fixed: &[ConstantValue],
        ranges: &[ConstantValue],
    ) -> Fallible<Space> {
        let bindings = Bindings::new(model, fixed)?;
        let mut variables = Vec::new();
        for (index, ConstantValue { name, value }) in ranges.iter().enumerate() {
            if fixed.iter().chain(&ranges[..index]).any(|other| other.name == *name) {
                return Err(Code::BadSetting.error(format!("`{name}` is set twice")).into());
            }
            let error =
                Code::BadSetting.error(format!("`{value}` gives `{name}` no values, or too many"));
            let axis = Axis::parse(value)
                .ok_or(error.help("write `from:to`, `from:step:to` or `{a,b,c}`"))?;
            variables.push(Variable { name: name.clone(), axis });
        }
        for (index, (constant, name)) in
            model.constants.iter().zip(&model.names.constants).enumerate()
        {
            if let Definition::Design(domain) = &constant.definition
                && fixed.iter().chain(ranges).all(|given| given.name != *name)
            {
                variables.push(Variable {
                    name: name.clone(),
                    axis: Axis::of(model, ConstId(index), domain, &bindings)?,
                });
            }
        }
        if variables.is_empty() {
            let error = Code::BadSetting.error("nothing varies");
            return Err(error
                .help("declare a `param constant`, or give a range as in `--const N=1:10`")
                .into());
        }
        Ok(Space { variables })
    }

    /// Gives each continuous variable so many evenly spaced values.
    pub fn with_points(mut self, points: usize) -> Space {
        for variable in self.variables.iter_mut().filter(|variable| variable.count().is_none()) {
            let values = (0..points)
                .map(|point| variable.at_gene(point as f64 / (points - 1).max(1) as f64));
            variable.axis = Axis::listed(values.collect(), true);
        }
        self
    }

    /// `None` if a variable is continuous.
    pub fn size(&self) -> Option<u64> {
        self.variables
            .iter()
            .try_fold(1, |size: u64, variable| Some(size.saturating_mul(variable.count()?)))
    }

    pub fn at_genes(&self, genes: &[f64]) -> Design {
        let pairs = self.variables.iter().zip(genes);
        pairs.map(|(variable, &gene)| (variable.name.clone(), variable.at_gene(gene))).collect()
    }

    /// In batches, with the last variable changing fastest.
    pub fn every_design(&self) -> Fallible<impl Iterator<Item = Vec<Design>>> {
        let Some(size) = self.size() else {
            let error = Code::Usage.error("a continuous variable has too many values to try each");
            return Err(error.help("give its range a `step`, or use `--algorithm nsga2`").into());
        };
        if size > MOST_LISTED {
            let error =
                Code::TooLarge.error(format!("there are more than {MOST_LISTED} designs to try"));
            return Err(error
                .help("fix some variables with `--const`, or take larger steps")
                .into());
        }
        let design = move |number: u64| {
            let mut stride = size;
            let entry = |variable: &Variable| {
                let count = variable.count().unwrap_or(1);
                stride /= count;
                (variable.name.clone(), variable.at_index(number / stride % count))
            };
            self.variables.iter().map(entry).collect()
        };
        Ok((0..size)
            .step_by(super::BATCH)
            .map(move |first| (first..size.min(first + super::BATCH as u64)).map(design).collect()))
    }
}
