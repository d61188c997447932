//! Nodes that are known by name: resets and supplies.

use super::setup::{Setup, find_node};
use crate::model::circuit::{Circuit, Literal, NodeId, Origin, Role};
use crate::model::source::{Code, Diagnostic};

/// A name without its instances and namespaces.
fn last_part(name: &str) -> &str {
    name.rsplit(['.', ':']).next().unwrap_or(name)
}

/// The level that a supply of this name is tied to.
pub fn supply_level(name: &str) -> Option<bool> {
    let name = last_part(name);
    let supplies = [("vdd", true), ("gnd", false), ("vss", false)];
    supplies.iter().find(|(known, _)| name.eq_ignore_ascii_case(known)).map(|&(_, level)| level)
}

/// The active level of a reset of this name. The forms are few, so that `preset` or `first` is not taken for
/// one.
pub fn reset_level(name: &str) -> Option<bool> {
    let name = last_part(name);
    let lower = name.to_ascii_lowercase();
    let (prefix, suffix) = lower.split_once("reset").or_else(|| lower.split_once("rst"))?;
    let is_capitalized = name[prefix.len()..].starts_with('R');
    let low_by_underscore = prefix.starts_with('_');
    let low_by_prefix = match prefix.strip_prefix('_').unwrap_or(prefix) {
        "" => false,
        "n" | "n_" => true,
        "p" | "s" | "f" | "m" | "g" if is_capitalized => false,
        _ => return None,
    };
    let low_by_suffix = match suffix {
        "" => false,
        "_" | "n" | "_n" | "b" | "_b" | "_l" | "bar" | "_bar" => true,
        _ => return None,
    };
    Some(!(low_by_underscore || low_by_prefix || low_by_suffix))
}

/// The undriven nodes that have a name for which `level_of` gives a level, in order.
/// Where a node's names disagree, the one that it is shown by decides, and else the first.
fn undriven_by_name(circuit: &Circuit, level_of: fn(&str) -> Option<bool>) -> Vec<Literal> {
    let mut found = Vec::new();
    for (name, node) in circuit.names().filter(|&(_, node)| !circuit.is_driven(node)) {
        if let Some(level) = level_of(circuit.name(node)).or_else(|| level_of(name)) {
            found.push(node.at(level));
        }
    }
    found.sort_by_key(|literal| literal.node());
    found.dedup_by_key(|literal| literal.node());
    found
}

/// The supplies at their levels, in the order of their nodes.
pub fn supplies(circuit: &Circuit) -> Vec<Literal> {
    undriven_by_name(circuit, supply_level)
}

/// Refuses a short between `Vdd` and `GND` themselves. A pin such as `x.vdd` may be tied to either.
pub(super) fn check_supplies_are_apart(circuit: &Circuit) -> Result<(), Diagnostic> {
    let globals = circuit.names().filter(|&(name, node)| !circuit.is_driven(node) && last_part(name) == name);
    for (name, node) in globals {
        let shown = circuit.name(node);
        if let (Some(one), Some(other)) = (supply_level(name), supply_level(shown))
            && one != other
        {
            let message = format!("{} connects `{name}` to `{shown}`", circuit.file(Origin::default()));
            return Err(Diagnostic::error(Code::SecondDriver, message));
        }
    }
    Ok(())
}

/// The resets at their active levels: those known by name, and those of `--reset`.
pub(super) fn resets(
    circuit: &Circuit,
    setup: &Setup,
    supplies: &[Literal],
) -> Result<Vec<Literal>, Diagnostic> {
    let mut resets = undriven_by_name(circuit, reset_level);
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

/// Refuses a `Reset` that stays high. It would hold an `env` still for ever, and a proof would say nothing.
pub(super) fn check_environment_is_released(
    circuit: &Circuit,
    resets: &[Literal],
    supplies: &[Literal],
) -> Result<(), Diagnostic> {
    let Some(reset) = circuit.find("Reset") else { return Ok(()) };
    let is_released_to_high = resets.contains(&reset.low());
    let is_tied_high = supplies.contains(&reset.high()) && !resets.contains(&reset.high());
    let is_held = |node: NodeId| {
        circuit.node(node).role != Role::Design
            && circuit.rules_of(node).any(|rule| circuit.guard(rule).nodes().any(|read| read == reset))
    };
    if (is_released_to_high || is_tied_high) && circuit.nodes().any(is_held) {
        let error =
            Diagnostic::error(Code::Reset, "`Reset` would stay high, and hold the environment for ever");
        return Err(error.hint("`Reset` is active high; give an active-low reset a wire of its own"));
    }
    Ok(())
}
