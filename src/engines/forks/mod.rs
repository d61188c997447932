//! Which forks must be isochronic.
//!
//! A fork is *isochronic* if a change must reach its branches at about the same time (Martin, "The
//! limitations to delay-insensitivity in asynchronous circuits", 1990). Here a branch counts as isochronic if
//! the circuit fails with an unbounded delay on it alone, which is tried by putting a buffer on it and
//! checking again.
//!
//! One check for each branch would be too dear. A [`hunt`] in random runs first convicts all that it can, and the others
//! are tested in groups. Delays only add behaviour, so a set of branches that may all be delayed together clears each
//! of its members in one proof. If a set fails, the branch that its trace points to is tried alone, and the set is
//! halved unless that fails too. With k isochronic branches among n that the hunt has missed, that takes between 2 k and
//! about k log n checks.
//!
//! Last, all the other branches are delayed together. If that fails, the set is shrunk as in delta debugging
//! (Zeller and Hildebrandt, "Simplifying and isolating failure-inducing input", 2002), in one pass for each
//! size of chunk.

mod branch;
mod hunt;
mod run;

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub use branch::Branch;
use rayon::prelude::*;

use self::branch::Fanouts;
use crate::engines::check::{self, Report};
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::phase::Phase;
use crate::model::semantics::{self, Finding};

/// The most of the time that goes to the hunt, or to guessing which branches are needed.
const HUNTING_SHARE: f64 = 0.5;
const GUESSING_SHARE: f64 = 0.25;

/// A circuit of at most this many nodes gets no hunt. Its checks are quick, and give the shortest traces.
const TINY_NODES: usize = 24;

/// The most of the remaining time that one check gets, so that a hard set leaves time for the others.
const TRIAL_SHARE: f64 = 0.5;

/// Branches that break the circuit when they are delayed, and how.
pub struct DelayFailure {
    pub branches: Vec<Branch>,
    pub finding: Box<Finding>,
}

/// What the search has found.
pub struct Forks {
    /// The check of the circuit as it is.
    pub report: Report,
    /// Whether that check was exhaustive, and found nothing that counts. If not, all else is empty.
    pub is_searched: bool,
    /// Whether deadlocks did not count.
    pub allows_deadlock: bool,
    /// All the branches of forks, and the unforked wires that the fields below name.
    pub branches: Vec<Branch>,
    /// The branches that may not be delayed even alone, in order. Each failure has one branch.
    pub isochronic: Vec<DelayFailure>,
    /// Branches of which the budget left it open whether they may be delayed.
    pub undecided: Vec<Branch>,
    pub rest: CombinedDelays,
}

/// What happens when all branches that may be delayed alone are delayed together.
pub enum CombinedDelays {
    Holds,
    /// These fail together, though none does alone.
    Fails(DelayFailure),
    Undecided,
}

/// Counters for the caller to show.
#[derive(Default)]
pub struct Progress {
    pub decided: AtomicUsize,
    pub branches: AtomicUsize,
}

/// The outcome of a check with some branches delayed.
enum Trial {
    Holds,
    Fails {
        finding: Box<Finding>,
        /// The branch whose buffer is blamed, or else was the last in the trace to fire.
        suspect: Option<Branch>,
    },
    Undecided,
}

/// The branches of a set that were not cleared.
#[derive(Default)]
struct Classification {
    isochronic: Vec<DelayFailure>,
    undecided: Vec<Branch>,
}

struct ForkSearch<'a> {
    fanouts: Fanouts<'a>,
    options: &'a check::Options,
    /// Whether a trial must decide progress to clear its branches.
    needs_progress: bool,
    budget: Budget,
    progress: &'a Progress,
    /// The largest set of branches that is proved to bear delays together.
    largest_cleared: Mutex<Vec<Branch>>,
}

