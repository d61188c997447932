//! Convicting many branches from a few runs of the circuit without delays.
//!
//! **Idea.** After a node has changed, the change might still be on its way along a branch for as long as no gate behind
//! that branch has needed it. One run can watch all such *open* branches at once. A branch is suspect if its node changes
//! again, or if its old level would make a gate fire, fight or lose its guard. The causes of that step, with the
//! branch's buffer held back, are then a trace to a fault.
//!
//! **Soundness.** Nothing rests on the watching. A branch is convicted only when its trace ends in a violation on the plain
//! semantics of the whole circuit, with that one branch delayed. The hunt clears none.
//!
//! **Cost.** A firing evaluates each of its readers a few times for each open branch of that reader. A suspect costs the
//! length of its trace, and a copy of the state. Runs start short, so that traces are, and grow once they find nothing.

use std::sync::LazyLock;
use std::sync::atomic::Ordering::Relaxed;

use rayon::prelude::*;

use super::branch::{Branch, Fanouts};
use super::run::Run;
use super::{DelayFailure, Progress};
use crate::model::budget::Budget;
use crate::model::circuit::{Expr, Lists, Literal, NodeId};
use crate::model::phase::Phase;
use crate::model::semantics::{Finding, Semantics, State};

/// The lengths of the runs, in firings for each node.
const LENGTHS: [usize; 4] = [1, 4, 16, 64];

/// No run is longer than this.
const LONGEST_RUN: usize = 1 << 18;

/// Runs grow once so many in a row have convicted nothing, or fewer with so many firings in all.
const FRUITLESS_RUNS: usize = 16;
const FRUITLESS_FIRINGS: usize = 1 << 19;

/// In turn, one gate in this many stalls.
const RARITIES: [usize; 4] = [usize::MAX, 4, 16, 128];

/// A branch is left to the checks once so many of its traces have shown no fault.
const ATTEMPTS: u8 = 8;

/// The firings between two looks at the clock.
const FIRINGS_PER_POLL: usize = 64;

/// A branch that a run has shown in a bad light.
struct Suspect {
    /// Its number among the branches.
    branch: usize,
    /// The step whose change is to be late.
    held: usize,
    /// The step that comes too early.
    step: usize,
    /// The gate that this disturbs; none if the node itself changes again.
    gate: Option<NodeId>,
}

struct Hunt<'a> {
    fanouts: &'a Fanouts<'a>,
    branches: &'a [Branch],
    /// For each node, the numbers of the branches that leave it, and of those that lead to its gate.
    outputs: Lists<usize>,
    inputs: Lists<usize>,
    /// For each branch, how often it may still be suspected.
    attempts: Vec<u8>,
}

/// Those of `branches` that are shown to be isochronic, in order.
pub fn convict(
    fanouts: &Fanouts,
    branches: &[Branch],
    budget: &Budget,
    progress: &Progress,
) -> Vec<DelayFailure> {
    let phase = Phase::start("hunt");
    let circuit = fanouts.circuit;
    let firings = circuit.nodes().flat_map(|node| [node.low(), node.high()]);
    let guards: Vec<Expr> = firings.map(|firing| circuit.effective_guard(firing)).collect();
    let mut hunt = Hunt::new(fanouts, branches);
    let switched = LazyLock::new(|| fanouts.switched(branches));
    let judge = LazyLock::new(|| Judge { semantics: Semantics::new(&switched.0), start: &switched.1 });
    let mut convicted = Vec::new();
    let mut runs = (0..).zip(RARITIES.into_iter().cycle());
    for length in LENGTHS.map(|length| LONGEST_RUN.min(length * circuit.node_count())) {
        let mut fruitless = 0;
        while fruitless < FRUITLESS_RUNS && fruitless * length < FRUITLESS_FIRINGS && !budget.spent() {
            let (seed, rarity) = runs.next().expect("seeds do not end");
            let mut run = Run::new(fanouts, &guards, seed, rarity);
            let suspects = hunt.watch(&mut run, length, budget);
            let tried = suspects.par_iter().filter(|_| !budget.spent());
            let found: Vec<_> = tried
                .filter_map(|suspect| Some((suspect.branch, judge.replay(&hunt, &run, suspect)?)))
                .collect();
            fruitless = if found.is_empty() { fruitless + 1 } else { 0 };
            progress.decided.fetch_add(found.len(), Relaxed);
            for (number, finding) in found {
                hunt.attempts[number] = 0;
                convicted.push(DelayFailure { branches: vec![branches[number]], finding: Box::new(finding) });
            }
        }
    }
    convicted.sort_by_key(|failure| failure.branches[0]);
    phase.end(|| format!("{} of {} branches isochronic", convicted.len(), branches.len()));
    convicted
}

