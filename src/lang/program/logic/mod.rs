//! Formulas over exact integers, and how to decide them.
//!
//! A [`Valuation`] translates the expressions of a program to [`Term`]s. [`Terms`] stores each term once, in a
//! normal form that `arithmetic`, `condition` and `array` keep. A [`Solver`] decides whether a condition can
//! hold: a [`Blaster`] turns it into the gates of [`model::logic`](crate::model::logic), which has the SAT
//! solver. `simplify` and `print` make a condition fit to read, and `smtlib` writes it for another solver.

mod arithmetic;
mod array;
mod blast;
mod condition;
mod order;
mod print;
mod simplify;
mod smtlib;
mod solver;
mod term;
#[cfg(test)]
mod tests;
mod translate;

pub use blast::{Blaster, blast_binary};
pub use smtlib::{Query, Transcript};
pub use solver::{Model, Solver};
pub use term::{Term, Terms};
pub use translate::Valuation;

pub use crate::model::logic::Answer;
