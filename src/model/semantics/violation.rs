//! What can go wrong, in terms of nodes.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Kind;
use super::progress::{Holdup, ProgressRule};
use crate::model::circuit::{Circuit, ClaimKind, Literal, NodeId, Origin, Role, Rule, Value};

/// A fault as the engines see it. A [`Finding`](super::Finding) is the same in the user's terms.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Violation {
    /// The firing `by` took away the guard of `disabled`, which the rule at `origin` had enabled.
    Unstable { disabled: Literal, by: Literal, origin: Origin },
    /// The rules at `up` and `down` drive `node` both ways at once.
    Interference { node: NodeId, up: Origin, down: Origin },
    /// Both members of an exclusion group hold; `one` came last.
    Exclusion { one: Literal, other: Literal, origin: Origin },
    /// The circuit's claim of this number fails.
    Claim(usize),
    /// `blocked` is a firing near the end of the trace that lacks `lacking`. If `running`, this
    /// is a livelock: gates go on firing, but no port can advance.
    Deadlock { blocked: Literal, lacking: Vec<Literal>, origin: Origin, running: bool },
    /// A party can never go on. It comes first, and then those that it waits for. Gates may still be `running`.
    Stuck { holdups: Vec<Holdup>, running: bool },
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
                ClaimKind::Assertion => Kind::Assertion,
            },
            Self::Deadlock { .. } | Self::Stuck { .. } => Kind::Deadlock,
            Self::Uninitialized(_) => Kind::Uninitialized,
        }
    }

    /// Why this may be no fault, so that it only leaves progress open.
    pub fn doubt(&self, circuit: &Circuit) -> Option<String> {
        let Self::Stuck { holdups, .. } = self else { return None };
        holdups[0].doubt(circuit)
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
            Self::Stuck { holdups, .. } => holdups[0].node(circuit),
            Self::Uninitialized(nodes) => nodes[0],
        }
    }

    /// The rule or declaration to blame.
    pub fn origin(&self, circuit: &Circuit) -> Origin {
        let origin = match self {
            Self::Unstable { origin, .. }
            | Self::Interference { up: origin, .. }
            | Self::Exclusion { origin, .. }
            | Self::Deadlock { origin, .. } => *origin,
            Self::Claim(number) => {
                // The design's rule that breaks a protocol says more than the port's declaration.
                let claim = &circuit.facts().claims[*number];
                let is_protocol = claim.kind == ClaimKind::Protocol;
                match claim.firing {
                    Some(firing) if is_protocol && circuit.node(firing.node()).role == Role::Design => {
                        Self::driving_rule(circuit, firing, &released(circuit))
                    }
                    _ => claim.origin,
                }
            }
            Self::Stuck { holdups, .. } => holdups[0].origin(circuit),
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

    /// A deadlock after `trace`. Unless a process stands still, it is blamed on the visible node that was last
    /// given part of its guard.
    pub fn deadlock(
        circuit: &Circuit,
        trace: &[Literal],
        value: &impl Fn(NodeId) -> Value,
        running: bool,
    ) -> Self {
        if !running && let Some(holdups) = ProgressRule::new(circuit).standstill(value) {
            return Self::Stuck { holdups, running };
        }
        let Some(WaitingRule { rule, mut lacking, .. }) = most_telling_wait(circuit, trace, value, running)
        else {
            let firing = trace.last().copied().or(circuit.rules().first().map(|rule| rule.firing));
            let node = firing.map_or(NodeId(0), Literal::node);
            let blocked = node.at(value(node) != Value::High);
            return Self::Deadlock { blocked, lacking: Vec::new(), origin: circuit.origin_of(node), running };
        };
        let mut seen = FxHashSet::default();
        lacking.retain(|&literal| circuit.node(literal.node()).role != Role::Hidden && seen.insert(literal));
        Self::Deadlock { blocked: rule.firing, lacking, origin: rule.origin, running }
    }
}

/// A rule that would change its node, but whose guard does not hold.
struct WaitingRule<'a> {
    rule: &'a Rule,
    /// The literals of its guard that do not hold, resets aside.
    lacking: Vec<Literal>,
    relevance: Relevance,
}

/// How well a waiting rule explains a deadlock. Greater is better, and earlier fields weigh more.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Relevance {
    lacks_more_than_reset: bool,
    is_visible: bool,
    is_starved_environment: bool,
    /// The last step of the trace that made a literal of the guard true.
    last_helped_at: usize,
}

/// The first of the waiting rules that best explain why the circuit is stuck after `trace`.
fn most_telling_wait<'a>(
    circuit: &'a Circuit,
    trace: &[Literal],
    value: &impl Fn(NodeId) -> Value,
    running: bool,
) -> Option<WaitingRule<'a>> {
    let is_true = |literal: Literal| value(literal.node()) == literal.level().into();
    let resets: FxHashSet<_> = circuit.facts().resets.iter().collect();
    let mut fired_at = vec![0; circuit.node_count()];
    for (step, firing) in (1..).zip(trace) {
        fired_at[firing.node().index()] = step;
    }
    let mut best: Option<WaitingRule> = None;
    for rule in circuit.rules() {
        if is_true(rule.firing) || circuit.guard(rule).evaluate(value) == Value::High {
            continue;
        }
        let mut last_helped_at = 0;
        let mut lacking = Vec::new();
        circuit.guard(rule).normal().for_each_literal(&mut |literal| {
            if is_true(literal) {
                last_helped_at = fired_at[literal.node().index()].max(last_helped_at);
            } else if !resets.contains(&literal) {
                lacking.push(literal);
            }
        });
        let role = circuit.node(rule.firing.node()).role;
        let relevance = Relevance {
            lacks_more_than_reset: !lacking.is_empty(),
            is_visible: role != Role::Hidden,
            is_starved_environment: running && role != Role::Design,
            last_helped_at,
        };
        if best.as_ref().is_none_or(|best| relevance > best.relevance) {
            best = Some(WaitingRule { rule, lacking, relevance });
        }
    }
    best
}
