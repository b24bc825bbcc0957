//! A built model, state by state: PRISM's explicit files, and a drawing for Graphviz.

use super::{Namer, joined};
use crate::dot::quoted;
use crate::explore::StateSpace;
use crate::ir::{ActionId, ModelType, Valuation};
use crate::model::Set;
use crate::number::{round_to_digits, show};
use std::collections::BTreeMap;
use std::io::{Result, Write};

pub struct Graph<'a> {
    space: &'a StateSpace,
    labels: &'a [(String, Set)],
    /// By weight, its lower and upper end.
    weights: Vec<[f64; 2]>,
}

type Part = fn(&Graph<'_>, &mut dyn Write) -> Result<()>;

/// The explicit files, by extension.
pub const PARTS: [(&str, Part); 3] = [
    ("tra", |graph, out| graph.transitions(out)),
    ("sta", |graph, out| graph.states(out)),
    ("lab", |graph, out| graph.labelling(out)),
];

impl<'a> Graph<'a> {
    /// The space must be flat, and have no open weights.
    pub fn new(space: &'a StateSpace, labels: &'a [(String, Set)]) -> Self {
        let ends = space.weights.ends().into_iter().flatten();
        let weights = ends.map(|ends| ends.map(|end| end.to_f64())).collect();
        Graph { space, labels, weights }
    }

    /// By target, each once.
    fn row(
        &self,
        choice: usize,
        digits: usize,
        always_as_interval: bool,
    ) -> impl Iterator<Item = (u32, String)> {
        let mut row = BTreeMap::<u32, [f64; 2]>::new();
        for edge in self.space.graph.row(choice) {
            let sums = row.entry(edge.target).or_default().iter_mut();
            sums.zip(self.weights[edge.weight.0 as usize]).for_each(|(sum, end)| *sum += end);
        }
        // The upper ends of intervals with one target may sum to more than 1.
        let most = if self.space.model_type == ModelType::Ctmc { f64::INFINITY } else { 1.0 };
        row.into_iter().map(move |(target, ends)| {
            match ends.map(|end| show(round_to_digits(end.min(most), digits))) {
                [low, high] if low == high && !always_as_interval => (target, low),
                [low, high] => (target, format!("[{low},{high}]")),
            }
        })
    }

    fn action(&self, choice: usize) -> Option<&str> {
        match self.space.actions(choice)[..] {
            [action] if action != ActionId::UNNAMED && self.space.model_type == ModelType::Mdp => {
                Some(&self.space.layout.names.actions[action.0])
            }
            _ => None,
        }
    }

    fn transitions(&self, out: &mut dyn Write) -> Result<()> {
        let graph = &self.space.graph;
        let has_choices = self.space.model_type == ModelType::Mdp;
        let choices =
            if has_choices { format!(" {}", graph.choice_count()) } else { String::new() };
        // Without this line, PRISM guesses the type from the first rows.
        let has_intervals = self.space.weights.has_intervals();
        if has_intervals || self.space.model_type == ModelType::Ctmc {
            let prefix = if has_intervals { "I" } else { "" };
            let kind = self.space.model_type.keyword().to_uppercase();
            writeln!(out, "# Transitions ({prefix}{kind})")?;
        }
        writeln!(out, "{}{choices} {}", graph.states, self.space.transitions())?;
        for state in 0..graph.states {
            for (number, choice) in graph.choices(state).enumerate() {
                let source =
                    if has_choices { format!("{state} {number}") } else { state.to_string() };
                let action =
                    self.action(choice).map(|action| format!(" {action}")).unwrap_or_default();
                self.row(choice, 17, has_intervals).try_for_each(|(target, weight)| {
                    writeln!(out, "{source} {target} {weight}{action}")
                })?;
            }
        }
        Ok(())
    }

    fn states(&self, out: &mut dyn Write) -> Result<()> {
        let layout = &self.space.layout;
        let mut namer = Namer::new(super::prism::RESERVED);
        let declared = || {
            layout.variables.iter().map(|&variable| (variable, &layout.names.variables[variable.0]))
        };
        let names = declared().map(|(_, variable)| namer.fresh(&variable.name));
        writeln!(out, "({})", joined(names, ",", ""))?;
        for index in 0..self.space.graph.states {
            let values = declared().map(|(id, variable)| {
                match (variable.ty, self.space.state(index).variable(id)) {
                    (crate::ir::Type::Bool, value) => (value != 0).to_string(),
                    (_, value) => value.to_string(),
                }
            });
            writeln!(out, "{index}:({})", joined(values, ",", ""))?;
        }
        Ok(())
    }

    /// The numbers of the labels that hold. The first two are `init` and `deadlock`.
    fn labels_of(&self, state: usize) -> impl Iterator<Item = usize> {
        let built_in =
            [state < self.space.initial, self.space.deadlocks.binary_search(&state).is_ok()];
        let holding =
            built_in.into_iter().chain(self.labels.iter().map(move |(_, set)| set.contains(state)));
        holding.enumerate().filter_map(|(number, holds)| holds.then_some(number))
    }

    fn labelling(&self, out: &mut dyn Write) -> Result<()> {
        let mut namer = Namer::new("");
        let names = ["init", "deadlock"]
            .into_iter()
            .chain(self.labels.iter().map(|(name, _)| name.as_str()));
        let entries =
            names.enumerate().map(|(number, name)| format!("{number}=\"{}\"", namer.fresh(name)));
        writeln!(out, "{}", joined(entries, " ", ""))?;
        for state in
            (0..self.space.graph.states).filter(|&state| self.labels_of(state).next().is_some())
        {
            let numbers = self.labels_of(state).map(|number| number.to_string());
            writeln!(out, "{state}: {}", joined(numbers, " ", ""))?;
        }
        Ok(())
    }

    pub fn draw(&self, out: &mut dyn Write) -> Result<()> {
        writeln!(out, "digraph model {{\n  node [shape=box, style=rounded];")?;
        let graph = &self.space.graph;
        for state in 0..graph.states {
            let indices = self.labels_of(state).filter_map(|number| number.checked_sub(2));
            let labels: String =
                indices.map(|index| format!("\n{}", self.labels[index].0)).collect();
            let look = if state < self.space.initial { ", peripheries=2" } else { "" };
            let label = quoted(&(self.space.state(state).describe(None) + &labels));
            writeln!(out, "  s{state} [label={label}{look}];")?;
            for choice in graph.choices(state) {
                let mut source = format!("s{state}");
                if graph.choices(state).len() > 1 || self.action(choice).is_some() {
                    let label = quoted(self.action(choice).unwrap_or_default());
                    writeln!(
                        out,
                        "  c{choice} [shape=point];\n  {source} -> c{choice} \
                         [label={label}, arrowhead=none];"
                    )?;
                    source = format!("c{choice}");
                }
                self.row(choice, 6, false).try_for_each(|(target, weight)| {
                    writeln!(out, "  {source} -> s{target} [label={}];", quoted(&weight))
                })?;
            }
        }
        writeln!(out, "}}")
    }
}
