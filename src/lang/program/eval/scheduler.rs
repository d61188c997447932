//! Finding an actor that can move, without asking all those that wait.
//!
//! An actor that is found waiting is put to sleep, as a process is in an event-driven simulator. It is woken when
//! a move touches a link or a wire that it mentions, starts it, or ends one of its branches. So the cost of a
//! step hardly depends on the size of the network.

use std::collections::BTreeSet;

use super::control::PointAction;
use super::state::{ActorId, Choices};
use super::{EvalFailure, EvalState, Evaluator, Move};
use crate::lang::program::{ExprKind, StatementKind};

/// The actors of one run. Every move of that run must be made through [`apply`](Self::apply).
pub(super) struct Scheduler<'a> {
    evaluator: &'a Evaluator<'a>,
    /// Every actor that can move or fail is among these.
    awake: BTreeSet<ActorId>,
    /// For each link, its surroundings and the threads that send on it, receive from it or probe it.
    link_users: Vec<BTreeSet<ActorId>>,
    /// For each net, the threads that read it.
    net_readers: Vec<BTreeSet<ActorId>>,
}

impl<'a> Scheduler<'a> {
    pub fn new(evaluator: &'a Evaluator<'a>) -> Self {
        let surroundings = evaluator.graph.threads.len()..evaluator.actor_count();
        let mut link_users: Vec<_> = surroundings.map(|actor| BTreeSet::from([actor])).collect();
        let mut net_readers = vec![BTreeSet::new(); evaluator.network.nets.len()];
        for point in &evaluator.graph.points {
            let process = evaluator.process(point);
            if let Some(link) = evaluator.point_link(point) {
                link_users[link].insert(point.thread);
            }
            for expr in point.statement.expressions() {
                expr.walk(&mut |part| match part.kind {
                    ExprKind::Probe(channel) => _ = link_users[process.links[channel]].insert(point.thread),
                    ExprKind::Wire(wire) => _ = net_readers[process.nets[wire]].insert(point.thread),
                    _ => {}
                });
            }
        }
        Self { evaluator, awake: (0..evaluator.actor_count()).collect(), link_users, net_readers }
    }

    /// The first actor that can move or fail, from `first` on and wrapping round, with its choices.
    pub fn next_ready(
        &mut self,
        state: &EvalState,
        first: ActorId,
    ) -> Result<Option<(ActorId, Choices)>, EvalFailure> {
        while let Some(&actor) = self.awake.range(first..).next().or(self.awake.first()) {
            let choices = self.evaluator.choices(state, actor)?;
            if !choices.is_empty() {
                return Ok(Some((actor, choices)));
            }
            self.awake.remove(&actor);
        }
        debug_assert!(
            (0..self.evaluator.actor_count())
                .all(|actor| self.evaluator.choices(state, actor).is_ok_and(|choices| choices.is_empty())),
            "an actor that is asleep can neither move nor fail"
        );
        Ok(None)
    }

    /// Makes a move, and wakes the actors that it may enable.
    pub fn apply(&mut self, state: &mut EvalState, step: &Move) -> Result<(), EvalFailure> {
        let evaluator = self.evaluator;
        let point = evaluator.point(state, step.actor);
        let link = evaluator.next_link(state, step.actor);
        evaluator.apply(state, step)?;
        if let Some(link) = link {
            self.awake.extend(&self.link_users[link]);
        }
        let Some(point) = point else { return Ok(()) };
        if let PointAction::Fork { threads, .. } = &point.action {
            self.awake.extend(threads.clone());
        } else if let StatementKind::Drive(wire, _) = point.statement.kind {
            self.awake.extend(&self.net_readers[evaluator.process(point).nets[wire]]);
        }
        let has_ended = evaluator.point(state, step.actor).is_none();
        if has_ended && let Some(parent) = evaluator.graph.threads[step.actor].parent {
            self.awake.insert(parent);
        }
        Ok(())
    }
}
