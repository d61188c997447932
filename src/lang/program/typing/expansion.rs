//! Chains of comparisons and quantifiers, written out as plain conjunctions and disjunctions.

use num_bigint::BigInt;
use num_traits::One;

use super::expression::{binary, joined, literal};
use super::{Checked, Checker};
use crate::lang::program::{Binary, Expr};
use crate::lang::syntax::program::{Expression, ExpressionKind, Quantified, Reference, Selector};
use crate::model::source::{Code, Span};

/// A term counts once more for each such width, as its range takes that much more memory.
const BITS_PER_TERM: usize = 512;

/// What one node of an expression counts for against the limit on a program's size.
pub(super) fn weight(node: &Expr) -> usize {
    1 + node.range.width() as usize / BITS_PER_TERM
}

impl Checker<'_> {
    pub(super) fn chain(
        &mut self,
        first: &Expression,
        links: &[(Binary, Expression)],
        span: Span,
    ) -> Checked<Expr> {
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
        expr.walk(&mut |node| self.expanded += weight(node));
        if self.expanded > self.limits.program_size() {
            let message = format!("this expands to more than {} terms", self.limits.program_size());
            let cause = "a quantifier is written out for each value that its range may hold";
            return Err(self
                .error(Code::Size, expr.span, message)
                .hint(format!("{cause}; {}", self.limits.program_advice())));
        }
        Ok(expr.clone())
    }

    /// Writes out the body for each value that the index may take, under the condition that it does.
    ///
    /// Where the body always indexes an array by it, the values beyond the array are all undefined alike, so
    /// one instance on each side stands for them, and the bounds may be of any width.
    pub(super) fn quantified(&mut self, quantified: &Quantified, span: Span) -> Checked<Expr> {
        let from = self.value(&quantified.from)?;
        let to = self.value(&quantified.to)?;
        let (join, restrict) = match quantified.universal {
            true => (Binary::And, Binary::Implies),
            false => (Binary::Or, Binary::ConditionalAnd),
        };
        let length = self.indexed_length(&quantified.body, &quantified.index.text);
        let [before, beyond] = [length.map(|_| BigInt::from(-1)), length.map(BigInt::from)];
        let [mut value, last] =
            [from.range.low.clone(), &to.range.high - 1].map(|end| match (&before, &beyond) {
                (Some(before), Some(beyond)) => end.clamp(before.clone(), beyond.clone()),
                _ => end,
            });
        let mut instances = Vec::new();
        // Even an empty range has one instance, so that the body is checked and the bounds are evaluated.
        while instances.is_empty() || value <= last {
            let index = literal(value.clone(), span);
            // An instance that stands for all values on one side needs only a range that is not empty.
            let mut limit = |edge: &Option<BigInt>, usual| -> Checked<_> {
                let (left, operator, right) =
                    if edge.as_ref() == Some(&value) { (&from, Binary::Less, &to) } else { usual };
                Ok(binary(operator, self.copy(left)?, self.copy(right)?, span))
            };
            let above = limit(&beyond, (&from, Binary::LessOrEqual, &index))?;
            let below = limit(&before, (&index, Binary::Less, &to))?;
            let within = binary(Binary::And, above, below, span);
            self.indices.push((quantified.index.text.clone(), value.clone()));
            let body = self.condition(&quantified.body)?;
            self.indices.pop();
            let is_certain = within.constant().is_some_and(One::is_one);
            instances.push(if is_certain { body } else { binary(restrict, within, body, span) });
            value += 1;
        }
        Ok(joined(join, instances, span))
    }

    /// The length of an array that `body` indexes by `index` whenever it is evaluated.
    fn indexed_length(&self, body: &Expression, index: &str) -> Option<usize> {
        let within = |part: &Expression| self.indexed_length(part, index);
        match &body.kind {
            ExpressionKind::Reference(Reference { name, selectors, .. }) => {
                let Selector::Index(first) = selectors.first()? else { return None };
                let is_index =
                    matches!(&first.kind, ExpressionKind::Reference(used) if used.name.text == index);
                let variable = &self.variables[*self.variable_ids.get(&name.text).filter(|_| is_index)?];
                Some(variable.length.unwrap_or(variable.ty.width() as usize))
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
