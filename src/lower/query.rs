//! Queries, their path formulas, and filters.

use super::Lowerer;
use super::units::{TIME, hour};
use crate::ir::{
    Accumulation, Comparison, Direction, Expr, Filter, FilterOp, Kind, Limit, Mean, Measure,
    ModelType, Op, Path, Query, Type, Window,
};
use crate::source::{Code, Diagnostic, Span, quoted};
use crate::syntax::ast::{self, BoundShape, ExprKind, Temporal};

type Lowered<T> = Result<T, Box<Diagnostic>>;

fn bad_query<T>(span: Span, message: impl Into<String>, label: &str) -> Lowered<T> {
    Err(Box::new(Diagnostic::error(Code::BadQuery, message).at(span, label)))
}

/// Temporal operators, but for those of inner queries.
fn count_operators(written: &ast::Expr) -> usize {
    let mut count = usize::from(matches!(written.kind, ExprKind::Path(_)));
    if !matches!(written.kind, ExprKind::Query(_)) {
        written.for_each_child(|child| count += count_operators(child));
    }
    count
}

/// The one temporal operator of a path formula, and whether it is negated. `None` for a state
/// formula.
fn sole_operator(written: &ast::Expr) -> Lowered<Option<(&ast::Path, bool)>> {
    let mut core = written;
    let mut negated = false;
    while let ExprKind::Not(inner) | ExprKind::Parenthesized(inner) = &core.kind {
        negated ^= matches!(core.kind, ExprKind::Not(_));
        core = inner;
    }
    match (&core.kind, count_operators(written)) {
        (_, 0) => Ok(None),
        (ExprKind::Path(path), 1) => Ok(Some((path, negated))),
        _ => Err(Box::new(crate::syntax::unsupported_ltl(written.span))),
    }
}

