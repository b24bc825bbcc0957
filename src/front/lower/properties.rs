//! Property files and arguments, with what they declare.

use super::scope::Meaning;
use super::{Lowerer, Program, combined};
use crate::ir::{Expr, Property, Query, Type};
use crate::source::{Code, Diagnostic, Failure, Fallible, FileId, Sources, Span};
use crate::syntax::{self, ast};

impl Program {
    fn parsed(&mut self, sources: &Sources, files: &[FileId]) -> (Vec<ast::Item>, Vec<Diagnostic>) {
        let mut errors = Vec::new();
        let mut items: Vec<ast::Item> = files
            .iter()
            .flat_map(|&file| syntax::parse_properties(sources, file, &mut errors))
            .collect();
        let arrays = &mut self.scope.expansion.arrays;
        items.iter().for_each(|item| arrays.integers.learn(item));
        arrays.spell_out(&mut items, &sources.watch, &mut errors);
        (items, errors)
    }

    /// As much of some properties as can be made out, and their errors.
    pub fn read_properties(
        &mut self,
        sources: &Sources,
        files: &[FileId],
    ) -> (Vec<Property>, Vec<Diagnostic>) {
        let (items, syntax_errors) = self.parsed(sources, files);
        let mut lowerer = self.lowerer(sources);
        (lowerer.lower_properties(&items, sources), combined(syntax_errors, lowerer.errors))
    }

    /// Reads properties, and adds what they declare to the program.
    pub fn add_properties(
        &mut self,
        sources: &Sources,
        files: &[FileId],
    ) -> Fallible<Vec<Property>> {
        let (properties, errors) = self.read_properties(sources, files);
        sources.watch.poll()?;
        Failure::unless_clean(self.with_missing_top(errors, sources))?;
        if properties.is_empty() {
            let error = Code::BadQuery.error("there is no property to answer");
            return Err(error.help("a property looks like `P=? [F hazard]`").into());
        }
        Ok(properties)
    }

    /// The same, but where there are several, each keeps its errors to itself. Also returns the errors
    /// of declarations, which are left out.
    pub fn add_each_property(
        &mut self,
        sources: &Sources,
        files: &[FileId],
    ) -> Fallible<(Vec<Property>, Vec<Diagnostic>)> {
        let before = self.clone();
        let failure = match self.add_properties(sources, files) {
            Ok(properties) => return Ok((properties, Vec::new())),
            Err(failure) => failure,
        };
        *self = before;
        let (mut items, mut errors) = self.parsed(sources, files);
        let is_property = |item: &ast::Item| matches!(item, ast::Item::Property(_));
        if items.iter().filter(|item| is_property(item)).count() < 2 {
            return Err(failure);
        }
        loop {
            let mut trial = self.clone();
            let mut lowerer = trial.lowerer(sources);
            let mut properties = lowerer.lower_properties(&items, sources);
            sources.watch.poll()?;
            let found = self.with_missing_top(lowerer.errors, sources);
            let owner = |error: &Diagnostic| {
                items
                    .iter()
                    .rposition(|item| error.span().is_some_and(|span| starts_before(item, span)))
            };
            let Some(owners) = found.iter().map(owner).collect::<Option<Vec<usize>>>() else {
                return Err(failure);
            };
            let Some(&broken) = owners.iter().find(|&&owner| !is_property(&items[owner])) else {
                for (error, owner) in found.into_iter().zip(owners) {
                    properties[items[..owner].iter().filter(|item| is_property(item)).count()]
                        .errors
                        .push(error);
                }
                for (property, item) in
                    properties.iter_mut().zip(items.iter().filter(|item| is_property(item)))
                {
                    property.errors.extend(errors.extract_if(.., |error| {
                        error.span().is_some_and(|span| holds(item, span))
                    }));
                    let is_unexplained =
                        property.errors.is_empty() && has_invalid_part(&property.value);
                    property.errors.extend(is_unexplained.then(|| relies_on_error(item)));
                }
                *self = trial;
                return Ok((properties, errors));
            };
            errors.extend(
                found.into_iter().zip(owners).filter(|pair| pair.1 == broken).map(|pair| pair.0),
            );
            // With one of two declarations left out, a property might read the wrong one.
            if errors.iter().any(|error| error.code == Code::Duplicate) {
                return Err(failure);
            }
            items.remove(broken);
        }
    }

