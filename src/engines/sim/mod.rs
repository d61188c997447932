//! Event-driven simulation of a closed circuit.
//!
//! A run starts where reset leaves the circuit, and ends at its first violation, which is the one
//! that [`crate::model::semantics`] finds for the same firings. Waveforms, figures and coverage only watch:
//! a seed gives the same run with them and without.

mod channels;
mod coverage;
mod critical;
mod delay;
pub mod engine;
mod feed;
mod inputs;
mod meter;
mod monitor;
mod options;
mod outcome;
mod replay;
mod reset;
mod run;
mod simulator;
mod starvation;
mod sweep;
#[cfg(test)]
mod tests;
mod traffic;

pub use channels::find as find_channel;
pub use delay::{Delay, STRONG_DELAY, written as written_delay};
pub use monitor::Monitor;
pub use options::{Number, Options, Values};
pub use outcome::{Run, Stop};
pub use replay::{draw, replay, trace_of};
pub use sweep::{Sample, Tally, sweep};
pub use traffic::Figures;

use crate::engines::wave::Waveform;
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::source::Diagnostic;

/// Makes one run. It fails only if the options do not fit the circuit.
pub fn run(
    circuit: &Circuit,
    options: &Options,
    waveform: Option<&mut Waveform>,
    budget: &Budget,
) -> Result<Run, Diagnostic> {
    Ok(simulator::Simulator::new(circuit, options)?.run(options.seed, waveform, budget))
}
