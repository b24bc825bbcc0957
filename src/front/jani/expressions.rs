//! Expressions. Functions are written out where they are called, and an array is its elements.

use super::json::{Checked, Json, Object, bad, refused};
use super::{Reader, by_name};
use crate::ir::{Comparison, Expr, Kind, Memo, NoVariables, Op, Query, Type, VarId, result_type};
use crate::number::Real;
use crate::source::{Code, Span};
use hashbrown::HashMap;
use std::rc::Rc;

const MOST_DEPTH: usize = 2000;
const MOST_ELEMENTS: i64 = 100_000;
const PI: &str = "3.14159265358979323846264338327950288419716939937510582097494459";

const BINARY: [(&str, Op); 16] = [
    ("∧", Op::And),
    ("∨", Op::Or),
    ("⇒", Op::Implies),
    ("=", Op::Compare(Comparison::Equal)),
    ("≠", Op::Compare(Comparison::NotEqual)),
    ("<", Op::Compare(Comparison::Less)),
    ("≤", Op::Compare(Comparison::LessEqual)),
    (">", Op::Compare(Comparison::Greater)),
    ("≥", Op::Compare(Comparison::GreaterEqual)),
    ("+", Op::Sum),
    ("*", Op::Product),
    ("/", Op::Divide),
    ("%", Op::Modulo),
    ("log", Op::Log),
    ("min", Op::Min),
    ("max", Op::Max),
];
const UNARY: [(&str, Op); 7] = [
    ("¬", Op::Not),
    ("floor", Op::Floor),
    ("ceil", Op::Ceil),
    ("abs", Op::Abs),
    ("exp", Op::Exp),
    ("ln", Op::Ln),
    ("sqrt", Op::Sqrt),
];

#[derive(Clone)]
pub(super) enum Value {
    Scalar(Expr),
    Array(Rc<[Value]>),
}

#[derive(Default)]
pub(super) struct Scope<'a> {
    pub values: HashMap<String, Value>,
    pub functions: HashMap<String, Function<'a>>,
}

#[derive(Clone)]
pub(super) struct Function<'a> {
    /// Each with its type.
    parameters: Vec<(String, Option<Json<'a>>)>,
    result: Option<Json<'a>>,
    body: Json<'a>,
    span: Span,
}

impl<'a> Function<'a> {
    pub fn all_of(owner: &Object<'a>) -> Checked<HashMap<String, Function<'a>>> {
        let function = |(name, object): (String, Object<'a>)| {
            let parameters = by_name(&object, "parameters")?.into_iter();
            let parameters = parameters.map(|(name, parameter)| (name, parameter.optional("type")));
            let (result, body) = (object.optional("type"), object.get("body")?);
            Ok((
                name,
                Function { parameters: parameters.collect(), result, body, span: object.span },
            ))
        };
        by_name(owner, "functions")?.into_iter().map(function).collect()
    }
}

impl Scope<'_> {
    pub fn declare(&mut self, name: String, value: Value, span: Span) -> Checked<()> {
        let error = Code::Duplicate.error(format!("`{name}` is declared twice"));
        match self.values.insert(name, value) {
            Some(_) => Err(error.at(span, "the second time").into()),
            None => Ok(()),
        }
    }
}

impl Value {
    pub fn scalar(self, span: Span) -> Checked<Expr> {
        match self {
            Value::Scalar(expr) => Ok(expr),
            Value::Array(_) => bad("expected a single value", span, "this is an array"),
        }
    }

    pub fn elements(&self, span: Span) -> Checked<Rc<[Value]>> {
        match self {
            Value::Array(elements) if !elements.is_empty() => Ok(elements.clone()),
            _ => bad("expected an array with elements", span, "this is none"),
        }
    }

    /// In order, however it nests.
    pub fn scalars(&self) -> Vec<Expr> {
        match self {
            Value::Scalar(expr) => vec![expr.clone()],
            Value::Array(elements) => elements.iter().flat_map(Value::scalars).collect(),
        }
    }

    fn choose(condition: &Expr, then: &Value, otherwise: &Value) -> Checked<Value> {
        let span = condition.span;
        match (then, otherwise) {
            (Value::Array(then), Value::Array(otherwise)) if then.len() == otherwise.len() => {
                let pairs = then.iter().zip(otherwise.iter());
                pairs
                    .map(|(a, b)| Value::choose(condition, a, b))
                    .collect::<Checked<_>>()
                    .map(Value::Array)
            }
            _ => {
                let [then, otherwise] = [then, otherwise].map(|side| side.clone().scalar(span));
                apply(Op::Conditional, vec![condition.clone(), then?, otherwise?], span)
                    .map(Value::Scalar)
            }
        }
    }

