//! The formatter. It changes only the space between tokens, so no comment and no meaning can get
//! lost.
//!
//! Each statement starts a line. Within one, the author's line breaks stay.

mod spacing;

use super::lexer::Lexeme;
use super::roles::resolved;
use super::token::{Reserved, Soft, Token};
use super::{Dialect, is_property_file, parse_model, parse_properties};
use crate::source::{Code, Failure, Fallible, FileId, Sources};
use spacing::Spacing;

const INDENT: usize = 2;
const CONTINUATION: usize = 4;
/// Blocks nest no deeper than this in any sensible model, and indenting without end would take
/// quadratic room.
const DEEPEST_INDENT: usize = 16;

/// A text with syntax errors is refused.
pub fn format(sources: &Sources, file: FileId, dialect: Option<Dialect>) -> Fallible<String> {
    let source = sources.file(file);
    let mut errors = Vec::new();
    let (start, dialect) = if is_property_file(&source.name) {
        parse_properties(sources, file, &mut errors);
        (Token::StartProperties, Dialect::Prism)
    } else {
        (Token::StartModel, parse_model(sources, file, dialect, &mut errors).1)
    };
    Failure::unless_clean(errors)?;
    let lexemes = resolved(&source.text, start, dialect);
    let formatted = Layout::new(&source.text, &lexemes, start == Token::StartModel).finish();
    let spelled = |source: &str, lexemes: &[Lexeme]| {
        lexemes
            .iter()
            .map(|lexeme| (lexeme.token, lexeme.text(source).trim_end().to_owned()))
            .collect::<Vec<_>>()
    };
    if spelled(&source.text, &lexemes) != spelled(&formatted, &resolved(&formatted, start, dialect))
    {
        return Err(Code::Unformatted
            .error(format!("`{}` cannot be formatted without changing its meaning", source.name))
            .into());
    }
    Ok(formatted)
}

#[derive(Default)]
struct Line {
    code: String,
    /// One that follows code.
    comment: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Block {
    /// A template, or the alternatives of a `param module`.
    Declarations,
    Architecture,
    Members,
}

struct Layout<'a> {
    source: &'a str,
    lexemes: &'a [Lexeme],
    is_model: bool,
    lines: Vec<Line>,
    blocks: Vec<Block>,
    /// The index of the token that ends the current statement, if that is known to be no `;`, and
    /// the block that then opens.
    header: Option<(usize, Option<Block>)>,
    is_between_statements: bool,
    has_just_opened: bool,
    /// Of the last line.
    has_only_comments: bool,
    spacing: Spacing,
}

impl<'a> Layout<'a> {
    fn new(source: &'a str, lexemes: &'a [Lexeme], is_model: bool) -> Self {
        let lines = Vec::new();
        let blocks = Vec::new();
        let spacing = Spacing::default();
        Layout {
            source,
            lexemes,
            is_model,
            lines,
            blocks,
            header: None,
            is_between_statements: true,
            has_just_opened: false,
            has_only_comments: false,
            spacing,
        }
    }

