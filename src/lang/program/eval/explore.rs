//! Every run at once, by a search of the states.
//!
//! **Order.** The search is breadth first, which keeps witnesses short. But it follows the moves within loops that
//! must end depth first. A run that never leaves such a loop is a cycle of those moves, and so shows as an edge
//! back into the stack.
//!
//! **Reduction.** Where some actor's move is [independent](Evaluator::is_independent) of all others, only that
//! actor moves, as the others can do all the same afterwards. This is partial-order reduction with the moves of
//! one actor as the ample set (Peled, "All from one, one for all: on model checking using representatives", 1993).
//! The reduction must not put the others off for ever round a cycle. Peled tests for a state on the stack. As this
//! search is mostly breadth first, it lets all actors move whenever the one reaches any state seen before.
//!
//! **Cost.** Each state is stored whole, and asks each actor for its moves. Time and memory are linear in the
//! number of states, which can be exponential in the number of threads and of bits.

use std::collections::{BTreeMap, VecDeque};

use indexmap::IndexSet;
use num_bigint::BigInt;
use rustc_hash::FxBuildHasher;

use super::endless::{Edge, terminal_components};
use super::state::{ActorId, Choices};
use super::{EvalFailure, EvalState, Evaluator, Flaw, Move, Witness};
use crate::lang::program::Cutoff;
use crate::model::budget::Budget;
use crate::model::trace::path_to;

/// The bytes that a search keeps for each state, beside the state itself.
pub(super) const BYTES_PER_STORED_STATE: usize = 320;
/// The bytes that a report takes for each value of a final state.
const BYTES_PER_REPORTED_VALUE: usize = 192;
/// The states that one start has led to spare the next start some work. More than this many are forgotten.
const MAX_STATES_KEPT_BETWEEN_STARTS: usize = 1 << 17;
/// A receive has many moves that may all lead to old states, so the limit on states bounds the work too.
const WORK_PER_STATE: usize = 16;
const WORK_PER_CLOCK_CHECK: usize = 256;
/// A search that is stopped looks for a party that hangs in this many of its last states.
const LAST_STATES_JUDGED: usize = 4;

/// What a search has found.
#[derive(Clone, Debug, Default)]
pub struct Exploration {
    /// The final states: those in which nothing can move, but for deadlocks, and those that fail a postcondition.
    pub ends: Vec<EvalState>,
    /// One run for each distinct failure, one that never ends and one that deadlocks, where there are such.
    pub witnesses: Vec<Witness>,
    /// For each link, the first values seen on it that are no prefix of those expected. The run need not end.
    pub unexpected: BTreeMap<usize, Vec<BigInt>>,
    /// Says of each party that is excused in some run what it waits for.
    pub excuses: IndexSet<String>,
    /// How many states were visited.
    pub states: usize,
    /// Whether the surroundings moved at some port.
    pub passes_ports: bool,
    /// Why the search stopped early. If it did, there may be more ends and more flaws.
    pub cutoff: Option<Cutoff>,
}

/// An index into [`Explorer::states`].
type StateId = usize;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Visit {
    /// The state is reached, but its moves are not made yet.
    Queued,
    OnStack,
    Done,
}

/// A move, and the state that it leads to.
struct Successor {
    step: Move,
    state: StateId,
}

/// A state on the stack of the depth-first search.
struct StackFrame {
    state: StateId,
    /// The move from the frame below.
    reached_by: Option<Move>,
    /// Its moves within a loop that must end which are still to be followed.
    successors: Vec<Successor>,
}

/// A search of all runs of a network.
pub struct Explorer<'a> {
    evaluator: &'a Evaluator<'a>,
    budget: &'a Budget,
    flaws_only: bool,
    most_states: usize,
    most_received: usize,
    expected: &'a [Option<Vec<BigInt>>],
    states: IndexSet<EvalState, FxBuildHasher>,
    /// For each state but a start, the state and the move that it was first reached by.
    parents: Vec<Option<(StateId, Move)>>,
    visits: Vec<Visit>,
    /// Every move so far, where progress is owed.
    edges: Vec<Edge>,
    queue: VecDeque<StateId>,
    /// The bytes that `states` takes.
    state_bytes: usize,
    /// The bytes that the final states take, here and in the report.
    end_bytes: usize,
    /// How many starts, moves and steps of the stack have been handled.
    work: usize,
    found: Exploration,
}

