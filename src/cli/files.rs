//! Output files: whole or not at all, and never over an input.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::source::{Diagnostic, Sources};

pub fn unwritable(path: &Path, cause: &io::Error) -> Diagnostic {
    // The cause may name the temporary file, which the user never asked for.
    let cause = if cause.raw_os_error().is_some() { cause.to_string() } else { cause.kind().to_string() };
    Diagnostic::error("unwritable", format!("cannot write {}: {cause}", path.display()))
}

/// The files that `paths` name, with each folder replaced by the designs under it, in order.
pub fn expand(paths: &[PathBuf]) -> Result<Vec<PathBuf>, Diagnostic> {
    let mut found = Vec::new();
    for path in paths {
        let before = found.len();
        if path.is_dir() {
            search(path, &mut found)?
        } else {
            found.push(path.clone())
        }
        if found.len() == before {
            return Err(Diagnostic::error(
                "no-files",
                format!("{} holds no .prs, .qdi or .g file", path.display()),
            ));
        }
    }
    Ok(found)
}

/// Hidden entries are passed over, and links to folders are not followed, as they may loop.
fn search(folder: &Path, found: &mut Vec<PathBuf>) -> Result<(), Diagnostic> {
    let entries = fs::read_dir(folder).and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(|cause| {
        Diagnostic::error("unreadable", format!("cannot read {}: {cause}", folder.display()))
    })?;
    paths.retain(|path| path.file_name().is_some_and(|name| !name.as_encoded_bytes().starts_with(b".")));
    paths.sort();
    for path in paths {
        let is_design = |ending: &str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(ending));
        if path.is_dir() && !path.is_symlink() {
            search(&path, found)?;
        } else if ["prs", "qdi", "g"].into_iter().any(is_design) {
            found.push(path);
        }
    }
    Ok(())
}

/// A folder for outputs. If it was made for them and is still empty when this is dropped, it goes.
pub struct Folder {
    made: Vec<PathBuf>,
}

impl Folder {
    pub fn create(path: &Path) -> Result<Self, Diagnostic> {
        let missing = path.ancestors().take_while(|part| !part.as_os_str().is_empty() && !part.exists());
        let folder = Self { made: missing.map(Path::to_owned).collect() };
        fs::create_dir_all(path).map(|()| folder).map_err(|cause| unwritable(path, &cause))
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        self.made.iter().for_each(|folder| _ = fs::remove_dir(folder));
    }
}

enum Target {
    /// A temporary file that will be renamed to this path.
    Staged(NamedTempFile, PathBuf),
    /// A device or pipe, which cannot be replaced.
    Direct(File),
}

/// An output that appears only on [`commit`](Self::commit).
pub struct Output {
    path: PathBuf,
    target: Target,
}

impl Output {
    pub fn create(path: &Path, inputs: &Sources) -> Result<Self, Diagnostic> {
        let real = fs::canonicalize(path).ok();
        if real.is_some() && inputs.0.iter().any(|input| fs::canonicalize(&input.name).ok() == real) {
            let error =
                Diagnostic::error("overwrite", format!("{} is an input, and would be lost", path.display()));
            return Err(error.hint("give the output another name"));
        }
        let target = match fs::metadata(path) {
            Ok(existing) if !existing.is_file() => File::options().write(true).open(path).map(Target::Direct),
            _ => stage(real.unwrap_or_else(|| path.into())),
        };
        Ok(Self { path: path.into(), target: target.map_err(|cause| unwritable(path, &cause))? })
    }

    /// An output that holds `content`, ready to commit.
    pub fn holding(path: &Path, inputs: &Sources, content: &str) -> Result<Self, Diagnostic> {
        let mut output = Self::create(path, inputs)?;
        output.file().write_all(content.as_bytes()).map_err(|cause| unwritable(path, &cause))?;
        Ok(output)
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The file to write to, unbuffered.
    pub fn file(&mut self) -> &mut File {
        match &mut self.target {
            Target::Staged(file, _) => file.as_file_mut(),
            Target::Direct(file) => file,
        }
    }

    pub fn commit(self) -> Result<(), Diagnostic> {
        match self.target {
            Target::Staged(file, real) => {
                file.persist(real).map(drop).map_err(|e| unwritable(&self.path, &e.error))
            }
            Target::Direct(_) => Ok(()),
        }
    }
}

fn stage(path: PathBuf) -> io::Result<Target> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    // Opened by hand, so that the file gets the usual permissions and not a temporary file's.
    let open = |name: &Path| File::options().read(true).write(true).create_new(true).open(name);
    let file = tempfile::Builder::new().prefix(".qdi-").make_in(folder, open)?;
    Ok(Target::Staged(file, path))
}
