//! A module: nets, and the parts that they join.

use crate::model::circuit::{Direction, NodeId, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NetKind {
    Port(Direction),
    Wire,
    Tied(bool),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Net {
    pub name: String,
    pub kind: NetKind,
    /// For an output of the top: the net that it is only another name of.
    pub copy_of: Option<usize>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Definition {
    Cell(usize),
    Module(usize),
}

/// A gate or an instance within a module.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Part {
    pub name: String,
    pub definition: Definition,
    /// The net on each port.
    pub nets: Vec<usize>,
    /// For a gate of a design with start values: those of the nodes that it drives.
    pub start: Vec<Value>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Module {
    pub name: String,
    /// The ports come first.
    pub nets: Vec<Net>,
    pub parts: Vec<Part>,
}

impl Module {
    pub fn ports(&self) -> impl Iterator<Item = (&Net, Direction)> + Clone {
        self.nets.iter().map_while(|net| match net.kind {
            NetKind::Port(direction) => Some((net, direction)),
            _ => None,
        })
    }
}

/// One place where a module is used.
#[derive(Clone, Debug)]
pub struct Use {
    pub module: usize,
    /// The node on each net.
    pub nodes: Vec<NodeId>,
    /// The uses within this one, each with the number of its part.
    pub inner: Vec<(usize, usize)>,
}
