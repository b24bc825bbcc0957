//! A closed form as people read it.

use super::equations::{Notation, equations, place_name};
use super::layout::{count, table};
use super::text;
use crate::analysis::param::{Derivation, Evaluation};
use crate::check::Accuracy;
use crate::check::closed_form::{ClosedForm, Rule};
use crate::ir::Names;
use crate::number::circuit::{Binary, Polynomial, Quotient};
use crate::number::{Real, Scalar, round_to_digits, show};
use crate::solve::parametric::Place;
use num_traits::Signed;
use std::fmt::Write;

/// samlc's own expressions.
pub struct Plain<'a>(pub &'a Names);

impl Notation for Plain<'_> {
    fn parameter(&self, number: usize) -> String {
        self.0.constants[number].clone()
    }

    fn equation(&self, name: &str) -> String {
        let mut name = name.to_owned();
        while self.0.constants.contains(&name) {
            name.push('_');
        }
        name
    }

    fn constant(&self, value: &Real) -> String {
        let decimal = show(value.to_f64());
        match value.exact() {
            Some(exact)
                if Real::parse_signed(&decimal).as_ref() != Some(value)
                    && exact.denom().bits() < 200 =>
            {
                exact.to_string()
            }
            _ => decimal,
        }
    }

    fn call(&self, function: &str, arguments: &[String]) -> String {
        if function == "expm1" {
            format!("(exp({}) - 1)", arguments[0])
        } else {
            format!("{function}({})", arguments.join(", "))
        }
    }
}

fn polynomial(polynomial: &Polynomial, parameters: &[usize], notation: &impl Notation) -> String {
    let mut terms: Vec<_> = polynomial.0.iter().rev().collect();
    terms.sort_by_key(|(monomial, _)| monomial.iter().sum::<u32>());
    let mut text = String::new();
    for (monomial, coefficient) in terms {
        let power =
            |(&exponent, &number): (&u32, &usize)| match (exponent, notation.parameter(number)) {
                (0, _) => None,
                (1, name) => Some(name),
                (_, name) if notation.fraction("", "").is_some() => {
                    Some(format!("{name}^{{{exponent}}}"))
                }
                (_, name) => Some(format!("{name}^{exponent}")),
            };
        let size =
            Some(coefficient.abs()).filter(|size| monomial.is_empty() || *size != Scalar::one());
        let factors = size
            .map(|size| notation.constant(&Real::Exact(size)))
            .into_iter()
            .chain(monomial.iter().zip(parameters).filter_map(power));
        text += [["", "-"], [" + ", " - "]][usize::from(!text.is_empty())]
            [usize::from(coefficient.is_negative())];
        text += &factors.collect::<Vec<_>>().join(notation.operator(Binary::Multiply));
    }
    if text.is_empty() { "0".to_owned() } else { text }
}

/// One reduced rational function, if the result is small.
pub fn reduced(form: &ClosedForm, notation: &impl Notation) -> Option<String> {
    let parameters = form.circuit.parameters(&[form.output]);
    let quotient = Quotient::of(&form.circuit, form.output, &parameters)?;
    let [top, bottom] = [&quotient.numerator, &quotient.denominator]
        .map(|part| polynomial(part, &parameters, notation));
    let wrapped = |part: &str| {
        if part.contains([' ', '*', '/']) { format!("({part})") } else { part.to_owned() }
    };
    let plain = format!("{} / {}", wrapped(&top), wrapped(&bottom));
    let fraction = notation.fraction(&top, &bottom).unwrap_or(plain);
    Some(if quotient.denominator.is_constant() { top } else { fraction })
}

pub fn conditions(form: &ClosedForm, names: &Names) -> Vec<String> {
    form.conditions
        .iter()
        .map(|condition| format!("{} {}", names.spelled(&condition.expr), condition.rule.symbol()))
        .collect()
}

fn describe(derivation: &Derivation, place: Place) -> String {
    match place {
        Place::Model(node) => derivation.state(node).map_or_else(
            || place_name(place),
            |state| format!("s{node} ({})", state.describe(None)),
        ),
        Place::Fragment(index) => format!("f{}", index + 1),
        _ => place_name(place),
    }
}

pub fn as_text(
    derivation: &Derivation,
    property: &str,
    evaluation: Option<&Evaluation>,
    accuracy: Accuracy,
) -> String {
    let form = &derivation.form;
    let names = &*derivation.names;
    let (listed, result) = equations(form, &Plain(names));
    let mut page = format!("{property}\n");
    let reduced = reduced(form, &Plain(names));
    if let Some(evaluation) = evaluation {
        let _ = writeln!(page, "  = {}", text::number(&evaluation.value, accuracy));
        page += &gradient_table(evaluation, form, names);
        return page;
    }
    let _ = writeln!(page, "  = {}", reduced.as_ref().unwrap_or(&result));
    if !listed.is_empty() || reduced.as_ref().is_some_and(|reduced| *reduced != result) {
        page += if reduced.is_some() { "\nAs equations:\n" } else { "\nwhere\n" };
        let mut current = None;
        for equation in &listed {
            match (
                std::mem::replace(&mut current, equation.fragment) == equation.fragment,
                equation.fragment,
            ) {
                (true, _) => {}
                (false, None) => page += "  // Between the fragments\n",
                (false, Some(index)) => {
                    let members = &form.decomposition.fragments[index].members;
                    let others = crate::source::listing(
                        members[1..].iter().map(|&member| place_name(member)),
                        "and",
                    );
                    let (number, entry) = (index + 1, describe(derivation, members[0]));
                    let _ = writeln!(
                        page,
                        "  // Fragment f{number}: entered at {entry}, with {others}"
                    );
                }
            }
            let _ = writeln!(page, "  {} = {}", equation.name, equation.value);
        }
        if reduced.is_some() {
            let _ = writeln!(page, "  result = {result}");
        }
    }
    let conditions = conditions(form, names);
    if !conditions.is_empty() {
        page += "\nIt holds where:\n";
        conditions.chunks(4).for_each(|line| _ = writeln!(page, "  {}", line.join(",  ")));
    }
    let sizes = [
        (form.circuit.parameters(&[form.output]).len(), "parameter"),
        (form.circuit.operations(form.output), "operation"),
        (form.decomposition.fragments.len(), "fragment"),
    ];
    page + &format!("\n{}\n", sizes.map(|(number, noun)| count(number as u64, noun)).join(", "))
}

fn gradient_table(evaluation: &Evaluation, form: &ClosedForm, names: &Names) -> String {
    let Some(gradient) = &evaluation.gradient else { return String::new() };
    let short = |number: f64| show(round_to_digits(number, 6));
    let rows = gradient.iter().map(|row| {
        let name = names.constants[row.parameter].clone();
        vec![name, short(row.derivative.to_f64()), short(row.elasticity)]
    });
    let mut table = format!("\n{}", table(&["parameter", "derivative", "% per 1%"], rows));
    if form.conditions.iter().any(|condition| condition.rule == Rule::One) {
        table += "\nAmong parameters that must sum to 1, only the differences between \
         derivatives have a meaning.\n";
    }
    table
}
