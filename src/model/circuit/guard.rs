//! Guards, in the shape that they were written in: [`Expr`] to build one, [`Guard`] to read one.

use std::ops::{BitAnd, BitOr, Not};

use super::node::{Literal, NodeId, Value};

/// An owned Boolean expression. The operators flatten and fold constants; the variants do not.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Expr {
    Constant(bool),
    Literal(Literal),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
}

impl Expr {
    pub fn all(operands: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self::join(true, operands)
    }

    pub fn any(operands: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self::join(false, operands)
    }

    fn join(and: bool, operands: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        let mut kept = Vec::new();
        for operand in operands {
            match (operand.into(), and) {
                (Self::Constant(value), _) if value == and => {}
                (Self::Constant(value), _) => return Self::Constant(value),
                // Taking over the first list lets a long chain of `&` or `|` grow in place.
                (Self::And(inner), true) | (Self::Or(inner), false) if kept.is_empty() => kept = inner,
                (Self::And(inner), true) | (Self::Or(inner), false) => kept.extend(inner),
                (other, _) => kept.push(other),
            }
        }
        match kept.len() {
            0 => Self::Constant(and),
            1 => kept.swap_remove(0),
            _ if and => Self::And(kept),
            _ => Self::Or(kept),
        }
    }

    /// A copy with each literal replaced, negations pushed down, and constants folded.
    pub fn substitute(&self, with: &mut impl FnMut(Literal) -> Self) -> Self {
        self.substitute_signed(false, with)
    }

    fn substitute_signed(&self, negated: bool, with: &mut impl FnMut(Literal) -> Self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(*value != negated),
            Self::Literal(literal) if negated => !with(*literal),
            Self::Literal(literal) => with(*literal),
            Self::Not(inner) => inner.substitute_signed(!negated, with),
            Self::And(operands) | Self::Or(operands) => {
                let and = matches!(self, Self::And(_)) != negated;
                Self::join(and, operands.iter().map(|operand| operand.substitute_signed(negated, with)))
            }
        }
    }

    /// Replaces the nodes. Unlike a substitution, this keeps the shape as it was written.
    pub fn renumber(&mut self, new: &impl Fn(NodeId) -> NodeId) {
        match self {
            Self::Constant(_) => {}
            Self::Literal(literal) => *literal = literal.renumbered(new),
            Self::Not(inner) => inner.renumber(new),
            Self::And(operands) | Self::Or(operands) => {
                for e in operands.iter_mut() {
                    e.renumber(new);
                }
            }
        }
    }

    /// Calls `visit` on each literal, with the negations above it applied.
    pub fn for_each_literal(&self, visit: &mut dyn FnMut(Literal)) {
        self.visit_signed(false, visit);
    }

    fn visit_signed(&self, negated: bool, visit: &mut dyn FnMut(Literal)) {
        match self {
            Self::Constant(_) => {}
            Self::Literal(literal) => visit(if negated { !*literal } else { *literal }),
            Self::Not(inner) => inner.visit_signed(!negated, visit),
            Self::And(operands) | Self::Or(operands) => {
                for e in operands {
                    e.visit_signed(negated, visit);
                }
            }
        }
    }

    pub fn evaluate(&self, value: &impl Fn(NodeId) -> Value) -> Value {
        let each = |operand: &Self| operand.evaluate(value);
        match self {
            Self::Constant(constant) => (*constant).into(),
            Self::Literal(literal) => value(literal.node()).is(literal.level()),
            Self::Not(inner) => !each(inner),
            Self::And(operands) => operands.iter().map(each).min().unwrap_or(Value::High),
            Self::Or(operands) => operands.iter().map(each).max().unwrap_or(Value::Low),
        }
    }

    pub(super) fn encode(&self, terms: &mut Vec<Term>) {
        let (tag, operands) = match self {
            Self::Constant(value) => return terms.push(Term::constant(*value)),
            Self::Literal(literal) => return terms.push(Term::literal(*literal)),
            Self::Not(inner) => (Tag::Not, std::slice::from_ref(&**inner)),
            Self::And(operands) => (Tag::And, &operands[..]),
            Self::Or(operands) => (Tag::Or, &operands[..]),
        };
        let head = terms.len();
        terms.push(Term::new(tag, 0));
        for operand in operands {
            operand.encode(terms);
        }
        terms[head] = Term::new(tag, (terms.len() - head - 1) as u32);
    }
}

impl From<Literal> for Expr {
    fn from(literal: Literal) -> Self {
        Self::Literal(literal)
    }
}

impl<T: Into<Expr>> BitAnd<T> for Expr {
    type Output = Self;

    fn bitand(self, other: T) -> Self {
        Self::all([self, other.into()])
    }
}

impl<T: Into<Expr>> BitOr<T> for Expr {
    type Output = Self;

    fn bitor(self, other: T) -> Self {
        Self::any([self, other.into()])
    }
}

/// Pushes the negation down to the literals.
impl Not for Expr {
    type Output = Self;

