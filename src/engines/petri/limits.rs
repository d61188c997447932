//! How large a specification may be. Every interleaving is enumerated, so that is far below other designs.

use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// The default bound on states. It rises with the limits, as does the next.
const STATES: u64 = 500_000;
/// The members that all subsets of states may have together, while silent steps are hidden.
const MEMBERS: u64 = 20_000_000;

/// What a state takes beside its marking: its steps, and its part in the graphs that are made of it.
const BYTES_PER_STATE: usize = 512;
const BYTES_PER_MEMBER: usize = 16;

pub const MORE_MEMORY: &str = "`--memory` allows more";
pub const SMALLER: &str =
    "split it into cells, or write it with channels and variables, which compile at any size";

/// Refuses more states than are allowed, or than fit in `memory` with `marking_bits` each.
pub fn check_states(
    limits: Limits,
    memory: usize,
    states: usize,
    marking_bits: usize,
) -> Result<(), Diagnostic> {
    // States are numbered in 32 bits.
    let allowed = limits.scaled(STATES).min(u32::MAX.into());
    check(limits, states, allowed, memory / (BYTES_PER_STATE + marking_bits.div_ceil(8)), "states")
}

pub fn check_members(limits: Limits, memory: usize, members: usize) -> Result<(), Diagnostic> {
    check(limits, members, limits.scaled(MEMBERS), memory / BYTES_PER_MEMBER, "ways to pass its silent steps")
}

fn check(limits: Limits, count: usize, allowed: u64, fitting: usize, what: &str) -> Result<(), Diagnostic> {
    let most = allowed.min(fitting as u64);
    if count as u64 <= most {
        return Ok(());
    }
    let message = format!("this specification has more than {} {what}", text::grouped(most));
    Err(if most == allowed {
        let hint = format!("`{}` allows twice as many; or {SMALLER}", limits.doubling());
        Diagnostic::error(Code::TooLarge, message).hint(hint)
    } else {
        Diagnostic::unfinished(Code::TooLarge, message).hint(format!("{MORE_MEMORY}; or {SMALLER}"))
    })
}
