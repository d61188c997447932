//! Confirming a counterexample on the plain semantics, and cutting its trace down to its causes.
//!
//! A search's trace holds many firings that have nothing to do with the fault. They are removed by a
//! backward slice (after Korel and Laski, "Dynamic program slicing", 1988): keep the firings that set the
//! nodes of the violation, and the firings that enabled those, and so on. A slice takes time and memory
//! linear in the trace, and is repeated until it gains nothing. The result is short but need not be the
//! shortest. Each slice is replayed, and kept only if it ends in a fault that is at least as severe.

use super::compiled::CompiledModel;
use super::culprit;
use super::result::{Counterexample, FaultSeverity};
use crate::model::circuit::{Literal, NodeId};
use crate::model::semantics::{Semantics, Violation};

/// A violation, and a trace that has been replayed up to it.
pub struct Confirmed {
    pub violation: Violation,
    pub trace: Vec<Literal>,
    /// A party stands at a wait that the settled inputs might end. If they never get to move, that is no fault: it
    /// is only the way in which they are tried that holds them still.
    pub may_await_input: bool,
}

/// The violation that `fault` comes to, with a short trace; nothing if it does not replay.
pub fn confirm(semantics: &Semantics, model: &CompiledModel, fault: Counterexample) -> Option<Confirmed> {
    let mut state = model.start.to_vec();
    match semantics.replay(&fault.trace, &mut state).ok()? {
        Some((violation, length)) => {
            let (violation, trace) = shorten(semantics, model, violation, fault.trace[..length].to_vec());
            Some(Confirmed { violation, trace, may_await_input: false })
        }
        None if fault.severity == FaultSeverity::Livelock => Some(culprit::name(semantics, fault, state)),
        None => None,
    }
}

fn shorten(
    semantics: &Semantics,
    model: &CompiledModel,
    mut violation: Violation,
    mut trace: Vec<Literal>,
) -> (Violation, Vec<Literal>) {
    let severity = |violation: &Violation| FaultSeverity::of(violation.kind(semantics.circuit));
    loop {
        let slice = causes(model, &trace, &violation);
        match semantics.replay(&slice, &mut model.start.to_vec()) {
            Ok(Some((found, length))) if length < trace.len() && severity(&found) >= severity(&violation) => {
                violation = found;
                trace = slice[..length].to_vec();
            }
            _ => return (violation, trace),
        }
    }
}

/// The firings of `trace` that its violation depends on.
///
/// A firing needs the one before it of its own node, and those that made enough of its guard
/// true. Keeping these in order keeps every firing enabled.
fn causes(model: &CompiledModel, trace: &[Literal], violation: &Violation) -> Vec<Literal> {
    let Some(involved) = involved_nodes(model, violation) else { return trace.to_vec() };
    let mut state = model.start.to_vec();
    // Steps count from 1, and 0 stands for the start. These are the step that last set each node, and the
    // steps that each step needs.
    let mut set_at = vec![0; state.len()];
    let mut needs: Vec<Vec<usize>> = vec![Vec::new()];
    let mut kept = vec![false; trace.len() + 1];
    let mut last_input_step = 0;
    for (step, &firing) in (1..).zip(trace) {
        let truth = |literal: Literal| state[literal.node().index()] == literal.level();
        let time = |literal: Literal| set_at[literal.node().index()];
        let reasons = model.guard(firing).justify(&truth, &time).literals;
        needs.push(reasons.into_iter().chain([firing]).map(time).collect());
        if !model.circuit.is_driven(firing.node()) {
            last_input_step = step;
        }
        if step == trace.len() {
            kept[step] = true;
            for node in &involved {
                kept[set_at[node.index()]] = true;
            }
        }
        state[firing.node().index()] = firing.level();
        set_at[firing.node().index()] = step;
    }
    // A settled input moves only when all is quiet, so it needs every step before it.
    kept[..=last_input_step].fill(true);
    for step in (1..needs.len()).rev() {
        if kept[step] {
            for &need in &needs[step] {
                kept[need] = true;
            }
        }
    }
    trace.iter().zip(&kept[1..]).filter_map(|(&firing, &kept)| kept.then_some(firing)).collect()
}

/// The nodes whose levels make up the violation; nothing if it concerns them all.
fn involved_nodes(model: &CompiledModel, violation: &Violation) -> Option<Vec<NodeId>> {
    let circuit = model.circuit;
    let gate = |node: NodeId| circuit.rules_of(node).flat_map(|rule| circuit.guard(rule).nodes());
    Some(match violation {
        Violation::Unstable { disabled, .. } => {
            let rivals = model.rivals[disabled.index()].iter().map(|rival| rival.node());
            gate(disabled.node()).chain(rivals).chain([disabled.node()]).collect()
        }
        Violation::Interference { node, .. } => gate(*node).collect(),
        Violation::Exclusion { other, .. } => vec![other.node()],
        Violation::Claim(number) => {
            let mut nodes = Vec::new();
            circuit.facts().claims[*number].never.for_each_literal(&mut |literal| nodes.push(literal.node()));
            nodes
        }
        Violation::Deadlock { .. } | Violation::Stuck { .. } | Violation::Uninitialized(_) => return None,
    })
}
