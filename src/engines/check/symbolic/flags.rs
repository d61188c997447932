//! For which data could each node move, or move and come back, while one firing is held?
//!
//! These are the goals of the explicit test turned round, with a set of data in place of a truth
//! value. They form a least fixpoint, solved on demand: a flag is worked out when it is first
//! read, and again when one that it read has grown. Raising a flag is always sound, so one that
//! lies too deep or grows too large is raised for all data.

use super::bdd::{Bdd, Manager, Point};
use super::vector::Vector;
use crate::engines::check::formula::Formula;
use crate::model::circuit::{Literal, NodeId};

/// The data that a test is about.
#[derive(Clone, Copy)]
pub enum Data<'a> {
    Set(Bdd),
    Point(&'a Point),
}

/// How exactly flags are worked out.
#[derive(Clone, Copy)]
pub struct Precision {
    pub depth: u32,
    /// The most nodes that a flag may have.
    pub size: usize,
}

/// A flag's number: twice its literal's, and one more for "comes back".
type Flag = u32;

const NONE: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Slot {
    epoch: u32,
    value: Bdd,
    /// The head of the list of flags that have read this one.
    readers: u32,
    queued: bool,
}

impl Slot {
    fn empty(epoch: u32) -> Self {
        Self { epoch, value: Bdd::FALSE, readers: NONE, queued: false }
    }
}

/// Memory that one test leaves to the next. An entry counts only in its epoch.
pub struct Scratch {
    epoch: u32,
    values: Vec<(u32, Bdd)>,
    slots: Vec<Slot>,
    /// A reading flag, and the next link.
    links: Vec<(Flag, u32)>,
    stale: Vec<Flag>,
}

impl Scratch {
    pub fn new(nodes: usize) -> Self {
        let slot = Slot::empty(0);
        Self {
            epoch: 0,
            values: vec![(0, Bdd::FALSE); nodes],
            slots: vec![slot; 4 * nodes],
            links: Vec::new(),
            stale: Vec::new(),
        }
    }
}

pub struct Flags<'a, 'm> {
    pub manager: &'a mut Manager<'m>,
    pub vector: &'a Vector<'a>,
    scratch: &'a mut Scratch,
    data: Data<'a>,
    precision: Precision,
    /// The flag that is being worked out.
    reader: Option<Flag>,
    /// Whether a flag was raised further than it had to be.
    pub blurred: bool,
    /// Whether a flag has grown since this was cleared, after the caller had read it.
    pub changed: bool,
}

impl<'a, 'm> Flags<'a, 'm> {
    pub fn new(
        manager: &'a mut Manager<'m>,
        vector: &'a Vector<'a>,
        scratch: &'a mut Scratch,
        data: Data<'a>,
        precision: Precision,
    ) -> Self {
        if scratch.epoch == u32::MAX {
            *scratch = Scratch::new(scratch.values.len());
        }
        scratch.epoch += 1;
        scratch.links.clear();
        scratch.stale.clear();
        Self { manager, vector, scratch, data, precision, reader: None, blurred: false, changed: false }
    }

    pub fn hold(&mut self, node: NodeId) {
        let slot = Slot::empty(self.scratch.epoch);
        self.scratch.slots[4 * node.index()..][..4].fill(slot);
    }

    /// Works out again every flag that has read one that has since grown.
    pub fn settle(&mut self) {
        while let Some(flag) = self.scratch.stale.pop().filter(|_| !self.manager.is_spent()) {
            self.scratch.slots[flag as usize].queued = false;
            self.changed |= self.update(flag);
        }
    }

    /// Where `literal` holds now. Constraining by the data makes most of these constants.
    #[inline]
    pub fn now(&mut self, literal: Literal) -> Bdd {
        let node = literal.node().index();
        let value = self.vector.values[literal.node().index()];
        if value.is_constant() {
            return value.is(literal.level());
        }
        if self.scratch.values[node].0 != self.scratch.epoch {
            let value = match self.data {
                Data::Set(data) => self.manager.constrain(value, data),
                Data::Point(point) => self.manager.holds(value, point).into(),
            };
            self.scratch.values[node] = (self.scratch.epoch, value);
        }
        self.scratch.values[node].1.is(literal.level())
    }

    /// Where `literal` is false now, and may turn true.
    fn moves(&mut self, literal: Literal) -> Bdd {
        self.read(2 * literal.0)
    }

