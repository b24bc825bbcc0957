//! The native module of the Python package. It passes calls on to the public API of `samlc`, and hands
//! back JSON, from which the Python side makes its objects.

mod call;
mod interruption;
mod reply;
mod search;

use call::Call;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::PyDict;
use reply::{Failure, Reply, failure, reply};
use samlc::Format;
use std::collections::HashMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

#[global_allocator]
static ALLOCATOR: samlc::cli::Allocator = samlc::cli::Allocator;

type Keywords<'a, 'py> = &'a Bound<'py, PyDict>;

fn borrowed(texts: &[String]) -> Vec<&str> {
    texts.iter().map(String::as_str).collect()
}

fn answers(found: Vec<samlc::Answer>) -> Vec<Reply> {
    found
        .iter()
        .map(|answer| Reply { text: answer.strategy().map(str::to_owned), ..reply!(answer) })
        .collect()
}

#[pyclass(frozen, module = "samlc._native")]
struct Model(samlc::Model);

#[pymethods]
impl Model {
    #[new]
    fn new(
        name: &str,
        text: &str,
        files: HashMap<PathBuf, String>,
        keywords: Keywords<'_, '_>,
    ) -> PyResult<Self> {
        let loader = |path: &Path| {
            files.get(path).cloned().ok_or_else(|| std::io::Error::other("it is not among `files`"))
        };
        Call::new(keywords)?
            .run(|options| samlc::Model::parse_within(name, text, &loader, options))
            .map(Model)
    }

    #[staticmethod]
    fn open(path: PathBuf, keywords: Keywords<'_, '_>) -> PyResult<Self> {
        Call::new(keywords)?.run(|options| samlc::Model::open_within(path, options)).map(Model)
    }

    fn files(&self) -> Vec<(&str, &str)> {
        self.0.files().collect()
    }

    fn check(&self, keywords: Keywords<'_, '_>) -> PyResult<Reply> {
        Call::new(keywords)?.run(|options| self.0.check(options).map(|result| reply!(result)))
    }

    fn query(&self, properties: Vec<String>, keywords: Keywords<'_, '_>) -> PyResult<Vec<Reply>> {
        Call::new(keywords)?
            .run(|options| self.0.query_all(&borrowed(&properties), options).map(answers))
    }

    fn query_named(&self, names: Vec<String>, keywords: Keywords<'_, '_>) -> PyResult<Vec<Reply>> {
        Call::new(keywords)?
            .run(|options| self.0.query_named(&borrowed(&names), options).map(answers))
    }

    fn query_file(
        &self,
        name: &str,
        text: &str,
        keywords: Keywords<'_, '_>,
    ) -> PyResult<Vec<Reply>> {
        Call::new(keywords)?.run(|options| self.0.query_file(name, text, options).map(answers))
    }

    fn critical_sets(
        &self,
        hazard: &str,
        within: Option<&str>,
        max_order: Option<usize>,
        keywords: Keywords<'_, '_>,
    ) -> PyResult<Reply> {
        Call::new(keywords)?.run(|options| {
            self.0.critical_sets(hazard, within, max_order, options).map(|set| reply!(set))
        })
    }

    fn fmea(
        &self,
        hazards: Vec<String>,
        within: Option<&str>,
        max_order: Option<usize>,
        keywords: Keywords<'_, '_>,
    ) -> PyResult<Reply> {
        Call::new(keywords)?.run(|options| {
            self.0
                .fmea(&borrowed(&hazards), within, max_order, options)
                .map(|result| reply!(result))
        })
    }

    fn safety(
        &self,
        hazards: Vec<String>,
        within: &str,
        max_order: Option<usize>,
        keywords: Keywords<'_, '_>,
    ) -> PyResult<Reply> {
        Call::new(keywords)?.run(|options| {
            self.0
                .safety(&borrowed(&hazards), within, max_order, options)
                .map(|result| reply!(result))
        })
    }

    fn formula(&self, property: &str, keywords: Keywords<'_, '_>) -> PyResult<Formula> {
        Call::new(keywords)?.run(|options| self.0.formula(property, options).map(Formula))
    }

    fn confidence(&self, property: &str, keywords: Keywords<'_, '_>) -> PyResult<Reply> {
        Call::new(keywords)?
            .run(|options| self.0.confidence(property, options).map(|result| reply!(result)))
    }

    fn simulate(&self, property: &str, runs: u64, keywords: Keywords<'_, '_>) -> PyResult<Reply> {
        Call::new(keywords)?
            .run(|options| self.0.simulate(property, runs, options).map(|result| reply!(result)))
    }

    fn uncertainty(
        &self,
        property: &str,
        percents: Vec<f64>,
        samples: Option<usize>,
        keywords: Keywords<'_, '_>,
    ) -> PyResult<Reply> {
        let spread = Call::new(keywords)?
            .run(|options| self.0.uncertainty(property, &percents, samples, options))?;
        Ok(Reply { samples: spread.samples().to_vec(), ..reply!(spread) })
    }

    fn sweep(&self, properties: Vec<String>, keywords: Keywords<'_, '_>) -> PyResult<Reply> {
        Call::new(keywords)?.run(|options| {
            self.0.sweep(&borrowed(&properties), options).map(|result| reply!(result))
        })
    }

    fn optimize(&self, plan: Keywords<'_, '_>, keywords: Keywords<'_, '_>) -> PyResult<Reply> {
        let call = Call::new(keywords)?;
        let search = search::read(plan, &call.interruption)?;
        call.run(|options| self.0.optimize(&search, options).map(|result| reply!(result)))
    }

    fn export(
        &self,
        format: &str,
        keywords: Keywords<'_, '_>,
    ) -> PyResult<Vec<(&'static str, String)>> {
        let format = match format {
            "prism" => Format::Prism,
            "jani" => Format::Jani,
            "nusmv" => Format::Nusmv,
            "dot" => Format::Dot,
            "explicit" => Format::Explicit,
            "opsa" => Format::Opsa,
            "saml" => Format::Saml,
            other => return Err(PyValueError::new_err(format!("there is no format {other:?}"))),
        };
        Call::new(keywords)?.run(|options| self.0.export(format, options))
    }
}

#[pyclass(frozen, module = "samlc._native")]
struct Formula(samlc::Formula);

#[pymethods]
impl Formula {
    fn reply(&self) -> Reply {
        Reply { text: Some(self.0.to_string()), ..reply!(self.0) }
    }

    fn at(&self, py: Python<'_>, point: Vec<(String, String)>) -> PyResult<Reply> {
        let point: Vec<(&str, &str)> =
            point.iter().map(|(name, value)| (&**name, &**value)).collect();
        py.detach(|| self.0.at(&point)).map(|result| reply!(result)).map_err(failure)
    }
}

/// Runs the `samlc` command, and returns its exit status.
#[pyfunction]
fn command(py: Python<'_>, words: Vec<OsString>) -> u8 {
    py.detach(|| samlc::cli::run_with(words))
}

#[pymodule]
fn _native(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("Failure", module.py().get_type::<Failure>())?;
    module.add_class::<Model>()?;
    module.add_class::<Formula>()?;
    module.add_class::<Reply>()?;
    module.add_function(wrap_pyfunction!(command, module)?)
}
