//! A checked program: every name is resolved, and every expression knows its range.
//!
//! All values are exact integers, and a truth value is 0 or 1. Quantifiers and chains of comparisons have been
//! written out, and `else` has become an ordinary guard. To evaluate an *undefined* expression aborts the run.

mod expression;
mod statement;
mod target;

use std::collections::BTreeSet;
use std::sync::Arc;

use num_bigint::BigInt;

pub use self::expression::{Binding, Expr, ExprKind};
pub use self::statement::{Alternative, Annotations, LogPart, Statement, StatementKind};
pub use self::target::{Target, rival_targets};
use super::Definitions;
pub use crate::lang::syntax::program::{Binary, Type};
use crate::model::encoding::Encoding;
use crate::model::layout::Layout;
use crate::model::source::{Diagnostic, Source, Span};

/// An index into [`Program::variables`].
pub type VariableId = usize;
/// An index into [`Program::wires`].
pub type WireId = usize;
/// An index into [`Program::channels`].
pub type ChannelId = usize;
/// The number of a [`Binding`], which no other in the same expression has for a different value.
pub type LocalId = usize;

/// A bare program, or the body of a `process` or an `env`.
#[derive(Clone, Debug)]
pub struct Program {
    pub source: Arc<Source>,
    /// The constants, types and functions that its file knows.
    pub definitions: Arc<Definitions>,
    /// Every declared variable, in order.
    pub variables: Vec<Variable>,
    /// The wires that the body mentions.
    pub wires: Vec<Wire>,
    /// The channels that the body mentions.
    pub channels: Vec<Channel>,
    /// It is a whole file, and so must end. A process may run or wait for ever.
    pub bare: bool,
    /// Only a bare program has one.
    pub precondition: Option<Expr>,
    pub body: Statement,
    pub shared: Shared,
    /// What is well formed, but may not mean what its writer thinks.
    pub warnings: Vec<Diagnostic>,
}

/// What parallel branches have in common without a race.
#[derive(Clone, Debug, Default)]
pub struct Shared {
    /// The variables of which one branch writes a bit while another uses a different bit.
    pub by_bits: BTreeSet<VariableId>,
    /// The wires that one branch drives while another reads them.
    pub wires: BTreeSet<WireId>,
}

impl Program {
    /// Whether it is a fault for this loop never to end. Every loop of a bare program must end. In a process,
    /// only a `do` that uses no wire or channel must.
    pub fn must_end(&self, repetition: &Statement) -> bool {
        self.bare || !repetition.interacts()
    }

    /// Whether it is a handshaking expansion: it acts on wires alone.
    pub fn is_expansion(&self) -> bool {
        self.channels.is_empty() && !self.variables.iter().any(|variable| variable.used)
    }

    /// The source text of `span` on one line, cut short if it is long.
    pub fn quote(&self, span: Span) -> String {
        const LONGEST: usize = 60;
        let words = self.source.slice(span).split_whitespace();
        let mut characters = words.flat_map(|word| " ".chars().chain(word.chars())).skip(1);
        let shown: String = characters.by_ref().take(LONGEST).collect();
        if characters.next().is_some() { shown + "…" } else { shown }
    }
}

/// A variable, an array or a constant.
#[derive(Clone, Debug)]
pub struct Variable {
    pub name: String,
    pub ty: Type,
    /// What the bits of one element stand for.
    pub layout: Layout,
    /// The number of elements, for an array.
    pub length: Option<usize>,
    /// The lengths of an array's dimensions after the first. The last runs fastest.
    pub inner_lengths: Vec<usize>,
    /// Declared with `const`, and so never assigned.
    pub constant: bool,
    /// The start value of each element. Only in a bare program may it be `None`: any value.
    pub start: Option<Vec<BigInt>>,
    /// Whether the body mentions it.
    pub used: bool,
    pub span: Span,
}

impl Variable {
    /// How many values it holds: 1 unless it is an array.
    pub fn elements(&self) -> usize {
        self.length.unwrap_or(1)
    }

    /// What it counts for against the limit on a program's elements: one for each 64 bits of each.
    pub fn size(&self) -> usize {
        self.elements() * self.ty.width().div_ceil(u64::BITS) as usize
    }

    /// The length of each dimension; none unless it is an array.
    pub fn lengths(&self) -> Vec<usize> {
        let row: usize = self.inner_lengths.iter().product();
        self.length.map(|length| length / row).into_iter().chain(self.inner_lengths.iter().copied()).collect()
    }

    /// `x`, `a[3]` or `m[1][2]`.
    pub fn element_name(&self, element: usize) -> String {
        let mut name = self.name.clone();
        let mut stride = self.elements();
        for length in self.lengths() {
            stride /= length;
            name += &format!("[{}]", element / stride % length);
        }
        name
    }
}

/// A wire of the cell, as one program uses it.
#[derive(Clone, Debug)]
pub struct Wire {
    pub name: String,
    /// The number that the cell's [scope](super::OuterScope) knows it by.
    pub handle: u32,
    /// Whether the program drives it.
    pub driven: bool,
    /// Where it is first driven, or else first read.
    pub span: Span,
}

/// A channel of the cell, as one program uses it.
#[derive(Clone, Debug)]
pub struct Channel {
    pub name: String,
    /// The number that the cell's [scope](super::OuterScope) knows it by.
    pub handle: u32,
    /// From 0 to [`Type::WIDEST`]. It carries an unsigned value.
    pub width: u32,
    pub encoding: Encoding,
    pub layout: Layout,
    /// Whether the program has the sending end.
    pub sends: bool,
    /// Whether it has the receiving end.
    pub receives: bool,
    /// Whether it looks for the other end before it acts.
    pub probed: bool,
    /// Where it is first mentioned.
    pub span: Span,
}

impl Channel {
    /// Whether the program probes it as the sender, and so asks whether a receiver waits.
    pub fn probes_receiver(&self) -> bool {
        self.probed && !self.receives
    }
}
