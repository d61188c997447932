//! Looking for a placement of inverters and splits that has no hazard.
//!
//! The search is guided by counterexamples. Each placement is checked, and a violation is
//! [blamed](super::blame) on one of the new gates. The next placement treats that fork or stack differently
//! and keeps the other choices, so independent faults cost one round each. If that does not converge, the
//! search restarts from random choices of which branches get the inverters.
//!
//! A round costs a check of the whole design, unless its placement has come up before. The search is not
//! exhaustive. It ends after a fixed number of setbacks, and only for a large design can the clock end it sooner.

use std::hash::BuildHasher;

use rustc_hash::{FxBuildHasher, FxHashMap};

use super::blame::{BlameHistory, Suspect, likeliest_suspect};
use super::checker::Checker;
use super::conversion::Conversion;
use super::refusal::{FailedPlacement, Refusal};
use super::rewrite::Placement;
use super::{place, without_origin};
use crate::model::circuit::{Circuit, NodeId};
use crate::model::closing::{self, Warning};
use crate::model::phase::Phase;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// After this many [setbacks](PlacementSearch::setbacks), the search gives up.
const MAX_SETBACKS: usize = 200;

/// In this many first placements, blame on one node is put on all with a like name, as designs repeat
/// themselves.
const GENERALIZING_PLACEMENTS: usize = 16;

/// The setbacks from one restart to the next, after those.
const RESTART_PERIOD: usize = 23;

/// The work that the search may do whatever the clock says. A check counts one for each node, and one for each
/// so many states.
const UNTIMED_WORK: u64 = 100_000;
const STATES_PER_WORK: u64 = 100;

struct PlacementSearch<'a> {
    conversion: &'a Conversion,
    checker: &'a Checker<'a>,
    history: BlameHistory,
    refusal: Refusal,
    /// The failures that count towards giving up: each of the first few, and after those each that blames a
    /// node again. One that blames a new node has taught something.
    setbacks: usize,
    /// The failure of each placement, by the digest of its rules.
    known: FxHashMap<u64, FailedPlacement>,
    work: u64,
}

/// The first placement that has no fault of its own, as far as the checks show; or else what the failures were.
/// If the source `is_rebuilt`, a placement is checked even if it adds no doubtful gate.
pub fn find_placement(
    conversion: &Conversion,
    checker: &Checker,
    is_rebuilt: bool,
) -> Result<Result<Placement, Refusal>, Warning> {
    let mut search = PlacementSearch {
        conversion,
        checker,
        history: BlameHistory::default(),
        refusal: Refusal::default(),
        setbacks: 0,
        known: FxHashMap::default(),
        work: 0,
    };
    loop {
        let phase = Phase::start("placement");
        let placement = place(conversion, &search.history);
        phase.end(|| format!("{} to check", text::count(placement.suspects.len(), "new gate")));
        if placement.suspects.is_empty() && !is_rebuilt {
            return Ok(Ok(placement));
        }
        let Some(failure) = search.failure(&placement).map_err(without_origin)? else {
            return Ok(Ok(placement));
        };
        let refusal = &mut search.refusal;
        let suspect = failure.suspect;
        let is_setback =
            refusal.failures.len() < GENERALIZING_PLACEMENTS || refusal.times_blamed(failure.owner) > 0;
        refusal.failures.push(failure);
        search.setbacks += usize::from(is_setback);
        refusal.is_out_of_time =
            checker.budget.interrupted() || search.work > UNTIMED_WORK && checker.budget.spent();
        if search.setbacks == MAX_SETBACKS || refusal.is_out_of_time {
            return Ok(Err(search.refusal));
        }
        search.record_blame(suspect, is_setback);
    }
}

fn digest(circuit: &Circuit) -> u64 {
    let rules = circuit.rules().iter().map(|rule| (rule.firing, circuit.guard(rule).normal()));
    FxBuildHasher.hash_one(rules.collect::<Vec<_>>())
}

impl PlacementSearch<'_> {
    fn failure(&mut self, placement: &Placement) -> Result<Option<FailedPlacement>, Diagnostic> {
        let digest = digest(&placement.circuit);
        self.work += placement.circuit.node_count() as u64;
        if let Some(known) = self.known.get(&digest) {
            return Ok(Some(known.clone()));
        }
        let closed = closing::close(placement.circuit.clone(), &self.checker.setup)?.circuit;
        let Some(report) = self.checker.violation(self.conversion, &placement.circuit, &closed)? else {
            return Ok(None);
        };
        self.work += report.states / STATES_PER_WORK;
        let finding = report.findings[0].clone();
        if placement.suspects.is_empty() {
            let message =
                format!("the rebuilt gates could not be proved: {}; this is a bug in qdi", finding.message);
            return Err(Diagnostic {
                trace: finding.trace.into(),
                ..Diagnostic::refusal(Code::Unproved, message)
            });
        }
        let suspect = likeliest_suspect(&closed, &placement.suspects, &report);
        let failure = FailedPlacement::new(self.conversion, placement, &closed, suspect, finding);
        self.known.insert(digest, failure.clone());
        Ok(Some(failure))
    }

    /// Changes the history so that the next placement treats the suspect differently, or restarts.
    fn record_blame(&mut self, Suspect { owner, kind, .. }: Suspect, is_setback: bool) {
        let count = self.history.count(owner, kind) + 1;
        self.history.set_count(owner, kind, count);
        if self.setbacks < GENERALIZING_PLACEMENTS {
            for node in nodes_named_like(self.conversion, owner) {
                self.history.set_count(node, kind, count);
            }
            return;
        }
        let later_setbacks = self.setbacks - GENERALIZING_PLACEMENTS;
        if is_setback && later_setbacks.is_multiple_of(RESTART_PERIOD) {
            // The first restart only takes back what was generalized.
            let seed = (later_setbacks > 0).then_some(later_setbacks as u64);
            self.history.restart(seed);
        }
    }
}

/// The nodes of the source whose names within their instances differ from that of `node` only in digits.
fn nodes_named_like(conversion: &Conversion, node: NodeId) -> Vec<NodeId> {
    if !conversion.is_original(node) {
        return Vec::new();
    }
    let pattern_of = |node| {
        let (_, local) = conversion.local_name(node);
        local.replace(|character: char| character.is_ascii_digit(), "")
    };
    let pattern = pattern_of(node);
    conversion.source.nodes().filter(|&other| pattern_of(other) == pattern).collect()
}
