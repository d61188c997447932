//! Building the circuit for a choice of polarities: the flipped gates, and the inverters that they need.
//!
//! Each node becomes a chain: its gate, and up to two inverters. A reader takes the last link that has the
//! polarity that it needs. The node's id and name stay with its own polarity; if nothing needs that, the id
//! goes to the complement, which is named `_x`.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::lessons::Lessons;
use super::polarity;
use super::problem::{Problem, Suspect};
use super::stacks::{Gate, Split};
use crate::model::circuit::{Builder, Circuit, Expr, Facts, Group, Literal, NodeId, Origin};
use crate::model::text;
use crate::synth::netlist::provenance::Provenance;
use crate::synth::netlist::reset;

/// A gate and two inverters.
const LONGEST_CHAIN: usize = 3;

/// The new nodes that carry one old node, each as the literal that is true while that is high.
type Chain = SmallVec<[Literal; LONGEST_CHAIN]>;

/// The design in CMOS form, with what the search needs to judge it.
pub struct Placement {
    pub circuit: Circuit,
    pub suspects: Vec<Suspect>,
    /// For each node, the node of the source that it carries or is part of.
    pub owners: Vec<NodeId>,
    pub notes: Vec<String>,
}

/// `literal` in terms of a link that carries its node.
fn through(link: Literal, literal: Literal) -> Literal {
    if literal.level() { link } else { !link }
}

/// `_x` for `x`, and `R._t` for `R.t`.
fn complement_name(name: &str) -> String {
    let (path, last) = name.split_at(name.rfind('.').map_or(0, |dot| dot + 1));
    match last.strip_prefix('_').filter(|rest| rest.starts_with(char::is_alphabetic)) {
        Some(rest) => format!("{path}{rest}"),
        None => format!("{path}_{last}"),
    }
}

struct Rewriter<'a> {
    problem: &'a Problem,
    frame: &'a Builder,
    builder: Builder,
    chains: Vec<Chain>,
    /// For each old node, the literal of the same id that is true while it is high.
    kept: Vec<Literal>,
    suspects: Vec<Suspect>,
    owners: Vec<NodeId>,
    inverters: usize,
    /// The rules of the gates that were split, which all of their parts share.
    split_gates: FxHashMap<NodeId, Provenance<'a>>,
}

pub fn with_inverters(problem: &Problem, split: Split, flipped: &[bool], lessons: &Lessons) -> Placement {
    let Split { frame, gates, suspects } = split;
    // For each node, whether its own polarity is read, and whether its complement is.
    let mut wanted = vec![[false; 2]; frame.node_count()];
    for node in polarity::observed(problem) {
        wanted[node.index()][0] = true;
    }
    for gate in &gates {
        let flipped = flipped[gate.node.index()];
        gate.pulls.for_each_literal(|read, level| {
            wanted[read.node().index()][usize::from((read.level() == level) != flipped)] = true;
        });
    }
    let mut owners: Vec<_> = (0..frame.node_count() as u32).map(NodeId).collect();
    for gate in &gates {
        owners[gate.node.index()] = gate.model.node();
    }
    let parts = suspects.len();
    let (builder, chains, kept, split_gates) = Default::default();
    let mut rewriter = Rewriter {
        problem,
        frame: &frame,
        builder,
        chains,
        kept,
        suspects,
        owners,
        inverters: 0,
        split_gates,
    };
    rewriter.keep_nodes(|node| flipped[node.index()] && !wanted[node.index()][0]);
    for (node, (&flipped, wanted)) in (0..).map(NodeId).zip(flipped.iter().zip(wanted)) {
        rewriter.chain(node, flipped, wanted, lessons.is_reversed(node));
    }
    for gate in &gates {
        rewriter.gate(gate, flipped[gate.node.index()]);
    }
    rewriter.copy_unconverted();
    rewriter.builder.facts = rewriter.facts();
    let notes = rewriter.notes(parts);
    Placement {
        circuit: rewriter.builder.finish(),
        suspects: rewriter.suspects,
        owners: rewriter.owners,
        notes,
    }
}

