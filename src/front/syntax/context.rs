//! Gives tokens the roles that only their surroundings reveal.
//!
//! `P`, `T`, `A`, `F`, `min` and the like are operators in some places and people's own names in
//! others. Telling them apart takes more look-ahead than an LR grammar has, so it happens here,
//! between lexer and parser.

use super::Dialect;
use super::lexer::Lexeme;
use super::statements::end_statements;
use super::token::{Reserved, Soft, Token};
use crate::source::{Diagnostic, FileId};
use std::collections::{BTreeMap, BTreeSet};

pub const FUNCTIONS: &[&str] = &[
    "min", "max", "floor", "ceil", "round", "pow", "mod", "log", "exp", "ln", "sqrt", "abs", "func",
];

pub(super) struct Context<'a> {
    pub source: &'a str,
    pub file: FileId,
    pub lexemes: Vec<Lexeme>,
    /// For each opening bracket, the index of its closing one.
    partners: Vec<u32>,
    /// The tokens that an `EndBound` goes before.
    pub bound_ends: BTreeSet<usize>,
    /// The tokens that a parenthesis goes before, although none is written.
    pub parentheses: BTreeMap<usize, Token>,
    /// The opening brackets that are no index, such as those of queries.
    pub plain_brackets: BTreeSet<usize>,
    pub diagnostics: &'a mut Vec<Diagnostic>,
}

/// Marks the tokens that the parser is not to see.
pub(super) const DROPPED: Token = Token::Comment;

impl<'a> Context<'a> {
    pub fn new(
        source: &'a str,
        file: FileId,
        mut lexemes: Vec<Lexeme>,
        diagnostics: &'a mut Vec<Diagnostic>,
    ) -> Self {
        lexemes.retain(|lexeme| lexeme.token != Token::Comment);
        let mut partners = vec![u32::MAX; lexemes.len()];
        let mut open = Vec::new();
        for (index, lexeme) in lexemes.iter().enumerate() {
            if lexeme.token.is_opening() {
                open.push(index);
            } else if lexeme.token == Token::Semicolon {
                open.clear();
            } else if lexeme.token.is_closing()
                && let Some(opening) = open.pop()
            {
                partners[opening] = index as u32;
            }
        }
        Context {
            source,
            file,
            lexemes,
            partners,
            bound_ends: BTreeSet::new(),
            parentheses: BTreeMap::new(),
            plain_brackets: BTreeSet::new(),
            diagnostics,
        }
    }

    pub fn token(&self, index: usize) -> Token {
        self.lexemes.get(index).map_or(Token::Semicolon, |lexeme| lexeme.token)
    }

    pub fn before(&self, index: usize) -> Token {
        self.token(index.wrapping_sub(1))
    }

