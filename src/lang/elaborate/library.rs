//! The cells that a file can use: its own, those of the files that it names, and the built-in ones.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use rustc_hash::{FxHashMap, FxHashSet};

use super::Checked;
use crate::lang::syntax::cells::{self, CellDefinition, CellFile};
use crate::lang::syntax::program::Name;
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Diagnostics, STANDARD_INPUT, Source};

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
        "routing.qdi",
        "arbiters.qdi",
        "control.qdi",
        "logic.qdi",
        "threshold.qdi",
        "gates.qdi"
    );
    let mut files = CellFiles::default();
    for (name, text) in texts {
        files.add(Source::new(name, text)).unwrap_or_else(|errors| panic!("{errors}"));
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

struct ParsedFile {
    source: Arc<Source>,
    syntax: CellFile,
}

/// Files whose cells all have different names.
#[derive(Default)]
struct CellFiles {
    files: Vec<ParsedFile>,
    by_name: FxHashMap<String, CellIndex>,
}

impl CellFiles {
    fn add(&mut self, source: Arc<Source>) -> Result<(), Diagnostics> {
        let syntax = cells::parse(&source)?;
        let file = self.files.len();
        self.files.push(ParsedFile { source, syntax });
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
    /// What it was read under, and what its cells may expand to.
    pub(super) limits: Limits,
}

impl SourceLibrary {
    /// Each file is read once, however it is reached, so files may use each other.
    pub fn read(source: &Arc<Source>, limits: Limits) -> Result<Self, Diagnostics> {
        let identity = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
        let mut seen = FxHashSet::from_iter([identity(Path::new(&source.name))]);
        let mut own = CellFiles::default();
        own.add(source.clone())?;
        let mut next = 0;
        while let Some(file) = own.files.get(next) {
            let mut used = Vec::new();
            for name in &file.syntax.uses {
                let path = used_path(&file.source, &name.text);
                if seen.insert(identity(&path)) {
                    used.push(read_used(&path, limits).map_err(|error| error.at(&file.source, name.span))?);
                }
            }
            for source in used {
                own.add(source)?;
            }
            next += 1;
        }
        Ok(Self { own, limits })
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

/// The path that the file `user` means by `use "name"`. Backslashes separate folders on every system, unless
/// a file has exactly that name.
fn used_path(user: &Source, name: &str) -> PathBuf {
    let within = |name: &str| match Path::new(&user.name).parent() {
        Some(folder) if user.name != STANDARD_INPUT && folder != Path::new("") => folder.join(name),
        // A bare `-` would be standard input.
        _ if name == "-" => Path::new(".").join(name),
        _ => name.into(),
    };
    let written = within(name);
    if written.exists() { written } else { within(&name.replace('\\', "/")) }
}

/// Reads a file that `use` names. For one that is missing, it offers a near name from the same folder.
fn read_used(path: &Path, limits: Limits) -> Checked<Arc<Source>> {
    Source::read(path, limits).map_err(|error| {
        if path.exists() {
            return error;
        }
        let names = names_beside(path);
        let wanted = path.file_name().unwrap_or_default().to_string_lossy();
        error
            .hint("the path is relative to this file; cells/ needs no `use`")
            .suggest(&wanted, names.iter().map(String::as_str))
    })
}

/// The names in the folder of `path`, sorted; none if it cannot be read.
fn names_beside(path: &Path) -> Vec<String> {
    let path = Path::new(".").join(path);
    let Some(Ok(entries)) = path.parent().map(Path::read_dir) else { return Vec::new() };
    let mut names: Vec<_> = entries.flatten().flat_map(|entry| entry.file_name().into_string()).collect();
    names.sort_unstable();
    names
}
