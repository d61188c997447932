//! The search for hazards: one window of events from each stored state, until no state is new.
//!
//! A *window* is a run together with the firings at which it has stopped, its *frontier*. Its [races](super::races)
//! cover every state that the circuit can get to by those events. To go on from there, the circuit must make a firing
//! of the frontier that enables something. So each such firing gives a new state, in which it and its past have
//! happened, and nothing else. All other events are left to be made again, where they meet what comes next.
//!
//! By induction on the length of a path, every reachable state is thus covered by some window.

use std::sync::atomic::Ordering::Relaxed;

use indexmap::IndexSet;

use super::causes::{Pasts, Window};
use super::machine::{Event, Forms, Machine};
use super::races::{self, Race};
use super::run::Runner;
use super::states::{self, Forgetting, States};
use super::stops;
use super::witness::Alarm;
use crate::engines::check::condition::Condition;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::engines::check::twin::Step;
use crate::model::circuit::NodeId;

/// The work of looking at one event for a step.
const WORK_PER_EVENT: u64 = 5;

/// How often a window with races is made again with a further stop.
const MAX_RETRIES: usize = 4;

/// The search gives up where the firings of a frontier have more ways to be enabled than this, on average.
const MAX_GOALS_PER_STOP: usize = 32;

pub struct WindowSearch {
    states: States,
    /// The races so far.
    pub alarms: Vec<Alarm>,
    /// The events of all windows.
    pub events: u64,
}

impl WindowSearch {
    pub fn new(machine: &mut Machine, forgetting: Forgetting) -> Option<Self> {
        Some(Self { states: States::new(machine, forgetting)?, alarms: Vec::new(), events: 0 })
    }

    /// The states that have been found, with or without a window so far.
    pub fn state_count(&self) -> usize {
        self.states.count()
    }

    /// Adds the next state to the twin. There is nothing if the search cannot go on.
    pub fn expand(&mut self, machine: &mut Machine, runner: &mut Runner) -> Option<()> {
        let number = machine.functions.twin.states.len();
        let marking = self.states.marking(number);
        let mut retries = 0..MAX_RETRIES;
        let (mut state, first, pasts, races) = loop {
            let frontier = runner.run(machine, &marking)?;
            let state = self.states.describe_run(machine);
            let first = machine.events.len() as u32;
            for (firing, data) in frontier {
                machine.fire(firing, data, 0);
            }
            let (window, functions) = Window::of(machine, first);
            let pasts = Pasts::of(window, functions)?;
            let races = races::find(window, &pasts, functions);
            let is_final =
                races.is_empty() || retries.next().is_none() || !stop_earlier(machine, runner, &races);
            if is_final && keeps_branches(machine, runner, &marking, &pasts, first) {
                break (state, first, pasts, races);
            }
        };
        let count = machine.events.len() as u32;
        self.events += u64::from(count);
        let name = |event: &Event| machine.model.circuit.firing_name(event.firing);
        let frontier = || machine.events[first as usize..].iter().map(name).collect::<Vec<_>>().join(" ");
        log::trace!("state {number}: {} after {first} events from {} nodes", frontier(), marking.len());
        machine.functions.bdd.meter.progress.states.fetch_add(count.into(), Relaxed);

        let (window, functions) = Window::of(machine, first);
        self.alarms.extend(races.iter().map(|race| Alarm::new(number, race, window, &pasts, functions)));
        let is_silent = |&event: &u32| races::is_silent(window, &pasts, functions, event);
        let silent: Vec<_> = (first..count).filter(is_silent).collect();
        let goals = (first..count).filter(|event| !silent.contains(event));
        let goals = goals.map(|event| (event, machine.events[event as usize].occurs.own)).collect();
        let steps = self.steps(machine, &marking, &pasts, first, goals);
        let is_whole = steps.is_some() && !machine.functions.is_spent();
        // The window's alarms need its state even if the search ends here.
        state.steps = steps.unwrap_or_default();
        machine.functions.twin.states.push(state);
        is_whole.then_some(())
    }

