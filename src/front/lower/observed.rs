//! Constants that come from counts: the probabilities of outcomes, and rates.

use super::Lowerer;
use super::scope::Meaning;
use super::units::{RATE, TIME};
use crate::ir::{self, NoVariables, Type};
use crate::number::Real;
use crate::source::{Code, Diagnostic, Span};
use crate::syntax::ast::{self, Data, ExprKind, Name};

const MOST_COUNT: u64 = 1_000_000_000_000;

fn bad(span: Span, message: String, label: &str) -> Diagnostic {
    Code::BadObservations.error(message).at(span, label)
}

impl Lowerer<'_> {
    pub(super) fn declare_group(&mut self, ast::Observed { name, data }: &ast::Observed) {
        let named = |text: String, span: Span| Name { text: text.into(), span };
        let (outcomes, exposure): (Vec<(Name, u64)>, _) = match data {
            // Its error has been reported.
            Data::File(_) => return,
            Data::Exposure(failures, time) => {
                self.scope.dimensions.insert(name.text.clone(), RATE);
                (vec![(name.clone(), *failures)], Some(self.exposure(time)))
            }
            Data::Counts(counts) => {
                let outcome = |(index, (label, count)): (usize, &(Option<Name>, u64))| match label {
                    Some(label) => {
                        (named(format!("{}.{}", name.text, label.text), label.span), *count)
                    }
                    None => (named(format!("{}{}", name.text, index + 1), name.span), *count),
                };
                (counts.iter().enumerate().map(outcome).collect(), None)
            }
        };
        let counts: Vec<u64> = outcomes.iter().map(|(_, count)| *count).collect();
        if (counts.len() < 2 && exposure.is_none())
            || counts.iter().any(|&count| count > MOST_COUNT)
        {
            let message = format!(
                "`{}` needs the counts of two outcomes or more, each at most 1e12",
                name.text
            );
            self.errors.push(bad(name.span, message, "as in `param double y = 95 5;`"));
        }
        let group = self.model.groups.len();
        let mut declare = |(outcome, (name, _)): (usize, &(Name, u64))| {
            let id = self.add_constant(name, Type::Double);
            self.declare(name, Meaning::Constant(id));
            self.model.constants[id.0].definition = ir::Definition::Observed { group, outcome };
            self.model.constant_order.push(id);
            id
        };
        let outcomes = outcomes.iter().enumerate().map(&mut declare).collect();
        let text = name.text.to_string();
        let span = name.span;
        self.model.groups.push(ir::Group { name: text, outcomes, counts, exposure, span });
    }

    /// In hours, or without a unit as it is.
    fn exposure(&mut self, time: &ast::Expr) -> Real {
        let mut has_names = false;
        let mut pending = vec![time];
        while let Some(part) = pending.pop() {
            has_names |= matches!(part.kind, ExprKind::Name(_) | ExprKind::Label(_));
            part.for_each_child(|child| pending.push(child));
        }
        let is_time = !has_names && [0, TIME].contains(&self.dimension(time));
        let value = is_time.then(|| self.constant(time, Type::Double, "an operating time"));
        let value = value.and_then(|expr| expr.real_in(&NoVariables).ok());
        value.filter(|number| (0.0..1e100).contains(&number.to_f64())).unwrap_or_else(|| {
            let message = "an operating time is a number from 0, perhaps with a unit".to_owned();
            let example = "as in `param double lambda = 3 in 1.2e6 h;`";
            self.errors.push(bad(time.span, message, example));
            Real::integer(1)
        })
    }
}
