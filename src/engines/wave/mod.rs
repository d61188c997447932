//! Waveforms: changes of nodes in, VCD or FST out, with channels and variables also shown as numbers.
//!
//! ```text
//! changes ─ Waveform ─ recorder ─ vcd or fst ─ file
//!           (window)   (adds the words' values)
//! ```
//!
//! [`signals`] decides ahead of the run what the file holds. Changes are written as they come, at a constant
//! cost for each node and the width for each word, so memory does not grow with the run.

pub mod decoder;
mod fields;
mod filter;
mod format;
mod fst;
mod fst_hierarchy;
mod names;
mod recorder;
mod save_file;
mod signals;
mod vcd;

use std::collections::VecDeque;
use std::io::{self, Seek, Write};
use std::ops::RangeInclusive;

pub use format::WaveFormat;
pub use recorder::Change;
pub use save_file::SAVE_MARK;

use self::fst::FstEncoder;
use self::recorder::{AnyRecorder, END_MARGIN, Recorder};
use self::save_file::InitialView;
use self::signals::SignalTable;
use self::vcd::VcdEncoder;
use crate::model::caps;
use crate::model::circuit::{Circuit, NodeId};
use crate::model::source::Diagnostic;

/// What a waveform holds. By default, everything.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub format: WaveFormat,
    /// Patterns for the names to show.
    pub signals: Vec<String>,
    /// The span of time to show.
    pub window: Option<RangeInclusive<u64>>,
    /// Keep only this many changes from the end.
    pub last: Option<usize>,
}

/// A waveform being written. All nodes start at X, and changes come in the order of their times.
pub struct Waveform<'a> {
    circuit: &'a Circuit,
    signals: SignalTable,
    /// The file, or the first error in writing it.
    recorder: io::Result<Box<dyn AnyRecorder + 'a>>,
    /// See [`Options::last`].
    last: Option<usize>,
    /// The latest changes, held back until the end while only the last are wanted.
    held_back: VecDeque<Change>,
    /// Changes after this time are dropped.
    window_end: u64,
    view: InitialView,
    /// How many changes have been written after the first values.
    written: u64,
}

/// A waveform that has been written.
pub struct FinishedWaveform<'a> {
    circuit: &'a Circuit,
    signals: SignalTable,
    view: InitialView,
}

impl<'a> Waveform<'a> {
    /// Fails if a pattern matches no name. An error in writing is kept for [`finish`](Self::finish).
    pub fn new(
        circuit: &'a Circuit,
        out: impl Write + Seek + 'a,
        options: &Options,
    ) -> Result<Self, Diagnostic> {
        let signals = SignalTable::new(circuit, &options.signals, options.format)?;
        let window = options.window.clone().unwrap_or(0..=u64::MAX);
        let start = *window.start();
        let recorder = match options.format {
            WaveFormat::Vcd => {
                VcdEncoder::new(out, &signals).map(|vcd| Recorder::boxed(vcd, &signals, start))
            }
            WaveFormat::Fst => {
                FstEncoder::new(out, &signals).map(|fst| Recorder::boxed(fst, &signals, start))
            }
        };
        Ok(Self {
            circuit,
            signals,
            recorder,
            last: options.last,
            held_back: VecDeque::new(),
            window_end: *window.end(),
            view: InitialView { start, end: start, ..InitialView::default() },
            written: 0,
        })
    }

    /// Adds the next changes.
    pub fn record(&mut self, changes: &[Change]) {
        debug_assert!(changes.is_sorted_by_key(|change| change.time), "changes come in the order of time");
        let end = changes.last().map_or(0, |change| change.time.min(self.window_end));
        self.view.end = self.view.end.max(end);
        let changes = &changes[..changes.partition_point(|change| change.time <= self.window_end)];
        match self.last {
            Some(last) => self.hold_back(changes, last),
            None => self.write(changes),
        }
    }

    /// Keeps the `last` changes in memory. Older ones only bear on the first values, and move the file's
    /// start.
    fn hold_back(&mut self, changes: &[Change], last: usize) {
        let Ok(recorder) = &mut self.recorder else { return };
        // The queue doubles as it grows.
        if 2 * size_of::<Change>() * self.held_back.len() > caps::memory(usize::MAX) {
            self.recorder = Err(io::ErrorKind::OutOfMemory.into());
            return;
        }
        self.held_back.extend(changes);
        let too_old = self.held_back.len().saturating_sub(last);
        for change in self.held_back.drain(..too_old) {
            self.view.start = self.view.start.max(change.time);
            recorder.set_first_value(&self.signals, change);
        }
    }

    fn write(&mut self, changes: &[Change]) {
        let before_start = changes.partition_point(|change| change.time <= self.view.start);
        self.written += (changes.len() - before_start) as u64;
        if let Ok(recorder) = &mut self.recorder
            && let Err(error) = recorder.write(&self.signals, changes)
        {
            self.recorder = Err(error);
        }
    }

    /// Says that the waveform ends in a violation at this node, so that the viewer opens there.
    pub fn blame(&mut self, node: NodeId) {
        self.view.blamed = Some(node);
    }

    /// Whether writing has failed, so that running on is pointless.
    pub fn has_failed(&self) -> bool {
        self.recorder.is_err()
    }

    /// Ends the file, or returns the first error in writing it.
    pub fn finish(mut self) -> io::Result<FinishedWaveform<'a>> {
        let held_back = Vec::from(std::mem::take(&mut self.held_back));
        self.write(&held_back);
        self.recorder?.close(self.view.end)?;
        let view = InitialView {
            end: self.view.end.saturating_add(END_MARGIN),
            changes_per_node: self.written / self.circuit.node_count().max(1) as u64,
            ..self.view
        };
        Ok(FinishedWaveform { circuit: self.circuit, signals: self.signals, view })
    }
}

impl FinishedWaveform<'_> {
    /// A GTKWave save file, to lie beside the waveform whose file is named `dump`.
    pub fn save_file(&self, dump: &str) -> String {
        save_file::text(self.circuit, &self.signals, self.view, dump)
    }
}
