//! Lowers and type-checks expressions.

use super::Lowerer;
use super::scope::Meaning;
use crate::ir::{
    Comparison, Definition, Domain, Expr, Kind, Mismatch, Op, StatisticKind, Type, result_type,
};
use crate::number::Real;
use crate::source::{Code, Diagnostic, Span, quoted};
use crate::syntax::ast::{self, BinaryOp, ExprKind};
use crate::syntax::{FUNCTIONS, MAX_DEPTH};

const MAX_LIST: usize = 1_000_000;

impl Lowerer<'_> {
    pub(super) fn expr(&mut self, expr: &ast::Expr) -> Expr {
        let span = expr.span;
        // Only a call can stand for many expressions, so the clock is read no oftener.
        if matches!(expr.kind, ExprKind::Call(_)) && self.watch.has_fired() {
            return Expr::invalid(span);
        }
        match &expr.kind {
            ExprKind::Bool(value) => Expr::boolean(*value, span),
            ExprKind::Integer(value) => Expr::integer(*value, span),
            ExprKind::Decimal(text) => Real::parse_decimal(text)
                .map(|value| Expr::real(value, span))
                .unwrap_or_else(|| {
                    let error = Code::TooLarge
                        .error("a number may have 5000 digits and an exponent up to 5000");
                    self.fail(error.at(span, "this one is beyond that"))
                }),
            ExprKind::Name(name) => self.name(name, span),
            ExprKind::Label(name) => self.label(name, span),
            ExprKind::Parenthesized(inner) => self.expr(inner),
            ExprKind::Not(operand) => self.operation(Op::Not, std::slice::from_ref(operand), span),
            ExprKind::Negate(operand) => match operand.kind {
                ExprKind::Integer(value) => Expr::integer(-value, span),
                _ => self.operation(Op::Negate, std::slice::from_ref(operand), span),
            },
            ExprKind::Conditional(parts) => self.cases(parts, span),
            ExprKind::Chain(chain) => self.chain(chain),
            ExprKind::Call(call) => self.call(&call.name, &call.arguments, span),
            ExprKind::Filter(call) => self.filter(call, span),
            ExprKind::Path(_) => self.fail(super::paths::misplaced_operator(span)),
            ExprKind::Query(query) => self.query(query, span),
            ExprKind::Quantity(quantity) => self.with_unit(quantity, span),
            ExprKind::Indexed(_) | ExprKind::Each(_) | ExprKind::Optional(_) => {
                let error = Code::BadArray.error("an array or a list cannot stand here");
                self.fail(
                    error.at(span, "a list goes into `count`, `min`, `max` or a list parameter"),
                )
            }
            ExprKind::Invalid => Expr::invalid(span),
        }
    }

    /// Reports an error, and gives an expression that causes no further ones.
    pub(super) fn fail(&mut self, error: Diagnostic) -> Expr {
        let span = error.span().unwrap_or_default();
        self.errors.push(error);
        Expr::invalid(span)
    }

    /// An expression of the wanted type. `role` says what it is for.
    pub(super) fn typed(&mut self, expr: &ast::Expr, wanted: Type, role: &str) -> Expr {
        let lowered = self.expr(expr);
        if lowered.ty.fits(wanted) {
            return lowered;
        }
        let message =
            format!("{role} must be {}, but this is {}", wanted.wanted(), lowered.ty.described());
        let error = Code::TypeMismatch
            .error(message)
            .at(expr.span, format!("expected {}", wanted.wanted()));
        self.fail(with_conversion_hint(error, lowered.ty, wanted.wanted()))
    }

    /// An expression that one state is enough to evaluate.
    pub(super) fn plain(&mut self, expr: &ast::Expr, wanted: Type, role: &str) -> Expr {
        let lowered = self.typed(expr, wanted, role);
        if !lowered.needs_model {
            return lowered;
        }
        let message = format!("{role} cannot depend on a query, a filter or a built-in label");
        let error = Code::MisplacedQuery.error(message);
        self.fail(error.at(expr.span, "those belong in properties and objectives"))
    }

    /// An expression that is the same in every state.
    pub(super) fn constant(&mut self, expr: &ast::Expr, wanted: Type, role: &str) -> Expr {
        let lowered = self.plain(expr, wanted, role);
        self.require_constant(lowered, expr.span, role)
    }

    pub(super) fn require_constant(&mut self, lowered: Expr, span: Span, role: &str) -> Expr {
        let Some(variable) = lowered.variables().first().copied() else { return lowered };
        let name = &self.model.names.variables[variable.0].name;
        let error = Code::NotConstant
            .error(format!("{role} must be constant, but this reads the variable `{name}`"));
        self.fail(error.at(span, "differs from state to state"))
    }

    fn operation(&mut self, op: Op, operands: &[ast::Expr], span: Span) -> Expr {
        let lowered = operands.iter().map(|operand| self.expr(operand)).collect();
        self.apply(op, lowered, span, |index| operands[index].span)
    }

    /// Checks the types. `written` gives each operand's place here, which for a formula is not
    /// where it is defined.
    pub(super) fn apply(
        &mut self,
        op: Op,
        operands: Vec<Expr>,
        span: Span,
        written: impl Fn(usize) -> Span,
    ) -> Expr {
        match result_type(op, &operands) {
            Ok(Type::Invalid) => Expr::invalid(span),
            Ok(_) if matches!(op, Op::Compare(_)) && self.never_equal(&operands, span) => {
                Expr::invalid(span)
            }
            Ok(ty) => self.within_limits(Expr::new(Kind::Apply(op, operands.into()), ty, span)),
            Err(Mismatch { operand, expected }) => {
                let found = operands[operand].ty;
                let (op, given) = (op.spelling(), found.described());
                let message = format!("`{op}` needs {expected} here, but this is {given}");
                let error = Code::TypeMismatch
                    .error(message)
                    .at(written(operand), format!("expected {expected}"));
                self.fail(with_conversion_hint(error, found, expected))
            }
        }
    }

    pub(super) fn within_limits(&mut self, expr: Expr) -> Expr {
        if expr.depth <= MAX_DEPTH {
            return expr;
        }
        let message = format!(
            "with its formulas expanded, this expression is nested more than \
             {MAX_DEPTH} levels deep"
        );
        self.fail(Code::TooLarge.error(message).at(expr.span, "the limit is passed here"))
    }

    fn chain(&mut self, chain: &ast::Chain) -> Expr {
        if let Some(test) = self.test_of_alternative(chain) {
            return test;
        }
        let mut operands = vec![self.expr(&chain.first)];
        let mut first_span = chain.first.span;
        for (index, (written_op, operand)) in chain.rest.iter().enumerate() {
            let op = operator(*written_op);
            let mut lowered = self.expr(operand);
            if *written_op == BinaryOp::Subtract {
                lowered = self.apply(Op::Negate, vec![lowered], operand.span, |_| operand.span);
            } else if *written_op == BinaryOp::Iff {
                // `<=>` is equality between Booleans.
                let pair = [(operands[0].ty, first_span), (lowered.ty, operand.span)];
                if let Some((wrong, span)) = pair.into_iter().find(|(ty, _)| !ty.fits(Type::Bool)) {
                    let message =
                        format!("`<=>` needs a Boolean here, but this is {}", wrong.described());
                    lowered =
                        self.fail(Code::TypeMismatch.error(message).at(span, "expected a Boolean"));
                }
            }
            operands.push(lowered);
            let continues =
                chain.rest.get(index + 1).is_some_and(|(next, _)| operator(*next) == op);
            if !(continues && matches!(op, Op::And | Op::Or | Op::Sum | Op::Product)) {
                let span = first_span.to(operand.span);
                let offset = index + 2 - operands.len();
                let written = |at: usize| {
                    if at == 0 { first_span } else { chain.rest[offset + at - 1].1.span }
                };
                let applied = self.apply(op, std::mem::take(&mut operands), span, written);
                if index + 1 == chain.rest.len() {
                    return applied;
                }
                operands.push(applied);
                first_span = span;
            }
        }
        operands.swap_remove(0)
    }

    fn call(&mut self, name: &ast::Name, arguments: &[ast::Expr], span: Span) -> Expr {
        let (op, arity) = match (&*name.text, arguments.first()) {
            ("func", Some(ast::Expr { kind: ExprKind::Name(text), span: name_span, .. }))
                if &**text != "func" =>
            {
                let function = ast::Name { text: text.clone(), span: *name_span };
                return self.call(&function, &arguments[1..], span);
            }
            ("count", _) => (Op::Sum, None),
            ("min", _) => (Op::Min, None),
            ("max", _) => (Op::Max, None),
            ("floor", _) => (Op::Floor, Some(1)),
            ("ceil", _) => (Op::Ceil, Some(1)),
            ("round", _) => (Op::Round, Some(1)),
            ("exp", _) => (Op::Exp, Some(1)),
            ("ln", _) => (Op::Ln, Some(1)),
            ("sqrt", _) => (Op::Sqrt, Some(1)),
            ("abs", _) => (Op::Abs, Some(1)),
            ("pow", _) => (Op::Power, Some(2)),
            ("mod", _) => (Op::Modulo, Some(2)),
            ("log", _) => (Op::Log, Some(2)),
            ("func", _) => {
                let error = Code::Arguments.error("`func` takes the name of a function first");
                return self.fail(error.at(span, "as in `func(max, a, b)`"));
            }
            ("percentile", _) => {
                return self.statistic(StatisticKind::Percentile, name, arguments, span);
            }
            ("lower_bound", _) => {
                return self.statistic(StatisticKind::LowerBound, name, arguments, span);
            }
            ("upper_bound", _) => {
                return self.statistic(StatisticKind::UpperBound, name, arguments, span);
            }
            ("multi", _) => return self.tradeoff(arguments, span),
            (unknown, _) => {
                let error = Code::UnknownName
                    .error(format!("unknown function `{unknown}`"))
                    .at(name.span, "no such function")
                    .note(format!(
                        "the functions are {}",
                        quoted(&FUNCTIONS[..FUNCTIONS.len() - 1], "and")
                    ));
                let others =
                    ["count", "filter", "multi", "percentile", "lower_bound", "upper_bound"];
                let known = FUNCTIONS.iter().copied().chain(others);
                return self.fail(error.suggest(unknown, known));
            }
        };
        if arguments.is_empty() || arity.is_some_and(|arity| arity != arguments.len()) {
            let wanted = match arity {
                None => "at least one argument",
                Some(1) => "one argument",
                Some(_) => "two arguments",
            };
            let error = Code::Arguments
                .error(format!("`{}` takes {wanted}", name.text))
                .at(span, format!("this call has {}", arguments.len()));
            return self.fail(if op == Op::Log {
                let help = "write `log(x, base)`, or `ln(x)`";
                error.help(help)
            } else {
                error
            });
        }
        if arity.is_some() {
            return self.operation(op, arguments, span);
        }
        let (mut operands, written): (Vec<Expr>, Vec<Span>) =
            self.spliced(arguments).into_iter().unzip();
        for (operand, &at) in operands.iter_mut().zip(&written).filter(|_| op == Op::Sum) {
            *operand = if operand.ty.fits(Type::Bool) {
                let operands = [operand.clone(), Expr::integer(1, at), Expr::integer(0, at)];
                Expr::apply(Op::Conditional, operands, at)
            } else {
                let message =
                    format!("`count` takes Booleans, but this is {}", operand.ty.described());
                self.fail(Code::TypeMismatch.error(message).at(at, "expected a Boolean"))
            };
        }
        if operands.is_empty() {
            Expr::invalid(span)
        } else {
            self.apply(op, operands, span, |index| written[index])
        }
    }

    /// The arguments with their places, and in place of a list its members.
    pub(super) fn spliced(&mut self, arguments: &[ast::Expr]) -> Vec<(Expr, Span)> {
        let mut all: Vec<(Expr, Span)> = Vec::new();
        for argument in arguments {
            if let ExprKind::Optional(parts) = &argument.kind {
                let [exists, member] = [&parts[0], &parts[1]].map(|part| self.expr(part));
                // A member that is missing must change no count, no minimum and no maximum.
                let neutral = match all.first() {
                    Some((first, _)) if member.ty != Type::Bool => Expr::clone(first),
                    _ if member.ty != Type::Bool => member.clone(),
                    _ => Expr::boolean(false, argument.span),
                };
                let operands = vec![exists, member, neutral];
                all.push((
                    self.apply(Op::Conditional, operands, argument.span, |_| argument.span),
                    argument.span,
                ));
                continue;
            }
            let name = if let ExprKind::Name(name) = &argument.kind { Some(name) } else { None };
            let binding = name.and_then(|name| self.scope.names.get(name));
            if let Some(list) =
                binding.filter(|binding| matches!(binding.meaning, Meaning::List(_)))
            {
                self.scope.references.push((argument.span, list.span));
            }
            match binding.map(|binding| &binding.meaning) {
                Some(Meaning::List(members)) if all.len() + members.len() > MAX_LIST => {
                    let error =
                        Code::TooLarge.error(format!("a list has more than {MAX_LIST} members"));
                    return vec![(
                        self.fail(error.at(argument.span, "the limit is passed here")),
                        argument.span,
                    )];
                }
                Some(Meaning::List(members)) => {
                    all.extend(members.iter().map(|member| (member.clone(), argument.span)))
                }
                _ => all.push((self.expr(argument), argument.span)),
            }
        }
        all
    }

    /// The values of an enumeration that an expression may have.
    pub(super) fn symbols_of(&self, expr: &Expr) -> Vec<i64> {
        let mut symbols = Vec::new();
        expr.walk(&mut |part| {
            match &part.kind {
                _ if part.ty != Type::Symbol => return false,
                Kind::Int(symbol) => symbols.push(*symbol),
                Kind::Variable(variable) => {
                    symbols.extend(&self.model.names.variables[variable.0].symbols)
                }
                Kind::Constant(id) => {
                    if let Definition::Design(Domain::Values(hosts)) =
                        &self.model.constants[id.0].definition
                    {
                        symbols.extend(hosts.iter().flat_map(|host| self.symbols_of(host)));
                    }
                }
                _ => {}
            }
            matches!(part.kind, Kind::Apply(Op::Conditional, _))
        });
        symbols
    }

    /// Reports a comparison between enumerations that share no value.
    fn never_equal(&mut self, sides: &[Expr], span: Span) -> bool {
        if sides[0].ty != Type::Symbol {
            return false;
        }
        let left = self.symbols_of(&sides[0]);
        let right = self.symbols_of(&sides[1]);
        if left.iter().any(|symbol| right.contains(symbol)) || sides.iter().all(Expr::is_literal) {
            return false;
        }
        let names = &self.model.names;
        let shown = |symbols: &[i64]| {
            quoted(symbols.iter().map(|&symbol| &names.symbols[symbol as usize]), "or")
        };
        let error = Code::TypeMismatch.error("the two sides belong to different enumerations");
        let [left, right] = [shown(&left), shown(&right)];
        self.errors.push(error.at(span, format!("the left is {left}, and the right is {right}")));
        true
    }
}

fn operator(written: BinaryOp) -> Op {
    match written {
        BinaryOp::Implies => Op::Implies,
        BinaryOp::Iff => Op::Compare(Comparison::Equal),
        BinaryOp::Or => Op::Or,
        BinaryOp::And => Op::And,
        BinaryOp::Compare(comparison) => Op::Compare(comparison),
        BinaryOp::Add | BinaryOp::Subtract => Op::Sum,
        BinaryOp::Multiply => Op::Product,
        BinaryOp::Divide => Op::Divide,
        BinaryOp::Power => Op::Power,
    }
}

fn with_conversion_hint(error: Diagnostic, found: Type, expected: &str) -> Diagnostic {
    match found {
        Type::Double if expected == Type::Int.wanted() => error
            .help("`/` always gives a double; make it an integer with `floor`, `ceil` or `round`"),
        Type::Int if expected == Type::Bool.wanted() => {
            error.help("compare it with a value, as in `x != 0`")
        }
        Type::Bool if expected != Type::Symbol.wanted() => {
            error.help("to count a Boolean, write `(b ? 1 : 0)`")
        }
        _ => error,
    }
}
