//! Chains of comparisons and quantifiers, written out as plain conjunctions and disjunctions.
//!
//! So nothing after the type checker has to know of them. The price is size, as a quantifier has one instance
//! for each value of its index. Every term that is added counts against the limit on a program's size.

use num_bigint::BigInt;
use num_traits::{One, Zero};

use super::expression::{balanced_tree, binary, literal};
use super::{Checked, TypeChecker};
use crate::lang::program::{Binary, Expr};
use crate::lang::syntax::program::{
    Expression, ExpressionKind, IndexBounds, Quantified, Reference, Selector,
};
use crate::model::source::{Code, Diagnostic, Span};

/// A node counts as one more term for each so many bits of its values, as its range takes that much memory.
const BITS_PER_TERM: usize = 512;
/// Each instance of a quantifier has at least the operands of `from ≤ i` and of `i < to`.
const LEAST_TERMS_PER_INSTANCE: usize = 4;
/// After this many terms, a quantifier that cannot fit the limit is refused without writing out the rest. Up to
/// there it is written out, so that an error in one of its instances is reported instead.
const TERMS_BEFORE_EARLY_REFUSAL: usize = 1 << 20;

/// How many terms one node of an expression counts for, against the limit on a program's size.
pub(super) fn term_count(node: &Expr) -> usize {
    1 + node.range.width() as usize / BITS_PER_TERM
}

/// Where a value of a quantifier's index lies, relative to the array that the body indexes by it.
#[derive(Clone, Copy, PartialEq, Eq)]
enum IndexPosition {
    /// The instance stands for every negative value.
    BeforeArray,
    /// The instance stands for its own value only.
    Exact,
    /// The instance stands for every value from the array's length on.
    AfterArray,
}

impl IndexPosition {
    fn of(value: &BigInt, array_length: Option<usize>) -> Self {
        match array_length {
            Some(_) if *value == BigInt::from(-1) => Self::BeforeArray,
            Some(length) if *value == BigInt::from(length) => Self::AfterArray,
            _ => Self::Exact,
        }
    }
}

