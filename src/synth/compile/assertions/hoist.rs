//! Moving each assertion back to the last statement that does more than compute.
//!
//! This is the weakest precondition over assignments and tests. It is exact, as the statements that are passed
//! neither wait nor loop: once control has left the anchor, it will come to the assertion by the path that the
//! registers decide. The work is the statements times the assertions that pass them, and is bounded.

use std::collections::{BTreeMap, BTreeSet};

use super::Anchor;
use crate::model::circuit::ClaimKind;
use crate::model::logic::Bit;
use crate::synth::compile::datapath::Datapath;
use crate::synth::compile::flow::{Flow, FlowKind, Writes};
use crate::synth::compile::front::Assertion;
use crate::synth::compile::passes::value_after;

/// The bits and gates that may be visited for one process.
const EFFORT_PER_PROCESS: usize = 4_000_000;

/// An assertion in terms of the state at some place before it.
#[derive(Clone)]
pub struct Hoisted {
    /// Control comes to the assertion from here, and it is false there.
    pub fails: Bit,
    /// The bits that all its variables have there, one variable after another.
    pub values: Vec<Bit>,
}

/// The assertions that lie ahead of a place with no anchor in between, by their numbers.
type Ahead = BTreeMap<usize, Hoisted>;

pub struct Hoister<'a> {
    datapath: &'a mut Datapath,
    assertions: &'a [Assertion],
    effort_left: usize,
    pub anchored: BTreeMap<Anchor, Ahead>,
    /// The sites among those of loops and parallel statements, which a pass may dissolve.
    pub compound: BTreeSet<Anchor>,
    /// The assertions for which the effort did not suffice.
    pub given_up: BTreeSet<usize>,
}

impl<'a> Hoister<'a> {
    pub fn run(flow: &Flow, datapath: &'a mut Datapath, assertions: &'a [Assertion]) -> Self {
        let mut hoister = Self {
            datapath,
            assertions,
            effort_left: EFFORT_PER_PROCESS,
            anchored: BTreeMap::new(),
            compound: BTreeSet::new(),
            given_up: BTreeSet::new(),
        };
        let first = hoister.hoist(flow, Ahead::new(), &Ahead::new());
        hoister.anchor(Anchor::START, first);
        hoister
    }

    /// What lies ahead of `flow`, given what does `after` it and after the loop that it is in.
    fn hoist(&mut self, flow: &Flow, mut after: Ahead, after_loop: &Ahead) -> Ahead {
        let site = flow.position.site;
        if let Some(number) = assertion_number(flow) {
            after.insert(number, self.in_place(flow, number));
            return after;
        }
        match &flow.kind {
            FlowKind::Assign(writes) => self.before_writes(writes, after),
            FlowKind::Sequence(parts) => self.hoist_all(parts, after, after_loop),
            FlowKind::If(test, arms) => {
                let copy = self.copy(&after);
                let then = self.hoist(&arms[0], copy, after_loop);
                let otherwise = self.hoist(&arms[1], after, after_loop);
                self.choose(*test, then, otherwise)
            }
            FlowKind::Parallel(branches) => self.parallel(Anchor::at(site), branches, after),
            FlowKind::Loop(body) => {
                let round = self.hoist(body, Ahead::new(), &after);
                self.compound.insert(Anchor::at(site));
                self.anchor(Anchor::at(site), round)
            }
            FlowKind::Select(arms) => {
                for (arm, (_, body)) in arms.iter().enumerate() {
                    let copy = self.copy(&after);
                    let ahead = self.hoist(body, copy, after_loop);
                    self.anchor(Anchor { site, arm }, ahead);
                }
                Ahead::new()
            }
            FlowKind::Exit => self.copy(after_loop),
            FlowKind::Halt | FlowKind::Fail(..) => Ahead::new(),
            FlowKind::Drive(..)
            | FlowKind::Send(..)
            | FlowKind::Receive(..)
            | FlowKind::Sample(..)
            | FlowKind::Peek(..)
            | FlowKind::Toss(_)
            | FlowKind::Wait(_) => self.anchor(Anchor::at(site), after),
        }
    }

