//! The stubborn-set test for sets of data: for which of them may a firing go first?
//!
//! The conditions are those of the explicit engine's test, with a set of data in place of each truth value.
//! They are read off the [flags](super::flags), which may be too large but never too small. So data may fail
//! that could have passed, which costs only time, but no data passes wrongly.
//!
//! Exact flags can be far larger than the circuit's own functions. The test therefore starts with flags that
//! are all or nothing, which is enough for most firings. It allows larger ones only on the data that has not
//! passed, and only while two random points of that data pass when tested alone.
//!
//! Most flags that a test reads turn out to be raised, such as those of the other bits under a completion tree.
//! One point of the data shows that without building a diagram. So each all-or-nothing try is first made on a
//! point, and then works out for the whole set only the flags that stayed empty there.

use super::bdd::{Bdd, Manager, Point};
use super::flags::{FlagTable, Flags, Precision, TestData};
use super::vector::StateVector;
use crate::engines::check::compiled;
use crate::engines::check::condition::{Condition, Direction};
use crate::engines::check::formula::Formula;
use crate::model::circuit::Literal;
use crate::model::random::Random;

/// How deep flags recurse in the first try, and at most.
const SHALLOW: u32 = 6;
const DEEPEST: u32 = 20_000;

/// The nodes that a flag may have when it is first allowed any, and the factor by which that grows.
const FIRST_SIZE: usize = 4;
const SIZE_GROWTH: usize = 4;

/// The points of the failing data that must pass alone for a more exact try to be made.
const TRIAL_POINTS: usize = 2;

/// The test, with the memory that one run of it leaves to the next.
pub struct SymbolicTest {
    table: FlagTable,
    /// A point of the data under test, and its flags.
    point: Point,
    guide: FlagTable,
    random: Random,
    deepest: u32,
}

/// A firing to test, and the rivals that are held with it.
#[derive(Clone, Copy)]
pub struct Candidate<'a> {
    pub firing: Literal,
    pub rivals: &'a [Literal],
}

/// How much of the failing data a try has to find.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Wanted {
    /// Only whether there is any.
    Any,
    All,
}

/// The outcome of one try.
struct Failing {
    data: Bdd,
    /// Whether a more exact try might fail less.
    approximated: bool,
}

impl SymbolicTest {
    pub fn new(nodes: usize) -> Self {
        Self {
            table: FlagTable::new(nodes),
            point: Point::default(),
            guide: FlagTable::new(nodes),
            random: Random::new(0),
            deepest: compiled::depth_limit(DEEPEST),
        }
    }

    /// The part of `data` that passes. The firing must be enabled for all of `data`.
    pub fn passing(
        &mut self,
        manager: &mut Manager,
        vector: &StateVector,
        candidate: Candidate,
        data: Bdd,
    ) -> Bdd {
        // These tries count only if all the data passes. Which part passed would depend on the
        // approximation, and firing for such an arbitrary set makes the diagrams large.
        let trial = Trial { vector, candidate };
        manager.move_into(data, &mut self.point, &mut self.random);
        for depth in [SHALLOW, self.deepest] {
            let precision = Precision { depth, size: 0 };
            if trial.passes(manager, &mut self.guide, TestData::Point(&self.point), precision)
                && trial.passes(manager, &mut self.table, TestData::Guided(data, &self.guide), precision)
            {
                return data;
            }
        }
        self.passing_part(manager, trial, data)
    }

    /// Tries ever larger flags on the data that has not passed.
    fn passing_part(&mut self, manager: &mut Manager, trial: Trial, data: Bdd) -> Bdd {
        let mut rest = data;
        let mut precision = Precision { depth: self.deepest, size: FIRST_SIZE };
        loop {
            let failing = trial.run(manager, &mut self.table, TestData::Set(rest), precision, Wanted::All);
            rest = manager.and(rest, failing.data);
            let is_final = rest == Bdd::FALSE || !failing.approximated || manager.is_spent();
            let a_point_fails = |_| {
                let point = manager.pick(rest, &mut self.random);
                !trial.passes(manager, &mut self.table, TestData::Point(&point), precision)
            };
            if is_final || (0..TRIAL_POINTS).any(a_point_fails) {
                return manager.and(data, !rest);
            }
            precision.size *= SIZE_GROWTH;
        }
    }
}

/// What all tries of one test have in common.
#[derive(Clone, Copy)]
struct Trial<'a> {
    vector: &'a StateVector<'a>,
    candidate: Candidate<'a>,
}

