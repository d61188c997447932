//! Who can never go on, and whether that is a fault.
//!
//! This is the [progress](crate::model::semantics::progress) that a circuit owes, in terms of programs. A *party*
//! is a process, a parallel branch of an `env`, or the source at an input. One that is held up for good is in
//! deadlock, whatever the others do, unless it is:
//!
//! - *starved*: it waits for an input that has no more values, or for a thread that is starved. A source with
//!   required values is never starved, as the inputs that were given do not fit each other then;
//! - *idle*: it is at a receive or wait that opens its endless loop, or is an `env` at `[false]`, and some party
//!   runs, is starved or has ended;
//! - *excused*: it is no `env`, and waits, directly or through others, for a party that has ended, and would not be
//!   held up anyway by a parallel branch that is stuck.
//!
//! Each reason spreads backwards through the wait-for graph from the threads that have it directly. The cost is
//! linear in the size of the programs and of that graph.

use rustc_hash::FxHashMap;

use super::control::{ControlPoint, PointAction, PointId, ThreadId};
use super::{EvalState, Evaluator, Hang, Supply};
use crate::lang::program::{Binary, Expr, ExprKind, Statement, StatementKind};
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

/// Values that an input port was left with.
#[derive(Clone, Copy, Debug)]
pub struct UnreadValues {
    pub link: usize,
    pub count: usize,
}

/// Who waits in a state in which no move is possible.
#[derive(Clone, Debug)]
pub struct Standstill {
    /// Those that are not excused. The ones at fault come first.
    pub waiters: Vec<Waiter>,
    /// The sources that are at fault.
    pub unread: Vec<UnreadValues>,
    pub is_deadlock: bool,
    /// Says of each that is excused what it waits for.
    pub excuses: Vec<String>,
    /// A wait for an input wire that nobody plays, if the deadlock may be due to such waits alone.
    pub unplayed: Option<Waiter>,
}

/// Whether progress is made in states that a run never leaves.
pub(super) struct Judgement {
    pub hang: Option<Hang>,
    pub excuses: Vec<String>,
}

/// What goes on for ever.
pub(super) struct Activity {
    /// The points from which threads move.
    pub passed: Vec<PointId>,
    /// For each actor, whether it communicates.
    pub communicates: Vec<bool>,
}

/// The other party that a thread can wait for: at a link, or at a net.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Role {
    Sender(usize),
    Receiver(usize),
    Driver(usize),
}

/// Why an actor is held up, best first.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Standing {
    /// It is not held up, or is starved.
    Fine,
    Idle,
    Excused,
    /// It waits for an input wire that nobody plays.
    Unplayed,
    Stuck,
}

/// Who waits for whom among the actors. Each list `for_…` has those that wait directly.
#[derive(Default)]
struct WaitGraph {
    /// For each actor, those that wait for it.
    dependants: Vec<Vec<usize>>,
    for_dry_input: Vec<usize>,
    for_ended_party: Vec<usize>,
    for_unplayed_wire: Vec<usize>,
    /// For each thread at a selection, the other running threads that could let one of its guards hold.
    alternatives: FxHashMap<usize, Vec<usize>>,
    /// For each thread at a join or a conjunction, the running threads that it needs all of.
    needed: FxHashMap<usize, Vec<usize>>,
}

