//! The library's public surface. It is kept compatible, so it stays small and its types stay opaque.

mod search;

pub use search::{Design, Front, Objective, Point, Search};

use crate::analysis::{self, on_workers};
use crate::limits::Limits;
use crate::lower::Program;
use crate::number::Real;
use crate::number::representative;
use crate::output::diagnostics::Renderer;
use crate::passes::Setting;
use crate::solve::{Accuracy, Verdict};
use crate::source::{self, Code, Fallible, Severity, Sources};
use std::fmt;
use std::time::Duration;

/// A parsed and type-checked model.
#[derive(Clone, Debug)]
pub struct Model {
    sources: Sources,
    program: Program,
}

impl Model {
    /// Reads a model. `name` appears in diagnostics; its extension decides the dialect, or else the text does.
    /// It may import the standard library, but no file.
    pub fn parse(name: &str, text: &str) -> Result<Model, Error> {
        let mut sources = Sources::default();
        let no_files = |path: &std::path::Path| {
            let error = source::Diagnostic::error(Code::Unreadable, format!("cannot read `{}`", path.display()));
            Err(error.note("only the command line reads files").into())
        };
        let loaded = sources
            .add(name, source::decode(text.as_bytes()))
            .and_then(|file| on_workers(Some(1), || Program::load(&mut sources, file, None, &mut { no_files }))?);
        let (program, _) = conclude(loaded, Vec::new(), &sources)?;
        Ok(Model { sources, program })
    }

    /// Validates every reachable state, as far as the constants that are set allow.
    pub fn check(&self, options: &Options) -> Result<Summary, Error> {
        let (mut summary, mut diagnostics) = (analysis::Summary::default(), Vec::new());
        let work = || {
            analysis::check(
                &self.program.model,
                &self.sources,
                &options.settings,
                &options.limits(),
                &mut summary,
                &mut diagnostics,
            )
        };
        let checked = on_workers(options.threads, work).flatten();
        if checked.is_ok() {
            diagnostics.splice(0..0, self.program.unused(&self.sources));
        }
        let ((), diagnostics) = conclude(checked, diagnostics, &self.sources)?;
        Ok(Summary { size: summary.size, diagnostics })
    }

    /// Answers one property. Falling short of the precision is an error.
    pub fn query(&self, property: &str, options: &Options) -> Result<Answer, Error> {
        let (mut sources, mut diagnostics) = (self.sources.clone(), Vec::new());
        let work = || {
            let (file, mut program) = (sources.add("<property>", property)?, self.program.clone());
            let properties = program.add_properties(&sources, &[file])?;
            if properties.len() != 1 {
                return Err(source::Diagnostic::error(
                    Code::Usage,
                    format!("expected one property, found {}", properties.len()),
                )
                .into());
            }
            let summary = &mut analysis::Summary::default();
            analysis::pctl(
                &program.model,
                properties,
                &options.settings,
                options.accuracy,
                &options.limits(),
                summary,
                &mut diagnostics,
            )
        };
        let answered = on_workers(options.threads, work).flatten();
        let (results, diagnostics) = conclude(answered, diagnostics, &sources)?;
        let verdict =
            results.into_iter().find_map(|checked| checked.answer).map_or(Verdict::Undecided, |answer| answer.verdict);
        Ok(Answer { verdict, diagnostics })
    }
}

fn conclude<T>(
    result: Fallible<T>,
    mut diagnostics: Vec<source::Diagnostic>,
    sources: &Sources,
) -> Result<(T, Vec<Diagnostic>), Error> {
    let value = result.map_err(|failure| diagnostics.extend(failure.0)).ok();
    let failed = diagnostics.iter().any(source::Diagnostic::is_error);
    let mut renderer = Renderer::new(sources, false);
    let publish = |inner: source::Diagnostic| Diagnostic {
        position: inner.span().map(|span| sources.position(span)),
        rendered: renderer.render(&inner),
        inner,
    };
    let diagnostics = diagnostics.into_iter().map(publish).collect();
    match value {
        Some(value) if !failed => Ok((value, diagnostics)),
        _ => Err(Error { diagnostics }),
    }
}

/// Constants, precision and limits.
#[derive(Clone, Debug)]
pub struct Options {
    settings: Vec<Setting>,
    accuracy: Accuracy,
    max_states: Option<usize>,
    time_limit: Option<Duration>,
    threads: Option<usize>,
}

impl Default for Options {
    fn default() -> Self {
        Options {
            settings: Vec::new(),
            accuracy: Accuracy::Relative(1e-6),
            max_states: None,
            time_limit: None,
            threads: None,
        }
    }
}

