//! From a race to a fault that can be replayed, or to a proof that the circuit never gets there.
//!
//! The twin finds data and a way to the race's window. That makes the window a list of plain firings. It is then
//! made again and again, each time with one of the racing firings held back for as long as anything else can fire.

use super::causes::{Pasts, Window};
use super::functions::Functions;
use super::races::Race;
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::explicit::machine::Machine;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::result::Counterexample;
use crate::engines::check::twin::{self, Firing, Reach, Twin, Witness};
use crate::model::circuit::Literal;
use crate::model::logic::Bit;

/// So many racing events are tried for one alarm.
const MAX_SUSPECTS: usize = 12;

/// A race may be real only for some of its data, since the past of an event must hold for all. So it is also tried
/// with the data of so many of the events that follow a suspect.
const MAX_FOLLOWERS: usize = 12;

const WORK_PER_FIRING: u64 = 30;

/// A race, in the terms of the twin.
pub struct Alarm {
    pub state: usize,
    pub when: Bit,
    /// The firings of the window that come after the state's run.
    frontier: Vec<Firing>,
    /// Places in the window: the event that would cause the fault, and those that it races with.
    event: u32,
    suspects: Vec<u32>,
    /// Narrower conditions to try.
    cases: Vec<Bit>,
}

impl Alarm {
    pub fn new(state: usize, race: &Race, window: Window, pasts: &Pasts, functions: &mut Functions) -> Self {
        let is_unordered =
            |&other: &u32| !pasts.precedes(other, race.event) && !pasts.precedes(race.event, other);
        let mut suspects = Vec::new();
        for number in race.nodes.iter().flat_map(|&node| window.history(node)).copied().filter(is_unordered) {
            if suspects.len() < MAX_SUSPECTS && !suspects.contains(&number) {
                suspects.push(number);
            }
        }
        let name = |&number: &u32| window.model.circuit.firing_name(window.event(number).firing);
        log::trace!(
            "in state {state}, {} may race at {} with {:?}",
            name(&race.event),
            window.model.circuit.name(race.nodes[0]),
            suspects.iter().map(name).collect::<Vec<_>>(),
        );
        let when = functions.bit(race.data);
        let mut cases = vec![when];
        for number in followers(window, &suspects) {
            let occurs = functions.bit(window.event(number).occurs.seen);
            let case = functions.twin.logic.and(when, occurs);
            if case != Bit::FALSE && !cases.contains(&case) && cases.len() <= MAX_FOLLOWERS {
                cases.push(case);
            }
        }
        let frontier = window.events[window.frontier as usize..].iter();
        let frontier = frontier.map(|event| (event.firing, functions.bit(event.occurs.own))).collect();
        Self { state, when, frontier, event: race.event, suspects, cases }
    }

    /// A real fault near this race, if each search of the twin finds its way with so much `effort`.
    pub fn confirm(
        &self,
        twin: &Twin,
        model: &CompiledModel,
        effort: u64,
        meter: &mut WorkMeter,
    ) -> Option<Counterexample> {
        for &case in &self.cases {
            match twin::reach(twin, &[(self.state, case)], effort, meter) {
                Reach::By(witness) => {
                    if let Some(fault) = self.provoke(twin, model, &witness, meter) {
                        return Some(fault);
                    }
                }
                _ if case == self.when => break,
                _ => {}
            }
        }
        None
    }

    /// A fault in some order of the window that `witness` leads to.
    pub fn provoke(
        &self,
        twin: &Twin,
        model: &CompiledModel,
        witness: &Witness,
        meter: &mut WorkMeter,
    ) -> Option<Counterexample> {
        let mut machine = Machine::new(model);
        let mut trace = Vec::new();
        meter.spend(WORK_PER_FIRING * witness.trace.len() as u64);
        for &firing in &witness.trace {
            if let Err(fault) = try_firing(&mut machine, firing, &mut trace) {
                return Some(fault);
            }
        }
        let start = machine.bits().to_vec();
        let holds = |bit: Bit| witness.values[bit.node()] != bit.is_negated();
        let window = (0..).zip(twin.states[self.state].run.iter().chain(&self.frontier));
        let window: Vec<(u32, Literal)> = window
            .filter(|&(_, &(_, occurs))| holds(occurs))
            .map(|(number, &(firing, _))| (number, firing))
            .collect();
        let delays = self.suspects.iter().flat_map(|&suspect| [[suspect, suspect], [self.event, suspect]]);
        delays.chain([[self.event; 2]]).find_map(|held| {
            meter.spend(WORK_PER_FIRING * window.len() as u64);
            machine.load(&start);
            run_holding(&mut machine, &window, held, trace.clone()).err()
        })
    }
}

/// The events of the gates that read the `suspects`, and of their readers.
fn followers(window: Window, suspects: &[u32]) -> Vec<u32> {
    let next = |&number: &u32| {
        let readers = &window.model.readers[window.event(number).firing.node().index()];
        let later = move |&reader| window.history(reader).iter().copied().find(|&other| other > number);
        readers.iter().filter_map(later).take(MAX_FOLLOWERS)
    };
    let near: Vec<_> = suspects.iter().flat_map(next).collect();
    let far: Vec<_> = near.iter().flat_map(next).collect();
    [near, far].concat()
}

/// Makes all of `window` that can be made without the `held` events, then those one by one, and the rest after each.
fn run_holding(
    machine: &mut Machine,
    window: &[(u32, Literal)],
    held: [u32; 2],
    mut trace: Vec<Literal>,
) -> Result<(), Counterexample> {
    let mut pending = window.to_vec();
    for held in [&held[..], &held[1..], &[]] {
        let mut is_behind = vec![false; machine.model.node_count()];
        for (number, firing) in std::mem::take(&mut pending) {
            let is_behind = &mut is_behind[firing.node().index()];
            if *is_behind || held.contains(&number) || !try_firing(machine, firing, &mut trace)? {
                *is_behind = true;
                pending.push((number, firing));
            }
        }
    }
    Ok(())
}

/// Makes `firing` if it is enabled, and returns whether it was.
fn try_firing(
    machine: &mut Machine,
    firing: Literal,
    trace: &mut Vec<Literal>,
) -> Result<bool, Counterexample> {
    if machine.holds(firing) || !machine.is_enabled(firing.node()) {
        return Ok(false);
    }
    trace.push(firing);
    match machine.fire(firing.node()) {
        None => Ok(true),
        Some(fault) => {
            trace.extend(fault.final_firing);
            Err(Counterexample::new(fault.severity, std::mem::take(trace)))
        }
    }
}
