//! No folder or file of `src` imports another in a circle. Between the crates, Cargo sees to that.

use crate::support::repository;
use petgraph::algo::tarjan_scc;
use petgraph::graphmap::DiGraphMap;
use std::path::Path;

/// The folders of `src` that are crates of their own.
const CRATES: [&str; 7] = ["base", "front", "states", "solvers", "engine", "analysis", "output"];

/// Each may use only those before it.
const LAYERS: &str = "source settings limits number ir model jani syntax tree lower passes diagram \
    automaton explore solve check driver api lsp cli";

type ModulePath = Vec<String>;
type Modules = Vec<(ModulePath, Vec<ModulePath>)>;

/// Every module, with the paths that its code names from the crate's root. Tests and comments do
/// not count.
fn modules(folder: &Path, parent: &[String], found: &mut Modules) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_str().unwrap().to_owned();
        let this = if name == "mod" || name == "lib" {
            parent.to_vec()
        } else {
            [parent, &[name]].concat()
        };
        if path.join("Cargo.toml").exists() {
            assert!(CRATES.contains(&&*this[0]), "{this:?} is an unknown crate");
        } else if path.is_dir() {
            modules(&path, &this, found);
        } else if path.extension().is_some_and(|extension| extension == "rs")
            && !path.ends_with("tests.rs")
        {
            let named = paths_in(&std::fs::read_to_string(&path).unwrap(), &this);
            found.push((this, named));
        }
    }
}

fn paths_in(text: &str, module: &[String]) -> Vec<ModulePath> {
    let lines = text
        .lines()
        .take_while(|line| *line != "mod tests {")
        .filter(|line| !line.trim().starts_with("//"));
    // `a::{b, c}` becomes `a::b a::c`.
    let mut prefixes = vec![String::new()];
    let mut words = Vec::new();
    let is_separator = |character: char| !character.is_alphanumeric() && !"_:".contains(character);
    for piece in lines.flat_map(|line| line.split_inclusive(is_separator)) {
        let word = format!("{}{}", prefixes.last().unwrap(), piece.trim_end_matches(is_separator));
        if piece.ends_with("::{") {
            prefixes.push(word);
            continue;
        }
        words.push(word);
        if piece.ends_with('}') && prefixes.len() > 1 {
            prefixes.pop();
        }
    }
    let absolute = |word: &String| {
        let parts: Vec<String> = word.split("::").map(str::to_owned).collect();
        match parts.iter().take_while(|part| *part == "super").count() {
            0 => (parts[0] == "crate").then(|| parts[1..].to_vec()),
            ups => Some([&module[..module.len().checked_sub(ups)?], &parts[ups..]].concat()),
        }
    };
    words.iter().filter_map(absolute).collect()
}

/// By crate, with that of `src` itself last.
fn all_modules() -> Vec<Modules> {
    let of_crate = |name: &str| {
        let mut found = Vec::new();
        modules(&repository().join("src").join(name), &[], &mut found);
        assert!(found.iter().filter(|(_, named)| !named.is_empty()).count() > 10, "{name}");
        found
    };
    CRATES.into_iter().chain([""]).map(of_crate).collect()
}

#[test]
fn each_layer_uses_only_those_before_it() {
    let rank = |path: &ModulePath| {
        LAYERS.split(' ').position(|layer| Some(layer) == path.first().map(String::as_str))
    };
    for (module, named) in all_modules().iter().flatten() {
        let Some(layer) = rank(module) else { continue };
        for path in named {
            assert!(rank(path).is_none_or(|other| other <= layer), "{module:?} uses {path:?}");
        }
    }
}

#[test]
fn the_files_and_folders_of_a_folder_form_no_circle() {
    for modules in all_modules() {
        let mut graph = DiGraphMap::<&[String], ()>::new();
        for (module, named) in &modules {
            for path in named {
                let common = module.iter().zip(path).take_while(|(a, b)| a == b).count();
                if common < module.len().min(path.len()) {
                    graph.add_edge(&module[..=common], &path[..=common], ());
                }
            }
        }
        let circles: Vec<_> =
            tarjan_scc(&graph).into_iter().filter(|members| members.len() > 1).collect();
        assert!(circles.is_empty(), "{circles:?}");
    }
}
