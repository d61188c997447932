//! What one search has found.

use crate::model::circuit::{Literal, NodeId};
use crate::model::semantics::Kind;
use crate::model::semantics::progress::{EndlessRun, ProgressRule};

/// How severe a fault is, from the least to the most. Of several faults the most severe is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum FaultSeverity {
    /// Gates run on, but no port can advance.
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
    /// Nodes that can stop for good while others run.
    pub stopped: Vec<NodeId>,
    /// What this kind of search has left undecided, as a sentence for the report.
    pub undecided: Option<&'static str>,
}

impl SearchResult {
    /// Whether a fault of this severity would replace the one that is known.
    pub fn wants(&self, severity: FaultSeverity) -> bool {
        self.fault.as_ref().is_none_or(|known| severity > known.severity)
    }

    /// Keeps the fault if it is more severe than the one known. Only then is `trace` called.
    pub fn record(&mut self, severity: FaultSeverity, trace: impl FnOnce() -> Vec<Literal>) {
        if self.wants(severity) {
            self.fault = Some(Counterexample { severity, trace: trace() });
        }
    }

    /// The same for what another search has found.
    pub fn adopt(&mut self, fault: Option<Counterexample>) {
        if let Some(Counterexample { severity, trace }) = fault {
            self.record(severity, || trace);
        }
    }

    /// Judges a terminal component: a set of states that is never left, and in which the nodes `running`
    /// fire. The caller records a livelock, as only it has the trace.
    pub fn judge_component(
        &mut self,
        rule: &ProgressRule,
        running: &[bool],
        is_finished: bool,
    ) -> EndlessRun {
        if self.stopped.is_empty() {
            let nodes = (0..running.len() as u32).map(NodeId);
            self.stopped = nodes.filter(|node| self.fired[node.index()] && !running[node.index()]).collect();
        }
        let run = rule.judge(|node| running[node.index()], is_finished);
        self.never_quiet |= run == EndlessRun::NeverQuiet;
        run
    }
}
