//! Who waits for whom in a state.
//!
//! A reason to be held up spreads backwards through this graph from the threads that have it directly. The cost is
//! linear in the size of the programs and of the graph.

use rustc_hash::FxHashMap;

use super::control::{ControlPoint, PointAction, PointId, ThreadId};
use super::{EvalState, Evaluator, Supply};
use crate::lang::program::{Binary, Expr, ExprKind, Statement, StatementKind};

/// The other party that a thread can wait for: at a link, or at a net.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Role {
    Sender(usize),
    Receiver(usize),
    Driver(usize),
}

/// Who waits for whom among the actors. Each list `for_…` has those that wait directly.
#[derive(Default)]
pub(super) struct WaitGraph {
    /// For each actor, those that wait for it.
    dependants: Vec<Vec<usize>>,
    pub for_dry_input: Vec<usize>,
    for_ended_party: Vec<usize>,
    pub for_unplayed_wire: Vec<usize>,
    /// For each thread at a selection, the other running threads that could let one of its guards hold.
    alternatives: FxHashMap<usize, Vec<usize>>,
    /// For each thread at a join or a conjunction, the running threads that it needs all of.
    needed: FxHashMap<usize, Vec<usize>>,
}

impl WaitGraph {
    /// For each actor, whether it is one of `first` or waits for one, directly or through others.
    pub(super) fn spread(&self, first: &[usize]) -> Vec<bool> {
        self.spread_where(first.to_vec(), &FxHashMap::default())
    }

    /// The same, where an actor with an entry in `needs` is reached only once all that it lists are.
    fn spread_where(&self, mut pending: Vec<usize>, needs: &FxHashMap<usize, Vec<usize>>) -> Vec<bool> {
        let mut is_reached = vec![false; self.dependants.len()];
        while let Some(actor) = pending.pop() {
            let has_all = needs.get(&actor).into_iter().flatten().all(|&other| is_reached[other]);
            if has_all && !std::mem::replace(&mut is_reached[actor], true) {
                pending.extend(&self.dependants[actor]);
            }
        }
        is_reached
    }

    /// For each actor, whether it waits for an ended party, and would go on if that and the `free` actors did.
    ///
    /// A selection waits for an ended party only if all who could serve it do, and a join goes on only if all its
    /// branches do, as a conjunction does with its parts. Otherwise a cycle of waits through either would be excused.
    pub(super) fn excused(&self, mut free: Vec<usize>) -> Vec<bool> {
        let awaits_end = self.spread_where(self.for_ended_party.clone(), &self.alternatives);
        free.extend(self.for_ended_party.iter().chain(&self.for_dry_input).chain(&self.for_unplayed_wire));
        let would_go_on = self.spread_where(free, &self.needed);
        awaits_end.into_iter().zip(would_go_on).map(|(awaits, would)| awaits && would).collect()
    }
}

/// Whether a statement waits for all of several wires and probes.
fn is_plain_conjunction(statement: &Statement) -> bool {
    let is_plain = |part: &&Expr| {
        let atom = if let ExprKind::Not(inner) = &part.kind { inner } else { *part };
        matches!(atom.kind, ExprKind::Wire(_) | ExprKind::Probe(_))
    };
    matches!(statement.kind, StatementKind::Wait(_) | StatementKind::Select { .. })
        && matches!(statement.expressions()[..], [guard] if guard.conjuncts().iter().all(is_plain))
}

