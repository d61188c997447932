//! Expressions that must have a constant value, such as the sizes and indices of a cell's wires.

use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::data_type::DataType;
use super::definitions::{Definitions, Meaning};
use super::expression::TypedExpr;
use super::{Checked, TypeChecker};
use crate::lang::program::{ExprKind, OuterScope, PathStep, Type, TypedConstant, WireOrChannel};
use crate::lang::syntax::program::{
    Binary, Expression, ExpressionKind, IndexBounds, Name, Reference, Selector,
};
use crate::model::source::{Code, Diagnostic, Source, Span};

/// The value of an expression over parameters and definitions alone. A truth value is 0 or 1.
pub fn constant(
    source: &Arc<Source>,
    expression: &Expression,
    parameters: &dyn Fn(&str) -> Option<i64>,
    definitions: &Arc<Definitions>,
) -> Checked<i64> {
    ConstantScope { source, definitions, numbers: parameters, typed: &|_| None }.number(expression)
}

/// The constants of a cell and of its file. Any other name is an error.
#[derive(Clone, Copy)]
pub struct ConstantScope<'a> {
    pub source: &'a Arc<Source>,
    pub definitions: &'a Arc<Definitions>,
    /// The constants of the cell that are plain numbers.
    pub numbers: &'a dyn Fn(&str) -> Option<i64>,
    /// Its other constants.
    pub typed: &'a dyn Fn(&str) -> Option<TypedConstant>,
}

impl ConstantScope<'_> {
    /// The value of an expression, which must fit 64 bits.
    pub fn number(self, expression: &Expression) -> Checked<i64> {
        if let Some(value) = self.quick_number(expression) {
            return Ok(value);
        }
        let mut scope = self;
        TypeChecker::new(self.source, &mut scope, self.definitions).constant_i64(expression)
    }

    /// What the name of a cell's `const` stands for.
    pub fn value(self, expression: &Expression) -> Checked<TypedConstant> {
        if plain_name(expression).is_none()
            && let Some(value) = self.quick_number(expression)
        {
            return Ok(TypedConstant { value: value.into(), declared: None });
        }
        let is_number = self.has_only_numbers(expression);
        let mut scope = self;
        let typed = TypeChecker::new(self.source, &mut scope, self.definitions).typed_constant(expression)?;
        Ok(TypedConstant { value: typed.expr.range.low, declared: typed.declared.filter(|_| !is_number) })
    }

    fn quick_number(&self, expression: &Expression) -> Option<i64> {
        let other = |name: &str| match (self.typed)(name) {
            Some(typed) => typed.value.to_i64(),
            None => self.definitions.number(name),
        };
        index_arithmetic(expression, &|name| (self.numbers)(name).or_else(|| other(name)))
    }

    /// Whether it has only operators, literals and the cell's plain numbers. A cell's `const` of that form is a
    /// plain number too, even where it is a truth value.
    fn has_only_numbers(&self, expression: &Expression) -> bool {
        let is_number = |name: &Name| (self.numbers)(&name.text).is_some();
        let is_plain = |part: &Expression| self.has_only_numbers(part);
        match &expression.kind {
            ExpressionKind::Integer(_) | ExpressionKind::Boolean(_) => true,
            // A name that nothing declares is the index of a quantifier.
            ExpressionKind::Reference(Reference { name, .. }) => {
                is_number(name) || !(self.declares(&name.text) || self.definitions.get(&name.text).is_some())
            }
            ExpressionKind::Selected(value, selectors) => {
                is_plain(value) && matches!(&selectors[..], [Selector::Index(index)] if is_plain(index))
            }
            ExpressionKind::Not(inner) | ExpressionKind::Negate(inner) => is_plain(inner),
            ExpressionKind::Binary(_, left, right) => is_plain(left) && is_plain(right),
            ExpressionKind::Chain(first, links) => {
                is_plain(first) && links.iter().all(|(_, next)| is_plain(next))
            }
            ExpressionKind::Quantified(all) => {
                matches!(&all.bounds, IndexBounds::Between(from, to) if is_plain(from) && is_plain(to))
                    && is_plain(&all.body)
            }
            ExpressionKind::Ambiguous(_, names) => names.iter().all(is_number),
            _ => false,
        }
    }
}

/// The type that a width such as that of `chan<Flit>` names, if it is no number.
pub fn named_type(
    width: &Expression,
    is_hidden: &dyn Fn(&str) -> bool,
    definitions: &Definitions,
) -> Option<DataType> {
    let name = plain_name(width).filter(|name| !is_hidden(&name.text))?;
    match definitions.known(&name.text) {
        Some(Meaning::Type(declared, _)) => Some(declared.clone()),
        Some(_) => None,
        None => Type::named(&name.text).map(DataType::from),
    }
}

fn plain_name(expression: &Expression) -> Option<&Name> {
    match &expression.kind {
        ExpressionKind::Reference(reference) if reference.selectors.is_empty() => Some(&reference.name),
        _ => None,
    }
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

impl OuterScope for ConstantScope<'_> {
    fn constant(&self, name: &str) -> Option<i64> {
        (self.numbers)(name)
    }

    fn typed_constant(&self, name: &str) -> Option<TypedConstant> {
        (self.typed)(name)
    }

    fn resolve(&mut self, name: &str, _: &[PathStep], span: Span) -> Checked<Option<WireOrChannel>> {
        let message = format!("`{name}` is not a parameter");
        let hint = "only numbers, constants, parameters and the index of a `for` can stand here";
        Err(Diagnostic::error(Code::UnknownName, message).at(self.source, span).hint(hint))
    }

    fn names(&self) -> Vec<String> {
        Vec::new()
    }
}

impl TypeChecker<'_> {
    /// The value of an expression that must fold to a constant.
    pub(super) fn constant(&mut self, expression: &Expression) -> Checked<BigInt> {
        Ok(self.typed_constant(expression)?.expr.range.low)
    }

    pub(super) fn typed_constant(&mut self, expression: &Expression) -> Checked<TypedExpr> {
        let typed = self.typed(expression)?;
        if typed.expr.constant().is_some() {
            return Ok(typed);
        }
        let mut reasons = Vec::new();
        typed.expr.walk(&mut |part| match &part.kind {
            ExprKind::Bounded { value, reason, .. } if value.constant().is_some() => reasons.push(*reason),
            _ => {}
        });
        if let Some(reason) = reasons.first() {
            return Err(self.error(
                Code::NotConstant,
                expression.span,
                format!("this has no constant value, as {reason}"),
            ));
        }
        let hint = format!(
            "it may use no variable or wire, and must not divide by zero or shift by more than {}",
            self.longest_shift
        );
        Err(self.error(Code::NotConstant, expression.span, "this has no constant value").hint(hint))
    }

    /// A constant; or a type, which stands for its width.
    pub(super) fn size(&mut self, expression: &Expression) -> Checked<i64> {
        if let Some(name) = plain_name(expression) {
            self.unhidden(name)?;
        }
        match named_type(expression, &|name| self.is_declared(name), self.definitions) {
            Some(declared) => Ok(declared.width().into()),
            None => self.constant_i64(expression),
        }
    }

    pub(super) fn constant_i64(&mut self, expression: &Expression) -> Checked<i64> {
        let value = self.constant(expression)?.to_i64();
        value.ok_or_else(|| self.error(Code::Size, expression.span, "this value does not fit 64 bits"))
    }
}
