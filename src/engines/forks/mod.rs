//! Which forks must be isochronic.
//!
//! A fork is *isochronic* if a change must reach its branches at about the same time (Martin, "The
//! limitations to delay-insensitivity in asynchronous circuits", 1990). Here a branch counts as isochronic if
//! the circuit fails with an unbounded delay on it alone, which is tried by putting a buffer on it and
//! checking again.
//!
//! One check for each branch would be too dear, so branches are tested in groups. Delays only add behaviour,
//! so a set of branches that may all be delayed together clears each of its members in one proof. A set that
//! fails is halved, and the branch that its trace points to is tried alone. With k isochronic branches among
//! n, that takes about k log n checks, and fewer when a simulation has guessed them beforehand.
//!
//! Last, all the other branches are delayed together. If that fails, the set is shrunk as in delta debugging
//! (Zeller and Hildebrandt, "Simplifying and isolating failure-inducing input", 2002), in one pass for each
//! size of chunk.

mod branch;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub use branch::Branch;
use rayon::prelude::*;

use self::branch::Fanouts;
use crate::engines::check::{self, Report};
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::semantics::{self, Finding};

/// The most of the time that goes to guessing which branches are needed.
const GUESSING_SHARE: f64 = 0.25;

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
    /// The number of branches: all those of forks, and the unforked wires that the fields below name.
    pub branches: usize,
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
                branches: 0,
                isochronic: Vec::new(),
                undecided: Vec::new(),
                rest: CombinedDelays::Undecided,
            };
        }
    };
    // If progress is open without delays, the verdict says so, and there is no use in asking it of each trial.
    let needs_progress = !allows_deadlock && !report.is_progress_undecided;
    let budget = Budget { memory: budget.memory / rayon::current_num_threads(), ..budget.clone() };
    let search =
        ForkSearch { fanouts: Fanouts::new(circuit, start), options, needs_progress, budget, progress };
    let forked = search.fanouts.branches();
    let lone = search.fanouts.lone_wires();
    let mut all = [&forked[..], &lone].concat();
    all.sort_unstable();
    progress.branches.store(all.len(), Relaxed);

    let suspects = search.fanouts.likely_needed(&all, &search.budget.share(GUESSING_SHARE));
    let Classification { mut isochronic, mut undecided } = search.classify(&all, &suspects);
    isochronic.sort_by_key(|failure| failure.branches[0]);
    undecided.sort_unstable();
    let is_cleared = |branch: &Branch| {
        isochronic.binary_search_by_key(branch, |failure| failure.branches[0]).is_err()
            && undecided.binary_search(branch).is_err()
    };
    let rest = search.delay_together(all.iter().copied().filter(is_cleared).collect());

    let combined = if let CombinedDelays::Fails(failure) = &rest { &failure.branches[..] } else { &[] };
    let named = lone.iter().filter(|wire| !is_cleared(wire) || combined.binary_search(wire).is_ok()).count();
    Forks {
        report,
        is_searched: true,
        allows_deadlock,
        branches: forked.len() + named,
        isochronic,
        undecided,
        rest,
    }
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
        if branches.is_empty() {
            return Trial::Holds;
        }
        if self.budget.spent() {
            return Trial::Undecided;
        }
        let (circuit, start) = self.fanouts.delayed(branches);
        let mut report = check::check_from(&circuit, &start, self.options, &self.budget.share(TRIAL_SHARE));
        if !has_fault(&report, self.options) {
            let is_open = !report.exhaustive || self.needs_progress && report.is_progress_undecided;
            return if is_open { Trial::Undecided } else { Trial::Holds };
        }
        let finding = report.findings.swap_remove(0);
        let blamed = circuit.find(&finding.node);
        let latest_first = report.trace.iter().rev().map(|firing| firing.node());
        let first_buffer = circuit.node_count() - branches.len();
        let buffer = blamed.into_iter().chain(latest_first).find(|node| node.index() >= first_buffer);
        let suspect = buffer.map(|node| branches[node.index() - first_buffer]);
        Trial::Fails { finding: Box::new(finding), suspect }
    }

    /// Finds those of `branches` that fail alone. The `suspects` among them are tried one by one.
    fn classify(&self, branches: &[Branch], suspects: &[Branch]) -> Classification {
        debug_assert!(suspects.is_sorted(), "branches are kept in order");
        let others: Vec<_> =
            branches.iter().copied().filter(|branch| suspects.binary_search(branch).is_err()).collect();
        let alone = suspects
            .par_iter()
            .map(|&suspect| self.classify_group(&[suspect]))
            .reduce(Classification::default, Classification::merge);
        alone.merge(self.classify_group(&others))
    }

    /// Delays all of `branches` at once, and halves them if that does not settle each.
    fn classify_group(&self, branches: &[Branch]) -> Classification {
        let mut found = Classification::default();
        match self.try_delaying(branches) {
            Trial::Holds => {}
            Trial::Fails { finding, .. } if branches.len() == 1 => {
                found.isochronic.push(DelayFailure { branches: branches.to_vec(), finding });
            }
            Trial::Undecided if branches.len() == 1 || self.budget.spent() => {
                found.undecided.extend(branches)
            }
            Trial::Fails { suspect, .. } => return self.classify_halves(branches, suspect),
            Trial::Undecided => return self.classify_halves(branches, None),
        }
        self.progress.decided.fetch_add(branches.len(), Relaxed);
        found
    }

    fn classify_halves(&self, branches: &[Branch], suspect: Option<Branch>) -> Classification {
        let classify_half = |half: &[Branch]| {
            let suspect = suspect.filter(|suspect| half.contains(suspect));
            self.classify(half, suspect.as_slice())
        };
        let (left, right) = branches.split_at(branches.len() / 2);
        let (left, right) = rayon::join(|| classify_half(left), || classify_half(right));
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
