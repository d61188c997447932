//! Which of the enabled firings have seen all the inputs that they are going to get?
//!
//! A rail of an AND gate is enabled by either operand. Firing it at the first would split it into two events, and
//! hide that it forms a digit with the other rail. So it waits for whatever the other enabled firings may still
//! bring. That is guessed by a simulation in which each node moves once, and a wrong guess costs only speed.

use std::collections::VecDeque;

use super::machine::{Machine, NOW};
use super::stops::{Stop, Stops};
use crate::engines::check::formula::Formula;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::model::circuit::Literal;

/// The work of looking at one reader.
const WORK_PER_READER: u64 = 6;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Outlook {
    Still,
    /// The firing is enabled, and nothing is known to add to that.
    Ready,
    /// It is enabled, but a further input is coming.
    Waiting,
    /// It may follow from this enabled firing.
    After(Literal),
}

pub struct Readiness {
    outlooks: Vec<Outlook>,
    /// The firings whose outlook is not `Still`.
    coming: Vec<Literal>,
    roles: Vec<Role>,
}

/// What a firing has been seen to do.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Unknown,
    /// It is made for part of the data.
    Rail,
    /// It has only been made for all data, once rails had come. The simulation stops there, as control follows.
    Completion,
}

impl Readiness {
    pub fn new(nodes: usize) -> Self {
        Self {
            outlooks: vec![Outlook::Still; 2 * nodes],
            coming: Vec::new(),
            roles: vec![Role::Unknown; 2 * nodes],
        }
    }

    /// Learns from `firing`, which is about to be made for `data`.
    pub fn observe(&mut self, machine: &Machine, firing: Literal, data: Bdd) {
        let role = &mut self.roles[firing.index()];
        if data != Bdd::TRUE {
            *role = Role::Rail;
        } else if *role == Role::Unknown && !machine.data_inputs(firing, NOW).is_empty() {
            *role = Role::Completion;
        }
    }

    /// Those of `enabled` that need not wait; all of them if they wait for each other.
    pub fn ready(&mut self, machine: &mut Machine, stops: &Stops, enabled: &[Literal]) -> Vec<Literal> {
        if enabled.len() == 1 {
            return enabled.to_vec();
        }
        let mut queue = VecDeque::new();
        for &firing in enabled {
            self.note(firing, Outlook::Ready);
            queue.push_back((firing, firing));
        }
        while let Some((firing, origin)) = queue.pop_front() {
            let readers = &machine.model.readers[firing.node().index()];
            machine.functions.bdd.meter.spend(WORK_PER_READER * readers.len() as u64);
            for next in readers.iter().flat_map(|reader| [reader.low(), reader.high()]) {
                let outlook = match self.outlooks[next.index()] {
                    Outlook::Ready if next != origin => Outlook::Waiting,
                    Outlook::Still if self.roles[next.index()] == Role::Completion => continue,
                    Outlook::Still if stops.at(next) == Stop::Never && is_next(machine, next, firing) => {
                        Outlook::After(origin)
                    }
                    _ => continue,
                };
                if self.helps(machine, machine.model.guard(next), firing) {
                    self.note(next, outlook);
                    queue.extend((outlook != Outlook::Waiting).then_some((next, origin)));
                }
            }
        }
        let is_ready = |firing: &Literal| self.outlooks[firing.index()] == Outlook::Ready;
        let ready: Vec<_> = enabled.iter().copied().filter(is_ready).collect();
        for firing in self.coming.drain(..) {
            self.outlooks[firing.index()] = Outlook::Still;
        }
        if ready.is_empty() { enabled.to_vec() } else { ready }
    }

    fn note(&mut self, firing: Literal, outlook: Outlook) {
        self.outlooks[firing.index()] = outlook;
        self.coming.push(firing);
    }

    /// A literal that is about to turn false for all data is not counted on. That ends the simulation at a sequencer.
    fn may_hold(&self, machine: &Machine, literal: Literal) -> bool {
        let is_coming = |literal: Literal| self.outlooks[literal.index()] != Outlook::Still;
        match machine.levels[literal.node().index()].seen.is(literal.level()) {
            Bdd::FALSE => is_coming(literal),
            Bdd::TRUE => !is_coming(!literal),
            _ => true,
        }
    }

    /// Whether `formula` may come to hold by way of `literal`.
    fn helps(&self, machine: &Machine, formula: Formula, literal: Literal) -> bool {
        let is_used = || {
            formula.literals.contains(&literal)
                || formula.children().any(|child| self.helps(machine, child, literal))
        };
        (!formula.and || formula.holds(&|other| self.may_hold(machine, other))) && is_used()
    }
}

/// Whether `firing` is the way that its node goes after `cause`. A rail that is on goes off. A latch may go either way,
/// but is followed only from its other half: a later statement's write is nothing that its readers should wait for.
fn is_next(machine: &Machine, firing: Literal, cause: Literal) -> bool {
    let node = firing.node();
    match (machine.is_due(firing), machine.latches.of(node)) {
        (Bdd::FALSE, _) => false,
        (_, Some(latch)) => latch.contains(&cause.node()),
        (Bdd::TRUE, None) => true,
        (_, None) => match machine.last_event(node) {
            Some(last) => machine.events[last as usize].firing != firing,
            None => machine.model.start[node.index()] == firing.level(),
        },
    }
}
