//! Processes, and the channels and wires that join them.

use std::sync::Arc;

use super::Program;

#[derive(Clone, Debug, Default)]
pub struct Network {
    pub processes: Vec<Process>,
    pub links: Vec<Link>,
    pub nets: Vec<Net>,
}

impl Network {
    /// Whether it is one bare program.
    pub fn is_bare(&self) -> bool {
        self.processes.first().is_some_and(|process| process.program.bare)
    }
}

#[derive(Clone, Debug)]
pub struct Process {
    /// The path of its instance, such as `s[3]`; empty in the top cell.
    pub path: String,
    pub program: Arc<Program>,
    /// Whether it is the top cell's `env`.
    pub environment: bool,
    /// The place in [`Network::links`] of each of the program's channels.
    pub links: Vec<usize>,
    /// The place in [`Network::nets`] of each of the program's wires.
    pub nets: Vec<usize>,
}

/// Which way a port of the top cell points.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Port {
    Input,
    Output,
}

/// A channel, under all its names.
#[derive(Clone, Debug)]
pub struct Link {
    pub name: String,
    pub width: u32,
    pub port: Option<Port>,
}

/// A wire, under all its names.
#[derive(Clone, Debug)]
pub struct Net {
    pub name: String,
    pub start: bool,
}

impl From<Program> for Network {
    /// A bare program, which has no channels or wires.
    fn from(program: Program) -> Self {
        let program = Arc::new(program);
        let only =
            Process { path: String::new(), program, environment: false, links: Vec::new(), nets: Vec::new() };
        Self { processes: vec![only], ..Self::default() }
    }
}
