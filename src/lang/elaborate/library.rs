//! The cells that a file can use: its own, those of the files that it names, and the built-in ones.

use std::sync::{Arc, LazyLock};

use rustc_hash::FxHashMap;

use super::Checked;
use crate::lang::program::Definitions;
use crate::lang::syntax::cells::CellDefinition;
use crate::lang::syntax::program::Name;
use crate::lang::syntax::uses::{ParsedFile, used_files};
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Diagnostics, Source};

/// The name and the text of each of these files in cells/.
macro_rules! built_in {
    ($($name:literal),*) => {
        [$((concat!("<cells>/", $name), include_str!(concat!("../../../cells/", $name)))),*]
    };
}

static BUILT_IN: LazyLock<CellFiles> = LazyLock::new(|| {
    let texts = built_in!(
        "completion.qdi",
        "buffers.qdi",
        "onehot.qdi",
        "routing.qdi",
        "arbiters.qdi",
        "control.qdi",
        "logic.qdi",
        "threshold.qdi",
        "gates.qdi"
    );
    let mut files = CellFiles::default();
    for (name, text) in texts {
        ParsedFile::new(Source::new(name, text))
            .and_then(|file| files.add(file))
            .unwrap_or_else(|errors| panic!("{errors}"));
    }
    files
});

pub fn built_in_files() -> impl Iterator<Item = (&'static Source, &'static [CellDefinition])> {
    BUILT_IN.files.iter().map(|file| (&*file.source, &file.syntax.cells[..]))
}

/// A cell of a [`SourceLibrary`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CellId {
    pub built_in: bool,
    index: CellIndex,
}

/// Where a cell is among [`CellFiles`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
struct CellIndex {
    file: usize,
    cell: usize,
}

/// Files whose cells all have different names.
#[derive(Default)]
struct CellFiles {
    files: Vec<ParsedFile>,
    by_name: FxHashMap<String, CellIndex>,
}

impl CellFiles {
    fn add(&mut self, parsed: ParsedFile) -> Result<(), Diagnostics> {
        let file = self.files.len();
        self.files.push(parsed);
        let ParsedFile { source, syntax } = &self.files[file];
        for (cell, CellDefinition { name, .. }) in syntax.cells.iter().enumerate() {
            if let Some(earlier) = self.by_name.insert(name.text.clone(), CellIndex { file, cell }) {
                let (other_source, other) = self.cell(earlier);
                let message = format!("the cell `{}` is defined twice", name.text);
                let hint =
                    format!("the other is at {}:{}", other_source.name, other_source.line(other.name.span));
                return Err(Diagnostic::error(Code::DuplicateName, message)
                    .at(source, name.span)
                    .hint(hint)
                    .into());
            }
        }
        Ok(())
    }

    fn cell(&self, index: CellIndex) -> (&Arc<Source>, &CellDefinition) {
        let file = &self.files[index.file];
        (&file.source, &file.syntax.cells[index.cell])
    }

    fn cell_names(&self) -> impl Iterator<Item = &str> {
        self.files.iter().flat_map(|file| &file.syntax.cells).map(|cell| cell.name.text.as_str())
    }
}

/// A file of cells, with all that it uses.
pub struct SourceLibrary {
    /// The user's files. The first is the one that was asked for.
    own: CellFiles,
    /// Their constants, types and functions.
    pub(super) definitions: Arc<Definitions>,
    /// What it was read under, and what its cells may expand to.
    pub(super) limits: Limits,
}

impl SourceLibrary {
    pub fn read(source: &Arc<Source>, limits: Limits) -> Result<Self, Diagnostics> {
        let file = ParsedFile::new(source.clone())?;
        let used = used_files(source, &file.syntax.uses, limits)?;
        let mut own = CellFiles::default();
        let mut definitions = Definitions::new(limits);
        for mut file in [file].into_iter().chain(used) {
            definitions.add(&file.source, std::mem::take(&mut file.syntax.definitions))?;
            own.add(file)?;
        }
        let definitions = Arc::new(definitions);
        definitions.check()?;
        Ok(Self { own, definitions, limits })
    }

    /// The file that was asked for.
    pub fn source(&self) -> &Arc<Source> {
        &self.own.files[0].source
    }

    /// The cells of that file.
    pub fn cells(&self) -> &[CellDefinition] {
        &self.own.files[0].syntax.cells
    }

    /// The ids of those cells.
    pub(super) fn own_ids(&self) -> impl Iterator<Item = CellId> {
        (0..self.cells().len()).map(|cell| CellId { built_in: false, index: CellIndex { file: 0, cell } })
    }

    /// A cell, and the file that defines it.
    pub(super) fn cell(&self, id: CellId) -> (&Arc<Source>, &CellDefinition) {
        if id.built_in { BUILT_IN.cell(id.index) } else { self.own.cell(id.index) }
    }

    /// The user's cell of this name, or else the built-in one. Built-in cells see only each other.
    pub(super) fn find(&self, name: &Name, source: &Arc<Source>, from_built_in: bool) -> Checked<CellId> {
        if !from_built_in && let Some(&index) = self.own.by_name.get(&name.text) {
            return Ok(CellId { built_in: false, index });
        }
        if let Some(&index) = BUILT_IN.by_name.get(&name.text) {
            return Ok(CellId { built_in: true, index });
        }
        Err(Diagnostic::error(Code::UnknownName, format!("there is no cell `{}`", name.text))
            .at(source, name.span)
            .hint("`qdi cells` lists the built-in cells, and `use \"file.qdi\"` brings in others")
            .suggest(&name.text, self.own.cell_names().chain(BUILT_IN.cell_names())))
    }

    /// Such as `chain<16>`. A built-in cell that the user's hides is `cells.wchb<1>`.
    pub(super) fn full_name(&self, id: CellId, arguments: &[i64]) -> String {
        let name = &self.cell(id).1.name.text;
        let prefix = if id.built_in && self.own.by_name.contains_key(name) { "cells." } else { "" };
        let arguments: Vec<_> = arguments.iter().map(i64::to_string).collect();
        match &arguments[..] {
            [] => format!("{prefix}{name}"),
            _ => format!("{prefix}{name}<{}>", arguments.join(",")),
        }
    }
}
