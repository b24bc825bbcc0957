//! Finds the independent parts of an instance, and what some expressions read of each.
//!
//! Modules belong together if one reads or writes what the other writes. In continuous time they
//! also do if they synchronise. In discrete time all modules must take every step together, and so
//! share nothing but the clock.

use crate::ir::{Expr, Instance, Kind, Memo, ModelType, Op, TermId, Terms, VarId};
use crate::passes::Extractor;
use crate::queries::Refusal;
use hashbrown::HashMap;
use indexmap::IndexMap;
use petgraph::unionfind::UnionFind;

pub(super) fn check_model(instance: &Instance) -> Result<(), Refusal> {
    match () {
        _ if instance.init.is_some() => Err("the model has `init ... endinit`"),
        _ if instance.model_type != ModelType::Ctmc && instance.syncs.len() != 1 => {
            Err("the modules do not take every step together, so each delays the others")
        }
        _ if instance.has_intervals() => Err("the model has intervals"),
        _ => Ok(()),
    }
}

pub(super) struct Split {
    /// By part, its modules. A variable that nothing writes is a part without any.
    pub modules: Vec<Vec<usize>>,
    /// By variable.
    pub part_of: Vec<usize>,
    /// By part, of the variables that it writes.
    pub bits: Vec<u32>,
}

impl Split {
    /// The variables of each of the `ties` also belong together.
    pub fn of(instance: &Instance, ties: &[Expr]) -> Split {
        let variables = instance.slots.len();
        let mut sets = UnionFind::new(variables + instance.modules.len());
        let mut is_written = vec![false; variables];
        for (index, module) in (variables..).zip(&instance.modules) {
            for variable in module.written() {
                is_written[variable.0] = true;
                sets.union(index, variable.0);
            }
        }
        let mut tie = |node: usize, expr: &Expr| {
            expr.for_each_variable(|variable, _| {
                _ = is_written[variable.0] && sets.union(node, variable.0)
            })
        };
        for (index, module) in (variables..).zip(&instance.modules) {
            module.expressions().for_each(|expr| tie(index, expr));
        }
        for expr in ties {
            expr.variables().first().into_iter().for_each(|first| tie(first.0, expr));
        }
        for sync in instance
            .syncs
            .iter()
            .filter(|_| instance.model_type == ModelType::Ctmc && !instance.settles)
        {
            for pair in sync.parts.windows(2) {
                sets.union(variables + pair[0].module, variables + pair[1].module);
            }
        }

        let mut parts: IndexMap<usize, Vec<usize>> = IndexMap::new();
        for module in 0..instance.modules.len() {
            parts.entry(sets.find_mut(variables + module)).or_default().push(module);
        }
        let mut part = |variable: usize| {
            let entry = parts.entry(sets.find_mut(variable));
            (entry.index(), entry.or_default()).0
        };
        let part_of: Vec<usize> = (0..variables).map(&mut part).collect();
        let mut bits = vec![0; parts.len()];
        for variable in (0..variables).filter(|&variable| is_written[variable]) {
            bits[part_of[variable]] += instance.slots[variable].map_or(0, |slot| slot.bits());
        }
        Split { modules: parts.into_values().collect(), part_of, bits }
    }

    /// Those with modules.
    pub fn count(&self) -> usize {
        self.modules.iter().filter(|modules| !modules.is_empty()).count()
    }
}

/// A greatest part of an expression that reads one part of the model alone.
pub(super) struct Atom {
    pub expr: Expr,
    /// The variable that stands for it.
    pub name: VarId,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Support {
    None,
    One(usize),
    Several,
}

/// Turns expressions into functions of atoms.
pub(super) struct Atoms<'a> {
    split: &'a Split,
    /// By part.
    pub atoms: Vec<Vec<Atom>>,
    terms: Terms,
    names: HashMap<TermId, VarId>,
    /// By name. An atom takes that of its first variable if it can, to keep the declared order.
    pub is_taken: Vec<bool>,
    supports: HashMap<usize, (Expr, Support)>,
}

