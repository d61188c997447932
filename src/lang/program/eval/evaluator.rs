//! The moves that are possible in a state, and what each does.
//!
//! [`Evaluator::choices`] and [`Evaluator::apply`] are the whole operational semantics. Guards, invariants and
//! bounds are evaluated by the first, and everything else by the second, so either can fail.

use std::collections::BTreeMap;
use std::ops::Range;

use num_bigint::BigInt;
use num_traits::Signed;
use smallvec::SmallVec;

use super::control::{ControlGraph, ControlPoint, NOT_RUNNING, PointAction, ThreadId};
use super::state::{ActorId, Choices, LinkState};
use super::value::ProcessView;
use super::{EvalFailure, EvalState, FailureKind, Move, Supply};
use crate::lang::program::{
    Expr, Network, PortDirection, ProcessInstance, Statement, StatementKind, Variable, VariableId,
};

/// A variable's name as seen from the top cell, the variable, and its slots.
pub type NamedVariable<'a> = (String, &'a Variable, Range<usize>);

/// A network in its surroundings, ready to run. It holds no state of a run.
pub struct Evaluator<'a> {
    pub network: &'a Network,
    /// What the surroundings do at each link.
    pub supplies: Vec<Supply>,
    pub(super) graph: ControlGraph<'a>,
    /// For each process, the first slot of each variable, and then one past its last slot.
    first_slots: Vec<Vec<usize>>,
    /// For each link, whether some process probes it.
    is_probed: Vec<bool>,
}

impl<'a> Evaluator<'a> {
    pub fn new(network: &'a Network, supplies: Vec<Supply>) -> Self {
        assert_eq!(supplies.len(), network.links.len(), "each link has one supply");
        let mut first_slots = Vec::new();
        let mut next_slot = 0;
        let mut is_probed = vec![false; network.links.len()];
        for process in &network.processes {
            let mut firsts = vec![next_slot];
            for variable in &process.program.variables {
                next_slot += variable.elements();
                firsts.push(next_slot);
            }
            first_slots.push(firsts);
            for (channel, &link) in process.program.channels.iter().zip(&process.links) {
                is_probed[link] |= channel.probed;
            }
        }
        Self { network, supplies, graph: ControlGraph::new(network), first_slots, is_probed }
    }

    /// Where the elements of a variable are in [`EvalState::values`].
    pub fn slots(&self, process: usize, variable: VariableId) -> Range<usize> {
        self.first_slots[process][variable]..self.first_slots[process][variable + 1]
    }

