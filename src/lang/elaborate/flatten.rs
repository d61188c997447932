//! From templates to a flat circuit.
//!
//! All checks are done and all nets are whole, so each instance is copied out once, parents first,
//! and a net gets its node and its name in the highest cell that it touches.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::shape::{Element, channel_parts};
use super::template::{CellTemplate, GLOBALS, LocalChannel, ProcessBody, TemplateContents};
use super::{Elaborated, ElaboratedProcess};
use crate::lang::program;
use crate::model::circuit::{Builder, Cell, Channel, Direction, Expr, Instance, NodeId, Origin};
use crate::model::closing::{self, ChannelEnd};
use crate::model::layout::Layout;
use crate::model::limits::Limits;
use crate::model::source::Source;

/// Copies out `top` with all its instances. `source` is the file that was asked for, which need not hold that
/// cell.
pub fn flatten(top: &CellTemplate, source: &Arc<Source>, limits: Limits) -> Elaborated {
    let name = &top.cell.name.text;
    let mut flattener = Flattener {
        design: Elaborated { builder: Builder::new(name), ..Elaborated::default() },
        limits,
        path: String::new(),
        templates: FxHashMap::default(),
        channels: FxHashMap::default(),
        ends: Vec::new(),
    };
    flattener.file(source);
    let mut globals = Vec::new();
    for (global, is_used) in GLOBALS.into_iter().zip(top.globals_used) {
        globals.push(if is_used { flattener.design.builder.node(global) } else { UNUSED_GLOBAL });
    }
    flattener.instance(top, name, Origin::default(), globals);
    flattener.add_end();
    flattener.design
}

/// Stands for a global that nothing names. It gets no node, and is never looked up.
const UNUSED_GLOBAL: NodeId = NodeId(u32::MAX);

/// Where a template's cell and file are among the circuit's facts.
#[derive(Clone, Copy)]
struct TemplateIndices {
    cell: u32,
    file: u32,
}

struct Flattener {
    design: Elaborated,
    limits: Limits,
    /// The path of the present instance, with a dot at its end unless it is the top.
    path: String,
    /// The templates that have had an instance, by their numbers.
    templates: FxHashMap<usize, TemplateIndices>,
    /// The index in the facts of the channel with each radix on each list of nodes.
    channels: FxHashMap<(u32, Box<[NodeId]>), usize>,
    /// The instances with an `ends` that count: the top alone if it has one.
    ends: Vec<InstanceEnd>,
}

struct InstanceEnd {
    instance: u32,
    name: String,
    reached: Expr,
    /// The ports that the instance drives.
    outputs: Vec<NodeId>,
}

impl Flattener {
    /// The number of a file, which is listed if it is new.
    fn file(&mut self, source: &Arc<Source>) -> u32 {
        let file = self.design.builder.file(&source.name);
        if file as usize == self.design.sources.len() {
            self.design.sources.push(source.clone());
        }
        file
    }

    /// Lists the cell and the file of a template, if it is new.
    fn indices(&mut self, template: &CellTemplate) -> TemplateIndices {
        if let Some(&known) = self.templates.get(&template.number) {
            return known;
        }
        let indices = TemplateIndices { cell: self.templates.len() as u32, file: self.file(template.source) };
        let cell = Cell { name: template.name.clone(), ports: template.ports.clone() };
        self.design.builder.facts.cells.push(cell);
        self.templates.insert(template.number, indices);
        indices
    }

    /// Adds an instance and those below it. `nodes` has the nodes of its first wires: the globals and, except
    /// for the top, the ports. `declared` is the place in its parent.
    fn instance(&mut self, template: &CellTemplate, name: &str, declared: Origin, mut nodes: Vec<NodeId>) {
        self.add_nodes(template, &mut nodes);
        let TemplateIndices { cell, file } = self.indices(template);
        let instances = &mut self.design.builder.facts.instances;
        let origin = Origin { file, instance: instances.len() as u32, ..Origin::default() };
        let pins = nodes[GLOBALS.len()..][..template.ports.len()].to_vec();
        instances.push(Instance {
            name: name.into(),
            parent: declared.instance,
            cell,
            pins,
            origin: declared,
        });
        for local in &template.channels {
            let channel = self.channel(local, &nodes, origin);
            if template.is_built_in && origin.instance != 0 {
                self.add_built_in_ends(channel, local.port);
            }
        }
        self.note_end(template, &nodes, origin.instance);
        self.add_rules(&template.contents, &nodes, origin);
        self.add_bodies(template, &nodes, origin);
        let length = self.path.len();
        for child in &template.children {
            let mut outer = Vec::with_capacity(child.template.roots.len());
            outer.extend_from_slice(&nodes[..GLOBALS.len()]);
            outer.extend_from_slice(&nodes[child.first_pin as usize..][..child.template.ports.len()]);
            self.path.extend([&child.name, "."]);
            self.instance(&child.template, &child.name, child.origin.within(origin), outer);
            self.path.truncate(length);
        }
    }

    /// Notes where an instance says that it ends.
    fn note_end(&mut self, template: &CellTemplate, nodes: &[NodeId], instance: u32) {
        if template.contents.ends.is_empty() || self.ends.first().is_some_and(|end| end.instance == 0) {
            return;
        }
        let mut reached = Expr::any(template.contents.ends.iter().cloned());
        reached.renumber(&|wire| nodes[wire.index()]);
        let pins = nodes[GLOBALS.len()..].iter().zip(&template.driven);
        let outputs = pins.filter(|&(_, &is_driven)| is_driven).map(|(&pin, _)| pin).collect();
        let facts = &self.design.builder.facts;
        let name = if instance == 0 {
            template.name.clone()
        } else {
            facts.instances[instance as usize].name.clone()
        };
        self.ends.push(InstanceEnd { instance, name, reached, outputs });
    }

