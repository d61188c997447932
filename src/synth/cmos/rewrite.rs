//! Building the circuit for a choice of polarities: the flipped gates, and the inverters that they need.
//!
//! Each node becomes a *chain* of new nodes, its *links*: the output of its gate, and those of up to two
//! inverters in a row. A reader takes the last link that has the polarity that it needs. The node's id and
//! name stay with its own polarity. If nothing needs that, the id goes to the complement, which is named
//! `_x`.
//!
//! The cost is linear in the circuit.

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::blame::{BlameHistory, Suspect, SuspectKind};
use super::conversion::Conversion;
use super::instant::keep_instant;
use super::stacks::{SplitDesign, SplitGate};
use crate::model::circuit::{
    Builder, Circuit, Claim, ClaimKind, Expr, Facts, Group, Literal, NodeId, Origin,
};
use crate::model::text;
use crate::synth::netlist::provenance::Provenance;
use crate::synth::netlist::reset;

/// A gate and two inverters.
const MAX_CHAIN_LENGTH: usize = 3;

/// The new nodes that carry one old node, each as the literal that is true while that is high.
type Chain = SmallVec<[Literal; MAX_CHAIN_LENGTH]>;

/// The design in CMOS form, with what the search needs to judge it.
pub struct Placement {
    pub circuit: Circuit,
    pub suspects: Vec<Suspect>,
    /// For each node, the node of the source that it carries or is part of.
    pub owners: Vec<NodeId>,
    pub notes: Vec<String>,
}

/// Which polarities of a node are read.
#[derive(Clone, Copy, Default)]
struct PolaritiesRead {
    own: bool,
    complement: bool,
}

/// Builds each gate of `split` as it is, or as its complement if it is `flipped`, and adds the inverters.
pub fn with_inverters(
    conversion: &Conversion,
    split: SplitDesign,
    flipped: &[bool],
    history: &BlameHistory,
) -> Placement {
    let read = polarities_read(conversion, &split, flipped);
    let mut owners: Vec<_> = split.nodes().collect();
    for gate in &split.gates {
        owners[gate.node.index()] = gate.original.node();
    }
    let mut rewriter = Rewriter {
        conversion,
        split: &split,
        builder: Builder::default(),
        chains: Vec::new(),
        same_id: Vec::new(),
        suspects: split.suspects.clone(),
        owners,
        inverters: 0,
        provenance_of_parts: FxHashMap::default(),
    };
    rewriter.add_old_nodes(|node| flipped[node.index()] && !read[node.index()].own);
    for node in split.nodes() {
        rewriter.add_chain(node, flipped[node.index()], read[node.index()], history.reverses_fork(node));
    }
    for gate in &split.gates {
        rewriter.add_gate(gate, flipped[gate.node.index()]);
    }
    rewriter.copy_unconverted_rules();
    rewriter.builder.facts = rewriter.restated_facts();
    let notes = rewriter.notes();
    let Rewriter { builder, suspects, owners, chains, .. } = rewriter;
    // The filter of a mutex is an inverter too, but it arbitrates.
    let mut inverters: FxHashSet<_> =
        chains.iter().flat_map(|chain| &chain[1..]).map(|link| link.node()).collect();
    for member in builder.facts.arbiters.iter().flat_map(|group| &group.members) {
        inverters.remove(&member.node());
    }
    let circuit =
        keep_instant(builder.finish(), &conversion.source, &owners, |node| inverters.contains(&node));
    Placement { circuit, suspects, owners, notes }
}

fn polarities_read(conversion: &Conversion, split: &SplitDesign, flipped: &[bool]) -> Vec<PolaritiesRead> {
    let mut read = vec![PolaritiesRead::default(); split.builder.node_count()];
    for node in conversion.observed_nodes() {
        read[node.index()].own = true;
    }
    for gate in &split.gates {
        gate.pulls.for_each_literal(|literal, level| {
            let built_level = level != flipped[gate.node.index()];
            let read = &mut read[literal.node().index()];
            // An inverting gate cannot read a literal that has the sign of its firing.
            if literal.level() == built_level {
                read.complement = true;
            } else {
                read.own = true;
            }
        });
    }
    read
}

/// `literal` in terms of a link that carries its node.
fn on_link(link: Literal, literal: Literal) -> Literal {
    if literal.level() { link } else { !link }
}

