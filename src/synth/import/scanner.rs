//! A place in a text, and the steps that all these readers take from it.

use std::sync::Arc;

use crate::model::source::{Code, Diagnostic, Source, Span};
use crate::model::text;

pub type Read<T> = Result<T, Diagnostic>;

#[derive(Clone, Copy)]
pub struct Scanner<'a> {
    pub source: &'a Arc<Source>,
    /// The offset of what is read next.
    pub at: usize,
    /// The offset at which the text ends for this scanner.
    end: usize,
}

impl<'a> Scanner<'a> {
    pub fn new(source: &'a Arc<Source>) -> Self {
        Self { source, at: 0, end: source.text.len() }
    }

    /// A scanner of only a part of the text.
    pub fn within(source: &'a Arc<Source>, span: Span) -> Self {
        Self { source, at: span.start as usize, end: span.end as usize }
    }

    pub fn rest(&self) -> &'a str {
        &self.source.text[self.at..self.end]
    }

    pub fn peek(&self) -> Option<char> {
        self.rest().chars().next()
    }

    /// Steps over `text`, if that comes next.
    pub fn eat(&mut self, text: &str) -> bool {
        let is_next = self.rest().starts_with(text);
        self.at += if is_next { text.len() } else { 0 };
        is_next
    }

    pub fn take_while(&mut self, mut belongs: impl FnMut(char) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.find(|c| !belongs(c)).unwrap_or(rest.len());
        self.at += length;
        &rest[..length]
    }

    /// From `start` to here.
    pub fn since(&self, start: usize) -> Span {
        Span::new(start, self.at)
    }

    /// Steps over white space, and over comments as C has them.
    pub fn skip_blanks(&mut self) -> Read<()> {
        loop {
            self.take_while(char::is_whitespace);
            if self.comment()?.is_none() {
                return Ok(());
            }
        }
    }

    /// The text of the comment that comes next, if one does.
    pub fn comment(&mut self) -> Read<Option<&'a str>> {
        let start = self.at;
        if self.eat("//") {
            return Ok(Some(self.take_while(|c| c != '\n')));
        }
        if !self.eat("/*") {
            return Ok(None);
        }
        let Some((comment, _)) = self.rest().split_once("*/") else {
            return Err(self.error(self.since(start), "this comment is never closed"));
        };
        self.at += comment.len() + "*/".len();
        Ok(Some(comment))
    }

    /// What is between the quotes that come next, if any do. A backslash takes the character after it along.
    pub fn quoted(&mut self) -> Read<Option<Span>> {
        let opening = self.at;
        if !self.eat("\"") {
            return Ok(None);
        }
        self.take_escaped_while(|c| c != '"');
        let inside = self.since(opening + 1);
        if !self.eat("\"") {
            return Err(self.error(Span::new(opening, opening + 1), "this quote is never closed"));
        }
        Ok(Some(inside))
    }

    /// Like `take_while`, but any character belongs that follows a backslash.
    pub fn take_escaped_while(&mut self, belongs: impl Fn(char) -> bool) -> &'a str {
        let mut is_escaped = false;
        self.take_while(|c| {
            let was_escaped = is_escaped;
            is_escaped = !was_escaped && c == '\\';
            was_escaped || is_escaped || belongs(c)
        })
    }

    pub fn error(&self, span: Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic::error(Code::Syntax, message).at(self.source, span)
    }

    /// The error for whatever comes next in place of `wanted`.
    pub fn expected(&self, wanted: &str) -> Diagnostic {
        let mut ahead = *self;
        if ahead.take_while(|c| c.is_alphanumeric() || c == '_').is_empty() {
            ahead.at += self.peek().map_or(0, char::len_utf8);
        }
        let span = ahead.since(self.at);
        let found = match self.source.slice(span) {
            "" if self.end == self.source.text.len() => "the end of the file".into(),
            "" => "nothing more".into(),
            found => format!("`{}`", text::printable(&text::abridged(found, 40))),
        };
        self.error(span, format!("expected {wanted}, found {found}"))
    }
}
