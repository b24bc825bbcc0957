//! `seq` and `mutex`. An event has no rate while its failure would break one.

use super::Writer;
use super::text::{any, enclosed, not, spell};
use crate::tree::element::{Checked, Id, Kind, Restriction, refused};
use hashbrown::HashMap;
use indexmap::IndexSet;

impl Writer<'_> {
    pub(super) fn restrictions(&mut self) {
        for restriction in &self.tree.restrictions {
            if let Err(error) = self.restriction(restriction) {
                self.diagnostics.push(*error);
            }
        }
    }

    fn restriction(&mut self, restriction: &Restriction) -> Checked<()> {
        let Restriction { heading, is_sequence, inputs } = restriction;
        let (tree, shape) = (self.tree, self.shape);
        let restricted = shape.below(inputs[usize::from(*is_sequence)..].iter().copied());
        let members = shape.below(inputs.iter().copied());
        for &id in &restricted {
            let Some(event) = tree.elements[id].event() else { continue };
            if event.may_start_failed() {
                let label = format!("`{}` has no rate to hold back", tree.elements[id].name);
                return refused("a restriction on an event with `prob`", heading.span, &label);
            }
            let changed = self.supposing(id, &members, restriction)?;
            let then = |input: &Id| changed.get(input).unwrap_or(&self.failed[*input]).clone();
            let conditions: Vec<String> = match (is_sequence, inputs.contains(&id)) {
                (true, _) => {
                    let pairs = inputs.windows(2).filter(|pair| changed.contains_key(&pair[1]));
                    pairs
                        .map(|pair| enclosed(&any([not(&then(&pair[1])), then(&pair[0])])))
                        .collect()
                }
                (false, true) => {
                    vec![not(&any(inputs.iter().filter(|&&other| other != id).map(then)))]
                }
                (false, false) => {
                    vec![format!(
                        "count({}) <= 1",
                        Vec::from_iter(inputs.iter().map(then)).join(", ")
                    )]
                }
            };
            self.enabling[id].extend(conditions);
        }
        Ok(())
    }

    /// For an event and each of the `members` above it: that it has failed once the event has.
    fn supposing(
        &mut self,
        event: Id,
        members: &IndexSet<Id>,
        restriction: &Restriction,
    ) -> Checked<HashMap<Id, String>> {
        let (tree, shape) = (self.tree, self.shape);
        let mut changed = HashMap::from([(event, "true".to_owned())]);
        if shape.parents[event].iter().all(|parent| !members.contains(parent)) {
            return Ok(changed);
        }
        for &id in shape.upwards.iter().filter(|upward| members.contains(*upward)) {
            if shape.inputs[id].iter().all(|child| !changed.contains_key(child)) {
                continue;
            }
            let Kind::Static(formula) = &tree.elements[id].kind else {
                let label = format!("`{}` lies below this", tree.elements[id].name);
                let what = "a restriction on a dynamic gate";
                return refused(what, restriction.heading.span, &label);
            };
            let input = |child: Id| changed.get(&child).unwrap_or(&self.failed[child]).clone();
            let condition = spell(formula, &self.constants, &input);
            let words = [id, event].map(|index| self.names[index].clone());
            let span = restriction.heading.span;
            changed.insert(id, self.short(&[&words[0], "with", &words[1]], condition, span));
        }
        Ok(changed)
    }
}
