//! What each event of a run must come after, whatever the delays.
//!
//! The *past* of an event is a set of events such that, for any data for which both occur, they come first. An event
//! that never occurs together with it is therefore in it too. That is what lets a completion gate, which waits for
//! either rail, have both in its past.
//!
//! A gate fires once some term of its guard holds. The [races](super::races) rule out that a term falls while its gate
//! waits, so the term's nodes have by then made all the events that the run has before the gate's. The past is
//! therefore a union over the literals of a term, and an intersection over the terms. A literal that only a later
//! event makes true counts as a further way to fire, unless that event has the gate's in its past. The sets are the
//! greatest solution of these equations, which is right by induction on the firings of any real run.
//!
//! Each set is a row of bits, so time and memory grow with the square of the events, divided by 64.

use std::rc::Rc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::functions::Functions;
use super::machine::{Event, Forms, Machine};
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::condition::Condition;
use crate::engines::check::formula::Formula;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::model::circuit::{Literal, NodeId};

/// The work of one event, and the words of a row that make one more unit of work for each operation on it.
const WORK_PER_EVENT: u64 = 100;
const WORDS_PER_WORK: u64 = 8;

/// So many of a node's last events add their pasts, if none of them occurs for all the data.
const PARTIAL_EVENTS: usize = 2;

/// Among at most so many events of one digit, those that occur together are sought.
const SMALL_DIGIT: usize = 8;

/// The events of a run and of its frontier, with what never changes while they are studied.
#[derive(Clone, Copy)]
pub struct Window<'w> {
    pub model: &'w CompiledModel<'w>,
    pub events: &'w [Event],
    /// The events from this one on are those of the frontier. None of them comes after another.
    pub frontier: u32,
    history: &'w [SmallVec<[u32; 4]>],
    levels: &'w [Forms],
}

impl<'w> Window<'w> {
    pub fn of<'m>(machine: &'w mut Machine<'_, 'm>, frontier: u32) -> (Self, &'w mut Functions<'m>) {
        let Machine { model, events, history, levels, functions, .. } = machine;
        (Self { model, events, frontier, history, levels }, functions)
    }

    pub fn event(&self, number: u32) -> &'w Event {
        &self.events[number as usize]
    }

    pub fn history(&self, node: NodeId) -> &'w [u32] {
        &self.history[node.index()]
    }

    /// The level of `node` when the run gets to the event `number`.
    pub fn level_at(&self, node: NodeId, number: u32) -> Forms {
        let next = self.history(node).iter().find(|&&event| event >= number.min(self.frontier));
        next.map_or(self.levels[node.index()], |&event| self.event(event).before)
    }

    pub fn is_always_false(&self, literal: Literal) -> bool {
        let node = literal.node().index();
        self.levels[node].seen.is(literal.level()) == Bdd::FALSE && self.history[node].is_empty()
    }

    pub fn are_rivals(&self, one: Literal, other: Literal) -> bool {
        self.model.rivals[one.index()].binary_search(&other).is_ok()
    }
}

/// The past of each event, which includes the event itself.
pub struct Pasts {
    words: usize,
    rows: Vec<u64>,
}

impl Pasts {
    /// There is nothing if the rows would take more than half the memory.
    pub fn of(window: Window, functions: &mut Functions) -> Option<Self> {
        let count = window.events.len();
        let words = count.div_ceil(64);
        if words * count * size_of::<u64>() > functions.bdd.meter.budget.memory / 2 {
            return None;
        }
        let pasts = Self { words, rows: vec![0; words * count] };
        let mut search = PastSearch::new(window, functions, pasts);
        for number in 0..count as u32 {
            let past = search.past(number);
            search.pasts.row_mut(number).copy_from_slice(&past);
        }
        while search.narrow(search.late_causes()) && !search.functions.is_spent() {}
        Some(search.pasts)
    }

    #[inline]
    pub fn precedes(&self, earlier: u32, later: u32) -> bool {
        self.rows[later as usize * self.words + earlier as usize / 64] >> (earlier % 64) & 1 == 1
    }

