//! Setting up for runs: the engine, the sources that drive it, and all that watches it.
//!
//! The fast path tells nobody of a firing until a whole stretch has been made. So whatever must act at a
//! firing, or stop the run at it, asks here for that firing to take the slow path.

use super::channel_monitor::ChannelMonitor;
use super::coverage::RuleCoverage;
use super::delay::DelayGenerator;
use super::engine::{Arbitration, EventEngine, LogicState};
use super::inputs::SettledInputs;
use super::options::Options;
use super::reset::ResetSequence;
use super::sources::SourceDrivers;
use super::violation_monitor::ViolationMonitor;
use crate::model::circuit::{Circuit, Role};
use crate::model::random::Random;
use crate::model::source::Diagnostic;

/// A circuit that has been compiled and reset. Each run consumes one copy.
#[derive(Clone)]
pub struct Simulator<'a> {
    pub circuit: &'a Circuit,
    pub options: &'a Options,
    pub reset: ResetSequence,
    pub engine: EventEngine<'a, DelayGenerator>,
    pub violations: ViolationMonitor,
    pub coverage: RuleCoverage,
    pub channels: ChannelMonitor<'a>,
    pub sources: SourceDrivers,
    pub inputs: SettledInputs<'a>,
}

/// By node: whether it is a slow node, which the fast path neither schedules nor fires.
fn slow_nodes(circuit: &Circuit, delays: &DelayGenerator) -> Vec<bool> {
    // The environment's nodes are barred or forced, and the run notes each of their changes. A node that may
    // be disabled has its firing cancelled. The fast path cannot tell which rule holds.
    let is_special = |node| {
        let attributes = circuit.node(node);
        attributes.role != Role::Design || attributes.hazard || delays.depends_on_rule(node)
    };
    let mut is_slow: Vec<_> = circuit.nodes().map(is_special).collect();
    // A strong pull cancels a weak firing, and the winner in an arbiter cancels its rivals.
    for rule in circuit.rules().iter().filter(|rule| rule.weak) {
        is_slow[rule.firing.node().index()] = true;
    }
    for group in &circuit.facts().arbiters {
        for member in &group.members {
            is_slow[member.node().index()] = true;
        }
    }
    is_slow
}

impl<'a> Simulator<'a> {
    /// Fails if the options name a channel that the circuit lacks, or a value that does not fit.
    pub fn new(circuit: &'a Circuit, options: &'a Options) -> Result<Self, Diagnostic> {
        let sources = SourceDrivers::new(circuit, options)?;
        let mut reset = ResetSequence::new(circuit);
        let values = reset.values_after_release(circuit);
        let channels = ChannelMonitor::new(circuit, options, &values, reset.release_time)?;
        let delays = DelayGenerator::new(circuit, options.delay);
        let is_slow = slow_nodes(circuit, &delays);
        let mut logic = LogicState::new(circuit, &values, |node| is_slow[node.index()]);
        reset.check_released_state(&logic);

        let violations = ViolationMonitor::new(&mut logic);
        // A source must choose its next value at the acknowledge of the last.
        for source in sources.iter() {
            logic.use_slow_path(source.acknowledge());
        }
        // A wrong value must stop the run at the firing that completes it.
        for log in channels.logs.iter().filter(|log| log.expected.is_some()) {
            for rail in log.channel.word.digits.iter().flatten() {
                logic.use_slow_path(rail.high());
            }
        }
        let coverage = RuleCoverage::new(&mut logic, &reset.settled);

        let mut engine = EventEngine::new(logic, delays, Arbitration::Race, Random::new(0));
        engine.now = reset.release_time;
        let inputs = SettledInputs::new(&engine);
        Ok(Self { circuit, options, reset, engine, violations, coverage, channels, sources, inputs })
    }

    /// Gives the delays, the engine's choices and each source a random stream of their own. So the data does
    /// not depend on the delays or on the gates.
    pub fn seed(&mut self, seed: u64) {
        let mut seeds = Random::new(seed);
        self.engine.delays.seed(Random::new(seeds.word()));
        self.engine.random = Random::new(seeds.word());
        self.sources.seed(&mut seeds);
    }

    /// Has every firing take the slow path, to compare the fast path with it.
    #[cfg(test)]
    pub fn without_fast_path(mut self) -> Self {
        for node in self.circuit.nodes() {
            self.engine.logic.use_slow_path_for_both(node);
        }
        self
    }
}
