//! The stubborn-set test: may the search fire only these enabled nodes from this state?
//!
//! Hold the nodes, and ask what the rest could do before any fault. Two kinds of goal say so:
//! `never(z)`, that z cannot fire, and `once(z)`, that it cannot fire twice. Each follows from
//! goals on z's inputs, and any set of goals that support each other is true, since the first
//! firing to break one would need another broken before it. So a goal may be assumed while it is
//! being proved. A failure withdraws all that was proved since, and is final.
//!
//! Goals are opened on demand, so the region that is looked at grows back from the held nodes only
//! as far as the proof needs. A [`Reach`] bounds it; all beyond may change freely.

use super::machine::Machine;
use crate::engines::check::condition::Condition;
use crate::engines::check::formula::Formula;
use crate::model::circuit::{Literal, NodeId};

/// How far a test may look.
#[derive(Clone, Copy, Debug)]
pub struct Reach {
    pub depth: u32,
    pub steps: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sufficiency {
    Enough,
    /// Not shown, but a longer reach might.
    Unsure,
    NotEnough,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    Never,
    Once,
}

/// Memory that one test leaves to the next.
pub struct Scratch {
    /// For each node and goal: `epoch` if it is assumed or proved, `epoch + 1` if it has failed.
    marks: Vec<u32>,
    epoch: u32,
    trail: Vec<u32>,
    /// The steps of the last test.
    pub steps: u64,
    /// An enabled node that stood in the way of the last test.
    pub obstacle: Option<NodeId>,
}

impl Scratch {
    pub fn new(nodes: usize) -> Self {
        Self { marks: vec![0; 2 * nodes], epoch: 0, trail: Vec::new(), steps: 0, obstacle: None }
    }

    /// Whether firing each of `held` in turn stands for all that can happen.
    pub fn test(&mut self, machine: &Machine, held: &[NodeId], reach: Reach) -> Sufficiency {
        if self.epoch > u32::MAX - 4 {
            *self = Self::new(self.marks.len() / 2);
        }
        self.epoch += 2;
        self.steps = 0;
        self.obstacle = None;
        self.trail.clear();
        for node in held {
            self.marks[2 * node.index()..][..2].fill(self.epoch);
        }
        let mut test = Test { machine, scratch: self, reach, cut_short: false };
        match held.iter().all(|&node| test.may_go_first(node)) {
            true => Sufficiency::Enough,
            false if test.cut_short => Sufficiency::Unsure,
            false => Sufficiency::NotEnough,
        }
    }
}

struct Test<'a> {
    machine: &'a Machine<'a>,
    scratch: &'a mut Scratch,
    reach: Reach,
    cut_short: bool,
}

