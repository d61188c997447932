//! The unfolding engine: one order of firing for all data, and a proof that causality allows no harmful other.
//!
//! **Idea.** The other engines ask before each firing what the rest of the circuit might do. This one just
//! [runs](run) the circuit, and asks afterwards which events had to come before which ([`causes`]). If no event
//! [`races`] with a gate that it could disturb, every order of those events is as good as the one that was tried. Data is
//! symbolic, but each digit is [cut](cuts) from its inputs, so no function is larger than a gate's. A run
//! [`stops`] at arbiters, branches and loops, where the search stores [`states`] and goes on by [`windows`].
//!
//! What the cuts hide is kept in the [twin](super::twin), which tells whether a race can be reached and gives its
//! [`witness`]. A second twin, of the [`quiet`] states, decides progress.
//!
//! **Source.** The events and their pasts are a branching process as in McMillan, "Using unfoldings to avoid the state
//! explosion problem in the verification of asynchronous circuits", 1992, and a stored state is the marking of a local
//! configuration. Here an event stands for a set of data, guards are not multiplied out, and the prefix is built in
//! pieces. Cut points are from Kuehlmann and Krohm, "Equivalence checking using cuts and heaps", 1997.
//!
//! **Cost.** A window takes time in step with its events, and a bit for each pair of them. The number of states does
//! not depend on the width of the data, but multiplies over the arbiters and the processes that run side by side.

mod causes;
mod cuts;
mod functions;
mod latches;
mod lazy;
mod machine;
mod quiet;
mod races;
mod readiness;
mod run;
mod states;
mod stops;
mod windows;
mod witness;

use self::functions::Functions;
pub use self::lazy::{LazyTwin, with_lazy_twin};
use self::machine::Machine;
use self::run::Runner;
use self::states::Forgetting;
use self::windows::WindowSearch;
use self::witness::Alarm;
use super::compiled::CompiledModel;
use super::explicit;
use super::meter::WorkMeter;
use super::result::{Counterexample, SearchResult};
use super::twin::{self, Reach, State, Twin};
use crate::model::circuit::{Literal, Rule};
use crate::model::semantics::Semantics;

/// The work for one search of the twin while it is being built, and once it is whole.
const EARLY_EFFORT: u64 = 50_000_000;
const FINAL_EFFORT: u64 = 1_000_000_000;

/// So many alarms are tried while the twin is being built, and so many once it is whole.
const EARLY_ALARMS: usize = 6;
const FINAL_ALARMS: usize = 24;

/// A search that has so many alarms gives up.
const MAX_ALARMS: usize = 20_000;

const UNDECIDED: &str = "hazards are ruled out, but there are too many states of control to decide whether every \
    part can always go on (try a longer `--timeout`, or fewer ports)";

/// What is known of a circuit's hazards, with its protocols and other claims.
pub enum Hazards {
    None,
    Fault(Counterexample),
    Unknown,
}

/// Decides hazards, and then progress.
pub fn search(semantics: &Semantics, model: &CompiledModel, meter: &mut WorkMeter) -> SearchResult {
    let mut events = 0;
    let result = match search_windows(model, meter, &mut events) {
        Hazards::Unknown => SearchResult::default(),
        Hazards::Fault(fault) => SearchResult { fault: Some(fault), ..SearchResult::default() },
        Hazards::None if meter.only_hazards => SearchResult::without_fault(model.node_count()),
        Hazards::None => match quiet_twin(model, &[], meter) {
            Some(twin) => twin::decide_progress(&twin, semantics, model, meter),
            None => {
                SearchResult { undecided: Some(UNDECIDED), ..SearchResult::without_fault(model.node_count()) }
            }
        },
    };
    SearchResult { states: events + 1, ..result }
}

pub fn hazards(_: &Semantics, model: &CompiledModel, meter: &mut WorkMeter) -> Hazards {
    search_windows(model, meter, &mut 0)
}

/// The twin of a circuit that has no hazards. Each of the `held` firings is a step of its own wherever it is enabled.
pub fn twin(model: &CompiledModel, held: &[Literal], meter: &mut WorkMeter) -> Option<Twin> {
    is_persistent(model, meter).then(|| quiet_twin(model, held, meter))?
}

/// Whether nothing but a rival disables a firing, given that the circuit has no hazards. A twin relies on that, but
/// a weak rule may be overruled, and a node may be allowed to glitch. The search of the windows allows neither.
fn is_persistent(model: &CompiledModel, meter: &mut WorkMeter) -> bool {
    let circuit = model.circuit;
    let may_lose = |rule: &Rule| rule.weak || circuit.node(rule.firing.node()).hazard;
    circuit.facts().settled_inputs.is_empty()
        && (!circuit.rules().iter().any(may_lose)
            || matches!(search_windows(model, meter, &mut 0), Hazards::None))
}

