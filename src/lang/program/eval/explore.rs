//! Every run at once, by a search of the states.
//!
//! The search is breadth first, which keeps witnesses short, but follows the steps within loops that must end
//! depth first, so that a run that never leaves one shows as an edge back into the stack. Where some actor's
//! step is independent of all others, only that actor moves (a partial-order reduction), unless this leads to a
//! state seen before: so no cycle can keep the others waiting. Time and memory are linear in the states.

use std::collections::{BTreeMap, VecDeque};

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::state::Choices;
use super::{Failure, Flaw, Machine, Move, State, Witness};
use crate::lang::program::Cutoff;
use crate::model::budget::Budget;

/// The bytes that a search keeps for each state, beside the state itself.
pub(super) const OVERHEAD: usize = 320;
/// The bytes that a report takes for each value of an end.
const REPORTED_VALUE: usize = 192;

#[derive(Clone, Debug, Default)]
pub struct Exploration {
    /// The states in which nothing can move or only a postcondition is left, but for deadlocks.
    pub ends: Vec<State>,
    /// One run for each distinct failure, one that never ends and one that deadlocks, where there are such.
    pub witnesses: Vec<Witness>,
    /// For each link, the first values seen on it that are not the start of those expected. The run need not end.
    pub unexpected: BTreeMap<usize, Vec<u64>>,
    pub states: usize,
    /// Some move was that of the surroundings at a port.
    pub passes_ports: bool,
    /// If the search was cut off, there may be more of each.
    pub cutoff: Option<Cutoff>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Mark {
    Queued,
    OnStack,
    Done,
}

/// A state on the stack, with its moves within a loop that are still to follow.
struct Frame {
    state: usize,
    reached_by: Option<Move>,
    pending: Vec<(Move, usize)>,
}

pub struct Explorer<'a> {
    machine: &'a Machine<'a>,
    budget: &'a Budget,
    /// Only flaws matter, and the first ends the search. A process that waits for ever has none.
    flaws_only: bool,
    most_states: usize,
    most_received: usize,
    expected: &'a [Option<Vec<u64>>],
    states: IndexSet<State, FxBuildHasher>,
    parents: Vec<Option<(usize, Move)>>,
    marks: Vec<Mark>,
    queue: VecDeque<usize>,
    /// The bytes that the states take, and those that the ends will.
    memory: usize,
    end_memory: usize,
    moves_made: usize,
    found: Exploration,
}

impl<'a> Explorer<'a> {
    pub fn new(machine: &'a Machine<'a>, budget: &'a Budget, most_states: usize) -> Self {
        Self {
            machine,
            budget,
            flaws_only: false,
            most_states,
            most_received: usize::MAX,
            expected: &[],
            states: IndexSet::default(),
            parents: Vec::new(),
            marks: Vec::new(),
            queue: VecDeque::new(),
            memory: 0,
            end_memory: 0,
            moves_made: 0,
            found: Exploration::default(),
        }
    }

    /// Makes the search end at the first flaw, and keep no ends.
    pub fn flaws_only(self) -> Self {
        Self { flaws_only: true, ..self }
    }

    /// Makes the search end where an output port has taken more values than this.
    pub fn most_received(self, most_received: usize) -> Self {
        Self { most_received, ..self }
    }

    /// Makes the search compare what leaves by each link with these values.
    pub fn expecting(self, expected: &'a [Option<Vec<u64>>]) -> Self {
        Self { expected, ..self }
    }

    /// Searches from each start in turn. `None` stands for a start that was tried and not admitted.
    pub fn explore(mut self, starts: impl IntoIterator<Item = Option<State>>) -> Exploration {
        // What one start has shown spares the next some work, but need not be kept.
        const MOST_KEPT: usize = 1 << 17;
        for start in starts {
            if self.states.len() > MOST_KEPT {
                self.states.clear();
                self.parents.clear();
                self.marks.clear();
                self.memory = 0;
            }
            start.into_iter().for_each(|start| _ = self.reach(start, None));
            while let Some(state) = self.queue.pop_front() {
                if self.marks[state] == Mark::Queued && !self.must_stop() {
                    self.descend(state);
                }
            }
            if self.must_stop() {
                break;
            }
        }
        self.found
    }

    fn must_stop(&mut self) -> bool {
        const CLOCK_PERIOD: usize = 256;
        // A receive has many moves that may all lead to old states, so moves are limited too.
        const MOVES_PER_STATE: usize = 16;
        self.moves_made += 1;
        let cutoff = if self.found.states.max(self.moves_made / MOVES_PER_STATE) > self.most_states {
            Some(Cutoff::Steps)
        } else if self.memory + self.end_memory > self.budget.memory {
            Some(Cutoff::Memory)
        } else if self.moves_made.is_multiple_of(CLOCK_PERIOD) {
            Cutoff::by_clock(self.budget)
        } else {
            None
        };
        self.found.cutoff = self.found.cutoff.or(cutoff);
        self.found.cutoff.is_some() || (self.flaws_only && !self.found.witnesses.is_empty())
    }

