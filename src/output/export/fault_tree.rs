//! A fault tree in the Open-PSA Model Exchange Format, and for Graphviz.

use super::Namer;
use crate::analysis::fault_tree::{Caveat, FaultTree, Law};
use crate::diagram::{Gate, Input};
use crate::dot::quoted;
use crate::number::{round_to_digits, show};
use std::collections::BTreeMap;
use std::fmt::Write;

const MISSION_TIME: &str = "<system-mission-time/>";
/// The width of a drawing's caption, in characters.
const CAPTION_WIDTH: usize = 90;

fn wording(caveat: Caveat) -> String {
    match caveat {
        Caveat::Behaviour => {
            "The tree is an over-approximation. In the model, the order or the \
            timing of failures may matter. Here the hazard holds once each mode of a set has \
            occurred, each at its greatest rate, and nothing is repaired."
        }
        Caveat::Negation => {
            "The tree may be an over-approximation. In the model, a further \
            failure may avert the hazard."
        }
        Caveat::Demands => {
            "A mode on demand has the probability of one demand. With more \
            demands, the tree may understate the hazard."
        }
        Caveat::TestedAfterStart => {
            "A tested mode starts working here, though it may start \
            failed in the model. Until its first test, the tree understates the hazard."
        }
        Caveat::Steps => {
            "The model takes steps, and the laws of repair are in continuous time, \
            so the values differ a little."
        }
        Caveat::UpToOrder(order) => {
            return format!(
                "Sets of more than {order} modes were not \
            searched, so the tree may understate the hazard."
            );
        }
        Caveat::MissingLaws => {
            "An event without a probability has an open constant, or a rate \
            without a known bound."
        }
    }
    .to_owned()
}

/// What the reader must know, one sentence or a few each.
pub fn remarks(tree: &FaultTree) -> Vec<String> {
    let noun = if tree.sets == 1_u8.into() { "set" } else { "sets" };
    let origin = format!(
        "The fault tree of {}, from its {} minimal critical {noun}. Times are in hours.",
        tree.hazard, tree.sets
    );
    [origin].into_iter().chain(tree.caveats.iter().copied().map(wording)).collect()
}

fn number(value: f64) -> String {
    show(round_to_digits(value, 15))
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn expression(law: &Law) -> String {
    let (name, arguments) = match *law {
        Law::Probability(probability) => {
            return format!("<float value=\"{}\"/>", number(probability));
        }
        Law::Share(share, ref whole) => {
            let [share, whole] = [expression(&Law::Probability(share)), expression(whole)];
            return format!("<mul>{share}{whole}</mul>");
        }
        Law::Rate { rate, repair, tests: Some(tests), .. } => {
            ("periodic-test", [rate].into_iter().chain(repair).chain(tests).collect())
        }
        Law::Rate { rate, repair: None, initially: None, .. } => ("exponential", vec![rate]),
        Law::Rate { rate, repair, initially, .. } => {
            ("GLM", vec![initially.unwrap_or(0.0), rate, repair.unwrap_or(0.0)])
        }
    };
    let arguments: String =
        arguments.into_iter().map(|argument| expression(&Law::Probability(argument))).collect();
    format!("<{name}>{arguments}{MISSION_TIME}</{name}>")
}

pub fn opsa(tree: &FaultTree) -> String {
    let mut namer = Namer::new("");
    let events =
        tree.events.iter().map(|(&item, basic_event)| (item, namer.name(&basic_event.name)));
    let events: BTreeMap<usize, String> = events.collect();
    let gate_name =
        |index: usize| if index == 0 { "hazard".to_owned() } else { format!("G{index}") };
    let gates =
        Vec::from_iter((0..tree.logic.gates.len()).map(|gate| namer.fresh(&gate_name(gate))));
    let reference = |input: &Input| match input {
        Input::Item(item) => format!("<basic-event name=\"{}\"/>", events[item]),
        Input::Gate(gate) => format!("<gate name=\"{}\"/>", gates[*gate]),
    };
    let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<opsa-mef>\n");
    let _ = writeln!(xml, "  <define-fault-tree name=\"tree\">");
    let _ = writeln!(xml, "    <label>{}</label>", escaped(&remarks(tree).join("\n      ")));
    for (gate, name) in tree.logic.gates.iter().zip(&gates) {
        let _ = writeln!(xml, "    <define-gate name=\"{name}\">");
        let _ = match (&gate.inputs[..], connective(gate)) {
            ([], _) => writeln!(xml, "      <constant value=\"{}\"/>", gate.least == 0),
            ([only], _) => writeln!(xml, "      {}", reference(only)),
            (inputs, tag) => {
                let has_least = tag == "atleast";
                let least =
                    if has_least { format!(" min=\"{}\"", gate.least) } else { String::new() };
                let lines: String =
                    inputs.iter().map(|input| format!("        {}\n", reference(input))).collect();
                writeln!(xml, "      <{tag}{least}>\n{lines}      </{tag}>")
            }
        };
        xml += "    </define-gate>\n";
    }
    xml += "  </define-fault-tree>\n  <model-data>\n";
    for (event, name) in tree.events.values().zip(events.values()) {
        let _ = writeln!(xml, "    <define-basic-event name=\"{name}\">");
        let label =
            (*name != event.name).then(|| format!("<label>{}</label>", escaped(&event.name)));
        for line in label.into_iter().chain(event.law.as_ref().map(expression)) {
            let _ = writeln!(xml, "      {line}");
        }
        xml += "    </define-basic-event>\n";
    }
    xml + "  </model-data>\n</opsa-mef>\n"
}

fn connective(gate: &Gate) -> &'static str {
    match () {
        _ if gate.is_or() => "or",
        _ if gate.is_and() => "and",
        _ => "atleast",
    }
}

