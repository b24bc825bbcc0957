//! Path formulas, conditions and trade-offs.

use super::Lowerer;
use super::query::{Lowered, bad_query, ends_of};
use crate::ir::{
    Accumulation, Budget, Comparison, Expr, Kind, Ltl, LtlUntil, Measure, Op, Path, Query, Type,
    Window,
};
use crate::source::{Code, Diagnostic, Span};
use crate::syntax::ast::{self, BinaryOp, BoundShape, ExprKind, Temporal};

/// Each objective is one dimension of the search.
const MOST_OBJECTIVES: usize = 64;

/// Whether it has a temporal operator, but for those of inner queries.
fn is_temporal(written: &ast::Expr) -> bool {
    let mut found = matches!(written.kind, ExprKind::Path(_));
    if !found && !matches!(written.kind, ExprKind::Query(_)) {
        written.for_each_child(|child| found = found || is_temporal(child));
    }
    found
}

pub(super) fn misplaced_operator(span: Span) -> Diagnostic {
    Code::BadQuery.error("a temporal operator cannot stand here")
        .at(span, "this is about a path, not a state")
        .help("path formulas stand within `P`, `R`, `A` or `E`, joined only by `!`, `&`, `|`, `=>` and `<=>`")
}

/// The form that needs no automaton, if the formula has one.
fn as_plain(formula: &Ltl) -> Option<Path> {
    let state = |formula: &Ltl| {
        if let Ltl::State(condition) = formula { Some(condition.clone()) } else { None }
    };
    match formula {
        Ltl::Not(inner) => as_plain(inner).map(Path::negated),
        Ltl::Next(goal) => state(goal).map(Path::Next),
        Ltl::Until(until) if until.budgets.is_empty() => {
            let (hold, goal, window) =
                (state(&until.hold)?, state(&until.goal)?, until.window.clone());
            Some(match until.is_weak {
                true => Path::Until {
                    hold: goal.not(),
                    goal: hold.not().with(Op::And, &goal.not()),
                    window,
                    negated: true,
                },
                false => Path::Until { hold, goal, window, negated: false },
            })
        }
        _ => None,
    }
}

