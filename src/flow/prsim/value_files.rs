//! The files of a channel: values to read, and values that are written.

use std::fs::File;
use std::io::{BufWriter, Write};

use num_bigint::BigInt;

use super::error::{CommandError, CommandResult, unwritable};
use super::outside::{Commit, StagedFile};
use crate::model::circuit::Word;
use crate::model::source::{Source, UNDECODED};
use crate::model::text;
use crate::model::words;

/// In a file of expected values, this matches any.
const WILDCARD: i32 = -1;

/// What the values of a file are for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum FilePurpose {
    Inject,
    Expect,
}

/// The values of a file, and how far they have been read.
pub struct ValueFile {
    pub path: String,
    /// After its last value it starts again. An empty file never does.
    pub loops: bool,
    values: Vec<BigInt>,
    values_read: usize,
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
        let carried = BigInt::ZERO..words::capacity(word);
        let is_wildcard = |value: &BigInt| purpose == FilePurpose::Expect && *value == WILDCARD.into();
        let mut values = Vec::new();
        for (line, text) in (1usize..).zip(source.text.lines()) {
            for item in text.split_whitespace() {
                match item.parse() {
                    Ok(value) if carried.contains(&value) || is_wildcard(&value) => values.push(value),
                    _ => {
                        return Err(CommandError::Own(format!("{path}:{line}: {}", not_a_value(item, word))));
                    }
                }
            }
        }
        Ok(Self { path: path.into(), loops: loops && !values.is_empty(), values, values_read: 0 })
    }

    pub fn next_value(&mut self) -> Option<BigInt> {
        let index = if self.loops { self.values_read % self.values.len() } else { self.values_read };
        let value = self.values.get(index)?.clone();
        self.values_read += 1;
        Some(value)
    }

    /// Reads the next value. Returns prsim's message if `actual`, on the channel `name`, does not match it.
    pub fn compare_next(&mut self, name: &str, actual: &BigInt) -> Option<String> {
        let Some(wanted) = self.next_value() else {
            let path = &self.path;
            return Some(format!(
                "Out of values for {path}.\nERROR: Problem getting value for channel {name} from file!"
            ));
        };
        if wanted == *actual || wanted == WILDCARD.into() {
            return None;
        }
        // What prsim calls a line counts each value and each return to the start of the file.
        let line = self.values_read + (self.values_read - 1) / self.values.len();
        let difference = format!("Prsim has {actual} but file says {wanted}");
        Some(format!("ERROR: Mismatch in values for {name}.  {difference} (line number {line})."))
    }

    /// Such as `3 values of FILE`, if any are left of a file that does not loop.
    pub fn describe_unread(&self) -> Option<String> {
        if self.loops || self.values_read == self.values.len() {
            return None;
        }
        Some(format!("{} of {}", text::count(self.values.len() - self.values_read, "value"), self.path))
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

/// A file that takes one line for each value. It appears under its name only when it is closed.
pub struct DumpFile {
    path: String,
    file: BufWriter<File>,
    commit: Commit,
}

impl DumpFile {
    pub fn new(path: &str, StagedFile { file, commit }: StagedFile) -> Self {
        Self { path: path.into(), file: BufWriter::new(file), commit }
    }

    /// Adds a value. An error consumes the dump, so that one with a gap is never committed.
    pub fn write(mut self, value: &BigInt) -> Result<Self, CommandError> {
        writeln!(self.file, "{value}").map_err(|cause| unwritable(&self.path, &cause))?;
        Ok(self)
    }

    pub fn close(mut self) -> CommandResult {
        self.file.flush().map_err(|cause| unwritable(&self.path, &cause))?;
        Ok((self.commit)()?)
    }
}
