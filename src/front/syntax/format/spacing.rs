//! Whether a space stands between two tokens of one statement.

use crate::syntax::token::{Reserved, Soft, Token};

/// What is known within one pair of brackets.
#[derive(Clone, Copy, Default)]
struct Level {
    /// How many `?` still wait for their `:`.
    conditions: usize,
    /// Branches are being listed. Their probabilities are written tightly, so that each `+` between
    /// them stands out.
    has_branches: bool,
    /// The brackets hold an assignment or a distribution.
    is_update: bool,
    /// Within the head of a query, or a bound.
    is_tight: bool,
}

#[derive(Default)]
pub(super) struct Spacing {
    first: Option<Token>,
    is_header: bool,
    previous: Option<Token>,
    /// The last token wants no space after it.
    clings: bool,
    has_ended_update: bool,
    level: Level,
    outer: Vec<Level>,
}

impl Spacing {
    /// For a statement that starts with `first`.
    pub fn new(first: Token, is_header: bool) -> Self {
        Spacing { first: Some(first), is_header, ..Spacing::default() }
    }

    /// `None` for the first token. `upcoming` are the two after this one.
    pub fn before(
        &mut self,
        token: Token,
        upcoming: [Option<Token>; 2],
        had_space: bool,
    ) -> Option<bool> {
        let previous = self.previous;
        let level = self.level;
        let follows_operand = previous
            .is_some_and(|previous| previous.ends_operand() || previous == Token::CloseBrace);
        let header = self.first.filter(|_| self.is_header);
        let (joins_before, joins_after) = match token {
            Token::Semicolon
            | Token::Comma
            | Token::CloseParen
            | Token::CloseBracket
            | Token::Member => (true, false),
            Token::CloseBrace => (
                true,
                (self.outer.last().is_some_and(|outer| outer.is_tight)
                    && upcoming[0] != Some(Token::EndBound))
                    || upcoming[0] == Some(Token::OpenBrace),
            ),
            Token::OpenBracket if header == Some(Token::Soft(Soft::Template)) => (true, true),
            Token::OpenBracket => {
                (matches!(previous, Some(Token::PrefixPath | Token::InfixPath)), true)
            }
            Token::OpenBrace => (previous == Some(Token::Operator) || level.is_tight, true),
            Token::OpenParen | Token::Function | Token::Filter | Token::Not | Token::PathNot => {
                (false, true)
            }
            Token::Dots | Token::Prime | Token::OpenIndex => (true, true),
            Token::Minus if !follows_operand => (false, true),
            Token::Equal if previous == Some(Token::Prime) => (true, true),
            Token::Equal
                if header == Some(Token::Reserved(Reserved::Module)) && !self.outer.is_empty() =>
            {
                (true, true)
            }
            Token::Colon if previous == Some(Token::Title) => (true, false),
            Token::Colon if level.conditions == 0 && level.has_branches => (true, true),
            Token::Question if level.is_tight => (true, false),
            Token::Plus if self.has_ended_update => (false, false),
            operator if operator.is_arithmetic() && (level.has_branches || level.is_tight) => {
                (true, true)
            }
            operator if operator.is_comparison() && level.is_tight => (true, true),
            _ => (false, false),
        };
        let is_in_system = header == Some(Token::Soft(Soft::System));
        let is_spaced = if is_in_system { had_space } else { !joins_before && !self.clings };
        self.note(token, upcoming);
        if token != Token::EndBound {
            self.previous = Some(token);
            self.clings = joins_after;
        }
        previous.map(|_| is_spaced)
    }

    fn note(&mut self, token: Token, upcoming: [Option<Token>; 2]) {
        self.has_ended_update = token == Token::Reserved(Reserved::True) && self.level.has_branches;
        match token {
            Token::Arrow => self.level.has_branches = true,
            Token::Operator => self.level.is_tight = true,
            Token::PrefixPath | Token::InfixPath | Token::RewardPath => {
                let has_budget = matches!(upcoming[0], Some(Token::OpenBrace | Token::Power));
                self.level.is_tight = has_budget || upcoming[0].is_some_and(Token::is_comparison)
            }
            Token::EndBound => self.level.is_tight = false,
            Token::Question if self.level.is_tight => self.level.is_tight = false,
            Token::Question => self.level.conditions += 1,
            Token::Colon => self.level.conditions = self.level.conditions.saturating_sub(1),
            opening if opening.is_opening() => {
                self.level.is_tight &= opening != Token::OpenBracket;
                let has_branches = self.level.has_branches
                    && matches!(self.previous, Some(Token::Soft(Soft::Choice | Soft::Weighted)));
                let has_period = upcoming[0].is_some_and(Token::is_comparison);
                let is_budgets = opening == Token::OpenBrace && self.previous == Some(Token::Power);
                let is_update = has_branches || upcoming[1] == Some(Token::Prime);
                let is_tight = has_period || is_budgets;
                let inner = Level { has_branches, is_update, is_tight, ..Level::default() };
                self.outer.push(std::mem::replace(&mut self.level, inner));
            }
            closing if closing.is_closing() => {
                self.has_ended_update =
                    std::mem::replace(&mut self.level, self.outer.pop().unwrap_or_default())
                        .is_update;
            }
            _ => {}
        }
    }
}
