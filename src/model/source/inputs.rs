//! The files that the reader has read, so that no output replaces one, whichever flag named it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

fn real_paths() -> MutexGuard<'static, BTreeSet<PathBuf>> {
    static READ: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());
    READ.lock().unwrap_or_else(PoisonError::into_inner)
}

/// `-` stands for the file that standard input is redirected from, where the system tells.
pub fn add(path: &Path) {
    let path = if path == Path::new("-") { Path::new("/dev/stdin") } else { path };
    real_paths().extend(path.canonicalize());
}

/// Gives up a file that is meant to be read and written again.
pub fn remove(path: &Path) {
    path.canonicalize().iter().for_each(|real| _ = real_paths().remove(real));
}

pub fn holds(path: &Path) -> bool {
    path.canonicalize().is_ok_and(|real| real_paths().contains(&real))
}