fn quiet_twin(model: &CompiledModel, held: &[Literal], meter: &mut WorkMeter) -> Option<Twin> {
    let mut machine = Machine::new(model, meter);
    let mut runner = Runner::new(&machine, held);
    quiet::explore(&mut machine, &mut runner, Forgetting::All)?;
    log::debug!("twin: {} states, {} stops", machine.functions.twin.states.len(), runner.stops.learnt);
    Some(machine.functions.twin)
}

fn search_windows(model: &CompiledModel, meter: &mut WorkMeter, events: &mut u64) -> Hazards {
    if let Some(fault) = explicit::fault_at_start(model) {
        return Hazards::Fault(fault);
    }
    // A settled input waits until all is quiet, which is no cause that an event could have.
    if !model.circuit.facts().settled_inputs.is_empty() {
        return Hazards::Unknown;
    }
    let mut machine = Machine::new(model, meter);
    let mut runner = Runner::new(&machine, &[]);
    let has_latches = machine.latches.all().next().is_some();
    for forgetting in [Forgetting::All, Forgetting::Data].into_iter().take(1 + usize::from(has_latches)) {
        let Some(mut search) = WindowSearch::new(&mut machine, forgetting) else { break };
        let hazards = judge(&mut search, &mut machine, &mut runner);
        *events += search.events;
        log::debug!(
            "unfolding: {} states, {} events, {} stops, {} alarms, {} work",
            search.state_count(),
            search.events,
            runner.stops.learnt,
            search.alarms.len(),
            machine.functions.bdd.meter.work,
        );
        if !matches!(hazards, Hazards::Unknown) {
            return hazards;
        }
    }
    Hazards::Unknown
}

/// Expands every state, and settles the alarms.
fn judge(search: &mut WindowSearch, machine: &mut Machine, runner: &mut Runner) -> Hazards {
    let mut tried = 0;
    while machine.functions.twin.states.len() < search.state_count() {
        let known = search.alarms.len();
        let goes_on = search.expand(machine, runner).is_some() && search.alarms.len() <= MAX_ALARMS;
        if machine.functions.is_spent() {
            return Hazards::Unknown;
        }
        if !goes_on {
            return confirm(search, machine, spread(&search.alarms), FINAL_EFFORT / FINAL_ALARMS as u64);
        }
        // A real fault often leads to states without end, so the first alarms cannot wait.
        let early = search.alarms[known..].iter().take(2.min(EARLY_ALARMS - tried));
        tried += early.len();
        if let fault @ Hazards::Fault(_) = confirm(search, machine, early, EARLY_EFFORT) {
            return fault;
        }
    }
    if search.alarms.is_empty() {
        return Hazards::None;
    }
    let Functions { twin, bdd, .. } = &mut machine.functions;
    let targets: Vec<_> = search.alarms.iter().map(|alarm| (alarm.state, alarm.when)).collect();
    let witness = match twin::reach(twin, &targets, FINAL_EFFORT, bdd.meter) {
        Reach::Never => return Hazards::None,
        Reach::Unknown => return Hazards::Unknown,
        Reach::By(witness) => witness,
    };
    let reached = &search.alarms[witness.target];
    if let Some(fault) = reached.provoke(twin, machine.model, &witness, bdd.meter) {
        return Hazards::Fault(fault);
    }
    let alarms = [reached].into_iter().chain(spread(&search.alarms));
    confirm(search, machine, alarms, FINAL_EFFORT / FINAL_ALARMS as u64)
}

fn spread(alarms: &[Alarm]) -> impl Iterator<Item = &Alarm> {
    alarms.iter().step_by(alarms.len().div_ceil(FINAL_ALARMS).max(1))
}

/// The fault of the first of `alarms` that turns out to be real.
fn confirm<'a>(
    search: &WindowSearch,
    machine: &mut Machine,
    mut alarms: impl Iterator<Item = &'a Alarm>,
    effort: u64,
) -> Hazards {
    let Functions { twin, bdd, .. } = &mut machine.functions;
    let expanded = twin.states.len();
    let fault = alarms.find_map(|alarm| {
        twin.states.resize_with(search.state_count(), State::default);
        alarm.confirm(twin, machine.model, effort, bdd.meter)
    });
    twin.states.truncate(expanded);
    fault.map_or(Hazards::Unknown, Hazards::Fault)
}
