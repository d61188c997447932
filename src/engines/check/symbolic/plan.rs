//! What is chosen before a proof starts, and shared by all its runs.

use super::order::{self, VariableOrder};
use super::quotas::Quotas;
use super::words::{self, StoredWord};
use super::{interleaving, simulation};
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::meter::WorkMeter;
use crate::model::semantics::Semantics;

pub struct ProofPlan<'a> {
    pub semantics: &'a Semantics<'a>,
    pub model: &'a CompiledModel<'a>,
    pub quotas: Quotas,
    pub order: VariableOrder,
    pub words: Vec<StoredWord>,
}

impl<'a> ProofPlan<'a> {
    pub fn new(semantics: &'a Semantics<'a>, model: &'a CompiledModel<'a>, meter: &mut WorkMeter) -> Self {
        let mut quotas = Quotas::new(model);
        simulation::cut_loops(model, &mut quotas, meter);
        let words = words::find(model);
        let mut order = order::find(model, &quotas, meter);
        if !quotas.cuts.is_empty() && !words.is_empty() {
            interleaving::apply(&mut order, model, &quotas, &words);
        }
        Self { semantics, model, quotas, order, words }
    }
}
