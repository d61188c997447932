//! CMOS form: every gate inverts, and no stack is over four high.
//!
//! Reset transistors do not count towards a stack, and a mutex may stay as a cell of its own.
//!
//! ```text
//! Conversion ─┬─ stacks ─ polarity ─ rewrite ─ Placement ─ check ─┬─ the design in CMOS form
//!     │       └───────────────────── blame ───────────────────────┤
//!     └──── installation ─ helpers ─ states ─ block ─── refusal ──┘
//! ```
//!
//! Tall stacks are split ([`stacks`]), each gate is given a polarity so that few inverters are needed
//! ([`polarity`]), and those are put in ([`rewrite`]). The result is a *placement* of inverters and splits.
//!
//! An inverter that all readers of a gate share only makes that gate slower, and is safe. One on an input or on
//! some branches of a fork, or a split stack, may be a hazard. Such a placement is checked, and others are tried
//! if it has a fault that the design did not have ([`search`]). A check that runs out of time finds no fault, so
//! the result is not yet proved: the caller checks it again.
//!
//! Placements keep the guards as they were written. Where none is found, the gates that were blamed are
//! [rebuilt](rebuild) from their reachable states, with helper gates that other guards acknowledge. The rest of
//! the design is then placed around them.

mod blame;
mod block;
mod checker;
mod conversion;
mod helpers;
mod installation;
mod instant;
mod part;
mod polarity;
mod rebuild;
mod refusal;
mod releases;
mod rewrite;
mod search;
mod stacks;
mod states;

pub use conversion::ArbiterForm;

use self::blame::BlameHistory;
use self::checker::Checker;
use self::conversion::Conversion;
use self::rebuild::Rebuilder;
use self::rewrite::Placement;
use self::search::find_placement;
use crate::engines::petri::Specification;
use crate::model::budget::Budget;
use crate::model::circuit::Origin;
use crate::model::closing::Warning;
use crate::model::limits::Limits;
use crate::model::source::Diagnostic;
use crate::synth::netlist::OpenDesign;
use crate::synth::netlist::cell::Pulls;

/// Puts the design in CMOS form. With no budget, the first placement is taken unchecked.
/// An error's origin is in the files of the design's circuit.
///
/// A placement must also conform to the `parts` of a graph. The rules that play its inputs cannot stand in
/// for them: they may read state variables, which an inverter puts out of step with the ports.
pub fn convert(
    design: &mut OpenDesign,
    parts: &[Specification],
    arbiters: ArbiterForm,
    limits: Limits,
    budget: Option<&Budget>,
) -> Result<(), Warning> {
    let mut conversion = Conversion::new(design, arbiters, &[]).map_err(without_origin)?;
    let circuit = &design.circuit;
    let mut gates = circuit.nodes().filter(|&node| conversion.converts(node));
    if gates.all(|node| conversion.is_in_cmos_form(&Pulls::of(circuit, node))) {
        return Ok(());
    }
    let Some(budget) = budget else {
        take(design, place(&conversion, &BlameHistory::default()));
        return Ok(());
    };
    let checker = Checker::new(design.setup.clone(), parts, budget);
    let mut rebuilder = Rebuilder::new(parts, limits, budget);
    // Each round rebuilds gates that none before it did.
    loop {
        let refusal = match find_placement(&conversion, &checker, !rebuilder.rebuilt.is_empty())? {
            Ok(placement) => {
                design.notes.extend(rebuilder.note(&conversion.source));
                take(design, placement);
                return Ok(());
            }
            Err(refusal) if refusal.is_out_of_time => {
                return Err(refusal.explained(&conversion, None, limits));
            }
            Err(refusal) => refusal,
        };
        let rebuilt = rebuilder.rebuild(&conversion, &refusal.blamed());
        design.circuit = rebuilt.map_err(|obstacle| refusal.explained(&conversion, obstacle, limits))?;
        conversion = Conversion::new(design, arbiters, &rebuilder.rebuilt).map_err(without_origin)?;
    }
}

fn take(design: &mut OpenDesign, placement: Placement) {
    design.circuit = placement.circuit;
    design.notes.extend(placement.notes);
}

/// The placement that follows from the failures of earlier ones.
fn place(conversion: &Conversion, history: &BlameHistory) -> Placement {
    let split = stacks::split(conversion, history);
    let flipped = polarity::choose(conversion, &split, history);
    rewrite::with_inverters(conversion, split, &flipped, history)
}

/// An error that no rule is to blame for.
fn without_origin(diagnostic: Diagnostic) -> Warning {
    Warning { diagnostic, origin: Origin::default() }
}
