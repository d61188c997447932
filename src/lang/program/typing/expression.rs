//! Expressions: their ranges, and the folding of constants.
//!
//! The free functions build one node each, and fold it if its operands are constants.

use num_bigint::BigInt;
use num_traits::{ToPrimitive, Zero};

use super::data_type::DataType;
use super::expansion::term_count;
use super::names::Referent;
use super::nodes::{known_index, slice};
use super::{Checked, TypeChecker};
use crate::lang::program::integer::short_circuit;
use crate::lang::program::{
    Binary, Expr, ExprKind, Range, Type, Variable, VariableId, WireOrChannel, operate,
};
use crate::lang::syntax::program::{Expression, ExpressionKind, Precedence, Reference};
use crate::model::source::{Code, Span};

/// An expression, with what is declared of it.
#[derive(Clone)]
pub(super) struct TypedExpr {
    pub expr: Expr,
    /// It is a `bool` or a `u1`, so `¬` is the logical operator and not the complement.
    pub is_boolean: bool,
    /// A number as written has none, nor has the result of arithmetic.
    pub declared: Option<DataType>,
}

impl TypedExpr {
    pub fn boolean(expr: Expr) -> Self {
        Self::of_type(expr, Type::Bool.into())
    }

    pub fn integer(expr: Expr) -> Self {
        Self { expr, is_boolean: false, declared: None }
    }

    pub fn of_type(expr: Expr, declared: DataType) -> Self {
        Self { expr, is_boolean: declared.packed().is_truth(), declared: Some(declared) }
    }

    pub fn constant(value: BigInt, declared: DataType, span: Span) -> Self {
        Self::of_type(literal(value, span), declared)
    }
}

pub(super) fn literal(value: impl Into<BigInt>, span: Span) -> Expr {
    let value = value.into();
    Expr { range: Range::only(&value), kind: ExprKind::Constant(value), span }
}

/// A node whose value is 0 or 1.
fn truth_valued(kind: ExprKind, span: Span) -> Expr {
    Expr { kind, range: Range::truth(), span }
}

pub(super) fn not(inner: Expr, span: Span) -> Expr {
    debug_assert!(inner.range.is_truth(), "logical negation applies only to truth values");
    match inner.constant() {
        Some(value) => literal(u8::from(value.is_zero()), span),
        None => truth_valued(ExprKind::Not(Box::new(inner)), span),
    }
}

pub(super) fn complement(inner: Expr, span: Span) -> Expr {
    match inner.constant() {
        Some(value) => literal(!value, span),
        None => Expr { range: inner.range.complemented(), kind: ExprKind::Complement(Box::new(inner)), span },
    }
}

pub(super) fn negate(inner: Expr, span: Span) -> Expr {
    match inner.constant() {
        Some(value) => literal(-value, span),
        None => Expr { range: inner.range.negated(), kind: ExprKind::Negate(Box::new(inner)), span },
    }
}

/// `left operator right`. An undefined operation on constants stays as it is, to abort if it is reached.
pub(super) fn binary(operator: Binary, left: Expr, right: Expr, span: Span) -> Expr {
    if let Some(value) = fold(operator, &left, &right) {
        return literal(value, span);
    }
    let range = Range::of(operator, &left.range, &right.range);
    Expr { kind: ExprKind::Binary(operator, Box::new(left), Box::new(right)), range, span }
}

/// The value of `left operator right`, if constants settle it.
fn fold(operator: Binary, left: &Expr, right: &Expr) -> Option<BigInt> {
    let left = left.constant()?;
    short_circuit(operator, left).or_else(|| operate(operator, left, right.constant()?))
}

/// The conjunction or disjunction of `parts`. The tree is balanced, so that recursion over it stays shallow.
pub(super) fn balanced_tree(operator: Binary, mut parts: Vec<Expr>, span: Span) -> Expr {
    if parts.len() <= 1 {
        return parts.pop().unwrap_or_else(|| literal(u8::from(operator == Binary::And), span));
    }
    let second_half = parts.split_off(parts.len().div_ceil(2));
    let right = balanced_tree(operator, second_half, span);
    let left = balanced_tree(operator, parts, span);
    binary(operator, left, right, span)
}