    /// The number of a state, and whether it is new.
    fn reach(&mut self, state: State, parent: Option<(usize, Move)>) -> (usize, bool) {
        if state.links.iter().any(|link| link.received.len() > self.most_received) {
            self.found.cutoff.get_or_insert(Cutoff::Outputs);
        }
        for (link, expected) in self.expected.iter().enumerate() {
            if expected.as_ref().is_some_and(|expected| !expected.starts_with(state.received(link))) {
                self.found.unexpected.entry(link).or_insert_with(|| state.received(link).into());
            }
        }
        let size = state.size() + OVERHEAD;
        let (number, is_new) = self.states.insert_full(state);
        if is_new {
            self.parents.push(parent);
            self.marks.push(Mark::Queued);
            self.queue.push_back(number);
            self.memory += size;
            self.found.states += 1;
        }
        (number, is_new)
    }

    fn descend(&mut self, root: usize) {
        let mut stack = vec![self.open(root, None)];
        while let Some(frame) = stack.last_mut().filter(|_| !self.must_stop()) {
            match frame.pending.pop() {
                Some((step, next)) if self.marks[next] == Mark::Queued => {
                    stack.push(self.open(next, Some(step)))
                }
                Some((step, next)) if self.marks[next] == Mark::OnStack => {
                    self.report_cycle(&stack, step, next)
                }
                Some(_) => {}
                None => {
                    self.marks[frame.state] = Mark::Done;
                    stack.pop();
                }
            }
        }
    }

    /// Makes the moves of a state.
    fn open(&mut self, number: usize, reached_by: Option<Move>) -> Frame {
        self.marks[number] = Mark::OnStack;
        let machine = self.machine;
        let state = self.states[number].clone();
        let mut ready: Vec<_> =
            (0..machine.actors()).map(|actor| (actor, machine.choices(&state, actor))).collect();
        ready.retain(|(_, choices)| !choices.as_ref().is_ok_and(Choices::is_empty));
        let is_confined = |actor| machine.is_confined(&state, actor);
        ready.sort_by_key(|&(actor, _)| (!machine.is_independent(&state, actor), !is_confined(actor)));
        if ready.is_empty() {
            self.report_standstill(number, &state);
        }
        let mut frame = Frame { state: number, reached_by, pending: Vec::new() };
        for (place, (actor, choices)) in ready.into_iter().enumerate() {
            let mut moves = Vec::new();
            let all_new = self.make_moves(number, actor, choices, &mut moves);
            frame.pending.extend(moves.into_iter().filter(|_| is_confined(actor)));
            if place == 0 && all_new && machine.is_independent(&state, actor) {
                break;
            }
        }
        frame
    }

    /// Lists an actor's moves with the states that they lead to, and tells whether each led to a new one.
    fn make_moves(
        &mut self,
        from: usize,
        actor: usize,
        choices: Result<Choices, Failure>,
        moves: &mut Vec<(Move, usize)>,
    ) -> bool {
        let Ok(choices) = choices.map_err(|failure| self.report_failure(from, failure)) else { return false };
        let mut all_new = true;
        self.found.passes_ports |= self.machine.port(actor).is_some();
        for choice in (0..=u64::MAX).map_while(|number| choices.get(number)) {
            let step = Move { actor, choice };
            let mut next = self.states[from].clone();
            if let Err(failure) = self.machine.apply(&mut next, step) {
                self.report_failure(from, failure);
                return false;
            } else if self.must_stop() {
                break;
            }
            let (next, is_new) = self.reach(next, Some((from, step)));
            moves.push((step, next));
            all_new &= is_new;
        }
        all_new
    }

    fn witness(&self, mut state: usize, flaw: Flaw) -> Witness {
        let mut moves = Vec::new();
        while let Some((parent, step)) = self.parents[state] {
            moves.push(step);
            state = parent;
        }
        moves.reverse();
        Witness { start: self.states[state].clone(), moves, flaw }
    }

    fn report(&mut self, state: usize, flaw: Flaw) {
        if self.found.witnesses.iter().all(|known| known.flaw != flaw) {
            self.found.witnesses.push(self.witness(state, flaw));
        }
    }

    fn keep_end(&mut self, state: usize) {
        let end = self.states[state].clone();
        self.end_memory += end.size() + OVERHEAD + end.values.len() * REPORTED_VALUE;
        self.found.ends.push(end);
    }

    fn report_failure(&mut self, state: usize, failure: Failure) {
        if !self.flaws_only && self.machine.is_at_postcondition(&self.states[state]) {
            self.keep_end(state);
        }
        self.report(state, Flaw::Fails(failure));
    }

    fn report_standstill(&mut self, number: usize, state: &State) {
        let may_wait = self.flaws_only && !self.machine.network.is_bare();
        if !may_wait && self.machine.standstill(state).is_deadlock {
            self.report(number, Flaw::Deadlock);
        } else if !self.flaws_only {
            self.keep_end(number);
        }
    }

    fn report_cycle(&mut self, stack: &[Frame], closing: Move, first: usize) {
        if self.found.witnesses.iter().any(|known| matches!(known.flaw, Flaw::Repeats(_))) {
            return;
        }
        let mut witness = self.witness(first, Flaw::Deadlock);
        witness.flaw = Flaw::Repeats(witness.moves.len());
        let cycle = stack.iter().skip_while(|frame| frame.state != first).skip(1);
        witness.moves.extend(cycle.filter_map(|frame| frame.reached_by).chain([closing]));
        self.found.witnesses.push(witness);
    }
}
