//! `run`: the whole flow. It checks the rules, maps them, checks the netlist and its values, and simulates the netlist.

mod report;
mod values;

use std::path::{Path, PathBuf};
use std::time::Duration;

pub use report::RunReport;

use self::values::{Making, ValuesStep};
use super::mapping::{self, Mapped, MappingTarget};
use super::output::{self, Folder, Output, waveform};
use super::report::Outcome;
use super::search::{self, Allowances};
use super::sim::{self, Overrides, SimReport};
use super::{Context, DesignFile};
use crate::engines::check::{self, Engine};
use crate::model::circuit::Circuit;
use crate::model::closing::Setup;
use crate::model::source::Diagnostics;
use crate::synth::design;
use crate::synth::export::verilog::Verilog;

pub struct Options {
    pub file: DesignFile,
    pub setup: Setup,
    pub target: MappingTarget,
    pub stimulus: Overrides,
    pub engine: Engine,
    /// The budget for each of the proofs.
    pub timeout: Duration,
    pub allowances: Allowances,
    /// The folder for the Verilog and the waveforms.
    pub output: PathBuf,
}

/// What the steps have given.
struct Steps {
    /// The surroundings, with the channels that the stimulus has opened.
    setup: Setup,
    /// The design's rules, closed.
    source: Circuit,
    of_source: check::Report,
    mapped: Mapped,
    /// Nothing if the source is faulty already.
    of_netlist: Option<check::Report>,
    /// Nothing if no program was compiled, or if the source is faulty already.
    values: Option<ValuesStep>,
    simulation: SimReport,
}

pub fn run(options: &Options, context: Context) -> Result<RunReport, Diagnostics> {
    let budget = || context.budget(options.timeout);
    let check = |circuit: &Circuit| {
        let search = search::options(options.engine, options.allowances.allow_deadlock);
        search::watched(context, circuit, &search, &budget())
    };
    let text = context.read(&options.file.path)?;
    let stem = text.stem().to_owned();
    let loading = context.design_options_in(options.file.top.as_deref(), &options.setup)?;
    let target = options.target.technology(&options.setup, context)?;
    let loading = target.aim(design::Options { budget: budget(), ..loading });
    let design = context.load(text.clone(), &loading)?;

    let mut setup = options.setup.clone();
    let stimulus = options.stimulus.over(Default::default(), &design.circuit, context)?;
    sim::open_channels(&stimulus, &design.circuit, &mut setup)?;
    let source = context.close(design.circuit.clone(), &setup, &design.sources)?;
    let of_source = check(&source);
    context.warn(search::warnings(design.sources.name(), &of_source));

    let is_sound = options.allowances.outcome(&of_source) != Outcome::Fails;
    let mut mapped = mapping::map(design, setup.clone(), &target, is_sound.then(budget).as_ref(), context)?;
    let mut of_netlist = is_sound.then(|| check(&mapped.closed));

    let _folder = Folder::create(&options.output)?;
    let path = |ending: &str| options.output.join(format!("{stem}{ending}"));
    let mut outputs = netlist_files(&mapped, &path(".v"))?;
    let (mut simulation, waveforms) =
        sim::once(&mapped.closed, &mapped.sources, stimulus, &path(".vcd"), context)?;
    simulation.allow_deadlock = options.allowances.allow_deadlock;
    outputs.extend(waveforms);

    let making = Making { options, source: text, loading, target: &target, path: &path(".v"), context };
    let values = of_netlist.as_mut().and_then(|checked| making.compare(&mut mapped, checked));

    let steps = Steps { setup, source, of_source, mapped, of_netlist, values, simulation };
    let (worst, circuit) = steps.worst_check();
    if let Some(finding) = worst.findings.first() {
        outputs.extend(waveform::counterexample(circuit, finding, &path("-finding.vcd"))?);
    }
    Ok(RunReport::new(steps, options, output::commit_all(outputs)?))
}

fn netlist_files(mapped: &Mapped, path: &Path) -> Result<Vec<Output>, Diagnostics> {
    let hierarchy = mapped.hierarchy();
    let verilog = Verilog::new(&hierarchy);
    let mut outputs = vec![Output::written(path, |out| write!(out, "{verilog}"))?];
    outputs.extend(mapping::constraints(&verilog, path)?);
    Ok(outputs)
}

impl Steps {
    /// Of the two checks, the one with the most to say, and its circuit. A hazard says more than a deadlock.
    fn worst_check(&self) -> (&check::Report, &Circuit) {
        let rank = |report: &check::Report| {
            (Outcome::from(report.verdict), Outcome::from(report.verdict_without_progress()))
        };
        match &self.of_netlist {
            Some(report) if rank(report) > rank(&self.of_source) => (report, &self.mapped.closed),
            _ => (&self.of_source, &self.source),
        }
    }
}
