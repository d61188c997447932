//! Guarded commands: their types, their meaning, and proofs about them.
//!
//! `typing` turns a syntax tree into a checked [`Program`], and a [`Network`] joins programs by channels and
//! wires. Three modules then give a program its meaning:
//!
//! - [`eval`] runs it on concrete values, and is the reference that the others are tested against;
//! - [`wp`] derives its weakest precondition;
//! - [`prove`] proves or refutes its claims.
//!
//! The last two work on the formulas of [`logic`].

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
pub use integer::{Range, operate};
pub use network::{Link, Network, PortDirection, ProcessInstance, WireNet};
pub use prove::never_aborts;
pub use scope::{OuterScope, PathStep, TypedConstant, WireOrChannel, path_name};
pub use tree::*;
pub use typing::{
    ConstantScope, DataType, Definitions, check_bare, check_condition, check_process, constant, from_digits,
    named_type,
};
