//! PRISM's language, in the part of it that PRISM and Storm read alike.

use super::{Namer, commands_of, joined};
use crate::analysis::export::Exported;
use crate::ir::{ActionId, Branch, Distribution, Expr, Instance, Kind, Op, Range, Type, estimate};
use crate::number::Real;
use std::fmt::Write;

const RESERVED: &str = "A bool C ceil clock const ctmc ctmdp double dtmc E endinit endinvariant endmodule endobservables \
    endplayer endrewards endsystem F false filter floor formula func G global I init int invariant label log ma max mdp min \
    mod module multi nondeterministic observable observables of P player Pmax Pmin pomdp popta pow prob probabilistic pta R \
    rate rewards Rmax Rmin round S smg stochastic system true U W X";
const E: &str = "2.718281828459045";

struct Writer<'a> {
    instance: &'a Instance,
    ranges: Vec<Range>,
    variables: Vec<String>,
    constants: Vec<String>,
    symbols: Vec<String>,
}

pub(crate) fn prism(exported: &Exported) -> String {
    let (instance, names, mut namer) = (&exported.instance, &exported.instance.names, Namer::new(RESERVED));
    let variables = names.variables.iter().map(|variable| namer.name(&variable.name)).collect();
    let [constants, symbols] =
        [&names.constants, &names.symbols].map(|all| all.iter().map(|name| namer.name(name)).collect());
    let writer = Writer { instance, ranges: instance.ranges(), variables, constants, symbols };
    let mut text = format!("\n{}\n\n", instance.model_type.keyword());
    writer.declare_constants(exported, &mut text);
    for (name, value) in &exported.formulas {
        let _ = writeln!(text, "formula {} = {};", namer.name(name), writer.expr(value));
    }
    // A `system` can give one action several ways to happen, and each then needs a name of its own.
    let action_of = |sync: &crate::ir::Sync| match &names.actions[sync.action.0] {
        _ if sync.action == ActionId::UNNAMED && sync.parts.len() < 2 => String::new(),
        name => namer.fresh(if name.is_empty() { "step" } else { name }),
    };
    let actions: Vec<String> = instance.syncs.iter().map(action_of).collect();
    writer.write_modules(&actions, &mut namer, &mut text);
    if let Some(init) = &instance.init {
        let _ = writeln!(text, "\ninit {} endinit", writer.expr(init));
    }
    let [mut label_namer, mut reward_namer] = [(); 2].map(|()| Namer::new(RESERVED));
    for (name, value) in &exported.labels {
        let _ = write!(text, "\nlabel \"{}\" = {};", label_namer.name(name), writer.expr(value));
    }
    for rewards in &instance.rewards {
        let _ = writeln!(
            text,
            "\n\nrewards{}",
            rewards.name.as_ref().map(|name| format!(" \"{}\"", reward_namer.name(name))).unwrap_or_default()
        );
        let mut lines = Vec::new();
        for item in &rewards.items {
            let moves = instance
                .syncs
                .iter()
                .zip(&actions)
                .filter(|(sync, _)| Some(sync.action) == item.action)
                .map(|(_, name)| format!("[{name}] "));
            let prefixes: indexmap::IndexSet<String> = moves.chain(item.action.is_none().then(String::new)).collect();
            lines.extend(
                prefixes.iter().map(|prefix| {
                    format!("  {prefix}{} : {};", writer.operand(&item.guard), writer.operand(&item.value))
                }),
            );
        }
        let _ = write!(text, "{}\nendrewards", joined(lines, "\n", "  true : 0;"));
    }
    let remarks: String = [namer, label_namer, reward_namer].iter().map(|namer| namer.remarks("//")).collect();
    format!("// Exported by samlc.\n{remarks}{}\n", text.trim_end())
}

/// Exact, unless the number is irrational or a very long fraction.
fn number(number: &Real) -> String {
    let decimal = format!("{:?}", number.to_f64());
    let text = match number.exact() {
        Some(exact)
            if Real::parse_signed(&decimal).as_ref() != Some(number)
                && exact.numer().bits().max(exact.denom().bits()) < 53 =>
        {
            return format!("({}.0/{})", exact.numer(), exact.denom());
        }
        _ => decimal,
    };
    if text.starts_with('-') { format!("({text})") } else { text }
}

