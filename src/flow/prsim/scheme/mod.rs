//! The small Scheme that prsim's scripts are written in.
//!
//! A line is a list without its outer parentheses. A list whose head is no procedure is a command
//! for the [`Host`], with its evaluated items as words. A symbol that is not defined evaluates to itself, so
//! `set a 1` needs no quotes.
//!
//! It is a tree-walking interpreter. Values are counted by reference, so a cycle of them is never freed. All of
//! them count against the limit on memory.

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
pub use halt::{Halt, HaltReason, diagnostic_text};
pub use interpreter::{Host, Interpreter};
