//! FST, GTKWave's compressed format.
//!
//! The `fst_writer` crate does the encoding. It gathers the changes of each signal in memory, and compresses
//! them as one block of the file when it is told to. We end a block at a fixed size, so memory does not grow
//! with the run.
//!
//! The crate starts every file at time 0. We give it the first values for that time, and at the end write the true
//! start over the two places that hold it.

use std::cell::RefCell;
use std::io::{self, BufWriter, Cursor, Seek, SeekFrom, Write};
use std::rc::Rc;

use fst_writer::{
    FstBodyWriter, FstFileType, FstHeaderWriter, FstInfo, FstScopeType, FstSignalId, FstSignalType,
    FstVarDirection, FstVarType, FstWriteError,
};

use super::format::{Encoder, WRITER};
use super::fst_hierarchy;
use super::signals::{HeaderItem, SignalTable};

/// The bytes of changes in one block.
const BLOCK_SIZE: usize = 8 << 20;
/// A block also lists every signal, so it may be larger by this much for each.
const BLOCK_SIZE_PER_SIGNAL: usize = 64;
/// The unit of time, as a power of ten seconds.
const PICOSECONDS: i8 = -12;

/// The header and each block of changes have their start time after a byte for their type and eight for their length.
const START_TIME_OFFSET: u64 = 9;

/// The file as the crate sees it. While there is a `head`, it goes to memory, where we can change it.
struct StagedFile<W> {
    head: Option<Cursor<Vec<u8>>>,
    file: W,
}

/// A file that we can reach while the crate holds it.
struct SharedFile<W>(Rc<RefCell<StagedFile<W>>>);

impl<W: Write> Write for SharedFile<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let StagedFile { head, file } = &mut *self.0.borrow_mut();
        head.as_mut().map_or_else(|| file.write(bytes), |head| head.write(bytes))
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.borrow_mut().file.flush()
    }
}

impl<W: Seek> Seek for SharedFile<W> {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        let StagedFile { head, file } = &mut *self.0.borrow_mut();
        head.as_mut().map_or_else(|| file.seek(position), |head| head.seek(position))
    }
}

/// The end of the block that starts at `start`. After a byte for its kind comes its length, which counts itself.
fn block_end(bytes: &[u8], start: usize) -> usize {
    let length = bytes[start + 1..].first_chunk().expect("a block has a length");
    start + 1 + u64::from_be_bytes(*length) as usize
}

pub struct FstEncoder<W: Write + Seek> {
    body: FstBodyWriter<SharedFile<BufWriter<W>>>,
    /// Where the first block of changes lies in the file.
    first_block: u64,
    /// The time of the first values.
    start: u64,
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
        let file =
            Rc::new(RefCell::new(StagedFile { head: Some(Cursor::default()), file: BufWriter::new(out) }));
        let mut header = FstHeaderWriter::new(SharedFile(file.clone()), &info).map_err(io_error)?;
        let mut ids = vec![None; signals.widths.len()];
        // The crate numbers and counts the signals, but its block of names is dropped.
        let mut declare = |item: HeaderItem| match item {
            HeaderItem::OpenScope(_) => header.scope("", "", FstScopeType::Module),
            HeaderItem::CloseScope => header.up_scope(),
            HeaderItem::Declaration(declaration) => {
                let signal = declaration.signal as usize;
                let bits = FstSignalType::bit_vec(signals.widths[signal]);
                // A further name of a signal is declared as an alias of its first.
                let id = header.var("", bits, FstVarType::Wire, FstVarDirection::Implicit, ids[signal])?;
                ids[signal] = Some(id);
                Ok(())
            }
        };
        signals.walk(&mut declare).map_err(io_error)?;
        let ids = ids.into_iter().map(|id| id.expect("every signal has a declaration")).collect();
        let body = header.finish().map_err(io_error)?;
        let StagedFile { head, file } = &mut *file.borrow_mut();
        let mut head = head.take().unwrap_or_default().into_inner();
        let names = block_end(&head, 0);
        head.splice(names..block_end(&head, names), fst_hierarchy::block(signals));
        file.write_all(&head)?;
        let first_block = head.len() as u64;
        Ok(Self { body, first_block, start: 0, ids })
    }
}

impl<W: Write + Seek> Encoder for FstEncoder<W> {
    fn begin(&mut self, time: u64, values: &[Vec<u8>]) -> io::Result<()> {
        self.start = time;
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
        let mut file = self.body.finish().map_err(io_error)?;
        for block in [0, self.first_block] {
            file.seek(SeekFrom::Start(block + START_TIME_OFFSET))?;
            file.write_all(&self.start.to_be_bytes())?;
        }
        file.flush()
    }
}
