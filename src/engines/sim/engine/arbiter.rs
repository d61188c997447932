//! `mk_exclhi` and `mk_excllo`: which of several enabled members fires.

use smallvec::SmallVec;

use super::{Delays, Engine, Event, Logic, firing_of};
use crate::model::circuit::{Group, Lists, Literal, NodeId, Value};
use crate::model::semantics;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arbitration {
    /// Every enabled member is pending, and the first to fire cancels the rest. Ties are drawn.
    Race,
    /// The first to be enabled wins at once. Of those enabled together, the fastest does.
    FirstEnabled,
    /// The same, but of those enabled together one is drawn.
    FirstEnabledOrDrawn,
}

#[derive(Clone)]
pub(super) struct Arbiters {
    /// The groups that hold each literal. There are no lists at all where there is no group.
    groups: Lists<u32>,
    /// How many members of each group are true, so that a request need not look at them all.
    holders: Vec<usize>,
    /// The members that the present step has enabled, unless they race.
    contenders: Vec<Event>,
}

impl Arbiters {
    pub fn new(logic: &Logic) -> Self {
        let arbiters = &logic.circuit.facts().arbiters;
        let holders = |group: &Group| group.members.iter().filter(|&&member| logic.holds(member)).count();
        Self {
            groups: semantics::memberships(logic.circuit, arbiters),
            holders: arbiters.iter().map(holders).collect(),
            contenders: Vec::new(),
        }
    }

    fn groups_of(groups: &Lists<u32>, member: Literal) -> &[u32] {
        if groups.count() == 0 { &[] } else { &groups[member.index()] }
    }

    /// Keeps the counts of true members up with a change of `node`.
    pub fn count_change(&mut self, node: NodeId, from: Value, to: Value) {
        let groups = |value: Value| {
            value.known().map_or(&[][..], |level| Self::groups_of(&self.groups, node.at(level)))
        };
        for &group in groups(from) {
            self.holders[group as usize] -= 1;
        }
        for &group in groups(to) {
            self.holders[group as usize] += 1;
        }
    }
}

impl<D: Delays> Engine<'_, D> {
    pub fn is_arbitrated(&self, firing: Literal) -> bool {
        !Arbiters::groups_of(&self.arbiters.groups, firing).is_empty()
    }

    /// Whether a rival of `firing` is true. The firing itself must not be.
    pub fn is_shut_out(&self, firing: Literal) -> bool {
        let groups = Arbiters::groups_of(&self.arbiters.groups, firing);
        groups.iter().any(|&group| self.arbiters.holders[group as usize] > 0)
    }

    /// The firings that an arbiter keeps apart from this one.
    pub fn rivals(&self, firing: Literal) -> impl Iterator<Item = Literal> {
        let groups = &self.logic.circuit.facts().arbiters;
        semantics::rivals(groups, &self.arbiters.groups, firing).map(|(rival, _)| rival)
    }

    /// Whether `firing` is pending.
    pub fn is_coming(&self, firing: Literal) -> bool {
        self.target(firing.node()) == Some(firing.level().into())
    }

    /// Schedules an enabled firing, if no arbiter and no bar forbids it.
    pub(super) fn request(&mut self, firing: Literal, cause: Option<Literal>) {
        if firing.level() && self.controls[firing.node().index()].barred {
            return;
        }
        if self.arbitration != Arbitration::Race && self.is_arbitrated(firing) {
            // A member that will lose draws its delay too, as in prsim.
            let event = self.delayed(firing.node(), firing.level().into(), cause);
            self.arbiters.contenders.push(event);
        } else if !self.is_shut_out(firing) {
            let event = self.delayed(firing.node(), firing.level().into(), cause);
            self.schedule(event);
        }
    }

    /// Picks the winners among the members that the present step has enabled.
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
            let is_ahead = |rival| self.logic.holds(rival) || self.is_coming(rival);
            let beaten = self.rivals(firing_of(event.node, event.value)).any(is_ahead);
            if !beaten && !self.logic.is_pending(event.node) {
                self.schedule(event);
            }
        }
        self.arbiters.contenders = contenders;
    }

    /// The event to make in place of `event`: any of the racing members that are due now.
    pub(super) fn break_tie(&mut self, event: Event) -> Event {
        let firing = firing_of(event.node, event.value);
        if !self.is_arbitrated(firing) || self.arbitration != Arbitration::Race || event.value == Value::X {
            return event;
        }
        let coming = self.rivals(firing).filter(|&rival| self.is_coming(rival));
        let tied =
            coming.filter_map(|rival| self.pending(rival.node())).filter(|rival| rival.time == self.now);
        let tied: SmallVec<[Event; 2]> = tied.chain([event]).collect();
        *self.random.pick(&tied)
    }

    /// Cancels the members that have lost a race to `node`.
    pub(super) fn shut_out_rivals(&mut self, node: NodeId, value: Value) {
        let firing = firing_of(node, value);
        if self.is_arbitrated(firing) && self.arbitration == Arbitration::Race && value != Value::X {
            let losers: SmallVec<[_; 4]> =
                self.rivals(firing).filter(|&rival| self.is_coming(rival)).collect();
            for loser in losers {
                self.logic.set_pending(loser.node(), false, false);
            }
        }
    }

    /// Lets the members fire that `firing` no longer keeps out.
    pub(super) fn invite_rivals(&mut self, firing: Literal, cause: Option<Literal>) {
        if self.is_arbitrated(firing) {
            let rivals: SmallVec<[_; 4]> = self.rivals(firing).collect();
            for rival in rivals {
                self.follow_guards(rival.node(), cause);
            }
        }
    }
}
