//! The language of NuSMV: which steps are possible, without their probabilities.

use super::{Definitions, Namer, commands_of, joined};
use crate::analysis::export::Exported;
use crate::ir::{
    Branch, Comparison, Expr, Instance, Kind, Op, Part, Range, Type, Valuation, VarId,
};
use crate::source::{Code, Fallible};
use indexmap::IndexSet;
use std::cell::RefCell;
use std::fmt::Write;

const RESERVED: &str = "A ABF ABG abs AF AG array ASSIGN AX bool boolean BU case COMPASSION \
    COMPUTE COMPWFF CONSTANTS \
    CONSTRAINT count CTLSPEC CTLWFF DEFINE E EBF EBG EF EG esac EX extend F FAIRNESS FALSE \
 floor FROZENVAR G H IN in INIT init \
    integer INVAR INVARSPEC ISA IVAR JUSTICE LTLSPEC LTLWFF main MAX max MDEFINE MIN min MIRROR \
 mod MODULE NAME next O of PRED \
    PREDICATES process PSLSPEC PSLWFF real resize running S self signed SIMPWFF sizeof SPEC \
 swconst T toint TRANS TRUE U union \
    unsigned uwconst V VAR word word1 X xnor xor Y Z";
/// What NuSMV has no operator for becomes a table with up to so many rows.
const MOST_CASES: u64 = 1 << 16;

struct Writer<'a> {
    instance: &'a Instance,
    ranges: Vec<Range>,
    variables: Vec<String>,
    symbols: Vec<String>,
    definitions: RefCell<Definitions>,
}

pub fn nusmv(exported: &Exported) -> Fallible<String> {
    let instance = &exported.instance;
    let names = &exported.instance.names;
    let mut namer = Namer::new(RESERVED);
    let variables = names.variables.iter().map(|variable| namer.name(&variable.name)).collect();
    let symbols = names.symbols.iter().map(|symbol| namer.name(symbol)).collect();
    let writer = Writer {
        instance,
        ranges: instance.ranges(),
        variables,
        symbols,
        definitions: Definitions::new(exported),
    };
    let present: Vec<VarId> = (0..instance.slots.len())
        .filter(|&index| instance.slots[index].is_some())
        .map(VarId)
        .collect();
    let mut text = String::from("\nMODULE main\nVAR\n");
    let mut start = Vec::new();
    for &variable in &present {
        let declared = &names.variables[variable.0];
        let name = &writer.variables[variable.0];
        let range = writer.ranges[variable.0];
        if range.span() >= 1 << 24 {
            return Err(Code::Unsupported
                .error("NuSMV cannot hold so wide a range")
                .at(declared.span, "give this a narrow one")
                .into());
        }
        let values = match declared.ty {
            Type::Bool => "boolean".to_owned(),
            Type::Symbol => format!(
                "{{{}}}",
                joined(
                    declared.symbols.iter().map(|&symbol| writer.literal(Type::Symbol, symbol)),
                    ", ",
                    ""
                )
            ),
            _ => format!("{}..{}", range.low, range.high),
        };
        let _ = writeln!(text, "  {name} : {values};");
        start.extend(
            instance.slots[variable.0]
                .map(|slot| format!("{name} = {}", writer.literal(declared.ty, slot.init))),
        );
    }
    let start = instance
        .init
        .as_ref()
        .map_or_else(|| Ok(joined(start, " & ", "TRUE")), |init| writer.expr(init))?;
    let _ = writeln!(text, "INIT\n  {start};");
    let constants = exported.constants.iter().map(|(id, value)| (&names.constants[id.0], value));
    for (name, value) in constants
        .chain(exported.formulas.iter().chain(&exported.labels).map(|(name, value)| (name, value)))
    {
        if value.ty != Type::Double && !value.has_constants {
            let _ = writeln!(text, "DEFINE {} := {};", namer.name(name), writer.expr(value)?);
        }
    }
    let mut moves = Vec::new();
    let mut enabled = Vec::new();
    for sync in &instance.syncs {
        let mut parts = Vec::new();
        let mut guards = Vec::new();
        let mut kept = IndexSet::<VarId>::from_iter(present.iter().copied());
        for &part in &sync.parts {
            let written: IndexSet<VarId> = commands_of(instance, part)
                .flat_map(|(_, command)| command.assignments())
                .map(|write| write.variable)
                .collect();
            kept.retain(|variable| !written.contains(variable));
            let (steps, any) = writer.part(part, &written)?;
            parts.push(format!("-- {}\n    ({steps})", instance.modules[part.module].name));
            guards.push(format!("({any})"));
        }
        let unchanged = kept.iter().map(|&variable| writer.unchanged(variable));
        let conjunction = joined(parts.into_iter().chain(unchanged), "\n    & ", "TRUE");
        moves.push(format!("({conjunction})"));
        enabled.push(format!("({})", joined(guards, " & ", "TRUE")));
    }
    if instance.modules.iter().any(|module| !module.one_guard) {
        let stays =
            joined(present.iter().map(|&variable| writer.unchanged(variable)), " & ", "TRUE");
        moves.push(format!(
            "-- A deadlock stays as it is.\n    (!({}) & {stays})",
            joined(enabled, " | ", "FALSE")
        ));
    }
    text +=
        &writer.definitions.borrow().listed(|name, value| format!("DEFINE {name} := {value};\n"));
    Ok(format!(
        "-- Exported by samlc. Add a property such as: CTLSPEC AG !hazard\n{}{text}TRANS\n  {};\n",
        namer.remarks("--"),
        joined(moves, "\n  | ", "TRUE")
    ))
}

