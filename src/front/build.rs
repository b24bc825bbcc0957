//! Generates the parser from `grammar/`.

use std::path::PathBuf;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    // Cargo also runs this again when the grammar changes, since that is a dependency.
    println!("cargo:rerun-if-changed=build.rs");
    let folder = PathBuf::from(std::env::var("OUT_DIR")?);
    std::fs::write(folder.join("samlc.lalrpop"), samlc_grammar::TEXT)?;
    lalrpop::Configuration::new().set_out_dir(&folder).process_dir(&folder)
}
