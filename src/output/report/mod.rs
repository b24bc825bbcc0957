//! One self-contained page about a run. It opens with what was asked and found. Then come the pictures,
//! the tables, the inputs and the method.

mod answers;
mod axis;
mod causes;
mod chart;
mod designs;
mod drawing;
mod estimates;
mod html;
mod inputs;
mod subject;
mod tree;

pub use subject::Subject;

use super::diagnostics::Renderer;
use crate::analysis::Findings;
use crate::settings::EngineKind;
use crate::source::{Diagnostic, Sources, sha256};
use chart::Picture;
use html::{Section, escaped, unbroken};
use indexmap::IndexSet;
use inputs::Inputs;

/// What a reader needs first.
struct Headline {
    question: String,
    /// With its bounds.
    answer: String,
    verdict: String,
    mission: String,
}

#[derive(Default)]
pub struct Report {
    title: &'static str,
    headlines: Vec<Headline>,
    pictures: Vec<Picture>,
    tables: Vec<Section>,
    inputs: Inputs,
    /// Paragraphs, with the guarantee.
    method: IndexSet<String>,
    pub engines: Vec<EngineKind>,
    assumptions: IndexSet<String>,
}

const NO_REQUIREMENT: &str = "None, since no requirement was stated.";

fn engine_sentence(engine: EngineKind) -> &'static str {
    match engine {
        EngineKind::Explicit => "The explicit engine built every state that the question can see.",
        EngineKind::Partial => {
            "The partial engine built the likely states, and its bounds allow for all others."
        }
        EngineKind::Modular => {
            "The modular engine solved independent parts alone, and combined their results."
        }
        EngineKind::Symbolic => {
            "The symbolic engine worked on sets of states, with decision diagrams."
        }
    }
}

impl Report {
    pub fn has_results(&self) -> bool {
        !self.headlines.is_empty()
    }

    /// The pictures alone, if there are any.
    pub fn plot(&self) -> Option<String> {
        (!self.pictures.is_empty()).then(|| chart::stacked(&self.pictures))
    }

    /// The first source is the model. There is no `command` if a program asked through the library.
    pub fn page(&self, command: Option<&str>, sources: &Sources, findings: &Findings) -> String {
        let model = sources.files().next().map_or("", |file| &file.name);
        let title = escaped(&format!("{}: {model}", self.title));
        let mut page = format!(
            "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n<meta name=\"viewport\" content=\"width=device-width\">\n\
             <meta http-equiv=\"Content-Security-Policy\" content=\"default-src 'none'; style-src 'unsafe-inline'\">\n\
             <title>{title}</title>\n<style>\n{}</style>\n<h1>{title}</h1>\n",
            include_str!("page.css")
        );
        if findings.diagnostics.iter().any(Diagnostic::is_error) {
            page += "<p class=\"alert\">This run ended with errors, so its results are incomplete. See the diagnostics below.</p>\n";
        }
        page.extend(self.headlines.iter().map(Headline::html));
        let mut part = |heading: &str, body: String| {
            page.extend((!body.is_empty()).then(|| format!("<h2>{heading}</h2>\n{body}")))
        };
        part("Pictures", self.pictures.iter().map(Picture::html).collect());
        part("Tables", self.tables.iter().map(Section::html).collect());
        part("Inputs", self.inputs.sections().iter().map(Section::html).collect());
        part("Method and guarantee", self.method_html(findings));
        let mut renderer = Renderer::new(sources, false);
        let rendered = findings
            .diagnostics
            .iter()
            .map(|diagnostic| html::verbatim(&renderer.render(diagnostic)));
        part("Diagnostics", rendered.collect());
        part("To repeat this run", provenance(command, sources));
        page + "</html>\n"
    }

    fn method_html(&self, findings: &Findings) -> String {
        let built = findings.summary.size.map(|size| size.engine);
        let engines: IndexSet<&str> =
            self.engines.iter().copied().chain(built).map(engine_sentence).collect();
        let engines = match engines.is_empty() {
            true => "No engine ran in this process: the values need none, or came from a journal or an evaluator.".to_owned(),
            false => Vec::from_iter(engines).join(" "),
        };
        let paragraphs: String =
            [&engines].into_iter().chain(&self.method).map(|text| html::paragraph(text)).collect();
        let all = self.inputs.assumptions.iter().chain(&self.assumptions);
        let assumptions: String =
            all.map(|assumption| format!("<li>{}</li>\n", unbroken(assumption))).collect();
        format!("{paragraphs}<h3>Assumptions</h3>\n<ul>\n{assumptions}</ul>\n")
    }
}

impl Headline {
    fn html(&self) -> String {
        let rows = [
            ("Question", &self.question),
            ("Answer", &self.answer),
            ("Verdict", &self.verdict),
            ("Mission time", &self.mission),
        ];
        let row = |(name, text): (&str, &String)| {
            let lines = Vec::from_iter(text.lines().map(unbroken));
            format!("<dt>{name}</dt><dd>{}</dd>\n", lines.join("<br>"))
        };
        format!("<dl>\n{}</dl>\n", rows.map(row).concat())
    }
}

fn provenance(command: Option<&str>, sources: &Sources) -> String {
    let files = sources.files().filter(|file| !file.is_built_in());
    let hashes: IndexSet<String> =
        files.map(|file| format!("{}  {}\n", sha256(&file.text), file.name)).collect();
    let origin = format!(
        "It was made with samlc {}{}, from these files. Each hash is the SHA-256 of the text in UTF-8, with Unix line endings.",
        env!("CARGO_PKG_VERSION"),
        if command.is_some() { "" } else { " as a library" }
    );
    command.map(html::verbatim).unwrap_or_default()
        + &html::paragraph(&origin)
        + &html::verbatim(&String::from_iter(hashes))
}