    /// Lets the design end once all those instances have, so that one does not excuse another that stops short.
    fn add_end(&mut self) {
        if self.ends.is_empty() {
            return;
        }
        let facts = &mut self.design.builder.facts;
        facts.finished = Some(Expr::all(self.ends.iter().map(|end| end.reached.clone())));
        let may_be_awaited =
            !self.design.processes.is_empty() || facts.channels.iter().any(|channel| channel.played);
        if may_be_awaited {
            for InstanceEnd { name, reached, outputs, .. } in self.ends.drain(..) {
                closing::add_ending_party(facts, name, reached, outputs);
            }
        }
    }

    /// Extends `nodes` to all wires of the template. A root gets a new node, and any other wire that of its
    /// root.
    fn add_nodes(&mut self, template: &CellTemplate, nodes: &mut Vec<NodeId>) {
        let builder = &mut self.design.builder;
        let length = self.path.len();
        let mut names = template.names.split('\n');
        for &root in &template.roots[nodes.len()..] {
            if let Some(&node) = nodes.get(root as usize) {
                nodes.push(node);
                continue;
            }
            debug_assert_eq!(root as usize, nodes.len(), "a root is the lowest wire of its net");
            self.path.extend(names.next());
            nodes.push(builder.node(&self.path));
            self.path.truncate(length);
        }
        for (wire, name) in &template.aliases {
            builder.alias(nodes[*wire as usize], name);
        }
    }

    /// The index of a channel in the facts, where it is added if it is new. Each port of the top has an entry
    /// of its own. Other channels on the same nodes share one, with the first name that it got.
    fn channel(&mut self, local: &LocalChannel, nodes: &[NodeId], origin: Origin) -> usize {
        let wires = &nodes[local.wires.clone()];
        let port = local.port.filter(|_| origin.instance == 0);
        let channels = &mut self.design.builder.facts.channels;
        let key = (local.radix, wires.into());
        match self.channels.get(&key) {
            Some(&known) if port.is_none() => {
                // A channel without a type takes that of the first typed port that it joins.
                if channels[known].word.layout == Layout::Plain {
                    channels[known].word.layout = local.layout.clone();
                }
                return known;
            }
            Some(_) => {}
            None => _ = self.channels.insert(key, channels.len()),
        }
        let (mut word, enable) = channel_parts(self.path.clone() + &local.name, local.radix, wires);
        word.layout = local.layout.clone();
        let origin = local.origin.within(origin);
        channels.push(Channel { word, ready: enable.high(), port, played: local.played, origin });
        channels.len() - 1
    }

    /// Adds the rules, directives and start values of an instance.
    fn add_rules(&mut self, contents: &TemplateContents, nodes: &[NodeId], origin: Origin) {
        let builder = &mut self.design.builder;
        let operand = |index: usize| nodes[contents.operands[index] as usize];
        for &(rules, first) in &contents.rules {
            builder.copy_rules(&rules.list, |wire| operand(first + wire.index()), origin);
            for (index, _) in (first..).zip(&rules.wires).filter(|(_, wire)| wire.unstab) {
                builder.node_mut(operand(index)).hazard = true;
            }
        }
        builder.copy_rules(&contents.quantified, |wire| nodes[wire.index()], origin);
        for &wire in &contents.unstable {
            builder.node_mut(nodes[wire as usize]).hazard = true;
        }
        for (directive, indices) in &contents.directives {
            let members: Vec<_> = indices.clone().map(operand).collect();
            directive.kind.add_to(builder, &members, directive.origin.within(origin));
        }
        let starts = contents.starts.iter().map(|&(wire, level)| nodes[wire as usize].at(level));
        builder.facts.init.extend(starts);
    }

    fn add_bodies(&mut self, template: &CellTemplate, nodes: &[NodeId], origin: Origin) {
        for body in &template.contents.processes {
            let process = self.process(body, nodes, origin);
            self.design.processes.push(process);
        }
        for body in &template.contents.envs {
            let env = self.process(body, nodes, origin);
            self.design.env.push(env);
        }
    }

    fn process(&mut self, body: &ProcessBody, nodes: &[NodeId], origin: Origin) -> ElaboratedProcess {
        let channel = |used: &program::Channel| {
            let first = used.handle as usize;
            let wires = first..first + Element::Channel(used.encoding).wires() as usize;
            let local = LocalChannel {
                name: used.name.clone(),
                radix: used.encoding.radix(),
                wires,
                layout: used.layout.clone(),
                port: None,
                played: false,
                origin: body.origin,
            };
            self.channel(&local, nodes, origin)
        };
        let channels = body.program.channels.iter().map(channel).collect();
        let process = ElaboratedProcess {
            program: body.program.clone(),
            origin: body.origin.within(origin),
            prefix: self.path.clone(),
            wires: body.program.wires.iter().map(|wire| nodes[wire.handle as usize]).collect(),
            starts: body.starts.clone(),
            channels,
            limits: self.limits,
        };
        self.design.sound_ends.extend(process.sound_ends(&self.design.builder.facts));
        process
    }

    /// Lists the ends of a channel that lie within a built-in cell: one of a `port`, and else both.
    fn add_built_in_ends(&mut self, channel: usize, port: Option<Direction>) {
        let sides =
            [Direction::In, Direction::Out].into_iter().filter(|&side| port.is_none_or(|port| port == side));
        self.design.sound_ends.extend(sides.map(|side| ChannelEnd { channel, side }));
    }
}
