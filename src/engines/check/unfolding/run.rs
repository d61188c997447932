//! A *run*: all that the circuit does from a state until it comes to [stops](super::stops), in one order for all data.
//!
//! Firings that settle a node for all data are made at once. The others are made in batches, when they are
//! [ready](super::readiness), and after each batch the new digits are [cut](super::cuts). A source picks its data
//! by new variables. Each event is enabled when it is made, so for any data the events that occur are a real run.

use std::collections::VecDeque;

use super::cuts::LoneRails;
use super::functions::Functions;
use super::machine::{Forms, Machine, NOW};
use super::readiness::Readiness;
use super::stops::{self, RAILS_OF_AN_ARM, Stop, Stops};
use crate::engines::check::formula::Formula;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::model::circuit::{Literal, NodeId};

/// A firing that is about to be made for all data this often lies on a loop.
const TURNS_OF_CONTROL: usize = 3;
/// The same for part of the data. It is more, so that a loop is stopped at its control.
const TURNS_OF_DATA: usize = 6;

/// The longest chain of lone rails, and the largest function, that are taken for part of one gate.
const MAX_DEPTH: u32 = 6;
const MAX_SIZE: usize = 48;

const WORK_PER_EVENT: u64 = 40;

/// A firing at which a run has stopped, and the data for which it is enabled.
pub type Frontier = Vec<(Literal, Bdd)>;

/// A stop has been learnt, so the run must be made again.
struct Restart;

pub struct Runner {
    pub stops: Stops,
    readiness: Readiness,
    /// The nodes whose guards have to be looked at.
    queue: VecDeque<NodeId>,
    is_queued: Vec<bool>,
    /// The firings that were found enabled, and were put off or stopped at.
    waiting: Vec<Literal>,
    stopped: Vec<Literal>,
}

impl Runner {
    pub fn new(machine: &Machine, held: &[Literal]) -> Self {
        let nodes = machine.model.node_count();
        Self {
            stops: Stops::new(machine.model, held),
            readiness: Readiness::new(nodes),
            queue: VecDeque::new(),
            is_queued: vec![false; nodes],
            waiting: Vec::new(),
            stopped: Vec::new(),
        }
    }

    /// Runs from `marking`, and returns all that is enabled at the end; nothing if the meter is spent.
    pub fn run(&mut self, machine: &mut Machine, marking: &[(NodeId, Forms)]) -> Option<Frontier> {
        loop {
            machine.begin(marking);
            self.waiting.clear();
            self.stopped.clear();
            while self.next_node().is_some() {}
            for node in machine.candidates() {
                self.enqueue(node);
            }
            // The order must depend on the state alone.
            self.queue.make_contiguous().sort_unstable();
            let outcome = self.run_to_stops(machine);
            if machine.functions.is_spent() {
                return None;
            }
            if outcome.is_ok() {
                return Some(still_enabled(machine, &mut self.stopped));
            }
        }
    }

    fn enqueue(&mut self, node: NodeId) {
        if !std::mem::replace(&mut self.is_queued[node.index()], true) {
            self.queue.push_back(node);
        }
    }

    fn next_node(&mut self) -> Option<NodeId> {
        self.queue.pop_front().inspect(|node| self.is_queued[node.index()] = false)
    }

    fn run_to_stops(&mut self, machine: &mut Machine) -> Result<(), Restart> {
        let mut lone_rails = LoneRails::default();
        // An arm is sought among the lone rails each time that they have doubled.
        let mut lone = Vec::new();
        let mut looked_at = RAILS_OF_AN_ARM / 2;
        while !machine.functions.is_spent() {
            if let Some(node) = self.next_node() {
                self.consider(machine, node.low())?;
                self.consider(machine, node.high())?;
                continue;
            }
            let enabled = still_enabled(machine, &mut self.waiting);
            if enabled.is_empty() {
                break;
            }
            let first = machine.events.len();
            for firing in self.next_batch(machine, &enabled) {
                let data = machine.enabled(firing);
                if data != Bdd::FALSE && !self.stops_at(machine, firing, data) {
                    self.make(machine, firing, data)?;
                }
            }
            lone_rails.cut_digits(machine, first);
            lone.extend(stops::lone_rails(machine, first..machine.events.len()));
            if lone.len() < 2 * looked_at {
                continue;
            }
            lone.retain(|&rail| machine.events[rail as usize].depth > 0);
            looked_at = lone.len().max(RAILS_OF_AN_ARM / 2);
            if self.stops.blame_lone_rails(machine, &lone, RAILS_OF_AN_ARM) {
                return Err(Restart);
            }
        }
        Ok(())
    }

    fn stops_at(&mut self, machine: &Machine, firing: Literal, data: Bdd) -> bool {
        let stops = match self.stops.at(firing) {
            Stop::Never => false,
            Stop::Branch => data != machine.is_due(firing),
            Stop::Loop | Stop::Grant | Stop::Held => true,
        };
        if stops {
            self.stopped.push(firing);
            self.waiting.retain(|&other| other != firing);
        }
        stops
    }

