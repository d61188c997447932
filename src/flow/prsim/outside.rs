//! What a session needs of the world outside.

use std::fs::File;
use std::io;
use std::path::Path;
use std::process;
use std::sync::Arc;

use crate::engines::wave::FinishedWaveform;
use crate::flow::report::Outcome;
use crate::model::circuit::Circuit;
use crate::model::source::{Diagnostic, Source};

pub type Commit = Box<dyn FnOnce() -> Result<(), Diagnostic>>;

/// An output file that appears under its name only when it is committed.
pub struct StagedFile {
    pub file: File,
    pub commit: Commit,
}

pub trait Outside {
    fn print(&mut self, text: &str);
    /// Writes a line to standard error.
    fn print_error(&mut self, line: &str);
    /// Whether the user, or the loss of standard output, asks for the present command to end.
    fn interrupted(&self) -> bool;
    fn read(&self, path: &Path) -> Result<Arc<Source>, Diagnostic>;
    fn create(&mut self, path: &Path) -> Result<StagedFile, Diagnostic>;
    /// Runs a line in `sh`, with no input, and waits for it.
    fn run_in_shell(&mut self, line: &str) -> io::Result<process::Output>;
    /// Writes the viewer's layout beside the waveform at `path`.
    fn write_save_file(&mut self, waveform: &FinishedWaveform, path: &Path) -> Result<(), Diagnostic>;
    /// Proves a closed circuit from `state`, and words the result.
    fn check(&mut self, circuit: &Circuit, state: &[bool], seconds: u32) -> (Outcome, String);
}
