//! Progress in runs that never come to a standstill.
//!
//! **After a whole search,** each terminal component of the state graph is judged by what happens within it. The
//! reduction of the search keeps that, as every cycle has a state in which all actors move. The components are
//! found as in Kosaraju's method: of the backward searches that cover the graph, the last starts in a terminal
//! component, and so does the last that no later one reaches. That takes linear time.
//!
//! **After a run that was stopped,** only what is certain from one state counts: a wait that nobody can ever end,
//! and a loop that goes round by itself, with no choice and no look outside.

use super::control::{PointAction, ThreadId};
use super::deadlock::Activity;
use super::state::ActorId;
use super::{EvalState, Evaluator, Flaw, Hang, Move, Witness};
use crate::lang::program::{ExprKind, StatementKind};

/// The steps that all the threads of a stopped run may take together, to show that one of them spins.
const MAX_LONE_STEPS: usize = 1 << 18;

/// A move between two states of a search, by their numbers.
#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub from: usize,
    pub to: usize,
    pub actor: ActorId,
}

/// The edges at one end of which a state stands.
struct Adjacency {
    /// They are sorted by that end.
    edges: Vec<Edge>,
    near: fn(&Edge) -> usize,
    far: fn(&Edge) -> usize,
}

impl Adjacency {
    fn new(mut edges: Vec<Edge>, near: fn(&Edge) -> usize, far: fn(&Edge) -> usize) -> Self {
        edges.sort_by_key(near);
        Self { edges, near, far }
    }

    /// Marks the states that `root` leads to by way of unmarked ones, and shows `visit` their edges.
    fn search(&self, root: usize, is_marked: &mut [bool], mut visit: impl FnMut(Edge)) {
        let mut pending = vec![root];
        while let Some(state) = pending.pop() {
            if std::mem::replace(&mut is_marked[state], true) {
                continue;
            }
            let first = self.edges.partition_point(|edge| (self.near)(edge) < state);
            for edge in self.edges[first..].iter().take_while(|edge| (self.near)(edge) == state) {
                visit(*edge);
                pending.push((self.far)(edge));
            }
        }
    }
}

/// The edges of each terminal component that has any.
pub(super) fn terminal_components(states: usize, edges: Vec<Edge>) -> Vec<Vec<Edge>> {
    let backward = Adjacency::new(edges.clone(), |edge| edge.to, |edge| edge.from);
    let forward = Adjacency::new(edges, |edge| edge.from, |edge| edge.to);
    let roots_among = |candidates: Vec<usize>| {
        let mut is_marked = vec![false; states];
        let mut roots = Vec::new();
        for state in candidates {
            if !is_marked[state] {
                backward.search(state, &mut is_marked, |_| {});
                roots.push(state);
            }
        }
        roots
    };
    let mut roots = roots_among((0..states).collect());
    roots.reverse();
    let mut is_marked = vec![false; states];
    let component = |root| {
        let mut edges = Vec::new();
        forward.search(root, &mut is_marked, |edge| edges.push(edge));
        edges
    };
    roots_among(roots).into_iter().map(component).filter(|edges| !edges.is_empty()).collect()
}

