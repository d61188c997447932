//! From templates to a flat circuit.
//!
//! All checks are done and all nets are whole, so each instance is copied out once, parents first,
//! and a net gets its node and its name in the highest cell that it touches.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::shape::{Element, channel_parts};
use super::template::{Body, Contents, GLOBALS, LocalChannel, Template};
use super::{Elaborated, Process};
use crate::lang::program;
use crate::model::circuit::{Builder, Cell, Channel, Instance, NodeId, Origin};
use crate::model::limits::Limits;
use crate::model::source::Source;

/// `source` is the file that was asked for, which need not hold the top cell.
pub fn stamp(top: &Template, source: &Arc<Source>, limits: Limits) -> Elaborated {
    let name = &top.cell.name.text;
    let (design, path, cells, channels) = Default::default();
    let mut stamper = Stamper { design, limits, path, cells, channels };
    stamper.design.builder = Builder::new(name);
    stamper.file(source);
    let builder = &mut stamper.design.builder;
    // A global that nothing uses gets no node, and is never looked up.
    let global = |(name, used)| if used { builder.node(name) } else { NodeId(u32::MAX) };
    let globals = GLOBALS.into_iter().zip(top.globals_used).map(global).collect();
    stamper.instance(top, name, 0, globals);
    stamper.design
}

struct Stamper {
    design: Elaborated,
    limits: Limits,
    /// The path of the present instance, with a dot at its end unless it is the top.
    path: String,
    /// The cell and the file of each template, by its number.
    cells: FxHashMap<usize, (u32, u32)>,
    /// The place in the facts of the channel on each list of nodes.
    channels: FxHashMap<Box<[NodeId]>, usize>,
}

impl Stamper {
    fn file(&mut self, source: &Arc<Source>) -> u32 {
        let file = self.design.builder.file(&source.name);
        if file as usize == self.design.sources.len() {
            self.design.sources.push(source.clone());
        }
        file
    }

    fn cell_and_file(&mut self, template: &Template) -> (u32, u32) {
        if let Some(&known) = self.cells.get(&template.number) {
            return known;
        }
        let numbers = (self.cells.len() as u32, self.file(template.source));
        let cell = Cell { name: template.name.clone(), ports: template.ports.clone() };
        self.design.builder.facts.cells.push(cell);
        self.cells.insert(template.number, numbers);
        numbers
    }

    /// `nodes` has those of the globals and, but for the top, those of the ports.
    fn instance(&mut self, template: &Template, name: &str, parent: u32, mut nodes: Vec<NodeId>) {
        self.add_nodes(template, &mut nodes);
        let (cell, file) = self.cell_and_file(template);
        let instances = &mut self.design.builder.facts.instances;
        let origin = Origin { file, instance: instances.len() as u32, ..Origin::default() };
        let pins = nodes[GLOBALS.len()..][..template.ports.len()].to_vec();
        instances.push(Instance { name: name.into(), parent, cell, pins });
        template.channels.iter().for_each(|local| _ = self.channel(local, &nodes, origin));
        self.add_rules(&template.contents, &nodes, origin);
        self.add_bodies(template, &nodes, origin);
        let length = self.path.len();
        for child in &template.children {
            let mut outer = Vec::with_capacity(child.template.roots.len());
            outer.extend_from_slice(&nodes[..GLOBALS.len()]);
            outer.extend_from_slice(&nodes[child.first_pin as usize..][..child.template.ports.len()]);
            self.path.extend([&child.name, "."]);
            self.instance(&child.template, &child.name, origin.instance, outer);
            self.path.truncate(length);
        }
    }

    fn add_nodes(&mut self, template: &Template, nodes: &mut Vec<NodeId>) {
        let builder = &mut self.design.builder;
        let length = self.path.len();
        let mut names = template.names.split('\n');
        for &root in &template.roots[nodes.len()..] {
            nodes.push(nodes.get(root as usize).copied().unwrap_or_else(|| {
                self.path.extend(names.next());
                let node = builder.node(&self.path);
                self.path.truncate(length);
                node
            }));
        }
        for (wire, name) in &template.aliases {
            builder.alias(nodes[*wire as usize], name);
        }
    }

    /// The place of a channel in the facts. A port of the top has its own; others keep the first name that they got.
    fn channel(&mut self, local: &LocalChannel, nodes: &[NodeId], origin: Origin) -> usize {
        let wires = &nodes[local.wires.clone()];
        let channels = &mut self.design.builder.facts.channels;
        match self.channels.get(wires) {
            Some(&known) if local.port.is_none() => return known,
            Some(_) => {}
            None => _ = self.channels.insert(wires.into(), channels.len()),
        }
        let (word, enable) = channel_parts(self.path.clone() + &local.name, wires);
        let origin = Origin { line: local.line, ..origin };
        channels.push(Channel { word, ready: enable.high(), port: local.port, played: local.played, origin });
        channels.len() - 1
    }

    fn add_rules(&mut self, contents: &Contents, nodes: &[NodeId], origin: Origin) {
        let builder = &mut self.design.builder;
        let operand = |place: usize| nodes[contents.operands[place] as usize];
        for &(rules, first) in &contents.rules {
            builder.copy_rules(&rules.list, |mention| operand(first + mention.index()), origin);
            for (place, _) in (first..).zip(&rules.wires).filter(|(_, mention)| mention.unstab) {
                builder.node_mut(operand(place)).hazard = true;
            }
        }
        for (directive, places) in &contents.directives {
            let members: Vec<_> = places.clone().map(operand).collect();
            directive.kind.add_to(builder, &members, Origin { line: directive.line, ..origin });
        }
        let starts = contents.starts.iter().map(|&(wire, level)| nodes[wire as usize].at(level));
        builder.facts.init.extend(starts);
    }

    fn add_bodies(&mut self, template: &Template, nodes: &[NodeId], origin: Origin) {
        for body in &template.contents.processes {
            let process = self.process(body, nodes, origin);
            self.design.processes.push(process);
        }
        for body in &template.contents.envs {
            let env = self.process(body, nodes, origin);
            self.design.env.push(env);
        }
    }

    fn process(&mut self, body: &Body, nodes: &[NodeId], origin: Origin) -> Process {
        let channel = |used: &program::Channel| {
            let first = used.handle as usize;
            let wires = first..first + Element::Channel(used.width).wires() as usize;
            let local =
                LocalChannel { name: used.name.clone(), wires, port: None, played: false, line: body.line };
            self.channel(&local, nodes, origin)
        };
        let channels = body.program.channels.iter().map(channel).collect();
        Process {
            program: body.program.clone(),
            origin: Origin { line: body.line, ..origin },
            prefix: self.path.clone(),
            wires: body.program.wires.iter().map(|wire| nodes[wire.handle as usize]).collect(),
            starts: body.starts.clone(),
            channels,
            limits: self.limits,
        }
    }
}
