//! VCD, the value change dump of IEEE 1364.
//!
//! The header comes from the `vcd` crate. The body is most of the work of a run with a waveform, so we write
//! it ourselves, with no formatting calls. It has a line such as `#120` for each time, and one such as `1!`
//! for each change: a value and the signal's code. Each signal's line is kept ready in eight bytes, so a
//! change of a node costs one copy of a machine word into a buffer.
//!
//! An enum is a `string`, which viewers have added to the standard: a change reads `sadd !`.

use std::io::{self, Write};
use std::sync::Arc;

use num_bigint::BigInt;
use rustc_hash::FxHashMap;
use vcd::{IdCode, ReferenceIndex, SimulationCommand, TimescaleUnit, VarType};

use super::format::{Encoder, WRITER};
use super::names::shown_member;
use super::signals::{HeaderItem, SignalTable};
use crate::model::layout::{EnumLayout, Layout};

/// The buffer is written out once it holds this many bytes.
const BUFFER_SIZE: usize = 1 << 16;

/// The line for a change of one signal: a byte for the value, the code, and a line break. Its last byte holds
/// the length of that text.
type PackedLine = [u8; 8];
const LENGTH_BYTE: usize = 7;

pub struct VcdEncoder<W> {
    out: W,
    buffer: Vec<u8>,
    /// By signal.
    lines: Vec<PackedLine>,
    enums: FxHashMap<u32, Arc<EnumLayout>>,
    /// No signal before this one is an enum, which spares a node the look in `enums`.
    first_enum: u32,
}

fn packed_line(signal: u32) -> PackedLine {
    let text = format!("x{}\n", IdCode::from(signal));
    assert!(text.len() <= LENGTH_BYTE, "a code is in base 94, so five characters are enough for 32 bits");
    let mut line = PackedLine::default();
    line[..text.len()].copy_from_slice(text.as_bytes());
    line[LENGTH_BYTE] = text.len() as u8;
    line
}

impl<W: Write> VcdEncoder<W> {
    /// Puts the header in the buffer.
    pub fn new(out: W, signals: &SignalTable) -> io::Result<Self> {
        let mut buffer = Vec::with_capacity(2 * BUFFER_SIZE);
        let mut header = vcd::Writer::new(&mut buffer);
        header.version(WRITER)?;
        header.timescale(1, TimescaleUnit::PS)?;
        signals.walk(&mut |item| match item {
            HeaderItem::OpenScope(name) => header.add_module(name),
            HeaderItem::CloseScope => header.upscope(),
            HeaderItem::Declaration(declaration) => {
                let width = signals.widths[declaration.signal as usize];
                let code = IdCode::from(declaration.signal);
                let range = declaration.highest_bit.map(|bit| ReferenceIndex::Range(bit as i32, 0));
                let kind = if signals.enums.contains_key(&declaration.signal) {
                    VarType::String
                } else {
                    VarType::Wire
                };
                header.var_def(kind, width, code, &declaration.name, range)
            }
        })?;
        header.enddefinitions()?;
        let lines = (0..signals.widths.len() as u32).map(packed_line).collect();
        let first_enum = signals.enums.keys().copied().min().unwrap_or(u32::MAX);
        Ok(Self { out, buffer, lines, enums: signals.enums.clone(), first_enum })
    }

    /// What a signal shows for these bits, if it is an enum: a member's name, a number that has none, `x` or `z`.
    fn name(&self, signal: u32, bits: &[u8]) -> Option<String> {
        let members = self.enums.get(&signal)?;
        let layout = Layout::Enum(members.clone());
        let value = BigInt::parse_bytes(bits, 2);
        Some(value.map_or_else(
            || char::from(bits[0]).into(),
            |value| shown_member(&members.name, &layout.show(&value)),
        ))
    }

    fn flush_if_full(&mut self) -> io::Result<()> {
        if self.buffer.len() >= BUFFER_SIZE {
            self.out.write_all(&self.buffer)?;
            self.buffer.clear();
        }
        Ok(())
    }
}

impl<W: Write> Encoder for VcdEncoder<W> {
    fn begin(&mut self, time: u64, values: &[Vec<u8>]) -> io::Result<()> {
        self.set_time(time)?;
        vcd::Writer::new(&mut self.buffer).begin(SimulationCommand::Dumpvars)?;
        for (signal, value) in (0..).zip(values) {
            self.change(signal, value)?;
        }
        vcd::Writer::new(&mut self.buffer).end()
    }

    fn set_time(&mut self, mut time: u64) -> io::Result<()> {
        // Up to 20 digits, and at least one, are filled in from the right, ahead of the line break.
        let mut digits = [b'\n'; 21];
        let mut start = digits.len() - 1;
        while time > 0 || start == digits.len() - 1 {
            start -= 1;
            digits[start] = b'0' + (time % 10) as u8;
            time /= 10;
        }
        self.buffer.push(b'#');
        self.buffer.extend_from_slice(&digits[start..]);
        Ok(())
    }

    #[inline]
    fn change(&mut self, signal: u32, value: &[u8]) -> io::Result<()> {
        let line = self.lines[signal as usize];
        let length = usize::from(line[LENGTH_BYTE]);
        if signal >= self.first_enum
            && let Some(name) = self.name(signal, value)
        {
            self.buffer.extend([b"s", name.as_bytes(), b" ", &line[1..length]].concat());
        } else if let &[bit] = value {
            // To copy all eight bytes and drop the rest is faster than a copy of varying length.
            let start = self.buffer.len();
            self.buffer.extend_from_slice(&line);
            self.buffer[start] = bit;
            self.buffer.truncate(start + length);
        } else {
            for part in &[b"b", value, b" ", &line[1..length]] {
                self.buffer.extend_from_slice(part);
            }
        }
        self.flush_if_full()
    }

    fn finish(mut self) -> io::Result<()> {
        self.out.write_all(&self.buffer)?;
        self.out.flush()
    }
}
