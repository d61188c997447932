//! What a node does on the slow path when its guards change.
//!
//! With no hazard this is simple: a node that is pulled one way only, and is not at that level, fires one
//! delay later. The rest of this module says what happens after a hazard, and follows prsim, whose scripts
//! must print the same here:
//!
//! - A pending firing that loses its guard, or meets a pull the other way, keeps its time, but its value
//!   becomes X.
//! - A node at rest that is pulled both ways, or by a guard at X, becomes X one delay later.
//! - A node at X takes a level again one delay after one guard is true and the other false.

use super::{Delays, Event, EventEngine, GuardValues, Hazard, HazardWarning, firing_of};
use crate::model::circuit::{Literal, NodeId, Value};

impl<D: Delays> EventEngine<'_, D> {
    /// Responds to a change of the guards of `node` from `before`, which `cause` has brought about.
    pub(super) fn react(&mut self, node: NodeId, before: GuardValues, cause: Option<Literal>) {
        let control = self.controls[node.index()];
        if control.held {
            return;
        }
        match self.target(node) {
            None => self.react_at_rest(node, before, cause),
            Some(_) if control.forced => {}
            Some(Value::X) => self.react_with_pending_x(node, before, cause),
            Some(target) => self.react_with_pending_firing(firing_of(node, target), before, cause),
        }
    }

    /// Schedules the firing that the guards ask for with no opposition, unless a change is pending.
    pub(super) fn follow_guards(&mut self, node: NodeId, cause: Option<Literal>) {
        if let Some(level) = self.logic.guards(node).unopposed_level()
            && !self.logic.holds(node.at(level))
            && !self.logic.is_pending(node)
            && !self.controls[node.index()].held
        {
            self.request(node.at(level), cause);
        }
    }

    /// The change of `node` to `value`, one delay from now. Under random delays this uses up a draw.
    pub(super) fn delayed(&mut self, node: NodeId, value: Value, cause: Option<Literal>) -> Event {
        let delay = self.delays.delay(node, value, &self.logic);
        Event { node, value, time: self.after(delay), cause, forced: false }
    }

    /// A node with no pending change fires, or heads for X if a new pull puts its level in doubt.
    fn react_at_rest(&mut self, node: NodeId, before: GuardValues, cause: Option<Literal>) {
        let guards = self.logic.guards(node);
        let value = self.value(node);
        if guards.unopposed_level().is_some() {
            return self.follow_guards(node, cause);
        }
        let is_new_threat = |level: bool| match guards.drive(level) {
            drive if drive == before.drive(level) => false,
            Value::High => value != level.into() || guards.fight() == Value::High,
            Value::X => value == (!level).into(),
            Value::Low => false,
        };
        if is_new_threat(false) || is_new_threat(true) {
            self.warn_of_interference(node, value != Value::X, cause);
            if value != Value::X {
                let event = self.delayed(node, Value::X, cause);
                self.schedule(event);
            }
        }
    }

    /// A pending firing goes ahead, meets interference, is withdrawn with good reason, or is unstable.
    fn react_with_pending_firing(&mut self, firing: Literal, before: GuardValues, cause: Option<Literal>) {
        let node = firing.node();
        let level = firing.level();
        let guards = self.logic.guards(node);
        if guards.drive(level) == Value::High {
            if guards.fight() != Value::Low {
                self.warn_of_interference(node, true, cause);
                self.retarget(node, Value::X, cause);
            }
            return;
        }
        let own = usize::from(level);
        let other = usize::from(!level);
        // A weak pull is meant to give way to a strong one, so that is no instability.
        let is_overruled = before.strong[own] != Value::High
            && guards.weak[own] == Value::High
            && guards.strong[other] != Value::Low;
        if is_overruled || self.allows_instability || self.logic.circuit.node(node).hazard {
            self.cancel(node);
            self.follow_guards(node, cause);
            self.wake_rivals(firing, cause);
            return;
        }
        let certain = guards.drive(level) == Value::Low;
        self.warnings.push(HazardWarning {
            hazard: Hazard::Unstable(firing),
            certain,
            becomes_unknown: true,
            cause,
        });
        // If the pull was only weak, and the node is now held at the level that it still has, it stays there.
        // That happens when a keeper lags behind its node.
        let stays = before.strong[own] == Value::Low
            && guards.unopposed_level() == Some(!level)
            && self.logic.holds(!firing);
        if stays {
            self.cancel(node);
        } else {
            self.retarget(node, Value::X, cause);
        }
    }

    /// A pending X gives way to a level when the opposition to that level ends.
    fn react_with_pending_x(&mut self, node: NodeId, before: GuardValues, cause: Option<Literal>) {
        let guards = self.logic.guards(node);
        if let Some(level) = guards.unopposed_level() {
            let firing = node.at(level);
            let was_opposed = before.drive(!level) != Value::Low;
            if was_opposed && !self.logic.holds(firing) && !self.is_arbitrated(firing) {
                self.retarget(node, level.into(), cause);
            }
        } else if guards.fight() == Value::High && before.fight() != Value::High {
            self.warn_of_interference(node, true, cause);
        }
    }

    /// Gives the pending change of `node` another value. It keeps its time and its entry in the queue.
    fn retarget(&mut self, node: NodeId, target: Value, cause: Option<Literal>) {
        debug_assert!(self.logic.is_pending(node), "only a pending change has an entry in the queue");
        self.logic.set_pending(node, true);
        self.controls[node.index()].target = target;
        self.causes.set(firing_of(node, target), cause);
    }

    /// Warns if `node` is surely pulled both ways, or if neither of its strong guards is false. A weak guard
    /// at X is no cause for a warning, as every keeper starts that way.
    fn warn_of_interference(&mut self, node: NodeId, becomes_unknown: bool, cause: Option<Literal>) {
        let guards = self.logic.guards(node);
        let certain = guards.fight() == Value::High;
        if certain || !guards.strong.contains(&Value::Low) {
            let hazard = Hazard::Interference(node);
            self.warnings.push(HazardWarning { hazard, certain, becomes_unknown, cause });
        }
    }
}
