//! Positions as the protocol has them.

use lsp_types::{Position, Range};

/// Where each line of a text starts. Columns count UTF-16 code units.
pub(super) struct Lines(Vec<usize>);

impl Lines {
    pub fn of(text: &str) -> Lines {
        Lines(std::iter::once(0).chain(text.match_indices('\n').map(|(at, _)| at + 1)).collect())
    }

    pub fn position(&self, text: &str, offset: usize) -> Position {
        let line = self.0.partition_point(|&start| start <= offset) - 1;
        let before = text.get(self.0[line]..offset).unwrap_or_default();
        Position::new(line as u32, if before.is_ascii() { before.len() } else { before.encode_utf16().count() } as u32)
    }

    pub fn range(&self, text: &str, bytes: std::ops::Range<usize>) -> Range {
        Range::new(self.position(text, bytes.start), self.position(text, bytes.end))
    }

    /// A position past the end of its line, or of the text, means that end.
    pub fn offset(&self, text: &str, position: Position) -> usize {
        let Some(&start) = self.0.get(position.line as usize) else { return text.len() };
        let (line, mut units) = (text[start..].lines().next().unwrap_or_default(), 0);
        let is_past = |&(_, character): &(usize, char)| {
            units += character.len_utf16() as u32;
            units > position.character
        };
        start + line.char_indices().find(is_past).map_or(line.len(), |(at, _)| at)
    }
}

/// As the front end wants it, with every position unchanged.
pub(super) fn normalized(text: &str) -> String {
    let text = text.strip_prefix('\u{feff}').map_or_else(|| text.to_owned(), |rest| format!(" {rest}"));
    text.split("\r\n").map(|part| part.replace('\r', "\n")).collect::<Vec<_>>().join("\r\n")
}
