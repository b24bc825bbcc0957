//! Constants, variables and the initial states.

use super::expressions::{Value, equals, mismatched};
use super::json::{Checked, Json, Object, bad, refused};
use super::{Reader, Transient};
use crate::ir::{
    ConstId, Constant, Declaration, Definition, Expr, Kind, Memo, Premise, Type, VarId, Variable,
};
use crate::source::{Code, Span};

/// A type, or that of an array's elements.
struct Domain {
    ty: Type,
    ends: [Option<Expr>; 2],
    is_array: bool,
}

impl<'a> Reader<'a> {
    fn domain(&mut self, json: Json<'a>) -> Checked<Domain> {
        if json.text.starts_with('"') {
            let ty = match &*json.string()? {
                "bool" => Type::Bool,
                "int" => Type::Int,
                "real" => Type::Double,
                other => return refused(&format!("the type `{other}`"), json.span()),
            };
            return Ok(Domain { ty, ends: [None, None], is_array: false });
        }
        let object = json.object()?;
        let base = |reader: &mut Self| reader.domain(object.get("base")?);
        match &*object.string("kind")? {
            "array" => Ok(Domain { is_array: true, ..base(self)? }),
            "bounded" => {
                let base = base(self)?;
                let mut end = |key: &str| {
                    object.optional(key).map(|json| self.fixed(json, base.ty)).transpose()
                };
                Ok(Domain { ends: [end("lower-bound")?, end("upper-bound")?], ..base })
            }
            other => refused(&format!("types of the kind `{other}`"), json.span()),
        }
    }

    pub(super) fn declare_constant(&mut self, constant: &Object<'a>) -> Checked<()> {
        constant.check_keys(&["name", "type", "value"])?;
        let (name, span) = (constant.string("name")?, constant.span);
        let Domain { ty, ends, is_array } = self.domain(constant.get("type")?)?;
        if is_array {
            let value = self.value(constant.get("value")?)?;
            for element in value.scalars() {
                if !element.ty.fits(ty) {
                    return mismatched(&element, ty.wanted());
                }
                self.keep_within(&element, &ends, &name);
            }
            return self.global.declare(name, value, span);
        }
        let value = constant.optional("value").map(|json| self.fixed(json, ty)).transpose()?;
        let id = ConstId(self.model.constants.len());
        let definition = value.map_or(Definition::Open, Definition::Value);
        self.model.constants.push(Constant { ty, definition, is_default: false, span });
        self.model.constant_order.push(id);
        self.model.names.constants.push(name.clone());
        let value = Expr::new(Kind::Constant(id), ty, span);
        self.keep_within(&value, &ends, &name);
        self.global.declare(name, Value::Scalar(value), span)
    }

    /// Has a value that reads no variable checked against the bounds of a type, once it is known.
    pub(super) fn keep_within(&mut self, value: &Expr, ends: &[Option<Expr>; 2], name: &str) {
        if value.is_static() && ends.iter().any(Option::is_some) {
            let message = format!("the value of `{name}` is outside the bounds of its type");
            let error = Code::OutOfRange.error(message).at(value.span, "this value");
            let error =
                ends.iter().flatten().fold(error, |error, end| error.at(end.span, "a bound"));
            self.model.premises.push(Premise::within(value, ends, error));
        }
    }

    /// A scalar that a function takes or gives must have the type that is declared for it.
    pub(super) fn check_type(&mut self, value: &Value, declared: Option<Json<'a>>) -> Checked<()> {
        let (Value::Scalar(value), Some(declared)) = (value, declared) else { return Ok(()) };
        let Domain { ty, .. } = self.domain(declared)?;
        if value.ty.fits(ty) { Ok(()) } else { mismatched(value, ty.wanted()) }
    }

    /// With the values of the constants that have one.
    pub(super) fn defined(&self, expr: &Expr) -> Expr {
        let mut rule = |part: &Expr| match part.kind {
            Kind::Constant(id) => match &self.model.constants[id.0].definition {
                Definition::Value(value) => Some(self.defined(value)),
                _ => None,
            },
            _ => None,
        };
        expr.replaced(&mut rule, &mut Memo::default())
    }

