//! What one run of the command line reads, and what it prints and writes.

use super::arguments::{Common, Subject};
use crate::analysis::confidence::with_columns;
use crate::analysis::design::Text;
use crate::driver::files::{self, text_of};
use crate::driver::{Analysis, Files, Session, is_journal};
use crate::ir::Property;
use crate::lower::Program;
use crate::output::diagnostics::Renderer;
use crate::output::json::{DiagnosticRecord, ModelRecord};
use crate::source::{Code, Diagnostic, Fallible};
use serde::Serialize;
use serde_json::Value;
use std::ffi::OsString;
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub(super) struct Console {
    pub session: Session,
    /// The results, in both forms.
    pub text: String,
    pub fields: serde_json::Map<String, serde_json::Value>,
    /// Further fields, already written out between their braces.
    pub written: Option<String>,
    /// Of the command line.
    pub words: Vec<OsString>,
    pub assertion_failed: bool,
    /// Whether a property with an error is kept, so that the others can be answered.
    pub is_lenient: bool,
}

impl Console {
    /// A console that only reports an error.
    pub fn failed(diagnostics: Vec<Diagnostic>) -> Console {
        let mut console = Console::default();
        console.session.findings.diagnostics = diagnostics;
        console
    }

    /// The model with its observations, and the properties: those in files, then those given as
    /// arguments.
    pub fn load(
        &mut self,
        model: &Path,
        props: &[PathBuf],
        arguments: &[String],
        common: &Common,
    ) -> Fallible<(Program, Vec<Property>)> {
        let session = &mut self.session;
        session.reading = common.reading(model);
        let mut program = session.load_with_samples(text_of(model)?, common.dialect(), &Files)?;
        let texts = property_texts(props, arguments)?;
        let mut properties = Vec::new();
        if let Some(first) = texts.first().map(|text| text.name.clone()) {
            let read = if self.is_lenient { Session::each_property } else { Session::properties };
            properties = read(session, &mut program, texts)?;
            session.read_samples(&mut program, &first, &Files)?;
        }
        if !common.prop.is_empty() {
            properties = program.pick(&common.prop, &properties, self.is_lenient)?;
        }
        let observations = self.observations(common)?;
        self.session.observe(&mut program, observations)?;
        Ok((program, properties))
    }

    /// Of a log, only the columns that were picked.
    pub fn observations(&mut self, common: &Common) -> Fallible<Vec<Text>> {
        let mut texts: Vec<Text> =
            common.observations.iter().map(|path| text_of(path)).collect::<Fallible<_>>()?;
        for text in texts.iter_mut().filter(|_| !common.columns.is_empty()) {
            let file = self.session.sources.add(&text.name, std::mem::take(&mut text.text))?;
            text.text = with_columns(&self.session.sources, file, &common.columns)?;
            text.name += " (its picked columns)";
        }
        Ok(texts)
    }

    pub fn subject(
        &mut self,
        subject: &Subject,
        common: &Common,
    ) -> Fallible<(Program, Vec<Property>)> {
        self.load(&subject.model, &subject.props, subject.property.as_slice(), common)
    }

    /// Also notes what is known of the model, whatever comes of the request.
    pub fn ask<R: Analysis>(&mut self, program: &Program, request: &R) -> Fallible<R::Outcome> {
        let outcome = self.session.ask(program, request);
        self.set("model", ModelRecord::new(&self.session.findings.summary));
        outcome
    }

    pub fn set(&mut self, field: &str, record: impl Serialize) {
        self.fields.insert(field.to_owned(), value_of(record));
    }

    /// Sets each field of a record.
    pub fn set_all(&mut self, record: impl Serialize) {
        if let Value::Object(fields) = value_of(record) {
            self.fields.extend(fields);
        }
    }

    /// The same for a record that may be very large, and is therefore never made a tree. If it
    /// `is_long`, it is not indented either.
    pub fn write_all_fields(&mut self, record: impl Serialize, is_long: bool) {
        let write = if is_long { serde_json::to_string } else { serde_json::to_string_pretty };
        self.written = write(&record).ok();
    }

    /// Keeps an input or a journal from being overwritten by mistake.
    pub fn write(
        &self,
        path: &Path,
        contents: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
    ) -> Fallible<()> {
        let mut inputs = self.session.sources.files();
        let is_input = path.exists() && inputs.any(|file| files::is_same(path, file.name.as_ref()));
        if is_input || is_journal(path) {
            let what = if is_input { "an input of this run" } else { "a journal" };
            let message = format!("`{}` is {what}, and is not overwritten", path.display());
            return Err(Code::Usage.error(message).help("name another file").into());
        }
        files::write(path, contents)
    }

