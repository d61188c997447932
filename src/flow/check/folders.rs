//! Finding the designs in folders.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use crate::flow::Context;
use crate::lang::program;
use crate::lang::syntax::program::is_bare;
use crate::model::source::{Code, Diagnostic, Source};
use crate::model::text;
use crate::synth::design::Language;

/// The files to check. A bare program that merely lies in a folder is passed over, with a word, and so is
/// the file of `--env`, which needs none.
pub fn circuits_among(
    given: &[PathBuf],
    env: Option<&Path>,
    context: Context,
) -> Result<Vec<PathBuf>, Diagnostic> {
    let is_skipped = |path: &PathBuf| !given.contains(path) && is_bare_program(path, context);
    let env = env.and_then(|path| path.canonicalize().ok());
    let mut paths = expand(given)?;
    paths.retain(|path| env.is_none() || given.contains(path) || path.canonicalize().ok() != env);
    let (programs, circuits): (Vec<_>, Vec<_>) = paths.into_iter().partition(is_skipped);
    let programs = text::list(programs.iter().map(|path| path.display().to_string()));
    let message =
        format!("these are programs without ports, for `qdi prove`, and are not checked: {programs}");
    if circuits.is_empty() {
        return Err(Diagnostic::error(Code::NoFiles, message));
    }
    if !programs.is_empty() {
        context.warn([Diagnostic::warning(Code::Program, message)]);
    }
    Ok(circuits)
}

fn is_bare_program(path: &Path, context: Context) -> bool {
    if Language::of(&path.to_string_lossy()) != Language::Cells {
        return false;
    }
    let Ok(source) = Source::read(path, context.limits) else { return false };
    is_bare(&source) && program::check_bare(&source, context.limits).is_ok()
}

/// The files that `paths` name, with each folder replaced by the designs under it, in order.
fn expand(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Diagnostic> {
    let mut found = Vec::new();
    for path in paths {
        let before = found.len();
        if path.is_dir() {
            search(path, &mut BTreeSet::new(), &mut found)?
        } else {
            found.push(path.clone())
        }
        if found.len() == before {
            return Err(Diagnostic::error(
                Code::NoFiles,
                format!("{} holds no .prs, .qdi or .g file", path.display()),
            ));
        }
    }
    Ok(found)
}

/// Hidden entries are passed over, and so are links to folders that were `seen`, as they may loop.
fn search(folder: &Path, seen: &mut BTreeSet<PathBuf>, found: &mut Vec<PathBuf>) -> Result<(), Diagnostic> {
    let unreadable =
        |cause| Diagnostic::error(Code::Unreadable, format!("cannot read {}: {cause}", folder.display()));
    if !seen.insert(folder.canonicalize().map_err(unreadable)?) {
        return Ok(());
    }
    let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(unreadable)?;
    paths.retain(|path| path.file_name().is_some_and(|name| !name.as_encoded_bytes().starts_with(b".")));
    paths.sort();
    for path in paths {
        let is_design = |ending: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
        if path.is_dir() {
            search(&path, seen, found)?;
        } else if ["prs", "qdi", "g"].into_iter().any(is_design) {
            found.push(path);
        }
    }
    Ok(())
}
