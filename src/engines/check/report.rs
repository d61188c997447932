//! A check's answer, in the user's terms.

use serde::Serialize;

use super::{Engine, Evidence, PartReport};
use crate::model::circuit::{Circuit, Literal, NodeId, Role};
use crate::model::semantics::{Finding, Kind, Properties, Status, Verdict};
use crate::model::text;

/// What a check has found.
#[derive(Clone, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Report {
    /// The answer.
    pub verdict: Verdict,
    /// The status of each property, from which the answer follows.
    pub properties: Properties,
    /// The faults; empty unless the verdict is `Violated`.
    pub findings: Vec<Finding>,
    /// What the verdict rests on, and what it leaves open.
    pub assumptions: Vec<String>,
    /// The states that the search passed through; for the symbolic engine, sets of them.
    pub states: u64,
    /// The engine whose answer this is.
    pub engine: Engine,
    /// The nodes taken as resets, such as `Reset=1`.
    pub resets: Vec<String>,
    /// Things that are no faults but may be slips, such as nodes that never fire.
    pub warnings: Vec<String>,
    /// The parts that were searched apart, if the circuit was too large to search as a whole.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    #[cfg_attr(test, schemars(default))]
    pub parts: Vec<PartReport>,
    /// Whether the search could not decide progress.
    #[serde(skip)]
    pub(crate) is_progress_undecided: bool,
    /// Whether the search accounted for every state.
    #[serde(skip)]
    pub(crate) exhaustive: bool,
    /// The firings of the first finding.
    #[serde(skip)]
    pub(crate) trace: Vec<Literal>,
}

impl Report {
    /// The only constructor. A proof needs an exhaustive search, no fault, nothing left open, and
    /// surroundings that the user has stated.
    pub(crate) fn new(circuit: &Circuit, evidence: Evidence) -> Self {
        let Evidence { engine, states, exhaustive, fault, open, open_progress, caveats, warnings, parts } =
            evidence;
        let facts = circuit.facts();
        let (findings, trace) = match fault {
            Some(fault) => (vec![fault.finding], fault.trace),
            None => (Vec::new(), Vec::new()),
        };
        let is_stated = facts.assumptions.iter().all(|assumption| assumption.stated);
        // A search goes on past a deadlock, but not past any other fault.
        let is_cut_short = findings.iter().any(|finding| finding.kind != Kind::Deadlock);
        let is_whole = exhaustive && open.is_empty() && is_stated && !is_cut_short;
        let is_progress_undecided = !open_progress.is_empty();
        // Two guards that fight from the start may do so while reset is still held.
        let is_reset_cut_short =
            findings.iter().any(|finding| finding.kind == Kind::Interference) && trace.is_empty();
        let proved_if = |is_proved| if is_proved { Status::Proved } else { Status::Open };
        let unbroken = Properties {
            hazards: proved_if(is_whole),
            reset: proved_if(!is_reset_cut_short),
            protocol: proved_if(is_whole),
            progress: proved_if(is_whole && !is_progress_undecided),
            values: Status::Unchecked,
        };
        let properties = unbroken.broken_by(&findings);

        let mut assumptions: Vec<_> = facts.assumptions.iter().map(|it| it.text.clone()).collect();
        assumptions.extend(waivers(circuit));
        assumptions.extend(open);
        assumptions.extend(open_progress);
        assumptions.extend(caveats);
        let reset = |reset: &Literal| format!("{}={}", circuit.name(reset.node()), u8::from(reset.level()));
        Self {
            verdict: Verdict::of_properties(properties),
            properties,
            is_progress_undecided,
            findings,
            assumptions,
            states,
            engine,
            resets: facts.resets.iter().map(reset).collect(),
            warnings,
            parts,
            exhaustive,
            trace,
        }
    }

    /// The verdict if progress were waived.
    pub(crate) fn verdict_without_progress(&self) -> Verdict {
        Verdict::of_properties(Properties { progress: Status::Unchecked, ..self.properties })
    }

    /// What the search took, such as `28 states`.
    pub(crate) fn effort(&self) -> String {
        if !self.parts.is_empty() {
            let count: usize = self.parts.iter().map(|part| part.instances.len()).sum();
            return format!("{}, {} distinct", text::count(count, "part"), self.parts.len());
        }
        text::count(self.states, if self.engine == Engine::Symbolic { "symbolic state" } else { "state" })
    }

    /// Whether there are findings, and each is a deadlock or a livelock.
    pub(crate) fn is_only_deadlocked(&self) -> bool {
        !self.findings.is_empty() && self.findings.iter().all(|finding| finding.kind == Kind::Deadlock)
    }
}

/// What the rules say that the proof honours without checking, or ignores.
fn waivers(circuit: &Circuit) -> Vec<String> {
    // An instant gate has an assumption of its own.
    let is_design = |node: NodeId| circuit.node(node).role == Role::Design && !circuit.is_instant(node);
    let mut waivers = Vec::new();
    let hazards: Vec<_> =
        circuit.nodes().filter(|&node| circuit.node(node).hazard && is_design(node)).collect();
    if !hazards.is_empty() {
        let names = text::names(hazards.iter().map(|&node| circuit.name(node)));
        waivers.push(format!("these may be disabled: {names}"));
    }
    if !circuit.facts().timing_forks.is_empty() {
        waivers.push("`timing` forks are neither checked nor relied on".into());
    }
    if circuit.rules().iter().any(|rule| is_design(rule.firing.node()) && rule.after().is_some()) {
        waivers.push("`after` delays are not relied on".into());
    }
    waivers
}
