//! Gates that take no time, in terms of gates that do.
//!
//! **Idea.** An instant gate is combinational, so its node always has the value of its guard. Whatever reads
//! the node reads that guard in its place: rules, claims, and the conditions of parties. The gate stays as a
//! *shadow*, which nothing reads, and which follows its inputs for traces and waveforms alone.
//!
//! **Soundness.** A firing and the instant changes that follow it are one step, and the state after it is a
//! function of the other nodes. So the runs of those nodes are the same in both circuits, and a guard is disabled
//! in one just if it is in the other. A shadow may lag in a search, which nothing can tell.
//!
//! **Cost.** One pass over the circuit, and a copy of a gate's guard for each literal that reads the gate.

mod claims;
mod functions;

use std::borrow::Cow;

pub use functions::instants_in_order;
use rustc_hash::FxHashSet;

use self::functions::GateFunctions;
use crate::model::circuit::{Assumption, Circuit, Drive, Expr, Facts, Literal, NodeId, Value};
use crate::model::{semantics, text};

/// What a proof assumes of the instant gates, if there are any.
pub(super) fn assumption(circuit: &Circuit) -> Option<Assumption> {
    let instants = &circuit.facts().instants;
    instants.first()?;
    let names = text::names(instants.iter().map(|instant| circuit.name(instant.node)));
    Some(Assumption { text: format!("these gates are instant, and take no time: {names}"), stated: true })
}

/// The circuit as the engines run it. Its nodes and its rules keep their numbers.
pub fn lower_instants(circuit: &Circuit) -> Cow<'_, Circuit> {
    if circuit.facts().instants.is_empty() {
        return Cow::Borrowed(circuit);
    }
    let functions = GateFunctions::new(circuit);
    let mut builder = circuit.clone().edit();
    builder.retain_rules(|_, _| false);
    for rule in circuit.rules() {
        let mut guard = circuit.guard(rule).written();
        functions.write_out(&mut guard);
        let is_shadow = functions.has(rule.firing.node());
        let drive = if is_shadow { Drive { after: Some(0), ..rule.drive() } } else { rule.drive() };
        builder.rule_with(drive, &guard, rule.firing, rule.origin);
        builder.node_mut(rule.firing.node()).hazard |= is_shadow;
    }
    claims::restate(&mut builder.facts, &functions);
    for condition in conditions(&mut builder.facts) {
        functions.write_out(condition);
    }
    Cow::Owned(with_start_values(builder.finish(), circuit))
}

/// All that the facts say of states, apart from the claims.
fn conditions(facts: &mut Facts) -> impl Iterator<Item = &mut Expr> {
    let of_parties = facts
        .parties
        .iter_mut()
        .flat_map(|party| party.waits.iter_mut().map(|wait| &mut wait.blocked).chain([&mut party.ended]));
    let of_readings = facts.readings.iter_mut().flat_map(|reading| &mut reading.bits);
    of_parties.chain(of_readings).chain(&mut facts.finished)
}

/// Gives the nodes of `lowered` the values that they have from the start value of an instant gate.
fn with_start_values(lowered: Circuit, written: &Circuit) -> Circuit {
    if !written.facts().init.iter().any(|start| written.is_instant(start.node())) {
        return lowered;
    }
    let known = semantics::settle(written);
    let values = semantics::settle(&lowered).values;
    let lost = known.order.into_iter().filter(|node| values[node.index()] == Value::X);
    let mut builder = lowered.edit();
    builder.facts.init.extend(lost.map(|node| node.at(known.values[node.index()] == Value::High)));
    builder.finish()
}

/// A lowered circuit in which the shadows stand still, as each that may lag doubles the states of a search.
/// Those stay by whose firings progress and contracts are judged.
pub fn without_shadows(lowered: &Circuit) -> Cow<'_, Circuit> {
    let facts = lowered.facts();
    if facts.instants.is_empty() {
        return Cow::Borrowed(lowered);
    }
    let mut watched = FxHashSet::default();
    watched.extend(facts.channels.iter().filter(|it| it.port.is_some()).flat_map(|port| port.wires()));
    watched.extend(facts.contracts.iter().flat_map(|contract| &contract.wires).map(|wire| wire.node()));
    for party in &facts.parties {
        watched.extend(
            party.waits.iter().flat_map(|wait| &wait.wires).chain(&party.steps).chain(&party.outputs),
        );
    }
    let is_idle = |node: NodeId| lowered.is_instant(node) && !watched.contains(&node);
    let mut builder = lowered.clone().edit();
    builder.retain_rules(|rule, _| !is_idle(rule.firing.node()));
    builder.facts.init.retain(|start| !is_idle(start.node()));
    builder.facts.init.extend(lowered.nodes().filter(|&node| is_idle(node)).map(NodeId::low));
    Cow::Owned(builder.finish())
}

/// A trace from `start`, with each change of an instant gate just after the firing that causes it.
pub fn with_instant_firings(circuit: &Circuit, start: &[bool], trace: &[Literal]) -> Vec<Literal> {
    let instants = instants_in_order(circuit);
    let guards: Vec<_> = instants.iter().map(|node| circuit.effective_guard(node.high())).collect();
    let mut state = start.to_vec();
    let mut whole = Vec::new();
    let timed = trace.iter().copied().filter(|firing| !circuit.is_instant(firing.node()));
    for cause in std::iter::once(None).chain(timed.map(Some)) {
        if let Some(firing) = cause {
            state[firing.node().index()] = firing.level();
            whole.push(firing);
        }
        for (node, guard) in instants.iter().zip(&guards) {
            let level = semantics::satisfies(guard, &state);
            if std::mem::replace(&mut state[node.index()], level) != level {
                whole.push(node.at(level));
            }
        }
    }
    whole
}