impl<'a> Explorer<'a> {
    pub fn new(evaluator: &'a Evaluator<'a>, budget: &'a Budget, most_states: usize) -> Self {
        Self {
            evaluator,
            budget,
            flaws_only: false,
            most_states,
            most_received: usize::MAX,
            expected: &[],
            states: IndexSet::default(),
            parents: Vec::new(),
            visits: Vec::new(),
            edges: Vec::new(),
            queue: VecDeque::new(),
            state_bytes: 0,
            end_bytes: 0,
            work: 0,
            found: Exploration::default(),
        }
    }

    /// Makes the search end at the first flaw, and keep no final states. A process may then wait for ever, so
    /// only a bare program can deadlock.
    pub fn flaws_only(self) -> Self {
        Self { flaws_only: true, ..self }
    }

    /// Makes the search end where an output port has taken more values than this.
    pub fn most_received(self, most_received: usize) -> Self {
        Self { most_received, ..self }
    }

    /// Makes the search compare what leaves by each link with these values.
    pub fn expecting(self, expected: &'a [Option<Vec<BigInt>>]) -> Self {
        Self { expected, ..self }
    }

    /// Searches from each start in turn. `None` stands for a start that the precondition does not admit. It
    /// counts as work, so that the limits also stop a long list of those.
    pub fn explore(mut self, starts: impl IntoIterator<Item = Option<EvalState>>) -> Exploration {
        for start in starts {
            if self.states.len() > MAX_STATES_KEPT_BETWEEN_STARTS {
                self.forget_states();
            }
            if let Some(start) = start {
                self.reach(start, None);
            }
            while let Some(state) = self.queue.pop_front() {
                if self.visits[state] == Visit::Queued && !self.count_work_and_stop() {
                    self.search_depth_first(state);
                }
            }
            if self.count_work_and_stop() {
                self.judge_last_states();
                return self.found;
            }
        }
        assert!(
            self.visits.iter().all(|&visit| visit == Visit::Done),
            "a search that did not stop early has made the moves of every state"
        );
        self.judge_cycles();
        self.found
    }

    /// Whether processes are searched, and may not wait for ever.
    fn owes_progress(&self) -> bool {
        !self.flaws_only && !self.evaluator.network.is_bare()
    }

    /// Looks for a party that hangs while others go round. Beside another flaw the graph says nothing sure, as a
    /// move that fails has no edge.
    fn judge_cycles(&mut self) {
        if !self.owes_progress() || !self.found.witnesses.is_empty() {
            return;
        }
        for edges in terminal_components(self.states.len(), std::mem::take(&mut self.edges)) {
            let first = edges.iter().map(|edge| edge.from).min().expect("a component has an edge");
            let activity = self.evaluator.activity(&edges, |id| &self.states[id]);
            let judgement = self.evaluator.judge_cycle(&self.states[first], &activity);
            if let Some(hang) = judgement.hang {
                return self.report(first, Flaw::Hangs(hang));
            }
            self.found.excuses.extend(judgement.excuses);
        }
    }

    fn judge_last_states(&mut self) {
        if !self.owes_progress() || !self.found.witnesses.is_empty() {
            return;
        }
        let mut last = (0..self.states.len()).rev().take(LAST_STATES_JUDGED);
        if let Some((id, rest)) =
            last.find_map(|id| Some((id, self.evaluator.certain_hang(&self.states[id])?)))
        {
            let (start, mut moves) = self.run_to(id);
            let flaw = match rest.flaw {
                Flaw::Repeats(cycle_start) => Flaw::Repeats(moves.len() + cycle_start),
                flaw => flaw,
            };
            moves.extend(rest.moves);
            self.found.witnesses.push(Witness { start, moves, flaw });
        }
    }

    fn forget_states(&mut self) {
        self.judge_cycles();
        self.edges.clear();
        self.states.clear();
        self.parents.clear();
        self.visits.clear();
        self.state_bytes = 0;
    }

