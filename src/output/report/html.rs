//! Paragraphs and tables that keep every name and number in one piece, on screen and on paper.

use crate::number::{round_to_digits, show};

/// A browser labours over longer tables. The JSON and CSV forms have every row.
const MOST_ROWS: usize = 10_000;
/// On a screen, a longer table folds after so many.
const UNFOLDED_ROWS: usize = 12;
/// The characters that fit across a printed page. Each column takes two more.
const PAGE_WIDTH: usize = 88;

/// Something under a small heading.
pub(super) struct Section {
    heading: String,
    remark: String,
    /// The headings come first. There may be none at all.
    rows: Vec<Vec<String>>,
    text: String,
}

/// Without what XML cannot hold.
pub(super) fn printable(text: &str) -> String {
    let is_control = |c: char| c.is_control() && c != '\n' && c != '\t';
    text.replace(|c| is_control(c) || matches!(c, '\u{fffe}' | '\u{ffff}'), "\u{fffd}")
}

pub(super) fn escaped(text: &str) -> String {
    let text = printable(text).replace('&', "&amp;").replace('<', "&lt;");
    text.replace('>', "&gt;").replace('"', "&quot;")
}

/// A browser would break `1e-7` at its sign. Only a word that is wider than the page may break.
pub(super) fn unbroken(text: &str) -> String {
    let word = |word: &str| match word.chars().count() {
        length if length > PAGE_WIDTH - 20 => {
            format!("<span class=\"long\">{}</span>", escaped(word))
        }
        length if length > 1 && word.contains(['-', '/', '[', '?', '|', '+', '!']) => {
            format!("<span>{}</span>", escaped(word))
        }
        _ => escaped(word),
    };
    Vec::from_iter(text.split(' ').map(word)).join(" ")
}

pub(super) fn short(number: f64) -> String {
    show(round_to_digits(number, 6))
}

pub(super) fn paragraph(text: &str) -> String {
    if text.is_empty() { String::new() } else { format!("<p>{}</p>\n", unbroken(text)) }
}

pub(super) fn verbatim(text: &str) -> String {
    if text.is_empty() {
        String::new()
    } else {
        format!("<pre>{}</pre>\n", escaped(text.trim_end()))
    }
}

impl Section {
    pub fn table(
        heading: &str,
        headings: &[impl AsRef<str>],
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Section {
        let headings = headings.iter().map(|heading| heading.as_ref().to_owned()).collect();
        Section {
            rows: [headings].into_iter().chain(rows).collect(),
            ..Section::text(heading, String::new())
        }
    }

    pub fn text(heading: &str, text: String) -> Section {
        Section { heading: heading.to_owned(), remark: String::new(), rows: Vec::new(), text }
    }

    pub fn remarking(self, remark: impl Into<String>) -> Section {
        Section { remark: remark.into(), ..self }
    }

    /// Nothing, if it has nothing to show.
    pub fn html(&self) -> String {
        if self.rows.len() == 1 {
            return String::new();
        }
        let tables: String =
            self.blocks_of_columns().iter().map(|columns| self.table_html(columns)).collect();
        let [heading, remark] = [escaped(&self.heading), paragraph(&self.remark)];
        format!("<h3>{heading}</h3>\n{remark}{tables}{}", verbatim(&self.text))
    }

    /// The columns that say something, in blocks that fit a page. Each block repeats the first.
    fn blocks_of_columns(&self) -> Vec<Vec<usize>> {
        let width = |column: usize| {
            let words = self.rows.iter().take(MOST_ROWS + 1).flat_map(|row| row[column].split(' '));
            2 + words.map(|word| word.chars().count()).max().unwrap_or(0)
        };
        let mut blocks: Vec<Vec<usize>> = Vec::from_iter((!self.rows.is_empty()).then(|| vec![0]));
        let mut used = blocks.first().map_or(0, |_| width(0));
        for column in (1..self.rows.first().map_or(0, Vec::len))
            .filter(|&column| self.rows[1..].iter().any(|row| !row[column].is_empty()))
        {
            used += width(column);
            match blocks.last_mut() {
                Some(block) if used <= PAGE_WIDTH || block.len() == 1 => block.push(column),
                _ => {
                    blocks.push(vec![0, column]);
                    used = width(0) + width(column);
                }
            }
        }
        blocks
    }

    /// A checkbox unfolds it, since the page runs no script and closed `details` would not print.
    fn table_html(&self, columns: &[usize]) -> String {
        let row = |cells: &Vec<String>, tag: &str| {
            let cells: String = columns
                .iter()
                .map(|&column| format!("<{tag}>{}</{tag}>", unbroken(&cells[column])))
                .collect();
            format!("<tr>{cells}</tr>\n")
        };
        let body =
            |rows: &[Vec<String>]| rows.iter().map(|cells| row(cells, "td")).collect::<String>();
        let count = self.rows.len() - 1;
        let listed = &self.rows[1..=count.min(MOST_ROWS)];
        let (shown, folded) =
            listed.split_at(if count > UNFOLDED_ROWS + 3 { UNFOLDED_ROWS } else { count });
        let mut html = format!(
            "<div class=\"table\"><table>\n<thead>{}</thead>\n<tbody>{}</tbody>\n",
            row(&self.rows[0], "th"),
            body(shown)
        );
        if folded.is_empty() {
            return html + "</table></div>\n";
        }
        html += &format!("<tbody class=\"folded\">{}</tbody></table>\n", body(folded));
        html += &format!(
            "<label><input type=\"checkbox\"> Show all {} rows</label></div>\n",
            listed.len()
        );
        html.extend(
            (count > MOST_ROWS)
                .then(|| paragraph(&format!("These are the first {MOST_ROWS} of {count} rows."))),
        );
        html
    }
}
