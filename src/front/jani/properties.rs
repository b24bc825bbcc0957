//! Properties: filters, queries and their paths.

use super::expressions::{all, mismatched};
use super::json::{Checked, Json, Object, bad, refused};
use super::rewards::Occasions;
use super::{Reader, Stored};
use crate::ir::{
    Accumulation, Budget, Builtin, Comparison, Direction, Expr, Filter, FilterOp, Kind, Limit, Ltl,
    LtlUntil, Measure, Op, Path, Query, Type, Window,
};
use crate::source::Span;

impl<'a> Reader<'a> {
    pub(super) fn stored(&mut self, property: &Object<'a>) -> Checked<Stored> {
        self.is_in_property = true;
        let value = self.scalar(property.get("expression")?).map(|expr| self.in_state(&expr));
        let value = value.and_then(|value| self.counting_from_each_state(value));
        let counters = std::mem::take(&mut self.counters);
        let name = property.string("name")?;
        Ok(Stored { name, span: property.span, value: value.map_err(|error| *error), counters })
    }

    /// A counter is 0 only in the initial states. For a filter over others, each state gets a copy in
    /// which the counting begins, and the filter takes just those.
    fn counting_from_each_state(&mut self, property: Expr) -> Checked<Expr> {
        let mut filters = Vec::new();
        property.walk(&mut |part| {
            filters.extend(matches!(part.kind, Kind::Filter(_)).then(|| part.clone()));
            part.needs_model
        });
        let is_about_the_start = |filter: &Expr| matches!(&filter.kind, Kind::Filter(filter) if matches!(filter.states.kind, Kind::Builtin(Builtin::Init)));
        if self.counters.is_empty() || filters.iter().all(is_about_the_start) {
            return Ok(property);
        }
        let span = property.span;
        let (Kind::Filter(filter), 1) = (&property.kind, filters.len()) else {
            return refused("a reward bound beside a filter, or within several", span);
        };
        let switch = self.name_variable("counting".to_owned(), Type::Bool, span);
        self.counters.iter_mut().for_each(|counter| counter.switch = Some(switch));
        let are_zero = self.counters.iter().map(|counter| counter.declaration.is_initial());
        let begins = [Expr::variable(switch, Type::Bool, span)].into_iter().chain(are_zero);
        let states = all(begins.chain([filter.states.clone()]), span);
        Ok(Filter { states, ..(**filter).clone() }.into_expr(span))
    }

    pub(super) fn query(&mut self, name: &str, object: &Object<'a>) -> Checked<Expr> {
        let depth = usize::from(name != "filter");
        self.queries_around += depth;
        let query = self.query_within(name, object);
        self.queries_around -= depth;
        query
    }

    fn query_within(&mut self, name: &str, object: &Object<'a>) -> Checked<Expr> {
        let span = object.span;
        let measure = match name {
            _ if !self.is_in_property => {
                return refused(&format!("the operator `{name}` in a model"), span);
            }
            "initial" => return Ok(Expr::new(Kind::Builtin(Builtin::Init), Type::Bool, span)),
            "deadlock" => return Ok(Expr::new(Kind::Builtin(Builtin::Deadlock), Type::Bool, span)),
            "filter" => return self.filter(object),
            "Pmin" | "Pmax" => Measure::Probability(self.path(object.get("exp")?)?),
            "∃" => Measure::Exists(self.path(object.get("exp")?)?),
            "∀" => Measure::Exists(self.path(object.get("exp")?)?.negated()),
            "Emin" | "Emax" => self.expectation(object)?,
            "Smin" | "Smax" => self.long_run(object)?,
            "U" | "W" | "R" | "F" | "G" => return refused("nested path formulas", span),
            _ => return refused(&format!("the operator `{name}`"), span),
        };
        let ty = if matches!(measure, Measure::Exists(_)) { Type::Bool } else { Type::Double };
        let direction =
            (ty == Type::Double).then(|| Direction::Max.flipped_if(name.ends_with("min")));
        let query = Query { measure, direction, nature: None, threshold: None };
        let query = Expr::new(Kind::Query(Box::new(query)), ty, span);
        Ok(if name == "∀" { query.not() } else { query })
    }

    fn formula(&mut self, json: Json<'a>) -> Checked<Expr> {
        self.typed(json, Type::Bool).map(|expr| self.in_state(&expr))
    }