impl TypeChecker<'_> {
    /// Writes `a < b ≤ c` as `a < b ∧ b ≤ c`.
    pub(super) fn chain(
        &mut self,
        first: &Expression,
        links: &[(Binary, Expression)],
        span: Span,
    ) -> Checked<Expr> {
        let mut comparisons = Vec::new();
        let mut left = self.value(first)?;
        for (number, (operator, right)) in links.iter().enumerate() {
            let right = self.value(right)?;
            if number + 1 == links.len() {
                comparisons.push(binary(*operator, left, right, span));
                break;
            }
            comparisons.push(binary(*operator, left, self.counted_copy(&right)?, span));
            left = right;
        }
        Ok(balanced_tree(Binary::And, comparisons, span))
    }

    /// Writes out the body for each value that the index may take, under the condition that it does.
    ///
    /// Where the body always indexes an array by it, the values beyond the array are all undefined alike. So
    /// one instance on each side stands for them, and the bounds may be of any width.
    pub(super) fn quantified(&mut self, quantified: &Quantified, span: Span) -> Checked<Expr> {
        let (from, to) = match &quantified.bounds {
            IndexBounds::Between(from, to) => (self.value(from)?, self.value(to)?),
            IndexBounds::Indices(array) => (literal(0, span), literal(self.length_of(array)?, span)),
        };
        let array_length = self.indexed_length(&quantified.body, &quantified.index.text);
        let mut value = from.range.low.clone();
        let mut last: BigInt = &to.range.high - 1;
        if let Some(length) = array_length {
            value = value.clamp((-1).into(), length.into());
            last = last.clamp((-1).into(), length.into());
        }
        let mut instances = Vec::new();
        // Even an empty range has one instance, so that the body is checked and the bounds are evaluated.
        while instances.is_empty() || value <= last {
            self.refuse_early(&value, &last, span)?;
            let position = IndexPosition::of(&value, array_length);
            let in_range = self.index_in_range(&from, &literal(value.clone(), span), &to, position, span)?;
            instances.push(self.instance(quantified, &value, in_range, span)?);
            value += 1;
        }
        let connective = if quantified.universal { Binary::And } else { Binary::Or };
        Ok(balanced_tree(connective, instances, span))
    }

    /// The condition `from ≤ index ∧ index < to`.
    ///
    /// An instance that stands for all the values on one side of an array has no bound on that side, and needs
    /// only a range that is not empty.
    fn index_in_range(
        &mut self,
        from: &Expr,
        index: &Expr,
        to: &Expr,
        position: IndexPosition,
        span: Span,
    ) -> Checked<Expr> {
        let lower = match position {
            IndexPosition::AfterArray => self.compare_copies(from, Binary::Less, to, span)?,
            _ => self.compare_copies(from, Binary::LessOrEqual, index, span)?,
        };
        let upper = match position {
            IndexPosition::BeforeArray => self.compare_copies(from, Binary::Less, to, span)?,
            _ => self.compare_copies(index, Binary::Less, to, span)?,
        };
        Ok(binary(Binary::And, lower, upper, span))
    }

    /// The body with `value` for the index. It is evaluated only where `in_range` holds.
    fn instance(
        &mut self,
        quantified: &Quantified,
        value: &BigInt,
        in_range: Expr,
        span: Span,
    ) -> Checked<Expr> {
        self.quantifier_indices.push((quantified.index.text.clone(), value.clone()));
        // An empty range may start beyond an array of wires, as `i + 1..N` does for the last `i`.
        let body = self.side(&quantified.body, in_range.constant().is_some_and(Zero::is_zero))?;
        self.quantifier_indices.pop();
        let Some(body) = body else { return Ok(literal(u8::from(quantified.universal), span)) };
        let body = self.truth(body.expr)?;
        if in_range.constant().is_some_and(One::is_one) {
            return Ok(body);
        }
        let operator = if quantified.universal { Binary::Implies } else { Binary::ConditionalAnd };
        Ok(binary(operator, in_range, body, span))
    }

    /// The length of an array, or the width of a variable, that `body` indexes by `index` whenever it is evaluated.
    fn indexed_length(&self, body: &Expression, index: &str) -> Option<usize> {
        let within = |part: &Expression| self.indexed_length(part, index);
        match &body.kind {
            ExpressionKind::Reference(Reference { name, selectors, .. }) => {
                let is_index = |selector: &Selector| match selector {
                    Selector::Index(Expression { kind: ExpressionKind::Reference(used), .. }) => {
                        used.name.text == index && used.selectors.is_empty()
                    }
                    _ => false,
                };
                let dimension = selectors.iter().position(is_index).filter(|_| name.text != index)?;
                let declared = self.array_type(name).ok()??;
                let bits = (dimension == 0).then_some(declared.ty.width() as usize);
                declared.lengths.get(dimension).copied().or(bits)
            }
            ExpressionKind::Selected(inner, _) => within(inner),
            ExpressionKind::Conditional(parts) => within(&parts[0]),
            ExpressionKind::Call(call) => call.arguments.iter().find_map(within),
            ExpressionKind::Not(inner) | ExpressionKind::Negate(inner) => within(inner),
            // The right side of a conditional operator is not always evaluated.
            ExpressionKind::Binary(operator, left, _) if operator.is_conditional() => within(left),
            ExpressionKind::Binary(_, left, right) => within(left).or_else(|| within(right)),
            ExpressionKind::Chain(first, links) => {
                within(first).or_else(|| links.iter().find_map(|(_, link)| within(link)))
            }
            _ => None,
        }
    }

    fn compare_copies(&mut self, left: &Expr, operator: Binary, right: &Expr, span: Span) -> Checked<Expr> {
        Ok(binary(operator, self.counted_copy(left)?, self.counted_copy(right)?, span))
    }

    /// A copy of `expr`, unless it takes the program beyond the limit on its size.
    pub(super) fn counted_copy(&mut self, expr: &Expr) -> Checked<Expr> {
        expr.walk(&mut |node| self.expanded_terms += term_count(node));
        if self.expanded_terms > self.limits.program_size() {
            return Err(self.too_many_terms(expr.span));
        }
        Ok(expr.clone())
    }

    /// Refuses a quantifier whose instances from `next` to `last` are sure to pass the limit. Writing them out
    /// as far as the limit would take gigabytes.
    fn refuse_early(&self, next: &BigInt, last: &BigInt, span: Span) -> Checked<()> {
        if self.expanded_terms > TERMS_BEFORE_EARLY_REFUSAL
            && (last - next) * LEAST_TERMS_PER_INSTANCE > BigInt::from(self.limits.program_size())
        {
            return Err(self.too_many_terms(span));
        }
        Ok(())
    }

    pub(super) fn too_many_terms(&self, span: Span) -> Diagnostic {
        let message = format!("this expands to more than {} terms", self.limits.program_size());
        let cause = "a quantifier is written out for each value that its range may hold";
        self.error(Code::Size, span, message).hint(format!("{cause}; {}", self.limits.program_advice()))
    }
}
