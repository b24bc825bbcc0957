//! Modules, their variables and their commands.

use super::Lowerer;
use super::renaming::{Plan, Renames};
use super::scope::{Meaning, Sort, duplicate};
use crate::ir::{self, ActionId, Alternative, Expr, Kind, Type, VarId};
use crate::source::{Code, quoted};
use crate::syntax::Dialect;
use crate::syntax::ast::{self, Item, Name, Probability, VariableType};

/// Who may assign which variable.
struct Rights<'a> {
    module: &'a Name,
    own: hashbrown::HashSet<VarId>,
    globals: &'a [VarId],
}

impl Lowerer<'_> {
    pub(super) fn declare_modules<'a>(&mut self, items: &'a [Item]) -> Vec<Plan<'a>> {
        let mut plans = Vec::new();
        let texts = super::renaming::module_texts(items);
        for item in items {
            let mut plan = match item {
                Item::Module(module) => Plan::of(module),
                Item::Renaming(renaming) => match self.plan_renaming(renaming, &texts) {
                    Some(plan) => plan,
                    None => continue,
                },
                Item::Alternatives(alternatives) => {
                    plans.extend(self.declare_alternatives(alternatives));
                    continue;
                }
                Item::Global(variable) => {
                    let instead = "in SAML each variable belongs to a module";
                    self.only_in_prism(variable.name.span, "`global`", instead);
                    self.declare_variable(&variable.name, &variable.ty);
                    continue;
                }
                Item::FailureMode(mode) => {
                    self.declare_variable(&mode.name, &VariableType::Bool);
                    continue;
                }
                Item::Failure(mode) => {
                    self.declare_failure(mode);
                    continue;
                }
                _ => continue,
            };
            self.declare_module(plan.name);
            for variable in &plan.body.variables {
                let declared =
                    self.declare_variable(&plan.renames.declared(&variable.name), &variable.ty);
                plan.variables.push(declared);
            }
            plans.push(plan);
        }
        plans
    }

    pub(super) fn declare_variable(
        &mut self,
        name: &Name,
        written: &VariableType,
    ) -> Option<VarId> {
        let id = VarId(self.model.names.variables.len());
        if !self.declare(name, Meaning::Variable(id)) {
            return None;
        }
        let (ty, symbols) = self.variable_type(written);
        let variable = ir::Variable { name: name.text.to_string(), ty, symbols, span: name.span };
        self.model.names.variables.push(variable);
        Some(id)
    }

    pub(super) fn variable_type(&mut self, written: &VariableType) -> (Type, Vec<i64>) {
        match written {
            VariableType::Bool => (Type::Bool, Vec::new()),
            VariableType::Unbounded | VariableType::Range(..) => (Type::Int, Vec::new()),
            VariableType::Symbols(names) => {
                self.only_in_saml(names[0].span, "an enumeration", "use a range and constants");
                (Type::Symbol, names.iter().map(|name| self.declare_symbol(name, names)).collect())
            }
            VariableType::Other(name) => {
                let error = match &*name.text {
                    "clock" => Code::Unsupported.error("clocks are not supported"),
                    other => {
                        Code::TypeMismatch.error(format!("a variable cannot be of type `{other}`"))
                    }
                };
                self.errors
                    .push(error.at(name.span, "expected `bool`, or a range such as `[0..3]`"));
                (Type::Invalid, Vec::new())
            }
        }
    }

    /// Enumerations may share a value.
    fn declare_symbol(&mut self, name: &Name, siblings: &[Name]) -> i64 {
        if let Some(&Meaning::Symbol(index)) =
            self.scope.names.get(&name.text).map(|binding| &binding.meaning)
        {
            let first = siblings
                .iter()
                .find(|sibling| sibling.text == name.text && sibling.span != name.span);
            self.errors.extend(first.map(|first| duplicate("the value", name, first.span)));
            self.mention(name, &[Sort::Variable]);
            return index;
        }
        let index = self.model.names.symbols.len() as i64;
        self.model.names.symbols.push(name.text.to_string());
        self.declare(name, Meaning::Symbol(index));
        index
    }

    pub(super) fn lower_modules(&mut self, items: &[Item], plans: &[Plan<'_>]) {
        let mut globals = Vec::new();
        for item in items {
            if let Item::Global(variable) = item
                && let Kind::Variable(id) =
                    self.resolve(&variable.name.text, variable.name.span).kind
            {
                self.lower_declaration(id, variable, None);
                globals.push(id);
            }
        }
        for plan in plans {
            self.renames = plan.renames.clone();
            let known_errors = self.errors.len();
            for (variable, id) in plan.body.variables.iter().zip(&plan.variables) {
                if let Some(id) = id {
                    self.lower_declaration(*id, variable, plan.alternative);
                }
            }
            let own = plan.variables.iter().flatten().copied().collect();
            let rights = Rights { module: plan.name, own, globals: &globals };
            let commands: Vec<_> =
                plan.body.commands.iter().map(|command| self.command(command, &rights)).collect();
            let mut fallbacks = commands
                .iter()
                .filter(|command| command.fallback)
                .map(|command| command.guard.span);
            if let (Some(first), Some(span)) = (fallbacks.next(), fallbacks.next()) {
                let keyword = Name { text: "else".into(), span };
                self.errors.push(duplicate("the guard", &keyword, first));
            }
            if plan.variables.contains(&None) {
                // Assignments to a variable whose declaration was refused need no second error.
                let later = self.errors.drain(known_errors..);
                let later: Vec<_> =
                    later.filter(|error| error.code != Code::ForeignWrite).collect();
                self.errors.extend(later);
            }
            self.attribute_to_copy(plan, known_errors);
            let name = plan.name.text.to_string();
            let span = plan.name.span;
            let one_guard = self.dialect == Dialect::Saml;
            let module = ir::Module::new(name, span, commands);
            let alternative = plan.alternative;
            self.model.modules.push(ir::Module { one_guard, alternative, ..module });
        }
        self.renames = Renames::default();
        for item in items {
            let Item::Renaming(renaming) = item else { continue };
            self.mention(&renaming.base, &[Sort::Module]);
            let names = renaming.pairs.iter().flat_map(|(old, new)| [old, new]);
            names.for_each(|name| self.mention(name, &[Sort::Variable, Sort::Action]));
        }
    }

    fn lower_declaration(
        &mut self,
        variable: VarId,
        written: &ast::Variable,
        alternative: Option<Alternative>,
    ) {
        let span = written.name.span;
        let ir::Variable { ty, symbols, .. } = self.model.names.variables[variable.0].clone();
        let literal =
            |value: Option<&i64>| Expr::new(Kind::Int(value.copied().unwrap_or(0)), ty, span);
        let (low, high, default) = match &written.ty {
            VariableType::Range(low, high) => {
                let low = self.constant(low, Type::Int, "the end of a range");
                (low.clone(), self.constant(high, Type::Int, "the end of a range"), low)
            }
            VariableType::Unbounded => {
                (literal(Some(&i32::MIN.into())), literal(Some(&i32::MAX.into())), literal(None))
            }
            VariableType::Symbols(names) => (
                literal(symbols.iter().min()),
                literal(symbols.iter().max()),
                self.resolve(&names[0].text, span),
            ),
            VariableType::Bool | VariableType::Other(_) => {
                (literal(None), literal(Some(&1)), literal(None))
            }
        };
        let init = written.init.as_ref().map_or(default, |init| {
            let value =
                self.constant(init, ty, &format!("the initial value of `{}`", written.name.text));
            self.check_symbols(variable, &value, init);
            value
        });
        self.model.declarations.push(ir::Declaration { variable, low, high, init, alternative });
    }

    fn command(&mut self, command: &ast::Command, rights: &Rights<'_>) -> ir::Command {
        let action = match &command.action {
            Some(action) => {
                let instead = "all SAML modules step together; remove it";
                self.only_in_prism(action.span, "an action in brackets", instead);
                action.name.as_ref().map_or(ActionId::UNNAMED, |name| {
                    let renamed = self.renames.declared(name);
                    self.scope.action_places.entry(renamed.text.clone()).or_insert(renamed.span);
                    self.mention(name, &[Sort::Action]);
                    self.action(&renamed.text)
                })
            }
            None => {
                let instead = "start it with `[]` or `[action]`";
                self.only_in_saml(command.guard_span, "a command without `[]`", instead);
                ActionId::UNNAMED
            }
        };
        let guard = match &command.guard {
            Some(guard) => self.plain(guard, Type::Bool, "a guard"),
            None => Expr::boolean(true, command.guard_span),
        };
        let guard = self.lenient_guard(guard);
        // A guard that is just a formula's name should still point into its own command.
        let guard = if guard.span == command.guard_span {
            guard
        } else {
            Expr::new(guard.kind.clone(), guard.ty, command.guard_span)
        };
        let choices =
            command.choices.iter().map(|choice| self.distribution(choice, rights)).collect();
        ir::Command {
            fallback: command.guard.is_none(),
            ..ir::Command::new(action, guard, choices)
        }
    }

    fn distribution(
        &mut self,
        distribution: &ast::Distribution,
        rights: &Rights<'_>,
    ) -> ir::Distribution {
        if distribution.is_choice {
            self.only_in_saml(distribution.span, "`choice`", "write one command for each choice");
        } else if distribution.weighted {
            self.only_in_saml(distribution.span, "`weighted`", "divide each weight by their sum");
        }
        let are_rates = self.model.declared_type == Some(ir::ModelType::Ctmc);
        let mut branches = Vec::with_capacity(distribution.branches.len());
        for branch in &distribution.branches {
            let (weight, upper) = match &branch.probability {
                Probability::Certain => (Expr::integer(1, branch.span), None),
                Probability::Point(weight) => (
                    self.plain(
                        weight,
                        Type::Double,
                        if are_rates { "a rate" } else { "a probability" },
                    ),
                    None,
                ),
                Probability::Interval(ends) if distribution.weighted || are_rates => {
                    let error = Code::TypeMismatch.error(format!(
                        "a {} cannot be an interval",
                        if are_rates { "rate" } else { "weight" }
                    ));
                    let span = ends[0].span.to(ends[1].span);
                    (self.fail(error.at(span, "intervals are for probabilities")), None)
                }
                Probability::Interval(ends) => (
                    self.plain(&ends[0], Type::Double, "a probability"),
                    Some(self.plain(&ends[1], Type::Double, "a probability")),
                ),
            };
            let written = branch.assignments.iter();
            let assignments: Vec<_> =
                written.filter_map(|written| self.assignment(written, rights)).collect();
            let mut assigned: Vec<_> = assignments
                .iter()
                .map(|assignment| (assignment.variable, assignment.span))
                .collect();
            assigned.sort_unstable();
            for pair in assigned.windows(2).filter(|pair| pair[0].0 == pair[1].0) {
                let name = &self.model.names.variables[pair[0].0.0].name;
                let error = Code::ConflictingWrites
                    .error(format!("`{name}` is assigned twice in one update"));
                self.errors.push(
                    error.at(pair[1].1, "assigned again here").at(pair[0].1, "first assigned here"),
                );
            }
            branches.push(ir::Branch { weight, upper, assignments });
        }
        ir::Distribution { branches, weighted: distribution.weighted, span: distribution.span }
    }

    fn assignment(
        &mut self,
        assignment: &ast::Assignment,
        rights: &Rights<'_>,
    ) -> Option<ir::Assignment> {
        let name = self.renames.apply(&assignment.variable.text);
        let span = assignment.variable.span;
        let error = match self.scope.names.get(&*name) {
            None => self.unknown_name(&name, span),
            Some(binding) => match binding.meaning {
                Meaning::Variable(variable)
                    if rights.own.contains(&variable) || rights.globals.contains(&variable) =>
                {
                    let ty = self.model.names.variables[variable.0].ty;
                    let declared = binding.span;
                    self.refer(&name, span, declared);
                    let value = self.plain(&assignment.value, ty, "the assigned value");
                    self.check_symbols(variable, &value, &assignment.value);
                    let span = span.to(assignment.value.span);
                    return Some(ir::Assignment { variable, value, span });
                }
                Meaning::Variable(_) => {
                    let message = format!(
                        "module `{}` assigns `{name}`, which it does not own",
                        rights.module.text
                    );
                    Code::ForeignWrite
                        .error(message)
                        .at(span, "a module reads any variable, and writes only its own")
                        .at(binding.span, "declared here")
                }
                _ => Code::ForeignWrite
                    .error(format!("`{name}` is not a variable"))
                    .at(span, "cannot be assigned")
                    .at(binding.span, "declared here"),
            },
        };
        self.errors.push(error);
        None
    }

    fn check_symbols(&mut self, variable: VarId, value: &Expr, written: &ast::Expr) {
        if value.ty != Type::Symbol {
            return;
        }
        let names = &self.model.names;
        let ir::Variable { name, symbols, .. } = &names.variables[variable.0];
        if let Some(stranger) =
            self.symbols_of(value).into_iter().find(|symbol| !symbols.contains(symbol))
        {
            let allowed =
                quoted(symbols.iter().map(|&symbol| &names.symbols[symbol as usize]), "or");
            let message =
                format!("`{}` is not a value of `{name}`", names.symbols[stranger as usize]);
            self.errors.push(
                Code::TypeMismatch.error(message).at(written.span, format!("expected {allowed}")),
            );
        }
    }
}
