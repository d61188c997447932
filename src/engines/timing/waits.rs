//! Which steps of the surroundings really follow one another.
//!
//! **Idea.** In `a+; [y]; b+`, the step after the wait reads both `a` and `y`. If `y` answers `a`, then `a` never comes
//! last, and the way from `a` to `b` leads through the circuit. If `y` was high already, `b` follows `a` at once. Runs tell the
//! two apart. In them the inner steps of the surroundings are fastest, then come the gates, and the inputs are slow and
//! differ widely. So all that can be done without an input's change is done before that change comes.
//!
//! **Soundness.** If one input must follow another, then in a run where the first is late, a chain of last causes leads
//! from it to the second, and that path still counts. The runs are a sample, so the report lists this as an assumption.
//! Steps that they never take keep all their causes.
//!
//! **Cost.** A fixed number of firings for each node, and none unless one step of the surroundings reads another.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use crate::model::circuit::{Circuit, Literal, NodeId, Role};
use crate::model::closing;
use crate::model::random::Random;
use crate::model::semantics::{self, Semantics, State};

const RUNS: usize = 8;
const FIRINGS_PER_NODE: usize = 100;

/// A node, and one whose guards read it.
type Cause = (NodeId, NodeId);

struct Runs<'a> {
    semantics: Semantics<'a>,
    random: Random,
    fired: FxHashSet<Literal>,
    /// The causes that have been seen to enable a step of the surroundings.
    last: FxHashSet<Cause>,
    state: State,
    /// By node: when it fires, if it is enabled.
    due: Vec<Option<u64>>,
    queue: BinaryHeap<Reverse<(u64, NodeId)>>,
}

fn is_outside(circuit: &Circuit, node: NodeId) -> bool {
    circuit.is_driven(node) && circuit.node(node).role != Role::Design
}

/// The causes within the surroundings that always come before another cause of the same step.
pub(super) fn never_last(circuit: &Circuit) -> FxHashSet<Cause> {
    let lowered = closing::lower_instants(circuit);
    let semantics = Semantics::new(&lowered);
    let mut causes = FxHashSet::default();
    for node in circuit.nodes().filter(|&node| is_outside(circuit, node)) {
        let readers =
            semantics.readers[node.index()].iter().filter(|&&it| it != node && is_outside(circuit, it));
        causes.extend(readers.map(|&reader| (node, reader)));
    }
    if causes.is_empty() {
        return causes;
    }
    let Ok(start) = semantics::start(&lowered) else { return FxHashSet::default() };
    let mut runs = Runs {
        semantics,
        random: Random::new(0),
        fired: FxHashSet::default(),
        last: FxHashSet::default(),
        state: start.clone(),
        due: Vec::new(),
        queue: BinaryHeap::new(),
    };
    for _ in 0..RUNS {
        runs.run(start.clone());
    }
    let has_moved = |node: NodeId| runs.fired.contains(&node.at(!start[node.index()]));
    causes.retain(|cause| has_moved(cause.0) && has_moved(cause.1) && !runs.last.contains(cause));
    causes
}

impl Runs<'_> {
    fn run(&mut self, start: State) {
        let circuit = self.semantics.circuit;
        self.state = start;
        self.due = vec![None; circuit.node_count()];
        self.queue.clear();
        for node in circuit.nodes() {
            self.schedule(node, 0);
        }
        for _ in 0..FIRINGS_PER_NODE * circuit.node_count() {
            let Some((now, node)) = self.next() else { return };
            self.fire(node, now);
        }
    }

    /// The next node to change, and when. Once all is quiet that is a settled input, and the clock starts again.
    fn next(&mut self) -> Option<(u64, NodeId)> {
        while let Some(Reverse((time, node))) = self.queue.pop() {
            if self.due[node.index()] == Some(time) {
                return Some((time, node));
            }
        }
        let inputs = &self.semantics.circuit.facts().settled_inputs;
        (!inputs.is_empty()).then(|| (0, *self.random.pick(inputs)))
    }

    fn fire(&mut self, node: NodeId, now: u64) {
        self.state[node.index()] ^= true;
        self.due[node.index()] = None;
        self.fired.insert(node.at(self.state[node.index()]));
        let rivals = [node.low(), node.high()].into_iter().flat_map(|firing| self.semantics.rivals(firing));
        let readers = self.semantics.readers[node.index()].iter().copied();
        let affected: Vec<_> = rivals.map(Literal::node).chain(readers).chain([node]).collect();
        for reader in affected {
            if self.schedule(reader, now) && is_outside(self.semantics.circuit, reader) {
                self.last.insert((node, reader));
            }
        }
    }

    /// Returns whether the node has just become enabled.
    fn schedule(&mut self, node: NodeId, now: u64) -> bool {
        if !self.semantics.is_enabled(node.at(!self.state[node.index()]), &self.state) {
            self.due[node.index()] = None;
            return false;
        }
        if self.due[node.index()].is_some() {
            return false;
        }
        let scale: usize = match self.semantics.circuit.node(node).role {
            Role::Hidden => 1 << 4,
            Role::Design => 1 << 12,
            Role::Environment => 1 << (20 + self.random.below(11)),
        };
        let time = now + (scale + self.random.below(scale)) as u64;
        self.due[node.index()] = Some(time);
        self.queue.push(Reverse((time, node)));
        true
    }
}
