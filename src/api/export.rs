//! Models for other tools.

use super::{Error, Model, Options};
use crate::driver::export::{Export, Exports, as_text};
use crate::output::export::{self, Graph, PARTS};

/// What [`Model::export`] writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    /// PRISM's language, which Storm reads too.
    Prism,
    /// The language of NuSMV, without the probabilities.
    Nusmv,
    /// The state graph for Graphviz, or of a fault tree its picture.
    Dot,
    /// PRISM's three explicit files.
    Explicit,
    /// The fault tree of the formula `hazard`, in the Open-PSA Model Exchange Format.
    Opsa,
    /// A fault tree as a SAML model.
    Saml,
    /// The JSON format that Storm and the Modest Toolset read.
    Jani,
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
            Format::Opsa => (export::Format::Opsa, "xml"),
            Format::Jani => (export::Format::Jani, "jani"),
            Format::Saml => (export::Format::Saml, "saml"),
        };
        Ok(
            match self
                .ask(options, |session, program| Export::new(format, None, None, program, session))?
                .0
            {
                Exports::Text(text) => vec![(extension, text)],
                Exports::States(space, labels) => {
                    let graph = Graph::new(&space, &labels);
                    PARTS
                        .map(|(extension, write)| (extension, as_text(|out| write(&graph, out))))
                        .into()
                }
            },
        )
    }
}