    fn consider(&mut self, machine: &mut Machine, firing: Literal) -> Result<(), Restart> {
        let data = machine.enabled(firing);
        if data == Bdd::FALSE {
            return Ok(());
        }
        if data == machine.is_due(firing)
            && !has_unmet_alternative(machine, machine.model.guard(firing))
            && !is_answered_in_part(machine, firing)
        {
            if !self.stops_at(machine, firing, data) {
                self.make(machine, firing, data)?;
            }
        } else {
            self.waiting.push(firing);
        }
        Ok(())
    }

    /// The ready firings. Those that read a lone rail come last, and of them the simplest first, so that the rail's
    /// partner gets the time to come through a longer path.
    fn next_batch(&mut self, machine: &mut Machine, enabled: &Frontier) -> Vec<Literal> {
        let ready = self.readiness.ready(machine, &self.stops, &self.waiting);
        let rank = |&firing: &Literal| {
            let place = enabled.binary_search_by_key(&firing, |&(listed, _)| listed).expect("it is enabled");
            let data = enabled[place].1;
            let is_plain = data == machine.is_due(firing) || depth_of_inputs(machine, firing) == 0;
            if is_plain { 0 } else { machine.functions.support(data).len() }
        };
        let ranks: Vec<_> = ready.iter().map(rank).collect();
        let least = ranks.iter().min().copied();
        ready
            .into_iter()
            .zip(ranks)
            .filter(|&(_, rank)| Some(rank) == least)
            .map(|(firing, _)| firing)
            .collect()
    }

    fn make(&mut self, machine: &mut Machine, firing: Literal, data: Bdd) -> Result<(), Restart> {
        let model = machine.model;
        let is_total = data == machine.is_due(firing);
        let depth = if is_total { 0 } else { 1 + depth_of_inputs(machine, firing) };
        let history = machine.history[firing.node().index()].iter();
        let turns = 1 + history.filter(|&&number| machine.events[number as usize].firing == firing).count();
        if data == Bdd::TRUE && !model.is_grant(firing) && turns >= TURNS_OF_CONTROL {
            self.stops.learn(model, firing, Stop::Loop);
            return Err(Restart);
        }
        let is_large = !is_total && machine.functions.bdd.size(data, MAX_SIZE) > MAX_SIZE;
        if turns >= TURNS_OF_DATA
            || is_total && is_answered_in_part(machine, firing)
            || depth > MAX_DEPTH
            || is_large
        {
            self.stops.blame(machine, firing, data);
            return Err(Restart);
        }
        if !model.is_grant(firing) {
            self.fire(machine, firing, data, depth);
            return Ok(());
        }
        // The members of a free choice have one guard, so they are all enabled for `data`.
        let mut members = [&model.rivals[firing.index()], &[firing]].concat();
        members.sort_unstable();
        let width = members.len().next_power_of_two().ilog2();
        let bits: Vec<_> = (0..width).map(|_| machine.functions.choice()).collect();
        for (&member, case) in members.iter().zip(machine.functions.cases(&bits, members.len())) {
            let picked = machine.functions.bdd.and(data, case);
            self.fire(machine, member, picked, depth);
        }
        Ok(())
    }

    fn fire(&mut self, machine: &mut Machine, firing: Literal, data: Bdd, depth: u32) {
        machine.functions.bdd.meter.spend(WORK_PER_EVENT);
        self.readiness.observe(machine, firing, data);
        machine.fire(firing, data, depth);
        self.enqueue(firing.node());
        for &reader in &machine.model.readers[firing.node().index()] {
            self.enqueue(reader);
        }
    }
}

/// Keeps those of `firings` that are enabled, sorted and each once, and returns them with their data.
fn still_enabled(machine: &mut Machine, firings: &mut Vec<Literal>) -> Frontier {
    firings.sort_unstable();
    firings.dedup();
    let mut enabled: Frontier = firings.iter().map(|&firing| (firing, machine.enabled(firing))).collect();
    enabled.retain(|&(_, data)| data != Bdd::FALSE);
    *firings = enabled.iter().map(|&(firing, _)| firing).collect();
    enabled
}

fn depth_of_inputs(machine: &Machine, firing: Literal) -> u32 {
    let inputs = machine.data_inputs(firing, NOW);
    inputs.iter().map(|&number| machine.events[number as usize].depth).max().unwrap_or(0)
}

/// Whether a guard that holds has a further way to hold, which has not come.
fn has_unmet_alternative(machine: &Machine, guard: Formula) -> bool {
    let mut has_false = false;
    guard.for_each_literal(&mut |literal| {
        has_false |= machine.levels[literal.node().index()].seen.is(literal.level()) == Bdd::FALSE;
    });
    has_false
}

/// Whether `firing` ends a handshake that only part of the data has made. A rail returns to zero with all the others,
/// so that its guard holds for all data, but a request within a branch is withdrawn by its own acknowledgement.
fn is_answered_in_part(machine: &mut Machine, firing: Literal) -> bool {
    if machine.is_due(firing) == Bdd::TRUE || machine.latches.of(firing.node()).is_some() {
        return false;
    }
    let levels = &machine.levels;
    let holds = |_: &mut Functions, read: Literal| match levels[read.node().index()].seen {
        _ if read.node() == firing.node() => (read != firing).into(),
        level => level.is(read.level()),
    };
    machine.functions.evaluate(machine.model.guard(firing), Bdd::TRUE, &holds) != Bdd::TRUE
}
