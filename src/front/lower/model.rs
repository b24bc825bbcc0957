//! Lowers a whole model file: first every name is declared, then everything is defined.

use super::Lowerer;
use super::scope::{Sort, duplicate};
use crate::ir::{self, ActionId, Expr, Kind, ModelType, Type};
use crate::source::{Code, FileId, Span};
use crate::syntax::Dialect;
use crate::syntax::ast::{self, Item, Name};

impl Lowerer<'_> {
    pub(super) fn lower_model(&mut self, items: &[Item], file: FileId) {
        self.action("");
        self.lower_model_type(items);
        let definitions = self.declare_definitions(items);
        let plans = self.declare_modules(items);
        let mut structures: indexmap::IndexMap<&str, &Name> = Default::default();
        for item in items {
            let Item::Rewards(rewards) = item else { continue };
            let name = rewards.name.as_ref();
            if let Some(name) = name {
                let first = structures.insert(&name.text, name);
                self.errors
                    .extend(first.map(|first| duplicate("the reward structure", name, first.span)));

                self.add_symbol_of(Sort::Rewards, name);
            }
            self.model.rewards.push(ir::Rewards {
                name: name.map(|name| name.text.to_string()),
                items: Vec::new(),
            });
        }
        let architectures = items.iter().filter_map(|item| {
            if let Item::Architecture(architecture) = item { Some(architecture) } else { None }
        });
        let outlines: Vec<_> =
            architectures.map(|architecture| self.declare_architecture(architecture)).collect();
        let built_in = &self.model.rewards
            [items.iter().filter(|item| matches!(item, Item::Rewards(_))).count()..];
        for name in structures.values().filter(|name| {
            built_in.iter().any(|rewards| rewards.name.as_deref() == Some(&name.text))
        }) {
            let error = Code::Duplicate
                .error(format!("an architecture has the reward structure `{}` already", name.text));
            self.errors.push(error.at(name.span, "choose another name"));
        }
        self.define(definitions);
        let position = |name: &str| {
            items.iter().position(
                |item| matches!(item, Item::Objective(known) if *known.definition.name.text == *name),
            )
        };
        self.model.objectives.sort_by_cached_key(|objective| position(&objective.name));
        self.lower_modules(items, &plans);
        if !self.errors.iter().any(|error| error.code == Code::Duplicate) {
            outlines.iter().for_each(|outline| self.lower_architecture(outline));
        }
        self.compose(items);
        self.lower_members();
        let mut structure = 0;
        for item in items {
            match item {
                Item::FailureMode(mode) => self.lower_failure_mode(mode),
                Item::Failure(mode) => self.lower_failure(mode),
                Item::Init(condition) => self.lower_init(condition, items),
                Item::Rewards(rewards) => {
                    self.model.rewards[structure].items =
                        rewards.items.iter().map(|item| self.reward_item(item)).collect();
                    structure += 1;
                }
                Item::Require(condition) => {
                    self.only_in_saml(condition.span, "`require`", "PRISM has no design variables");
                    let requirement = self.typed(condition, Type::Bool, "a requirement");
                    self.check_design_goal(&requirement, condition.span, "a requirement");
                    let exempt = self.where_it_exists(requirement.not(), condition.span);
                    let is_plain = self.model.members.is_empty();
                    self.model.requirements.push(if is_plain { requirement } else { exempt.not() });
                }
                _ => {}
            }
        }
        self.check_alternatives();
        self.check_settling();
        if self.scope.modules.is_empty() && self.model.names.variables.is_empty() {
            let error = Code::EmptyModel.error("the model has no module");
            let error = error.at(Span { file, start: 0, end: 0 }, "in this file");
            self.errors.push(error.help("a module stands between `module NAME` and `endmodule`"));
        }
    }

    fn lower_model_type(&mut self, items: &[Item]) {
        self.model.declared_type = (self.dialect == Dialect::Prism).then_some(ModelType::Mdp);
        let mut first = None;
        for item in items {
            let Item::ModelType(name) = item else { continue };
            self.only_in_prism(name.span, "a model type", "in SAML it follows from the choices");
            if let Some(first) = first.replace(name.span) {
                self.errors.push(duplicate("the model type", name, first));
            }
            match &*name.text {
                "dtmc" | "probabilistic" => self.model.declared_type = Some(ModelType::Dtmc),
                "ctmc" | "stochastic" => self.model.declared_type = Some(ModelType::Ctmc),
                // `mdp` is the default, and the parser has refused the others.
                _ => {}
            }
        }
    }

    fn lower_members(&mut self) {
        let mut conditions =
            Vec::from_iter(std::mem::take(&mut self.scope.expansion.arrays.conditions));
        conditions.sort_by_key(|(file, _)| *file);
        for (file, parts) in conditions {
            let exists = super::arrays::all_of(&parts).map(|expr| self.expr(&expr));
            self.model.members.extend(exists.map(|exists| (file, exists)));
        }
    }

    /// A condition that is written at `span`, and is false if a design lacks what it belongs to.
    fn where_it_exists(&self, condition: Expr, span: Span) -> Expr {
        match self.model.members.get(&span.file) {
            Some(exists) => Expr::apply(ir::Op::And, [exists.clone(), condition], span),
            None => condition,
        }
    }

    /// In continuous time, the steps of the modules must have definite chances.
    fn check_settling(&mut self) {
        let commands = self.model.modules.iter().flat_map(|module| &module.commands);
        for command in commands.filter(|_| self.model.is_continuous()) {
            if let Some(second) = command.choices.get(1) {
                let error = Code::BadTime.error("in continuous time, a module has no `choice`");
                let help = "give the options probabilities, make them a design variable, or use a finite `time_step`";
                self.errors.push(error.at(second.span, "this is a second choice").help(help));
            }
            if let Some(interval) = command.branches().find_map(|branch| branch.upper.as_ref()) {
                let error = Code::BadTime.error("in continuous time, a probability is no interval");
                self.errors.push(error.at(interval.span, "give one number"));
            }
        }
    }

    fn lower_init(&mut self, condition: &ast::Expr, items: &[Item]) {
        let instead = "give each variable its own `init`";
        self.only_in_prism(condition.span, "`init ... endinit`", instead);
        let lowered = self.plain(condition, Type::Bool, "the initial condition");
        if self.model.init.replace(lowered).is_some() {
            let error = Code::BadInit.error("a model has at most one `init ... endinit`");
            return self.errors.push(
                error.at(condition.span, "this is the second").help("join the conditions with `&`"),
            );
        }
        let own_init = items.iter().find_map(|item| match item {
            Item::Global(variable) => variable.init.as_ref(),
            Item::Module(module) => {
                module.variables.iter().find_map(|variable| variable.init.as_ref())
            }
            _ => None,
        });
        if let Some(own_init) = own_init.filter(|_| self.dialect == Dialect::Prism) {
            let error = Code::BadInit
                .error("with `init ... endinit`, no variable has an `init` of its own")
                .at(own_init.span, "move this into the condition")
                .at(condition.span, "this says which states are initial");
            self.errors.push(error);
        }
    }

    fn reward_item(&mut self, item: &ast::RewardItem) -> ir::RewardItem {
        let action = item.action.as_ref().map(|action| {
            self.only_in_prism(action.span, "a transition reward", "SAML has state rewards only");
            let Some(name) = &action.name else { return ActionId::UNNAMED };
            self.mention(name, &[Sort::Action]);
            self.scope.actions.get(&name.text).copied().unwrap_or_else(|| {
                let error =
                    Code::UnknownName.error(format!("no command has the action `{}`", name.text));
                let known = self.scope.actions.keys().map(|key| &**key);
                self.errors.push(error.at(name.span, "unknown action").suggest(&name.text, known));
                ActionId::UNNAMED
            })
        });
        let guard = self.plain(&item.guard, Type::Bool, "the guard of a reward");
        let guard = self.lenient_guard(guard);
        let guard = self.where_it_exists(guard, item.guard.span);
        ir::RewardItem { action, guard, value: self.plain(&item.value, Type::Double, "a reward") }
    }

    /// An objective or requirement judges a design, so it reads variables only through queries.
    pub(super) fn check_design_goal(&mut self, goal: &Expr, span: Span, role: &str) {
        self.check_property(goal);
        let mut loose = None;
        goal.walk(&mut |expr| {
            if let Kind::Variable(variable) = expr.kind {
                loose.get_or_insert(variable);
            }
            matches!(expr.kind, Kind::Apply(..))
        });
        if let Some(variable) = loose {
            let name = &self.model.names.variables[variable.0].name;
            let error = Code::NotConstant
                .error(format!("{role} reads the variable `{name}` outside any query"));
            self.errors.push(error.at(
                span,
                "only constants, design variables and queries have one value per design",
            ));
        }
    }
}
