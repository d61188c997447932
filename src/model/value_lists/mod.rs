//! Values as a user gives them to a channel or a variable: in the flag itself, or in a file after `@`.
//!
//! A flag is kept as text until the design is loaded, as only that tells which names its values may have.

mod number;
mod reader;

use std::path::Path;
use std::str::FromStr;

use num_bigint::BigInt;

use self::reader::Reader;
use super::circuit::Word;
use super::layout::Layout;
use super::limits::Limits;
use super::source::{Code, Diagnostic, Source};
use super::words;

/// The most values in one list. It rises with `--max-size`.
const MAX_VALUES: u64 = 1 << 20;

/// The endings of Verilog's memory images, each with the base of its numbers.
const MEMORY_IMAGES: [(&str, u32); 4] = [("hex", 16), ("mem", 16), ("memh", 16), ("memb", 2)];

/// `L=1,2,3` or `L=@values.txt`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ValueList {
    /// The channel or the variable that gets the values.
    pub name: String,
    text: String,
}

/// What the values of a list may be.
pub struct ValueType<'a> {
    layout: &'a Layout,
    least: BigInt,
    most: BigInt,
    /// Those below `least` that it takes too, in two's complement, go down to this.
    least_wrapped: BigInt,
    /// The code of the error for a value that does not fit.
    code: Code,
}

impl<'a> ValueType<'a> {
    pub fn between(layout: &'a Layout, least: BigInt, most: BigInt) -> Self {
        Self { layout, least_wrapped: least.clone(), least, most, code: Code::Usage }
    }

    /// That of something with `capacity` different values, which may be given as unsigned or as signed.
    pub fn of_capacity(layout: &'a Layout, capacity: &BigInt) -> Self {
        Self { least_wrapped: -capacity / 2, ..Self::between(layout, BigInt::ZERO, capacity - 1) }
    }

    /// That of the channel that carries `word`.
    pub fn of_word(word: &'a Word) -> Self {
        Self { code: Code::Channel, ..Self::of_capacity(&word.layout, &words::capacity(word)) }
    }
}

impl FromStr for ValueList {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        // Both a quoted name and a path may hold `=`.
        let before_file = text.find("=@").map(|at| (&text[..at], &text[at + 1..]));
        match before_file.or_else(|| text.rsplit_once('=')) {
            Some((name, values)) if !name.trim().is_empty() => Ok(Self::new(name, values)),
            _ => Err("expected a channel and values: L=1,2,3 or L=@FILE".into()),
        }
    }
}

impl ValueList {
    pub fn new(name: &str, text: &str) -> Self {
        Self { name: name.trim().into(), text: text.trim().into() }
    }

    /// Reads the values. `flag` is what an error in the flag's own text is placed in.
    pub fn read(&self, flag: &str, ty: &ValueType, limits: Limits) -> Result<Vec<BigInt>, Diagnostic> {
        let Some(path) = self.text.strip_prefix('@').map(Path::new) else {
            return Reader::new(&Source::new(flag, &self.text), 10, limits).list(&self.name, ty);
        };
        if path.as_os_str().is_empty() {
            return Err(Diagnostic::error(Code::Usage, format!("{flag}: no file is named after `@`")));
        }
        let ending = path.extension().unwrap_or_default();
        let image = MEMORY_IMAGES.iter().find(|(known, _)| ending.eq_ignore_ascii_case(known));
        let base = image.map_or(10, |&(_, base)| base);
        Reader::new(&Source::read(path, limits)?, base, limits).list(&self.name, ty)
    }

    /// A file with no values is more likely a failed export than a choice.
    pub fn warning(&self, values: &[BigInt]) -> Option<Diagnostic> {
        let path = self.text.strip_prefix('@').filter(|_| values.is_empty())?;
        Some(Diagnostic::warning(Code::Usage, format!("{path} has no values, so `{}` gets none", self.name)))
    }
}
