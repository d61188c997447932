//! Looking for hazards in all orders of a window's events at once.
//!
//! When an event happens, each other node has made the events in its [past](super::causes), and none that has it in
//! theirs. Between those the node may be at any level. If even so the event can take no literal from a term that holds
//! while its gate waits, and can complete no forbidden formula, then no order of the events has a fault.

use smallvec::SmallVec;

use super::causes::{Pasts, Window};
use super::functions::Functions;
use super::machine::Forms;
use crate::engines::check::condition::Condition;
use crate::engines::check::formula::Formula;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::model::circuit::{Literal, NodeId};

const WORK_PER_FORMULA: u64 = 25;

/// A formula with more literals than this, such as a wide assertion, is not worked out: it may hold.
const MAX_LITERALS: usize = 4096;

/// So many literals of a conjunction get a closer look.
const MAX_FACTORS: usize = 8;

/// A fault that the pasts do not rule out. It need not be real.
pub struct Race {
    /// The event that would cause it.
    pub event: u32,
    pub data: Bdd,
    /// The nodes whose levels make it up.
    pub nodes: Vec<NodeId>,
}

/// The states in which one event happens.
#[derive(Clone, Copy)]
struct Moment<'w> {
    window: Window<'w>,
    pasts: &'w Pasts,
    event: u32,
    /// Whether they are those just after it, or just before.
    is_after: bool,
    /// No event after this one has happened.
    horizon: u32,
    /// The gate that is judged, which knows its own level in both forms.
    gate: Option<NodeId>,
    supposed: Option<&'w Supposition<'w>>,
}

/// How far one node is supposed to have got, within what is supposed of others.
struct Supposition<'w> {
    /// An event that has happened, and one that will occur but has not.
    last: Option<u32>,
    next: Option<u32>,
    outer: Option<&'w Supposition<'w>>,
}

impl<'w> Moment<'w> {
    fn new(window: Window<'w>, pasts: &'w Pasts, event: u32, is_after: bool) -> Self {
        Self { window, pasts, event, is_after, horizon: u32::MAX, gate: None, supposed: None }
    }

    fn suppositions(self) -> impl Iterator<Item = &'w Supposition<'w>> {
        std::iter::successors(self.supposed, |supposed| supposed.outer)
    }
}

/// The races of all events.
pub fn find(window: Window, pasts: &Pasts, functions: &mut Functions) -> Vec<Race> {
    let model = window.model;
    let mut races = Vec::new();
    let checked = if Condition::FrontierRaces.is_dropped() { window.frontier as usize } else { usize::MAX };
    for (number, event) in (0..).zip(window.events).take(checked) {
        let node = event.firing.node();
        let occurs = functions.bdd.and(event.occurs.own, event.occurs.seen);
        let mut note = |data: Bdd, formula: Formula, gate: Option<NodeId>| {
            if data != Bdd::FALSE {
                let mut nodes = Vec::from_iter(gate);
                formula.for_each_literal(&mut |literal| nodes.push(literal.node()));
                races.push(Race { event: number, data, nodes });
            }
        };
        let before = Moment::new(window, pasts, number, false);
        for waiting in readers(window, node).filter(|&waiting| !window.are_rivals(event.firing, waiting)) {
            if !Condition::StaysEnabled.is_dropped() {
                let data = before.relies_on(functions, waiting, !event.firing, occurs);
                note(data, model.guard(waiting), Some(waiting.node()));
            }
        }
        // Of the events that make a forbidden term true, it is enough to look at the last in the run.
        for &watcher in
            model.watchers[node.index()].iter().filter(|_| !Condition::KeepsForbidden.is_dropped())
        {
            let claimed = model.forbidden[watcher as usize].firing;
            let after = Moment { is_after: true, horizon: number, ..before };
            let formula = model.forbidden_formula(watcher);
            let data = match claimed {
                Some(firing) => after.waits_with(functions, firing, formula, event.firing, occurs),
                None => after.holds_closely(functions, formula, event.firing, occurs, None),
            };
            note(data, formula, claimed.map(Literal::node));
        }
        if functions.is_spent() {
            break;
        }
    }
    races
}

