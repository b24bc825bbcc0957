//! `percentile`, `lower_bound` and `upper_bound`. Each call becomes a constant, which gets its
//! value for each design.

use super::Lowerer;
use crate::ir::{Definition, Expr, Kind, Statistic, StatisticKind, Type};
use crate::source::{Code, Span};
use crate::syntax::ast::{self, Name};

impl Lowerer<'_> {
    pub(super) fn statistic(
        &mut self,
        kind: StatisticKind,
        name: &Name,
        arguments: &[ast::Expr],
        span: Span,
    ) -> Expr {
        let [level, value] = arguments else {
            let example = if kind == StatisticKind::Percentile { 5.0 } else { 0.95 };
            let error = Code::Arguments.error(format!("`{}` takes two arguments", name.text));
            return self
                .fail(error.at(span, format!("as in `{}({example}, P=? [F goal])`", name.text)));
        };
        let level =
            self.constant(level, Type::Double, &format!("the first argument of `{}`", name.text));
        let role = format!("the second argument of `{}`", name.text);
        let written = value.span;
        let value = self.typed(value, Type::Double, &role);
        self.check_design_goal(&value, written, &role);
        let name =
            Name { text: format!("{}#{}", name.text, self.model.constants.len()).into(), span };
        let id = self.add_constant(&name, Type::Double);
        self.model.constants[id.0].definition =
            Definition::Statistic(Box::new(Statistic { kind, level, value }));
        Expr::new(Kind::Constant(id), Type::Double, span)
    }
}
