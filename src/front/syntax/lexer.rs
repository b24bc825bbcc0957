//! Splits text into tokens. A stray character is reported and passed over, so that parsing can go
//! on.

use super::token::{MODEL_TYPES, Reserved, Soft, Token};
use crate::source::{Code, Diagnostic, FileId, Span};
use logos::Logos;

#[derive(Clone, Copy, Debug)]
pub struct Lexeme {
    pub token: Token,
    pub start: u32,
    pub end: u32,
}

impl Lexeme {
    pub fn text(self, source: &str) -> &str {
        &source[self.start as usize..self.end as usize]
    }

    pub fn span(self, file: FileId) -> Span {
        Span { file, start: self.start, end: self.end }
    }
}

pub const FAILURE_MODULES: &[&str] = &[
    "pt_persistent_failure_module",
    "pt_transient_failure_module",
    "pd_persistent_failure_module",
    "pd_transient_failure_module",
];

/// Characters that word processors put in the place of ours.
const LOOKALIKES: &[(&str, &str)] = &[
    ("’‘′´`", "'"),
    ("−–—‐‑", "-"),
    ("≤⩽", "<="),
    ("≥⩾", ">="),
    ("≠", "!="),
    ("→⟶", "->"),
    ("⇒⟹", "=>"),
    ("⇔⟺", "<=>"),
    ("∧", "&"),
    ("∨", "|"),
    ("¬", "!"),
    ("×·⋅∗", "*"),
    ("÷", "/"),
    ("≔", ":="),
    ("…", ".."),
    ("∼", "~"),
    ("“”„", "\""),
];

/// All tokens, comments included.
pub fn lex(source: &str, file: FileId, diagnostics: &mut Vec<Diagnostic>) -> Vec<Lexeme> {
    let mut lexemes = Vec::with_capacity(source.len() / 3);
    let mut lexer = Token::lexer(source);
    let mut offset = 0;
    while let Some(result) = lexer.next() {
        let start = offset + lexer.span().start;
        let end = offset + lexer.span().end;
        let Ok(token) = result else {
            let (stray, substitute, error) = stray_text(source, start, file);
            diagnostics.extend((diagnostics.len() <= super::MAX_ERRORS).then_some(error));
            let (start, end) = (stray.start, stray.end);
            lexemes.extend(substitute.map(|token| Lexeme { token, start, end }));
            offset = stray.end as usize;
            lexer = Token::lexer(&source[offset..]);
            continue;
        };
        let text = &source[start..end];
        if token == Token::Comment && text.starts_with("/*") && !text[2..].ends_with("*/") {
            let opening = Span { file, start: start as u32, end: start as u32 + 2 };
            let error = Code::Unterminated.error("this comment is never closed");
            diagnostics.push(error.at(opening, "it starts here").help("end it with `*/`"));
        }
        let token = if token == Token::Name { classify(text) } else { token };
        lexemes.push(Lexeme { token, start: start as u32, end: end as u32 });
    }
    lexemes
}

fn classify(word: &str) -> Token {
    if let Some(reserved) = Reserved::from_text(word) {
        Token::Reserved(reserved)
    } else if let Some(soft) = Soft::from_text(word) {
        Token::Soft(soft)
    } else if MODEL_TYPES.contains(&word) {
        Token::ModelType
    } else if FAILURE_MODULES.contains(&word) {
        Token::FailureModule
    } else if word.strip_prefix("end").is_some_and(|rest| FAILURE_MODULES.contains(&rest)) {
        Token::EndFailureModule
    } else {
        Token::Name
    }
}

/// The extent of the text at `start` that is no token, the token that was probably meant, and the
/// error.
fn stray_text(source: &str, start: usize, file: FileId) -> (Span, Option<Token>, Diagnostic) {
    let rest = &source[start..];
    let first = rest.chars().next().unwrap_or_default();
    let span = |length: usize| Span { file, start: start as u32, end: (start + length) as u32 };
    // Looking no further keeps a long line of stray characters from taking quadratic time.
    let near = &rest[..rest.char_indices().nth(1000).map_or(rest.len(), |(at, _)| at)];
    let line = &near[..near.find('\n').unwrap_or(near.len())];
    if first == '"' {
        let word = line[1..]
            .find(|c: char| !c.is_alphanumeric() && c != '_')
            .map_or(line.len(), |end| end + 1);
        let error = Code::Unterminated.error("this quoted name is never closed");
        let error = error.at(span(word), "a `\"` is missing on this line");
        return (span(word), Some(Token::Quoted), error);
    }
    let is_invisible =
        first.is_control() || first.is_whitespace() || ('\u{200B}'..='\u{200F}').contains(&first);
    let shown = if is_invisible { format!("U+{:04X}", first as u32) } else { format!("`{first}`") };
    let (length, substitute, help) = match LOOKALIKES
        .iter()
        .find(|(lookalikes, _)| lookalikes.contains(first))
    {
        Some((_, "\"")) => {
            let closing = line.char_indices().skip(1).find(|&(_, c)| "“”\"".contains(c));
            let length = closing.map_or(first.len_utf8(), |(at, c)| at + c.len_utf8());
            (length, Some(Token::Quoted), "use straight quotes: `\"`".to_owned())
        }
        Some((_, ours)) => (
            first.len_utf8(),
            Token::lexer(ours).next().and_then(Result::ok),
            format!("write `{ours}` instead"),
        ),
        None if first == '#' => (line.len(), None, "comments start with `//`".to_owned()),
        None if first == '%' => {
            let is_share = source[..start].trim_end().ends_with(|c: char| c.is_ascii_digit())
                && !line[1..].trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '(')
                && (source[..start].ends_with(|c: char| c.is_ascii_digit())
                    || !line[1..].trim_start().starts_with(char::is_alphabetic));
            match is_share {
                true => (1, None, "write a share as a fraction: `0.1` for 10%".to_owned()),
                false => (1, Some(Token::Times), "for a remainder, write `mod(a, b)`".to_owned()),
            }
        }
        None if first == '.' => {
            (1, None, "a decimal point needs a digit after it, and a range takes `..`".to_owned())
        }
        None if first.is_whitespace() => {
            (first.len_utf8(), None, "replace it with an ordinary space".to_owned())
        }
        None if first.is_alphabetic() => {
            let word = line.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(line.len());
            let continues =
                source[..start].ends_with(|c: char| c.is_ascii_alphanumeric() || c == '_');
            let help = "names consist of `A-Z`, `a-z`, digits and `_`".to_owned();
            (word, (!continues).then_some(Token::Name), help)
        }
        None => (first.len_utf8(), None, "remove it".to_owned()),
    };
    let error =
        Code::BadCharacter.error(format!("the character {shown} is not part of the language"));
    let error = error.at(span(first.len_utf8()), "not allowed here").help(help);
    let ours =
        LOOKALIKES.iter().find(|(lookalikes, _)| lookalikes.contains(first)).map(|(_, ours)| *ours);
    let error = match ours.or(first.is_whitespace().then_some(" ")).filter(|ours| *ours != "\"") {
        Some(ours) => error.replacing(&first.to_string(), ours),
        None => error,
    };
    (span(length), substitute, error)
}
