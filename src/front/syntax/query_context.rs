//! Finds the operators of queries and of their path formulas among plain names.

use super::ast::{TimeUnit, split_operator};
use super::context::{Context, DROPPED};
use super::token::Token;
use crate::source::{Code, Diagnostic};
use std::ops::Range;

fn is_direction(word: &str) -> bool {
    matches!(word, "min" | "max" | "minmin" | "minmax" | "maxmin" | "maxmax")
}

impl Context<'_> {
    /// If a query starts at `index`, gives its operators their roles.
    pub fn resolve_query(&mut self, index: usize) -> bool {
        let word = self.word(index);
        let (letter, suffix) = split_operator(word);
        let renames = self.before(index) == Token::Equal
            && self.token(index.wrapping_sub(3)) == Token::Reserved(super::token::Reserved::Module);
        let opening = match letter {
            "A" | "E" if suffix.is_empty() && !renames && self.holds_formula(index + 1) => {
                self.set(index, Token::Quantifier);
                index + 1
            }
            "P" | "R" | "S" | "T" | "LRA" | "Freq" if suffix.is_empty() || is_direction(suffix) => {
                match self.resolve_head(index) {
                    Some(opening) => opening,
                    None => return false,
                }
            }
            _ => return false,
        };
        if self.token(opening) != Token::OpenBracket {
            return true;
        }
        self.plain_brackets.insert(opening);
        if matches!(letter, "S" | "LRA" | "Freq") {
            self.resolve_bound(opening);
        } else {
            let body = self.body(opening);
            if !(matches!(letter, "R" | "T") && self.resolve_reward_path(body.clone())) {
                self.resolve_path(body);
            }
        }
        true
    }

    /// Whether there are brackets at `index` that are not those of an array.
    fn holds_formula(&self, index: usize) -> bool {
        let is_index = self.token(index + 1) == Token::Integer
            && self.token(index + 2) == Token::CloseBracket
            || self.partner(index).is_some_and(|end| self.token(end + 1) == Token::Member)
            || (self.token(index + 1).is_name() && self.token(index + 2) == Token::Colon);
        self.token(index) == Token::OpenBracket && !is_index
    }

    /// Recognises `R{"name"}max>=3` and its relatives, and returns the index after them.
    fn resolve_head(&mut self, index: usize) -> Option<usize> {
        let mut next = index + 1;
        if self.token(next) == Token::OpenBrace {
            next = self.partner(next)? + 1;
        }
        let direction = is_direction(self.word(next)).then_some(next);
        next += usize::from(direction.is_some());
        let end = match (self.token(next), self.token(next + 1)) {
            (Token::Equal, Token::Question) => next + 2,
            (comparison, _) if comparison.is_comparison() => {
                self.skip_arithmetic(next + 1).filter(|&end| self.holds_formula(end))?
            }
            _ => return None,
        };
        self.set(index, Token::Operator);
        if let Some(direction) = direction {
            self.set(direction, Token::Direction);
        }
        Some(end)
    }

    /// What stands between a query's brackets, without any `{...}` filter.
    fn body(&self, opening: usize) -> Range<usize> {
        let mut index = opening + 1;
        while !matches!(self.token(index), Token::CloseBracket | Token::Semicolon) {
            // Braces with a comparison or a range after them name a reward.
            let is_structure = self.partner(index).is_some_and(|closing| {
                let next = self.token(closing + 1);
                next.is_comparison()
                    || next == Token::OpenBracket
                    || is_direction(self.word(closing + 1))
            });
            let is_filter = self.token(index) == Token::OpenBrace
                && !is_structure
                && self.before(index) != Token::Power;
            if is_filter || (self.partner(opening).is_none() && self.starts_line(index)) {
                break;
            }
            index = self.partner(index).unwrap_or(index) + 1;
        }
        opening + 1..index
    }

    fn resolve_reward_path(&mut self, body: Range<usize>) -> bool {
        if !matches!(self.word(body.start), "C" | "I" | "S" | "LRA") {
            return false;
        }
        let bound_end = self.bound_end(body.start).unwrap_or(body.start + 1);
        let unit = bound_end + 1 == body.end && self.token(bound_end).is_name();
        if bound_end != body.end && !unit {
            return false;
        }
        self.set(body.start, Token::RewardPath);
        if bound_end > body.start + 1 {
            if unit {
                self.set(bound_end, Token::Unit);
            }
            self.bound_ends.insert(body.end);
        }
        true
    }

    /// The index after the bounds of the operator at `index`, if it has any.
    fn bound_end(&self, index: usize) -> Option<usize> {
        match (self.token(index + 1), self.token(index + 2)) {
            (Token::Power, Token::OpenBrace) => Some(self.partner(index + 2)? + 1),
            (Token::OpenBrace, _) => {
                let mut end = index;
                while end == index || self.token(end) == Token::Comma {
                    end = self.range_end(self.partner(end + 1)? + 1)?;
                }
                Some(end)
            }
            _ => self.range_end(index + 1),
        }
    }

    /// The index after a `<=k` or an `[a,b]` that starts at `index`.
    fn range_end(&self, index: usize) -> Option<usize> {
        match self.token(index) {
            Token::OpenBracket => Some(self.partner(index)? + 1),
            comparison if comparison.is_comparison() => self.skip_arithmetic(index + 1),
            _ => None,
        }
    }

    fn is_infix_word(&self, index: usize) -> bool {
        matches!(self.word(index), "U" | "W" | "R")
    }

    /// Whether `X`, `F` or `G` stands at `index` with a formula after it. A variable of that name
    /// has none.
    fn is_prefix_operator(&self, index: usize) -> bool {
        if !matches!(self.word(index), "X" | "F" | "G") {
            return false;
        }
        let operand = self.bound_end(index).unwrap_or(index + 1);
        let negative = self.token(operand) == Token::Minus;
        (self.token(operand).starts_operand() || negative) && !self.is_followed_infix(operand)
    }

    /// Whether `U`, `W` or `R` stands at `index` with a whole operand after it.
    fn is_followed_infix(&self, index: usize) -> bool {
        self.is_infix_word(index)
            && self.token(self.bound_end(index).unwrap_or(index + 1)).starts_operand()
    }

    fn resolve_path(&mut self, body: Range<usize>) {
        let mut level = Level::at(body.start);
        let mut outer: Vec<Level> = Vec::new();
        let mut operand_expected = true;
        let mut index = body.start;
        while index < body.end {
            let role = match operand_expected {
                true if self.is_prefix_operator(index) => Some(Token::PrefixPath),
                false if self.is_infix_word(index) => Some(Token::InfixPath),
                _ => None,
            };
            if let Some(role) = role {
                if role == Token::InfixPath {
                    self.close(&mut level, index);
                } else if !self.open(&mut level, index) {
                    return self.refuse_ambiguity(body, index);
                }
                index = self.resolve_operator(index, role);
                level = Level { operand: index, has_operator: true, ..level };
                operand_expected = true;
                continue;
            }
            match self.token(index) {
                Token::OpenBracket | Token::OpenBrace => {
                    index = self.partner(index).unwrap_or(index)
                }
                Token::OpenParen => outer.push(std::mem::replace(&mut level, Level::at(index + 1))),
                Token::CloseParen | Token::Parallel => {
                    self.close(&mut level, index);
                    level = outer
                        .pop_if(|_| self.token(index) == Token::CloseParen)
                        .unwrap_or(Level::at(index + 1));
                }
                _ => {}
            }
            operand_expected = !self.token(index).ends_operand();
            index += 1;
        }
        self.close(&mut level, body.end);
    }

    /// Prepares for the prefix operator at `index`. After a Boolean operator, as in `a => F b`, it gets
    /// parentheses, unless another temporal operator leaves it unclear where they go.
    fn open(&mut self, level: &mut Level, index: usize) -> bool {
        let first = (level.operand..index)
            .rfind(|&before| self.token(before) != Token::Not)
            .map_or(level.operand, |other| other + 1);
        (first..index).for_each(|negation| self.set(negation, Token::PathNot));
        if first != level.operand {
            self.parentheses.insert(first, Token::OpenParen);
            level.is_open = true;
        }
        first == level.operand || !level.has_operator
    }

    fn close(&mut self, level: &mut Level, index: usize) {
        if std::mem::take(&mut level.is_open) {
            self.parentheses.insert(index, Token::CloseParen);
        }
    }

    /// Marks a temporal operator, its bound and the bound's unit. Returns where the operand starts.
    fn resolve_operator(&mut self, index: usize, role: Token) -> usize {
        self.set(index, role);
        self.resolve_bound(index)
    }

    /// Marks any bound after `index`, and its unit. Returns where the operand starts.
    fn resolve_bound(&mut self, index: usize) -> usize {
        let Some(mut end) = self.bound_end(index) else { return index + 1 };
        self.plain_brackets.extend(index + 2..end);
        if !matches!(self.token(index + 1), Token::Power | Token::OpenBrace) && self.is_unit(end) {
            self.set(end, Token::Unit);
            end += 1;
        }
        self.bound_ends.insert(end);
        end
    }

    /// A word is a unit only where it cannot begin the formula.
    fn is_unit(&self, index: usize) -> bool {
        let word = self.word(index);
        let next = self.token(index + 1);
        if word == "min" && next == Token::OpenParen {
            let after =
                self.partner(index + 1).map_or(Token::Semicolon, |closing| self.token(closing + 1));
            let commas = (index + 2..self.partner(index + 1).unwrap_or(0)).any(|inner| {
                self.token(inner) == Token::Comma
                    && !self.is_in_parentheses(inner, index + 2..inner)
            });
            return !commas
                && !after.is_comparison()
                && !after.is_arithmetic()
                && after != Token::NotEqual;
        }
        // A misspelt unit gets a better message as a unit than as a syntax error.
        let stranded = self.token(index).is_name()
            && next != Token::OpenParen
            && !self.is_prefix_operator(index);
        let is_query = word.starts_with(['P', 'R', 'S', 'T']) && is_direction(self.word(index + 1));
        (TimeUnit::from_text(word).is_some()
            || (stranded && !is_query && !self.is_followed_infix(index + 1)))
            && next.starts_operand()
    }

    fn is_in_parentheses(&self, target: usize, within: Range<usize>) -> bool {
        let mut index = within.start;
        while index < target {
            index = self.partner(index).unwrap_or(index) + 1;
        }
        index > target
    }

    /// `F a & F b` may be `(F a) & (F b)`, or `F (a & F b)`.
    fn refuse_ambiguity(&mut self, body: Range<usize>, operator: usize) {
        let error = Code::Syntax
            .error("it is unclear how these temporal operators nest")
            .at(
                self.lexemes[operator].span(self.file),
                "is this within the one before it, or beside it?",
            )
            .help("put parentheses, as in `(F a) & (F b)` or `F (a & F b)`");
        self.give_up(body, error);
    }

    /// `<<1>> Pmax=? [...]` asks what some players can enforce.
    pub fn refuse_coalition(&mut self, index: usize) {
        let is_doubled =
            |at: usize, token: Token| self.token(at) == token && self.token(at + 1) == token;
        if !is_doubled(index, Token::Less) {
            return;
        }
        let mut end = index + 2;
        while !self.starts_line(end) && self.token(end) != Token::Semicolon {
            end = self.partner(end).unwrap_or(end) + 1;
        }
        if let Some(closing) = (index..end).find(|&at| is_doubled(at, Token::Greater)) {
            let span =
                self.lexemes[index].span(self.file).to(self.lexemes[closing + 1].span(self.file));
            let error = Code::Unsupported
                .error("games are not supported")
                .at(span, "this is a coalition of players");
            self.give_up(
                index..end,
                error.help("in an MDP all choices are one player's: ask with `Pmin` or `Pmax`"),
            );
        }
    }

    /// Reports an error, and makes some tokens one that causes no further ones.
    fn give_up(&mut self, tokens: Range<usize>, error: Diagnostic) {
        self.diagnostics.push(error);
        self.bound_ends.retain(|end| !(tokens.start + 1..=tokens.end).contains(end));
        self.parentheses.retain(|at, _| !tokens.contains(at));
        tokens.clone().for_each(|index| self.set(index, DROPPED));
        self.set(tokens.start, Token::Invalid);
        self.lexemes[tokens.start].end = self.lexemes[tokens.end - 1].end;
    }
}

/// A path formula, within one pair of parentheses.
#[derive(Clone, Copy)]
struct Level {
    /// Where the operand of its last temporal operator starts.
    operand: usize,
    has_operator: bool,
    /// Whether a parenthesis that is not written is still to be closed.
    is_open: bool,
}

impl Level {
    fn at(operand: usize) -> Level {
        Level { operand, has_operator: false, is_open: false }
    }
}
