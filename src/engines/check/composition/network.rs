//! A circuit as parts that meet only at cuts.
//!
//! The parts are the classes of a union-find over the nodes, which makes the side conditions true by construction:
//!
//! - A gate is in the part of each private node that it reads. A claim counts as a part of a gate that it names.
//! - The members of an arbiter or of an exclusion are in one part.
//! - A cut's rails are in one part, the *sender*, and its acknowledge in the *receiver*. Whatever reads one of its
//!   wires is in one of those two. If they are the same part, the channel is not cut after all.
//!
//! Joining two parts keeps all of these. The hierarchy only picks the side where either would do.

use rustc_hash::FxHashMap;

use super::cuts::{Boundaries, Cut, Sharing};
use crate::engines::check::condition::Condition;
use crate::model::circuit::{Circuit, Claim, Expr, NodeId, Party, Role, UnionFind};
use crate::model::semantics::{Semantics, progress};

pub struct Network<'a> {
    pub circuit: &'a Circuit,
    pub start: &'a [bool],
    pub boundaries: Boundaries,
    classes: UnionFind,
}

/// What one part holds, by their numbers in the whole and in that order.
#[derive(Default)]
pub struct Members {
    pub nodes: Vec<NodeId>,
    pub rules: Vec<usize>,
    pub arbiters: Vec<usize>,
    pub exclusions: Vec<usize>,
    pub claims: Vec<usize>,
    pub parties: Vec<usize>,
    /// Each with whether the part sends on it.
    pub cuts: Vec<(usize, bool)>,
}

impl<'a> Network<'a> {
    pub fn new(semantics: &Semantics<'a>, start: &'a [bool]) -> Self {
        let circuit = semantics.circuit;
        let boundaries = Boundaries::new(semantics, start);
        let mut network = Self { circuit, start, boundaries, classes: UnionFind::default() };
        network.classes.add(circuit.node_count() as u32);
        network.join_groups();
        let mut reads = network.reads(semantics);
        reads.retain(|&(reader, read)| match network.sharing(read) {
            Sharing::Private => {
                network.classes.join(reader.0, read.0);
                false
            }
            Sharing::Constant | Sharing::Copied => false,
            Sharing::Wire(_) => !Condition::NoThirdReader.is_dropped(),
        });
        // Rails go first, which puts the stage of a pipeline together before its other gates need a side.
        reads.sort_by_key(|&(reader, read)| !(network.is_rail(reader) && network.is_rail(read)));
        for (reader, wire) in reads {
            network.give_side(reader, wire);
        }
        network
    }

    pub fn sharing(&self, node: NodeId) -> Sharing {
        self.boundaries.sharing[node.index()]
    }

    fn is_shared_by_all(&self, node: NodeId) -> bool {
        matches!(self.sharing(node), Sharing::Constant | Sharing::Copied)
    }

    fn is_rail(&self, node: NodeId) -> bool {
        matches!(self.sharing(node), Sharing::Wire(cut) if self.cut(cut).ready.node() != node)
    }

    pub fn cut(&self, number: usize) -> &Cut {
        &self.boundaries.cuts[number]
    }

    /// A node of the sender, and one of the receiver.
    fn ends(&self, cut: usize) -> [NodeId; 2] {
        [self.cut(cut).digits[0][0], self.cut(cut).ready.node()]
    }

    fn part_of(&mut self, node: NodeId) -> u32 {
        self.classes.root(node.0)
    }

    /// Makes one part of the two sides of a cut.
    pub fn mend(&mut self, cut: usize) {
        let [sender, receiver] = self.ends(cut);
        self.classes.join(sender.0, receiver.0);
    }

    fn join_groups(&mut self) {
        let facts = self.circuit.facts();
        let shared = self.circuit.nodes().filter(|&node| self.is_shared_by_all(node));
        let mut groups: Vec<Vec<NodeId>> = vec![shared.collect()];
        groups.extend(self.boundaries.cuts.iter().map(|cut| cut.rails().collect()));
        if !Condition::WholeGroups.is_dropped() {
            let all = facts.arbiters.iter().chain(&facts.exclusions);
            groups.extend(all.map(|group| group.members.iter().map(|member| member.node()).collect()));
        }
        for pair in groups.iter().flat_map(|group| group.windows(2)) {
            self.classes.join(pair[0].0, pair[1].0);
        }
    }

    /// Each node with one that its gate, its claims or its party read.
    fn reads(&self, semantics: &Semantics) -> Vec<(NodeId, NodeId)> {
        let mut reads = Vec::new();
        for read in self.circuit.nodes() {
            let readers = semantics.readers[read.index()].iter();
            let gates = readers.filter(|&&reader| self.sharing(reader) != Sharing::Constant);
            reads.extend(gates.map(|&reader| (reader, read)));
        }
        let mut add =
            |reader, expr: &Expr| expr.for_each_literal(&mut |read| reads.push((reader, read.node())));
        for claim in self.boundaries.claims.iter().filter(|_| !Condition::WholeClaims.is_dropped()) {
            add(self.claimant(claim), &claim.never);
        }
        for party in &self.circuit.facts().parties {
            if let Some(seat) = self.seat(party) {
                add(seat, &progress::rest_condition(party));
            }
        }
        reads
    }

