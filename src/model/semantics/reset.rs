//! The state that a circuit starts in, found by ternary simulation while the resets are held.
//!
//! A node is looked at again only when one of its inputs becomes known, which happens once for each input.

use std::collections::VecDeque;

use super::step::{effective, memberships, rivals};
use super::{State, Violation};
use crate::model::circuit::{Circuit, Direction, Literal, NodeId, Value};

/// A closed circuit while its resets are held.
pub struct Settled {
    /// Each node's level, or X if reset leaves it unknown.
    pub values: Vec<Value>,
    /// The nodes that reset gave a value, causes first.
    pub order: Vec<NodeId>,
}

/// Holds the resets and resolves unknown nodes in three-valued logic.
///
/// A node takes a level once one guard is true and the other false. Known values never change, so
/// the result does not depend on the order.
pub fn settle(circuit: &Circuit) -> Settled {
    settle_with(circuit, &[])
}

/// The same, with `starts` in place of the start values that their nodes have.
fn settle_with(circuit: &Circuit, starts: &[Literal]) -> Settled {
    let facts = circuit.facts();
    let mut values = vec![Value::X; circuit.node_count()];
    for given in facts.init.iter().chain(starts).chain(&facts.resets) {
        values[given.node().index()] = given.level().into();
    }
    let readers = circuit.readers();
    let arbiters = memberships(circuit, &facts.arbiters);
    let rivals_of = |firing: Literal| rivals(&facts.arbiters, &arbiters, firing).map(|(rival, _)| rival);
    let mut order = Vec::new();
    let mut queue: VecDeque<_> = circuit.nodes().filter(|node| values[node.index()] == Value::X).collect();
    let mut queued = vec![true; values.len()];
    while let Some(node) = queue.pop_front() {
        queued[node.index()] = false;
        let value = |node: NodeId| values[node.index()];
        let firing = match [node.low(), node.high()].map(|firing| effective(circuit, firing, &value)) {
            [Value::High, Value::Low] => node.low(),
            [Value::Low, Value::High] => node.high(),
            _ => continue,
        };
        // An arbiter grants only when each rival is known not to hold.
        if rivals_of(firing).any(|rival| value(rival.node()).is(rival.level()) != Value::Low) {
            continue;
        }
        values[node.index()] = firing.level().into();
        order.push(node);
        for next in readers[node.index()].iter().copied().chain(rivals_of(!firing).map(Literal::node)) {
            if values[next.index()] == Value::X && !std::mem::replace(&mut queued[next.index()], true) {
                queue.push_back(next);
            }
        }
    }
    Settled { values, order }
}

impl Settled {
    /// A node whose guards fight while reset is held.
    pub fn fight(&self, circuit: &Circuit) -> Option<Violation> {
        let value = |node: NodeId| self.values[node.index()];
        let mut resolved = vec![false; self.values.len()];
        for node in &self.order {
            resolved[node.index()] = true;
        }
        let driven = |firing| effective(circuit, firing, &value) == Value::High;
        let node = circuit.nodes().find(|n| !resolved[n.index()] && driven(n.high()) && driven(n.low()))?;
        let [up, down] =
            [node.high(), node.low()].map(|firing| Violation::driving_rule(circuit, firing, &value));
        Some(Violation::Interference { node, up, down })
    }

    /// The nodes left unknown, with one first that no other is to blame for, if there is one.
    pub fn unknown(&self, circuit: &Circuit) -> Option<Violation> {
        let value = |node: NodeId| self.values[node.index()];
        let mut nodes: Vec<_> = circuit.nodes().filter(|&node| value(node) == Value::X).collect();
        let guards =
            |node: NodeId| [node.low(), node.high()].map(|firing| effective(circuit, firing, &value));
        // A node that holds state needs its own reset; a combinational one only passes X on.
        let holds_state = |node: NodeId| {
            let up = circuit.pull(node.high(), false);
            let down = circuit.pull(node.low(), false);
            up != !down
        };
        if nodes.is_empty() {
            return None;
        }
        let with_known_guards = nodes.iter().position(|&node| !guards(node).contains(&Value::X));
        let first =
            with_known_guards.or_else(|| nodes.iter().position(|&node| holds_state(node))).unwrap_or(0);
        nodes[..=first].rotate_right(1);
        Some(Violation::Uninitialized(nodes))
    }
}

