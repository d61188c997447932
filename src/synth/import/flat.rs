//! A netlist without its hierarchy: numbered nets, and the gates between them.

use super::primitives::Nature;
use super::tree::PortKind;
use crate::model::circuit::Expr;
use crate::model::source::Span;

/// An index below [`FlatNetlist::net_count`]. Nets that were joined all go by the lowest of their numbers.
pub(super) type Net = u32;

#[derive(Debug, Default)]
pub(super) struct FlatNetlist {
    /// The top module's.
    pub name: String,
    pub span: Span,
    /// The text of its attribute `qdi_interface`.
    pub interface: String,
    pub net_count: usize,
    pub ports: Vec<FlatPort>,
    pub names: Vec<NetName>,
    pub cells: Vec<FlatCell>,
    pub gates: Vec<Gate>,
    pub starts: Vec<(Net, bool)>,
}

#[derive(Debug)]
pub(super) struct FlatPort {
    pub name: String,
    pub net: Net,
    pub kind: PortKind,
    pub span: Span,
}

#[derive(Debug)]
pub(super) struct NetName {
    pub name: String,
    pub net: Net,
    /// Of a net's names, it is shown by the one with the lowest rank.
    pub rank: usize,
}

/// An instance of a cell, or an `assign`.
#[derive(Debug, Default)]
pub(super) struct FlatCell {
    /// Its dotted path; empty for an `assign`.
    pub path: String,
    pub kind: String,
    pub span: Span,
    pub nature: Nature,
    /// Its attributes say that it is one side of a mutex.
    pub is_arbiter: bool,
    pub is_instant: bool,
}

/// One output of a cell.
#[derive(Debug)]
pub(super) struct Gate {
    /// An index into [`FlatNetlist::cells`].
    pub cell: usize,
    pub output: Pin,
    pub inputs: Vec<Pin>,
    /// When the output rises. The nodes of this are indices into `inputs`.
    pub up: Expr,
    /// When it falls, if that is not just while `up` is false.
    pub down: Option<Expr>,
    /// It is left out unless something reads it, as is the sum of an adder that serves as a majority gate.
    pub is_optional: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Pin {
    pub name: String,
    pub net: Net,
    /// It is an output of the same cell, which is read with no wire between.
    pub is_inner: bool,
}
