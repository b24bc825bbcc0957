//! Splits a Galileo file into statements of words.

use crate::source::{Code, Diagnostic, FileId, Span};
use crate::tree::element::Checked;
use logos::Logos;

#[derive(Clone, Copy, Logos, PartialEq)]
#[logos(skip r"\s+")]
enum Token {
    #[token("//", |lexer| lexer.bump(lexer.remainder().find('\n').unwrap_or(lexer.remainder().len())))]
    #[token("/*", |lexer| lexer.remainder().find("*/").map(|end| lexer.bump(end + 2)))]
    Comment,
    #[regex(r#""[^"\n]*""#)]
    Quoted,
    #[regex(r#"[^\s;="/]+"#)]
    #[token("/")]
    Plain,
    #[token("=")]
    Equals,
    #[token(";")]
    End,
}

#[derive(Clone, Copy)]
pub(super) struct Word<'a> {
    /// Without any quotes.
    pub text: &'a str,
    pub span: Span,
    pub is_quoted: bool,
    pub starts_line: bool,
}

impl Word<'_> {
    pub fn is(&self, keyword: &str) -> bool {
        !self.is_quoted && self.text.eq_ignore_ascii_case(keyword)
    }
}

/// None is empty.
pub(super) fn statements(text: &str, file: FileId) -> Checked<Vec<Vec<Word<'_>>>> {
    let mut statements = Vec::new();
    let mut words: Vec<Word<'_>> = Vec::new();
    let mut previous = (Token::End, 0);
    for (token, range) in Token::lexer(text).spanned() {
        let span = Span { file, start: range.start as u32, end: range.end as u32 };
        let written = &text[range.clone()];
        let token = token.map_err(|()| unclosed(written, span))?;
        let is_quoted = token == Token::Quoted;
        match (token, words.last_mut()) {
            (Token::Comment, _) => continue,
            (Token::End, None) => {}
            (Token::End, _) => statements.push(std::mem::take(&mut words)),
            // A slash that starts no comment is part of its word.
            (Token::Plain, Some(last)) if previous == (Token::Plain, range.start) => {
                last.span.end = span.end;
                last.text = &text[last.span.range()];
            }
            _ => words.push(Word {
                text: if is_quoted { &written[1..written.len() - 1] } else { written },
                span,
                is_quoted,
                starts_line: text[previous.1..range.start].contains('\n'),
            }),
        }
        previous = (token, range.end);
    }
    match words.last() {
        Some(last) => Err(missing_semicolon(last)),
        None => Ok(statements),
    }
}

fn unclosed(written: &str, span: Span) -> Diagnostic {
    let what = if written.starts_with('"') { "quoted name" } else { "comment" };
    Code::Unterminated
        .error(format!("this {what} is never closed"))
        .at(Span { end: span.start + 1, ..span }, "it starts here")
}

pub(super) fn missing_semicolon(after: &Word<'_>) -> Box<Diagnostic> {
    Box::new(Code::Syntax.error("expected `;`").at(after.span, "after this"))
}
