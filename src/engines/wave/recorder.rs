//! From changes of nodes to changes of the signals in a file, the words among them.
//!
//! A file begins with a first value for every signal. So changes up to its start time are only remembered,
//! and the first later change has those values written. From then on each change is written as it comes.

use std::io;

use super::decoder::{Decoder, WordState};
use super::format::Encoder;
use super::signals::SignalTable;
use crate::model::circuit::{NodeId, Value};

/// The waveform goes on this long after its last change, so that the last edge can be seen.
pub const END_MARGIN: u64 = 10;

/// A node takes a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Change {
    pub time: u64,
    pub node: NodeId,
    pub value: Value,
}

/// A [`Recorder`], whatever its format and its file. It takes many changes in one call, so that the encoder
/// is inlined into the loop over them.
pub trait AnyRecorder {
    fn write(&mut self, signals: &SignalTable, changes: &[Change]) -> io::Result<()>;
    /// Takes a change that only bears on the first values, and moves the file's start up to its time.
    fn set_first_value(&mut self, signals: &SignalTable, change: Change);
    /// Ends the file a little after the time `end`.
    fn close(self: Box<Self>, end: u64) -> io::Result<()>;
}

pub struct Recorder<E> {
    encoder: E,
    decoder: Decoder,
    /// By signal: the letters that it shows. For nodes, this is kept up only until the file begins.
    shown: Vec<Vec<u8>>,
    now: u64,
    /// The first values have been written.
    has_begun: bool,
}

fn letter(value: Value) -> u8 {
    b"0x1"[value as usize]
}

/// Updates what a word shows, and returns whether that changed.
///
/// A channel keeps its value until it is neutral, and then shows `z`. A variable keeps its value until it has
/// the next one, as its rails pass through neutral or overlap while it is written.
fn show_word(decoder: &Decoder, word: usize, is_channel: bool, shown: &mut [u8]) -> bool {
    match decoder.state(word) {
        WordState::Valid => show_number(decoder, word, shown),
        WordState::Unknown => show_all(b'x', shown),
        WordState::Illegal if is_channel => show_all(b'x', shown),
        WordState::Neutral if is_channel => show_all(b'z', shown),
        _ => false,
    }
}

/// Shows a valid word in binary, and returns whether that is a change.
#[inline]
fn show_number(decoder: &Decoder, word: usize, shown: &mut [u8]) -> bool {
    // Only a word of over 64 bits needs the slow, full decoding.
    let wide = (shown.len() > u64::BITS as usize).then(|| decoder.number(word));
    let low_bits = decoder.low_bits(word);
    let mut has_changed = false;
    for (bit, shown) in (0..).zip(shown.iter_mut().rev()) {
        let is_set = match &wide {
            Some(number) => number.bit(bit),
            None => low_bits >> bit & 1 == 1,
        };
        let letter = letter(is_set.into());
        has_changed |= std::mem::replace(shown, letter) != letter;
    }
    has_changed
}

/// Shows `x` or `z` in every bit, and returns whether that is a change.
#[inline]
fn show_all(letter: u8, shown: &mut [u8]) -> bool {
    // No value mixes `x` or `z` with other letters, so it is enough to look at the first.
    let has_changed = shown[0] != letter;
    if has_changed {
        shown.fill(letter);
    }
    has_changed
}

impl<E: Encoder> Recorder<E> {
    /// A recorder for a file that begins at the time `start`.
    pub fn boxed<'a>(encoder: E, signals: &SignalTable, start: u64) -> Box<dyn AnyRecorder + 'a>
    where
        E: 'a,
    {
        let decoder = Decoder::new(signals.words.clone(), &vec![Value::X; signals.signal_of_node.len()]);
        let shown = signals.widths.iter().map(|&width| vec![b'x'; width as usize]).collect();
        Box::new(Self { encoder, decoder, shown, now: start, has_begun: false })
    }

    /// Moves on to a later time, after writing the first values if they are still due.
    fn advance_to(&mut self, time: u64) -> io::Result<()> {
        debug_assert!(time >= self.now, "the times in a file never go back");
        if !self.has_begun {
            self.has_begun = true;
            self.encoder.begin(self.now, &self.shown)?;
        }
        self.now = time;
        self.encoder.set_time(time)
    }

    /// Passes a change on to the words that it touches, and writes their changes once the file has begun.
    #[inline]
    fn update_words(&mut self, signals: &SignalTable, change: Change) -> io::Result<()> {
        let mut written = Ok(());
        self.decoder.change(change.node, change.value, |decoder, word| {
            let signal = signals.signal_of_word(word);
            if !show_word(decoder, word, word < signals.channels.len(), &mut self.shown[signal as usize]) {
                return;
            }
            let mut write = |signal, shown: &[u8]| {
                if self.has_begun && written.is_ok() {
                    written = self.encoder.change(signal, shown);
                }
            };
            write(signal, &self.shown[signal as usize]);
            for (part, field) in &signals.fields[word] {
                let (earlier, later) = self.shown.split_at_mut(*part as usize);
                let letters = &earlier[signal as usize][field.letters.clone()];
                if later[0] != letters {
                    later[0].copy_from_slice(letters);
                    write(*part, letters);
                }
            }
        });
        written
    }
}

impl<E: Encoder> AnyRecorder for Recorder<E> {
    fn write(&mut self, signals: &SignalTable, changes: &[Change]) -> io::Result<()> {
        for &change in changes {
            let signal = signals.signal_of_node[change.node.index()];
            if signal.is_none() && !self.decoder.follows(change.node) {
                continue;
            }
            if change.time > self.now {
                self.advance_to(change.time)?;
            } else if !self.has_begun {
                self.set_first_value(signals, change);
                continue;
            }
            if let Some(signal) = signal {
                self.encoder.change(signal, &[letter(change.value)])?;
            }
            self.update_words(signals, change)?;
        }
        Ok(())
    }

    fn set_first_value(&mut self, signals: &SignalTable, change: Change) {
        debug_assert!(!self.has_begun, "the first values have not been written yet");
        self.now = self.now.max(change.time);
        if let Some(signal) = signals.signal_of_node[change.node.index()] {
            self.shown[signal as usize][0] = letter(change.value);
        }
        // Nothing is written before the file begins, so this cannot fail.
        _ = self.update_words(signals, change);
    }

    fn close(mut self: Box<Self>, end: u64) -> io::Result<()> {
        self.advance_to(end.max(self.now).saturating_add(END_MARGIN))?;
        self.encoder.finish()
    }
}