impl WaitGraph {
    /// For each actor, whether it is one of `first` or waits for one, directly or through others.
    fn spread(&self, first: &[usize]) -> Vec<bool> {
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
    fn excused(&self, mut free: Vec<usize>) -> Vec<bool> {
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
    /// Judges a state in which no move is possible.
    pub fn standstill(&self, state: &EvalState) -> Standstill {
        let graph = self.wait_graph(state, &[]);
        let mut standings = self.standings(state, &graph, &vec![false; self.actor_count()]);
        let has_ended =
            |thread: ThreadId| self.graph.threads[thread].party == thread && self.has_ended(state, thread);
        if graph.for_dry_input.is_empty() && !(0..state.points.len()).any(has_ended) {
            let is_unplayed = graph.spread(&graph.for_unplayed_wire);
            for (standing, is_unplayed) in standings.iter_mut().zip(is_unplayed) {
                if *standing == Standing::Idle {
                    *standing = if is_unplayed { Standing::Unplayed } else { Standing::Stuck };
                }
            }
        }
        let mut waiting: Vec<_> =
            self.leaf_points(state).filter(|point| standings[point.thread] != Standing::Excused).collect();
        // Of those at fault, one that is not where it would be idle tells more.
        waiting
            .sort_by_key(|point| (standings[point.thread] < Standing::Unplayed, self.graph.is_idle(point)));
        let is_at_fault = |&link: &usize| standings[state.points.len() + link] >= Standing::Unplayed;
        let worst = standings.iter().copied().max();
        let unplayed = graph.for_unplayed_wire.first().filter(|_| worst == Some(Standing::Unplayed));
        Standstill {
            waiters: waiting.into_iter().map(|point| self.waiter(state, point)).collect(),
            unread: (0..state.links.len()).filter(is_at_fault).map(|link| self.unread(state, link)).collect(),
            is_deadlock: worst >= Some(Standing::Unplayed),
            excuses: self.excuses(state, &standings),
            unplayed: unplayed.and_then(|&thread| Some(self.waiter(state, self.point(state, thread)?))),
        }
    }

    /// Judges the states that a run goes round in, given one of them and all that happens in them.
    pub(super) fn judge_cycle(&self, state: &EvalState, activity: &Activity) -> Judgement {
        let graph = self.wait_graph(state, &activity.passed);
        let mut standings = self.standings(state, &graph, &activity.communicates);
        let spins = |thread| activity.passed.iter().any(|&point| self.graph.points[point].thread == thread);
        // To poll is not to wait, so a loop that does has no excuse.
        for (actor, standing) in standings.iter_mut().enumerate() {
            if *standing == Standing::Excused && spins(actor) {
                *standing = Standing::Stuck;
            }
        }
        Judgement {
            hang: self.first_hang(state, &standings, spins),
            excuses: self.excuses(state, &standings),
        }
    }

    /// A party that waits in vain in any state: no chain of waits leads from it to an actor that can move.
    pub(super) fn hopeless_wait(&self, state: &EvalState) -> Option<Hang> {
        let can_move = |&actor: &usize| !self.choices(state, actor).is_ok_and(|choices| choices.is_empty());
        let movers: Vec<_> = (0..self.actor_count()).filter(can_move).collect();
        let graph = self.wait_graph(state, &[]);
        self.first_hang(state, &self.standings(state, &graph, &graph.spread(&movers)), |_| false)
    }

    fn first_hang(
        &self,
        state: &EvalState,
        standings: &[Standing],
        spins: impl Fn(ThreadId) -> bool,
    ) -> Option<Hang> {
        let thread =
            self.leaf_points(state).map(|point| point.thread).find(|&it| standings[it] == Standing::Stuck);
        match thread {
            Some(thread) if spins(thread) => Some(Hang::Spins(thread)),
            Some(thread) => Some(Hang::Waits(thread)),
            None => {
                standings[state.points.len()..].iter().position(|&it| it == Standing::Stuck).map(Hang::Source)
            }
        }
    }

    /// The standing of each actor, given those that go on. A party goes on if any of its threads does.
    fn standings(&self, state: &EvalState, graph: &WaitGraph, goes_on: &[bool]) -> Vec<Standing> {
        let is_starved = graph.spread(&graph.for_dry_input);
        let is_halted =
            |point: &&ControlPoint| self.graph.is_idle(point) && self.awaited_roles(state, point).is_empty();
        let halted = self.leaf_points(state).filter(is_halted).map(|point| point.thread);
        let awaits_end =
            graph.excused((0..goes_on.len()).filter(|&actor| goes_on[actor]).chain(halted).collect());
        let is_unplayed = graph.spread(&graph.for_unplayed_wire);
        let held_up = |actor: usize, may_be_excused: bool| match (awaits_end[actor], is_unplayed[actor]) {
            (true, _) if may_be_excused => Standing::Excused,
            (_, true) => Standing::Unplayed,
            _ => Standing::Stuck,
        };
        let mut party_goes_on = vec![false; state.points.len()];
        for (thread, &goes_on) in self.graph.threads.iter().zip(goes_on) {
            party_goes_on[thread.party] |= goes_on;
        }
        let mut standings = vec![Standing::Fine; self.actor_count()];
        for point in self.leaf_points(state) {
            let thread = point.thread;
            if party_goes_on[self.graph.threads[thread].party] || is_starved[thread] {
                continue;
            }
            let is_idle =
                self.graph.is_idle(point) && self.choices(state, thread).is_ok_and(|it| it.is_empty());
            standings[thread] =
                if is_idle { Standing::Idle } else { held_up(thread, !self.process(point).environment) };
        }
        for (link, supply) in self.supplies.iter().enumerate() {
            let Supply::Values { required, .. } = *supply else { continue };
            let source = state.points.len() + link;
            // A bench may leave a port unused.
            let is_owed = required || (state.links[link].supplied > 1 && !is_starved[source]);
            if is_owed && state.links[link].offer.is_some() && !goes_on[source] {
                standings[source] = held_up(source, true);
            }
        }
        standings
    }

    fn excuses(&self, state: &EvalState, standings: &[Standing]) -> Vec<String> {
        let is_excused = |actor: usize| standings[actor] == Standing::Excused;
        let threads = self.leaf_points(state).filter(|point| is_excused(point.thread));
        let waits = threads.map(|point| self.wait(&self.waiter(state, point)));
        let sources = (0..state.links.len()).filter(|link| is_excused(state.points.len() + link));
        let unread = sources.map(|link| self.values_left(self.unread(state, link)));
        waits.chain(unread).map(|wait| format!("excused, as a party has ended: {wait}")).collect()
    }

    /// Where each running thread stands.
    fn current_points(&self, state: &EvalState) -> impl Iterator<Item = &ControlPoint<'a>> {
        (0..state.points.len()).filter_map(|thread| self.point(state, thread))
    }

    /// The same without the threads that wait for branches of their own.
    fn leaf_points(&self, state: &EvalState) -> impl Iterator<Item = &ControlPoint<'a>> {
        self.current_points(state).filter(|point| match &point.action {
            PointAction::Join { threads } => threads.clone().all(|it| self.point(state, it).is_none()),
            _ => true,
        })
    }