    /// Where `literal` may turn from true to false, sooner or later.
    pub fn drops(&mut self, literal: Literal) -> Bdd {
        let at_once = self.moves(!literal);
        let later = self.read(2 * literal.0 + 1);
        self.manager.or(at_once, later)
    }

    fn read(&mut self, flag: Flag) -> Bdd {
        let most = !self.now(Literal(flag / 2));
        if most == Bdd::FALSE {
            return most;
        }
        if self.scratch.slots[flag as usize].epoch != self.scratch.epoch {
            let depth = self.vector.model.depth_of(Literal(flag / 2).node());
            if self.precision.depth < depth {
                self.blurred = true;
                return most;
            }
            self.scratch.slots[flag as usize] = Slot::empty(self.scratch.epoch);
            self.precision.depth -= depth;
            self.update(flag);
            self.precision.depth += depth;
        }
        let slot = &mut self.scratch.slots[flag as usize];
        if let Some(reader) = self.reader.filter(|_| slot.value != most) {
            self.scratch.links.push((reader, slot.readers));
            slot.readers = self.scratch.links.len() as u32 - 1;
        }
        slot.value
    }

    /// Works a flag out, and returns whether it grew.
    fn update(&mut self, flag: Flag) -> bool {
        let literal = Literal(flag / 2);
        let old = self.scratch.slots[flag as usize].value;
        let most = !self.now(literal);
        if old == most {
            return false;
        }
        self.manager.meter.spend(12);
        let outer = self.reader.replace(flag);
        let new = match flag % 2 {
            1 => self.comes_back(literal),
            _ if self.vector.enabled[literal.index()] == !self.vector.holds(literal) => most,
            _ => self.may_have(self.vector.model.guard(literal), true, None, most),
        };
        self.reader = outer;
        let mut new = self.manager.or(new, old);
        if new == old {
            return false;
        }
        if new != most {
            let essence = self.manager.constrain(new, most);
            if self.manager.size(essence, self.precision.size) > self.precision.size {
                new = most;
                self.blurred = true;
            }
        }
        let Scratch { slots, links, stale, .. } = &mut *self.scratch;
        slots[flag as usize].value = new;
        let mut link = std::mem::replace(&mut slots[flag as usize].readers, NONE);
        while let Some(&(reader, next)) = links.get(link as usize) {
            stale.extend((!std::mem::replace(&mut slots[reader as usize].queued, true)).then_some(reader));
            link = next;
        }
        true
    }

    /// Where some way to make `firing` neither stays true nor rules out the way back.
    fn comes_back(&mut self, firing: Literal) -> Bdd {
        let forth = self.vector.model.guard(firing);
        let back = self.vector.model.guard(!firing);
        let moves = self.moves(firing);
        let returns = self.any(forth.disjuncts(), moves, |flags, way, care| {
            let open =
                flags.spread(back, true, care, &|flags, literal| match way.literals.contains(&!literal) {
                    true => flags.drops(!literal),
                    false => flags.may_hold(literal),
                });
            flags.may_drop(way, open)
        });
        if forth.and { returns } else { self.may_have(forth, false, None, returns) }
    }

    fn may_hold(&mut self, literal: Literal) -> Bdd {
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
    fn spread(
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
            let by_literals = self.any(literals, care, within);
            let rest = if by_literals == care { Bdd::FALSE } else { care };
            let by_children = self
                .any(formula.children(), rest, |flags, child, care| flags.spread(child, value, care, may));
            return self.manager.or(by_literals, by_children);
        }
        // Flags that are known go first: they may spare opening the others.
        let mut all = care;
        for known in [true, false] {
            for literal in literals.clone() {
                if all != Bdd::FALSE
                    && (!known || self.scratch.slots[2 * literal.index()].epoch == self.scratch.epoch)
                {
                    all = within(self, literal, all);
                }
            }
        }
        formula
            .children()
            .fold(all, |all, child| if all == Bdd::FALSE { all } else { self.spread(child, value, all, may) })
    }

    /// The part of `care` where `formula` may have `value`, with the held node `flipped` at its other level.
    pub fn may_have(&mut self, formula: Formula, value: bool, flipped: Option<NodeId>, care: Bdd) -> Bdd {
        self.spread(formula, value, care, &|flags, literal| match Some(literal.node()) == flipped {
            true => !flags.now(literal),
            false => flags.may_hold(literal),
        })
    }

    /// The part of `care` where `formula` may turn from true to false.
    pub fn may_drop(&mut self, formula: Formula, care: Bdd) -> Bdd {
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
