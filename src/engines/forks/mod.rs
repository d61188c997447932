//! Which forks must be isochronic.
//!
//! A branch is needed if the circuit fails with an unbounded delay on it alone. Delays only add
//! behaviour, so a set of branches that may all be delayed together clears each of its members in
//! one proof. A set that fails is searched for the culprits, guided by the trace.

mod branch;

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub use branch::Branch;
use rayon::prelude::*;

use self::branch::Wiring;
use crate::engines::check::{self, Report, Verdict};
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::semantics::{self, Finding};

/// The most of the time that goes to guessing which branches are needed.
const GUESSING_SHARE: f64 = 0.25;

/// Branches that break the circuit when they are delayed, and how.
pub struct Failure {
    pub branches: Vec<Branch>,
    pub finding: Box<Finding>,
}

pub struct Forks {
    /// The check of the circuit as it is. Unless that is exhaustive and clean, all else is empty.
    pub report: Report,
    /// Those of the forks, and the lone wires that the lists below name.
    pub branches: usize,
    /// Each has one branch.
    pub isochronic: Vec<Failure>,
    /// Branches of which the budget left it open whether they may be delayed.
    pub undecided: Vec<Branch>,
    pub rest: Rest,
}

/// What happens when all branches that may be delayed alone are delayed together.
pub enum Rest {
    Holds,
    /// These fail together, though none does alone.
    Fails(Failure),
    Undecided,
}

/// Counters for the caller to show.
#[derive(Default)]
pub struct Progress {
    pub decided: AtomicUsize,
    pub branches: AtomicUsize,
}

enum Trial {
    Holds,
    /// With the branches whose delays the trace uses, latest first.
    Fails(Box<Finding>, Vec<Branch>),
    Undecided,
}

#[derive(Default)]
struct Sorted {
    isochronic: Vec<Failure>,
    undecided: Vec<Branch>,
}

struct Analysis<'a> {
    wiring: Wiring<'a>,
    options: &'a check::Options,
    budget: Budget,
    progress: &'a Progress,
}

/// Analyses a closed circuit.
pub fn forks(circuit: &Circuit, options: &check::Options, budget: &Budget, progress: &Progress) -> Forks {
    let report = check::check(circuit, options, budget);
    let mut forks =
        Forks { report, branches: 0, isochronic: Vec::new(), undecided: Vec::new(), rest: Rest::Undecided };
    let Some(start) = semantics::start(circuit).ok().filter(|_| forks.report.is_clean()) else {
        return forks;
    };
    let budget = Budget { memory: budget.memory / rayon::current_num_threads(), ..budget.clone() };
    let analysis = Analysis { wiring: Wiring::new(circuit, start), options, budget, progress };
    let forked = analysis.wiring.branches();
    let lone = analysis.wiring.lone_wires();
    let mut all = [&forked[..], &lone].concat();
    all.sort_unstable();
    progress.branches.store(all.len(), Relaxed);
    let suspects = analysis.wiring.likely_needed(&all, &analysis.budget.share(GUESSING_SHARE));
    let Sorted { mut isochronic, mut undecided } = analysis.sort(&all, suspects);
    isochronic.sort_by_key(|failure| failure.branches[0]);
    undecided.sort_unstable();
    let is_open = |branch: &Branch| {
        isochronic.binary_search_by_key(branch, |failure| failure.branches[0]).is_ok()
            || undecided.binary_search(branch).is_ok()
    };
    forks.rest = analysis.combine(all.iter().copied().filter(|branch| !is_open(branch)).collect());
    let combined = if let Rest::Fails(failure) = &forks.rest { &failure.branches[..] } else { &[] };
    let named = lone.iter().filter(|wire| is_open(wire) || combined.binary_search(wire).is_ok()).count();
    Forks { branches: forked.len() + named, isochronic, undecided, ..forks }
}

impl Sorted {
    fn merge(mut self, other: Self) -> Self {
        self.isochronic.extend(other.isochronic);
        self.undecided.extend(other.undecided);
        self
    }
}

impl Analysis<'_> {
    fn try_delaying(&self, branches: &[Branch]) -> Trial {
        if branches.is_empty() {
            return Trial::Holds;
        }
        if self.budget.spent() {
            return Trial::Undecided;
        }
        let (circuit, start) = self.wiring.delayed(branches);
        // One hard set must leave time for the others.
        let mut report = check::check_from(&circuit, &start, self.options, &self.budget.share(0.5));
        if report.verdict != Verdict::Violated {
            return if report.is_clean() { Trial::Holds } else { Trial::Undecided };
        }
        let finding = report.findings.swap_remove(0);
        let involved = circuit
            .find(&finding.node)
            .into_iter()
            .chain(report.trace.iter().rev().map(|firing| firing.node()));
        let first_delay = circuit.node_count() - branches.len();
        let used = involved.filter_map(|node| Some(branches[node.index().checked_sub(first_delay)?]));
        Trial::Fails(Box::new(finding), used.collect())
    }

    /// Finds those of `branches` that fail alone, trying the sorted `suspects` one by one.
    fn sort(&self, branches: &[Branch], suspects: Vec<Branch>) -> Sorted {
        let others: Vec<_> =
            branches.iter().copied().filter(|branch| suspects.binary_search(branch).is_err()).collect();
        let alone = suspects
            .par_iter()
            .map(|&suspect| self.sort_set(&[suspect]))
            .reduce(Sorted::default, Sorted::merge);
        alone.merge(self.sort_set(&others))
    }

    fn sort_set(&self, branches: &[Branch]) -> Sorted {
        let mut sorted = Sorted::default();
        match (self.try_delaying(branches), branches) {
            (Trial::Holds, _) => {}
            (Trial::Fails(finding, _), [only]) => {
                sorted.isochronic.push(Failure { branches: vec![*only], finding })
            }
            (Trial::Undecided, _) if branches.len() == 1 || self.budget.spent() => {
                sorted.undecided.extend(branches)
            }
            (trial, _) => {
                let suspect = if let Trial::Fails(_, used) = trial { used.first().copied() } else { None };
                let half = |half: &[Branch]| {
                    self.sort(half, suspect.into_iter().filter(|s| half.contains(s)).collect())
                };
                let (left, right) = branches.split_at(branches.len() / 2);
                let (left, right) = rayon::join(|| half(left), || half(right));
                return left.merge(right);
            }
        }
        self.progress.decided.fetch_add(branches.len(), Relaxed);
        sorted
    }

    /// Delays all of `branches`, and if that fails, finds a set from which none can be left out.
    fn combine(&self, mut branches: Vec<Branch>) -> Rest {
        let mut finding = match self.try_delaying(&branches) {
            Trial::Holds => return Rest::Holds,
            Trial::Undecided => return Rest::Undecided,
            Trial::Fails(finding, _) => finding,
        };
        let mut stride = branches.len();
        while stride > 1 {
            stride = stride.div_ceil(2);
            for start in (0..branches.len()).step_by(stride).rev().take_while(|_| !self.budget.spent()) {
                let fewer = [&branches[..start], &branches[(start + stride).min(branches.len())..]].concat();
                if let Trial::Fails(smaller, _) = self.try_delaying(&fewer) {
                    branches = fewer;
                    finding = smaller;
                }
            }
        }
        Rest::Fails(Failure { branches, finding })
    }
}
