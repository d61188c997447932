//! A network of processes as a state machine whose data are gates.
//!
//! Where each thread stands is known, and each bit of a variable is a function of whatever inputs the caller has
//! made. [`Machine::run`] makes the moves that need no decision. It stops at ports, at arbitration, and where
//! control depends on data: there the caller looks at the [`guards`](Machine::guards), and [takes](Machine::take) one.
//!
//! Each run of the machine, with values for its inputs, is a run of the [`Evaluator`](super::Evaluator) up to the
//! first abort. Where the program is free, as among the true guards of an `if` that only computes, the machine takes
//! one way. It passes assertions by.

mod data;

use std::collections::VecDeque;
use std::rc::Rc;

use rustc_hash::FxHashMap;

use self::data::{Computer, only_computes};
use super::control::{ControlGraph, ControlPoint, NOT_RUNNING, PointAction, PointId, ThreadId};
use crate::lang::program::{
    ChannelId, ExprKind, Network, PortDirection, ProcessInstance, StatementKind, Variable,
};
use crate::model::logic::{Bit, BitVector, GateGraph};

/// An unsigned value, least significant bit first.
pub type Bits = Vec<Bit>;

/// Which of several alternatives is taken, if their guards all hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preference {
    First,
    Last,
    /// At a branch, whichever is first known to hold. Elsewhere, the first.
    Any,
}

#[derive(Clone)]
pub struct MachineState {
    /// Where each thread stands.
    pub points: Vec<PointId>,
    /// The variables of all processes, each with its elements side by side.
    pub values: Vec<Rc<Bits>>,
    /// For each link that is an input port, the values that wait there.
    pub given: Vec<VecDeque<Bits>>,
}

/// What has happened on the way to a state.
#[derive(Clone, Default)]
pub struct Trail {
    /// The conditions for getting here without an abort, other than the guards that were taken.
    pub defined: Vec<Bit>,
    /// How often a thread has come to the head of a loop.
    pub turns: u64,
}

pub struct Machine<'a> {
    pub network: &'a Network,
    pub preference: Preference,
    graph: ControlGraph<'a>,
    /// For each point, whether its statement [only computes](only_computes).
    is_computation: Vec<bool>,
    /// For each process, the place of its first variable in [`MachineState::values`]; and then their number.
    first_variables: Vec<usize>,
}

impl<'a> Machine<'a> {
    pub fn new(network: &'a Network, preference: Preference) -> Self {
        assert!(network.processes.iter().all(|process| process.nets.is_empty()), "a machine has no wires");
        let graph = ControlGraph::new(network);
        let is_computation = graph.points.iter().map(|point| only_computes(point.statement)).collect();
        let mut first_variables = vec![0];
        for process in &network.processes {
            first_variables
                .push(first_variables[first_variables.len() - 1] + process.program.variables.len());
        }
        Self { network, preference, graph, is_computation, first_variables }
    }

    /// The declaration of each of [`MachineState::values`].
    pub fn variables(&self) -> impl Iterator<Item = &'a Variable> + use<'a> {
        self.network.processes.iter().flat_map(|process| &process.program.variables)
    }

    pub fn start(&self) -> MachineState {
        let bits = |variable: &Variable| {
            let start = variable.start.as_ref().expect("the variables of a process have start values");
            let width = variable.ty.width() as usize;
            Rc::new(start.iter().flat_map(|value| BitVector::constant(value).low_bits(width)).collect())
        };
        MachineState {
            points: self.graph.threads.iter().map(|thread| thread.start).collect(),
            values: self.variables().map(bits).collect(),
            given: vec![VecDeque::new(); self.network.links.len()],
        }
    }

    /// Whether the order in which values come can matter.
    pub fn has_probes(&self) -> bool {
        self.graph.points.iter().any(|point| point.looks_outside)
    }

