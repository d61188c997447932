//! Any input file as a circuit.

mod cells;
mod foreign;
mod graph;
mod handshakes;
mod instants;
mod netlist;
mod probes;
mod programs;
mod surroundings;

use std::sync::Arc;

pub use cells::{Processes, library, network};
pub use graph::graph_parts;
pub use handshakes::specification;
pub use netlist::{NetlistFiles, load_placed};

use crate::lang::elaborate::TestBench;
use crate::lang::syntax::{self, program::is_bare};
use crate::model::budget::Budget;
use crate::model::circuit::{Builder, Circuit};
use crate::model::limits::Limits;
use crate::model::phase::Phase;
use crate::model::source::{Code, Diagnostic, Diagnostics, Source, Sources, Span};
use crate::model::text;
use crate::synth::import::Format;
use crate::synth::target::Target;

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

    /// The same, but Workcraft's `.lpn` is a graph unless it holds rules.
    pub fn of_source(source: &Source) -> Self {
        let is_net = source.name.to_ascii_lowercase().ends_with(".lpn") && syntax::graph::is_graph(source);
        if is_net { Self::Graph } else { Self::of(&source.name) }
    }
}

/// How to turn a file into rules.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The top cell, such as `chain<16>`; by default the last in the file.
    pub top: Option<String>,
    pub limits: Limits,
    /// Synthesize gates that all invert, where the method can choose.
    pub cmos: bool,
    /// Compile programs to gates that fit this.
    pub target: Option<Arc<Target>>,
    /// For the proofs that synthesis makes on its way.
    pub budget: Budget,
    /// Further `env` blocks for the top.
    pub bench: Option<Arc<TestBench>>,
    pub netlist: NetlistFiles,
    /// In a netlist, take gates that only look like a mutex for plain gates.
    pub without_guessed_mutexes: bool,
    /// Leave out the top cell's `env`, so that sources and sinks play all its channels.
    pub without_env: bool,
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
    let phase = Phase::start("load");
    let with_bench = |design| surroundings::add_to_flat(design, options);
    let language = Language::of_source(&source);
    let is_netlist =
        language == Language::Rules && Format::of(&source).is_some() || options.netlist.sdf.is_some();
    let design = match language {
        _ if is_netlist => Ok(netlist::load(source.clone(), options).and_then(with_bench)?),
        Language::Cells if is_bare(&source) && syntax::prs::parse(&source).is_ok() => Err(misnamed(
            &source,
            "flat rules",
            "end its name in .prs, or put them in a cell's `rules { … }`",
        )),
        Language::Cells if syntax::bench::parse(&source).is_ok_and(|file| !file.blocks.is_empty()) => {
            let error =
                Diagnostic::error(Code::NoRules, format!("{} is a test bench, and no design", source.name));
            Err(error
                .at(&source, Span::default())
                .hint("name the design, and give this file to `--env`")
                .into())
        }
        Language::Cells => cells::load(source.clone(), options),
        Language::Graph => graph::load(source.clone(), options).and_then(with_bench),
        Language::Rules => load_rules(source.clone(), options).and_then(with_bench),
    };
    let mut design = design.map_err(|errors| foreign::explain(&source, errors))?;
    if !is_netlist && options.target.is_none() {
        design.warnings.extend(options.netlist.unused(&source));
    }
    instants::check(&design.circuit, &design.sources, options.limits)?;
    phase.end(|| size(&design.circuit));
    Ok(design)
}

/// The size of a circuit, for the log.
pub fn size(circuit: &Circuit) -> String {
    format!("{}, {}", text::count(circuit.node_count(), "node"), text::count(circuit.rules().len(), "rule"))
}

/// The same for one that is being built.
fn rules_of(builder: &Builder) -> String {
    format!("{} so far", text::count(builder.rule_count(), "rule"))
}

fn load_rules(source: Arc<Source>, options: &Options) -> Result<Design, Diagnostics> {
    let circuit = syntax::prs::parse(&source).map_err(|errors| match syntax::cells::parse(&source) {
        Ok(file) if !file.cells.is_empty() => {
            misnamed(&source, "cells", "save it under a name that ends in .qdi")
        }
        _ => errors,
    })?;
    let no_top = |top| {
        Diagnostic::warning(
            Code::Usage,
            format!("{} is flat rules, so `--top {top}` does nothing", source.name),
        )
    };
    let warnings = options.top.iter().map(no_top).collect();
    Ok(Design { circuit, sources: Sources(vec![source]), warnings, notes: Vec::new() })
}

/// The error for a file that is in another language than its ending says.
fn misnamed(source: &Arc<Source>, holds: &str, hint: &str) -> Diagnostics {
    let message = format!("{} holds {holds}, but its name does not say so", source.name);
    Diagnostic::error(Code::Syntax, message).at(source, Span::default()).hint(hint).into()
}