/// Whether an event of the frontier enables nothing, so that it may as well happen later.
pub fn is_silent(window: Window, pasts: &Pasts, functions: &mut Functions, number: u32) -> bool {
    let event = window.event(number);
    let node = event.firing.node();
    let occurs = event.occurs.own;
    let after = Moment { gate: Some(node), ..Moment::new(window, pasts, number, true) };
    let way_back = after.may_hold(functions, window.model.guard(!event.firing), occurs);
    let is_read = |waiting| after.relies_on(functions, waiting, event.firing, occurs) != Bdd::FALSE;
    Condition::FollowsFrontier.is_dropped() && number > window.frontier
        || way_back == Bdd::FALSE && !readers(window, node).any(is_read)
}

/// The firings of the other nodes that read `node`.
fn readers(window: Window, node: NodeId) -> impl Iterator<Item = Literal> {
    let others = window.model.readers[node.index()].iter().filter(move |&&reader| reader != node);
    others.flat_map(|reader| [reader.low(), reader.high()])
}

impl Moment<'_> {
    /// The part of `care` where `firing` may be enabled by a term with `literal` in it.
    fn relies_on(self, functions: &mut Functions, firing: Literal, literal: Literal, care: Bdd) -> Bdd {
        self.waits_with(functions, firing, self.window.model.guard(firing), literal, care)
    }

    /// The part of `care` where `firing` may be due while a term of `formula` with `literal` in it holds.
    fn waits_with(
        self,
        functions: &mut Functions,
        firing: Literal,
        formula: Formula,
        literal: Literal,
        care: Bdd,
    ) -> Bdd {
        if !self.may_use(formula, literal) {
            return Bdd::FALSE;
        }
        let moment = Self { gate: Some(firing.node()), ..self };
        let is_due = moment.literal(functions, !firing);
        let care = functions.bdd.and(care, is_due);
        moment.holds_closely(functions, formula, literal, care, Some(!firing))
    }

    /// A quick test that a term of `formula` has `literal` in it, and no literal that is false throughout the window.
    fn may_use(self, formula: Formula, literal: Literal) -> bool {
        let may_hold = |&other: &Literal| !self.window.is_always_false(other);
        (!formula.and || formula.literals.iter().all(may_hold))
            && (formula.literals.contains(&literal)
                || formula.children().any(|child| self.may_use(child, literal)))
    }

    /// As [`holds_through`](Self::holds_through), but closer. How far one node has got tells more of the others, so
    /// each time at which a literal of a conjunction holds is looked at by itself, and so is the literal `also`.
    fn holds_closely(
        self,
        functions: &mut Functions,
        formula: Formula,
        literal: Literal,
        care: Bdd,
        also: Option<Literal>,
    ) -> Bdd {
        let factors = formula.literals.iter().filter(|_| formula.and).take(MAX_FACTORS);
        let factors: SmallVec<[_; MAX_FACTORS + 1]> = also.iter().chain(factors).copied().collect();
        self.holds_at_each_time(functions, formula, literal, care, &factors)
    }

    fn holds_at_each_time(
        self,
        functions: &mut Functions,
        formula: Formula,
        literal: Literal,
        care: Bdd,
        factors: &[Literal],
    ) -> Bdd {
        let data = self.holds_through(functions, formula, literal, care);
        let Some((&factor, others)) = factors.split_first().filter(|_| data != Bdd::FALSE) else {
            return data;
        };
        let history = self.window.history(factor.node());
        let form = |forms: Forms| if self.gate == Some(factor.node()) { forms.own } else { forms.seen };
        let occurs = |number: u32| form(self.window.event(number).occurs);
        let mut found = Bdd::FALSE;
        for made in 0..=history.len() {
            let (earlier, later) = history.split_at(made);
            let last = earlier.last().copied();
            let holds_since = match last {
                None => form(self.window.level_at(factor.node(), 0)).is(factor.level()),
                Some(last) if self.is_to_come(last) || self.window.event(last).firing != factor => continue,
                Some(last) if !self.may_have_fired(last, formula, literal) => continue,
                Some(last) => occurs(last),
            };
            let mut case = functions.bdd.and(data, holds_since);
            for &number in later.iter().filter(|&&number| self.has_happened(number)) {
                case = functions.bdd.and(case, !occurs(number));
            }
            if !functions.implies(case, found) {
                let next = later.iter().copied().find(|&number| functions.implies(case, occurs(number)));
                let supposed = Supposition { last, next, outer: self.supposed };
                let moment = Moment { supposed: Some(&supposed), ..self };
                let here = moment.holds_at_each_time(functions, formula, literal, case, others);
                found = functions.bdd.or(found, here);
            }
        }
        found
    }

    /// Whether the event `number` can have happened, if a term of `formula` with `literal` in it holds. It was enabled
    /// by some term, and a literal of that can be false again only through an event that the run has after it.
    fn may_have_fired(self, number: u32, formula: Formula, literal: Literal) -> bool {
        let holds_now = |other: Literal| other == literal || formula.and && formula.literals.contains(&other);
        let may_have_come = |other: Literal| {
            let since = self
                .window
                .history(other.node())
                .iter()
                .filter(|&&event| event >= number.min(self.window.frontier));
            since.copied().any(|event| self.window.event(event).firing == other && !self.is_to_come(event))
        };
        let guard = self.window.model.guard(self.window.event(number).firing);
        guard.holds(&|read| !holds_now(!read) || may_have_come(!read))
    }

    /// Whether the event `number` has happened for certain, for the data for which it occurs.
    fn has_happened(self, number: u32) -> bool {
        let by_event =
            if number == self.event { self.is_after } else { self.pasts.precedes(number, self.event) };
        by_event || self.suppositions().filter_map(|it| it.last).any(|last| self.pasts.precedes(number, last))
    }

    /// Whether it has not happened, for certain.
    fn is_to_come(self, number: u32) -> bool {
        let Self { window, pasts, event, .. } = self;
        let has_lost = number >= window.frontier
            && window.are_rivals(window.event(event).firing, window.event(number).firing);
        let by_event = if number == event { !self.is_after } else { pasts.precedes(event, number) };
        by_event
            || has_lost
            || number > self.horizon
            || self.suppositions().filter_map(|it| it.next).any(|next| pasts.precedes(next, number))
    }

    /// The part of `care` where a term of `formula` with `literal` in it may hold.
    fn holds_through(
        self,
        functions: &mut Functions,
        formula: Formula,
        literal: Literal,
        mut care: Bdd,
    ) -> Bdd {
        functions.bdd.meter.spend(WORK_PER_FORMULA);
        // The literals of a conjunction mostly settle it, which spares the search of a wide one's other operands.
        for &other in formula.literals.iter().filter(|_| formula.and) {
            if care == Bdd::FALSE {
                break;
            }
            let holds = self.literal(functions, other);
            care = functions.bdd.and(care, holds);
        }
        if care == Bdd::FALSE {
            return care;
        }
        let mut used = if formula.literals.contains(&literal) { care } else { Bdd::FALSE };
        for child in formula.children() {
            if used != care && child.mentions(literal) {
                let through_child = self.holds_through(functions, child, literal, care);
                used = functions.bdd.or(used, through_child);
            }
        }
        let others = formula.children().filter(|_| formula.and);
        others.fold(used, |care, child| self.may_hold(functions, child, care))
    }

    fn may_hold(self, functions: &mut Functions, formula: Formula, care: Bdd) -> Bdd {
        let mut literals = 0;
        if care != Bdd::FALSE {
            formula.for_each_literal(&mut |_| literals += 1);
        }
        if literals > MAX_LITERALS {
            return care;
        }
        functions.evaluate(formula, care, &|functions, literal| self.literal(functions, literal))
    }

    /// Where `literal` may hold.
    fn literal(self, functions: &mut Functions, literal: Literal) -> Bdd {
        let seen = self.literal_in(functions, literal, |forms| forms.seen);
        if seen == Bdd::FALSE || self.gate != Some(literal.node()) {
            return seen;
        }
        let own = self.literal_in(functions, literal, |forms| forms.own);
        functions.bdd.and(seen, own)
    }

    /// The union, over the points in its node's history that may have been reached, of where `literal` holds there.
    fn literal_in(self, functions: &mut Functions, literal: Literal, form: impl Fn(Forms) -> Bdd) -> Bdd {
        let mut holds = form(self.window.level_at(literal.node(), 0)).is(literal.level());
        let mut is_reached = Bdd::TRUE;
        for &number in self.window.history(literal.node()) {
            let event = self.window.event(number);
            if self.has_happened(number) {
                holds = functions.bdd.and(holds, !form(event.occurs));
            }
            if self.is_to_come(number) {
                is_reached = functions.bdd.and(is_reached, !form(event.occurs));
            }
            let here = functions.bdd.and(is_reached, form(event.after).is(literal.level()));
            holds = functions.bdd.or(holds, here);
        }
        holds
    }
}
