//! Runs `fmt`.

use super::arguments::{Common, Fmt};
use super::console::Console;
use crate::driver::files;
use crate::source::{Code, Fallible, Span, decode, encode_like};
use crate::syntax::Dialect;
use crate::tree::Notation;
use std::path::Path;

/// A file that fails does not keep the others from being formatted.
pub(super) fn format(arguments: &Fmt, common: &Common, console: &mut Console) -> Fallible<()> {
    let mut changed = Vec::new();
    for path in arguments.paths.iter().flat_map(|path| {
        if path.is_dir() { files::sources_under(path, usize::MAX) } else { vec![path.clone()] }
    }) {
        match format_one(&path, arguments.check, common, console) {
            Ok(has_changed) => changed.extend(has_changed.then(|| path.display().to_string())),
            Err(failure) => console.session.findings.diagnostics.extend(failure.0),
        }
    }
    console.fields.insert("changed".to_owned(), changed.into());
    Ok(())
}

fn format_one(
    path: &Path,
    only_check: bool,
    common: &Common,
    console: &mut Console,
) -> Fallible<bool> {
    let is_input = path == Path::new("-");
    let bytes = if is_input {
        files::read_bytes(path, Ok(std::io::stdin()))?
    } else {
        files::read_bytes(path, std::fs::File::open(path))?
    };
    let name = if is_input { "<input>".to_owned() } else { path.display().to_string() };
    let file = console.session.sources.add(&name, decode(&bytes))?;
    let old = &console.session.sources.file(file).text;
    let is_foreign = Notation::of(&name, old).is_some() || name.ends_with(".jani");
    if common.dialect().map_or(is_foreign, |dialect| dialect == Dialect::Jani) {
        let message = format!("`{name}` is neither SAML nor PRISM, and is not formatted");
        return Err(Code::Unsupported.error(message).into());
    }
    let new = crate::syntax::format(&console.session.sources, file, common.dialect())?;
    if only_check && *old != new {
        let lines = old.split_inclusive('\n').zip(new.split_inclusive('\n'));
        let same: usize = lines.take_while(|(a, b)| a == b).map(|(line, _)| line.len()).sum();
        let [was, becomes] =
            [old, &new].map(|text| text[same..].lines().next().unwrap_or_default());
        let line = Span { file, start: same as u32, end: (same + was.len()) as u32 };
        let error = Code::Unformatted
            .error(format!("`{name}` is not formatted"))
            .at(line, "the first line that would change");
        let error = error.note(format!("it would read `{becomes:.200}`"));
        console.session.findings.diagnostics.push(error);
    } else if is_input && !only_check {
        console.text += &new;
    } else if *old != new {
        let message =
            format!("`{name}` is left as it is, because some bytes do not fit its encoding");
        let damaged = || Code::Unwritable.error(message);
        let bytes = encode_like(&bytes, &new).ok_or_else(damaged)?;
        files::write(path, |out| out.write_all(&bytes))?;
    }
    Ok(*old != new)
}
