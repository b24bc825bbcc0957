//! What one run reads, and what it has to say.

use super::arguments::{Common, Subject};
use super::files;
use crate::analysis::design::Text;
use crate::ir::{Model, Property};
use crate::limits::Limits;
use crate::lower::Program;
use crate::output::{diagnostics::Renderer, json, report::Report};
use crate::source::{Code, Diagnostic, Fallible, FileId, Sources};
use std::io::{IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(Default)]
pub(super) struct Session {
    pub sources: Sources,
    pub limits: Limits,
    pub diagnostics: Vec<Diagnostic>,
    /// The results, in both forms.
    pub text: String,
    pub fields: serde_json::Map<String, serde_json::Value>,
    pub assertion_failed: bool,
    /// `None` unless a page or a picture is wanted.
    pub report: Option<Report>,
}

impl Session {
    pub fn read(&mut self, path: &Path) -> Fallible<FileId> {
        files::read(&mut self.sources, path)
    }

    pub fn load(&mut self, model: &Path, common: &Common) -> Fallible<Program> {
        let file = self.read(model)?;
        let folder = model.parent().unwrap_or(Path::new(""));
        let mut program = Program::load(&mut self.sources, file, common.dialect, &mut |path| {
            files::read_ordinary(&folder.join(path))
        })?;
        self.read_samples(&mut program, model)?;
        Ok(program)
    }

    /// Those in files, then those given as arguments.
    pub fn properties(
        &mut self,
        program: &mut Program,
        files: &[PathBuf],
        arguments: &[String],
    ) -> Fallible<Vec<Property>> {
        let mut texts = files.iter().map(|path| self.read(path)).collect::<Fallible<Vec<_>>>()?;
        for Text { name, text } in property_arguments(arguments)? {
            texts.push(self.sources.add(&name, text)?);
        }
        let properties = program.add_properties(&self.sources, &texts)?;
        self.read_samples(program, files.first().map_or(Path::new(""), PathBuf::as_path))?;
        Ok(properties)
    }

    /// Files of samples lie relative to the file that names them.
    fn read_samples(&mut self, program: &mut Program, named_in: &Path) -> Fallible<()> {
        let folder = named_in.parent().unwrap_or(Path::new(""));
        crate::lower::read_samples(&mut program.model, &mut self.sources, |sources, name| {
            let path = folder.join(name);
            sources.add(&path.display().to_string(), files::read_ordinary(&path)?)
        })
    }

    /// To be called once the properties are read, since they may declare the constants that are observed.
    pub fn observe(&mut self, model: &mut Model, common: &Common) -> Fallible<()> {
        let files = common.observations.iter().map(|path| self.read(path)).collect::<Fallible<Vec<_>>>()?;
        crate::analysis::confidence::observe(model, &self.sources, &files)
    }

    pub fn subject(&mut self, subject: &Subject, common: &Common) -> Fallible<(Model, Vec<Property>)> {
        let mut program = self.load(&subject.model, common)?;
        let properties = self.properties(&mut program, &subject.props, subject.property.as_slice())?;
        self.observe(&mut program.model, common)?;
        Ok((program.model, properties))
    }

    /// Keeps an input from being overwritten by mistake.
    pub fn write(&self, path: &Path, contents: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Fallible<()> {
        if self.sources.files().any(|file| files::is_same(path, file.name.as_ref())) {
            let error = Diagnostic::error(
                Code::Usage,
                format!("`{}` is an input of this run, and is not overwritten", path.display()),
            );
            return Err(error.help("name another file").into());
        }
        files::write(path, contents)
    }

    /// Has `fill` add to the report, if one is wanted.
    pub fn report(&mut self, model: &Model, common: &Common, fill: impl FnOnce(&mut Report)) {
        if let Some(report) = &mut self.report {
            report.list_constants(model, &common.constants, &self.sources);
            fill(report);
        }
    }

    pub fn write_report(&self, common: &Common) -> Fallible<()> {
        let Some(report) = self.report.as_ref().filter(|report| report.has_results()) else { return Ok(()) };
        if let Some(path) = &common.report {
            self.write(path, |out| {
                out.write_all(report.page(&command_line(), &self.sources, &self.diagnostics).as_bytes())
            })?;
        }
        let Some(path) = &common.plot else { return Ok(()) };
        let none = || {
            Diagnostic::error(Code::Usage, "these results have no picture")
                .help("`pctl` draws numbers, and `param` needs `--at`")
        };
        let picture = report.plot().ok_or_else(none)?;
        self.write(path, |out| out.write_all(picture.as_bytes()))
    }

    pub fn add_result(&mut self, result: serde_json::Value) {
        if let Some(results) = self.fields.entry("results").or_insert(serde_json::json!([])).as_array_mut() {
            results.push(result);
        }
    }

    fn status(&self) -> u8 {
        let codes = || self.diagnostics.iter().filter(|diagnostic| diagnostic.is_error()).map(|error| error.code);
        match () {
            _ if codes().any(|code| code == Code::Usage) => 2,
            _ if codes().any(|code| !code.is_limit()) => 1,
            _ if self.assertion_failed && !codes().any(|code| code == Code::TimeLimit) => 4,
            _ if codes().next().is_some() => 3,
            _ => 0,
        }
    }

    /// Prints everything, and gives the exit status.
    pub fn finish(mut self, as_json: bool) -> ExitCode {
        let status = self.status();
        if as_json {
            let diagnostics =
                self.diagnostics.iter().map(|diagnostic| json::diagnostic(diagnostic, &self.sources)).collect();
            self.fields.insert("diagnostics".to_owned(), diagnostics);
            self.text = format!("{:#}\n", serde_json::Value::Object(self.fields));
        } else {
            let color =
                std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
            let mut renderer = Renderer::new(&self.sources, color);
            for diagnostic in &self.diagnostics {
                let _ = writeln!(std::io::stderr(), "{}", renderer.render(diagnostic));
            }
        }
        match std::io::stdout().write_all(self.text.as_bytes()) {
            // A reader that has seen enough is no failure, but a full disk is.
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
                let _ = writeln!(std::io::stderr(), "error: cannot write the results: {error}");
                ExitCode::FAILURE
            }
            _ => ExitCode::from(status),
        }
    }
}

/// As a Unix shell reads it.
fn command_line() -> String {
    let quoted = |word: std::ffi::OsString| match word.to_string_lossy() {
        word if !word.is_empty() && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./=,:+%".contains(c)) => {
            word.into_owned()
        }
        word => format!("'{}'", word.replace('\'', r"'\''")),
    };
    std::iter::once("samlc".to_owned()).chain(std::env::args_os().skip(1).map(quoted)).collect::<Vec<_>>().join(" ")
}

pub(super) fn property_arguments(arguments: &[String]) -> Fallible<Vec<Text>> {
    let named = |(index, argument): (usize, &String)| {
        if argument.contains('.') && Path::new(argument).is_file() {
            let error = Diagnostic::error(Code::Usage, format!("`{argument}` is a file, not a property"));
            return Err(error.help(format!("write `--props {argument}`")).into());
        }
        let name = if arguments.len() == 1 { "<property>".to_owned() } else { format!("<property {}>", index + 1) };
        Ok(Text { name, text: argument.clone() })
    };
    arguments.iter().enumerate().map(named).collect()
}