/// The state just after the resets are released together.
pub fn start(circuit: &Circuit) -> Result<State, Violation> {
    let settled = settle(circuit);
    if let Some(violation) = settled.fight(circuit).or_else(|| settled.unknown(circuit)) {
        return Err(violation);
    }
    let mut state: State = settled.values.iter().map(|&value| value == Value::High).collect();
    for reset in &circuit.facts().resets {
        state[reset.node().index()] = !reset.level();
    }
    Ok(state)
}

/// The gates that reset pulls away from their start values, and lets go of in `start`.
pub fn overridden(circuit: &Circuit, start: &[bool]) -> Vec<NodeId> {
    let mut held = start.to_vec();
    for reset in &circuit.facts().resets {
        held[reset.node().index()] = reset.level();
    }
    let pulls = |firing, state: &[bool]| {
        effective(circuit, firing, &|node: NodeId| state[node.index()].into()) == Value::High
    };
    let given = circuit.facts().init.iter().filter(|given| circuit.is_gate(given.node()));
    given.filter(|&&given| pulls(!given, &held) && !pulls(!given, start)).map(|given| given.node()).collect()
}

/// Start values of sinks with which reset would give `unknown` a value; none if there are no such.
///
/// A stage without a reset of its own empties only while its receiver is not ready. Each sink costs a run of
/// [`settle`], so among many the unneeded ones are not weeded out.
pub fn resolving_sink_starts(circuit: &Circuit, unknown: NodeId) -> Vec<Literal> {
    const MOST_TO_WEED: usize = 16;
    let channels = circuit.facts().channels.iter();
    let sinks = channels.filter(|channel| channel.played && channel.port == Some(Direction::Out));
    let mut starts: Vec<_> = sinks.map(|sink| !sink.ready).collect();
    if starts.is_empty() {
        return starts;
    }
    let with_all = settle_with(circuit, &starts);
    if with_all.values[unknown.index()] == Value::X || with_all.fight(circuit).is_some() {
        return Vec::new();
    }
    if starts.len() <= MOST_TO_WEED {
        for start in starts.clone() {
            let others: Vec<_> = starts.iter().copied().filter(|&other| other != start).collect();
            if settle_with(circuit, &others).order.len() >= with_all.order.len() {
                starts = others;
            }
        }
    }
    starts
}

/// A reset that some gate reads, with the start values that gates would leave while it is held.
///
/// A proof keeps such a gate still until the release, and so must a netlist: the gates that reset holds
/// would fight it or miss its change. If no gate reads a reset, an early start is just one more run.
pub fn restless_starts(circuit: &Circuit) -> Option<(Literal, Vec<Literal>)> {
    let facts = circuit.facts();
    let mut starts: Vec<_> =
        facts.init.iter().copied().filter(|start| circuit.is_gate(start.node())).collect();
    if starts.is_empty() || facts.resets.is_empty() {
        return None;
    }
    let gate_rules = circuit.rules().iter().filter(|rule| circuit.is_gate(rule.firing.node()));
    let mut reads = gate_rules.flat_map(|rule| circuit.guard(rule).nodes());
    let reset = reads.find_map(|read| facts.resets.iter().copied().find(|reset| reset.node() == read))?;
    let values = settle(circuit).values;
    starts.retain(|&start| effective(circuit, !start, &|node| values[node.index()]) == Value::High);
    (!starts.is_empty()).then_some((reset, starts))
}
