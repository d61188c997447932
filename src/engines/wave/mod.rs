//! Waveforms: changes of nodes in, VCD or FST out, with channels and variables also as values.
//!
//! Changes are written as they come, so memory does not grow with the run.

mod choice;
mod format;
mod fst;
mod layout;
mod names;
mod recorder;
mod save;
mod vcd;
pub mod words;

use std::collections::VecDeque;
use std::io::{self, Seek, Write};
use std::ops::RangeInclusive;

pub use format::Format;
pub use recorder::Change;
pub use save::MARK as SAVE_MARK;

use self::layout::Layout;
use self::recorder::{MARGIN, Record, Recorder};
use self::save::View;
use crate::model::caps;
use crate::model::circuit::{Circuit, NodeId};
use crate::model::source::Diagnostic;

/// What a waveform holds. By default, everything.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub format: Format,
    /// Patterns for the names to show.
    pub signals: Vec<String>,
    pub window: Option<RangeInclusive<u64>>,
    /// Keep only this many changes from the end.
    pub last: Option<usize>,
}

/// A waveform being written. All nodes start at X, and changes come in the order of their times.
pub struct Waveform<'a> {
    circuit: &'a Circuit,
    layout: Layout,
    /// The file, or the first error in writing it.
    recorder: io::Result<Box<dyn Record + 'a>>,
    last: Option<usize>,
    /// The changes that are held back while only the last are wanted.
    recent: VecDeque<Change>,
    stop: u64,
    view: View,
    /// The changes that have been written.
    written: u64,
}

/// A waveform that has been written.
pub struct Finished<'a> {
    circuit: &'a Circuit,
    layout: Layout,
    view: View,
}

impl<'a> Waveform<'a> {
    /// Fails if a pattern fits no name. An error in writing is kept for [`finish`](Self::finish).
    pub fn new(
        circuit: &'a Circuit,
        out: impl Write + Seek + 'a,
        options: &Options,
    ) -> Result<Self, Diagnostic> {
        let layout = Layout::new(circuit, &options.signals, options.format)?;
        let (start, stop) = options.window.clone().map_or((0, u64::MAX), RangeInclusive::into_inner);
        let recorder = match options.format {
            Format::Vcd => vcd::Vcd::new(out, &layout).map(|vcd| Recorder::boxed(vcd, &layout, start)),
            Format::Fst => fst::Fst::new(out, &layout).map(|fst| Recorder::boxed(fst, &layout, start)),
        };
        let view = View { start, end: start, ..View::default() };
        Ok(Self {
            circuit,
            layout,
            recorder,
            last: options.last,
            recent: VecDeque::new(),
            stop,
            view,
            written: 0,
        })
    }

    pub fn record(&mut self, changes: &[Change]) {
        let end = changes.last().map_or(0, |change| change.time.min(self.stop));
        self.view.end = self.view.end.max(end);
        let changes = &changes[..changes.partition_point(|change| change.time <= self.stop)];
        let (Some(last), Ok(recorder)) = (self.last, &mut self.recorder) else {
            return self.write(changes);
        };
        // The queue doubles as it grows.
        if 2 * size_of::<Change>() * self.recent.len() > caps::memory(usize::MAX) {
            self.recorder = Err(io::ErrorKind::OutOfMemory.into());
            return;
        }
        self.recent.extend(changes);
        for change in self.recent.drain(..self.recent.len().saturating_sub(last)) {
            self.view.start = self.view.start.max(change.time);
            recorder.skip(&self.layout, change);
        }
    }

    fn write(&mut self, changes: &[Change]) {
        self.written +=
            (changes.len() - changes.partition_point(|change| change.time <= self.view.start)) as u64;
        if let Ok(recorder) = &mut self.recorder
            && let Err(error) = recorder.write(&self.layout, changes)
        {
            self.recorder = Err(error);
        }
    }

    /// Says that the waveform ends in a violation at this node.
    pub fn blame(&mut self, node: NodeId) {
        self.view.culprit = Some(node);
    }

    /// Whether writing has failed, so that running on is pointless.
    pub fn has_failed(&self) -> bool {
        self.recorder.is_err()
    }

    pub fn finish(mut self) -> io::Result<Finished<'a>> {
        let recent = Vec::from(std::mem::take(&mut self.recent));
        self.write(&recent);
        self.recorder?.close(self.view.end)?;
        let changes = self.written / self.circuit.node_count().max(1) as u64;
        let view = View { end: self.view.end.saturating_add(MARGIN), changes, ..self.view };
        Ok(Finished { circuit: self.circuit, layout: self.layout, view })
    }
}

impl Finished<'_> {
    /// A GTKWave save file, to lie beside the waveform named `dump`.
    pub fn save_file(&self, dump: &str) -> String {
        save::text(self.circuit, &self.layout, self.view, dump)
    }
}
