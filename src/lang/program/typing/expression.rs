//! Expressions: their ranges, and the folding of constants.

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};

use super::expansion::weight;
use super::names::{ChannelUse, Named};
use super::{Checked, Checker};
use crate::lang::program::integer::short_circuit;
use crate::lang::program::{Binary, Expr, ExprKind, LONGEST_SHIFT, Meaning, Range, Target, operate};
use crate::lang::syntax::program::{Expression, ExpressionKind, Precedence, Reference};
use crate::model::source::{Code, Span};

/// An expression, and whether it is a `bool` or a `u1`, on which `¬` is the logical operator.
struct Typed {
    expr: Expr,
    logical: bool,
}

pub(super) fn literal(value: impl Into<BigInt>, span: Span) -> Expr {
    let value = value.into();
    Expr { range: Range::only(&value), kind: ExprKind::Constant(value), span }
}

fn not(inner: Expr, span: Span) -> Expr {
    match inner.constant() {
        Some(value) => literal(u8::from(value.is_zero()), span),
        None => Expr { kind: ExprKind::Not(Box::new(inner)), range: Range::truth(), span },
    }
}

/// `left operator right`. A constant that is undefined stays as it is, to abort if it is reached.
pub(super) fn binary(operator: Binary, left: Expr, right: Expr, span: Span) -> Expr {
    let folded = left.constant().and_then(|left| {
        short_circuit(operator, left).or_else(|| operate(operator, left, right.constant()?))
    });
    if let Some(value) = folded {
        return literal(value, span);
    }
    let range = Range::of(operator, &left.range, &right.range);
    Expr { kind: ExprKind::Binary(operator, Box::new(left), Box::new(right)), range, span }
}

/// The conjunction or disjunction of `parts`, as a balanced tree.
pub(super) fn joined(operator: Binary, mut parts: Vec<Expr>, span: Span) -> Expr {
    if parts.len() > 1 {
        let right = joined(operator, parts.split_off(parts.len().div_ceil(2)), span);
        return binary(operator, joined(operator, parts, span), right, span);
    }
    parts.pop().unwrap_or_else(|| literal(u8::from(operator == Binary::And), span))
}

/// The guard that `else` stands for.
pub(in crate::lang::program) fn none_of(guards: Vec<Expr>, span: Span) -> Expr {
    not(joined(Binary::Or, guards, span), span)
}

fn bit(value: Expr, index: Expr, width: u32, span: Span) -> Expr {
    let place = index.constant().and_then(BigInt::to_u32).filter(|&place| place < width);
    if let Some((value, place)) = value.constant().zip(place) {
        return literal(u8::from(value.bit(place.into())), span);
    }
    let kind = ExprKind::Bit { value: Box::new(value), index: Box::new(index), width };
    Expr { kind, range: Range::truth(), span }
}

