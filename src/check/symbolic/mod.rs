//! The symbolic engine: one schedule for all data at once, with a decision diagram for each node.

mod bdd;
mod commute;
mod flags;
mod order;
mod permits;
mod proof;
mod rehearsal;
mod round;
mod stored;
mod variables;
mod vector;
mod witness;

use self::order::Order;
use self::permits::Permits;
use self::proof::{Mode, Proof};
use super::explicit;
use super::meter::Meter;
use super::model::Model;
use super::outcome::Outcome;
use crate::semantics::Semantics;

/// What is settled before the proof starts.
pub struct Plan<'a> {
    semantics: &'a Semantics<'a>,
    model: &'a Model<'a>,
    permits: Permits,
    order: Order,
}

pub fn search(semantics: &Semantics, model: &Model, meter: &mut Meter) -> Outcome {
    if let Some(fault) = explicit::fault_at_start(model) {
        return Outcome { fault: Some(fault), states: 1, ..Outcome::default() };
    }
    let mut permits = Permits::new(model);
    rehearsal::cut_loops(model, &mut permits, meter);
    let order = order::find(model, &permits, meter);
    let plan = Plan { semantics, model, permits, order };
    let bits = stored::bits(model, &plan.permits, meter);
    if !bits.is_empty() {
        let outcome = Proof::new(&plan, meter, Mode::Forgetful(&bits)).run();
        meter.renew();
        if outcome.fault.is_none() && outcome.complete || !meter.spend(0) {
            return Outcome { complete: outcome.complete && outcome.fault.is_none(), fault: None, ..outcome };
        }
    }
    let mut outcome = Proof::new(&plan, meter, Mode::Exact).run();
    if let Some(fault) = outcome.fault {
        meter.renew();
        outcome.fault = Proof::new(&plan, meter, Mode::Seeking(fault.gravity)).run().fault;
        outcome.complete &= outcome.fault.is_some();
    }
    outcome
}
