//! The syntax tree. It is the union of both dialects; `lower` says what each one allows.

pub use crate::ir::Comparison;
use crate::source::Span;

#[derive(Clone, Debug)]
pub struct Name {
    pub text: Box<str>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
    pub depth: u32,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Bool(bool),
    Integer(i64),
    Decimal(Box<str>),
    Name(Box<str>),
    Label(Box<str>),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    Parenthesized(Box<Expr>),
    /// Operators of one binding level, kept flat so that a long sum is not a deep tree.
    Chain(Box<Chain>),
    /// Conditions and values in turn, and then the value if none holds. It is flat, like a chain.
    Conditional(Box<[Expr]>),
    Call(Box<Call>),
    Filter(Box<Call>),
    Query(Box<Query>),
    /// A temporal operator. Its operands may hold more of them.
    Path(Box<Path>),
    /// `8 h`, `1e-6 per h` or `250 FIT`.
    Quantity(Box<Quantity>),
    /// `channel[i].failed`. This and the next are gone once the arrays are expanded.
    Indexed(Box<Indexed>),
    /// `value for i : 1..n`, in a list.
    Each(Box<(Expr, Index)>),
    /// Never written: a condition, and the member that a list has only if that holds.
    Optional(Box<[Expr; 2]>),
    /// Its error has been reported.
    Invalid,
}

#[derive(Clone, Debug)]
pub struct Quantity {
    pub value: Expr,
    pub unit: Name,
    pub has_per: bool,
}

#[derive(Clone, Debug)]
pub struct Indexed {
    pub array: Name,
    /// Each index, with what follows its brackets: nothing, or such as `.failed`.
    pub selectors: Vec<(Expr, Box<str>)>,
}

/// `i : 1..n`.
#[derive(Clone, Debug)]
pub struct Index {
    pub name: Name,
    pub low: Expr,
    pub high: Expr,
}

#[derive(Clone, Debug)]
pub struct Chain {
    pub first: Expr,
    pub rest: Vec<(BinaryOp, Expr)>,
}

#[derive(Clone, Debug)]
pub struct Call {
    pub name: Name,
    pub arguments: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BinaryOp {
    Implies,
    Iff,
    Or,
    And,
    Compare(Comparison),
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
}

#[derive(Clone, Debug)]
pub struct Query {
    /// `P`, `R`, `S`, `T`, `A`, `E`, `LRA` or `Freq`, as written, so perhaps `Pmax`.
    pub operator: Name,
    /// The braces of `R{...}`.
    pub structure: Option<Expr>,
    pub direction: Option<Name>,
    /// `None` for `=?`, and for CTL.
    pub threshold: Option<(Comparison, Expr)>,
    /// What stands between the brackets: for `S` and `Freq` perhaps a bound, and then the formula.
    pub period: Option<Bound>,
    pub path: Expr,
    /// What follows `||`.
    pub condition: Option<Expr>,
    /// The older filter form: a set of states, then `min`, `max` or both.
    pub braces: Vec<Expr>,
}

/// The operator of a query, and the directions that cling to it.
pub fn split_operator(word: &str) -> (&str, &str) {
    let long = ["Freq", "LRA"].into_iter().find(|prefix| word.starts_with(prefix));
    word.split_at(long.map_or(1, str::len))
}

/// `left operator bound right`, with whichever parts the operator has.
#[derive(Clone, Debug)]
pub struct Path {
    pub left: Option<Expr>,
    pub operator: Temporal,
    pub bound: Option<Bound>,
    pub budgets: Vec<Budget>,
    pub right: Option<Expr>,
}

/// `{"cost"}<=4`, or one of the list in `^{rew{"cost"}<=4, steps<=9}`.
#[derive(Clone, Debug)]
pub struct Budget {
    pub word: Option<Name>,
    pub structure: Option<Expr>,
    pub bound: Bound,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Temporal {
    Next,
    Eventually,
    Always,
    Until,
    WeakUntil,
    Release,
    /// This and the next two are for rewards.
    Cumulative,
    Instantaneous,
    LongRun,
}

impl Temporal {
    pub fn of_letter(letter: &str) -> Option<Temporal> {
        Some(match letter {
            "X" => Temporal::Next,
            "F" => Temporal::Eventually,
            "G" => Temporal::Always,
            "U" => Temporal::Until,
            "W" => Temporal::WeakUntil,
            "R" => Temporal::Release,
            "C" => Temporal::Cumulative,
            "I" => Temporal::Instantaneous,
            "S" | "LRA" => Temporal::LongRun,
            _ => return None,
        })
    }
}

#[derive(Clone, Debug)]
pub struct Bound {
    pub shape: BoundShape,
    pub unit: Option<Name>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum BoundShape {
    Compare(Comparison, Expr),
    Between(Expr, Expr),
}

#[derive(Clone, Copy, Debug)]
pub struct TimeUnit {
    pub milliseconds: i64,
}

impl TimeUnit {
    pub const ALL: [(&str, i64); 6] = [
        ("ms", 1),
        ("s", 1000),
        ("min", 60_000),
        ("h", 3_600_000),
        ("d", 86_400_000),
        ("y", 31_536_000_000),
    ];

