//! The identifier of everything in a netlist, and the way to it from each of the source's names.

use std::io;

use super::hierarchy::{Definition, Hierarchy, NetKind};
use super::json::{self, Object};
use super::names::{Dialect, Namer};
use crate::model::circuit::NodeId;
use crate::synth::netlist::boundary;

/// The identifiers of one module or cell.
pub struct Scope {
    pub name: String,
    /// Of a module's nets, or a cell's pins.
    pub nets: Vec<String>,
    /// Of a module's parts, or the drivers of a cell's nodes.
    pub parts: Vec<String>,
}

/// Every identifier of a netlist.
pub struct Naming {
    pub cells: Vec<Scope>,
    pub modules: Vec<Scope>,
    supplies: [&'static str; 2],
}

impl Naming {
    pub fn new(hierarchy: &Hierarchy, dialect: &Dialect) -> Self {
        let Hierarchy { cells, modules, .. } = hierarchy;
        let namer = Namer::new(dialect);
        let scope = |name: String, nets: Vec<&str>, parts: Vec<String>| {
            let parts = parts.iter().map(|part| format!("{}{part}", dialect.instance_prefix));
            let mut all = namer.scope(nets.iter().map(|&net| net.to_owned()).chain(parts));
            Scope { name, parts: all.split_off(nets.len()), nets: all }
        };
        // The top asks first, and then the cells, whose names may have to meet those of a real library.
        let (inner, top) = modules.split_at(modules.len() - 1);
        let wanted = (top.iter().map(|module| &module.name))
            .chain(cells.iter().map(|cell| &cell.name))
            .chain(inner.iter().map(|module| &module.name));
        let mut names = namer.scope(wanted);
        names.rotate_left(1);
        let mut names = names.into_iter();
        let cells = cells.iter().zip(names.by_ref()).map(|(cell, name)| {
            let drivers = cell.pins[..cell.logic.pulls.len()].iter().map(|pin| format!("drive_{pin}"));
            scope(name, cell.pins.iter().map(String::as_str).collect(), drivers.collect())
        });
        let cells = cells.collect();
        let modules = modules.iter().zip(names).map(|(module, name)| {
            let parts = module.parts.iter().map(|part| part.name.clone());
            scope(name, module.nets.iter().map(|net| net.name.as_str()).collect(), parts.collect())
        });
        Self { cells, modules: modules.collect(), supplies: dialect.supplies }
    }

    pub fn of(&self, definition: Definition) -> &Scope {
        match definition {
            Definition::Cell(cell) => &self.cells[cell],
            Definition::Module(module) => &self.modules[module],
        }
    }

    pub fn top(&self) -> &Scope {
        &self.modules[self.modules.len() - 1]
    }

    /// For each node that the netlist has, its dotted path from within the top.
    pub fn paths(&self, hierarchy: &Hierarchy) -> Vec<Option<String>> {
        let mut paths = vec![None; hierarchy.closed.node_count()];
        let mut pending = vec![(hierarchy.uses.len() - 1, String::new())];
        while let Some((used, prefix)) = pending.pop() {
            let used = &hierarchy.uses[used];
            let module = &hierarchy.modules[used.module];
            let scope = &self.modules[used.module];
            for ((net, node), identifier) in module.nets.iter().zip(&used.nodes).zip(&scope.nets) {
                if net.copy_of.is_none() && !matches!(net.kind, NetKind::Tied(_)) {
                    paths[node.index()].get_or_insert_with(|| format!("{prefix}{identifier}"));
                }
            }
            pending.extend(
                used.inner.iter().map(|&(inner, part)| (inner, format!("{prefix}{}.", scope.parts[part]))),
            );
        }
        paths
    }

    /// Writes a JSON object from every name in the source, aliases too, to its path or its supply.
    pub fn write_map(&self, hierarchy: &Hierarchy, out: &mut dyn io::Write) -> io::Result<()> {
        let paths = self.paths(hierarchy);
        let supplies = boundary::supplies(hierarchy.closed);
        let entry = |(name, node): (_, NodeId)| {
            let supply = supplies[node.index()].map(|level| self.supplies[usize::from(level)]);
            Some((name, supply.or(paths[node.index()].as_deref())?))
        };
        json::write(out, &Object(|| hierarchy.closed.names().filter_map(entry)))
    }
}
