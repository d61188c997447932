//! Blanks, comments, symbols and names, and the conventions of all parsers.
//!
//! A parser takes the text that is left, which starts at a token. It returns the text after what it has read
//! and after any blanks and comments, with its result. These texts are slices of the source, so each tells
//! its own position. A parser stops in one of two ways:
//!
//! - A [`mismatch`] says that this is not what the parser reads. The caller may try another.
//! - A failure, from [`fail`] or [`expected`], says that the text is wrong. It ends the parse with a message.

use std::sync::Arc;

use nom::character::complete::digit1;
use nom::error::{ErrorKind, ParseError};
use nom::{Err, IResult, Offset, Parser};

use crate::model::source::{Code, Diagnostic, Source, Span, UNDECODED, near_name};
use crate::model::threads;

/// Where a parser stopped, and why.
#[derive(Debug)]
pub struct SyntaxError<'a> {
    pub at: &'a str,
    /// A mismatch has none, so trying an alternative allocates nothing.
    cause: Option<Box<Cause>>,
}

impl SyntaxError<'_> {
    /// The same failure with another hint. A mismatch stays as it is.
    pub fn with_hint(self, hint: String) -> Self {
        Self { cause: self.cause.map(|cause| Box::new(Cause { hint, ..*cause })), ..self }
    }
}

#[derive(Debug)]
struct Cause {
    message: String,
    /// It may be empty.
    hint: String,
}

impl<'a> ParseError<&'a str> for SyntaxError<'a> {
    fn from_error_kind(at: &'a str, _: ErrorKind) -> Self {
        Self { at, cause: None }
    }

    fn append(_: &'a str, _: ErrorKind, other: Self) -> Self {
        other
    }
}

/// The text that is left and what was read, or else a mismatch or a failure.
pub type Parsed<'a, T> = IResult<&'a str, T, SyntaxError<'a>>;

/// This branch does not apply; another may.
pub fn mismatch<T>(at: &str) -> Parsed<'_, T> {
    Err(Err::Error(SyntaxError { at, cause: None }))
}

/// The text at `at` is wrong, whatever was meant. An empty hint is left out.
pub fn fail<T>(at: &str, message: impl Into<String>, hint: impl Into<String>) -> Parsed<'_, T> {
    Err(Err::Failure(SyntaxError {
        at,
        cause: Some(Box::new(Cause { message: message.into(), hint: hint.into() })),
    }))
}

/// Fails with "expected `what`, found …".
pub fn expected<'a, T>(at: &'a str, what: &str, hint: &str) -> Parsed<'a, T> {
    if at.starts_with("/*") {
        return fail(at, "this comment is never closed", "end it with `*/`");
    }
    fail(at, format!("expected {what}, found {}", describe(at)), hint)
}

/// Turns a mismatch of `parser` into [`expected`].
pub fn require<'a, T>(
    mut parser: impl Parser<&'a str, Output = T, Error = SyntaxError<'a>>,
    what: &'a str,
    hint: &'a str,
) -> impl FnMut(&'a str) -> Parsed<'a, T> {
    move |input| match parser.parse(input) {
        Err(Err::Error(_)) => expected(input, what, hint),
        other => other,
    }
}

/// The length of the letters, digits and underscores that `text` starts with.
#[inline]
pub fn word_length(text: &str) -> usize {
    let ascii = text.bytes().take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'_').count();
    match text.as_bytes().get(ascii) {
        Some(0x80..) => text.find(|c| !continues_name(c)).unwrap_or(text.len()),
        _ => ascii,
    }
}

/// The word or character that `text` starts with.
fn first_token(text: &str) -> &str {
    &text[..word_length(text).max(text.chars().next().map_or(0, char::len_utf8))]
}

/// The start of `text`, as a message names it.
fn describe(text: &str) -> String {
    match text.chars().next() {
        None => "the end of the file".into(),
        Some(UNDECODED) => "bytes that are not UTF-8".into(),
        Some(c) if c.is_control() => format!("the control character U+{:04X}", c as u32),
        Some(_) => format!("`{}`", first_token(text).chars().take(40).collect::<String>()),
    }
}

/// The span of `source` from `from` up to `rest`, without the blanks at its end.
pub fn span(source: &Source, from: &str, rest: &str) -> Span {
    let start = source.text.offset(from);
    Span::new(start, start + from[..from.len() - rest.len()].trim_end().len())
}

/// The part of `text` that is on its first line, without any comment at the end of that line.
#[inline]
pub fn first_line(text: &str) -> &str {
    let Some(line_end) = text.find('\n') else { return text };
    let mut token_end = 0;
    let mut rest = text;
    while text.offset(rest) < line_end {
        // A quoted name is passed whole, as it may hold what looks like a comment.
        let length = match rest.strip_prefix('"').and_then(|name| name.find('"')) {
            Some(name_length) => name_length + 2,
            None => rest.ceil_char_boundary(1),
        };
        token_end = text.offset(rest) + length;
        rest = skip_blanks(&rest[length..]);
    }
    &text[..token_end.min(line_end)]
}

/// A hint that offers the nearest of `known` in place of `word`; `otherwise` if none is near.
pub fn spelling_hint(word: &str, known: &[&str], otherwise: &str) -> String {
    match near_name(word, known.iter().copied()) {
        Some(near) => format!("did you mean `{near}`?"),
        None => otherwise.into(),
    }
}

