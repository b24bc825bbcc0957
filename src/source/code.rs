//! The stable code of every diagnostic. `docs/diagnostics.md` explains each one.

macro_rules! codes {
    ($($variant:ident = $text:literal,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Code { $($variant,)* }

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
    Unused = "unused",
    NeverEnabled = "never-enabled",
    Skipped = "skipped",
    PointEstimate = "point-estimate",
    WeakMethod = "weak-method",
    StateLimit = "state-limit",
    MemoryLimit = "memory-limit",
    StepLimit = "step-limit",
    TimeLimit = "time-limit",
    FormulaLimit = "formula-limit",
    NotConverged = "not-converged",
    UnansweredDesign = "unanswered-design",
    Precision = "precision",
    Undecided = "undecided",
    NotExact = "not-exact",
}

impl Code {
    /// Whether samlc ran out of room, time or precision, with nothing wrong in the input.
    pub fn is_limit(self) -> bool {
        matches!(
            self,
            Code::StateLimit
                | Code::MemoryLimit
                | Code::StepLimit
                | Code::TimeLimit
                | Code::NotConverged
                | Code::UnansweredDesign
                | Code::FormulaLimit
                | Code::Precision
                | Code::Undecided
                | Code::NotExact
        )
    }
}
