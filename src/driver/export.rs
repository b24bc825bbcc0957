//! The request for a model, or for the fault tree of a hazard, in another tool's format.

use super::{Analysis, Session};
use crate::analysis::design::Text;
use crate::analysis::export::Exported;
use crate::analysis::fault_tree::{Question, fault_tree};
use crate::explore::StateSpace;
use crate::ir::{FailureLaw, Model, Property};
use crate::lower::Program;
use crate::model::Set;
use crate::output::export::{Format, Graph, fault_tree, jani, nusmv, prism};
use crate::source::{Code, Fallible};
use crate::syntax::{self, Dialect};
use crate::tree::HAZARD;
use serde::Serialize;

pub(crate) struct Export {
    format: Format,
    /// If a fault tree is wanted.
    question: Option<Question>,
}

pub(crate) enum Exports {
    Text(String),
    /// The flat product and its labels. Its files may be too large to hold as text.
    States(Box<StateSpace>, Vec<(String, Set)>),
}

impl Export {
    /// A drawing shows the fault tree if there is a hazard, or the model is a tree itself.
    pub fn new(
        format: Format,
        hazard: Option<&str>,
        max_order: Option<usize>,
        program: &mut Program,
        session: &mut Session,
    ) -> Fallible<Export> {
        let is_about_sets = hazard.is_some() || max_order.is_some();
        let wants_tree = format == Format::Opsa
            || (format == Format::Dot && (is_about_sets || program.translation.is_some()));
        if is_about_sets && !wants_tree {
            let error = Code::Usage.error("a hazard and `--max-order` are for fault trees");
            return Err(error.help("add `--to opsa` or `--to dot`").into());
        }
        let text = Text { name: "<hazard>".to_owned(), text: hazard.unwrap_or(HAZARD).to_owned() };
        let hazard = wants_tree.then(|| session.property(program, text)).transpose()?;
        let question = |Property { value, text, .. }| Question { hazard: value, text, max_order };
        Ok(Export { format, question: hazard.map(question) })
    }
}

impl Analysis for Export {
    type Outcome = Exports;

    fn run(&self, program: &Program, session: &mut Session) -> Fallible<Exports> {
        if let Some(question) = &self.question {
            let tree = fault_tree(&mut session.run(&program.model), question)?;
            let write =
                if self.format == Format::Opsa { fault_tree::opsa } else { fault_tree::drawing };
            return Ok(Exports::Text(write(&tree)));
        }
        let mut exported = |needs_numbers: bool| {
            Exported::new(&mut session.run(&program.model), program, needs_numbers)
        };
        let text = match self.format {
            Format::Saml => as_saml(program, session)?,
            Format::Prism => prism(&exported(false)?.for_language("PRISM's language", true)?)?,
            Format::Jani => jani(&exported(false)?.for_language("JANI", true)?)?,
            Format::Nusmv => nusmv(&exported(false)?.for_language("NuSMV", false)?)?,
            format => {
                let (space, labels) =
                    exported(true)?.build(&session.limits, &mut session.findings.diagnostics)?;
                if format == Format::Explicit {
                    return Ok(Exports::States(Box::new(space), labels));
                }
                as_text(|out| Graph::new(&space, &labels).draw(out))
            }
        };
        Ok(Exports::Text(text))
    }

    fn record(&self, exports: &Exports, _: &Model) -> impl Serialize {
        if let Exports::Text(text) = exports { Some(text) } else { None }
    }
}

fn as_saml(program: &Program, session: &Session) -> Fallible<String> {
    let is_nominal =
        program.model.failure_modes.iter().any(|mode| matches!(mode.law, FailureLaw::Never));
    let message = match &program.translation {
        None => "only a fault tree is translated into SAML",
        Some(_) if is_nominal || !session.constants.is_empty() => {
            "a translation keeps the tree as it is, and takes no `--const` or `--nominal`"
        }
        Some(translation) => {
            return syntax::format(&session.sources, translation.file, Some(Dialect::Saml));
        }
    };
    Err(Code::Usage.error(message).into())
}

/// What a writer writes. Writing into memory cannot fail.
pub(crate) fn as_text(
    write: impl FnOnce(&mut dyn std::io::Write) -> std::io::Result<()>,
) -> String {
    let mut bytes = Vec::new();
    let _ = write(&mut bytes);
    String::from_utf8_lossy(&bytes).into_owned()
}
