//! From changes of nodes to changes of the signals in a file, words among them.

use std::io;

use super::format::Encoder;
use super::layout::Layout;
use super::words::{Decoder, Phase};
use crate::model::circuit::{NodeId, Value};

/// The waveform goes on this long after its last change, so that the last edge can be seen.
pub const MARGIN: u64 = 10;

/// A node takes a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Change {
    pub time: u64,
    pub node: NodeId,
    pub value: Value,
}

/// A [`Recorder`], whatever its format and its file.
pub trait Record {
    fn write(&mut self, layout: &Layout, changes: &[Change]) -> io::Result<()>;
    /// Takes changes that only bear on the first values.
    fn skip(&mut self, layout: &Layout, change: Change);
    fn close(self: Box<Self>, end: u64) -> io::Result<()>;
}

pub struct Recorder<E> {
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
    // No value mixes `x` or `z` with other letters, so the first tells.
    let fill = |shown: &mut [u8], letter: u8| {
        let changes = shown[0] != letter;
        if changes {
            shown.fill(letter);
        }
        changes
    };
    match decoder.phase(word) {
        Phase::Valid => {
            let wide = (shown.len() > u64::BITS as usize).then(|| decoder.number(word));
            let low_bits = decoder.low_bits(word);
            let mut changes = false;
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
    pub fn boxed<'a>(encoder: E, layout: &Layout, start: u64) -> Box<dyn Record + 'a>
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

impl<E: Encoder> Record for Recorder<E> {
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
