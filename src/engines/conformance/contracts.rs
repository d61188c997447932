//! Holding the circuit's instances to their [contracts](Contract), whose states are part of the product.

use super::{ProductSearch, SearchStop};
use crate::model::circuit::{Contract, Literal};
use crate::model::semantics::Kind;

impl ProductSearch<'_> {
    fn unclaimed_contracts(&self) -> impl Iterator<Item = &Contract> {
        self.semantics.circuit.facts().contracts.iter().filter(|contract| !contract.is_claimed)
    }

    pub(super) fn contracts_after_reset(&self, start: &[bool]) -> Result<Vec<usize>, SearchStop> {
        let circuit = self.semantics.circuit;
        let mut states = Vec::new();
        for contract in &circuit.facts().contracts {
            let Some(state) = contract.state_after_reset(&contract.levels(start)) else {
                let (blamed, message) = contract.wrong_start(start, |node| circuit.name(node).into());
                return Err(self.mismatch(Kind::Protocol, message, blamed, Vec::new()));
            };
            states.extend((!contract.is_claimed).then_some(state));
        }
        Ok(states)
    }

    /// The states of the contracts once `firing` is made in the state `from`.
    pub(super) fn contracts_after(&self, from: usize, firing: Literal) -> Result<Vec<usize>, SearchStop> {
        let advance = |(contract, &state): (&Contract, &usize)| {
            contract.after(state, firing).ok_or_else(|| {
                let message = contract.breach(&self.semantics.circuit.firing_name(firing));
                self.mismatch(Kind::Protocol, message, firing, self.trace(from, Some(firing)))
            })
        };
        self.unclaimed_contracts().zip(&self.states[from].contracts).map(advance).collect()
    }
}
