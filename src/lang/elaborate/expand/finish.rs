//! From a cell that has been walked to its template: channels, ports and names.

use super::CellExpansion;
use crate::lang::elaborate::nets::Driver;
use crate::lang::elaborate::scope::CellScope;
use crate::lang::elaborate::template::{CellTemplate, GLOBALS, LocalChannel};
use crate::model::circuit::{Direction, Origin, Port};
use crate::model::source::{Code, Diagnostic, MAX_ERRORS};

impl<'l> CellExpansion<'_, 'l> {
    /// The template of a cell whose passes have found no error.
    pub(super) fn finish(mut self: Box<Self>, name: String) -> CellTemplate<'l> {
        let channels = self.channels();
        let (ports, driven) = self.ports();
        let roots = self.scope.nets.roots();
        // The parent names the nets on an instance's ports.
        let first_named = GLOBALS.len() + if self.is_top { 0 } else { ports.len() };
        let (names, aliases) = self.names(&roots, first_named);
        let Self { scope, contents, size, expander, cell, id, .. } = *self;
        expander.finished += 1;
        CellTemplate {
            number: expander.finished,
            name,
            source: scope.source,
            cell,
            is_built_in: id.built_in,
            port_views: scope.declared.iter().take(cell.ports.len()).map(|port| port.view.clone()).collect(),
            ports,
            driven,
            roots,
            names,
            aliases,
            globals_used: scope.globals_used,
            channels,
            children: scope.children,
            contents,
            size,
        }
    }

    /// Each channel that the cell declares, with arrays taken apart.
    fn channels(&mut self) -> Vec<LocalChannel> {
        let CellScope { declared, nets, source, .. } = &mut self.scope;
        let mut channels = Vec::new();
        for declared in declared.iter() {
            let Some(encoding) = declared.view.element.encoding() else { continue };
            let port = declared.port;
            let origin = Origin::default().at(source, declared.name.span);
            for start in declared.view.starts() {
                let mut name = declared.name.text.clone();
                declared.view.write_indices(start, &mut name);
                let end = start + declared.view.element.wires();
                let enable = end - 1;
                let mut driven_from_outside =
                    if port == Some(Direction::In) { start..enable } else { enable..end };
                let is_env_wire = |wire| matches!(nets.driver(wire), Some(Driver::Env(_)));
                let played = self.is_top && port.is_some() && !driven_from_outside.any(is_env_wire);
                channels.push(LocalChannel {
                    name,
                    radix: encoding.radix(),
                    wires: start as usize..end as usize,
                    layout: declared.layout.clone(),
                    port,
                    played,
                    origin,
                });
            }
        }
        channels
    }

    /// The ports wire by wire, with whether the cell drives each. It warns of an output that it does not.
    fn ports(&mut self) -> (Vec<Port>, Vec<bool>) {
        let mut ports = Vec::new();
        let mut driven = Vec::new();
        for number in 0..self.cell.ports.len() {
            let declared = self.scope.declared[number].clone();
            let mut undriven = None;
            for (wire, direction) in declared.port_wires() {
                let name = self.scope.wire_name(wire);
                let driver = self.scope.nets.driver(wire);
                if driver.is_none() && undriven.is_none() {
                    undriven = Some(name.clone());
                }
                driven.push(matches!(driver, Some(Driver::Rules | Driver::Pin(_) | Driver::Process(_))));
                ports.push(Port { name, direction });
            }
            if let Some(name) = undriven
                && self.expander.warnings.len() < MAX_ERRORS
            {
                let warning =
                    Diagnostic::warning(Code::Undriven, format!("the output `{name}` is never driven"));
                self.expander.warnings.push(warning.at(self.scope.source, declared.name.span));
            }
        }
        (ports, driven)
    }

    /// [`CellTemplate::names`] and [`CellTemplate::aliases`], from the wire `first` on. It counts them into
    /// the size.
    fn names(&mut self, roots: &[u32], first: usize) -> (String, Vec<(u32, String)>) {
        let first_pin = self.scope.children.first().map_or(u32::MAX, |child| child.first_pin);
        let mut names = String::new();
        let mut aliases = Vec::new();
        for (wire, &root) in (0..).zip(roots).skip(first) {
            if root == wire {
                self.scope.write_name(wire, &mut names);
                names.push('\n');
                self.size.wires += 1;
            } else if wire < first_pin {
                if self.is_top {
                    aliases.push((wire, self.scope.wire_name(wire)));
                }
                self.size.connections += 1;
            }
        }
        self.size.text += names.len() as u64;
        (names, aliases)
    }
}
