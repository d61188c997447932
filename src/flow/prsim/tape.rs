//! The files of a channel: values to read, and values that are written.

use std::fs::File;
use std::io::{BufWriter, Write};

use num_bigint::BigInt;

use super::outside::{Commit, Draft};
use super::reply::{Failure, Reply, unwritable};
use crate::engines::wave::words;
use crate::model::circuit::Word;
use crate::model::source::{Source, UNDECODED};
use crate::model::text;

/// In a file of expected values, this matches any.
const ANY: i32 = -1;

/// The values of a file.
pub struct Tape {
    pub path: String,
    pub loops: bool,
    values: Vec<BigInt>,
    read: usize,
}

impl Tape {
    pub fn open(
        path: &str,
        source: &Source,
        word: &Word,
        loops: bool,
        allows_any: bool,
    ) -> Result<Self, Failure> {
        let carried = BigInt::ZERO..words::capacity(word);
        let fits = |value: &BigInt| carried.contains(value) || allows_any && *value == ANY.into();
        let unfit = |line: usize, item: &str| {
            let rule = match item.contains(UNDECODED) {
                true => "save the file as UTF-8".into(),
                false => format!("it carries 0 to {}, in decimal and set apart by blanks", &carried.end - 1),
            };
            Failure::Refused(format!(
                "{path}:{line}: `{item}' is not a value of channel {}: {rule}",
                word.name
            ))
        };
        let mut values = Vec::new();
        for (line, text) in (1..).zip(source.text.lines()) {
            for item in text.split_whitespace() {
                values.push(item.parse().ok().filter(fits).ok_or_else(|| unfit(line, item))?);
            }
        }
        Ok(Self { path: path.into(), loops: loops && !values.is_empty(), values, read: 0 })
    }

    pub fn next(&mut self) -> Option<BigInt> {
        let value = self.values.get(if self.loops { self.read % self.values.len() } else { self.read })?;
        self.read += 1;
        Some(value.clone())
    }

    /// Reads the next value, and says how the one on the channel `name` differs from it.
    pub fn compare(&mut self, name: &str, value: &BigInt) -> Option<String> {
        let Some(wanted) = self.next() else {
            let path = &self.path;
            return Some(format!(
                "Out of values for {path}.\nERROR: Problem getting value for channel {name} from file!"
            ));
        };
        // What prsim calls a line counts each value and each rewind.
        let line = self.read + (self.read - 1) / self.values.len();
        (wanted != *value && wanted != ANY.into()).then(|| {
            format!("ERROR: Mismatch in values for {name}.  Prsim has {value} but file says {wanted} (line number {line}).")
        })
    }

    /// `3 values of FILE`, if that many are left of a file that ends.
    pub fn unread(&self) -> Option<String> {
        (!self.loops && self.read < self.values.len())
            .then(|| format!("{} of {}", text::count(self.values.len() - self.read, "value"), self.path))
    }
}

pub struct Dump {
    path: String,
    file: BufWriter<File>,
    commit: Commit,
}

impl Dump {
    pub fn new(path: &str, Draft { file, commit }: Draft) -> Self {
        Self { path: path.into(), file: BufWriter::new(file), commit }
    }

    /// Adds a value. A dump that fails is gone, so that none with a gap is ever committed.
    pub fn write(mut self, value: &BigInt) -> Result<Self, Failure> {
        writeln!(self.file, "{value}").map_err(|cause| unwritable(&self.path, &cause))?;
        Ok(self)
    }

    pub fn close(mut self) -> Reply {
        self.file.flush().map_err(|cause| unwritable(&self.path, &cause))?;
        Ok((self.commit)()?)
    }
}
