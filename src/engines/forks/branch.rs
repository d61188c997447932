//! The branches of a circuit's forks, and the circuit with delays on some of them.

use rustc_hash::{FxHashMap, FxHashSet};

use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, Expr, Lists, Literal, NodeId, Origin, Role};
use crate::model::random::Random;
use crate::model::semantics::{Semantics, State, is_assertion_of_env};

/// The wire from a node to one of its readers.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Branch {
    pub node: NodeId,
    /// Nothing for the environment, which counts as one reader.
    pub reader: Option<NodeId>,
}

impl Branch {
    /// Nothing for a node's own feedback, or for a wire within the environment.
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

/// A circuit seen as its wires.
pub(super) struct Fanouts<'a> {
    circuit: &'a Circuit,
    semantics: Semantics<'a>,
    start: State,
    /// The nodes of the design that an assertion of the `env` reads. The `env` sees a wire through one branch,
    /// whether it waits on the wire or asserts something of it.
    asserted: FxHashSet<NodeId>,
}

/// The length of the random simulation that guesses which branches are needed.
const FIRINGS_PER_NODE: usize = 40;

impl<'a> Fanouts<'a> {
    pub fn new(circuit: &'a Circuit, start: State) -> Self {
        let mut asserted = FxHashSet::default();
        for claim in circuit.facts().claims.iter().filter(|claim| is_assertion_of_env(circuit, claim)) {
            claim.never.for_each_literal(&mut |read| _ = asserted.insert(read.node()));
        }
        asserted.retain(|&node| circuit.node(node).role == Role::Design);
        Self { circuit, semantics: Semantics::new(circuit), start, asserted }
    }

    /// The wires from each node that can change.
    fn by_node(&self) -> impl Iterator<Item = Vec<Branch>> {
        let circuit = self.circuit;
        let changes = |node: &NodeId| circuit.is_driven(*node) || circuit.node(*node).role != Role::Design;
        circuit.nodes().filter(changes).map(move |node| {
            let readers = self.semantics.readers[node.index()].iter();
            let mut branches: Vec<_> =
                readers.filter_map(|&reader| Branch::new(circuit, node, reader)).collect();
            if self.asserted.contains(&node) {
                branches.push(Branch { node, reader: None });
            }
            branches.sort_unstable();
            branches.dedup();
            branches
        })
    }

    /// The branches of every node that has more than one, in order.
    pub fn branches(&self) -> Vec<Branch> {
        self.by_node().filter(|branches| branches.len() > 1).flatten().collect()
    }

    /// The unforked wires whose delay matters, in order. A delay on the wire to a node's only reader is
    /// usually just a part of the driver's. It is not if the driver sees the node too, through feedback, an
    /// arbiter or the environment, since it may then go on before the change has arrived. Nor is it if the driver
    /// is instant, and so has no delay.
    pub fn lone_wires(&self) -> Vec<Branch> {
        let is_design = |node: NodeId| self.circuit.node(node).role == Role::Design;
        let is_seen = |node: NodeId| {
            let readers = &self.semantics.readers[node.index()];
            let is_grant = |firing| self.semantics.rivals(firing).next().is_some();
            if is_design(node) {
                readers.contains(&node) || is_grant(node.low()) || is_grant(node.high())
            } else {
                readers.iter().any(|&reader| reader != node && !is_design(reader))
            }
        };
        let lone = self.by_node().filter(|branches| branches.len() == 1).flatten();
        lone.filter(|wire| wire.reader.is_some() && is_seen(wire.node) || self.circuit.is_instant(wire.node))
            .collect()
    }

