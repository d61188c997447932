//! What a node does when its guards change.
//!
//! A firing that loses its guard or meets opposition keeps its time, but its value becomes X. A node
//! at X takes a level again one delay after one guard is true and the other false.

use super::{Delays, Engine, Event, Guards, Hazard, Warning, firing_of};
use crate::model::circuit::{Literal, NodeId, Value};

impl<D: Delays> Engine<'_, D> {
    pub(super) fn react(&mut self, node: NodeId, before: Guards, cause: Option<Literal>) {
        let control = self.controls[node.index()];
        match self.target(node) {
            _ if control.held => {}
            None => self.propose(node, before, cause),
            Some(_) if control.forced => {}
            Some(Value::X) => self.reconsider_unknown(node, before, cause),
            Some(target) => self.reconsider(firing_of(node, target), before, cause),
        }
    }

    /// Schedules the firing that the guards ask for with no opposition, unless a change is pending.
    pub(super) fn follow_guards(&mut self, node: NodeId, cause: Option<Literal>) {
        if let Some(level) = self.logic.guards(node).clean_level()
            && !self.logic.holds(node.at(level))
            && !self.logic.is_pending(node)
            && !self.controls[node.index()].held
        {
            self.request(node.at(level), cause);
        }
    }

    /// The change of `node` to `value`, one delay from now.
    pub(super) fn delayed(&mut self, node: NodeId, value: Value, cause: Option<Literal>) -> Event {
        let delay = self.delays.delay(node, value, &self.logic);
        Event { node, value, time: self.after(delay), cause, forced: false }
    }

    fn propose(&mut self, node: NodeId, before: Guards, cause: Option<Literal>) {
        let guards = self.logic.guards(node);
        let value = self.value(node);
        if guards.clean_level().is_some() {
            return self.follow_guards(node, cause);
        }
        let threatens = |level: bool| match guards.drive(level) {
            drive if drive == before.drive(level) => false,
            Value::High => value != level.into() || guards.fight() == Value::High,
            Value::X => value == (!level).into(),
            Value::Low => false,
        };
        if threatens(false) || threatens(true) {
            self.warn_of_fight(node, value != Value::X, cause);
            if value != Value::X {
                let event = self.delayed(node, Value::X, cause);
                self.schedule(event);
            }
        }
    }

    fn reconsider(&mut self, firing: Literal, before: Guards, cause: Option<Literal>) {
        let node = firing.node();
        let level = firing.level();
        let guards = self.logic.guards(firing.node());
        let own = usize::from(level);
        let other = usize::from(!level);
        let overruled = before.strong[own] != Value::High
            && guards.weak[own] == Value::High
            && guards.strong[other] != Value::Low;
        if guards.drive(level) == Value::High {
            if guards.fight() != Value::Low {
                self.warn_of_fight(node, true, cause);
                self.retarget(node, Value::X, cause);
            }
        } else if overruled || self.all_hazards || self.logic.circuit.node(node).hazard {
            self.logic.set_pending(node, false, false);
            self.follow_guards(node, cause);
            self.invite_rivals(firing, cause);
        } else {
            let certain = guards.drive(level) == Value::Low;
            self.warnings.push(Warning { hazard: Hazard::Unstable(firing), certain, spoils: true, cause });
            // A keeper that catches up only takes back a weak pull, which has moved nothing yet.
            if before.strong[own] == Value::Low
                && guards.clean_level() == Some(!level)
                && self.logic.holds(!firing)
            {
                self.logic.set_pending(node, false, false);
            } else {
                self.retarget(node, Value::X, cause);
            }
        }
    }

    /// A pending X gives way to a level when the opposition to that ends.
    fn reconsider_unknown(&mut self, node: NodeId, before: Guards, cause: Option<Literal>) {
        let guards = self.logic.guards(node);
        match guards.clean_level().map(|level| node.at(level)) {
            Some(firing) => {
                let freed = before.drive(!firing.level()) != Value::Low;
                if freed && !self.logic.holds(firing) && !self.is_arbitrated(firing) {
                    self.retarget(node, firing.level().into(), cause);
                }
            }
            None if guards.fight() == Value::High && before.fight() != Value::High => {
                self.warn_of_fight(node, true, cause);
            }
            None => {}
        }
    }

    fn retarget(&mut self, node: NodeId, target: Value, cause: Option<Literal>) {
        self.logic.set_pending(node, true, true);
        self.controls[node.index()].target = target;
        self.causes.set(firing_of(node, target), cause);
    }

    /// A weak guard at X is no cause for a warning: every keeper starts that way.
    fn warn_of_fight(&mut self, node: NodeId, spoils: bool, cause: Option<Literal>) {
        let guards = self.logic.guards(node);
        let certain = guards.fight() == Value::High;
        if certain || !guards.strong.contains(&Value::Low) {
            self.warnings.push(Warning { hazard: Hazard::Interference(node), certain, spoils, cause });
        }
    }
}
