//! The library's public surface: a client of the driver. It is kept compatible, so it stays small
//! and opaque.

/// Gives results the two methods that all have.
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
        }
    )*};
}

mod answers;
mod error;
mod estimates;
mod export;
mod formula;
mod options;
mod search;

pub use answers::{Answer, CriticalSets, Summary};
pub use error::{Diagnostic, Error};
pub use estimates::{Estimate, Spread};
pub use export::Format;
pub use formula::Formula;
pub use options::{Engine, Options, Progress};
pub use search::{Design, Front, Objective, Point, Search, Table};

use crate::analysis::design::Text;
use crate::driver::{self, Request, Session, files, on_workers};
use crate::ir::Property;
use crate::lower::Program;
use crate::source::{self, Code, Fallible, Sources};
use error::conclude;
use std::path::Path;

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
}

/// What comes with every result.
#[derive(Clone, Debug)]
struct Remarks {
    json: String,
    diagnostics: Vec<Diagnostic>,
}

impl Model {
    /// Reads a model. `name` appears in diagnostics; its extension decides the dialect, or else the
    /// text does. It may import the standard library, but no file.
    pub fn parse(name: &str, text: &str) -> Result<Model, Error> {
        let no_files = |path: &Path| {
            let error = source::Diagnostic::error(
                Code::Unreadable,
                format!("cannot read `{}`", path.display()),
            );
            Err(error.help("use `Model::open` or `Model::parse_with`").into())
        };
        Model::loaded(|session| session.load(text_of(name, text), None, &no_files))
    }

    /// As [`Model::parse`], with a loader for the files that the model names.
    pub fn parse_with(name: &str, text: &str, loader: &dyn Loader) -> Result<Model, Error> {
        let loader = |path: &Path| match loader.load(path) {
            Ok(text) => Ok(source::decode(text.as_bytes())),
            Err(error) => Err(files::complaint(Code::Unreadable, "read", path, &error).into()),
        };
        Model::loaded(|session| session.load_with_samples(text_of(name, text), None, &loader))
    }

    /// Reads a model, and the files that it names, from the file system.
    pub fn open(path: impl AsRef<Path>) -> Result<Model, Error> {
        let path = path.as_ref();
        Model::loaded(|session| {
            session.load_with_samples(files::text_of(path)?, None, &driver::Files)
        })
    }

    fn loaded(load: impl FnOnce(&mut Session) -> Fallible<Program> + Send) -> Result<Model, Error> {
        let mut session = Session::default();
        let loaded = on_workers(Some(1), || load(&mut session)).flatten();
        let (program, _) = conclude(loaded, &mut session)?;
        Ok(Model { sources: session.sources, program })
    }

    fn session(&self, options: &Options) -> Session {
        Session {
            sources: self.sources.clone(),
            settings: options.settings.clone(),
            limits: options.limits(),
            ..Session::default()
        }
    }

    /// Has the workers do something with a session and a program of their own.
    fn with_session<T: Send>(
        &self,
        options: &Options,
        work: impl FnOnce(&mut Session, &mut Program) -> Fallible<T> + Send,
    ) -> Result<(T, Vec<Diagnostic>), Error> {
        let mut session = self.session(options);
        let done = on_workers(options.threads, || {
            let mut program = self.program.clone();
            if options.is_nominal {
                program.model.remove_failure_modes();
            }
            work(&mut session, &mut program)
        });
        conclude(done.flatten(), &mut session)
    }

    fn ask<R: Request<Outcome: Send>>(
        &self,
        options: &Options,
        request: impl FnOnce(&mut Session, &mut Program) -> Fallible<R> + Send,
    ) -> Result<(R::Outcome, Remarks), Error> {
        let ((outcome, json), diagnostics) = self.with_session(options, |session, program| {
            let request = request(session, program)?;
            session.observe(program, options.observations.clone())?;
            let outcome = session.ask(program, &request)?;
            let json = to_json(request.record(&outcome, &program.model));
            Ok((outcome, json))
        })?;
        Ok((outcome, Remarks { json, diagnostics }))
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
