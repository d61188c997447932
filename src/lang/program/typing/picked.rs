//! Channels that are picked at run time, as in `L[c]?x`, written out as a choice among constant ones.
//!
//! The choice has an alternative for each value that the index can have within the array. With several such indices,
//! the choices nest.

use num_bigint::BigInt;
use num_traits::ToPrimitive;

use super::expression::{balanced_tree, binary, literal};
use super::names::ChannelUse;
use super::{Checked, TypeChecker};
use crate::lang::program::{Alternative, Binary, Expr, ExprKind, PathStep, Range, Statement, StatementKind};
use crate::lang::syntax::program::{Expression, ExpressionKind, Reference, Selector};
use crate::model::source::Span;

/// What the first computed index of a reference can pick.
struct Picks {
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
        let ones = Box::new(literal(-1, span));
        let kind = ExprKind::Bit { value: ones, index: Box::new(index), width: length as u32 };
        Self { is_outside, check: Expr { kind, range: Range::truth(), span } }
    }
}

impl TypeChecker<'_> {
    /// The statement at `span`, which is `action` on the channel that `channel` picks.
    pub(super) fn on_picked(
        &mut self,
        channel: &Reference,
        span: Span,
        action: &dyn Fn(&mut Self, &Reference) -> Checked<StatementKind>,
    ) -> Checked<StatementKind> {
        let Some(Picks { options, escape }) = self.picks(channel)? else { return action(self, channel) };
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
        let Some(Picks { options, escape }) = self.picks(channel)? else {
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
        for value in values {
            let mut picked = reference.clone();
            let constant = Expression { kind: ExpressionKind::Integer(value.into()), span: index.span };
            picked.selectors[position] = Selector::Index(constant);
            options.push((
                binary(Binary::Equal, self.counted_copy(&index)?, literal(value, span), span),
                picked,
            ));
        }
        let can_escape = index.range.is_signed() || index.range.high >= length.into();
        Ok(Some(Picks { options, escape: can_escape.then(|| Escape::new(index, length, span)) }))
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
