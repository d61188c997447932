//! Compiling processes with variables and channels to QDI production rules.
//!
//! [`front`] lowers a typed program to a [`flow`] of register transfers over bit-level [`logic`].
//! [`passes`] simplify that. [`back`] makes a handshake of each statement, in gates that all invert;
//! the plain form is the same network without its inverters.

mod back;
mod bit;
mod flow;
mod front;
mod function;
mod logic;
mod machine;
mod passes;
mod set;
mod size;
#[cfg(test)]
mod tests;

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::back::Gates;
use self::flow::Flow;
use self::machine::Machine;
use self::size::check_gates;
use crate::lang::elaborate::Process;
use crate::lang::program::{self};
use crate::model::budget::Budget;
use crate::model::circuit::{Builder, Expr, Literal, NodeId, Origin};
use crate::model::limits::Limits;
use crate::model::source::Diagnostic;

pub struct Options<'a> {
    /// Make gates that all invert, but for a guard that needs wires at both levels at once.
    pub cmos: bool,
    pub limits: Limits,
    pub budget: &'a Budget,
}

/// Adds the gates of `processes` to a circuit.
pub fn compile(builder: &mut Builder, processes: &[Process], options: &Options) -> Result<(), Diagnostic> {
    let Some(first) = processes.first() else { return Ok(()) };
    // An `init` outside a process's cell counts too.
    let levels: FxHashMap<_, _> =
        builder.facts.init.iter().map(|start| (start.node(), start.level())).collect();
    // The reset gives these their start values now.
    let driven: FxHashSet<_> = processes.iter().flat_map(driven_wires).collect();
    builder.facts.init.retain(|start| !driven.contains(&start.node()));

    let limits = options.limits;
    let mut gates = Gates::new(builder, options.cmos, limits, Origin { instance: 0, ..first.origin });
    let mut translated = FxHashMap::default();
    let mut failures = Vec::new();
    let mut ends = Vec::new();
    for process in processes {
        let wires = process.wires.iter().zip(&process.starts);
        let starts: Vec<_> = wires.map(|(node, own)| *levels.get(node).unwrap_or(own)).collect();
        let (machine, flow) = match translated.entry((Arc::as_ptr(&process.program), starts.clone())) {
            Entry::Occupied(known) => known.into_mut(),
            Entry::Vacant(new) => new.insert(translate(process, &starts, limits, options.budget)?),
        };
        ends.push(back::wire(process, machine, flow, &mut gates, &mut failures));
        check_gates(limits, gates.wires.len(), &process.program, process.program.body.span)?;
    }
    back::claim(&failures, &mut gates);

    let ends = final_ends(processes, ends);
    let placed = gates.emit(ends.as_deref().unwrap_or_default());
    if ends.is_some() {
        let earlier = builder.facts.finished.take();
        builder.facts.finished = Some(Expr::any(earlier) | Expr::all(placed));
    }
    Ok(())
}

fn translate(
    process: &Process,
    starts: &[bool],
    limits: Limits,
    budget: &Budget,
) -> Result<(Machine, Flow), Diagnostic> {
    let (mut machine, flow) = front::lower(process, starts, limits)?;
    // The prover limits its own effort. Without a deadline, the circuit does not depend on the clock.
    let untimed = Budget { deadline: None, ..budget.clone() };
    let flow = passes::optimise(flow, &mut machine, || program::never_aborts(&process.program, &untimed));
    Ok((machine, flow))
}

/// The ends that together say that the top cell has finished, if it can: those of its own
/// processes, or of all if it has none.
fn final_ends(processes: &[Process], ends: Vec<Option<Literal>>) -> Option<Vec<Literal>> {
    let is_own = |process: &Process| process.origin.instance == 0;
    let has_own = processes.iter().any(is_own);
    processes.iter().zip(ends).filter(|(process, _)| is_own(process) == has_own).map(|(_, end)| end).collect()
}

fn driven_wires(process: &Process) -> impl Iterator<Item = NodeId> {
    process.program.wires.iter().zip(&process.wires).filter(|(wire, _)| wire.driven).map(|(_, &node)| node)
}