pub fn caption(law: &Law) -> String {
    let short = |value: f64| show(round_to_digits(value, 4));
    match *law {
        Law::Probability(probability) => format!("\np = {}", short(probability)),
        Law::Share(share, ref whole) => {
            format!("\na share of {} of{}", short(share), caption(whole))
        }
        Law::Rate { rate, repair, tests, .. } => {
            let repair = repair.map(|rate| format!("\nMTTR {} h", short(rate.recip())));
            let tests = tests.map(|[period, _]| format!("\ntested every {} h", short(period)));
            [format!("\n{} per h", short(rate))].into_iter().chain(repair).chain(tests).collect()
        }
    }
}

/// Left-aligned lines, as Graphviz writes them.
fn wrapped(paragraph: &str) -> String {
    let mut lines = vec![String::new()];
    for word in paragraph.split(' ') {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < CAPTION_WIDTH => {
                *line = format!("{line}{word} ")
            }
            _ => lines.push(format!("{word} ")),
        }
    }
    lines.iter().map(|line| line.trim_end().to_owned() + "\n").collect()
}

/// An event is drawn once for each gate that has it, as is usual.
pub fn drawing(tree: &FaultTree) -> String {
    let remarks: String = remarks(tree).iter().map(|remark| wrapped(remark)).collect();
    let mut dot = String::from("digraph fault_tree {\n");
    let _ = writeln!(dot, "  label={};", quoted(&format!("\n{remarks}")).replace("\\n", "\\l"));
    dot += "  fontname=Helvetica;\n  node [fontname=Helvetica];\n  edge [arrowhead=none];\n";
    let label = quoted(&tree.hazard);
    let _ = writeln!(dot, "  top [shape=box, style=bold, label={label}];\n  top -> g0;");
    for (index, gate) in tree.logic.gates.iter().enumerate() {
        let (shape, label) = match (gate.inputs.len(), connective(gate)) {
            (0, _) => ("plain", if gate.least == 0 { "always" } else { "never" }.to_owned()),
            (_, "or") => ("invhouse", "OR".to_owned()),
            (_, "and") => ("house", "AND".to_owned()),
            (count, _) => ("hexagon", format!("{} of {count}", gate.least)),
        };
        let _ = writeln!(
            dot,
            "  g{index} [shape={shape}, style=filled, fillcolor=gray90, label=\"{label}\"];"
        );
        for input in &gate.inputs {
            let _ = match input {
                Input::Gate(child) => writeln!(dot, "  g{index} -> g{child};"),
                Input::Item(item) => {
                    let event = &tree.events[item];
                    let label =
                        event.name.clone() + &event.law.as_ref().map(caption).unwrap_or_default();
                    let leaf = format!("g{index}_{item}");
                    writeln!(dot, "  {leaf} [label={}];\n  g{index} -> {leaf};", quoted(&label))
                }
            };
        }
    }
    dot + "}\n"
}
