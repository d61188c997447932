//! The files that `use` names, and those that they name.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustc_hash::FxHashSet;

use super::cells::{self, CellFile};
use super::program::Name;
use crate::model::limits::Limits;
use crate::model::source::{Diagnostic, Diagnostics, STANDARD_INPUT, Source};

pub struct ParsedFile {
    pub source: Arc<Source>,
    pub syntax: CellFile,
}

impl ParsedFile {
    pub fn new(source: Arc<Source>) -> Result<Self, Diagnostics> {
        Ok(Self { syntax: cells::parse(&source)?, source })
    }
}

/// All the files that `source` reaches by its `uses`, nearest first. Each is read once, however it is reached, so
/// files may use each other.
pub fn used_files(
    source: &Arc<Source>,
    uses: &[Name],
    limits: Limits,
) -> Result<Vec<ParsedFile>, Diagnostics> {
    let identity = |path: &Path| path.canonicalize().unwrap_or_else(|_| path.into());
    let mut seen = FxHashSet::from_iter([identity(Path::new(&source.name))]);
    let mut read = |user: &Arc<Source>, uses: &[Name]| {
        let mut files = Vec::new();
        for name in uses {
            let path = used_path(user, &name.text);
            if seen.insert(identity(&path)) {
                files.push(ParsedFile::new(
                    read_used(&path, limits).map_err(|error| error.at(user, name.span))?,
                )?);
            }
        }
        Ok::<_, Diagnostics>(files)
    };
    let mut files = read(source, uses)?;
    let mut next = 0;
    while let Some(file) = files.get(next) {
        let further = read(&file.source, &file.syntax.uses)?;
        files.extend(further);
        next += 1;
    }
    Ok(files)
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
fn read_used(path: &Path, limits: Limits) -> Result<Arc<Source>, Diagnostic> {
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
