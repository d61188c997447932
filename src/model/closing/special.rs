//! Nodes that are known by name: resets and supplies.

use super::setup::{Setup, find_node};
use crate::model::circuit::{Circuit, Literal, NodeId, Origin, Role};
use crate::model::source::{Code, Diagnostic};

fn last_part(name: &str) -> &str {
    name.rsplit(['.', ':']).next().unwrap_or(name)
}

/// The level that a supply of this name is tied to.
pub fn supply_level(name: &str) -> Option<bool> {
    let supplies = [("vdd", true), ("gnd", false), ("vss", false)];
    supplies.iter().find(|(known, _)| last_part(name).eq_ignore_ascii_case(known)).map(|&(_, level)| level)
}

/// The active level of a reset of this name. The forms are few, so that a slip is not taken for one.
pub fn reset_level(name: &str) -> Option<bool> {
    let name = last_part(name);
    let lower = name.to_ascii_lowercase();
    let (at, length) = ["reset", "rst"].iter().find_map(|stem| Some((lower.find(stem)?, stem.len())))?;
    let (barred, prefix) = lower[..at].strip_prefix('_').map_or((false, &lower[..at]), |rest| (true, rest));
    let capital = name[at..].starts_with('R');
    let low_prefix = match prefix {
        "" => false,
        "n" | "n_" => true,
        "p" | "s" | "f" | "m" | "g" if capital => false,
        _ => return None,
    };
    let low_suffix = match &lower[at + length..] {
        "" => false,
        "_" | "n" | "_n" | "b" | "_b" | "_l" | "bar" | "_bar" => true,
        _ => return None,
    };
    Some(!(barred || low_prefix || low_suffix))
}

/// The undriven nodes that `level` knows a name of, preferring the name that each is shown by.
fn known(circuit: &Circuit, level: fn(&str) -> Option<bool>) -> Vec<Literal> {
    let undriven = circuit.names().filter(|&(_, node)| !circuit.is_driven(node));
    let mut found: Vec<_> = undriven
        .filter_map(|(name, node)| Some(node.at(level(circuit.name(node)).or(level(name))?)))
        .collect();
    found.sort_by_key(|literal| literal.node());
    found.dedup_by_key(|literal| literal.node());
    found
}

/// The supplies at their levels, in order.
pub(super) fn supplies(circuit: &Circuit) -> Result<Vec<Literal>, Diagnostic> {
    // A pin such as `x.vdd` may be tied to either, but the supplies themselves must stay apart.
    let globals = circuit.names().filter(|&(name, node)| !circuit.is_driven(node) && last_part(name) == name);
    for (name, node) in globals {
        let shown = circuit.name(node);
        if supply_level(name).zip(supply_level(shown)).is_some_and(|(one, other)| one != other) {
            let file = circuit.file(Origin::default());
            return Err(Diagnostic::error(
                Code::SecondDriver,
                format!("{file} connects `{name}` to `{shown}`"),
            ));
        }
    }
    Ok(known(circuit, supply_level))
}

/// The resets at their active levels.
pub(super) fn resets(
    circuit: &Circuit,
    setup: &Setup,
    supplies: &[Literal],
) -> Result<Vec<Literal>, Diagnostic> {
    let mut resets = known(circuit, reset_level);
    // A reset pin that is tied to a supply stays there.
    resets.retain(|reset| supplies.binary_search_by_key(&reset.node(), |supply| supply.node()).is_err());
    for (name, level) in &setup.resets {
        let node = find_node(circuit, name, "--reset")?;
        if circuit.is_driven(node) {
            let error =
                Diagnostic::error(Code::Reset, format!("`--reset` names `{name}`, which rules drive"));
            return Err(error.hint("name the undriven node that it comes from"));
        }
        resets.retain(|reset| reset.node() != node);
        resets.push(node.at(*level));
    }
    Ok(resets)
}

/// `Reset` holds an `env` while it is high, so if it stayed high a proof would be an empty one.
pub(super) fn releases_environment(
    circuit: &Circuit,
    resets: &[Literal],
    supplies: &[Literal],
) -> Result<(), Diagnostic> {
    let Some(reset) = circuit.find("Reset") else { return Ok(()) };
    let stays_high = resets.contains(&reset.low())
        || (supplies.contains(&reset.high()) && !resets.contains(&reset.high()));
    let is_held = |node: NodeId| {
        circuit.node(node).role != Role::Design
            && circuit.rules_of(node).any(|rule| circuit.guard(rule).nodes().any(|read| read == reset))
    };
    if stays_high && circuit.nodes().any(is_held) {
        let error =
            Diagnostic::error(Code::Reset, "`Reset` would stay high, and hold the environment for ever");
        return Err(error.hint("`Reset` is active high; give an active-low reset a wire of its own"));
    }
    Ok(())
}
