//! Dynamic fault trees in Galileo's format.

use crate::dice::{Dice, Seed};

#[derive(Clone, Default)]
pub struct Event {
    pub rate: f64,
    pub starts_failed: f64,
    pub phases: i64,
    pub repair_rate: f64,
    /// The share of the rate while it is a spare that no gate uses.
    pub dormancy: Option<f64>,
}

/// Its inputs are positions of elements, which are the events and then the gates.
#[derive(Clone)]
pub struct Gate {
    pub kind: &'static str,
    pub inputs: Vec<usize>,
}

#[derive(Default)]
pub struct Tree {
    pub events: Vec<Event>,
    /// Each comes after its inputs, and the last is the top.
    pub gates: Vec<Gate>,
    /// `fdep` and `pdep=0.4`, whose first input is the trigger.
    pub dependencies: Vec<Gate>,
    /// `seq` and `mutex`.
    pub restrictions: Vec<Gate>,
}

pub const SPREADS: f64 = 0.4;

const STATIC: [&str; 4] = ["and", "or", "2of3", "vot2"];
const PRIORITY: [&str; 4] = ["pand", "por", "pand-excl", "por-excl"];
pub const SPARE: [&str; 4] = ["wsp", "csp", "hsp", "spare"];

pub fn tree(seed: &Seed) -> Tree {
    let dice = &mut seed.whole.clone();
    let is_static = dice.one_in(5);
    let events = (0..dice.between(3, 5)).map(|_| event(is_static, dice)).collect();
    let mut tree = Tree { events, ..Tree::default() };
    let events = Vec::from_iter(0..tree.events.len());
    let has_spare = !is_static && dice.one_in(3);
    if has_spare {
        tree.events.push(Event { rate: 0.4, phases: 1, dormancy: Some(0.0), ..Event::default() });
        tree.add_spare_gates(dice);
    }
    let count = tree.events.len();
    for dice in &seed.parts {
        let dice = &mut dice.clone();
        let elements =
            Vec::from_iter(events.iter().copied().chain(count..count + tree.gates.len()));
        match dice.below(if is_static { 4 } else { 10 }) {
            0..=2 => {
                let kind = dice.pick(&STATIC);
                let inputs = dice.several(&elements, if kind.contains('2') { 3 } else { 2 });
                tree.gates.push(Gate { kind, inputs });
            }
            3..=5 => {
                let mut inputs = vec![dice.pick(&elements)];
                let others = Vec::from_iter((0..count).filter(|event| *event != inputs[0]));
                let dependents = 1 + dice.below(2);
                inputs.extend(dice.several(&others, dependents));
                let kind = if !is_static && dice.one_in(4) { "pdep=0.4" } else { "fdep" };
                tree.dependencies.push(Gate { kind, inputs });
            }
            6 | 7 => {
                let (kind, size) = (dice.pick(&PRIORITY), 2 + dice.below(2));
                tree.gates.push(Gate { kind, inputs: dice.several(&elements, size) });
            }
            _ => {
                let kind = dice.pick(&["seq", "seq", "mutex"]);
                tree.restrictions.push(Gate { kind, inputs: dice.several(&events, 2) });
            }
        }
    }
    // All gates count towards the top, since the manual does not say whether the others are in use.
    let is_input = |element: &usize| tree.gates.iter().any(|gate| gate.inputs.contains(element));
    let mut roots =
        Vec::from_iter((count..count + tree.gates.len()).filter(|gate| !is_input(gate)));
    roots.extend(dice.several(&events, 2 - roots.len().min(1)));
    tree.gates.push(Gate { kind: dice.pick(&["and", "or"]), inputs: roots });
    tree
}

fn event(may_be_repaired: bool, dice: &mut Dice) -> Event {
    let event = Event { rate: dice.pick(&[0.25, 0.5, 0.1, 1.0]), phases: 1, ..Event::default() };
    match dice.below(12) {
        7..=9 if may_be_repaired => Event { repair_rate: 0.5, ..event },
        10 => Event { phases: 2, ..event },
        11 => Event { rate: 0.0, starts_failed: 0.2, ..event },
        _ => event,
    }
}

impl Tree {
    /// One or two gates that share the last event as their spare.
    fn add_spare_gates(&mut self, dice: &mut Dice) {
        let spare = self.events.len() - 1;
        let kind = dice.pick(&SPARE);
        self.events[spare].dormancy =
            Some(if kind == "csp" { 0.0 } else { dice.pick(&[0.5, 1.0]) });
        self.gates.extend(
            (0..1 + dice.below(2)).map(|primary| Gate { kind, inputs: vec![primary, spare] }),
        );
    }

    fn name(&self, element: usize) -> String {
        format!("\"{}{element}\"", if element < self.events.len() { "e" } else { "g" })
    }

    pub fn text(&self) -> String {
        let line = |name: String, Gate { kind, inputs }: &Gate| {
            let inputs = Vec::from_iter(inputs.iter().map(|&input| self.name(input)));
            format!("{name} {kind} {};", inputs.join(" "))
        };
        let count = self.events.len();
        let mut lines = vec!["param q;".to_owned()];
        lines.push(format!("toplevel {};", self.name(count + self.gates.len() - 1)));
        lines.extend(
            (count..).zip(&self.gates).map(|(element, gate)| line(self.name(element), gate)),
        );
        let others = self.dependencies.iter().chain(&self.restrictions).enumerate();
        lines.extend(others.map(|(index, gate)| line(format!("\"d{index}\""), gate)));
        for (element, event) in self.events.iter().enumerate() {
            let rate = if event.rate == 0.25 { "q".to_owned() } else { event.rate.to_string() };
            let attributes = [
                (event.rate > 0.0).then(|| format!("lambda={rate}")),
                (event.rate == 0.0).then(|| format!("prob={}", event.starts_failed)),
                (event.phases > 1).then(|| format!("phases={}", event.phases)),
                (event.repair_rate > 0.0).then(|| format!("repair={}", event.repair_rate)),
                event.dormancy.map(|share| format!("dorm={share}")),
            ];
            let attributes = Vec::from_iter(attributes.into_iter().flatten()).join(" ");
            lines.push(format!("{} {attributes};", self.name(element)));
        }
        lines.join("\n") + "\n"
    }
}
