//! What runs a closed circuit: proofs, the search for isochronic forks, and simulation. None knows any syntax.

pub mod check;
pub mod conformance;
pub mod forks;
pub mod petri;
pub mod sim;
pub mod timing;
pub mod wave;
