//! The actions of the grammar, kept in ordinary Rust.

use super::ast::*;
use super::token::Token;
use crate::source::{Code, Diagnostic, FileId, Span};

/// Deeper trees are refused, so that no later pass can overflow the stack.
pub const MAX_DEPTH: u32 = 5000;

pub(super) type Recovery = lalrpop_util::ErrorRecovery<u32, Token, std::convert::Infallible>;

pub(super) struct Builder<'a> {
    pub source: &'a str,
    pub file: FileId,
    pub diagnostics: &'a mut Vec<Diagnostic>,
    pub recoveries: Vec<Recovery>,
    pub instance: Option<&'a Qualifier<'a>>,
}

/// The name of an instance, and what its template declares.
pub struct Qualifier<'a> {
    pub prefix: &'a str,
    pub locals: &'a Locals,
}

#[derive(Default)]
pub struct Locals {
    pub names: hashbrown::HashSet<Box<str>>,
    pub labels: hashbrown::HashSet<Box<str>>,
}

fn binding_level(op: BinaryOp) -> u8 {
    match op {
        BinaryOp::Implies => 0,
        BinaryOp::Iff => 1,
        BinaryOp::Or => 2,
        BinaryOp::And => 3,
        BinaryOp::Compare(Comparison::Equal | Comparison::NotEqual) => 4,
        BinaryOp::Compare(_) => 5,
        BinaryOp::Add | BinaryOp::Subtract => 6,
        BinaryOp::Multiply | BinaryOp::Divide => 7,
        BinaryOp::Power => 8,
    }
}

