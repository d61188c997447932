//! Warnings of nodes whose names may be mistyped. A flat file declares no nodes, so a typo makes a new one.

use rustc_hash::FxHashSet;

use super::guessed_channels;
use crate::model::circuit::{Channel, Circuit, Literal, NodeId, Origin};
use crate::model::source::{Code, Diagnostic, Sources};

/// The most warnings of each kind, as finding the place for one takes a pass over the circuit.
const MAX_WARNINGS: usize = 10;

/// A warning about a node, with the place to show.
#[derive(Clone, Debug)]
pub struct Warning {
    pub diagnostic: Diagnostic,
    pub origin: Origin,
}

impl Warning {
    /// The warning, pointing at its rule.
    pub fn located(self, circuit: &Circuit, sources: &Sources) -> Diagnostic {
        sources.locate(self.diagnostic, circuit.file(self.origin), self.origin.line, self.origin.columns)
    }
}

/// Warns of inputs whose moves the user has not stated.
pub(super) fn undriven_inputs(circuit: &Circuit, inputs: &[NodeId]) -> Vec<Warning> {
    let warn = |&node: &NodeId| {
        let warning =
            Diagnostic::warning(Code::Undriven, format!("`{}` is never driven", circuit.name(node)));
        let hint = "if it is an input, say how it moves with `--inputs`, `--source` or `--sink`";
        with_near_name(circuit, node, warning.hint(hint))
    };
    inputs.iter().take(MAX_WARNINGS).map(warn).collect()
}

/// Warns of channels whose far ends the user has not stated.
pub(super) fn guessed_channels(circuit: &Circuit, guessed: &[Channel]) -> Vec<Warning> {
    let warn = |channel: &Channel| {
        let message = format!("the far end of the channel `{}` is never driven", channel.word.name);
        let flag = guessed_channels::flag(channel);
        let hint = format!("if it is a four-phase channel, say so with `{flag}`; if not, use `--inputs`");
        let wire = channel.wires().find(|&wire| !circuit.is_driven(wire)).unwrap_or(channel.ready.node());
        Warning {
            diagnostic: Diagnostic::warning(Code::Undriven, message).hint(hint),
            origin: circuit.origin_of(wire),
        }
    };
    guessed.iter().take(MAX_WARNINGS).map(warn).collect()
}

/// Warns of nodes that are in no rule, but that have a start value or a waiver.
pub(super) fn nodes_in_no_rule(
    circuit: &Circuit,
    unread: &[NodeId],
    has_start: impl Fn(NodeId) -> bool,
) -> Vec<Warning> {
    let warn = |&node: &NodeId| {
        let what = match (has_start(node), circuit.node(node).hazard) {
            (true, _) => "has a start value",
            (false, true) => "is named by `hazard`",
            (false, false) => return None,
        };
        let message = format!("`{}` {what}, but is in no rule", circuit.name(node));
        Some(with_near_name(circuit, node, Diagnostic::warning(Code::Undriven, message)))
    };
    unread.iter().filter_map(warn).take(MAX_WARNINGS).collect()
}

/// A warning about `node` that suggests the driven node with the nearest name.
fn with_near_name(circuit: &Circuit, node: NodeId, diagnostic: Diagnostic) -> Warning {
    let driven = circuit.names().filter(|&(_, other)| circuit.is_driven(other)).map(|(name, _)| name);
    Warning { diagnostic: diagnostic.suggest(circuit.name(node), driven), origin: circuit.origin_of(node) }
}

/// Warns of nodes that have rules for one direction only. The user has written no rules for the outputs of a process.
pub(super) fn one_way_nodes(circuit: &Circuit) -> Vec<Warning> {
    let parties = circuit.facts().parties.iter();
    let generated: FxHashSet<_> = parties.flat_map(|party| &party.outputs).collect();
    let gates = circuit.nodes().filter(|node| circuit.is_gate(*node) && !generated.contains(node));
    let firings = gates.flat_map(|node| [node.low(), node.high()]);
    let missing = firings.filter(|&firing| circuit.rules_for(firing).next().is_none());
    let warn = |firing: Literal| {
        let name = circuit.name(firing.node());
        let verb = if firing.level() { "rises" } else { "falls" };
        let message = format!("`{name}` never {verb}: it has no rule for `{}`", circuit.firing_name(firing));
        Warning {
            diagnostic: Diagnostic::warning(Code::OneWay, message),
            origin: circuit.origin_of(firing.node()),
        }
    };
    missing.take(MAX_WARNINGS).map(warn).collect()
}
