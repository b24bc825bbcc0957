//! `param module`: modules of which a design has exactly one.

use super::Lowerer;
use super::renaming::Plan;
use super::scope::{Meaning, Sort, duplicate};
use crate::ir::{self, Alternative, Expr, Type, VarId};
use crate::source::Code;
use crate::syntax::ast;
use hashbrown::HashMap;

impl Lowerer<'_> {
    /// `brake = drum` or `brake != drum`, if the chain is one of these.
    pub(super) fn test_of_alternative(&mut self, chain: &ast::Chain) -> Option<Expr> {
        let [
            (
                ast::BinaryOp::Compare(
                    comparison @ (ir::Comparison::Equal | ir::Comparison::NotEqual),
                ),
                right,
            ),
        ] = &chain.rest[..]
        else {
            return None;
        };
        let (ast::ExprKind::Name(group), ast::ExprKind::Name(wanted)) =
            (&chain.first.kind, &right.kind)
        else {
            return None;
        };
        let Meaning::Selector(selector) = self.scope.names.get(group)?.meaning else { return None };
        let ir::Definition::Design(ir::Domain::Alternatives(names)) =
            &self.model.constants[selector.0].definition
        else {
            return None;
        };
        let Some(index) = names.iter().position(|name| **name == **wanted) else {
            let error = Code::UnknownName
                .error(format!("`{group}` has no alternative `{wanted}`"))
                .at(right.span, "no such module");
            return Some(self.fail(error.suggest(wanted, names.iter().map(String::as_str))));
        };
        self.mention(&ast::Name { text: group.clone(), span: chain.first.span }, &[Sort::Variable]);
        self.mention(
            &ast::Name { text: format!("{group}.{wanted}").into(), span: right.span },
            &[Sort::Alternative],
        );
        let sides = [
            Expr::new(ir::Kind::Constant(selector), Type::Int, chain.first.span),
            Expr::integer(index as i64, right.span),
        ];
        Some(Expr::apply(ir::Op::Compare(*comparison), sides, chain.first.span.to(right.span)))
    }

    pub(super) fn declare_alternatives<'a>(
        &mut self,
        group: &'a ast::Alternatives,
    ) -> Vec<Plan<'a>> {
        if !group.is_evolved {
            let instead = "write `evolve` before each alternative";
            self.only_in_saml(group.name.span, "`param module`", instead);
        }
        let selector = self.add_constant(&group.name, Type::Int);
        self.declare(&group.name, Meaning::Selector(selector));
        self.declare_module(&group.name);
        let names = group.modules.iter().map(|module| module.name.text.to_string()).collect();
        self.model.constants[selector.0].definition =
            ir::Definition::Design(ir::Domain::Alternatives(names));
        self.model.constant_order.push(selector);

        // Variables of the same name in different alternatives are one variable.
        let mut shared: HashMap<&str, VarId> = HashMap::new();
        let mut plans = Vec::new();
        for (index, module) in group.modules.iter().enumerate() {
            let namesake =
                group.modules[..index].iter().find(|earlier| earlier.name.text == module.name.text);
            self.errors.extend(
                namesake.map(|first| duplicate("the alternative", &module.name, first.name.span)),
            );
            let text = format!("{}.{}", group.name.text, module.name.text).into();
            self.add_symbol_of(Sort::Alternative, &ast::Name { text, ..module.name });
            let mut plan =
                Plan { alternative: Some(Alternative { selector, index }), ..Plan::of(module) };
            for variable in &module.variables {
                let id = match shared.get(&*variable.name.text) {
                    Some(&id) if !plan.variables.contains(&Some(id)) => {
                        self.redeclare(id, variable)
                    }
                    _ => self.declare_variable(&variable.name, &variable.ty),
                };
                shared.extend(id.map(|id| (&*variable.name.text, id)));
                plan.variables.push(id);
            }
            plans.push(plan);
        }
        plans
    }

    fn redeclare(&mut self, id: VarId, variable: &ast::Variable) -> Option<VarId> {
        self.mention(&variable.name, &[Sort::Variable]);
        let (ty, mut symbols) = self.variable_type(&variable.ty);
        let first = &mut self.model.names.variables[id.0];
        if ty == first.ty {
            symbols.retain(|symbol| !first.symbols.contains(symbol));
            first.symbols.extend(symbols);
            return Some(id);
        }
        let error = Code::BadAlternative
            .error(format!("the alternatives disagree on the type of `{}`", first.name))
            .at(variable.name.span, format!("{} here", ty.described()))
            .at(first.span, format!("{} here", first.ty.described()));
        self.errors.push(error);
        None
    }

    /// Whatever is read must exist in every design that reads it.
    pub(super) fn check_alternatives(&mut self) {
        let model = &*self.model;
        let mut declared_in: HashMap<VarId, Vec<Alternative>> = HashMap::new();
        for declaration in &model.declarations {
            if let Some(alternative) = declaration.alternative {
                declared_in.entry(declaration.variable).or_default().push(alternative);
            }
        }
        if declared_in.is_empty()
            || self.errors.iter().any(|error| error.code == Code::BadAlternative)
        {
            return;
        }
        let in_modules = model.modules.iter().flat_map(|module| {
            let exprs = module.commands.iter().flat_map(ir::Command::expressions);
            exprs.map(|expr| (expr, module.alternative))
        });
        let elsewhere = (model.failure_modes.iter().flat_map(|mode| mode.law.expressions()))
            .chain(model.rewards.iter().flat_map(ir::Rewards::expressions))
            .chain(model.objectives.iter().map(|objective| &objective.value))
            .chain(&model.requirements);
        let readers: Vec<(&Expr, Option<Alternative>)> =
            in_modules.chain(elsewhere.map(|expr| (expr, None))).collect();
        for (expr, reader) in readers {
            expr.for_each_variable(|variable, span| {
                let Some(owners) = declared_in.get(&variable) else { return };
                let selector = owners[0].selector;
                let lacking = model.modules.iter().find(|module| {
                    module.alternative.is_some_and(|alternative| {
                        let coexists = reader.is_none_or(|reader| {
                            reader.selector != selector || reader == alternative
                        });
                        alternative.selector == selector
                            && coexists
                            && !owners.contains(&alternative)
                    })
                });
                if let Some(lacking) = lacking {
                    let name = &model.names.variables[variable.0].name;
                    let message = format!(
                        "`{name}` is read, but the alternative `{}` does not declare it",
                        lacking.name
                    );
                    let error = Code::BadAlternative.error(message).at(span, "read here");
                    self.errors.push(
                        error.at(lacking.span, format!("declare `{name}` in this module too")),
                    );
                }
            });
        }
    }
}
