//! Cells into one flat circuit, and the list of the processes that still need gates.
//!
//! `library` finds the cells, `expand` checks each into a template, and `stamp` copies those out.
//! `env` turns an environment into rules.

mod body;
mod catalogue;
mod env;
mod expand;
mod instance;
mod library;
mod limits;
mod nets;
mod scope;
mod shape;
mod stamp;
mod template;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use catalogue::{Entry, catalogue};
pub use env::lower_env;
pub use library::Library;

use self::expand::Expander;
use self::limits::Limits;
use self::scope::Scope;
use crate::circuit::{Builder, NodeId, Origin};
use crate::program::Program;
use crate::source::{Diagnostic, Diagnostics, Source, Span};
use crate::syntax::cells::{self, Call};

type Checked<T> = Result<T, Diagnostic>;

/// A top cell with all its instances. The builder has no joins pending, so its nodes keep their ids.
#[derive(Clone, Debug, Default)]
pub struct Elaborated {
    pub builder: Builder,
    pub processes: Vec<Process>,
    /// The top cell's `env` blocks, which run in parallel.
    pub env: Vec<Process>,
    /// The files, in the order that the builder numbers them.
    pub sources: Vec<Arc<Source>>,
    pub warnings: Vec<Diagnostic>,
}

/// A `process` or an `env` in one instance of its cell.
#[derive(Clone, Debug)]
pub struct Process {
    pub program: Arc<Program>,
    /// Where its keyword stands.
    pub origin: Origin,
    /// What the names in its instance start with: nothing at the top, else such as `s[3].`.
    pub prefix: String,
    /// The node of each of the program's wires.
    pub wires: Vec<NodeId>,
    /// The start level of each of those: low, or as the cell's `init` says.
    pub starts: Vec<bool>,
    /// The place among the circuit's channels of each of the program's. Connected ends have the same.
    pub channels: Vec<usize>,
}

/// Elaborates the cell that `top` names, such as `chain<16>`, or else the last in the file.
pub fn elaborate(
    source: &Arc<Source>,
    top: Option<&str>,
    max_size: Option<u64>,
) -> Result<Elaborated, Diagnostics> {
    Library::read(source)?.elaborate(top, max_size)
}

impl Library {
    pub fn elaborate(&self, top: Option<&str>, max_size: Option<u64>) -> Result<Elaborated, Diagnostics> {
        let (source, call) = self.top(top)?;
        let id = self.find(&call.cell, &source, false)?;
        let arguments = instance::arguments(self, id, &call, &Scope::new(&source), &[])?;
        let mut expander = Expander::new(self, Limits::new(max_size));
        let template = expander.template(id, arguments)?.expect("nothing is around the top");
        expander.limits.check(template.size).map_err(|error| error.at(&source, call.span))?;
        let design = stamp::stamp(&template, &call.cell.text, self.source());
        Ok(Elaborated { warnings: expander.warnings, ..design })
    }

    /// The top cell, and the text that asks for it.
    fn top(&self, top: Option<&str>) -> Checked<(Arc<Source>, Call)> {
        if let Some(top) = top {
            let source = Source::new("--top", top);
            return cells::parse_call(&source).map(|call| (source, call));
        }
        let source = self.source();
        let Some(last) = self.cells().last() else {
            let error = Diagnostic::error("no-rules", format!("{} has no cells", source.name));
            return Err(error
                .at(source, Span::default())
                .hint("a cell reads `cell name(in a, b; out y) { … }`"));
        };
        Ok((source.clone(), Call { cell: last.name.clone(), arguments: Vec::new(), span: last.name.span }))
    }
}