    /// Counts one unit of work, and tells whether the search must stop. Once it must, it always must.
    fn count_work_and_stop(&mut self) -> bool {
        self.work += 1;
        if self.found.cutoff.is_none() {
            self.found.cutoff = self.limit_met();
        }
        self.found.cutoff.is_some() || (self.flaws_only && !self.found.witnesses.is_empty())
    }

    fn limit_met(&self) -> Option<Cutoff> {
        if self.found.states.max(self.work / WORK_PER_STATE) > self.most_states {
            Some(Cutoff::Steps)
        } else if self.state_bytes + self.end_bytes > self.budget.memory {
            Some(Cutoff::Memory)
        } else if self.work.is_multiple_of(WORK_PER_CLOCK_CHECK) {
            Cutoff::by_clock(self.budget)
        } else {
            None
        }
    }

    /// Queues a state if it is new. Returns its number, and whether it is new.
    fn reach(&mut self, state: EvalState, parent: Option<(StateId, Move)>) -> (StateId, bool) {
        self.check_outputs(&state);
        let bytes = state.bytes() + BYTES_PER_STORED_STATE;
        let (id, is_new) = self.states.insert_full(state);
        if is_new {
            self.parents.push(parent);
            self.visits.push(Visit::Queued);
            self.queue.push_back(id);
            self.state_bytes += bytes;
            self.found.states += 1;
        }
        (id, is_new)
    }

    /// Notes an output port that has taken too many values, or other values than those expected.
    fn check_outputs(&mut self, state: &EvalState) {
        if state.links.iter().any(|link| link.received.len() > self.most_received) {
            self.found.cutoff.get_or_insert(Cutoff::Outputs);
        }
        for (link, expected) in self.expected.iter().enumerate() {
            if let Some(expected) = expected
                && !expected.starts_with(state.received(link))
            {
                self.found.unexpected.entry(link).or_insert_with(|| state.received(link).into());
            }
        }
    }

    /// Expands `root`, and all that it leads to within loops that must end. Other successors wait in the queue.
    fn search_depth_first(&mut self, root: StateId) {
        let mut stack = vec![self.expand(root, None)];
        while let Some(frame) = stack.last_mut()
            && !self.count_work_and_stop()
        {
            let Some(successor) = frame.successors.pop() else {
                self.visits[frame.state] = Visit::Done;
                stack.pop();
                continue;
            };
            match self.visits[successor.state] {
                Visit::Queued => stack.push(self.expand(successor.state, Some(successor.step))),
                Visit::OnStack => self.report_cycle(&stack, successor),
                Visit::Done => {}
            }
        }
    }

    /// Makes the moves of a state, and returns its frame for the stack.
    fn expand(&mut self, id: StateId, reached_by: Option<Move>) -> StackFrame {
        debug_assert!(self.visits[id] == Visit::Queued, "each state is expanded once");
        self.visits[id] = Visit::OnStack;
        let evaluator = self.evaluator;
        let state = self.states[id].clone();
        let ready = self.ready_actors(&state);
        if ready.is_empty() {
            self.report_standstill(id, &state);
        }
        let mut frame = StackFrame { state: id, reached_by, successors: Vec::new() };
        for (position, (actor, choices)) in ready.into_iter().enumerate() {
            let choices = match choices {
                Ok(choices) => choices,
                Err(failure) => {
                    self.report_failure(id, failure);
                    continue;
                }
            };
            let mut successors = Vec::new();
            let all_are_new = self.make_moves(id, actor, &choices, &mut successors);
            if evaluator.is_in_loop_that_must_end(&state, actor) {
                frame.successors.append(&mut successors);
            }
            // The partial-order reduction: the other actors keep their moves for the new states.
            if position == 0 && all_are_new && evaluator.is_independent(&state, actor) {
                break;
            }
        }
        frame
    }

