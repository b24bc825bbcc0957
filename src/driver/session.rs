//! What one piece of work reads, and what it has to say.

use super::Loader;
use crate::analysis::confidence::observe;
use crate::analysis::design::Text;
use crate::analysis::{Findings, Run};
use crate::ir::{Model, Property};
use crate::limits::Limits;
use crate::lower::{Program, read_samples};
use crate::output::report::{Report, Subject};
use crate::passes::ConstantValue;
use crate::settings::Settings;
use crate::source::{Code, Fallible, FileId, Sources};
use crate::syntax::Dialect;
use crate::tree::Reading;
use serde::Serialize;
use std::path::Path;

/// Something that a client can ask of a model.
pub(crate) trait Analysis {
    type Outcome;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Self::Outcome>;

    /// The outcome as `--json` has it.
    fn record(&self, outcome: &Self::Outcome, model: &Model) -> impl Serialize;

    /// Adds the outcome to a page, if it has a form for that.
    fn report(&self, _outcome: &Self::Outcome, _subject: &Subject<'_>, _report: &mut Report) {}
}

#[derive(Default)]
pub(crate) struct Session {
    pub sources: Sources,
    pub constants: Vec<ConstantValue>,
    pub settings: Settings,
    pub limits: Limits,
    pub findings: Findings,
    /// For a fault tree.
    pub reading: Reading,
    /// `None` unless a page or a picture is wanted.
    pub report: Option<Report>,
}

/// Files lie relative to the text that names them.
fn beside(text: &str, name: impl AsRef<Path>) -> std::path::PathBuf {
    Path::new(text).parent().unwrap_or(Path::new("")).join(name)
}

impl Session {
    pub fn new(mut sources: Sources, constants: Vec<ConstantValue>, limits: Limits) -> Session {
        sources.watch = limits.watch();
        Session { sources, constants, limits, ..Session::default() }
    }

    /// The model with its imports. Its name is its path, whose extension may decide the dialect.
    pub fn load(
        &mut self,
        model: Text,
        dialect: Option<Dialect>,
        loader: &dyn Loader,
    ) -> Fallible<Program> {
        let file = self.sources.add(&model.name, model.text)?;
        Program::load(&mut self.sources, file, dialect, &self.reading, &mut |path| {
            loader.read(&beside(&model.name, path))
        })
    }

    pub fn load_with_samples(
        &mut self,
        model: Text,
        dialect: Option<Dialect>,
        loader: &dyn Loader,
    ) -> Fallible<Program> {
        let name = model.name.clone();
        let mut program = self.load(model, dialect, loader)?;
        self.read_samples(&mut program, &name, loader)?;
        Ok(program)
    }

    /// Reads the samples of the distributions that have none yet. `named_in` is the path of the
    /// text that names them.
    pub fn read_samples(
        &mut self,
        program: &mut Program,
        named_in: &str,
        loader: &dyn Loader,
    ) -> Fallible<()> {
        read_samples(&mut program.model, &mut self.sources, |sources, name| {
            let path = beside(named_in, name);
            sources.add(&path.display().to_string(), loader.read(&path)?)
        })
    }

    /// Adds what the texts declare to the program.
    pub fn properties(
        &mut self,
        program: &mut Program,
        texts: Vec<Text>,
    ) -> Fallible<Vec<Property>> {
        let files = self.property_files(program, texts)?;
        program.add_properties(&self.sources, &files)
    }

    /// The same, but each of several properties keeps its errors to itself.
    pub fn each_property(
        &mut self,
        program: &mut Program,
        texts: Vec<Text>,
    ) -> Fallible<Vec<Property>> {
        let files = self.property_files(program, texts)?;
        let (properties, errors) = program.add_each_property(&self.sources, &files)?;
        self.findings.diagnostics.extend(errors);
        Ok(properties)
    }

    fn property_files(&mut self, program: &mut Program, texts: Vec<Text>) -> Fallible<Vec<FileId>> {
        let files = self.add_all(texts)?;
        program.declare_given(&self.sources, &files, &ConstantValue::pairs(&self.constants));
        Ok(files)
    }

    pub fn property(&mut self, program: &mut Program, text: Text) -> Fallible<Property> {
        let found = <[Property; 1]>::try_from(self.properties(program, vec![text])?);
        let error = |found: Vec<Property>| {
            Code::Usage.error(format!("expected one property, found {}", found.len()))
        };
        Ok(found.map(|[only]| only).map_err(error)?)
    }

    /// To be called once the properties are read, since they may declare the constants that are
    /// observed.
    pub fn observe(&mut self, program: &mut Program, observations: Vec<Text>) -> Fallible<()> {
        let files = self.add_all(observations)?;
        let notes = observe(&mut program.model, &self.sources, &files)?;
        self.findings.diagnostics.extend(notes);
        Ok(())
    }

    fn add_all(&mut self, texts: Vec<Text>) -> Fallible<Vec<FileId>> {
        texts.into_iter().map(|Text { name, text }| self.sources.add(&name, text)).collect()
    }

    pub fn ask<R: Analysis>(&mut self, program: &Program, request: &R) -> Fallible<R::Outcome> {
        self.findings.summary = Default::default();
        self.findings.add_once(&program.warnings);
        let outcome = request.run(program, self)?;
        if let Some(report) = &mut self.report {
            let subject =
                Subject::new(&program.model, program.named(), &self.constants, &self.sources);
            request.report(&outcome, &subject, report);
        }
        Ok(outcome)
    }

    /// An analysis of a model, whose findings go here.
    pub fn run<'a>(&'a mut self, model: &'a Model) -> Run<'a> {
        let Session { constants, settings, limits, findings, .. } = self;
        Run { model, constants, settings: *settings, limits, findings }
    }
}