    /// The node whose part must keep `claim`.
    fn claimant(&self, claim: &Claim) -> NodeId {
        if let Some(firing) = claim.firing {
            return firing.node();
        }
        let mut node = claim.node;
        claim.never.for_each_literal(&mut |read| {
            if self.is_shared_by_all(node) {
                node = read.node();
            }
        });
        node
    }

    /// The node whose part answers for the progress of `party`.
    pub fn seat(&self, party: &Party) -> Option<NodeId> {
        let mut nodes = Vec::new();
        progress::rest_condition(party).for_each_literal(&mut |read| nodes.push(read.node()));
        nodes.retain(|&node| self.sharing(node) == Sharing::Private);
        nodes
            .iter()
            .chain(&party.outputs)
            .chain(&party.steps)
            .copied()
            .find(|&node| !self.is_shared_by_all(node))
    }

    /// Puts `reader` in the sender or the receiver of the cut that `wire` belongs to.
    fn give_side(&mut self, reader: NodeId, wire: NodeId) {
        let Sharing::Wire(cut) = self.sharing(wire) else { unreachable!("only wires of cuts have sides") };
        let [sender, receiver] = self.ends(cut);
        if [self.part_of(sender), self.part_of(receiver)].contains(&self.part_of(reader)) {
            return;
        }
        let (driver, across) = if wire == receiver { (receiver, sender) } else { (sender, receiver) };
        let side = if self.kinship(reader, driver) > self.kinship(reader, across) { driver } else { across };
        self.classes.join(reader.0, side.0);
    }

    /// Whether two gates are both of the design or both not, and how many instances hold both.
    fn kinship(&self, one: NodeId, other: NodeId) -> (bool, usize) {
        let is_design = |node| self.circuit.node(node).role == Role::Design;
        let around_other: Vec<_> = self.instances_around(other).collect();
        let common = self.instances_around(one).filter(|instance| around_other.contains(instance));
        (is_design(one) == is_design(other), common.count())
    }

    /// The instances that hold the gate of `node`, innermost first, without the top.
    pub fn instances_around(&self, node: NodeId) -> impl Iterator<Item = u32> {
        let innermost = self.circuit.rules_of(node).next().map(|rule| rule.origin.instance);
        let instances = &self.circuit.facts().instances;
        let parent = |&instance: &u32| instances.get(instance as usize).map(|inner| inner.parent);
        std::iter::successors(innermost, parent).take_while(|&instance| instance != 0)
    }

    /// The parts as they stand, in the order of their first nodes.
    pub fn parts(&mut self) -> Vec<Members> {
        let circuit = self.circuit;
        let facts = circuit.facts();
        let mut numbers = FxHashMap::default();
        let mut number_of = |node| {
            let next = numbers.len();
            *numbers.entry(self.part_of(node)).or_insert(next)
        };
        let owners: Vec<_> = circuit.nodes().map(&mut number_of).collect();
        let owner = |node: NodeId| owners[node.index()];
        let mut parts: Vec<_> = (0..numbers.len()).map(|_| Members::default()).collect();
        for node in circuit.nodes() {
            parts[owner(node)].nodes.push(node);
        }
        for (number, rule) in circuit.rules().iter().enumerate() {
            parts[owner(rule.firing.node())].rules.push(number);
        }
        for (number, group) in facts.arbiters.iter().enumerate().filter(|(_, it)| !it.members.is_empty()) {
            parts[owner(group.members[0].node())].arbiters.push(number);
        }
        for (number, group) in facts.exclusions.iter().enumerate().filter(|(_, it)| !it.members.is_empty()) {
            parts[owner(group.members[0].node())].exclusions.push(number);
        }
        for (number, claim) in self.boundaries.claims.iter().enumerate() {
            parts[owner(self.claimant(claim))].claims.push(number);
        }
        for (number, party) in facts.parties.iter().enumerate() {
            if let Some(seat) = self.seat(party) {
                parts[owner(seat)].parties.push(number);
            }
        }
        for cut in 0..self.boundaries.cuts.len() {
            let [sender, receiver] = self.ends(cut).map(owner);
            if sender != receiver {
                parts[sender].cuts.push((cut, true));
                parts[receiver].cuts.push((cut, false));
            }
        }
        parts
    }

    /// Whether the design's own gates are in several parts.
    pub fn is_divided(&mut self) -> bool {
        let gates: Vec<_> = self.circuit.nodes().filter(|&node| self.is_own_gate(node)).collect();
        gates.windows(2).any(|pair| self.part_of(pair[0]) != self.part_of(pair[1]))
    }

    fn is_own_gate(&self, node: NodeId) -> bool {
        self.circuit.is_gate(node) && !self.is_shared_by_all(node)
    }

    /// How many gates of the design a part has, beside those that only follow reset.
    pub fn gate_count(&self, part: &Members) -> usize {
        part.nodes.iter().filter(|&&node| self.is_own_gate(node)).count()
    }
}