impl<'a> Evaluator<'a> {
    /// Where each running thread stands.
    pub(super) fn current_points(&self, state: &EvalState) -> impl Iterator<Item = &ControlPoint<'a>> {
        (0..state.points.len()).filter_map(|thread| self.point(state, thread))
    }

    /// Whether the thread of a party has come to its end. That of a branch may also be yet to start.
    pub(super) fn has_ended(&self, state: &EvalState, party: ThreadId) -> bool {
        let was_started = |parent| match self.point(state, parent) {
            Some(point) => matches!(&point.action, PointAction::Join { threads } if threads.contains(&party)),
            None => self.has_ended(state, parent),
        };
        self.point(state, party).is_none() && self.graph.threads[party].parent.is_none_or(was_started)
    }

    /// A thread that keeps passing the points `passed` waits for all that it polls there.
    pub(super) fn wait_graph(&self, state: &EvalState, passed: &[PointId]) -> WaitGraph {
        let threads_by_role = self.threads_by_role();
        let mut graph =
            WaitGraph { dependants: vec![Vec::new(); self.actor_count()], ..WaitGraph::default() };
        let mut waits = Vec::new();
        let polls = passed.iter().map(|&point| &self.graph.points[point]).filter(|point| point.looks_outside);
        for point in self.current_points(state).chain(polls) {
            graph.dependants[point.thread].extend(self.graph.threads[point.thread].parent);
            if let Some(parent) = self.graph.threads[point.thread].parent {
                graph.needed.entry(parent).or_default().push(point.thread);
            }
            if point.statement.alternatives().len() > 1 {
                graph.alternatives.entry(point.thread).or_default();
            }
            let roles = self.awaited_roles(state, point);
            if is_plain_conjunction(point.statement) {
                let servers = roles.iter().filter_map(|role| {
                    let (&first, others) = threads_by_role.get(role)?.split_first()?;
                    let is_only = others.iter().all(|&other| other == first);
                    let has_ended = self.has_ended(state, self.graph.threads[first].party);
                    self.running_ancestor(state, first).filter(|_| is_only && !has_ended)
                });
                graph.needed.entry(point.thread).or_default().extend(servers);
            }
            waits.extend(roles.into_iter().map(|role| (point.thread, role)));
        }
        for (link, supply) in self.supplies.iter().enumerate() {
            if matches!(supply, Supply::Values { .. }) && state.links[link].offer.is_some() {
                waits.push((state.points.len() + link, Role::Receiver(link)));
            }
        }
        for (waiter, role) in waits {
            match role {
                Role::Sender(link) if self.supplies[link] != Supply::Closed => {
                    graph.for_dry_input.push(waiter)
                }
                Role::Receiver(link) if self.supplies[link] == Supply::Sink => {
                    graph.dependants[state.points.len() + link].push(waiter);
                }
                Role::Driver(net) if self.network.nets[net].is_unplayed => {
                    graph.for_unplayed_wire.push(waiter)
                }
                _ => {}
            }
            for &other in threads_by_role.get(&role).into_iter().flatten() {
                if self.has_ended(state, self.graph.threads[other].party) {
                    graph.for_ended_party.push(waiter);
                } else if let Some(other) = self.running_ancestor(state, other) {
                    graph.dependants[other].push(waiter);
                    if let Some(alternatives) =
                        graph.alternatives.get_mut(&waiter).filter(|_| other != waiter)
                    {
                        alternatives.push(other);
                    }
                }
            }
        }
        graph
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
        // A process has its end of a channel even if it only peeks or probes there.
        for (thread, root) in self.graph.threads.iter().enumerate().filter(|(_, it)| it.parent.is_none()) {
            let process = &self.network.processes[root.process];
            for (channel, &link) in process.program.channels.iter().zip(&process.links) {
                let role = if channel.receives { Role::Receiver(link) } else { Role::Sender(link) };
                threads.entry(role).or_insert_with(|| vec![thread]);
            }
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
    pub(super) fn awaited_roles(&self, state: &EvalState, point: &ControlPoint) -> Vec<Role> {
        let process = self.process(point);
        match point.statement.kind {
            StatementKind::Send(channel, _) => return vec![Role::Receiver(process.links[channel])],
            StatementKind::Receive(channel, _) => return vec![Role::Sender(process.links[channel])],
            _ => {}
        }
        let mut roles = Vec::new();
        let view = self.process_view(state, self.graph.threads[point.thread].process);
        let mut pending = point.statement.expressions();
        while let Some(guard) = pending.pop() {
            // Of a conjunction that is false, only the false parts are waited for.
            if let ExprKind::Binary(Binary::And | Binary::ConditionalAnd, left, right) = &guard.kind
                && matches!(point.statement.kind, StatementKind::Wait(_) | StatementKind::Select { .. })
                && matches!(view.holds(guard), Ok(false))
            {
                let parts = [&**left, &**right];
                pending.extend(parts.into_iter().filter(|part| !matches!(view.holds(part), Ok(true))));
                continue;
            }
            guard.walk(&mut |part| match part.kind {
                ExprKind::Wire(wire) => roles.push(Role::Driver(process.nets[wire])),
                ExprKind::Probe(channel) if !view.probe(channel) => {
                    let is_sender = process.program.channels[channel].probes_receiver();
                    let other_end = if is_sender { Role::Receiver } else { Role::Sender };
                    roles.push(other_end(process.links[channel]));
                }
                _ => {}
            });
        }
        roles
    }
}
