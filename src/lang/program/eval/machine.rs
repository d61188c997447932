//! The moves that are possible in a state, and what each does.

use std::collections::BTreeMap;
use std::ops::Range;

use num_bigint::BigInt;
use num_traits::Signed;
use smallvec::SmallVec;

use super::flow::{Action, Flow, NOWHERE, Point, ThreadId};
use super::state::{Choices, LinkState};
use super::value::View;
use super::{Failure, Fault, Move, State, Supply};
use crate::lang::program::{Expr, Network, Port, Process, StatementKind, Variable, VariableId};

/// A variable, with its name as seen from the top cell, and its slots.
pub type Named<'a> = (String, &'a Variable, Range<usize>);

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

impl<'a> Machine<'a> {
    pub fn new(network: &'a Network, supplies: Vec<Supply>) -> Self {
        let mut slots = Vec::new();
        let mut next = 0;
        let mut probed = vec![false; network.links.len()];
        for process in &network.processes {
            let mut firsts = vec![next];
            for variable in &process.program.variables {
                next += variable.elements();
                firsts.push(next);
            }
            slots.push(firsts);
            for (channel, &link) in process.program.channels.iter().zip(&process.links) {
                probed[link] |= channel.probed;
            }
        }
        Self { network, supplies, flow: Flow::new(network), slots, probed }
    }

    /// Where the elements of a variable are in [`State::values`].
    pub fn slots(&self, process: usize, variable: VariableId) -> Range<usize> {
        self.slots[process][variable]..self.slots[process][variable + 1]
    }

    pub fn variables(&self) -> Vec<Named<'a>> {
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
            let view = self.process_view(state, process);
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
        self.process_view(state, self.flow.threads[thread].process)
    }

    pub(super) fn process_view<'v>(&'v self, state: &'v State, number: usize) -> View<'v> {
        View { state, number, process: &self.network.processes[number], slots: &self.slots[number] }
    }

    /// The process that a point belongs to.
    pub(super) fn process(&self, point: &Point) -> &'a Process {
        &self.network.processes[self.flow.threads[point.thread].process]
    }

    /// The link whose surroundings an actor plays, unless it is a thread.
    pub(super) fn port(&self, actor: usize) -> Option<usize> {
        actor.checked_sub(self.flow.threads.len())
    }

    pub(super) fn is_confined(&self, state: &State, actor: usize) -> bool {
        self.point(state, actor).is_some_and(|point| point.confined)
    }

    /// The link that a point sends on or receives from.
    pub(super) fn link(&self, point: &Point) -> Option<usize> {
        let (StatementKind::Send(channel, _) | StatementKind::Receive(channel, _)) = point.statement.kind
        else {
            return None;
        };
        Some(self.process(point).links[channel])
    }

    /// Whether an actor's next step can neither change nor be changed by the steps of others.
    pub(super) fn is_independent(&self, state: &State, actor: usize) -> bool {
        let Some(point) = self.point(state, actor) else {
            return self.port(actor).is_some_and(|link| !self.probed[link]);
        };
        let is_seen = matches!(point.statement.kind, StatementKind::Drive(..))
            || self.link(point).is_some_and(|link| self.probed[link]);
        !point.looks_outside && !is_seen
    }

    pub(super) fn choices(&self, state: &State, actor: usize) -> Result<Choices, Failure> {
        if let Some(link) = self.port(actor) {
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
        let process = self.process(point);
        match &point.statement.kind {
            StatementKind::Abort => return Err(view.failure(Fault::Abort, point.statement.span)),
            StatementKind::Assert(claim) => view.require(claim, Fault::Assertion)?,
            StatementKind::Assign(_) => state.store(view.writes(point.statement, choice)?),
            StatementKind::Drive(wire, level) => state.wires[process.nets[*wire]] = *level,
            StatementKind::Send(channel, value) => {
                let link = process.links[*channel];
                let value = value.as_ref().map_or(Ok(0), |value| view.sent(*channel, value))?;
                state.links[link].offer = Some(value).filter(|_| self.supplies[link] != Supply::Anything);
            }
            StatementKind::Receive(channel, _) => {
                state.store(view.writes(point.statement, choice)?);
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