impl Test<'_> {
    fn may_go_first(&mut self, node: NodeId) -> bool {
        let model = self.machine.model;
        let firing = self.machine.change(node);
        (Condition::StaysEnabled.is_dropped() || self.is_certain(model.guard(firing), true, None))
            && model.readers[node.index()].iter().all(|&reader| reader == node || self.spares(reader, firing))
            && (Condition::KeepsForbidden.is_dropped()
                || (model.watchers[node.index()].iter())
                    .all(|&n| self.survives(model.forbidden_formula(n), firing, false)))
    }

    /// Whether `reader` can do and suffer after `firing` all that it could before.
    fn spares(&mut self, reader: NodeId, firing: Literal) -> bool {
        let model = self.machine.model;
        let change = self.machine.change(reader);
        if self.goal(Goal::Never, reader) {
            // Whether the loss of a weak drive is a fault depends on the order, even for a held node.
            let exposed = self.machine.is_enabled(reader) && model.weak_parts(change).is_some();
            return !exposed || self.survives(model.guard(change), firing, false);
        }
        self.leaves_alone(model.guard(change), firing)
            && (Condition::SecondFiring.is_dropped()
                || self.goal(Goal::Once, reader)
                || self.leaves_alone(model.guard(!change), firing))
    }

    /// `firing` cannot move the guard; or it only helps, and the guard has no glitch to hide.
    fn leaves_alone(&mut self, guard: Formula, firing: Literal) -> bool {
        (Condition::KeepsReaders.is_dropped() || self.survives(guard, firing, false))
            && (Condition::HidesNoGlitch.is_dropped()
                || self.is_rising(guard)
                || self.survives(guard, firing, true))
    }

    /// Whether `formula`, if true, is still true once `firing` is made, or `undone` after being made.
    fn survives(&mut self, formula: Formula, firing: Literal, undone: bool) -> bool {
        let lost = if undone { firing } else { !firing };
        let (from, to) = if undone { (Some(firing.node()), None) } else { (None, Some(firing.node())) };
        (!formula.literals.contains(&lost)
            && formula.children().all(|child| self.survives(child, firing, undone)))
            || self.is_certain(formula, false, from)
            || self.is_certain(formula, true, to)
    }

    /// Whether `formula` has `value` and keeps it, with the held node `flipped` at its other level.
    fn is_certain(&mut self, formula: Formula, value: bool, flipped: Option<NodeId>) -> bool {
        let machine = self.machine;
        let truth = |literal: Literal| machine.holds(literal) != (Some(literal.node()) == flipped);
        self.scratch.steps += 1 + formula.literals.len() as u64 / 4;
        if formula.and == value {
            return formula.holds(&truth) == value
                && formula.literals.iter().all(|literal| self.goal(Goal::Never, literal.node()))
                && formula.children().all(|child| self.is_certain(child, value, flipped));
        }
        let deciding =
            || formula.literals.iter().filter(|&&literal| truth(literal) == value).map(|l| l.node());
        deciding().any(|node| self.scratch.marks[2 * node.index()] == self.scratch.epoch)
            || deciding().any(|node| self.goal(Goal::Never, node))
            || formula.children().any(|child| self.is_certain(child, value, flipped))
    }

    /// Whether the literal, once true, stays true.
    fn sticks(&mut self, literal: Literal) -> bool {
        self.goal(if self.machine.holds(literal) { Goal::Never } else { Goal::Once }, literal.node())
    }

    /// Whether `formula`, once true, stays true.
    fn is_rising(&mut self, formula: Formula) -> bool {
        self.is_certain(formula, !formula.and, None)
            || (formula.literals.iter().all(|&literal| self.sticks(literal))
                && formula.children().all(|child| self.is_rising(child)))
    }

    /// Whether `formula` stays false from any moment at which all of `cause` hold.
    fn is_ruled_out(&mut self, formula: Formula, cause: &[Literal]) -> bool {
        self.scratch.steps += 1;
        let dead = |test: &mut Self, literal: Literal| match test.machine.holds(literal) {
            true => cause.contains(&!literal) && test.goal(Goal::Once, literal.node()),
            false => test.goal(Goal::Never, literal.node()),
        };
        match formula.and {
            true => {
                formula.literals.iter().any(|&literal| dead(self, literal))
                    || formula.children().any(|child| self.is_ruled_out(child, cause))
            }
            false => {
                formula.literals.iter().all(|&literal| dead(self, literal))
                    && formula.children().all(|child| self.is_ruled_out(child, cause))
            }
        }
    }

    /// Each way for the node to fire is closed, or rules out the way back. A guard that stays true
    /// does so, since the way back would then be interference.
    fn fires_at_most_once(&mut self, change: Literal) -> bool {
        let forth = self.machine.model.guard(change);
        let back = self.machine.model.guard(!change);
        forth.disjuncts().all(|way| self.is_ruled_out(back, way.literals) || self.is_rising(way))
            || self.is_certain(forth, true, None)
    }

    #[inline]
    fn goal(&mut self, goal: Goal, node: NodeId) -> bool {
        let marks = &self.scratch.marks[2 * node.index()..][..2];
        let epoch = self.scratch.epoch;
        if marks[0] == epoch || marks[goal as usize] == epoch {
            return true;
        }
        marks[goal as usize] != epoch + 1 && self.open(goal, node)
    }

    fn open(&mut self, goal: Goal, node: NodeId) -> bool {
        if goal == Goal::Never && self.machine.is_enabled(node) {
            self.scratch.obstacle = Some(node);
            return false;
        }
        let depth = self.machine.model.depth_of(node);
        if self.reach.depth < depth || self.scratch.steps > self.reach.steps {
            self.cut_short = true;
            return false;
        }
        let slot = 2 * node.index() + goal as usize;
        let height = self.scratch.trail.len();
        self.scratch.marks[slot] = self.scratch.epoch;
        self.scratch.trail.push(slot as u32);
        self.reach.depth -= depth;
        let change = self.machine.change(node);
        let proved = match goal {
            Goal::Never => self.is_certain(self.machine.model.guard(change), false, None),
            Goal::Once => self.fires_at_most_once(change),
        };
        self.reach.depth += depth;
        if !proved {
            let Scratch { marks, trail, epoch, .. } = &mut *self.scratch;
            for withdrawn in trail.drain(height..) {
                marks[withdrawn as usize] = 0;
            }
            marks[slot] = *epoch + 1;
        }
        proved
    }
}
