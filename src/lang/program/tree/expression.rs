//! The expressions of a checked program.

use num_bigint::BigInt;

use super::{Binary, ChannelId, LocalId, Type, VariableId, WireId};
use crate::lang::program::Range;
use crate::model::source::Span;

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    /// It holds every value that the expression can have.
    pub range: Range,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Constant(BigInt),
    /// A variable that is no array.
    Variable(VariableId),
    /// Undefined where the index is out of range.
    Element(VariableId, Box<Expr>),
    /// Undefined unless 0 ≤ `index` < `width`.
    Bit {
        value: Box<Expr>,
        index: Box<Expr>,
        width: u32,
    },
    Wire(WireId),
    /// Whether the other end of the channel is waiting.
    Probe(ChannelId),
    /// The value of a sender. It is evaluated only while one is waiting.
    Peek(ChannelId),
    /// 1 − x, of a truth value.
    Not(Box<Expr>),
    /// −x − 1.
    Complement(Box<Expr>),
    Negate(Box<Expr>),
    Binary(Binary, Box<Expr>, Box<Expr>),
    /// The bits of a value from `low` up, wrapped to `ty`: a slice, a field or a cast.
    Slice {
        value: Box<Expr>,
        low: u32,
        ty: Type,
    },
    /// A condition, the value if it holds, and the value if not. Only the chosen one is evaluated.
    Conditional(Box<[Expr; 3]>),
    /// Undefined, for that `reason`, unless 0 ≤ `value` < `end`.
    Bounded {
        value: Box<Expr>,
        end: usize,
        reason: &'static str,
    },
    /// The bindings are evaluated in order, and then the value. So what is used twice is written once.
    Let(Vec<Binding>, Box<Expr>),
    /// The value of an earlier binding of a [`Let`](Self::Let) around it.
    Local(LocalId),
}

/// A value with a name, such as an argument of a function or what one of its statements computes.
#[derive(Clone, Debug)]
pub struct Binding {
    pub local: LocalId,
    /// It is always defined. Where it is false, `value` is not evaluated, and no result depends on the local.
    pub when: Expr,
    pub value: Expr,
}

impl Expr {
    /// Its value, if it has been folded to a constant.
    pub fn constant(&self) -> Option<&BigInt> {
        match &self.kind {
            ExprKind::Constant(value) => Some(value),
            _ => None,
        }
    }

    /// The operands of a conjunction, however it is grouped.
    pub fn conjuncts(&self) -> Vec<&Self> {
        let mut found = Vec::new();
        let mut pending = vec![self];
        while let Some(part) = pending.pop() {
            match &part.kind {
                ExprKind::Binary(Binary::And | Binary::ConditionalAnd, left, right)
                    if left.range.is_truth() && right.range.is_truth() =>
                {
                    pending.extend([&**right, &**left]);
                }
                _ => found.push(part),
            }
        }
        found
    }

    /// The variables that it reads, with repeats.
    pub fn variables(&self) -> Vec<VariableId> {
        let mut found = Vec::new();
        self.walk(&mut |part| {
            if let ExprKind::Variable(variable) | ExprKind::Element(variable, _) = part.kind {
                found.push(variable);
            }
        });
        found
    }

    /// Whether it reads a wire or a probe, which others can change at any time.
    pub fn looks_outside(&self) -> bool {
        let mut found = false;
        self.walk(&mut |part| found |= matches!(part.kind, ExprKind::Wire(_) | ExprKind::Probe(_)));
        found
    }

    /// Whether it reads the value of a sender.
    pub fn peeks(&self) -> bool {
        let mut found = false;
        self.walk(&mut |part| found |= matches!(part.kind, ExprKind::Peek(_)));
        found
    }

    /// Calls `visit` on this expression and all within it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        self.for_each_operand(|operand| operand.walk(visit));
    }

    /// Calls `visit` on the expressions directly within this one.
    pub fn for_each_operand<'a>(&'a self, mut visit: impl FnMut(&'a Self)) {
        use ExprKind::*;
        match &self.kind {
            Constant(_) | Variable(_) | Wire(_) | Probe(_) | Peek(_) | Local(_) => {}
            Element(_, inner) | Not(inner) | Complement(inner) | Negate(inner) => visit(inner),
            Slice { value, .. } | Bounded { value, .. } => visit(value),
            Bit { value: left, index: right, .. } | Binary(_, left, right) => {
                visit(left);
                visit(right);
            }
            Conditional(parts) => parts.iter().for_each(visit),
            Let(bindings, value) => {
                bindings
                    .iter()
                    .flat_map(|binding| [&binding.when, &binding.value])
                    .chain([&**value])
                    .for_each(visit);
            }
        }
    }
}