    fn hoist_all(&mut self, parts: &[Flow], after: Ahead, after_loop: &Ahead) -> Ahead {
        parts.iter().rev().fold(after, |ahead, part| self.hoist(part, ahead, after_loop))
    }

    /// Branches share no variable that one writes, so those that only compute may be taken in any order.
    fn parallel(&mut self, join: Anchor, branches: &[Flow], mut after: Ahead) -> Ahead {
        let none = Ahead::new();
        if branches.iter().all(only_computes) {
            return self.hoist_all(branches, after, &none);
        }
        // A branch that only asserts is not built, so there may be no join.
        let is_built = |branch: &Flow| !only_computes(branch) || !branch.effects.writes.is_empty();
        if branches.iter().filter(|branch| is_built(branch)).count() > 1 {
            self.compound.insert(join);
            after = self.anchor(join, after);
        }
        let mut ahead = Ahead::new();
        for branch in branches {
            let own = if is_built(branch) { std::mem::take(&mut after) } else { Ahead::new() };
            ahead.extend(self.hoist(branch, own, &none));
        }
        ahead
    }

    /// Leaves `ahead` at an anchor, and returns what gets past it.
    fn anchor(&mut self, anchor: Anchor, mut ahead: Ahead) -> Ahead {
        ahead.retain(|_, hoisted| hoisted.fails != Bit::FALSE);
        if !ahead.is_empty() {
            self.anchored.insert(anchor, ahead);
        }
        Ahead::new()
    }

    fn in_place(&self, flow: &Flow, number: usize) -> Hoisted {
        let fails = if let FlowKind::If(holds, _) = flow.kind { !holds } else { Bit::TRUE };
        let values = self.assertions[number].variables.iter().flat_map(|variable| &variable.bits);
        Hoisted { fails, values: values.copied().collect() }
    }

    /// Takes `effort` for an assertion, or else gives it up.
    fn can_afford(&mut self, number: usize, effort: usize) -> bool {
        let Some(left) = self.effort_left.checked_sub(effort) else {
            self.given_up.insert(number);
            return false;
        };
        self.effort_left = left;
        true
    }

    fn copy(&mut self, ahead: &Ahead) -> Ahead {
        let mut copy = ahead.clone();
        copy.retain(|&number, hoisted| self.can_afford(number, 1 + hoisted.values.len()));
        copy
    }

    fn before_writes(&mut self, writes: &Writes, mut ahead: Ahead) -> Ahead {
        ahead.retain(|&number, Hoisted { fails, values }| {
            values.push(*fails);
            let effort = values.len() + self.datapath.logic.cone(values).len();
            *values = value_after(writes, values, self.datapath);
            *fails = values.pop().expect("it was pushed");
            self.can_afford(number, effort)
        });
        ahead
    }

    fn choose(&mut self, test: Bit, then: Ahead, mut otherwise: Ahead) -> Ahead {
        let logic = &mut self.datapath.logic;
        let mut both = Ahead::new();
        for (number, mut one) in then {
            let other = otherwise.remove(&number);
            one.fails = logic.choose(test, one.fails, other.as_ref().map_or(Bit::FALSE, |other| other.fails));
            for (bit, if_false) in one.values.iter_mut().zip(other.into_iter().flat_map(|other| other.values))
            {
                *bit = logic.choose(test, *bit, if_false);
            }
            both.insert(number, one);
        }
        for (number, other) in otherwise {
            both.insert(number, Hoisted { fails: logic.and(!test, other.fails), ..other });
        }
        both
    }
}

/// The number of the assertion that `flow` is. One that is always false has lost its test.
fn assertion_number(flow: &Flow) -> Option<usize> {
    let failure = match &flow.kind {
        FlowKind::If(_, arms) if arms[0].is_skip() => &arms[1],
        _ => flow,
    };
    matches!(failure.kind, FlowKind::Fail(ClaimKind::Assertion, _)).then_some(failure.position.site as usize)
}

/// Whether the flow has no anchor within it.
fn only_computes(flow: &Flow) -> bool {
    use FlowKind::{Assign, Fail, If, Parallel, Sequence};
    let mut computes = true;
    flow.walk(&mut |kind| {
        computes &= matches!(kind, Assign(_) | Sequence(_) | Parallel(_) | If(..) | Fail(..))
    });
    computes
}