    pub fn from_text(text: &str) -> Option<TimeUnit> {
        TimeUnit::ALL
            .iter()
            .find(|(name, _)| *name == text)
            .map(|&(_, milliseconds)| TimeUnit { milliseconds })
    }
}

#[derive(Clone, Debug)]
pub enum Item {
    ModelType(Name),
    Constant(Box<Constant>),
    Observed(Box<Observed>),
    Architecture(Box<Architecture>),
    Formula(Box<Definition>),
    Label(Box<Definition>),
    Global(Box<Variable>),
    Module(Box<Module>),
    Renaming(Box<Renaming>),
    Alternatives(Box<Alternatives>),
    FailureMode(Box<FailureMode>),
    Failure(Box<Failure>),
    /// The keyword, and the length.
    TimeStep(Box<(Name, Expr)>),
    Rewards(Box<Rewards>),
    Init(Expr),
    System(Box<System>),
    Objective(Box<Objective>),
    Require(Expr),
    Property(Box<Property>),
    Import(Box<Import>),
    Template(Box<Template>),
    Instance(Box<Instance>),
    /// What one `evolve distribution` declares. The parser's caller gets these one by one.
    Several(Vec<Item>),
    /// Never written: expanding an instance makes one for each parameter.
    Argument(Box<Argument>),
}

#[derive(Clone, Debug)]
pub struct Import {
    pub name: Name,
    /// A part of the standard library, not a file.
    pub is_standard: bool,
}

#[derive(Clone, Debug)]
pub struct Template {
    pub name: Name,
    pub parameters: Vec<Parameter>,
    pub items: Vec<Item>,
    pub body: Span,
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: Name,
    pub ty: TypeName,
    /// It takes all the remaining arguments.
    pub is_list: bool,
    pub default: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Instance {
    pub name: Name,
    pub index: Option<Index>,
    pub template: Name,
    /// Each may name its parameter.
    pub arguments: Vec<(Option<Name>, Expr)>,
}

#[derive(Clone, Debug)]
pub struct Argument {
    pub parameter: Parameter,
    pub values: Vec<Expr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TypeName {
    Int,
    Double,
    Bool,
    Host,
}

#[derive(Clone, Debug)]
pub struct Constant {
    pub name: Name,
    pub ty: TypeName,
    pub value: ConstantValue,
    /// Whether `evolve` declares it, which both dialects allow.
    pub is_evolved: bool,
}

/// `param double y = 4050 5938 2;`
#[derive(Clone, Debug)]
pub struct Observed {
    pub name: Name,
    pub data: Data,
}

#[derive(Clone, Debug)]
pub enum Data {
    /// Either all outcomes have names, or none has.
    Counts(Vec<(Option<Name>, u64)>),
    /// So many failures in so much operating time.
    Exposure(u64, Expr),
    /// It is replaced by its contents before the names are declared.
    File(Name),
}

#[derive(Clone, Debug)]
pub enum ConstantValue {
    Open,
    Defined(Expr),
    Design(Domain),
    Uncertain(Uncertainty),
}

#[derive(Clone, Debug)]
pub struct Uncertainty {
    pub law: Call,
    pub window: Option<Ends>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Architecture {
    pub name: Name,
    pub elements: Vec<Element>,
}

/// A line of an architecture. A rate comes with its unit.
#[derive(Clone, Debug)]
pub enum Element {
    Host { name: Name, speed: Expr, rate: (Expr, Name) },
    Bus { name: Name, hosts: Vec<Name>, data_rate: Expr, rate: (Expr, Name) },
    Component { name: Name, on: Name, workload: Expr, start: Option<Expr> },
    Call { from: Name, to: Name, weight: Expr, data: Option<Expr> },
    Exit { from: Name, weight: Expr },
}

#[derive(Clone, Debug)]
pub enum Domain {
    Range { low: Expr, high: Expr, step: Option<Expr>, log: bool },
    Values(Vec<Expr>),
}

#[derive(Clone, Debug)]
pub struct Definition {
    pub name: Name,
    pub value: Expr,
}

#[derive(Clone, Debug)]
pub struct Variable {
    pub name: Name,
    pub ty: VariableType,
    pub init: Option<Expr>,
}

#[derive(Clone, Debug)]
pub enum VariableType {
    Bool,
    /// PRISM's `int`, without a range.
    Unbounded,
    Range(Expr, Expr),
    Symbols(Vec<Name>),
    /// A word that names no type.
    Other(Name),
}

#[derive(Clone, Debug)]
pub struct Module {
    pub name: Name,
    pub variables: Vec<Variable>,
    pub commands: Vec<Command>,
}

/// A line of a module, as the parser meets it.
pub enum Member {
    Variable(Box<Variable>),
    Command(Box<Command>),
    Invalid,
}

/// The `[name]` or `[]` before a PRISM command or transition reward.
#[derive(Clone, Debug)]
pub struct Action {
    pub name: Option<Name>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Command {
    pub action: Option<Action>,
    /// `None` for `else`.
    pub guard: Option<Expr>,
    pub guard_span: Span,
    pub choices: Vec<Distribution>,
}

#[derive(Clone, Debug)]
pub struct Distribution {
    pub is_choice: bool,
    pub weighted: bool,
    pub branches: Vec<Branch>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Branch {
    pub probability: Probability,
    pub assignments: Vec<Assignment>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum Probability {
    Certain,
    Point(Expr),
    Interval(Ends),
}

#[derive(Clone, Debug)]
pub struct Assignment {
    pub variable: Name,
    pub value: Expr,
}

#[derive(Clone, Debug)]
pub struct Renaming {
    pub name: Name,
    pub base: Name,
    pub pairs: Vec<(Name, Name)>,
}

/// A `param module`.
#[derive(Clone, Debug)]
pub struct Alternatives {
    pub name: Name,
    pub modules: Vec<Module>,
    pub is_evolved: bool,
}

#[derive(Clone, Debug)]
pub struct FailureMode {
    pub opening: Name,
    pub name: Name,
    pub fields: Vec<Field>,
    pub closing: Name,
}

/// `key := value;` in a failure module.
#[derive(Clone, Debug)]
pub struct Field {
    pub key: Name,
    pub value: Expr,
}

/// A failure mode in one line.
#[derive(Clone, Debug)]
pub struct Failure {
    pub name: Name,
    pub index: Option<Index>,
    pub clauses: Vec<Clause>,
}

/// Such as `tested every 1 y`. The words of its key are parted by one space.
#[derive(Clone, Debug)]
pub struct Clause {
    pub key: Name,
    pub value: Option<Expr>,
}

#[derive(Clone, Debug)]
pub struct Rewards {
    pub name: Option<Name>,
    pub items: Vec<RewardItem>,
}

#[derive(Clone, Debug)]
pub struct RewardItem {
    pub action: Option<Action>,
    pub guard: Expr,
    pub value: Expr,
}

#[derive(Clone, Debug)]
pub struct System {
    pub name: Option<Name>,
    pub process: Process,
    pub span: Span,
}

/// PRISM's process algebra, in postfix order so that a long composition is not a deep tree.
pub type Process = Vec<ProcessStep>;

#[derive(Clone, Debug)]
pub enum ProcessStep {
    Module(Name),
    System(Name),
    Synchronize,
    Interleave,
    SynchronizeOn(Vec<Name>),
    Hide(Vec<Name>),
    Rename(Vec<(Name, Name)>),
}

#[derive(Clone, Debug)]
pub struct Objective {
    pub maximize: bool,
    pub definition: Definition,
}

#[derive(Clone, Debug)]
pub struct Property {
    pub name: Option<Name>,
    pub value: Expr,
}

/// The lower and the upper end of an interval.
pub type Ends = Box<[Expr; 2]>;
