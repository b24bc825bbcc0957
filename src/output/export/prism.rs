//! A model in PRISM's language, in the part of it that PRISM and Storm read alike.

use super::ownership::Ownership;
use super::prism_expr::{INTEGERS, UNBOUNDED, Writer, no_equivalent};
use super::{Namer, joined};
use crate::analysis::export::Exported;
use crate::ir::{ActionId, Assignment, Branch, Distribution, Instance, Range, Rewards, Sync, Type};
use crate::source::Fallible;
use indexmap::IndexSet;
use std::fmt::Write;

pub(super) const RESERVED: &str = "A bool C ceil clock const ctmc ctmdp double dtmc E endinit \
    endinvariant \
endmodule endobservables endplayer endrewards endsystem F false filter floor formula func G \
global I init int invariant label log lts ma max maxmax maxmin mdp min minmax minmin mod module \
multi nondeterministic observable observables of P player Pmax Pmaxmax Pmaxmin Pmin Pminmax \
Pminmin pomdp popta pow prob probabilistic pta R rate rewards Rmax Rmaxmax Rmaxmin Rmin Rminmax \
Rminmin round S smg stochastic system true U W X";

/// Fails where PRISM's language has no equivalent. A constant or formula that has none is only left
/// out.
pub fn prism(exported: &Exported) -> Fallible<String> {
    let instance = &exported.instance;
    let mut namer = Namer::new(RESERVED);
    let writer = &Writer::new(exported, |name| namer.name(name));
    let mut text = format!("\n{}\n\n", instance.model_type.keyword());
    declare_constants(writer, exported, &mut text);
    let after_constants = text.len();
    for (name, value) in &exported.formulas {
        define(&format!("formula {}", namer.name(name)), writer.expr(value), &mut text);
    }
    // A `system` can give one action several ways to happen, and each then needs a name of its own.
    let action_of = |sync: &Sync| match &instance.names.actions[sync.action.0] {
        _ if sync.action == ActionId::UNNAMED && sync.parts.len() < 2 => String::new(),
        name => namer.fresh(if name.is_empty() { "step" } else { name }),
    };
    let actions: Vec<String> = instance.syncs.iter().map(action_of).collect();
    write_modules(writer, instance, &actions, &mut namer, &mut text)?;
    if let Some(init) = &instance.init {
        let fixed = instance.slots.iter().enumerate().filter_map(|(variable, slot)| {
            let slot = slot.filter(|slot| slot.range.span() == 0)?;
            let low = writer.literal(Type::Int, slot.range.low);
            Some(format!(" & {} = {low}", writer.variables[variable]))
        });
        let _ =
            writeln!(text, "\ninit {}{} endinit", writer.operand(init)?, fixed.collect::<String>());
    }
    let mut label_namer = Namer::new(RESERVED);
    text.push('\n');
    for (name, value) in &exported.labels {
        define(&format!("label \"{}\"", label_namer.name(name)), writer.expr(value), &mut text);
    }
    let mut reward_namer = Namer::new(RESERVED);
    for rewards in &instance.rewards {
        let name = rewards.name.as_ref().map(|name| format!(" \"{}\"", reward_namer.name(name)));
        let items = reward_items(writer, instance, rewards, &actions)?;
        let _ = writeln!(text, "\nrewards{}\n{items}\nendrewards", name.unwrap_or_default());
    }
    text.insert_str(
        after_constants,
        &writer.definitions.borrow().listed(|name, value| format!("formula {name} = {value};\n")),
    );
    let remarks: String =
        [namer, label_namer, reward_namer].iter().map(|namer| namer.remarks("//")).collect();
    Ok(format!("// Exported by samlc.\n{remarks}{}\n", text.trim_end()))
}

fn define(head: &str, value: Fallible<String>, text: &mut String) {
    let _ = match value {
        Ok(value) => writeln!(text, "{head} = {value};"),
        Err(_) => writeln!(text, "// {head} has no equivalent here."),
    };
}

fn declare_constants(writer: &Writer<'_>, exported: &Exported, text: &mut String) {
    for (id, ty) in &exported.open {
        let _ = writeln!(text, "const {} {};", ty.keyword(), writer.constants[id.0]);
    }
    for (index, symbol) in writer.symbols.iter().enumerate() {
        let _ = writeln!(text, "const int {symbol} = {index};");
    }
    for (id, value) in &exported.constants {
        let ty = if writer.is_wide(value) { Type::Double } else { value.ty };
        let head = format!("const {} {}", ty.keyword(), writer.constants[id.0]);
        define(&head, writer.expr(value), text);
    }
}

