//! Blanks, comments, symbols and names. Each parser here skips the blanks that follow it.

use std::sync::Arc;

use nom::character::complete::digit1;
use nom::error::{ErrorKind, ParseError};
use nom::{Err, IResult, Offset, Parser};

use crate::model::source::{Code, Diagnostic, Source, Span, UNDECODED, near_name};
use crate::model::threads;

/// Why parsing stopped. Only a failure, which no other branch may try again, has a cause.
#[derive(Debug)]
pub struct Fault<'a> {
    pub at: &'a str,
    cause: Option<Box<(String, String)>>,
}

impl<'a> ParseError<&'a str> for Fault<'a> {
    fn from_error_kind(at: &'a str, _: ErrorKind) -> Self {
        Self { at, cause: None }
    }

    fn append(_: &'a str, _: ErrorKind, other: Self) -> Self {
        other
    }
}

pub type Parsed<'a, T> = IResult<&'a str, T, Fault<'a>>;

/// This branch does not apply; another may.
pub fn mismatch<T>(at: &str) -> Parsed<'_, T> {
    Err(Err::Error(Fault { at, cause: None }))
}

/// The text at `at` is wrong, whatever was meant. An empty hint is left out.
pub fn fail<T>(at: &str, message: impl Into<String>, hint: impl Into<String>) -> Parsed<'_, T> {
    Err(Err::Failure(Fault { at, cause: Some(Box::new((message.into(), hint.into()))) }))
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
    mut parser: impl Parser<&'a str, Output = T, Error = Fault<'a>>,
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

/// A hint that offers the nearest of `known` in place of `word`; `otherwise` if none is near.
pub fn near_word(word: &str, known: &[&str], otherwise: &str) -> String {
    let near = near_name(word, known.iter().copied());
    near.map_or_else(|| otherwise.into(), |near| format!("did you mean `{near}`?"))
}

/// A parser's error as a diagnostic, with the text that it points to.
pub fn diagnose<'a>(source: &'a Arc<Source>, error: Err<Fault<'a>>) -> (&'a str, Diagnostic) {
    let Fault { at, cause } = match error {
        Err::Error(fault) | Err::Failure(fault) => fault,
        Err::Incomplete(_) => Fault { at: &source.text[source.text.len()..], cause: None },
    };
    let (message, hint) =
        cause.map_or_else(|| (format!("unexpected {}", describe(at)), String::new()), |c| *c);
    let start = if at.is_empty() { source.text.trim_end().len() } else { source.text.offset(at) };
    let place = Span::new(start, start + first_token(at).len());
    let diagnostic = Diagnostic::error(Code::Syntax, message).at(source, place);
    (at, if hint.is_empty() { diagnostic } else { diagnostic.hint(hint) })
}

/// Skips white space and comments. An unclosed comment stays, for [`expected`] to name.
pub fn blank(mut input: &str) -> &str {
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
pub type Symbol = &'static [&'static str];

pub const ARROW: Symbol = &["->", "→", "↦", "⟶"];
pub const IMPLIES: Symbol = &["=>", "⇒"];
pub const BOX: Symbol = &["[]", "▯", "□", "⫾"];
pub const UP: Symbol = &["+", "↑"];
pub const DOWN: Symbol = &["-", "↓"];
pub const NOT: Symbol = &["~", "¬"];
pub const AND: Symbol = &["&", "∧"];
pub const OR: Symbol = &["|", "∨"];

/// The text after any spelling of `symbol`.
#[inline]
pub fn after(symbol: Symbol, input: &str) -> Option<&str> {
    symbol.iter().find_map(|spelling| input.strip_prefix(spelling)).map(blank)
}

#[inline]
pub fn symbol<'a>(symbol: Symbol) -> impl Fn(&'a str) -> Parsed<'a, ()> + Copy {
    move |input| after(symbol, input).map_or_else(|| mismatch(input), |rest| Ok((rest, ())))
}

pub fn starts_name(c: char) -> bool {
    c.is_alphabetic() || c == '_'
}

/// Marks count: some systems save `é` or `が` as two characters, and the scripts of South Asia need theirs.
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
    Ok((blank(&input[word.len()..]), word))
}

pub fn keyword<'a>(word: &'static str) -> impl Fn(&'a str) -> Parsed<'a, ()> + Copy {
    move |input| match input.strip_prefix(word) {
        Some(rest) if !rest.starts_with(continues_name) => Ok((blank(rest), ())),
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
        Some((text, rest)) => Ok((blank(rest), text)),
        None => fail(input, "this quote is never closed", "end the name with `\"`"),
    }
}

/// An unsigned decimal that fits 32 bits.
pub fn unsigned(input: &str) -> Parsed<'_, u32> {
    let (rest, digits) = digit1(input)?;
    match digits.parse() {
        _ if rest.starts_with('.') => fail(input, "this number is not whole", "use a smaller unit of time"),
        Ok(number) => Ok((blank(rest), number)),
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
