//! Tells the front end's build script where the grammar is. A packaged crate can read only its own
//! files, so this folder is a crate too.

pub const FOLDER: &str = env!("CARGO_MANIFEST_DIR");
