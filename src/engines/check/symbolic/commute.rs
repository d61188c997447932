//! The stubborn-set test for sets of data: for which may a firing go first?
//!
//! The conditions are those of the explicit test. It is tried cheaply first, and more exactly only
//! on the data that has not passed, and only if that looks hopeful on two points of it.

use super::bdd::{Bdd, Manager};
use super::flags::{Data, Flags, Precision, Scratch};
use super::vector::Vector;
use crate::engines::check::condition::Condition;
use crate::engines::check::formula::Formula;
use crate::engines::check::model;
use crate::model::circuit::Literal;
use crate::model::random::Random;

/// How deep flags recurse at a first glance, and at most.
const SHALLOW: u32 = 6;
const DEEPEST: u32 = 20_000;

/// The nodes that a flag may have at the first exact try.
const FIRST_SIZE: usize = 4;

pub struct Test {
    scratch: Scratch,
    random: Random,
    deepest: u32,
}

/// A firing, and the others that are held with it.
#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    pub firing: Literal,
    pub mates: &'a [Literal],
}

impl Test {
    pub fn new(nodes: usize) -> Self {
        Self { scratch: Scratch::new(nodes), random: Random::new(0), deepest: model::deepest(DEEPEST) }
    }

    /// The part of `data`, for all of which the firing is enabled, that passes.
    pub fn passing(
        &mut self,
        manager: &mut Manager,
        vector: &Vector,
        candidate: Candidate,
        data: Bdd,
    ) -> Bdd {
        let mut run = |manager: &mut Manager, data: Data, precision, partial| {
            let mut flags = Flags::new(manager, vector, &mut self.scratch, data, precision);
            (failing(&mut flags, candidate, partial), flags.blurred)
        };
        // These tries count only if all the data passes: a part would be an erratic one.
        for depth in [SHALLOW, self.deepest] {
            match run(manager, Data::Set(data), Precision { depth, size: 0 }, false) {
                (Bdd::FALSE, _) => return data,
                (Bdd::TRUE, false) => return Bdd::FALSE,
                _ => {}
            }
        }
        let mut rest = data;
        let mut precision = Precision { depth: self.deepest, size: FIRST_SIZE };
        loop {
            let (failed, blurred) = run(manager, Data::Set(rest), precision, true);
            rest = manager.and(rest, failed);
            let mut fails_somewhere = |manager: &mut Manager| {
                let point = manager.pick(rest, &mut self.random);
                run(manager, Data::Point(&point), precision, false).0 != Bdd::FALSE
            };
            if rest == Bdd::FALSE
                || !blurred
                || manager.is_spent()
                || fails_somewhere(manager)
                || fails_somewhere(manager)
            {
                return manager.and(data, !rest);
            }
            precision.size *= 4;
        }
    }
}

/// The data that fails; unless `partial` results count, some of it, as soon as there is any.
fn failing(flags: &mut Flags, candidate: Candidate, partial: bool) -> Bdd {
    for held in candidate.mates.iter().chain([&candidate.firing]) {
        flags.hold(held.node());
    }
    let mut failure = Failure { flags, firing: candidate.firing, partial, data: Bdd::FALSE };
    loop {
        if failure.look(candidate.mates).is_none() {
            return failure.data;
        }
        failure.flags.changed = false;
        failure.flags.settle();
        if !failure.flags.changed {
            return failure.data;
        }
    }
}

struct Failure<'f, 'a, 'm> {
    flags: &'f mut Flags<'a, 'm>,
    firing: Literal,
    partial: bool,
    data: Bdd,
}

impl Failure<'_, '_, '_> {
    /// Adds data that fails `condition`. Returns nothing if there is no point in looking further.
    fn add(&mut self, condition: Condition, data: Bdd) -> Option<()> {
        if !condition.is_dropped() {
            self.data = self.flags.manager.or(self.data, data);
        }
        (self.data == Bdd::FALSE || (self.partial && self.data != Bdd::TRUE)).then_some(())
    }

    fn look(&mut self, mates: &[Literal]) -> Option<()> {
        let model = self.flags.vector.model;
        let node = self.firing.node();
        let disabled = self.flags.may_have(model.guard(self.firing), false, None, Bdd::TRUE);
        self.add(Condition::StaysEnabled, disabled)?;
        let is_held = |reader| reader == node || mates.iter().any(|mate| mate.node() == reader);
        for &reader in model.readers[node.index()].iter().filter(|&&reader| !is_held(reader)) {
            for pending in [reader.low(), reader.high()] {
                let mut live = self.flags.drops(!pending);
                if Condition::SecondFiring.is_dropped() {
                    let first = !self.flags.now(pending);
                    live = self.flags.manager.and(live, first);
                }
                let hurt = self.may_break(model.guard(pending), false, live);
                self.add(Condition::KeepsReaders, hurt)?;
                let helped = self.may_break(model.guard(pending), true, live);
                let hidden = self.flags.may_drop(model.guard(pending), helped);
                self.add(Condition::HidesNoGlitch, hidden)?;
            }
        }
        for &number in &model.watchers[node.index()] {
            let hidden = self.may_break(model.forbidden_formula(number), false, Bdd::TRUE);
            self.add(Condition::KeepsForbidden, hidden)?;
        }
        Some(())
    }

    /// The part of `care` where making the firing, or its being `undone`, may falsify `formula`.
    fn may_break(&mut self, formula: Formula, undone: bool, care: Bdd) -> Bdd {
        let lost = if undone { self.firing } else { !self.firing };
        let flipped = Some(self.firing.node());
        let mut exposed = care;
        if care != Bdd::FALSE && !formula.literals.contains(&lost) {
            exposed = formula.children().fold(Bdd::FALSE, |exposed, child| {
                let part = self.may_break(child, undone, care);
                self.flags.manager.or(exposed, part)
            });
        }
        if exposed == Bdd::FALSE {
            return exposed;
        }
        let (from, to) = if undone { (flipped, None) } else { (None, flipped) };
        let true_before = self.flags.may_have(formula, true, from, exposed);
        self.flags.may_have(formula, false, to, true_before)
    }
}