struct Row<'a>(&'a [VarId], &'a [i64]);

impl Valuation for Row<'_> {
    fn variable(&self, variable: VarId) -> i64 {
        self.1[self.0.partition_point(|&other| other < variable)]
    }
}

impl Writer<'_> {
    fn unchanged(&self, variable: VarId) -> String {
        format!("next({0}) = {0}", self.variables[variable.0])
    }

    /// The steps that a part can take, and when it can take any.
    fn part(&self, part: Part, written: &IndexSet<VarId>) -> Fallible<(String, String)> {
        let mut steps = Vec::new();
        let mut any = Vec::new();
        for (guard, command) in commands_of(self.instance, part) {
            let mut outcomes = Vec::new();
            let mut possible = IndexSet::new();
            for branch in command.branches() {
                let Some(condition) = self.possible(branch)? else { continue };
                let next = |&variable: &VarId| match branch
                    .assignments
                    .iter()
                    .find(|write| write.variable == variable)
                {
                    Some(write) => Ok(format!(
                        "next({}) = {}",
                        self.variables[variable.0],
                        self.expr(&write.value)?
                    )),
                    None => Fallible::Ok(self.unchanged(variable)),
                };
                let known = condition.clone().map(Ok).into_iter();
                let terms = known.chain(written.iter().map(next)).collect::<Fallible<Vec<_>>>()?;
                outcomes.push(format!("({})", joined(terms, " & ", "TRUE")));
                possible.insert(condition.unwrap_or_else(|| "TRUE".to_owned()));
            }
            let guard = self.expr(&guard)?;
            steps.push(format!("({guard} & ({}))", joined(outcomes, " | ", "FALSE")));
            any.push(format!("({guard} & ({}))", joined(possible, " | ", "FALSE")));
        }
        Ok((joined(steps, "\n      | ", "FALSE"), joined(any, " | ", "FALSE")))
    }

    /// `None` if the branch is never taken, and otherwise its condition, if it has one. An open
    /// weight counts as positive.
    fn possible(&self, branch: &Branch) -> Fallible<Option<Option<String>>> {
        let weight = branch.upper.as_ref().unwrap_or(&branch.weight);
        Ok(match weight.as_real() {
            Some(number) => (!number.is_zero()).then_some(None),
            None if weight.has_constants => Some(None),
            None => Some(Some(self.expr(
                &weight.with(Op::Compare(Comparison::Greater), &Expr::integer(0, weight.span)),
            )?)),
        })
    }

    fn literal(&self, ty: Type, value: i64) -> String {
        match ty {
            Type::Bool => (value != 0).to_string().to_uppercase(),
            Type::Symbol => self.symbols[value as usize].clone(),
            _ if value < 0 => format!("({value})"),
            _ => value.to_string(),
        }
    }

    fn expr(&self, expr: &Expr) -> Fallible<String> {
        Definitions::text(&self.definitions, expr, || self.spelled(expr))
    }

    fn spelled(&self, expr: &Expr) -> Fallible<String> {
        let (op, operands) = match &expr.kind {
            Kind::Int(value) => return Ok(self.literal(expr.ty, *value)),
            Kind::Variable(variable) => return Ok(self.variables[variable.0].clone()),
            Kind::Apply(op, operands)
                if *op != Op::Power
                    && operands.iter().all(|operand| operand.ty != Type::Double) =>
            {
                (*op, operands)
            }
            _ => return self.table(expr),
        };
        let is_plain = |(index, operand): (i64, &Expr)| {
            crate::ir::estimate(operand, &self.ranges).is_some_and(|range| range.low >= index)
        };
        if op == Op::Modulo && !(0..).zip(operands).all(is_plain) {
            return self.table(expr);
        }
        let parts =
            operands.iter().map(|operand| self.expr(operand)).collect::<Fallible<Vec<_>>>()?;
        Ok(match op {
            Op::Not | Op::Negate => format!("({}{})", op.spelling(), parts[0]),
            Op::Conditional => {
                format!("(case {} : {}; TRUE : {}; esac)", parts[0], parts[1], parts[2])
            }
            Op::Abs => format!("(case {0} < 0 : -{0}; TRUE : {0}; esac)", parts[0]),
            Op::Min | Op::Max => {
                let symbol = if op == Op::Min { "<=" } else { ">=" };
                let wins = |part: &String| {
                    joined(parts.iter().map(|other| format!("{part} {symbol} {other}")), " & ", "")
                };
                let cases: String =
                    parts[1..].iter().map(|part| format!("{} : {part}; ", wins(part))).collect();
                format!("(case {cases}TRUE : {}; esac)", parts[0])
            }
            Op::Implies => format!("({})", parts.join(" -> ")),
            _ => format!("({})", parts.join(&format!(" {} ", op.spelling()))),
        })
    }

    /// The value for each combination of the variables. Where it has none, the state is an error if
    /// it is reached.
    fn table(&self, expr: &Expr) -> Fallible<String> {
        let variables = expr.variables();
        let rows = variables
            .iter()
            .fold(1_u64, |rows, variable| rows.saturating_mul(self.ranges[variable.0].span() + 1));
        if rows > MOST_CASES {
            let error = Code::Unsupported
                .error("NuSMV has no operator for this, and a table of it would be too long");
            return Err(error
                .at(expr.span, format!("its variables have more than {MOST_CASES} combinations"))
                .into());
        }
        let mut cases: indexmap::IndexMap<i64, Vec<String>> = indexmap::IndexMap::new();
        let mut add = |mut row: u64| {
            let mut digit = |variable: &VarId| {
                let range = self.ranges[variable.0];
                let value = range.low + (row % (range.span() + 1)) as i64;
                row /= range.span() + 1;
                value
            };
            let values: Vec<i64> = variables.iter().map(&mut digit).collect();
            let test = |(variable, &value): (&VarId, &i64)| {
                let declared = &self.instance.names.variables[variable.0];
                let exists = declared.ty != Type::Symbol || declared.symbols.contains(&value);
                exists.then(|| {
                    format!("{} = {}", self.variables[variable.0], self.literal(declared.ty, value))
                })
            };
            let tests = variables.iter().zip(&values).map(test).collect::<Option<Vec<_>>>()?;
            cases
                .entry(expr.integer_in(&Row(&variables, &values)).ok()?)
                .or_default()
                .push(joined(tests, " & ", "TRUE"));
            Some(())
        };
        (0..rows).for_each(|row| _ = add(row));
        cases.sort_by(|_, a, _, b| a.len().cmp(&b.len()));
        let commonest = cases.pop().map_or(0, |(value, _)| value);
        let cases = cases.into_iter().map(|(value, tests)| (tests, self.literal(expr.ty, value)));
        let listed: String =
            cases.map(|(tests, value)| format!("{} : {value}; ", tests.join(" | "))).collect();
        Ok(format!("(case {listed}TRUE : {}; esac)", self.literal(expr.ty, commonest)))
    }
}
