//! Channels that are picked at run time, as in `L[c]?x` or `peek(L[c])`, written out as a choice among constant ones.
//!
//! The choice has an alternative for each value that the index can have within the array. With several such indices,
//! the choices nest.

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::data_type::DataType;
use super::digits::carries_only_zero;
use super::expression::{TypedExpr, balanced_tree, binary, literal};
use super::names::ChannelUse;
use super::nodes::{bounded, conditional, slice};
use super::{Checked, TypeChecker};
use crate::lang::program::{
    Alternative, Binary, Channel, Expr, ExprKind, PathStep, Range, Statement, StatementKind, Type,
};
use crate::lang::syntax::program::{Expression, ExpressionKind, Reference, Selector};
use crate::model::source::{Code, Span};

/// What the first computed index of a reference can pick.
struct Picks {
    index: Expr,
    /// The lowest value that it can have within the array.
    first: usize,
    /// The condition for each element, and the reference with that constant for the index.
    options: Vec<(Expr, Reference)>,
    /// Present if the index can be out of range.
    escape: Option<Escape>,
}

struct Escape {
    is_outside: Expr,
    /// It is true, but undefined where the index is out of range.
    check: Expr,
}

impl Escape {
    fn new(index: Expr, length: usize, span: Span) -> Self {
        let compare = |operator, limit: usize| binary(operator, index.clone(), literal(limit, span), span);
        let is_outside =
            binary(Binary::Or, compare(Binary::Less, 0), compare(Binary::GreaterOrEqual, length), span);
        // No index is within an empty array.
        let (index, end) = if length == 0 { (literal(1, span), 1) } else { (index, length) };
        let index = bounded(index, end, "the index of a channel is out of range", span);
        Self { is_outside, check: binary(Binary::GreaterOrEqual, index, literal(0, span), span) }
    }
}

/// The one of `values` that `index` picks, where they are numbered from `first`. The tree tests one bit at each level.
fn by_bits_of(index: &Expr, first: usize, mut values: Vec<Expr>, span: Span) -> Expr {
    if values.len() <= 1 {
        return values.pop().unwrap_or_else(|| literal(0, span));
    }
    let last = first + values.len() - 1;
    let place = (first ^ last).ilog2();
    let middle = last >> place << place;
    let high = by_bits_of(index, middle, values.split_off(middle - first), span);
    let is_high = slice(index.clone(), place, Type::Unsigned(1), span);
    conditional(is_high, high, by_bits_of(index, first, values, span), span)
}

