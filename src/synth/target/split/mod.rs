//! Splitting the gates that do not fit, into helpers whose every firing some gate waits for.
//!
//! Whether a split has a hazard depends on the states that the circuit can reach, and those are too many to list.
//! But a split touches few nodes, and what few nodes can do soon shows in [sample runs](samples). So changes are
//! proposed from the shape of the guards ([`extraction`], [`reshaping`]), and each is judged by a [`replay`] of the
//! runs. One that passes joins the runs, so that its helpers can be split in turn. Every node of the design keeps its
//! name, its polarity and its order of firings.
//!
//! The search is depth first, one gate at a time. An extraction makes a gate smaller; a change that does not is a
//! *detour*, and the number of detours is raised step by step. Work is counted, so the result is the same on every
//! machine, and it is about linear in the size of the design. The search is not exhaustive.

mod extraction;
mod replay;
mod reshaping;
mod samples;

pub use samples::Samples;

use indexmap::IndexSet;

use self::extraction::Extraction;
use self::replay::{Change, Flaw, Replay};
use super::draft::{Draft, Gate, GateStyle, Helper};
use super::parts::Target;
use crate::model::budget::Budget;
use crate::model::circuit::NodeId;
use crate::model::limits::Limits;
use crate::model::random::Random;

const MOST_DETOURS: usize = 3;

/// The work for one gate and one number of detours at the default size: a fixed part, and one for each input.
const WORK_PER_GATE: u64 = 3_000_000;
const WORK_PER_INPUT: u64 = 1_000_000;

/// What it costs to propose an extraction, for each literal of the gates that it looks at.
const WORK_PER_LITERAL: usize = 20;

/// At most this many good changes of one kind are followed up for one gate.
const BRANCHES: usize = 3;

/// At most this many other gates are asked to acknowledge a helper.
const NEIGHBOURS: usize = 8;

/// What an applied change has replaced.
struct Undo {
    nodes: usize,
    gates: Vec<(NodeId, Gate)>,
}

struct Splitter<'a> {
    draft: Draft<'a>,
    target: &'a Target,
    samples: Samples,
    /// For each node, the gates that read it or have done so.
    readers: Vec<Vec<NodeId>>,
    /// Oldest first.
    history: Vec<Undo>,
    /// Whether inputs that wait for quiet count as acknowledgements.
    may_settle: bool,
    work_left: usize,
    random: Random,
}

/// The draft with every gate split until it fits; or else a gate of the design for which no way was found.
/// Only the interrupt of the budget counts.
pub fn split<'a>(
    draft: Draft<'a>,
    target: &'a Target,
    samples: Samples,
    seed: u64,
    limits: Limits,
    budget: Option<&Budget>,
) -> Result<Draft<'a>, NodeId> {
    let nodes: Vec<_> = draft.nodes().collect();
    let readers = vec![Vec::new(); draft.gates.len()];
    let random = Random::new(seed);
    let mut splitter = Splitter {
        draft,
        target,
        samples,
        readers,
        history: Vec::new(),
        may_settle: false,
        work_left: 0,
        random,
    };
    for &node in &nodes {
        splitter.list_as_reader(node);
    }
    for node in nodes {
        if budget.is_some_and(Budget::interrupted) || !splitter.fit_gate(node, limits) {
            return Err(node);
        }
    }
    Ok(splitter.draft)
}

