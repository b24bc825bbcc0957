//! Gives the constants of a model the counts that files hold.

use super::reader::{Named, Reader};
use crate::ir::{ConstId, Constant, Definition, Group, Model, Type};
use crate::source::table::rows;
use crate::source::{Diagnostic, Fallible, FileId, Sources};
use indexmap::IndexMap;

/// Gives the groups that the files mention the sum of their counts, in place of any that the model
/// has. Returns notes on how each file was read.
pub fn observe(
    model: &mut Model,
    sources: &Sources,
    files: &[FileId],
) -> Fallible<Vec<Diagnostic>> {
    let (candidates, names) = &candidates(model);
    let mut totals = IndexMap::new();
    let mut notes = Vec::new();
    for &file in files {
        let rows = rows(sources, file);
        let reader = Reader::new(candidates, names, &mut totals);
        notes.extend(reader.read(&sources.file(file).name, &rows)?);
    }
    totals.into_values().for_each(|group| install(model, group));
    Ok(notes)
}

/// The model's groups, and those that its open constants could form: `y1`, `y2`, ... together, and
/// any other alone.
fn candidates(model: &Model) -> (Vec<Group>, IndexMap<String, Named>) {
    let is_open = |index: &usize| {
        let constant = &model.constants[*index];
        (matches!(constant.definition, Definition::Open) || constant.is_default)
            && constant.ty == Type::Double
    };
    let open: IndexMap<&str, usize> = (0..model.constants.len())
        .filter(is_open)
        .map(|index| (model.names.constants[index].as_str(), index))
        .collect();
    let group = |name: &str, outcomes: Vec<ConstId>| Group {
        name: name.to_owned(),
        span: model.constants[outcomes[0].0].span,
        outcomes,
        counts: Vec::new(),
        exposure: None,
    };
    let mut groups = model.groups.clone();
    for stem in open.keys().filter_map(|name| name.strip_suffix('1')) {
        let outcomes: Vec<ConstId> = (1..)
            .map_while(|number| open.get(format!("{stem}{number}").as_str()))
            .map(|&index| ConstId(index))
            .collect();
        groups.extend((outcomes.len() > 1).then(|| group(stem, outcomes)));
    }
    let mut names = IndexMap::new();
    for (index, group) in groups.iter().enumerate() {
        names.insert(group.name.clone(), Named::Group(index));
        // A rate is its own only outcome.
        let outcomes = group.outcomes.iter().filter(|_| group.exposure.is_none());
        outcomes.enumerate().for_each(|(position, outcome)| {
            _ = names
                .insert(model.names.constants[outcome.0].clone(), Named::Outcome(index, position))
        });
    }
    for (name, &index) in
        open.iter().filter(|(name, _)| !names.contains_key(**name)).collect::<Vec<_>>()
    {
        names.insert((*name).to_owned(), Named::Group(groups.len()));
        groups.push(group(name, vec![ConstId(index)]));
    }
    (groups, names)
}

fn install(model: &mut Model, mut group: Group) {
    if group.outcomes.len() == 1 && group.exposure.is_none() {
        group.outcomes.push(ConstId(model.constants.len()));
        model.constant_order.push(ConstId(model.constants.len()));
        let (ty, definition) = (Type::Double, Definition::Open);
        model.constants.push(Constant { ty, definition, is_default: false, span: group.span });
        model.names.constants.push(format!("1 - {}", group.name));
    }
    let known = model.groups.iter().position(|known| known.name == group.name);
    let index = known.unwrap_or(model.groups.len());
    for (outcome, id) in group.outcomes.iter().enumerate() {
        model.constants[id.0].definition = Definition::Observed { group: index, outcome };
    }
    model.groups.splice(index..(index + 1).min(model.groups.len()), [group]);
}
