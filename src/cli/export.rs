//! Runs `export`.

use super::arguments::{Common, Export};
use super::console::Console;
use crate::driver::Analysis;
use crate::driver::export::{self, Exports};
use crate::output::export::{Format, Graph, PARTS};
use crate::source::Fallible;
use std::path::Path;

pub(super) fn export(arguments: &Export, common: &Common, console: &mut Console) -> Fallible<()> {
    let output = arguments.output.as_deref();
    let by_extension = output
        .and_then(Path::extension)
        .and_then(|extension| Format::of_extension(extension.to_str()?));
    let format = arguments.to.or(by_extension).unwrap_or(Format::Prism);
    let (mut program, _) = console.load(&arguments.model, &[], &[], common)?;
    if arguments.nominal {
        program.model.remove_failure_modes();
    }
    let hazard = arguments.hazard.as_deref();
    let session = &mut console.session;
    let request = export::Export::new(format, hazard, arguments.max_order, &mut program, session)?;
    let exports = console.session.ask(&program, &request)?;
    match (&exports, output) {
        (Exports::States(space, labels), output) => {
            let output = output.unwrap_or(Path::new(""));
            let stem =
                if by_extension.is_some() { output.with_extension("") } else { output.to_owned() };
            let graph = Graph::new(space, labels);
            for (extension, write) in PARTS {
                let path = [stem.as_os_str(), extension.as_ref()].join(".".as_ref());
                console.write(path.as_ref(), |out| write(&graph, out))?;
            }
        }
        (Exports::Text(text), Some(path)) => {
            console.write(path, |out| out.write_all(text.as_bytes()))?
        }
        (Exports::Text(_), None) if common.json => {
            console.set("text", request.record(&exports, &program.model))
        }
        (Exports::Text(text), None) => console.text.clone_from(text),
    }
    Ok(())
}
