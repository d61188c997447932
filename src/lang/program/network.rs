//! Processes, and the channels and wires that join them.
//!
//! A program numbers the channels and wires that it mentions by itself, as several instances share it. Each
//! instance maps those numbers to the network's: a channel of the network is a *link*, and a wire is a *net*.

use std::sync::Arc;

use super::Program;
use crate::model::encoding::Encoding;
use crate::model::layout::Layout;

#[derive(Clone, Debug, Default)]
pub struct Network {
    pub processes: Vec<ProcessInstance>,
    pub links: Vec<Link>,
    pub nets: Vec<WireNet>,
}

impl Network {
    /// Whether it is one bare program.
    pub fn is_bare(&self) -> bool {
        self.processes.first().is_some_and(|process| process.program.bare)
    }
}

/// A program at one place in the design.
#[derive(Clone, Debug)]
pub struct ProcessInstance {
    /// The path of its instance, such as `s[3]`; empty in the top cell.
    pub path: String,
    pub program: Arc<Program>,
    /// Whether it is the top cell's `env`.
    pub environment: bool,
    /// The index in [`Network::links`] of each of the program's channels.
    pub links: Vec<usize>,
    /// The index in [`Network::nets`] of each of the program's wires.
    pub nets: Vec<usize>,
}

/// Which way a port of the top cell points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortDirection {
    Input,
    Output,
}

/// One channel of the network, whatever each process calls it.
#[derive(Clone, Debug)]
pub struct Link {
    pub name: String,
    pub encoding: Encoding,
    pub layout: Layout,
    /// Its direction, if it is a port of the top cell.
    pub port: Option<PortDirection>,
}

/// One wire of the network, whatever each process calls it.
#[derive(Clone, Debug)]
pub struct WireNet {
    pub name: String,
    /// Its level before any process has driven it.
    pub start: bool,
    /// It is an input of the top cell that no `env` drives.
    pub is_unplayed: bool,
}

impl From<Program> for Network {
    /// A bare program, which has no channels or wires.
    fn from(program: Program) -> Self {
        let process = ProcessInstance {
            path: String::new(),
            program: Arc::new(program),
            environment: false,
            links: Vec::new(),
            nets: Vec::new(),
        };
        Self { processes: vec![process], ..Self::default() }
    }
}
