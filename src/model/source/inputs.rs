//! The files that the reader has read, so that no output replaces one, whichever flag named it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The canonical paths of the inputs, for the whole process.
fn real_paths() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    static READ: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    READ.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Notes an input. `-` stands for the file that standard input is redirected from, if the system can tell.
pub fn add(path: &Path) {
    let path = if path == Path::new("-") { Path::new("/dev/stdin") } else { path };
    real_paths().extend(path.canonicalize());
}

/// Forgets an input that is meant to be written again, such as a checkpoint.
pub fn remove(path: &Path) {
    if let Ok(real) = path.canonicalize() {
        real_paths().remove(&real);
    }
}

/// Whether `path` leads to one of the inputs.
pub fn holds(path: &Path) -> bool {
    path.canonicalize().is_ok_and(|real| real_paths().contains(&real))
}