    /// The steps from `marking` to each of `goals`: an event, and the data for which it is wanted. Where its past does
    /// not enable it, the steps go to the events that may.
    fn steps(
        &mut self,
        machine: &mut Machine,
        marking: &[(NodeId, Forms)],
        pasts: &Pasts,
        frontier: u32,
        mut goals: IndexSet<(u32, Bdd)>,
    ) -> Option<Vec<Step>> {
        let most = MAX_GOALS_PER_STOP * goals.len();
        let mut steps = Vec::new();
        let mut next = 0;
        while let Some(&(event, data)) = goals.get_index(next) {
            if next > most || machine.functions.is_spent() {
                return None;
            }
            machine.load(marking);
            let part = make_past(machine, pasts, frontier, event, data);
            let firing = machine.events[event as usize].firing;
            let enabled = machine.enabled(firing);
            let lacking = machine.functions.bdd.and(data, !enabled);
            if lacking != Bdd::FALSE {
                log::trace!("{} is not enabled by its past", machine.model.circuit.firing_name(firing));
                goals.extend(missing_causes(machine, &part, frontier, event, lacking));
            }
            let data = machine.functions.bdd.and(data, enabled);
            machine.set(firing.node(), Bdd::from(firing.level()).into());
            if states::restrict(machine, data) {
                steps.push(self.states.step_to(machine, data, Some(part), &[firing])?);
            }
            next += 1;
        }
        Some(steps)
    }
}

/// A stop within a block of logic has a past that is no run, and leads to a host of half-evaluated states. Gives such
/// stops up, and returns whether there was none. The machine's levels are kept.
fn keeps_branches(
    machine: &mut Machine,
    runner: &mut Runner,
    marking: &[(NodeId, Forms)],
    pasts: &Pasts,
    frontier: u32,
) -> bool {
    let mut keeps_all = true;
    for number in frontier..machine.events.len() as u32 {
        let Event { firing, occurs, .. } = machine.events[number as usize];
        keeps_all &= runner.stops.keeps_branch(firing, || {
            let end = machine.marking();
            machine.load(marking);
            make_past(machine, pasts, frontier, number, occurs.own);
            let enabled = machine.enabled(firing);
            machine.load(&end);
            machine.functions.implies(occurs.own, enabled)
        });
    }
    keeps_all
}

/// Makes the past of the event `goal` for `data`, and returns the events that it has made.
///
/// A past need not be a run by itself: it may hold a gate but neither of the two inputs that can enable it. So
/// whatever is not enabled is left out.
fn make_past(machine: &mut Machine, pasts: &Pasts, frontier: u32, goal: u32, data: Bdd) -> Vec<u32> {
    machine.functions.bdd.meter.spend(WORK_PER_EVENT * u64::from(frontier));
    let mut part = Vec::new();
    let is_needed = |&number: &u32| pasts.precedes(number, goal) || Condition::OnlyThePast.is_dropped();
    for number in (0..frontier).filter(|&number| number != goal).filter(is_needed) {
        let event = machine.events[number as usize];
        let node = event.firing.node();
        if [event.occurs.own, event.occurs.seen]
            .iter()
            .all(|&occurs| machine.functions.excludes(data, occurs))
        {
            continue;
        }
        let enabled = machine.enabled(event.firing);
        let level = machine.levels[node.index()].own;
        let is_possible = (enabled, level) == (event.occurs.own, event.before.own) || {
            let functions = &mut machine.functions;
            let occurs = functions.bdd.and(data, event.occurs.own);
            let is_next = functions.bdd.equal(level, event.before.own);
            functions.implies(occurs, enabled) && functions.implies(data, is_next)
        };
        if is_possible {
            machine.set(node, event.after);
            part.push(number);
        }
    }
    part
}

/// The events of which one must come before `goal`, for `data` for which `part` does not enable it. Each is
/// with the data for which it occurs. If none is left, that data is only an artefact of the cuts.
fn missing_causes(
    machine: &mut Machine,
    part: &[u32],
    frontier: u32,
    goal: u32,
    data: Bdd,
) -> Vec<(u32, Bdd)> {
    let firing = machine.events[goal as usize].firing;
    let mut nodes = vec![firing.node()];
    machine.model.guard(firing).for_each_literal(&mut |literal| nodes.push(literal.node()));
    let mut causes = Vec::new();
    for &number in nodes.iter().flat_map(|node| &machine.history[node.index()]) {
        let event = machine.events[number as usize];
        let occurs = machine.functions.bdd.and(data, event.occurs.own);
        if number < frontier && number != goal && occurs != Bdd::FALSE && part.binary_search(&number).is_err()
        {
            causes.push((number, occurs));
        }
    }
    causes
}

/// A past must hold for all data, so it says little where both arms of a branch have been run together. Looks for such
/// a branch before the first race, and returns whether runs will stop there.
fn stop_earlier(machine: &mut Machine, runner: &mut Runner, races: &[Race]) -> bool {
    let lone = stops::lone_rails(machine, 0..races[0].event as usize);
    runner.stops.blame_lone_rails(machine, &lone, 2)
}
