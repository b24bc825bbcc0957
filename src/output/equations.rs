//! Lays a circuit out as a list of named equations, in any notation.

use crate::check::closed_form::ClosedForm;
use crate::number::Real;
use crate::number::circuit::{Binary, Circuit, Gate, Unary, Wire};
use crate::solve::parametric::{Place, Sink};
use hashbrown::HashMap;

/// How one language writes the parts of a formula.
pub trait Notation {
    fn parameter(&self, number: usize) -> String;
    fn constant(&self, value: &Real) -> String;
    fn call(&self, function: &str, arguments: &[String]) -> String;

    fn equation(&self, name: &str) -> String {
        name.to_owned()
    }

    fn operator(&self, op: Binary) -> &'static str {
        match op {
            Binary::Add => " + ",
            Binary::Subtract => " - ",
            Binary::Multiply => "*",
            _ => "/",
        }
    }

    /// Whether `exp(x) - 1` is one function. People prefer to read it spelled out.
    fn has_exp_m1(&self) -> bool {
        false
    }

    /// For a notation with fraction bars.
    fn fraction(&self, _numerator: &str, _denominator: &str) -> Option<String> {
        None
    }
}

pub struct Equation {
    pub name: String,
    pub value: String,
    /// The fragment that it belongs to.
    pub fragment: Option<usize>,
}

/// A part with more gates than this gets a name, so that lines stay short.
const MOST_INLINE: usize = 8;

pub fn place_name(place: Place) -> String {
    match place {
        Place::Model(node) => format!("s{node}"),
        Place::Start => "start".to_owned(),
        Place::Fragment(index) => format!("f{}", index + 1),
        Place::End(Sink::Goal) => "goal".to_owned(),
        Place::End(Sink::Earned) => "reward".to_owned(),
        Place::End(Sink::Elapsed) => "steps".to_owned(),
        Place::End(_) => "end".to_owned(),
    }
}

pub struct Writer<'a, N> {
    circuit: &'a Circuit,
    notation: &'a N,
    names: HashMap<Wire, String>,
}

/// The equations in order, and then the result in terms of them.
pub fn equations(form: &ClosedForm, notation: &impl Notation) -> (Vec<Equation>, String) {
    let circuit = &form.circuit;
    let fragments = &form.decomposition.fragments;
    let cone = circuit.cone(&[form.output]);
    let mut uses = vec![0_u32; circuit.size()];
    cone.iter()
        .flat_map(|&wire| circuit.gate(wire).inputs())
        .for_each(|input| uses[input.index()] += 1);
    let mut meaningful = HashMap::new();
    for (index, piece) in fragments.iter().enumerate() {
        for &(place, wire) in
            piece.exits.iter().filter(|(_, wire)| piece.gates.contains(&wire.index()))
        {
            let link = if matches!(place, Place::End(Sink::Earned | Sink::Elapsed)) {
                "_"
            } else {
                "_to_"
            };
            meaningful.entry(wire).or_insert(format!("f{}{link}{}", index + 1, place_name(place)));
        }
    }
    let mut writer = Writer::new(circuit, notation);
    let mut sizes = vec![0; circuit.size()];
    let mut listed = Vec::new();
    let mut temporaries = 0;
    for wire in cone
        .into_iter()
        .filter(|&wire| circuit.gate(wire).inputs().count() > 0 && wire != form.output)
    {
        sizes[wire.index()] =
            1 + circuit.gate(wire).inputs().map(|input| sizes[input.index()]).sum::<usize>();
        if uses[wire.index()] > 1
            || sizes[wire.index()] > MOST_INLINE
            || meaningful.contains_key(&wire)
        {
            let name = notation.equation(&meaningful.remove(&wire).unwrap_or_else(|| {
                temporaries += 1;
                format!("t{temporaries}")
            }));
            let fragment = Some(fragments.partition_point(|piece| piece.gates.end <= wire.index()));
            let fragment = fragment.filter(|&index| {
                fragments.get(index).is_some_and(|piece| piece.gates.contains(&wire.index()))
            });
            listed.push(Equation { name: name.clone(), value: writer.write(wire, 0), fragment });
            writer.names.insert(wire, name);
            sizes[wire.index()] = 0;
        }
    }
    (listed, writer.write(form.output, 0))
}

impl<'a, N: Notation> Writer<'a, N> {
    pub fn new(circuit: &'a Circuit, notation: &'a N) -> Self {
        Writer { circuit, notation, names: HashMap::new() }
    }

    /// The exponent, if the wire is an `exp(x) - 1` that would be spelled out.
    fn spelled_exp_m1(&self, wire: Wire) -> Option<Wire> {
        let Gate::Unary(Unary::ExpM1, exponent) = self.circuit.gate(wire) else { return None };
        (!self.notation.has_exp_m1() && !self.names.contains_key(&wire)).then_some(exponent)
    }

    /// In parentheses if it binds more weakly than `context`. The order of evaluation is kept,
    /// since rounding depends on it.
    pub fn write(&self, wire: Wire, context: u8) -> String {
        let call = |function: &str| {
            let inputs = self.circuit.gate(wire).inputs().map(|input| self.write(input, 0));
            self.notation.call(function, &inputs.collect::<Vec<_>>())
        };
        let (text, binding) = match (
            self.names.get(&wire),
            self.circuit.gate(wire),
            self.circuit.as_constant(wire),
        ) {
            (Some(name), ..) => return name.clone(),
            (_, _, Some(value)) => {
                let text = self.notation.constant(value);
                let binding =
                    if text.starts_with('-') { 1 } else { 3 - u8::from(text.contains('/')) };
                (text, binding)
            }
            (_, Gate::Parameter(number), _) => return self.notation.parameter(number),
            (_, Gate::Unary(Unary::Negate, a), _) => match self.spelled_exp_m1(a) {
                Some(exponent) => {
                    (format!("1 - {}", self.notation.call("exp", &[self.write(exponent, 0)])), 1)
                }
                None => (format!("-{}", self.write(a, 3)), 1),
            },
            (_, Gate::Unary(op, _), _) => {
                return call(["", "exp", "expm1", "ln", "sqrt", "abs"][op as usize]);
            }
            (_, Gate::Binary(op @ (Binary::Power | Binary::Min | Binary::Max), ..), _) => {
                return call(["pow", "min", "max"][op as usize - Binary::Power as usize]);
            }
            (_, Gate::Binary(op, a, b), _) => {
                if op == Binary::Divide && self.notation.fraction("", "").is_some() {
                    return self
                        .notation
                        .fraction(&self.write(a, 0), &self.write(b, 0))
                        .unwrap_or_default();
                }
                let binding = if matches!(op, Binary::Add | Binary::Subtract) { 1 } else { 2 };
                // Swapping the sides of a sum or product changes no digit, and can save
                // parentheses.
                let is_same_level = |wire: Wire| {
                    !self.names.contains_key(&wire)
                        && matches!(self.circuit.gate(wire), Gate::Binary(inner, ..) if inner == op)
                };
                let swaps = matches!(op, Binary::Add | Binary::Multiply)
                    && !is_same_level(a)
                    && (is_same_level(b)
                        || (binding == 2 && self.circuit.as_constant(b).is_some()));
                let (a, b) = if swaps { (b, a) } else { (a, b) };
                let [left, right] = [self.write(a, binding), self.write(b, binding + 1)];
                (format!("{left}{}{right}", self.notation.operator(op)), binding)
            }
            (_, Gate::Constant(_), None) => unreachable!("a constant gate has a value"),
        };
        if binding < context { format!("({text})") } else { text }
    }
}
