//! `constant double x ~ LAW(...)`.

use super::Lowerer;
use crate::ir::{Definition, Family, Type, Uncertainty};
use crate::source::{Code, quoted};
use crate::syntax::ast::{self, ExprKind};

impl Lowerer<'_> {
    pub(super) fn uncertainty(&mut self, written: &ast::Uncertainty, ty: Type) -> Definition {
        let name = written.law.name.text.to_uppercase();
        let count = written.law.arguments.len();
        let Some(&(_, family)) = Family::NAMED.iter().find(|(known, _)| *known == name) else {
            let error = Code::UnknownName
                .error(format!("unknown distribution `{}`", written.law.name.text));
            let names = Family::NAMED.map(|(name, _)| name);
            let error = error.at(written.law.name.span, "no such distribution");
            let listed = format!("there are {}", quoted(names, "and"));
            self.errors.push(error.note(listed).suggest(&name, names));
            return Definition::Open;
        };
        let file = match &written.law.arguments[..] {
            [ast::Expr { kind: ExprKind::Label(file), .. }] if family == Family::Empirical => {
                Some(file.to_string())
            }
            _ => None,
        };
        let fits = match family {
            Family::Discrete => count > 0 && count.is_multiple_of(2),
            Family::Empirical => file.is_some(),
            Family::Gamma | Family::Weibull => matches!(count, 1 | 2),
            _ => count == family.arguments().len(),
        };
        if !fits || ty != Type::Double {
            self.errors.push(match fits {
                false => Code::Arguments
                    .error(format!(
                        "the distribution is written `{name}({})`",
                        family.arguments().join(", ")
                    ))
                    .at(written.span, "this does not fit"),
                true => Code::TypeMismatch.error("only a double can be uncertain").at(
                    written.span,
                    "declare it `double`, and use `round` where an integer is needed",
                ),
            });
            return Definition::Open;
        }
        let mut number = |argument: &ast::Expr| {
            let lowered = self.constant(argument, Type::Double, "an argument of a distribution");
            // A formula or constant stands elsewhere, but a bad value is this argument's fault.
            crate::ir::Expr::new(lowered.kind.clone(), lowered.ty, argument.span)
        };
        let arguments =
            written.law.arguments.iter().filter(|_| file.is_none()).map(&mut number).collect();
        let window = written.window.as_ref().map(|ends| ends.each_ref().map(number));
        let uncertainty =
            Uncertainty { family, arguments, window, file, samples: None, span: written.span };
        Definition::Uncertain(Box::new(uncertainty))
    }
}
