//! The value change dump of IEEE 1364.
//!
//! The header comes from the `vcd` crate. The body is most of the work, so each node's line is kept
//! ready in one word and copied into a buffer.

use std::io::{self, Write};

use vcd::{IdCode, ReferenceIndex, SimulationCommand, TimescaleUnit, VarType};

use super::format::{Encoder, WRITER};
use super::layout::{Item, Layout};

const BUFFER: usize = 1 << 16;

/// A change of one signal: a byte for its value, its code and a line break, and last their count.
type Line = [u8; 8];
const COUNT: usize = 7;

pub struct Vcd<W> {
    out: W,
    buffer: Vec<u8>,
    lines: Vec<Line>,
}

fn code(signal: u32) -> IdCode {
    signal.into()
}

fn line(signal: u32) -> Line {
    let mut line = Line::default();
    let text = format!("x{}\n", code(signal));
    line[..text.len()].copy_from_slice(text.as_bytes());
    line[COUNT] = text.len() as u8;
    line
}

impl<W: Write> Vcd<W> {
    pub fn new(out: W, layout: &Layout) -> io::Result<Self> {
        let mut buffer = Vec::with_capacity(2 * BUFFER);
        let mut header = vcd::Writer::new(&mut buffer);
        header.version(WRITER)?;
        header.timescale(1, TimescaleUnit::PS)?;
        layout.walk(&mut |item| match item {
            Item::Open(name) => header.add_module(name),
            Item::Close => header.upscope(),
            Item::Variable(variable) => {
                let width = layout.widths[variable.signal as usize];
                let range = variable.highest_bit.map(|bit| ReferenceIndex::Range(bit as i32, 0));
                header.var_def(VarType::Wire, width, code(variable.signal), &variable.name, range)
            }
        })?;
        header.enddefinitions()?;
        Ok(Self { out, buffer, lines: (0..layout.widths.len() as u32).map(line).collect() })
    }

    fn flush_if_full(&mut self) -> io::Result<()> {
        if self.buffer.len() >= BUFFER {
            self.out.write_all(&self.buffer)?;
            self.buffer.clear();
        }
        Ok(())
    }
}

impl<W: Write> Encoder for Vcd<W> {
    fn begin(&mut self, time: u64, values: &[Vec<u8>]) -> io::Result<()> {
        self.time(time)?;
        vcd::Writer::new(&mut self.buffer).begin(SimulationCommand::Dumpvars)?;
        (0..).zip(values).try_for_each(|(signal, value)| self.change(signal, value))?;
        vcd::Writer::new(&mut self.buffer).end()
    }

    fn time(&mut self, mut time: u64) -> io::Result<()> {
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
        let length = usize::from(line[COUNT]);
        if let &[bit] = value {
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
