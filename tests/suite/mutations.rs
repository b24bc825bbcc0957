//! A quick, seeded relative of the fuzzer in `fuzz/`: the examples with some of their words
//! changed.

use crate::support::{repository, run_in};
use rand::prelude::*;
use samlc::{Model, Options};

#[test]
fn mutated_examples_are_accepted_or_refused_with_a_place() {
    let paths = ["examples", "examples/tutorial", "stdlib"]
        .iter()
        .flat_map(|folder| std::fs::read_dir(repository().join(folder)).unwrap());
    let mut texts: Vec<String> = paths
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|end| end == "saml" || end == "prism"))
        .map(|path| std::fs::read_to_string(path).unwrap())
        .collect();
    texts.sort();
    let pieces: Vec<Vec<&str>> = texts
        .iter()
        .map(|text| text.split_inclusive(|c: char| !c.is_alphanumeric() && c != '_').collect())
        .collect();
    let rng = &mut StdRng::seed_from_u64(1);
    let folder = tempfile::tempdir().unwrap();
    let mut accepted = 0;
    let options = Options::new().threads(1).max_states(200);
    for _ in 0..5000 {
        let mut words = pieces.choose(rng).unwrap().clone();
        for _ in 0..rng.random_range(1..4) {
            let at = rng.random_range(0..words.len());
            let other = *words.choose(rng).unwrap();
            let strange = *[
                "\"",
                "/*",
                "é",
                "-",
                "0",
                "1e400",
                "9223372036854775807",
                "\n",
                "// c\n",
                "/* c */",
                "(",
            ]
            .choose(rng)
            .unwrap();
            match rng.random_range(0..5) {
                0 => _ = words.remove(at),
                1 => words[at] = other,
                2 => words[at] = pieces.choose(rng).unwrap().choose(rng).unwrap(),
                3 => words.insert(at, strange),
                _ => words.insert(at, other),
            }
        }
        let text = words.concat();
        match Model::parse("model", &text) {
            Err(error) => {
                assert!(
                    error.diagnostics().iter().all(|diagnostic| diagnostic.position().is_some()),
                    "{error}\n{text}"
                )
            }
            Ok(model) => {
                assert!(
                    model.check(&options).err().is_none_or(|error| !error.diagnostics().is_empty())
                );
                let extension = if text.contains(":=") || text.contains("endarchitecture") {
                    "saml"
                } else {
                    "prism"
                };
                std::fs::write(folder.path().join(format!("{accepted}.{extension}")), text)
                    .unwrap();
                accepted += 1;
            }
        }
    }
    assert!(accepted > 300);
    for arguments in [&["fmt", "."][..], &["fmt", ".", "--check"]] {
        let result = run_in(folder.path(), arguments);
        assert_eq!(result.status, 0, "{:.2000}", result.stderr);
    }
}
