//! Arrays of instances and of failure modes. Each member is a declaration of its own, with a name
//! such as `channel[2]`, so indices and lists are spelled out before any name is resolved.
//!
//! An array whose size is a design variable has all the members of its greatest size. Those that a
//! design lacks are left out when it is instantiated.

use super::integers::Integers;
use crate::source::{Code, Diagnostic, FileId, Span, Watch};
use crate::syntax::ast::{BinaryOp, Chain, Comparison, Expr, ExprKind, Index, Indexed, Item, Name};
use hashbrown::HashMap;

const MOST_MEMBERS: u64 = 100_000;
/// Lists and indices may be spelled out into so many expressions in all.
const MOST_SPELLED: usize = 5_000_000;
/// An index that differs between designs may choose among so many members.
const MOST_CHOICES: u64 = 1000;

/// The value of an index, and the condition under which a design has it, unless all do.
pub(super) type Member = (i64, Option<Expr>);

#[derive(Clone, Debug, Default)]
pub(super) struct Arrays {
    pub integers: Integers,
    /// By name.
    members: HashMap<Box<str>, Vec<Member>>,
    /// By the source of a member, what must hold for it to exist.
    pub conditions: HashMap<FileId, Vec<Expr>>,
    spelled: usize,
    watch: Watch,
}

type Spelled<T> = Result<T, Box<Diagnostic>>;

fn refuse<T>(span: Span, message: impl Into<String>, label: &str) -> Spelled<T> {
    Err(Code::BadArray.error(message).at(span, label).into())
}

fn node(kind: ExprKind, span: Span) -> Expr {
    Expr { kind, span, depth: 1 }
}

fn comparing(value: i64, comparison: Comparison, other: &Expr) -> Expr {
    let first = node(ExprKind::Integer(value), other.span);
    let rest = vec![(BinaryOp::Compare(comparison), other.clone())];
    node(ExprKind::Chain(Box::new(Chain { first, rest })), other.span)
}

fn optional(value: Expr, condition: Option<Expr>) -> Expr {
    let span = value.span;
    match condition {
        Some(condition) => node(ExprKind::Optional(Box::new([condition, value])), span),
        None => value,
    }
}

/// Puts a value in the place of an index.
pub(super) fn fill_in(expr: &mut Expr, index: &Name, value: i64) {
    expr.substitute(&|name| (*name == *index.text).then_some(ExprKind::Integer(value)));
}

impl Arrays {
    pub fn declare(&mut self, name: &Name, index: &Index) -> Spelled<Vec<Member>> {
        let members = self.values(index)?;
        if members.is_empty() {
            let span = index.low.span.to(index.high.span);
            let message = format!("the array `{}` has no member", name.text);
            return refuse(span, message, "this is empty");
        }
        self.members.insert(name.text.clone(), members.clone());
        Ok(members)
    }

    fn values(&mut self, Index { low, high, .. }: &Index) -> Spelled<Vec<Member>> {
        let Some(first) = self.integers.range(low).filter(|range| range.span() == 0) else {
            return refuse(low.span, "an index starts at a fixed integer", "this is none");
        };
        let Some(last) = self.integers.range(high) else {
            let error = Code::BadArray
                .error("the greatest value of this index is not known")
                .at(high.span, "expected an integer constant with a value, or a design variable")
                .help("give an open size a range, as in `param constant int n : [1..8];`");
            return Err(error.into());
        };
        if last.high >= first.low && last.high.abs_diff(first.low) >= MOST_MEMBERS {
            let message = format!("an index has more than {MOST_MEMBERS} values");
            return Err(Code::TooLarge.error(message).at(high.span, "this many").into());
        }
        let condition =
            |value| (value > last.low).then(|| comparing(value, Comparison::LessEqual, high));
        Ok((first.low..=last.high).map(|value| (value, condition(value))).collect())
    }

