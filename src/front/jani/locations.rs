//! The locations of an automaton, as the values of one variable.

use super::expressions::equals;
use super::json::{Checked, Json, bad};
use crate::ir::Expr;
use indexmap::IndexSet;

pub(super) struct Locations {
    pub names: IndexSet<String>,
    /// `None` if there is just one.
    pub variable: Option<Expr>,
}

impl Locations {
    pub fn number(&self, name: Json<'_>) -> Checked<Expr> {
        let written = name.string()?;
        match self.names.get_index_of(&written) {
            Some(index) => Ok(Expr::integer(index as i64, name.span())),
            None => bad(format!("unknown location `{written}`"), name.span(), "not declared"),
        }
    }

    pub fn is_at(&self, name: Json<'_>) -> Checked<Expr> {
        let number = self.number(name)?;
        Ok(self
            .variable
            .as_ref()
            .map_or(Expr::boolean(true, name.span()), |expr| equals(expr, &number)))
    }
}