impl TypeChecker<'_> {
    /// The statement at `span`, which is `action` on the channel that `channel` picks.
    pub(super) fn on_picked(
        &mut self,
        channel: &Reference,
        span: Span,
        action: &dyn Fn(&mut Self, &Reference) -> Checked<StatementKind>,
    ) -> Checked<StatementKind> {
        let Some(Picks { options, escape, .. }) = self.picks(channel)? else { return action(self, channel) };
        let mut alternatives = Vec::new();
        for (guard, picked) in options {
            let kind = self.on_picked(&picked, span, action)?;
            alternatives.push(Alternative { guard, is_else: false, body: Statement { kind, span } });
        }
        if let Some(Escape { is_outside, check }) = escape {
            let abort = Statement { kind: StatementKind::Wait(check), span };
            alternatives.push(Alternative { guard: is_outside, is_else: true, body: abort });
        }
        Ok(StatementKind::If(alternatives))
    }

    /// The probe at `span` of the channel that `channel` picks.
    pub(super) fn probe(&mut self, channel: &Reference, span: Span) -> Checked<Expr> {
        let Some(Picks { options, escape, .. }) = self.picks(channel)? else {
            let kind = ExprKind::Probe(self.channel(channel, ChannelUse::Probe)?);
            return Ok(Expr { kind, range: Range::truth(), span });
        };
        let mut cases = Vec::new();
        for (is_picked, picked) in options {
            cases.push(binary(Binary::ConditionalAnd, is_picked, self.probe(&picked, span)?, span));
        }
        let holds = balanced_tree(Binary::Or, cases, span);
        Ok(match escape {
            Some(Escape { check, .. }) => binary(Binary::And, check, holds, span),
            None => holds,
        })
    }

    /// `peek(A)` at `span`, which has the type of its channel.
    pub(super) fn peek(&mut self, argument: &Expression, span: Span) -> Checked<TypedExpr> {
        let ExpressionKind::Reference(channel) = &argument.kind else {
            return Err(self
                .error(Code::Type, argument.span, "`peek` takes a channel")
                .hint("write `peek(A)`"));
        };
        self.peek_at(channel, span)
    }

    fn peek_at(&mut self, channel: &Reference, span: Span) -> Checked<TypedExpr> {
        let Some(Picks { index, first, options, escape }) = self.picks(channel)? else {
            return self.peek_at_constant(channel, span);
        };
        let mut values = Vec::new();
        let mut declared = Type::Bool.into();
        for (_, picked) in options {
            let value = self.peek_at(&picked, span)?;
            declared = value.declared.unwrap_or(declared);
            values.push(value.expr);
        }
        let mut value = by_bits_of(&index, first, values, span);
        if let Some(Escape { check, .. }) = escape {
            value = conditional(check, value, literal(0, span), span);
        }
        Ok(TypedExpr::of_type(value, declared))
    }

    fn peek_at_constant(&mut self, channel: &Reference, span: Span) -> Checked<TypedExpr> {
        let id = self.channel(channel, ChannelUse::Peek)?;
        let Channel { name, width, encoding, layout, .. } = self.channels[id].clone();
        if width == 0 && !carries_only_zero(encoding) {
            let message = format!("`{name}` is a `{encoding}`, and has no value to peek at");
            return Err(self.error(Code::Width, span, message).hint(format!("wait with `[probe({name})]`")));
        }
        let value = Expr { kind: ExprKind::Peek(id), range: Range::new(0, encoding.capacity() - 1), span };
        Ok(TypedExpr::of_type(value, DataType { layout, ..Type::Unsigned(width.max(1)).into() }))
    }

    /// Nothing if all indices are constants, or if the reference is to no array of the cell.
    fn picks(&mut self, reference: &Reference) -> Checked<Option<Picks>> {
        let Some((position, index)) = self.first_computed_index(reference)? else { return Ok(None) };
        let Ok(Some(length)) = self.outer_length(reference, position) else { return Ok(None) };
        let span = reference.span;
        let clamped =
            |value: BigInt| value.max(BigInt::ZERO).to_usize().map_or(length, |value| value.min(length));
        let values = clamped(index.range.low.clone())..clamped(&index.range.high + 1);
        self.count_copies(values.len().into(), span)?;
        let mut options = Vec::new();
        for value in values.clone() {
            let mut picked = reference.clone();
            let constant = Expression { kind: ExpressionKind::Integer(value.into()), span: index.span };
            picked.selectors[position] = Selector::Index(constant);
            options.push((
                binary(Binary::Equal, self.counted_copy(&index)?, literal(value, span), span),
                picked,
            ));
        }
        let can_escape = index.range.is_signed() || index.range.high >= length.into();
        let escape = can_escape.then(|| Escape::new(index.clone(), length, span));
        Ok(Some(Picks { index, first: values.start, options, escape }))
    }

    /// Its position among the selectors, and its value.
    fn first_computed_index(&mut self, reference: &Reference) -> Checked<Option<(usize, Expr)>> {
        for (position, selector) in reference.selectors.iter().enumerate() {
            if let Selector::Index(index) = selector {
                let index = self.value(index)?;
                if index.constant().is_none() {
                    return Ok(Some((position, index)));
                }
            }
        }
        Ok(None)
    }

    /// The length of the array of wires or channels, if it is one, that the first `count` selectors name.
    pub(super) fn outer_length(&mut self, reference: &Reference, count: usize) -> Checked<Option<usize>> {
        let mut steps = Vec::new();
        for selector in &reference.selectors[..count] {
            steps.push(match selector {
                Selector::Field(field) => PathStep::Field(&field.text),
                Selector::Index(index) => PathStep::Index(self.constant_i64(index)?),
                Selector::Slice(_) => return Ok(None),
            });
        }
        self.scope.length(&reference.name.text, &steps, reference.span)
    }
}