    fn filter(&mut self, object: &Object<'a>) -> Checked<Expr> {
        let value = self.scalar(object.get("values")?).map(|expr| self.in_state(&expr))?;
        let states = self.formula(object.get("states")?)?;
        let written = object.get("fun")?;
        let name = written.string()?;
        let is_initial = matches!(states.kind, Kind::Builtin(Builtin::Init));
        let is_its_value = name == "values"
            || (!self.has_many_starts
                && matches!(&*name, "min" | "max" | "avg" | "sum" | "∀" | "∃"));
        if is_initial && is_its_value {
            return Ok(value);
        }
        let name = match &*name {
            "∀" => "forall",
            "∃" => "exists",
            "values" => "state",
            other => other,
        };
        let Some(&(_, op)) = FilterOp::NAMED.iter().find(|entry| entry.0 == name) else {
            let expected = "expected such as `min` or `values`";
            return bad("unknown function of a filter", written.span(), expected);
        };
        let wanted = match op {
            FilterOp::Count | FilterOp::ForAll | FilterOp::Exists => Type::Bool,
            FilterOp::State => value.ty,
            _ => Type::Double,
        };
        if !value.ty.fits(wanted) {
            return mismatched(&value, wanted.wanted());
        }
        Ok(Filter { op, value, states }.into_expr(object.span))
    }

    fn path(&mut self, json: Json<'a>) -> Checked<Path> {
        let object = &json.object()?;
        let keys = ["op", "left", "right", "exp", "step-bounds", "time-bounds", "reward-bounds"];
        object.check_keys(&keys)?;
        let always = Expr::boolean(true, object.span);
        let operator = object.string("op")?;
        let mut side = |key: &str| self.formula(object.get(key)?);
        let (mut hold, mut goal, negated) = match &*operator {
            "F" => (always, side("exp")?, false),
            "G" => (always, side("exp")?.not(), true),
            "U" => (side("left")?, side("right")?, false),
            "R" => (side("left")?.not(), side("right")?.not(), true),
            "W" => {
                let (left, right) = (side("left")?, side("right")?);
                (right.not(), left.not().with(Op::And, &right.not()), true)
            }
            _ => return refused("this path formula", object.span),
        };
        let mut budgets = Vec::new();
        for bound in object.objects("reward-bounds")? {
            let (reward, ends) = self.reward_bound(&bound)?;
            // One counter cannot start anew in each state that an outer path passes.
            if self.queries_around > 1 {
                budgets.push(self.budget(&reward, ends, bound.span)?);
                continue;
            }
            let [at_least, at_most] = self.counted(&reward, ends, bound.span)?;
            hold = all([hold, at_most.clone()], bound.span);
            goal = all([goal, at_least, at_most], bound.span);
        }
        let window = match self.time_of(object, ["step-bounds", "time-bounds"])? {
            Some(bounds) => {
                let ty = self.time_type();
                let [from, to] = self.interval(bounds, ty)?;
                Window { from, to, is_continuous: self.has_rates(), span: bounds.span() }
            }
            None => Window::default(),
        };
        if budgets.is_empty() {
            return Ok(Path::Until { hold, goal, window, negated });
        }
        let [hold, goal] = [hold, goal].map(Ltl::State);
        let until = Ltl::Until(Box::new(LtlUntil { hold, goal, is_weak: false, window, budgets }));
        Ok(Path::Formula(until.negated_if(negated), object.span))
    }