    /// The element at an index from the `first` on, by bisection.
    fn pick(elements: &[Value], first: i64, index: &Expr) -> Checked<Value> {
        let (earlier, later) = elements.split_at(elements.len() / 2);
        if earlier.is_empty() {
            return Ok(later[0].clone());
        }
        let middle = first + earlier.len() as i64;
        let is_earlier =
            index.with(Op::Compare(Comparison::Less), &Expr::integer(middle, index.span));
        let earlier = Value::pick(earlier, first, index)?;
        Value::choose(&is_earlier, &earlier, &Value::pick(later, middle, index)?)
    }
}

/// The operation, if its operands' types fit.
pub(super) fn apply(op: Op, operands: Vec<Expr>, span: Span) -> Checked<Expr> {
    match result_type(op, &operands) {
        Ok(ty) if operands.iter().all(|operand| (operand.depth as usize) < 2 * MOST_DEPTH) => {
            Ok(Expr::new(Kind::Apply(op, operands.into()), ty, span))
        }
        Ok(_) => too_deep(span),
        Err(mismatch) => mismatched(&operands[mismatch.operand], mismatch.expected),
    }
}

pub(super) fn mismatched<T>(found: &Expr, expected: &str) -> Checked<T> {
    let error = Code::TypeMismatch.error(format!("expected {expected}"));
    Err(error.at(found.span, format!("this is {}", found.ty.described())).into())
}

fn too_deep<T>(span: Span) -> Checked<T> {
    let error = Code::TooLarge.error("this expression is nested too deeply");
    Err(error.at(span, "or a function calls itself").into())
}

pub(super) fn all(conditions: impl IntoIterator<Item = Expr>, span: Span) -> Expr {
    match &Vec::from_iter(
        conditions.into_iter().filter(|condition| condition.as_integer() != Some(1)),
    )[..]
    {
        [] => Expr::boolean(true, span),
        [only] => only.clone(),
        several => Expr::apply(Op::And, several, span),
    }
}

/// An integer that has no value unless a condition holds.
pub(super) fn provided(condition: Expr, value: Expr) -> Expr {
    let span = value.span;
    let undefined = Expr::integer(0, span).with(Op::Modulo, &Expr::integer(0, span));
    Expr::apply(Op::Conditional, [condition, value, undefined], span)
}

pub(super) fn equals(left: &Expr, right: &Expr) -> Expr {
    left.with(Op::Compare(Comparison::Equal), right)
}

pub(super) fn substituted(expr: &Expr, value: impl Fn(VarId) -> Option<Expr>) -> Expr {
    let mut rule =
        |part: &Expr| if let Kind::Variable(variable) = part.kind { value(variable) } else { None };
    expr.replaced(&mut rule, &mut Memo::default())
}

impl<'a> Reader<'a> {
    pub(super) fn typed(&mut self, json: Json<'a>, ty: Type) -> Checked<Expr> {
        let expr = self.scalar(json)?;
        if expr.ty.fits(ty) { Ok(expr) } else { mismatched(&expr, ty.wanted()) }
    }

    pub(super) fn fixed(&mut self, json: Json<'a>, ty: Type) -> Checked<Expr> {
        let expr = self.typed(json, ty)?;
        let error = || {
            Code::NotConstant.error("this must be constant").at(expr.span, "it reads a variable")
        };
        if expr.is_static() { Ok(expr) } else { Err(error().into()) }
    }

    pub(super) fn scalar(&mut self, json: Json<'a>) -> Checked<Expr> {
        self.value(json)?.scalar(json.span())
    }

    /// With each transient variable as the locations have it.
    pub(super) fn in_state(&self, expr: &Expr) -> Expr {
        substituted(expr, |variable| {
            self.transients.get(&variable).map(|transient| transient.in_state.clone())
        })
    }

    pub(super) fn value(&mut self, json: Json<'a>) -> Checked<Value> {
        let span = json.span();
        Ok(Value::Scalar(match json.text.as_bytes()[0] {
            b'"' => return self.named(&json.string()?, span),
            b'{' => return self.deeper(span, |reader| reader.operation(&json.object()?)),
            b't' | b'f' => Expr::boolean(json.text == "true", span),
            _ => match (json.text.parse(), Real::parse_signed(json.text)) {
                (Ok(integer), _) => Expr::integer(integer, span),
                (_, Some(real)) => Expr::real(real, span),
                _ => return bad("expected an expression", span, "not this"),
            },
        }))
    }

