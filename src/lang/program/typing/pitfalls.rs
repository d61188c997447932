//! Warnings of text that is well formed, but does not mean what it would in another language.

use super::TypeChecker;
use super::expression::TypedExpr;
use super::names::Referent;
use crate::lang::program::WireOrChannel;
use crate::lang::syntax::program::{Expression, ExpressionKind, Precedence, Reference};
use crate::model::source::{Code, Diagnostic, MAX_ERRORS, Span};

/// The span of an expression takes in its parentheses, so without any it starts with its first operand.
fn is_bare_comparison(expression: &Expression) -> bool {
    matches!(&expression.kind, ExpressionKind::Chain(first, _) if first.span.start == expression.span.start)
}

/// Whether an operand of a bitwise operator is meant as a row of bits, and not as a truth value.
fn is_number(written: &Expression, typed: &TypedExpr) -> bool {
    let looks_like_one = match &written.kind {
        ExpressionKind::Integer(_) => true,
        ExpressionKind::Binary(operator, left, _) => {
            operator.precedence() < Precedence::Comparison && left.span.start == written.span.start
        }
        _ => false,
    };
    !typed.is_boolean && (looks_like_one || !typed.expr.range.is_truth())
}

impl TypeChecker<'_> {
    /// Warns of `x & 2 = 2`, given the two operands of a bitwise operator.
    pub(super) fn warn_of_masked_comparison(&mut self, operands: [(&Expression, &TypedExpr); 2]) {
        let [(left, typed_left), (right, typed_right)] = operands;
        if self.warnings.len() == MAX_ERRORS {
            return;
        }
        let whole = left.span.to(right.span);
        let quote = |span| self.source.slice(span).split_whitespace().collect::<Vec<_>>().join(" ");
        let between = |from: u32, to: u32| quote(Span::new(from as usize, to as usize));
        let reading = if is_bare_comparison(right) && is_number(left, typed_left) {
            format!("{} ({})", between(whole.start, right.span.start), quote(right.span))
        } else if is_bare_comparison(left) && is_number(right, typed_right) {
            format!("({}) {}", quote(left.span), between(left.span.end, whole.end))
        } else {
            return;
        };
        let warning = Diagnostic::warning(Code::Precedence, format!("this reads as `{reading}`"));
        let hint = "comparisons bind tighter than `&`, `|` and `xor`; use parentheses, as in `(x & 2) = 2`";
        self.warn(warning.hint(hint), whole);
    }

    /// Warns of a comment that starts with `#` and `name`, if that names a channel.
    pub(super) fn warn_of_hash_probe(&mut self, name: &Reference) {
        if let Ok(Referent::Outer(WireOrChannel::Channel { .. }, _)) = self.resolve_outer(name) {
            let text = self.source.slice(name.span);
            let message = format!("`#{text}` starts a comment, so the rest of this line is left out");
            let hint = format!("a probe reads `probe({text})`; start a comment with `//` or `# `");
            let span = Span::new(name.span.start as usize - 1, name.span.end as usize);
            self.warn(Diagnostic::warning(Code::Comment, message).hint(hint), span);
        }
    }

    /// A place gets one warning, though a quantifier repeats it or a larger expression holds it.
    pub(super) fn warn(&mut self, warning: Diagnostic, span: Span) {
        let mut earlier = self.warnings.iter().filter_map(|warning| warning.place.as_ref());
        let is_repeated = earlier.any(|(_, other)| span.start <= other.start && other.end <= span.end);
        if !is_repeated && self.warnings.len() < MAX_ERRORS {
            self.warnings.push(warning.at(self.source, span));
        }
    }
}
