//! The three ways to simulate: one run, a sweep, or a trace.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use serde_json::json;

use super::waveform;
use crate::cli::output::Output;
use crate::cli::{console, progress};
use crate::engines::check::{self, Verdict};
use crate::engines::sim::{self, Options, Tally};
use crate::engines::wave;
use crate::flow::report::Judgement;
use crate::flow::report::shard::{Shard, Stamp};
use crate::flow::sim::{Recipe, Report};
use crate::model::circuit::Circuit;
use crate::model::semantics::{Finding, Kind};
use crate::model::source::{Diagnostic, Diagnostics, Sources};
use crate::model::text;
use crate::model::threads;

/// How long a replay may search to confirm that the ports are stuck while gates run on.
const STARVATION_TIMEOUT: Duration = Duration::from_secs(60);

/// A closed circuit, and how it is to be run.
pub struct Job<'a> {
    pub circuit: &'a Circuit,
    pub sources: &'a Sources,
    pub recipe: &'a Recipe,
    /// Where the waveform goes.
    pub path: Option<&'a Path>,
    pub wave: wave::Options,
}

impl Job<'_> {
    pub fn single(&self, seed: u64) -> Result<(Tally, Vec<Output>), Diagnostic> {
        let options = Options { seed, ..self.recipe.options.clone() };
        let budget = console::budget(None);
        waveform::staged(self.circuit, self.path, &self.wave, |waveform| {
            let run = progress::showing(
                || "simulating".into(),
                || sim::run(self.circuit, &options, waveform, &budget),
            );
            Ok(Tally::of(run?, seed))
        })
    }

    /// Makes the runs, and then the first that failed, or else the first, again for the waveform.
    pub fn sweep(
        &self,
        runs: u64,
        shard: Shard,
        jobs: Option<u16>,
    ) -> Result<(Tally, Vec<Output>), Diagnostic> {
        let budget = console::budget(None);
        let done = AtomicU64::new(0);
        let options = &self.recipe.options;
        // A bad pattern or path should not cost the sweep.
        waveform::staged(
            self.circuit,
            self.path.filter(|path| path.is_file() || !path.exists()),
            &self.wave,
            |_| Ok(()),
        )?;
        let pool = threads::pool(crate::cli::limits(), jobs.map(usize::from))?;
        let status = || {
            format!(
                "simulating: {} of {} done",
                text::grouped(done.load(Relaxed)),
                text::count(shard.share(runs), "run")
            )
        };
        let sweep =
            || sim::sweep(self.circuit, options, (runs, shard), &budget, || _ = done.fetch_add(1, Relaxed));
        let tally = progress::showing(status, || pool.install(sweep))?;
        let seed = tally.findings.first().map_or(tally.first.seed, |finding| finding.seed);
        let outputs = match seed.filter(|_| self.path.is_some()) {
            Some(seed) => {
                // Even after Ctrl-C, a run that is known to end is drawn to its end.
                budget.interrupt.fetch_and(tally.findings.is_empty(), Relaxed);
                self.single(seed)?.1
            }
            None => Vec::new(),
        };
        Ok((tally, outputs))
    }

    pub fn replay(&self, finding: &Finding) -> Result<(Tally, Vec<Output>), Diagnostic> {
        let trace = sim::trace_of(self.circuit, finding)?;
        waveform::staged(self.circuit, self.path, &self.wave, |waveform| {
            let mut is_open = false;
            let starves = |state: &[bool]| {
                let answer = if finding.kind == Kind::Deadlock { self.starves(state) } else { Some(false) };
                is_open = answer.is_none();
                answer == Some(true)
            };
            let mut tally = Tally::of(sim::replay(self.circuit, &trace, starves, waveform)?, 0);
            tally.first.seed = None;
            if is_open {
                tally.interrupted = true;
                tally.first.notes.push("the search for whether a port can still advance did not end".into());
            }
            Ok(tally)
        })
    }

    /// Whether no port can advance from `state`; nothing if the search does not end.
    fn starves(&self, state: &[bool]) -> Option<bool> {
        let budget = console::budget(Some(STARVATION_TIMEOUT));
        let report = check::check_from(self.circuit, state, &check::Options::default(), &budget);
        // An assumption that nobody stated leaves even a whole search inconclusive.
        let is_stated = self.circuit.facts().assumptions.iter().all(|assumption| assumption.stated);
        let is_open = report.verdict == Verdict::Inconclusive && is_stated;
        (!is_open).then(|| report.findings.iter().any(|found| found.kind == Kind::Deadlock))
    }

    pub fn judgement(&self, tally: Tally, stamp: Option<Stamp>) -> Judgement {
        let report = Report::new(self.circuit, tally, self.recipe.clone(), stamp.is_some());
        let sources =
            if report.tally.findings.is_empty() { Sources::default() } else { self.sources.with_texts() };
        let mut judgement = report.judgement(&sources, console::color());
        if let Some(stamp) = stamp {
            judgement.json["shard"] = json!(stamp);
        }
        judgement
    }
}

/// Simulates a closed circuit once, as a step of a flow. Returns the waveform's files, ready to commit.
pub fn judge(
    circuit: &Circuit,
    sources: &Sources,
    options: &Options,
    vcd: Option<&Path>,
) -> Result<(Judgement, Vec<Output>), Diagnostics> {
    let file = sources.name().into();
    let recipe = Recipe { file, options: options.clone(), ..Recipe::default() };
    let job = Job { circuit, sources, recipe: &recipe, path: vcd, wave: wave::Options::default() };
    let (tally, outputs) = job.single(options.seed)?;
    Ok((job.judgement(tally, None), outputs))
}
