//! Positions as the protocol has them.

use line_index::{LineIndex, TextSize, WideEncoding, WideLineCol};
use lsp_types::{Position, Range};

/// Converts between offsets and positions, whose columns count UTF-16 code units.
pub(super) struct Lines(LineIndex);

impl Lines {
    pub fn of(text: &str) -> Lines {
        Lines(LineIndex::new(text))
    }

    /// An offset past the end of the text, or within a character, is moved back.
    pub fn position(&self, text: &str, offset: usize) -> Position {
        let offset = (0..=offset.min(text.len()))
            .rfind(|&offset| text.is_char_boundary(offset))
            .unwrap_or(0);
        let wide =
            self.0.to_wide(WideEncoding::Utf16, self.0.line_col(TextSize::new(offset as u32)));
        wide.map_or_else(Position::default, |wide| Position::new(wide.line, wide.col))
    }

    pub fn range(&self, text: &str, bytes: std::ops::Range<usize>) -> Range {
        Range::new(self.position(text, bytes.start), self.position(text, bytes.end))
    }

    /// A position past the end of its line, or of the text, means that end.
    pub fn offset(&self, text: &str, Position { line, character }: Position) -> usize {
        let Some(whole) = self.0.line(line) else { return text.len() };
        let content = text[whole].trim_end_matches(['\r', '\n']);
        let column = self.0.to_utf8(WideEncoding::Utf16, WideLineCol { line, col: character });
        let column = column.map_or(content.len(), |column| content.len().min(column.col as usize));
        usize::from(whole.start())
            + (0..=column).rfind(|&column| content.is_char_boundary(column)).unwrap_or(0)
    }
}

/// As the front end wants it, with every position unchanged.
pub(super) fn normalized(text: &str) -> String {
    let text =
        text.strip_prefix('\u{feff}').map_or_else(|| text.to_owned(), |rest| format!(" {rest}"));
    text.split("\r\n").map(|part| part.replace('\r', "\n")).collect::<Vec<_>>().join("\r\n")
}