    fn not(self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(!value),
            Self::Literal(literal) => Self::Literal(!literal),
            Self::Not(inner) => *inner,
            Self::And(operands) => Self::any(operands.into_iter().map(Not::not)),
            Self::Or(operands) => Self::all(operands.into_iter().map(Not::not)),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Tag {
    Literal,
    Not,
    And,
    Or,
}

/// One word of a guard in prefix order: a literal, or an operator and the length of its operands.
/// The constants are the operators without operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Term(u32);

impl Term {
    fn new(tag: Tag, payload: u32) -> Self {
        Self(payload << 2 | tag as u32)
    }

    fn constant(value: bool) -> Self {
        Self::new(if value { Tag::And } else { Tag::Or }, 0)
    }

    fn literal(literal: Literal) -> Self {
        Self::new(Tag::Literal, literal.0)
    }

    fn tag(self) -> Tag {
        [Tag::Literal, Tag::Not, Tag::And, Tag::Or][self.0 as usize & 3]
    }

    fn as_literal(self) -> Option<Literal> {
        (self.tag() == Tag::Literal).then_some(Literal(self.0 >> 2))
    }

    /// The number of terms in the expression that starts here.
    fn extent(self) -> usize {
        match self.tag() {
            Tag::Literal => 1,
            _ => 1 + (self.0 >> 2) as usize,
        }
    }

    pub(super) fn renumbered(self, new: impl Fn(NodeId) -> NodeId) -> Self {
        self.as_literal().map_or(self, |literal| Self::literal(literal.renumbered(new)))
    }
}

/// A guard as a circuit stores it.
#[derive(Clone, Copy, Debug)]
pub struct Guard<'a> {
    terms: &'a [Term],
    negated: bool,
}

/// The top of a guard, with negations pushed down to the literals.
pub enum Form<'a> {
    Constant(bool),
    Literal(Literal),
    And(Operands<'a>),
    Or(Operands<'a>),
}

/// The operands of a conjunction or disjunction.
#[derive(Clone)]
pub struct Operands<'a> {
    rest: &'a [Term],
    negated: bool,
}

impl<'a> Iterator for Operands<'a> {
    type Item = Guard<'a>;

    fn next(&mut self) -> Option<Guard<'a>> {
        let (terms, rest) = self.rest.split_at(self.rest.first()?.extent());
        self.rest = rest;
        Some(Guard { terms, negated: self.negated })
    }
}

impl<'a> Guard<'a> {
    /// The guard that `terms` starts with.
    pub(super) fn starting(terms: &'a [Term]) -> Self {
        Self { terms: &terms[..terms[0].extent()], negated: false }
    }

    pub fn form(mut self) -> Form<'a> {
        while self.terms[0].tag() == Tag::Not {
            self = Self { terms: &self.terms[1..], negated: !self.negated };
        }
        if let Some(literal) = self.terms[0].as_literal() {
            return Form::Literal(if self.negated { !literal } else { literal });
        }
        let and = (self.terms[0].tag() == Tag::And) != self.negated;
        let operands = Operands { rest: &self.terms[1..], negated: self.negated };
        match (operands.rest.is_empty(), and) {
            (true, _) => Form::Constant(and),
            (false, true) => Form::And(operands),
            (false, false) => Form::Or(operands),
        }
    }

    /// The nodes that it reads, once for each mention.
    pub fn nodes(self) -> impl Iterator<Item = NodeId> + use<'a> {
        self.terms.iter().filter_map(|term| term.as_literal().map(Literal::node))
    }

    pub fn evaluate(self, value: &impl Fn(NodeId) -> Value) -> Value {
        let each = |operand: Self| operand.evaluate(value);
        match self.form() {
            Form::Constant(constant) => constant.into(),
            Form::Literal(literal) => value(literal.node()).is(literal.level()),
            Form::And(operands) => operands.map(each).fold(Value::High, Value::min),
            Form::Or(operands) => operands.map(each).fold(Value::Low, Value::max),
        }
    }

    /// A copy in negation normal form, with constants folded.
    pub fn normal(self) -> Expr {
        match self.form() {
            Form::Constant(value) => Expr::Constant(value),
            Form::Literal(literal) => Expr::Literal(literal),
            Form::And(operands) => Expr::all(operands.map(Self::normal)),
            Form::Or(operands) => Expr::any(operands.map(Self::normal)),
        }
    }

    /// A copy as it was written, negations included.
    pub fn written(self) -> Expr {
        let head = self.terms[0];
        let operands = || Operands { rest: &self.terms[1..], negated: false }.map(Self::written);
        let plain = match head.tag() {
            Tag::Literal => Expr::Literal(Literal(head.0 >> 2)),
            tag if head.extent() == 1 => Expr::Constant(tag == Tag::And),
            Tag::Not => Expr::Not(Box::new(Self::starting(&self.terms[1..]).written())),
            Tag::And => Expr::And(operands().collect()),
            Tag::Or => Expr::Or(operands().collect()),
        };
        if self.negated { !plain } else { plain }
    }
}
