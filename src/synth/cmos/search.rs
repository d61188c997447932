//! Looking for a placement of inverters and splits that has no hazard.
//!
//! The search is guided by counterexamples. Each placement is checked, and a violation is
//! [blamed](super::blame) on one of the new gates. The next placement treats that fork or stack differently
//! and keeps the other choices, so independent faults cost one round each. If that does not converge, the
//! search restarts from random choices of which branches get the inverters.
//!
//! A round costs a check of the whole design. The search is not exhaustive: a refusal says how many
//! placements were tried.

use indexmap::IndexSet;

use super::blame::{BlameHistory, Suspect, SuspectKind, likeliest_suspect};
use super::conversion::Conversion;
use super::rewrite::Placement;
use super::{part, place, without_origin};
use crate::engines::check::{self, Report};
use crate::engines::conformance;
use crate::engines::petri::Specification;
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, NodeId, Origin, Role, TALLEST_STACK};
use crate::model::closing::{self, Setup, Warning};
use crate::model::phase::Phase;
use crate::model::semantics::Kind;
use crate::model::semantics::Verdict;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// After this many [setbacks](PlacementSearch::setbacks), the search gives up.
const MAX_SETBACKS: usize = 200;

/// In this many first placements, blame on one node is put on all with a like name, as designs repeat
/// themselves.
const GENERALIZING_PLACEMENTS: usize = 16;

/// The setbacks from one restart to the next, after those.
const RESTART_PERIOD: usize = 23;

/// No placement is begun with less than this share of the time left: a check that had next to none would pass
/// a faulty one as inconclusive.
const MIN_TIME_LEFT: f64 = 0.25;

/// The share of the time left that one check may take.
const TIME_PER_CHECK: f64 = 0.5;

struct FailedPlacement {
    /// The node of the source whose fork or stack is blamed.
    owner: NodeId,
    cause: FailureCause,
    report: Report,
}

enum FailureCause {
    Stack,
    /// The names of the readers before the inverter, and of those behind it.
    Fork {
        early: String,
        late: String,
    },
}

struct PlacementSearch<'a> {
    conversion: &'a Conversion,
    setup: &'a Setup,
    parts: &'a [Specification],
    budget: &'a Budget,
    history: BlameHistory,
    failures: Vec<FailedPlacement>,
    /// The failures that count towards giving up: each of the first few, and after those each that blames a
    /// node again. One that blames a new node has taught something.
    setbacks: usize,
    /// The check of the design as it was given. It is made once a placement has failed.
    source_report: Option<Report>,
}

/// The first placement that has no fault of its own, as far as the budget shows.
pub fn find_placement(
    conversion: &Conversion,
    setup: &Setup,
    parts: &[Specification],
    budget: &Budget,
) -> Result<Placement, Warning> {
    let mut search = PlacementSearch {
        conversion,
        setup,
        parts,
        budget,
        history: BlameHistory::default(),
        failures: Vec::new(),
        setbacks: 0,
        source_report: None,
    };
    let time_to_begin = budget.share(1.0 - MIN_TIME_LEFT);
    loop {
        let phase = Phase::start("placement");
        let placement = place(conversion, &search.history);
        phase.end(|| format!("{} to check", text::count(placement.suspects.len(), "new gate")));
        if placement.suspects.is_empty() {
            return Ok(placement);
        }
        let closed = closing::close(placement.circuit.clone(), setup).map_err(without_origin)?.circuit;
        let Some(report) = search.violation(&placement, &closed).map_err(without_origin)? else {
            return Ok(placement);
        };
        let suspect = likeliest_suspect(&closed, &placement.suspects, &report);
        let owner = placement.owners[suspect.node.index()];
        let cause = match suspect.kind {
            SuspectKind::Stack => FailureCause::Stack,
            SuspectKind::Fork => describe_fork(conversion, &placement, &closed, suspect.node),
        };
        let is_setback = search.failures.len() < GENERALIZING_PLACEMENTS || search.times_blamed(owner) > 0;
        search.failures.push(FailedPlacement { owner, cause, report });
        search.setbacks += usize::from(is_setback);
        if search.setbacks == MAX_SETBACKS || time_to_begin.spent() {
            return Err(search.refusal());
        }
        search.record_blame(suspect, is_setback);
    }
}

fn fault_kind(report: &Report) -> Option<Kind> {
    report.findings.first().map(|finding| finding.kind)
}

