//! Starting a circuit from one `Reset` wire, as a chip and prsim must: with no start values and no constants.
//!
//! A start value needs no transistor if its node is combinational and takes that value from its inputs
//! anyway. Two runs of three-valued simulation find those nodes: one with all start values, and one without
//! theirs. Every other node with a start value gets a term in `Reset` in each of its guards.

use std::cell::LazyCell;

use indexmap::IndexMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::Pulls;
use super::provenance::Provenance;
use super::{boundary, logic};
use crate::model::circuit::{Builder, Circuit, Expr, Literal, NodeId, Origin, Value};
use crate::model::semantics;

pub const RESET: &str = "Reset";

/// Does for the environment of a closed circuit what
/// [`start_from_reset`](super::OpenDesign::start_from_reset) has done for its design.
pub fn start_environment_from_reset(closed: &Circuit) -> Circuit {
    let is_environment = |node| closed.is_driven(node) && !closed.is_gate(node);
    let (builder, _) = replace_start_values(closed, closed, is_environment);
    builder.finish()
}

/// Adds the rules of an inverter.
pub fn add_inverter(builder: &mut Builder, input: NodeId, output: NodeId, origin: Origin) {
    for level in [false, true] {
        builder.rule(&input.at(!level).into(), output.at(level), origin);
    }
}

/// The circuit with the guards of its driven nodes changed, and with constants folded away.
///
/// The rules of any other node stay as they were written.
pub(super) fn rewrite_guards(circuit: &Circuit, mut change: impl FnMut(NodeId, Pulls) -> Pulls) -> Builder {
    let mut changed = IndexMap::new();
    for node in circuit.nodes().filter(|&node| circuit.is_driven(node)) {
        let old = Pulls::of(circuit, node);
        let new = change(node, old.clone());
        if new != old || circuit.rules_of(node).any(|rule| has_constant(&circuit.guard(rule).written())) {
            changed.insert(node, new);
        }
    }
    let mut builder = circuit.clone().edit();
    builder.retain_rules(|rule, _| !changed.contains_key(&rule.firing.node()));
    for (node, pulls) in changed {
        Provenance::of(circuit, node).add_rules(&mut builder, &pulls, node.high());
    }
    builder
}

fn has_constant(expr: &Expr) -> bool {
    match expr {
        Expr::Constant(_) => true,
        Expr::Literal(_) => false,
        Expr::Not(inner) => has_constant(inner),
        Expr::And(operands) | Expr::Or(operands) => operands.iter().any(has_constant),
    }
}

/// The value of the strong guard toward `level` while `reset` holds, if nothing else matters then.
fn value_during(reset: Literal, pulls: &Pulls, level: bool) -> Option<bool> {
    let value = |node| if node == reset.node() { reset.level().into() } else { Value::X };
    pulls.toward(level).evaluate(&value).known()
}

/// Makes the strong guard toward `level` false while `reset` holds.
fn block(pulls: &mut Pulls, reset: Literal, level: bool) {
    pulls.strong[usize::from(level)] = Expr::from(!reset) & pulls.toward(level).clone();
}

/// Where `reset` forces the node, blocks the opposing guard too.
///
/// A reset that comes through an inverter may end after the node's inputs have begun to move. It must then
/// only delay the node, and not fight them.
pub fn tolerate_late(mut pulls: Pulls, reset: Literal) -> Pulls {
    for level in [false, true] {
        if value_during(reset, &pulls, level) == Some(true) && value_during(reset, &pulls, !level).is_none() {
            block(&mut pulls, reset, !level);
        }
    }
    pulls
}

/// The resets beside `main`, and the gates that only pass a reset on, at the levels that they have until it is over.
pub fn other_resets(closed: &Circuit, main: Literal) -> FxHashSet<Literal> {
    let during = semantics::settle(closed).values;
    let started: FxHashSet<_> = closed.facts().init.iter().map(|start| start.node()).collect();
    let gates = closed.nodes().filter(|&node| closed.is_gate(node) && !started.contains(&node));
    let held: Vec<_> = gates.filter_map(|node| Some(node.at(during[node.index()].known()?))).collect();
    let mut resets: FxHashSet<_> = closed.facts().resets.iter().copied().collect();
    loop {
        let released = |node: NodeId| match [node.low(), node.high()].map(|active| resets.contains(&active)) {
            [false, false] => Value::X,
            [is_active_low, _] => is_active_low.into(),
        };
        let is_let_go = |&active: &Literal| {
            !resets.contains(&active) && closed.effective_guard(!active).evaluate(&released) == Value::High
        };
        let followers: Vec<_> = held.iter().copied().filter(is_let_go).collect();
        if followers.is_empty() {
            resets.remove(&main);
            return resets;
        }
        resets.extend(followers);
    }
}

