//! From expressions and tables of weights to wires.

use crate::ir::{EvalError, Expr, Kind, Memo, Names, NoVariables, Op};
use crate::model::{Weight, WeightId, Weights};
use crate::number::circuit::{Binary, Circuit, Unary, Wire};
use crate::source::{Code, Fallible};
use hashbrown::HashMap;

/// The expression must read no variable. `queries` gives the wires of its queries, by their
/// address.
pub fn expression(
    expr: &Expr,
    queries: &HashMap<usize, Wire>,
    names: &Names,
    circuit: &mut Circuit,
) -> Fallible<Wire> {
    translate(expr, queries, names, circuit, &mut Memo::default())
}

fn translate(
    expr: &Expr,
    queries: &HashMap<usize, Wire>,
    names: &Names,
    circuit: &mut Circuit,
    memo: &mut Memo<Fallible<Wire>>,
) -> Fallible<Wire> {
    let no_closed_form = |what: String| {
        let error = Code::NoClosedForm.error(format!("{what} has no place in a closed form"));
        Err(error
            .at(expr.span, "it depends on a parameter")
            .help("give the parameter a value with `--const`")
            .into())
    };
    let (op, operands) = match &expr.kind {
        _ if !expr.has_constants && !expr.needs_model => {
            return Ok(circuit.constant(
                expr.real_in(&NoVariables).map_err(|error: EvalError| error.diagnostic(names))?,
            ));
        }
        Kind::Constant(constant) if expr.ty.is_number() => return Ok(circuit.parameter(constant.0)),
        Kind::Apply(op, operands) => (*op, operands),
        _ => {
            return queries.get(&expr.address()).map_or_else(
                || no_closed_form(format!("`{}`", names.excerpt(expr))),
                |&wire| Ok(wire),
            );
        }
    };
    let (unary, binary) = match op {
        Op::Negate => (Some(Unary::Negate), Binary::Add),
        Op::Abs => (Some(Unary::Abs), Binary::Add),
        Op::Exp => (Some(Unary::Exp), Binary::Add),
        Op::ExpM1 => (Some(Unary::ExpM1), Binary::Add),
        Op::Sqrt => (Some(Unary::Sqrt), Binary::Add),
        Op::Ln | Op::Log => (Some(Unary::Ln), Binary::Divide),
        Op::Sum | Op::Product => (None, Binary::Add),

        Op::Divide => (None, Binary::Divide),
        Op::Power => (None, Binary::Power),
        Op::Min => (None, Binary::Min),
        Op::Max => (None, Binary::Max),
        _ => return no_closed_form(format!("`{}`", op.spelling())),
    };
    if op == Op::Product {
        let factor =
            |operand| memo.of(operand, |memo| translate(operand, queries, names, circuit, memo));
        let factors = operands.iter().map(factor).collect::<Fallible<_>>()?;
        return Ok(circuit.product(factors));
    }
    let mut result = None;
    for operand in operands {
        let wire = memo.of(operand, |memo| translate(operand, queries, names, circuit, memo))?;
        let wire = unary.map_or(wire, |op| circuit.unary(op, wire));
        result = Some(result.map_or(wire, |so_far| circuit.binary(binary, so_far, wire)));
    }
    Ok(result.unwrap_or(Wire::ZERO))
}

/// Translates weights as they are met, so that the order of the gates does not depend on that of
/// the table.
pub struct Wires<'a> {
    weights: &'a Weights,
    names: &'a Names,
    known: HashMap<WeightId, Wire>,
}

impl<'a> Wires<'a> {
    pub fn new(weights: &'a Weights, names: &'a Names) -> Self {
        Wires { weights, names, known: HashMap::new() }
    }

    pub fn of(&mut self, id: WeightId, circuit: &mut Circuit) -> Fallible<Wire> {
        if let Some(&known) = self.known.get(&id) {
            return Ok(known);
        }
        let wire = match *self.weights.get(id) {
            Weight::Number(ref number) => circuit.constant(number.clone()),
            Weight::Interval(_) => {
                let message =
                    "intervals together with open or observed probabilities are not supported";
                return Err(Code::Unsupported.error(message).into());
            }
            Weight::Open(ref expr) => expression(expr, &HashMap::new(), self.names, circuit)?,
            Weight::Product(a, b) | Weight::Sum(a, b) => {
                let op = if matches!(self.weights.get(id), Weight::Sum(..)) {
                    Binary::Add
                } else {
                    Binary::Multiply
                };
                let a = self.of(a, circuit)?;
                let b = self.of(b, circuit)?;
                circuit.binary(op, a, b)
            }
        };
        self.known.insert(id, wire);
        Ok(wire)
    }
}