    pub(super) fn deeper<T>(
        &mut self,
        span: Span,
        read: impl FnOnce(&mut Self) -> Checked<T>,
    ) -> Checked<T> {
        if self.depth == MOST_DEPTH {
            return too_deep(span);
        }
        self.poll()?;
        self.depth += 1;
        let result = read(self);
        self.depth -= 1;
        result
    }

    fn named(&self, name: &str, span: Span) -> Checked<Value> {
        let scopes = [&self.bound, &self.local.values, &self.global.values];
        match scopes.iter().find_map(|scope| scope.get(name)) {
            Some(Value::Scalar(expr)) if expr.size == 1 => {
                Ok(Value::Scalar(Expr::new(expr.kind.clone(), expr.ty, span)))
            }
            Some(other) => Ok(other.clone()),
            None => {
                let known = scopes.into_iter().flat_map(|scope| scope.keys().map(String::as_str));
                let error = Code::UnknownName.error(format!("unknown name `{name}`"));
                Err(error.at(span, "not declared").suggest(name, known).into())
            }
        }
    }

    fn operation(&mut self, object: &Object<'a>) -> Checked<Value> {
        let span = object.span;
        if let Some(constant) = object.optional("constant") {
            return Ok(Value::Scalar(match (&*constant.string()?, Real::parse_decimal(PI)) {
                ("e", _) => Expr::apply(Op::Exp, [Expr::integer(1, span)], span),
                ("π", Some(pi)) => Expr::real(pi, span),
                _ => return bad("a named constant is `e` or `π`", constant.span(), "not this"),
            }));
        }
        if let Some(distribution) = object.optional("distribution") {
            return refused("samples of a distribution", distribution.span());
        }
        let name = object.string("op")?;
        match &*name {
            "ite" => {
                let condition = self.typed(object.get("if")?, Type::Bool)?;
                let then = self.value(object.get("then")?)?;
                Value::choose(&condition, &then, &self.value(object.get("else")?)?)
            }
            "call" => self.call(object),
            "av" => object
                .list("elements")?
                .into_iter()
                .map(|json| self.value(json))
                .collect::<Checked<_>>()
                .map(Value::Array),
            "ac" => self.constructed(object),
            "aa" => {
                let elements = self.value(object.get("exp")?)?.elements(span)?;
                match self.index(object, elements.len())? {
                    Ok(position) => Ok(elements[position].clone()),
                    Err(index) => Value::pick(&elements, 0, &index),
                }
            }
            _ => self.arithmetic(&name, object).map(Value::Scalar),
        }
    }

    /// A position, or else an expression that has no value outside the array.
    pub(super) fn index(
        &mut self,
        access: &Object<'a>,
        length: usize,
    ) -> Checked<Result<usize, Expr>> {
        let index = self.typed(access.get("index")?, Type::Int)?;
        let known = index.as_integer().and_then(|at| usize::try_from(at).ok());
        let side = |comparison, end: usize| {
            index.with(Op::Compare(comparison), &Expr::integer(end as i64, index.span))
        };
        let is_inside =
            side(Comparison::GreaterEqual, 0).with(Op::And, &side(Comparison::Less, length));
        Ok(known.filter(|&at| at < length).ok_or_else(|| provided(is_inside, index.clone())))
    }

    fn arithmetic(&mut self, name: &str, object: &Object<'a>) -> Checked<Expr> {
        let span = object.span;
        let find =
            |table: &[(&str, Op)]| table.iter().find(|entry| entry.0 == name).map(|entry| entry.1);
        let number = |value: i64| Expr::integer(value, span);
        match (name, find(&UNARY), find(&BINARY)) {
            (_, Some(op), _) => apply(op, vec![self.scalar(object.get("exp")?)?], span),
            (_, _, Some(op @ (Op::And | Op::Or | Op::Sum))) => {
                apply(op, self.chain(name, object)?, span)
            }
            (_, _, Some(op)) => {
                let sides = self.sides(object)?;
                threshold(op, &sides).map_or_else(|| apply(op, sides.into(), span), Ok)
            }
            ("-", ..) => {
                let [left, right] = self.sides(object)?;
                apply(Op::Sum, vec![left, apply(Op::Negate, vec![right], span)?], span)
            }
            ("pow", ..) => {
                // Tools assign a power of integers to an integer, so only a negative one is a real.
                let [base, exponent] = self.sides(object)?;
                let is_negative = exponent.as_integer().is_some_and(|power| power < 0);
                let base = if is_negative {
                    apply(Op::Divide, vec![base, number(1)], span)?
                } else {
                    base
                };
                apply(Op::Power, vec![base, exponent], span)
            }
            ("sgn" | "trc", ..) => {
                let operand = self.typed(object.get("exp")?, Type::Double)?;
                let is = |comparison| operand.with(Op::Compare(comparison), &number(0));
                let rounded = |op: Op| Expr::apply(op, [operand.clone()], span);
                let [below, above] = match name {
                    "sgn" => [
                        number(-1),
                        Expr::apply(
                            Op::Conditional,
                            [is(Comparison::Greater), number(1), number(0)],
                            span,
                        ),
                    ],
                    _ => [rounded(Op::Ceil), rounded(Op::Floor)],
                };
                apply(Op::Conditional, vec![is(Comparison::Less), below, above], span)
            }
            _ => self.query(name, object),
        }
    }

