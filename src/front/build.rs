//! Generates the parser from `grammar/`.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let out_dir = std::env::var("OUT_DIR")?;
    println!("cargo:rerun-if-changed={}", samlc_grammar::FOLDER);
    lalrpop::Configuration::new().set_out_dir(out_dir).process_dir(samlc_grammar::FOLDER)
}