/// A parser's error as a diagnostic, with the text that it points to.
pub fn diagnose<'a>(source: &'a Arc<Source>, error: Err<SyntaxError<'a>>) -> (&'a str, Diagnostic) {
    let SyntaxError { at, cause } = match error {
        Err::Error(error) | Err::Failure(error) => error,
        Err::Incomplete(_) => SyntaxError { at: &source.text[source.text.len()..], cause: None },
    };
    let foreign = super::spellings::explain(&source.text[..source.text.offset(at)], at);
    let Cause { message, hint } = match (foreign, cause) {
        (Some((message, hint)), _) => Cause { message: message.into(), hint: hint.into() },
        (None, Some(cause)) => *cause,
        (None, None) => Cause { message: format!("unexpected {}", describe(at)), hint: String::new() },
    };
    // The end of the file is shown after its last token, and not on an empty line.
    let start = if at.is_empty() { source.text.trim_end().len() } else { source.text.offset(at) };
    let place = Span::new(start, start + first_token(at).len());
    let diagnostic = Diagnostic::error(Code::Syntax, message).at(source, place);
    (at, if hint.is_empty() { diagnostic } else { diagnostic.hint(hint) })
}

/// What a parser of a whole text has read, or its error as a diagnostic.
pub fn finish<'a, T>(source: &'a Arc<Source>, parsed: Parsed<'a, T>) -> Result<T, Diagnostic> {
    match parsed {
        Ok((_, value)) => Ok(value),
        Err(error) => Err(diagnose(source, error).1),
    }
}

/// Skips white space and comments. An unclosed comment stays, for [`expected`] to name.
pub fn skip_blanks(mut input: &str) -> &str {
    loop {
        input = match input.as_bytes() {
            [b' ' | b'\n' | b'\t' | b'\r' | 0x0b | 0x0c, ..] => &input[1..],
            [b'#', b'>', ..] => return input,
            [b'#', ..] | [b'/', b'/', ..] => &input[input.find('\n').unwrap_or(input.len())..],
            [b'/', b'*', ..] => match input[2..].find("*/") {
                Some(end) => &input[end + 4..],
                None => return input,
            },
            _ => return input,
        }
    }
}

/// The spellings of one symbol.
pub type Spellings = &'static [&'static str];

pub const ARROW: Spellings = &["->", "→", "↦", "⟶"];
pub const IMPLIES: Spellings = &["=>", "⇒"];
pub const BOX: Spellings = &["[]", "▯", "□", "⫾"];
pub const UP: Spellings = &["+", "↑"];
pub const DOWN: Spellings = &["-", "↓"];
pub const NOT: Spellings = &["~", "¬"];
pub const AND: Spellings = &["&", "∧"];
pub const OR: Spellings = &["|", "∨"];

/// If `input` starts with any spelling of `symbol`, the text after it and after any blanks.
#[inline]
pub fn after(symbol: Spellings, input: &str) -> Option<&str> {
    symbol.iter().find_map(|spelling| input.strip_prefix(spelling)).map(skip_blanks)
}

/// [`after`] as a parser.
#[inline]
pub fn symbol<'a>(symbol: Spellings) -> impl Fn(&'a str) -> Parsed<'a, ()> + Copy {
    move |input| match after(symbol, input) {
        Some(rest) => Ok((rest, ())),
        None => mismatch(input),
    }
}

pub fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

/// Combining marks count: some systems save `é` or `が` as two characters, and the scripts of South Asia need
/// theirs.
pub fn continues_name(c: char) -> bool {
    c.is_alphanumeric()
        || matches!(c, '_' | '\u{300}'..='\u{36f}' | '\u{900}'..='\u{109f}' | '\u{3099}' | '\u{309a}')
}

/// Letters, digits and underscores, not starting with a digit.
pub fn identifier(input: &str) -> Parsed<'_, &str> {
    if !input.starts_with(starts_name) {
        return mismatch(input);
    }
    let word = first_token(input);
    Ok((skip_blanks(&input[word.len()..]), word))
}

/// A parser for `word`, which must not be the start of a longer name.
pub fn keyword<'a>(word: &'static str) -> impl Fn(&'a str) -> Parsed<'a, ()> + Copy {
    move |input| match input.strip_prefix(word) {
        Some(rest) if !rest.starts_with(continues_name) => Ok((skip_blanks(rest), ())),
        _ => mismatch(input),
    }
}

/// Text in double quotes, without escapes. As in prsim, it may span lines.
pub fn string(input: &str) -> Parsed<'_, &str> {
    let Some(inner) = input.strip_prefix('"') else { return mismatch(input) };
    match inner.split_once('"') {
        Some((text, _)) if !text.is_ascii() && text.contains(UNDECODED) => {
            fail(input, "this name cannot be read", "")
        }
        Some((text, rest)) => Ok((skip_blanks(rest), text)),
        None => fail(input, "this quote is never closed", "end the name with `\"`"),
    }
}

/// An unsigned decimal that fits 32 bits.
pub fn unsigned(input: &str) -> Parsed<'_, u32> {
    let (rest, digits) = digit1(input)?;
    if rest.starts_with('.') {
        return fail(input, "this number is not whole", "use a smaller unit of time");
    }
    match digits.parse() {
        Ok(number) => Ok((skip_blanks(rest), number)),
        Err(_) => fail(input, "this number is too large", format!("the most is {}", u32::MAX)),
    }
}

/// Refuses nesting that would overflow the stack.
#[inline]
pub fn check_depth(at: &str, depth: usize) -> Parsed<'_, ()> {
    if depth > threads::depth() {
        let message = format!("this is nested more than {} deep", threads::depth());
        return fail(at, message, threads::depth_remedy());
    }
    Ok((at, ()))
}
