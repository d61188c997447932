//! Guarded commands: their types, their meaning, and proofs about them.

mod cutoff;
pub mod eval;
mod integer;
pub mod logic;
mod network;
pub mod prove;
#[cfg(test)]
mod samples;
mod scope;
mod tree;
mod typing;
pub mod wp;

pub use cutoff::Cutoff;
pub use integer::{LONGEST_SHIFT, Range, operate};
pub use network::{Link, Net, Network, Port, Process};
pub use prove::never_aborts;
pub use scope::{Meaning, Scope, Step, path_name};
pub use tree::*;
pub use typing::{check_bare, check_condition, check_process, constant};
