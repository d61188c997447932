//! Where a run stops. Any choice is sound, and a good one is learnt from the runs that go wrong.
//!
//! A run must end, so each loop needs a stop. And a branch on data must not be run on both sides at once, as the
//! rails within an arm form no digit and their functions would grow. Nothing marks a wire as control, so a run
//! that meets a long chain of such rails looks back for the event that they all hang on, and stops there next time.

use std::ops::Range;

use rustc_hash::FxHashSet;

use super::machine::{Event, Machine, NOW};
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::model::circuit::Literal;

/// So many lone rails that hang on one event are taken for the data of an arm.
pub const RAILS_OF_AN_ARM: usize = 10;

/// A rail that fewer lone rails read is not taken for the request of an arm.
const READS_OF_A_SELECT: usize = 4;

/// The search for a branch starts from so many lone rails.
const SAMPLED_RAILS: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    Never,
    /// The firing is made in a run only if that leaves its node at one level for all data.
    Branch,
    /// The firing is never made in a run, since it lies on a loop.
    Loop,
    /// Nor is a grant of an arbiter whose requests may come at different times.
    Grant,
    /// Nor one that the caller wants to see in a step of its own.
    Held,
}

pub struct Stops {
    by_firing: Vec<Stop>,
    given_up: FxHashSet<Literal>,
    /// How many have been learnt.
    pub learnt: usize,
}

impl Stops {
    pub fn new(model: &CompiledModel, held: &[Literal]) -> Self {
        let firings = (0..2 * model.node_count() as u32).map(Literal);
        let is_race = |firing: Literal| {
            let members = || model.rivals[firing.index()].iter().chain([&firing]);
            let is_plain = |member: &Literal| {
                let rivals = &model.rivals[member.index()];
                !held.contains(member) && rivals.binary_search(&!*member).is_err()
            };
            model.is_grant(firing) && !(model.free_choice[firing.index()] && members().all(is_plain))
        };
        let stop = |firing| if is_race(firing) { Stop::Grant } else { Stop::Never };
        let mut by_firing: Vec<_> = firings.map(stop).collect();
        for firing in held {
            by_firing[firing.index()] = Stop::Held;
        }
        Self { by_firing, given_up: FxHashSet::default(), learnt: 0 }
    }

    pub fn at(&self, firing: Literal) -> Stop {
        self.by_firing[firing.index()]
    }

    /// A free choice is made for all its members at once, so they stop together, like any arbiter's.
    pub fn learn(&mut self, model: &CompiledModel, firing: Literal, stop: Stop) {
        let rivals = &model.rivals[firing.index()];
        for member in rivals.iter().chain([&firing]) {
            self.by_firing[member.index()] = if rivals.is_empty() { stop } else { Stop::Grant };
        }
        log::trace!("a run stops at {} ({stop:?})", model.circuit.firing_name(firing));
        self.learnt += 1;
    }

    /// Gives up the branch at `firing` unless it `is_apt`, or has been given up before. Returns whether it stays.
    pub fn keeps_branch(&mut self, firing: Literal, is_apt: impl FnOnce() -> bool) -> bool {
        let stays = self.at(firing) != Stop::Branch || self.given_up.contains(&firing) || is_apt();
        if !stays {
            self.given_up.insert(firing);
            self.by_firing[firing.index()] = Stop::Never;
        }
        stays
    }

    /// Learns a stop from `firing`, which was about to be made for `data` although that has grown out of hand.
    pub fn blame(&mut self, machine: &mut Machine, firing: Literal, data: Bdd) {
        let lone = lone_rails(machine, 0..machine.events.len());
        let causes = needed_causes(machine, firing, NOW, data);
        // Where arms have merged, no one branch is needed. One of the arms then leads to it.
        let has_branch = [RAILS_OF_AN_ARM, 2].into_iter().any(|least| {
            self.learn_branch(machine, causes.clone(), &lone, least)
                || self.blame_lone_rails(machine, &lone, least)
        });
        if !has_branch && !self.learn_select(machine, &lone) && !self.learn_branch(machine, causes, &lone, 0)
        {
            let stop = if data == machine.is_due(firing) { Stop::Loop } else { Stop::Branch };
            self.learn(machine.model, firing, stop);
        }
    }

    /// Learns a branch on which `least` of the events `lone` hang, and returns whether there is one.
    pub fn blame_lone_rails(&mut self, machine: &mut Machine, lone: &[u32], least: usize) -> bool {
        lone.len() >= least
            && lone.iter().step_by(lone.len().div_ceil(SAMPLED_RAILS)).any(|&rail| {
                let Event { firing, occurs, .. } = machine.events[rail as usize];
                let causes = needed_causes(machine, firing, rail, occurs.own);
                self.learn_branch(machine, causes, lone, least)
            })
    }

