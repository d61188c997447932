//! Specifications of handshakes as Petri nets, and the states that they can reach.

pub mod behaviour;
pub mod code;
pub mod game;
pub mod graph;
pub mod limits;
pub mod net;
pub mod reach;
pub mod specification;

pub use net::{Net, Signal, SignalKind};
pub use specification::Specification;