impl Builder<'_> {
    pub fn span(&self, start: u32, end: u32) -> Span {
        Span { file: self.file, start, end }
    }

    pub fn text(&self, start: u32, end: u32) -> Box<str> {
        self.source[start as usize..end as usize].into()
    }

    pub fn name(&self, start: u32, end: u32) -> Name {
        Name { text: self.text(start, end), span: self.span(start, end) }
    }

    pub fn quoted_name(&self, start: u32, end: u32) -> Name {
        Name {
            text: self.text(start, end).trim_matches(['"', '“', '”', '„']).into(),
            span: self.span(start, end),
        }
    }

    pub fn qualified(&self, name: Name) -> Name {
        self.qualified_among(name, |locals| &locals.names)
    }

    pub fn qualified_label(&self, name: Name) -> Name {
        self.qualified_among(name, |locals| &locals.labels)
    }

    fn qualified_among(
        &self,
        name: Name,
        among: fn(&Locals) -> &hashbrown::HashSet<Box<str>>,
    ) -> Name {
        let Some(Qualifier { prefix, locals }) = self.instance else { return name };
        let is_local = match name.text.split_once('.') {
            Some((instance, _)) if locals.names.contains(instance) => true,
            _ => among(locals).contains(&name.text),
        };
        if is_local {
            Name { text: format!("{prefix}.{}", name.text).into(), ..name }
        } else {
            name
        }
    }

    pub fn expr(&mut self, start: u32, kind: ExprKind, end: u32) -> Expr {
        let mut expr = Expr { kind, span: self.span(start, end), depth: 0 };
        let mut depth = 0;
        expr.for_each_child(|child| depth = depth.max(child.depth + 1));
        expr.depth = depth;
        self.limit_depth(expr)
    }

    fn limit_depth(&mut self, expr: Expr) -> Expr {
        if expr.depth <= MAX_DEPTH {
            return expr;
        }
        if self.diagnostics.last().is_none_or(|last| last.code != Code::TooLarge) {
            let message = format!("this expression is nested more than {MAX_DEPTH} levels deep");
            let start = Span { end: expr.span.start + 1, ..expr.span };
            self.diagnostics
                .push(Code::TooLarge.error(message).at(start, "the limit is passed here"));
        }
        Expr { kind: ExprKind::Invalid, span: expr.span, depth: 0 }
    }

    pub fn integer(&mut self, start: u32, end: u32) -> Expr {
        let kind = self.source[start as usize..end as usize]
            .parse()
            .map(ExprKind::Integer)
            .unwrap_or_else(|_| {
                let error = Code::Overflow
                    .error("this integer does not fit into 64 bits")
                    .at(self.span(start, end), format!("the largest is {}", i64::MAX))
                    .help("add `.0` to make it a double");
                self.diagnostics.push(error);
                ExprKind::Invalid
            });
        Expr { kind, span: self.span(start, end), depth: 0 }
    }

    /// One that does not fit is left for the lowering to refuse.
    pub fn count(&self, start: u32, end: u32) -> u64 {
        self.source[start as usize..end as usize].parse().unwrap_or(u64::MAX)
    }

    pub fn quantity(&mut self, value: Expr, has_per: bool, unit: Name) -> Expr {
        let span = value.span.to(unit.span);
        let kind = ExprKind::Quantity(Box::new(Quantity { value, unit, has_per }));
        self.expr(span.start, kind, span.end)
    }

    pub fn clause(&self, mut key: Name, tail: Option<Name>, value: Option<Expr>) -> Clause {
        if let Some(tail) = tail {
            key = Name {
                text: format!("{} {}", key.text, tail.text).into(),
                span: key.span.to(tail.span),
            };
        }
        Clause { key, value }
    }

    /// Takes the operators that bind at least as tightly as `level`, each to the left.
    pub fn by_precedence(
        &mut self,
        mut left: Expr,
        rest: &mut std::iter::Peekable<impl Iterator<Item = (BinaryOp, Expr)>>,
        level: u8,
    ) -> Expr {
        while let Some((op, operand)) = rest.next_if(|(op, _)| binding_level(*op) >= level) {
            let right = self.by_precedence(operand, rest, binding_level(op) + 1);
            left = self.binary(left, op, right);
        }
        left
    }

    pub fn binary(&mut self, mut left: Expr, op: BinaryOp, right: Expr) -> Expr {
        let span = left.span.to(right.span);
        if let ExprKind::Chain(chain) = &mut left.kind
            && binding_level(chain.rest[0].0) == binding_level(op)
        {
            let depth = left.depth.max(right.depth + 1);
            chain.rest.push((op, right));
            return self.limit_depth(Expr { kind: left.kind, span, depth });
        }
        let depth = left.depth.max(right.depth) + 1;
        let kind = ExprKind::Chain(Box::new(Chain { first: left, rest: vec![(op, right)] }));
        self.limit_depth(Expr { kind, span, depth })
    }

    pub fn module(&self, name: Name, members: Vec<Member>) -> Module {
        let mut module = Module { name, variables: Vec::new(), commands: Vec::new() };
        for member in members {
            match member {
                Member::Variable(variable) => module.variables.push(*variable),
                Member::Command(command) => module.commands.push(*command),
                Member::Invalid => {}
            }
        }
        module
    }

    pub fn path(
        &mut self,
        start: u32,
        left: Option<Expr>,
        letter: Name,
        (bound, budgets): (Option<Bound>, Vec<Budget>),
        right: Option<Expr>,
    ) -> Expr {
        let last =
            right.as_ref().map(|right| right.span).or(bound.as_ref().map(|bound| bound.span));
        let path =
            |operator| ExprKind::Path(Box::new(Path { left, operator, bound, budgets, right }));
        let kind = Temporal::of_letter(&letter.text).map_or(ExprKind::Invalid, path);
        self.expr(start, kind, last.unwrap_or(letter.span).end)
    }

    /// A property that cannot be parsed keeps its place among the others, and its name.
    pub fn broken_statement(
        &mut self,
        recovery: Recovery,
        mut start: u32,
        end: u32,
    ) -> Option<Item> {
        self.recoveries.push(recovery);
        let text = self.source.get(start as usize..end as usize)?;
        if ["const", "formula", "label"].contains(&text.split_whitespace().next()?) {
            return None;
        }
        let title = text.strip_prefix('"').and_then(|rest| rest.split_once('"'));
        let name = title.and_then(|(name, rest)| {
            let value = rest.trim_start().strip_prefix(':')?.trim_start();
            let name = self.quoted_name(start, start + name.len() as u32 + 2);
            start = end - value.len() as u32;
            Some(name)
        });
        Some(Item::Property(Box::new(Property {
            name,
            value: self.expr(start, ExprKind::Invalid, end),
        })))
    }

    pub fn recovered<T>(&mut self, recovery: Recovery, placeholder: T) -> T {
        self.recoveries.push(recovery);
        placeholder
    }
}

/// Without a type it is an `int`, unless it has a unit.
pub(super) fn constant(name: Name, ty: Option<TypeName>, value: ConstantValue) -> Item {
    let has_unit =
        matches!(&value, ConstantValue::Defined(Expr { kind: ExprKind::Quantity(_), .. }));
    let ty = ty.unwrap_or(if has_unit { TypeName::Double } else { TypeName::Int });
    Item::Constant(Box::new(Constant { name, ty, value, is_evolved: false }))
}

/// A template within another is an error, and keeping its contents would let the tree grow deep
/// without limit.
pub(super) fn hollowed(mut item: Item) -> Item {
    if let Item::Template(template) = &mut item {
        template.items.clear();
    }
    item
}

pub(super) fn appended<T>(mut list: Vec<T>, item: T) -> Vec<T> {
    list.push(item);
    list
}

pub(super) fn composed(mut left: Process, right: Process, step: ProcessStep) -> Process {
    left.extend(right);
    appended(left, step)
}
