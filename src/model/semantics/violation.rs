//! What can go wrong, in terms of nodes.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Kind;
use crate::model::circuit::{Circuit, ClaimKind, Literal, NodeId, Origin, Role, Value};

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Violation {
    /// `origin` is the rule that had enabled `disabled`.
    Unstable {
        disabled: Literal,
        by: Literal,
        origin: Origin,
    },
    Interference {
        node: NodeId,
        up: Origin,
        down: Origin,
    },
    /// Both members of an exclusion group hold; `one` came last.
    Exclusion {
        one: Literal,
        other: Literal,
        origin: Origin,
    },
    /// The circuit's claim of this number fails.
    Claim(usize),
    /// `blocked` is a firing near the end of the trace that lacks `lacking`. If `running`, gates
    /// go on firing, but the environment never will.
    Deadlock {
        blocked: Literal,
        lacking: Vec<Literal>,
        origin: Origin,
        running: bool,
    },
    /// The nodes that reset leaves unknown, the likeliest cause first.
    Uninitialized(Vec<NodeId>),
}

/// Resets at their inactive levels, and all else unknown.
pub fn released(circuit: &Circuit) -> impl Fn(NodeId) -> Value {
    let levels: FxHashMap<_, _> =
        circuit.facts().resets.iter().map(|reset| (reset.node(), !reset.level())).collect();
    move |node| levels.get(&node).map_or(Value::X, |&level| level.into())
}

impl Violation {
    pub fn kind(&self, circuit: &Circuit) -> Kind {
        match self {
            Self::Unstable { disabled, .. } if circuit.node(disabled.node()).role != Role::Design => {
                Kind::Protocol
            }
            Self::Unstable { .. } => Kind::Unstable,
            Self::Interference { .. } => Kind::Interference,
            Self::Exclusion { .. } => Kind::Exclusion,
            Self::Claim(number) => match circuit.facts().claims[*number].kind {
                ClaimKind::Exclusion => Kind::Exclusion,
                ClaimKind::Protocol => Kind::Protocol,
                ClaimKind::Abort => Kind::Abort,
            },
            Self::Deadlock { .. } => Kind::Deadlock,
            Self::Uninitialized(_) => Kind::Uninitialized,
        }
    }

    /// The node to blame.
    pub fn node(&self, circuit: &Circuit) -> NodeId {
        match self {
            Self::Unstable { by, .. } if self.kind(circuit) == Kind::Protocol => by.node(),
            Self::Unstable { disabled: firing, .. }
            | Self::Exclusion { one: firing, .. }
            | Self::Deadlock { blocked: firing, .. } => firing.node(),
            Self::Interference { node, .. } => *node,
            Self::Claim(number) => circuit.facts().claims[*number].node,
            Self::Uninitialized(nodes) => nodes[0],
        }
    }

    pub fn origin(&self, circuit: &Circuit) -> Origin {
        let origin = match self {
            Self::Unstable { origin, .. }
            | Self::Interference { up: origin, .. }
            | Self::Exclusion { origin, .. }
            | Self::Deadlock { origin, .. } => *origin,
            Self::Claim(number) => {
                // The design's rule that breaks a protocol says more than the port's declaration.
                let claim = &circuit.facts().claims[*number];
                let by_design = claim.firing.filter(|firing| {
                    claim.kind == ClaimKind::Protocol && circuit.node(firing.node()).role == Role::Design
                });
                by_design
                    .map_or(claim.origin, |firing| Self::driving_rule(circuit, firing, &released(circuit)))
            }
            Self::Uninitialized(_) => Origin::default(),
        };
        if origin.line == 0 { circuit.origin_of(self.node(circuit)) } else { origin }
    }

    /// Where the rule for `firing` that is nearest to true was written, strong rules first.
    pub fn driving_rule(circuit: &Circuit, firing: Literal, value: &impl Fn(NodeId) -> Value) -> Origin {
        let rules = circuit.rules_for(firing);
        let best = rules.min_by_key(|rule| (!circuit.guard(rule).evaluate(value), rule.weak));
        best.map_or_else(Origin::default, |rule| rule.origin)
    }

    /// A deadlock after `trace`, blamed on the visible node that was last given part of its guard.
    pub fn deadlock(
        circuit: &Circuit,
        trace: &[Literal],
        value: &impl Fn(NodeId) -> Value,
        running: bool,
    ) -> Self {
        let is_true = |literal: Literal| value(literal.node()) == literal.level().into();
        let resets: FxHashSet<_> = circuit.facts().resets.iter().collect();
        let mut fired_at = vec![0; circuit.node_count()];
        for (step, firing) in (1..).zip(trace) {
            fired_at[firing.node().index()] = step;
        }
        let waiting = circuit.rules().iter().filter(|rule| !is_true(rule.firing)).filter_map(|rule| {
            let mut latest = 0;
            let mut lacking = Vec::new();
            circuit.guard(rule).normal().for_each_literal(&mut |literal| match is_true(literal) {
                true => latest = fired_at[literal.node().index()].max(latest),
                false => lacking.push(literal),
            });
            lacking.retain(|literal| !resets.contains(literal));
            let role = circuit.node(rule.firing.node()).role;
            let preference =
                (!lacking.is_empty(), role != Role::Hidden, running && role != Role::Design, latest);
            (circuit.guard(rule).evaluate(value) != Value::High).then_some((preference, rule, lacking))
        });
        let Some((_, rule, mut lacking)) = waiting.rev().max_by_key(|candidate| candidate.0) else {
            let last = trace.last().map(|firing| firing.node());
            let node = last.or(circuit.rules().first().map(|rule| rule.firing.node())).unwrap_or(NodeId(0));
            let blocked = node.at(value(node) != Value::High);
            return Self::Deadlock { blocked, lacking: Vec::new(), origin: circuit.origin_of(node), running };
        };
        let mut seen = FxHashSet::default();
        lacking.retain(|&literal| circuit.node(literal.node()).role != Role::Hidden && seen.insert(literal));
        Self::Deadlock { blocked: rule.firing, lacking, origin: rule.origin, running }
    }
}
