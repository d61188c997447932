//! Input text: the one reader, places in files, and diagnostics about them.

mod code;
mod decode;
mod diagnostic;
pub mod inputs;
mod render;
mod sources;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;
use std::sync::{Arc, OnceLock};

pub use code::Code;
pub use decode::UNDECODED;
pub use diagnostic::{Diagnostic, Diagnostics, MOST_ERRORS, Severity, near_name};
pub use sources::Sources;

use crate::model::limits::Limits;

/// The name of standard input in messages.
pub const STANDARD_INPUT: &str = "<stdin>";

/// A file's text, with its name as the user gave it.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
    line_starts: OnceLock<Vec<u32>>,
}

/// A range of bytes in a [`Source`].
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Span {
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn new(start: usize, end: usize) -> Self {
        Self { start: start as u32, end: end as u32 }
    }

    /// From the start of this span to the end of `last`.
    pub fn to(self, last: Self) -> Self {
        Self { start: self.start, end: last.end }
    }
}

/// A stretch of one line, in characters of the user's own text. The default stands for the whole line.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Columns {
    /// The first column, from 1.
    pub start: u16,
    /// The column after the last.
    pub end: u16,
}

/// All that `reader` gives, or nothing if that is too much. `size` is what it is known to hold.
fn read_within_limit(reader: impl Read, size: u64, limits: Limits) -> io::Result<Option<Vec<u8>>> {
    let limit = limits.file_bytes() as u64;
    let mut bytes = Vec::new();
    if size > limit {
        return Ok(None);
    }
    bytes.try_reserve_exact(size as usize + 1)?;
    reader.take(limit + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= limit).then_some(bytes))
}

impl Source {
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Arc<Self> {
        Arc::new(Self { name: name.into(), text: decode::tidy(text.into()), line_starts: OnceLock::new() })
    }

    /// Reads a file, or standard input for `-`.
    pub fn read(path: &Path, limits: Limits) -> Result<Arc<Self>, Diagnostic> {
        inputs::add(path);
        let (name, bytes) = if path == Path::new("-") {
            (STANDARD_INPUT.to_owned(), read_within_limit(io::stdin(), 0, limits))
        } else {
            let sized = File::open(path).and_then(|file| Ok((file.metadata()?.len(), file)));
            (path.display().to_string(), sized.and_then(|(size, file)| read_within_limit(file, size, limits)))
        };
        match bytes {
            Ok(Some(bytes)) => Self::from_bytes(name, bytes),
            Ok(None) => {
                let error = Diagnostic::error(
                    Code::Limit,
                    format!("{name} is larger than {} bytes", limits.file_bytes()),
                );
                Err(error.hint("raise the limit with `--max-input`"))
            }
            Err(cause) => Err(Diagnostic::error(Code::Unreadable, format!("cannot read {name}: {cause}"))),
        }
    }

    pub fn from_bytes(name: String, bytes: Vec<u8>) -> Result<Arc<Self>, Diagnostic> {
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

    fn line_starts(&self) -> &[u32] {
        self.line_starts.get_or_init(|| {
            let after_breaks = self.text.match_indices('\n').map(|(at, _)| at as u32 + 1);
            std::iter::once(0).chain(after_breaks).collect()
        })
    }

    /// The line that `span` starts on, from 1.
    pub fn line(&self, span: Span) -> u32 {
        self.line_starts().partition_point(|&start| start <= span.start) as u32
    }

    /// The column that `span` starts in, in characters from 1.
    pub fn column(&self, span: Span) -> u32 {
        let start = self.line_starts()[self.line(span) as usize - 1];
        self.slice(Span { start, end: span.start }).chars().count() as u32 + 1
    }

    /// The part of `span` that is on its first line. Beyond column 65,535 that is the whole line.
    pub fn columns(&self, span: Span) -> Columns {
        let start = self.column(span) as usize;
        let width = self.slice(span).lines().next().unwrap_or("").trim_end().chars().count();
        match (start.try_into(), (start + width).try_into()) {
            (Ok(start), Ok(end)) => Columns { start, end },
            _ => Columns::default(),
        }
    }

    /// The span of these columns of a line.
    pub fn span_at(&self, line: u32, columns: Columns) -> Option<Span> {
        let whole = self.line_span(line)?;
        let text = self.slice(whole);
        if columns == Columns::default() {
            return Some(Span { start: whole.end - text.trim_start().len() as u32, ..whole });
        }
        let offset = |column: u16| {
            let character = text.char_indices().nth(usize::from(column).saturating_sub(1));
            character.map_or(whole.end, |(at, _)| whole.start + at as u32)
        };
        Some(Span { start: offset(columns.start), end: offset(columns.end) })
    }

    /// A whole line, without its line break.
    pub fn line_span(&self, line: u32) -> Option<Span> {
        let start = *self.line_starts().get(line.checked_sub(1)? as usize)? as usize;
        Some(Span::new(start, start + self.text[start..].lines().next().unwrap_or("").len()))
    }

    pub fn slice(&self, span: Span) -> &str {
        self.text.get(span.start as usize..span.end as usize).unwrap_or("")
    }
}
