//! Reading and writing files.

use crate::source::{Code, Diagnostic, Fallible, FileId, MAX_SOURCE_BYTES, Sources, decode};
use std::io::{BufWriter, Read, Write};
use std::path::Path;

pub(super) fn complaint(code: Code, verb: &str, path: &Path, error: &std::io::Error) -> Diagnostic {
    let reason = error.to_string();
    Diagnostic::error(
        code,
        format!(
            "cannot {verb} `{}`: {}",
            path.display(),
            reason.split(" (os error").next().unwrap_or_default().to_lowercase()
        ),
    )
}

pub(super) fn read(sources: &mut Sources, path: &Path) -> Fallible<FileId> {
    sources.add(&path.display().to_string(), read_text(path)?)
}

pub(super) fn read_text(path: &Path) -> Fallible<String> {
    let mut bytes = Vec::new();
    let read =
        std::fs::File::open(path).and_then(|file| file.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| complaint(Code::Unreadable, "read", path, &error))?;
    Ok(decode(&bytes))
}

pub(super) fn is_same(a: &Path, b: &Path) -> bool {
    a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
}

/// An existing file is replaced only once the new one is whole. A device or a pipe is written to as it is.
pub(super) fn write(path: &Path, contents: impl FnOnce(&mut dyn Write) -> std::io::Result<()>) -> Fallible<()> {
    let fill = |file: &std::fs::File| {
        let mut out = BufWriter::new(file);
        contents(&mut out).and_then(|()| out.flush())
    };
    let written = || {
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return fill(&std::fs::OpenOptions::new().write(true).open(path)?);
        }
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        let draft = tempfile::Builder::new().make_in(folder, |draft| std::fs::File::create_new(draft))?;
        fill(draft.as_file())?;
        draft.persist(&target).map(drop).map_err(|failure| failure.error)
    };
    Ok(written().map_err(|error| complaint(Code::Unwritable, "write", path, &error))?)
}