    /// The variables that a user can set and see.
    pub fn variables(&self) -> Vec<NamedVariable<'a>> {
        let mut named = Vec::new();
        for (number, process) in self.network.processes.iter().enumerate() {
            let prefix = process.title().map_or(String::new(), |title| format!("{title}."));
            for (id, variable) in process.program.variables.iter().enumerate() {
                // The bodies of one cell all have its declarations, but only one uses each.
                if variable.used || process.program.bare {
                    named.push((format!("{prefix}{}", variable.name), variable, self.slots(number, id)));
                }
            }
        }
        named
    }

    /// The first state, with 0 in each variable that may start at any value.
    pub fn start(&self) -> EvalState {
        let mut values = Vec::new();
        for variable in self.network.processes.iter().flat_map(|process| &process.program.variables) {
            match &variable.start {
                Some(start) => values.extend_from_slice(start),
                None => values.resize(values.len() + variable.elements(), BigInt::ZERO),
            }
        }
        EvalState {
            values,
            points: self.graph.threads.iter().map(|thread| thread.start).collect(),
            wires: self.network.nets.iter().map(|net| net.start).collect(),
            links: vec![LinkState::default(); self.network.links.len()],
            bounds: BTreeMap::new(),
        }
    }

    /// Whether the precondition of each process is defined and true.
    pub fn admits(&self, state: &EvalState) -> bool {
        (0..self.network.processes.len()).all(|process| {
            let view = self.process_view(state, process);
            view.program().precondition.as_ref().is_none_or(|claim| view.holds(claim) == Ok(true))
        })
    }

    /// Whether all that is left of a bare program is its postcondition.
    pub fn is_at_postcondition(&self, state: &EvalState) -> bool {
        let Some(point) = self.point(state, 0) else { return false };
        let is_last = point.next == NOT_RUNNING;
        self.network.is_bare() && is_last && matches!(point.statement.kind, StatementKind::Assert(_))
    }

    pub(super) fn actor_count(&self) -> usize {
        self.graph.threads.len() + self.network.links.len()
    }

    /// Where an actor stands, if it is a thread and is running.
    pub(super) fn point(&self, state: &EvalState, actor: ActorId) -> Option<&ControlPoint<'a>> {
        self.graph.points.get(*state.points.get(actor)?)
    }

    /// The statement that an actor's next move executes. A fork, a join or a sender's wait executes none.
    pub(super) fn next_statement(&self, state: &EvalState, actor: ActorId) -> Option<&'a Statement> {
        let point = self.point(state, actor)?;
        matches!(point.action, PointAction::Execute { .. }).then_some(point.statement)
    }

    pub(super) fn thread_view<'v>(&'v self, state: &'v EvalState, thread: ThreadId) -> ProcessView<'v> {
        self.process_view(state, self.graph.threads[thread].process)
    }

    pub(super) fn process_view<'v>(&'v self, state: &'v EvalState, number: usize) -> ProcessView<'v> {
        let process = &self.network.processes[number];
        ProcessView { state, process, number, first_slots: &self.first_slots[number] }
    }

    /// The process that a point belongs to.
    pub(super) fn process(&self, point: &ControlPoint) -> &'a ProcessInstance {
        &self.network.processes[self.graph.threads[point.thread].process]
    }

    /// The link at which an actor is the surroundings. A thread has none.
    pub(super) fn surroundings_link(&self, actor: ActorId) -> Option<usize> {
        actor.checked_sub(self.graph.threads.len())
    }

    /// The link that a point sends on or receives from.
    pub(super) fn point_link(&self, point: &ControlPoint) -> Option<usize> {
        match point.statement.kind {
            StatementKind::Send(channel, _) | StatementKind::Receive(channel, _) => {
                Some(self.process(point).links[channel])
            }
            _ => None,
        }
    }

    /// The link that an actor's next move uses.
    pub(super) fn next_link(&self, state: &EvalState, actor: ActorId) -> Option<usize> {
        match self.point(state, actor) {
            Some(point) => self.point_link(point),
            None => self.surroundings_link(actor),
        }
    }

    pub(super) fn is_in_loop_that_must_end(&self, state: &EvalState, actor: ActorId) -> bool {
        self.point(state, actor).is_some_and(|point| point.in_loop_that_must_end)
    }

    /// Whether an actor's next move commutes with the moves of all others, and neither disables nor is disabled
    /// by any of them.
    ///
    /// The type checker has ruled out races on variables, and each end of a channel has one user at a time. So
    /// the order of two moves can show only through a wire or a probe.
    pub(super) fn is_independent(&self, state: &EvalState, actor: ActorId) -> bool {
        let Some(point) = self.point(state, actor) else {
            return self.surroundings_link(actor).is_some_and(|link| !self.is_probed[link]);
        };
        let drives_wire = matches!(point.statement.kind, StatementKind::Drive(..));
        let uses_probed_link = self.point_link(point).is_some_and(|link| self.is_probed[link]);
        !point.looks_outside && !drives_wire && !uses_probed_link
    }

    /// The moves that an actor can make, or the failure that it meets in finding out.
    pub(super) fn choices(&self, state: &EvalState, actor: ActorId) -> Result<Choices, EvalFailure> {
        if let Some(link) = self.surroundings_link(actor) {
            return Ok(Choices::single_if(self.can_surroundings_move(state, link)));
        }
        let Some(point) = self.point(state, actor) else { return Ok(Choices::single_if(false)) };
        let is_enabled = match &point.action {
            PointAction::Execute { .. } => return self.statement_choices(state, point),
            PointAction::Fork { .. } | PointAction::Request => true,
            PointAction::Join { threads } => {
                state.points[threads.clone()].iter().all(|&at| at == NOT_RUNNING)
            }
            PointAction::AwaitReceiver => {
                self.point_link(point).is_some_and(|link| state.links[link].offer.is_none())
            }
        };
        Ok(Choices::single_if(is_enabled))
    }

    fn can_surroundings_move(&self, state: &EvalState, link: usize) -> bool {
        let LinkState { offer, supplied, .. } = &state.links[link];
        match &self.supplies[link] {
            Supply::Values { values, .. } => offer.is_none() && *supplied < values.len(),
            Supply::Sink => offer.is_some(),
            Supply::Closed | Supply::Anything => false,
        }
    }

    fn statement_choices(&self, state: &EvalState, point: &ControlPoint) -> Result<Choices, EvalFailure> {
        let view = self.thread_view(state, point.thread);
        let statement = point.statement;
        if let Some(annotations) = statement.annotations() {
            for invariant in &annotations.invariants {
                view.require(invariant, FailureKind::Invariant)?;
            }
        }
        let mut enabled = SmallVec::new();
        for (number, alternative) in statement.alternatives().iter().enumerate() {
            if view.holds(&alternative.guard)? {
                enabled.push(number.into());
            }
        }
        match &statement.kind {
            StatementKind::If(_) if enabled.is_empty() => {
                Err(view.failure(FailureKind::NoGuard, statement.span))
            }
            StatementKind::Select { arbitrated: false, .. } if enabled.len() > 1 => {
                Err(view.failure(FailureKind::TwoGuards, statement.span))
            }
            StatementKind::If(_) | StatementKind::Select { .. } => Ok(Choices::Listed(enabled)),
            StatementKind::Do(alternatives, annotations) => {
                if let Some(bound) = &annotations.bound {
                    let previous = state.bounds.get(&state.points[point.thread]);
                    check_bound(view, bound, previous, !enabled.is_empty())?;
                }
                if enabled.is_empty() {
                    let leave_loop = alternatives.len().into();
                    enabled.push(leave_loop);
                }
                Ok(Choices::Listed(enabled))
            }
            StatementKind::Wait(condition) => view.holds(condition).map(Choices::single_if),
            StatementKind::Receive(channel, _) => Ok(self.receivable(state, view.process.links[*channel])),
            // Surroundings that take anything keep no value, so one stands for all.
            &StatementKind::Send(channel, None)
                if self.supplies[view.process.links[channel]] != Supply::Anything =>
            {
                Ok(Choices::Below(view.program().channels[channel].encoding.capacity()))
            }
            StatementKind::Choose(target) => Ok(Choices::Below(BigInt::from(1) << target.ty.width())),
            _ => Ok(Choices::single_if(true)),
        }
    }

    /// The values that a receive from `link` can take.
    fn receivable(&self, state: &EvalState, link: usize) -> Choices {
        match self.supplies[link] {
            Supply::Anything => Choices::Below(self.network.links[link].encoding.capacity()),
            _ => Choices::Listed(state.links[link].offer.iter().cloned().collect()),
        }
    }

    /// Makes a move that [`choices`](Self::choices) allows. A failure leaves the state as it was.
    pub(super) fn apply(&self, state: &mut EvalState, step: &Move) -> Result<(), EvalFailure> {
        if let Some(link) = self.surroundings_link(step.actor) {
            self.move_surroundings(&mut state.links[link], link);
            return Ok(());
        }
        let point = self.point(state, step.actor).expect("only a running thread has moves");
        let mut next = point.next;
        match &point.action {
            PointAction::Fork { threads, starts } => state.points[threads.clone()].copy_from_slice(starts),
            PointAction::Join { .. } | PointAction::AwaitReceiver => {}
            PointAction::Request => {
                state.links[self.point_link(point).expect("a request is part of a receive")].is_requested =
                    true;
            }
            PointAction::Execute { body_starts } => {
                self.execute(state, point, step)?;
                if let Some(&body) = body_starts.get(step.alternative()) {
                    next = body;
                }
            }
        }
        state.points[step.actor] = next;
        Ok(())
    }

    /// Offers the next value at an input port, or takes the value at an output port.
    fn move_surroundings(&self, port: &mut LinkState, link: usize) {
        if let Supply::Values { values, .. } = &self.supplies[link] {
            port.offer = Some(values[port.supplied].clone());
            port.supplied += 1;
        } else {
            port.received.push(port.offer.take().expect("a sink moves only when it is offered a value"));
        }
    }

    /// Changes the state as the statement at `point` says, but for where the thread stands.
    fn execute(&self, state: &mut EvalState, point: &ControlPoint, step: &Move) -> Result<(), EvalFailure> {
        let choice = &step.choice;
        let view = self.thread_view(state, point.thread);
        let process = self.process(point);
        match &point.statement.kind {
            StatementKind::Abort => return Err(view.failure(FailureKind::Abort, point.statement.span)),
            StatementKind::Assert(claim) => view.require(claim, FailureKind::Assertion)?,
            StatementKind::Assign(_) | StatementKind::Choose(_) => {
                state.store(view.writes(point.statement, choice)?)
            }
            StatementKind::Drive(wire, level) => state.wires[process.nets[*wire]] = *level,
            StatementKind::Send(channel, value) => {
                let link = process.links[*channel];
                let value = match value {
                    Some(value) => view.sent_value(*channel, value)?,
                    None => choice.clone(),
                };
                let is_taken_at_once = self.supplies[link] == Supply::Anything;
                state.links[link].offer = if is_taken_at_once { None } else { Some(value) };
            }
            StatementKind::Receive(channel, _) => {
                state.store(view.writes(point.statement, choice)?);
                let link = process.links[*channel];
                state.links[link].offer = None;
                state.links[link].is_requested = false;
                // What the `env` takes from an output port has left the design too.
                if process.environment && self.network.links[link].port == Some(PortDirection::Output) {
                    state.links[link].received.push(choice.clone());
                }
            }
            StatementKind::Do(alternatives, annotations) => {
                let head = state.points[point.thread];
                let begins_round = step.alternative() < alternatives.len();
                match &annotations.bound {
                    Some(bound) if begins_round => state.bounds.insert(head, view.value(bound)?),
                    _ => state.bounds.remove(&head),
                };
            }
            _ => {}
        }
        Ok(())
    }
}

/// Checks a bound at the head of its loop. It must be less than its `previous` value, if a round has just ended,
/// and must not be negative if another round begins.
fn check_bound(
    view: ProcessView,
    bound: &Expr,
    previous: Option<&BigInt>,
    begins_round: bool,
) -> Result<(), EvalFailure> {
    // The bound of a loop that makes no round need not even be defined.
    if previous.is_none() && !begins_round {
        return Ok(());
    }
    let value = view.value(bound)?;
    if previous.is_some_and(|previous| &value >= previous) {
        Err(view.failure(FailureKind::BoundNotDecreased, bound.span))
    } else if begins_round && value.is_negative() {
        Err(view.failure(FailureKind::BoundNegative, bound.span))
    } else {
        Ok(())
    }
}
