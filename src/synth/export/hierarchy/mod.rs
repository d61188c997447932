//! A netlist as modules within modules: the shape that every export writes.
//!
//! A netlist is flat, but each gate knows the instance of the source that it came from. We rebuild a module
//! for each instance, from the inside out. Its ports are not those that the source declared, as synthesis
//! adds wires such as `Reset`, so [`instance_tree`] works out which nodes really cross its boundary.
//! [`assemble`] then builds the module, and shares it among the instances that come out alike, by hashing.
//!
//! The cost is linear in the gates and in the ports of all instances, apart from sorting each instance's
//! gates.

mod assemble;
mod instance_tree;
mod module;

pub(super) use module::{Definition, Module, ModulePart, ModuleUse, NetKind};

use crate::model::circuit::{Circuit, Direction, Value};
use crate::model::semantics;
use crate::synth::import::attributes;
use crate::synth::netlist::cell::CellType;
use crate::synth::netlist::gates::Netlist;
use crate::synth::target::Family;

/// A netlist made ready to write.
pub struct Hierarchy<'a> {
    pub(super) cells: &'a [CellType],
    /// The netlist, read back as a circuit and closed.
    pub(super) closed: &'a Circuit,
    /// Each comes before those that use it, so the top is last.
    pub(super) modules: Vec<Module>,
    /// Each comes before the one that holds it, so the top is last.
    pub(super) uses: Vec<ModuleUse>,
    /// Every node's value while reset is held.
    pub(super) start: Vec<Value>,
    /// Some gate starts from `init`, and not from reset.
    pub(super) has_start_values: bool,
    /// The kind of target that the cells are parts of.
    pub(super) family: Option<Family>,
}

/// A port of a cell or of a module.
pub(super) struct PartPort<'a> {
    /// Its position among the cell's pins, or the module's nets.
    pub index: usize,
    pub name: &'a str,
    pub direction: Direction,
}

impl<'a> Hierarchy<'a> {
    /// `closed` is the netlist, read back and closed.
    pub fn new(netlist: &'a Netlist, closed: &'a Circuit) -> Self {
        let has_start_values = closed.facts().init.iter().any(|start| closed.is_gate(start.node()));
        let start = semantics::settle(closed).values;
        let (modules, uses) = assemble::modules(netlist, closed, has_start_values.then_some(&start));
        assert!(
            uses.last().is_some_and(|top| top.module + 1 == modules.len()),
            "the top is the last use, of the last module"
        );
        Self { cells: &netlist.cells, closed, modules, uses, start, has_start_values, family: netlist.family }
    }

    pub(super) fn top_module(&self) -> &Module {
        &self.modules[self.modules.len() - 1]
    }

    pub(super) fn top_use(&self) -> &ModuleUse {
        &self.uses[self.uses.len() - 1]
    }

    /// The text of the top's attribute `qdi_interface`, given the identifier of each of its nets.
    pub(super) fn interface(&self, identifiers: &[String]) -> String {
        let ports = identifiers.iter().map(String::as_str).zip(self.top_use().nodes.iter().copied());
        attributes::interface(self.closed, &ports.take(self.top_module().port_count()).collect::<Vec<_>>())
    }

    /// The source's name for a cell or a module.
    pub(super) fn name(&self, definition: Definition) -> &str {
        match definition {
            Definition::Cell(cell) => &self.cells[cell].name,
            Definition::Module(module) => &self.modules[module].name,
        }
    }

    /// The ports of a cell or a module, in the order of a part's nets.
    pub(super) fn ports(&self, definition: Definition) -> Vec<PartPort<'_>> {
        match definition {
            Definition::Module(module) => {
                let ports = self.modules[module].ports().enumerate();
                ports
                    .map(|(index, (net, direction))| PartPort { index, name: &net.name, direction })
                    .collect()
            }
            Definition::Cell(cell) => {
                let CellType { pins, logic, .. } = &self.cells[cell];
                let port =
                    |index: usize| PartPort { index, name: &pins[index], direction: logic.direction(index) };
                logic.ports().map(port).collect()
            }
        }
    }
}