impl Evaluator<'_> {
    /// What happens in a terminal component. `state` gives the state of each number.
    pub(super) fn activity<'s>(&self, edges: &[Edge], state: impl Fn(usize) -> &'s EvalState) -> Activity {
        let mut net_changes = vec![false; self.network.nets.len()];
        let mut passed = Vec::new();
        for edge in edges {
            let (before, after) = (state(edge.from), state(edge.to));
            passed.extend(before.points.get(edge.actor));
            for (net, changes) in net_changes.iter_mut().enumerate() {
                *changes |= before.wires[net] != after.wires[net];
            }
        }
        passed.sort_unstable();
        passed.dedup();
        let mut communicates = vec![false; self.actor_count()];
        for point in passed.iter().map(|&point| &self.graph.points[point]) {
            let changes = |wire: usize| net_changes[self.process(point).nets[wire]];
            let communicates = &mut communicates[point.thread];
            *communicates |= self.point_link(point).is_some();
            *communicates |= matches!(point.statement.kind, StatementKind::Drive(wire, _) if changes(wire));
            for expr in point.statement.expressions() {
                expr.walk(&mut |part| {
                    *communicates |= matches!(part.kind, ExprKind::Wire(wire) if changes(wire))
                });
            }
        }
        Activity { passed, communicates }
    }

    /// A run from `state` that shows some party never to go on, whatever the others do.
    pub(super) fn certain_hang(&self, state: &EvalState) -> Option<Witness> {
        if self.network.is_bare() {
            return None;
        }
        if let Some(hang) = self.hopeless_wait(state) {
            return Some(Witness { start: state.clone(), moves: Vec::new(), flaw: Flaw::Hangs(hang) });
        }
        let threads = state.points.len();
        (0..threads).find_map(|thread| self.lone_cycle(state, thread, MAX_LONE_STEPS / threads))
    }

    /// Runs a thread and its branches alone, and returns the run if it repeats a state. Brent's method finds that.
    fn lone_cycle(&self, start: &EvalState, thread: ThreadId, most_steps: usize) -> Option<Witness> {
        self.lone_move(start, thread)?;
        let mut state = start.clone();
        let mut saved = (0, start.clone());
        let mut moves = Vec::new();
        while moves.len() < most_steps {
            let step = self.lone_move(&state, thread)?;
            self.apply(&mut state, &step).ok()?;
            moves.push(step);
            if state == saved.1 {
                let flaw = if self.is_in_loop_that_must_end(&state, thread) {
                    Flaw::Repeats(saved.0)
                } else if self.graph.threads[thread].party == thread {
                    Flaw::Hangs(Hang::Spins(thread))
                } else {
                    return None;
                };
                return Some(Witness { start: start.clone(), moves, flaw });
            }
            if moves.len().is_power_of_two() {
                saved = (moves.len(), state.clone());
            }
        }
        None
    }

    /// The next move of a thread or of its first running branch, if it has no other and concerns nobody else.
    fn lone_move(&self, state: &EvalState, thread: ThreadId) -> Option<Move> {
        let point = self.point(state, thread)?;
        if let PointAction::Join { threads } = &point.action
            && let Some(branch) = threads.clone().find(|&branch| self.point(state, branch).is_some())
        {
            return self.lone_move(state, branch);
        }
        let choices = self.choices(state, thread).ok()?;
        let is_private = self.point_link(point).is_none() && self.is_independent(state, thread);
        let choice = choices.get(0).filter(|_| is_private && choices.get(1).is_none())?;
        Some(Move { actor: thread, choice })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::random::Random;

    #[test]
    fn terminal_components_are_those_of_the_definition() {
        const STATES: usize = 7;
        for seed in 0..300 {
            let mut random = Random::new(seed);
            let edge = |_| Edge { from: random.below(STATES), to: random.below(STATES), actor: 0 };
            let edges: Vec<_> = (0..4 + seed % 8).map(edge).collect();
            let mut leads = [[false; STATES]; STATES];
            for _ in 0..STATES {
                for edge in &edges {
                    leads[edge.from][edge.to] = true;
                    leads[edge.from] = std::array::from_fn(|to| leads[edge.from][to] || leads[edge.to][to]);
                }
            }
            let recurs = |&it: &usize| leads[it][it] && (0..STATES).all(|to| !leads[it][to] || leads[to][it]);
            let components = terminal_components(STATES, edges);
            assert!(components.iter().all(|edges| edges.iter().all(|edge| leads[edge.to][edges[0].from])));
            let mut found: Vec<_> = components.concat().iter().map(|edge| edge.from).collect();
            found.sort_unstable();
            found.dedup();
            assert_eq!(found, (0..STATES).filter(recurs).collect::<Vec<_>>(), "seed {seed}");
        }
    }
}
