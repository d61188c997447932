//! States, the moves that are possible in each, and what a move does.

use std::collections::BTreeMap;
use std::ops::Range;

use num_bigint::BigInt;
use num_traits::Signed;
use smallvec::{SmallVec, smallvec};

use super::flow::{Action, Flow, NOWHERE, Point, PointId, ThreadId};
use super::value::{Location, View};
use super::{Failure, Fault};
use crate::program::{Expr, Network, Port, StatementKind, Target, Type, Variable, VariableId};

/// What the surroundings do at one channel.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Supply {
    /// Nothing: both ends are within the network.
    Closed,
    /// They offer these values in turn. It is a deadlock to leave one that is `required`.
    Values { values: Vec<u64>, required: bool },
    /// They take every value, and keep a record.
    Sink,
    /// They take every value, and give any, at once and without a record.
    Anything,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(super) struct LinkState {
    /// The value of a sender that is waiting.
    pub offer: Option<u64>,
    /// How many of the supplied values have been offered.
    pub supplied: usize,
    pub received: Vec<u64>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct State {
    /// Every element of every variable; see [`Machine::slots`].
    pub values: Vec<i128>,
    pub(super) at: Vec<PointId>,
    pub(super) wires: Vec<bool>,
    pub(super) links: Vec<LinkState>,
    /// The bound of each running loop that has one, as its last round began.
    bounds: BTreeMap<PointId, BigInt>,
}

impl State {
    /// What has left by an output port.
    pub fn received(&self, link: usize) -> &[u64] {
        &self.links[link].received
    }

    /// About how many bytes it takes.
    pub(super) fn size(&self) -> usize {
        let records: usize =
            self.links.iter().map(|link| size_of_val(link) + size_of_val(&link.received[..])).sum();
        size_of::<Self>()
            + size_of_val(&self.values[..])
            + size_of_val(&self.at[..])
            + self.wires.len()
            + records
    }
}

/// A step of an actor: a thread, or after those the surroundings of a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Move {
    pub(super) actor: usize,
    /// The alternative taken, one past the last to leave a loop; or the value received; or 0.
    pub(super) choice: u64,
}

/// The choices that an actor has. With none, it waits.
pub(super) enum Choices {
    Listed(SmallVec<[u64; 4]>),
    /// Every value from 0 to this one.
    UpTo(u64),
}

impl Choices {
    fn only_if(enabled: bool) -> Self {
        Self::Listed(if enabled { smallvec![0] } else { SmallVec::new() })
    }

    pub fn get(&self, number: u64) -> Option<u64> {
        match self {
            Self::Listed(choices) => choices.get(number as usize).copied(),
            Self::UpTo(last) => (number <= *last).then_some(number),
        }
    }

    pub fn contains(&self, choice: u64) -> bool {
        match self {
            Self::Listed(choices) => choices.contains(&choice),
            Self::UpTo(last) => choice <= *last,
        }
    }
}

/// A network in its surroundings.
pub struct Machine<'a> {
    pub network: &'a Network,
    /// One for each link.
    pub supplies: Vec<Supply>,
    pub(super) flow: Flow<'a>,
    /// For each process, the first slot of each variable, and one past the last.
    slots: Vec<Vec<usize>>,
    /// For each link, whether some process probes it.
    probed: Vec<bool>,
}

impl Supply {
    /// For each link: a sink at an output, and `source` at an input, unless the `env` plays that port.
    pub fn at_ports(network: &Network, mut source: impl FnMut(usize) -> Self) -> Vec<Self> {
        let mut played = vec![false; network.links.len()];
        let environments = network.processes.iter().filter(|process| process.environment);
        environments.flat_map(|process| &process.links).for_each(|&link| played[link] = true);
        let supply = |link: usize| match network.links[link].port.filter(|_| !played[link]) {
            Some(Port::Input) => source(link),
            Some(Port::Output) => Self::Sink,
            None => Self::Closed,
        };
        (0..network.links.len()).map(supply).collect()
    }
}

impl<'a> Machine<'a> {
    pub fn new(network: &'a Network, supplies: Vec<Supply>) -> Self {
        let (mut slots, mut next) = (Vec::new(), 0);
        let mut probed = vec![false; network.links.len()];
        for process in &network.processes {
            let mut firsts = vec![next];
            for variable in &process.program.variables {
                next += variable.elements();
                firsts.push(next);
            }
            slots.push(firsts);
            process
                .program
                .channels
                .iter()
                .zip(&process.links)
                .for_each(|(channel, &link)| probed[link] |= channel.probed);
        }
        Self { network, supplies, flow: Flow::new(network), slots, probed }
    }

    /// Where the elements of a variable are in [`State::values`].
    pub fn slots(&self, process: usize, variable: VariableId) -> Range<usize> {
        self.slots[process][variable]..self.slots[process][variable + 1]
    }