    /// The tokens from an index on, without comments.
    fn code_from(&self, index: usize) -> impl Iterator<Item = (usize, Token)> + use<'a> {
        (index..)
            .zip(&self.lexemes[index..])
            .map(|(index, lexeme)| (index, lexeme.token))
            .filter(|(_, token)| *token != Token::Comment)
    }

    fn closes_block(&self, token: Token) -> bool {
        match token {
            Token::Reserved(Reserved::EndModule | Reserved::EndRewards)
            | Token::EndFailureModule => true,
            Token::Soft(Soft::EndParam | Soft::EndTemplate) => {
                self.blocks.last() == Some(&Block::Declarations)
            }
            Token::Soft(Soft::EndArchitecture) => self.blocks.last() == Some(&Block::Architecture),
            _ => false,
        }
    }

    fn header_at(&self, index: usize) -> Option<(usize, Option<Block>)> {
        let ahead: Vec<(usize, Token)> = self.code_from(index).take(3).collect();
        let token = |at: usize| ahead.get(at).map(|next| next.1);
        let after = |at: usize, block| Some((ahead.get(at)?.0, block));
        let until = |end: Token, block| {
            Some((self.code_from(index).find(|(_, token)| *token == end)?.0, block))
        };
        match token(0)? {
            _ if !self.is_model
                || self.blocks.last().is_some_and(|block| *block != Block::Declarations) =>
            {
                None
            }
            Token::ModelType => after(0, None),
            Token::Reserved(Reserved::Module) if token(2) == Some(Token::Equal) => {
                until(Token::Reserved(Reserved::EndModule), None)
            }
            Token::Reserved(Reserved::Module) | Token::FailureModule => {
                after(1, Some(Block::Members))
            }
            Token::Reserved(Reserved::Rewards) => {
                after(usize::from(token(1) == Some(Token::Title)), Some(Block::Members))
            }
            Token::Reserved(Reserved::Init) => until(Token::Reserved(Reserved::EndInit), None),
            Token::Soft(Soft::System) => until(Token::Soft(Soft::EndSystem), None),
            Token::Soft(Soft::Architecture) => after(1, Some(Block::Architecture)),
            Token::Soft(Soft::Param) if token(1) == Some(Token::Reserved(Reserved::Module)) => {
                after(2, Some(Block::Declarations))
            }
            Token::Soft(Soft::Template) => {
                let mut depth = 0;
                let (end, _) = self.code_from(index).find(|&(_, token)| {
                    depth += i32::from(token.is_opening()) - i32::from(token.is_closing());
                    depth == 0 && token == Token::CloseParen
                })?;
                Some((end, Some(Block::Declarations)))
            }
            _ => None,
        }
    }

    fn start_line(&mut self, after_blank: bool, is_continued: bool) {
        if after_blank && !self.has_just_opened && !self.lines.is_empty() {
            self.lines.push(Line::default());
        }
        let indent = INDENT * self.blocks.len().min(DEEPEST_INDENT)
            + if is_continued { CONTINUATION } else { 0 };
        self.lines.push(Line { code: " ".repeat(indent), comment: None });
        self.has_just_opened = false;
    }

    fn append(&mut self, space: bool, text: &str) {
        if let Some(line) = self.lines.last_mut() {
            line.code.extend(space.then_some(' '));
            line.code += text;
        }
    }

    fn add_comment(&mut self, text: &str, breaks: usize) {
        match self.lines.last_mut().filter(|_| breaks == 0) {
            Some(line) if text.starts_with("//") => line.comment = Some(text.trim_end().to_owned()),
            Some(_) => self.append(true, text),
            None => {
                self.start_line(breaks > 1, !self.is_between_statements);
                self.append(false, text.trim_end());
                self.has_only_comments = true;
            }
        }
    }

    fn add_code(&mut self, index: usize, gap: &str, follows_comment: bool) {
        let lexeme = self.lexemes[index];
        let breaks = gap.matches('\n').count();
        let text = lexeme.text(self.source);
        if self.is_between_statements && !text.is_empty() {
            let closes = self.is_model && self.closes_block(lexeme.token);
            self.header = if closes { Some((index, None)) } else { self.header_at(index) };
            self.blocks.truncate(self.blocks.len().saturating_sub(closes.into()));
            if self.has_only_comments && breaks == 0 && !closes {
                self.append(true, "");
            } else {
                self.start_line(breaks > 1 && !closes, false);
            }
            self.is_between_statements = false;
            self.spacing = Spacing::new(lexeme.token, self.header.is_some());
        }
        self.has_only_comments &= text.is_empty();
        let upcoming = [1, 2].map(|ahead| self.code_from(index).nth(ahead).map(|(_, token)| token));
        let space = self.spacing.before(lexeme.token, upcoming, !gap.is_empty());
        let ends_header = self.header.is_some_and(|(end, _)| end == index);
        match space {
            _ if text.is_empty() => {}
            None => self.append(false, text),
            Some(_) if breaks > 0 => {
                self.start_line(false, !ends_header);
                self.append(false, text);
            }
            Some(space) => self.append(space || follows_comment, text),
        }
        if ends_header || lexeme.token == Token::Semicolon {
            let opened = self.header.take().and_then(|(_, block)| block);
            self.blocks.extend(opened);
            self.is_between_statements = true;
            self.has_just_opened = opened.is_some();
        }
    }

    fn finish(mut self) -> String {
        let mut last: Option<Lexeme> = None;
        for (index, &lexeme) in self.lexemes.iter().enumerate() {
            let gap = &self.source
                [last.map_or(0, |last| last.end.min(lexeme.start)) as usize..lexeme.start as usize];
            match lexeme.token {
                Token::Comment => {
                    self.add_comment(lexeme.text(self.source), gap.matches('\n').count())
                }
                _ => {
                    self.add_code(index, gap, last.is_some_and(|last| last.token == Token::Comment))
                }
            }
            last = Some(lexeme).filter(|lexeme| lexeme.start < lexeme.end).or(last);
        }
        // The comments after neighbouring lines start in one column.
        let mut text = String::new();
        let width =
            |line: &Line| line.code.rsplit('\n').next().map_or(0, |last| last.chars().count());
        for run in self.lines.chunk_by(|a, b| a.comment.is_some() && b.comment.is_some()) {
            let column = run.iter().map(width).filter(|&width| width <= 100).max().unwrap_or(0);
            for line in run {
                text += &line.code;
                text.extend(
                    line.comment.iter().map(|comment| {
                        " ".repeat(column.saturating_sub(width(line)) + 2) + comment
                    }),
                );
                text.push('\n');
            }
        }
        text
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::path::{Path, PathBuf};

    fn files_under(folder: &Path) -> Vec<PathBuf> {
        let entries =
            std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path());
        entries
            .flat_map(|path| if path.is_dir() { files_under(&path) } else { vec![path] })
            .collect()
    }

    /// The tree without its places, and the comments. `None` if the text does not parse.
    fn contents(name: &str, text: &str) -> Option<(String, Vec<String>)> {
        let mut sources = Sources::default();
        let mut errors = Vec::new();
        let file = sources.add(name, text).unwrap();
        let items = if is_property_file(name) {
            parse_properties(&sources, file, &mut errors)
        } else {
            parse_model(&sources, file, None, &mut errors).0
        };
        let tree = format!("Span {{ }}{items:?}")
            .split("Span { ")
            .filter_map(|part| Some(part.split_once('}')?.1.to_owned()))
            .collect();
        let comments = super::super::lexer::lex(text, file, &mut Vec::new())
            .into_iter()
            .filter(|lexeme| lexeme.token == Token::Comment);
        errors.is_empty().then(|| {
            (tree, comments.map(|comment| comment.text(text).trim_end().to_owned()).collect())
        })
    }

    fn formatted(name: &str, text: &str) -> String {
        let mut sources = Sources::default();
        let file = sources.add(name, text).unwrap();
        format(&sources, file, None).unwrap_or_else(|failure| panic!("{name}: {failure:?}"))
    }

    #[test]
    fn every_model_at_hand_keeps_its_tree_and_its_comments() {
        // Some models nest deeper than the stack of a test allows.
        let roomy = std::thread::Builder::new().stack_size(256 << 20);
        roomy.spawn(format_every_model_at_hand).unwrap().join().unwrap();
    }

    fn format_every_model_at_hand() {
        let folders = ["../../examples", "../../stdlib"]
            .map(|folder| Path::new(env!("CARGO_MANIFEST_DIR")).join(folder));
        let mut checked = 0;
        for path in folders.iter().flat_map(|folder| files_under(folder)) {
            let name = path.display().to_string();
            let text = crate::source::decode(&std::fs::read(&path).unwrap());
            let Some(before) = contents(&name, &text) else { continue };
            let once = formatted(&name, &text);
            assert!(contents(&name, &once) == Some(before), "{name} has changed");
            assert_eq!(formatted(&name, &once), once, "{name}");
            checked += 1;
        }
        assert!(checked >= 20);
    }
}
