//! For which data could each node move, or move and come back, while one firing is held?
//!
//! These *flags* are the negations of the explicit test's goals, with a set of data in place of a truth
//! value. Each literal has two, which concern only data for which it is false now:
//!
//! - it *moves* where it may turn true, because its guard may;
//! - it *comes back* where it may turn true and then false again.
//!
//! Flags depend on each other through the guards, and the solution is their least fixpoint. It is found on
//! demand, with a worklist: a flag starts empty, is worked out when it is first read, and again when one
//! that it read has grown. So the cost follows the region that the test reads, not the whole circuit.
//!
//! A flag that is too large only makes more data fail the test, which is sound. So one that lies too deep,
//! or whose diagram grows too large, is raised for all data.
//!
//! All functions here are constrained to the data under test, and mean nothing outside it.

use super::bdd::{Bdd, Manager, Point};
use super::vector::StateVector;
use crate::engines::check::formula::Formula;
use crate::model::circuit::{Literal, NodeId};

/// The data that a test is about.
#[derive(Clone, Copy)]
pub enum TestData<'a> {
    Set(Bdd),
    /// A set, and the flags of a try on one of its points. Those that are raised there are raised for all of it.
    Guided(Bdd, &'a FlagTable),
    Point(&'a Point),
}

/// How exactly flags are worked out.
#[derive(Clone, Copy)]
pub struct Precision {
    /// How many gates deep flags may nest.
    pub depth: u32,
    /// The most nodes that a flag may have.
    pub size: usize,
}

/// A flag's number: twice its literal's, and one more for "comes back".
#[derive(Clone, Copy)]
struct Flag(u32);

impl Flag {
    fn moves(literal: Literal) -> Self {
        Self(2 * literal.0)
    }

    fn comes_back(literal: Literal) -> Self {
        Self(2 * literal.0 + 1)
    }

    fn literal(self) -> Literal {
        Literal(self.0 / 2)
    }

    fn is_comes_back(self) -> bool {
        self.0 % 2 == 1
    }

    fn index(self) -> usize {
        self.0 as usize
    }
}

const FLAGS_PER_NODE: usize = 4;

/// The work of working out one flag, beside that of its diagrams.
const WORK_PER_UPDATE: u64 = 12;

/// The end of a list of readers.
const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct FlagSlot {
    epoch: u32,
    value: Bdd,
    /// The head of the list of flags that have read this one.
    readers: u32,
    /// Whether it is in `stale`.
    queued: bool,
}

impl FlagSlot {
    fn empty(epoch: u32) -> Self {
        Self { epoch, value: Bdd::FALSE, readers: NONE, queued: false }
    }
}

/// Memory that one test leaves to the next. An entry counts only in its epoch, so nothing need be cleared.
pub struct FlagTable {
    epoch: u32,
    /// For each node, an epoch and its value constrained to the data.
    values: Vec<(u32, Bdd)>,
    slots: Vec<FlagSlot>,
    /// The lists of readers. A link is a reading flag, and the place of the next link.
    links: Vec<(Flag, u32)>,
    /// The worklist: flags that have read one that has grown since.
    stale: Vec<Flag>,
}

impl FlagTable {
    pub fn new(nodes: usize) -> Self {
        let slot = FlagSlot::empty(0);
        Self {
            epoch: 0,
            values: vec![(0, Bdd::FALSE); nodes],
            slots: vec![slot; FLAGS_PER_NODE * nodes],
            links: Vec::new(),
            stale: Vec::new(),
        }
    }

    /// The value that the last try gave to `flag`, if any.
    #[inline]
    fn value(&self, flag: Flag) -> Option<Bdd> {
        let slot = &self.slots[flag.index()];
        (slot.epoch == self.epoch).then_some(slot.value)
    }
}

/// The flags of one try of the test.
pub struct Flags<'a, 'm> {
    pub manager: &'a mut Manager<'m>,
    pub vector: &'a StateVector<'a>,
    table: &'a mut FlagTable,
    data: TestData<'a>,
    precision: Precision,
    /// The flag that is being worked out.
    reader: Option<Flag>,
    /// Whether a flag was raised further than it had to be.
    pub approximated: bool,
}

impl<'a, 'm> Flags<'a, 'm> {
    pub fn new(
        manager: &'a mut Manager<'m>,
        vector: &'a StateVector<'a>,
        table: &'a mut FlagTable,
        data: TestData<'a>,
        precision: Precision,
    ) -> Self {
        if table.epoch == u32::MAX {
            *table = FlagTable::new(table.values.len());
        }
        table.epoch += 1;
        table.links.clear();
        table.stale.clear();
        Self { manager, vector, table, data, precision, reader: None, approximated: false }
    }

    /// Supposes that `node` does not fire, by giving it flags that are empty and are never worked out.
    pub fn hold(&mut self, node: NodeId) {
        let slot = FlagSlot::empty(self.table.epoch);
        self.table.slots[FLAGS_PER_NODE * node.index()..][..FLAGS_PER_NODE].fill(slot);
    }

    /// Works out again every flag that has read one that has since grown. Returns whether any grew, in
    /// which case what the caller has read is out of date.
    pub fn settle(&mut self) -> bool {
        let mut grew = false;
        while !self.manager.is_spent()
            && let Some(flag) = self.table.stale.pop()
        {
            self.table.slots[flag.index()].queued = false;
            grew |= self.update(flag);
        }
        grew
    }

    /// Where `literal` holds now. Constraining by the data makes most of these constants.
    #[inline]
    pub fn now(&mut self, literal: Literal) -> Bdd {
        let node = literal.node().index();
        let value = self.vector.values[node];
        if value.is_constant() {
            return value.is(literal.level());
        }
        if self.table.values[node].0 != self.table.epoch {
            let value = match self.data {
                TestData::Set(data) | TestData::Guided(data, _) => self.manager.constrain(value, data),
                TestData::Point(point) => self.manager.holds_metered(value, point).into(),
            };
            self.table.values[node] = (self.table.epoch, value);
        }
        self.table.values[node].1.is(literal.level())
    }

    /// Where `literal` is false now, and may turn true.
    fn moves(&mut self, literal: Literal) -> Bdd {
        self.read(Flag::moves(literal))
    }

    /// Where `literal` may turn from true to false, sooner or later.
    pub fn drops(&mut self, literal: Literal) -> Bdd {
        let at_once = self.moves(!literal);
        let later = self.read(Flag::comes_back(literal));
        self.manager.or(at_once, later)
    }

    /// Whether `flag` has been given a value in this test.
    #[inline]
    fn is_opened(&self, flag: Flag) -> bool {
        self.table.value(flag).is_some()
    }

    /// The value of `flag` at the point that guides this try, if it has one.
    #[inline]
    fn guide(&self, flag: Flag) -> Option<Bdd> {
        if let TestData::Guided(_, guide) = self.data { guide.value(flag) } else { None }
    }

    /// Whether `flag` is raised without being worked out, because it is at the guiding point.
    #[inline]
    fn is_given_up(&mut self, flag: Flag) -> bool {
        let is_raised = self.guide(flag) == Some(Bdd::TRUE);
        self.approximated |= is_raised;
        is_raised
    }

    /// The flag's present value. The flag being worked out is noted as its reader.
    fn read(&mut self, flag: Flag) -> Bdd {
        let upper_bound = !self.now(flag.literal());
        if upper_bound == Bdd::FALSE || self.is_given_up(flag) {
            return upper_bound;
        }
        if !self.is_opened(flag) {
            let depth = self.vector.model.depth_of(flag.literal().node());
            if self.precision.depth < depth {
                self.approximated = true;
                return upper_bound;
            }
            self.table.slots[flag.index()] = FlagSlot::empty(self.table.epoch);
            self.precision.depth -= depth;
            self.update(flag);
            self.precision.depth += depth;
        }
        let slot = &mut self.table.slots[flag.index()];
        if let Some(reader) = self.reader
            && slot.value != upper_bound
        {
            self.table.links.push((reader, slot.readers));
            slot.readers = self.table.links.len() as u32 - 1;
        }
        slot.value
    }

    /// Works a flag out, and returns whether it grew.
    fn update(&mut self, flag: Flag) -> bool {
        debug_assert!(self.is_opened(flag), "a flag is opened before it is worked out");
        let literal = flag.literal();
        let old = self.table.slots[flag.index()].value;
        let upper_bound = !self.now(literal);
        if old == upper_bound {
            return false;
        }
        self.manager.meter.spend(WORK_PER_UPDATE);
        let outer = self.reader.replace(flag);
        let found = if flag.is_comes_back() {
            self.comes_back(literal)
        } else if self.vector.enabled[literal.index()] == !self.vector.holds(literal) {
            // It is enabled wherever it is false.
            upper_bound
        } else {
            self.may_have(self.vector.model.guard(literal), true, None, upper_bound)
        };
        self.reader = outer;
        let mut new = self.manager.or(found, old);
        if new == old {
            return false;
        }
        if new != upper_bound {
            let within_bound = self.manager.constrain(new, upper_bound);
            if self.manager.size(within_bound, self.precision.size) > self.precision.size {
                new = upper_bound;
                self.approximated = true;
            }
        }
        self.table.slots[flag.index()].value = new;
        self.queue_readers(flag);
        true
    }

    /// Moves the readers of `flag` to the worklist.
    #[inline]
    fn queue_readers(&mut self, flag: Flag) {
        let FlagTable { slots, links, stale, .. } = &mut *self.table;
        let mut link = std::mem::replace(&mut slots[flag.index()].readers, NONE);
        while let Some(&(reader, next)) = links.get(link as usize) {
            if !slots[reader.index()].queued {
                slots[reader.index()].queued = true;
                stale.push(reader);
            }
            link = next;
        }
    }

    /// Where some way to make `firing` neither stays true nor rules out the way back.
    fn comes_back(&mut self, firing: Literal) -> Bdd {
        let forth = self.vector.model.guard(firing);
        let back = self.vector.model.guard(!firing);
        let moves = self.moves(firing);
        let returns = self.any(forth.disjuncts(), moves, |flags, way, care| {
            // Once `way` has held, the negation of one of its literals needs that literal to drop.
            let may_hold_afterwards = |flags: &mut Self, literal: Literal| {
                if way.literals.contains(&!literal) { flags.drops(!literal) } else { flags.may_hold(literal) }
            };
            let back_is_open = flags.evaluate(back, true, care, &may_hold_afterwards);
            flags.may_drop(way, back_is_open)
        });
        // If the whole guard stays true, the way back is interference, which is a fault.
        if forth.and { returns } else { self.may_have(forth, false, None, returns) }
    }

    /// Where `literal` holds now, or may come to.
    fn may_hold(&mut self, literal: Literal) -> Bdd {
        if self.is_given_up(Flag::moves(literal)) {
            return Bdd::TRUE;
        }
        let now = self.now(literal);
        let later = self.moves(literal);
        self.manager.or(now, later)
    }

    /// The union of `part` over `items`, each within `care`.
    fn any<T>(
        &mut self,
        items: impl Iterator<Item = T>,
        care: Bdd,
        mut part: impl FnMut(&mut Self, T, Bdd) -> Bdd,
    ) -> Bdd {
        let mut union = Bdd::FALSE;
        for item in items {
            if union == care {
                break;
            }
            let one = part(self, item, care);
            union = self.manager.or(union, one);
        }
        union
    }

    /// The part of `care` where `formula` may have `value`, given where each literal `may` hold.
    fn evaluate(
        &mut self,
        formula: Formula,
        value: bool,
        care: Bdd,
        may: &impl Fn(&mut Self, Literal) -> Bdd,
    ) -> Bdd {
        let literals = formula.literals.iter().map(|&literal| if value { literal } else { !literal });
        let within = |flags: &mut Self, literal, care| {
            let may = may(flags, literal);
            flags.manager.and(care, may)
        };
        if formula.and != value {
            // One operand is enough.
            let by_literals = self.any(literals, care, within);
            let rest = if by_literals == care { Bdd::FALSE } else { care };
            let by_children = self
                .any(formula.children(), rest, |flags, child, care| flags.evaluate(child, value, care, may));
            return self.manager.or(by_literals, by_children);
        }
        // All operands are needed. Flags that are open, or empty at the guiding point, go first, as they may
        // spare opening the others.
        let mut all = care;
        for is_first_pass in [true, false] {
            for literal in literals.clone() {
                let flag = Flag::moves(literal);
                let goes_first = || self.is_opened(flag) || self.guide(flag) == Some(Bdd::FALSE);
                if all != Bdd::FALSE && (!is_first_pass || goes_first()) {
                    all = within(self, literal, all);
                }
            }
        }
        for child in formula.children() {
            if all == Bdd::FALSE {
                break;
            }
            all = self.evaluate(child, value, all, may);
        }
        all
    }

    /// The part of `care` where `formula` may have `value`, with the held node `flipped` at its other level.
    pub fn may_have(&mut self, formula: Formula, value: bool, flipped: Option<NodeId>, care: Bdd) -> Bdd {
        self.evaluate(formula, value, care, &|flags, literal| {
            if Some(literal.node()) == flipped { !flags.now(literal) } else { flags.may_hold(literal) }
        })
    }

    /// The part of `care` where `formula` may turn from true to false.
    pub fn may_drop(&mut self, formula: Formula, care: Bdd) -> Bdd {
        // A conjunction must be able to hold, and a disjunction to fail. Then some operand must drop.
        let open = self.may_have(formula, formula.and, None, care);
        let by_literals = self.any(formula.literals.iter(), open, |flags, &literal, care| {
            let drops = flags.drops(literal);
            flags.manager.and(care, drops)
        });
        let rest = if by_literals == open { Bdd::FALSE } else { open };
        let by_children = self.any(formula.children(), rest, Self::may_drop);
        self.manager.or(by_literals, by_children)
    }
}
