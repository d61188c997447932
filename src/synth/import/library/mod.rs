//! A library of standard cells, from Liberty or genlib files. Only what the cells compute is kept, and their area.

mod function;
mod genlib;
mod liberty;

use std::path::Path;

use crate::model::circuit::Expr;
use crate::model::limits::Limits;
use crate::model::source::{Diagnostic, Source};

#[derive(Clone, Debug, Default)]
pub struct CellLibrary {
    pub name: String,
    /// In the order of their files.
    pub cells: Vec<LibraryCell>,
}

#[derive(Clone, Debug, Default)]
pub struct LibraryCell {
    pub name: String,
    pub area: f64,
    pub inputs: Vec<String>,
    pub outputs: Vec<OutputPin>,
    /// The pins for power, ground and wells.
    pub supplies: Vec<String>,
    pub kind: CellKind,
    /// The library forbids mapping to it, or it has a special purpose, as a pad has.
    pub dont_use: bool,
}

#[derive(Clone, Debug)]
pub struct OutputPin {
    pub name: String,
    /// Its nodes are the cell's inputs, and after them its outputs.
    pub function: Option<Expr>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CellKind {
    #[default]
    Combinational,
    /// A function reads an output, as that of a C-element does.
    StateHolding,
    /// A flip-flop or a latch.
    Clocked,
    ThreeState,
    /// The library does not say what some output does.
    Unknown,
}

impl CellLibrary {
    /// Reads all these files, any of which may be gzipped. Without any there is no library.
    pub fn read(liberty: &[String], genlib: &[String], limits: Limits) -> Result<Option<Self>, Diagnostic> {
        let read = |path: &String| Source::read_unpacking(Path::new(path), limits);
        let liberty = liberty.iter().map(|path| liberty::parse(&read(path)?, limits));
        let genlib = genlib.iter().map(|path| genlib::parse(&read(path)?, limits));
        let libraries: Vec<Self> = liberty.chain(genlib).collect::<Result<_, _>>()?;
        Ok(libraries.into_iter().reduce(|mut all, next| {
            all.cells.extend(next.cells);
            all
        }))
    }
}

impl LibraryCell {
    /// The kind that its functions show.
    fn kind_by_functions(&self) -> CellKind {
        let mut reads_output = false;
        for output in &self.outputs {
            let Some(function) = &output.function else { return CellKind::Unknown };
            function.for_each_literal(&mut |read| reads_output |= read.node().index() >= self.inputs.len());
        }
        if reads_output { CellKind::StateHolding } else { CellKind::Combinational }
    }
}
