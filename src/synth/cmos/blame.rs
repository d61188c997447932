//! Which new gate is to blame for a placement that failed, and what the next placement does about it.

use rustc_hash::FxHashMap;

use crate::engines::check::Report;
use crate::model::circuit::{Circuit, NodeId};
use crate::model::semantics::{self, Kind, Semantics};

/// The two kinds of new gate that could be a hazard.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum SuspectKind {
    /// An inverter on some branches of a fork.
    Fork,
    /// A gate that takes over a part of a tall stack.
    Stack,
}

/// A new gate that could be a hazard.
#[derive(Clone, Copy, Debug)]
pub struct Suspect {
    pub node: NodeId,
    /// The node whose fork or whose stack it is on.
    pub owner: NodeId,
    pub kind: SuspectKind,
}

/// How often each node's fork, and each node's stack, has been blamed. That picks what to try there next.
#[derive(Default)]
pub struct BlameHistory {
    counts: FxHashMap<(NodeId, SuspectKind), usize>,
    /// After a restart, the seed that picks which branches get the inverters.
    pub restart_seed: Option<u64>,
}

impl BlameHistory {
    pub fn count(&self, node: NodeId, kind: SuspectKind) -> usize {
        self.counts.get(&(node, kind)).copied().unwrap_or(0)
    }

    pub fn set_count(&mut self, node: NodeId, kind: SuspectKind, count: usize) {
        self.counts.insert((node, kind), count);
    }

    /// Forgets the blame on forks, and keeps that on stacks.
    pub fn restart(&mut self, seed: Option<u64>) {
        self.counts.retain(|&(_, kind), _| kind == SuspectKind::Stack);
        self.restart_seed = seed;
    }

    /// Whether the readers of the gate's own polarity should be the late ones, behind two inverters.
    pub fn reverses_fork(&self, node: NodeId) -> bool {
        self.count(node, SuspectKind::Fork) % 2 == 1
    }

    /// Whether all readers of `node` should get one polarity, whatever that costs elsewhere. That is so once
    /// its fork has failed both ways round.
    pub fn is_isochronic(&self, node: NodeId) -> bool {
        self.count(node, SuspectKind::Fork) >= 2
    }

    /// Which way to split the stacks of `node`.
    pub fn split_variant(&self, node: NodeId) -> SplitVariant {
        let count = self.count(node, SuspectKind::Stack);
        SplitVariant { rotation: count / 2, waits_for_parts: count.is_multiple_of(2) }
    }
}

/// One way to split the stacks of a gate.
#[derive(Clone, Copy)]
pub struct SplitVariant {
    /// How far factors are rotated before they are grouped.
    pub rotation: usize,
    /// The opposing guard waits for new AND gates to fall.
    pub waits_for_parts: bool,
}

/// What speaks against a suspect, the weightiest first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Evidence {
    /// The violation is that this very gate is unstable.
    is_unstable: bool,
    /// It has yet to follow its inputs when the violation happens.
    lags: bool,
    /// The last step of the trace at which it or one of its inputs fired.
    last_activity: usize,
}

/// The suspect that the violation in `report` is on; or else the one that has lagged behind its inputs most
/// recently.
pub fn likeliest_suspect(closed: &Circuit, suspects: &[Suspect], report: &Report) -> Suspect {
    let semantics = Semantics::new(closed);
    let mut state = semantics::start(closed).unwrap_or_else(|_| vec![false; closed.node_count()]);
    let mut last_fired = vec![0; closed.node_count()];
    for (step, firing) in (1..).zip(&report.trace) {
        state[firing.node().index()] = firing.level();
        last_fired[firing.node().index()] = step;
    }
    let finding = &report.findings[0];
    let violated = closed.find(&finding.node);
    let evidence = |&Suspect { node, .. }: &Suspect| {
        let inputs = closed.rules_of(node).flat_map(|rule| closed.guard(rule).nodes());
        Evidence {
            is_unstable: violated == Some(node) && finding.kind == Kind::Unstable,
            lags: semantics.is_enabled(node.at(!state[node.index()]), &state),
            last_activity: inputs
                .map(|input| last_fired[input.index()])
                .fold(last_fired[node.index()], usize::max),
        }
    };
    suspects.iter().copied().max_by_key(evidence).expect("only placements with suspects are checked")
}
