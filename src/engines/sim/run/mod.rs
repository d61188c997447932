//! One run, from the release of reset to its result.

mod ending;
mod findings;
mod history;
mod runner;

pub use findings::MAX_FINDINGS;

use self::runner::Runner;
use super::outcome::SimRun;
use super::simulator::Simulator;
use crate::engines::wave::Waveform;
use crate::model::budget::Budget;

impl Simulator<'_> {
    /// Makes the run that `seed` gives, and draws it if there is a `waveform`.
    pub fn run(self, seed: u64, waveform: Option<&mut Waveform>, budget: &Budget) -> SimRun {
        let mut runner = Runner::new(self, seed, waveform);
        let stop = match runner.release_reset() {
            Some(stop) => stop,
            None => runner.run_until_stop(budget),
        };
        runner.finish(stop)
    }
}
