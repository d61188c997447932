//! Waveforms: changes of nodes in, VCD or FST out, with channels and variables also as values.
//!
//! Changes are written as they come, so memory does not grow with the run.

mod fst;
mod layout;
mod save;
mod vcd;
pub mod words;

use std::collections::VecDeque;
use std::io::{self, Seek, Write};
use std::ops::RangeInclusive;
use std::path::Path;

pub use save::MARK as SAVE_MARK;

use self::layout::Layout;
use self::save::View;
use self::words::{Decoder, Phase};
use crate::circuit::{Circuit, NodeId, Value};
use crate::source::Diagnostic;

const VERSION: &str = "qdi";
/// The waveform goes on this long after its last change, so that the last edge can be seen.
const MARGIN: u64 = 10;

/// A node takes a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Change {
    pub time: u64,
    pub node: NodeId,
    pub value: Value,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Vcd,
    Fst,
}

impl Format {
    /// By the file's ending, in either case. Anything unknown is VCD.
    pub fn of(path: &Path) -> Self {
        if path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("fst")) {
            Self::Fst
        } else {
            Self::Vcd
        }
    }
}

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

/// A file format. A value is a string of `0`, `1`, `x` and `z`, the most significant first.
trait Encoder {
    /// Gives every signal its first value.
    fn begin(&mut self, time: u64, values: &[Vec<u8>]) -> io::Result<()>;
    /// Moves on to a later time.
    fn time(&mut self, time: u64) -> io::Result<()>;
    fn change(&mut self, signal: u32, value: &[u8]) -> io::Result<()>;
    fn finish(self) -> io::Result<()>;
}

/// A [`Recorder`], whatever its format and its file.
trait Recording {
    fn write(&mut self, layout: &Layout, changes: &[Change]) -> io::Result<()>;
    /// Takes changes that only bear on the first values.
    fn skip(&mut self, layout: &Layout, change: Change);
    fn close(self: Box<Self>, end: u64) -> io::Result<()>;
}

/// Turns changes of nodes into changes of signals.
struct Recorder<E> {
    encoder: E,
    decoder: Decoder,
    /// What each signal shows. For nodes, it is kept only until the file begins.
    shown: Vec<Vec<u8>>,
    now: u64,
    begun: bool,
}

fn letter(value: Value) -> u8 {
    b"0x1"[value as usize]
}

/// Updates what a word shows, and says whether that changed. A channel keeps its value until it is
/// neutral, and a variable until it has the next one.
fn show_word(decoder: &Decoder, word: usize, is_channel: bool, shown: &mut [u8]) -> bool {
    let fill = |shown: &mut [u8], letter: u8| {
        let changes = shown.iter().any(|&old| old != letter);
        shown.fill(letter);
        changes
    };
    match decoder.phase(word) {
        Phase::Valid => {
            let wide = (shown.len() > 64).then(|| decoder.number(word));
            let (low_bits, mut changes) = (decoder.low_bits(word), false);
            for (bit, shown) in (0..).zip(shown.iter_mut().rev()) {
                let is_set = wide.as_ref().map_or_else(|| low_bits >> bit & 1 == 1, |number| number.bit(bit));
                let letter = letter(is_set.into());
                changes |= std::mem::replace(shown, letter) != letter;
            }
            changes
        }
        Phase::Unknown => fill(shown, b'x'),
        Phase::Clash if is_channel => fill(shown, b'x'),
        Phase::Neutral if is_channel => fill(shown, b'z'),
        _ => false,
    }
}

impl<E: Encoder> Recorder<E> {
    fn boxed<'a>(encoder: E, layout: &Layout, start: u64) -> Box<dyn Recording + 'a>
    where
        E: 'a,
    {
        let decoder = Decoder::new(layout.words.clone(), &vec![Value::X; layout.signals.len()]);
        let shown = layout.widths.iter().map(|&width| vec![b'x'; width as usize]).collect();
        Box::new(Self { encoder, decoder, shown, now: start, begun: false })
    }

