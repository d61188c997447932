//! Expressions: ranges, constant folding, and the expansion of chains and quantifiers.

use num_bigint::BigInt;
use num_traits::{One, ToPrimitive, Zero};

use super::names::{ChannelUse, Named};
use super::{Checked, Checker};
use crate::program::integer::short_circuit;
use crate::program::{Binary, Expr, ExprKind, LONGEST_SHIFT, Meaning, Range, Target, operate};
use crate::source::Span;
use crate::syntax::program::{Expression, ExpressionKind, Precedence, Quantified, Reference, Selector};

/// The most bits that a value within an expression may need.
const WIDEST_VALUE: u32 = 1 << 14;
/// The most nodes that quantifiers and chains may add to a program.
const MOST_EXPANDED: usize = 1 << 20;

/// An expression, and whether it is a `bool` or a `u1`, on which `¬` is the logical operator.
struct Typed {
    expr: Expr,
    logical: bool,
}

pub(super) fn literal(value: impl Into<BigInt>, span: Span) -> Expr {
    let value = value.into();
    Expr { range: Range::only(&value), kind: ExprKind::Constant(value), span }
}

pub(super) fn not(inner: Expr, span: Span) -> Expr {
    match inner.constant() {
        Some(value) => literal(u8::from(value.is_zero()), span),
        None => Expr { kind: ExprKind::Not(Box::new(inner)), range: Range::truth(), span },
    }
}

/// `left operator right`. A constant that is undefined stays as it is, to abort if it is reached.
fn binary(operator: Binary, left: Expr, right: Expr, span: Span) -> Expr {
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
                .error("type", expr.span, "this is an integer, where a `bool` must be")
                .hint(hint));
        }
        Ok(expr)
    }

    fn typed(&mut self, expression: &Expression) -> Checked<Typed> {
        let span = expression.span;
        self.expanded += usize::from(!self.indices.is_empty());
        let (expr, logical) = match &expression.kind {
            ExpressionKind::Integer(value) => (literal(value.clone(), span), false),
            ExpressionKind::Boolean(value) => (literal(u8::from(*value), span), true),
            ExpressionKind::Reference(reference) => return self.read(reference, span),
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
        if expr.range.width() > WIDEST_VALUE {
            return Err(self.error(
                "size",
                span,
                format!("this value may need more than {WIDEST_VALUE} bits"),
            ));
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
        let (left, right) = (self.typed(left)?, self.typed(right)?);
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
                let error = self.error("type", span, format!("`{name}` is a channel, and has no value"));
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

    fn chain(&mut self, first: &Expression, links: &[(Binary, Expression)], span: Span) -> Checked<Expr> {
        let mut comparisons = Vec::new();
        let mut left = Some(self.value(first)?);
        for (number, (operator, right)) in links.iter().enumerate() {
            let right = self.value(right)?;
            let next = (number + 1 < links.len()).then(|| self.copy(&right)).transpose()?;
            comparisons
                .extend(std::mem::replace(&mut left, next).map(|left| binary(*operator, left, right, span)));
        }
        Ok(joined(Binary::And, comparisons, span))
    }

    fn copy(&mut self, expr: &Expr) -> Checked<Expr> {
        expr.walk(&mut |_| self.expanded += 1);
        self.check_expansion(expr.span)?;
        Ok(expr.clone())
    }

    fn check_expansion(&self, span: Span) -> Checked<()> {
        if self.expanded > MOST_EXPANDED {
            let error = self.error("size", span, format!("this expands to more than {MOST_EXPANDED} terms"));
            return Err(error.hint("a quantifier is written out for each value that its range may hold"));
        }
        Ok(())
    }

    /// Writes out the body for each value that the index may take, under the condition that it does.
    ///
    /// Where the body always indexes an array by it, the values beyond the array are all undefined alike, so
    /// one instance on each side stands for them, and the bounds may be of any width.
    fn quantified(&mut self, quantified: &Quantified, span: Span) -> Checked<Expr> {
        let (from, to) = (self.value(&quantified.from)?, self.value(&quantified.to)?);
        let (join, restrict) = match quantified.universal {
            true => (Binary::And, Binary::Implies),
            false => (Binary::Or, Binary::ConditionalAnd),
        };
        let length = self.indexed_length(&quantified.body, &quantified.index.text);
        let clamp = |value: &BigInt| {
            let value = value.to_i64().unwrap_or(if value > &BigInt::ZERO { i64::MAX } else { i64::MIN });
            length.map_or(value, |length| value.clamp(-1, length))
        };
        let (first, last) = (clamp(&from.range.low), clamp(&(&to.range.high - 1)));
        let mut instances = Vec::new();
        // Even an empty range has one instance, so that the body is checked and the bounds are evaluated.
        for value in first..=last.max(first) {
            let beyond = |edge| length.is_some() && Some(value) == edge;
            let mut compare = |operator, left: &Expr, right: &Expr| -> Checked<_> {
                Ok(binary(operator, self.copy(left)?, self.copy(right)?, span))
            };
            let index = literal(value, span);
            let above = if beyond(length) {
                compare(Binary::Less, &from, &to)
            } else {
                compare(Binary::LessOrEqual, &from, &index)
            }?;
            let below = if beyond(Some(-1)) {
                compare(Binary::Less, &from, &to)
            } else {
                compare(Binary::Less, &index, &to)
            }?;
            let within = binary(Binary::And, above, below, span);
            self.indices.push((quantified.index.text.clone(), value));
            let body = self.condition(&quantified.body)?;
            self.indices.pop();
            instances.push(if within.constant().is_some_and(One::is_one) {
                body
            } else {
                binary(restrict, within, body, span)
            });
        }
        Ok(joined(join, instances, span))
    }

    /// The length of an array that `body` indexes by `index` whenever it is evaluated.
    fn indexed_length(&self, body: &Expression, index: &str) -> Option<i64> {
        let within = |part: &Expression| self.indexed_length(part, index);
        match &body.kind {
            ExpressionKind::Reference(Reference { name, selectors, .. }) => {
                let Selector::Index(first) = selectors.first()? else { return None };
                let is_index =
                    matches!(&first.kind, ExpressionKind::Reference(used) if used.name.text == index);
                let variable = &self.variables[*self.variable_ids.get(&name.text).filter(|_| is_index)?];
                Some(variable.length.unwrap_or(variable.ty.width() as usize) as i64)
            }
            ExpressionKind::Not(inner) | ExpressionKind::Negate(inner) => within(inner),
            ExpressionKind::Binary(operator, left, _) if operator.is_conditional() => within(left),
            ExpressionKind::Binary(_, left, right) => within(left).or_else(|| within(right)),
            ExpressionKind::Chain(first, links) => {
                within(first).or_else(|| links.iter().find_map(|(_, link)| within(link)))
            }
            _ => None,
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
