//! A flow and its datapath as text, for the `-vv` log and for tests.
//!
//! This process receives two bits for ever, and sends them on if both are set:
//!
//! ```text
//! variable x: u2 = 0
//! #1 = x.0
//! #2 = x.1
//! #3 = x.0 & x.1
//! flow
//! loop @4:5-48 site 5 {
//!   sequence @4:8-46 {
//!     receive 0 into x @4:8-11 site 1
//!     if #3 @4:13-46 {
//!       send 1 (x) @4:25-28 site 2
//!     } else {
//!       skip @4:40-44
//!     }
//!   }
//! }
//! ```
//!
//! The datapath comes first: registers, inputs, and then every node of the logic in the order of its making, those
//! that nothing reads included. That order decides the order of the gates, so the text is all that the passes and
//! the back end depend on.
//!
//! | text | meaning |
//! |---|---|
//! | `x`, `%2` | a register: a variable by its name, and any other by its number |
//! | `x.1`, `?0`, `#3`, `0`, `1` | a bit: of a register, an input, a gate, or a constant; `~` negates it |
//! | `(x.1 ~#3 0)`, `(x)` | a value: its bits from the least significant on, where a register stands for all of its own |
//! | `send 1`, `probe 1`, `peek 1`, `wire 1` | channels and wires go by their numbers in the program |
//! | `@4:8-11` | the line and the columns of a statement, as far as it has them |
//! | `site 2` | its [site](super::flow::Site), if it has one |

#[cfg(test)]
mod parse;
mod print;

#[cfg(test)]
pub use parse::parse;
pub use print::Listing;
