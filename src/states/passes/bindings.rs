//! The values of a model's constants: from their definitions, and from the settings that the user
//! gives.

use super::fold::folder;
use crate::ir::{
    ConstId, Definition, Domain, Expr, Group, Instance, Kind, Model, NoVariables, Rewriter, Type,
};
use crate::number::Real;
use crate::source::{Code, Diagnostic, Failure, Fallible, Span, quoted};
use std::cmp::Ordering;

/// `name=value`, as given with `--const`.
#[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub struct ConstantValue {
    pub name: String,
    pub value: String,
}

impl ConstantValue {
    pub fn pairs(constants: &[ConstantValue]) -> Vec<(&str, &str)> {
        constants.iter().map(|given| (&*given.name, &*given.value)).collect()
    }
}

/// By constant: a literal, or an expression over open constants, or nothing if it is open itself.
#[derive(Clone, Debug)]
pub struct Bindings(Vec<Option<Expr>>);

impl Bindings {
    pub fn new(model: &Model, constants: &[ConstantValue]) -> Fallible<Bindings> {
        Bindings::at_point(model, constants, &[], |_| false)
    }

    /// The constants whose definition `stays_open` get no value in place of their observations or
    /// distribution.
    pub fn leaving_open(
        model: &Model,
        constants: &[ConstantValue],
        stays_open: fn(&Definition) -> bool,
    ) -> Fallible<Bindings> {
        Bindings::at_point(model, constants, &[], |id| {
            stays_open(&model.constants[id.0].definition)
        })
    }

    /// No mean or frequency stands in for a constant that `is_parameter`. The `point` may give
    /// values to such constants, observed ones included. If it leaves out one outcome of a group,
    /// that gets the rest.
    pub fn at_point(
        model: &Model,
        constants: &[ConstantValue],
        point: &[ConstantValue],
        is_parameter: impl Fn(ConstId) -> bool,
    ) -> Fallible<Bindings> {
        let fixed = constants.len();
        let constants = &[constants, point].concat();
        let mut bindings = Bindings(vec![None; model.constants.len()]);
        let mut errors = Vec::new();
        for (index, given) in constants.iter().enumerate() {
            let earlier = constants[..index]
                .iter()
                .find(|earlier| earlier.name == given.name && *earlier != given);
            match (earlier, read_setting(model, given, index >= fixed)) {
                (Some(earlier), _) => errors.push(Code::BadSetting.error(format!(
                    "`{}` is set twice, to {} and to {}",
                    given.name, earlier.value, given.value
                ))),
                (None, Ok((constant, value))) => bindings.0[constant.0] = Some(value),
                (None, Err(error)) => errors.push(*error),
            }
        }
        for group in
            model.groups.iter().filter(|group| !point.is_empty() && group.exposure.is_none())
        {
            errors.extend(bindings.complete(group).err().map(|error| *error));
        }
        for &id in &model.constant_order {
            let constant = &model.constants[id.0];
            match &constant.definition {
                Definition::Uncertain(_) | Definition::Observed { .. } if is_parameter(id) => {}
                Definition::Open | Definition::Statistic(_) => {}
                Definition::Value(_)
                    if constant.is_default
                        && (bindings.get(id).is_some()
                            || (is_parameter(id) && constant.ty == Type::Double)) => {}
                Definition::Uncertain(_) if bindings.get(id).is_some() => {}
                Definition::Uncertain(written) => {
                    match super::laws::resolve(written, &bindings, &model.names) {
                        Ok(resolved) => {
                            bindings.0[id.0] =
                                resolved.map(|resolved| Expr::real(resolved.mean(), constant.span))
                        }
                        Err(error) => errors.push(*error),
                    }
                }
                &Definition::Observed { group, outcome } => {
                    let counts = &model.groups[group].counts;
                    let total: u64 = counts.iter().sum();
                    // Without a single observation there is no frequency.
                    let total =
                        model.groups[group].exposure.clone().unwrap_or(Real::integer(total as i64));
                    let frequency = Real::integer(counts[outcome] as i64)
                        .over(&total)
                        .ok()
                        .filter(|_| !total.is_zero());
                    bindings.0[id.0] =
                        frequency.map(|frequency| Expr::real(frequency, constant.span));
                }
                Definition::Design(domain) => errors
                    .extend(bindings.check_domain(model, id, domain).err().map(|error| *error)),
                Definition::Value(value) => {
                    let folded = bindings.apply(value);
                    match (folded.has_constants, folded.evaluate(&NoVariables)) {
                        (true, _) => bindings.0[id.0] = Some(folded),
                        (false, Ok(value)) => {
                            bindings.0[id.0] = Some(Expr::literal(value, constant.ty, folded.span))
                        }
                        (false, Err(error)) => errors.push(error.diagnostic(&model.names)),
                    }
                }
            }
        }
        Failure::unless_clean(errors).map(|()| bindings)
    }

