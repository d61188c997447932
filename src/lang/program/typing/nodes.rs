//! The nodes that slices, fields, `cat`, conditionals and functions are lowered to.
//!
//! Each function builds a node with its range, or something simpler that has the same value. None drops an operand
//! that would be evaluated and may be undefined.

use num_bigint::BigInt;
use num_traits::{One, ToPrimitive, Zero};

use super::TypeChecker;
use super::expression::{binary, literal};
use crate::lang::program::{Binary, Binding, Expr, ExprKind, Range, Type};
use crate::model::source::Span;

pub(super) const INDEX_OUT_OF_RANGE: &str = "an index is out of range";

/// The bits of `value` from `low` up, wrapped to `ty`.
pub(super) fn slice(value: Expr, mut low: u32, ty: Type, span: Span) -> Expr {
    if let Some(value) = value.constant() {
        return literal(ty.wrap(&(value >> low)), span);
    }
    if value.range.is_signed() {
        // All the higher bits are the sign, and to read one is to read that.
        low = low.min(value.range.width() - 1);
    }
    let shifted = Range::new(&value.range.low >> low, &value.range.high >> low);
    let fits = shifted.is_within(&ty.range());
    let range = if fits { shifted } else { ty.range() };
    match value.kind {
        _ if fits && low == 0 => Expr { span, ..value },
        ExprKind::Slice { value, low: inner_low, ty: inner } if low + ty.width() <= inner.width() => {
            slice(*value, inner_low + low, ty, span)
        }
        _ => Expr { kind: ExprKind::Slice { value: Box::new(value), low, ty }, range, span },
    }
}

/// Parts side by side, the first highest. Each is wrapped to the width that it comes with.
pub(super) fn concatenation(mut parts: Vec<(Expr, u32)>, span: Span) -> Expr {
    parts.retain(|&(_, width)| width > 0);
    if parts.len() == 1 {
        let (only, width) = parts.remove(0);
        return slice(only, 0, Type::Unsigned(width), span);
    }
    let lower = parts.split_off(parts.len() / 2);
    let distance: u32 = lower.iter().map(|(_, width)| width).sum();
    let high = binary(Binary::ShiftLeft(distance), concatenation(parts, span), literal(distance, span), span);
    binary(Binary::Or, high, concatenation(lower, span), span)
}

pub(super) fn conditional(condition: Expr, then: Expr, otherwise: Expr, span: Span) -> Expr {
    match condition.constant() {
        Some(holds) => Expr { span, ..if holds.is_zero() { otherwise } else { then } },
        None => {
            let range = then.range.union(&otherwise.range);
            Expr { kind: ExprKind::Conditional(Box::new([condition, then, otherwise])), range, span }
        }
    }
}

/// `value`, which is undefined for that `reason` unless it is from 0 up to below `end`.
pub(super) fn bounded(value: Expr, end: usize, reason: &'static str, span: Span) -> Expr {
    let last = BigInt::from(end - 1);
    if value.range.is_within(&Range::new(0, last.clone())) {
        return value;
    }
    let clamp = |bound: &BigInt| bound.clamp(&BigInt::ZERO, &last).clone();
    let range = Range::new(clamp(&value.range.low), clamp(&value.range.high));
    Expr { kind: ExprKind::Bounded { value: Box::new(value), end, reason }, range, span }
}

/// `sum + index × stride`, where a sum that is absent is 0.
pub(super) fn add_scaled(sum: Option<Expr>, index: Expr, stride: usize, span: Span) -> Expr {
    let scaled =
        if stride == 1 { index } else { binary(Binary::Multiply, index, literal(stride, span), span) };
    match sum {
        Some(sum) => binary(Binary::Add, sum, scaled, span),
        None => scaled,
    }
}

/// The value of an index, if that is a constant below `end`.
pub(super) fn known_index(index: &Expr, end: usize) -> Option<usize> {
    index.constant()?.to_usize().filter(|&index| index < end)
}

/// `value`, after the bindings that it may use.
pub(super) fn after_bindings(mut bindings: Vec<Binding>, mut value: Expr, span: Span) -> Expr {
    let is_value = |last: &mut Binding| {
        matches!(value.kind, ExprKind::Local(local) if local == last.local)
            && last.when.constant().is_some_and(One::is_one)
    };
    if let Some(last) = bindings.pop_if(is_value) {
        value = last.value;
    }
    if bindings.is_empty() {
        return Expr { span, ..value };
    }
    Expr { range: value.range.clone(), kind: ExprKind::Let(bindings, Box::new(value)), span }
}

impl TypeChecker<'_> {
    /// Whether an expression is small and always defined, so that it may be copied or dropped.
    fn is_atom(&self, expr: &Expr) -> bool {
        let whole = if let ExprKind::Slice { value, .. } = &expr.kind { value } else { expr };
        match &whole.kind {
            ExprKind::Constant(_) | ExprKind::Variable(_) | ExprKind::Wire(_) | ExprKind::Local(_) => true,
            ExprKind::Element(array, index) => {
                known_index(index, self.variables[*array].elements()).is_some()
            }
            _ => false,
        }
    }

    /// An atom that stands for `value` wherever the atom `when` holds. If need be, it adds to `bindings`.
    pub(super) fn bind(&mut self, bindings: &mut Vec<Binding>, when: &Expr, value: Expr) -> Expr {
        let Expr { range, span, .. } = &value;
        let only_value = (range.low == range.high).then(|| literal(range.low.clone(), *span));
        if self.is_atom(&value) {
            return only_value.unwrap_or(value);
        }
        let local = self.locals;
        self.locals += 1;
        let atom = only_value.unwrap_or_else(|| Expr {
            kind: ExprKind::Local(local),
            range: range.clone(),
            span: *span,
        });
        bindings.push(Binding { local, when: when.clone(), value });
        atom
    }

    /// The one of `count` atoms at `index`, by a tree of conditionals on the bits of that.
    pub(super) fn pick(
        &mut self,
        mut bindings: Vec<Binding>,
        index: Expr,
        count: usize,
        atom: impl Fn(usize) -> Expr,
        span: Span,
    ) -> Expr {
        if let Some(index) = known_index(&index, count) {
            return after_bindings(bindings, atom(index), span);
        }
        self.expanded_terms += 4 * count;
        let index =
            self.bind(&mut bindings, &literal(1, span), bounded(index, count, INDEX_OUT_OF_RANGE, span));
        let mut choices: Vec<_> = (0..count).map(|element| Expr { span, ..atom(element) }).collect();
        for place in 0..count.next_power_of_two().ilog2() {
            let is_odd = slice(index.clone(), place, Type::Unsigned(1), span);
            let mut rest = std::mem::take(&mut choices).into_iter();
            while let Some(even) = rest.next() {
                choices.push(match rest.next() {
                    Some(odd) => conditional(is_odd.clone(), odd, even, span),
                    None => even,
                });
            }
        }
        after_bindings(bindings, choices.remove(0), span)
    }
}
