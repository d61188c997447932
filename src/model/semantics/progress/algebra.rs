//! The truth values in which progress is judged: those of one state, or of many states at once.

use crate::model::circuit::{Expr, Literal, NodeId, Value};

/// A way to tell where literals hold, and to combine the answers.
pub trait Algebra {
    /// Equal truths must compare as equal, or a fixed point would not be recognized.
    type Truth: Copy + PartialEq + From<bool>;

    fn literal(&mut self, literal: Literal) -> Self::Truth;

    fn not(&mut self, truth: Self::Truth) -> Self::Truth;

    fn and(&mut self, one: Self::Truth, other: Self::Truth) -> Self::Truth;

    fn or(&mut self, one: Self::Truth, other: Self::Truth) -> Self::Truth {
        let one = self.not(one);
        let other = self.not(other);
        let neither = self.and(one, other);
        self.not(neither)
    }

    fn evaluate(&mut self, expr: &Expr) -> Self::Truth {
        match expr {
            Expr::Constant(value) => (*value).into(),
            Expr::Literal(literal) => self.literal(*literal),
            Expr::Not(inner) => {
                let inner = self.evaluate(inner);
                self.not(inner)
            }
            Expr::And(operands) => operands.iter().fold(true.into(), |all, operand| {
                let operand = self.evaluate(operand);
                self.and(all, operand)
            }),
            Expr::Or(operands) => operands.iter().fold(false.into(), |any, operand| {
                let operand = self.evaluate(operand);
                self.or(any, operand)
            }),
        }
    }

    /// Where `expr` has this `value`, if `holds` says where each literal counts as true. It is asked for the literals
    /// that the value needs, so it may count both of a node's as true, or neither.
    fn has_value(
        &mut self,
        expr: &Expr,
        value: bool,
        holds: &impl Fn(&mut Self, Literal) -> Self::Truth,
    ) -> Self::Truth {
        match expr {
            Expr::Constant(constant) => (*constant == value).into(),
            Expr::Literal(literal) => holds(self, if value { *literal } else { !*literal }),
            Expr::Not(inner) => self.has_value(inner, !value, holds),
            Expr::And(operands) | Expr::Or(operands) => {
                let needs_all = matches!(expr, Expr::And(_)) == value;
                operands.iter().fold(needs_all.into(), |so_far, operand| {
                    let operand = self.has_value(operand, value, holds);
                    if needs_all { self.and(so_far, operand) } else { self.or(so_far, operand) }
                })
            }
        }
    }
}

/// Three-valued logic over a value for each node. An answer other than X holds however the Xs are filled in.
pub struct Ternary<F>(pub F);

impl<F: Fn(NodeId) -> Value> Algebra for Ternary<F> {
    type Truth = Value;

    fn literal(&mut self, literal: Literal) -> Value {
        self.0(literal.node()).is(literal.level())
    }

    fn not(&mut self, truth: Value) -> Value {
        !truth
    }

    fn and(&mut self, one: Value, other: Value) -> Value {
        one.min(other)
    }
}