impl<'a> Atoms<'a> {
    pub fn new(split: &'a Split) -> Self {
        Atoms {
            split,
            atoms: split.modules.iter().map(|_| Vec::new()).collect(),
            terms: Terms::default(),
            names: HashMap::new(),
            is_taken: vec![false; split.part_of.len()],
            supports: HashMap::new(),
        }
    }

    fn support(&mut self, expr: &Expr) -> Support {
        match (&expr.kind, self.supports.get(&expr.address())) {
            _ if !expr.has_variables => Support::None,
            (Kind::Variable(variable), _) => Support::One(self.split.part_of[variable.0]),
            (_, Some((_, known))) => *known,
            _ => {
                let mut support = Support::None;
                expr.kind.for_each_child(|operand| {
                    support = match (support, self.support(operand)) {
                        (Support::None, support) | (support, Support::None) => support,
                        (earlier, support) if earlier == support => support,
                        _ => Support::Several,
                    }
                });
                self.supports.insert(expr.address(), (expr.clone(), support));
                support
            }
        }
    }

    pub fn abstracted(&mut self, expr: &Expr, memo: &mut Memo<Expr>) -> Expr {
        let support = self.support(expr);
        let (op, operands) = match (&expr.kind, support) {
            (_, Support::None) => return expr.clone(),
            // The condition under a negation or a count is an atom that other uses can share.
            (Kind::Apply(Op::Not, operands), _) => (Op::Not, operands.to_vec()),
            (Kind::Apply(Op::Conditional, operands), _)
                if operands[1..].iter().all(Expr::is_static) =>
            {
                (Op::Conditional, operands.to_vec())
            }
            (_, Support::One(part)) => return self.atom(expr, part),
            (Kind::Apply(op @ (Op::And | Op::Or | Op::Sum), operands), _) => {
                (*op, self.gathered(*op, operands))
            }
            (Kind::Apply(op, operands), _) => (*op, operands.to_vec()),
            _ => unreachable!("only an operation reads several parts"),
        };
        let operands =
            operands.iter().map(|operand| memo.of(operand, |memo| self.abstracted(operand, memo)));
        Expr::new(Kind::Apply(op, operands.collect()), expr.ty, expr.span)
    }

    /// The operands that read the same one part, as one operand.
    fn gathered(&mut self, op: Op, operands: &[Expr]) -> Vec<Expr> {
        let mut groups: IndexMap<Result<usize, usize>, Vec<Expr>> = IndexMap::new();
        for (position, operand) in operands.iter().enumerate() {
            let key = if let Support::One(part) = self.support(operand) {
                Ok(part)
            } else {
                Err(position)
            };
            groups.entry(key).or_default().push(operand.clone());
        }
        let joined = |group: Vec<Expr>| match &group[..] {
            [only] => only.clone(),
            several => Expr::apply(op, several, several[0].span),
        };
        groups.into_values().map(joined).collect()
    }

    fn atom(&mut self, expr: &Expr, part: usize) -> Expr {
        let name = *self.names.entry(self.terms.of(expr)).or_insert_with(|| {
            let mut name = expr.variables()[0];
            if std::mem::replace(&mut self.is_taken[name.0], true) {
                name = VarId(self.is_taken.len());
                self.is_taken.push(true);
            }
            self.atoms[part].push(Atom { expr: expr.clone(), name });
            name
        });
        Expr::variable(name, expr.ty, expr.span)
    }
}

/// Whether the model falls into parts, whatever is asked of them.
pub fn finds_parts(instance: &Instance) -> bool {
    check_model(instance).is_ok() && Split::of(instance, &[]).count() > 1
}

/// The instance of each independent part.
pub fn independent_parts(instance: &Instance) -> Vec<Instance> {
    let extractor = Extractor::new(instance);
    let parts = Split::of(instance, &[]).modules.into_iter().filter(|modules| !modules.is_empty());
    parts.map(|modules| extractor.extract(&modules, &[]).instance).collect()
}