/// Finds the isochronic branches of a closed circuit.
pub fn forks(circuit: &Circuit, options: &check::Options, budget: &Budget, progress: &Progress) -> Forks {
    let report = check::check(circuit, options, budget);
    let allows_deadlock = options.past_deadlock;
    let start = match semantics::start(circuit) {
        Ok(start) if report.exhaustive && !has_fault(&report, options) => start,
        _ => {
            return Forks {
                report,
                is_searched: false,
                allows_deadlock,
                branches: Vec::new(),
                isochronic: Vec::new(),
                undecided: Vec::new(),
                rest: CombinedDelays::Undecided,
            };
        }
    };
    // If progress is open without delays, the verdict says so, and there is no use in asking it of each trial.
    let needs_progress = !allows_deadlock && !report.is_progress_undecided;
    let budget = Budget { memory: budget.memory / rayon::current_num_threads(), ..budget.clone() };
    let fanouts = Fanouts::new(circuit, start);
    let search =
        ForkSearch { fanouts, options, needs_progress, budget, progress, largest_cleared: Mutex::default() };
    let forked = search.fanouts.branches();
    let lone = search.fanouts.lone_wires();
    let mut all = [&forked[..], &lone].concat();
    all.sort_unstable();
    progress.branches.store(all.len(), Relaxed);

    let Classification { mut isochronic, mut undecided } = search.classify_all(&all);
    isochronic.sort_by_key(|failure| failure.branches[0]);
    undecided.sort_unstable();
    let is_cleared = |branch: &Branch| {
        isochronic.binary_search_by_key(branch, |failure| failure.branches[0]).is_err()
            && undecided.binary_search(branch).is_err()
    };
    let rest = search.delay_together(all.iter().copied().filter(is_cleared).collect());

    let combined = if let CombinedDelays::Fails(failure) = &rest { &failure.branches[..] } else { &[] };
    let named = lone.iter().filter(|wire| !is_cleared(wire) || combined.binary_search(wire).is_ok());
    let branches = forked.iter().chain(named).copied().collect();
    Forks { report, is_searched: true, allows_deadlock, branches, isochronic, undecided, rest }
}

/// Whether a check has found a fault that the options do not allow.
fn has_fault(report: &Report, options: &check::Options) -> bool {
    let is_allowed = options.past_deadlock && report.is_only_deadlocked();
    !report.findings.is_empty() && !is_allowed
}

impl Classification {
    fn merge(mut self, other: Self) -> Self {
        self.isochronic.extend(other.isochronic);
        self.undecided.extend(other.undecided);
        self
    }
}

