//! Variables that a model has only for the sake of one property, as JANI's reward bounds need them.

use super::{
    ActionId, Assignment, Branch, Command, Comparison, Declaration, Distribution, Expr, Model,
    Module, Op, Part, Property, Type, VarId,
};
use crate::number::Real;
use std::borrow::Cow;

/// A variable that sums a reward, up to just above a bound.
#[derive(Clone, Debug)]
pub struct Counter {
    pub declaration: Declaration,
    /// Each with its module, its command and its branch.
    pub updates: Vec<([usize; 3], Assignment)>,
    /// A Boolean variable before which nothing is counted, if the property needs the sum to be 0 in
    /// every state. It may turn true in any step, so each state has a copy where counting begins.
    pub switch: Option<VarId>,
}

impl Property {
    /// The model with the counters that this property needs.
    pub fn model_for<'a>(&self, model: &'a Model) -> Cow<'a, Model> {
        let mut model = Cow::Borrowed(model);
        self.counters.iter().for_each(|counter| counter.add_to(model.to_mut()));
        if let Some(switch) = self.counters.first().and_then(|counter| counter.switch) {
            add_switch(model.to_mut(), switch);
        }
        model
    }
}

impl Declaration {
    pub fn is_initial(&self) -> Expr {
        let value = Expr::variable(self.variable, self.init.ty, self.init.span);
        value.with(Op::Compare(Comparison::Equal), &self.init)
    }
}

impl Counter {
    fn add_to(&self, model: &mut Model) {
        model.init =
            model.init.as_ref().map(|init| init.with(Op::And, &self.declaration.is_initial()));
        model.declarations.push(self.declaration.clone());
        for ([module, command, branch], update) in &self.updates {
            let mut update = update.clone();
            if let Some(switch) = self.switch {
                let is_on = Expr::variable(switch, Type::Bool, update.span);
                let cases = [is_on, update.value, self.declaration.init.clone()];
                update.value = Expr::apply(Op::Conditional, cases, update.span);
            }
            let branches = &mut model.modules[*module].commands[*command].choices[0].branches;
            branches[*branch].assignments.push(update);
        }
    }
}

/// It starts with either value, and every move tosses a coin for it until it is true.
fn add_switch(model: &mut Model, variable: VarId) {
    let span = model.names.variables[variable.0].span;
    let [off, on] = [false, true].map(|value| Expr::boolean(value, span));
    let initial_values = model.declarations.iter().map(Declaration::is_initial);
    let initial_values = Expr::apply(Op::And, Vec::from_iter(initial_values), span);
    model.init.get_or_insert(initial_values);
    let (low, high) = (off.clone(), on.clone());
    model.declarations.push(Declaration { variable, low, high, init: off, alternative: None });

    let weight = Expr::real(Real::ratio(1, 2), span);
    let half = |assignments| Branch { weight: weight.clone(), upper: None, assignments };
    let branches =
        vec![half(vec![Assignment { variable, value: on.clone(), span }]), half(Vec::new())];
    let choices = vec![Distribution { branches, weighted: false, span }];
    let action = ActionId::UNNAMED;
    let part = Part { module: model.modules.len(), action };
    model.syncs.iter_mut().for_each(|sync| sync.parts.push(part));
    let name = model.names.variables[variable.0].name.clone();
    let commands = vec![Command::new(action, on, choices)];
    model.modules.push(Module { one_guard: false, ..Module::new(name, span, commands) });
}
