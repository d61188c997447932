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
//! Each reason spreads through the [graph of waits](super::wait_graph).

use super::control::{ControlPoint, PointAction, PointId, ThreadId};
use super::wait_graph::{Role, WaitGraph};
use super::{EvalState, Evaluator, Hang, Supply};
use crate::lang::program::StatementKind;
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

    /// Where each running thread stands that does not wait for branches of its own.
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
