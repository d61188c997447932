//! Compiling processes with variables and channels to QDI production rules.
//!
//! The method is syntax-directed translation: each statement becomes a small circuit with a handshake (Burns and
//! Martin, "Syntax-directed translation of concurrent programs into self-timed circuits", 1988). Here the
//! statements are first rewritten as a compiler for software would, and data is handled bit by bit.
//!
//! 1. [`front`] lowers a typed program to a [`Flow`] of register transfers. Its [`Datapath`] holds the registers,
//!    the inputs and the Boolean [`logic`] over them. [`text`] prints the two.
//! 2. [`passes`] rewrite the flow, so that it takes fewer gates and steps.
//! 3. [`back`] makes a handshake of each statement, in gates that all invert. The plain form is the same network
//!    without its inverters.
//!
//! [`assertions`] become claims about those gates, and add none. Instances of one process share all but the last step.

mod assertions;
mod back;
mod datapath;
mod effects;
mod flow;
mod front;
mod function;
mod logic;
mod passes;
mod set;
mod size;
#[cfg(test)]
mod tests;
mod text;

use std::cell::LazyCell;
use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::{FxHashMap, FxHashSet};

use self::assertions::{AnchoredClaim, Unchecked};
use self::back::GateNetwork;
use self::front::Lowered;
use self::size::check_gates;
use self::text::Listing;
use crate::lang::elaborate::ElaboratedProcess;
use crate::lang::lower::Policy;
use crate::lang::program::{self, Program, StatementKind};
use crate::model::budget::Budget;
use crate::model::circuit::{Assumption, Builder, Expr, Literal, NodeId, Origin};
use crate::model::limits::Limits;
use crate::model::phase::Phase;
use crate::model::source::Diagnostic;
use crate::model::text::count;
use crate::synth::target::Target;

pub struct Options<'a> {
    /// Make gates that all invert, but for a guard that needs wires at both levels at once.
    pub cmos: bool,
    /// Make only gates that fit its tables or cells.
    pub target: Option<&'a Target>,
    pub limits: Limits,
    /// Its memory and its interrupt apply to the proof that a process never aborts; its deadline does not.
    pub budget: &'a Budget,
}

/// Adds the gates of `processes` to a circuit.
pub fn compile(
    builder: &mut Builder,
    processes: &[ElaboratedProcess],
    options: &Options,
) -> Result<(), Diagnostic> {
    let Some(first) = processes.first() else { return Ok(()) };
    let initial_levels = take_initial_levels(builder, processes);
    let mut gates = GateNetwork::new(builder, options, Origin { instance: 0, ..first.origin });
    let channels =
        processes.iter().flat_map(|process| process.program.channels.iter().zip(&process.channels));
    let pulled = channels.filter(|(used, _)| used.probes_receiver()).map(|(_, &index)| index).collect();
    let mut translations = FxHashMap::default();
    let mut failures = Vec::new();
    let mut ends = Vec::new();
    for process in processes {
        let wires = process.wires.iter().zip(&process.starts);
        let starts: Vec<_> = wires.map(|(node, own)| *initial_levels.get(node).unwrap_or(own)).collect();
        let Translation { lowered, claims, .. } =
            match translations.entry((Arc::as_ptr(&process.program), starts.clone())) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(new) => {
                    let translation = new.insert(translate(process, &starts, options)?);
                    list_unchecked(gates.builder, &process.program, &translation.unchecked);
                    translation
                }
            };
        ends.push(back::add_process(process, lowered, claims, &pulled, &mut gates, &mut failures));
        check_gates(options.limits, gates.wires.len(), &process.program, process.program.body.span)?;
    }
    back::add_failure_claims(&failures, &mut gates);

    let phase = Phase::start("emit");
    let wires = gates.wires.len();
    let ends = ends_of_top(processes, ends);
    let ends_in_circuit = gates.emit(ends.as_deref().unwrap_or_default());
    phase.end(|| format!("{}, before inverters are dropped", count(wires, "wire")));
    if ends.is_some() {
        let earlier = builder.facts.finished.take();
        builder.facts.finished = Some(Expr::any(earlier) | Expr::all(ends_in_circuit));
    }
    Ok(())
}

/// The levels that `init` gives to nodes, in any cell. Those of the wires that processes drive are removed from
/// the circuit, as the reset of the compiled gates sets them.
fn take_initial_levels(builder: &mut Builder, processes: &[ElaboratedProcess]) -> FxHashMap<NodeId, bool> {
    let levels = builder.facts.init.iter().map(|start| (start.node(), start.level())).collect();
    let driven: FxHashSet<_> = processes.iter().flat_map(driven_wires).collect();
    builder.facts.init.retain(|start| !driven.contains(&start.node()));
    levels
}

