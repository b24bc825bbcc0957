//! Words the parser's complaints for people.

use super::lexer::{FAILURE_MODULES, Lexeme};
use super::token::{Reserved, Soft, Token};
use crate::source::{Code, Diagnostic, FileId, Span, listing};

pub(super) type ParseError = lalrpop_util::ParseError<u32, Token, std::convert::Infallible>;

/// Tokens that merely continue an expression. Naming them all would bury the one that is missing.
const CONTINUATIONS: &[&str] =
    &["?", "=>", "<=>", "|", "&", "=", "!=", "<", "<=", ">", ">=", "+", "-", "*", "/", "^"];

pub(super) fn describe(
    error: &ParseError,
    source: &str,
    file: FileId,
    lexemes: &[Lexeme],
) -> Diagnostic {
    let (found, expected) = match error {
        ParseError::UnrecognizedToken { token: (start, token, end), expected } => {
            (Lexeme { token: *token, start: *start, end: *end }, &expected[..])
        }
        ParseError::ExtraToken { token: (start, token, end) } => {
            (Lexeme { token: *token, start: *start, end: *end }, &[][..])
        }
        ParseError::UnrecognizedEof { location, expected } => {
            (Lexeme { token: Token::Invalid, start: *location, end: *location }, &expected[..])
        }
        ParseError::InvalidToken { location } => {
            (Lexeme { token: Token::Invalid, start: *location, end: *location }, &[][..])
        }
        ParseError::User { error } => match *error {},
    };
    let expected: Vec<&str> = expected.iter().map(|token| token.trim_matches('"')).collect();
    let earlier = &lexemes[..lexemes.partition_point(|lexeme| lexeme.start < found.start)];
    let previous = earlier.iter().rev().find(|lexeme| lexeme.start < lexeme.end).copied();
    let text = found.text(source);
    let shown = match text {
        "" if source[found.end as usize..].trim().is_empty() => "the end of the text".to_owned(),
        "" => "the end of the line".to_owned(),
        _ => format!("`{text}`"),
    };
    let wanted = wanted(&expected);
    let error = Code::Syntax.error(format!("expected {wanted}, found {shown}"));
    if let Some(plus) = plus_between_assignments(lexemes, earlier.len()) {
        let error =
            error.at(plus.span(file), "this starts another branch, which needs a probability");
        return error
            .help("assignments that happen together are joined by `&`")
            .replacing("+", "&");
    }
    let Some(previous) = previous else {
        return hint(error.at(found.span(file), "unexpected"), found, None, &expected, source);
    };
    let on_later_line = source[previous.end as usize..found.start as usize].contains('\n');
    let error = if expected.contains(&";") && (on_later_line || text.is_empty()) {
        error.at(previous.span(file), "a `;` may be missing after this")
    } else if text.is_empty() {
        error.at(previous.span(file), "more must follow this")
    } else {
        error.at(found.span(file), "unexpected")
    };
    hint(error, found, Some(previous), &expected, source)
}

fn wanted(expected: &[&str]) -> String {
    let has = |token: &str| expected.contains(&token);
    if has("MODEL_TYPE") && !has("NAME") {
        return "a declaration".to_owned();
    }
    let mut wanted = Vec::new();
    let mut rest = expected.to_vec();
    if has("NAME") && has("step") {
        rest.retain(|token| Soft::from_text(token).is_none());
    }
    if has("INTEGER") {
        wanted.push("an expression".to_owned());
        rest.retain(|token| !["(", "!", "-", "true", "false", "NAME", "QUOTED"].contains(token));
    } else if has("^") {
        // A unit is as optional as an operator.
        let is_unit = |token: &str| has("per") && has(";") && ["NAME", "per"].contains(&token);
        rest.retain(|token| !CONTINUATIONS.contains(token) && !is_unit(token) && *token != "||");
    }
    wanted.extend(rest.iter().filter_map(|&token| match token {
        "NAME" => Some("a name".to_owned()),
        "QUOTED" | "TITLE" => Some("a name in quotes".to_owned()),
        "END_FAILURE_MODULE" => Some("the end of the failure module".to_owned()),
        "INFIX_PATH" => Some("a path operator".to_owned()),
        "CLAUSE" => Some("a clause".to_owned()),
        internal if internal.starts_with(char::is_uppercase) => None,
        _ => Some(format!("`{token}`")),
    }));
    if has("^") && !has("INTEGER") {
        wanted.push("an operator".to_owned());
    }
    wanted.dedup();
    listing(wanted, "or")
}

