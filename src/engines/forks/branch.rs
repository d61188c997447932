//! The branches of a circuit's forks, and the circuit with delays on some of them.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Expr, Lists, Literal, NodeId, Origin, Role};
use crate::model::random::Random;
use crate::model::semantics::{Semantics, State};

/// The wire from a node to one of its readers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Branch {
    pub node: NodeId,
    /// Nothing for the environment, which counts as one reader.
    pub reader: Option<NodeId>,
}

impl Branch {
    fn new(circuit: &Circuit, node: NodeId, reader: NodeId) -> Option<Self> {
        match (circuit.node(node).role, circuit.node(reader).role) {
            _ if node == reader => None,
            (_, Role::Design) => Some(Self { node, reader: Some(reader) }),
            (Role::Design, _) => Some(Self { node, reader: None }),
            _ => None,
        }
    }

    pub fn reader_name(self, circuit: &Circuit) -> &str {
        self.reader.map_or("env", |reader| circuit.name(reader))
    }

    /// Where the reader reads the node.
    pub fn origin(self, circuit: &Circuit) -> Origin {
        let mut rules = self.reader.into_iter().flat_map(|reader| circuit.rules_of(reader));
        let reading = rules.find(|rule| circuit.guard(rule).nodes().any(|read| read == self.node));
        reading.map_or_else(|| circuit.origin_of(self.node), |rule| rule.origin)
    }
}

pub(super) struct Wiring<'a> {
    circuit: &'a Circuit,
    semantics: Semantics<'a>,
    start: State,
}

/// The firings of the trial run, for each node.
const TRIAL_FIRINGS: usize = 40;

impl<'a> Wiring<'a> {
    pub fn new(circuit: &'a Circuit, start: State) -> Self {
        Self { circuit, semantics: Semantics::new(circuit), start }
    }

    /// The wires from each node that can change.
    fn fanouts(&self) -> impl Iterator<Item = Vec<Branch>> {
        let circuit = self.circuit;
        let changes = |node: &NodeId| circuit.is_driven(*node) || circuit.node(*node).role != Role::Design;
        circuit.nodes().filter(changes).map(move |node| {
            let readers = self.semantics.readers[node.index()].iter();
            let mut branches: Vec<_> =
                readers.filter_map(|&reader| Branch::new(circuit, node, reader)).collect();
            branches.sort_unstable();
            branches.dedup();
            branches
        })
    }

    /// The branches of every node that has more than one, in order.
    pub fn branches(&self) -> Vec<Branch> {
        self.fanouts().filter(|branches| branches.len() > 1).flatten().collect()
    }

    /// The wires to a node's only gate where the driver sees the node too, in order. It may then go on
    /// before the change has arrived, so the wire's delay is not just a part of the driver's.
    pub fn lone_wires(&self) -> Vec<Branch> {
        let is_design = |node: NodeId| self.circuit.node(node).role == Role::Design;
        let is_seen = |node: NodeId| {
            let readers = &self.semantics.readers[node.index()];
            let is_grant = |firing| self.semantics.mates(firing).next().is_some();
            match is_design(node) {
                true => readers.contains(&node) || is_grant(node.low()) || is_grant(node.high()),
                false => readers.iter().any(|&reader| reader != node && !is_design(reader)),
            }
        };
        let lone = self.fanouts().filter(|branches| branches.len() == 1).flatten();
        lone.filter(|wire| wire.reader.is_some() && is_seen(wire.node)).collect()
    }

    /// A guess at which of `branches` are needed: those whose gate, in one run, once let a change
    /// of the node pass without firing. It only decides what is tried alone first.
    pub fn likely_needed(&self, branches: &[Branch], budget: &Budget) -> Vec<Branch> {
        let semantics = &self.semantics;
        let mut state = self.start.clone();
        let mut random = Random::new(0);
        let gates =
            Lists::grouped(state.len(), || branches.iter().filter_map(|b| Some((b.node.index(), b.reader?))));
        let mut fired_at = vec![0; state.len()];
        let mut suspects = FxHashSet::default();
        let mut waiting: Vec<Literal> = Vec::new();
        for step in (1..=TRIAL_FIRINGS * state.len()).take_while(|_| !budget.spent()) {
            let firing = loop {
                if waiting.is_empty() {
                    break semantics.moves(&state).last().copied();
                }
                let firing = waiting.swap_remove(random.below(waiting.len()));
                if semantics.is_enabled(firing, &state) {
                    break Some(firing);
                }
            };
            let Some(node) = firing.map(Literal::node) else { break };
            let missed =
                gates[node.index()].iter().filter(|gate| fired_at[gate.index()] < fired_at[node.index()]);
            suspects.extend(missed.map(|&gate| Branch { node, reader: Some(gate) }));
            (state[node.index()], fired_at[node.index()]) = (!state[node.index()], step);
            let changes =
                semantics.readers[node.index()].iter().map(|reader| reader.at(!state[reader.index()]));
            waiting.extend(changes.chain(semantics.mates(node.at(!state[node.index()]))));
        }
        branches.iter().copied().filter(|branch| suspects.contains(branch)).collect()
    }

    /// The circuit with a buffer on each of `branches`, and its start state. The buffers are its
    /// last nodes, in order, named `node@reader`.
    pub fn delayed(&self, branches: &[Branch]) -> (Circuit, State) {
        let circuit = self.circuit;
        let mut builder = circuit.clone().edit();
        let mut start = self.start.clone();
        let mut late = FxHashMap::default();
        for &branch in branches {
            let buffer =
                builder.fresh(&format!("{}@{}", circuit.name(branch.node), branch.reader_name(circuit)));
            // What may be missed by the gate may be missed by its wire.
            builder.node_mut(buffer).hazard = branch.reader.is_some_and(|reader| circuit.node(reader).hazard);
            for level in [false, true] {
                builder.rule(&branch.node.at(level).into(), buffer.at(level), branch.origin(circuit));
            }
            start.push(self.start[branch.node.index()]);
            late.insert(branch, buffer);
        }
        let through = |node, reader| late.get(&Branch::new(circuit, node, reader)?).copied();
        let mut affected = vec![false; builder.node_count()];
        for node in branches.iter().map(|branch| branch.node).collect::<FxHashSet<_>>() {
            let readers = self.semantics.readers[node.index()].iter();
            for &reader in readers {
                affected[reader.index()] |= through(node, reader).is_some();
            }
        }
        builder.retain_rules(|rule, _| !affected[rule.firing.node().index()]);
        for rule in circuit.rules().iter().filter(|rule| affected[rule.firing.node().index()]) {
            let reread = &mut |read: Literal| {
                Expr::from(through(read.node(), rule.firing.node()).map_or(read, |b| b.at(read.level())))
            };
            builder.rule_with(
                rule.drive(),
                &circuit.guard(rule).normal().substitute(reread),
                rule.firing,
                rule.origin,
            );
        }
        (builder.finish(), start)
    }
}
