//! The stable code of every diagnostic. `docs/diagnostics.md` explains each one.

macro_rules! codes {
    ($($variant:ident = $text:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Code { $($variant,)* }

        impl Code {
            pub fn as_str(self) -> &'static str {
                match self { $(Code::$variant => $text,)* }
            }
        }
    };
}

codes! {
    Usage = "usage",
    Unreadable = "unreadable-file",
    TooLarge = "too-large",
    BadCharacter = "bad-character",
    Unterminated = "unterminated",
    Syntax = "syntax",
    WrongDialect = "wrong-dialect",
    Unsupported = "unsupported",
    BadJournal = "bad-journal",
    BadCommand = "bad-command",
    IllFormedDesign = "ill-formed-design",
    UnknownName = "unknown-name",
    Duplicate = "duplicate",
    Cycle = "cycle",
    TypeMismatch = "type-mismatch",
    Arguments = "arguments",
    NotConstant = "not-constant",
    MisplacedQuery = "misplaced-query",
    ForeignWrite = "foreign-write",
    ConflictingWrites = "conflicting-writes",
    BadRenaming = "bad-renaming",
    BadSystem = "bad-system",
    BadInit = "bad-init",
    BadFailureMode = "bad-failure-mode",
    BadAlternative = "bad-alternative",
    BadTemplate = "bad-template",
    BadArray = "bad-array",
    BadTree = "bad-tree",
    BadJani = "bad-jani",
    BadTime = "bad-time",
    EmptyModel = "empty-model",
    OpenConstant = "open-constant",
    BadSetting = "bad-setting",
    BadRange = "bad-range",
    BadBound = "bad-bound",
    NeedsDirection = "needs-direction",
    BadQuery = "bad-query",
    BadFilter = "bad-filter",
    StructuralParameter = "structural-parameter",
    NoClosedForm = "no-closed-form",
    OutsideConditions = "outside-conditions",
    BadObservations = "bad-observations",
    BadDistribution = "bad-distribution",
    BadArchitecture = "bad-architecture",
    Unformatted = "unformatted",
    Unwritable = "unwritable-file",
    Overflow = "overflow",
    DivisionByZero = "division-by-zero",
    Undefined = "undefined",
    GuardOverlap = "guard-overlap",
    GuardGap = "guard-gap",
    NeverSettles = "never-settles",
    OutOfRange = "out-of-range",
    BadProbability = "bad-probability",
    BadRate = "bad-rate",
    ProbabilitySum = "probability-sum",
    NegativeReward = "negative-reward",
    Deadlock = "deadlock",
    UniformChoice = "uniform-choice",
    Rescaled = "rescaled",
    RoundedBound = "rounded-bound",
    CoarseStep = "coarse-step",
    Ignored = "ignored",
    ColumnsRead = "columns-read",
    Ambiguous = "ambiguous",
    Unused = "unused",
    NeverEnabled = "never-enabled",
    Skipped = "skipped",
    Plan = "plan",
    PointEstimate = "point-estimate",
    WeakMethod = "weak-method",
    StateLimit = "state-limit",
    MemoryLimit = "memory-limit",
    StepLimit = "step-limit",
    TimeLimit = "time-limit",
    Cancelled = "cancelled",
    FormulaLimit = "formula-limit",
    NotConverged = "not-converged",
    UnansweredDesign = "unanswered-design",
    Precision = "precision",
    Undecided = "undecided",
    NotExact = "not-exact",
}

/// Why work has failed, as far as that decides what to do next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    /// The input is wrong.
    Fault,
    /// The time is up, or the work was cancelled.
    Interruption,
    /// It needs more states, steps, samples or memory than it may have.
    Limit,
    /// A value cannot be told from a threshold.
    Tie,
    /// The arithmetic is not precise enough.
    Imprecision,
    /// A number is no fraction.
    Irrational,
}

impl Code {
    pub fn cause(self) -> Cause {
        match self {
            Code::TimeLimit | Code::Cancelled => Cause::Interruption,
            Code::StateLimit
            | Code::MemoryLimit
            | Code::StepLimit
            | Code::FormulaLimit
            | Code::NotConverged
            | Code::UnansweredDesign => Cause::Limit,
            Code::Undecided => Cause::Tie,
            Code::Precision => Cause::Imprecision,
            Code::NotExact => Cause::Irrational,
            _ => Cause::Fault,
        }
    }

    /// Whether samlc ran out of room, time or precision, with nothing wrong in the input.
    pub fn is_limit(self) -> bool {
        self.cause() != Cause::Fault
    }

    pub fn is_interruption(self) -> bool {
        self.cause() == Cause::Interruption
    }
}
