//! One run, from the release of reset to its outcome.

mod ending;
mod findings;
mod history;
mod runner;

pub use findings::MOST_FINDINGS;

use self::runner::Runner;
use super::outcome::Run;
use super::simulator::Simulator;
use crate::engines::wave::Waveform;
use crate::model::budget::Budget;

impl Simulator<'_> {
    pub fn run(self, seed: u64, waveform: Option<&mut Waveform>, budget: &Budget) -> Run {
        let mut runner = Runner::new(self, seed, waveform);
        let stop = runner.begin().unwrap_or_else(|| runner.go(budget));
        runner.conclude(stop)
    }
}
