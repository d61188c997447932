//! The file formats, and what a writer of one must do.

use std::io;
use std::path::Path;

/// The program that a file's header names as its writer.
pub const WRITER: &str = "qdi";

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum WaveFormat {
    #[default]
    Vcd,
    Fst,
}

impl WaveFormat {
    /// The format that the file's extension names, in upper or lower case.
    pub fn named_by(path: &Path) -> Option<Self> {
        match path.extension()?.to_ascii_lowercase().to_str()? {
            "vcd" => Some(Self::Vcd),
            "fst" => Some(Self::Fst),
            _ => None,
        }
    }
}

/// The body of a file being written. A value is a string of `0`, `1`, `x` and `z`, the most significant
/// first.
pub trait Encoder {
    /// Gives every signal its first value. This is called once, before all else.
    fn begin(&mut self, time: u64, values: &[Vec<u8>]) -> io::Result<()>;
    /// Moves on to a later time.
    fn set_time(&mut self, time: u64) -> io::Result<()>;
    /// Gives a signal a value, of its full width, at the present time.
    fn change(&mut self, signal: u32, value: &[u8]) -> io::Result<()>;
    fn finish(self) -> io::Result<()>;
}
