//! Event-driven simulation of a closed circuit.
//!
//! A run starts where reset leaves the circuit, and ends at its first violation, which is the one that
//! [`crate::model::semantics`] finds for the same firings. Waveforms, channel statistics and coverage only
//! watch: a seed gives the same run with them and without.
//!
//! | part | modules |
//! |---|---|
//! | making changes in time | [`engine`], with the models of [`delay`] |
//! | driving the circuit | [`reset`], [`sources`], [`inputs`] |
//! | watching it | [`violation_monitor`], [`channel_monitor`], [`coverage`] |
//! | examining its last state | [`critical_cycle`], [`starvation`] |
//! | one run | [`simulator`] sets all of these up, and [`mod@run`] is the main loop |
//! | many runs, or a given trace | [`mod@sweep`], [`mod@replay`] |

mod channel_monitor;
mod channel_stats;
mod channels;
mod coverage;
mod critical_cycle;
mod delay;
pub mod engine;
mod inputs;
mod livelock;
mod options;
mod outcome;
mod replay;
mod reset;
mod run;
mod simulator;
mod sources;
mod summary;
mod sweep;
#[cfg(test)]
mod tests;
mod violation_monitor;

pub use channel_stats::ChannelStats;
pub use channels::find_channel;
pub use delay::{Delay, STRONG_DELAY, written_delay};
pub use options::Options;
pub use outcome::{SimRun, StopReason};
pub use replay::{draw, replay, trace_of};
pub use run::MAX_FINDINGS;
pub use summary::{FirstRun, RunSummary};
pub use sweep::sweep;
pub use violation_monitor::ViolationMonitor;

use crate::engines::wave::Waveform;
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::closing::lower_instants;
use crate::model::source::Diagnostic;

/// Makes one run. It fails only if the options do not fit the circuit.
pub fn run(
    circuit: &Circuit,
    options: &Options,
    waveform: Option<&mut Waveform>,
    budget: &Budget,
) -> Result<SimRun, Diagnostic> {
    let circuit = &lower_instants(circuit);
    Ok(simulator::Simulator::new(circuit, options)?.run(options.seed, waveform, budget))
}
