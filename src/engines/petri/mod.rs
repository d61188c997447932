//! Specifications of handshakes as Petri nets, and the states that they can reach.
//!
//! ```text
//! Net ─ exploration ─ ReachabilityGraph ─ behaviour ─ minimize ─ StateGraph
//! ```
//!
//! A [`Specification`] holds all three. Synthesis builds its nets and derives gates from their state graphs,
//! and [conformance](super::conformance) holds a circuit to one. A net is first split into its independent
//! [`parts`], each of which is a specification of its own.
//!
//! The words are those of signal transition graphs. A *marking* is the set of places that hold a token. A
//! state's *code* is the level of every signal. A *firing* is a signal's change to one level, and a signal is
//! *excited* in a state where it can fire. A step is *silent* if it changes no signal that is looked at.

pub mod behaviour;
pub mod bit_set;
pub mod code;
pub mod exploration;
pub mod graph;
pub mod limits;
mod minimize;
pub mod net;
pub mod parts;
pub mod reachability;
pub mod specification;

pub use net::{Net, Signal, SignalKind};
pub use specification::Specification;
