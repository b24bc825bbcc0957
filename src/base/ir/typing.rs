//! The type rules of the operators.

use super::{Comparison, Expr, Op, Type};

/// An operand of the wrong type.
pub struct Mismatch {
    pub operand: usize,
    pub expected: &'static str,
}

impl Type {
    pub fn is_number(self) -> bool {
        matches!(self, Type::Int | Type::Double)
    }

    /// Whether a value of this type may stand where `wanted` is needed.
    pub fn fits(self, wanted: Type) -> bool {
        self == wanted
            || (self, wanted) == (Type::Int, Type::Double)
            || self == Type::Invalid
            || wanted == Type::Invalid
    }

    /// How a constant of this type is declared. An enumeration's values are integers to other
    /// tools.
    pub fn keyword(self) -> &'static str {
        match self {
            Type::Bool => "bool",
            Type::Double => "double",
            _ => "int",
        }
    }

    pub fn described(self) -> &'static str {
        match self {
            Type::Bool => "a Boolean",
            Type::Int => "an integer",
            Type::Double => "a double",
            Type::Symbol => "an enumeration value",
            Type::Invalid => "an invalid value",
        }
    }

    /// How a place that needs this type is described: an integer will do for a double.
    pub fn wanted(self) -> &'static str {
        if self == Type::Double { "a number" } else { self.described() }
    }
}

pub fn result_type(op: Op, operands: &[Expr]) -> Result<Type, Mismatch> {
    if operands.iter().any(|operand| operand.ty == Type::Invalid) {
        return Ok(Type::Invalid);
    }
    let all = |from: usize, wanted: Type| match operands[from..]
        .iter()
        .position(|operand| !operand.ty.fits(wanted))
    {
        Some(offset) => Err(Mismatch { operand: from + offset, expected: wanted.wanted() }),
        None if wanted == Type::Double
            && operands[from..].iter().all(|operand| operand.ty == Type::Int) =>
        {
            Ok(Type::Int)
        }
        None => Ok(wanted),
    };
    let alike = |from: usize| {
        all(from, if operands[from].ty.is_number() { Type::Double } else { operands[from].ty })
    };
    match op {
        Op::Not | Op::And | Op::Or | Op::Implies => all(0, Type::Bool),
        Op::Compare(Comparison::Equal | Comparison::NotEqual) => alike(0).and(Ok(Type::Bool)),
        Op::Compare(_) => all(0, Type::Double).and(Ok(Type::Bool)),
        Op::Conditional if operands[0].ty != Type::Bool => {
            Err(Mismatch { operand: 0, expected: Type::Bool.wanted() })
        }
        Op::Conditional => alike(1),
        Op::Negate | Op::Sum | Op::Product | Op::Power | Op::Min | Op::Max | Op::Abs => {
            all(0, Type::Double)
        }
        Op::Modulo => all(0, Type::Int),
        Op::Floor | Op::Ceil | Op::Round => all(0, Type::Double).and(Ok(Type::Int)),
        Op::Divide | Op::Log | Op::Ln | Op::Exp | Op::ExpM1 | Op::Sqrt => {
            all(0, Type::Double).and(Ok(Type::Double))
        }
    }
}
