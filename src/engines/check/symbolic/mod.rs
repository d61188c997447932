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
//! nearer to the fault than it began, and in the end one meets it. The [variable order](order), the cut
//! nodes and the [forgotten bits](stored) bear only on speed.
//!
//! **Source.** Reachability with vectors of functions and the generalized cofactor is from Coudert, Berthet
//! and Madre, "Verification of synchronous sequential machines based on symbolic execution", 1989. Here a
//! round takes the place of a clock cycle, and partial-order reduction picks the firings within it.
//!
//! **Cost.** Each firing takes a test and a few operations on diagrams. These stay small for adders and
//! comparators, and grow exponentially for multipliers.

mod bdd;
mod flags;
mod order;
mod plan;
mod proof;
mod quotas;
mod simulation;
mod stored;
mod stubborn;
mod variables;
mod vector;
mod witness;

use self::plan::ProofPlan;
use self::proof::{ProofMode, SymbolicProof};
use super::compiled::CompiledModel;
use super::explicit;
use super::meter::WorkMeter;
use super::result::SearchResult;
use crate::model::semantics::Semantics;

/// Proves with stored bits forgotten if it can, and else exactly. A fault takes one more run, for its trace.
pub fn search(semantics: &Semantics, model: &CompiledModel, meter: &mut WorkMeter) -> SearchResult {
    if let Some(fault) = explicit::fault_at_start(model) {
        return SearchResult { fault: Some(fault), states: 1, ..SearchResult::default() };
    }
    let plan = ProofPlan::new(semantics, model, meter);
    let bits = stored::bits(model, &plan.quotas, meter);
    if !bits.is_empty() {
        let result = SymbolicProof::new(&plan, meter, ProofMode::Abstract(&bits)).run();
        meter.cancel_wind_down();
        let is_proved = result.complete && result.fault.is_none();
        if is_proved || !meter.spend(0) {
            // A fault of the abstraction may be spurious, so it is never passed on.
            return SearchResult { complete: is_proved, fault: None, ..result };
        }
    }
    let mut result = SymbolicProof::new(&plan, meter, ProofMode::Exact).run();
    if let Some(fault) = result.fault {
        meter.cancel_wind_down();
        result.fault = SymbolicProof::new(&plan, meter, ProofMode::Tracing(fault.severity)).run().fault;
        // A fault whose trace was not found must not turn into a proof.
        result.complete &= result.fault.is_some();
    }
    result
}