    /// Every variable, with its name as seen from the top cell, and its slots.
    pub fn variables(&self) -> Vec<(String, &'a Variable, Range<usize>)> {
        let mut all = Vec::new();
        for (number, process) in self.network.processes.iter().enumerate() {
            let prefix = process.title().map_or(String::new(), |title| format!("{title}."));
            let variables = process.program.variables.iter().enumerate();
            // The bodies of one cell all have its declarations, but only one uses each.
            let own = variables.filter(|(_, variable)| variable.used || process.program.bare);
            all.extend(own.map(|(id, variable)| {
                (format!("{prefix}{}", variable.name), variable, self.slots(number, id))
            }));
        }
        all
    }

    /// The first state, with 0 in each variable that may start at any value.
    pub fn start(&self) -> State {
        let variables = self.network.processes.iter().flat_map(|process| &process.program.variables);
        State {
            values: variables
                .flat_map(|variable| variable.start.clone().unwrap_or_else(|| vec![0; variable.elements()]))
                .collect(),
            at: self.flow.threads.iter().map(|thread| thread.start).collect(),
            wires: self.network.nets.iter().map(|net| net.start).collect(),
            links: vec![LinkState::default(); self.network.links.len()],
            bounds: BTreeMap::new(),
        }
    }

    /// Whether the precondition of each process is defined and true.
    pub fn admits(&self, state: &State) -> bool {
        self.network.processes.iter().enumerate().all(|(process, instance)| {
            let view = View { machine: self, state, process };
            instance.program.precondition.as_ref().is_none_or(|claim| view.holds(claim) == Ok(true))
        })
    }

    /// Whether all that is left of a bare program is its postcondition.
    pub fn is_at_postcondition(&self, state: &State) -> bool {
        self.point(state, 0).is_some_and(|point| {
            let is_last_claim =
                point.next == NOWHERE && matches!(point.statement.kind, StatementKind::Assert(_));
            is_last_claim && self.view(state, 0).program().bare
        })
    }

    pub(super) fn actors(&self) -> usize {
        self.flow.threads.len() + self.network.links.len()
    }

