//! Queries, their bounds, and filters.

use super::Lowerer;
use super::units::{TIME, hour};
use crate::ir::{
    Comparison, Direction, Expr, Filter, FilterOp, Kind, Limit, Mean, Measure, ModelType, Op,
    Query, Type, Window,
};
use crate::source::{Code, Diagnostic, Span, quoted};
use crate::syntax::ast::{self, BoundShape, ExprKind};

pub(super) type Lowered<T> = Result<T, Box<Diagnostic>>;

pub(super) fn bad_query<T>(span: Span, message: impl Into<String>, label: &str) -> Lowered<T> {
    Err(Box::new(Code::BadQuery.error(message).at(span, label)))
}

pub(super) fn ends_of(bound: &ast::Bound, mut lower: impl FnMut(&ast::Expr) -> Expr) -> Window {
    let mut limit =
        |written: &ast::Expr, strict: bool| Some(Limit { steps: lower(written), strict });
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
    Window { from, to, is_continuous: false, span: bound.span }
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
        let (letter, suffix) = ast::split_operator(&query.operator.text);
        let letter = if letter == "LRA" { "S" } else { letter };
        if let Some(period) = query.period.as_ref().filter(|_| !matches!(letter, "S" | "Freq")) {
            return bad_query(period.span, "this bound needs an operator", "as in `F<=10`");
        }
        if let Some(structure) = query.structure.as_ref().filter(|_| letter != "R") {
            let message = format!("`{letter}` takes no reward structure");
            return bad_query(structure.span, message, "only `R` does");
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
                structure: Some(self.structure(query.structure.as_ref(), query.operator.span)?),
                accumulation: self.accumulation(&query.path)?,
            },
        };
        let measure = match &query.condition {
            Some(condition) => self.conditional(measure, condition)?,
            None => measure,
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
            let message = format!("`{letter}{written}` has too many directions");
            let help = "one is for the choices, and one for the intervals";
            return bad_query(query.operator.span, message, help);
        }
        let direction = word(written.get(..3))
            .or(threshold.as_ref().and_then(|(comparison, _)| Direction::against(*comparison)));
        let nature = word(written.get(3..));
        let ty = if threshold.is_some() || matches!(measure, Measure::Exists(_)) {
            Type::Bool
        } else {
            Type::Double
        };
        let query = Query { measure, direction, nature, threshold };
        let lowered = Expr::new(Kind::Query(Box::new(query)), ty, span);
        Ok(if letter == "A" { lowered.not() } else { lowered })
    }

    fn mean(&mut self, query: &ast::Query, is_frequency: bool, span: Span) -> Lowered<Mean> {
        if let Some(period) = &query.period
            && !matches!(period.shape, BoundShape::Compare(Comparison::LessEqual, _))
        {
            let message = "a mean is taken from the start";
            return bad_query(period.span, message, "write `<=` and a time");
        }
        let steps_per_hour = || match &self.model.time_step {
            Some(seconds) => hour(span).with(Op::Divide, seconds),
            None => Expr::integer(1, span),
        };
        let frequency = is_frequency.then(steps_per_hour);
        let formula = self.formula(Some(&query.path), span);
        Ok(Mean { frequency, formula, window: self.window(query.period.as_ref())? })
    }

    /// A state formula; `true` if there is none.
    pub(super) fn formula(&mut self, written: Option<&ast::Expr>, span: Span) -> Expr {
        written.map_or_else(
            || Expr::boolean(true, span),
            |written| self.typed(written, Type::Bool, "a state formula"),
        )
    }

    pub(super) fn window(&mut self, bound: Option<&ast::Bound>) -> Lowered<Window> {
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
                let error = Code::BadTime
                    .error("a bound with a unit needs a `time_step`, and the model has none");
                return Err(Box::new(
                    error.at(unit.span, "without a unit, the bound counts steps"),
                ));
            }
        };
        let window = ends_of(bound, |written| match &steps_per_unit {
            Some(scale) => Expr::apply(
                Op::Product,
                [self.constant(written, Type::Double, "a time bound"), scale.clone()],
                written.span,
            ),
            None if is_continuous => self.constant(written, Type::Double, "a time bound"),
            None => self.constant(written, Type::Int, "a step bound"),
        });
        Ok(Window { is_continuous, ..window })
    }

    /// `span` is that of what asks for it.
    pub(super) fn structure(&mut self, written: Option<&ast::Expr>, span: Span) -> Lowered<Expr> {
        if self.model.rewards.is_empty() {
            let error =
                Code::BadQuery.error("the model has no rewards").at(span, "this asks for a reward");
            return Err(Box::new(
                error.help("declare `rewards ... endrewards`, or count steps with `T=? [F goal]`"),
            ));
        }
        let Some(written) = written else {
            return Ok(Expr::integer(1, span));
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
            Code::UnknownName
                .error(format!("unknown reward structure \"{name}\""))
                .at(written.span, "not declared")
                .note(format!("the model names {}", quoted(names().flatten(), "and")))
                .suggest(name, names().flatten())
        })?;
        Ok(Expr::integer(index as i64 + 1, written.span))
    }

    pub(super) fn filter(&mut self, call: &ast::Call, span: Span) -> Expr {
        let Some(&(_, op)) = FilterOp::NAMED.iter().find(|(name, _)| **name == *call.name.text)
        else {
            let error = Code::UnknownName.error(format!("unknown filter `{}`", call.name.text));
            let known = FilterOp::NAMED.map(|(name, _)| name);
            return self
                .fail(error.at(call.name.span, "no such filter").suggest(&call.name.text, known));
        };
        if call.arguments.len() > 2 {
            let error = Code::Arguments
                .error("`filter` takes an operator, a property and perhaps a set of states");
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
                let error = Code::BadFilter
                    .error("only `{min}` and `{max}` can follow the states, in a query with `=?`");
                return self.fail(error.at(braces[1].span, "not allowed here"));
            }
        };
        let span = query.span;
        Filter { op, value: query, states }.into_expr(span)
    }

    /// A range is two numbers and a Pareto curve many, so nothing can compute with them.
    pub(super) fn check_property(&mut self, property: &Expr) {
        property.walk(&mut |expr| {
            if matches!(&expr.kind, Kind::Filter(filter) if filter.op == FilterOp::Range)
                && expr.address() != property.address()
            {
                let error = Code::BadFilter.error("a `range` filter must be the whole property");
                self.errors.push(
                    error.at(expr.span, "this is two numbers").help("use `min` or `max` here"),
                );
            }
            if expr.as_query().is_some_and(|query| query.open_objectives().len() > 1)
                && expr.address() != property.address()
            {
                let error = Code::BadQuery.error("a Pareto curve must be the whole property");
                let error = error.at(expr.span, "this is many points");
                self.errors.push(error.help("give all objectives but one a threshold"));
            }
            expr.needs_model
        });
    }
}
