//! The records that a circuit is made of, beside nodes and rules.

use super::guard::Expr;
use super::node::{Literal, NodeId};
use crate::model::source::{Columns, Source, Span};

/// Where something was written. Line 0 marks what no file holds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Origin {
    /// An index into [`Facts::files`].
    pub file: u32,
    pub line: u32,
    pub columns: Columns,
    /// An index into [`Facts::instances`]; 0 is the top.
    pub instance: u32,
}

impl Origin {
    /// The same file and instance, at `span` of the file's `source`.
    pub fn at(self, source: &Source, span: Span) -> Self {
        Self { line: source.line(span), columns: source.columns(span), ..self }
    }
}

/// Literals of which at most one is true: high ones for `exclhi`, low ones for `excllo`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Group {
    pub members: Vec<Literal>,
    pub origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ClaimKind {
    Exclusion,
    Protocol,
    Abort,
}

/// Something that must never happen.
#[derive(Clone, Debug)]
pub struct Claim {
    pub kind: ClaimKind,
    /// The node to blame.
    pub node: NodeId,
    /// No state may satisfy this; or, with `firing`, no state from which that fires.
    pub never: Expr,
    pub firing: Option<Literal>,
    /// What it means when the claim fails, as a clause in lower case.
    pub message: String,
    pub origin: Origin,
}

/// A change of a node: to one level, or to either.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Edge {
    pub node: NodeId,
    pub level: Option<bool>,
}

/// prsim's `timing(root, fast, slow, margin)`.
#[derive(Clone, Debug)]
pub struct TimingFork {
    pub root: Edge,
    pub fast: Edge,
    pub slow: Edge,
    pub margin: Option<u32>,
}

/// A number carried on wires.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Word {
    pub name: String,
    /// One-hot digits, least significant first; rail `k` stands for `k`, so `[f, t]` is a bit.
    pub digits: Vec<Vec<NodeId>>,
    pub signed: bool,
}

impl Word {
    /// Every digit has a rail high.
    pub fn valid(&self) -> Expr {
        Expr::all(self.digits.iter().map(|rails| Expr::any(rails.iter().map(|rail| rail.high()))))
    }

    /// Every rail is low.
    pub fn neutral(&self) -> Expr {
        Expr::all(self.digits.iter().flatten().map(|rail| rail.low()))
    }
}

/// Which way a port points, as the cell sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    In,
    Out,
}

/// A four-phase channel.
#[derive(Clone, Debug)]
pub struct Channel {
    pub word: Word,
    /// True while the receiver is ready: `L.e` high, or `L.a` low.
    pub ready: Literal,
    /// Set for a port of the top cell.
    pub port: Option<Direction>,
    /// The most general source or sink plays the far end; closing the circuit adds its rules.
    pub played: bool,
    pub origin: Origin,
}

impl Channel {
    /// The rails, and last the acknowledge.
    pub fn wires(&self) -> impl Iterator<Item = NodeId> {
        self.word.digits.iter().flatten().copied().chain([self.ready.node()])
    }
}

/// One wire of a cell's interface, such as `a` or `L.d[0].t`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Port {
    pub name: String,
    pub direction: Direction,
}

/// A cell with its parameters, such as `chain<16>`.
#[derive(Clone, Debug)]
pub struct Cell {
    pub name: String,
    pub ports: Vec<Port>,
}

/// A use of a cell. The first is the top, which is its own parent; a flat circuit has none.
#[derive(Clone, Debug)]
pub struct Instance {
    /// Its name within the parent, such as `s[3]`.
    pub name: String,
    pub parent: u32,
    pub cell: u32,
    /// The node on each port of the cell.
    pub pins: Vec<NodeId>,
}

/// Something that a verdict rests on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Assumption {
    pub text: String,
    /// The user asked for it. One that they did not makes a proof inconclusive.
    pub stated: bool,
}

/// All of a circuit but its nodes and rules.
#[derive(Clone, Debug, Default)]
pub struct Facts {
    /// The top cell's name, or the file's stem.
    pub name: String,
    pub files: Vec<String>,
    /// `mk_exclhi` and `mk_excllo`: a member does not turn true while another is true.
    pub arbiters: Vec<Group>,
    /// `exclhi` and `excllo`: checked, not enforced.
    pub exclusions: Vec<Group>,
    pub claims: Vec<Claim>,
    pub timing_forks: Vec<TimingFork>,
    /// Start values. Closing the circuit adds those of supplies and undriven inputs.
    pub init: Vec<Literal>,
    /// A top-level process has reached its end, so that standing still is no deadlock.
    pub finished: Option<Expr>,
    pub channels: Vec<Channel>,
    /// Variables to show as values in waveforms.
    pub words: Vec<Word>,
    pub cells: Vec<Cell>,
    pub instances: Vec<Instance>,
    /// The resets at their active levels; set by closing.
    pub resets: Vec<Literal>,
    /// Inputs that change one at a time while nothing is enabled; set by closing.
    pub settled_inputs: Vec<NodeId>,
    pub assumptions: Vec<Assumption>,
}

impl Facts {
    /// Replaces every node that the facts mention.
    pub(super) fn renumber(&mut self, new: impl Fn(NodeId) -> NodeId) {
        let node = |node: &mut NodeId| *node = new(*node);
        let literal = |literal: &mut Literal| *literal = literal.renumbered(&new);
        let expr = |expr: &mut Expr| expr.renumber(&new);
        for group in self.arbiters.iter_mut().chain(&mut self.exclusions) {
            group.members.iter_mut().for_each(literal);
        }
        for claim in &mut self.claims {
            node(&mut claim.node);
            expr(&mut claim.never);
            claim.firing.iter_mut().for_each(literal);
        }
        for fork in &mut self.timing_forks {
            [&mut fork.root.node, &mut fork.fast.node, &mut fork.slow.node].into_iter().for_each(node);
        }
        self.init.iter_mut().chain(&mut self.resets).for_each(literal);
        self.finished.iter_mut().for_each(expr);
        for channel in &mut self.channels {
            literal(&mut channel.ready);
        }
        for word in self.channels.iter_mut().map(|c| &mut c.word).chain(&mut self.words) {
            word.digits.iter_mut().flatten().for_each(node);
        }
        self.instances.iter_mut().flat_map(|instance| &mut instance.pins).for_each(node);
        self.settled_inputs.iter_mut().for_each(node);
    }
}