impl ForkSearch<'_> {
    /// Checks the circuit with a buffer on each of `branches`.
    fn try_delaying(&self, branches: &[Branch]) -> Trial {
        let largest_cleared = || self.largest_cleared.lock().expect("no trial panics");
        if branches.is_empty() || *largest_cleared() == branches {
            return Trial::Holds;
        }
        if self.budget.spent() {
            return Trial::Undecided;
        }
        let phase = Phase::start("delay");
        let (circuit, start) = self.fanouts.delayed(branches);
        let only_hazards = self.options.past_deadlock || self.fanouts.keep_progress(branches);
        let options = check::Options { only_hazards, ..self.options.clone() };
        let mut report = check::check_from(&circuit, &start, &options, &self.budget.share(TRIAL_SHARE));
        phase.end(|| {
            format!(
                "{} of the branches: {} faults, {}",
                branches.len(),
                report.findings.len(),
                report.effort()
            )
        });
        if !has_fault(&report, self.options) {
            if !report.exhaustive || self.needs_progress && !only_hazards && report.is_progress_undecided {
                return Trial::Undecided;
            }
            let mut largest = largest_cleared();
            if largest.len() < branches.len() {
                *largest = branches.to_vec();
            }
            return Trial::Holds;
        }
        let finding = report.findings.swap_remove(0);
        let blamed = circuit.find(&finding.node);
        let latest_first = report.trace.iter().rev().map(|firing| firing.node());
        let first_buffer = circuit.node_count() - branches.len();
        let buffer = blamed.into_iter().chain(latest_first).find(|node| node.index() >= first_buffer);
        let suspect = buffer.map(|node| branches[node.index() - first_buffer]);
        Trial::Fails { finding: Box::new(finding), suspect }
    }

    /// Finds those of `branches` that fail alone.
    fn classify_all(&self, branches: &[Branch]) -> Classification {
        debug_assert!(branches.is_sorted(), "branches are kept in order");
        let (found, taken) = if self.fanouts.has_only_timed_gates() && self.fanouts.start.len() > TINY_NODES {
            let budget = self.budget.share(HUNTING_SHARE);
            let isochronic = hunt::convict(&self.fanouts, branches, &budget, self.progress);
            let convicted = isochronic.iter().map(|failure| failure.branches[0]).collect();
            (Classification { isochronic, undecided: Vec::new() }, convicted)
        } else {
            let suspects = self.fanouts.likely_needed(branches, &self.budget.share(GUESSING_SHARE));
            let alone = suspects.par_iter().map(|&suspect| self.classify(vec![suspect]));
            (alone.reduce(Classification::default, Classification::merge), suspects)
        };
        let others = branches.iter().copied().filter(|branch| taken.binary_search(branch).is_err());
        found.merge(self.classify(others.collect()))
    }

    /// Delays all of `branches` at once. If that does not settle each, takes out the suspect, or else halves them.
    fn classify(&self, mut branches: Vec<Branch>) -> Classification {
        let mut found = Classification::default();
        loop {
            match self.try_delaying(&branches) {
                Trial::Holds => {}
                Trial::Fails { finding, .. } if branches.len() == 1 => {
                    found.isochronic.push(DelayFailure { branches: branches.clone(), finding });
                }
                Trial::Undecided if branches.len() == 1 || self.budget.spent() => {
                    found.undecided.extend(&branches)
                }
                Trial::Fails { suspect: Some(suspect), .. } => {
                    let alone = self.classify(vec![suspect]);
                    let is_convicted = !alone.isochronic.is_empty();
                    found = found.merge(alone);
                    branches.retain(|&branch| branch != suspect);
                    if is_convicted {
                        continue;
                    }
                    return found.merge(self.classify_halves(&branches));
                }
                Trial::Fails { .. } | Trial::Undecided => {
                    return found.merge(self.classify_halves(&branches));
                }
            }
            self.progress.decided.fetch_add(branches.len(), Relaxed);
            return found;
        }
    }

    fn classify_halves(&self, branches: &[Branch]) -> Classification {
        let (left, right) = branches.split_at(branches.len() / 2);
        let (left, right) = rayon::join(|| self.classify(left.to_vec()), || self.classify(right.to_vec()));
        left.merge(right)
    }

    /// Delays all of `branches`. If that fails, leaves out ever smaller chunks for as long as it still does.
    fn delay_together(&self, mut branches: Vec<Branch>) -> CombinedDelays {
        let mut finding = match self.try_delaying(&branches) {
            Trial::Holds => return CombinedDelays::Holds,
            Trial::Undecided => return CombinedDelays::Undecided,
            Trial::Fails { finding, .. } => finding,
        };
        let mut chunk = branches.len();
        while chunk > 1 {
            chunk = chunk.div_ceil(2);
            // From the back, so that a removal does not move the chunks that are still to be tried.
            for start in (0..branches.len()).step_by(chunk).rev() {
                if self.budget.spent() {
                    break;
                }
                let end = (start + chunk).min(branches.len());
                let fewer = [&branches[..start], &branches[end..]].concat();
                if let Trial::Fails { finding: smaller, .. } = self.try_delaying(&fewer) {
                    branches = fewer;
                    finding = smaller;
                }
            }
        }
        CombinedDelays::Fails(DelayFailure { branches, finding })
    }
}
