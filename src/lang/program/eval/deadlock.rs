//! Why nothing can move: a clean end, or a deadlock.
//!
//! A thread is *starved* if it waits for an input port that has run dry, for a sender that has ended, or for
//! a starved thread. A standstill is clean when every required value has been taken and every thread that
//! has not ended is starved. Starvation spreads along the graph of who waits for whom.

use rustc_hash::FxHashMap;

use super::flow::{Action, Point, ThreadId};
use super::{Machine, State, Supply};
use crate::lang::program::{ExprKind, StatementKind};
use crate::model::source::Span;

/// A statement that cannot go on.
#[derive(Clone, Debug)]
pub struct Waiter {
    pub process: usize,
    pub span: Span,
    /// The channel or wire that it waits for, if any.
    pub subject: String,
    /// Such as ``to receive from `A` ``.
    pub wish: String,
    /// It holds a value that nobody takes.
    pub sending: bool,
}

/// A state in which no move is possible.
#[derive(Clone, Debug)]
pub struct Standstill {
    /// Those that are not starved come first.
    pub waiters: Vec<Waiter>,
    /// Each link with required values that were not taken, and how many.
    pub unread: Vec<(usize, usize)>,
    pub is_deadlock: bool,
}

/// What a thread can wait for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Need {
    Sender(usize),
    Receiver(usize),
    Driver(usize),
}

impl Machine<'_> {
    pub fn standstill(&self, state: &State) -> Standstill {
        let starved = self.starved(state);
        let mut waiting: Vec<_> =
            (0..state.at.len()).filter_map(|thread| self.point(state, thread)).collect();
        waiting.retain(|point| !matches!(point.action, Action::Join(_)));
        waiting.sort_by_key(|point| starved[point.thread]);
        let unread = self.supplies.iter().zip(&state.links).map(|(supply, link)| match supply {
            Supply::Values { values, required: true } => {
                values.len() - link.supplied + usize::from(link.offer.is_some())
            }
            _ => 0,
        });
        let unread: Vec<_> = unread.enumerate().filter(|&(_, count)| count > 0).collect();
        let is_deadlock = !unread.is_empty() || waiting.first().is_some_and(|point| !starved[point.thread]);
        Standstill {
            waiters: waiting.into_iter().map(|point| self.waiter(state, point)).collect(),
            unread,
            is_deadlock,
        }
    }

    fn starved(&self, state: &State) -> Vec<bool> {
        let mut providers = FxHashMap::<Need, Vec<ThreadId>>::default();
        for point in &self.flow.points {
            if let Some(need) = self.provision(point) {
                providers.entry(need).or_default().push(point.thread);
            }
        }
        let mut dependants = vec![Vec::new(); state.at.len()];
        let mut pending = Vec::new();
        for point in (0..state.at.len()).filter_map(|thread| self.point(state, thread)) {
            dependants[point.thread].extend(self.flow.threads[point.thread].parent);
            for need in self.needs(state, point) {
                if matches!(need, Need::Sender(link) if self.supplies[link] != Supply::Closed) {
                    pending.push(point.thread);
                }
                for &provider in providers.get(&need).into_iter().flatten() {
                    match self.running_ancestor(state, provider) {
                        Some(provider) => dependants[provider].push(point.thread),
                        None if matches!(need, Need::Receiver(_)) => {}
                        None => pending.push(point.thread),
                    }
                }
            }
        }
        let mut starved = vec![false; state.at.len()];
        while let Some(thread) = pending.pop() {
            if !std::mem::replace(&mut starved[thread], true) {
                pending.append(&mut dependants[thread]);
            }
        }
        starved
    }

    /// The thread itself, or the one that may start it again.
    fn running_ancestor(&self, state: &State, thread: ThreadId) -> Option<ThreadId> {
        let mut line = std::iter::successors(Some(thread), |&thread| self.flow.threads[thread].parent);
        line.find(|&thread| self.point(state, thread).is_some())
    }

    fn provision(&self, point: &Point) -> Option<Need> {
        let process = self.process(point);
        match point.statement.kind {
            StatementKind::Send(channel, _) => Some(Need::Sender(process.links[channel])),
            StatementKind::Receive(channel, _) => Some(Need::Receiver(process.links[channel])),
            StatementKind::Drive(wire, _) => Some(Need::Driver(process.nets[wire])),
            _ => None,
        }
    }

    fn needs(&self, state: &State, point: &Point) -> Vec<Need> {
        let process = self.process(point);
        let mut needs = Vec::new();
        match point.statement.kind {
            StatementKind::Send(channel, _) => return vec![Need::Receiver(process.links[channel])],
            StatementKind::Receive(channel, _) => return vec![Need::Sender(process.links[channel])],
            _ => {}
        }
        for condition in point.statement.expressions() {
            condition.walk(&mut |part| match part.kind {
                ExprKind::Wire(wire) => needs.push(Need::Driver(process.nets[wire])),
                ExprKind::Probe(channel) if state.links[process.links[channel]].offer.is_none() => {
                    needs.push(Need::Sender(process.links[channel]));
                }
                _ => {}
            });
        }
        needs
    }

    fn waiter(&self, state: &State, point: &Point) -> Waiter {
        let process = self.flow.threads[point.thread].process;
        let statement = point.statement;
        let program = &self.network.processes[process].program;
        let subject = self.needs(state, point).first().map_or_else(String::new, |need| match *need {
            Need::Sender(link) | Need::Receiver(link) => self.network.links[link].name.clone(),
            Need::Driver(net) => self.network.nets[net].name.clone(),
        });
        let wish = match statement.kind {
            StatementKind::Send(..) => format!("to send on `{subject}`"),
            StatementKind::Receive(..) => format!("to receive from `{subject}`"),
            _ => {
                let guards: Vec<_> =
                    statement.expressions().iter().map(|guard| program.quote(guard.span)).collect();
                format!("for `{}`", guards.join("` or `"))
            }
        };
        Waiter {
            process,
            span: statement.span,
            subject,
            wish,
            sending: matches!(point.action, Action::Deliver),
        }
    }
}
