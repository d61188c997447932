//! Output files: whole or not at all, and never over an input or over each other.

mod staging;
pub mod waveform;

use std::collections::BTreeSet;
use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use self::staging::Staged;
use crate::model::phase::Phase;
use crate::model::source::{Code, Diagnostic, inputs};
use crate::model::text;

pub fn unwritable(path: &Path, cause: &io::Error) -> Diagnostic {
    // The cause may name the temporary file, which the user never asked for.
    let cause = if cause.raw_os_error().is_some() { cause.to_string() } else { cause.kind().to_string() };
    Diagnostic::error(Code::Unwritable, format!("cannot write {}: {cause}", path.display()))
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

/// The real paths of the outputs that are being written.
static RESERVED: Mutex<BTreeSet<PathBuf>> = Mutex::new(BTreeSet::new());

/// A real path that no other output may take, until this is dropped.
struct Reserved(PathBuf);

impl Reserved {
    fn new(path: PathBuf) -> Option<Self> {
        let is_new = RESERVED.lock().unwrap_or_else(PoisonError::into_inner).insert(path.clone());
        is_new.then(|| Self(path))
    }
}

impl Drop for Reserved {
    fn drop(&mut self) {
        RESERVED.lock().unwrap_or_else(PoisonError::into_inner).remove(&self.0);
    }
}

enum Destination {
    Staged(Staged, Reserved),
    /// A device or pipe, which cannot be replaced.
    Direct(File),
}

/// An output that appears only on [`commit`](Self::commit).
pub struct Output {
    path: PathBuf,
    target: Destination,
}

impl Output {
    pub fn create(path: &Path) -> Result<Self, Diagnostic> {
        let failed = |cause| unwritable(path, &cause);
        if fs::metadata(path).is_ok_and(|existing| !existing.is_file()) {
            let device = File::options().write(true).open(path).map_err(failed)?;
            return Ok(Self { path: path.into(), target: Destination::Direct(device) });
        }
        refuse_input(path)?;
        let real = Reserved::new(real_path(path).map_err(failed)?)
            .ok_or_else(|| overwrite(path, "is named for two outputs, and one would be lost"))?;
        let staged = Staged::replacing(&real.0).map_err(failed)?;
        Ok(Self { path: path.into(), target: Destination::Staged(staged, real) })
    }

    /// An output that holds `content`, ready to commit.
    pub fn holding(path: &Path, content: &str) -> Result<Self, Diagnostic> {
        Self::written(path, |out| out.write_all(content.as_bytes()))
    }

    /// An output that `write` has filled through a buffer, ready to commit.
    pub fn written(
        path: &Path,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<Self, Diagnostic> {
        let mut output = Self::create(path)?;
        let mut out = io::BufWriter::new(output.file());
        write(&mut out).and_then(|()| out.flush()).map_err(|cause| unwritable(path, &cause))?;
        drop(out);
        Ok(output)
    }

    /// The file to write to, unbuffered.
    pub fn file(&mut self) -> &mut File {
        match &mut self.target {
            Destination::Staged(staged, _) => staged.file(),
            Destination::Direct(file) => file,
        }
    }

    pub fn commit(self) -> Result<(), Diagnostic> {
        let Destination::Staged(staged, real) = self.target else { return Ok(()) };
        // An input may have been read since this was created.
        refuse_input(&self.path)?;
        staged.persist(&real.0).map_err(|cause| unwritable(&self.path, &cause))
    }
}

/// Gives all the outputs of a command their names, and returns those.
pub fn commit_all(outputs: impl IntoIterator<Item = Output>) -> Result<Vec<String>, Diagnostic> {
    let mut paths = Vec::new();
    for mut output in outputs {
        let phase = Phase::start("write");
        let bytes = output.file().metadata().map_or(0, |file| file.len());
        let path = output.path.display().to_string();
        output.commit()?;
        phase.end(|| format!("{path}: {}", text::count(bytes, "byte")));
        paths.push(path);
    }
    Ok(paths)
}

fn overwrite(path: &Path, why: &str) -> Diagnostic {
    Diagnostic::error(Code::Overwrite, format!("{} {why}", path.display()))
        .hint("give the output another name")
}

fn refuse_input(path: &Path) -> Result<(), Diagnostic> {
    if inputs::holds(path) { Err(overwrite(path, "is an input, and would be lost")) } else { Ok(()) }
}

/// Where `path` leads, with its links followed. Only its folder has to exist.
fn real_path(path: &Path) -> io::Result<PathBuf> {
    fs::canonicalize(path).or_else(|missing| {
        // `file_name` would take `out/` for the file `out`.
        let names_a_file = !path.to_string_lossy().ends_with(std::path::is_separator);
        let name = path.file_name().filter(|_| names_a_file).ok_or(missing)?;
        Ok(fs::canonicalize(Path::new(".").join(path.with_file_name("")))?.join(name))
    })
}
