//! Compiling processes with variables and channels to QDI production rules.
//!
//! [`front`] lowers a typed program to a [`flow`] of register transfers over bit-level [`logic`].
//! [`passes`] simplify that. [`back`] makes a handshake of each statement, in gates that all invert;
//! the plain form is the same network without its inverters.

mod back;
mod flow;
mod front;
mod function;
mod logic;
mod machine;
mod passes;

use rustc_hash::FxHashSet;

use self::back::Gates;
use crate::circuit::{Builder, Expr, NodeId, Origin};
use crate::elaborate::Process;
use crate::source::Diagnostic;

/// What a selection without an arbiter must never meet.
const OVERLAP: &str = "two guards of this selection hold at once";

/// Adds the gates of `processes` to a circuit. With `cmos` they all invert, unless a guard needs
/// wires at both levels at once.
pub fn compile(builder: &mut Builder, processes: &[Process], cmos: bool) -> Result<(), Diagnostic> {
    let Some(first) = processes.first() else { return Ok(()) };
    // The reset gives these their start values now.
    let driven: FxHashSet<_> = processes.iter().flat_map(driven_wires).collect();
    builder.facts.init.retain(|start| !driven.contains(&start.node()));

    let mut gates = Gates::new(builder, cmos, Origin { instance: 0, ..first.origin });
    let (mut failures, mut ends) = (Vec::new(), Vec::new());
    for process in processes {
        let (mut machine, flow) = front::lower(process)?;
        let flow = passes::optimise(flow, &mut machine);
        ends.push((
            process.origin.instance == 0,
            back::wire(process, &machine, &flow, &mut gates, &mut failures),
        ));
    }
    back::claim(&failures, &mut gates);

    // The top cell's own processes say when it has finished; if it has none, all the others do.
    let has_own = ends.iter().any(|&(is_own, _)| is_own);
    let ends: Option<Vec<_>> =
        ends.into_iter().filter(|&(is_own, _)| is_own == has_own).map(|(_, end)| end).collect();
    let placed = gates.emit(ends.as_deref().unwrap_or_default());
    if ends.is_some() {
        let earlier = builder.facts.finished.take();
        builder.facts.finished = Some(Expr::any(earlier) | Expr::all(placed));
    }
    Ok(())
}

fn driven_wires(process: &Process) -> impl Iterator<Item = NodeId> {
    process.program.wires.iter().zip(&process.wires).filter(|(wire, _)| wire.driven).map(|(_, &node)| node)
}
