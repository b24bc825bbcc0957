//! Reading and writing files.

use crate::analysis::design::Text;
use crate::source::{Code, Diagnostic, Fallible, MAX_SOURCE_BYTES, decode};
use crate::syntax::{Dialect, is_property_file};
use std::io::{BufWriter, Read, Write};
use std::path::{Path, PathBuf};

pub(crate) fn complaint(code: Code, verb: &str, path: &Path, error: &std::io::Error) -> Diagnostic {
    let reason = error.to_string();
    let reason = reason.split(" (os error").next().unwrap_or_default().to_lowercase();
    code.error(format!("cannot {verb} `{}`: {reason}", path.display()))
}

/// Named by its path.
pub(crate) fn text_of(path: &Path) -> Fallible<Text> {
    Ok(Text { name: path.display().to_string(), text: read_text(path)? })
}

pub(crate) fn read_text(path: &Path) -> Fallible<String> {
    Ok(decode(&read_bytes(path, std::fs::File::open(path))?))
}

/// For a file that a model names. Reading a device or a pipe might never end.
pub(crate) fn read_ordinary(path: &Path) -> Fallible<String> {
    match path.metadata() {
        Ok(metadata) if !metadata.is_file() => Err(complaint(
            Code::Unreadable,
            "read",
            path,
            &std::io::Error::other("not an ordinary file"),
        )
        .into()),
        _ => read_text(path),
    }
}

pub(crate) fn read_bytes(path: &Path, opened: std::io::Result<impl Read>) -> Fallible<Vec<u8>> {
    let mut bytes = Vec::new();
    let read =
        opened.and_then(|file| file.take(MAX_SOURCE_BYTES as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|error| complaint(Code::Unreadable, "read", path, &error))?;
    let is_too_large = bytes.len() > MAX_SOURCE_BYTES;
    if is_too_large {
        Err(crate::source::too_large(&path.display().to_string()))
    } else {
        Ok(bytes)
    }
}

/// The models and property files in a folder and below it, sorted. Links to folders, and folders
/// that are hidden or that build tools fill, are passed over.
pub(crate) fn sources_under(folder: &Path, most_entries: usize) -> Vec<PathBuf> {
    let mut found = Vec::new();
    let mut pending = vec![folder.to_owned()];
    let mut seen = 0;
    while let Some(folder) = pending.pop().filter(|_| seen < most_entries) {
        for entry in std::fs::read_dir(folder).into_iter().flatten().flatten() {
            let name = entry.file_name().to_string_lossy().into_owned();
            seen += 1;
            match entry.file_type() {
                _ if name.starts_with('.') || name == "target" || name == "node_modules" => {}
                Ok(kind) if kind.is_dir() => pending.push(entry.path()),
                _ if (Dialect::of_file_name(&name).is_some() || is_property_file(&name))
                    && entry.path().is_file() =>
                {
                    found.push(entry.path())
                }
                _ => {}
            }
        }
    }
    found.sort();
    found
}

/// Whether two paths name one ordinary file, which need not exist yet.
pub(crate) fn is_same(a: &Path, b: &Path) -> bool {
    let resolved = |path: &Path| match path.canonicalize() {
        Ok(existing) => existing.is_file().then_some(existing),
        Err(_) => {
            let path = std::path::absolute(path).ok()?;
            Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
        }
    };
    resolved(a).is_some_and(|a| resolved(b) == Some(a))
}

/// An existing file is replaced only once the new one is whole. A device or a pipe is written to as
/// it is.
pub(crate) fn write(
    path: &Path,
    contents: impl FnOnce(&mut dyn Write) -> std::io::Result<()>,
) -> Fallible<()> {
    let fill = |file: &std::fs::File| {
        let mut out = BufWriter::new(file);
        contents(&mut out).and_then(|()| out.flush())
    };
    let written = || {
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return fill(&std::fs::OpenOptions::new().write(true).open(path)?);
        }
        let target = path.canonicalize().unwrap_or_else(|_| path.to_owned());
        let folder = target
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let draft =
            tempfile::Builder::new().make_in(folder, |draft| std::fs::File::create_new(draft))?;
        if let Ok(metadata) = target.metadata() {
            draft.as_file().set_permissions(metadata.permissions())?;
        }
        fill(draft.as_file())?;
        draft.as_file().sync_data()?;
        draft.persist(&target).map(drop).map_err(|failure| failure.error)
    };
    Ok(written().map_err(|error| complaint(Code::Unwritable, "write", path, &error))?)
}
