//! CMOS form: every gate inverts, and no stack is over four high.
//!
//! Tall stacks are split ([`stacks`]), each gate is given the polarity that needs the fewest inverters
//! ([`polarity`]), and those are put in ([`rewrite`]). An inverter that all readers of a node share is only
//! a slower gate, and is safe. One on some branches of a fork, or a split stack, may be a hazard. Such a
//! placement is checked, and others are tried if it fails ([`search`]).

mod lessons;
mod polarity;
mod problem;
mod rewrite;
mod search;
mod stacks;

pub use problem::Arbiters;

use self::lessons::Lessons;
use self::problem::{Problem, conforms};
use self::search::unplaced;
use crate::engines::petri::Specification;
use crate::model::budget::Budget;
use crate::model::closing::Warning;
use crate::synth::netlist::cell::Pulls;
use crate::synth::netlist::subject::Subject;

/// Puts the design in CMOS form. With no budget, the first placement is taken unchecked.
/// An error's origin is in the files of the subject's circuit.
///
/// A placement must also conform to `specification`. The rules that play a graph's inputs cannot stand in
/// for it: they may read state variables, which an inverter puts out of step with the ports.
pub fn convert(
    subject: &mut Subject,
    specification: Option<&Specification>,
    arbiters: Arbiters,
    budget: Option<&Budget>,
) -> Result<(), Warning> {
    let problem = Problem::new(subject, arbiters).map_err(unplaced)?;
    let source = &subject.circuit;
    let mut gates = source.nodes().filter(|node| problem.convertible[node.index()]);
    if gates.all(|node| conforms(&Pulls::of(source, node), &problem.resets)) {
        return Ok(());
    }
    let placement = match budget {
        Some(budget) => search::find(&problem, &subject.setup, specification, budget)?,
        None => search::place(&problem, &Lessons::default()),
    };
    subject.circuit = placement.circuit;
    subject.notes.extend(placement.notes);
    Ok(())
}
