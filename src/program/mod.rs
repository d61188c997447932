//! Guarded commands: their types and their meaning.

pub mod eval;
mod integer;
mod network;
mod scope;
mod tree;
mod typing;

pub use integer::{LONGEST_SHIFT, Range, operate};
pub use network::{Link, Net, Network, Port, Process};
pub use scope::{Meaning, Scope, Step, path_name};
pub use tree::*;
pub use typing::{check_bare, check_condition, check_process, constant};
