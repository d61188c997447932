//! Finding an actor that can move, without asking all those that wait.
//!
//! An actor that is found waiting falls asleep, until a move touches a link or a wire that it mentions,
//! starts it, or ends one of its branches. So a step costs the same in a network of any size.

use std::collections::BTreeSet;

use super::flow::Action;
use super::state::Choices;
use super::{Failure, Machine, Move, State};
use crate::lang::program::{ExprKind, StatementKind};

pub(super) struct Agenda<'a> {
    machine: &'a Machine<'a>,
    /// All that can move or fail are among these.
    awake: BTreeSet<usize>,
    /// The actors that mention each link, and those that read each net.
    of_link: Vec<BTreeSet<usize>>,
    of_net: Vec<BTreeSet<usize>>,
}

impl<'a> Agenda<'a> {
    pub fn new(machine: &'a Machine<'a>) -> Self {
        let ports = machine.flow.threads.len()..machine.actors();
        let mut of_link: Vec<_> = ports.map(|port| BTreeSet::from([port])).collect();
        let mut of_net = vec![BTreeSet::new(); machine.network.nets.len()];
        for point in &machine.flow.points {
            let process = machine.process(point);
            if let Some(link) = machine.link(point) {
                of_link[link].insert(point.thread);
            }
            for expr in point.statement.expressions() {
                expr.walk(&mut |part| match part.kind {
                    ExprKind::Probe(channel) => _ = of_link[process.links[channel]].insert(point.thread),
                    ExprKind::Wire(wire) => _ = of_net[process.nets[wire]].insert(point.thread),
                    _ => {}
                });
            }
        }
        Self { machine, awake: (0..machine.actors()).collect(), of_link, of_net }
    }

    /// The first actor from `first` on, going round, that can move or fail.
    pub fn ready(&mut self, state: &State, first: usize) -> Result<Option<(usize, Choices)>, Failure> {
        while let Some(&actor) = self.awake.range(first..).next().or(self.awake.first()) {
            let choices = self.machine.choices(state, actor)?;
            if !choices.is_empty() {
                return Ok(Some((actor, choices)));
            }
            self.awake.remove(&actor);
        }
        Ok(None)
    }

    /// Makes a move, and wakes those that it may concern.
    pub fn apply(&mut self, state: &mut State, step: Move) -> Result<(), Failure> {
        let machine = self.machine;
        let point = machine.point(state, step.actor);
        machine.apply(state, step)?;
        if let Some(link) = point.map_or(machine.port(step.actor), |point| machine.link(point)) {
            self.awake.extend(&self.of_link[link]);
        }
        let Some(point) = point else { return Ok(()) };
        if let Action::Fork(threads, _) = &point.action {
            self.awake.extend(threads.clone());
        } else if let StatementKind::Drive(wire, _) = point.statement.kind {
            self.awake.extend(&self.of_net[machine.process(point).nets[wire]]);
        }
        if machine.point(state, step.actor).is_none() {
            self.awake.extend(machine.flow.threads[step.actor].parent);
        }
        Ok(())
    }
}