impl Options {
    /// No constants, a relative precision of 1e-6, no limits and all cores.
    pub fn new() -> Self {
        Options::default()
    }

    /// Sets an open constant or a design variable. The value is read as `--const` reads it.
    pub fn constant(mut self, name: &str, value: impl fmt::Display) -> Self {
        self.settings.retain(|setting| setting.name != name);
        self.settings.push(Setting { name: name.to_owned(), value: value.to_string() });
        self
    }

    /// The greatest relative error of a value. It is kept between 1e-15 and 0.5.
    pub fn precision(self, precision: f64) -> Self {
        let precision = if precision.is_nan() { 1e-15 } else { precision.clamp(1e-15, 0.5) };
        Options { accuracy: Accuracy::Relative(precision), ..self }
    }

    /// Computes with fractions.
    pub fn exact(self) -> Self {
        Options { accuracy: Accuracy::Exact, ..self }
    }

    /// Fails if the model has more states than this.
    pub fn max_states(self, states: usize) -> Self {
        Options { max_states: Some(states), ..self }
    }

    /// Fails soon after one call has taken this long.
    pub fn time_limit(self, limit: Duration) -> Self {
        Options { time_limit: Some(limit), ..self }
    }

    /// Uses this many threads. Results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Options { threads: Some(threads), ..self }
    }

    fn limits(&self) -> Limits {
        Limits::new(self.max_states, self.time_limit, None)
    }
}

/// What [`Model::check`] found. The sizes are `None` if open constants kept the states from being explored.
#[derive(Clone, Debug)]
pub struct Summary {
    size: Option<analysis::Size>,
    diagnostics: Vec<Diagnostic>,
}

impl Summary {
    /// The number of reachable states.
    pub fn states(&self) -> Option<u64> {
        self.size.map(|size| size.states as u64)
    }

    /// The number of their choices.
    pub fn choices(&self) -> Option<u64> {
        self.size.map(|size| size.choices as u64)
    }

    /// The number of their transitions.
    pub fn transitions(&self) -> Option<u64> {
        self.size.map(|size| size.transitions)
    }

    /// Warnings and notes.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

/// What a property comes to in the initial states.
#[derive(Clone, Debug)]
pub struct Answer {
    verdict: Verdict,
    diagnostics: Vec<Diagnostic>,
}

impl Answer {
    fn number(&self) -> Option<Real> {
        match &self.verdict {
            Verdict::Int(integer) => Some(Real::integer(*integer)),
            Verdict::Number(number) => Some(number.clone()),
            _ => None,
        }
    }

    /// Whether a Boolean property holds in all initial states.
    pub fn holds(&self) -> Option<bool> {
        if let Verdict::Bool(holds) = self.verdict { Some(holds) } else { None }
    }

    /// The value of a numeric property, unless the initial states disagree on it.
    pub fn value(&self) -> Option<f64> {
        self.number().as_ref().map(representative)
    }

    /// Guaranteed bounds on a numeric property, over all initial states.
    pub fn bounds(&self) -> Option<(f64, f64)> {
        match &self.verdict {
            Verdict::Range(least, greatest) => Some((least.float_bounds().0, greatest.float_bounds().1)),
            _ => self.number().map(|number| number.float_bounds()),
        }
    }

    /// The value as a reduced fraction such as `1/6`, if it is finite and known exactly.
    pub fn fraction(&self) -> Option<String> {
        self.number()?.exact().map(ToString::to_string)
    }

    /// Warnings and notes.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

/// An error, warning or note. It displays as on the command line, with its source lines.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    inner: source::Diagnostic,
    position: Option<(usize, usize)>,
    rendered: String,
}

impl Diagnostic {
    /// How serious it is.
    pub fn severity(&self) -> Severity {
        self.inner.severity
    }

    /// Its stable code, such as `guard-overlap`.
    pub fn code(&self) -> &str {
        self.inner.code.as_str()
    }

    /// Its first line.
    pub fn message(&self) -> &str {
        &self.inner.message
    }

    /// The line and column that it points at, both from 1.
    pub fn position(&self) -> Option<(usize, usize)> {
        self.position
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(&self.rendered)
    }
}

/// Why there is no result.
#[derive(Clone, Debug)]
pub struct Error {
    diagnostics: Vec<Diagnostic>,
}

impl Error {
    /// At least one error, and any warnings that came before.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.diagnostics
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostics.iter().try_for_each(|diagnostic| diagnostic.fmt(formatter))
    }
}

impl std::error::Error for Error {}
