//! The small Scheme that prsim's scripts are written in.
//!
//! A line is a list without its outer parentheses. A list whose head is no procedure is a command
//! for the [`Host`], with its evaluated items as words.

mod datum;
mod forms;
mod halt;
mod interpreter;
mod memory;
mod primitives;
mod reader;
mod scripts;
#[cfg(test)]
mod tests;

pub use datum::Datum;
pub use halt::{Halt, Reason, told};
pub use interpreter::{Host, Interpreter};