    /// Gives the only outcome without a value the rest, and checks that the values can be the
    /// group's probabilities.
    fn complete(&mut self, group: &Group) -> Result<(), Box<Diagnostic>> {
        let given: Vec<Real> =
            group.outcomes.iter().filter_map(|&id| self.get(id)?.as_real()).collect();
        let missing: Vec<ConstId> =
            group.outcomes.iter().copied().filter(|&id| self.get(id).is_none()).collect();
        let rest = given
            .iter()
            .try_fold(Real::integer(1), |rest, value| rest.minus(value))
            .unwrap_or(Real::INFINITY);
        let is_negative = given.iter().any(|value| value.to_f64() < 0.0) || rest.to_f64() < -1e-9;
        if is_negative || (missing.is_empty() && rest.to_f64() > 1e-9) {
            let message =
                format!("the outcomes of `{}` cannot have these probabilities", group.name);
            let error = Code::BadSetting.error(message);
            return Err(Box::new(
                error.at(group.span, "each is 0 or more, and together they are 1"),
            ));
        }
        if let ([last], false) = (&missing[..], given.is_empty()) {
            self.0[last.0] = Some(Expr::real(rest, group.span));
        }
        Ok(())
    }

    /// Says which observed or uncertain constants have been replaced by a single number.
    pub fn notes(&self, model: &Model, constants: &[ConstantValue]) -> Vec<Diagnostic> {
        let is_replaced = |id: usize| {
            self.0[id].is_some()
                && constants.iter().all(|given| given.name != model.names.constants[id])
        };
        let observed = model.groups.iter().filter(|group| is_replaced(group.outcomes[0].0));
        let observed = observed.map(|group| (&group.name, group.span));
        let uncertain = (0..self.0.len())
            .filter(|&id| model.constants[id].definition.is_uncertain() && is_replaced(id));
        let uncertain = uncertain.map(|id| (&model.names.constants[id], model.constants[id].span));
        let note = |replaced: Vec<(&String, Span)>, estimate: &str, command: &str| {
            let message = format!(
                "{estimate} stand in for {}",
                quoted(replaced.iter().map(|(name, _)| name), "and")
            );
            let remark =
                Code::PointEstimate.remark(message).at(replaced.first()?.1, "declared here");
            Some(remark.help(format!("`samlc {command}` allows for their uncertainty")))
        };
        let unseen = model.groups.iter().filter(|group| group.has_unseen());
        let unseen = unseen.filter(|group| is_replaced(group.outcomes[0].0)).map(|group| {
            let message =
                format!("`{}` has a count of 0, which makes that impossible here", group.name);
            Code::PointEstimate
                .warning(message)
                .at(group.span, "what was never seen may still happen")
                .help("`samlc confidence` says how likely it may be")
        });
        note(observed.collect(), "the observed frequencies", "confidence")
            .into_iter()
            .chain(unseen)
            .chain(note(uncertain.collect(), "the means", "uncertainty"))
            .collect()
    }

    pub fn get(&self, constant: ConstId) -> Option<&Expr> {
        self.0[constant.0].as_ref()
    }

    /// Fills in constants, and folds.
    pub fn apply(&self, expr: &Expr) -> Expr {
        self.rewriter().rewrite(expr)
    }

    /// The same for several, which keep what they share.
    pub fn apply_all<'a>(&self, exprs: impl IntoIterator<Item = &'a Expr>) -> Vec<Expr> {
        let mut rewriter = self.rewriter();
        exprs.into_iter().map(|expr| rewriter.rewrite(expr)).collect()
    }

    /// Like [`Bindings::apply`], for many expressions that share formulas.
    pub(super) fn rewriter(&self) -> Rewriter<impl FnMut(&Expr, Option<Kind>) -> Expr> {
        folder(
            |part| part.may_fold,
            |leaf| match leaf.kind {
                Kind::Constant(constant) => self
                    .get(constant)
                    .map(|value| Expr::new(value.kind.clone(), value.ty, leaf.span)),
                _ => None,
            },
        )
    }

    /// Checks the domain itself, and that the design variable's value, if it has one, lies in it.
    fn check_domain(
        &self,
        model: &Model,
        id: ConstId,
        domain: &Domain,
    ) -> Result<(), Box<Diagnostic>> {
        let name = &model.names.constants[id.0];
        let span = model.constants[id.0].span;
        let written: Vec<&Expr> = match domain {
            Domain::Alternatives(_) => return Ok(()),
            Domain::Values(values) => values.iter().collect(),
            Domain::Range { low, high, step, .. } => [low, high].into_iter().chain(step).collect(),
        };
        let folded: Vec<Expr> = written.iter().map(|expr| self.apply(expr)).collect();
        if folded.iter().any(|expr| expr.has_constants) {
            return Ok(());
        }
        let numbers: Result<Vec<Real>, _> =
            folded.iter().map(|expr| expr.real_in(&NoVariables)).collect();
        let numbers = numbers.map_err(|error| error.diagnostic(&model.names))?;
        let is = |a: &Real, ordering: Ordering, b: &Real| a.compare(b) == Ok(ordering);
        let value = self.get(id).and_then(Expr::as_real);
        let (inside, allowed) = if let Domain::Range { log, .. } = domain {
            let low = &numbers[0];
            let high = &numbers[1];
            let step = numbers.get(2);
            let zero = Real::integer(0);
            let flaw = match () {
                _ if is(low, Ordering::Greater, high) => {
                    Some(format!("it runs from {low} down to {high}"))
                }
                _ if step.is_some_and(|step| !is(step, Ordering::Greater, &zero)) => {
                    Some("its step is not positive".to_owned())
                }
                _ if *log && !is(low, Ordering::Greater, &zero) => {
                    Some("a `log` range must start above 0".to_owned())
                }
                _ => None,
            };
            if let Some(flaw) = flaw {
                let error = Code::BadRange.error(format!("the range of `{name}` is not valid"));
                return Err(Box::new(error.at(span, flaw)));
            }
            let on_grid = |value: &Real, step| {
                value
                    .minus(low)
                    .and_then(|offset| offset.over(step))
                    .is_ok_and(|steps| steps.exact().is_some_and(|steps| steps.is_integer()))
            };
            let inside = value.as_ref().is_none_or(|value| {
                !is(value, Ordering::Less, low)
                    && !is(value, Ordering::Greater, high)
                    && step.is_none_or(|step| on_grid(value, step))
            });
            let steps = step.map(|step| format!(" in steps of {step}")).unwrap_or_default();
            (inside, format!("from {low} to {high}{steps}"))
        } else {
            let shown = folded.iter().map(|value| model.names.excerpt(value));
            (
                value.as_ref().is_none_or(|value| numbers.contains(value)),
                crate::source::listing(shown, "or"),
            )
        };
        match self.get(id).filter(|_| !inside) {
            Some(value) => {
                let message = format!("`{name}` cannot be {}", model.names.excerpt(value));
                let error = Code::BadSetting.error(message).at(span, "outside its domain");
                Err(Box::new(error.note(format!("`{name}` is {allowed}"))))
            }
            None => Ok(()),
        }
    }
}

