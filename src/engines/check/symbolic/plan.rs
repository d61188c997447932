//! What is chosen before a proof starts, and shared by all its runs.

use super::order::{self, VariableOrder};
use super::quotas::Quotas;
use super::simulation;
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::meter::WorkMeter;
use crate::model::semantics::Semantics;

pub struct ProofPlan<'a> {
    pub semantics: &'a Semantics<'a>,
    pub model: &'a CompiledModel<'a>,
    pub quotas: Quotas,
    pub order: VariableOrder,
}

impl<'a> ProofPlan<'a> {
    pub fn new(semantics: &'a Semantics<'a>, model: &'a CompiledModel<'a>, meter: &mut WorkMeter) -> Self {
        let mut quotas = Quotas::new(model);
        simulation::cut_loops(model, &mut quotas, meter);
        let order = order::find(model, &quotas, meter);
        Self { semantics, model, quotas, order }
    }
}
