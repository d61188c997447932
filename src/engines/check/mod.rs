//! Proving a closed circuit stable, non-interfering and live for all delays.
//!
//! No engine is trusted with a fault: each trace is replayed on the plain semantics first.

mod condition;
mod discovery;
mod engine;
mod explicit;
mod formula;
mod full;
mod idle;
mod meter;
mod model;
mod portfolio;
mod report;
mod symbolic;
#[cfg(test)]
pub mod tests;
mod trace;

use std::sync::Arc;

pub use crate::model::semantics::Verdict;
pub use engine::Engine;
pub use meter::Progress;
pub use report::Report; // OLD NAME

use self::discovery::Gravity;
use self::explicit::sample::Coverage;
use self::meter::Meter;
use self::model::Model;
use crate::model::budget::Budget;
use crate::model::circuit::{Circuit, ClaimKind, Role};
use crate::model::semantics::{self, Semantics};
use crate::model::threads;

#[derive(Clone, Debug, Default)]
pub struct Options {
    pub engine: Engine,
    /// Go on after a deadlock, until all else is proved.
    pub past_deadlock: bool,
    pub progress: Arc<Progress>,
}

/// Checks a closed circuit from reset.
pub fn check(circuit: &Circuit, options: &Options, budget: &Budget) -> Report {
    threads::with_stack(|| match semantics::start(circuit) {
        Ok(start) => {
            let mut report = check_from(circuit, &start, options, budget);
            report.note_overridden(circuit, &semantics::overridden(circuit, &start));
            report
        }
        Err(violation) => Report::new(circuit, Engine::Full).violated(circuit, &violation, Vec::new()),
    })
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
    let Some(model) = Model::new(semantics, start, budget) else {
        let mut report = Report::new(circuit, Engine::Explicit);
        report.incomplete(budget, Coverage::default());
        return report;
    };
    let tolerated = options.past_deadlock.then_some(Gravity::Deadlock);
    let mut meter = Meter::new(budget.clone(), options.progress.clone(), gravest(circuit), tolerated);
    let portfolio::Answer { engine, discovery, coverage } =
        portfolio::search(semantics, &model, options.engine, &mut meter);

    let mut report = Report::new(circuit, engine);
    report.states = discovery.states;
    if discovery.complete {
        report.complete(circuit, &discovery);
    } else if !meter.concludes(&discovery) {
        match discovery.undecided.is_some() && !circuit.facts().settled_inputs.is_empty() {
            true => report.declined(),
            false => report.incomplete(budget, coverage),
        }
    }
    match discovery.fault.map(|fault| trace::confirm(semantics, &model, fault)) {
        None => report,
        Some(Some((violation, trace))) => report.violated(circuit, &violation, trace),
        Some(None) => report.unconfirmed(),
    }
}

/// The gravest kind of fault that the circuit could have.
fn gravest(circuit: &Circuit) -> Gravity {
    let has_environment =
        circuit.nodes().any(|node| circuit.node(node).role != Role::Design && circuit.is_driven(node));
    let has_claims = circuit.facts().claims.iter().any(|claim| claim.kind == ClaimKind::Protocol);
    if has_environment || has_claims { Gravity::Protocol } else { Gravity::Hazard }
}
