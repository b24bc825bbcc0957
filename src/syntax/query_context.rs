//! Finds the operators of queries and of their path formulas among plain names.

use super::ast::TimeUnit;
use super::context::{Context, DROPPED};
use super::token::Token;
use std::ops::Range;

fn is_direction(word: &str) -> bool {
    matches!(word, "min" | "max" | "minmin" | "minmax" | "maxmin" | "maxmax")
}

impl Context<'_> {
    /// If a query starts at `index`, gives its operators their roles.
    pub fn resolve_query(&mut self, index: usize) -> bool {
        let word = self.word(index);
        let (letter, suffix) = word.split_at(if word.starts_with("Freq") { 4 } else { 1 });
        let renames = self.before(index) == Token::Equal
            && self.token(index.wrapping_sub(3)) == Token::Reserved(super::token::Reserved::Module);
        let opening = match letter {
            "A" | "E" if suffix.is_empty() && !renames && self.holds_formula(index + 1) => {
                self.set(index, Token::Quantifier);
                index + 1
            }
            "P" | "R" | "S" | "T" | "Freq" if suffix.is_empty() || is_direction(suffix) => {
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
        self.query_brackets.insert(opening);
        if matches!(letter, "S" | "Freq") {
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
            let structure = self.word(index - 1).starts_with('R')
                && self.partner(index).is_some_and(|closing| {
                    self.token(closing + 1).is_comparison() || is_direction(self.word(closing + 1))
                });
            if self.token(index) == Token::OpenBrace && !structure {
                break;
            }
            index = self.partner(index).unwrap_or(index) + 1;
        }
        opening + 1..index
    }

    fn resolve_reward_path(&mut self, body: Range<usize>) -> bool {
        if !matches!(self.word(body.start), "C" | "I" | "S") {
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

    /// The index after the step bound of the operator at `index`, if it has one.
    fn bound_end(&self, index: usize) -> Option<usize> {
        match self.token(index + 1) {
            Token::OpenBracket => Some(self.partner(index + 1)? + 1),
            comparison if comparison.is_comparison() => self.skip_arithmetic(index + 2),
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
        // Where the operand of the last operator starts.
        let mut operand = body.start;
        let mut operand_expected = true;
        let mut index = body.start;
        while index < body.end {
            let role = match operand_expected {
                true if self.is_prefix_operator(index) => Some(Token::PrefixPath),
                false if self.is_infix_word(index) => Some(Token::InfixPath),
                _ => None,
            };
            if let Some(role) = role {
                if role == Token::PrefixPath {
                    let first = (operand..index)
                        .rfind(|&before| self.token(before) != Token::Not)
                        .map_or(operand, |other| other + 1);
                    if first != operand && self.before(first) != Token::OpenParen {
                        return self.refuse_bare_operator(body);
                    }
                    (first..index).for_each(|negation| self.set(negation, Token::PathNot));
                }
                index = self.resolve_operator(index, role);
                operand = index;
                operand_expected = true;
                continue;
            }
            if matches!(self.token(index), Token::OpenBracket | Token::OpenBrace) {
                index = self.partner(index).unwrap_or(index);
            }
            operand_expected = !self.token(index).ends_operand();
            index += 1;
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
        if self.is_unit(end) {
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

    /// A prefix operator takes all that follows it, so within a state formula it needs parentheses.
    fn refuse_bare_operator(&mut self, body: Range<usize>) {
        let span =
            self.lexemes[body.start].span(self.file).to(self.lexemes[body.end - 1].span(self.file));
        self.diagnostics.push(super::errors::unsupported_ltl(span));
        self.bound_ends.retain(|end| !body.contains(end));
        body.clone().for_each(|index| self.set(index, DROPPED));
        self.set(body.start, Token::Invalid);
    }
}
