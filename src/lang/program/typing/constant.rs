//! Expressions that must have a constant value, such as the sizes and indices of a cell's wires.

use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::{Checked, TypeChecker};
use crate::lang::program::{OuterScope, PathStep, WireOrChannel};
use crate::lang::syntax::program::{Binary, Expression, ExpressionKind};
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Source, Span};

/// The value of an expression over parameters alone. A truth value is 0 or 1.
pub fn constant(
    source: &Arc<Source>,
    expression: &Expression,
    parameters: &dyn Fn(&str) -> Option<i64>,
) -> Checked<i64> {
    if let Some(value) = index_arithmetic(expression, parameters) {
        return Ok(value);
    }
    let mut scope = ParameterScope { source, parameters };
    TypeChecker::new(source, &mut scope, Limits::DEFAULT).constant_i64(expression)
}

/// Evaluates the common forms without allocating, as a large design has millions of them.
///
/// Any other form, and any overflow or error, gives `None` and is left to the type checker.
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

/// A scope in which every name but a parameter is an error.
struct ParameterScope<'a> {
    source: &'a Arc<Source>,
    parameters: &'a dyn Fn(&str) -> Option<i64>,
}

impl OuterScope for ParameterScope<'_> {
    fn constant(&self, name: &str) -> Option<i64> {
        (self.parameters)(name)
    }

    fn resolve(&mut self, name: &str, _: &[PathStep], span: Span) -> Checked<Option<WireOrChannel>> {
        let message = format!("`{name}` is not a parameter");
        let hint = "only numbers, parameters and the index of a `for` can stand here";
        Err(Diagnostic::error(Code::UnknownName, message).at(self.source, span).hint(hint))
    }

    fn names(&self) -> Vec<String> {
        Vec::new()
    }
}

impl TypeChecker<'_> {
    /// The value of an expression that must fold to a constant.
    pub(super) fn constant(&mut self, expression: &Expression) -> Checked<BigInt> {
        if let Some(value) = self.value(expression)?.constant() {
            return Ok(value.clone());
        }
        let hint = format!(
            "it may use no variable or wire, and must not divide by zero or shift by more than {}",
            self.longest_shift
        );
        Err(self.error(Code::NotConstant, expression.span, "this has no constant value").hint(hint))
    }

    pub(super) fn constant_i64(&mut self, expression: &Expression) -> Checked<i64> {
        let value = self.constant(expression)?.to_i64();
        value.ok_or_else(|| self.error(Code::Size, expression.span, "this value does not fit 64 bits"))
    }
}
