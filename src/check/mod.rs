//! Proving a closed circuit stable, non-interfering and live for all delays.
//!
//! No engine is trusted with a fault: each trace is replayed on the plain semantics first.

mod condition;
mod explicit;
mod formula;
mod full;
mod meter;
mod model;
mod outcome;
mod portfolio;
mod report;
mod symbolic;
#[cfg(test)]
pub mod tests;
mod trace;

use std::sync::Arc;

use serde::Serialize;

pub use meter::Progress;
pub use report::{Report, Verdict};

use self::meter::Meter;
use self::model::Model;
use self::outcome::Gravity;
use crate::budget::Budget;
use crate::circuit::{Circuit, ClaimKind, Role};
use crate::semantics::{self, Semantics};
use crate::threads;

/// A way to search a circuit's states.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// Whichever concludes with the least work.
    #[default]
    Auto,
    /// Every interleaving; for small circuits only.
    Full,
    /// One order of firing wherever that stands for all; data is enumerated.
    Explicit,
    /// One order of firing for all data at once, with decision diagrams.
    Symbolic,
}

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub engine: Engine,
    /// Go on after a deadlock, until all else is proved.
    pub past_deadlock: bool,
    pub progress: Arc<Progress>,
}

/// Checks a closed circuit from reset.
pub fn check(circuit: &Circuit, options: &Options, budget: &Budget) -> Report {
    match semantics::start(circuit) {
        Ok(start) => check_from(circuit, &start, options, budget),
        Err(violation) => Report::new(circuit, Engine::Full).violated(circuit, &violation, Vec::new()),
    }
}

/// Checks a closed circuit from a given state.
pub fn check_from(circuit: &Circuit, start: &[bool], options: &Options, budget: &Budget) -> Report {
    threads::with_stack(|| search(&Semantics::new(circuit), start, options, budget))
}

fn search(semantics: &Semantics, start: &[bool], options: &Options, budget: &Budget) -> Report {
    let circuit = semantics.circuit;
    if let Some(violation) = semantics.inspect(start) {
        return Report::new(circuit, Engine::Full).violated(circuit, &violation, Vec::new());
    }
    let model = Model::new(semantics, start);
    let tolerated = options.past_deadlock.then_some(Gravity::Deadlock);
    let mut meter = Meter::new(budget.clone(), options.progress.clone(), gravest(circuit), tolerated);
    let portfolio::Answer { engine, outcome, coverage } =
        portfolio::search(semantics, &model, options.engine, &mut meter);

    let mut report = Report::new(circuit, engine);
    report.states = outcome.states;
    if outcome.complete {
        report.complete(circuit, &outcome);
    } else if !meter.concludes(&outcome) {
        let why = match () {
            () if budget.interrupted() => "the search was interrupted",
            () if budget.spent() => "the budget ran out",
            () => "the search ran out of memory",
        };
        report.incomplete(why, coverage);
    }
    match outcome.fault.map(|fault| trace::confirm(semantics, &model, fault)) {
        None => report,
        Some(Some((violation, trace))) => report.violated(circuit, &violation, trace),
        Some(None) => {
            report
                .assumptions
                .push("an engine found a fault that does not replay; this is a bug in qdi".into());
            (report.verdict, report.otherwise_proved, report.exhaustive) =
                (Verdict::Inconclusive, false, false);
            report
        }
    }
}

/// The gravest kind of fault that the circuit could have.
fn gravest(circuit: &Circuit) -> Gravity {
    let has_environment =
        circuit.nodes().any(|node| circuit.node(node).role != Role::Design && circuit.is_driven(node));
    let has_claims = circuit.facts().claims.iter().any(|claim| claim.kind == ClaimKind::Protocol);
    if has_environment || has_claims { Gravity::Protocol } else { Gravity::Hazard }
}