/// Adds the fix for the slips that people make most.
fn hint(
    error: Diagnostic,
    found: Lexeme,
    previous: Option<Lexeme>,
    expected: &[&str],
    source: &str,
) -> Diagnostic {
    let text = found.text(source);
    let before = previous.map(|previous| previous.token);
    let spelled_out = |word: &str| match &*word.to_lowercase() {
        "and" => Some("write `&` for `and`"),
        "or" => Some("write `|` for `or`"),
        "not" => Some("write `!` for `not`"),
        _ => None,
    };
    if let Some(help) =
        spelled_out(text).or(previous.and_then(|lexeme| spelled_out(lexeme.text(source))))
    {
        return error.help(help);
    }
    let help = match (before, found.token) {
        (Some(Token::Name), Token::OpenBracket) if !expected.contains(&"[") => {
            "the index of an array follows its name without a space".to_owned()
        }
        (Some(Token::Equal), Token::Equal) => "equality is a single `=`".to_owned(),
        (Some(Token::And), Token::And) => "conjunction is a single `&`".to_owned(),
        (_, Token::Parallel) => "disjunction is a single `|`".to_owned(),
        (_, Token::Prime) => "an assignment stands in parentheses: `(x'=1)`".to_owned(),
        (Some(Token::Equal | Token::NotEqual), Token::Not) => {
            "`!` binds weakly; write `a = (!b)`".to_owned()
        }
        _ if text.is_empty()
            && expected.contains(&"endtemplate")
            && !expected.contains(&"NAME") =>
        {
            "close the template with `endtemplate`".to_owned()
        }
        _ if expected == ["'"] => "the assigned variable takes a prime: `(x'=1)`".to_owned(),
        (Some(Token::CloseParen), Token::Semicolon) if expected.contains(&":") => {
            "if this is an assignment, the variable takes a prime: `(x'=1)`".to_owned()
        }
        (_, Token::Reserved(Reserved::Module)) if expected.contains(&"endmodule") => {
            "close the module before it with `endmodule`".to_owned()
        }
        (_, Token::Reserved(_)) if expected.contains(&"NAME") && !expected.contains(&"INTEGER") => {
            format!("`{text}` is a reserved word, and cannot be a name")
        }
        _ => {
            let keywords =
                Reserved::ALL.iter().chain(Soft::ALL).filter(|word| expected.contains(word));
            let modules = FAILURE_MODULES.iter().filter(|_| expected.contains(&"FAILURE_MODULE"));
            let suggested = error.suggest(
                text,
                keywords.chain(modules).copied().filter(|_| found.token == Token::Name),
            );
            return match previous.map(|previous| previous.text(source)) {
                Some(word) if suggested.help.is_none() && word.len() > 5 => {
                    suggested.suggest(word, ["endmodule", "endrewards"])
                }
                _ => suggested,
            };
        }
    };
    error.help(help)
}

/// Refuses the model types that samlc has no semantics for, before their own syntax causes a flood
/// of errors.
pub(super) fn unsupported_model_type(word: &str, span: Span) -> Option<Diagnostic> {
    let what = match word {
        "pta" | "popta" => "probabilistic timed automata",
        "pomdp" => "partially observable models",
        "smg" | "csg" | "tptg" => "games",
        "lts" => "labelled transition systems",
        "ma" | "ctmdp" => "continuous-time models with choices",
        _ => return None,
    };
    Some(Code::Unsupported.error(format!("{what} are not supported")).at(span, "this model type"))
}

/// The same for the first word of a model, and for the declarations that only such models have.
pub(super) fn foreign_model(source: &str, file: FileId, lexemes: &[Lexeme]) -> Option<Diagnostic> {
    let written = || lexemes.iter().filter(|lexeme| lexeme.token != Token::Comment);
    let first = written().next()?;
    let earlier = std::iter::once(Token::Semicolon).chain(written().map(|lexeme| lexeme.token));
    let declaration = |((before, word), next): ((Token, &Lexeme), &Lexeme)| {
        let declares =
            before.ends_declaration() && (next.token.is_name() || next.token == Token::Quoted);
        let model_type = match word.text(source) {
            "player" if declares => "smg",
            "observable" | "observables" if declares => "pomdp",
            _ => return None,
        };
        let mut refusal = unsupported_model_type(model_type, word.span(file))?;
        refusal.labels[0].message = format!("`{}` belongs to those", word.text(source));
        Some(refusal)
    };
    unsupported_model_type(first.text(source), first.span(file))
        .or_else(|| earlier.zip(written()).zip(written().skip(1)).find_map(declaration))
}

/// The `+` of `(x'=1) + (y'=2)`, if the token at `position` is that or the prime after it.
fn plus_between_assignments(lexemes: &[Lexeme], position: usize) -> Option<Lexeme> {
    let is_at = |plus: &usize| {
        let tokens = lexemes
            .get(plus.wrapping_sub(1)..plus + 4)
            .map(|lexeme| lexeme.iter().map(|lexeme| lexeme.token).collect::<Vec<_>>());
        matches!(
            tokens.as_deref(),
            Some([Token::CloseParen, Token::Plus, Token::OpenParen, _, Token::Prime])
        )
    };
    [position, position.saturating_sub(3)].into_iter().find(is_at).map(|plus| lexemes[plus])
}
