//! Starting a circuit from one `Reset` wire, as a chip and prsim must: with no start values and no constants.

use rustc_hash::{FxHashMap, FxHashSet};

use super::cell::Pulls;
use super::provenance::Provenance;
use super::{boundary, logic};
use crate::model::circuit::{Builder, Circuit, Expr, Literal, NodeId, Origin, Value};
use crate::model::semantics;

pub const RESET: &str = "Reset";

/// Does for the environment of a closed circuit what `Subject::stand_alone` has done for its design.
pub fn stand_alone_closed(closed: &Circuit) -> Circuit {
    let chosen = |node| closed.is_driven(node) && !closed.is_gate(node);
    without_start_values(closed, closed, chosen).0.finish()
}

/// Adds the rules of an inverter.
pub fn invert(builder: &mut Builder, input: NodeId, output: NodeId, origin: Origin) {
    for level in [false, true] {
        builder.rule(&input.at(!level).into(), output.at(level), origin);
    }
}

/// The circuit with the guards of its driven nodes changed. Rules that `change` leaves stay as written.
pub fn rewrite(circuit: &Circuit, mut change: impl FnMut(NodeId, Pulls) -> Pulls) -> Builder {
    let mut changed = indexmap::IndexMap::new();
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

/// The value of `guard` while `reset` holds, if nothing else matters then.
fn during(guard: &Expr, reset: Literal) -> Option<bool> {
    let value = |node| if node == reset.node() { reset.level().into() } else { Value::X };
    guard.evaluate(&value).known()
}

/// Where `reset` forces the node, blocks the other guard too. A reset that comes through an inverter may
/// end after the node's inputs have begun to move, and must then only delay it.
pub fn hold(mut pulls: Pulls, reset: Literal) -> Pulls {
    for level in [false, true] {
        if during(pulls.toward(level), reset) == Some(true) && during(pulls.toward(!level), reset).is_none() {
            pulls.strong[usize::from(!level)] = Expr::from(!reset) & pulls.toward(!level).clone();
        }
    }
    pulls
}

/// Makes `reset` hold the node at `level`.
pub fn force(mut pulls: Pulls, reset: Literal, level: bool) -> Pulls {
    if during(pulls.toward(level), reset) != Some(true) {
        pulls.strong[usize::from(level)] = Expr::from(reset) | pulls.toward(level).clone();
    }
    if during(pulls.toward(!level), reset) != Some(false) {
        pulls.strong[usize::from(!level)] = Expr::from(!reset) & pulls.toward(!level).clone();
    }
    pulls
}

/// Replaces the start values and constants of the chosen nodes by terms in `Reset`. Returns those forced.
pub fn without_start_values(
    circuit: &Circuit,
    closed: &Circuit,
    chosen: impl Fn(NodeId) -> bool,
) -> (Builder, Vec<NodeId>) {
    let Some(reset) = circuit.find(RESET) else { return (circuit.clone().edit(), Vec::new()) };
    let needed = needing_reset(closed, &chosen);
    let supplies = boundary::supplies(circuit);
    let mut forced = Vec::new();
    let mut builder = rewrite(circuit, |node, pulls| {
        if !chosen(node) {
            return pulls;
        }
        let plain = pulls.map(|guard, _| match logic::restrict(guard, &|node| supplies[node.index()]) {
            Expr::Constant(true) => Expr::any([reset.high(), reset.low()]),
            guard => guard,
        });
        let Some(&level) = needed.get(&node) else { return plain };
        let new = force(plain.clone(), reset.high(), level);
        forced.extend((new != plain).then_some(node));
        new
    });
    builder.facts.init.retain(|start| !chosen(start.node()));
    (builder, forced)
}

/// The chosen start values that need a transistor: those of nodes that hold state or are enabled at the
/// start, and then any that those leave unknown.
fn needing_reset(closed: &Circuit, chosen: &impl Fn(NodeId) -> bool) -> FxHashMap<NodeId, bool> {
    let starts: Vec<_> = closed.facts().init.iter().copied().filter(|start| chosen(start.node())).collect();
    if starts.is_empty() {
        return FxHashMap::default();
    }
    let values = semantics::settle(closed).values;
    let follows = |start: &Literal| {
        let holds = |firing| closed.effective_guard(firing).evaluate(&|node| values[node.index()]);
        holds(*start) == Value::High
            && holds(!*start) == Value::Low
            && !Pulls::of(closed, start.node()).holds_state()
    };
    let followers: FxHashSet<_> = starts.iter().copied().filter(follows).collect();
    let mut trial = closed.clone().edit();
    trial.facts.init.retain(|start| !followers.contains(start));
    let values = semantics::settle(&trial.finish()).values;
    let needed =
        starts.iter().filter(|start| !followers.contains(start) || values[start.node().index()] == Value::X);
    needed.map(|start| (start.node(), start.level())).collect()
}
