//! Closing a circuit: resets, supplies, sources, sinks and loose inputs, so that it runs by itself.

mod channel;
mod special;
mod staticizer;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

pub use channel::{named_channel, named_channels};
pub use special::{reset_level, supply_level};
pub use staticizer::remove as remove_staticizers;

use crate::circuit::{Assumption, Builder, Circuit, Direction, Drive, Literal, NodeId, Origin, Role};
use crate::source::{Diagnostic, Sources};
use crate::text;

/// How undriven inputs behave.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Inputs {
    /// They change one at a time, while the circuit is quiet.
    Settled,
    /// They change at any moment.
    Free,
}

/// What the user says of a circuit's surroundings.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Setup {
    /// Resets with their active levels, beside those known by name.
    pub resets: Vec<(String, bool)>,
    /// Start values, which override the file's.
    pub init: Vec<(String, bool)>,
    /// Channels to feed with any data at any time.
    pub sources: Vec<String>,
    /// Channels to drain.
    pub sinks: Vec<String>,
    /// Without this, a circuit with other undriven inputs is at best inconclusive.
    pub inputs: Option<Inputs>,
}

/// A warning about a node, with the place to show.
#[derive(Clone, Debug)]
pub struct Warning {
    pub diagnostic: Diagnostic,
    pub origin: Origin,
}

impl Warning {
    /// The warning, pointing at its line.
    pub fn located(self, circuit: &Circuit, sources: &Sources) -> Diagnostic {
        sources.locate(self.diagnostic, circuit.file(self.origin), self.origin.line)
    }
}

/// A circuit that the engines can run. Its nodes have the ids that they had before.
#[derive(Clone, Debug)]
pub struct Closed {
    pub circuit: Circuit,
    pub warnings: Vec<Warning>,
}

/// More warnings of one kind than this are summed up.
const MOST_WARNINGS: usize = 10;

pub fn close(circuit: Circuit, setup: &Setup) -> Result<Closed, Diagnostic> {
    let resets = special::resets(&circuit, setup)?;
    let mut init = start_values(&circuit, setup, &resets)?;
    let mut channels = circuit.facts().channels.clone();
    for (names, direction) in [(&setup.sources, Direction::In), (&setup.sinks, Direction::Out)] {
        for name in names {
            channel::play(&circuit, &mut channels, name, direction)?;
        }
    }
    let mut taken: Vec<bool> = circuit.nodes().map(|node| circuit.is_driven(node)).collect();
    resets.iter().for_each(|reset| taken[reset.node().index()] = true);
    for supply in special::supplies(&circuit) {
        if !std::mem::replace(&mut taken[supply.node().index()], true) {
            init.entry(supply.node()).or_insert(supply.level());
        }
    }
    for start in channels.iter().filter(|channel| channel.played).flat_map(channel::start_values) {
        if std::mem::replace(&mut taken[start.node().index()], true) {
            let message = format!(
                "a source or sink would drive `{}`, which is driven already",
                circuit.name(start.node())
            );
            return Err(Diagnostic::error("channel", message)
                .hint("`--source` feeds an input channel, and `--sink` drains an output"));
        }
        init.entry(start.node()).or_insert(start.level());
    }
    let loose: Vec<_> = circuit.nodes().filter(|node| !taken[node.index()]).collect();
    let inputs = among_read(&circuit, &channels, &loose);
    let mut warnings = one_way_nodes(&circuit);
    for &node in &loose {
        if init.contains_key(&node) && inputs.binary_search(&node).is_err() {
            warnings.push(undriven(&circuit, node, "has a start value, but is in no rule"));
        }
        init.entry(node).or_insert(false);
    }
    if setup.inputs.is_none() {
        warnings.extend(
            inputs.iter().take(MOST_WARNINGS).map(|&node| undriven(&circuit, node, "is never driven")),
        );
    }

    let mut builder = staticizer::remove(circuit);
    builder.facts.init = init.into_iter().map(|(node, level)| node.at(level)).collect();
    builder.facts.init.sort_unstable();
    builder.facts.resets = resets;
    for channel in channels.iter().filter(|channel| channel.port.is_some()) {
        if channel.played {
            channel::attach(&mut builder, channel);
        }
        channel::claim_protocol(&mut builder, channel);
    }
    builder.facts.channels = channels;
    drive_inputs(&mut builder, inputs, setup.inputs);
    Ok(Closed { circuit: builder.finish(), warnings })
}

/// The node that a flag names.
pub fn find_node(circuit: &Circuit, name: &str, flag: &str) -> Result<NodeId, Diagnostic> {
    circuit.find(name).ok_or_else(|| {
        let message =
            format!("`{flag}` names `{name}`, but {} has no such node", circuit.file(Origin::default()));
        Diagnostic::error("unknown-name", message).suggest(name, circuit.names().map(|(name, _)| name))
    })
}

