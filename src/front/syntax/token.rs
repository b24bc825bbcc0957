//! The tokens of both dialects and of properties.

use logos::Logos;

/// Declares words with their spelling, so that the lexer, messages and editors share one list.
macro_rules! words {
    ($(#[$doc:meta])* $name:ident { $($variant:ident = $text:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $name { $($variant,)* }

        impl $name {
            pub const ALL: &[&str] = &[$($text,)*];

            pub fn from_text(text: &str) -> Option<$name> {
                match text { $($text => Some($name::$variant),)* _ => None }
            }
        }
    };
}

words! {
    /// Words that can never be names.
    Reserved {
        Const = "const", Formula = "formula", Label = "label", Module = "module",
        EndModule = "endmodule",
        Init = "init", EndInit = "endinit", Rewards = "rewards", EndRewards = "endrewards",
        True = "true", False = "false",
    }
}

words! {
    /// Words that are keywords in some places and names in all others.
    Soft {
        Constant = "constant", Int = "int", Double = "double", Bool = "bool", Rate = "rate",
        Prob = "prob",
        Global = "global", System = "system", EndSystem = "endsystem", Param = "param",
        EndParam = "endparam",
        Choice = "choice", Weighted = "weighted", TimeStep = "time_step", Per = "per",
        Step = "step", Log = "log",
        Minimize = "minimize", Maximize = "maximize", Require = "require",
        Architecture = "architecture", EndArchitecture = "endarchitecture", Host = "host",
        Bus = "bus", Component = "component",
        Call = "call", Exit = "exit", Speed = "speed", FailureRate = "failure_rate",
        Connects = "connects",
        DataRate = "data_rate", On = "on", Workload = "workload", Start = "start",
        Weight = "weight",
        Data = "data", In = "in",
        Import = "import", Template = "template", EndTemplate = "endtemplate",
        Instance = "instance", For = "for",
    }
}

pub const MODEL_TYPES: &[&str] = &[
    "dtmc",
    "mdp",
    "ctmc",
    "probabilistic",
    "nondeterministic",
    "stochastic",
    "pta",
    "pomdp",
    "popta",
    "smg",
    "csg",
    "tptg",
    "lts",
    "ma",
    "ctmdp",
];

#[derive(Logos, Clone, Copy, Debug, PartialEq, Eq)]
#[logos(skip r"[ \t\r\n\f]+")]
pub enum Token {
    #[regex(r"//[^\n]*", allow_greedy = true)]
    #[token("/*", block_comment)]
    Comment,
    /// Dots lead into instances of templates.
    #[regex(r"[A-Za-z_][A-Za-z0-9_]*(\.[A-Za-z_][A-Za-z0-9_]*)*")]
    Name,
    /// What follows the index of an array.
    #[regex(r"(\.[A-Za-z_][A-Za-z0-9_]*)+")]
    Member,
    #[regex("[0-9]+")]
    Integer,
    #[regex(r"[0-9]*\.[0-9]+([eE][+-]?[0-9]+)?|[0-9]+[eE][+-]?[0-9]+")]
    Decimal,
    #[regex(r#""[^"\n]*""#)]
    Quoted,
    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    #[token("}")]
    CloseBrace,
    #[token(";")]
    Semicolon,
    #[token(":")]
    Colon,
    #[token(",")]
    Comma,
    #[token("..")]
    Dots,
    #[token("'")]
    Prime,
    #[token(":=")]
    Define,
    #[token("->")]
    Arrow,
    #[token("?")]
    Question,
    #[token("=>")]
    Implies,
    #[token("<=>")]
    Iff,
    #[token("|")]
    Or,
    #[token("||")]
    Parallel,
    #[token("|||")]
    Interleave,
    #[token("&")]
    And,
    #[token("!")]
    Not,
    #[token("=")]
    Equal,
    #[token("!=")]
    NotEqual,
    #[token("<")]
    Less,
    #[token("<=")]
    LessEqual,
    #[token(">")]
    Greater,
    #[token(">=")]
    GreaterEqual,
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*")]
    Times,
    #[token("/")]
    Divide,
    #[token("^")]
    Power,
    #[token("~")]
    Tilde,

    // The lexer sorts names into these by their spelling.
    Reserved(Reserved),
    Soft(Soft),
    ModelType,
    FailureModule,
    EndFailureModule,

    // `context` gives these their role, from what surrounds them.
    StartModel,
    StartProperties,
    Else,
    /// The word `failure`, where it declares a mode.
    Failure,
    /// EvoChecker's `evolve`, where it declares something.
    Evolve,
    /// The first word of one of its clauses, and a second one.
    Clause,
    ClauseTail,
    /// The `[` of an array.
    OpenIndex,
    Function,
    Filter,
    /// The quoted name of a property, a reward structure or a system.
    Title,
    /// `P`, `R`, `S`, `T`, `LRA` or `Freq`, with any `min` and `max` attached.
    Operator,
    /// A `min` or `max` that stands apart from its operator.
    Direction,
    /// CTL's `A` or `E`.
    Quantifier,
    /// `X`, `F` or `G`.
    PrefixPath,
    /// `U`, `W` or `R`.
    InfixPath,
    /// The `C`, `I` or `S` of a reward query.
    RewardPath,
    PathNot,
    Unit,
    /// Takes no room, and parts a step bound from the formula after it.
    EndBound,
    /// Stands for text whose error has been reported.
    Invalid,
}

/// Runs to the end of the file if the comment is never closed, which the lexer then reports.
fn block_comment(lexer: &mut logos::Lexer<'_, Token>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find("*/").map_or(rest.len(), |end| end + 2));
}

impl Token {
    pub fn is_name(self) -> bool {
        matches!(self, Token::Name | Token::Soft(_) | Token::ModelType)
    }

    pub fn is_comparison(self) -> bool {
        matches!(
            self,
            Token::Less | Token::LessEqual | Token::Greater | Token::GreaterEqual | Token::Equal
        )
    }

    pub fn is_arithmetic(self) -> bool {
        matches!(self, Token::Plus | Token::Minus | Token::Times | Token::Divide | Token::Power)
    }

    pub fn is_opening(self) -> bool {
        matches!(self, Token::OpenParen | Token::OpenBracket | Token::OpenIndex | Token::OpenBrace)
    }

    pub fn is_closing(self) -> bool {
        matches!(self, Token::CloseParen | Token::CloseBracket | Token::CloseBrace)
    }

    pub fn is_atom(self) -> bool {
        let literal = matches!(
            self,
            Token::Integer | Token::Decimal | Token::Reserved(Reserved::True | Reserved::False)
        );
        literal || self.is_name() || matches!(self, Token::Quoted | Token::Invalid)
    }

    pub fn ends_declaration(self) -> bool {
        use Reserved::{EndInit, EndModule, EndRewards};
        matches!(
            self,
            Token::Semicolon | Token::ModelType | Token::Reserved(EndModule | EndRewards | EndInit)
        )
    }

    pub fn ends_operand(self) -> bool {
        self.is_atom() || matches!(self, Token::CloseParen | Token::CloseBracket | Token::Member)
    }

    /// Leaves out `-`, which may as well continue an expression.
    pub fn starts_operand(self) -> bool {
        let operator =
            matches!(self, Token::Function | Token::Filter | Token::Operator | Token::Quantifier);
        operator || self.is_atom() || matches!(self, Token::OpenParen | Token::Not)
    }
}
