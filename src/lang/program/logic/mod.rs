//! Formulas over exact integers, and how to decide them.
//!
//! [`Terms`] keeps formulas in a normal form. A [`Solver`] turns them into gates and asks a SAT solver.

mod arithmetic;
mod array;
mod blast;
mod gates;
mod order;
mod print;
mod sat;
mod smtlib;
mod solver;
mod term;
#[cfg(test)]
mod tests;
mod tidy;
mod translate;
mod truth;
mod words;

pub use blast::Blaster;
pub use gates::{Bit, Gate, Gates};
pub use sat::{Answer, solve};
pub use smtlib::{Query, Transcript};
pub use solver::{Model, Solver};
pub use term::{Term, Terms};
pub use translate::Valuation;
