//! Cells into one flat circuit, and the list of the processes that still need gates.
//!
//! It takes three steps:
//!
//! 1. [`library`] reads the file and those that it uses, and finds cells by name.
//! 2. [`expand`] makes a *template* of each cell, once for each set of arguments: its loops are unrolled, its
//!    names are resolved to numbered wires, and connected wires are joined into *nets* with one driver each.
//!    All errors are found here, and so is the size of the whole design.
//! 3. [`flatten`] copies out the template of each instance, and cannot fail.
//!
//! So checking costs as much as the distinct cells, and only copying grows with the instances. Afterwards
//! [`env`] turns the top cell's environment into rules, and [`unused`] looks over the cells that the top
//! leaves out.

mod arguments;
mod bench;
mod catalogue;
mod env;
mod expand;
mod flatten;
mod library;
mod nets;
mod party;
mod scope;
mod shape;
mod size;
mod template;
#[cfg(test)]
mod tests;
mod unused;

use std::sync::Arc;

pub use bench::TestBench;
pub use catalogue::{BuiltInCell, catalogue};
pub use env::lower_env;
pub use library::SourceLibrary;
pub use party::{Branch, PartyBuilder};
use rustc_hash::FxHashSet;
pub use unused::review_unused;

use self::expand::Expander;
use self::library::CellId;
use self::scope::CellScope;
use self::size::StepCounter;
use crate::lang::program::Definitions;
use crate::lang::program::Program;
use crate::lang::syntax::cells::{self, CELL_HINT, Call};
use crate::model::circuit::{Builder, Direction, Facts, NodeId, Origin};
use crate::model::closing::ChannelEnd;
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Diagnostics, Source, Span};

/// A result, or the first error in the input.
type Checked<T> = Result<T, Diagnostic>;

/// A top cell with all its instances. The builder has no joins pending, so its nodes keep their ids.
#[derive(Clone, Debug, Default)]
pub struct Elaborated {
    pub builder: Builder,
    /// The `process` blocks of all instances, parents first.
    pub processes: Vec<ElaboratedProcess>,
    /// The top cell's `env` blocks, which run in parallel.
    pub env: Vec<ElaboratedProcess>,
    /// The files, in the order that the builder numbers them.
    pub sources: Vec<Arc<Source>>,
    pub warnings: Vec<Diagnostic>,
    /// The ends of channels that a built-in cell, or a program's sends and receives, drive.
    pub sound_ends: Vec<ChannelEnd>,
    /// The cells that it is made of.
    pub used: FxHashSet<CellId>,
    /// The constants, types and functions of its files.
    pub definitions: Arc<Definitions>,
}

/// A `process` or an `env` in one instance of its cell.
#[derive(Clone, Debug)]
pub struct ElaboratedProcess {
    pub program: Arc<Program>,
    /// Where its keyword stands.
    pub origin: Origin,
    /// What the names in its instance start with: nothing at the top, else such as `s[3].`.
    pub prefix: String,
    /// The node of each of the program's wires.
    pub wires: Vec<NodeId>,
    /// The start level of each of those: low, or as the cell's `init` says.
    pub starts: Vec<bool>,
    /// For each of the program's channels, its index among the circuit's. Connected ends have the same.
    pub channels: Vec<usize>,
    /// The limits of its design, which the rules of an `env` count against.
    limits: Limits,
}

impl ElaboratedProcess {
    /// The ends of its channels that it drives by sends and receives alone.
    fn sound_ends(&self, facts: &Facts) -> Vec<ChannelEnd> {
        let wires = self.program.wires.iter().zip(&self.wires);
        let set_by_hand: FxHashSet<_> =
            wires.filter(|(wire, _)| wire.driven).map(|(_, &node)| node).collect();
        let mut ends = Vec::new();
        for (used, &channel) in self.program.channels.iter().zip(&self.channels) {
            if facts.channels[channel].wires().any(|wire| set_by_hand.contains(&wire)) {
                continue;
            }
            ends.extend(used.sends.then_some(ChannelEnd { channel, side: Direction::Out }));
            ends.extend(used.receives.then_some(ChannelEnd { channel, side: Direction::In }));
        }
        ends
    }
}

/// Elaborates the cell that `top` names, such as `chain<16>`, or else the last in the file.
#[cfg(test)]
pub fn elaborate(source: &Arc<Source>, top: Option<&str>, limits: Limits) -> Result<Elaborated, Diagnostics> {
    SourceLibrary::read(source, limits)?.elaborate(top)
}

impl SourceLibrary {
    /// Elaborates the cell that `top` names, or else the last in the file.
    pub fn elaborate(&self, top: Option<&str>) -> Result<Elaborated, Diagnostics> {
        let (source, call) = self.top(top)?;
        let id = self.find(&call.cell, &source, false)?;
        let arguments =
            arguments::arguments(self, id, &call, &CellScope::new(&source, &self.definitions), &[])?;
        let limits = self.limits;
        let mut expander = Expander::new(self, limits, StepCounter::full(limits));
        let template = expander.top(id, &arguments)?;
        template.size.check(limits).map_err(|error| error.at(&source, call.span))?;
        let design = flatten::flatten(&template, self.source(), limits);
        debug_assert_eq!(design.builder.rule_count() as u64, template.size.rules, "the size is known ahead");
        Ok(Elaborated {
            warnings: expander.warnings,
            used: expander.used,
            definitions: self.definitions.clone(),
            ..design
        })
    }

    /// The call of the top cell, and the text that holds it: the flag's value or the file.
    fn top(&self, top: Option<&str>) -> Checked<(Arc<Source>, Call)> {
        if let Some(top) = top {
            let source = Source::new("--top", top);
            return cells::parse_call(&source).map(|call| (source, call));
        }
        let source = self.source();
        let Some(last) = self.cells().last() else {
            let error = Diagnostic::error(Code::NoRules, format!("{} has no cells", source.name));
            return Err(error.at(source, Span::default()).hint(CELL_HINT));
        };
        Ok((source.clone(), Call::plain(last.name.clone())))
    }
}
