//! From the normalized text back to the characters that the user wrote.
//!
//! Only the differences are kept: one record for each character that was replaced or dropped. Beside them, a
//! running count of characters for each block of the text lets any offset be turned into a column without a
//! scan of its line, which may hold a million rules. For ASCII text both tables are empty.

use std::ops::Range;

use super::Span;

/// The bytes of text between two running counts.
const BLOCK: usize = 64;

/// One character that the user wrote, and that the normalized text does not have.
#[derive(Clone, Copy, Debug)]
struct Replacement {
    written: char,
    /// What stands for it: no character, one, or the two of `:=`.
    span: Span,
    /// By how many characters the written text is longer than the normalized one, up to the end of `span`.
    surplus: i32,
}

/// How the text that the user wrote differs from the normalized `text`, which each method is given.
#[derive(Debug, Default)]
pub(super) struct WrittenText {
    /// In the order of the text.
    replacements: Vec<Replacement>,
    /// The characters of the normalized text before each block; empty if it is ASCII.
    characters_before_block: Vec<u32>,
}

fn character_count(bytes: &[u8]) -> u32 {
    let continues_character = |byte: u8| byte & 0xc0 == 0x80;
    bytes.iter().filter(|&&byte| !continues_character(byte)).count() as u32
}

impl WrittenText {
    /// Notes that the user wrote `written` for the end of `text`, from the offset `start` on.
    pub fn note_replacement(&mut self, written: char, text: &str, start: usize) {
        let earlier = self.replacements.last().map_or(0, |last| last.surplus);
        let surplus = earlier + 1 - text[start..].chars().count() as i32;
        self.replacements.push(Replacement { written, span: Span::new(start, text.len()), surplus });
    }

    /// Makes the running counts, once `text` is whole.
    pub fn count_characters(&mut self, text: &str) {
        if text.is_ascii() {
            return;
        }
        let mut count = 0;
        self.characters_before_block.push(count);
        for block in text.as_bytes().chunks(BLOCK) {
            count += character_count(block);
            self.characters_before_block.push(count);
        }
    }

    /// The written characters that `span` covers, numbered from 0 at `line_start`.
    ///
    /// Part of a replacement covers all of its character. Dropped characters at either end are left out.
    #[inline]
    pub fn characters_of(&self, text: &str, line_start: u32, span: Span) -> Range<u32> {
        if self.replacements.is_empty() && self.characters_before_block.is_empty() {
            return span.start - line_start..span.end.max(span.start) - line_start;
        }
        let before_line = self.count_starting_before(text, line_start);
        let start = self.count_ending_by(text, span.start);
        let end = self.count_starting_before(text, span.end).max(start);
        start - before_line..end - before_line
    }

    /// The number of written characters whose normalized form ends at or before `offset`.
    fn count_ending_by(&self, text: &str, offset: u32) -> u32 {
        let passed = self.replacements.partition_point(|replacement| replacement.span.end <= offset);
        let boundary = self.replacements.get(passed).map_or(offset, |next| offset.min(next.span.start));
        self.count_before(text, boundary, passed)
    }

    /// The number of written characters whose normalized form starts before `offset`.
    fn count_starting_before(&self, text: &str, offset: u32) -> u32 {
        let passed = self.replacements.partition_point(|replacement| replacement.span.start < offset);
        let boundary = self.replacements[..passed].last().map_or(offset, |last| offset.max(last.span.end));
        self.count_before(text, boundary, passed)
    }

    /// The number of written characters before `boundary`, given that `passed` replacements lie before it.
    fn count_before(&self, text: &str, boundary: u32, passed: usize) -> u32 {
        let boundary = text.len().min(boundary as usize);
        let normalized = match self.characters_before_block.get(boundary / BLOCK) {
            Some(before) => before + character_count(&text.as_bytes()[boundary / BLOCK * BLOCK..boundary]),
            None => boundary as u32,
        };
        let surplus = self.replacements[..passed].last().map_or(0, |last| last.surplus);
        normalized.saturating_add_signed(surplus)
    }

    /// The written characters of a whole line, each with its offset in the normalized text.
    pub fn line(&self, text: &str, line: Span) -> impl Iterator<Item = (u32, char)> {
        let first = self.replacements.partition_point(|replacement| replacement.span.start < line.start);
        let mut replacements = self.replacements[first..].iter().peekable();
        let mut next = line.start;
        std::iter::from_fn(move || {
            let offset = next;
            if let Some(replacement) = replacements.next_if(|replacement| replacement.span.start == offset) {
                next = replacement.span.end;
                return Some((offset, replacement.written));
            }
            let character = text[offset as usize..line.end as usize].chars().next()?;
            next += character.len_utf8() as u32;
            Some((offset, character))
        })
    }
}
