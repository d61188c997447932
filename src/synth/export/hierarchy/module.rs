//! A module: nets, and the parts that they join.

use crate::model::circuit::{Direction, NodeId, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NetKind {
    Port(Direction),
    /// It stays within the module.
    Wire,
    /// It is a supply at this level. Each module ties its own, so a supply is not passed through ports.
    Tied(bool),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ModuleNet {
    /// As the source spells it, which need not be a legal identifier.
    pub name: String,
    pub kind: NetKind,
    /// For an output of the top that is only another name of a net: that net.
    pub copy_of: Option<usize>,
}

/// What a part is a copy of, by its position among the hierarchy's cells or modules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Definition {
    Cell(usize),
    Module(usize),
}

/// A gate or an instance within a module.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct ModulePart {
    pub name: String,
    pub definition: Definition,
    /// The net on each port.
    pub nets: Vec<usize>,
    /// For a gate of a design with start values: those of the nodes that it drives. Otherwise empty.
    pub start: Vec<Value>,
    /// It is a gate that takes no time.
    pub is_instant: bool,
}

/// It names no node of the circuit, so that instances which are alike give equal modules.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Module {
    pub name: String,
    /// The ports come first.
    pub nets: Vec<ModuleNet>,
    pub parts: Vec<ModulePart>,
}

impl Module {
    pub fn ports(&self) -> impl Iterator<Item = (&ModuleNet, Direction)> + Clone {
        self.nets.iter().map_while(|net| match net.kind {
            NetKind::Port(direction) => Some((net, direction)),
            _ => None,
        })
    }

    pub fn port_count(&self) -> usize {
        self.ports().count()
    }
}

/// One place in the design where a module is used. It ties the module's nets to the circuit's nodes.
#[derive(Clone, Debug)]
pub struct ModuleUse {
    pub module: usize,
    /// The node on each net.
    pub nodes: Vec<NodeId>,
    /// The uses directly within this one.
    pub inner: Vec<InnerUse>,
}

#[derive(Clone, Copy, Debug)]
pub struct InnerUse {
    /// Its position among the hierarchy's uses.
    pub index: usize,
    /// The part that it is in the outer module.
    pub part: usize,
}