impl Writer<'_> {
    fn declare_constants(&self, exported: &Exported, text: &mut String) {
        for (id, ty) in &exported.open {
            let _ = writeln!(text, "const {} {};", ty.keyword(), self.constants[id.0]);
        }
        for (index, symbol) in self.symbols.iter().enumerate() {
            let _ = writeln!(text, "const int {symbol} = {index};");
        }
        for (id, value) in &exported.constants {
            let _ = writeln!(text, "const {} {} = {};", value.ty.keyword(), self.constants[id.0], self.expr(value));
        }
    }

    fn write_modules(&self, actions: &[String], namer: &mut Namer, text: &mut String) {
        let instance = self.instance;
        let mut writers = vec![indexmap::IndexSet::new(); instance.slots.len()];
        for (index, module) in instance.modules.iter().enumerate() {
            module
                .commands
                .iter()
                .flat_map(|command| command.assignments())
                .for_each(|write| _ = writers[write.variable.0].insert(index));
        }
        // A variable that one module writes is its own, and any other is global.
        let mut bodies = vec![String::new(); instance.modules.len()];
        for (variable, declaration) in
            (0..instance.slots.len()).filter_map(|variable| Some((variable, self.declaration(variable)?)))
        {
            let _ = match writers[variable].len() {
                1 => writeln!(bodies[writers[variable][0]], "  {declaration};"),
                _ => writeln!(text, "global {declaration};"),
            };
        }
        for (part, action) in instance
            .syncs
            .iter()
            .zip(actions)
            .flat_map(|(sync, action)| sync.parts.iter().map(move |part| (*part, action)))
        {
            for (guard, command) in commands_of(instance, part) {
                for choice in &command.choices {
                    let _ = writeln!(
                        bodies[part.module],
                        "  [{action}] {} -> {};",
                        self.expr(&guard),
                        self.distribution(choice)
                    );
                }
            }
        }
        for (module, body) in instance.modules.iter().zip(bodies) {
            let _ = write!(text, "\nmodule {}\n{body}endmodule\n", namer.fresh(&module.name));
        }
        if instance.modules.is_empty() {
            let _ = write!(text, "\nmodule {}\n  [] true -> true;\nendmodule\n", namer.fresh("idle"));
        }
    }

    fn declaration(&self, variable: usize) -> Option<String> {
        let (slot, ty) = (self.instance.slots[variable]?, self.instance.names.variables[variable].ty);
        let values = match slot.range {
            _ if ty == Type::Bool => "bool".to_owned(),
            Range { low, high } if (low, high) == (i32::MIN.into(), i32::MAX.into()) => "int".to_owned(),
            Range { low, high } => format!("[{low}..{high}]"),
        };
        let init =
            if self.instance.init.is_some() { String::new() } else { format!(" init {}", self.literal(ty, slot.init)) };
        Some(format!("{} : {values}{init}", self.variables[variable]))
    }

    fn distribution(&self, distribution: &Distribution) -> String {
        let weights = distribution.branches.iter().map(|branch| self.operand(&branch.weight));
        let total = distribution.weighted.then(|| joined(weights, " + ", "1"));
        let branch = |branch: &Branch| {
            let weight = match (&branch.upper, &total) {
                (Some(upper), _) => format!("[{}, {}]", self.expr(&branch.weight), self.expr(upper)),
                (_, Some(total)) => format!("({} / ({total}))", self.double(&branch.weight)),
                _ => self.operand(&branch.weight),
            };
            let writes = branch
                .assignments
                .iter()
                .map(|write| format!("({}'={})", self.variables[write.variable.0], self.operand(&write.value)));
            format!("{weight}:{}", joined(writes, " & ", "true"))
        };
        joined(distribution.branches.iter().map(branch), " + ", "true")
    }

    fn literal(&self, ty: Type, value: i64) -> String {
        match ty {
            Type::Symbol => self.symbols[value as usize].clone(),
            Type::Int if value < 0 => format!("({value})"),
            _ => self.instance.names.value(ty, value),
        }
    }

    /// The tools disagree on how tightly some operators bind, so every operation within another is in parentheses.
    fn operand(&self, expr: &Expr) -> String {
        let is_infix = matches!(expr.kind, Kind::Apply(op, _) if !op.is_function() || op == Op::ExpM1);
        if is_infix { format!("({})", self.expr(expr)) } else { self.expr(expr) }
    }

    /// Storm would divide two integers as integers.
    fn double(&self, expr: &Expr) -> String {
        match expr.as_real() {
            Some(value) => number(&value),
            None if expr.ty == Type::Int => format!("(1.0 * {})", self.operand(expr)),
            None => self.operand(expr),
        }
    }

    fn expr(&self, expr: &Expr) -> String {
        let (op, operands) = match &expr.kind {
            Kind::Int(value) => return self.literal(expr.ty, *value),
            Kind::Real(value) => return number(value),
            Kind::Variable(variable) => return self.variables[variable.0].clone(),
            Kind::Constant(constant) => return self.constants[constant.0].clone(),
            Kind::Apply(op, operands) => (*op, operands),
            _ => unreachable!("a model holds no query"),
        };
        let operand = |index: usize| self.operand(&operands[index]);
        let all = |separator: &str| joined(operands.iter().map(|operand| self.operand(operand)), separator, "");
        match op {
            Op::Not | Op::Negate => format!("{}{}", op.spelling(), operand(0)),
            Op::Conditional => format!("{} ? {} : {}", operand(0), operand(1), operand(2)),
            Op::Divide => format!("{} / {}", self.double(&operands[0]), operand(1)),
            Op::Min | Op::Max if operands.len() == 1 => operand(0),
            Op::Modulo
                if operands.iter().any(|operand| estimate(operand, &self.ranges).is_none_or(|range| range.low < 0)) =>
            {
                let size = format!("max({0}, -{0})", operand(1));
                format!("mod(mod({}, {size}) + {size}, {size})", operand(0))
            }
            Op::Power if expr.ty == Type::Double => format!("pow({}, {})", self.double(&operands[0]), operand(1)),
            Op::Abs => format!("max({0}, -{0})", operand(0)),
            Op::Round => format!("floor({} + 0.5)", operand(0)),
            Op::Ln => format!("log({}, {E})", operand(0)),
            Op::Exp => format!("pow({E}, {})", operand(0)),
            Op::ExpM1 => format!("pow({E}, {}) - 1", operand(0)),
            Op::Sqrt => format!("pow({}, 0.5)", self.double(&operands[0])),
            _ if op.is_function() => format!("{}({})", op.spelling(), all(", ")),
            _ => all(&format!(" {} ", op.spelling())),
        }
    }
}
