//! The cells that a file can use: its own, those of the files that it names, and the built-in ones.

use std::path::{Path, PathBuf};
use std::sync::{Arc, LazyLock};

use rustc_hash::{FxHashMap, FxHashSet};

use super::Checked;
use crate::lang::syntax::cells::{self, Cell, File};
use crate::lang::syntax::program::Name;
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Diagnostics, STANDARD_INPUT, Source};

macro_rules! built_in {
    ($($name:literal),*) => {
        [$((concat!("<cells>/", $name), include_str!(concat!("../../../cells/", $name)))),*]
    };
}

static BUILT_IN: LazyLock<Shelf> = LazyLock::new(|| {
    let mut shelf = Shelf::default();
    for (name, text) in built_in!(
        "completion.qdi",
        "buffers.qdi",
        "routing.qdi",
        "arbiters.qdi",
        "control.qdi",
        "logic.qdi",
        "threshold.qdi",
        "gates.qdi"
    ) {
        shelf.add(Source::new(name, text)).unwrap_or_else(|errors| panic!("{errors}"));
    }
    shelf
});

pub fn built_in_files() -> impl Iterator<Item = (&'static Source, &'static [Cell])> {
    BUILT_IN.files.iter().map(|(source, file)| (&**source, &file.cells[..]))
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct CellId {
    pub built_in: bool,
    file: usize,
    cell: usize,
}

/// Files whose cells all have different names.
#[derive(Default)]
struct Shelf {
    files: Vec<(Arc<Source>, File)>,
    /// The file of each cell, and its place there.
    places: FxHashMap<String, (usize, usize)>,
}

impl Shelf {
    fn add(&mut self, source: Arc<Source>) -> Result<(), Diagnostics> {
        let file = cells::parse(&source)?;
        self.files.push((source, file));
        let number = self.files.len() - 1;
        let (source, file) = &self.files[number];
        for (place, Cell { name, .. }) in file.cells.iter().enumerate() {
            if let Some((file, place)) = self.places.insert(name.text.clone(), (number, place)) {
                let (first, file) = &self.files[file];
                let line = first.line(file.cells[place].name.span);
                let error = Diagnostic::error(
                    Code::DuplicateName,
                    format!("the cell `{}` is defined twice", name.text),
                );
                return Err(error
                    .at(source, name.span)
                    .hint(format!("the other is at {}:{line}", first.name))
                    .into());
            }
        }
        Ok(())
    }
}

/// A file of cells, with all that it uses.
pub struct Library {
    shelf: Shelf,
    /// What it was read under, and what its cells may expand to.
    pub(super) limits: Limits,
}

impl Library {
    /// Each file is read once, however it is reached, so files may use each other.
    pub fn read(source: &Arc<Source>, limits: Limits) -> Result<Self, Diagnostics> {
        let identity = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
        let mut seen = FxHashSet::from_iter([identity(Path::new(&source.name))]);
        let mut shelf = Shelf::default();
        shelf.add(source.clone())?;
        let mut next = 0;
        while let Some((user, file)) = shelf.files.get(next) {
            let mut used = Vec::new();
            for name in &file.uses {
                let path = beside(user, &name.text);
                if seen.insert(identity(&path)) {
                    used.push(read_used(&path, limits).map_err(|error| error.at(user, name.span))?);
                }
            }
            used.into_iter().try_for_each(|source| shelf.add(source))?;
            next += 1;
        }
        Ok(Self { shelf, limits })
    }

    /// The file that was asked for.
    pub fn source(&self) -> &Arc<Source> {
        &self.shelf.files[0].0
    }

    /// The cells of that file.
    pub fn cells(&self) -> &[Cell] {
        &self.shelf.files[0].1.cells
    }

    /// The same, for [`cell`](Self::cell).
    pub(super) fn own_ids(&self) -> impl Iterator<Item = CellId> {
        (0..self.cells().len()).map(|cell| CellId { built_in: false, file: 0, cell })
    }

    pub(super) fn cell(&self, id: CellId) -> (&Arc<Source>, &Cell) {
        let (source, file) = &if id.built_in { &*BUILT_IN } else { &self.shelf }.files[id.file];
        (source, &file.cells[id.cell])
    }

    /// The user's cell of this name, or else the built-in one. Built-in cells see only each other.
    pub(super) fn find(&self, name: &Name, source: &Arc<Source>, from_built_in: bool) -> Checked<CellId> {
        let on = |shelf: &Shelf, built_in| {
            shelf.places.get(&name.text).map(|&(file, cell)| CellId { built_in, file, cell })
        };
        on(&self.shelf, false).filter(|_| !from_built_in).or_else(|| on(&BUILT_IN, true)).ok_or_else(|| {
            let cells = [&self.shelf, &BUILT_IN]
                .into_iter()
                .flat_map(|shelf| &shelf.files)
                .flat_map(|(_, file)| &file.cells);
            Diagnostic::error(Code::UnknownName, format!("there is no cell `{}`", name.text))
                .at(source, name.span)
                .hint("`qdi cells` lists the built-in cells, and `use \"file.qdi\"` brings in others")
                .suggest(&name.text, cells.map(|cell| cell.name.text.as_str()))
        })
    }

    /// Such as `chain<16>`. A built-in cell that the user's hides is `cells.wchb<1>`.
    pub(super) fn full_name(&self, id: CellId, arguments: &[i64]) -> String {
        let name = &self.cell(id).1.name.text;
        let prefix = if id.built_in && self.shelf.places.contains_key(name) { "cells." } else { "" };
        let arguments: Vec<_> = arguments.iter().map(i64::to_string).collect();
        match &arguments[..] {
            [] => format!("{prefix}{name}"),
            _ => format!("{prefix}{name}<{}>", arguments.join(",")),
        }
    }
}

/// The path that `user` means by `name`. Windows's backslashes part folders everywhere.
fn beside(user: &Source, name: &str) -> PathBuf {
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
        let entries = Path::new(".").join(path).parent().and_then(|folder| folder.read_dir().ok());
        let mut names: Vec<_> = entries
            .into_iter()
            .flatten()
            .flatten()
            .flat_map(|entry| entry.file_name().into_string())
            .collect();
        names.sort_unstable();
        let wanted = path.file_name().unwrap_or_default().to_string_lossy();
        error
            .hint("the path is relative to this file; cells/ needs no `use`")
            .suggest(&wanted, names.iter().map(String::as_str))
    })
}
