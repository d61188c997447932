//! Input text: the one reader, places in files, and diagnostics about them.
//!
//! A file's bytes are decoded, and its text is then normalized: line ends become `\n`, and characters that
//! only look like ASCII become ASCII. Parsers see the normalized text, and a [`Span`] counts its bytes. Users
//! never see it: columns and quoted lines are those of the text as they wrote it.

mod binary_formats;
mod code;
mod decode;
mod diagnostic;
pub mod inputs;
mod normalize;
mod position;
mod render;
mod sources;
#[cfg(test)]
mod tests;
mod written;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, OnceLock};

pub use code::Code;
pub use decode::UNDECODED;
pub use diagnostic::{Diagnostic, Diagnostics, MAX_ERRORS, Severity, near_name};
pub use position::{Columns, LineCounter, Span};
pub use sources::Sources;

use self::written::WrittenText;
use crate::model::limits::Limits;

/// The name of standard input in messages.
pub const STANDARD_INPUT: &str = "<stdin>";

/// A file's text, with its name as the user gave it.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    /// The normalized text.
    pub text: String,
    written: WrittenText,
    /// The offset of each line. They are listed on first use, which a sound flat file never makes.
    line_starts: OnceLock<Vec<u32>>,
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        let (text, written) = normalize::normalize(text.into());
        Arc::new(Self { name: name.into(), text, written, line_starts: OnceLock::new() })
    }

    /// Reads a file, or standard input for `-`.
    pub fn read(path: &Path, limits: Limits) -> Result<Arc<Self>, Diagnostic> {
        Self::read_through(path, limits, |bytes| Ok(Some(bytes)))
    }

    /// The same for a file that may be gzipped. The limit holds for what it unpacks to.
    pub fn read_unpacking(path: &Path, limits: Limits) -> Result<Arc<Self>, Diagnostic> {
        Self::read_through(path, limits, |bytes| match bytes[..] {
            [0x1f, 0x8b, ..] => read_within_limit(flate2::read::MultiGzDecoder::new(&bytes[..]), 0, limits),
            _ => Ok(Some(bytes)),
        })
    }

    fn read_through(
        path: &Path,
        limits: Limits,
        unpack: impl FnOnce(Vec<u8>) -> io::Result<Option<Vec<u8>>>,
    ) -> Result<Arc<Self>, Diagnostic> {
        inputs::add(path);
        let (name, bytes) = if path == Path::new("-") {
            (STANDARD_INPUT.to_owned(), read_within_limit(io::stdin(), 0, limits))
        } else {
            (path.display().to_string(), read_file_within_limit(path, limits))
        };
        match bytes.and_then(|bytes| bytes.map_or(Ok(None), unpack)) {
            Ok(Some(bytes)) => Self::from_bytes(name, bytes),
            Ok(None) => {
                let message = format!("{name} is larger than {} bytes", limits.file_bytes());
                Err(Diagnostic::error(Code::Limit, message).hint("raise the limit with `--max-input`"))
            }
            Err(cause) => Err(Diagnostic::error(Code::Unreadable, format!("cannot read {name}: {cause}"))),
        }
    }

    /// Decodes the bytes of a file.
    pub fn from_bytes(name: String, bytes: Vec<u8>) -> Result<Arc<Self>, Diagnostic> {
        if let Some((format, way_in)) = binary_formats::recognize(&name, &bytes) {
            let message = format!("cannot read {name}: it is {format}");
            return Err(Diagnostic::error(Code::Encoding, message).hint(way_in));
        }
        match decode::decode(bytes) {
            // Decoding can make a text longer than its file.
            Ok(text) if text.len() > Limits::LARGEST_INPUT => {
                Err(Diagnostic::error(Code::Limit, format!("{name} is larger than 2 GiB as UTF-8"))
                    .hint("places in a file are counted in 32 bits, so no flag raises this"))
            }
            Ok(text) => Ok(Self::new(name, text)),
            Err(why) => Err(Diagnostic::error(Code::Encoding, format!("cannot read {name}: {why}"))
                .hint("save it as UTF-8 text")),
        }
    }

    /// The file's name without its folder and ending.
    pub fn stem(&self) -> &str {
        match Path::new(&self.name).file_stem().and_then(|stem| stem.to_str()) {
            Some(stem) if self.name != STANDARD_INPUT => stem,
            _ => "circuit",
        }
    }

    /// The normalized text of `span`; empty if it is no span of this source.
    pub fn slice(&self, span: Span) -> &str {
        self.text.get(span.start as usize..span.end as usize).unwrap_or("")
    }
}

fn read_file_within_limit(path: &Path, limits: Limits) -> io::Result<Option<Vec<u8>>> {
    let file = File::open(path)?;
    let size = file.metadata()?.len();
    read_within_limit(file, size, limits)
}

/// All that `reader` gives, or nothing if that is too much. It is known to hold at least `size` bytes.
fn read_within_limit(reader: impl Read, size: u64, limits: Limits) -> io::Result<Option<Vec<u8>>> {
    let limit = limits.file_bytes() as u64;
    if size > limit {
        return Ok(None);
    }
    let mut bytes = Vec::new();
    // With a byte to spare, the read that finds the end does not grow the buffer.
    bytes.try_reserve_exact(size as usize + 1)?;
    reader.take(limit + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= limit).then_some(bytes))
}
