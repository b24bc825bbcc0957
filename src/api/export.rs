//! Models for other tools.

use super::{Error, Model, Options};
use crate::driver::requests::{Export, Exports, as_text};
use crate::output::export::{self, Graph, PARTS};

/// What [`Model::export`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// PRISM's language, which Storm reads too.
    Prism,
    /// The language of NuSMV, without the probabilities.
    Nusmv,
    /// The state graph, for Graphviz.
    Dot,
    /// PRISM's three explicit files.
    Explicit,
}

impl Model {
    /// The files of one instance in another tool's format, each as its extension and its text.
    pub fn export(
        &self,
        format: Format,
        options: &Options,
    ) -> Result<Vec<(&'static str, String)>, Error> {
        let (format, extension) = match format {
            Format::Prism => (export::Format::Prism, "prism"),
            Format::Nusmv => (export::Format::Nusmv, "smv"),
            Format::Dot => (export::Format::Dot, "dot"),
            Format::Explicit => (export::Format::Explicit, ""),
        };
        Ok(match self.ask(options, |_, _| Ok(Export(format)))?.0 {
            Exports::Text(text) => vec![(extension, text)],
            Exports::States(space, labels) => {
                let graph = Graph::new(&space, &labels);
                PARTS
                    .map(|(extension, write)| (extension, as_text(|out| write(&graph, out))))
                    .into()
            }
        })
    }
}
