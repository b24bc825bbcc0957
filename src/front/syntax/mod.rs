//! From text to syntax trees, with recovery, so that one run reports several errors.

pub mod ast;
mod builder;
mod context;
mod errors;
mod evolve;
mod failure_context;
mod format;
mod lexer;
mod query_context;
mod roles;
mod statements;
mod token;
mod walk;

pub use builder::{Locals, MAX_DEPTH, Qualifier};
pub use context::FUNCTIONS;
pub use failure_context::CLAUSES;
pub use format::format;
pub use roles::{Role, is_free_name, is_plain_name, keywords, roles};

use crate::source::{Code, Diagnostic, FileId, Sources, Span};
use lexer::Lexeme;
use token::{Reserved, Soft, Token};

lalrpop_util::lalrpop_mod!(
    #[allow(clippy::all, clippy::unwrap_used, missing_docs)]
    grammar,
    "/samlc.rs"
);

/// The language that a model is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Dialect {
    /// Synchronous modules with failure modes and design parameters.
    Saml,
    /// The language of the PRISM model checker.
    Prism,
    /// The JSON format for networks of automata. It takes PRISM's properties.
    Jani,
}

impl Dialect {
    pub fn of_file_name(name: &str) -> Option<Dialect> {
        match name.rsplit_once('.')?.1.to_lowercase().as_str() {
            "saml" | "osaml" => Some(Dialect::Saml),
            "prism" | "pm" | "nm" | "sm" => Some(Dialect::Prism),
            _ => None,
        }
    }

    /// Only PRISM names a model type or starts a command with `[`.
    fn of_content(lexemes: &[Lexeme]) -> Dialect {
        let mut previous = Token::Semicolon;
        for lexeme in lexemes.iter().filter(|lexeme| lexeme.token != Token::Comment) {
            match (previous, lexeme.token) {
                (_, Token::Define | Token::FailureModule | Token::Soft(Soft::EndArchitecture)) => {
                    return Dialect::Saml;
                }
                (
                    Token::Semicolon,
                    Token::ModelType | Token::OpenBracket | Token::Soft(Soft::Global),
                )
                | (_, Token::Reserved(Reserved::EndInit)) => return Dialect::Prism,
                _ => previous = lexeme.token,
            }
        }
        Dialect::Saml
    }
}

/// Whether a file's name says that it holds properties.
pub fn is_property_file(name: &str) -> bool {
    name.rsplit_once('.').is_some_and(|(_, extension)| {
        matches!(&*extension.to_lowercase(), "props" | "prop" | "pctl" | "csl")
    })
}

/// More errors than this are noise from a file that is not a model at all.
const MAX_ERRORS: usize = 50;

/// As much of the model as could be parsed, and its dialect: the given one, or else what name or
/// content suggest.
pub fn parse_model(
    sources: &Sources,
    file: FileId,
    dialect: Option<Dialect>,
    diagnostics: &mut Vec<Diagnostic>,
) -> (Vec<ast::Item>, Dialect) {
    let source = sources.file(file);
    let lexemes = lexer::lex(&source.text, file, diagnostics);
    let dialect = dialect
        .or(Dialect::of_file_name(&source.name))
        .unwrap_or_else(|| Dialect::of_content(&lexemes));
    if let Some(refusal) = errors::foreign_model(&source.text, file, &lexemes) {
        diagnostics.push(refusal);
        return (Vec::new(), dialect);
    }
    (parse(&source.text, file, lexemes, Token::StartModel, dialect, None, diagnostics), dialect)
}

/// The body of a template, with the names that one instance has. Its errors were reported with the
/// template.
pub fn parse_instance(sources: &Sources, body: Span, qualifier: &Qualifier<'_>) -> Vec<ast::Item> {
    let mut lexemes = lexer::lex(sources.text(body), body.file, &mut Vec::new());
    for lexeme in &mut lexemes {
        lexeme.end += body.start;
        lexeme.start += body.start;
    }
    let source = &sources.file(body.file).text;
    let (start, errors) = (Token::StartModel, &mut Vec::new());
    parse(source, body.file, lexemes, start, Dialect::Saml, Some(qualifier), errors)
}

/// Properties with their declarations, from a file or an argument.
pub fn parse_properties(
    sources: &Sources,
    file: FileId,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<ast::Item> {
    let source = &sources.file(file).text;
    let lexemes = lexer::lex(source, file, diagnostics);
    parse(source, file, lexemes, Token::StartProperties, Dialect::Prism, None, diagnostics)
}

fn parse(
    source: &str,
    file: FileId,
    lexemes: Vec<Lexeme>,
    start: Token,
    dialect: Dialect,
    instance: Option<&Qualifier<'_>>,
    diagnostics: &mut Vec<Diagnostic>,
) -> Vec<ast::Item> {
    if diagnostics.len() > MAX_ERRORS {
        diagnostics.truncate(MAX_ERRORS);
        return Vec::new();
    }
    let lexemes = context::Context::new(source, file, lexemes, diagnostics).resolve(start, dialect);
    let mut builder =
        builder::Builder { source, file, diagnostics, recoveries: Vec::new(), instance };
    let parsed = grammar::FileParser::new()
        .parse(&mut builder, lexemes.iter().map(|l| (l.start, l.token, l.end)));
    let recovered = builder.recoveries.into_iter().map(|recovery| recovery.error);
    for error in recovered.chain(parsed.as_ref().err().cloned()).take(MAX_ERRORS) {
        diagnostics.push(errors::describe(&error, source, file, &lexemes));
    }
    let items = evolve::spread_out(parsed.unwrap_or_default());
    for item in &items {
        if let ast::Item::ModelType(name) = item
            && let Some(refusal) = errors::unsupported_model_type(&name.text, name.span)
        {
            diagnostics.retain(|diagnostic| diagnostic.code != Code::Syntax);
            diagnostics.push(refusal);
        }
    }
    items
}
