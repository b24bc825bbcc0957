//! The library's public surface: a client of the driver. It is kept compatible, so it stays small
//! and opaque.

/// Gives results the methods that all have.
macro_rules! with_remarks {
    ($($result:ident),*) => {$(
        impl $result {
            /// Warnings and notes.
            pub fn diagnostics(&self) -> &[Diagnostic] {
                &self.remarks.diagnostics
            }

            /// Every detail, as the JSON object that the command line gives for it.
            pub fn json(&self) -> &str {
                &self.remarks.json
            }

            /// A self-contained HTML page, if [`Options::report`] asked for one and the analysis has one.
            pub fn page(&self) -> Option<&str> {
                self.remarks.page.as_deref()
            }

            /// The pictures of that page as one SVG, if it has any.
            pub fn picture(&self) -> Option<&str> {
                self.remarks.picture.as_deref()
            }
        }
    )*};
}

mod answers;
mod causes;
mod error;
mod estimates;
mod export;
mod formula;
mod options;
mod search;

pub use answers::{Answer, Summary};
pub use causes::{Assessment, CriticalSets, Weighing};
pub use error::{Diagnostic, Error};
pub use estimates::{Estimate, Spread};
pub use export::Format;
pub use formula::Formula;
pub use options::{Engine, Options, Progress};
pub use search::{Design, Evaluator, Front, Objective, Point, Search, Table};

use crate::analysis::design::Text;
use crate::driver::{self, Analysis, Session, files, on_workers};
use crate::ir::Property;
use crate::limits::locked;
use crate::lower::Program;
use crate::source::{self, Code, Fallible, Sources};
use crate::syntax::Dialect;
use error::conclude;
use std::path::Path;
use std::sync::{Arc, Mutex};

/// Provides the files that a model names: its imports, and the samples of its distributions. Any
/// fitting closure is one.
pub trait Loader: Sync {
    /// The text at a path, which starts with the folder in the model's name.
    fn load(&self, path: &Path) -> std::io::Result<String>;
}

impl<F: Fn(&Path) -> std::io::Result<String> + Sync> Loader for F {
    fn load(&self, path: &Path) -> std::io::Result<String> {
        self(path)
    }
}

/// A parsed and type-checked model.
#[derive(Clone, Debug)]
pub struct Model {
    sources: Sources,
    program: Program,
    /// The model's own text, and then the files that it names.
    files: Arc<Vec<Text>>,
}

/// What comes with every result.
#[derive(Clone, Debug, Default)]
struct Remarks {
    json: String,
    diagnostics: Vec<Diagnostic>,
    page: Option<String>,
    picture: Option<String>,
}

impl Model {
    /// Reads a model. `name` appears in diagnostics; its extension decides the dialect, or else the
    /// text does. It may import the standard library, but no file.
    pub fn parse(name: &str, text: &str) -> Result<Model, Error> {
        let no_files = |path: &Path| {
            let error = Code::Unreadable.error(format!("cannot read `{}`", path.display()));
            Err(error.help("use `Model::open` or `Model::parse_with`").into())
        };
        Model::loaded(Ok(text_of(name, text)), &no_files, Session::load, &Options::new())
    }

    /// As [`Model::parse`], with a loader for the files that the model names.
    pub fn parse_with(name: &str, text: &str, loader: &dyn Loader) -> Result<Model, Error> {
        Model::parse_within(name, text, loader, &Options::new())
    }

    /// As [`Model::parse_with`], but it ends at the time limit of the options or when they cancel it.
    pub fn parse_within(
        name: &str,
        text: &str,
        loader: &dyn Loader,
        options: &Options,
    ) -> Result<Model, Error> {
        let loader = |path: &Path| match loader.load(path) {
            Ok(text) => Ok(source::decode(text.as_bytes())),
            Err(error) => Err(files::complaint(Code::Unreadable, "read", path, &error).into()),
        };
        Model::loaded(Ok(text_of(name, text)), &loader, Session::load_with_samples, options)
    }

