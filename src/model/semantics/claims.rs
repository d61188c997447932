//! Telling whose a claim is.

use crate::model::circuit::{Circuit, Claim, ClaimKind, Role};

/// Whether the claim is an assertion or an abort of an `env`. Only an `env` keeps its place in hidden nodes.
pub fn is_assertion_of_env(circuit: &Circuit, claim: &Claim) -> bool {
    let mut reads_hidden = false;
    claim.never.for_each_literal(&mut |read| reads_hidden |= circuit.node(read.node()).role == Role::Hidden);
    claim.kind == ClaimKind::Abort && reads_hidden
}
