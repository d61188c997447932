//! The public interface: a thin layer over the modules, which are free to change beneath it.

use std::fmt::{self, Display, Formatter};
use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use crate::engines::check::{self, Report};
use crate::engines::sim;
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::closing::{self, Setup};
use crate::model::semantics::Finding;
use crate::model::source::{Diagnostic, Diagnostics, Source};
use crate::model::threads;
use crate::synth::design;

/// Bad input, or a specification that cannot be built. It displays as the command line shows it.
#[derive(Clone, Debug)]
pub struct Error(Diagnostics);

impl Error {
    fn of(diagnostic: Diagnostic) -> Self {
        Self(diagnostic.into())
    }
}

impl Display for Error {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl std::error::Error for Error {}

/// A circuit together with its surroundings, ready to be checked or simulated.
#[derive(Clone, Debug)]
pub struct Design {
    circuit: Circuit,
    warnings: Vec<String>,
}

impl Design {
    /// Reads a `.prs`, `.qdi` or `.g` file, and synthesizes what is not rules yet.
    pub fn read(path: impl AsRef<Path>, setup: &Setup) -> Result<Self, Error> {
        Self::load(
            &Source::read(path.as_ref(), crate::model::limits::Limits::DEFAULT).map_err(Error::of)?,
            setup,
        )
    }

    /// The same for text. The ending of `name` picks the language, and messages use the name.
    pub fn parse(name: &str, text: &str, setup: &Setup) -> Result<Self, Error> {
        Self::load(&Source::new(name, text), setup)
    }

    fn load(source: &Arc<Source>, setup: &Setup) -> Result<Self, Error> {
        threads::with_stack(|| {
            let design = design::load(source.clone(), &design::Options::default()).map_err(Error)?;
            let closed = closing::close(design.circuit, setup).map_err(Error::of)?;
            let of_closing =
                closed.warnings.into_iter().map(|warning| warning.located(&closed.circuit, &design.sources));
            let warnings =
                design.warnings.into_iter().chain(of_closing).map(|warning| warning.to_string()).collect();
            Ok(Self { circuit: closed.circuit, warnings })
        })
    }

    /// What looks like a slip, such as a node that nothing drives.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Proves the design free of faults for all delays, or finds one, within `timeout`.
    pub fn check(&self, timeout: Duration) -> Report {
        check::check(&self.circuit, &check::Options::default(), &Budget::default().within(timeout))
    }

    /// Simulates with random delays. It fails only if the stimulus does not fit the design.
    pub fn simulate(&self, stimulus: &Stimulus) -> Result<Simulation, Error> {
        let run = threads::with_stack(|| sim::run(&self.circuit, &stimulus.0, None, &Budget::default()));
        run.map(Simulation).map_err(Error::of)
    }
}

/// What a simulation is fed. By default: seed 0, random data, and 100,000 transitions.
#[derive(Clone, Debug, Default)]
pub struct Stimulus(sim::Options);

impl Stimulus {
    /// The seed for delays and data. It gives the same run in every release.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.0.seed = seed;
        self
    }

    /// Stops after this many transitions.
    #[must_use]
    pub fn transitions(mut self, most: u64) -> Self {
        self.0.events = Some(most);
        self
    }

    /// A channel's values, in place of random ones. The run ends once they are consumed.
    #[must_use]
    pub fn send(mut self, channel: &str, values: impl IntoIterator<Item = i128>) -> Self {
        self.0.sends.push(sim::Values::new(channel, values));
        self
    }
}

/// How a simulation went.
pub struct Simulation(sim::Run);

impl fmt::Debug for Simulation {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let mut fields = out.debug_struct("Simulation");
        fields
            .field("findings", &self.findings())
            .field("transitions", &self.transitions())
            .finish_non_exhaustive()
    }
}

impl Simulation {
    /// The violations that it met; none if it was clean.
    pub fn findings(&self) -> &[Finding] {
        &self.0.findings
    }

    /// The values that passed through a channel port.
    pub fn received(&self, channel: &str) -> Vec<i128> {
        self.0.received(channel)
    }

    /// The number of transitions that it made.
    pub fn transitions(&self) -> u64 {
        self.0.transitions
    }
}