    fn row(&self, number: u32) -> &[u64] {
        &self.rows[number as usize * self.words..][..self.words]
    }

    fn row_mut(&mut self, number: u32) -> &mut [u64] {
        &mut self.rows[number as usize * self.words..][..self.words]
    }
}

/// For an event, those that the run makes later, but that may help to enable it.
type LateCauses = FxHashMap<u32, Vec<u32>>;

/// An event that occurs for part of the data: the first variable of its condition, its number, and that condition.
type PartialEvent = (u32, u32, Bdd);

struct PastSearch<'w, 'm> {
    window: Window<'w>,
    functions: &'w mut Functions<'m>,
    pasts: Pasts,
    late: LateCauses,
    /// The events of each condition, and the conditions that each variable is in.
    by_condition: FxHashMap<Bdd, Vec<u32>>,
    by_variable: FxHashMap<u32, Vec<Bdd>>,
    /// For a set of data, the events that do not occur for it.
    absent: FxHashMap<Bdd, Rc<[u32]>>,
}

impl<'w, 'm> PastSearch<'w, 'm> {
    fn new(window: Window<'w>, functions: &'w mut Functions<'m>, pasts: Pasts) -> Self {
        let mut by_condition: FxHashMap<Bdd, Vec<u32>> = FxHashMap::default();
        let mut by_variable: FxHashMap<u32, Vec<Bdd>> = FxHashMap::default();
        for (number, event) in (0..).zip(window.events) {
            let alike = by_condition.entry(event.occurs.seen).or_default();
            if alike.is_empty() {
                for variable in functions.support(event.occurs.seen) {
                    by_variable.entry(variable).or_default().push(event.occurs.seen);
                }
            }
            alike.push(number);
        }
        let late = LateCauses::default();
        Self { window, functions, pasts, late, by_condition, by_variable, absent: FxHashMap::default() }
    }

    fn late_causes(&self) -> LateCauses {
        let Window { model, events, frontier, .. } = self.window;
        let mut late = LateCauses::default();
        if Condition::LateCauses.is_dropped() {
            return late;
        }
        for (cause, &Event { firing, .. }) in (0..).zip(events) {
            let readers = model.readers[firing.node().index()].iter().filter(|&&node| node != firing.node());
            for &effect in readers.flat_map(|&reader| self.window.history(reader)) {
                if (effect < cause || cause >= frontier)
                    && !self.pasts.precedes(effect, cause)
                    && model.guard(self.window.event(effect).firing).mentions(firing)
                {
                    late.entry(effect).or_default().push(cause);
                }
            }
        }
        late
    }

    /// Brings the pasts into line with `late`, and returns whether any has shrunk.
    fn narrow(&mut self, late: LateCauses) -> bool {
        self.late = late;
        let mut has_shrunk = false;
        for number in 0..self.window.events.len() as u32 {
            if has_shrunk || self.late.contains_key(&number) {
                let past = self.past(number);
                for (old, new) in self.pasts.row_mut(number).iter_mut().zip(past) {
                    has_shrunk |= *old & !new != 0;
                    *old &= new;
                }
            }
        }
        has_shrunk
    }

    fn past(&mut self, number: u32) -> Vec<u64> {
        self.functions.bdd.meter.spend(WORK_PER_EVENT);
        let Event { firing, occurs, .. } = *self.window.event(number);
        let mut past = self.absent_for(occurs.seen);
        self.add_absent(occurs.own, &mut past);
        self.add_histories([firing.node()].into_iter(), number, occurs.own, &mut past);
        self.add_formula(self.window.model.guard(firing), number, occurs.own, &mut past);
        // A branch may have shown that a rail is off, which its own gate has yet to learn.
        for &never in self.by_condition.get(&Bdd::FALSE).into_iter().flatten() {
            insert(&mut past, never);
        }
        insert(&mut past, number);
        past
    }

