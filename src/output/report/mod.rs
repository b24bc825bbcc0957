//! One self-contained page about a run, with its pictures.

mod axis;
mod chart;
mod designs;
mod questions;

use super::diagnostics::Renderer;
use crate::ir::{ConstId, Definition, Model};
use crate::number::{round_to_digits, show};
use crate::passes::{Bindings, Setting};
use crate::source::{Diagnostic, Sources, sha256};
use chart::Chart;
use std::fmt::Write;

/// A browser labours over longer tables. The JSON and CSV forms have every row.
const MOST_ROWS: usize = 10_000;

enum Block {
    Paragraph(String),
    Verbatim(String),
    /// The headings come first.
    Table(Vec<Vec<String>>),
    Chart(Chart),
}

#[derive(Default)]
pub(crate) struct Report {
    title: &'static str,
    /// With its guarantee.
    method: String,
    constants: Vec<Vec<String>>,
    blocks: Vec<Block>,
}

fn printable(text: &str) -> String {
    text.replace(
        |c: char| {
            (c.is_control() && c != '\n' && c != '\t') || matches!(c, '\u{fffe}' | '\u{ffff}')
        },
        "\u{fffd}",
    )
}

fn escaped(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
}

fn short(number: f64) -> String {
    show(round_to_digits(number, 6))
}

fn table(rows: &[Vec<String>]) -> String {
    let row = |cells: &Vec<String>, tag: &str| {
        format!(
            "<tr>{}</tr>\n",
            cells
                .iter()
                .map(|cell| format!("<{tag}>{}</{tag}>", escaped(cell)))
                .collect::<String>()
        )
    };
    let body: String = rows.iter().skip(1).take(MOST_ROWS).map(|cells| row(cells, "td")).collect();
    let cut = (rows.len() > MOST_ROWS + 1)
        .then(|| format!("<p>These are the first {MOST_ROWS} of {} rows.</p>\n", rows.len() - 1));
    format!(
        "<table>\n<thead>{}</thead>\n{body}</table>\n{}",
        row(&rows[0], "th"),
        cut.unwrap_or_default()
    )
}

fn headed(headings: &[&str], rows: impl IntoIterator<Item = Vec<String>>) -> Vec<Vec<String>> {
    std::iter::once(headings.iter().map(|heading| (*heading).to_owned()).collect())
        .chain(rows)
        .collect()
}

impl Report {
    /// `settings` are as they were typed, ranges included.
    pub fn list_constants(&mut self, model: &Model, settings: &[Setting], sources: &Sources) {
        let bindings = Bindings::leaving_open(
            model,
            &crate::analysis::design::separate_ranges(settings).0,
            Definition::is_uncertain,
        )
        .ok();
        let row = |(id, (name, constant)): (usize, (&String, &crate::ir::Constant))| {
            let (value, origin) =
                match (settings.iter().find(|setting| setting.name == *name), &constant.definition)
                {
                    (Some(setting), _) => (setting.value.clone(), "the command line"),
                    (_, Definition::Statistic(_)) => return None,
                    (_, Definition::Uncertain(written)) => {
                        (sources.text(written.span).to_owned(), "a distribution")
                    }
                    (_, &Definition::Observed { group, outcome }) => {
                        let crate::ir::Group { counts, exposure, .. } = &model.groups[group];
                        let whole = match exposure {
                            Some(time) => format!("in {time}"),
                            None => format!("of {}", counts.iter().sum::<u64>()),
                        };
                        (format!("{} {whole}", counts[outcome]), "observations")
                    }
                    (_, Definition::Design(_)) => ("varies".to_owned(), "the design"),
                    (_, Definition::Open) => ("open".to_owned(), ""),
                    (_, Definition::Value(value)) => (
                        model.names.excerpt(
                            bindings
                                .as_ref()
                                .and_then(|bindings| bindings.get(ConstId(id)))
                                .unwrap_or(value),
                        ),
                        "the model",
                    ),
                };
            Some(vec![name.clone(), value, origin.to_owned()])
        };
        self.constants = model
            .names
            .constants
            .iter()
            .zip(&model.constants)
            .enumerate()
            .filter_map(row)
            .collect();
    }

    pub fn has_results(&self) -> bool {
        !self.blocks.is_empty()
    }

    /// The pictures alone, if there are any.
    pub fn plot(&self) -> Option<String> {
        let charts: Vec<&Chart> = self
            .blocks
            .iter()
            .filter_map(|block| if let Block::Chart(chart) = block { Some(chart) } else { None })
            .collect();
        (!charts.is_empty()).then(|| chart::stacked(&charts))
    }

    /// The first source is the model.
    pub fn page(&self, command: &str, sources: &Sources, diagnostics: &[Diagnostic]) -> String {
        let model = sources.files().next().map_or("", |file| &file.name);
        let title = escaped(&format!("{}: {model}", self.title));
        let mut page = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta \
             name=\"viewport\" content=\"width=device-width\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; \
             style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>\n{}</style>\n<h1>{title}</h1>\n",
            include_str!("page.css")
        );
        if diagnostics.iter().any(Diagnostic::is_error) {
            page += "<p class=\"alert\">This run ended with errors, so its results are \
             incomplete. See the diagnostics below.</p>\n";
        }
        page += "<h2>Results</h2>\n";
        page.extend(self.blocks.iter().map(|block| match block {
            Block::Paragraph(text) => format!("<p>{}</p>\n", escaped(text)),
            Block::Verbatim(text) => format!("<pre>{}</pre>\n", escaped(text.trim_end())),
            Block::Table(rows) => table(rows),
            Block::Chart(chart) => format!("<figure>{}</figure>\n", chart.svg()),
        }));
        if !diagnostics.is_empty() {
            let mut renderer = Renderer::new(sources, false);
            let text: Vec<String> =
                diagnostics.iter().map(|diagnostic| renderer.render(diagnostic)).collect();
            let _ = write!(
                page,
                "<h2>Diagnostics</h2>\n<pre>{}</pre>\n",
                escaped(text.join("\n").trim_end())
            );
        }
        let _ = write!(
            page,
            "<h2>Method and guarantee</h2>\n<p>{}</p>\n<h2>Constants</h2>\n",
            escaped(&self.method)
        );
        page += &if self.constants.is_empty() {
            "<p>The model has none.</p>\n".to_owned()
        } else {
            table(&headed(&["constant", "value", "from"], self.constants.clone()))
        };
        let files = sources
            .files()
            .filter(|file| !file.is_built_in())
            .map(|file| vec![file.name.clone(), sha256(&file.text)]);
        let _ = write!(
            page,
            "<h2>To repeat this run</h2>\n<pre>{}</pre>\n<p>It was made with samlc {}, \
             from these files. Each hash is that of the text in UTF-8, with Unix line \
             endings.</p>\n{}</html>\n",
            escaped(command),
            env!("CARGO_PKG_VERSION"),
            table(&headed(&["file", "SHA-256"], files))
        );
        page
    }
}
