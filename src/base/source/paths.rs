//! The files that a model names.

use super::Fallible;
use std::path::{Component, Path, PathBuf};

/// Gives the text of a file, by its path from the model's folder.
pub type Fetch<'a> = dyn FnMut(&Path) -> Fallible<String> + 'a;

/// Without `.` and, where possible, `..`, so that two ways to name a file agree.
pub fn tidy(path: &Path) -> String {
    let mut tidy = PathBuf::new();
    for component in path.components() {
        match component {
            Component::CurDir => {}
            Component::ParentDir if tidy.file_name().is_some() => _ = tidy.pop(),
            other => tidy.push(other),
        }
    }
    tidy.display().to_string()
}
