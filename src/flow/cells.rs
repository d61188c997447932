//! `cells`: the built-in cells.

use std::fmt::Write;

use serde::Serialize;

use crate::lang::elaborate::{BuiltInCell, catalogue};
use crate::model::source::{Code, Diagnostic};

/// The report of `cells --json`.
#[derive(Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct CellsReport {
    cells: Vec<BuiltInCell>,
    /// The cells were asked for by name, so the text is their source.
    #[serde(skip)]
    is_by_name: bool,
}

/// The cells of these names, or with no names all of them.
pub fn cells(names: &[String]) -> Result<CellsReport, Diagnostic> {
    let all: Vec<_> = catalogue().collect();
    if names.is_empty() {
        return Ok(CellsReport { cells: all, is_by_name: false });
    }
    let find = |name: &String| {
        all.iter().find(|entry| entry.name == name).copied().ok_or_else(|| {
            Diagnostic::error(Code::UnknownName, format!("there is no built-in cell `{name}`"))
                .hint("`qdi cells` lists them all")
                .suggest(name, all.iter().map(|entry| entry.name))
        })
    };
    Ok(CellsReport { cells: names.iter().map(find).collect::<Result<_, _>>()?, is_by_name: true })
}

impl CellsReport {
    pub fn text(&self) -> String {
        let paragraphs: Vec<_> = if self.is_by_name {
            self.cells.iter().map(|entry| format!("{}\n", entry.text)).collect()
        } else {
            self.cells.chunk_by(|one, other| one.file == other.file).map(listing).collect()
        };
        paragraphs.join("\n")
    }
}

/// The name of a file, and the head and summary of each of its cells.
fn listing(entries: &[BuiltInCell]) -> String {
    let mut out = format!("{}\n", entries[0].file);
    for entry in entries {
        _ = writeln!(out, "  {}\n      {}", entry.head, entry.summary);
    }
    out
}
