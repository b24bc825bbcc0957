//! Queries: the parts of a property that ask about paths.

use super::{Budget, Comparison, Expr, Kind, Ltl, ModelType, Type};
use crate::source::Span;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Direction {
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
pub struct Query {
    pub measure: Measure,
    /// Which way choices are resolved. A threshold implies the way that is worst for it.
    pub direction: Option<Direction>,
    /// Which way intervals are resolved, if the operator says so apart, as `Pmaxmin` does.
    pub nature: Option<Direction>,
    pub threshold: Option<(Comparison, Expr)>,
}

#[derive(Clone, Debug)]
pub enum Measure {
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
    /// A probability or a reward, over just the paths that satisfy a condition.
    Conditional {
        measure: Box<Measure>,
        condition: Path,
    },
    /// `multi`. Each objective is a query, and one strategy must serve all.
    Tradeoff(Vec<Expr>),
}

/// `S` with a bound, or `Freq`: an amount for each step or unit of time.
#[derive(Clone, Debug)]
pub struct Mean {
    pub formula: Expr,
    /// It is open for the long run.
    pub window: Window,
    /// For `Freq`, which counts how often the formula becomes true: the steps in an hour. Without
    /// it, the time in which the formula holds counts.
    pub frequency: Option<Expr>,
}

/// `G`, `W` and `R` are negated untils.
#[derive(Clone, Debug)]
pub enum Path {
    Next(Expr),
    Until {
        hold: Expr,
        goal: Expr,
        window: Window,
        negated: bool,
    },
    /// Any other, with its place. It takes an automaton.
    Formula(Ltl, Span),
}

/// The steps at which the goal counts.
#[derive(Clone, Debug, Default)]
pub struct Window {
    pub from: Option<Limit>,
    pub to: Option<Limit>,
    /// The limits are then times, not steps.
    pub is_continuous: bool,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Limit {
    /// A fraction, if it was written as a time that is no whole number of steps.
    pub steps: Expr,
    pub strict: bool,
}

#[derive(Clone, Debug)]
pub enum Accumulation {
    Until {
        hold: Expr,
        goal: Expr,
    },
    /// Until a prefix of the path guarantees a co-safe formula.
    Satisfying(Ltl, Span),
    /// For ever, if the window is open.
    Cumulative(Window),
    Instantaneous(Window),
    LongRun,
}

#[derive(Clone, Debug)]
pub struct Filter {
    pub op: FilterOp,
    pub value: Expr,
    pub states: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FilterOp {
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
    pub fn is_bounded(&self) -> bool {
        self.from.is_some() || self.to.is_some()
    }

    /// Which limits it has, and whether they are strict.
    pub(super) fn form(&self) -> String {
        format!(
            "{:?}",
            [&self.from, &self.to].map(|limit| limit.as_ref().map(|limit| limit.strict))
        )
    }

    pub(super) fn operands_mut(&mut self) -> impl Iterator<Item = &mut Expr> {
        self.from.iter_mut().chain(&mut self.to).map(|limit| &mut limit.steps)
    }
}

impl Path {
    /// An until without a bound.
    pub fn until(hold: Expr, goal: Expr, negated: bool) -> Path {
        Path::Until { hold, goal, window: Window::default(), negated }
    }

    pub fn negated(self) -> Path {
        match self {
            Path::Next(formula) => Path::Next(formula.not()),
            Path::Until { hold, goal, window, negated } => {
                Path::Until { hold, goal, window, negated: !negated }
            }
            Path::Formula(formula, span) => Path::Formula(formula.negated_if(true), span),
        }
    }

    pub fn formula(&self) -> Ltl {
        let state = |condition: &Expr| Ltl::State(condition.clone());
        match self {
            Path::Next(goal) => Ltl::Next(Box::new(state(goal))),
            Path::Until { hold, goal, window, negated } => {
                Ltl::until(state(hold), state(goal), window.clone()).negated_if(*negated)
            }
            Path::Formula(formula, _) => formula.clone(),
        }
    }

    pub fn span(&self) -> Span {
        match self {
            Path::Next(goal) | Path::Until { goal, .. } => goal.span,
            Path::Formula(_, span) => *span,
        }
    }

    pub fn and(&self, other: &Path) -> Path {
        Path::Formula(Ltl::All(vec![self.formula(), other.formula()]), other.span())
    }

    fn gather_operands<'a>(&'a mut self, operands: &mut Vec<&'a mut Expr>) {
        match self {
            Path::Next(formula) => operands.push(formula),
            Path::Until { hold, goal, window, .. } => {
                operands.extend([hold, goal].into_iter().chain(window.operands_mut()))
            }
            Path::Formula(formula, _) => formula.gather_operands(operands),
        }
    }
}

impl Accumulation {
    /// The formula that ends it, if one does.
    pub fn formula(&self) -> Option<Ltl> {
        match self {
            Accumulation::Until { hold, goal } => Some(Ltl::until(
                Ltl::State(hold.clone()),
                Ltl::State(goal.clone()),
                Window::default(),
            )),
            Accumulation::Satisfying(formula, _) => Some(formula.clone()),
            _ => None,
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
        match self {
            Measure::Conditional { measure, .. } => measure.is_probability(),
            Measure::Mean(mean) => mean.frequency.is_none(),
            _ => !matches!(self, Measure::Reward { .. } | Measure::Tradeoff(_)),
        }
    }

    /// Whether it is solved on the product of the model and an automaton.
    pub fn needs_automaton(&self) -> bool {
        matches!(
            self,
            Measure::Probability(Path::Formula(..))
                | Measure::Exists(Path::Formula(..))
                | Measure::Reward { accumulation: Accumulation::Satisfying(..), .. }
                | Measure::Conditional { .. }
                | Measure::Tradeoff(_)
        )
    }

    /// Its path formulas, but for those of a trade-off's objectives.
    pub fn formulas(&self) -> Vec<Ltl> {
        match self {
            Measure::Probability(path) | Measure::Exists(path) => vec![path.formula()],
            Measure::Reward { accumulation, .. } => Vec::from_iter(accumulation.formula()),
            Measure::Conditional { measure, condition } => {
                [measure.formulas(), vec![condition.formula()]].concat()
            }
            Measure::LongRun(_) | Measure::Mean(_) | Measure::Tradeoff(_) => Vec::new(),
        }
    }

    pub fn budgets(&self) -> Vec<Budget> {
        self.formulas()
            .iter()
            .flat_map(Ltl::untils)
            .flat_map(|until| until.budgets.clone())
            .collect()
    }

    /// The numbers of the reward structures that it earns or bounds.
    pub fn structures(&self) -> Vec<Expr> {
        let earned = match self {
            Measure::Reward { structure, .. } => Vec::from_iter(structure.clone()),
            Measure::Conditional { measure, .. } => measure.structures(),
            _ => Vec::new(),
        };
        earned
            .into_iter()
            .chain(self.budgets().into_iter().map(|budget| budget.structure))
            .collect()
    }

    /// As its operator is written, without a direction.
    pub fn letter(&self) -> &'static str {
        match self {
            Measure::Probability(_) => "P",
            Measure::Exists(_) => "E",
            Measure::Mean(mean) if mean.frequency.is_some() => "Freq",
            Measure::LongRun(_) | Measure::Mean(_) => "S",
            Measure::Reward { structure: Some(_), .. } => "R",
            Measure::Reward { structure: None, .. } => "T",
            Measure::Conditional { measure, .. } => measure.letter(),
            Measure::Tradeoff(_) => "multi",
        }
    }

    fn gather_operands<'a>(&'a mut self, operands: &mut Vec<&'a mut Expr>) {
        match self {
            Measure::Probability(path) | Measure::Exists(path) => path.gather_operands(operands),
            Measure::LongRun(formula) => operands.push(formula),
            Measure::Mean(Mean { formula, window, frequency }) => {
                operands.extend([formula].into_iter().chain(frequency).chain(window.operands_mut()))
            }
            Measure::Reward { structure, accumulation } => {
                operands.extend(structure);
                match accumulation {
                    Accumulation::Until { hold, goal } => operands.extend([hold, goal]),
                    Accumulation::Satisfying(formula, _) => formula.gather_operands(operands),
                    Accumulation::Cumulative(window) | Accumulation::Instantaneous(window) => {
                        operands.extend(window.operands_mut())
                    }
                    Accumulation::LongRun => {}
                }
            }
            Measure::Conditional { measure, condition } => {
                measure.gather_operands(operands);
                condition.gather_operands(operands);
            }
            Measure::Tradeoff(objectives) => operands.extend(objectives),
        }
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
    /// A Boolean if it has a threshold or asks what can happen, and otherwise a number.
    pub fn into_expr(self, span: Span) -> Expr {
        let is_truth = self.threshold.is_some() || matches!(self.measure, Measure::Exists(_));
        let ty = if is_truth { Type::Bool } else { Type::Double };
        Expr::new(Kind::Query(Box::new(self)), ty, span)
    }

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
        self.measure.gather_operands(&mut operands);
        operands
    }

    /// Text that tells it from every other query with the same operands, but for its threshold.
    pub fn form(&self) -> String {
        let operator = match &self.measure {
            Measure::Mean(_) => "<=",
            Measure::Reward { accumulation: Accumulation::Cumulative(_), .. } => "C",
            Measure::Reward { accumulation: Accumulation::Instantaneous(_), .. } => "I",
            _ => "",
        };
        let formulas: String = self.measure.formulas().iter().map(Ltl::form).collect();
        let window = self.window().map(Window::form);
        let letter = self.measure.letter();
        format!("{letter} {operator}{formulas} {window:?} {:?} {:?}", self.direction, self.nature)
    }

    /// All its bounds on steps or time.
    pub fn windows(&self) -> Vec<Window> {
        if !self.measure.needs_automaton() {
            return Vec::from_iter(self.window().cloned());
        }
        let formulas = self.measure.formulas();
        let windows = formulas.iter().flat_map(Ltl::untils).map(|until| &until.window);
        windows.filter(|window| window.is_bounded()).cloned().collect()
    }

    /// The same directions for another measure, without a threshold.
    pub fn about(&self, measure: Measure, model_type: ModelType) -> Query {
        let nature = self.nature(model_type);
        Query { measure, direction: self.direction, nature, threshold: None }
    }

    /// Of a trade-off, those without a threshold.
    pub fn open_objectives(&self) -> Vec<&Expr> {
        let Measure::Tradeoff(objectives) = &self.measure else { return Vec::new() };
        objectives.iter().filter(|objective| objective.ty != Type::Bool).collect()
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
        query.into_expr(span)
    }
    /// For the probability of an until, that of all other paths.
    pub fn opposite(&self) -> Option<Expr> {
        let mut opposite = self.as_query()?.clone();
        let Measure::Probability(Path::Until { negated, .. }) = &mut opposite.measure else {
            return None;
        };
        *negated = !*negated;
        Some(opposite.into_expr(self.span))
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

impl Mean {
    pub fn accumulation(&self) -> Accumulation {
        match self.window.to {
            Some(_) => Accumulation::Cumulative(self.window.clone()),
            None => Accumulation::LongRun,
        }
    }
}
