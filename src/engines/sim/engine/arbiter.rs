//! `mk_exclhi` and `mk_excllo`: which of several enabled members fires.
//!
//! An arbiter is a group of firings, its members, of which at most one may be true. The other members of a
//! firing's groups are its rivals. A member is not scheduled while a rival is true, and is tried again when
//! that rival is released. [`Arbitration`] says who wins among members that are enabled together.
//!
//! Each group counts its true members, so a request costs one look at each group of the firing. A member's
//! change visits all of its rivals. Members are slow nodes, so the fast path never meets one.

use smallvec::SmallVec;

use super::{Delays, Event, EventEngine, LogicState, firing_of};
use crate::model::circuit::{Lists, Literal, NodeId, Value};
use crate::model::semantics;

/// How an arbiter chooses among its enabled members.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arbitration {
    /// Every enabled member is pending, and the first to fire cancels the rest. Ties are drawn at random.
    /// This is the way of `qdi sim`, as it can give every order that the semantics allows.
    Race,
    /// The first to be enabled wins at once. Of those enabled in one step, the fastest does. This is prsim's
    /// way.
    FirstEnabled,
    /// The same, but of those enabled in one step, one is drawn at random.
    FirstEnabledOrDrawn,
}

#[derive(Clone)]
pub(super) struct ArbiterState {
    /// The groups that hold each literal. There are no lists at all where there is no group.
    groups: Lists<u32>,
    /// By group: how many of its members are true.
    true_members: Vec<usize>,
    /// The members that the present step has enabled, until [`EventEngine::grant`] picks among them.
    /// It stays empty under [`Arbitration::Race`].
    contenders: Vec<Event>,
}

fn groups_of(groups: &Lists<u32>, member: Literal) -> &[u32] {
    if groups.count() == 0 { &[] } else { &groups[member.index()] }
}

impl ArbiterState {
    pub fn new(logic: &LogicState) -> Self {
        let arbiters = &logic.circuit.facts().arbiters;
        let mut true_members = Vec::with_capacity(arbiters.len());
        for group in arbiters {
            assert!(
                group.members.iter().all(|member| logic.is_slow_node(member.node())),
                "an arbiter's members are slow nodes, as the fast path does not arbitrate"
            );
            true_members.push(group.members.iter().filter(|&&member| logic.holds(member)).count());
        }
        Self { groups: semantics::memberships(logic.circuit, arbiters), true_members, contenders: Vec::new() }
    }

    /// Updates the counts of true members for a change of `node`.
    pub fn count_change(&mut self, node: NodeId, from: Value, to: Value) {
        if let Some(level) = from.known() {
            for &group in groups_of(&self.groups, node.at(level)) {
                debug_assert!(self.true_members[group as usize] > 0, "every true member has been counted");
                self.true_members[group as usize] -= 1;
            }
        }
        if let Some(level) = to.known() {
            for &group in groups_of(&self.groups, node.at(level)) {
                self.true_members[group as usize] += 1;
            }
        }
    }
}

impl<D: Delays> EventEngine<'_, D> {
    /// Whether `firing` is a member of an arbiter.
    pub fn is_arbitrated(&self, firing: Literal) -> bool {
        !groups_of(&self.arbiters.groups, firing).is_empty()
    }

    /// Whether a rival of `firing` is true. The firing itself must not be.
    pub fn has_true_rival(&self, firing: Literal) -> bool {
        debug_assert!(!self.logic.holds(firing), "a true member would be counted as its own rival");
        let groups = groups_of(&self.arbiters.groups, firing);
        groups.iter().any(|&group| self.arbiters.true_members[group as usize] > 0)
    }

    /// The firings that an arbiter keeps apart from this one.
    pub fn rivals(&self, firing: Literal) -> impl Iterator<Item = Literal> {
        let groups = &self.logic.circuit.facts().arbiters;
        semantics::rivals(groups, &self.arbiters.groups, firing).map(|(rival, _)| rival)
    }

    /// Whether `firing` is the pending change of its node.
    pub fn is_scheduled(&self, firing: Literal) -> bool {
        self.target(firing.node()) == Some(firing.level().into())
    }

    /// Schedules an enabled firing, unless it is barred or an arbiter holds it back.
    pub(super) fn request(&mut self, firing: Literal, cause: Option<Literal>) {
        if firing.level() && self.controls[firing.node().index()].barred {
            return;
        }
        if self.arbitration != Arbitration::Race && self.is_arbitrated(firing) {
            // A member that will lose draws its delay too, as in prsim.
            let event = self.delayed(firing.node(), firing.level().into(), cause);
            self.arbiters.contenders.push(event);
        } else if !self.has_true_rival(firing) {
            let event = self.delayed(firing.node(), firing.level().into(), cause);
            self.schedule(event);
        }
    }

    /// Schedules the winners among the members that the present step has enabled.
    pub(super) fn grant(&mut self) {
        if self.arbiters.contenders.is_empty() {
            return;
        }
        let mut contenders = std::mem::take(&mut self.arbiters.contenders);
        match self.arbitration {
            Arbitration::FirstEnabledOrDrawn => contenders.sort_by_cached_key(|_| self.random.word()),
            _ => contenders.sort_by_key(|event| event.time),
        }
        for event in contenders.drain(..) {
            let has_won = |rival| self.logic.holds(rival) || self.is_scheduled(rival);
            let beaten = self.rivals(firing_of(event.node, event.value)).any(has_won);
            if !beaten && !self.logic.is_pending(event.node) {
                self.schedule(event);
            }
        }
        self.arbiters.contenders = contenders;
    }

    /// Whether the change of `node` to `value` races against other members of an arbiter.
    fn is_racing(&self, node: NodeId, value: Value) -> bool {
        self.is_arbitrated(firing_of(node, value))
            && self.arbitration == Arbitration::Race
            && value != Value::X
    }

    /// The event to make when `event` comes up: itself, or by a fair draw a rival that is due now as well.
    /// Otherwise the order within the queue would always give a tie to the same member.
    pub(super) fn break_tie(&mut self, event: Event) -> Event {
        if !self.is_racing(event.node, event.value) {
            return event;
        }
        let mut tied: SmallVec<[Event; 2]> = self
            .rivals(firing_of(event.node, event.value))
            .filter(|&rival| self.is_scheduled(rival))
            .filter_map(|rival| self.pending(rival.node()))
            .filter(|rival| rival.time == self.now)
            .collect();
        tied.push(event);
        *self.random.pick(&tied)
    }

    /// Cancels the members that have lost a race to the change of `node` to `value`.
    pub(super) fn cancel_rivals(&mut self, node: NodeId, value: Value) {
        if self.is_racing(node, value) {
            let rivals = self.rivals(firing_of(node, value));
            let losers: SmallVec<[_; 4]> = rivals.filter(|&rival| self.is_scheduled(rival)).collect();
            for loser in losers {
                self.cancel(loser.node());
            }
        }
    }

    /// Lets the rivals of `firing` try again, once it is no longer true or no longer pending.
    pub(super) fn wake_rivals(&mut self, firing: Literal, cause: Option<Literal>) {
        if self.is_arbitrated(firing) {
            let rivals: SmallVec<[_; 4]> = self.rivals(firing).collect();
            for rival in rivals {
                self.follow_guards(rival.node(), cause);
            }
        }
    }
}
