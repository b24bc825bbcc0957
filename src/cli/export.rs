//! Runs `export`.

use super::arguments::{Common, Export};
use super::session::Session;
use crate::analysis::export::Exported;
use crate::output::export::{Format, Graph, PARTS, nusmv, prism};
use crate::source::Fallible;
use std::path::Path;

pub(super) fn export(arguments: &Export, common: &Common, session: &mut Session) -> Fallible<()> {
    let output = arguments.output.as_deref();
    let by_extension = output.and_then(Path::extension).and_then(|extension| Format::of_extension(extension.to_str()?));
    let format = arguments.to.or(by_extension).unwrap_or(Format::Prism);
    let mut program = session.load(&arguments.model, common)?;
    session.observe(&mut program.model, common)?;
    if arguments.nominal {
        program.model.remove_failure_modes();
    }
    let needs_numbers = matches!(format, Format::Dot | Format::Explicit);
    let exported = Exported::new(&program, &common.constants, needs_numbers, &mut session.diagnostics)?;
    let text = match format {
        Format::Prism => prism(&exported)?,
        Format::Nusmv => nusmv(&exported)?,
        Format::Dot | Format::Explicit => {
            let (space, labels) = exported.build(&session.limits, &mut session.diagnostics)?;
            let (graph, mut drawing) = (Graph::new(&space, &labels), Vec::new());
            if let (Format::Explicit, Some(output)) = (format, output) {
                let stem = if by_extension.is_some() { output.with_extension("") } else { output.to_owned() };
                let path = |extension: &str| [stem.as_os_str(), extension.as_ref()].join(".".as_ref());
                return PARTS.iter().try_for_each(|(extension, write)| {
                    session.write(path(extension).as_ref(), |out| write(&graph, out))
                });
            }
            let _ = graph.draw(&mut drawing);
            String::from_utf8_lossy(&drawing).into_owned()
        }
    };
    match output {
        Some(path) => session.write(path, |out| out.write_all(text.as_bytes()))?,
        None if common.json => _ = session.fields.insert("text".to_owned(), text.into()),
        None => session.text = text,
    }
    Ok(())
}