    /// Where an actor stands, if it is a thread and is running.
    pub(super) fn point(&self, state: &State, actor: usize) -> Option<&Point<'a>> {
        self.flow.points.get(*state.at.get(actor)?)
    }

    pub(super) fn view<'v>(&'v self, state: &'v State, thread: ThreadId) -> View<'v> {
        View { machine: self, state, process: self.flow.threads[thread].process }
    }

    /// The link that a point sends on or receives from.
    pub(super) fn link(&self, point: &Point) -> Option<usize> {
        let (StatementKind::Send(channel, _) | StatementKind::Receive(channel, _)) = point.statement.kind
        else {
            return None;
        };
        Some(self.network.processes[self.flow.threads[point.thread].process].links[channel])
    }

    /// Whether an actor's next step can neither change nor be changed by the steps of others.
    pub(super) fn is_independent(&self, state: &State, actor: usize) -> bool {
        let Some(point) = self.point(state, actor) else {
            return actor.checked_sub(self.flow.threads.len()).is_some_and(|link| !self.probed[link]);
        };
        let is_seen = matches!(point.statement.kind, StatementKind::Drive(..))
            || self.link(point).is_some_and(|link| self.probed[link]);
        !point.looks_outside && !is_seen
    }

    pub(super) fn choices(&self, state: &State, actor: usize) -> Result<Choices, Failure> {
        if let Some(link) = actor.checked_sub(self.flow.threads.len()) {
            let LinkState { offer, supplied, .. } = state.links[link];
            return Ok(Choices::only_if(match &self.supplies[link] {
                Supply::Values { values, .. } => offer.is_none() && supplied < values.len(),
                Supply::Sink => offer.is_some(),
                Supply::Closed | Supply::Anything => false,
            }));
        }
        let Some(point) = self.point(state, actor) else { return Ok(Choices::only_if(false)) };
        match (&point.action, self.link(point)) {
            (Action::Fork(..), _) => Ok(Choices::only_if(true)),
            (Action::Join(threads), _) => {
                Ok(Choices::only_if(state.at[threads.clone()].iter().all(|&at| at == NOWHERE)))
            }
            (Action::Deliver, link) => {
                Ok(Choices::only_if(link.is_some_and(|link| state.links[link].offer.is_none())))
            }
            (Action::Perform(_), Some(link))
                if matches!(point.statement.kind, StatementKind::Receive(..)) =>
            {
                Ok(match self.supplies[link] {
                    Supply::Anything => Choices::UpTo(((1u128 << self.network.links[link].width) - 1) as u64),
                    _ => Choices::Listed(state.links[link].offer.into_iter().collect()),
                })
            }
            (Action::Perform(_), _) => self.statement_choices(self.view(state, actor), point),
        }
    }

    fn statement_choices(&self, view: View, point: &Point) -> Result<Choices, Failure> {
        let statement = point.statement;
        for invariant in statement.annotations().iter().flat_map(|annotations| &annotations.invariants) {
            view.require(invariant, Fault::Invariant)?;
        }
        let mut open = SmallVec::new();
        for (number, alternative) in statement.alternatives().iter().enumerate() {
            if view.holds(&alternative.guard)? {
                open.push(number as u64);
            }
        }
        match &statement.kind {
            StatementKind::If(_) if open.is_empty() => {
                return Err(view.failure(Fault::NoGuard, statement.span));
            }
            StatementKind::Select { arbitrated: false, .. } if open.len() > 1 => {
                return Err(view.failure(Fault::TwoGuards, statement.span));
            }
            StatementKind::If(_) | StatementKind::Select { .. } => {}
            StatementKind::Do(alternatives, annotations) => {
                if let Some(bound) = &annotations.bound {
                    let earlier = view.state.bounds.get(&view.state.at[point.thread]);
                    check_bound(view, bound, earlier, !open.is_empty())?;
                }
                if open.is_empty() {
                    open.push(alternatives.len() as u64);
                }
            }
            StatementKind::Wait(condition) => return view.holds(condition).map(Choices::only_if),
            _ => open.push(0),
        }
        Ok(Choices::Listed(open))
    }

    /// Makes a move that [`choices`](Self::choices) allows. A failure leaves the state as it was.
    pub(super) fn apply(&self, state: &mut State, step: Move) -> Result<(), Failure> {
        let Some(point) = self.point(state, step.actor) else {
            let link = step.actor - self.flow.threads.len();
            let port = &mut state.links[link];
            match &self.supplies[link] {
                Supply::Values { values, .. } => {
                    port.offer = Some(values[port.supplied]);
                    port.supplied += 1;
                }
                _ => port.received.extend(port.offer.take()),
            }
            return Ok(());
        };
        let mut next = point.next;
        match &point.action {
            Action::Fork(threads, starts) => state.at[threads.clone()].copy_from_slice(starts),
            Action::Join(_) | Action::Deliver => {}
            Action::Perform(starts) => {
                self.perform(state, point, step.choice)?;
                next = starts.get(step.choice as usize).copied().unwrap_or(next);
            }
        }
        state.at[step.actor] = next;
        Ok(())
    }

    fn perform(&self, state: &mut State, point: &Point, choice: u64) -> Result<(), Failure> {
        let view = self.view(state, point.thread);
        let process = &self.network.processes[view.process];
        match &point.statement.kind {
            StatementKind::Abort => return Err(view.failure(Fault::Abort, point.statement.span)),
            StatementKind::Assert(claim) => view.require(claim, Fault::Assertion)?,
            StatementKind::Assign(pairs) => {
                writes(view, pairs)?.iter().for_each(|(location, value)| location.write(value, state));
            }
            StatementKind::Drive(wire, level) => state.wires[process.nets[*wire]] = *level,
            StatementKind::Send(channel, value) => {
                let link = process.links[*channel];
                let value = value.as_ref().map_or(Ok(BigInt::ZERO), |value| view.value(value))?;
                let value = Type::Unsigned(self.network.links[link].width).wrap(&value) as u64;
                state.links[link].offer = Some(value).filter(|_| self.supplies[link] != Supply::Anything);
            }
            StatementKind::Receive(channel, target) => {
                if let Some(target) = target {
                    view.locate(target)?.write(&choice.into(), state);
                }
                let link = process.links[*channel];
                state.links[link].offer = None;
                // What the `env` takes from an output port has left the design too.
                if process.environment && self.network.links[link].port == Some(Port::Output) {
                    state.links[link].received.push(choice);
                }
            }
            StatementKind::Do(alternatives, annotations) => {
                let head = state.at[point.thread];
                match annotations.bound.as_ref().filter(|_| choice < alternatives.len() as u64) {
                    Some(bound) => state.bounds.insert(head, view.value(bound)?),
                    None => state.bounds.remove(&head),
                };
            }
            _ => {}
        }
        Ok(())
    }
}

/// A bound falls in every round, and is not negative when one begins.
fn check_bound(view: View, bound: &Expr, earlier: Option<&BigInt>, goes_on: bool) -> Result<(), Failure> {
    if earlier.is_none() && !goes_on {
        return Ok(());
    }
    match view.value(bound)? {
        value if earlier.is_some_and(|earlier| &value >= earlier) => {
            Err(view.failure(Fault::BoundKept, bound.span))
        }
        value if goes_on && value.is_negative() => Err(view.failure(Fault::BoundNegative, bound.span)),
        _ => Ok(()),
    }
}

/// What an assignment writes where.
fn writes(view: View, pairs: &[(Target, Expr)]) -> Result<Vec<(Location, BigInt)>, Failure> {
    let mut writes: Vec<(Location, BigInt)> = Vec::new();
    for (target, value) in pairs {
        let location = view.locate(target)?;
        if writes.iter().any(|(other, _)| other.overlaps(location)) {
            return Err(view.failure(Fault::DoubleTarget, target.span));
        }
        writes.push((location, view.value(value)?));
    }
    Ok(writes)
}
