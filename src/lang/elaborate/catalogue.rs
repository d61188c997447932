//! The built-in cells, described for a reader.

use serde::Serialize;

use super::library::built_in_files;
use crate::lang::syntax::cells::CellDefinition;
use crate::model::source::Source;

#[derive(Clone, Copy, Debug, Serialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct BuiltInCell {
    pub name: &'static str,
    /// Its name, parameters and ports, as they are written.
    pub head: &'static str,
    /// The first line of the comment above it.
    pub summary: &'static str,
    pub file: &'static str,
    /// Its source, with that comment.
    pub text: &'static str,
}

/// Every built-in cell, in the order of their files.
pub fn catalogue() -> impl Iterator<Item = BuiltInCell> {
    built_in_files().flat_map(|(source, cells)| cells.iter().map(move |cell| entry(source, cell)))
}

fn entry(source: &'static Source, cell: &'static CellDefinition) -> BuiltInCell {
    let before = &source.text[..cell.span.start as usize];
    let comment = before.split_inclusive('\n').rev().take_while(|line| line.starts_with("//"));
    let comment_length: usize = comment.map(str::len).sum();
    let text = &source.text[before.len() - comment_length..cell.span.end as usize];
    BuiltInCell {
        name: &cell.name.text,
        head: source.slice(cell.name.span.to(cell.head)),
        summary: text.lines().next().and_then(|line| line.strip_prefix("//")).unwrap_or_default().trim(),
        file: &source.name,
        text,
    }
}