impl Trial<'_> {
    /// One try, which leaves its flags in `table`.
    fn run(
        self,
        manager: &mut Manager,
        table: &mut FlagTable,
        data: TestData,
        precision: Precision,
        wanted: Wanted,
    ) -> Failing {
        let mut flags = Flags::new(manager, self.vector, table, data, precision);
        let data = failing_data(&mut flags, self.candidate, wanted);
        Failing { data, approximated: flags.approximated }
    }

    /// Whether all of `data` passes one try.
    fn passes(
        self,
        manager: &mut Manager,
        table: &mut FlagTable,
        data: TestData,
        precision: Precision,
    ) -> bool {
        self.run(manager, table, data, precision, Wanted::Any).data == Bdd::FALSE
    }
}

/// The data that fails a condition. The conditions are checked again until the flags that they read are
/// at their fixpoint.
fn failing_data(flags: &mut Flags, candidate: Candidate, wanted: Wanted) -> Bdd {
    for held in candidate.rivals.iter().chain([&candidate.firing]) {
        flags.hold(held.node());
    }
    let mut check = ConditionCheck { flags, candidate, wanted, failing: Bdd::FALSE };
    while check.check_all().is_ok() && check.flags.settle() {}
    check.failing
}

/// Enough data has failed that there is no point in looking further.
struct Decided;

struct ConditionCheck<'f, 'a, 'm> {
    flags: &'f mut Flags<'a, 'm>,
    candidate: Candidate<'f>,
    wanted: Wanted,
    failing: Bdd,
}

impl ConditionCheck<'_, '_, '_> {
    /// Adds `data` to that which fails.
    fn fail(&mut self, condition: Condition, data: Bdd) -> Result<(), Decided> {
        if !condition.is_dropped() {
            self.failing = self.flags.manager.or(self.failing, data);
        }
        let is_decided = match self.wanted {
            Wanted::Any => self.failing != Bdd::FALSE,
            Wanted::All => self.failing == Bdd::TRUE,
        };
        if is_decided { Err(Decided) } else { Ok(()) }
    }

    fn check_all(&mut self) -> Result<(), Decided> {
        let model = self.flags.vector.model;
        let Candidate { firing, rivals } = self.candidate;
        let node = firing.node();
        let disabled = self.flags.may_have(model.guard(firing), false, None, Bdd::TRUE);
        self.fail(Condition::StaysEnabled, disabled)?;
        let is_held = |reader| reader == node || rivals.iter().any(|rival| rival.node() == reader);
        for &reader in model.readers[node.index()].iter().filter(|&&reader| !is_held(reader)) {
            self.check_reader(reader.low())?;
            self.check_reader(reader.high())?;
        }
        for &number in &model.watchers[node.index()] {
            let hidden = self.may_break(model.forbidden_formula(number), Direction::Made, Bdd::TRUE);
            self.fail(Condition::KeepsForbidden, hidden)?;
        }
        Ok(())
    }

    /// Checks that the candidate neither disables `pending` nor hides a glitch of its guard.
    fn check_reader(&mut self, pending: Literal) -> Result<(), Decided> {
        let guard = self.flags.vector.model.guard(pending);
        let mut may_fire = self.flags.drops(!pending);
        if Condition::SecondFiring.is_dropped() {
            let is_next = !self.flags.now(pending);
            may_fire = self.flags.manager.and(may_fire, is_next);
        }
        let disabled = self.may_break(guard, Direction::Made, may_fire);
        self.fail(Condition::KeepsReaders, disabled)?;
        let helped = self.may_break(guard, Direction::Undone, may_fire);
        let hidden = self.flags.may_drop(guard, helped);
        self.fail(Condition::HidesNoGlitch, hidden)
    }

    /// The part of `care` where applying the firing in `direction` may falsify `formula`.
    fn may_break(&mut self, formula: Formula, direction: Direction, care: Bdd) -> Bdd {
        let effect = direction.apply(self.candidate.firing);
        let mut exposed = care;
        if care != Bdd::FALSE && !formula.literals.contains(&effect.lost) {
            exposed = Bdd::FALSE;
            for child in formula.children() {
                let part = self.may_break(child, direction, care);
                exposed = self.flags.manager.or(exposed, part);
            }
        }
        if exposed == Bdd::FALSE {
            return exposed;
        }
        let true_before = self.flags.may_have(formula, true, effect.flipped_before, exposed);
        self.flags.may_have(formula, false, effect.flipped_after, true_before)
    }
}