    pub(super) fn unread(&self, state: &EvalState, link: usize) -> UnreadValues {
        let Supply::Values { values, .. } = &self.supplies[link] else {
            unreachable!("only a source has values")
        };
        let port = &state.links[link];
        UnreadValues { link, count: values.len() - port.supplied + usize::from(port.offer.is_some()) }
    }

    /// Whether the thread of a party has come to its end. That of a branch may also be yet to start.
    fn has_ended(&self, state: &EvalState, party: ThreadId) -> bool {
        let was_started = |parent| match self.point(state, parent) {
            Some(point) => matches!(&point.action, PointAction::Join { threads } if threads.contains(&party)),
            None => self.has_ended(state, parent),
        };
        self.point(state, party).is_none() && self.graph.threads[party].parent.is_none_or(was_started)
    }

    /// A thread that keeps passing the points `passed` waits for all that it polls there.
    fn wait_graph(&self, state: &EvalState, passed: &[PointId]) -> WaitGraph {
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
    fn awaited_roles(&self, state: &EvalState, point: &ControlPoint) -> Vec<Role> {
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

    pub(super) fn waiter(&self, state: &EvalState, point: &ControlPoint) -> Waiter {
        let statement = point.statement;
        let awaited = match self.awaited_roles(state, point).first() {
            Some(&(Role::Sender(link) | Role::Receiver(link))) => self.network.links[link].name.clone(),
            Some(&Role::Driver(net)) => self.network.nets[net].name.clone(),
            None => String::new(),
        };
        let description = match statement.kind {
            StatementKind::Send(..) => format!("to send on `{awaited}`"),
            StatementKind::Receive(..) => format!("to receive from `{awaited}`"),
            _ if statement.expressions().is_empty() => "in a loop".into(),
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
