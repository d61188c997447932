//! FST, GTKWave's compressed format.
//!
//! The `fst_writer` crate does the encoding. It gathers the changes of each signal in memory, and compresses
//! them as one block of the file when it is told to. We end a block at a fixed size, so memory does not grow
//! with the run.

use std::io::{self, BufWriter, Seek, Write};

use fst_writer::{
    FstBodyWriter, FstFileType, FstHeaderWriter, FstInfo, FstScopeType, FstSignalId, FstSignalType,
    FstVarDirection, FstVarType, FstWriteError,
};

use super::format::{Encoder, WRITER};
use super::signals::{HeaderItem, SignalTable};

/// The bytes of changes in one block.
const BLOCK_SIZE: usize = 8 << 20;
/// A block also lists every signal, so it may be larger by this much for each.
const BLOCK_SIZE_PER_SIGNAL: usize = 64;
/// The unit of time, as a power of ten seconds.
const PICOSECONDS: i8 = -12;

pub struct FstEncoder<W: Write + Seek> {
    body: FstBodyWriter<BufWriter<W>>,
    /// The file's own number for each of our signals.
    ids: Vec<FstSignalId>,
}

fn io_error(error: FstWriteError) -> io::Error {
    match error {
        FstWriteError::Io(cause) => cause,
        other => io::Error::other(other),
    }
}

impl<W: Write + Seek> FstEncoder<W> {
    /// Writes the header.
    pub fn new(mut out: W, signals: &SignalTable) -> io::Result<Self> {
        // The header is written again at the end, which a pipe does not allow. This finds that out ahead of
        // the run.
        out.stream_position()?;
        let info = FstInfo {
            start_time: 0,
            timescale_exponent: PICOSECONDS,
            version: WRITER.into(),
            date: String::new(),
            file_type: FstFileType::Verilog,
        };
        let mut header = FstHeaderWriter::new(BufWriter::new(out), &info).map_err(io_error)?;
        let mut ids = vec![None; signals.widths.len()];
        let mut declare = |item: HeaderItem| match item {
            HeaderItem::OpenScope(name) => header.scope(name, "", FstScopeType::Module),
            HeaderItem::CloseScope => header.up_scope(),
            HeaderItem::Declaration(declaration) => {
                let signal = declaration.signal as usize;
                let name = match declaration.highest_bit {
                    Some(bit) => format!("{} [{bit}:0]", declaration.name),
                    None => declaration.name.clone(),
                };
                let bits = FstSignalType::bit_vec(signals.widths[signal]);
                // A further name of a signal is declared as an alias of its first.
                let id = header.var(name, bits, FstVarType::Wire, FstVarDirection::Implicit, ids[signal])?;
                ids[signal] = Some(id);
                Ok(())
            }
        };
        signals.walk(&mut declare).map_err(io_error)?;
        let ids = ids.into_iter().map(|id| id.expect("every signal has a declaration")).collect();
        Ok(Self { body: header.finish().map_err(io_error)?, ids })
    }
}

impl<W: Write + Seek> Encoder for FstEncoder<W> {
    fn begin(&mut self, time: u64, values: &[Vec<u8>]) -> io::Result<()> {
        self.set_time(time)?;
        for (signal, value) in (0..).zip(values) {
            self.change(signal, value)?;
        }
        Ok(())
    }

    fn set_time(&mut self, time: u64) -> io::Result<()> {
        if self.body.size() > BLOCK_SIZE + BLOCK_SIZE_PER_SIGNAL * self.ids.len() {
            self.body.flush().map_err(io_error)?;
        }
        self.body.time_change(time).map_err(io_error)
    }

    fn change(&mut self, signal: u32, value: &[u8]) -> io::Result<()> {
        self.body.signal_change(self.ids[signal as usize], value).map_err(io_error)
    }

    fn finish(self) -> io::Result<()> {
        self.body.finish().map_err(io_error)?.flush()
    }
}
