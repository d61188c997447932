//! An `env` as rules, so that every engine runs it like the rest of the circuit.
//!
//! Each block is [lowered](crate::lang::lower) to the core language. [`block`] turns its statements into the
//! steps of a [`control`] graph, and [`data`] turns its variables into hidden nodes and its expressions into
//! guards. The graph is then written out as rules and claims.

mod block;
mod control;
mod data;
#[cfg(test)]
mod tests;

use indexmap::IndexMap;

use self::control::ControlGraph;
use super::{Checked, ElaboratedProcess};
use crate::lang::program::Wire;
use crate::model::circuit::{Builder, Channel, Direction, Expr, NodeId, Role};
use crate::model::source::{Code, Diagnostic, Diagnostics};

/// Adds the rules of a cell's `env` blocks, which run in parallel.
pub fn lower_env(builder: &mut Builder, env: &[ElaboratedProcess]) -> Result<(), Diagnostics> {
    let Some(first) = env.first() else { return Ok(()) };
    let mut control = ControlGraph::new(builder, first.origin);
    for process in env {
        refuse_driven_reset(process, control.reset)?;
    }
    for (node, level) in start_levels(control.builder, env) {
        control.initialize(node.at(level), Role::Environment);
    }
    let blocks: Checked<Vec<_>> = env.iter().map(|process| block::add_block(&mut control, process)).collect();
    let mut ends = Vec::new();
    for ((end, parties), process) in blocks?.into_iter().zip(env) {
        let end = control.settle(end);
        let parties = parties.finish(process, control.stands_at(&end));
        control.builder.facts.parties.extend(parties);
        ends.push(end);
    }
    let finished = control.finish(ends);
    if finished != Expr::Constant(false) {
        builder.facts.finished = Some(Expr::any(builder.facts.finished.take()) | finished);
    }
    Ok(())
}

/// `Reset` holds the `env` too, so one that drove it would stop itself.
fn refuse_driven_reset(process: &ElaboratedProcess, reset: NodeId) -> Checked<()> {
    let Some(wire) = driver_of(process, reset) else { return Ok(()) };
    let error = Diagnostic::error(Code::DrivenInput, "the global `Reset` is driven by an `env`");
    Err(error.at(&process.program.source, wire.span).hint("`Reset` is released before the `env` starts"))
}

/// The wire by which a program drives `node`, if it does.
fn driver_of(process: &ElaboratedProcess, node: NodeId) -> Option<&Wire> {
    let mut wires = process.program.wires.iter().zip(&process.wires);
    wires.find(|&(wire, &other)| wire.driven && other == node).map(|(wire, _)| wire)
}

/// The wires that an `env` drives, with their start levels. Of a port that it drives in part, the other rails
/// stay low.
fn start_levels(builder: &Builder, env: &[ElaboratedProcess]) -> IndexMap<NodeId, bool> {
    let low_rails = |channel: &Channel| channel.word.digits.concat().into_iter().map(|rail| (rail, false));
    let mut levels = IndexMap::new();
    for channel in &builder.facts.channels {
        if channel.port == Some(Direction::In) && !channel.played {
            levels.extend(low_rails(channel));
        }
    }
    for process in env {
        for (used, &number) in process.program.channels.iter().zip(&process.channels) {
            let channel = &builder.facts.channels[number];
            if used.sends {
                levels.extend(low_rails(channel));
            }
            if used.receives {
                // A circuit may need its receiver not to be ready while it is reset.
                let starts_busy = builder.facts.init.contains(&!channel.ready);
                levels.insert(channel.ready.node(), channel.ready.level() != starts_busy);
            }
        }
        for (number, wire) in process.program.wires.iter().enumerate() {
            if wire.driven {
                levels.insert(process.wires[number], process.starts[number]);
            }
        }
    }
    levels
}
