//! A netlist as modules within modules: the shape that every export writes.

mod assemble;
mod module;
mod survey;

pub(super) use module::{Definition, Module, NetKind, Part};

use self::module::Use;
use crate::model::circuit::{Circuit, Direction, Value};
use crate::model::semantics;
use crate::synth::netlist::cell::Cell;
use crate::synth::netlist::gates::Netlist;

/// A netlist made ready to write.
pub struct Hierarchy<'a> {
    pub(super) cells: &'a [Cell],
    pub(super) closed: &'a Circuit,
    /// Each comes before those that use it, so the top is last.
    pub(super) modules: Vec<Module>,
    /// The top is last.
    pub(super) uses: Vec<Use>,
    /// Every node's value while reset is held.
    pub(super) start: Vec<Value>,
    /// Some gate starts from `init`, and not from reset.
    pub(super) has_start_values: bool,
}

impl<'a> Hierarchy<'a> {
    /// `closed` is the netlist, read back and closed.
    pub fn new(netlist: &'a Netlist, closed: &'a Circuit) -> Self {
        let has_start_values = closed.facts().init.iter().any(|start| closed.is_gate(start.node()));
        let start = semantics::settle(closed).values;
        let (modules, uses) = assemble::modules(netlist, closed, has_start_values.then_some(&start));
        Self { cells: &netlist.cells, closed, modules, uses, start, has_start_values }
    }

    pub(super) fn top(&self) -> (&Module, &Use) {
        (&self.modules[self.modules.len() - 1], &self.uses[self.uses.len() - 1])
    }

    pub(super) fn name(&self, definition: Definition) -> &str {
        match definition {
            Definition::Cell(cell) => &self.cells[cell].name,
            Definition::Module(module) => &self.modules[module].name,
        }
    }

    /// The ports of a cell or a module, in the order of a part's nets.
    pub(super) fn ports(&self, definition: Definition) -> Vec<Port<'_>> {
        match definition {
            Definition::Module(module) => (self.modules[module].ports().enumerate())
                .map(|(index, (net, direction))| Port { index, name: &net.name, direction })
                .collect(),
            Definition::Cell(cell) => {
                let Cell { pins, logic, .. } = &self.cells[cell];
                let port =
                    |index: usize| Port { index, name: &pins[index], direction: logic.direction(index) };
                logic.ports().map(port).collect()
            }
        }
    }
}

pub(super) struct Port<'a> {
    /// Among the cell's pins, or the module's nets.
    pub index: usize,
    pub name: &'a str,
    pub direction: Direction,
}
