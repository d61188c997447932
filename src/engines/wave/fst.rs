//! GTKWave's compressed format, written in blocks so that memory stays flat.

use std::io::{self, BufWriter, Seek, Write};

use fst_writer::{
    FstBodyWriter, FstFileType, FstHeaderWriter, FstInfo, FstScopeType, FstSignalId, FstSignalType,
    FstVarDirection, FstVarType, FstWriteError,
};

use super::format::{Encoder, WRITER};
use super::layout::{Item, Layout};

/// The bytes of changes in one block. A block also lists every signal, so it grows with their number.
const BLOCK: usize = 8 << 20;
const BLOCK_PER_SIGNAL: usize = 64;
const PICOSECONDS: i8 = -12;

pub struct Fst<W: Write + Seek> {
    body: FstBodyWriter<BufWriter<W>>,
    ids: Vec<Option<FstSignalId>>,
}

fn plain(error: FstWriteError) -> io::Error {
    match error {
        FstWriteError::Io(cause) => cause,
        other => io::Error::other(other),
    }
}

impl<W: Write + Seek> Fst<W> {
    pub fn new(mut out: W, layout: &Layout) -> io::Result<Self> {
        // The header is written again at the end, so a pipe is refused ahead of the run.
        out.stream_position()?;
        let info = FstInfo {
            start_time: 0,
            timescale_exponent: PICOSECONDS,
            version: WRITER.into(),
            date: String::new(),
            file_type: FstFileType::Verilog,
        };
        let mut header = FstHeaderWriter::new(BufWriter::new(out), &info).map_err(plain)?;
        let mut ids = vec![None; layout.widths.len()];
        let declared = layout.walk(&mut |item| match item {
            Item::Open(name) => header.scope(name, "", FstScopeType::Module),
            Item::Close => header.up_scope(),
            Item::Variable(variable) => {
                let signal = variable.signal as usize;
                let name = &variable.name;
                let name = variable.highest_bit.map_or(name.clone(), |bit| format!("{name} [{bit}:0]"));
                let bits = FstSignalType::bit_vec(layout.widths[signal]);
                let id = header.var(name, bits, FstVarType::Wire, FstVarDirection::Implicit, ids[signal])?;
                ids[signal] = Some(id);
                Ok(())
            }
        });
        Ok(Self { body: declared.and_then(|()| header.finish()).map_err(plain)?, ids })
    }
}

impl<W: Write + Seek> Encoder for Fst<W> {
    fn begin(&mut self, time: u64, values: &[Vec<u8>]) -> io::Result<()> {
        self.time(time)?;
        (0..).zip(values).try_for_each(|(signal, value)| self.change(signal, value))
    }

    fn time(&mut self, time: u64) -> io::Result<()> {
        if self.body.size() > BLOCK + BLOCK_PER_SIGNAL * self.ids.len() {
            self.body.flush().map_err(plain)?;
        }
        self.body.time_change(time).map_err(plain)
    }

    fn change(&mut self, signal: u32, value: &[u8]) -> io::Result<()> {
        self.ids[signal as usize].map_or(Ok(()), |id| self.body.signal_change(id, value).map_err(plain))
    }

    fn finish(self) -> io::Result<()> {
        self.body.finish().map_err(plain)?.flush()
    }
}