    /// The spelling of a name, and nothing for any other token.
    pub fn word(&self, index: usize) -> &'a str {
        if self.token(index).is_name() { self.lexemes[index].text(self.source) } else { "" }
    }

    pub fn set(&mut self, index: usize, token: Token) {
        self.lexemes[index].token = token;
    }

    pub fn partner(&self, opening: usize) -> Option<usize> {
        self.partners
            .get(opening)
            .filter(|&&closing| closing != u32::MAX)
            .map(|&closing| closing as usize)
    }

    pub fn starts_declaration(&self, index: usize) -> bool {
        self.before(index).ends_declaration()
    }

    /// Whether a token is the first of its line.
    pub fn starts_line(&self, index: usize) -> bool {
        let gap = |lexeme: &Lexeme| {
            self.source
                .get(self.lexemes.get(index.checked_sub(1)?)?.end as usize..lexeme.start as usize)
        };
        self.lexemes.get(index).and_then(gap).is_none_or(|gap| gap.contains('\n'))
    }

    /// The index after the arithmetic expression that starts at `index`.
    pub fn skip_arithmetic(&self, mut index: usize) -> Option<usize> {
        loop {
            while self.token(index) == Token::Minus {
                index += 1;
            }
            if FUNCTIONS.contains(&self.word(index)) && self.token(index + 1) == Token::OpenParen {
                index += 1;
            }
            index = match self.token(index) {
                Token::OpenParen => self.partner(index)? + 1,
                token if token.is_atom() => index + 1,
                _ => return None,
            };
            if !self.token(index).is_arithmetic() {
                return Some(index);
            }
            index += 1;
        }
    }

    /// The tokens for the parser. `start` says whether they are a model or properties.
    pub fn resolve(mut self, start: Token, dialect: Dialect) -> Vec<Lexeme> {
        // Before this index, brackets are open.
        let mut outside = 0;
        for index in 0..self.lexemes.len() {
            outside = outside.max(self.partner(index).unwrap_or(0));
            match self.token(index) {
                Token::Name
                    if start == Token::StartModel && index >= outside && self.is_failure(index) =>
                {
                    self.resolve_failure(index)
                }
                Token::Name if start == Token::StartModel && self.resolve_evolve(index) => {}
                Token::Less if start == Token::StartProperties => self.refuse_coalition(index),
                Token::OpenBracket if self.is_index(index) => self.set(index, Token::OpenIndex),
                Token::Name | Token::Soft(_) => self.resolve_name(index, dialect),
                Token::Quoted if self.is_title(index, start) => self.set(index, Token::Title),
                _ => {}
            }
        }
        let mut bound_ends = self.bound_ends.into_iter().peekable();
        let mut resolved = Vec::with_capacity(self.lexemes.len() + 2);
        resolved.push(Lexeme { token: start, start: 0, end: 0 });
        for (index, lexeme) in self.lexemes.into_iter().enumerate() {
            let bound_end = bound_ends.next_if_eq(&index).map(|_| Token::EndBound);
            for token in bound_end.into_iter().chain(self.parentheses.remove(&index)) {
                let end = resolved.last().map_or(0, |last| last.end);
                resolved.push(Lexeme { token, start: end, end });
            }
            if lexeme.token != DROPPED {
                resolved.push(lexeme);
            }
        }
        if start == Token::StartProperties {
            end_statements(self.source, &resolved)
        } else {
            resolved
        }
    }

    fn resolve_name(&mut self, index: usize, dialect: Dialect) {
        let next = self.token(index + 1);
        let word = self.word(index);
        if self.before(index) == Token::Reserved(Reserved::Module) {
            return;
        }
        if word == "else" && next == Token::Arrow && dialect == Dialect::Saml {
            self.set(index, Token::Else);
        } else if word.starts_with(['P', 'R', 'S', 'T', 'A', 'E', 'F', 'L'])
            && self.resolve_query(index)
        {
            // The query has given its tokens their roles.
        } else if next == Token::OpenParen && self.is_call(index) {
            self.set(index, if word == "filter" { Token::Filter } else { Token::Function });
        }
    }

    /// The bracket of an array clings to its name.
    fn is_index(&self, index: usize) -> bool {
        let renames = self.token(index.wrapping_sub(2)) == Token::Equal
            && self.token(index.wrapping_sub(4)) == Token::Reserved(Reserved::Module);
        let is_keyword = matches!(
            self.before(index),
            Token::Soft(Soft::In | Soft::Int | Soft::Double | Soft::Bool | Soft::Rate | Soft::Prob)
        );
        (self.before(index).is_name() || self.before(index) == Token::Member)
            && self.lexemes[index - 1].end == self.lexemes[index].start
            && !(renames || is_keyword || self.plain_brackets.contains(&index))
    }

    fn is_call(&self, index: usize) -> bool {
        if FUNCTIONS.contains(&self.word(index)) {
            return true;
        }
        let gap =
            &self.source[self.lexemes[index].end as usize..self.lexemes[index + 1].start as usize];
        self.token(index) == Token::Name
            && !gap.contains('\n')
            && !self.bound_ends.contains(&(index + 1))
    }

    fn is_title(&self, index: usize, start: Token) -> bool {
        match self.before(index) {
            Token::Reserved(Reserved::Rewards) => true,
            Token::Soft(Soft::System) if start == Token::StartModel => {
                let next = self.token(index + 1);
                next != Token::Soft(Soft::EndSystem) && (next.is_atom() || next == Token::OpenParen)
            }
            before => {
                let starts_statement = before == Token::Semicolon || before.ends_operand();
                start == Token::StartProperties
                    && starts_statement
                    && self.token(index + 1) == Token::Colon
            }
        }
    }
}