    /// Adds what has happened if `formula` enables the event `effect`, for data in `care`.
    fn add_formula(&mut self, formula: Formula, effect: u32, care: Bdd, past: &mut [u64]) {
        if formula.and {
            let has_late_cause = |literal: &Literal| self.late_for(effect, *literal).next().is_some();
            let (late, timely): (SmallVec<[Literal; 8]>, SmallVec<[Literal; 8]>) =
                formula.literals.iter().copied().partition(has_late_cause);
            self.add_histories(timely.iter().map(|literal| literal.node()), effect, care, past);
            for literal in late {
                self.add_any(&[literal], std::iter::empty(), effect, care, past);
            }
            for child in formula.children() {
                self.add_formula(child, effect, care, past);
            }
        } else {
            self.add_any(formula.literals, formula.children(), effect, care, past);
        }
    }

    /// The same for a disjunction: what all the ways to make it true have in common.
    fn add_any<'f>(
        &mut self,
        literals: &[Literal],
        children: impl Iterator<Item = Formula<'f>>,
        effect: u32,
        care: Bdd,
        past: &mut [u64],
    ) {
        let mut common = None;
        for &literal in literals {
            let case = self.functions.bdd.and(care, holds_at(self.window, literal, effect));
            self.intersect(&mut common, case, |search, past| {
                search.add_histories([literal.node()].into_iter(), effect, case, past);
            });
            for cause in self.late_for(effect, literal).collect::<Vec<_>>() {
                let case = self.functions.bdd.and(care, self.window.event(cause).occurs.seen);
                self.intersect(&mut common, case, |search, past| search.add_past(cause, past));
            }
        }
        for child in children {
            let case = self.may_enable(child, effect, care);
            self.intersect(&mut common, case, |search, past| search.add_formula(child, effect, case, past));
        }
        unite(past, &common.unwrap_or_default());
    }

    /// Narrows `common` to what `add` gives for the data of `case`, if there is any.
    fn intersect(
        &mut self,
        common: &mut Option<Vec<u64>>,
        case: Bdd,
        add: impl FnOnce(&mut Self, &mut [u64]),
    ) {
        if case == Bdd::FALSE || Condition::EveryTerm.is_dropped() && common.is_some() {
            return;
        }
        let mut past = self.absent_for(case);
        add(self, &mut past);
        match common {
            None => *common = Some(past),
            Some(common) => {
                for (word, other) in common.iter_mut().zip(past) {
                    *word &= other;
                }
            }
        }
    }

    fn late_for(&self, effect: u32, literal: Literal) -> impl Iterator<Item = u32> {
        let causes = self.late.get(&effect).into_iter().flatten().copied();
        causes.filter(move |&cause| self.window.event(cause).firing == literal)
    }

    /// The part of `care` for which `formula` may hold when `effect` fires.
    fn may_enable(&mut self, formula: Formula, effect: u32, care: Bdd) -> Bdd {
        let window = self.window;
        let late = self.late.get(&effect).map_or(&[][..], Vec::as_slice);
        self.functions.evaluate(formula, care, &|functions, literal| {
            let causes =
                late.iter().map(|&cause| window.event(cause)).filter(|cause| cause.firing == literal);
            causes.fold(holds_at(window, literal, effect), |any, cause| {
                functions.bdd.or(any, cause.occurs.seen)
            })
        })
    }

    /// Adds what follows, for data in `care`, from `nodes` having made all their events before `effect`.
    fn add_histories(
        &mut self,
        nodes: impl Iterator<Item = NodeId>,
        effect: u32,
        care: Bdd,
        past: &mut [u64],
    ) {
        let window = self.window;
        let mut partial = SmallVec::<[PartialEvent; 8]>::new();
        for node in nodes {
            let earlier =
                window.history(node).iter().rev().filter(|&&event| event < effect.min(window.frontier));
            for (age, &number) in earlier.enumerate() {
                let occurs = form_for(window, node, effect, window.event(number).occurs);
                let case = self.functions.bdd.and(care, occurs);
                if case == care || (case != Bdd::FALSE && Condition::OccurringCauses.is_dropped()) {
                    self.add_past(number, past);
                    break;
                }
                insert(past, number);
                if let Some((variable, ..)) = self.functions.split(occurs)
                    && case != Bdd::FALSE
                    && age < PARTIAL_EVENTS
                {
                    partial.push((variable, number, occurs));
                }
            }
        }
        // The rails of a digit have the same first variable. Whichever of them occurs adds its past.
        partial.sort_unstable();
        let mut incomplete = Vec::new();
        for digit in partial.chunk_by(|one, other| one.0 == other.0) {
            if !self.add_whichever(digit, care, past) {
                incomplete.extend(digit);
            }
        }
        if incomplete.len() <= SMALL_DIGIT
            && incomplete.windows(2).any(|pair: &[PartialEvent]| pair[0].0 != pair[1].0)
        {
            self.add_whichever(&incomplete, care, past);
        }
    }

    /// Adds what `events` have in their pasts whichever of them occur. Returns whether one does for all of `care`.
    fn add_whichever(&mut self, events: &[PartialEvent], care: Bdd, past: &mut [u64]) -> bool {
        let mut common = None;
        let mut rest = care;
        for &(_, number, occurs) in events {
            let case = self.functions.bdd.and(rest, occurs);
            rest = self.functions.bdd.and(rest, !occurs);
            self.intersect(&mut common, case, |search, past| {
                search.add_past(number, past);
                for &(_, other, also) in events.iter().filter(|_| events.len() <= SMALL_DIGIT) {
                    if other != number && search.functions.implies(case, also) {
                        search.add_past(other, past);
                    }
                }
            });
        }
        self.intersect(&mut common, rest, |_, _| {});
        unite(past, &common.unwrap_or_default());
        rest == Bdd::FALSE
    }

    fn add_past(&mut self, number: u32, past: &mut [u64]) {
        self.functions.bdd.meter.spend(4 + self.pasts.words as u64 / WORDS_PER_WORK);
        unite(past, self.pasts.row(number));
    }

    /// The set of the events that do not occur for `data`.
    fn absent_for(&mut self, data: Bdd) -> Vec<u64> {
        self.functions.bdd.meter.spend(20 + 2 * self.pasts.words as u64 / WORDS_PER_WORK);
        let mut past = vec![0; self.pasts.words];
        self.add_absent(data, &mut past);
        past
    }

    fn add_absent(&mut self, data: Bdd, past: &mut [u64]) {
        if data.is_constant() {
            return;
        }
        let absent = self.absent.entry(data).or_insert_with(|| {
            let variables = self.functions.support(data);
            let near = variables.iter().filter_map(|variable| self.by_variable.get(variable));
            let mut conditions: Vec<_> = near.flatten().copied().collect();
            self.functions.bdd.meter.spend(4 * conditions.len() as u64);
            conditions.sort_unstable();
            conditions.dedup();
            conditions.retain(|&condition| self.functions.excludes(condition, data));
            conditions.iter().flat_map(|condition| &self.by_condition[condition]).copied().collect()
        });
        self.functions.bdd.meter.spend(absent.len() as u64 / 2);
        for &number in absent.iter() {
            insert(past, number);
        }
    }
}

/// The form in which the gate of the event `reader` knows something about `node`.
fn form_for(window: Window, node: NodeId, reader: u32, forms: Forms) -> Bdd {
    if window.event(reader).firing.node() == node { forms.own } else { forms.seen }
}

/// Where `literal` holds when the run gets to the event `reader`.
fn holds_at(window: Window, literal: Literal, reader: u32) -> Bdd {
    form_for(window, literal.node(), reader, window.level_at(literal.node(), reader)).is(literal.level())
}

fn insert(set: &mut [u64], number: u32) {
    set[number as usize / 64] |= 1 << (number % 64);
}

fn unite(set: &mut [u64], other: &[u64]) {
    for (word, other) in set.iter_mut().zip(other) {
        *word |= other;
    }
}
