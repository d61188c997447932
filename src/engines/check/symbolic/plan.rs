//! What is settled before a proof starts.

use super::order::{self, Order};
use super::permits::Permits;
use super::rehearsal;
use crate::engines::check::meter::Meter;
use crate::engines::check::model::Model;
use crate::model::semantics::Semantics;

pub struct Plan<'a> {
    pub semantics: &'a Semantics<'a>,
    pub model: &'a Model<'a>,
    pub permits: Permits,
    pub order: Order,
}

impl<'a> Plan<'a> {
    pub fn new(semantics: &'a Semantics<'a>, model: &'a Model<'a>, meter: &mut Meter) -> Self {
        let mut permits = Permits::new(model);
        rehearsal::cut_loops(model, &mut permits, meter);
        let order = order::find(model, &permits, meter);
        Self { semantics, model, permits, order }
    }
}