    /// The field about the model's own kind of time. Tools also count steps as time.
    fn time_of(&self, object: &Object<'a>, [steps, time]: [&str; 2]) -> Checked<Option<Json<'a>>> {
        match (object.optional(steps), object.optional(time)) {
            (Some(steps), time) if self.has_rates() || time.is_some() => {
                refused("a count of steps beside time", steps.span())
            }
            (steps, time) => Ok(steps.or(time)),
        }
    }

    fn time_type(&self) -> Type {
        if self.has_rates() { Type::Double } else { Type::Int }
    }

    fn interval(&mut self, json: Json<'a>, ty: Type) -> Checked<[Option<Limit>; 2]> {
        let object = json.object()?;
        object.check_keys(&["lower", "lower-exclusive", "upper", "upper-exclusive"])?;
        let mut end = |key: &str| -> Checked<Option<Limit>> {
            let strict = object.flag(&format!("{key}-exclusive"))?;
            object
                .optional(key)
                .map(|json| Ok(Limit { steps: self.fixed(json, ty)?, strict }))
                .transpose()
        };
        Ok([end("lower")?, end("upper")?])
    }

    /// The reward, and the ends of its bound.
    fn reward_bound(&mut self, bound: &Object<'a>) -> Checked<(Expr, [Option<Limit>; 2])> {
        let Occasions { steps: true, time: false, exit: false } = Occasions::of(bound)? else {
            return refused("a bound on a reward of states", bound.span);
        };
        let reward = self.typed(bound.get("exp")?, Type::Double)?;
        Ok((reward, self.interval(bound.get("bounds")?, Type::Double)?))
    }

    fn budget(
        &mut self,
        reward: &Expr,
        [from, to]: [Option<Limit>; 2],
        span: Span,
    ) -> Checked<Budget> {
        if !self.is_earned_by_moves(reward) {
            return refused(
                "a nested bound on a reward that differs between the destinations of an edge",
                span,
            );
        }
        let structure =
            self.add_rewards(None, reward, Occasions { steps: true, ..Occasions::default() });
        Ok(Budget { structure, window: Window { from, to, is_continuous: false, span } })
    }

    /// That the reward so far meets the lower end, and the upper one.
    fn counted(
        &mut self,
        reward: &Expr,
        [lower, upper]: [Option<Limit>; 2],
        span: Span,
    ) -> Checked<[Expr; 2]> {
        let Some(most) = upper.as_ref().or(lower.as_ref()) else {
            return bad("this bound has no end", span, "give `lower` or `upper`");
        };
        let sum = self.counter(reward, &most.steps)?;
        let meets = |end: &Option<Limit>, [strictly, loosely]: [Comparison; 2]| match end {
            Some(Limit { steps, strict }) => {
                sum.with(Op::Compare(if *strict { strictly } else { loosely }), steps)
            }
            None => Expr::boolean(true, span),
        };
        Ok([
            meets(&lower, [Comparison::Greater, Comparison::GreaterEqual]),
            meets(&upper, [Comparison::Less, Comparison::LessEqual]),
        ])
    }

    fn expectation(&mut self, object: &Object<'a>) -> Checked<Measure> {
        object.check_keys(&["op", "exp", "accumulate", "reach", "step-instant", "time-instant"])?;
        let span = object.span;
        let reward = self.typed(object.get("exp")?, Type::Double)?;
        let mut occasions = Occasions::of(object)?;
        let ty = self.time_type();
        let instant = self.time_of(object, ["step-instant", "time-instant"])?;
        let to = instant
            .map(|json| self.fixed(json, ty))
            .transpose()?
            .map(|steps| Limit { steps, strict: false });
        let is_continuous = self.has_rates() && to.is_some();
        let window = |from| Window { from, to: to.clone(), is_continuous, span };
        let accumulation = match (object.optional("reach"), occasions.is_any(), instant) {
            (None, true, _) => Accumulation::Cumulative(window(None)),
            (None, false, Some(_)) => {
                occasions.time = true;
                Accumulation::Instantaneous(window(to.clone()))
            }
            (Some(goal), true, None) => {
                // Each step before the goal leaves a state, and rewards of states are the cheaper.
                if occasions.steps
                    && !self.has_rates()
                    && reward.is_static()
                    && !occasions.time
                    && !occasions.exit
                {
                    occasions = Occasions { time: true, ..Occasions::default() };
                }
                Accumulation::Until { hold: Expr::boolean(true, span), goal: self.formula(goal)? }
            }
            _ => return refused("this combination of `accumulate`, `reach` and an instant", span),
        };
        Ok(Measure::Reward {
            structure: Some(self.add_rewards(None, &reward, occasions)),
            accumulation,
        })
    }

    fn long_run(&mut self, object: &Object<'a>) -> Checked<Measure> {
        object.check_keys(&["op", "exp", "accumulate"])?;
        let value = self.scalar(object.get("exp")?)?;
        if value.ty == Type::Bool {
            return Ok(Measure::LongRun(self.in_state(&value)));
        }
        // Without a word, tools mean all that locations and edges assign.
        let assigned = Occasions { steps: self.reads_transients(&value), time: true, exit: false };
        let occasions =
            Some(Occasions::of(object)?).filter(|occasions| occasions.is_any()).unwrap_or(assigned);
        Ok(Measure::Reward {
            structure: Some(self.add_rewards(None, &value, occasions)),
            accumulation: Accumulation::LongRun,
        })
    }

    fn reads_transients(&self, expr: &Expr) -> bool {
        let variables = expr.variables();
        !variables.is_empty()
            && variables.iter().all(|variable| self.transients.contains_key(variable))
    }
}
