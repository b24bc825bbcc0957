//! Matches the arguments of an instance with the parameters of its template.

use crate::source::{Code, Diagnostic, quoted};
use crate::syntax::ast::{Expr, ExprKind, Instance, Template};

/// By parameter, its values. A default may use the instance's other parameters.
pub(super) fn bind(
    instance: &Instance,
    template: &Template,
) -> Result<Vec<Vec<Expr>>, Box<Diagnostic>> {
    let parameters = &template.parameters;
    let declared =
        parameters.last().map_or(template.name.span, |last| template.name.span.to(last.name.span));
    let refuse = |error: Diagnostic| Err(Box::new(error.at(declared, "declared here")));
    let has_list = parameters.last().is_some_and(|last| last.is_list);
    let position =
        |name: &str| parameters.iter().position(|parameter| *parameter.name.text == *name);
    let mut values: Vec<Vec<Expr>> = vec![Vec::new(); parameters.len()];
    // The parameter that the next argument without a name goes to, if there is one.
    let mut next = Some(0).filter(|_| !parameters.is_empty());
    for (name, value) in &instance.arguments {
        let position = match (name, next) {
            (None, Some(next)) => next,
            (None, None) if instance.arguments.iter().all(|(name, _)| name.is_none()) => {
                return refuse(miscounted(instance, template, has_list));
            }
            (None, None) => {
                let error = Code::Arguments.error("this argument needs a name");
                return refuse(error.at(value.span, "it follows one that has a name"));
            }
            (Some(name), _) => match position(&name.text) {
                Some(named) if values[named].is_empty() => named,
                Some(_) => {
                    let error = Code::Arguments.error(format!("`{}` is given twice", name.text));
                    return refuse(error.at(name.span, "again here"));
                }
                None => {
                    let known = || parameters.iter().map(|parameter| &*parameter.name.text);
                    let message =
                        format!("`{}` has no parameter `{}`", template.name.text, name.text);
                    let error = Code::Arguments
                        .error(message)
                        .at(name.span, format!("it has {}", quoted(known(), "and")));
                    return refuse(error.suggest(&name.text, known()));
                }
            },
        };
        values[position].push(value.clone());
        next = match parameters[position].is_list {
            true => Some(position),
            false => Some(position + 1).filter(|&after| name.is_none() && after < parameters.len()),
        };
    }
    for (parameter, values) in
        parameters.iter().zip(&mut values).filter(|(_, given)| given.is_empty())
    {
        let Some(mut default) = parameter.default.clone() else {
            let is_plain = parameters.iter().all(|parameter| parameter.default.is_none())
                && instance.arguments.iter().all(|(name, _)| name.is_none());
            if is_plain {
                return refuse(miscounted(instance, template, has_list));
            }
            let message =
                format!("`{}` needs an argument for `{}`", template.name.text, parameter.name.text);
            return refuse(
                Code::Arguments.error(message).at(instance.template.span, "this instance has none"),
            );
        };
        let qualified =
            |name: &str| ExprKind::Name(format!("{}.{name}", instance.name.text).into());
        default.substitute(&|name| position(name).map(|_| qualified(name)));
        values.push(default);
    }
    Ok(values)
}

fn miscounted(instance: &Instance, template: &Template, has_list: bool) -> Diagnostic {
    let count = template.parameters.len();
    let has_defaults = template.parameters.iter().any(|parameter| parameter.default.is_some());
    let message = format!(
        "`{}` takes {}{count} argument{}{}",
        template.name.text,
        if has_defaults { "at most " } else { "" },
        if count == 1 { "" } else { "s" },
        if has_list { " or more" } else { "" }
    );
    Code::Arguments
        .error(message)
        .at(instance.template.span, format!("this instance has {}", instance.arguments.len()))
}