impl Checker<'_> {
    pub(super) fn value(&mut self, expression: &Expression) -> Checked<Expr> {
        self.typed(expression).map(|typed| typed.expr)
    }

    /// An expression that can only be 0 or 1.
    pub(super) fn condition(&mut self, expression: &Expression) -> Checked<Expr> {
        let expr = self.value(expression)?;
        if !expr.range.is_truth() {
            let hint = match &expr.kind {
                ExprKind::Complement(_) => "`¬` binds tightest and complements an integer; write `¬(x = y)`",
                ExprKind::Binary(Binary::And | Binary::Or | Binary::Xor, ..) => {
                    "comparisons bind tighter than `and` and `or`; write `(x and 3) ≠ 0`"
                }
                _ => "compare it, as in `x ≠ 0`",
            };
            return Err(self
                .error(Code::Type, expr.span, "this is an integer, where a `bool` must be")
                .hint(hint));
        }
        Ok(expr)
    }

    fn typed(&mut self, expression: &Expression) -> Checked<Typed> {
        let span = expression.span;
        let (expr, logical) = match &expression.kind {
            ExpressionKind::Integer(value) => (literal(value.clone(), span), false),
            ExpressionKind::Boolean(value) => (literal(u8::from(*value), span), true),
            ExpressionKind::Reference(reference) => {
                let Typed { expr, logical } = self.read(reference, span)?;
                (expr, logical)
            }
            ExpressionKind::Probe(channel) => {
                let kind = ExprKind::Probe(self.channel(channel, ChannelUse::Probe)?);
                (Expr { kind, range: Range::truth(), span }, true)
            }
            ExpressionKind::Bit(value, index) => (self.bit_of(value, index, span)?, true),
            ExpressionKind::Not(inner) => match self.typed(inner)? {
                Typed { expr, logical: true } => (not(expr, span), true),
                Typed { expr, .. } => {
                    (unary(ExprKind::Complement, expr.range.complemented(), expr, span), false)
                }
            },
            ExpressionKind::Negate(inner) => {
                let expr = self.value(inner)?;
                (unary(ExprKind::Negate, expr.range.negated(), expr, span), false)
            }
            ExpressionKind::Binary(operator, left, right) => self.operation(*operator, left, right, span)?,
            ExpressionKind::Chain(first, links) => (self.chain(first, links, span)?, true),
            ExpressionKind::Quantified(quantified) => (self.quantified(quantified, span)?, true),
        };
        let widest = self.limits.value_bits();
        if expr.range.width() as usize > widest {
            let error = self.error(Code::Size, span, format!("this value may need more than {widest} bits"));
            return Err(error.hint(self.limits.program_advice()));
        }
        if !self.indices.is_empty() {
            self.expanded += weight(&expr);
        }
        Ok(Typed { expr, logical })
    }

    /// `(E)[i]`. Only a variable has a width; other values have the bits that a shift can reach.
    fn bit_of(&mut self, value: &Expression, index: &Expression, span: Span) -> Checked<Expr> {
        let value = self.value(value)?;
        let width = match value.kind {
            ExprKind::Variable(variable) | ExprKind::Element(variable, _) => {
                self.variables[variable].ty.width()
            }
            _ => LONGEST_SHIFT + 1,
        };
        Ok(bit(value, self.value(index)?, width, span))
    }

    fn operation(
        &mut self,
        operator: Binary,
        left: &Expression,
        right: &Expression,
        span: Span,
    ) -> Checked<(Expr, bool)> {
        if operator.is_conditional() {
            return Ok((binary(operator, self.condition(left)?, self.condition(right)?, span), true));
        }
        let left = self.typed(left)?;
        let right = self.typed(right)?;
        let logical = left.logical && right.logical && operator.precedence() < Precedence::Comparison;
        Ok((binary(operator, left.expr, right.expr, span), logical))
    }

    fn read(&mut self, reference: &Reference, span: Span) -> Checked<Typed> {
        match self.resolve(reference)? {
            Named::Constant(value) => Ok(Typed { expr: literal(value, span), logical: false }),
            Named::Place(place) => Ok(self.read_place(*place, span)),
            Named::Outer(Meaning::Wire { handle, .. }, name) => {
                let kind = ExprKind::Wire(self.wire(handle, name, reference, false));
                Ok(Typed { expr: Expr { kind, range: Range::truth(), span }, logical: true })
            }
            Named::Outer(Meaning::Channel { .. }, name) => {
                let error = self.error(Code::Type, span, format!("`{name}` is a channel, and has no value"));
                Err(error.hint(format!("receive with `{name}?x`, or ask `probe({name})`")))
            }
        }
    }

    fn read_place(&self, place: Target, span: Span) -> Typed {
        let variable = &self.variables[place.variable];
        let element = place.element.as_ref().map_or(Some(0), |index| index.constant()?.to_usize());
        let table = variable.start.as_ref().filter(|_| variable.constant);
        let whole = match (table.zip(element).and_then(|(table, element)| table.get(element)), place.element)
        {
            (Some(&value), _) => literal(value, span),
            (None, None) => {
                Expr { kind: ExprKind::Variable(place.variable), range: variable.ty.range(), span }
            }
            (None, Some(index)) => Expr {
                kind: ExprKind::Element(place.variable, Box::new(index)),
                range: variable.ty.range(),
                span,
            },
        };
        match place.bit {
            Some(index) => Typed { expr: bit(whole, index, variable.ty.width(), span), logical: true },
            None => Typed { expr: whole, logical: variable.ty.values() == (0..=1) },
        }
    }
}

/// A negation or complement whose values are `range`.
fn unary(make: fn(Box<Expr>) -> ExprKind, range: Range, inner: Expr, span: Span) -> Expr {
    match inner.constant() {
        Some(_) => literal(range.low, span),
        None => Expr { kind: make(Box::new(inner)), range, span },
    }
}
