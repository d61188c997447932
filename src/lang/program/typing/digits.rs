//! The arithmetic between a value and the digits that carry it.

use num_bigint::BigInt;

use super::expression::{balanced_tree, binary, literal};
use crate::lang::program::{Alternative, Binary, ChannelId, Expr, Range, Statement, StatementKind, Target};
use crate::model::encoding::Encoding;
use crate::model::source::Span;

/// `value` modulo the number of values that the code has, so that nothing after the type checker meets a value
/// without rails. Where that number is a power of two, the send itself drops the higher bits.
pub(super) fn carried(mut value: Expr, encoding: Encoding) -> Expr {
    if encoding.radix().is_power_of_two() {
        return value;
    }
    let span = value.span;
    let capacity = encoding.capacity();
    if value.range.is_within(&Range::new(0, &capacity - 1)) {
        return value;
    }
    if value.range.is_signed() {
        // A remainder has the sign of its dividend, which enough multiples of the capacity make positive.
        let lift = (&capacity - 1 - &value.range.low) / &capacity * &capacity;
        value = binary(Binary::Add, value, literal(lift, span), span);
    }
    binary(Binary::Remainder, value, literal(capacity, span), span)
}

/// Whether it is an `onehot<1, D>`. It moves no bits, but a cell that is written for any N names a value.
pub(super) fn carries_only_zero(encoding: Encoding) -> bool {
    matches!(encoding, Encoding::OneHot { radix: 1, .. })
}

/// A send on such a channel. The value is evaluated in a guard that always holds, as it may be undefined.
pub(super) fn send_zero(channel: ChannelId, value: Expr, span: Span) -> StatementKind {
    let wrapped = binary(Binary::And, value, literal(0, span), span);
    let guard = binary(Binary::Equal, wrapped, literal(0, span), span);
    let body = Statement { kind: StatementKind::Send(channel, None), span };
    StatementKind::If(vec![Alternative { guard, is_else: false, body }])
}

/// A receive from such a channel.
pub(super) fn receive_zero(channel: ChannelId, target: Target, span: Span) -> StatementKind {
    let steps =
        [StatementKind::Receive(channel, None), StatementKind::Assign(vec![(target, literal(0, span))])];
    StatementKind::Sequence(steps.map(|kind| Statement { kind, span }).into())
}

/// The number whose digits in `encoding` lie side by side in the bits of `packed`.
pub fn from_digits(packed: Expr, encoding: Encoding) -> Expr {
    if encoding.is_sliced() {
        return packed;
    }
    let span = packed.span;
    let with = |operator, value, constant: BigInt| binary(operator, value, literal(constant, span), span);
    let step = BigInt::from(encoding.radix().next_power_of_two());
    let weighted = (0..encoding.digits()).map(|place| {
        let digit = with(Binary::And, with(Binary::Divide, packed.clone(), step.pow(place)), &step - 1);
        with(Binary::Multiply, digit, BigInt::from(encoding.radix()).pow(place))
    });
    balanced_tree(Binary::Add, weighted.collect(), span)
}
