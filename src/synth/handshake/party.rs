//! Each process on wires as a [`Party`], whose place in its program is read off its gates.
//!
//! A process is held up where none of its transitions can fire. Walking the net's states and the gates' state
//! graph side by side gives the codes that go with each such marking, and a cover of those is the condition.
//!
//! Gates need not tell apart two places from which they behave alike. Such a code counts as the more harmless
//! of the two, so that it gives no false alarm: the end before an idle wait, and that before any other.
//!
//! It costs a pass over the pairs of states, and one over the codes for each wait, once for each cell.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::FxBuildHasher;

use super::cover::quick_guard;
use super::implementation::Implementation;
use super::rules::SignalNodes;
use crate::engines::petri::bit_set::BitSet;
use crate::engines::petri::code::{SignalSet, StateCode, firings, members, set_of};
use crate::engines::petri::net::{Action, Net, SignalKind, Transition};
use crate::engines::petri::specification::Specification;
use crate::lang::elaborate::ElaboratedProcess;
use crate::model::circuit::{Expr, Origin, Party, PartyKind, Wait};

type Codes = IndexSet<StateCode, FxBuildHasher>;

/// The places of waits and selections, each with the transitions that can take its token.
type GuardedPlaces<'a> = IndexMap<usize, Vec<&'a Transition>>;

/// A state in which a process cannot move.
struct Stop {
    code: StateCode,
    /// Where its branches wait. With none, it has ended.
    places: Vec<usize>,
}

/// The states of a cell's net, beside those of its gates.
struct Places<'a> {
    implementation: &'a Implementation,
    specification: &'a Specification,
    markings: Vec<BitSet>,
    /// Each state of the net with each state of the gates that the same firings lead to.
    pairs: IndexSet<(usize, usize), FxBuildHasher>,
}

impl Implementation {
    /// The party of each of a cell's `processes` that has a share in the specification, in terms of its signals.
    pub fn parties(&self, specification: &Specification, processes: &[ElaboratedProcess]) -> Vec<Party> {
        let markings = markings(specification);
        let places =
            Places { implementation: self, specification, markings, pairs: self.pairs(specification) };
        processes.iter().filter_map(|process| places.party(process)).collect()
    }

    fn pairs(&self, specification: &Specification) -> IndexSet<(usize, usize), FxBuildHasher> {
        let reach = &specification.reachability;
        let mut pairs = IndexSet::from_iter([(0, 0)]);
        let mut next = 0;
        while let Some(&(state, gates)) = pairs.get_index(next) {
            next += 1;
            let code = reach.codes[state];
            for target in reach.steps[state].iter().map(|step| step.target as usize) {
                let after = match firings(code ^ reach.codes[target], code).next() {
                    Some(firing) => self.graph.after(gates, firing),
                    None => Some(gates),
                };
                pairs.extend(after.map(|gates| (target, gates)));
            }
            for step in &self.graph.moves[gates] {
                if step.firing.node().index() >= specification.net.signals.len() {
                    pairs.insert((state, step.state as usize));
                }
            }
        }
        pairs
    }
}

impl SignalNodes {
    /// A party of [`Implementation::parties`], as that of `name`, in the file and the instance of `origin`.
    pub fn party(&self, party: &Party, name: &str, origin: Origin) -> Party {
        let mut party = Party { name: name.into(), origin: party.origin.within(origin), ..party.clone() };
        party.restate(&|literal| self.literal(literal));
        for wait in &mut party.waits {
            wait.origin = wait.origin.within(origin);
        }
        party
    }
}

/// The marked places of each state. States are numbered as they are first reached.
fn markings(Specification { net, reachability, .. }: &Specification) -> Vec<BitSet> {
    let mut start = BitSet::new(net.places.len());
    for (number, place) in net.places.iter().enumerate() {
        start.set(number, place.marked);
    }
    let mut markings = vec![start];
    for state in 0..reachability.codes.len() {
        for step in &reachability.steps[state] {
            if step.target as usize != markings.len() {
                continue;
            }
            let Transition { inputs, outputs, .. } = &net.transitions[step.transition as usize];
            let mut marking = markings[state].clone();
            for (places, is_marked) in [(inputs, false), (outputs, true)] {
                for &place in places {
                    marking.set(place, is_marked);
                }
            }
            markings.push(marking);
        }
    }
    markings
}

