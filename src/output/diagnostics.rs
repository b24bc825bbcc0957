//! Diagnostics with the source lines that they point at.

use crate::source::{Diagnostic, FileId, Severity, Sources, Span};
use ariadne::{CharSet, Color, Config, IndexType, Label, Report, ReportKind};
use std::fmt::Write;

/// Source lines longer than this would bury the message, so only the place is named.
const LONGEST_SHOWN_LINE: usize = 400;

fn color_of(severity: Severity) -> Color {
    match severity {
        Severity::Error => Color::Red,
        Severity::Warning => Color::Yellow,
        _ => Color::Cyan,
    }
}

/// Renders many diagnostics, and splits each file into lines only once.
pub struct Renderer<'a> {
    sources: &'a Sources,
    color: bool,
    files: hashbrown::HashMap<FileId, ariadne::Source<&'a str>>,
}

impl<'a> ariadne::Cache<FileId> for Renderer<'a> {
    type Storage = &'a str;

    fn fetch(&mut self, file: &FileId) -> Result<&ariadne::Source<&'a str>, impl std::fmt::Debug> {
        let text = || self.sources.file(*file).text.as_str().into();
        Ok::<_, ()>(self.files.entry(*file).or_insert_with(text))
    }

    fn display<'b>(&self, file: &'b FileId) -> Option<impl std::fmt::Display + 'b> {
        Some(self.sources.file(*file).name.clone())
    }
}

impl<'a> Renderer<'a> {
    pub fn new(sources: &'a Sources, color: bool) -> Self {
        Renderer { sources, color, files: Default::default() }
    }

    pub fn render(&mut self, diagnostic: &Diagnostic) -> String {
        let diagnostic = &self.sources.grounded(diagnostic);
        let heading = format!("{}[{}]", diagnostic.severity.word(), diagnostic.code.as_str());
        let mut text = match self.color {
            true => format!(
                "{}: {}\n",
                ariadne::Fmt::fg(heading, color_of(diagnostic.severity)),
                diagnostic.message
            ),
            false => format!("{heading}: {}\n", diagnostic.message),
        };
        match diagnostic.span() {
            Some(place) if diagnostic.labels.iter().all(|label| self.is_showable(label.span)) => {
                text += &self.excerpt(diagnostic, place)
            }
            _ => diagnostic.labels.iter().for_each(|label| {
                let (line, column) = self.sources.position(label.span);
                let file = &self.sources.file(label.span.file).name;
                let _ = writeln!(text, "  at {file}:{line}:{column}: {}", label.message);
            }),
        }
        for (kind, remark) in diagnostic
            .notes
            .iter()
            .map(|note| ("note", note))
            .chain(diagnostic.help.iter().map(|help| ("help", help)))
        {
            let _ = writeln!(text, "  {kind}: {}", remark.replace('\n', "\n        "));
        }
        text
    }

    fn is_showable(&self, span: Span) -> bool {
        let text = &self.sources.file(span.file).text;
        let start = text[..span.start as usize].rfind('\n').map_or(0, |newline| newline + 1);
        let end = text[span.end as usize..]
            .find('\n')
            .map_or(text.len(), |offset| span.end as usize + offset);
        span.start < span.end
            && text[start..end].lines().all(|line| {
                line.len() <= LONGEST_SHOWN_LINE
                    && !line.contains(|c: char| c.is_control() && c != '\t')
            })
    }

    fn excerpt(&mut self, diagnostic: &Diagnostic, place: Span) -> String {
        let config = Config::default()
            .with_color(self.color)
            .with_index_type(IndexType::Byte)
            .with_char_set(CharSet::Unicode);
        let mut labels: Vec<_> = diagnostic.labels.iter().collect();
        labels.sort_by_key(|label| (label.span.file != place.file, label.span));
        let labels = labels.into_iter().map(|label| {
            let color =
                if label.span == place { color_of(diagnostic.severity) } else { Color::Blue };
            Label::new((label.span.file, label.span.range()))
                .with_message(&label.message)
                .with_color(color)
        });
        let report = Report::build(ReportKind::Error, (place.file, place.range()))
            .with_config(config)
            .with_labels(labels)
            .finish();
        let mut written = Vec::new();
        let _ = report.write(self, &mut written);
        // The first line is ariadne's own heading.
        let text = String::from_utf8_lossy(&written);
        text.lines().skip(1).flat_map(|line| [line.trim_end(), "\n"]).collect()
    }
}
