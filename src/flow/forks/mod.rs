//! `forks`: finding the branches that must be isochronic.

mod cells;
mod report;

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

pub use report::{ForksReport, NamedBranch};

use super::form::Form;
use super::{Context, DesignFile, search};
use crate::engines::check::{self, Engine};
use crate::engines::forks::{self, Forks};
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::closing::Setup;
use crate::model::phase::Phase;
use crate::model::source::Diagnostics;
use crate::model::text;

pub struct Options {
    pub file: DesignFile,
    pub setup: Setup,
    /// Analyse the CMOS form.
    pub cmos: bool,
    pub engine: Engine,
    /// The budget for all the proofs together.
    pub timeout: Duration,
    /// Waive progress, for the circuit as it is and with any delays.
    pub allow_deadlock: bool,
}

pub fn forks(options: &Options, context: Context) -> Result<ForksReport, Diagnostics> {
    let form = Form::new(options.cmos, options.timeout);
    let design = form.load(&options.file.path, options.file.top.as_deref(), &options.setup, context)?;
    let closed = form.close(design.circuit, &options.setup, &design.sources, context)?;
    let search = search::options(options.engine, options.allow_deadlock);
    let forks = analyse(&closed, &search, &context.budget(options.timeout), context);
    let mut report = ForksReport::new(&closed, forks, options.setup.clone(), design.sources);
    report.cmos = options.cmos;
    Ok(report)
}

/// Analyses a closed circuit, with a sign of life if that takes long.
pub fn analyse(closed: &Circuit, options: &check::Options, budget: &Budget, context: Context) -> Forks {
    let phase = Phase::start("forks");
    let counts = forks::Progress::default();
    let status = || match counts.branches.load(Relaxed) {
        0 => search::status(&options.progress),
        all => format!("delaying: {} of {all} branches decided", counts.decided.load(Relaxed)),
    };
    let forks = context.watch(status, || forks::forks(closed, options, budget, &counts));
    phase.end(|| {
        format!(
            "{} of {} branches isochronic",
            forks.isochronic.len(),
            text::grouped(forks.branches.len() as u64)
        )
    });
    forks
}
