//! Where the files come from that a model names: its imports, and the samples of its distributions.

use super::files;
use crate::source::Fallible;
use std::path::Path;

pub(crate) trait Loader: Sync {
    fn read(&self, path: &Path) -> Fallible<String>;
}

/// The file system.
pub(crate) struct Files;

impl Loader for Files {
    fn read(&self, path: &Path) -> Fallible<String> {
        files::read_ordinary(path)
    }
}

impl<F: Fn(&Path) -> Fallible<String> + Sync> Loader for F {
    fn read(&self, path: &Path) -> Fallible<String> {
        self(path)
    }
}
