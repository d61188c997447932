//! A design, and what can be done with it.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::{Error, Forks, Netlist, Options, Rules, Simulation, Stimulus};
use crate::engines::check::{Engine, Report};
use crate::engines::sim;
use crate::flow::forks::{self, ForksReport};
use crate::flow::mapping::{self, Technology};
use crate::flow::synth;
use crate::flow::{Context, recheck, search};
use crate::model::circuit::Circuit;
use crate::model::closing::Setup;
use crate::model::source::{Diagnostic, Source, Sources};
use crate::model::threads;
use crate::synth::design;
use crate::synth::export::verilog::Verilog;

/// A circuit together with its surroundings, ready to be checked, simulated or made into gates.
#[derive(Clone, Debug)]
pub struct Design {
    /// As its file gives it.
    open: design::Design,
    /// With its surroundings.
    closed: Circuit,
    options: Options,
    warnings: Vec<String>,
}

impl Design {
    /// Reads a `.prs`, `.qdi` or `.g` file, and synthesizes what is not rules yet.
    pub fn read(path: impl AsRef<Path>, setup: &Setup) -> Result<Self, Error> {
        Self::read_with(path, &Options::default().setup(setup.clone()))
    }

    /// The same for text. The ending of `name` picks the language, and messages use the name.
    pub fn parse(name: &str, text: &str, setup: &Setup) -> Result<Self, Error> {
        Self::parse_with(name, text, &Options::default().setup(setup.clone()))
    }

    /// [`read`](Self::read), with all the options.
    pub fn read_with(path: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        let path = path.as_ref();
        Self::load(|context| context.read(path), options)
    }

    /// [`parse`](Self::parse), with all the options.
    pub fn parse_with(name: &str, text: &str, options: &Options) -> Result<Self, Error> {
        Self::load(|_| Ok(Source::new(name, text)), options)
    }

    fn load(
        read: impl FnOnce(Context) -> Result<Arc<Source>, Diagnostic> + Send,
        options: &Options,
    ) -> Result<Self, Error> {
        let ((open, closed), warnings) = options.run(|context| {
            let plain = context.design_options_in(options.top.as_deref(), &options.setup)?;
            let loading = design::Options { cmos: options.cmos, budget: context.endless_budget(), ..plain };
            let open = context.load(read(context)?, &loading)?;
            let closed = context.close(open.circuit.clone(), &options.setup, &open.sources)?;
            Ok((open, closed))
        })?;
        Ok(Self { open, closed, options: options.clone(), warnings })
    }

    /// What looks like a slip, such as a node that nothing drives.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Proves the design free of faults for all delays, or finds one, within `timeout`.
    pub fn check(&self, timeout: Duration) -> Report {
        let options = search::options(Engine::Auto, false);
        self.options
            .with_context(|context| search::logged(&self.closed, &options, &context.budget(timeout)))
            .0
    }

    /// Simulates with random delays. It fails only if the stimulus does not fit the design.
    pub fn simulate(&self, stimulus: &Stimulus) -> Result<Simulation, Error> {
        let (run, _) = self
            .options
            .run(|context| Ok(sim::run(&self.closed, &stimulus.0, None, &context.endless_budget())?))?;
        Ok(Simulation(run))
    }

    /// Finds the branches of forks that must be isochronic, within `timeout`. It fails only if no thread
    /// can be started.
    pub fn forks(&self, timeout: Duration) -> Result<Forks, Error> {
        let (report, _) = self.options.run(|context| {
            let pool = threads::pool(context.limits, None)?;
            let options = search::options(Engine::Auto, false);
            let found =
                pool.install(|| forks::analyse(&self.closed, &options, &context.budget(timeout), context));
            Ok(ForksReport::new(&self.closed, found, Setup::default(), Sources::default()))
        })?;
        Ok(Forks::new(report))
    }

    /// The design as flat rules that prsim loads, checked within `timeout`; zero skips the check.
    ///
    /// Rules with a fault are returned too, so look at [`Rules::check`].
    pub fn synthesize(&self, timeout: Duration) -> Result<Rules, Error> {
        let target = Technology { cmos: self.options.cmos, ..Technology::default() };
        let (rules, _) = self.options.run(|context| {
            let setup = self.options.setup.clone();
            let rules =
                synth::synthesize(self.open.clone(), setup, &target, false, recheck(timeout), context)?;
            Ok(Rules { text: rules.to_string(), check: rules.recheck.report, notes: rules.notes })
        })?;
        Ok(rules)
    }

    /// The design as a netlist of the built-in gates, checked within `timeout`; zero skips the check.
    ///
    /// A netlist with a fault is returned too, so look at [`Netlist::check`].
    pub fn map(&self, timeout: Duration) -> Result<Netlist, Error> {
        let target = Technology { cmos: self.options.cmos, ..Technology::default() };
        let (netlist, _) = self.options.run(|context| {
            let budget = || recheck(timeout).budget(context);
            let setup = self.options.setup.clone();
            let mapped = mapping::map(self.open.clone(), setup, &target, budget().as_ref(), context)?;
            let checked = recheck(timeout).check(&mapped.closed, &mapped.sources, budget().as_ref(), context);
            let size = mapped.netlist.size();
            let verilog = Verilog::new(&mapped.hierarchy()).to_string();
            Ok(Netlist {
                verilog,
                gates: size.gates(),
                transistors: size.transistors(),
                check: checked.report,
                notes: mapped.notes,
            })
        })?;
        Ok(netlist)
    }
}

fn recheck(timeout: Duration) -> recheck::Options {
    recheck::Options { timeout, allow_deadlock: false, engine: Engine::Auto }
}