impl Splitter<'_> {
    fn fit_gate(&mut self, node: NodeId, limits: Limits) -> bool {
        let inputs = self.draft.gate(node).inputs().len() as u64;
        let has_settled_inputs = !self.samples.settled.is_empty();
        self.history.clear();
        for may_settle in [false, true].into_iter().take(1 + usize::from(has_settled_inputs)) {
            for detours in 0..=MOST_DETOURS {
                self.may_settle = may_settle;
                self.work_left = limits.scaled(WORK_PER_GATE + WORK_PER_INPUT * inputs) as usize;
                if self.solve(node, detours) {
                    return true;
                }
            }
        }
        false
    }

    fn fits(&self, node: NodeId) -> bool {
        self.target.chain(node, self.draft.gate(node)).is_some()
    }

    /// Whether a gate may get other guards. The runs do not show when an instant gate changes.
    fn may_change(&self, node: NodeId) -> bool {
        let Some(Some(gate)) = self.draft.gates.get(node.index()) else { return false };
        let source = self.draft.source;
        let is_timed = |node| !source.is_instant(node);
        gate.style == GateStyle::Chain
            && !source.node(self.draft.owner(node)).hazard
            && is_timed(node)
            && gate.inputs().iter().all(|input| is_timed(input.node()))
    }

    /// Makes one gate fit, with all helpers that this takes. If it fails, it leaves all as it was.
    fn solve(&mut self, node: NodeId, detours: usize) -> bool {
        if self.fits(node) {
            return true;
        }
        if !self.may_change(node) {
            return false;
        }
        if self.extract(node, detours, false) {
            return true;
        }
        // The runs say nothing of what a gate needs if it does not fire in them.
        let simpler = reshaping::simplified(&self.draft, self.target, node);
        if self.samples.has_cycled(node) && self.try_each(simpler, detours, &mut { BRANCHES }, false) {
            return true;
        }
        let Some(detours) = detours.checked_sub(1) else { return false };
        let [rising, falling] =
            [true, false].map(|level| reshaping::terms(&self.draft, self.target, node, level));
        let shapes = [rising, falling, self.inversions(node), reshaping::latched(&self.draft, node)];
        shapes.into_iter().any(|changes| self.try_each(changes, detours, &mut { BRANCHES }, true))
            || self.extract(node, detours, true)
    }

    /// Solves a gate by way of an extraction.
    fn extract(&mut self, node: NodeId, detours: usize, asks_neighbours: bool) -> bool {
        let mut branches = BRANCHES;
        for pair in Extraction::pairs(&self.draft, node) {
            if self.work_left == 0 || branches == 0 {
                break;
            }
            self.spend_on(node);
            for extraction in Extraction::grown(&self.draft, self.target, node, pair) {
                let changes = self.changes(&extraction, node);
                if self.try_each(changes, detours, &mut branches, asks_neighbours) {
                    return true;
                }
            }
        }
        false
    }

    fn spend_on(&mut self, node: NodeId) {
        let literals: usize = self.draft.gate(node).guards.iter().map(|guard| guard.literal_count()).sum();
        self.work_left = self.work_left.saturating_sub(WORK_PER_LITERAL * literals);
    }

    fn changes(&mut self, extraction: &Extraction, node: NodeId) -> Vec<Change> {
        // A gate that gains from the helper reads two of its inputs, unless it has only one.
        let mut counts = indexmap::IndexMap::<NodeId, usize>::new();
        for reader in extraction.nodes().flat_map(|input| &self.readers[input.index()]) {
            *counts.entry(*reader).or_default() += 1;
        }
        let least = extraction.nodes().count().min(2);
        counts.retain(|&other, count| *count >= least && other != node && self.may_change(other));
        let others: Vec<_> = counts.into_keys().collect();
        for &other in &others {
            self.spend_on(other);
        }
        extraction.changes(&self.draft, self.target, &others)
    }

    /// The changes that put an inverter on one input, for a cell that cannot read inputs in both senses.
    fn inversions(&mut self, node: NodeId) -> Vec<Change> {
        let gate = self.draft.gate(node);
        let mut inputs = IndexSet::new();
        for level in [true, false] {
            gate.toward(level)
                .for_each_literal(&mut |read| _ = inputs.insert(if level { read } else { !read }));
        }
        let highs = inputs.iter().filter(|input| input.level()).count();
        if !self.target.is_cells() || highs == 0 || highs == inputs.len() {
            return Vec::new();
        }
        let commoner = 2 * highs >= inputs.len();
        inputs.sort_by_key(|input| input.level() == commoner);
        let mut changes = Vec::new();
        for input in inputs {
            if let Some(extraction) = Extraction::new(&self.draft, node, vec![input], !input.level()) {
                changes.extend(self.changes(&extraction, node));
            }
        }
        changes
    }

    /// Follows up good `changes` while there are `branches` left, until one leads to a solution.
    fn try_each(
        &mut self,
        changes: Vec<Change>,
        detours: usize,
        branches: &mut usize,
        asks_neighbours: bool,
    ) -> bool {
        for change in changes {
            if self.work_left == 0 || *branches == 0 {
                break;
            }
            let mut replay = Replay::new(&change, &self.draft, &self.samples, self.may_settle);
            let judged = replay.judge(&self.samples);
            self.work_left = self.work_left.saturating_sub(replay.work);
            let is_solved = match judged {
                Ok(()) => {
                    *branches -= 1;
                    self.follow(change, replay, detours)
                }
                Err(Flaw::Unacknowledged) if asks_neighbours && change.helpers.len() == 1 => {
                    let neighbours = self.neighbours(&change).into_iter();
                    let ways =
                        neighbours.flat_map(|node| reshaping::acknowledged_by(&change, &self.draft, node));
                    self.try_each(ways.collect(), detours, branches, false)
                }
                Err(_) => false,
            };
            if is_solved {
                return true;
            }
        }
        false
    }

    /// The gates next to a change that it leaves alone: those after it, and those before and beside its helper.
    fn neighbours(&self, change: &Change) -> Vec<NodeId> {
        let inputs: Vec<_> = change.helpers[0].0.inputs().iter().map(|input| input.node()).collect();
        let read = std::iter::once(&change.readers[0].0).chain(&inputs);
        let near: IndexSet<_> =
            read.flat_map(|node| &self.readers[node.index()]).chain(&inputs).copied().collect();
        let is_free =
            |&node: &NodeId| self.may_change(node) && change.readers.iter().all(|reader| reader.0 != node);
        near.into_iter().filter(is_free).take(NEIGHBOURS).collect()
    }

    /// Applies a good change, and solves the gate that it is for, its helpers, and the gates that fitted before.
    fn follow(&mut self, change: Change, mut replay: Replay, detours: usize) -> bool {
        let depth = self.history.len();
        let node = change.readers[0].0;
        let mut due: Vec<_> = (0..change.helpers.len()).map(|number| self.draft.next_node(number)).collect();
        due.extend(
            change.readers.iter().map(|reader| reader.0).filter(|&other| other == node || self.fits(other)),
        );
        replay.record(&mut self.samples, &mut self.random);
        self.apply(change);
        let is_solved = due.into_iter().all(|node| self.solve(node, detours));
        while !is_solved && self.history.len() > depth {
            self.undo();
        }
        is_solved
    }

    fn apply(&mut self, Change { helpers, readers }: Change) {
        let mut undo = Undo { nodes: self.draft.gates.len(), gates: Vec::new() };
        let owner = self.draft.owner(readers[0].0);
        for (gate, _) in helpers {
            let node = self.draft.next_node(0);
            let deepest = gate.inputs().iter().map(|input| self.draft.depth(input.node())).max();
            self.draft.helpers.push(Helper { owner, depth: 1 + deepest.unwrap_or(0) });
            self.draft.gates.push(Some(gate));
            self.draft.start.push(self.samples.start[node.index()]);
            self.readers.push(Vec::new());
            self.list_as_reader(node);
        }
        for (node, gate) in readers {
            undo.gates.extend(self.draft.gates[node.index()].replace(gate).map(|old| (node, old)));
            self.list_as_reader(node);
        }
        self.history.push(undo);
    }

    fn list_as_reader(&mut self, node: NodeId) {
        for input in self.draft.gate(node).inputs() {
            let readers = &mut self.readers[input.node().index()];
            if !readers.contains(&node) {
                readers.push(node);
            }
        }
    }

    fn undo(&mut self) {
        let Undo { nodes, gates } = self.history.pop().expect("a change has been applied");
        for (node, gate) in gates {
            self.draft.gates[node.index()] = Some(gate);
        }
        self.draft.helpers.truncate(nodes - self.draft.source.node_count());
        self.draft.gates.truncate(nodes);
        self.draft.start.truncate(nodes);
        self.readers.truncate(nodes);
        self.samples.truncate(nodes);
    }
}
