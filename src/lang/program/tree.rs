//! A checked program: every name is resolved, and every expression knows its range.
//!
//! All values are exact integers, and a truth value is 0 or 1. Quantifiers and chains of comparisons have been
//! written out, and `else` has become an ordinary guard. To evaluate an *undefined* expression aborts the run.

use std::collections::BTreeSet;
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::ToPrimitive;
use rustc_hash::FxHashMap;

use super::{Definitions, Range};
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

/// What an assignment or a receive writes to. An index out of range aborts.
#[derive(Clone, Debug)]
pub struct Target {
    pub variable: VariableId,
    /// Present exactly for an array.
    pub element: Option<Expr>,
    /// Present where only a bit, a slice or a field is written: its lowest bit.
    pub bit: Option<Expr>,
    /// The values that `bit` can have where it does not abort. Without `bit`, that is 0.
    pub places: Vec<u32>,
    /// The type of what is written.
    pub ty: Type,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Statement {
    pub kind: StatementKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum StatementKind {
    Skip,
    Abort,
    /// Values and indices are all read first. Each value wraps to its target. It aborts where
    /// computed indices make two targets overlap.
    Assign(Vec<(Target, Expr)>),
    Sequence(Vec<Statement>),
    /// No branch writes a variable that another uses, nor shares a driven wire or a channel's end.
    Parallel(Vec<Statement>),
    /// `if … fi`: it aborts when no guard holds.
    If(Vec<Alternative>),
    /// `do … od`, or `*[G → S ▯ …]`.
    Do(Vec<Alternative>, Annotations),
    /// `*[S]`.
    Forever(Box<Statement>, Annotations),
    /// `[G → S ▯ …]`: it waits for a guard. Unless arbitrated, two at once are a violation.
    Select {
        alternatives: Vec<Alternative>,
        arbitrated: bool,
    },
    /// `[G]`.
    Wait(Expr),
    /// `x↑` or `x↓` on a wire.
    Drive(WireId, bool),
    /// The value wraps to the channel's width, and then fits its code. Without one, it is any that fits.
    Send(ChannelId, Option<Expr>),
    /// The target is at least as wide as the channel, whose unsigned value wraps to it.
    Receive(ChannelId, Option<Target>),
    /// `{ P }`.
    Assert(Expr),
    /// `x := any`.
    Choose(Target),
    /// It changes nothing, and never aborts.
    Log(Vec<LogPart>),
}

/// A part of a line of the log.
#[derive(Clone, Debug)]
pub enum LogPart {
    Text(String),
    Value(Expr, Layout),
}

impl LogPart {
    fn value(&self) -> Option<&Expr> {
        if let Self::Value(value, _) = self { Some(value) } else { None }
    }
}

/// `G → S`, in a selection or a loop.
#[derive(Clone, Debug)]
pub struct Alternative {
    /// For `else`, the negation of all the other guards.
    pub guard: Expr,
    pub is_else: bool,
    pub body: Statement,
}

/// What `{ inv P }` and `{ bound E }` say of a loop.
#[derive(Clone, Debug, Default)]
pub struct Annotations {
    pub invariants: Vec<Expr>,
    pub bound: Option<Expr>,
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

impl Target {
    /// All of a variable that is no array.
    pub fn whole(variable: VariableId, ty: Type, span: Span) -> Self {
        Self { variable, element: None, bit: None, places: vec![0], ty, span }
    }

    /// The bits of an element that it may write.
    pub fn bits(&self) -> std::ops::Range<u32> {
        match (self.places.iter().min(), self.places.iter().max()) {
            (Some(&first), Some(&last)) => first..last + self.ty.width(),
            _ => 0..0,
        }
    }

    /// The bound that the lowest bit must be below, in a variable of this type.
    pub fn end_of_places(&self, whole: Type) -> usize {
        (whole.width() - self.ty.width()) as usize + 1
    }

    /// The index of its element, then that of its bit, where it has them.
    pub fn indices(&self) -> impl Iterator<Item = &Expr> {
        self.element.iter().chain(&self.bit)
    }

    /// Whether its indices are constants. Two such targets of one assignment never overlap.
    pub fn is_fixed(&self) -> bool {
        self.indices().all(|index| index.constant().and_then(BigInt::to_u64).is_some())
    }
}

/// For each target of an assignment, the positions of the earlier targets that it may overlap at run time.
pub fn rival_targets(pairs: &[(Target, Expr)]) -> impl Iterator<Item = Vec<usize>> {
    /// The positions of the targets so far within one variable.
    #[derive(Default)]
    struct Earlier {
        all: Vec<usize>,
        with_computed_index: Vec<usize>,
    }

    let mut by_variable = FxHashMap::<VariableId, Earlier>::default();
    pairs.iter().enumerate().map(move |(position, (target, _))| {
        let earlier = by_variable.entry(target.variable).or_default();
        let rivals = if target.is_fixed() {
            earlier.with_computed_index.clone()
        } else {
            earlier.with_computed_index.push(position);
            earlier.all.clone()
        };
        earlier.all.push(position);
        rivals
    })
}

impl Annotations {
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        self.invariants.iter().chain(&self.bound)
    }
}

impl Statement {
    /// The alternatives of a selection or a `do`. Other statements have none.
    pub fn alternatives(&self) -> &[Alternative] {
        use StatementKind::*;
        match &self.kind {
            If(alternatives) | Do(alternatives, _) | Select { alternatives, .. } => alternatives,
            _ => &[],
        }
    }

    /// The statements directly within this one.
    pub fn children(&self) -> impl Iterator<Item = &Self> {
        let parts = match &self.kind {
            StatementKind::Sequence(parts) | StatementKind::Parallel(parts) => &parts[..],
            StatementKind::Forever(body, _) => std::slice::from_ref(&**body),
            _ => &[],
        };
        parts.iter().chain(self.alternatives().iter().map(|alternative| &alternative.body))
    }

    /// What this statement writes, its children aside.
    pub fn targets(&self) -> Vec<&Target> {
        match &self.kind {
            StatementKind::Assign(pairs) => pairs.iter().map(|(target, _)| target).collect(),
            StatementKind::Receive(_, target) => target.iter().collect(),
            StatementKind::Choose(target) => vec![target],
            _ => Vec::new(),
        }
    }

    /// What this statement evaluates, its children aside: guards, indices, values and claims.
    pub fn expressions(&self) -> Vec<&Expr> {
        use StatementKind::*;
        let mut all: Vec<_> = self.alternatives().iter().map(|alternative| &alternative.guard).collect();
        all.extend(self.targets().into_iter().flat_map(Target::indices));
        match &self.kind {
            Assign(pairs) => all.extend(pairs.iter().map(|(_, value)| value)),
            Do(_, annotations) | Forever(_, annotations) => all.extend(annotations.expressions()),
            Wait(value) | Assert(value) | Send(_, Some(value)) => all.push(value),
            Log(parts) => all.extend(parts.iter().filter_map(LogPart::value)),
            _ => {}
        }
        all
    }

    pub fn is_loop(&self) -> bool {
        self.annotations().is_some()
    }

    /// Its invariants and bound. Every loop has annotations, though they may be empty, and nothing else has.
    pub fn annotations(&self) -> Option<&Annotations> {
        match &self.kind {
            StatementKind::Do(_, annotations) | StatementKind::Forever(_, annotations) => Some(annotations),
            _ => None,
        }
    }

    /// Whether any part of it uses a wire or a channel, or is meant to run for ever.
    pub fn interacts(&self) -> bool {
        use StatementKind::*;
        matches!(self.kind, Send(..) | Receive(..) | Drive(..) | Forever(..))
            || self.expressions().into_iter().any(Expr::looks_outside)
            || self.children().any(Self::interacts)
    }

    /// Turns it into the sequence of `before`, itself and `after`, unless both are empty.
    pub fn surround(&mut self, before: &[Self], after: &[Self]) {
        if before.is_empty() && after.is_empty() {
            return;
        }
        let kind = std::mem::replace(&mut self.kind, StatementKind::Skip);
        let mut sequence = before.to_vec();
        sequence.push(Self { kind, span: self.span });
        sequence.extend_from_slice(after);
        self.kind = StatementKind::Sequence(sequence);
    }

    /// Calls `visit` on this statement and all within it.
    pub fn walk<'a>(&'a self, visit: &mut impl FnMut(&'a Self)) {
        visit(self);
        for child in self.children() {
            child.walk(visit);
        }
    }
}