impl<'a> Hunt<'a> {
    fn new(fanouts: &'a Fanouts<'a>, branches: &'a [Branch]) -> Self {
        let nodes = fanouts.start.len();
        let numbered = || branches.iter().copied().enumerate();
        let outputs =
            Lists::grouped(nodes, || numbered().map(|(number, branch)| (branch.node.index(), number)));
        let inputs = Lists::grouped(nodes, || {
            numbered().flat_map(|(number, branch)| {
                fanouts.gates(branch).into_iter().map(move |gate| (gate.index(), number))
            })
        });
        Self { fanouts, branches, outputs, inputs, attempts: vec![ATTEMPTS; branches.len()] }
    }

    /// Makes up to `length` firings, and returns the suspects, each once.
    fn watch(&mut self, run: &mut Run, length: usize, budget: &Budget) -> Vec<Suspect> {
        let mut suspects = Vec::new();
        let mut is_watched: Vec<_> = self.attempts.iter().map(|&left| left > 0).collect();
        let mut is_open = vec![false; self.branches.len()];
        while run.steps() < length && !(run.steps().is_multiple_of(FIRINGS_PER_POLL) && budget.spent()) {
            let Some(firing) = run.choose() else { break };
            let node = firing.node();
            for &number in &self.inputs[node.index()] {
                is_open[number] =
                    is_open[number] && run.is_driven_without(firing, self.branches[number].node);
            }
            let held = run.last_change(node);
            run.fire(firing);
            let step = run.steps();
            for &number in &self.outputs[node.index()] {
                if is_open[number] {
                    suspects.push(Suspect { branch: number, held, step, gate: None });
                    is_watched[number] = false;
                }
                is_open[number] = is_watched[number];
            }
            for &gate in &self.fanouts.semantics.readers[node.index()] {
                for &number in &self.inputs[gate.index()] {
                    let late = self.branches[number].node;
                    if is_open[number] && late != node && is_disturbed(run, gate, late, node) {
                        suspects.push(Suspect {
                            branch: number,
                            held: run.last_change(late),
                            step,
                            gate: Some(gate),
                        });
                        is_watched[number] = false;
                        is_open[number] = false;
                    }
                }
            }
        }
        for suspect in &suspects {
            self.attempts[suspect.branch] -= 1;
        }
        suspects
    }
}

/// Whether `gate`, if it still saw the old level of `late`, would go wrong now that `changed` has fired.
fn is_disturbed(run: &mut Run, gate: NodeId, late: NodeId, changed: NodeId) -> bool {
    let change = run.change(gate);
    if run.is_driven_without(change, late) {
        return !run.is_driven(change) || run.is_driven_without(!change, late);
    }
    run.state[changed.index()] ^= true;
    let was_driven = changed != gate && run.is_driven_without(change, late);
    run.state[changed.index()] ^= true;
    was_driven
}

/// The circuit in which any one branch can be delayed.
struct Judge<'a> {
    semantics: Semantics<'a>,
    start: &'a State,
}

impl Judge<'_> {
    /// The fault that the suspect's delay causes, if it does.
    fn replay(&self, hunt: &Hunt, run: &Run, suspect: &Suspect) -> Option<Finding> {
        let buffer = NodeId((run.state.len() + suspect.branch) as u32);
        let mut state = self.start.clone();
        state[buffer.index() + hunt.branches.len()] = true;
        let trace = hunt.trace(run, suspect, buffer);
        let late = hunt.branches[suspect.branch].node;
        let first_late =
            trace.iter().rposition(|&firing| firing == late.at(trace[trace.len() - 1].level()))?;
        for (made, &firing) in trace.iter().enumerate() {
            if !self.semantics.is_enabled(firing, &state) {
                break;
            }
            // While the buffer keeps up, the run is one of a circuit that is proved.
            if made < first_late {
                state[firing.node().index()] = firing.level();
            } else if let Some(violation) = self.semantics.fire(firing, &mut state) {
                return Some(Finding::new(self.semantics.circuit, &violation, &trace[..=made]));
            }
        }
        None
    }
}

impl Hunt<'_> {
    /// The causes of the suspect's step. The buffer passes on each change at once, but the held one only at the end.
    fn trace(
        &self,
        run: &Run,
        &Suspect { branch, held, step, gate }: &Suspect,
        buffer: NodeId,
    ) -> Vec<Literal> {
        let circuit = self.fanouts.circuit;
        let branch = self.branches[branch];
        let mut steps = vec![held, step];
        if let Some(gate) = gate {
            let reads = circuit.rules_of(gate).flat_map(|rule| circuit.guard(rule).nodes());
            steps.extend(reads.chain([gate]).map(|node| run.before(step, node).0));
        }
        let mut trace = Vec::new();
        for (step, firing) in run.causes(steps, held, &self.fanouts.gates(branch)) {
            trace.push(firing);
            if step < held && firing.node() == branch.node {
                trace.push(buffer.at(firing.level()));
            }
        }
        trace.push(buffer.at(run.before(held + 1, branch.node).1));
        trace
    }
}
