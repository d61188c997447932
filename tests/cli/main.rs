//! Tests that run the `qdi` program as a user would. One binary, so that it is linked once.

mod assertions;
mod benches;
mod cells;
mod check;
mod classics;
mod cmos_form;
mod compile;
mod continuous;
mod designs;
mod docs;
#[path = "../../benches/peers/families.rs"]
mod families;
mod faults;
mod files;
mod flow;
mod forks;
mod graphs;
mod handshake;
mod instant;
mod layers;
mod loops;
mod netlist;
mod onehot;
mod pitfalls;
mod program;
mod progress;
mod prsim;
mod released;
mod reports;
mod showcase;
mod sim;
mod statements;
mod support;
mod surroundings;
mod values;
mod verdicts;