impl Rewriter<'_> {
    fn is_converted(&self, node: NodeId) -> bool {
        self.problem.convertible.get(node.index()) != Some(&false)
    }

    /// A new node for a link of the chain of `node`. Its name is in the instance that drives it.
    fn link(&mut self, node: NodeId, own_polarity: bool) -> Literal {
        let source = &self.problem.source;
        let (prefix, name) = match node.index() < source.node_count() {
            true => self.problem.local_name(node),
            false => (String::new(), self.frame.name(node)),
        };
        let mut name = prefix + &if own_polarity { format!("{name}_copy") } else { complement_name(name) };
        while self.frame.find(&name).is_some() {
            name.push('_');
        }
        let link = self.builder.fresh(&name);
        if node.index() < source.node_count() {
            self.builder.node_mut(link).hazard = source.node(node).hazard && self.is_converted(node);
        }
        link.at(own_polarity)
    }

    /// Gives each old id a node.
    fn keep_nodes(&mut self, is_replaced: impl Fn(NodeId) -> bool) {
        let source = &self.problem.source;
        for node in (0..self.frame.node_count() as u32).map(NodeId) {
            let kept = if is_replaced(node) {
                self.link(node, false)
            } else {
                self.builder.node(self.frame.name(node)).high()
            };
            self.kept.push(kept);
        }
        for node in source.nodes() {
            *self.builder.node_mut(node) = source.node(node);
        }
        for (name, node) in source.names().filter(|&(_, node)| !is_replaced(node)) {
            self.builder.alias(node, name);
        }
    }

    fn chain(&mut self, node: NodeId, flipped: bool, wanted: [bool; 2], reversed: bool) {
        let converted = self.is_converted(node);
        let is_reset = self.problem.resets.contains_key(&node);
        if let Some(inverse) = self.existing_inverse(node).filter(|_| is_reset) {
            return self.chains.push(Chain::from_slice(&[node.high(), inverse.low()]));
        }
        let forks = wanted == [true, true] && !is_reset;
        let length =
            if forks && reversed { LONGEST_CHAIN } else { 1 + usize::from(wanted[usize::from(!flipped)]) };
        let own_polarity = |position: usize| position.is_multiple_of(2) != flipped;
        let keeper = (0..length).rfind(|&position| converted && own_polarity(position)).unwrap_or(0);
        let link = |position| {
            if position == keeper { self.kept[node.index()] } else { self.link(node, own_polarity(position)) }
        };
        let chain: Chain = (0..length).map(link).collect();
        let owner = self.owners[node.index()];
        self.owners.resize(self.builder.node_count(), owner);
        let rule = self.problem.source.rules_of(owner).next().filter(|_| converted);
        let origin = rule.map_or_else(Origin::default, |rule| rule.origin);
        for pair in chain.windows(2) {
            reset::invert(&mut self.builder, pair[0].node(), pair[1].node(), origin);
            self.inverters += 1;
            // The environment knows when it drives an input, so that is a fork even with no other reader.
            if forks || !converted && !is_reset {
                self.suspects.push(Suspect { node: pair[1].node(), owner: node, is_stack: false });
            }
        }
        self.chains.push(chain);
    }

    /// The first reset that is active at the other level.
    fn existing_inverse(&self, reset: NodeId) -> Option<NodeId> {
        let resets = &self.problem.resets;
        let active = resets.get(&reset)?;
        resets.iter().filter(|(_, other)| *other != active).map(|(&node, _)| node).min()
    }

    /// `literal` on the last link of its chain on which it has the sign `level`.
    fn reading(&self, literal: Literal, level: bool) -> Literal {
        let mut links = self.chains[literal.node().index()].iter().map(|&link| through(link, literal));
        links.rfind(|read| read.level() == level).expect("a chain has each polarity that is read")
    }

    fn gate(&mut self, gate: &Gate, flipped: bool) {
        let pulls = if flipped { gate.pulls.clone().inverted() } else { gate.pulls.clone() };
        let mut exchanged = Vec::new();
        let mut pulls = pulls.map(|guard, level| {
            guard.substitute(&mut |old| {
                let new = self.reading(old, !level);
                if let Some(&active) = self.problem.resets.get(&old.node()).filter(|_| new != old) {
                    exchanged.push(if old.level() == active { new } else { !new });
                }
                new.into()
            })
        });
        pulls = exchanged.into_iter().fold(pulls, reset::hold);
        let core = self.chains[gate.node.index()][0].node();
        let model = if flipped { !gate.model } else { gate.model };
        let of_model = || Provenance::of(&self.problem.source, model.node());
        let builder = &mut self.builder;
        let output = core.at(model.level());
        if gate.node == model.node() {
            of_model().add_rules(builder, &pulls, output);
        } else {
            self.split_gates.entry(model.node()).or_insert_with(of_model).add_rules(builder, &pulls, output);
        }
    }

    fn copy_unconverted(&mut self) {
        let source = &self.problem.source;
        for rule in source.rules().iter().filter(|rule| !self.problem.convertible[rule.firing.node().index()])
        {
            self.builder.rule_with(rule.drive(), &source.guard(rule).written(), rule.firing, rule.origin);
        }
    }

    /// `literal` on each link of its chain. The inverse of a reset is no link of that.
    fn links(&self, literal: Literal) -> impl Iterator<Item = Literal> {
        let chain = &self.chains[literal.node().index()];
        let length = if self.problem.resets.contains_key(&literal.node()) { 1 } else { chain.len() };
        chain[..length].iter().map(move |&link| through(link, literal))
    }

    /// An arbiter for each link of its members: the filter keeps grants apart as the latch does.
    fn stages(&self, group: &Group) -> impl Iterator<Item = Group> {
        let is_design = group.members.iter().all(|member| self.problem.source.is_gate(member.node()));
        let stage = |position| {
            let members = group.members.iter().filter_map(|&member| self.links(member).nth(position));
            Group { members: members.collect(), origin: group.origin }
        };
        (0..if is_design { LONGEST_CHAIN } else { 1 }).map(stage).filter(|stage| stage.members.len() > 1)
    }

    /// The source's facts, in terms of the new nodes.
    fn facts(&self) -> Facts {
        let mut facts = self.frame.facts.clone();
        let kept = |literal: Literal| through(self.kept[literal.node().index()], literal);
        let is_replaced = |node: &NodeId| !self.kept[node.index()].level();
        let restate = |expr: &Expr| expr.substitute(&mut |literal| kept(literal).into());
        facts.init = facts.init.iter().flat_map(|&start| self.links(start)).collect();
        facts.arbiters = facts.arbiters.iter().flat_map(|group| self.stages(group)).collect();
        for m in facts.exclusions.iter_mut().flat_map(|group| &mut group.members) {
            *m = kept(*m);
        }
        for claim in &mut facts.claims {
            claim.never = restate(&claim.never);
            claim.firing = claim.firing.map(kept);
        }
        for edge in
            facts.timing_forks.iter_mut().flat_map(|fork| [&mut fork.root, &mut fork.fast, &mut fork.slow])
        {
            edge.level = edge.level.map(|level| kept(edge.node.at(level)).level());
        }
        facts.finished = facts.finished.as_ref().map(restate);
        facts.words.retain(|word| !word.digits.iter().flatten().any(is_replaced));
        facts.channels.retain(|channel| !channel.word.digits.iter().flatten().any(is_replaced));
        for channel in &mut facts.channels {
            channel.ready = kept(channel.ready);
        }
        rename_ports(&mut facts, is_replaced);
        facts
    }

    fn notes(&self, parts: usize) -> Vec<String> {
        let source = &self.problem.source;
        let splits = (parts > 0).then(|| format!(", and {} to split stacks", text::count(parts, "gate")));
        let added = text::count(self.inverters, "inverter") + &splits.unwrap_or_default();
        let mut notes = vec![format!("the CMOS form adds {added}")];
        let replaced = source.nodes().filter(|node| !self.kept[node.index()].level());
        let renamed = text::list(
            replaced.map(|node| format!("`{}` for `{}`", self.builder.name(node), source.name(node))),
        );
        notes.extend((!renamed.is_empty()).then(|| format!("these now stand inverted: {renamed}")));
        notes
    }
}

/// Gives the instances whose pins are now inverted a variant of their cell that says so.
fn rename_ports(facts: &mut Facts, is_replaced: impl Fn(&NodeId) -> bool) {
    let mut variants: FxHashMap<(u32, Vec<bool>), u32> = FxHashMap::default();
    for instance in facts.instances.iter_mut().filter(|instance| instance.pins.iter().any(&is_replaced)) {
        let key = (instance.cell, instance.pins.iter().map(&is_replaced).collect());
        instance.cell = *variants.entry(key).or_insert_with_key(|(cell, replaced)| {
            let mut cell = facts.cells[*cell as usize].clone();
            let ports = cell.ports.iter_mut().zip(replaced).filter(|(_, replaced)| **replaced);
            for (port, _) in ports {
                port.name = complement_name(&port.name);
            }
            facts.cells.push(cell);
            facts.cells.len() as u32 - 1
        });
    }
}
