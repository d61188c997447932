//! Why nothing can move: a clean end, or a deadlock.
//!
//! Processes loop for ever, so every finite input ends in a standstill. That is no fault if they only wait for
//! more input. A thread is *starved* if it waits for an input port that has no more values, for a sender or a
//! driver that has ended, or for a starved thread. A standstill is clean when every required value has been taken
//! and every thread that has not ended is starved. Any other is a deadlock.
//!
//! The starved threads are found by one search of the wait-for graph, backwards from those that are starved
//! directly. Its cost is linear in the size of the programs and of that graph.

use rustc_hash::FxHashMap;

use super::control::{ControlPoint, PointAction, ThreadId};
use super::{EvalState, Evaluator, Supply};
use crate::lang::program::{ExprKind, StatementKind};
use crate::model::source::Span;

/// A statement that cannot go on.
#[derive(Clone, Debug)]
pub struct Waiter {
    /// An index into [`Network::processes`](crate::lang::program::Network).
    pub process: usize,
    pub span: Span,
    /// The name of the channel or wire that it waits for. It is empty if the guards read neither.
    pub awaited: String,
    /// The words that follow "waits" in a message, such as ``to receive from `A` ``.
    pub description: String,
    /// It offers a value that nobody takes.
    pub sending: bool,
}

/// Required values that an input port was left with.
#[derive(Clone, Copy, Debug)]
pub struct UnreadValues {
    pub link: usize,
    pub count: usize,
}

/// Who waits in a state in which no move is possible.
#[derive(Clone, Debug)]
pub struct Standstill {
    /// Those that are not starved come first.
    pub waiters: Vec<Waiter>,
    pub unread: Vec<UnreadValues>,
    pub is_deadlock: bool,
}

/// The other party that a thread can wait for: at a link, or at a net.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Sender(usize),
    Receiver(usize),
    Driver(usize),
}

impl<'a> Evaluator<'a> {
    /// Judges a state in which no move is possible.
    pub fn standstill(&self, state: &EvalState) -> Standstill {
        let is_starved = self.starved_threads(state);
        // A thread at a join waits only for its branches, which are listed themselves.
        let mut waiting: Vec<_> = self
            .current_points(state)
            .filter(|point| !matches!(point.action, PointAction::Join { .. }))
            .collect();
        waiting.sort_by_key(|point| is_starved[point.thread]);
        let unread = self.unread_values(state);
        let is_deadlock = !unread.is_empty() || waiting.iter().any(|point| !is_starved[point.thread]);
        let waiters = waiting.into_iter().map(|point| self.waiter(state, point)).collect();
        Standstill { waiters, unread, is_deadlock }
    }

    /// Where each running thread stands.
    fn current_points(&self, state: &EvalState) -> impl Iterator<Item = &ControlPoint<'a>> {
        (0..state.points.len()).filter_map(|thread| self.point(state, thread))
    }

    fn unread_values(&self, state: &EvalState) -> Vec<UnreadValues> {
        let mut unread = Vec::new();
        for (link, supply) in self.supplies.iter().enumerate() {
            let Supply::Values { values, required: true } = supply else { continue };
            let port = &state.links[link];
            let count = values.len() - port.supplied + usize::from(port.offer.is_some());
            if count > 0 {
                unread.push(UnreadValues { link, count });
            }
        }
        unread
    }

    /// For each thread, whether it is starved.
    fn starved_threads(&self, state: &EvalState) -> Vec<bool> {
        let threads_by_role = self.threads_by_role();
        // For each thread, the threads that wait for it.
        let mut dependants = vec![Vec::new(); state.points.len()];
        let mut newly_starved = Vec::new();
        for point in self.current_points(state) {
            if let Some(parent) = self.graph.threads[point.thread].parent {
                dependants[point.thread].push(parent);
            }
            for role in self.awaited_roles(state, point) {
                if matches!(role, Role::Sender(link) if self.supplies[link] != Supply::Closed) {
                    newly_starved.push(point.thread);
                }
                for &other in threads_by_role.get(&role).into_iter().flatten() {
                    match self.running_ancestor(state, other) {
                        Some(other) => dependants[other].push(point.thread),
                        // A value whose receiver has ended is lost, which is a fault.
                        None if matches!(role, Role::Receiver(_)) => {}
                        None => newly_starved.push(point.thread),
                    }
                }
            }
        }
        let mut is_starved = vec![false; state.points.len()];
        while let Some(thread) = newly_starved.pop() {
            if !is_starved[thread] {
                is_starved[thread] = true;
                newly_starved.append(&mut dependants[thread]);
            }
        }
        is_starved
    }

    /// The threads that have each role somewhere in their text.
    fn threads_by_role(&self) -> FxHashMap<Role, Vec<ThreadId>> {
        let mut threads = FxHashMap::<Role, Vec<ThreadId>>::default();
        for point in &self.graph.points {
            let process = self.process(point);
            let role = match point.statement.kind {
                StatementKind::Send(channel, _) => Role::Sender(process.links[channel]),
                StatementKind::Receive(channel, _) => Role::Receiver(process.links[channel]),
                StatementKind::Drive(wire, _) => Role::Driver(process.nets[wire]),
                _ => continue,
            };
            threads.entry(role).or_default().push(point.thread);
        }
        threads
    }

    /// The thread itself if it is running, or else the nearest running thread that may fork it again.
    fn running_ancestor(&self, state: &EvalState, mut thread: ThreadId) -> Option<ThreadId> {
        while self.point(state, thread).is_none() {
            thread = self.graph.threads[thread].parent?;
        }
        Some(thread)
    }

    /// The parties whose action could let a waiting point go on.
    fn awaited_roles(&self, state: &EvalState, point: &ControlPoint) -> Vec<Role> {
        let process = self.process(point);
        match point.statement.kind {
            StatementKind::Send(channel, _) => return vec![Role::Receiver(process.links[channel])],
            StatementKind::Receive(channel, _) => return vec![Role::Sender(process.links[channel])],
            _ => {}
        }
        let mut roles = Vec::new();
        for guard in point.statement.expressions() {
            guard.walk(&mut |part| match part.kind {
                ExprKind::Wire(wire) => roles.push(Role::Driver(process.nets[wire])),
                ExprKind::Probe(channel) if state.links[process.links[channel]].offer.is_none() => {
                    roles.push(Role::Sender(process.links[channel]));
                }
                _ => {}
            });
        }
        roles
    }

    fn waiter(&self, state: &EvalState, point: &ControlPoint) -> Waiter {
        let statement = point.statement;
        let awaited = match self.awaited_roles(state, point).first() {
            Some(&(Role::Sender(link) | Role::Receiver(link))) => self.network.links[link].name.clone(),
            Some(&Role::Driver(net)) => self.network.nets[net].name.clone(),
            None => String::new(),
        };
        let description = match statement.kind {
            StatementKind::Send(..) => format!("to send on `{awaited}`"),
            StatementKind::Receive(..) => format!("to receive from `{awaited}`"),
            _ => {
                let program = &self.process(point).program;
                let guards: Vec<_> =
                    statement.expressions().iter().map(|guard| program.quote(guard.span)).collect();
                format!("for `{}`", guards.join("` or `"))
            }
        };
        Waiter {
            process: self.graph.threads[point.thread].process,
            span: statement.span,
            awaited,
            description,
            sending: matches!(point.action, PointAction::AwaitReceiver),
        }
    }
}
