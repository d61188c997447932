//! Boolean functions as graphs of gates, and the SAT solver that answers questions about them.
//!
//! A [`LogicGraph`] stores each node once, and a [`Bit`] names a node or its negation. The kind of node is a
//! parameter, as two kinds are needed. The compiler's nodes are truth tables that each become one gate of
//! hardware. Those of a [`GateGraph`] are the few [`Gate`]s that have good clauses, and every question to
//! [`solve`] is put in them: the prover's, the compiler's, and those about the guards of a netlist.
//!
//! Only `sat.rs` names the crate of the solver.

mod bit;
mod bit_vector;
mod gates;
mod graph;
mod sat;
mod sweep;
#[cfg(test)]
mod tests;
mod window;

pub use bit::Bit;
pub use bit_vector::BitVector;
pub use gates::{Gate, GateGraph};
pub use graph::{GraphNode, LogicGraph};
pub use sat::{Answer, solve};
pub use sweep::Sweep;