impl Lowerer<'_> {
    pub(super) fn query(&mut self, query: &ast::Query, span: Span) -> Expr {
        if matches!(query.path.kind, ExprKind::Invalid) {
            return Expr::invalid(span);
        }
        match self.try_query(query, span) {
            Ok(lowered) => {
                let lowered = self.within_limits(lowered);
                self.braced_filter(lowered, &query.braces)
            }
            Err(error) => self.fail(*error),
        }
    }

    fn try_query(&mut self, query: &ast::Query, span: Span) -> Lowered<Expr> {
        let (letter, suffix) =
            query.operator.text.split_at(if query.operator.text.starts_with('F') { 4 } else { 1 });
        if let Some(period) = query.period.as_ref().filter(|_| !matches!(letter, "S" | "Freq")) {
            return bad_query(period.span, "this bound needs an operator", "as in `F<=10`");
        }
        if let Some(structure) = query.structure.as_ref().filter(|_| letter != "R") {
            return bad_query(
                structure.span,
                format!("`{letter}` takes no reward structure"),
                "only `R` does",
            );
        }
        let measure = match letter {
            "P" => Measure::Probability(self.path(&query.path)?),
            "E" => Measure::Exists(self.path(&query.path)?),
            "A" => Measure::Exists(self.path(&query.path)?.negated()),
            "S" if query.period.is_none() => {
                Measure::LongRun(self.formula(Some(&query.path), span))
            }
            "S" | "Freq" => Measure::Mean(self.mean(query, letter == "Freq", span)?),
            "T" => {
                Measure::Reward { structure: None, accumulation: self.accumulation(&query.path)? }
            }
            _ => Measure::Reward {
                structure: Some(self.structure(query)?),
                accumulation: self.accumulation(&query.path)?,
            },
        };
        let threshold = query.threshold.as_ref().map(|(comparison, limit)| {
            (*comparison, self.constant(limit, Type::Double, "a threshold"))
        });
        let written =
            format!("{}{}", suffix, query.direction.as_ref().map_or("", |word| &word.text));
        let word = |word: Option<&str>| {
            word.filter(|word| !word.is_empty())
                .map(|word| if word == "min" { Direction::Min } else { Direction::Max })
        };
        if written.len() > "minmax".len() {
            return bad_query(
                query.operator.span,
                format!("`{letter}{written}` has too many directions"),
                "one is for the choices, and one for the intervals",
            );
        }
        let direction = word(written.get(..3))
            .or(threshold.as_ref().and_then(|(comparison, _)| Direction::against(*comparison)));
        let nature = word(written.get(3..));
        let ty = if threshold.is_some() || matches!(measure, Measure::Exists(_)) {
            Type::Bool
        } else {
            Type::Double
        };
        let lowered = Expr::new(
            Kind::Query(Box::new(Query { measure, direction, nature, threshold })),
            ty,
            span,
        );
        Ok(if letter == "A" { lowered.not() } else { lowered })
    }

    fn mean(&mut self, query: &ast::Query, is_frequency: bool, span: Span) -> Lowered<Mean> {
        if let Some(period) = &query.period
            && !matches!(period.shape, BoundShape::Compare(Comparison::LessEqual, _))
        {
            return bad_query(
                period.span,
                "a mean is taken from the start",
                "write `<=` and a time",
            );
        }
        let steps_per_hour = || match &self.model.time_step {
            Some(seconds) => hour(span).with(Op::Divide, seconds),
            None => Expr::integer(1, span),
        };
        Ok(Mean {
            frequency: is_frequency.then(steps_per_hour),
            formula: self.formula(Some(&query.path), span),
            window: self.window(query.period.as_ref())?,
        })
    }

    /// A state formula; `true` if there is none.
    fn formula(&mut self, written: Option<&ast::Expr>, span: Span) -> Expr {
        written.map_or_else(
            || Expr::boolean(true, span),
            |written| self.typed(written, Type::Bool, "a state formula"),
        )
    }

    fn path(&mut self, written: &ast::Expr) -> Lowered<Path> {
        let span = written.span;
        let Some((path, negated)) = sole_operator(written)? else {
            let error = Diagnostic::error(Code::BadQuery, "this query needs a path formula")
                .at(span, "this is a state formula");
            return Err(Box::new(error.help(
                "start it with `F` for \"eventually\", `G` for \"always\" or `X` for \"next\"",
            )));
        };
        let left = self.formula(path.left.as_ref(), span);
        let right = self.formula(path.right.as_ref(), span);
        let window = self.window(path.bound.as_ref())?;
        let lowered = match path.operator {
            Temporal::Next if path.bound.is_some() => {
                return bad_query(
                    window.span,
                    "`X` takes no bound",
                    "for the k-th step, write `F=k`",
                );
            }
            Temporal::Next => Path::Next(right),
            Temporal::Eventually | Temporal::Until => {
                Path::Until { hold: left, goal: right, window, negated: false }
            }
            Temporal::Always => {
                Path::Until { hold: left, goal: right.not(), window, negated: true }
            }
            Temporal::Release => {
                Path::Until { hold: left.not(), goal: right.not(), window, negated: true }
            }
            _ => Path::Until {
                hold: right.not(),
                goal: left.not().with(Op::And, &right.not()),
                window,
                negated: true,
            },
        };
        Ok(if negated { lowered.negated() } else { lowered })
    }

    fn accumulation(&mut self, written: &ast::Expr) -> Lowered<Accumulation> {
        let span = written.span;
        let refusal = || {
            bad_query(
                span,
                "a reward cannot be taken over this",
                "expected `F goal`, `C<=k`, `C`, `I=k` or `S`",
            )
        };
        let Some((path, false)) = sole_operator(written)? else { return refusal() };
        let relation = path.bound.as_ref().map(|bound| match bound.shape {
            BoundShape::Compare(comparison, _) => comparison,
            BoundShape::Between(..) => Comparison::NotEqual,
        });
        Ok(match (path.operator, relation) {
            (Temporal::Eventually | Temporal::Until, None) => Accumulation::Until {
                hold: self.formula(path.left.as_ref(), span),
                goal: self.formula(path.right.as_ref(), span),
            },
            (Temporal::Cumulative, None | Some(Comparison::LessEqual)) => {
                Accumulation::Cumulative(self.window(path.bound.as_ref())?)
            }
            (Temporal::Instantaneous, Some(Comparison::Equal)) => {
                Accumulation::Instantaneous(self.window(path.bound.as_ref())?)
            }
            (Temporal::LongRun, None) => Accumulation::LongRun,
            _ => return refusal(),
        })
    }

    fn window(&mut self, bound: Option<&ast::Bound>) -> Lowered<Window> {
        let Some(bound) = bound else { return Ok(Window::default()) };
        let is_continuous = self.model.declared_type == Some(ModelType::Ctmc);
        let ends = match &bound.shape {
            BoundShape::Between(from, to) => vec![from, to],
            BoundShape::Compare(_, limit) => vec![limit],
        };
        let seconds = match &bound.unit {
            Some(unit) => {
                ends.iter().for_each(|end| self.check_unit(end, unit, TIME));
                Some(self.time_unit(unit))
            }
            None => ends.iter().any(|end| self.dimension(end) == TIME).then(|| hour(bound.span)),
        };
        let steps_per_unit = match (seconds, self.model.time_step.clone()) {
            (None, _) => None,
            (Some(unit), Some(time_step)) => Some(unit.with(Op::Divide, &time_step)),
            (Some(unit), None) => {
                let error = Diagnostic::error(
                    Code::BadTime,
                    "a bound with a unit needs a `time_step`, and the model has none",
                );
                return Err(Box::new(
                    error.at(unit.span, "without a unit, the bound counts steps"),
                ));
            }
        };
        let mut limit = |written: &ast::Expr, strict: bool| {
            let steps = match &steps_per_unit {
                Some(scale) => Expr::apply(
                    Op::Product,
                    [self.constant(written, Type::Double, "a time bound"), scale.clone()],
                    written.span,
                ),
                None if is_continuous => self.constant(written, Type::Double, "a time bound"),
                None => self.constant(written, Type::Int, "a step bound"),
            };
            Some(Limit { steps, strict })
        };
        let (from, to) = match &bound.shape {
            BoundShape::Between(from, to) => (limit(from, false), limit(to, false)),
            BoundShape::Compare(comparison, steps) => {
                let limit = limit(steps, !comparison.accepts(std::cmp::Ordering::Equal));
                match comparison {
                    Comparison::Less | Comparison::LessEqual => (None, limit),
                    Comparison::Greater | Comparison::GreaterEqual => (limit, None),
                    Comparison::Equal | Comparison::NotEqual => (limit.clone(), limit),
                }
            }
        };
        Ok(Window { from, to, is_continuous, span: bound.span })
    }

    fn structure(&mut self, query: &ast::Query) -> Lowered<Expr> {
        if self.model.rewards.is_empty() {
            let error = Diagnostic::error(Code::BadQuery, "the model has no rewards")
                .at(query.operator.span, "this asks for a reward");
            return Err(Box::new(
                error.help("declare `rewards ... endrewards`, or count steps with `T=? [F goal]`"),
            ));
        }
        let Some(written) = &query.structure else {
            return Ok(Expr::integer(1, query.operator.span));
        };
        let ExprKind::Label(name) = &written.kind else {
            return Ok(self.constant(written, Type::Int, "the number of a reward structure"));
        };
        self.mention(
            &ast::Name { text: name.clone(), span: super::scope::unquoted(written.span) },
            &[super::scope::Sort::Rewards],
        );
        let names = || self.model.rewards.iter().map(|rewards| rewards.name.as_deref());
        let index = names().position(|known| known == Some(name)).ok_or_else(|| {
            Diagnostic::error(Code::UnknownName, format!("unknown reward structure \"{name}\""))
                .at(written.span, "not declared")
                .note(format!("the model names {}", quoted(names().flatten(), "and")))
                .suggest(name, names().flatten())
        })?;
        Ok(Expr::integer(index as i64 + 1, written.span))
    }

    pub(super) fn filter(&mut self, call: &ast::Call, span: Span) -> Expr {
        let Some(&(_, op)) = FilterOp::NAMED.iter().find(|(name, _)| **name == *call.name.text)
        else {
            let error = Diagnostic::error(
                Code::UnknownName,
                format!("unknown filter `{}`", call.name.text),
            );
            return self.fail(
                error
                    .at(call.name.span, "no such filter")
                    .suggest(&call.name.text, FilterOp::NAMED.map(|(name, _)| name)),
            );
        };
        if call.arguments.len() > 2 {
            let error = Diagnostic::error(
                Code::Arguments,
                "`filter` takes an operator, a property and perhaps a set of states",
            );
            return self.fail(error.at(call.arguments[2].span, "one too many"));
        }
        let role = format!("the property of a `{}` filter", call.name.text);
        let value = match op {
            FilterOp::Count | FilterOp::ForAll | FilterOp::Exists => {
                self.typed(&call.arguments[0], Type::Bool, &role)
            }
            FilterOp::First | FilterOp::State | FilterOp::Print | FilterOp::PrintAll => {
                self.expr(&call.arguments[0])
            }
            _ => self.typed(&call.arguments[0], Type::Double, &role),
        };
        let states = self.formula(call.arguments.get(1), span);
        self.within_limits(Filter { op, value, states }.into_expr(span))
    }

    /// The older form, `P=? [F goal {states}{max}]`.
    fn braced_filter(&mut self, query: Expr, braces: &[ast::Expr]) -> Expr {
        let Some((states, words)) = braces.split_first() else { return query };
        let states = self.formula(Some(states), query.span);
        let words: Vec<&str> = words
            .iter()
            .map(|word| if let ExprKind::Name(text) = &word.kind { &**text } else { "" })
            .collect();
        let op = match (&words[..], query.ty) {
            ([], Type::Bool) => FilterOp::ForAll,
            ([], _) => FilterOp::State,
            (["min"], Type::Double) => FilterOp::Min,
            (["max"], Type::Double) => FilterOp::Max,
            (["min", "max"] | ["max", "min"], Type::Double) => FilterOp::Range,
            _ => {
                let error = Diagnostic::error(
                    Code::BadFilter,
                    "only `{min}` and `{max}` can follow the states, in a query with `=?`",
                );
                return self.fail(error.at(braces[1].span, "not allowed here"));
            }
        };
        let span = query.span;
        Filter { op, value: query, states }.into_expr(span)
    }

    /// A range is two numbers, so nothing can compute with it.
    pub(super) fn check_property(&mut self, property: &Expr) {
        property.walk(&mut |expr| {
            if matches!(&expr.kind, Kind::Filter(filter) if filter.op == FilterOp::Range)
                && expr.address() != property.address()
            {
                let error = Diagnostic::error(
                    Code::BadFilter,
                    "a `range` filter must be the whole property",
                );
                self.errors.push(
                    error.at(expr.span, "this is two numbers").help("use `min` or `max` here"),
                );
            }
            expr.needs_model
        });
    }
}