fn driven_wires(process: &ElaboratedProcess) -> impl Iterator<Item = NodeId> {
    process.program.wires.iter().zip(&process.wires).filter(|(wire, _)| wire.driven).map(|(_, &node)| node)
}

/// What the instances of a process share.
struct Translation {
    /// After the passes.
    lowered: Lowered,
    claims: Vec<AnchoredClaim>,
    unchecked: Vec<Unchecked>,
}

/// The optimised flow and the claims of a process whose wires start at the levels `starts`.
fn translate(
    process: &ElaboratedProcess,
    starts: &[bool],
    options: &Options,
) -> Result<Translation, Diagnostic> {
    let phase = Phase::start("lower");
    let mut lowered = front::lower(process, starts, Policy::COMPILED, options.limits)?;
    let writers = lowered.flow.count_writers(&lowered.datapath);
    log_flow(phase, process, &lowered);

    let phase = Phase::start("optimise");
    // The prover limits its own effort. Without a deadline, the circuit does not depend on the clock.
    let untimed = Budget { deadline: None, ..options.budget.clone() };
    let never_aborts = LazyCell::new(|| program::never_aborts(&process.program, &untimed));
    lowered.flow = passes::optimise(lowered.flow, &mut lowered.datapath, || *never_aborts);
    log_flow(phase, process, &lowered);

    let mut translation = Translation { lowered, claims: Vec::new(), unchecked: Vec::new() };
    // That proof covers the assertions too, at any width and whatever the process receives.
    let program = &*process.program;
    if !makes_claims(program) || *never_aborts {
        return Ok(translation);
    }
    (translation.claims, translation.unchecked) =
        match front::lower(process, starts, Policy::CLAIMED, options.limits) {
            Ok(asserting) => assertions::claims(asserting, &mut translation.lowered, &writers),
            Err(_) => {
                let subject = "each assertion of the process".into();
                (
                    Vec::new(),
                    vec![Unchecked { subject, line: process.origin.line, reason: assertions::TOO_LARGE }],
                )
            }
        };
    translation.unchecked.extend(unchecked_bounds(program));
    Ok(translation)
}

/// Whether the program has an assertion, an invariant or a bound.
fn makes_claims(program: &Program) -> bool {
    let mut found = false;
    program.body.walk(&mut |statement| {
        found |= matches!(statement.kind, StatementKind::Assert(_));
        found |= statement.annotations().is_some_and(|claims| claims.expressions().next().is_some());
    });
    found
}

fn unchecked_bounds(program: &Program) -> Vec<Unchecked> {
    let mut bounds = Vec::new();
    program.body.walk(&mut |statement| {
        bounds.extend(statement.annotations().and_then(|claims| claims.bound.as_ref()))
    });
    let unchecked = |bound: &program::Expr| Unchecked {
        subject: format!("the bound `{}`", program.quote(bound.span)),
        line: program.source.line_and_columns(bound.span).0,
        reason: "no one state can break it",
    };
    bounds.into_iter().map(unchecked).collect()
}

/// Lists what a verdict on the circuit does not cover.
fn list_unchecked(builder: &mut Builder, program: &Program, unchecked: &[Unchecked]) {
    for Unchecked { subject, line, reason } in unchecked {
        let place = format!("{}:{line}", program.source.name);
        let text =
            format!("{subject} at {place} is unchecked, as {reason}; `qdi prove` and `qdi eval` take it");
        let assumption = Assumption { text, stated: true };
        if !builder.facts.assumptions.contains(&assumption) {
            builder.facts.assumptions.push(assumption);
        }
    }
}

/// Ends a phase with the size of the flow that it made, and logs all of that flow for `-vv`.
fn log_flow(phase: Phase, process: &ElaboratedProcess, Lowered { datapath, flow, .. }: &Lowered) {
    phase.end(|| {
        let mut statements = 0_usize;
        flow.walk(&mut |_| statements += 1);
        format!(
            "{}process: {}, {}, {}",
            process.prefix,
            count(statements, "statement"),
            count(datapath.registers.len(), "register"),
            count(datapath.logic.count(), "node"),
        )
    });
    // The macro formats its arguments only if the level is enabled.
    log::debug!("{}", Listing { datapath, flow });
}

/// The signals that together say that the top cell has finished: the `ends` of its own processes, or of all if it
/// has none. Nothing if one of those processes never ends.
fn ends_of_top(processes: &[ElaboratedProcess], ends: Vec<Option<Literal>>) -> Option<Vec<Literal>> {
    let is_own = |process: &ElaboratedProcess| process.origin.instance == 0;
    let has_own = processes.iter().any(is_own);
    let counted = processes.iter().zip(ends).filter(|(process, _)| is_own(process) || !has_own);
    counted.map(|(_, end)| end).collect()
}
