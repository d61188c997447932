//! The files of a channel: values to read, and values that are written.

use std::cell::RefCell;
use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::{self, Path};
use std::rc::{Rc, Weak};

use num_bigint::BigInt;

use super::error::{CommandError, CommandResult, unwritable};
use super::outside::{Commit, StagedFile};
use crate::model::circuit::Word;
use crate::model::source::{Source, UNDECODED};
use crate::model::text;
use crate::model::words;

/// In a file of expected values, this matches any.
const WILDCARD: i32 = -1;

/// A value of `word` as prsim writes it: as a signed integer of 32 bits. A wider channel, which prsim cuts short,
/// keeps its own numbers.
fn as_written(word: &Word, value: &BigInt) -> BigInt {
    match u32::try_from(value) {
        Ok(bits) if words::bit_width(word) <= u32::BITS => bits.cast_signed().into(),
        _ => value.clone(),
    }
}

/// The value that a number in a file stands for, if `word` can carry it.
fn as_carried(word: &Word, written: BigInt) -> Option<BigInt> {
    let value = i32::try_from(&written).map_or(written, |signed| signed.cast_unsigned().into());
    (BigInt::ZERO..words::capacity(word)).contains(&value).then_some(value)
}

/// What the values of a file are for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FilePurpose {
    Inject,
    Expect,
}

/// The values of a file, and how far they have been read.
pub struct ValueFile {
    pub path: String,
    /// After its last value it starts again.
    pub loops: bool,
    /// A dump to the same file adds to these.
    values: Rc<RefCell<Vec<BigInt>>>,
    /// The index of the next value.
    position: usize,
    /// What prsim calls the line: it counts each value, and each return to the start of the file.
    line: usize,
}

impl ValueFile {
    /// Reads decimal numbers between blanks. Each must be a value that `word` can carry.
    pub fn parse(
        path: &str,
        source: &Source,
        word: &Word,
        purpose: FilePurpose,
        loops: bool,
    ) -> Result<Self, CommandError> {
        let value_of = |written: BigInt| match purpose {
            FilePurpose::Expect if written == WILDCARD.into() => Some(written),
            _ => as_carried(word, written),
        };
        let mut values = Vec::new();
        for (line, text) in (1usize..).zip(source.text.lines()) {
            for item in text.split_whitespace() {
                let Some(value) = item.parse().ok().and_then(value_of) else {
                    return Err(CommandError::Own(format!("{path}:{line}: {}", not_a_value(item, word))));
                };
                values.push(value);
            }
        }
        Ok(Self { path: path.into(), loops, values: Rc::new(values.into()), position: 0, line: 0 })
    }

    pub fn next_value(&mut self) -> Option<BigInt> {
        let values = self.values.borrow();
        if self.loops && self.position > 0 && self.position == values.len() {
            self.position = 0;
            self.line += 1;
        }
        let value = values.get(self.position)?.clone();
        self.position += 1;
        self.line += 1;
        Some(value)
    }

    /// Reads the next value. Returns prsim's message if `actual`, on the channel of `word`, does not match it.
    pub fn compare_next(&mut self, word: &Word, actual: &BigInt) -> Option<String> {
        let name = &word.name;
        let Some(wanted) = self.next_value() else {
            let path = &self.path;
            return Some(format!(
                "Out of values for {path}.\nERROR: Problem getting value for channel {name} from file!"
            ));
        };
        if wanted == *actual || wanted == WILDCARD.into() {
            return None;
        }
        let [actual, wanted] = [actual, &wanted].map(|value| as_written(word, value));
        let difference = format!("Prsim has {actual} but file says {wanted}");
        Some(format!("ERROR: Mismatch in values for {name}.  {difference} (line number {}).", self.line))
    }

    /// Such as `3 values of FILE`, if any are left of a file that does not loop.
    pub fn describe_unread(&self) -> Option<String> {
        let unread = self.values.borrow().len() - self.position;
        (!self.loops && unread > 0).then(|| format!("{} of {}", text::count(unread, "value"), self.path))
    }
}

/// The message for an item of a file that the channel cannot carry.
fn not_a_value(item: &str, word: &Word) -> String {
    let advice = if item.contains(UNDECODED) {
        "save the file as UTF-8".into()
    } else {
        format!("it carries 0 to {}, in decimal and set apart by blanks", words::capacity(word) - 1)
    };
    format!("`{item}' is not a value of channel {}: {advice}", word.name)
}

/// A file that takes one line for each value. It appears under its name when it is closed or published.
pub struct DumpFile {
    path: String,
    file: BufWriter<File>,
    /// Nothing once the file has its name.
    commit: Option<Commit>,
    is_empty: bool,
    /// The values of each file that was attached under the same name, and the word of its channel.
    readers: Vec<(Weak<RefCell<Vec<BigInt>>>, Word)>,
}

impl DumpFile {
    pub fn new(path: &str, StagedFile { file, commit }: StagedFile) -> Self {
        let file = BufWriter::new(file);
        Self { path: path.into(), file, commit: Some(commit), is_empty: true, readers: Vec::new() }
    }

    /// Adds a value of `word`. An error consumes the dump, so that one with a gap is never committed.
    pub fn write(mut self, word: &Word, value: &BigInt) -> Result<Self, CommandError> {
        writeln!(self.file, "{}", as_written(word, value)).map_err(|cause| unwritable(&self.path, &cause))?;
        self.is_empty = false;
        for (values, reading_word) in &self.readers {
            let Some(values) = values.upgrade() else { continue };
            if *value >= words::capacity(reading_word) {
                let problem = not_a_value(&value.to_string(), reading_word);
                return Err(CommandError::Own(format!("{}: {problem}", self.path)));
            }
            values.borrow_mut().push(value.clone());
        }
        Ok(self)
    }

    /// Whether a reader of `path` is to get this dump. An earlier file is not lost to a dump that is still empty.
    pub fn is_found_at(&self, path: &Path) -> bool {
        let hides_earlier_file = self.is_empty && self.commit.is_some() && path.exists();
        !hides_earlier_file && path::absolute(path).ok() == path::absolute(&self.path).ok()
    }

    /// Passes each further value on to `file`, which is attached to the channel of `word`.
    pub fn add_reader(&mut self, file: &ValueFile, word: Word) {
        self.readers.push((Rc::downgrade(&file.values), word));
    }

    /// Puts all values so far under the file's name. Further ones are added to it there.
    pub fn publish(&mut self) -> CommandResult {
        self.file.flush().map_err(|cause| unwritable(&self.path, &cause))?;
        Ok(self.commit.take().map_or(Ok(()), |commit| commit())?)
    }

    pub fn close(mut self) -> CommandResult {
        self.publish()
    }
}
