//! The tokens of a text with the roles that their surroundings give them, for editors and the
//! formatter.

use super::context::Context;
use super::lexer::{self, FAILURE_MODULES, Lexeme};
use super::token::{MODEL_TYPES, Reserved, Soft, Token};
use super::{CLAUSES, Dialect, FUNCTIONS};
use crate::source::{FileId, Span};
use hashbrown::HashSet;
use std::sync::LazyLock;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Comment,
    Number,
    Quoted,
    Keyword,
    /// A keyword, unless it is known to be a name here.
    SoftKeyword,
    Function,
    /// Such as `P` or `F`.
    Operator,
    Name,
}

/// Every word that the languages give a meaning.
pub fn keywords() -> impl Iterator<Item = &'static str> {
    const OTHERS: &[&str] = &[
        "else",
        "count",
        "filter",
        "percentile",
        "lower_bound",
        "upper_bound",
        "repair_rate",
        "demand",
        "failure_probability",
        "failure",
        "mttr",
        "tested",
        "every",
        "first",
        "latent",
        "initially",
        "phases",
        "share",
        "transient",
        "probability",
        "continuous",
        "endpt_persistent_failure_module",
        "endpt_transient_failure_module",
        "endpd_persistent_failure_module",
        "endpd_transient_failure_module",
    ];
    let supported = MODEL_TYPES
        .iter()
        .filter(|word| super::errors::unsupported_model_type(word, Span::default()).is_none());
    let lists = [Reserved::ALL, Soft::ALL, FAILURE_MODULES, FUNCTIONS, OTHERS];
    lists.into_iter().flatten().chain(supported).copied()
}

/// Whether a declaration could have this name.
pub fn is_free_name(text: &str) -> bool {
    let mut errors = Vec::new();
    let lexemes = lexer::lex(text, FileId::default(), &mut errors);
    matches!(lexemes[..], [only] if only.token.is_name() && only.text(text) == text)
        && errors.is_empty()
        && !text.contains('.')
}

/// Whether a name means nothing else, wherever it stands in a model or a property.
pub fn is_plain_name(text: &str) -> bool {
    static TAKEN: LazyLock<HashSet<&str>> = LazyLock::new(|| {
        let words = CLAUSES.iter().flat_map(|clause| clause.split(' '));
        keywords().chain(MODEL_TYPES.iter().copied()).chain(words).collect()
    });
    let is_letter = |byte: u8| byte.is_ascii_alphabetic() || byte == b'_';
    text.bytes().next().is_some_and(is_letter)
        && text.bytes().all(|byte| is_letter(byte) || byte.is_ascii_digit())
        && !TAKEN.contains(text)
}

/// In order, with the comments, and with the tokens that take no room.
pub(super) fn resolved(source: &str, start: Token, dialect: Dialect) -> Vec<Lexeme> {
    let file = FileId::default();
    let errors = &mut Vec::new();
    let written = lexer::lex(source, file, errors);
    let context = Context::new(source, file, written.clone(), errors);
    let mut parsed = context.resolve(start, dialect).into_iter().skip(1).peekable();
    let mut all = Vec::with_capacity(written.len());
    for lexeme in written {
        all.extend(std::iter::from_fn(|| {
            parsed.next_if(|next| next.start == next.end && next.start <= lexeme.start)
        }));
        let token = parsed
            .next_if(|next| next.start == lexeme.start)
            .map_or(lexeme.token, |lexeme| lexeme.token);
        all.push(Lexeme { token, ..lexeme });
    }
    all.extend(parsed);
    all
}

/// `dialect` is `None` for properties.
pub fn roles(source: &str, file: FileId, dialect: Option<Dialect>) -> Vec<(Span, Role)> {
    let start = if dialect.is_some() { Token::StartModel } else { Token::StartProperties };
    let role = |lexeme: Lexeme| {
        let role = match lexeme.token {
            Token::Comment => Role::Comment,
            Token::Integer | Token::Decimal => Role::Number,
            Token::Quoted | Token::Title => Role::Quoted,
            Token::Reserved(_)
            | Token::FailureModule
            | Token::EndFailureModule
            | Token::Else
            | Token::Failure
            | Token::Evolve
            | Token::Clause
            | Token::ClauseTail => Role::Keyword,
            Token::Soft(_) | Token::ModelType => Role::SoftKeyword,
            Token::Function | Token::Filter => Role::Function,
            Token::Operator
            | Token::Direction
            | Token::Quantifier
            | Token::PrefixPath
            | Token::InfixPath
            | Token::RewardPath => Role::Operator,
            Token::Name | Token::Member => Role::Name,
            _ => return None,
        };
        Some((lexeme.span(file), role))
    };
    resolved(source, start, dialect.unwrap_or(Dialect::Prism))
        .into_iter()
        .filter_map(role)
        .collect()
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    /// The words of each group between these marks.
    fn alternatives<'a>(
        text: &'a str,
        opening: &'a str,
        closing: &'a str,
    ) -> impl Iterator<Item = &'a str> {
        let groups = text
            .match_indices(opening)
            .filter_map(move |(at, _)| Some(text[at + opening.len()..].split_once(closing)?.0));
        groups
            .filter(|group| group.chars().all(|c| c.is_ascii_lowercase() || c == '_' || c == '|'))
            .flat_map(|group| group.split('|'))
    }

    #[test]
    fn the_editors_know_exactly_the_words_of_the_lexer() {
        let grammar = include_str!("../../../editors/vscode/syntaxes/saml.tmLanguage.json");
        let vim = include_str!("../../../editors/vim/syntax/saml.vim");
        let ours: BTreeSet<&str> = super::keywords().collect();
        assert_eq!(alternatives(grammar, r"\\b(", r")\\b").collect::<BTreeSet<_>>(), ours);
        let listed = vim
            .lines()
            .filter(|line| line.starts_with("syntax keyword"))
            .flat_map(|line| line.split(' ').skip(3));
        let theirs =
            listed.filter(|word| *word != "contained").chain(alternatives(vim, "<(", ")>"));
        assert_eq!(theirs.collect::<BTreeSet<_>>(), ours);
    }
}