    /// Learns the rail that the most of `lone` read, if they are many. That is how arms show whose data is merged at once.
    fn learn_select(&mut self, machine: &Machine, lone: &[u32]) -> bool {
        let mut read = Vec::new();
        for &rail in lone {
            let mut inputs = machine.data_inputs(machine.events[rail as usize].firing, rail);
            inputs.sort_unstable();
            inputs.dedup();
            read.extend(inputs.iter().map(|&input| machine.events[input as usize].firing));
        }
        read.retain(|&firing| self.at(firing) == Stop::Never && !self.given_up.contains(&firing));
        read.sort_unstable();
        let most_read = read.chunk_by(Literal::eq).max_by_key(|reads| reads.len());
        let select = most_read.filter(|reads| reads.len() >= READS_OF_A_SELECT).map(|reads| reads[0]);
        select.inspect(|&select| self.learn(machine.model, select, Stop::Branch)).is_some()
    }

    /// Learns the last of `causes` on which the most of `lone` hang.
    fn learn_branch(&mut self, machine: &mut Machine, causes: Vec<u32>, lone: &[u32], least: usize) -> bool {
        let mut heaviest = None;
        for number in causes {
            let cause = machine.events[number as usize];
            let hangs = |&&rail: &&u32| {
                machine.functions.implies(machine.events[rail as usize].occurs.own, cause.occurs.seen)
            };
            let weight = lone.iter().filter(|&&rail| rail > number).filter(hangs).count();
            let is_heavier = heaviest.is_none_or(|(_, most)| weight >= most);
            let is_free = self.at(cause.firing) == Stop::Never && !self.given_up.contains(&cause.firing);
            if weight >= least && is_heavier && is_free {
                heaviest = Some((cause.firing, weight));
            }
        }
        heaviest.inspect(|&(branch, _)| self.learn(machine.model, branch, Stop::Branch)).is_some()
    }
}

/// Those of some `events` that are rails of no digit.
pub fn lone_rails(machine: &Machine, events: Range<usize>) -> Vec<u32> {
    let is_lone = |event: &Event| event.depth > 0 && machine.latches.of(event.firing.node()).is_none();
    events.filter(|&number| is_lone(&machine.events[number])).map(|number| number as u32).collect()
}

/// The rails that lead to `firing` at `time` and occur for all of `data`, in the order of the run. Left out are those
/// that a completion has awaited, and a test's if a gate after it will do, as that has waited for all its logic.
fn needed_causes(machine: &mut Machine, firing: Literal, time: u32, data: Bdd) -> Vec<u32> {
    let mut causes = Vec::new();
    let mut passed_on = Vec::new();
    let mut is_visited = vec![false; machine.events.len()];
    let mut pending = machine.data_inputs(firing, time).to_vec();
    pending.extend(machine.history[firing.node().index()].iter().rfind(|&&number| number < time));
    while let Some(number) = pending.pop() {
        if std::mem::replace(&mut is_visited[number as usize], true) {
            continue;
        }
        let event = machine.events[number as usize];
        let inputs = machine.data_inputs(event.firing, number);
        let is_needed = machine.functions.implies(data, event.occurs.seen);
        let is_rail = event.before.own.is_constant() && !event.after.own.is_constant();
        let is_part = |&input: &u32| {
            let part = machine.events[input as usize].occurs.seen;
            part != event.occurs.seen && machine.functions.implies(part, event.occurs.seen)
        };
        let is_merge = is_needed && inputs.iter().any(is_part);
        if is_needed && is_rail && !is_merge && !machine.model.is_grant(event.firing) {
            causes.push(number);
            passed_on.extend(inputs.iter().copied());
        }
        if is_needed || event.depth > 0 {
            pending.extend(inputs);
        }
    }
    causes.sort_unstable();
    let event = |number: &u32| machine.events[*number as usize];
    let is_test = |number: &u32| event(number).occurs.own != event(number).occurs.seen;
    let is_awaited = |&number: &u32| {
        let readers = machine.model.readers[event(&number).firing.node().index()].iter();
        let mut later =
            readers.flat_map(|reader| &machine.history[reader.index()]).filter(|&&other| other > number);
        is_test(&number) && passed_on.contains(&number)
            || later.any(|other| event(other).occurs.own == Bdd::TRUE)
    };
    causes.iter().filter(|number| !is_awaited(number)).copied().collect()
}
