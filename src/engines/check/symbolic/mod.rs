//! The symbolic engine: one schedule for all data at once, with a decision diagram for each node.
//!
//! **Idea.** The explicit engine removes the cost of interleavings, but still tries each value of the data
//! in turn. Here *data* means an assignment to the decision diagrams' variables, which say what state a round
//! starts in and which member of each arbiter wins in it. A set of states is a [vector] with one function of
//! the data for each node, and a firing is made for a set of data at once.
//!
//! A *round* makes every firing that passes the [stubborn-set test](stubborn), for the data that passes. It
//! ends because [quotas] let each arbiter grant only once. The states where it ends are turned into a set,
//! and the new ones start the next round, until there are none. So only the states between rounds are ever
//! held as one diagram, and those are the simple ones, where handshakes are at rest.
//!
//! **Soundness.** Take a shortest path to a fault from a state that starts a round. For some data, the round
//! makes the path's first step, and no other firing that it makes lengthens the path. So some round ends
//! nearer to the fault than it began, and in the end one meets it. The [variable order](order), the cuts
//! and the [forgotten bits](stored) bear only on speed.
//!
//! **Progress** is decided afterwards, by a search for [traps] in the graph that the rounds make.
//!
//! **Source.** Reachability with vectors of functions and the generalized cofactor is from Coudert, Berthet
//! and Madre, "Verification of synchronous sequential machines based on symbolic execution", 1989. Here a
//! round takes the place of a clock cycle, and partial-order reduction picks the firings within it.
//!
//! **Cost.** Each firing takes a test and a few operations on diagrams. These stay small for adders and
//! comparators, and grow exponentially for multipliers.

pub(super) mod bdd;
mod flags;
mod interleaving;
mod order;
mod plan;
mod proof;
mod quotas;
mod simulation;
mod stored;
mod stubborn;
mod traps;
mod variables;
mod vector;
mod witness;
pub(super) mod words;

use self::plan::ProofPlan;
use self::proof::{ProofMode, SymbolicProof};
use self::stored::StoredBits;
use super::compiled::CompiledModel;
use super::explicit;
use super::meter::WorkMeter;
use super::result::{Counterexample, FaultSeverity, SearchResult};
use crate::model::semantics::Semantics;
use crate::model::semantics::progress::ProgressRule;

/// Proves with stored bits forgotten if it can, and else exactly. A fault takes one more run, for its trace.
pub fn search(semantics: &Semantics, model: &CompiledModel, meter: &mut WorkMeter) -> SearchResult {
    if let Some(fault) = explicit::fault_at_start(model) {
        return SearchResult { fault: Some(fault), states: 1, ..SearchResult::default() };
    }
    let plan = ProofPlan::new(semantics, model, meter);
    let mut result = search_as_planned(&plan, meter);
    // Settled inputs that may never get to move would make the proof of all else a vacuous one.
    result.complete &= result.undecided.is_none() || model.circuit.facts().settled_inputs.is_empty();
    if let Some(Counterexample { severity: FaultSeverity::Livelock, trace, .. }) = &mut result.fault {
        *trace = witness::without_cycles(trace, model.node_count());
    }
    result
}

fn search_as_planned(plan: &ProofPlan, meter: &mut WorkMeter) -> SearchResult {
    let bits = stored::bits(plan, meter);
    if bits.is_empty() {
        return search_exactly(plan, meter);
    }
    let forgetful = search_forgetting(plan, &bits, meter);
    if is_decided(&forgetful) || !meter.spend(0) {
        return forgetful;
    }
    let exact = search_exactly(plan, meter);
    // A run that has left only progress open still rules out the hazards.
    if forgetful.complete && !exact.complete && exact.fault.is_none() { forgetful } else { exact }
}

fn is_decided(result: &SearchResult) -> bool {
    result.complete && result.undecided.is_none()
}

/// Passes on no fault that forgetting may have caused. The way into a trap is a real run, so that stands.
fn search_forgetting(plan: &ProofPlan, bits: &StoredBits, meter: &mut WorkMeter) -> SearchResult {
    let mode = ProofMode::Abstract(bits);
    let result = SymbolicProof::new(plan, meter, mode).run();
    meter.cancel_wind_down();
    match result.fault.as_ref().map(|fault| fault.severity) {
        None => result,
        Some(FaultSeverity::Livelock) => {
            // A source may have been acknowledged only in states that forgetting added.
            let rule = ProgressRule::new(plan.model.circuit);
            let is_owed = |fault: &Counterexample| {
                fault.party.is_none_or(|party| rule.is_owed(party, |firing| fault.trace.contains(&firing)))
            };
            let traced = trace_trap(plan, mode, result, meter);
            if traced.fault.as_ref().is_some_and(is_owed) { traced } else { proof::leave_undecided(traced) }
        }
        Some(_) => SearchResult { complete: false, fault: None, ..result },
    }
}

fn search_exactly(plan: &ProofPlan, meter: &mut WorkMeter) -> SearchResult {
    let mut result = SymbolicProof::new(plan, meter, ProofMode::Exact).run();
    let Some(severity) = result.fault.as_ref().map(|fault| fault.severity) else { return result };
    meter.cancel_wind_down();
    if severity == FaultSeverity::Livelock {
        return trace_trap(plan, ProofMode::Exact, result, meter);
    }
    result.fault = SymbolicProof::new(plan, meter, ProofMode::Tracing(severity)).run().fault;
    // A fault whose trace was not found must not turn into a proof.
    result.complete &= result.fault.is_some();
    result
}

/// Runs a proof that has found a trap again, for the trace.
fn trace_trap(
    plan: &ProofPlan,
    mode: ProofMode,
    result: SearchResult,
    meter: &mut WorkMeter,
) -> SearchResult {
    match SymbolicProof::new(plan, meter, mode).tracing_traps().run().fault {
        Some(fault) if fault.severity == FaultSeverity::Livelock => {
            SearchResult { fault: Some(fault), ..result }
        }
        _ => proof::leave_undecided(result),
    }
}