fn start_values(
    circuit: &Circuit,
    setup: &Setup,
    resets: &[Literal],
) -> Result<FxHashMap<NodeId, bool>, Diagnostic> {
    let mut init = FxHashMap::default();
    for start in &circuit.facts().init {
        if init.insert(start.node(), start.level()) == Some(!start.level()) {
            let (file, name) = (circuit.file(Origin::default()), circuit.name(start.node()));
            return Err(Diagnostic::error("init", format!("{file} starts `{name}` both at 0 and at 1")));
        }
    }
    for (name, level) in &setup.init {
        init.insert(find_node(circuit, name, "--init")?, *level);
    }
    for reset in resets {
        if init.remove(&reset.node()) == Some(!reset.level()) {
            let message =
                format!("`{}` is a reset, so it starts at its active level", circuit.name(reset.node()));
            return Err(Diagnostic::error("init", message)
                .hint("drop its start value, or set its level with `--reset`"));
        }
    }
    Ok(init)
}

/// Those of `nodes` that a rule, a claim or a played channel depends on.
fn among_read(circuit: &Circuit, channels: &[crate::circuit::Channel], nodes: &[NodeId]) -> Vec<NodeId> {
    if nodes.is_empty() {
        return Vec::new();
    }
    let facts = circuit.facts();
    let mut read = vec![false; circuit.node_count()];
    let mut mark = |node: NodeId| read[node.index()] = true;
    circuit.rules().iter().flat_map(|rule| circuit.guard(rule).nodes()).for_each(&mut mark);
    facts
        .arbiters
        .iter()
        .chain(&facts.exclusions)
        .flat_map(|group| &group.members)
        .for_each(|m| mark(m.node()));
    facts.claims.iter().for_each(|claim| claim.never.for_each_literal(&mut |literal| mark(literal.node())));
    for channel in channels.iter().filter(|channel| channel.played) {
        channel.word.digits.iter().flatten().copied().chain([channel.ready.node()]).for_each(&mut mark);
    }
    nodes.iter().copied().filter(|node| read[node.index()]).collect()
}

fn undriven(circuit: &Circuit, node: NodeId, what: &str) -> Warning {
    let name = circuit.name(node);
    let driven = circuit.names().filter(|&(_, other)| circuit.is_driven(other)).map(|(name, _)| name);
    let diagnostic = Diagnostic::warning("undriven", format!("`{name}` {what}"))
        .hint("if it is an input, say how it moves with `--inputs`, `--source` or `--sink`")
        .suggest(name, driven);
    Warning { diagnostic, origin: circuit.origin_of(node) }
}

/// Warns of nodes that have rules for one direction only.
pub fn one_way_nodes(circuit: &Circuit) -> Vec<Warning> {
    let firings = circuit.nodes().filter(|&node| circuit.is_gate(node));
    let missing =
        firings.flat_map(|node| [node.low(), node.high()]).filter(|&f| circuit.rules_for(f).next().is_none());
    let warn = |firing: Literal| {
        let (name, verb) = (circuit.name(firing.node()), if firing.level() { "rises" } else { "falls" });
        let message = format!("`{name}` never {verb}: it has no rule for `{}`", circuit.firing_name(firing));
        Warning {
            diagnostic: Diagnostic::warning("one-way", message),
            origin: circuit.origin_of(firing.node()),
        }
    };
    missing.take(MOST_WARNINGS).map(warn).collect()
}

fn drive_inputs(builder: &mut Builder, inputs: Vec<NodeId>, mode: Option<Inputs>) {
    if inputs.is_empty() {
        return;
    }
    let names = text::names(inputs.iter().map(|&input| builder.name(input)));
    let text = match mode {
        Some(Inputs::Free) => None,
        Some(Inputs::Settled) => {
            Some(format!("inputs change one at a time, while the circuit is quiet: {names}"))
        }
        None => Some(format!(
            "nothing drives {names}: tried as changing only while the circuit is quiet (see `--inputs`)"
        )),
    };
    builder.facts.assumptions.extend(text.map(|text| Assumption { text, stated: mode.is_some() }));
    for &input in &inputs {
        builder.node_mut(input).role = Role::Environment;
        if mode == Some(Inputs::Free) {
            for firing in [input.high(), input.low()] {
                builder.rule_with(Drive::default(), &(!firing).into(), firing, Origin::default());
            }
        }
    }
    if mode != Some(Inputs::Free) {
        builder.facts.settled_inputs = inputs;
    }
}
