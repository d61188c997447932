//! Proving a closed circuit stable, non-interfering and live for all delays.
//!
//! A check compiles the circuit ([`compiled`]), lets the engines search it ([`portfolio`]), replays and
//! shortens any counterexample ([`trace`]), and makes a [`Report`] from that [`Evidence`].
//!
//! There are four engines. [`full`] tries every interleaving, and is the oracle for the others. [`explicit`] tries one
//! order of firing wherever that stands for all, and [`symbolic`] does the same for all data at once. [`unfolding`]
//! tries one order and checks it by causality. [`composition`] gives them a network part by part. No engine is trusted
//! with a fault: each trace is replayed on the plain semantics first.

mod choices;
mod compiled;
mod composition;
mod condition;
mod contracts;
mod culprit;
mod diagrams;
mod engine;
mod evidence;
mod explicit;
mod formula;
mod full;
mod idle;
mod meter;
mod portfolio;
mod report;
mod result;
mod symbolic;
#[cfg(test)]
pub mod tests;
mod trace;
pub mod twin;
mod unfolding;

use std::sync::Arc;

pub use composition::PartReport;
pub use diagrams::have_equal_diagrams;
pub use engine::Engine;
pub use evidence::{ConfirmedFault, EarlyStop, Evidence};
pub use meter::Progress;
pub use report::Report;
pub use unfolding::{LazyTwin, with_lazy_twin};

use self::choices::SplitChoices;
use self::compiled::CompiledModel;
use self::composition::Composed;
use self::explicit::sample::SampleCoverage;
use self::meter::WorkMeter;
use self::portfolio::EngineAnswer;
use self::result::{Counterexample, FaultSeverity, SearchResult};
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, ClaimKind};
use crate::model::semantics::progress::ProgressRule;
use crate::model::semantics::{self, Semantics, Violation, progress};
use crate::model::{closing, text, threads};

const DECLINED: &str = "the symbolic engine cannot show that the settled inputs get to move (see `--engine`)";
const NOT_UNFOLDED: &str =
    "the unfolding engine could neither rule out a race nor bring one about (try without `--engine`)";
const UNCONFIRMED: &str = "an engine found a fault that does not replay; this is a bug in qdi";

/// How to search.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub engine: Engine,
    /// Go on after a deadlock, until all else is proved.
    pub past_deadlock: bool,
    /// The caller has no use for progress. An engine may skip it, and then the report's word on it means nothing.
    pub only_hazards: bool,
    pub progress: Arc<Progress>,
}

/// Checks a closed circuit from reset.
pub fn check(circuit: &Circuit, options: &Options, budget: &Budget) -> Report {
    report_on(circuit, None, |circuit| search_from_reset(circuit, options, budget))
}

/// Checks a closed circuit from a given state.
pub fn check_from(circuit: &Circuit, start: &[bool], options: &Options, budget: &Budget) -> Report {
    report_on(circuit, Some(start), |circuit| search(circuit, start, options, budget))
}

/// Has `search` look at the circuit in the terms that the engines know, from `start` or else from reset.
fn report_on(
    written: &Circuit,
    start: Option<&[bool]>,
    search: impl FnOnce(&Circuit) -> Evidence + Send,
) -> Report {
    threads::with_stack(|| {
        let lowered = closing::lower_instants(written);
        let bare = closing::without_shadows(&lowered);
        let circuit = &closing::detach_inputs(&bare);
        let mut evidence = search(circuit);
        if let Some(fault) = &mut evidence.fault
            && !written.facts().instants.is_empty()
            && let Some(start) = start.map(<[_]>::to_vec).or_else(|| semantics::start(&lowered).ok())
        {
            fault.trace = closing::with_instant_firings(written, &start, &fault.trace);
            fault.finding.set_trace(written, &fault.trace);
        }
        Report::new(circuit, evidence)
    })
}

fn search_from_reset(circuit: &Circuit, options: &Options, budget: &Budget) -> Evidence {
    let start = match semantics::start(circuit) {
        Ok(start) => start,
        Err(violation) => return violated_at_start(circuit, &violation),
    };
    let mut evidence = search(circuit, &start, options, budget);
    contracts::add_evidence(&mut evidence, circuit, &start, options, budget);
    let overridden = semantics::overridden(circuit, &start);
    if !overridden.is_empty() {
        let names = text::names(overridden.iter().map(|&node| circuit.name(node)));
        evidence.caveats.push(format!("start values override reset, which pulls {names} the other way"));
    }
    evidence
}