impl PlacementSearch<'_> {
    /// A report of what is wrong with a placement, which is `closed` in its surroundings.
    fn violation(&mut self, placement: &Placement, closed: &Circuit) -> Result<Option<Report>, Diagnostic> {
        if let Some(report) = self.new_fault(closed) {
            return Ok(Some(report));
        }
        self.parts.iter().find_map(|part| self.mismatch(&placement.circuit, part).transpose()).transpose()
    }

    /// A report of how the gates fail one part of their graph.
    fn mismatch(&self, circuit: &Circuit, part: &Specification) -> Result<Option<Report>, Diagnostic> {
        let gates = if self.parts.len() == 1 { circuit.clone() } else { part::alone(circuit, part) };
        let (_, report) = conformance::conform(gates, part, self.setup, self.budget)?;
        if report.verdict == Verdict::Inconclusive {
            let message =
                format!("the CMOS form is not proved against the graph: {}", report.assumptions.join("; "));
            let hint = "`--timeout` and `--memory` allow more, and `--timeout 0` writes it unchecked";
            return Err(Diagnostic::unfinished(Code::Cmos, message).hint(hint));
        }
        Ok((report.verdict == Verdict::Violated).then_some(report))
    }

    fn check(&self, closed: &Circuit, past_deadlock: bool) -> Report {
        let options = check::Options { past_deadlock, ..Default::default() };
        check::check(closed, &options, &self.budget.share(TIME_PER_CHECK))
    }

    /// A report of a fault that the source does not have.
    fn new_fault(&mut self, closed: &Circuit) -> Option<Report> {
        let report = self.check(closed, false);
        let found = fault_kind(&report)?;
        match self.source_fault() {
            // The source's own deadlock may hide a new hazard.
            Some(Kind::Deadlock) if found == Kind::Deadlock => {
                let report = self.check(closed, true);
                (fault_kind(&report)? != Kind::Deadlock).then_some(report)
            }
            Some(Kind::Abort | Kind::Assertion) if matches!(found, Kind::Abort | Kind::Assertion) => None,
            None | Some(Kind::Deadlock | Kind::Abort | Kind::Assertion) => Some(report),
            // A hazard in the source excuses everything, as the check of the result will report it.
            Some(_) => None,
        }
    }

    fn source_fault(&mut self) -> Option<Kind> {
        if self.source_report.is_none() {
            self.source_report = Some(self.check(&self.conversion.closed, false));
        }
        self.source_report.as_ref().and_then(fault_kind)
    }

    fn times_blamed(&self, owner: NodeId) -> usize {
        self.failures.iter().filter(|failure| failure.owner == owner).count()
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

    /// The first failure on a fork or stack that was blamed again and again: later placements only move its
    /// fault.
    fn main_failure(&self) -> &FailedPlacement {
        let times_blamed = |failure: &FailedPlacement| self.times_blamed(failure.owner);
        let often = self.failures.iter().map(times_blamed).max().unwrap_or(0).div_ceil(4);
        self.failures.iter().find(|failure| times_blamed(failure) >= often).expect("a placement has failed")
    }

    fn refusal(&self) -> Warning {
        let FailedPlacement { owner, cause, report } = self.main_failure();
        let name = self.conversion.source.name(*owner);
        let tried = text::count(self.failures.len(), "placement");
        let finding = &report.findings[0];
        let message =
            format!("no CMOS form was found in {tried}: {}; then {}", cause.text(name), finding.message);
        let longer = if self.setbacks < MAX_SETBACKS { "a longer `--timeout` tries more, and " } else { "" };
        let remedy = cause.remedy();
        let hint =
            format!("{remedy}; {longer}`--timeout 0` writes a form that relies on its new gates being fast");
        let refusal = Diagnostic::refusal(Code::Cmos, message).hint(hint);
        let diagnostic = Diagnostic { trace: finding.trace.clone().into(), ..refusal };
        Warning { diagnostic, origin: origin_of(self.conversion, *owner) }
    }
}

impl FailureCause {
    fn text(&self, name: &str) -> String {
        match self {
            Self::Stack => {
                format!(
                    "`{name}` has a stack over {TALLEST_STACK} high, and the forks into it forbid a split"
                )
            }
            Self::Fork { early, late } => format!(
                "the fork of `{name}` must be isochronic, but would reach {early} before an inverter, \
                 and {late} behind it"
            ),
        }
    }

    fn remedy(&self) -> &'static str {
        match self {
            Self::Stack => "give the gate fewer inputs in series",
            Self::Fork { .. } => "let the gates on that fork read one polarity",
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

/// The place of the first rule that drives `node`. An input is shown where a gate reads it.
fn origin_of(conversion: &Conversion, node: NodeId) -> Origin {
    let source = &conversion.source;
    let rules = || source.rules().iter().filter(|rule| conversion.converts(rule.firing.node()));
    let driving = rules().find(|rule| rule.firing.node() == node);
    let rule = driving.or_else(|| rules().find(|rule| source.guard(rule).nodes().any(|read| read == node)));
    rule.map_or_else(Origin::default, |rule| rule.origin)
}

/// Who reads the input of an `inverter`, and who its output, by their names in the source.
fn describe_fork(
    conversion: &Conversion,
    placement: &Placement,
    closed: &Circuit,
    inverter: NodeId,
) -> FailureCause {
    let readers = closed.readers();
    let owner = |node: NodeId| placement.owners[node.index()];
    let name = |&reader: &NodeId| match closed.node(reader).role {
        Role::Design => format!("`{}`", conversion.source.name(owner(reader))),
        _ => "the environment".into(),
    };
    let reader_names = |link: NodeId| {
        let outside_chain = readers[link.index()].iter().filter(|&&reader| owner(reader) != owner(link));
        let names: IndexSet<_> = outside_chain.map(name).collect();
        if names.is_empty() { "the environment".into() } else { text::list(names) }
    };
    let input = closed.rules_of(inverter).flat_map(|rule| closed.guard(rule).nodes()).next();
    FailureCause::Fork { early: reader_names(input.unwrap_or(inverter)), late: reader_names(inverter) }
}
