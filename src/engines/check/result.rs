//! What one search has found.

use std::collections::{BTreeMap, BTreeSet};

use crate::model::circuit::{Expr, Literal, NodeId, Value};
use crate::model::semantics::Kind;
use crate::model::semantics::progress::{EndlessRun, ProgressRule, Rest};

/// How severe a fault is, from the least to the most. Of several faults the most severe is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FaultSeverity {
    /// A party can never go on, or no port can, although the circuit runs on or has reached an end.
    Livelock,
    Deadlock,
    /// Instability, interference, exclusion or abort.
    Hazard,
    /// A handshake with the environment is broken.
    Protocol,
}

impl FaultSeverity {
    pub fn of(kind: Kind) -> Self {
        match kind {
            Kind::Protocol => Self::Protocol,
            Kind::Deadlock => Self::Deadlock,
            _ => Self::Hazard,
        }
    }
}

/// An engine's claim that these firings lead from the start to a fault. It is replayed before it is shown.
#[derive(Clone, Debug)]
pub struct Counterexample {
    pub severity: FaultSeverity,
    pub trace: Vec<Literal>,
    /// The party that can neither step nor come to rest after the trace, if that is the fault.
    pub party: Option<usize>,
}

impl Counterexample {
    pub fn new(severity: FaultSeverity, trace: Vec<Literal>) -> Self {
        Self { severity, trace, party: None }
    }

    pub fn stuck(party: usize, trace: Vec<Literal>) -> Self {
        Self { severity: FaultSeverity::Livelock, trace, party: Some(party) }
    }
}

/// What an engine returns. The default has found nothing and proves nothing.
#[derive(Clone, Debug, Default)]
pub struct SearchResult {
    /// The most severe fault that was met.
    pub fault: Option<Counterexample>,
    /// Every state was accounted for, so there is no fault more severe than `fault`.
    pub complete: bool,
    /// The states that the search passed through, stored or not.
    pub states: u64,
    /// The circuit can come to run for ever without letting its settled inputs move.
    pub never_quiet: bool,
    /// For each node, whether it ever fires.
    pub fired: Vec<bool>,
    /// The same for each firing.
    pub made: Vec<bool>,
    /// The parties that can come to a rest that needs the excuse of waiting for one that has ended.
    pub excused: BTreeSet<usize>,
    /// The sources that can be stuck but are not known to be owed progress, each with a trace.
    pub unserved: BTreeMap<usize, Vec<Literal>>,
    /// Nodes that can stop for good while others run.
    pub stopped: Vec<NodeId>,
    /// What this kind of search has left undecided, as a sentence for the report.
    pub undecided: Option<&'static str>,
}

impl SearchResult {
    /// The result of a search that has yet to fire any of so many nodes.
    pub fn new(nodes: usize) -> Self {
        Self { fired: vec![false; nodes], made: vec![false; 2 * nodes], ..Self::default() }
    }

    /// The result of a complete search that has not noted which of so many nodes fire, so that none is warned of.
    pub fn without_fault(nodes: usize) -> Self {
        Self { complete: true, fired: vec![true; nodes], made: vec![true; 2 * nodes], ..Self::default() }
    }

    #[inline]
    pub fn note_firing(&mut self, firing: Literal) {
        self.fired[firing.node().index()] = true;
        self.made[firing.index()] = true;
    }

    pub fn is_made(&self, firing: Literal) -> bool {
        self.made.get(firing.index()) == Some(&true)
    }

    /// Whether the firings so far show that progress is owed to `party`. A no is final only once all are known.
    pub fn owes(&self, rule: &ProgressRule, party: usize) -> bool {
        rule.is_owed(party, |firing| self.is_made(firing))
    }

    /// Whether [`record_stuck`](Self::record_stuck) would keep a trace for `party`.
    pub fn wants_stuck(&self, rule: &ProgressRule, party: usize) -> bool {
        self.wants(FaultSeverity::Livelock) && (self.owes(rule, party) || !self.unserved.contains_key(&party))
    }

    /// Notes that `party` can neither step nor come to rest after `trace`. For a source that has not been
    /// acknowledged so far, this waits for [`record_unserved`](Self::record_unserved).
    pub fn record_stuck(&mut self, rule: &ProgressRule, party: usize, trace: Vec<Literal>) {
        if self.owes(rule, party) {
            self.adopt(Some(Counterexample::stuck(party, trace)));
        } else {
            self.unserved.entry(party).or_insert(trace);
        }
    }

    /// Makes a fault of a stuck source that has since been acknowledged in another run.
    pub fn record_unserved(&mut self, rule: &ProgressRule) {
        for (party, trace) in std::mem::take(&mut self.unserved) {
            self.record_stuck(rule, party, trace);
        }
    }

    /// Whether a fault of this severity would replace the one that is known.
    pub fn wants(&self, severity: FaultSeverity) -> bool {
        self.fault.as_ref().is_none_or(|known| severity > known.severity)
    }

    /// Keeps the fault if it is more severe than the one known. Only then is `trace` called.
    pub fn record(&mut self, severity: FaultSeverity, trace: impl FnOnce() -> Vec<Literal>) {
        if self.wants(severity) {
            self.fault = Some(Counterexample::new(severity, trace()));
        }
    }

    /// The same for what another search has found.
    pub fn adopt(&mut self, fault: Option<Counterexample>) {
        if fault.as_ref().is_some_and(|fault| self.wants(fault.severity)) {
            self.fault = fault;
        }
    }

    /// Judges the parties that are `silent` in a terminal component, by the `rests` that they have in it.
    /// Returns those that are stuck, for the caller to record, as only it has the trace.
    pub fn judge_parties(&mut self, mut silent: Vec<usize>, rests: &[Rest<Value>]) -> Vec<usize> {
        silent.retain(|&party| rests[party].by_itself == Value::Low);
        self.excused.extend(silent.iter().filter(|&&party| rests[party].excused == Value::High));
        silent.retain(|&party| rests[party].excused == Value::Low);
        silent
    }

    /// Judges a terminal component for livelock. The nodes `running` fire in it, and `holds` tells whether a
    /// condition is true somewhere in it. The caller records a livelock, as only it has the trace.
    pub fn judge_component(
        &mut self,
        rule: &ProgressRule,
        running: &[bool],
        holds: impl FnOnce(&Expr) -> bool,
    ) -> EndlessRun {
        if self.stopped.is_empty() {
            let nodes = (0..running.len() as u32).map(NodeId);
            self.stopped = nodes.filter(|node| self.fired[node.index()] && !running[node.index()]).collect();
        }
        let run = rule.judge(|node| running[node.index()], holds);
        self.never_quiet |= run == EndlessRun::NeverQuiet;
        run
    }
}
