//! Tests that run the `qdi` program as a user would. One binary, so that it is linked once.
#![allow(dead_code)]

mod cells;
mod check;
mod compile;
#[path = "../../benches/peers/families.rs"]
mod families;
mod continuous;
mod docs;
mod files;
mod flow;
mod forks;
mod handshake;
mod netlist;
mod program;
mod prsim;
mod sim;
mod support;