    fn sides(&mut self, object: &Object<'a>) -> Checked<[Expr; 2]> {
        Ok([self.scalar(object.get("left")?)?, self.scalar(object.get("right")?)?])
    }

    /// The operands of nested uses of one operator, so that a long sum is no deep tree.
    fn chain(&mut self, name: &str, object: &Object<'a>) -> Checked<Vec<Expr>> {
        let mut operands = Vec::new();
        let mut pending = vec![object.get("right")?, object.get("left")?];
        while let Some(json) = pending.pop() {
            let inner = json.text.starts_with('{').then(|| json.object()).transpose()?;
            match inner.filter(|object| object.string("op").is_ok_and(|op| op == name)) {
                Some(inner) => pending.extend([inner.get("right")?, inner.get("left")?]),
                None => operands.push(self.scalar(json)?),
            }
        }
        Ok(operands)
    }

    fn call(&mut self, object: &Object<'a>) -> Checked<Value> {
        let name = object.string("function")?;
        let Some(function) =
            self.local.functions.get(&name).or(self.global.functions.get(&name)).cloned()
        else {
            let error = Code::UnknownName.error(format!("unknown function `{name}`"));
            return Err(error.at(object.get("function")?.span(), "not declared").into());
        };
        let arguments = object.list("args")?.into_iter().map(|json| self.value(json));
        let arguments = arguments.collect::<Checked<Vec<_>>>()?;
        if arguments.len() != function.parameters.len() {
            let message = format!("`{name}` takes {} arguments", function.parameters.len());
            return Err(Code::Arguments.error(message).at(object.span, "not so here").into());
        }
        let key = (
            function.span,
            arguments.iter().flat_map(Value::scalars).map(|expr| self.terms.of(&expr)).collect(),
        );
        if let Some(known) = self.calls.get(&key) {
            return Ok(known.clone());
        }
        let mut bound = HashMap::new();
        for ((name, declared), argument) in function.parameters.into_iter().zip(arguments) {
            self.check_type(&argument, declared)?;
            bound.insert(name, argument);
        }
        let outer = std::mem::replace(&mut self.bound, bound);
        let value = self.value(function.body);
        self.bound = outer;
        let value = value?;
        self.check_type(&value, function.result)?;
        self.calls.insert(key, value.clone());
        Ok(value)
    }

    fn constructed(&mut self, object: &Object<'a>) -> Checked<Value> {
        let length = self.fixed(object.get("length")?, Type::Int)?;
        let known = self.defined(&length).integer_in(&NoVariables).ok();
        let Some(count) = known.filter(|size| (0..=MOST_ELEMENTS).contains(size)) else {
            return refused(
                &format!("an array whose length is open, or above {MOST_ELEMENTS}"),
                length.span,
            );
        };
        let (name, body, outer) = (object.string("var")?, object.get("exp")?, self.bound.clone());
        let element = |index: i64| {
            self.bound.insert(name.clone(), Value::Scalar(Expr::integer(index, object.span)));
            self.value(body)
        };
        let elements = (0..count).map(element).collect::<Checked<_>>();
        self.bound = outer;
        elements.map(Value::Array)
    }
}

/// A query that is compared with a constant, as a query with a threshold. The graph alone can then
/// decide a comparison with 0 or 1.
fn threshold(op: Op, [left, right]: &[Expr; 2]) -> Option<Expr> {
    let Op::Compare(comparison) = op else { return None };
    let query = left
        .as_query()
        .filter(|_| left.ty == Type::Double && right.is_static() && right.ty.is_number())?;
    let with = |comparison: Comparison| {
        let query = Query { threshold: Some((comparison, right.clone())), ..query.clone() };
        query.into_expr(left.span)
    };
    let is_equal = || with(Comparison::GreaterEqual).with(Op::And, &with(Comparison::LessEqual));
    Some(match comparison {
        Comparison::Equal => is_equal(),
        Comparison::NotEqual => is_equal().not(),
        ordering => with(ordering),
    })
}
