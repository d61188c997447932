//! A synthesizer, checker and simulator for quasi-delay-insensitive asynchronous circuits.
#![allow(dead_code, unused_imports)]

mod budget;
mod check;
mod circuit;
mod cli;
mod compile;
mod design;
mod elaborate;
mod environment;
mod forks;
mod handshake;
mod limits;
mod netlist;
mod program;
mod prsim;
mod random;
mod report;
mod semantics;
mod sim;
mod source;
mod syntax;
#[cfg(test)]
mod testing;
mod text;
mod wave;

#[doc(hidden)]
pub use cli::main;