/// Drops the terms by which `resets` pull the node toward `level`. Where another reset is to hold it the other way,
/// one of these that ended later would pull for a moment.
pub fn ignore_toward(mut pulls: Pulls, resets: &FxHashSet<Literal>, level: bool) -> Pulls {
    let guard = &mut pulls.strong[usize::from(level)];
    let mut is_pulled = false;
    let without = guard.substitute(&mut |literal| {
        is_pulled |= resets.contains(&literal);
        if resets.contains(&literal) { Expr::Constant(false) } else { literal.into() }
    });
    if is_pulled {
        *guard = without;
    }
    pulls
}

/// Makes `reset` hold the node at `level`.
pub fn force(mut pulls: Pulls, reset: Literal, level: bool) -> Pulls {
    if value_during(reset, &pulls, level) != Some(true) {
        pulls.strong[usize::from(level)] = Expr::from(reset) | pulls.toward(level).clone();
    }
    if value_during(reset, &pulls, !level) != Some(false) {
        block(&mut pulls, reset, !level);
    }
    debug_assert!(
        value_during(reset, &pulls, level) == Some(true)
            && value_during(reset, &pulls, !level) == Some(false),
        "reset alone decides a node that it forces"
    );
    pulls
}

/// Replaces the start values and constants of the `chosen` nodes by terms in `Reset`.
///
/// `closed` is `circuit` in its surroundings. Also returns the nodes whose guards had to change for a start
/// value.
pub(super) fn replace_start_values(
    circuit: &Circuit,
    closed: &Circuit,
    chosen: impl Fn(NodeId) -> bool,
) -> (Builder, Vec<NodeId>) {
    let Some(reset) = circuit.find(RESET) else { return (circuit.clone().edit(), Vec::new()) };
    let needed = levels_to_force(closed, &chosen);
    let others = LazyCell::new(|| other_resets(closed, reset.high()));
    let supplies = boundary::supplies(circuit);
    let without_constants = |guard: &Expr, _| match logic::restrict(guard, &|node| supplies[node.index()]) {
        // Flat rules have no `true`, so it is spelt `Reset | ~Reset`.
        Expr::Constant(true) => Expr::any([reset.high(), reset.low()]),
        guard => guard,
    };
    let mut forced = Vec::new();
    let mut builder = rewrite_guards(circuit, |node, pulls| {
        if !chosen(node) {
            return pulls;
        }
        let plain = pulls.map(without_constants);
        let Some(&level) = needed.get(&node) else { return plain };
        let with_reset = force(ignore_toward(plain.clone(), &others, !level), reset.high(), level);
        if with_reset != plain {
            forced.push(node);
        }
        with_reset
    });
    builder.facts.init.retain(|start| !chosen(start.node()));
    (builder, forced)
}

/// The `chosen` start values that need a transistor: those of nodes that hold state or are enabled at the
/// start, and then any that those leave unknown.
fn levels_to_force(closed: &Circuit, chosen: &impl Fn(NodeId) -> bool) -> FxHashMap<NodeId, bool> {
    let starts: Vec<_> = closed.facts().init.iter().copied().filter(|start| chosen(start.node())).collect();
    if starts.is_empty() {
        return FxHashMap::default();
    }
    let values = semantics::settle(closed).values;
    let follows_inputs = |&start: &Literal| {
        let guard_value = |firing| closed.effective_guard(firing).evaluate(&|node| values[node.index()]);
        guard_value(start) == Value::High
            && guard_value(!start) == Value::Low
            && !Pulls::of(closed, start.node()).holds_state()
    };
    let followers: FxHashSet<_> = starts.iter().copied().filter(follows_inputs).collect();

    // Followers in a loop may have had their values only from one another.
    let mut without_followers = closed.clone().edit();
    without_followers.facts.init.retain(|start| !followers.contains(start));
    let values = semantics::settle(&without_followers.finish()).values;
    let is_needed = |start: &Literal| !followers.contains(start) || values[start.node().index()] == Value::X;
    starts.into_iter().filter(is_needed).map(|start| (start.node(), start.level())).collect()
}
