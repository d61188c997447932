//! The symbolic engine: one schedule for all data at once, with a decision diagram for each node.

mod bdd;
mod commute;
mod flags;
mod order;
mod permits;
mod plan;
mod proof;
mod rehearsal;
mod stored;
mod variables;
mod vector;
mod witness;

use self::plan::Plan;
use self::proof::{Mode, Proof};
use super::discovery::Discovery;
use super::explicit;
use super::meter::Meter;
use super::model::Model;
use crate::model::semantics::Semantics;

/// Proves with stored bits forgotten if it can, and else exactly. A fault takes one more run, for its trace.
pub fn search(semantics: &Semantics, model: &Model, meter: &mut Meter) -> Discovery {
    if let Some(fault) = explicit::fault_at_start(model) {
        return Discovery { fault: Some(fault), states: 1, ..Discovery::default() };
    }
    let plan = Plan::new(semantics, model, meter);
    let bits = stored::bits(model, &plan.permits, meter);
    if !bits.is_empty() {
        let discovery = Proof::new(&plan, meter, Mode::Forgetful(&bits)).run();
        meter.renew();
        if discovery.fault.is_none() && discovery.complete || !meter.spend(0) {
            return Discovery {
                complete: discovery.complete && discovery.fault.is_none(),
                fault: None,
                ..discovery
            };
        }
    }
    let mut discovery = Proof::new(&plan, meter, Mode::Exact).run();
    if let Some(fault) = discovery.fault {
        meter.renew();
        discovery.fault = Proof::new(&plan, meter, Mode::Seeking(fault.gravity)).run().fault;
        discovery.complete &= discovery.fault.is_some();
    }
    discovery
}