    fn running<'s>(
        &'s self,
        state: &'s MachineState,
    ) -> impl Iterator<Item = (ThreadId, &'s ControlPoint<'a>)> {
        state
            .points
            .iter()
            .enumerate()
            .filter_map(|(thread, &point)| Some((thread, self.graph.points.get(point)?)))
    }

    fn process_number(&self, thread: ThreadId) -> usize {
        self.graph.threads[thread].process
    }

    fn process(&self, thread: ThreadId) -> &'a ProcessInstance {
        &self.network.processes[self.process_number(thread)]
    }

    /// The thread that waits to send on a link.
    pub fn sender(&self, state: &MachineState, link: usize) -> Option<ThreadId> {
        self.running(state).find_map(|(thread, point)| match point.statement.kind {
            StatementKind::Send(channel, _) if self.process(thread).links[channel] == link => Some(thread),
            _ => None,
        })
    }

    fn receiver(&self, state: &MachineState, link: usize) -> Option<ThreadId> {
        self.running(state).find_map(|(thread, point)| match point.statement.kind {
            StatementKind::Receive(channel, _) if self.process(thread).links[channel] == link => Some(thread),
            _ => None,
        })
    }

    /// The channels that the statement at a point probes or peeks at, each with whether it peeks.
    fn watched(point: &ControlPoint) -> Vec<(ChannelId, bool)> {
        let mut found = Vec::new();
        for expr in point.statement.expressions() {
            expr.walk(&mut |part| match part.kind {
                ExprKind::Probe(channel) => found.push((channel, false)),
                ExprKind::Peek(channel) => found.push((channel, true)),
                _ => {}
            });
        }
        found
    }

    /// The input ports at which a value may let the program go on. Those of one group are received in parallel, and
    /// nothing else in their statement is left to do, so none of them has an effect without the others.
    pub fn awaited(&self, state: &MachineState) -> Vec<Vec<usize>> {
        let is_empty_port = |&link: &usize| {
            self.network.links[link].port == Some(PortDirection::Input) && state.given[link].is_empty()
        };
        let last_receive = |thread: ThreadId| {
            let point = self.graph.points.get(state.points[thread])?;
            let StatementKind::Receive(channel, _) = point.statement.kind else { return None };
            Some(self.process(thread).links[channel])
                .filter(|link| is_empty_port(link) && point.next == NOT_RUNNING)
        };
        let mut groups: Vec<Vec<usize>> = Vec::new();
        for (thread, point) in self.running(state) {
            let links = &self.process(thread).links;
            let mut alone: Vec<_> =
                Self::watched(point).into_iter().map(|(channel, _)| links[channel]).collect();
            match (&point.action, &point.statement.kind) {
                (PointAction::Join { threads }, _) => {
                    let unfinished = threads.clone().filter(|&branch| state.points[branch] != NOT_RUNNING);
                    groups.extend(unfinished.map(last_receive).collect::<Option<Vec<_>>>());
                }
                (_, &StatementKind::Receive(channel, _)) => alone.push(links[channel]),
                _ => {}
            }
            for link in alone.into_iter().filter(is_empty_port) {
                if !groups.iter().any(|group| group.contains(&link)) {
                    groups.push(vec![link]);
                }
            }
        }
        groups
    }

    /// Has `work` done with the variables of a thread, as it sees its channels from where it stands.
    fn compute<T>(
        &self,
        gates: &mut GateGraph,
        state: &mut MachineState,
        trail: &mut Trail,
        thread: ThreadId,
        work: impl FnOnce(&mut Computer) -> T,
    ) -> T {
        let process = self.process(thread);
        let mut waiting = FxHashMap::default();
        for (channel, peeks) in Self::watched(&self.graph.points[state.points[thread]]) {
            let link = process.links[channel];
            let is_waiting = if process.program.channels[channel].probes_receiver() {
                self.receiver(state, link).is_some()
            } else {
                !state.given[link].is_empty()
                    || self.sender(state, link).is_some_and(|sender| sender != thread)
            };
            if is_waiting && peeks {
                waiting.insert(channel, self.offer(gates, state, trail, link).unwrap_or_default());
            } else if is_waiting {
                waiting.entry(channel).or_default();
            }
        }
        let number = self.process_number(thread);
        let mut computer = Computer {
            gates,
            variables: &process.program.variables,
            values: &mut state.values[self.first_variables[number]..self.first_variables[number + 1]],
            waiting,
            locals: FxHashMap::default(),
            preference: self.preference,
            defined: Bit::TRUE,
        };
        let result = work(&mut computer);
        trail.defined.extend(Some(computer.defined).filter(|&defined| defined != Bit::TRUE));
        result
    }

    /// The value that waits on a link. For `any`, that is 0.
    pub fn offer(
        &self,
        gates: &mut GateGraph,
        state: &mut MachineState,
        trail: &mut Trail,
        link: usize,
    ) -> Option<Bits> {
        let Some(thread) = self.sender(state, link) else { return state.given[link].front().cloned() };
        let value = match &self.graph.points[state.points[thread]].statement.kind {
            StatementKind::Send(_, Some(value)) => {
                self.compute(gates, state, trail, thread, |computer| computer.value(value, Bit::TRUE))
            }
            _ => BitVector::ZERO,
        };
        Some(value.low_bits(self.network.links[link].encoding.width() as usize))
    }

    /// Whether a thread stands at a send of any value.
    pub fn sends_any(&self, state: &MachineState, thread: ThreadId) -> bool {
        matches!(self.graph.points[state.points[thread]].statement.kind, StatementKind::Send(_, None))
    }

    /// Takes the value that waits on a link, so that its sender goes on.
    pub fn acknowledge(&self, state: &mut MachineState, trail: &mut Trail, link: usize) {
        let Some(thread) = self.sender(state, link) else {
            state.given[link].pop_front();
            return;
        };
        let wait = self.graph.points[state.points[thread]].next;
        self.go_to(state, trail, thread, self.graph.points[wait].next);
    }

    fn go_to(&self, state: &mut MachineState, trail: &mut Trail, thread: ThreadId, point: PointId) {
        state.points[thread] = point;
        trail.turns += u64::from(self.graph.points.get(point).is_some_and(|point| point.statement.is_loop()));
    }

    /// Makes every move that needs no decision, but stops once the trail has `most_turns`.
    pub fn run(&self, gates: &mut GateGraph, state: &mut MachineState, trail: &mut Trail, most_turns: u64) {
        let mut has_moved = true;
        while std::mem::take(&mut has_moved) {
            for thread in 0..state.points.len() {
                while trail.turns < most_turns && self.step(gates, state, trail, thread) {
                    has_moved = true;
                }
            }
        }
    }

    fn step(
        &self,
        gates: &mut GateGraph,
        state: &mut MachineState,
        trail: &mut Trail,
        thread: ThreadId,
    ) -> bool {
        let Some(point) = self.graph.points.get(state.points[thread]) else { return false };
        let mut next = point.next;
        match (&point.action, &point.statement.kind) {
            (PointAction::Fork { threads, starts }, _) => {
                threads
                    .clone()
                    .zip(starts)
                    .for_each(|(branch, &start)| self.go_to(state, trail, branch, start));
            }
            (PointAction::Join { threads }, _) => {
                if state.points[threads.clone()].iter().any(|&at| at != NOT_RUNNING) {
                    return false;
                }
            }
            (PointAction::Request | PointAction::AwaitReceiver, _) => {}
            (PointAction::Execute { body_starts }, StatementKind::Forever(..)) => next = body_starts[0],
            (_, StatementKind::Receive(channel, target)) => {
                let link = self.process(thread).links[*channel];
                let Some(value) = self.offer(gates, state, trail, link) else { return false };
                if let Some(target) = target {
                    let value = BitVector::unsigned(value);
                    self.compute(gates, state, trail, thread, |computer| {
                        computer.assign(target, &value, Bit::TRUE)
                    });
                }
                self.acknowledge(state, trail, link);
            }
            (_, StatementKind::Send(..)) => return false,
            _ if self.is_branch(state.points[thread]) => return false,
            _ => self.compute(gates, state, trail, thread, |computer| {
                computer.execute(point.statement, Bit::TRUE)
            }),
        }
        self.go_to(state, trail, thread, next);
        true
    }

    fn is_branch(&self, point: PointId) -> bool {
        use StatementKind::*;
        matches!(self.graph.points[point].statement.kind, If(_) | Do(..) | Select { .. } | Wait(_))
            && !self.is_computation[point]
    }

    /// The threads that wait for a decision: those that `arbitrate`, or those that go by their guards.
    pub fn branching(&self, state: &MachineState, arbitrate: bool) -> Vec<ThreadId> {
        let arbitrates = |point: &ControlPoint| {
            point.looks_outside
                && matches!(point.statement.kind, StatementKind::Select { arbitrated: true, .. })
        };
        let running = self.running(state);
        let found = running.filter(|&(thread, point)| {
            self.is_branch(state.points[thread]) && arbitrates(point) == arbitrate
        });
        found.map(|(thread, _)| thread).collect()
    }

    /// The condition of each way on from a branch, and last the condition that none holds.
    pub fn guards(
        &self,
        gates: &mut GateGraph,
        state: &mut MachineState,
        trail: &mut Trail,
        thread: ThreadId,
    ) -> Bits {
        let statement = self.graph.points[state.points[thread]].statement;
        let mut guards: Bits = self.compute(gates, state, trail, thread, |computer| match &statement.kind {
            StatementKind::Wait(condition) => vec![computer.holds(condition, Bit::TRUE)],
            _ => statement.alternatives().iter().map(|it| computer.holds(&it.guard, Bit::TRUE)).collect(),
        });
        guards.push(gates.all(guards.iter().map(|&guard| !guard)));
        guards
    }

    /// Whether a thread goes on if this one of its [`guards`](Self::guards) holds. A selection waits if none does.
    pub fn leads_on(&self, state: &MachineState, thread: ThreadId, way: usize) -> bool {
        match &self.graph.points[state.points[thread]].statement.kind {
            StatementKind::Select { alternatives, .. } => way < alternatives.len(),
            StatementKind::Wait(_) => way == 0,
            _ => true,
        }
    }

    /// Whether a way on from a branch is into the body of a loop.
    pub fn begins_turn(&self, state: &MachineState, thread: ThreadId, way: usize) -> bool {
        let statement = self.graph.points[state.points[thread]].statement;
        statement.is_loop() && way < statement.alternatives().len()
    }

    /// Goes on by a way that [leads on](Self::leads_on).
    pub fn take(&self, state: &mut MachineState, trail: &mut Trail, thread: ThreadId, way: usize) {
        let point = &self.graph.points[state.points[thread]];
        let PointAction::Execute { body_starts } = &point.action else {
            unreachable!("a branch is executed")
        };
        if way == body_starts.len() && matches!(point.statement.kind, StatementKind::If(_)) {
            trail.defined.push(Bit::FALSE);
        }
        self.go_to(state, trail, thread, body_starts.get(way).copied().unwrap_or(point.next));
    }

    /// Whether two guards of some statement may hold at once. Only `branches` count, or also those that only compute.
    pub fn has_overlaps(&self, branches: bool) -> bool {
        let has_several =
            |point: &ControlPoint| point.statement.alternatives().iter().filter(|it| !it.is_else).count() > 1;
        self.graph
            .points
            .iter()
            .enumerate()
            .any(|(id, point)| has_several(point) && (!branches || self.is_branch(id)))
    }
}