/// The guard that `else` stands for.
pub(in crate::lang::program) fn none_of(guards: Vec<Expr>, span: Span) -> Expr {
    not(balanced_tree(Binary::Or, guards, span), span)
}

/// Bit `index` of a value that has `width` bits.
pub(super) fn bit(value: Expr, index: Expr, width: u32, span: Span) -> Expr {
    if let Some(index) = known_index(&index, width as usize)
        && matches!(value.kind, ExprKind::Constant(_) | ExprKind::Slice { .. })
    {
        return slice(value, index as u32, Type::Unsigned(1), span);
    }
    truth_valued(ExprKind::Bit { value: Box::new(value), index: Box::new(index), width }, span)
}

/// The value of a `const`, or of its element at `index`, if that is known before the program runs.
fn known_value(variable: &Variable, index: Option<&Expr>) -> Option<BigInt> {
    if !variable.constant {
        return None;
    }
    let element = match index {
        Some(index) => index.constant()?.to_usize()?,
        None => 0,
    };
    variable.start.as_ref()?.get(element).cloned()
}

impl TypeChecker<'_> {
    /// An expression of any range.
    pub(super) fn value(&mut self, expression: &Expression) -> Checked<Expr> {
        self.typed(expression).map(|typed| typed.expr)
    }

    /// An expression that can only be 0 or 1.
    pub(super) fn condition(&mut self, expression: &Expression) -> Checked<Expr> {
        let expr = self.value(expression)?;
        self.truth(expr)
    }

    /// Refuses a value that is not sure to be 0 or 1.
    pub(super) fn truth(&self, expr: Expr) -> Checked<Expr> {
        if expr.range.is_truth() {
            return Ok(expr);
        }
        let hint = match &expr.kind {
            ExprKind::Complement(_) => "`¬` binds tightest and complements an integer; write `¬(x = y)`",
            ExprKind::Binary(Binary::And | Binary::Or | Binary::Xor, ..) => {
                "comparisons bind tighter than `and` and `or`; write `(x and 3) ≠ 0`"
            }
            _ => "compare it, as in `x ≠ 0`",
        };
        Err(self.error(Code::Type, expr.span, "this is an integer, where a `bool` must be").hint(hint))
    }

    pub(super) fn typed(&mut self, expression: &Expression) -> Checked<TypedExpr> {
        let span = expression.span;
        self.descend(span)?;
        let typed = match &expression.kind {
            ExpressionKind::Integer(value) => TypedExpr::integer(literal(value.clone(), span)),
            ExpressionKind::Boolean(value) => TypedExpr::boolean(literal(u8::from(*value), span)),
            ExpressionKind::Reference(reference) => self.read(reference, span)?,
            ExpressionKind::Probe(channel) => TypedExpr::boolean(self.probe(channel, span)?),
            ExpressionKind::Selected(value, selectors) => self.selected(value, selectors, span)?,
            ExpressionKind::Not(inner) => {
                let inner = self.typed(inner)?;
                if inner.is_boolean {
                    TypedExpr::boolean(not(inner.expr, span))
                } else {
                    TypedExpr::integer(complement(inner.expr, span))
                }
            }
            ExpressionKind::Negate(inner) => TypedExpr::integer(negate(self.value(inner)?, span)),
            ExpressionKind::Binary(operator, left, right) => self.operation(*operator, left, right, span)?,
            ExpressionKind::Chain(first, links) => TypedExpr::boolean(self.chain(first, links, span)?),
            ExpressionKind::Quantified(quantified) => TypedExpr::boolean(self.quantified(quantified, span)?),
            ExpressionKind::Conditional(parts) => self.conditional(parts, span)?,
            ExpressionKind::Call(call) => self.call(call, span)?,
            ExpressionKind::StructValue(value) => self.struct_value(value, span)?,
            ExpressionKind::Ambiguous(value, names) => self.ambiguous(value, names)?,
            ExpressionKind::List(_) => {
                return Err(self.error(Code::Type, span, "this is a list, where one value must be"));
            }
        };
        self.nesting -= 1;
        self.count_node(&typed.expr, span)?;
        Ok(typed)
    }

    /// Refuses a node whose values are too wide, and counts one that a quantifier has added.
    fn count_node(&mut self, node: &Expr, span: Span) -> Checked<()> {
        let most_bits = self.limits.value_bits();
        if node.range.width() as usize > most_bits {
            let message = format!("this value may need more than {most_bits} bits");
            return Err(self.error(Code::Size, span, message).hint(self.limits.program_advice()));
        }
        if !self.quantifier_indices.is_empty() {
            self.expanded_terms += term_count(node);
        } else if self.expanded_terms > self.limits.program_size() {
            return Err(self.too_many_terms(span));
        }
        Ok(())
    }

    fn operation(
        &mut self,
        operator: Binary,
        left: &Expression,
        right: &Expression,
        span: Span,
    ) -> Checked<TypedExpr> {
        if operator.is_conditional() {
            let left = self.condition(left)?;
            let settled = left.constant().and_then(|left| short_circuit(operator, left));
            let right = match self.side(right, settled.is_some())? {
                Some(right) => self.truth(right.expr)?,
                None => literal(0, span),
            };
            return Ok(TypedExpr::boolean(binary(operator, left, right, span)));
        }
        let written = [left, right];
        let left = self.typed(left)?;
        let right = self.typed(right)?;
        // `and`, `xor` and `or` are the operators that bind more loosely than comparisons.
        let is_bitwise = operator.precedence() < Precedence::Comparison;
        if is_bitwise {
            self.warn_of_masked_comparison([(written[0], &left), (written[1], &right)]);
        }
        let is_boolean = is_bitwise && left.is_boolean && right.is_boolean;
        let typed = if is_boolean { TypedExpr::boolean } else { TypedExpr::integer };
        let operator = operator.reaching(self.longest_shift);
        Ok(typed(binary(operator, left.expr, right.expr, span)))
    }

    /// The value of whatever a reference names.
    pub(super) fn read(&mut self, reference: &Reference, span: Span) -> Checked<TypedExpr> {
        if let Some(variable) = self.variable_named(&reference.name.text) {
            return self.read_variable(variable, reference, span);
        }
        match self.resolve(reference)? {
            Referent::Constant(value) => Ok(TypedExpr { expr: Expr { span, ..value.expr }, ..*value }),
            Referent::Variable(_) => unreachable!("a variable has been read above"),
            Referent::Outer(WireOrChannel::Wire { handle, .. }, name) => {
                let wire = self.wire(handle, name, reference.span);
                Ok(TypedExpr::boolean(truth_valued(ExprKind::Wire(wire), span)))
            }
            Referent::Outer(WireOrChannel::Channel { .. }, name) => {
                let error = self.error(Code::Type, span, format!("`{name}` is a channel, and has no value"));
                Err(error.hint(format!(
                    "receive with `{name}?x`, look with `peek({name})`, or ask `probe({name})`"
                )))
            }
        }
    }

    fn read_variable(&mut self, id: VariableId, reference: &Reference, span: Span) -> Checked<TypedExpr> {
        self.variables[id].used = true;
        let declared = DataType::of(&self.variables[id]);
        let (element, selectors) = self.element(&declared.lengths, reference)?;
        let whole = if let Some(value) = known_value(&self.variables[id], element.as_ref()) {
            literal(value, span)
        } else {
            let kind = match element {
                Some(index) => ExprKind::Element(id, Box::new(index)),
                None => ExprKind::Variable(id),
            };
            Expr { kind, range: declared.ty.range(), span }
        };
        self.part(&reference.name.text, whole, declared.indexed(declared.lengths.len()), selectors, span)
    }
}
