//! Hands the grammar to the front end's build script. A packaged crate can read only its own files,
//! so this folder is a crate too.

pub const TEXT: &str = include_str!("samlc.lalrpop");
