//! The identifier of everything in a netlist, and the way to it from each of the source's names.

use std::io;

use super::hierarchy::{Definition, Hierarchy, NetKind};
use super::identifiers::{Dialect, Legalizer};
use super::json::{self, LazyObject};
use crate::model::circuit::NodeId;
use crate::synth::netlist::boundary;

/// The identifiers of one module or cell.
pub struct LocalNames {
    /// Its own.
    pub name: String,
    /// Those of a module's nets, or of a cell's pins.
    pub nets: Vec<String>,
    /// Those of a module's parts, or of the drivers of a cell's nodes.
    pub parts: Vec<String>,
}

/// Every identifier of a netlist in one language, in the order of the hierarchy's cells and modules.
pub struct NameTable {
    pub cells: Vec<LocalNames>,
    pub modules: Vec<LocalNames>,
    supplies: [&'static str; 2],
}

impl NameTable {
    pub fn new(hierarchy: &Hierarchy, dialect: &Dialect) -> Self {
        let legalizer = Legalizer::new(dialect);
        // Nets and parts share one scope. The first `top_ports` nets are ports of the top.
        let local_names = |name: String, mut nets: Vec<String>, parts: Vec<String>, top_ports: usize| {
            let net_count = nets.len();
            nets.extend(parts.iter().map(|part| format!("{}{part}", dialect.instance_prefix)));
            let suits =
                |net, identifier: &str| net >= top_ports || (dialect.suits_top_port)(identifier, &name);
            let mut nets = legalizer.suitable_identifiers(nets, suits);
            let parts = nets.split_off(net_count);
            LocalNames { name, nets, parts }
        };
        let (cell_names, module_names) = definition_names(hierarchy, &legalizer);
        let mut cells = Vec::new();
        for (cell, name) in hierarchy.cells.iter().zip(cell_names) {
            let drivers = cell.pins[..cell.logic.pulls.len()].iter().map(|pin| format!("drive_{pin}"));
            cells.push(local_names(name, cell.pins.clone(), drivers.collect(), 0));
        }
        let mut modules = Vec::new();
        for (module, name) in hierarchy.modules.iter().zip(module_names) {
            let nets = module.nets.iter().map(|net| net.name.clone()).collect();
            let parts = module.parts.iter().map(|part| part.name.clone()).collect();
            let is_top = modules.len() + 1 == hierarchy.modules.len();
            modules.push(local_names(name, nets, parts, if is_top { module.port_count() } else { 0 }));
        }
        Self { cells, modules, supplies: dialect.supplies }
    }

    pub fn of(&self, definition: Definition) -> &LocalNames {
        match definition {
            Definition::Cell(cell) => &self.cells[cell],
            Definition::Module(module) => &self.modules[module],
        }
    }

    pub fn top(&self) -> &LocalNames {
        &self.modules[self.modules.len() - 1]
    }

    /// For each node that the netlist has, its dotted path from within the top, to its outermost net.
    pub fn paths(&self, hierarchy: &Hierarchy) -> Vec<Option<String>> {
        let mut paths = vec![None; hierarchy.closed.node_count()];
        let mut pending = vec![(hierarchy.top_use(), String::new())];
        while let Some((module_use, prefix)) = pending.pop() {
            let module = &hierarchy.modules[module_use.module];
            let names = &self.modules[module_use.module];
            for ((net, node), identifier) in module.nets.iter().zip(&module_use.nodes).zip(&names.nets) {
                if net.copy_of.is_none() && !matches!(net.kind, NetKind::Tied(_)) {
                    paths[node.index()].get_or_insert_with(|| format!("{prefix}{identifier}"));
                }
            }
            for inner in &module_use.inner {
                pending.push((&hierarchy.uses[inner.index], format!("{prefix}{}.", names.parts[inner.part])));
            }
        }
        paths
    }

    /// Writes a JSON object from every name in the source, aliases too, to its path or its supply.
    pub fn write_map(&self, hierarchy: &Hierarchy, out: &mut dyn io::Write) -> io::Result<()> {
        let paths = self.paths(hierarchy);
        let supplies = boundary::supplies(hierarchy.closed);
        let entry = |(name, node): (_, NodeId)| match supplies[node.index()] {
            Some(level) => Some((name, self.supplies[usize::from(level)])),
            None => Some((name, paths[node.index()].as_deref()?)),
        };
        json::write(out, &LazyObject(|| hierarchy.closed.names().filter_map(entry)))
    }
}

/// The identifiers of the cells and those of the modules, which share one scope.
///
/// Where names clash, the top keeps its spelling. Next come the cells, whose names may have to match those of
/// a real library.
fn definition_names(hierarchy: &Hierarchy, legalizer: &Legalizer) -> (Vec<String>, Vec<String>) {
    let inner_modules = &hierarchy.modules[..hierarchy.modules.len() - 1];
    let mut wanted = vec![&hierarchy.top_module().name];
    wanted.extend(hierarchy.cells.iter().map(|cell| &cell.name));
    wanted.extend(inner_modules.iter().map(|module| &module.name));
    let mut cells = legalizer.identifiers(wanted);
    let top = cells.remove(0);
    let mut modules = cells.split_off(hierarchy.cells.len());
    modules.push(top);
    (cells, modules)
}
