//! Supplies the semicolons that properties may leave out.

use super::lexer::Lexeme;
use super::token::{Reserved, Token};

/// One goes where a statement is complete and the next begins. A bracket that is never closed does not
/// swallow the properties on the lines below.
pub(super) fn end_statements(source: &str, lexemes: &[Lexeme]) -> Vec<Lexeme> {
    let is_closed = closed_brackets(lexemes);
    let mut ended: Vec<Lexeme> = Vec::with_capacity(lexemes.len() + 1);
    // For each open bracket, whether it is closed later.
    let mut open: Vec<bool> = Vec::new();
    for (&lexeme, is_closed) in lexemes.iter().zip(is_closed) {
        if let Some(&last) = ended.last() {
            let new_line = source[last.end as usize..lexeme.start as usize].contains('\n');
            let declares = matches!(
                lexeme.token,
                Token::Reserved(Reserved::Const | Reserved::Formula | Reserved::Label)
                    | Token::Title
            );
            let is_query =
                matches!(lexeme.token, Token::Operator | Token::Quantifier | Token::Filter)
                    || lexeme.text(source) == "multi";
            // Two operands side by side on one line are more likely a slip than two properties.
            let apart =
                new_line || (last.token == Token::CloseBracket && lexeme.token == Token::Operator);
            let follows = open.is_empty()
                && last.token.ends_operand()
                && lexeme.token.starts_operand()
                && apart;
            let is_stuck = open.last() == Some(&false) && is_query;
            let interrupts = new_line
                && (declares || is_stuck)
                && last.token != Token::Semicolon
                && last.start < last.end;
            if follows || interrupts {
                ended.push(Lexeme { token: Token::Semicolon, start: last.end, end: last.end });
                open.clear();
            }
        }
        match lexeme.token {
            token if token.is_opening() => open.push(is_closed),
            token if token.is_closing() => _ = open.pop(),
            Token::Semicolon => open.clear(),
            _ => {}
        }
        ended.push(lexeme);
    }
    let end = ended.last().map_or(0, |last| last.end);
    ended.push(Lexeme { token: Token::Semicolon, start: end, end });
    ended
}

/// By token, whether it opens a bracket that is closed before the next semicolon.
fn closed_brackets(lexemes: &[Lexeme]) -> Vec<bool> {
    let mut is_closed = vec![false; lexemes.len()];
    let mut open = Vec::new();
    for (index, lexeme) in lexemes.iter().enumerate() {
        match lexeme.token {
            token if token.is_opening() => open.push(index),
            token if token.is_closing() => {
                open.pop().into_iter().for_each(|opening| is_closed[opening] = true)
            }
            Token::Semicolon => open.clear(),
            _ => {}
        }
    }
    is_closed
}
