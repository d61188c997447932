//! Guards, in the shape that they were written in: [`Expr`] to build one, [`Guard`] to read one.
//!
//! An `Expr` is a tree on the heap. A circuit stores it as a run of 32-bit [`Term`]s in prefix order, where
//! each operator holds the length of its operands, so that a reader can step over one in constant time. A
//! `Guard` is a view of such a run.

use std::ops::{BitAnd, BitOr, Not};

use super::node::{Literal, NodeId, Value};

/// An owned Boolean expression. `&`, `|`, [`all`](Self::all) and [`any`](Self::any) flatten nested operators
/// and fold constants; building a variant directly keeps any shape.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Expr {
    Constant(bool),
    Literal(Literal),
    Not(Box<Expr>),
    And(Vec<Expr>),
    Or(Vec<Expr>),
}

impl Expr {
    /// The conjunction, which is true of no operands.
    pub fn all(operands: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self::join(true, operands)
    }

    /// The disjunction, which is false of no operands.
    pub fn any(operands: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        Self::join(false, operands)
    }

    /// The conjunction if `is_and`, and else the disjunction.
    fn join(is_and: bool, operands: impl IntoIterator<Item = impl Into<Self>>) -> Self {
        let mut kept = Vec::new();
        for operand in operands {
            match (operand.into(), is_and) {
                (Self::Constant(value), _) if value == is_and => {}
                (Self::Constant(value), _) => return Self::Constant(value),
                // Taking over the first list lets a long chain of `&` or `|` grow in place.
                (Self::And(inner), true) | (Self::Or(inner), false) if kept.is_empty() => kept = inner,
                (Self::And(inner), true) | (Self::Or(inner), false) => kept.extend(inner),
                (other, _) => kept.push(other),
            }
        }
        match kept.len() {
            0 => Self::Constant(is_and),
            1 => kept.swap_remove(0),
            _ if is_and => Self::And(kept),
            _ => Self::Or(kept),
        }
    }

    /// A copy with each literal replaced, negations pushed down, and constants folded.
    pub fn substitute(&self, with: &mut impl FnMut(Literal) -> Self) -> Self {
        self.substitute_negated_if(false, with)
    }

    fn substitute_negated_if(&self, negated: bool, with: &mut impl FnMut(Literal) -> Self) -> Self {
        match self {
            Self::Constant(value) => Self::Constant(*value != negated),
            Self::Literal(literal) if negated => !with(*literal),
            Self::Literal(literal) => with(*literal),
            Self::Not(inner) => inner.substitute_negated_if(!negated, with),
            Self::And(operands) | Self::Or(operands) => {
                let is_and = matches!(self, Self::And(_)) != negated;
                Self::join(
                    is_and,
                    operands.iter().map(|operand| operand.substitute_negated_if(negated, with)),
                )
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
                for operand in operands {
                    operand.renumber(new);
                }
            }
        }
    }

    /// Calls `visit` on each literal, with the negations above it applied.
    pub fn for_each_literal(&self, visit: &mut dyn FnMut(Literal)) {
        self.visit_negated_if(false, visit);
    }

    fn visit_negated_if(&self, negated: bool, visit: &mut dyn FnMut(Literal)) {
        match self {
            Self::Constant(_) => {}
            Self::Literal(literal) => visit(if negated { !*literal } else { *literal }),
            Self::Not(inner) => inner.visit_negated_if(!negated, visit),
            Self::And(operands) | Self::Or(operands) => {
                for operand in operands {
                    operand.visit_negated_if(negated, visit);
                }
            }
        }
    }

    /// Its value in three-valued logic, given that of each node.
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

    /// Appends its terms.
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

/// What a term is.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Tag {
    Literal,
    Not,
    And,
    Or,
}

/// One word of a guard in prefix order. The low two bits are its [`Tag`]. The rest is a literal, or the
/// number of terms in an operator's operands. `And` without operands is true, and `Or` without operands
/// false.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Term(u32);

impl Term {
    fn new(tag: Tag, payload: u32) -> Self {
        debug_assert!(payload < 1 << 30, "a literal, and the length of a guard, fit in 30 bits");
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
        match self.as_literal() {
            Some(literal) => Self::literal(literal.renumbered(new)),
            None => self,
        }
    }
}

/// A guard as a circuit stores it.
#[derive(Clone, Copy, Debug)]
pub struct Guard<'a> {
    terms: &'a [Term],
    /// It stands under an odd number of negations.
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

    /// Its outermost operator, or the literal or constant that it is.
    pub fn form(mut self) -> Form<'a> {
        while self.terms[0].tag() == Tag::Not {
            self = Self { terms: &self.terms[1..], negated: !self.negated };
        }
        if let Some(literal) = self.terms[0].as_literal() {
            return Form::Literal(if self.negated { !literal } else { literal });
        }
        let is_and = (self.terms[0].tag() == Tag::And) != self.negated;
        let operands = Operands { rest: &self.terms[1..], negated: self.negated };
        match (operands.rest.is_empty(), is_and) {
            (true, _) => Form::Constant(is_and),
            (false, true) => Form::And(operands),
            (false, false) => Form::Or(operands),
        }
    }

    /// The nodes that it reads, once for each mention.
    pub fn nodes(self) -> impl Iterator<Item = NodeId> + use<'a> {
        self.terms.iter().filter_map(|term| term.as_literal().map(Literal::node))
    }

    /// Its value in three-valued logic, given that of each node.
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