fn reward_items(
    writer: &Writer<'_>,
    instance: &Instance,
    rewards: &Rewards,
    actions: &[String],
) -> Fallible<String> {
    let mut lines = Vec::new();
    for item in &rewards.items {
        let moves =
            instance.syncs.iter().zip(actions).filter(|(sync, _)| Some(sync.action) == item.action);
        let prefixes = moves
            .map(|(_, name)| format!("[{name}] "))
            .chain(item.action.is_none().then(String::new));
        for prefix in prefixes.collect::<IndexSet<String>>() {
            let [guard, value] = [writer.operand(&item.guard)?, writer.operand(&item.value)?];
            lines.push(format!("  {prefix}{guard} : {value};"));
        }
    }
    Ok(joined(lines, "\n", "  true : 0;"))
}

fn write_modules(
    writer: &Writer<'_>,
    instance: &Instance,
    actions: &[String],
    namer: &mut Namer,
    text: &mut String,
) -> Fallible<()> {
    let ownership = Ownership::of(instance, actions);
    let mut bodies = vec![String::new(); instance.modules.len()];
    for (variable, owner) in ownership.owners.iter().enumerate() {
        let Some(declaration) = declaration(writer, instance, variable)? else { continue };
        let _ = match *owner {
            Some(owner) => writeln!(bodies[owner], "  {declaration};"),
            None => writeln!(text, "global {declaration};"),
        };
    }
    for (sync, action) in instance.syncs.iter().zip(actions) {
        for (leader, lines) in ownership.lines(instance, &sync.parts)? {
            for (guard, choice) in lines {
                let (guard, branches) = (writer.expr(&guard)?, distribution(writer, &choice)?);
                let _ = writeln!(bodies[leader], "  [{action}] {guard} -> {branches};");
            }
        }
    }
    for (index, (module, body)) in instance.modules.iter().zip(bodies).enumerate() {
        let _ = match ownership.leaders[index] {
            leader if leader == index => {
                write!(text, "\nmodule {}\n{body}endmodule\n", namer.fresh(&module.name))
            }
            leader => write!(
                text,
                "\n// {} is part of {}, which owns a variable that both write.\n",
                module.name, instance.modules[leader].name
            ),
        };
    }
    if instance.modules.is_empty() {
        let _ = write!(text, "\nmodule {}\n  [] true -> true;\nendmodule\n", namer.fresh("idle"));
    }
    Ok(())
}

/// `None` for a variable that the instance lacks.
fn declaration(
    writer: &Writer<'_>,
    instance: &Instance,
    variable: usize,
) -> Fallible<Option<String>> {
    let Some(slot) = instance.slots[variable] else { return Ok(None) };
    let declared = &instance.names.variables[variable];
    let values = match slot.range {
        _ if declared.ty == Type::Bool => "bool".to_owned(),
        UNBOUNDED => "int".to_owned(),
        Range { low, high } if !INTEGERS.contains(low) || !INTEGERS.contains(high) => {
            return Err(no_equivalent(declared.span, "its variables have at most 32 bits"));
        }
        // PRISM wants two values at least. The second is never taken.
        Range { low, high } if low == high && high < INTEGERS.high => {
            format!("[{low}..{}]", high + 1)
        }
        Range { low, high } if low == high => format!("[{}..{high}]", low - 1),
        Range { low, high } => format!("[{low}..{high}]"),
    };
    let init = if instance.init.is_some() {
        String::new()
    } else {
        format!(" init {}", writer.literal(declared.ty, slot.init))
    };
    Ok(Some(format!("{} : {values}{init}", writer.variables[variable])))
}

fn distribution(writer: &Writer<'_>, distribution: &Distribution) -> Fallible<String> {
    let weights = distribution.branches.iter().map(|branch| writer.operand(&branch.weight));
    let weights: Vec<String> = weights.collect::<Fallible<_>>()?;
    let total = distribution.weighted.then(|| weights.join(" + "));
    let assignment = |write: &Assignment| {
        Ok(format!("({}'={})", writer.variables[write.variable.0], writer.assigned(&write.value)?))
    };
    let branch = |(branch, weight): (&Branch, String)| {
        let weight = match (&branch.upper, &total) {
            (Some(upper), _) => format!("[{weight}, {}]", writer.operand(upper)?),
            (_, Some(total)) => format!("({} / ({total}))", writer.double(&branch.weight)?),
            _ => weight,
        };
        let writes: Vec<String> =
            branch.assignments.iter().map(assignment).collect::<Fallible<_>>()?;
        Ok(format!("{weight}:{}", joined(writes, " & ", "true")))
    };
    let branches: Vec<String> =
        distribution.branches.iter().zip(weights).map(branch).collect::<Fallible<_>>()?;
    Ok(joined(branches, " + ", "true"))
}