    /// A guess at which of `branches` are needed: those whose gate, in one random simulation, once let a
    /// change of the node pass without firing. It only decides what is tried alone first.
    pub fn likely_needed(&self, branches: &[Branch], budget: &Budget) -> Vec<Branch> {
        let semantics = &self.semantics;
        let mut state = self.start.clone();
        let mut random = Random::new(0);
        let gates = Lists::grouped(state.len(), || {
            branches.iter().filter_map(|branch| Some((branch.node.index(), branch.reader?)))
        });
        let mut fired_at = vec![0; state.len()];
        let mut suspects = FxHashSet::default();
        let mut candidates = Vec::new();
        for step in 1..=FIRINGS_PER_NODE * state.len() {
            if budget.spent() {
                break;
            }
            let Some(firing) = self.next_firing(&state, &mut candidates, &mut random) else { break };
            let node = firing.node();
            for &gate in &gates[node.index()] {
                if fired_at[gate.index()] < fired_at[node.index()] {
                    suspects.insert(Branch { node, reader: Some(gate) });
                }
            }
            state[node.index()] = firing.level();
            fired_at[node.index()] = step;
            let readers = &semantics.readers[node.index()];
            candidates.extend(readers.iter().map(|reader| reader.at(!state[reader.index()])));
            candidates.extend(semantics.rivals(!firing));
        }
        branches.iter().copied().filter(|branch| suspects.contains(branch)).collect()
    }

    /// Takes a random enabled firing out of `candidates`. Only if there is none is the whole circuit
    /// searched.
    fn next_firing(
        &self,
        state: &[bool],
        candidates: &mut Vec<Literal>,
        random: &mut Random,
    ) -> Option<Literal> {
        while !candidates.is_empty() {
            let firing = candidates.swap_remove(random.below(candidates.len()));
            if self.semantics.is_enabled(firing, state) {
                return Some(firing);
            }
        }
        self.semantics.moves(state).last().copied()
    }

    /// The circuit with a buffer on each of `branches`, and its start state. The buffers are its
    /// last nodes, in order, named `node@reader`.
    pub fn delayed(&self, branches: &[Branch]) -> (Circuit, State) {
        let circuit = self.circuit;
        let mut builder = circuit.clone().edit();
        let mut start = self.start.clone();
        let mut buffers = FxHashMap::default();
        for &branch in branches {
            let buffer =
                builder.fresh(&format!("{}@{}", circuit.name(branch.node), branch.reader_name(circuit)));
            // If the reader is allowed to miss a pulse, so is the wire to it.
            builder.node_mut(buffer).hazard = branch.reader.is_some_and(|reader| circuit.node(reader).hazard);
            for level in [false, true] {
                builder.rule(&branch.node.at(level).into(), buffer.at(level), branch.origin(circuit));
            }
            assert_eq!(buffer.index(), start.len(), "the buffers are the last nodes, in order");
            start.push(self.start[branch.node.index()]);
            buffers.insert(branch, buffer);
        }
        let buffer_between = |node, reader| buffers.get(&Branch::new(circuit, node, reader)?).copied();
        let mut affected = vec![false; builder.node_count()];
        for node in branches.iter().map(|branch| branch.node).collect::<FxHashSet<_>>() {
            for &reader in &self.semantics.readers[node.index()] {
                affected[reader.index()] |= buffer_between(node, reader).is_some();
            }
        }
        builder.retain_rules(|rule, _| !affected[rule.firing.node().index()]);
        for rule in circuit.rules().iter().filter(|rule| affected[rule.firing.node().index()]) {
            let guard = circuit.guard(rule).normal().substitute(&mut |read: Literal| {
                let node = buffer_between(read.node(), rule.firing.node()).unwrap_or(read.node());
                Expr::from(node.at(read.level()))
            });
            builder.rule_with(rule.drive(), &guard, rule.firing, rule.origin);
        }
        for claim in builder.facts.claims.iter_mut().filter(|claim| is_assertion_of_env(circuit, claim)) {
            claim.never = claim.never.substitute(&mut |read: Literal| {
                let buffer = buffers.get(&Branch { node: read.node(), reader: None });
                Expr::from(buffer.map_or(read, |buffer| buffer.at(read.level())))
            });
        }
        (builder.finish(), start)
    }
}
