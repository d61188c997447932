//! Sample runs of a design, kept as the times at which each node changes.
//!
//! A split fails where some gate is unusually slow. So delays have a heavy tail, and each run also has some nodes that
//! are slow throughout.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::model::circuit::{Circuit, Literal, NodeId};
use crate::model::closing::lower_instants;
use crate::model::limits::Limits;
use crate::model::random::Random;
use crate::model::semantics::{self, Kind, Semantics, State, satisfies};
use crate::synth::target::draft::Draft;

const RUNS_PER_ROUND: usize = 16;

/// The firings of a run: so many for each node, between two bounds.
const FIRINGS_PER_NODE: usize = 40;
const FEWEST_FIRINGS: usize = 400;
const DEFAULT_MOST_FIRINGS: u64 = 100_000;

/// One node in this many is slow throughout a run, by this many doublings.
const SLOW_ODDS: usize = 12;
const SLOW_DOUBLINGS: u32 = 4;
const MOST_DOUBLINGS: u32 = 12;

/// Helpers are put into a run at random times, so a counterexample is kept several times.
const COUNTEREXAMPLE_COPIES: usize = 4;

/// For each node, the times of its changes in rising order.
pub type Run = Vec<Vec<f64>>;

#[derive(Clone)]
pub struct Samples {
    /// The level of each node once reset is over.
    pub start: Vec<bool>,
    /// Counterexamples come first, as they are the likeliest to refute a split.
    pub runs: Vec<Run>,
    /// The inputs that move only while no gate is enabled.
    pub settled: Vec<NodeId>,
    /// A run ended in a hazard of the design itself.
    pub met_fault: bool,
    closed_start: State,
    firings: usize,
    random: Random,
}

/// The firings that wait in a random run.
struct Agenda {
    queue: BinaryHeap<Reverse<(u64, NodeId)>>,
    is_queued: Vec<bool>,
    is_slow: Vec<bool>,
}

impl Agenda {
    fn add(&mut self, node: NodeId, now: u64, random: &mut Random) {
        if !std::mem::replace(&mut self.is_queued[node.index()], true) {
            let slow = if self.is_slow[node.index()] { SLOW_DOUBLINGS } else { 0 };
            let doublings = random.word().trailing_zeros().min(MOST_DOUBLINGS) + slow;
            self.queue.push(Reverse((now + ((1 + random.below(16) as u64) << doublings), node)));
        }
    }
}

impl Samples {
    /// No runs yet, of the first `nodes` of a closed circuit. Nothing if reset gives it no state.
    pub fn new(closed: &Circuit, nodes: usize, limits: Limits) -> Option<Self> {
        let closed_start = semantics::start(&lower_instants(closed)).ok()?;
        let most = limits.scaled(DEFAULT_MOST_FIRINGS) as usize;
        Some(Self {
            start: closed_start[..nodes].into(),
            runs: Vec::new(),
            settled: closed.facts().settled_inputs.clone(),
            met_fault: false,
            closed_start,
            firings: (FIRINGS_PER_NODE * closed.node_count()).min(most).max(FEWEST_FIRINGS),
            random: Random::new(0),
        })
    }

    pub fn add_random_runs(&mut self, closed: &Circuit) {
        let lowered = lower_instants(closed);
        let semantics = Semantics::new(&lowered);
        for _ in 0..RUNS_PER_ROUND {
            let run = self.random_run(&semantics);
            self.runs.push(run);
        }
    }

    fn random_run(&mut self, semantics: &Semantics) -> Run {
        let mut state = self.closed_start.clone();
        let is_slow = state.iter().map(|_| self.random.below(SLOW_ODDS) == 0).collect();
        let mut agenda = Agenda { queue: BinaryHeap::new(), is_queued: vec![false; state.len()], is_slow };
        for firing in semantics.enabled(&state) {
            agenda.add(firing.node(), 0, &mut self.random);
        }
        let mut run = vec![Vec::new(); self.start.len()];
        let mut now = 0;
        for step in 1..=self.firings {
            let Some(firing) = self.next_firing(semantics, &state, &mut agenda, &mut now) else { break };
            if let Some(violation) = semantics.fire(firing, &mut state) {
                self.met_fault |= !matches!(violation.kind(semantics.circuit), Kind::Abort | Kind::Assertion);
                break;
            }
            if let Some(times) = run.get_mut(firing.node().index()) {
                times.push(step as f64);
            }
            let readers = semantics.readers[firing.node().index()].iter().copied();
            for node in readers.chain(semantics.rivals(!firing).map(Literal::node)).chain([firing.node()]) {
                if semantics.is_enabled(node.at(!state[node.index()]), &state) {
                    agenda.add(node, now, &mut self.random);
                }
            }
        }
        run
    }

    fn next_firing(
        &mut self,
        semantics: &Semantics,
        state: &[bool],
        agenda: &mut Agenda,
        now: &mut u64,
    ) -> Option<Literal> {
        while let Some(Reverse((time, node))) = agenda.queue.pop() {
            agenda.is_queued[node.index()] = false;
            let firing = node.at(!state[node.index()]);
            if semantics.is_enabled(firing, state) {
                *now = time;
                return Some(firing);
            }
        }
        let moves = semantics.moves(state);
        (!moves.is_empty()).then(|| *self.random.pick(&moves))
    }

    /// Adds a trace of some split circuit, as far as it is a run of the gates of the `design`.
    pub fn add_counterexample(&mut self, trace: &[Literal], design: &Draft) {
        let mut state = self.start.clone();
        let mut run = vec![Vec::new(); state.len()];
        for (step, firing) in (1..).zip(trace) {
            let node = firing.node().index();
            let Some(gate) = design.gates.get(node) else { continue };
            if gate.as_ref().is_some_and(|gate| !satisfies(gate.toward(firing.level()), &state)) {
                break;
            }
            state[node] = firing.level();
            run[node].push(f64::from(step));
        }
        self.runs.splice(..0, vec![run; COUNTEREXAMPLE_COPIES]);
    }

    /// Whether some run has the node change both ways.
    pub fn has_cycled(&self, node: NodeId) -> bool {
        self.runs.iter().any(|run| run[node.index()].len() > 1)
    }

    /// Forgets all but the first `nodes`.
    pub fn truncate(&mut self, nodes: usize) {
        self.start.truncate(nodes);
        for run in &mut self.runs {
            run.truncate(nodes);
        }
    }
}
