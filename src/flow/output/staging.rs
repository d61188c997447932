//! A file that is written out of sight, and then takes another's place in one step.
//!
//! On Linux it has no name until then, so that nothing is left behind even if the program is killed.

use std::fs::{self, File};
use std::io;
use std::path::Path;

use tempfile::NamedTempFile;

pub enum Staged {
    #[cfg(target_os = "linux")]
    Nameless(File),
    Named(NamedTempFile),
}

impl Staged {
    /// An empty file in the folder of `path`, with the permissions of what is there now.
    pub fn replacing(path: &Path) -> io::Result<Self> {
        let permissions = fs::metadata(path).ok().map(|existing| existing.permissions());
        if permissions.as_ref().is_some_and(fs::Permissions::readonly) {
            return Err(io::ErrorKind::PermissionDenied.into());
        }
        let mut staged = Self::beside(path)?;
        // Some file systems have no permissions to set.
        permissions.into_iter().for_each(|permissions| _ = staged.file().set_permissions(permissions));
        Ok(staged)
    }

    fn beside(path: &Path) -> io::Result<Self> {
        #[cfg(target_os = "linux")]
        if let Some(file) = nameless::create(folder_of(path)) {
            return Ok(Self::Nameless(file));
        }
        // Opened by hand, so that the file gets the usual permissions and not a temporary file's.
        let open = |name: &Path| File::options().read(true).write(true).create_new(true).open(name);
        temporary(path, open).map(Self::Named)
    }

    pub fn file(&mut self) -> &mut File {
        match self {
            #[cfg(target_os = "linux")]
            Self::Nameless(file) => file,
            Self::Named(file) => file.as_file_mut(),
        }
    }

    pub fn persist(self, path: &Path) -> io::Result<()> {
        let name = match self {
            #[cfg(target_os = "linux")]
            Self::Nameless(file) => temporary(path, |name| nameless::link(&file, name))?.into_temp_path(),
            Self::Named(file) => file.into_temp_path(),
        };
        name.persist(path).map_err(|failure| failure.error)
    }
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(Path::new("."))
}

/// Has `make` put a file under a fresh hidden name beside `path`.
fn temporary<T>(path: &Path, make: impl FnMut(&Path) -> io::Result<T>) -> io::Result<NamedTempFile<T>> {
    tempfile::Builder::new().prefix(".qdi-").make_in(folder_of(path), make)
}

#[cfg(target_os = "linux")]
mod nameless {
    use std::fs::File;
    use std::io;
    use std::os::fd::AsRawFd;
    use std::path::{Path, PathBuf};

    use rustix::fs::{AtFlags, CWD, Mode, OFlags};

    /// Nothing where the file system cannot do it, or there is no /proc to link it through.
    pub fn create(folder: &Path) -> Option<File> {
        let flags = OFlags::TMPFILE | OFlags::RDWR | OFlags::CLOEXEC;
        let file = File::from(rustix::fs::open(folder, flags, Mode::from_raw_mode(0o666)).ok()?);
        handle(&file).exists().then_some(file)
    }

    pub fn link(file: &File, name: &Path) -> io::Result<()> {
        Ok(rustix::fs::linkat(CWD, handle(file), CWD, name, AtFlags::SYMLINK_FOLLOW)?)
    }

    fn handle(file: &File) -> PathBuf {
        format!("/proc/self/fd/{}", file.as_raw_fd()).into()
    }
}
