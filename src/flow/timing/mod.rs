//! `timing`: signing off the forks of a placed netlist.

mod report;

use std::path::PathBuf;

pub use report::TimingReport;

use super::{Context, DesignFile};
use crate::engines::conformance;
use crate::engines::timing::{self, PICOSECOND};
use crate::model::closing::Setup;
use crate::model::phase::Phase;
use crate::model::source::{Diagnostics, Source};
use crate::model::text;
use crate::synth::design;

pub struct Options {
    pub file: DesignFile,
    pub setup: Setup,
    pub sdf: PathBuf,
    /// The graph or expansion that plays the surroundings.
    pub spec: Option<PathBuf>,
    /// How many times as long as its branch each rival path must take.
    pub margin: f64,
    /// The least time in which the surroundings answer an output, in picoseconds.
    pub env_delay: u32,
    /// How many of the tightest branches to list.
    pub listed: usize,
}

pub fn timing(options: &Options, context: Context) -> Result<TimingReport, Diagnostics> {
    let source = context.read(&options.file.path)?;
    let sdf = Source::read_unpacking(&options.sdf, context.limits)?;
    let loading = context.design_options_in(options.file.top.as_deref(), &options.setup)?;
    let (mut design, layout) = design::load_placed(source, &sdf, &loading)?;
    context.warn(design.warnings.drain(..));
    let (closed, causes) = match &options.spec {
        Some(path) => {
            let specification = design::specification(&context.read(path)?, &context.design_options(None))?;
            let closed = conformance::close(design.circuit, &specification, &options.setup)?;
            let causes = conformance::input_causes(&closed, &specification);
            (conformance::with_outputs_read(closed, &specification), causes)
        }
        None => (context.close(design.circuit, &options.setup, &design.sources)?, Vec::new()),
    };
    let phase = Phase::start("timing");
    let response = u64::from(options.env_delay) * PICOSECOND;
    let timing = timing::analyse(
        &closed,
        &layout,
        &timing::Options { margin: options.margin, response, listed: options.listed, causes },
    );
    phase.end(|| text::count(layout.wires.len(), "wire"));
    Ok(TimingReport::new(&closed, &timing, options, design.sources))
}
