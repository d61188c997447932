//! Confirming a fault on the plain semantics, and cutting its trace down to its causes.

use super::discovery::{Fault, Gravity};
use super::model::Model;
use crate::model::circuit::{Literal, NodeId};
use crate::model::semantics::{Semantics, Violation};

/// The violation that `fault` comes to, with a short trace; nothing if it does not replay.
pub fn confirm(semantics: &Semantics, model: &Model, fault: Fault) -> Option<(Violation, Vec<Literal>)> {
    let mut state = model.start.to_vec();
    let mut trace = fault.trace;
    let Some((mut violation, length)) = semantics.replay(&trace, &mut state).ok()? else {
        let starved =
            Violation::deadlock(semantics.circuit, &trace, &|node| state[node.index()].into(), true);
        return (fault.gravity == Gravity::Starvation).then_some((starved, trace));
    };
    trace.truncate(length);
    loop {
        let shorter = causes(model, &trace, &violation);
        match semantics.replay(&shorter, &mut model.start.to_vec()) {
            Ok(Some((found, length))) if length < trace.len() && !demotes(semantics, &violation, &found) => {
                violation = found;
                trace = shorter[..length].to_vec();
            }
            _ => return Some((violation, trace)),
        }
    }
}

fn demotes(semantics: &Semantics, old: &Violation, new: &Violation) -> bool {
    Gravity::of(new.kind(semantics.circuit)) > Gravity::of(old.kind(semantics.circuit))
}

/// The firings of `trace` that its violation depends on.
///
/// A firing needs the one before it of its own node, and those that made enough of its guard
/// true. Keeping these in order keeps every firing enabled. Time and memory are linear.
fn causes(model: &Model, trace: &[Literal], violation: &Violation) -> Vec<Literal> {
    let mut state = model.start.to_vec();
    // Steps count from 1; 0 stands for the start.
    let mut set_at = vec![0; state.len()];
    let mut needs: Vec<Vec<usize>> = vec![Vec::new()];
    let mut everything_to = 0;
    let mut roots = vec![trace.len()];
    for (step, &firing) in (1..).zip(trace) {
        let reasons = |firings: &[Literal], state: &[bool], set_at: &[usize]| {
            let truth = |literal: Literal| state[literal.node().index()] == literal.level();
            let time = |literal: Literal| set_at[literal.node().index()];
            let mut literals = firings.to_vec();
            firings.iter().for_each(|&firing| _ = model.guard(firing).justify(&truth, &time, &mut literals));
            literals.into_iter().map(time).collect::<Vec<_>>()
        };
        needs.push(reasons(&[firing], &state, &set_at));
        if !model.circuit.is_driven(firing.node()) {
            // A settled input waits for everything.
            everything_to = step;
        }
        if step == trace.len() {
            let Some(nodes) = witnesses(model, violation) else { return trace.to_vec() };
            roots.extend(nodes.iter().map(|node| set_at[node.index()]));
        }
        (state[firing.node().index()], set_at[firing.node().index()]) = (firing.level(), step);
    }
    let mut kept = vec![false; needs.len()];
    for step in roots.into_iter().chain(0..=everything_to) {
        kept[step] = true;
    }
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
fn witnesses(model: &Model, violation: &Violation) -> Option<Vec<NodeId>> {
    let circuit = model.circuit;
    let gate = |node: NodeId| circuit.rules_of(node).flat_map(|rule| circuit.guard(rule).nodes());
    Some(match violation {
        Violation::Unstable { disabled, .. } => {
            let mates = model.mates[disabled.index()].iter().map(|mate| mate.node());
            gate(disabled.node()).chain(mates).chain([disabled.node()]).collect()
        }
        Violation::Interference { node, .. } => gate(*node).collect(),
        Violation::Exclusion { other, .. } => vec![other.node()],
        Violation::Claim(number) => {
            let mut nodes = Vec::new();
            circuit.facts().claims[*number].never.for_each_literal(&mut |literal| nodes.push(literal.node()));
            nodes
        }
        Violation::Deadlock { .. } | Violation::Uninitialized(_) => return None,
    })
}
