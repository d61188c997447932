//! The three ways to simulate: one run, a sweep, or a trace.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use crate::engines::sim::{self, Options, RunSummary};
use crate::engines::{check, wave};
use crate::flow::Context;
use crate::flow::output::{Output, waveform};
use crate::model::circuit::Circuit;
use crate::model::phase::Phase;
use crate::model::semantics::{Finding, Kind, Verdict};
use crate::model::shard::Shard;
use crate::model::source::Diagnostic;
use crate::model::{text, threads};

/// How long a replay may search to confirm that the ports are stuck while gates run on.
const LIVELOCK_TIMEOUT: Duration = Duration::from_secs(60);

/// A closed circuit, and how it is to be run.
pub struct Job<'a> {
    pub circuit: &'a Circuit,
    pub options: &'a Options,
    pub waveform: Option<&'a Path>,
    pub waveform_options: &'a wave::Options,
    pub context: Context<'a>,
}

/// What the runs did, and the files of the waveform, ready to commit.
type Simulated = Result<(RunSummary, Vec<Output>), Diagnostic>;

impl Job<'_> {
    pub fn single(&self, seed: u64) -> Simulated {
        let options = Options { seed, ..self.options.clone() };
        let budget = self.context.endless_budget();
        waveform::staged(self.circuit, self.waveform, self.waveform_options, |waveform| {
            let phase = Phase::start("simulate");
            let simulate = || sim::run(self.circuit, &options, waveform, &budget);
            let run = self.context.watch(|| "simulating".into(), simulate)?;
            phase.end(|| text::count(run.transitions, "transition"));
            Ok(RunSummary::of(run, seed))
        })
    }

    /// Makes the runs. For the waveform it then repeats the first that failed, or else the very first.
    pub fn sweep(&self, runs: u64, shard: Shard, jobs: Option<usize>) -> Simulated {
        // A bad pattern or path should not cost the sweep. A pipe must be opened only once.
        let regular_file = self.waveform.filter(|path| path.is_file() || !path.exists());
        waveform::staged(self.circuit, regular_file, self.waveform_options, |_| Ok(()))?;

        let phase = Phase::start("sweep");
        let budget = self.context.endless_budget();
        let pool = threads::pool(self.context.limits, jobs)?;
        let done = AtomicU64::new(0);
        let all = text::count(shard.share(runs), "run");
        let status = || format!("simulating: {} of {all} done", text::grouped(done.load(Relaxed)));
        let count_run = || _ = done.fetch_add(1, Relaxed);
        let sweep = || sim::sweep(self.circuit, self.options, (runs, shard), &budget, count_run);
        let totals = self.context.watch(status, || pool.install(sweep))?;
        phase.end(|| format!("{all}, {}", text::count(totals.transitions, "transition")));

        let drawn_seed = totals.findings.first().map_or(totals.first.seed, |finding| finding.seed);
        let (Some(seed), Some(_)) = (drawn_seed, self.waveform) else { return Ok((totals, Vec::new())) };
        if !totals.findings.is_empty() {
            // Even after Ctrl-C, a run that is known to end is drawn to its end.
            budget.interrupt.store(false, Relaxed);
        }
        let (_, outputs) = self.single(seed)?;
        Ok((totals, outputs))
    }

    pub fn replay(&self, finding: &Finding) -> Simulated {
        let trace = sim::trace_of(self.circuit, finding)?;
        waveform::staged(self.circuit, self.waveform, self.waveform_options, |waveform| {
            let mut is_open = false;
            let mut is_confirmed = false;
            let is_stuck = |state: &[bool]| {
                let answer = if finding.kind == Kind::Deadlock { self.is_stuck(state) } else { Some(false) };
                is_open = answer.is_none();
                is_confirmed = answer == Some(true);
                is_confirmed
            };
            let mut totals = RunSummary::of(sim::replay(self.circuit, &trace, is_stuck, waveform)?, 0);
            totals.first.seed = None;
            // Only a search can tell who is stuck here, and the finding has what one has told.
            if is_confirmed && let Some(replayed) = totals.findings.first_mut() {
                *replayed = Finding { time: replayed.time, ..finding.clone() };
            }
            // The firings break no rule of the circuit. What was due is known only to the report.
            if finding.kind == Kind::Mismatch && totals.findings.is_empty() {
                totals.findings.push(finding.clone());
            }
            if is_open {
                totals.interrupted = true;
                totals.first.notes.push("the search for whether a port can still advance did not end".into());
            }
            Ok(totals)
        })
    }

    /// Whether there is a deadlock from `state` on; nothing if the search does not end.
    fn is_stuck(&self, state: &[bool]) -> Option<bool> {
        let budget = self.context.budget(LIVELOCK_TIMEOUT);
        let report = check::check_from(self.circuit, state, &check::Options::default(), &budget);
        // An assumption that nobody stated leaves even a whole search inconclusive.
        let is_stated = self.circuit.facts().assumptions.iter().all(|assumption| assumption.stated);
        if report.verdict == Verdict::Inconclusive && is_stated {
            return None;
        }
        Some(report.findings.iter().any(|found| found.kind == Kind::Deadlock))
    }
}
