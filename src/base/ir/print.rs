//! Writes expressions and values in the syntax that they were read in.

use super::{Assignment, Branch, Builtin, Comparison, Distribution, Expr, Kind, Names, Op, Type};

impl Comparison {
    pub fn symbol(self) -> &'static str {
        match self {
            Comparison::Less => "<",
            Comparison::LessEqual => "<=",
            Comparison::Equal => "=",
            Comparison::NotEqual => "!=",
            Comparison::GreaterEqual => ">=",
            Comparison::Greater => ">",
        }
    }
}

impl Op {
    /// The operator's symbol, or the function's name.
    pub fn spelling(self) -> &'static str {
        match self {
            Op::Not => "!",
            Op::And => "&",
            Op::Or => "|",
            Op::Implies => "=>",
            Op::Compare(comparison) => comparison.symbol(),
            Op::Conditional => "? :",
            Op::Negate => "-",
            Op::Sum => "+",
            Op::Product => "*",
            Op::Divide => "/",
            Op::Power => "pow",
            Op::Modulo => "mod",
            Op::Min => "min",
            Op::Max => "max",
            Op::Abs => "abs",
            Op::Floor => "floor",
            Op::Ceil => "ceil",
            Op::Round => "round",
            Op::Log => "log",
            Op::Ln => "ln",
            Op::Exp => "exp",
            Op::ExpM1 => "expm1",
            Op::Sqrt => "sqrt",
        }
    }

    pub fn is_function(self) -> bool {
        self.binding() == 9
    }

    fn binding(self) -> u8 {
        match self {
            Op::Conditional => 0,
            Op::Implies => 1,
            Op::Or => 2,
            Op::And => 3,
            Op::Not => 4,
            Op::Compare(_) => 5,
            Op::Sum => 6,
            Op::Product | Op::Divide => 7,
            Op::Negate => 8,
            _ => 9,
        }
    }
}

impl Names {
    pub fn value(&self, ty: Type, value: i64) -> String {
        match ty {
            Type::Bool => (value != 0).to_string(),
            Type::Symbol => self.symbols[value as usize].clone(),
            _ => value.to_string(),
        }
    }

    /// Only an expression that shared formulas have blown up is cut.
    pub fn spelled(&self, expr: &Expr) -> String {
        self.cut_to(1 << 20, expr)
    }

    pub fn distribution(&self, distribution: &Distribution) -> String {
        let assignment = |write: &Assignment| {
            format!("({}'={})", self.variables[write.variable.0].name, self.excerpt(&write.value))
        };
        let branch = |branch: &Branch| {
            let update: Vec<String> = branch.assignments.iter().map(assignment).collect();
            let update = if update.is_empty() { "true".to_owned() } else { update.join(" & ") };
            let is_certain = branch.weight.as_integer() == Some(1);
            if is_certain { update } else { format!("{}:{update}", self.excerpt(&branch.weight)) }
        };
        distribution.branches.iter().map(branch).collect::<Vec<_>>().join(" + ")
    }

    /// An expression, cut to fit into a message.
    pub fn excerpt(&self, expr: &Expr) -> String {
        self.cut_to(100, expr)
    }

    fn cut_to(&self, longest: usize, expr: &Expr) -> String {
        let mut text = String::new();
        self.write(expr, 0, longest, &mut text);
        if text.len() > longest {
            text.truncate(longest);
            text.push_str("...");
        }
        text
    }

    /// Puts the expression in parentheses if it binds more weakly than `context`. Gives up past
    /// `room` bytes.
    fn write(&self, expr: &Expr, context: u8, room: usize, text: &mut String) {
        let (op, operands) = match &expr.kind {
            _ if text.len() > room => return,
            Kind::Int(value) => return text.push_str(&self.value(expr.ty, *value)),
            Kind::Real(value) => return text.push_str(&value.to_string()),
            Kind::Variable(variable) => return text.push_str(&self.variables[variable.0].name),
            Kind::Constant(constant) => return text.push_str(&self.constants[constant.0]),
            Kind::Builtin(Builtin::Init) => return text.push_str("\"init\""),
            Kind::Builtin(Builtin::Deadlock) => return text.push_str("\"deadlock\""),
            Kind::Builtin(Builtin::Marked) => return text.push_str("<marked>"),
            Kind::Query(_) => return text.push_str("<query>"),
            Kind::Filter(_) => return text.push_str("<filter>"),
            Kind::Apply(op, operands) => (*op, operands),
        };
        let binding = op.binding();
        let is_call = op.is_function();
        let parenthesized = is_call || binding < context;
        if is_call {
            text.push_str(op.spelling());
        }
        if parenthesized {
            text.push('(');
        }
        for (index, mut operand) in operands.iter().enumerate() {
            match (op, index, &operand.kind) {
                (Op::Not | Op::Negate, ..) => text.push_str(op.spelling()),
                (_, 0, _) => {}
                (Op::Conditional, ..) => text.push_str(if index == 1 { " ? " } else { " : " }),
                (Op::Sum, _, Kind::Apply(Op::Negate, negated)) => {
                    text.push_str(" - ");
                    operand = &negated[0];
                }
                (Op::Sum, _, Kind::Int(_) | Kind::Real(_))
                    if operand.as_real().is_some_and(|number| number.to_f64() < 0.0) =>
                {
                    let negated = operand.as_real().map(|number| number.negated().to_string());
                    text.push_str(&format!(" - {}", negated.unwrap_or_default()));
                    continue;
                }
                _ if is_call => text.push_str(", "),
                _ => text.push_str(&format!(" {} ", op.spelling())),
            }
            let leads = index == 0 && matches!(op, Op::Sum | Op::Product | Op::Divide);
            self.write(operand, if is_call { 0 } else { binding + u8::from(!leads) }, room, text);
        }
        if parenthesized {
            text.push(')');
        }
    }
}
