//! The branches of a circuit's forks, and the circuit with delays on some of them.

use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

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
    pub circuit: &'a Circuit,
    pub semantics: Semantics<'a>,
    pub start: State,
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

    /// The gates that read the node through `branch`.
    pub fn gates(&self, branch: Branch) -> Vec<NodeId> {
        let readers = self.semantics.readers[branch.node.index()].iter().copied();
        let is_behind = |&reader: &NodeId| Branch::new(self.circuit, branch.node, reader) == Some(branch);
        branch.reader.map_or_else(|| readers.filter(is_behind).collect(), |reader| vec![reader])
    }

    /// Whether delays on `branches` that cause no hazard cannot harm progress either.
    ///
    /// No buffer may then disable its reader. So whatever is enabled is still so once all changes have arrived, and each
    /// run is one of the circuit without delays. In turn, all runs of that can follow once the changes have arrived. The
    /// argument fails for a gate that may lose its guard, and for whatever waits until all is quiet or takes no time.
    pub fn keep_progress(&self, branches: &[Branch]) -> bool {
        let circuit = self.circuit;
        let is_firm = |gate| !circuit.node(gate).hazard && circuit.rules_of(gate).all(|rule| !rule.weak);
        self.has_only_timed_gates() && branches.iter().flat_map(|&branch| self.gates(branch)).all(is_firm)
    }

    /// Whether there are neither instant gates nor settled inputs.
    pub fn has_only_timed_gates(&self) -> bool {
        self.circuit.facts().instants.is_empty() && self.circuit.facts().settled_inputs.is_empty()
    }

    /// The circuit with a buffer on each of `branches`, and its start state. The buffers are its
    /// last nodes, in order, named `node@reader`.
    pub fn delayed(&self, branches: &[Branch]) -> (Circuit, State) {
        self.with_buffers(branches, false)
    }

    /// The same, followed by an undriven switch for each buffer. A buffer whose switch is low stands still and is
    /// bypassed, as all are at the start.
    pub fn switched(&self, branches: &[Branch]) -> (Circuit, State) {
        self.with_buffers(branches, true)
    }

    fn with_buffers(&self, branches: &[Branch], has_switches: bool) -> (Circuit, State) {
        let circuit = self.circuit;
        let mut builder = circuit.clone().edit();
        let mut start = self.start.clone();
        let mut buffers = FxHashMap::default();
        for &branch in branches {
            let node =
                builder.fresh(&format!("{}@{}", circuit.name(branch.node), branch.reader_name(circuit)));
            // If the reader is allowed to miss a pulse, so is the wire to it.
            builder.node_mut(node).hazard = branch.reader.is_some_and(|reader| circuit.node(reader).hazard);
            assert_eq!(node.index(), start.len(), "the buffers follow the circuit's nodes, in order");
            start.push(self.start[branch.node.index()]);
            let switch = has_switches.then(|| NodeId(node.0 + branches.len() as u32));
            buffers.insert(branch, Buffer { node, switch });
        }
        if has_switches {
            for branch in branches {
                builder.fresh(&format!("{}?", builder.name(buffers[branch].node)));
                start.push(false);
            }
        }
        let mut affected = vec![false; circuit.node_count()];
        for gate in branches.iter().flat_map(|&branch| self.gates(branch)) {
            affected[gate.index()] = true;
        }
        builder.retain_rules(|rule, _| !affected[rule.firing.node().index()]);
        // Buffers get their rules in the order in which they are read, so that instances of a cell stay alike.
        let mut in_order = IndexSet::<Branch, FxBuildHasher>::default();
        for rule in circuit.rules().iter().filter(|rule| affected[rule.firing.node().index()]) {
            let guard = circuit.guard(rule).normal().substitute(&mut |read: Literal| {
                let branch = Branch::new(circuit, read.node(), rule.firing.node());
                let Some((&branch, buffer)) = branch.and_then(|branch| buffers.get_key_value(&branch)) else {
                    return read.into();
                };
                in_order.insert(branch);
                buffer.far_end(read)
            });
            builder.rule_with(rule.drive(), &guard, rule.firing, rule.origin);
        }
        in_order.extend(branches);
        for branch in in_order {
            let Buffer { node, switch } = buffers[&branch];
            for level in [false, true] {
                let guard = Expr::all(switch.map(NodeId::high)) & branch.node.at(level);
                builder.rule(&guard, node.at(level), branch.origin(circuit));
            }
        }
        for claim in builder.facts.claims.iter_mut().filter(|claim| is_assertion_of_env(circuit, claim)) {
            claim.never = claim.never.substitute(&mut |read: Literal| {
                let buffer = buffers.get(&Branch { node: read.node(), reader: None });
                buffer.map_or(read.into(), |buffer| buffer.far_end(read))
            });
        }
        (builder.finish(), start)
    }
}

#[derive(Clone, Copy)]
struct Buffer {
    node: NodeId,
    switch: Option<NodeId>,
}

impl Buffer {
    /// What the reader tests in place of `read`.
    fn far_end(self, read: Literal) -> Expr {
        let late = Expr::from(self.node.at(read.level()));
        match self.switch {
            Some(switch) => late & switch.high() | Expr::from(read) & switch.low(),
            None => late,
        }
    }
}
