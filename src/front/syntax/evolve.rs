//! EvoChecker's `evolve` declarations, as design variables (Gerasimou, Calinescu and Tamburrelli,
//! "Synthesis of Probabilistic Models for Quality-of-Service Software Engineering", 2018).

use super::ast::*;
use super::builder::{Builder, constant};
use super::context::Context;
use super::token::{Reserved, Soft, Token};
use crate::source::{Code, Span};

const MOST_OUTCOMES: u64 = 1000;

impl Context<'_> {
    /// If `evolve` declares something at `index`, gives the words their roles.
    pub fn resolve_evolve(&mut self, index: usize) -> bool {
        let is_distribution = self.word(index + 1) == "distribution";
        let is_constant = matches!(
            self.token(index + 1),
            Token::Reserved(Reserved::Const) | Token::Soft(Soft::Int | Soft::Double)
        );
        let is_module = self.token(index + 1) == Token::Reserved(Reserved::Module);
        let declares = self.word(index) == "evolve"
            && self.starts_declaration(index)
            && (is_distribution || is_constant || is_module);
        if declares {
            self.set(index, Token::Evolve);
            // The range may cling to the name, and is still no index.
            self.plain_brackets.extend([index + 3, index + 4].into_iter().filter(|_| !is_module));
        }
        if declares && is_distribution {
            self.set(index + 1, Token::Clause);
        }
        declares
    }
}

pub(super) fn evolved(name: Name, ty: TypeName, domain: Domain) -> Item {
    let value = ConstantValue::Design(domain);
    Item::Constant(Box::new(Constant { name, ty, value, is_evolved: true }))
}

pub(super) fn alternative(module: Module) -> Item {
    let name = module.name.clone();
    let alternatives = Alternatives { name, modules: vec![module], is_evolved: true };
    Item::Alternatives(Box::new(alternatives))
}

impl Builder<'_> {
    /// `p` gives the probabilities `p1` to `pn`. Each but the last takes a share of what the earlier
    /// ones leave, so the design variables `p1`, `p2_share`, ... range freely.
    pub fn distribution(&mut self, name: Name, outcomes: u64, count: Span) -> Item {
        if !(2..=MOST_OUTCOMES).contains(&outcomes) {
            let error =
                Code::BadRange.error(format!("a distribution has 2 to {MOST_OUTCOMES} outcomes"));
            self.diagnostics.push(error.at(count, "not so many"));
            return Item::Several(Vec::new());
        }
        let span = name.span;
        let leaf = |kind: ExprKind| Expr { kind, span, depth: 0 };
        let named = |outcome: u64, suffix: &str| Name {
            text: format!("{}{outcome}{suffix}", name.text).into(),
            span,
        };
        let mut items = Vec::new();
        let mut left = leaf(ExprKind::Integer(1));
        for outcome in 1..outcomes {
            let share = named(outcome, if outcome == 1 { "" } else { "_share" });
            let [low, high] = [0, 1].map(|end| leaf(ExprKind::Integer(end)));
            let domain = Domain::Range { low, high, step: None, log: false };
            items.push(evolved(share.clone(), TypeName::Double, domain));
            if outcome > 1 {
                let value =
                    self.binary(leaf(ExprKind::Name(share.text)), BinaryOp::Multiply, left.clone());
                let value = ConstantValue::Defined(value);
                items.push(constant(named(outcome, ""), Some(TypeName::Double), value));
            }
            let share = leaf(ExprKind::Name(named(outcome, "").text));
            left = self.binary(left, BinaryOp::Subtract, share);
        }
        let rest = ConstantValue::Defined(left);
        items.push(constant(named(outcomes, ""), Some(TypeName::Double), rest));
        Item::Several(items)
    }
}

/// Lists the constants of each distribution, and makes the modules of one name its alternatives.
pub(super) fn spread_out(parsed: Vec<Item>) -> Vec<Item> {
    let mut items: Vec<Item> = Vec::with_capacity(parsed.len());
    for item in parsed {
        match item {
            Item::Several(several) => items.extend(several),
            Item::Alternatives(mut new) if new.is_evolved => {
                let known = items.iter_mut().find_map(|item| match item {
                    Item::Alternatives(alternatives)
                        if alternatives.is_evolved && alternatives.name.text == new.name.text =>
                    {
                        Some(alternatives)
                    }
                    _ => None,
                });
                let number = 1 + known.as_ref().map_or(0, |known| known.modules.len());
                new.modules[0].name.text = format!("{}_{number}", new.name.text).into();
                match known {
                    Some(known) => known.modules.append(&mut new.modules),
                    None => items.push(Item::Alternatives(new)),
                }
            }
            other => items.push(other),
        }
    }
    items
}