    pub fn write_report(&self, common: &Common) -> Fallible<()> {
        let Some(report) = self.session.report.as_ref().filter(|report| report.has_results())
        else {
            return Ok(());
        };
        if let Some(path) = &common.report {
            let Session { sources, findings, .. } = &self.session;
            let page = report.page(Some(&command_line(&self.words)), sources, findings);
            self.write(path, |out| out.write_all(page.as_bytes()))?;
        }
        let Some(path) = &common.plot else { return Ok(()) };
        let error = Code::Usage.error("these results have no picture");
        let none = || error.help("`pctl` draws numbers, and `param` needs `--at`");
        let picture = report.plot().ok_or_else(none)?;
        self.write(path, |out| out.write_all(picture.as_bytes()))
    }

    /// Appends one record, or a list of them, to the results.
    pub fn add_results(&mut self, records: impl Serialize) {
        if let Value::Array(results) =
            self.fields.entry("results").or_insert(Value::Array(Vec::new()))
        {
            match value_of(records) {
                Value::Array(several) => results.extend(several),
                one => results.push(one),
            }
        }
    }

    fn status(&self) -> u8 {
        let diagnostics = &self.session.findings.diagnostics;
        let codes = || diagnostics.iter().filter(|found| found.is_error()).map(|error| error.code);
        match () {
            _ if codes().any(|code| code == Code::Usage) => 2,
            _ if codes().any(|code| !code.is_limit()) => 1,
            _ if self.assertion_failed && !codes().any(|code| code.is_interruption()) => 4,
            _ if codes().next().is_some() => 3,
            _ => 0,
        }
    }

    /// Prints everything, and gives the exit status.
    pub fn finish(mut self, as_json: bool) -> u8 {
        let status = self.status();
        if as_json {
            let Session { sources, findings, .. } = &self.session;
            let records = findings
                .diagnostics
                .iter()
                .map(|diagnostic| DiagnosticRecord::new(diagnostic, sources));
            self.set("diagnostics", records.collect::<Vec<_>>());
            self.text = format!("{:#}\n", serde_json::Value::Object(self.fields));
            if let Some(mut written) = self.written {
                written.truncate(written[..written.len() - "}".len()].trim_end().len());
                self.text = written + "," + &self.text["{".len()..];
            }
        } else {
            let color = std::io::stderr().is_terminal()
                && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
            let mut renderer = Renderer::new(&self.session.sources, color);
            for diagnostic in &self.session.findings.diagnostics {
                let _ = writeln!(std::io::stderr(), "{}", renderer.render(diagnostic));
            }
        }
        match std::io::stdout()
            .write_all(self.text.as_bytes())
            .and_then(|()| std::io::stdout().flush())
        {
            // A reader that has seen enough is no failure, but a full disk is.
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
                let _ = writeln!(std::io::stderr(), "error: cannot write the results: {error}");
                1
            }
            _ => status,
        }
    }
}

/// As a Unix shell reads it.
fn command_line(words: &[OsString]) -> String {
    let quoted = |word: OsString| match word.to_string_lossy() {
        word if !word.is_empty()
            && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./=,:+%".contains(c)) =>
        {
            word.into_owned()
        }
        word => format!("'{}'", word.replace('\'', r"'\''")),
    };
    std::iter::once("samlc".to_owned())
        .chain(words.iter().skip(1).cloned().map(quoted))
        .collect::<Vec<_>>()
        .join(" ")
}

fn value_of(record: impl Serialize) -> Value {
    // A record's keys are all strings, so this cannot fail.
    serde_json::to_value(record).unwrap_or_default()
}

pub(super) fn property_texts(files: &[PathBuf], arguments: &[String]) -> Fallible<Vec<Text>> {
    let named = |(index, argument): (usize, &String)| {
        if argument.contains('.') && Path::new(argument).is_file() {
            let error = Code::Usage.error(format!("`{argument}` is a file, not a property"));
            return Err(error.help(format!("write `--props {argument}`")).into());
        }
        let name = if arguments.len() == 1 {
            "<property>".to_owned()
        } else {
            format!("<property {}>", index + 1)
        };
        Ok(Text { name, text: argument.clone() })
    };
    files.iter().map(|path| text_of(path)).chain(arguments.iter().enumerate().map(named)).collect()
}