    /// `owner` goes before the name that traces show.
    pub(super) fn declare_variable(
        &mut self,
        variable: &Object<'a>,
        owner: Option<&str>,
    ) -> Checked<(String, Value)> {
        variable.check_keys(&["name", "type", "transient", "initial-value"])?;
        let (name, span) = (variable.string("name")?, variable.span);
        let shown = owner.map_or(name.clone(), |owner| format!("{owner}.{name}"));
        let domain = self.domain(variable.get("type")?)?;
        let is_transient = variable.flag("transient")?;
        if domain.ty == Type::Double && !is_transient {
            return refused("real variables that are not transient", span);
        }
        let value = match variable.optional("initial-value") {
            Some(initial) => {
                let initial = self.value(initial)?;
                self.declare_like(shown, &initial, &domain, is_transient, span)?
            }
            None if domain.is_array || is_transient => {
                let message = "an array or a transient variable needs an `initial-value`";
                return bad(message, span, "this has none");
            }
            None => Value::Scalar(self.add_variable(shown, domain.ty, domain.ends, None, span)),
        };
        Ok((name, value))
    }

    /// One variable for each element of the initial value.
    fn declare_like(
        &mut self,
        name: String,
        initial: &Value,
        domain: &Domain,
        is_transient: bool,
        span: Span,
    ) -> Checked<Value> {
        let initial = match initial {
            Value::Array(elements) if domain.is_array => {
                let element = |(index, item)| {
                    self.declare_like(format!("{name}[{index}]"), item, domain, is_transient, span)
                };
                let values = elements.iter().enumerate().map(element);
                return values.collect::<Checked<_>>().map(Value::Array);
            }
            single => single.clone().scalar(span)?,
        };
        if !initial.ty.fits(domain.ty) || !initial.is_static() {
            return mismatched(&initial, &format!("{} that is constant", domain.ty.wanted()));
        }
        if !is_transient {
            let ends = domain.ends.clone();
            let variable = self.add_variable(name, domain.ty, ends, Some(initial), span);
            return Ok(Value::Scalar(variable));
        }
        let id = VarId(usize::MAX - self.transients.len());
        let (ends, in_state) = (domain.ends.clone(), initial.clone());
        self.keep_within(&initial, &ends, &name);
        let transient = Transient { name, span, in_state, initial, ends, settings: Vec::new() };
        self.transients.insert(id, transient);
        Ok(Value::Scalar(Expr::variable(id, domain.ty, span)))
    }

    /// An integer has 32 bits on a side where it has no bound.
    pub(super) fn add_variable(
        &mut self,
        name: String,
        ty: Type,
        [low, high]: [Option<Expr>; 2],
        initial: Option<Expr>,
        span: Span,
    ) -> Expr {
        let widest = if ty == Type::Bool { [0, 1] } else { [i32::MIN, i32::MAX] };
        let [least, most] = widest.map(|end| Expr::new(Kind::Int(end.into()), ty, span));
        let (low, high) = (low.unwrap_or(least), high.unwrap_or(most));
        let variable = self.name_variable(name, ty, span);
        let read = Expr::variable(variable, ty, span);
        self.has_many_starts |= initial.is_none();
        self.initially.extend(initial.iter().map(|expr| equals(&read, expr)));
        let init = initial.unwrap_or_else(|| low.clone());
        self.model.declarations.push(Declaration { variable, low, high, init, alternative: None });
        read
    }

    pub(super) fn name_variable(&mut self, name: String, ty: Type, span: Span) -> VarId {
        let variables = &mut self.model.names.variables;
        variables.push(Variable { name, ty, symbols: Vec::new(), span });
        VarId(variables.len() - 1)
    }

    pub(super) fn restrict(&mut self, owner: &Object<'a>) -> Checked<()> {
        if let Some(condition) =
            owner.wrapped("restrict-initial")?.filter(|json| json.text != "true")
        {
            let condition = self.typed(condition, Type::Bool)?;
            self.initially.push(condition);
            self.has_many_starts = true;
        }
        Ok(())
    }
}
