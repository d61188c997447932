//! Expressions over a cell's parameters, such as the sizes and indices of its wires.

use std::sync::Arc;

use num_traits::ToPrimitive;

use super::{Checked, Checker};
use crate::lang::program::{Meaning, Scope, Step};
use crate::lang::syntax::program::{Binary, Expression, ExpressionKind};
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Source, Span};

/// The value of an expression over parameters alone. A truth value is 0 or 1.
pub fn constant(
    source: &Arc<Source>,
    expression: &Expression,
    parameters: &dyn Fn(&str) -> Option<i64>,
) -> Checked<i64> {
    struct Parameters<'a>(&'a dyn Fn(&str) -> Option<i64>, &'a Arc<Source>);

    impl Scope for Parameters<'_> {
        fn constant(&self, name: &str) -> Option<i64> {
            self.0(name)
        }

        fn resolve(&mut self, name: &str, _: &[Step], span: Span) -> Checked<Option<Meaning>> {
            let error = Diagnostic::error(Code::UnknownName, format!("`{name}` is not a parameter"));
            Err(error
                .at(self.1, span)
                .hint("only numbers, parameters and the index of a `for` can stand here"))
        }

        fn names(&self) -> Vec<String> {
            Vec::new()
        }
    }

    match index_arithmetic(expression, parameters) {
        Some(value) => Ok(value),
        None => Checker::new(source, &mut Parameters(parameters, source), Limits::DEFAULT)
            .small_constant(expression),
    }
}

/// The common forms, without allocating, as a large design has millions. Anything else is `None`.
fn index_arithmetic(expression: &Expression, parameters: &dyn Fn(&str) -> Option<i64>) -> Option<i64> {
    match &expression.kind {
        ExpressionKind::Integer(value) => value.to_i64(),
        ExpressionKind::Reference(path) if path.selectors.is_empty() => parameters(&path.name.text),
        ExpressionKind::Binary(operator, left, right) => {
            let operate = match operator {
                Binary::Add => i64::checked_add,
                Binary::Subtract => i64::checked_sub,
                Binary::Multiply => i64::checked_mul,
                Binary::Divide => i64::checked_div,
                Binary::Remainder => i64::checked_rem,
                _ => return None,
            };
            operate(index_arithmetic(left, parameters)?, index_arithmetic(right, parameters)?)
        }
        _ => None,
    }
}