    /// The actors that can move or fail. Independent ones come first, so that the reduction can use the first
    /// actor. Within each group, those in a loop that must end come first, so that a cycle in it closes.
    fn ready_actors(&self, state: &EvalState) -> Vec<(ActorId, Result<Choices, EvalFailure>)> {
        let evaluator = self.evaluator;
        let mut ready = Vec::new();
        for actor in 0..evaluator.actor_count() {
            let choices = evaluator.choices(state, actor);
            if !choices.as_ref().is_ok_and(Choices::is_empty) {
                ready.push((actor, choices));
            }
        }
        ready.sort_by_key(|&(actor, _)| {
            (!evaluator.is_independent(state, actor), !evaluator.is_in_loop_that_must_end(state, actor))
        });
        ready
    }

    /// Makes an actor's moves and adds them to `successors`. Tells whether each succeeded and led to a new state.
    fn make_moves(
        &mut self,
        from: StateId,
        actor: ActorId,
        choices: &Choices,
        successors: &mut Vec<Successor>,
    ) -> bool {
        self.found.passes_ports |= self.evaluator.surroundings_link(actor).is_some();
        let mut all_are_new = true;
        for choice in choices.iter() {
            let step = Move { actor, choice };
            let mut next = self.states[from].clone();
            if let Err(failure) = self.evaluator.apply(&mut next, &step) {
                self.report_failure(from, failure);
                return false;
            }
            if self.count_work_and_stop() {
                break;
            }
            let (state, is_new) = self.reach(next, Some((from, step.clone())));
            successors.push(Successor { step, state });
            if self.owes_progress() {
                self.edges.push(Edge { from, to: state, actor });
                // The search for components keeps each edge twice.
                self.state_bytes += 2 * size_of::<Edge>();
            }
            all_are_new &= is_new;
        }
        all_are_new
    }

    /// The start that a state was first reached from, and the moves from there.
    fn run_to(&self, state: StateId) -> (EvalState, Vec<Move>) {
        let mut start = state;
        let moves = path_to(state, |state| {
            start = state;
            self.parents[state].clone()
        });
        (self.states[start].clone(), moves)
    }

    /// Keeps a witness of a flaw in `state`, unless that flaw has one.
    fn report(&mut self, state: StateId, flaw: Flaw) {
        if self.found.witnesses.iter().all(|known| known.flaw != flaw) {
            let (start, moves) = self.run_to(state);
            self.found.witnesses.push(Witness { start, moves, flaw });
        }
    }

    fn keep_end(&mut self, state: StateId) {
        let end = self.states[state].clone();
        self.end_bytes += end.bytes() + BYTES_PER_STORED_STATE + end.values.len() * BYTES_PER_REPORTED_VALUE;
        self.found.ends.push(end);
    }

    fn report_failure(&mut self, state: StateId, failure: EvalFailure) {
        // A run that fails only its postcondition has still come to its final values.
        if !self.flaws_only && self.evaluator.is_at_postcondition(&self.states[state]) {
            self.keep_end(state);
        }
        self.report(state, Flaw::Fails(failure));
    }

    fn report_standstill(&mut self, id: StateId, state: &EvalState) {
        if self.flaws_only && !self.evaluator.network.is_bare() {
            return;
        }
        let standstill = self.evaluator.standstill(state);
        if standstill.is_deadlock {
            self.report(id, Flaw::Deadlock);
        } else if !self.flaws_only {
            self.found.excuses.extend(standstill.excuses);
            self.keep_end(id);
        }
    }

    /// Keeps a witness of the cycle that `back_edge` closes from the top of the stack, unless some cycle has one.
    fn report_cycle(&mut self, stack: &[StackFrame], back_edge: Successor) {
        if self.found.witnesses.iter().any(|known| matches!(known.flaw, Flaw::Repeats(_))) {
            return;
        }
        let (start, mut moves) = self.run_to(back_edge.state);
        let flaw = Flaw::Repeats(moves.len());
        let first = stack.iter().position(|frame| frame.state == back_edge.state);
        let first = first.expect("a state that is marked as on the stack is on the stack");
        moves.extend(stack[first + 1..].iter().filter_map(|frame| frame.reached_by.clone()));
        moves.push(back_edge.step);
        self.found.witnesses.push(Witness { start, moves, flaw });
    }
}
