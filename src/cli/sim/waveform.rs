//! Waveform files: the flags that shape them, and the save file that goes beside each.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use crate::cli::output::{self, Output};
use crate::engines::sim;
use crate::engines::wave::{self, Finished, Format, Waveform};
use crate::model::circuit::Circuit;
use crate::model::semantics::Finding;
use crate::model::source::{Diagnostic, Diagnostics};

#[derive(clap::Args)]
#[command(next_help_heading = "Waveform")]
pub struct WaveformArgs {
    /// Write the waveform, as FST if the name ends in .fst, and a GTKWave save file beside it
    #[arg(long, value_name = "FILE")]
    pub vcd: Option<PathBuf>,
    /// Only the signals that fit, and all within them: 'L', 's[*].e'
    #[arg(long, value_name = "PATTERN", value_delimiter = ',', requires = "vcd")]
    signals: Vec<String>,
    /// Only this span of time; either end may be left out
    #[arg(long, value_name = "FROM..TO", value_parser = window, requires = "vcd")]
    window: Option<RangeInclusive<u64>>,
    /// Only the last N changes, which are those that lead to a violation
    #[arg(long, value_name = "N", requires = "vcd", value_parser = clap::value_parser!(u32).range(1..))]
    last: Option<u32>,
}

fn window(text: &str) -> Result<RangeInclusive<u64>, String> {
    let end = |text: &str, open| if text.is_empty() { Some(open) } else { text.parse().ok() };
    let range = text.split_once("..").and_then(|(from, to)| Some(end(from, 0)?..=end(to, u64::MAX)?));
    range
        .filter(|range| !range.is_empty())
        .ok_or_else(|| "expected two times in order, such as 100..500".into())
}

impl WaveformArgs {
    pub fn options(&self) -> wave::Options {
        let signals = self.signals.clone();
        let window = self.window.clone();
        wave::Options {
            signals,
            window,
            last: self.last.map(|last| last as usize),
            ..wave::Options::default()
        }
    }
}

/// The save file for the waveform at `path`, unless the user keeps one of their own there.
pub fn save_file(finished: &Finished, path: &Path) -> Result<Option<Output>, Diagnostic> {
    let save = path.with_extension("gtkw");
    let mut start = [0; wave::SAVE_MARK.len()];
    let is_ours = |mut file: File| file.read_exact(&mut start).is_ok() && start == wave::SAVE_MARK.as_bytes();
    let is_free = !save.exists() || save.is_file() && File::open(&save).is_ok_and(is_ours);
    let name =
        path.file_name().and_then(OsStr::to_str).filter(|_| is_free && Format::named_by(path).is_some());
    // A save file is read line by line, and has no escapes.
    let name = name.filter(|name| !name.contains(char::is_control));
    name.map(|name| Output::holding(&save, &finished.save_file(name))).transpose()
}

fn unwritable(path: &Path, cause: &io::Error) -> Diagnostic {
    let error = output::unwritable(path, cause);
    match cause.kind() {
        ErrorKind::NotSeekable => error.hint("FST needs a real file; a pipe can take VCD"),
        ErrorKind::OutOfMemory => error.hint("keep fewer changes with `--last`"),
        _ => error,
    }
}

/// Has `draw` fill a waveform for `path`, if there is a path. Returns the files, ready to commit.
pub fn staged<T>(
    circuit: &Circuit,
    path: Option<&Path>,
    options: &wave::Options,
    draw: impl FnOnce(Option<&mut Waveform>) -> Result<T, Diagnostic>,
) -> Result<(T, Vec<Output>), Diagnostic> {
    let Some(path) = path else { return Ok((draw(None)?, Vec::new())) };
    let mut output = Output::create(path)?;
    let options = wave::Options { format: Format::named_by(path).unwrap_or_default(), ..options.clone() };
    let mut waveform = Waveform::new(circuit, output.file(), &options)?;
    let result = draw(Some(&mut waveform))?;
    let finished = waveform.finish().map_err(|cause| unwritable(path, &cause))?;
    let save = save_file(&finished, path)?;
    Ok((result, [output].into_iter().chain(save).collect()))
}

/// Draws a finding of `check`. Returns the files, ready to commit.
pub fn write_counterexample(
    circuit: &Circuit,
    finding: &Finding,
    path: &Path,
) -> Result<Vec<Output>, Diagnostics> {
    let trace = sim::trace_of(circuit, finding)?;
    let draw = |waveform: Option<&mut Waveform>| waveform.map_or(Ok(()), |it| sim::draw(circuit, &trace, it));
    Ok(staged(circuit, Some(path), &wave::Options::default(), draw)?.1)
}
