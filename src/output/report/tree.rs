//! A fault tree as pictures. It grows from left to right with one line for each gate and event, so a
//! tree of any width fits a page and no name is cut.

use super::chart::{Picture, WIDTH, wrapped};
use super::html::escaped;
use crate::analysis::fault_tree::FaultTree;
use crate::diagram::{Gate, Input};
use crate::export::fault_tree::{caption, remarks};
use indexmap::IndexSet;

/// In pixels.
const ROW: u32 = 21;
const INDENT: u32 = 26;
/// So many rows fill a printed page.
const ROWS_PER_PICTURE: usize = 44;
const MOST_PICTURES: usize = 12;
/// A gate that lies deeper starts a tree of its own.
const DEEPEST: usize = 9;

#[derive(Clone, Copy)]
enum Glyph {
    Top,
    And,
    Or,
    Event,
    Transfer,
    /// The text of the row above goes on.
    None,
}

struct Row {
    /// For each level above it, whether the line down from that level's gate goes on below this row.
    rails: Vec<bool>,
    glyph: Glyph,
    text: String,
}

struct Outline<'a> {
    tree: &'a FaultTree,
    /// By gate, how many gates have it as an input.
    uses: Vec<usize>,
    /// The gates that are drawn apart, in the order of their numbers.
    transfers: IndexSet<usize>,
    rows: Vec<Row>,
}

impl Outline<'_> {
    fn add(&mut self, rails: &[bool], glyph: Glyph, text: &str) {
        let has_inputs = matches!(glyph, Glyph::Top | Glyph::And | Glyph::Or);
        for (index, text) in wrapped(text, 88 - 4 * rails.len()).into_iter().enumerate() {
            let rails = rails.iter().copied().chain((index > 0).then_some(has_inputs)).collect();
            let glyph = if index == 0 { glyph } else { Glyph::None };
            self.rows.push(Row { rails, glyph, text });
        }
    }

    fn gate(&mut self, index: usize, rails: &[bool]) {
        let gate: &Gate = &self.tree.logic.gates[index];
        let (glyph, text) = match gate.inputs.len() {
            0 => (Glyph::Event, if gate.least == 0 { "always" } else { "never" }.to_owned()),
            _ if gate.is_or() => (Glyph::Or, "OR".to_owned()),
            _ if gate.is_and() => (Glyph::And, "AND".to_owned()),
            count => (Glyph::Or, format!("at least {} of {count}", gate.least)),
        };
        self.add(rails, glyph, &text);
        for (position, input) in gate.inputs.iter().enumerate() {
            let rails = &[rails, &[position + 1 < gate.inputs.len()]].concat();
            match *input {
                Input::Gate(child) if self.uses[child] == 1 && rails.len() < DEEPEST => {
                    self.gate(child, rails)
                }
                Input::Gate(child) => {
                    let number = self.transfers.insert_full(child).0 + 1;
                    self.add(rails, Glyph::Transfer, &format!("see G{number}"));
                }
                Input::Item(item) => {
                    let event = &self.tree.events[&item];
                    let law = event
                        .law
                        .as_ref()
                        .map(|law| format!(" ({})", caption(law).trim().replace('\n', ", ")));
                    self.add(rails, Glyph::Event, &(event.name.clone() + &law.unwrap_or_default()));
                }
            }
        }
    }
}

pub(super) fn pictures(tree: &FaultTree) -> Vec<Picture> {
    let uses = vec![0; tree.logic.gates.len()];
    let mut outline = Outline { tree, uses, transfers: IndexSet::new(), rows: Vec::new() };
    for input in tree.logic.gates.iter().flat_map(|gate| &gate.inputs) {
        if let Input::Gate(child) = input {
            outline.uses[*child] += 1;
        }
    }
    outline.add(&[], Glyph::Top, &tree.hazard);
    outline.gate(0, &[false]);
    let mut drawn = 0;
    while let Some(&gate) = outline
        .transfers
        .get_index(drawn)
        .filter(|_| outline.rows.len() <= MOST_PICTURES * ROWS_PER_PICTURE)
    {
        drawn += 1;
        outline.add(&[], Glyph::Top, &format!("G{drawn}"));
        outline.gate(gate, &[false]);
    }
    let pages = outline.rows.len().div_ceil(ROWS_PER_PICTURE);
    let picture = |(page, rows): (usize, &[Row])| {
        let continued = if page > 0 { ", continued" } else { "" };
        let title = format!("The fault tree of {}{continued}", tree.hazard);
        let caption = match page + 1 {
            MOST_PICTURES if pages > MOST_PICTURES => {
                "The tree goes on. `samlc export --to opsa` writes all of it.".to_owned()
            }
            1 => remarks(tree).join(" "),
            _ => String::new(),
        };
        let heading = wrapped(&title, 72);
        let line = |(row, text): (u32, &String)| {
            let y = 24 + 22 * row;
            format!(r#"<text x="12" y="{y}" font-size="15.3">{}</text>"#, escaped(text))
        };
        let top = 28 + 22 * heading.len() as u32;
        let drawn = (0..).zip(rows).map(|(index, row)| row.svg(top + ROW * index));
        let body: String = (0..).zip(&heading).map(line).chain(drawn).collect();
        let height = top + ROW * rows.len() as u32;
        let body = format!(
            r#"<rect width="{WIDTH}" height="{height}" fill="white"/><g font-family="sans-serif" font-size="12.5">{body}</g>"#
        );
        Picture::new(&title, &body, height, caption)
    };
    outline.rows.chunks(ROWS_PER_PICTURE).take(MOST_PICTURES).enumerate().map(picture).collect()
}

impl Row {
    /// Around the height `y`.
    fn svg(&self, y: u32) -> String {
        let across = |level: usize| 24 + INDENT * level as u32;
        let is_first = !matches!(self.glyph, Glyph::None);
        let level = self.rails.len() - usize::from(!is_first);
        let [x, half] = [across(level), ROW.div_ceil(2)];
        let mut lines = String::new();
        for (depth, &goes_on) in self.rails.iter().enumerate() {
            let is_parent = is_first && depth + 1 == level;
            lines.extend((goes_on || is_parent).then(|| {
                format!("M{} {}V{}", across(depth), y - half, if goes_on { y + half } else { y })
            }));
            lines.extend(is_parent.then(|| format!("M{} {y}H{}", across(depth), x - 6)));
        }
        let (outline, fill) = match self.glyph {
            Glyph::Top => ("m-8 -6h16v12h-16z", "#d55e00"),
            Glyph::And => ("m-7 7v-7a7 7 0 0 1 14 0v7z", "#0072b2"),
            Glyph::Or => ("m-7 8q0 -12 7 -16q7 4 7 16q-7 -6 -14 0z", "#56b4e9"),
            Glyph::Event => ("m-6 0a6 6 0 1 0 12 0a6 6 0 1 0 -12 0z", "white"),
            Glyph::Transfer => ("m-7 6l7 -13l7 13z", "#ddd"),
            Glyph::None => ("", "none"),
        };
        lines.extend(
            matches!(self.glyph, Glyph::Top | Glyph::And | Glyph::Or)
                .then(|| format!("M{x} {y}v{half}")),
        );
        format!(
            r##"<path d="{lines}" fill="none" stroke="#666"/><path d="M{x} {y}{outline}" fill="{fill}" stroke="#333"/><text x="{}" y="{}">{}</text>"##,
            x + 14,
            y + 4,
            escaped(&self.text)
        )
    }
}