impl Lowerer<'_> {
    pub(super) fn path(&mut self, written: &ast::Expr) -> Lowered<Path> {
        let formula = self.ltl(written)?;
        Ok(as_plain(&formula).unwrap_or(Path::Formula(formula, written.span)))
    }

    fn ltl(&mut self, written: &ast::Expr) -> Lowered<Ltl> {
        match &written.kind {
            ExprKind::Path(path) => self.temporal(path, written.span),
            _ if !is_temporal(written) => Ok(Ltl::State(self.formula(Some(written), written.span))),
            ExprKind::Parenthesized(inner) => self.ltl(inner),
            ExprKind::Not(inner) => Ok(self.ltl(inner)?.negated_if(true)),
            ExprKind::Chain(chain) => self.connective(chain, written.span),
            _ => Err(Box::new(misplaced_operator(written.span))),
        }
    }

    /// State formulas side by side become one, so that the earlier may still guard the later.
    fn connective(&mut self, chain: &ast::Chain, span: Span) -> Lowered<Ltl> {
        let mut formula = self.ltl(&chain.first)?;
        for (op, operand) in &chain.rest {
            formula = match (op, formula, self.ltl(operand)?) {
                (BinaryOp::And, Ltl::State(left), Ltl::State(right)) => {
                    Ltl::State(left.with(Op::And, &right))
                }
                (BinaryOp::Or, Ltl::State(left), Ltl::State(right)) => {
                    Ltl::State(left.with(Op::Or, &right))
                }
                (BinaryOp::And, Ltl::All(earlier), right) => {
                    Ltl::All(earlier.into_iter().chain([right]).collect())
                }
                (BinaryOp::Or, Ltl::Any(earlier), right) => {
                    Ltl::Any(earlier.into_iter().chain([right]).collect())
                }
                (BinaryOp::And, left, right) => Ltl::All(vec![left, right]),
                (BinaryOp::Or, left, right) => Ltl::Any(vec![left, right]),
                (BinaryOp::Implies, left, right) => Ltl::Any(vec![left.negated_if(true), right]),
                (BinaryOp::Iff, left, right) if chain.rest.len() < 1000 => {
                    Ltl::Iff(Box::new([left, right]))
                }
                _ => return Err(Box::new(misplaced_operator(span))),
            };
        }
        Ok(formula)
    }

    fn temporal(&mut self, path: &ast::Path, span: Span) -> Lowered<Ltl> {
        let mut operand = |written: &Option<ast::Expr>| {
            written
                .as_ref()
                .map_or(Ok(Ltl::State(Expr::boolean(true, span))), |expr| self.ltl(expr))
        };
        let [left, right] = [operand(&path.left)?, operand(&path.right)?];
        let (window, budgets) = self.bounds(path)?;
        let (hold, goal, negated) = match path.operator {
            Temporal::Next if window.is_bounded() || !budgets.is_empty() => {
                let bound = budgets.first().map_or(window.span, |budget| budget.window.span);
                return bad_query(bound, "`X` takes no bound", "for the k-th step, write `F=k`");
            }
            Temporal::Next => return Ok(Ltl::Next(Box::new(right))),
            Temporal::Always => (left, right.negated_if(true), true),
            Temporal::Release => (left.negated_if(true), right.negated_if(true), true),
            _ => (left, right, false),
        };
        let is_weak = path.operator == Temporal::WeakUntil;
        Ok(Ltl::Until(Box::new(LtlUntil { hold, goal, is_weak, window, budgets }))
            .negated_if(negated))
    }

    fn bounds(&mut self, path: &ast::Path) -> Lowered<(Window, Vec<Budget>)> {
        let mut window = self.window(path.bound.as_ref())?;
        let mut budgets = Vec::new();
        for ast::Budget { word, structure, bound } in &path.budgets {
            match (word.as_ref().map_or("rew", |name| &name.text), structure) {
                ("rew" | "reward", _) => budgets.push(Budget {
                    structure: self.structure(structure.as_ref(), bound.span)?,
                    window: ends_of(bound, |written| {
                        self.constant(written, Type::Double, "a reward bound")
                    }),
                }),
                ("steps" | "time", None) if !window.is_bounded() => {
                    window = self.window(Some(bound))?;
                    if window.is_continuous && word.iter().any(|name| &*name.text == "steps") {
                        let message = "in continuous time, a bound counts no steps";
                        return bad_query(bound.span, message, "write `time`");
                    }
                }
                _ => {
                    let expected = "expected `rew{\"name\"}`, or one `steps` or `time`";
                    return bad_query(bound.span, "this bound is not understood", expected);
                }
            }
        }
        Ok((window, budgets))
    }

    pub(super) fn accumulation(&mut self, written: &ast::Expr) -> Lowered<Accumulation> {
        let span = written.span;
        let expected = "expected `F goal`, `C<=k`, `C`, `I=k` or `S`";
        let refusal = || bad_query(span, "a reward cannot be taken over this", expected);
        if let ExprKind::Path(path) = &written.kind
            && path.right.is_none()
        {
            let relation = path.bound.as_ref().map(|bound| match bound.shape {
                BoundShape::Compare(comparison, _) => comparison,
                BoundShape::Between(..) => Comparison::NotEqual,
            });
            return Ok(match (path.operator, relation) {
                (Temporal::Cumulative, None | Some(Comparison::LessEqual)) => {
                    Accumulation::Cumulative(self.window(path.bound.as_ref())?)
                }
                (Temporal::Instantaneous, Some(Comparison::Equal)) => {
                    Accumulation::Instantaneous(self.window(path.bound.as_ref())?)
                }
                (Temporal::LongRun, None) => Accumulation::LongRun,
                _ => return refusal(),
            });
        }
        let formula = self.ltl(written)?;
        match as_plain(&formula) {
            Some(Path::Until { hold, goal, window, negated: false }) if !window.is_bounded() => {
                Ok(Accumulation::Until { hold, goal })
            }
            // A bound on the goal would not cut the reward short, but make it infinite.
            Some(Path::Until { .. }) => refusal(),
            _ if formula.untils().any(|until| !until.budgets.is_empty()) => refusal(),
            _ if formula.is_cosafe() => Ok(Accumulation::Satisfying(formula, span)),
            _ => bad_query(
                span,
                "a reward needs a co-safe formula, which some finite path satisfies for good",
                "this one may need the whole path",
            ),
        }
    }

    pub(super) fn conditional(
        &mut self,
        measure: Measure,
        written: &ast::Expr,
    ) -> Lowered<Measure> {
        if !is_temporal(written) {
            let error = Code::BadQuery.error("the condition after `||` needs a temporal operator");
            let error = error.at(written.span, "this is a state formula");
            return Err(Box::new(
                error.help("disjunction is a single `|`; a condition reads `F a || F b`"),
            ));
        }
        if measure.formulas().is_empty() {
            let help = "only `P`, and a reward until a goal, do";
            return bad_query(written.span, "this query takes no condition", help);
        }
        Ok(Measure::Conditional { measure: Box::new(measure), condition: self.path(written)? })
    }

    /// `multi(...)`.
    pub(super) fn tradeoff(&mut self, arguments: &[ast::Expr], span: Span) -> Expr {
        let objectives: Vec<Expr> = arguments.iter().map(|argument| self.expr(argument)).collect();
        if objectives.iter().any(|objective| objective.ty == Type::Invalid) {
            return Expr::invalid(span);
        }
        if !(1..=MOST_OBJECTIVES).contains(&objectives.len()) {
            let error =
                Code::Arguments.error(format!("`multi` takes 1 to {MOST_OBJECTIVES} objectives"));
            return self.fail(error.at(span, format!("this has {}", objectives.len())));
        }
        if let [only] = &objectives[..]
            && only.ty == Type::Double
            && only.as_query().is_some()
        {
            return only.clone();
        }
        let flaws = objectives
            .iter()
            .zip(arguments)
            .find_map(|(expr, written)| check_objective(expr, written.span).err());
        if let Some(flaw) = flaws {
            return self.fail(*flaw);
        }
        let is_truth = objectives.iter().all(|objective| objective.ty == Type::Bool);
        let ty = if is_truth { Type::Bool } else { Type::Double };
        let measure = Measure::Tradeoff(objectives);
        let query = Query { measure, direction: None, nature: None, threshold: None };
        self.within_limits(Expr::new(Kind::Query(Box::new(query)), ty, span))
    }
}

fn check_objective(objective: &Expr, span: Span) -> Lowered<()> {
    let Some(query) = objective.as_query() else {
        let example = "as in `Pmax=? [F goal]` or `R<=5 [C]`";
        return bad_query(span, "an objective of `multi` is one query", example);
    };
    let is_total = match &query.measure {
        Measure::Reward { accumulation, .. } => {
            !matches!(accumulation, Accumulation::Instantaneous(_) | Accumulation::LongRun)
        }
        measure => matches!(measure, Measure::Probability(_)),
    };
    match (&query.threshold, query.direction) {
        _ if !is_total => {
            let error =
                Code::Unsupported.error("this kind of objective is not supported in `multi`");
            Err(Box::new(
                error.at(span, "it takes probabilities, and rewards over `C`, `C<=k` or a formula"),
            ))
        }
        (Some((Comparison::Equal, _)), _) => bad_query(
            span,
            "a threshold in `multi` is no equation",
            "write one objective with `>=`, and one with `<=`",
        ),
        (None, None) => {
            bad_query(span, "an objective of `multi` needs a direction", "write `min=?` or `max=?`")
        }
        _ => Ok(()),
    }
}
