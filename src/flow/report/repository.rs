//! Paths as a CI system matches them with the files of a repository: letter by letter, from its root.

use std::env;
use std::path::{Component, Path, PathBuf};

/// `file` with no `.` and no `..` in it. It starts from GitHub's workspace, if it lies there.
pub fn path(file: &str) -> String {
    let given = Path::new(file);
    let path = resolved(given).unwrap_or_else(|| without_dots(given));
    path.display().to_string()
}

/// Asks the file system, as `..` after a link does not lead back. Nothing if there is no need, or no such file.
fn resolved(given: &Path) -> Option<PathBuf> {
    let workspace = env::var_os("GITHUB_WORKSPACE");
    let climbs = given.components().any(|part| part == Component::ParentDir);
    if workspace.is_none() && !climbs {
        return None;
    }
    let real = given.canonicalize().ok()?;
    let from = |root: &Path| Some(real.strip_prefix(root.canonicalize().ok()?).ok()?.to_owned());
    let in_workspace = workspace.and_then(|root| from(Path::new(&root)));
    in_workspace.or_else(|| climbs.then(|| from(Path::new(".")).unwrap_or(real.clone())))
}

fn without_dots(path: &Path) -> PathBuf {
    let mut plain = PathBuf::new();
    for part in path.components() {
        match part {
            Component::CurDir => {}
            Component::ParentDir if plain.file_name().is_some() => _ = plain.pop(),
            _ => plain.push(part),
        }
    }
    if plain.as_os_str().is_empty() { path.into() } else { plain }
}
