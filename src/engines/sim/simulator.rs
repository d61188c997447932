//! Setting up for runs: the engine, the sources that feed it, and all that watches it.

use super::coverage::Coverage;
use super::delay::Timing;
use super::engine::{Arbitration, Engine, Logic};
use super::feed::Feeds;
use super::inputs::SettledInputs;
use super::meter::Meter;
use super::monitor::Monitor;
use super::options::Options;
use super::reset::Reset;
use crate::model::circuit::{Circuit, Role};
use crate::model::random::Random;
use crate::model::source::Diagnostic;

/// A circuit that has been compiled and reset. Each run consumes one copy.
#[derive(Clone)]
pub struct Simulator<'a> {
    pub circuit: &'a Circuit,
    pub options: &'a Options,
    pub reset: Reset,
    pub engine: Engine<'a, Timing>,
    pub monitor: Monitor,
    pub coverage: Coverage,
    pub meter: Meter<'a>,
    pub feeds: Feeds,
    pub inputs: SettledInputs<'a>,
}

/// The nodes whose firings can be cancelled, or that the run must see.
fn fussy_nodes(circuit: &Circuit, timing: &Timing) -> Vec<bool> {
    let is_special = |node| circuit.node(node).role != Role::Design || circuit.node(node).hazard;
    let mut fussy: Vec<_> = circuit.nodes().map(|node| is_special(node) || timing.is_mixed(node)).collect();
    let weak = circuit.rules().iter().filter(|rule| rule.weak).map(|rule| &rule.firing);
    let arbitrated = circuit.facts().arbiters.iter().flat_map(|group| &group.members);
    for firing in weak.chain(arbitrated) {
        fussy[firing.node().index()] = true;
    }
    fussy
}

impl<'a> Simulator<'a> {
    pub fn new(circuit: &'a Circuit, options: &'a Options) -> Result<Self, Diagnostic> {
        let feeds = Feeds::new(circuit, options)?;
        let mut reset = Reset::new(circuit);
        let values = reset.released(circuit);
        let meter = Meter::new(circuit, options, &values, reset.release_time)?;
        let timing = Timing::new(circuit, options.delay);
        let fussy = fussy_nodes(circuit, &timing);
        let mut logic = Logic::new(circuit, &values, |node| fussy[node.index()]);
        reset.inspect(&logic);
        let monitor = Monitor::new(&mut logic);
        for feed in feeds.iter() {
            logic.take_care(feed.acknowledge());
        }
        for traffic in meter.traffic.iter().filter(|traffic| traffic.expected.is_some()) {
            for rail in traffic.channel.word.digits.iter().flatten() {
                logic.take_care(rail.high());
            }
        }
        let coverage = Coverage::new(&mut logic, &reset.settled);
        let mut engine = Engine::new(logic, timing, Arbitration::Race, Random::new(0));
        engine.now = reset.release_time;
        let inputs = SettledInputs::new(&engine);
        Ok(Self { circuit, options, reset, engine, monitor, coverage, meter, feeds, inputs })
    }

    /// Data has a stream of its own, so that it does not depend on the delays or on the gates.
    pub fn seed(&mut self, seed: u64) {
        let mut seeds = Random::new(seed);
        self.engine.delays.seed(Random::new(seeds.word()));
        self.engine.random = Random::new(seeds.word());
        self.feeds.seed(&mut seeds);
    }

    /// Leaves every firing to the general step, to compare the inner loop with it.
    #[cfg(test)]
    pub fn without_sprints(mut self) -> Self {
        for node in self.circuit.nodes() {
            self.engine.logic.take_care_of(node);
        }
        self
    }
}
