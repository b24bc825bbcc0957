//! Queries: the parts of a property that ask about paths.

use super::{Comparison, Expr, Kind, ModelType, Type};
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    Min,
    Max,
}

impl Direction {
    /// Whether `candidate` is strictly better than `best`.
    #[inline]
    pub fn prefers<T: PartialOrd>(self, candidate: &T, best: &T) -> bool {
        match self {
            Direction::Min => candidate < best,
            Direction::Max => candidate > best,
        }
    }
    pub fn flipped_if(self, flips: bool) -> Direction {
        if (self == Direction::Max) == flips { Direction::Min } else { Direction::Max }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Query {
    pub measure: Measure,
    /// Which way choices are resolved. A threshold implies the way that is worst for it.
    pub direction: Option<Direction>,
    /// Which way intervals are resolved, if the operator says so apart, as `Pmaxmin` does.
    pub nature: Option<Direction>,
    pub threshold: Option<(Comparison, Expr)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Measure {
    Probability(Path),
    /// CTL's `E`. `A` is the negation of `E` on the negated path.
    Exists(Path),
    LongRun(Expr),
    Mean(Mean),
    /// `structure` counts from 1. Without one, every step earns 1.
    Reward {
        structure: Option<Expr>,
        accumulation: Accumulation,
    },
}

/// `S` with a bound, or `Freq`: an amount for each step or unit of time.
#[derive(Clone, Debug)]
pub(crate) struct Mean {
    pub formula: Expr,
    /// It is open for the long run.
    pub window: Window,
    /// For `Freq`, which counts how often the formula becomes true: the steps in an hour. Without
    /// it, the time in which the formula holds counts.
    pub frequency: Option<Expr>,
}

/// `G`, `W` and `R` are negated untils.
#[derive(Clone, Debug)]
pub(crate) enum Path {
    Next(Expr),
    Until { hold: Expr, goal: Expr, window: Window, negated: bool },
}

/// The steps at which the goal counts.
#[derive(Clone, Debug, Default)]
pub(crate) struct Window {
    pub from: Option<Limit>,
    pub to: Option<Limit>,
    /// The limits are then times, not steps.
    pub is_continuous: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub(crate) struct Limit {
    /// A fraction, if it was written as a time that is no whole number of steps.
    pub steps: Expr,
    pub strict: bool,
}

#[derive(Clone, Debug)]
pub(crate) enum Accumulation {
    Until {
        hold: Expr,
        goal: Expr,
    },
    /// For ever, if the window is open.
    Cumulative(Window),
    Instantaneous(Window),
    LongRun,
}

#[derive(Clone, Debug)]
pub(crate) struct Filter {
    pub op: FilterOp,
    pub value: Expr,
    pub states: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum FilterOp {
    Min,
    Max,
    ArgMin,
    ArgMax,
    Count,
    Sum,
    Average,
    First,
    Range,
    ForAll,
    Exists,
    State,
    Print,
    PrintAll,
}

impl FilterOp {
    pub const NAMED: [(&str, FilterOp); 17] = [
        ("min", FilterOp::Min),
        ("max", FilterOp::Max),
        ("argmin", FilterOp::ArgMin),
        ("argmax", FilterOp::ArgMax),
        ("count", FilterOp::Count),
        ("sum", FilterOp::Sum),
        ("avg", FilterOp::Average),
        ("first", FilterOp::First),
        ("range", FilterOp::Range),
        ("forall", FilterOp::ForAll),
        ("exists", FilterOp::Exists),
        ("state", FilterOp::State),
        ("print", FilterOp::Print),
        ("printall", FilterOp::PrintAll),
        ("+", FilterOp::Sum),
        ("&", FilterOp::ForAll),
        ("|", FilterOp::Exists),
    ];
}

impl Filter {
    pub fn into_expr(self, span: Span) -> Expr {
        let Filter { op, value, states } = self;
        let ty = match op {
            FilterOp::ArgMin | FilterOp::ArgMax => Type::Bool,
            FilterOp::Count => Type::Int,
            FilterOp::Average => Type::Double,
            _ => value.ty,
        };
        Expr::new(Kind::Filter(Box::new(Filter { op, value, states })), ty, span)
    }
}

impl Limit {
    pub fn at_step(step: u64, span: Span) -> Limit {
        Limit { steps: Expr::integer(step as i64, span), strict: false }
    }
}

impl Window {
    /// Whether it is a single step or time, as in `F=k`.
    pub fn is_instant(&self) -> bool {
        let value = |limit: &Option<Limit>| limit.as_ref()?.steps.as_real();
        value(&self.from).is_some() && value(&self.from) == value(&self.to)
    }
    fn operands_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        self.from.iter_mut().chain(&mut self.to).map(|limit| &mut limit.steps)
    }
}

impl Path {
    pub fn negated(self) -> Path {
        match self {
            Path::Next(formula) => Path::Next(formula.not()),
            Path::Until { hold, goal, window, negated } => {
                Path::Until { hold, goal, window, negated: !negated }
            }
        }
    }
}

impl Direction {
    /// The way that is worst for a threshold.
    pub fn against(comparison: Comparison) -> Option<Direction> {
        match comparison {
            Comparison::Greater | Comparison::GreaterEqual => Some(Direction::Min),
            Comparison::Less | Comparison::LessEqual => Some(Direction::Max),
            Comparison::Equal | Comparison::NotEqual => None,
        }
    }
}

impl Measure {
    /// Whether its value lies between 0 and 1.
    pub fn is_probability(&self) -> bool {
        !matches!(self, Measure::Reward { .. } | Measure::Mean(Mean { frequency: Some(_), .. }))
    }

    pub fn is_long_run(&self) -> bool {
        match self {
            Measure::Mean(mean) => mean.window.to.is_none(),
            Measure::Reward { accumulation, .. } => matches!(accumulation, Accumulation::LongRun),
            _ => matches!(self, Measure::LongRun(_)),
        }
    }
}

impl Query {
    /// Which way intervals are resolved. A chain has no choices, so there a single `min` or `max`
    /// is about them.
    pub fn nature(&self, model_type: ModelType) -> Option<Direction> {
        let implied =
            self.threshold.as_ref().and_then(|(comparison, _)| Direction::against(*comparison));
        self.nature.or(if model_type != ModelType::Mdp { self.direction } else { implied })
    }

    pub fn window(&self) -> Option<&Window> {
        match &self.measure {
            Measure::Probability(Path::Until { window, .. })
            | Measure::Exists(Path::Until { window, .. })
            | Measure::Mean(Mean { window, .. })
            | Measure::Reward {
                accumulation: Accumulation::Cumulative(window) | Accumulation::Instantaneous(window),
                ..
            } => Some(window),
            _ => None,
        }
    }

    pub fn operands_mut(&mut self) -> Vec<&mut Expr> {
        let mut operands: Vec<&mut Expr> =
            self.threshold.iter_mut().map(|(_, limit)| limit).collect();
        match &mut self.measure {
            Measure::Probability(path) | Measure::Exists(path) => match path {
                Path::Next(formula) => operands.push(formula),
                Path::Until { hold, goal, window, .. } => {
                    operands.extend([hold, goal].into_iter().chain(window.operands_mut()))
                }
            },
            Measure::LongRun(formula) => operands.push(formula),
            Measure::Mean(Mean { formula, window, frequency }) => {
                operands.extend([formula].into_iter().chain(frequency).chain(window.operands_mut()))
            }
            Measure::Reward { structure, accumulation } => {
                operands.extend(structure);
                match accumulation {
                    Accumulation::Until { hold, goal } => operands.extend([hold, goal]),
                    Accumulation::Cumulative(window) | Accumulation::Instantaneous(window) => {
                        operands.extend(window.operands_mut());
                    }
                    Accumulation::LongRun => {}
                }
            }
        }
        operands
    }

    /// Text that tells it from every other query with the same operands, but for its threshold.
    pub fn form(&self) -> String {
        let path = |path: &Path| match path {
            Path::Next(_) => "X",
            Path::Until { negated: false, .. } => "U",
            Path::Until { negated: true, .. } => "!U",
        };
        let (letter, operator) = match &self.measure {
            Measure::Probability(own) => ("P", path(own)),
            Measure::Exists(own) => ("E", path(own)),
            Measure::LongRun(_) => ("S", ""),
            Measure::Mean(mean) => (if mean.frequency.is_some() { "Freq" } else { "S" }, "<="),
            Measure::Reward { structure, accumulation } => {
                let operator = match accumulation {
                    Accumulation::Until { .. } => "U",
                    Accumulation::Cumulative(_) => "C",
                    Accumulation::Instantaneous(_) => "I",
                    Accumulation::LongRun => "S",
                };
                (if structure.is_some() { "R" } else { "T" }, operator)
            }
        };
        let strict = |limit: &Option<Limit>| limit.as_ref().map(|limit| limit.strict);
        let window = self.window().map(|window| (strict(&window.from), strict(&window.to)));
        format!("{letter} {operator} {window:?} {:?} {:?}", self.direction, self.nature)
    }

    pub fn operands(&self) -> Vec<Expr> {
        self.clone().operands_mut().into_iter().map(|operand| operand.clone()).collect()
    }
}

impl Expr {
    /// `Pmax=? [hold U goal]` within a window.
    pub fn worst_case(hold: Expr, goal: Expr, window: Window) -> Expr {
        let span = goal.span;
        let query = Query {
            measure: Measure::Probability(Path::Until { hold, goal, window, negated: false }),
            direction: Some(Direction::Max),
            nature: Some(Direction::Max),
            threshold: None,
        };
        Expr::new(Kind::Query(Box::new(query)), Type::Double, span)
    }
    /// For the probability of an until, that of all other paths.
    pub fn opposite(&self) -> Option<Expr> {
        let mut opposite = self.as_query()?.clone();
        let Measure::Probability(Path::Until { negated, .. }) = &mut opposite.measure else {
            return None;
        };
        *negated = !*negated;
        Some(Expr::new(Kind::Query(Box::new(opposite)), self.ty, self.span))
    }

    /// Whether a variable stands outside every query.
    pub fn reads_first_state(&self) -> bool {
        let mut reads = false;
        self.walk(&mut |part| {
            reads |= matches!(part.kind, Kind::Variable(_));
            matches!(part.kind, Kind::Apply(..))
        });
        reads
    }

    pub fn as_query(&self) -> Option<&Query> {
        if let Kind::Query(query) = &self.kind { Some(query) } else { None }
    }

    /// Visits every query, nested ones too.
    pub fn for_each_query(&self, mut visit: impl FnMut(&Query, Span)) {
        self.walk(&mut |expr| {
            if let Kind::Query(query) = &expr.kind {
                visit(query, expr.span);
            }
            expr.needs_model
        });
    }
}