fn search(circuit: &Circuit, start: &[bool], options: &Options, budget: &Budget) -> Evidence {
    assert_eq!(start.len(), circuit.node_count(), "a state has a level for each node");
    let semantics = Semantics::new(circuit);
    if let Some(violation) = semantics.inspect(start) {
        return violated_at_start(circuit, &violation);
    }
    if let Some(split) = SplitChoices::new(circuit, start) {
        let mut evidence = search(&split.circuit, &split.start, options, budget);
        SplitChoices::restate(&mut evidence, circuit, start);
        return evidence;
    }
    let Some(model) = CompiledModel::new(&semantics, start, budget) else {
        let open = vec![describe_early_stop(budget, 0, SampleCoverage::default())];
        return Evidence { open, ..Evidence::none(Engine::Explicit) };
    };
    let tolerated = options.past_deadlock.then_some(FaultSeverity::Deadlock);
    let worst = worst_possible_fault(circuit);
    let mut meter = WorkMeter::new(budget.clone(), options.progress.clone(), worst, tolerated);
    meter.only_hazards = options.only_hazards;
    let Composed { answer: EngineAnswer { engine, mut result, coverage }, parts, notes } =
        composition::search(&semantics, &model, options.engine, &mut meter);
    if result.complete && result.fault.is_none() && !result.unserved.is_empty() {
        result.fault = source_served_from_reset(&semantics, start, &result, options.engine, &meter);
    }

    let mut evidence = Evidence { states: result.states, parts, ..Evidence::none(engine) };
    if result.complete {
        add_complete_search(&mut evidence, circuit, &result);
    } else if !meter.concludes(&result) {
        let is_declined = result.undecided.is_some() && !circuit.facts().settled_inputs.is_empty();
        let why = if is_declined {
            DECLINED.into()
        } else if options.engine == Engine::Unfolding && !budget.spent() {
            NOT_UNFOLDED.into()
        } else {
            describe_early_stop(budget, result.states, coverage)
        };
        evidence.open.push(why);
    }
    evidence.caveats.extend(notes);
    if let Some(counterexample) = result.fault {
        match trace::confirm(&semantics, &model, counterexample) {
            Some(confirmed) if result.complete && result.never_quiet && confirmed.may_await_input => {}
            Some(trace::Confirmed { violation, trace, .. }) => match violation.doubt(circuit) {
                Some(doubt) => evidence.open_progress.push(doubt),
                None => evidence.fault = Some(ConfirmedFault::new(circuit, &violation, trace)),
            },
            None => {
                evidence.exhaustive = false;
                evidence.open.push(UNCONFIRMED.into());
            }
        }
    }
    evidence
}

/// The fault of a source that is never acknowledged from `start` on, but is in some run from reset.
fn source_served_from_reset(
    semantics: &Semantics,
    start: &[bool],
    from_start: &SearchResult,
    engine: Engine,
    meter: &WorkMeter,
) -> Option<Counterexample> {
    let reset = semantics::start(semantics.circuit).ok().filter(|reset| reset != start)?;
    let model = CompiledModel::new(semantics, &reset, &meter.budget)?;
    let from_reset = portfolio::search(semantics, &model, engine, &mut meter.limited(u64::MAX)).result;
    let rule = ProgressRule::new(semantics.circuit);
    let blamed = from_reset.fault.as_ref().and_then(|fault| fault.party);
    let is_owed = |party| blamed == Some(party) || from_reset.owes(&rule, party);
    let (&party, trace) = from_start.unserved.iter().find(|&(&party, _)| is_owed(party))?;
    Some(Counterexample::stuck(party, trace.clone()))
}

fn violated_at_start(circuit: &Circuit, violation: &Violation) -> Evidence {
    let fault = ConfirmedFault::new(circuit, violation, Vec::new());
    Evidence { fault: Some(fault), ..Evidence::none(Engine::Full) }
}

/// Takes in a search that accounted for every state.
fn add_complete_search(evidence: &mut Evidence, circuit: &Circuit, result: &SearchResult) {
    evidence.exhaustive = true;
    if result.never_quiet {
        let inputs = text::names(circuit.facts().settled_inputs.iter().map(|&input| circuit.name(input)));
        let why = format!("the circuit can run on without ever being quiet, and then {inputs} cannot move");
        evidence.open.push(why);
    }
    evidence.open_progress.extend(result.undecided.map(str::to_owned));
    if result.fault.is_none() {
        evidence.warnings = idle::warnings(circuit, result);
        evidence.caveats.extend(idle::excused_parties(circuit, result));
        if let Some(ports) = idle::unused_ports(circuit, result) {
            evidence.warnings.push(format!("no value ever passes on {ports}"));
            evidence.caveats.push(format!("taken as unused, and so not owed progress: {ports}"));
        }
    }
}

/// Why a search has no answer, and what was sampled instead.
fn describe_early_stop(budget: &Budget, states: u64, coverage: SampleCoverage) -> String {
    // An engine that gives up with time left has met its limit on memory.
    let stop = EarlyStop::of(budget).unwrap_or(EarlyStop::OutOfMemory);
    let mut text = stop.describe(states);
    if coverage.samples > 0 {
        let samples = text::count(coverage.samples, "sample");
        let choices = text::count(coverage.choices, "free choice");
        text += &format!("; all delays were covered for {samples} of the data, with {choices} in all");
    }
    if coverage.partial > 0 {
        text += &format!("; {} covered in part", text::count(coverage.partial, "sampled run"));
    }
    text
}

/// The most severe fault that the circuit could have. A search that meets one can stop at once.
fn worst_possible_fault(circuit: &Circuit) -> FaultSeverity {
    let has_protocol = circuit.facts().claims.iter().any(|claim| claim.kind == ClaimKind::Protocol);
    if has_protocol || progress::has_environment(circuit) {
        FaultSeverity::Protocol
    } else {
        FaultSeverity::Hazard
    }
}
