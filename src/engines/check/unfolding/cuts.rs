//! Cut points: the readers of a digit see fresh variables in place of its function.
//!
//! Events whose conditions divide the data among them are the rails of a *digit*, of which exactly one fires. They
//! are found as they fire, so no names are needed and their exclusion is known rather than assumed. Whether the next
//! gates have hazards seldom depends on which rail it is. So they see a new variable, and all functions stay as
//! small as one gate's. The real circuit is one choice of those variables, so what holds for all of them holds for it.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::functions::Support;
use super::machine::{Event, Machine};
use crate::engines::check::symbolic::bdd::Bdd;

/// A digit of more than two rails is cut only if that saves so many variables. Minterms are left as they are.
const LEAST_SAVING: usize = 2;

/// The events that have left a constant level for part of the data, and are in no digit yet.
#[derive(Default)]
pub struct LoneRails {
    by_condition: FxHashMap<Bdd, Vec<u32>>,
}

impl LoneRails {
    /// Looks for the digits that the events from `first` on complete.
    pub fn cut_digits(&mut self, machine: &mut Machine, first: usize) {
        let is_rail = |&number: &u32| {
            let event = &machine.events[number as usize];
            let is_stored = machine.latches.of(event.firing.node()).is_some();
            event.depth > 0 && event.before.own.is_constant() && !is_stored
        };
        let rails: Vec<_> = (first as u32..machine.events.len() as u32).filter(is_rail).collect();
        for &rail in &rails {
            self.pair(machine, rail);
        }
        let mut by_support = IndexMap::<Support, Vec<u32>, FxBuildHasher>::default();
        for rail in rails {
            let event = machine.events[rail as usize];
            if event.depth > 0 {
                by_support.entry(machine.functions.support(event.occurs.own)).or_default().push(rail);
            }
        }
        for (support, mut rails) in by_support {
            while let Some(digit) = take_partition(machine, &mut rails) {
                cut_wide_digit(machine, &digit, support.len());
            }
        }
    }

    fn pair(&mut self, machine: &mut Machine, rail: u32) {
        let condition = machine.events[rail as usize].occurs.own;
        let is_lone = |machine: &Machine, &number: &u32| {
            let event = &machine.events[number as usize];
            event.depth > 0 && machine.last_event(event.firing.node()) == Some(number)
        };
        let opposites = self.by_condition.entry(!condition).or_default();
        opposites.retain(|other| is_lone(machine, other));
        let Some(opposite) = opposites.pop() else {
            return self.by_condition.entry(condition).or_default().push(rail);
        };
        if machine.functions.as_literal(condition).is_some() {
            return leave_uncut(machine, &[rail, opposite]);
        }
        // Buffers may have copied a rail before its partner came. They must all be seen alike.
        let sides = [(rail, true), (opposite, false)].map(|(last, level)| {
            let mut copies = self.by_condition.remove(&condition.is(level)).unwrap_or_default();
            copies.retain(|other| is_lone(machine, other));
            copies.push(last);
            (copies, level)
        });
        let all = [&sides[0].0[..], &sides[1].0].concat();
        if has_been_read(machine, &all) {
            return leave_uncut(machine, &all);
        }
        let variable = machine.functions.abbreviate(condition);
        for (copies, level) in sides {
            let is_copy = |number: u32| {
                let inputs = machine.data_inputs(machine.events[number as usize].firing, number);
                inputs.iter().any(|input| *input != number && copies.contains(input))
            };
            let are_copies: Vec<_> = copies.iter().map(|&number| is_copy(number)).collect();
            for (&number, is_copy) in copies.iter().zip(are_copies) {
                show_as(machine, number, variable.is(level), is_copy);
            }
        }
    }
}

/// Whether another gate has fired on one of `rails`. It has taken in the rail's function, so it is too late for a cut.
fn has_been_read(machine: &Machine, rails: &[u32]) -> bool {
    rails.iter().any(|&rail| {
        let readers = &machine.model.readers[machine.events[rail as usize].firing.node().index()];
        let mut later =
            readers.iter().filter_map(|&reader| machine.last_event(reader)).filter(|&last| last > rail);
        later.any(|last| !rails.contains(&last))
    })
}

fn leave_uncut(machine: &mut Machine, digit: &[u32]) {
    for &rail in digit {
        machine.events[rail as usize].depth = 0;
    }
}

/// Takes rails that divide the data among them out of `rails`, starting from the first.
fn take_partition(machine: &mut Machine, rails: &mut Vec<u32>) -> Option<Vec<u32>> {
    let mut rest = Bdd::TRUE;
    let mut digit = Vec::new();
    rails.retain(|&rail| {
        let condition = machine.events[rail as usize].occurs.own;
        let fits = machine.functions.implies(condition, rest);
        if fits {
            rest = machine.functions.bdd.and(rest, !condition);
            digit.push(rail);
        }
        !fits
    });
    (rest == Bdd::FALSE && !machine.functions.is_spent()).then_some(digit)
}

fn cut_wide_digit(machine: &mut Machine, digit: &[u32], variables: usize) {
    let width = digit.len().next_power_of_two().ilog2() as usize;
    if variables < width + LEAST_SAVING || has_been_read(machine, digit) {
        return leave_uncut(machine, digit);
    }
    let mut bits = vec![Bdd::FALSE; width];
    for (value, &rail) in digit.iter().enumerate() {
        for (_, bit) in bits.iter_mut().enumerate().filter(|(place, _)| value >> place & 1 == 1) {
            *bit = machine.functions.bdd.or(*bit, machine.events[rail as usize].occurs.own);
        }
    }
    let bits: Vec<_> = bits.into_iter().map(|bit| machine.functions.abbreviate(bit)).collect();
    for (&rail, case) in digit.iter().zip(machine.functions.cases(&bits, digit.len())) {
        show_as(machine, rail, case, false);
    }
}

/// Has the readers of an event see it occur for `data`. So does its own gate if that reads the same cut.
fn show_as(machine: &mut Machine, number: u32, data: Bdd, is_copy: bool) {
    let event = &mut machine.events[number as usize];
    event.depth = 0;
    event.occurs.seen = data;
    event.after.seen = data.is(event.firing.level());
    if is_copy {
        event.occurs.own = data;
        event.after.own = event.after.seen;
    }
    let Event { firing, after, .. } = *event;
    machine.set(firing.node(), after);
}
