//! Applying `--init`, for every command alike.
//!
//! **Idea.** The values move into the circuit, where they follow their nodes into a CMOS form and a netlist. What
//! they put in doubt moves in with them, since later nothing tells them from the file's own.
//!
//! **Soundness.** Two things are taken on trust from a design's own start. The ends of channels that are sound by
//! construction have no claims, so they get them if a channel's gate is given a value. And the compiler has proved
//! assertions and dropped tests, so a proof stays open if a gate of a process starts at another level.
//!
//! **Cost.** Linear. Only if a gate of a process is given a value is the circuit closed once more, to find its own.

use indexmap::{IndexMap, IndexSet};

use super::setup::{Setup, find_node};
use super::{close, inner_channels, resets_and_supplies, start};
use crate::model::circuit::{Assumption, Circuit, Literal, NodeId};
use crate::model::source::Diagnostic;
use crate::model::{semantics, text};

/// How the doubt about a restarted process begins.
const RESTARTED: &str = "`--init` changes the start of";

/// The circuit with the start values of `setup` over its own, and the rest of `setup`.
pub fn apply_init(circuit: Circuit, setup: &Setup) -> Result<(Circuit, Setup), Diagnostic> {
    let rest = Setup { init: Vec::new(), ..setup.clone() };
    if setup.init.is_empty() {
        return Ok((circuit, rest));
    }
    let given = given_starts(&circuit, setup)?;
    let doubt = restarted_processes(&circuit, &given, &rest)?;
    let mut builder = with_starts(inner_channels::hold_started_channels(circuit, &given), &given).edit();
    builder.facts.assumptions.extend(doubt);
    Ok((builder.finish(), rest))
}

/// Whether `assumption` is the doubt about a restarted process, and so no guess at the surroundings.
pub fn is_about_restart(assumption: &Assumption) -> bool {
    assumption.text.starts_with(RESTARTED)
}

/// The last value that is given to each node. None may be against a supply.
fn given_starts(circuit: &Circuit, setup: &Setup) -> Result<Vec<Literal>, Diagnostic> {
    resets_and_supplies::check_supplies_are_apart(circuit)?;
    let supplies = resets_and_supplies::supplies(circuit);
    let resets = resets_and_supplies::resets(circuit, setup, &supplies)?;
    let mut given = IndexMap::new();
    for (name, level) in &setup.init {
        let start = find_node(circuit, name, "--init")?.at(*level);
        if supplies.contains(&!start) && resets.iter().all(|reset| reset.node() != start.node()) {
            return Err(start::against_supply("`--init`", name, !start));
        }
        given.insert(start.node(), start);
    }
    Ok(given.into_values().collect())
}

fn with_starts(circuit: Circuit, starts: &[Literal]) -> Circuit {
    let nodes: IndexSet<_> = starts.iter().map(|start| start.node()).collect();
    let mut builder = circuit.edit();
    builder.facts.init.retain(|start| !nodes.contains(&start.node()));
    builder.facts.init.extend(starts);
    builder.finish()
}

/// The doubt about the gates of processes that are `given` other levels than reset gives them.
fn restarted_processes(
    circuit: &Circuit,
    given: &[Literal],
    setup: &Setup,
) -> Result<Option<Assumption>, Diagnostic> {
    let is_of_process = |node| circuit.is_gate(node) && circuit.node(node).of_process;
    let (mut restarts, others): (Vec<_>, Vec<_>) =
        given.iter().copied().partition(|start| is_of_process(start.node()));
    if restarts.is_empty() {
        return Ok(None);
    }
    let own = semantics::settle(&close(with_starts(circuit.clone(), &others), setup)?.circuit).values;
    restarts.retain(|start| own[start.node().index()].known() != Some(start.level()));
    let names: IndexSet<_> = restarts.iter().map(|start| variable_or_node(circuit, start.node())).collect();
    let text = format!(
        "{RESTARTED} {}, but the process was built for the start in its cell; set that with `init`",
        text::names(names)
    );
    Ok((!restarts.is_empty()).then_some(Assumption { text, stated: false }))
}

/// The name of the variable that `node` helps to hold, or else its own.
fn variable_or_node(circuit: &Circuit, node: NodeId) -> &str {
    let word = circuit.facts().words.iter().find(|word| word.rails().any(|rail| rail == node));
    word.map_or(circuit.name(node), |word| &word.name)
}
