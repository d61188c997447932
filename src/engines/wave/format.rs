//! The file formats, and what a writer of one must do.

use std::io;
use std::path::Path;

/// The writer that a file's header names.
pub const WRITER: &str = "qdi";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Vcd,
    Fst,
}

impl Format {
    /// The format that the file's ending names, in either case.
    pub fn named_by(path: &Path) -> Option<Self> {
        let ending = path.extension()?;
        let known = [("vcd", Self::Vcd), ("fst", Self::Fst)];
        known.into_iter().find(|(name, _)| ending.eq_ignore_ascii_case(name)).map(|(_, format)| format)
    }
}

/// A file being written. A value is a string of `0`, `1`, `x` and `z`, the most significant first.
pub trait Encoder {
    /// Gives every signal its first value.
    fn begin(&mut self, time: u64, values: &[Vec<u8>]) -> io::Result<()>;
    /// Moves on to a later time.
    fn time(&mut self, time: u64) -> io::Result<()>;
    fn change(&mut self, signal: u32, value: &[u8]) -> io::Result<()>;
    fn finish(self) -> io::Result<()>;
}