    /// Declares the constants that are given a value, that the properties read, and that nothing declares.
    /// Returns the declarations as they would be written.
    pub fn declare_given(
        &mut self,
        sources: &Sources,
        files: &[FileId],
        given: &[(&str, &str)],
    ) -> String {
        let unknown: Vec<_> =
            given.iter().filter(|pair| !self.scope.names.contains_key(pair.0)).collect();
        let files = files.iter().filter(|_| !unknown.is_empty());
        let mut items: Vec<ast::Item> = files
            .flat_map(|&file| syntax::parse_properties(sources, file, &mut Vec::new()))
            .collect();
        let mut declarations = String::new();
        for &(name, value) in unknown {
            let mut used = None;
            items.iter_mut().for_each(|item| {
                item.for_each_expr_mut(|expr| used = used.or(first_use(expr, name)))
            });
            let is_declared = items
                .iter()
                .any(|item| declared_name(item).is_some_and(|known| *known.text == *name));
            if let Some(span) =
                used.filter(|_| !is_declared && !self.scope.names.contains_key(name))
            {
                let name = ast::Name { text: name.into(), span };
                let mut lowerer = self.lowerer(sources);
                let (ty, keyword) = type_of_value(value);
                let id = lowerer.add_constant(&name, ty);
                lowerer.declare(&name, Meaning::Constant(id));
                lowerer.model.constant_order.push(id);
                declarations += &format!("const {keyword} {};\n", name.text);
            }
        }
        declarations
    }
}

/// Of a value, or of all values of a range or a list.
fn type_of_value(value: &str) -> (Type, &'static str) {
    let all = |fits: fn(&str) -> bool| {
        value.split([':', ',', '{', '}']).map(str::trim).all(|word| word.is_empty() || fits(word))
    };
    match () {
        _ if all(|word| word.parse::<bool>().is_ok()) => (Type::Bool, "bool"),
        _ if all(|word| word.parse::<i64>().is_ok()) => (Type::Int, "int"),
        _ => (Type::Double, "double"),
    }
}

fn first_use(expr: &ast::Expr, name: &str) -> Option<Span> {
    let mut found =
        matches!(&expr.kind, ast::ExprKind::Name(used) if **used == *name).then_some(expr.span);
    expr.for_each_child(|child| found = found.or_else(|| first_use(child, name)));
    found
}

fn declared_name(item: &ast::Item) -> Option<&ast::Name> {
    match item {
        ast::Item::Constant(constant) => Some(&constant.name),
        ast::Item::Formula(formula) => Some(&formula.name),
        _ => None,
    }
}

/// From its name on, and for a property to its end.
fn extent(item: &ast::Item) -> Span {
    match item {
        ast::Item::Property(property) => property
            .name
            .as_ref()
            .map_or(property.value.span, |name| name.span.to(property.value.span)),
        ast::Item::Label(label) => label.name.span,
        _ => declared_name(item).map(|name| name.span).unwrap_or_default(),
    }
}

fn starts_before(item: &ast::Item, span: Span) -> bool {
    extent(item).file == span.file && extent(item).start <= span.start
}

fn holds(item: &ast::Item, span: Span) -> bool {
    starts_before(item, span) && span.start <= extent(item).end
}

fn has_invalid_part(expr: &Expr) -> bool {
    let mut found = false;
    expr.walk(&mut |part| {
        found |= part.ty == Type::Invalid;
        !found
    });
    found
}

fn relies_on_error(item: &ast::Item) -> Diagnostic {
    Code::BadQuery
        .error("this property uses one that has an error")
        .at(extent(item), "so it has no answer")
}

impl Lowerer<'_> {
    fn lower_properties(&mut self, items: &[ast::Item], sources: &Sources) -> Vec<Property> {
        let definitions = self.declare_definitions(items);
        self.define(definitions);
        let on_one_line =
            |span: Span| sources.text(span).split_whitespace().collect::<Vec<_>>().join(" ");
        let mut properties = Vec::new();
        for item in items {
            let ast::Item::Property(property) = item else { continue };
            let value = match &property.name {
                Some(name) => self.label(&name.text, name.span),
                None => self.expr(&property.value),
            };
            self.check_property(&value);
            let open = value.as_query().map(Query::open_objectives).unwrap_or_default();
            properties.push(Property {
                name: property.name.as_ref().map(|name| name.text.to_string()),
                text: on_one_line(property.value.span),
                objectives: open.into_iter().map(|expr| on_one_line(expr.span)).collect(),
                counters: Vec::new(),
                errors: Vec::new(),
                value,
            });
        }
        properties
    }
}
