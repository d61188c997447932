//! Places in a source: spans of bytes for parsers, and lines and columns for users.
//!
//! A column counts characters (Unicode scalar values) of the line as the user wrote it, from 1. A tab, a wide
//! character and a zero-width one each count as one.

use std::ops::Range;

use super::Source;

/// A range of bytes in the normalized text of a [`Source`].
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

impl Columns {
    /// The columns of these characters, counted from 0; the whole line if they do not fit in 16 bits.
    fn of(characters: Range<u32>) -> Self {
        match ((characters.start + 1).try_into(), (characters.end + 1).try_into()) {
            (Ok(start), Ok(end)) => Self { start, end },
            _ => Self::default(),
        }
    }
}

impl Source {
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

    /// A whole line, without its line break.
    pub fn line_span(&self, line: u32) -> Option<Span> {
        let starts = self.line_starts();
        let start = *starts.get(line.checked_sub(1)? as usize)?;
        let end = starts.get(line as usize).map_or(self.text.len() as u32, |next| next - 1);
        Some(Span { start, end })
    }

    /// The column that `span` starts in.
    pub fn column(&self, span: Span) -> u32 {
        let line_start = self.line_starts()[self.line(span) as usize - 1];
        self.written.characters_of(&self.text, line_start, span).start + 1
    }

    /// The line that `span` starts on, and its part of that line. Beyond column 65,535 that is the whole
    /// line.
    ///
    /// The time does not grow with the length of the line or of the span.
    pub fn line_and_columns(&self, span: Span) -> (u32, Columns) {
        let line = self.line(span);
        let whole = self.line_span(line).unwrap_or_default();
        let on_line = self.slice(Span { end: span.end.min(whole.end), ..span }).trim_end();
        let trimmed = Span { end: span.start + on_line.len() as u32, ..span };
        (line, Columns::of(self.written.characters_of(&self.text, whole.start, trimmed)))
    }

    /// The part of `span` that is on its first line.
    pub fn columns(&self, span: Span) -> Columns {
        self.line_and_columns(span).1
    }

    /// The span of these columns of a line. For the whole line it leaves out the indentation.
    pub fn span_at(&self, line: u32, columns: Columns) -> Option<Span> {
        let whole = self.line_span(line)?;
        if columns == Columns::default() {
            return Some(Span { start: whole.end - self.slice(whole).trim_start().len() as u32, ..whole });
        }
        let offset = |column: u16| {
            let character = self.written.line(&self.text, whole).nth(usize::from(column).saturating_sub(1));
            character.map_or(whole.end, |(offset, _)| offset)
        };
        Some(Span { start: offset(columns.start), end: offset(columns.end) })
    }

    /// The line that `span` starts on as the user wrote it, and the bytes of that which `span` covers.
    pub(super) fn written_line(&self, span: Span) -> (String, Range<usize>) {
        let whole = self.line_span(self.line(span)).unwrap_or_default();
        let line: String = self.written.line(&self.text, whole).map(|(_, character)| character).collect();
        let characters = self.written.characters_of(&self.text, whole.start, span);
        let offset = |index: u32| line.char_indices().nth(index as usize).map_or(line.len(), |(at, _)| at);
        let covered = offset(characters.start)..offset(characters.end);
        (line, covered)
    }
}

/// Finds the lines and columns of spans that come in order. Unlike [`Source::line_and_columns`] it needs no
/// table of lines, which for a large flat file would add to the peak of memory.
pub struct LineCounter<'a> {
    source: &'a Source,
    /// The line breaks before this offset have been counted.
    counted: usize,
    line: u32,
    line_start: u32,
}

impl<'a> LineCounter<'a> {
    pub fn new(source: &'a Source) -> Self {
        Self { source, counted: 0, line: 1, line_start: 0 }
    }

    /// The line and the columns of `span`, which lies on one line and starts no earlier than the last span
    /// did.
    pub fn line_and_columns(&mut self, span: Span) -> (u32, Columns) {
        let Source { text, written, .. } = self.source;
        debug_assert!(!self.source.slice(span).contains('\n'), "the span lies on one line");
        let passed = &text.as_bytes()[self.counted..span.start as usize];
        if let Some(last_break) = passed.iter().rposition(|&byte| byte == b'\n') {
            self.line += passed.iter().filter(|&&byte| byte == b'\n').count() as u32;
            self.line_start = (self.counted + last_break + 1) as u32;
        }
        self.counted = span.start as usize;
        (self.line, Columns::of(written.characters_of(text, self.line_start, span)))
    }
}