    /// Reads a model, and the files that it names, from the file system.
    pub fn open(path: impl AsRef<Path>) -> Result<Model, Error> {
        Model::open_within(path, &Options::new())
    }

    /// As [`Model::open`], but it ends at the time limit of the options or when they cancel it.
    pub fn open_within(path: impl AsRef<Path>, options: &Options) -> Result<Model, Error> {
        let text = files::text_of(path.as_ref());
        Model::loaded(text, &driver::Files, Session::load_with_samples, options)
    }

    /// The name and text of the model, and then the path and text of each file that it has read. With
    /// these, [`Model::parse_with`] gives the same model again.
    pub fn files(&self) -> impl Iterator<Item = (&str, &str)> {
        self.files.iter().map(|file| (&*file.name, &*file.text))
    }

    fn loaded(
        text: Fallible<Text>,
        loader: &dyn driver::Loader,
        load: fn(&mut Session, Text, Option<Dialect>, &dyn driver::Loader) -> Fallible<Program>,
        options: &Options,
    ) -> Result<Model, Error> {
        let mut session = Session::new(Sources::default(), Vec::new(), options.limits());
        let files = Mutex::new(Vec::from_iter(text.clone()));
        let keeping = |path: &Path| {
            loader.read(path).inspect(|text| {
                locked(&files).push(Text { name: path.display().to_string(), text: text.clone() })
            })
        };
        let loaded = on_workers(Some(1), || load(&mut session, text?, None, &keeping)).flatten();
        let (program, _) = conclude(loaded, &mut session)?;
        Ok(Model { sources: session.sources, program, files: Arc::new(locked(&files).clone()) })
    }

    fn session(&self, options: &Options) -> Session {
        Session {
            settings: options.settings,
            report: options.has_report.then(Default::default),
            ..Session::new(self.sources.clone(), options.constants.clone(), options.limits())
        }
    }

    /// Has the workers do something with a session and a program of their own. The caller adds
    /// the JSON.
    fn with_session<T: Send>(
        &self,
        options: &Options,
        work: impl FnOnce(&mut Session, &mut Program) -> Fallible<T> + Send,
    ) -> Result<(T, Remarks), Error> {
        let mut session = self.session(options);
        let done = on_workers(options.threads, || {
            let mut program = self.program.clone();
            if options.is_nominal {
                program.model.remove_failure_modes();
            }
            work(&mut session, &mut program)
        });
        let report = session.report.take().filter(|report| report.has_results());
        let page =
            report.as_ref().map(|report| report.page(None, &session.sources, &session.findings));
        let (value, diagnostics) = conclude(done.flatten(), &mut session)?;
        let picture = report.and_then(|report| report.plot());
        Ok((value, Remarks { json: String::new(), diagnostics, page, picture }))
    }

    fn ask<R: Analysis<Outcome: Send>>(
        &self,
        options: &Options,
        request: impl FnOnce(&mut Session, &mut Program) -> Fallible<R> + Send,
    ) -> Result<(R::Outcome, Remarks), Error> {
        let ((outcome, json), remarks) = self.with_session(options, |session, program| {
            let request = request(session, program)?;
            session.observe(program, options.observations.clone())?;
            let outcome = session.ask(program, &request)?;
            let json = to_json(request.record(&outcome, &program.model));
            Ok((outcome, json))
        })?;
        Ok((outcome, Remarks { json, ..remarks }))
    }
}

fn text_of(name: &str, text: &str) -> Text {
    Text { name: name.to_owned(), text: source::decode(text.as_bytes()) }
}

fn property(session: &mut Session, program: &mut Program, text: &str) -> Fallible<Property> {
    session.property(program, Text { name: "<property>".to_owned(), text: text.to_owned() })
}

fn to_json(record: impl serde::Serialize) -> String {
    // A record's keys are all strings, so this cannot fail.
    serde_json::to_string(&record).unwrap_or_default()
}