    /// The array that a name leads through without an index.
    pub fn around<'a>(&self, name: &'a str) -> Option<&'a str> {
        let ends = name.match_indices('.').map(|(end, _)| end).chain([name.len()]);
        ends.map(|end| &name[..end]).find(|array| self.members.contains_key(*array))
    }

    /// Replaces every index and every list by names.
    pub fn spell_out(&mut self, items: &mut [Item], watch: &Watch, errors: &mut Vec<Diagnostic>) {
        self.watch = watch.clone();
        for item in items {
            if let Item::Argument(argument) = item
                && argument.parameter.is_list
            {
                self.spell_list(&mut argument.values, true, errors);
            } else {
                item.for_each_expr_mut(|expr| self.spell(expr, true, errors));
            }
        }
    }

    /// Unless it `is_live`, no design evaluates the expression, so any index will do.
    fn spell(&mut self, expr: &mut Expr, mut is_live: bool, errors: &mut Vec<Diagnostic>) {
        let has_arrays = !self.members.is_empty();
        match &mut expr.kind {
            ExprKind::Indexed(indexed) => {
                let picked =
                    self.pick(indexed, indexed.array.text.to_string(), 0, is_live, expr.span);
                expr.kind =
                    picked.map_err(|error| errors.push(*error)).unwrap_or(ExprKind::Invalid);
            }
            ExprKind::Call(call) if matches!(&*call.name.text, "count" | "min" | "max") => {
                self.spell_list(&mut call.arguments, is_live, errors)
            }
            ExprKind::Conditional(parts) if has_arrays => {
                let mut is_reached = is_live;
                for case in parts.chunks_mut(2) {
                    let [condition, value] = case else {
                        self.spell(&mut case[0], is_reached, errors);
                        break;
                    };
                    let holds = self.integers.truth(condition);
                    self.spell(condition, is_reached, errors);
                    self.spell(value, is_reached && holds != Some(false), errors);
                    is_reached &= holds != Some(true);
                }
            }
            ExprKind::Chain(chain)
                if has_arrays && matches!(chain.rest[0].0, BinaryOp::And | BinaryOp::Or) =>
            {
                let decisive = Some(chain.rest[0].0 == BinaryOp::Or);
                expr.for_each_child_mut(|operand| {
                    self.spell(operand, is_live, errors);
                    is_live &= self.integers.truth(operand) != decisive;
                });
            }
            _ => expr.for_each_child_mut(|child| self.spell(child, is_live, errors)),
        }
    }

    /// Follows the selectors from a `position` on, which `array` has led up to.
    fn pick(
        &mut self,
        indexed: &Indexed,
        array: String,
        position: usize,
        is_live: bool,
        span: Span,
    ) -> Spelled<ExprKind> {
        self.spend(span)?;
        let Some((index, rest)) = indexed.selectors.get(position) else {
            return Ok(ExprKind::Name(array.into()));
        };
        let Some(members) = self.members.get(&*array) else {
            let error = Code::BadArray.error(format!("`{array}` is no array"));
            let known = self.members.keys().map(|key| &**key);
            return Err(error.at(span, "this has an index").suggest(&array, known).into());
        };
        let [first, last] = [members[0].0, members[members.len() - 1].0];
        let Some(range) = self.integers.range(index).filter(|range| range.span() < MOST_CHOICES)
        else {
            let label = "expected integers, constants and design variables";
            return refuse(index.span, "an index is the same in every state", label);
        };
        if let Some(stray) =
            [range.low, range.high].into_iter().find(|end| !(first..=last).contains(end))
            && is_live
        {
            let label = format!("its members are {first} to {last}");
            return refuse(index.span, format!("`{array}` has no member {stray}"), &label);
        }
        let [low, high] = [range.low, range.high].map(|end| end.clamp(first, last));
        let mut member = |value: i64| {
            self.pick(indexed, format!("{array}[{value}]{rest}"), position + 1, is_live, span)
        };
        let last = member(high)?;
        (low..high).rev().try_fold(last, |others, value| {
            let is_this = comparing(value, Comparison::Equal, index);
            let parts = [is_this, node(member(value)?, span), node(others, span)];
            Ok(ExprKind::Conditional(Box::new(parts)))
        })
    }

    fn spell_list(&mut self, list: &mut Vec<Expr>, is_live: bool, errors: &mut Vec<Diagnostic>) {
        for member in std::mem::take(list) {
            let span = member.span;
            if let Err(error) = self.add(member, &[], is_live, list, errors) {
                errors.push(*error);
                list.push(node(ExprKind::Invalid, span));
            }
        }
    }

    /// Adds what one argument stands for, which exists under some `conditions`.
    fn add(
        &mut self,
        mut argument: Expr,
        conditions: &[Expr],
        is_live: bool,
        list: &mut Vec<Expr>,
        errors: &mut Vec<Diagnostic>,
    ) -> Spelled<()> {
        let span = argument.span;
        if !matches!(argument.kind, ExprKind::Each(_)) {
            self.spell(&mut argument, is_live, errors);
        }
        let members: Vec<(Expr, Option<Expr>)> = match &argument.kind {
            ExprKind::Each(each) => {
                let (body, index) = &**each;
                let member = |(value, condition): Member| {
                    let mut body = body.clone();
                    fill_in(&mut body, &index.name, value);
                    (body, condition)
                };
                self.values(index)?.into_iter().map(member).collect()
            }
            ExprKind::Name(name) if !self.members.is_empty() && self.around(name).is_some() => {
                let (array, rest) = name.split_at(self.around(name).map_or(0, str::len));
                let member = |(value, condition): &Member| {
                    let name = format!("{array}[{value}]{rest}");
                    (node(ExprKind::Name(name.into()), span), condition.clone())
                };
                self.members[array].iter().map(member).collect()
            }
            _ => {
                list.push(optional(argument, all_of(conditions)));
                return Ok(());
            }
        };
        if members.is_empty() {
            return refuse(span, "this list is empty", "its index has no value");
        }
        members.into_iter().try_for_each(|(member, condition)| {
            self.spend(span)?;
            let conditions = Vec::from_iter(conditions.iter().cloned().chain(condition));
            self.add(member, &conditions, is_live, list, errors)
        })
    }

    fn spend(&mut self, span: Span) -> Spelled<()> {
        self.watch.poll()?;
        self.spelled += 1;
        let message = || format!("the lists come to more than {MOST_SPELLED} members");
        match self.spelled > MOST_SPELLED {
            true => {
                Err(Code::TooLarge.error(message()).at(span, "the limit is passed here").into())
            }
            false => Ok(()),
        }
    }
}

pub(super) fn all_of(conditions: &[Expr]) -> Option<Expr> {
    let (first, others) = conditions.split_first()?;
    let rest: Vec<(BinaryOp, Expr)> =
        others.iter().map(|expr| (BinaryOp::And, expr.clone())).collect();
    Some(match rest.is_empty() {
        true => first.clone(),
        false => node(ExprKind::Chain(Box::new(Chain { first: first.clone(), rest })), first.span),
    })
}