fn read_setting(
    model: &Model,
    ConstantValue { name, value }: &ConstantValue,
    may_be_observed: bool,
) -> Result<(ConstId, Expr), Box<Diagnostic>> {
    let Some(index) = model.names.constants.iter().position(|known| known == name) else {
        let settable =
            model.constants.iter().zip(&model.names.constants).filter(|(constant, _)| {
                !constant.is_fixed() && !matches!(constant.definition, Definition::Statistic(_))
            });
        let error =
            Code::BadSetting.error(format!("`{name}` is set, but no constant has that name")).note(
                format!("the model leaves open: {}", quoted(settable.map(|(_, name)| name), "and")),
            );
        return Err(Box::new(
            error.suggest(name, model.names.constants.iter().map(String::as_str)),
        ));
    };
    let constant = &model.constants[index];
    let refuse = |label: String| {
        Code::BadSetting
            .error(format!("`{name}` cannot be set to `{value}`"))
            .at(constant.span, label)
    };
    let literal = match &constant.definition {
        Definition::Value(_) if constant.is_fixed() => {
            Err(refuse("it has a value already".to_owned())
                .help("remove the value from the declaration to leave it open"))
        }
        Definition::Observed { .. } if !may_be_observed => {
            Err(refuse("it comes from observations".to_owned()))
        }
        Definition::Design(Domain::Alternatives(names)) => {
            match names.iter().position(|known| known == value) {
                Some(index) => Ok(Expr::integer(index as i64, constant.span)),
                None => Err(refuse("no such alternative".to_owned())
                    .note(format!("the alternatives are {}", quoted(names, "and")))),
            }
        }
        _ if constant.ty == Type::Symbol => {
            match model.names.symbols.iter().rposition(|symbol| symbol == value) {
                Some(symbol) => {
                    Ok(Expr::new(Kind::Int(symbol as i64), Type::Symbol, constant.span))
                }
                None => Err(refuse("no such host".to_owned())),
            }
        }
        _ => read_value(value, constant.ty, constant.span)
            .ok_or_else(|| refuse(format!("it takes {}", constant.ty.wanted()))),
    };
    Ok((ConstId(index), literal?))
}

fn read_value(text: &str, ty: Type, span: Span) -> Option<Expr> {
    match ty {
        Type::Bool => Some(Expr::boolean(text.parse().ok()?, span)),
        Type::Int => Some(Expr::integer(
            Real::parse_signed(text)?
                .exact()
                .filter(|exact| exact.is_integer())?
                .numer()
                .try_into()
                .ok()?,
            span,
        )),
        _ => Some(Expr::real(Real::parse_signed(text)?, span)),
    }
}

impl Bindings {
    /// An instance with these values in the weights and rewards that it left open.
    pub fn close(&self, open: &Instance) -> Instance {
        let mut rewriter = self.rewriter();
        let mut instance = open.clone();
        let commands = instance.modules.iter_mut().flat_map(|module| &mut module.commands);
        let branches = commands
            .flat_map(|command| &mut command.choices)
            .flat_map(|choice| &mut choice.branches);
        let items = instance.rewards.iter_mut().flat_map(|rewards| &mut rewards.items);
        for expr in
            branches.map(|branch| &mut branch.weight).chain(items.map(|item| &mut item.value))
        {
            *expr = rewriter.rewrite(expr);
        }
        instance
    }
}
