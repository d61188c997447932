//! Waveform files, and the GTKWave save file that goes beside each.

use std::ffi::OsStr;
use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::path::Path;

use super::Output;
use crate::engines::sim;
use crate::engines::wave::{self, FinishedWaveform, WaveFormat, Waveform};
use crate::model::circuit::Circuit;
use crate::model::semantics::Finding;
use crate::model::source::Diagnostic;

/// The save file for the waveform at `path`, unless the user keeps one of their own there.
pub fn save_file(finished: &FinishedWaveform, path: &Path) -> Result<Option<Output>, Diagnostic> {
    let save = path.with_extension("gtkw");
    let Some(name) = path.file_name().and_then(OsStr::to_str) else { return Ok(None) };
    // A save file is read line by line, and has no escapes.
    if WaveFormat::named_by(path).is_none() || name.contains(char::is_control) || is_users_own(&save) {
        return Ok(None);
    }
    Output::holding(&save, &finished.save_file(name)).map(Some)
}

/// Whether something is at `path` that is not a save file of ours.
fn is_users_own(path: &Path) -> bool {
    let mut start = [0; wave::SAVE_MARK.len()];
    let is_marked =
        |mut file: File| file.read_exact(&mut start).is_ok() && start == wave::SAVE_MARK.as_bytes();
    path.exists() && !(path.is_file() && File::open(path).is_ok_and(is_marked))
}

fn unwritable(path: &Path, cause: &io::Error) -> Diagnostic {
    let error = super::unwritable(path, cause);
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
    let options = wave::Options { format: WaveFormat::named_by(path).unwrap_or_default(), ..options.clone() };
    let mut waveform = Waveform::new(circuit, output.file(), &options)?;
    let result = draw(Some(&mut waveform))?;
    let finished = waveform.finish().map_err(|cause| unwritable(path, &cause))?;
    let save = save_file(&finished, path)?;
    Ok((result, [output].into_iter().chain(save).collect()))
}

/// Draws a finding of `check`. Returns the files, ready to commit.
pub fn counterexample(circuit: &Circuit, finding: &Finding, path: &Path) -> Result<Vec<Output>, Diagnostic> {
    let trace = sim::trace_of(circuit, finding)?;
    let draw = |waveform: Option<&mut Waveform>| match waveform {
        Some(waveform) => sim::draw(circuit, &trace, waveform),
        None => Ok(()),
    };
    let ((), outputs) = staged(circuit, Some(path), &wave::Options::default(), draw)?;
    Ok(outputs)
}