impl Places<'_> {
    fn party(&self, process: &ElaboratedProcess) -> Option<Party> {
        let Specification { net, reachability, .. } = self.specification;
        let body = process.program.body.span;
        let is_own = |transition: &Transition| {
            !transition.environment && body.start <= transition.span.start && transition.span.end <= body.end
        };
        let can_move = |state: usize| {
            reachability.steps[state].iter().any(|step| is_own(&net.transitions[step.transition as usize]))
        };
        let own = || net.transitions.iter().filter(|transition| is_own(transition));
        own().next()?;
        let driven = set_of(own().filter_map(Transition::firing).map(|firing| firing.node()));
        let guarded = guarded_places(own());
        let is_idle = |&place: &usize| net.places[place].idle;

        let stops = self.stops(can_move, &guarded);
        let codes_where = |is_wanted: &dyn Fn(&[usize]) -> bool| -> Codes {
            stops.iter().filter(|stop| is_wanted(&stop.places)).map(|stop| stop.code).collect()
        };
        let ended = codes_where(&|places| places.is_empty());
        let at_rest = codes_where(&|places| places.iter().all(is_idle));
        let mut waits = Vec::new();
        for (place, guards) in &guarded {
            let mut codes = codes_where(&|places| places.contains(place));
            codes.retain(|code| !ended.contains(code) && at_rest.contains(code) == is_idle(place));
            if !codes.is_empty() {
                let whole = wait(net, guards, self.condition(&codes), is_idle(place), driven);
                let conjuncts = conjunct_waits(&whole, guards, driven);
                waits.push(whole);
                waits.extend(conjuncts);
            }
        }
        let seen_outside = driven & net.of_kind(SignalKind::Output);
        Some(Party {
            kind: PartyKind::Process,
            name: String::new(),
            origin: process.origin,
            steps: members(if seen_outside == 0 { driven } else { seen_outside }).collect(),
            outputs: members(driven).collect(),
            ended: self.condition(&ended),
            waits,
            silent_loops: Vec::new(),
        })
    }

    /// Each way in which a process with these `guarded` places can be held up.
    fn stops(&self, can_move: impl Fn(usize) -> bool, guarded: &GuardedPlaces) -> Vec<Stop> {
        let stop = |&(state, gates): &(usize, usize)| Stop {
            code: self.implementation.graph.codes[gates],
            places: guarded.keys().copied().filter(|&place| self.markings[state].contains(place)).collect(),
        };
        self.pairs.iter().filter(|&&(state, _)| !can_move(state)).map(stop).collect()
    }

    /// True in these codes, and false in all others that the gates can reach.
    fn condition(&self, codes: &Codes) -> Expr {
        let graph = &self.implementation.graph;
        let (on, off): (Vec<_>, Vec<_>) = graph.codes.iter().copied().partition(|code| codes.contains(code));
        quick_guard(&on, &off, graph.signals())
    }
}

fn guarded_places<'a>(own: impl Iterator<Item = &'a Transition>) -> GuardedPlaces<'a> {
    let mut places = GuardedPlaces::new();
    for transition in own.filter(|it| it.action == Action::Silent && it.guard != Expr::Constant(true)) {
        places.entry(transition.inputs[0]).or_default().push(transition);
    }
    places
}

/// A wait for a conjunction is held up by each false conjunct alone. The condition of the `whole` is over codes
/// and does not show that, so each conjunct is also a wait of its own, with only its wires.
fn conjunct_waits(whole: &Wait, guards: &[&Transition], driven: SignalSet) -> Vec<Wait> {
    let [Transition { guard: Expr::And(conjuncts), .. }] = guards else { return Vec::new() };
    let mut waits = Vec::new();
    for conjunct in conjuncts {
        let mut read = 0;
        conjunct.for_each_literal(&mut |literal| read |= set_of([literal.node()]));
        let wires: Vec<_> = members(read & !driven).collect();
        if !wires.is_empty() {
            waits.push(Wait { blocked: whole.blocked.clone() & !conjunct.clone(), wires, ..whole.clone() });
        }
    }
    waits
}

/// The wait for one of `guards`, in a process that drives `driven`.
fn wait(net: &Net, guards: &[&Transition], blocked: Expr, is_idle: bool, driven: SignalSet) -> Wait {
    let mut read = 0;
    let mut texts = Vec::new();
    for Transition { guard, span, .. } in guards {
        guard.for_each_literal(&mut |literal| read |= set_of([literal.node()]));
        let text = net.source.slice(*span);
        let text = text.strip_prefix('[').and_then(|text| text.strip_suffix(']')).unwrap_or(text);
        texts.push(format!("`{}`", text.split_whitespace().collect::<Vec<_>>().join(" ")));
    }
    Wait {
        blocked,
        is_idle,
        is_undecided: false,
        action: format!("for {}", texts.join(" or ")),
        wires: members(read & !driven).collect(),
        origin: Origin::default().at(&net.source, guards[0].span),
    }
}
