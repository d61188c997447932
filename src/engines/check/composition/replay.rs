//! Trying on the whole circuit a fault that a part has alone.
//!
//! The part's firings are made in their order. Where the trace moves a wire of a neighbour, the rest of the circuit
//! runs at random until that firing is enabled. Every run is one of the whole, so a fault that it meets is real.

use super::part::Part;
use super::runner::Runner;
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::result::Counterexample;
use crate::model::circuit::{Literal, NodeId};

/// How many runs are tried.
const RUNS: u64 = 8;

/// The neighbours get this many firings for each node of the whole, to come to one of theirs.
const FIRINGS_PER_NODE: usize = 16;

pub enum Replay {
    Fault(Counterexample),
    /// No run got past a firing of this node of the part, or else all came to the end with no fault.
    Stuck(Option<NodeId>),
}

/// `trace` is in the part's own numbers.
pub fn on_whole(model: &CompiledModel, part: &Part, trace: &[Literal], meter: &mut WorkMeter) -> Replay {
    let mut furthest = 0;
    for seed in 0..RUNS {
        match follow(&mut Runner::new(model, seed), part, trace, meter) {
            Ok(made) => furthest = furthest.max(made),
            Err(fault) => return Replay::Fault(fault),
        }
    }
    Replay::Stuck(trace.get(furthest).map(|firing| firing.node()))
}

/// Returns how many firings of `trace` were made.
fn follow(
    runner: &mut Runner,
    part: &Part,
    trace: &[Literal],
    meter: &mut WorkMeter,
) -> Result<usize, Counterexample> {
    let patience = FIRINGS_PER_NODE * runner.is_held.len();
    for node in &part.nodes {
        runner.is_held[node.index()] = true;
    }
    for (made, firing) in trace.iter().enumerate() {
        let node = part.nodes[firing.node().index()];
        let mut waited = 0;
        while !runner.machine.is_enabled(node) {
            waited += 1;
            if waited > patience || !runner.step(meter)? {
                return Ok(made);
            }
        }
        runner.fire(node, meter)?;
    }
    // A breach of the protocol does its harm later, and an alarm has yet to rise.
    runner.release();
    for _ in 0..patience {
        if !runner.step(meter)? {
            break;
        }
    }
    Ok(trace.len())
}
