//! Finds the clauses of a one-line failure mode among plain names.

use super::context::Context;
use super::token::{Reserved, Soft, Token};

pub const CLAUSES: &[&str] = &[
    "rate",
    "mttr",
    "repair_rate",
    "tested every",
    "first",
    "latent",
    "initially",
    "phases",
    "share",
    "transient",
    "probability",
    "on demand",
];

impl Context<'_> {
    /// Whether a failure mode is declared at `index`, which lies outside all brackets.
    pub fn is_failure(&self, index: usize) -> bool {
        let starts_statement = matches!(
            self.before(index),
            Token::Semicolon
                | Token::CloseParen
                | Token::ModelType
                | Token::EndFailureModule
                | Token::Reserved(Reserved::EndModule | Reserved::EndRewards)
                | Token::Soft(Soft::EndTemplate | Soft::EndParam | Soft::EndArchitecture)
        );
        let third = self.token(index + 2);
        self.word(index) == "failure"
            && starts_statement
            && self.token(index + 1).is_name()
            && (third.is_name() || matches!(third, Token::OpenBracket | Token::Semicolon))
    }

    /// Gives the words of the declaration at `index` their roles.
    pub fn resolve_failure(&mut self, index: usize) {
        self.set(index, Token::Failure);
        let mut index = self.partner(index + 2).map_or(index + 2, |closing| closing + 1);
        // Where a word can only start a clause.
        let mut is_complete = true;
        while self.token(index) != Token::Semicolon {
            let word = self.word(index);
            let known = CLAUSES.iter().find(|clause| clause.split(' ').next() == Some(word));
            let follows_operand = self.before(index).ends_operand();
            let is_unit = self.before(index) == Token::Soft(Soft::Per) && follows_operand;
            // A misspelt clause gets a better message as a clause than as a unit.
            let has_number = matches!(self.token(index + 1), Token::Integer | Token::Decimal);
            let starts_clause =
                is_complete || (follows_operand && !is_unit && (known.is_some() || has_number));
            if word.is_empty() || !starts_clause {
                is_complete = !word.is_empty() && word != "per" && follows_operand;
                index = self.partner(index).unwrap_or(index) + 1;
                continue;
            }
            self.set(index, Token::Clause);
            index += 1;
            if known.is_some_and(|clause| clause.split(' ').nth(1) == Some(self.word(index))) {
                self.set(index, Token::ClauseTail);
                index += 1;
            }
            is_complete = word == "transient";
        }
    }
}