    fn move_to(&mut self, time: u64) -> io::Result<()> {
        if !std::mem::replace(&mut self.begun, true) {
            self.encoder.begin(self.now, &self.shown)?;
        }
        self.now = time;
        self.encoder.time(time)
    }

    /// Passes a change on to the words that it touches, and writes theirs once the file has begun.
    #[inline]
    fn decode(&mut self, layout: &Layout, change: Change) -> io::Result<()> {
        let mut written = Ok(());
        self.decoder.change(change.node, change.value, |decoder, word| {
            let signal = layout.nodes.len() + word;
            let shown = &mut self.shown[signal];
            if show_word(decoder, word, word < layout.channels.len(), shown) && self.begun && written.is_ok()
            {
                written = self.encoder.change(signal as u32, shown);
            }
        });
        written
    }
}

impl<E: Encoder> Recording for Recorder<E> {
    fn write(&mut self, layout: &Layout, changes: &[Change]) -> io::Result<()> {
        for &change in changes {
            let signal = layout.signals[change.node.index()];
            if signal.is_none() && !self.decoder.follows(change.node) {
                continue;
            } else if change.time > self.now {
                self.move_to(change.time)?;
            } else if !self.begun {
                self.skip(layout, change);
                continue;
            }
            signal.map_or(Ok(()), |signal| self.encoder.change(signal, &[letter(change.value)]))?;
            self.decode(layout, change)?;
        }
        Ok(())
    }

    fn skip(&mut self, layout: &Layout, change: Change) {
        self.now = self.now.max(change.time);
        if let Some(signal) = layout.signals[change.node.index()] {
            self.shown[signal as usize][0] = letter(change.value);
        }
        _ = self.decode(layout, change);
    }

    fn close(mut self: Box<Self>, end: u64) -> io::Result<()> {
        self.move_to(end.max(self.now).saturating_add(MARGIN))?;
        self.encoder.finish()
    }
}

/// A waveform being written. All nodes start at X, and changes come in the order of their times.
pub struct Waveform<'a> {
    circuit: &'a Circuit,
    layout: Layout,
    /// The file, or the first error in writing it.
    recording: io::Result<Box<dyn Recording + 'a>>,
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
        let layout = Layout::new(circuit, &options.signals)?;
        let (start, stop) = options.window.clone().map_or((0, u64::MAX), RangeInclusive::into_inner);
        let recording = match options.format {
            Format::Vcd => vcd::Vcd::new(out, &layout).map(|vcd| Recorder::boxed(vcd, &layout, start)),
            Format::Fst => fst::Fst::new(out, &layout).map(|fst| Recorder::boxed(fst, &layout, start)),
        };
        let view = View { start, end: start, ..View::default() };
        Ok(Self {
            circuit,
            layout,
            recording,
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
        let (Some(last), Ok(recording)) = (self.last, &mut self.recording) else {
            return self.write(changes);
        };
        self.recent.extend(changes);
        for change in self.recent.drain(..self.recent.len().saturating_sub(last)) {
            self.view.start = self.view.start.max(change.time);
            recording.skip(&self.layout, change);
        }
    }

    fn write(&mut self, changes: &[Change]) {
        self.written +=
            (changes.len() - changes.partition_point(|change| change.time <= self.view.start)) as u64;
        if let Ok(recording) = &mut self.recording
            && let Err(error) = recording.write(&self.layout, changes)
        {
            self.recording = Err(error);
        }
    }

    /// Says that the waveform ends in a violation at this node.
    pub fn blame(&mut self, node: NodeId) {
        self.view.culprit = Some(node);
    }

    /// Whether writing has failed, so that running on is pointless.
    pub fn has_failed(&self) -> bool {
        self.recording.is_err()
    }

    pub fn finish(mut self) -> io::Result<Finished<'a>> {
        let recent = Vec::from(std::mem::take(&mut self.recent));
        self.write(&recent);
        self.recording?.close(self.view.end)?;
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
