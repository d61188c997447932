//! Any input file as a circuit.

mod cells;
mod graph;
mod handshakes;
mod programs;

use std::sync::Arc;

pub use cells::{library, network};
pub use handshakes::specification;

use crate::budget::Budget;
use crate::circuit::Circuit;
use crate::source::{Diagnostic, Diagnostics, Source, Sources};
use crate::syntax;

/// The language that a file is in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Rules,
    Cells,
    Graph,
}

impl Language {
    /// By the file's ending, in either case. Anything unknown is flat rules.
    pub fn of(name: &str) -> Self {
        match name.rsplit_once('.').map(|(_, ending)| ending.to_ascii_lowercase()).as_deref() {
            Some("qdi") => Self::Cells,
            Some("g") => Self::Graph,
            _ => Self::Rules,
        }
    }
}

/// How to turn a file into rules.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The top cell, such as `chain<16>`; by default the last in the file.
    pub top: Option<String>,
    /// The most rules, wires or instances that cells may expand to, if not the default.
    pub max_size: Option<u64>,
    /// Synthesize gates that all invert, where the method can choose.
    pub cmos: bool,
    /// For the proofs that synthesis makes on its way.
    pub budget: Budget,
}

/// A circuit as its file gives it, not yet closed.
#[derive(Clone, Debug)]
pub struct Design {
    pub circuit: Circuit,
    pub sources: Sources,
    pub warnings: Vec<Diagnostic>,
    /// What synthesis did that the user should know, such as the state variables that it added.
    pub notes: Vec<String>,
}

/// Reads a file in any language, and synthesizes what is not rules yet.
pub fn load(source: Arc<Source>, options: &Options) -> Result<Design, Diagnostics> {
    match Language::of(&source.name) {
        Language::Cells => cells::load(source, options),
        Language::Graph => graph::load(source, options),
        Language::Rules => {
            let circuit = syntax::prs::parse(&source)?;
            Ok(Design { circuit, sources: Sources(vec![source]), warnings: Vec::new(), notes: Vec::new() })
        }
    }
}