/// `_x` for `x`, `x` for `_x`, and `R._t` for `R.t`.
pub fn complement_name(name: &str) -> String {
    let (path, last) = name.split_at(name.rfind('.').map_or(0, |dot| dot + 1));
    match last.strip_prefix('_') {
        Some(rest) if rest.starts_with(char::is_alphabetic) => format!("{path}{rest}"),
        _ => format!("{path}_{last}"),
    }
}

struct Rewriter<'a> {
    conversion: &'a Conversion,
    /// The old nodes and their gates.
    split: &'a SplitDesign,
    builder: Builder,
    /// The chain of each old node.
    chains: Vec<Chain>,
    /// For each old node, the literal of the new node with the same id that is true while the old one is
    /// high.
    same_id: Vec<Literal>,
    suspects: Vec<Suspect>,
    owners: Vec<NodeId>,
    inverters: usize,
    /// The rules of the gates that were split, which all of their parts share.
    provenance_of_parts: FxHashMap<NodeId, Provenance<'a>>,
}

impl Rewriter<'_> {
    /// A new node for a link of the chain of `node`. Its name is in the instance that drives it.
    fn new_link(&mut self, node: NodeId, own_polarity: bool) -> Literal {
        let conversion = self.conversion;
        let is_original = conversion.is_original(node);
        let (mut name, local) = if is_original {
            conversion.local_name(node)
        } else {
            (String::new(), self.split.builder.name(node))
        };
        name += &if own_polarity { format!("{local}_copy") } else { complement_name(local) };
        while self.split.builder.find(&name).is_some() {
            name.push('_');
        }
        let link = self.builder.fresh(&name);
        if is_original {
            self.builder.node_mut(link).hazard =
                conversion.source.node(node).hazard && conversion.converts(node);
        }
        link.at(own_polarity)
    }

    /// Gives each old id a node: the old one, or its complement if only that `is_needed_inverted`.
    fn add_old_nodes(&mut self, is_needed_inverted: impl Fn(NodeId) -> bool) {
        let source = &self.conversion.source;
        for node in self.split.nodes() {
            let literal = if is_needed_inverted(node) {
                self.new_link(node, false)
            } else {
                self.builder.node(self.split.builder.name(node)).high()
            };
            assert_eq!(literal.node(), node, "old nodes keep their ids");
            self.same_id.push(literal);
        }
        for node in source.nodes() {
            *self.builder.node_mut(node) = source.node(node);
        }
        for (name, node) in source.names().filter(|&(_, node)| !is_needed_inverted(node)) {
            self.builder.alias(node, name);
        }
    }

    /// Whether the id of an old node has gone to its complement.
    fn stands_inverted(&self, node: NodeId) -> bool {
        !self.same_id[node.index()].level()
    }

    /// Adds the links and the inverters of a node. If its fork is `reversed`, both polarities come from
    /// inverters.
    fn add_chain(&mut self, node: NodeId, flipped: bool, read: PolaritiesRead, reversed: bool) {
        if let Some(inverse) = self.inverse_reset(node) {
            self.chains.push(Chain::from_slice(&[node.high(), inverse.low()]));
            return;
        }
        let is_converted = self.conversion.converts(node);
        let is_reset = self.conversion.is_reset(node);
        let is_fork = read.own && read.complement && !is_reset;
        let needs_inverter = if flipped { read.own } else { read.complement };
        let length = if is_fork && reversed { MAX_CHAIN_LENGTH } else { 1 + usize::from(needs_inverter) };

        let has_own_polarity = |position: usize| position.is_multiple_of(2) != flipped;
        // The old id goes to the last link of its polarity, unless rules that are not converted drive it.
        let old_position =
            (0..length).rfind(|&position| is_converted && has_own_polarity(position)).unwrap_or(0);
        let mut chain = Chain::new();
        for position in 0..length {
            chain.push(if position == old_position {
                self.same_id[node.index()]
            } else {
                self.new_link(node, has_own_polarity(position))
            });
        }

        let owner = self.owners[node.index()];
        self.owners.resize(self.builder.node_count(), owner);
        let origin = match self.conversion.source.rules_of(owner).next() {
            Some(rule) if is_converted => rule.origin,
            _ => Origin::default(),
        };
        // The environment knows when it drives an input, so that is a fork even with no other reader.
        let is_input = !is_converted && !is_reset;
        for pair in chain.windows(2) {
            debug_assert_ne!(pair[0].level(), pair[1].level(), "the links of a chain alternate in polarity");
            reset::add_inverter(&mut self.builder, pair[0].node(), pair[1].node(), origin);
            self.inverters += 1;
            if is_fork || is_input {
                self.suspects.push(Suspect { node: pair[1].node(), owner: node, kind: SuspectKind::Fork });
            }
        }
        self.chains.push(chain);
    }

    /// If `node` is a reset, the first one that is active at the other level.
    fn inverse_reset(&self, node: NodeId) -> Option<NodeId> {
        let resets = &self.conversion.resets;
        let active = resets.get(&node)?;
        let inverses = resets.iter().filter(|&(_, level)| level != active).map(|(&other, _)| other);
        // A gate that read the output of a party would seem to wait for it, and be excused once it has ended.
        let parties = &self.conversion.source.facts().parties;
        inverses.filter(|other| parties.iter().all(|party| !party.outputs.contains(other))).min()
    }

    /// `literal` on the last link of its chain on which it has the sign `level`.
    fn with_sign(&self, literal: Literal, level: bool) -> Literal {
        let mut links = self.chains[literal.node().index()].iter().map(|&link| on_link(link, literal));
        links.rfind(|read| read.level() == level).expect("a chain has each polarity that is read")
    }

    fn add_gate(&mut self, gate: &SplitGate, flipped: bool) {
        let pulls = if flipped { gate.pulls.clone().inverted() } else { gate.pulls.clone() };
        // The resets that the gate reads through an inverter, each as the literal that is true during reset.
        let mut late_resets = Vec::new();
        let pulls = pulls.map(|guard, level| {
            guard.substitute(&mut |old| {
                let new = self.with_sign(old, !level);
                if new != old
                    && let Some(&active) = self.conversion.resets.get(&old.node())
                {
                    late_resets.push(if old.level() == active { new } else { !new });
                }
                new.into()
            })
        });
        debug_assert!(pulls.is_inverting(), "a converted gate inverts");
        let pulls = late_resets.into_iter().fold(pulls, reset::tolerate_late);

        let original = gate.original.node();
        let first_link = self.chains[gate.node.index()][0].node();
        let output = first_link.at(gate.original.level() != flipped);
        let provenance = || Provenance::of(&self.conversion.source, original);
        if gate.node == original {
            provenance().add_rules(&mut self.builder, &pulls, output);
        } else {
            let shared = self.provenance_of_parts.entry(original).or_insert_with(provenance);
            shared.add_rules(&mut self.builder, &pulls, output);
        }
    }

    fn copy_unconverted_rules(&mut self) {
        let source = &self.conversion.source;
        for rule in source.rules() {
            if !self.conversion.converts(rule.firing.node()) {
                self.builder.rule_with(rule.drive(), &source.guard(rule).written(), rule.firing, rule.origin);
            }
        }
    }

    /// `literal` on each link of its chain. The inverse of a reset is a node of its own, and is left out.
    fn on_each_link(&self, literal: Literal) -> impl Iterator<Item = Literal> {
        let chain = &self.chains[literal.node().index()];
        let length = if self.conversion.is_reset(literal.node()) { 1 } else { chain.len() };
        chain[..length].iter().map(move |&link| on_link(link, literal))
    }

    fn on_first_link(&self, literal: Literal) -> Literal {
        on_link(self.chains[literal.node().index()][0], literal)
    }

    /// Whether the claim is about any gate that is not among those `observed` by the surroundings.
    fn is_on_inner_wires(&self, claim: &Claim, observed: &FxHashSet<NodeId>) -> bool {
        let is_inner = |node: NodeId| self.conversion.converts(node) && !observed.contains(&node);
        let mut found = is_inner(claim.node);
        claim.never.for_each_literal(&mut |literal| found |= is_inner(literal.node()));
        found
    }

    /// An arbiter for each link of its members: the filter of a mutex keeps grants apart as its latch does.
    fn arbiter_stages(&self, group: &Group) -> impl Iterator<Item = Group> {
        let is_in_design = group.members.iter().all(|member| self.conversion.source.is_gate(member.node()));
        let stages = if is_in_design { MAX_CHAIN_LENGTH } else { 1 };
        let stage = |position| {
            let members = group.members.iter().filter_map(|&member| self.on_each_link(member).nth(position));
            Group { members: members.collect(), origin: group.origin }
        };
        (0..stages).map(stage).filter(|stage| stage.members.len() > 1)
    }

    /// The source's facts, in terms of the new nodes.
    fn restated_facts(&self) -> Facts {
        let mut facts = self.split.builder.facts.clone();
        let restate = |literal: Literal| on_link(self.same_id[literal.node().index()], literal);
        let restate_expr = |expr: &Expr| expr.substitute(&mut |literal| restate(literal).into());
        let stands_inverted = |node: &NodeId| self.stands_inverted(*node);
        facts.init = facts.init.iter().flat_map(|&start| self.on_each_link(start)).collect();
        facts.arbiters = facts.arbiters.iter().flat_map(|group| self.arbiter_stages(group)).collect();
        for member in facts.exclusions.iter_mut().flat_map(|group| &mut group.members) {
            *member = restate(*member);
        }
        let observed: FxHashSet<_> = self.conversion.observed_nodes().into_iter().collect();
        for claim in &mut facts.claims {
            // On an inner channel a reader may answer a gate before the gate's inverters have followed it.
            let is_on_gates = claim.kind == ClaimKind::Protocol && self.is_on_inner_wires(claim, &observed);
            let restate = |literal| if is_on_gates { self.on_first_link(literal) } else { restate(literal) };
            claim.never = claim.never.substitute(&mut |literal| restate(literal).into());
            claim.firing = claim.firing.map(restate);
        }
        for contract in &mut facts.contracts {
            contract.restate(&restate);
        }
        for fork in &mut facts.timing_forks {
            for edge in [&mut fork.root, &mut fork.fast, &mut fork.slow] {
                edge.level = edge.level.map(|level| restate(edge.node.at(level)).level());
            }
        }
        facts.finished = facts.finished.as_ref().map(restate_expr);
        for reading in &mut facts.readings {
            reading.restate(&restate);
        }
        for party in &mut facts.parties {
            party.restate(&restate);
        }
        for turn in &mut facts.loops {
            *turn = restate(*turn);
        }
        // A word has no way to say that a rail is active low.
        facts.words.retain(|word| !word.digits.iter().flatten().any(stands_inverted));
        facts.channels.retain(|channel| !channel.word.digits.iter().flatten().any(stands_inverted));
        for channel in &mut facts.channels {
            channel.ready = restate(channel.ready);
        }
        rename_ports(&mut facts, stands_inverted);
        facts
    }

    fn notes(&self) -> Vec<String> {
        let source = &self.conversion.source;
        let mut added = format!("the CMOS form adds {}", text::count(self.inverters, "inverter"));
        let parts = self.split.suspects.len();
        if parts > 0 {
            added += &format!(", and {} to split stacks", text::count(parts, "gate"));
        }
        let is_all_rebuilt = self.split.gates.is_empty() && self.inverters == 0;
        let mut notes = if is_all_rebuilt { Vec::new() } else { vec![added] };
        let inverted = source.nodes().filter(|&node| self.stands_inverted(node));
        let renamed = text::list(
            inverted.map(|node| format!("`{}` for `{}`", self.builder.name(node), source.name(node))),
        );
        if !renamed.is_empty() {
            notes.push(format!("these now stand inverted: {renamed}"));
        }
        notes
    }
}

/// Gives each instance with a pin that `stands_inverted` a variant of its cell, whose port names say so.
fn rename_ports(facts: &mut Facts, stands_inverted: impl Fn(&NodeId) -> bool) {
    // By the cell, and by which of its pins are inverted.
    let mut variants: FxHashMap<(u32, Vec<bool>), u32> = FxHashMap::default();
    for instance in &mut facts.instances {
        if !instance.pins.iter().any(&stands_inverted) {
            continue;
        }
        let key = (instance.cell, instance.pins.iter().map(&stands_inverted).collect());
        instance.cell = *variants.entry(key).or_insert_with_key(|(cell, inverted_pins)| {
            let mut variant = facts.cells[*cell as usize].clone();
            for (port, &is_inverted) in variant.ports.iter_mut().zip(inverted_pins) {
                if is_inverted {
                    port.name = complement_name(&port.name);
                }
            }
            facts.cells.push(variant);
            facts.cells.len() as u32 - 1
        });
    }
}
