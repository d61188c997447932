//! The `env` of a design, and its test bench, as rules.

use super::{Design, Options, probes, rules_of};
use crate::lang::elaborate::{Elaborated, lower_env};
use crate::model::closing;
use crate::model::phase::Phase;
use crate::model::source::{Diagnostics, Sources};

/// Makes a design of a circuit whose gates are all there.
pub(super) fn add(
    mut design: Elaborated,
    notes: Vec<String>,
    options: &Options,
) -> Result<Design, Diagnostics> {
    if let Some(bench) = &options.bench {
        bench.attach(&mut design)?;
    }
    let Elaborated { mut builder, env, sources, warnings, sound_ends, .. } = design;
    probes::refuse_in_env(&env)?;
    if !env.is_empty() {
        let phase = Phase::start("env");
        lower_env(&mut builder, &env)?;
        phase.end(|| rules_of(&builder));
    }
    if builder.facts.channels.iter().any(|channel| channel.played) {
        // Sources and sinks use it, so that the closed circuit starts in any simulator.
        builder.node("Reset");
    }
    let circuit = closing::hold_channels_to_protocol(builder.finish(), &sound_ends);
    let circuit = closing::list_arbitrated_env(circuit);
    Ok(Design { circuit, sources: Sources(sources), warnings, notes })
}

/// Gives the test bench, if there is one, to a design that is not made of cells.
pub(super) fn add_to_flat(design: Design, options: &Options) -> Result<Design, Diagnostics> {
    if options.bench.is_none() {
        return Ok(design);
    }
    let Design { circuit, sources: Sources(sources), warnings, notes } = design;
    let gates = circuit.nodes().filter(|&node| circuit.is_gate(node)).collect();
    let mut builder = circuit.edit();
    // Once the bench is there, its end could not be told from that of the rules.
    if let Some(ended) = builder.facts.finished.clone() {
        let name = builder.facts.name.clone();
        closing::add_ending_party(&mut builder.facts, name, ended, gates);
    }
    add(Elaborated { builder, sources, warnings, ..Elaborated::default() }, notes, options)
}
