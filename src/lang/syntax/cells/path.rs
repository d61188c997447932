//! The names of wires, channels and cells within a cell.

use nom::Parser;
use nom::branch::alt;
use nom::character::complete;
use nom::combinator::{opt, value};
use nom::multi::separated_list1;
use nom::sequence::preceded;
use smallvec::SmallVec;

use super::tree::{Bounds, Call, Operand, PathSelector, WirePath};
use crate::lang::syntax::program::{self, Expression, Name, name};
use crate::lang::syntax::token::{self, Parsed, after, fail, keyword, require, span, symbol};
use crate::model::source::{Source, Span};

pub(super) const CALL_HINT: &str = "a cell with parameters reads `chain<16>`";

pub(super) fn expression<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, Expression> {
    require(|input| program::expression(source, input), "an expression", "")(input)
}

/// An expression that stops before a comparison, and so before the `>` of `chan<W>`.
pub(super) fn parameter<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, Expression> {
    require(|input| program::parameter(source, input), "a number or a parameter", "")(input)
}

/// The text after a `[` that does not start a `[]`.
fn open_bracket(input: &str) -> Option<&str> {
    after(&["["], input).filter(|_| !input.starts_with("[]"))
}

/// The span of the character that `input` starts with. A construct whose span ends with it includes no
/// comment.
pub(super) fn first_character(source: &Source, input: &str) -> Span {
    span(source, &input[..input.ceil_char_boundary(1)], "")
}

/// A `]`, and its span.
fn close_bracket<'a>(source: &Source, input: &'a str) -> Parsed<'a, Span> {
    let (rest, ()) = require(symbol(&["]"]), "`]`", "a bracket is still open")(input)?;
    Ok((rest, first_character(source, input)))
}

/// Any number of expressions, each in brackets.
pub(super) fn indices<'a>(source: &'a Source, mut input: &'a str) -> Parsed<'a, Box<[Expression]>> {
    let mut indices = Vec::new();
    while let Some(rest) = open_bracket(input) {
        let (rest, index) = expression(source, rest)?;
        indices.push(index);
        input = close_bracket(source, rest)?.0;
    }
    Ok((input, indices.into()))
}

/// A field, an index or a slice, and the span of its last token.
fn selector<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, (PathSelector, Span)> {
    let Some(rest) = open_bracket(input) else {
        let field = preceded(symbol(&["."]), |input| word(source, input));
        return field.map(|field| (PathSelector::Field(field), field)).parse(input);
    };
    let (rest, selector) = index_or_slice(source, rest)?;
    let (rest, end) = close_bracket(source, rest)?;
    Ok((rest, (selector, end)))
}

/// What stands between the brackets of a selector.
fn index_or_slice<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, PathSelector> {
    if let (rest, Some(number)) = opt(complete::u32).parse(input)?
        && rest.starts_with(']')
    {
        return Ok((rest, PathSelector::Number(number)));
    }
    let (rest, first) = expression(source, input)?;
    let Some(rest) = after(&[".."], rest) else { return Ok((rest, PathSelector::Index(Box::new(first)))) };
    let (rest, end) = expression(source, rest)?;
    Ok((rest, PathSelector::Slice(Box::new([first, end]))))
}

/// An identifier, as its span.
pub(super) fn word<'a>(source: &Source, input: &'a str) -> Parsed<'a, Span> {
    token::identifier(input).map(|(rest, word)| (rest, span(source, word, "")))
}

/// A path, which may be in quotes as in a flat file.
pub(super) fn path<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, WirePath> {
    if let (rest, Some(quoted)) = opt(token::string).parse(input)? {
        return match path(source, quoted) {
            Ok(("", path)) => Ok((rest, path)),
            _ => fail(input, "this is no name of a wire", "in a cell, names read like `a` or `L.d[0].t`"),
        };
    }
    let (mut rest, name) = word(source, input)?;
    let mut selectors = SmallVec::<[_; 4]>::new();
    let mut last = name;
    while let (next, Some((selector, end))) = opt(|input| selector(source, input)).parse(rest)? {
        selectors.push(selector);
        rest = next;
        last = end;
    }
    Ok((rest, WirePath { name, selectors: selectors.into_iter().collect(), span: name.to(last) }))
}

/// One side of a connection: a path, a level, or a list of operands.
pub(super) fn operand<'a>(source: &'a Source, input: &'a str, depth: usize) -> Parsed<'a, Operand> {
    token::check_depth(input, depth)?;
    if let Some(rest) = open_bracket(input) {
        let element = |input| operand(source, input, depth + 1);
        let (rest, elements) = separated_list1(symbol(&[","]), element).parse(rest)?;
        let (rest, end) = close_bracket(source, rest)?;
        return Ok((rest, Operand::List(elements, first_character(source, input).to(end))));
    }
    let level = |high, digit, word| value(high, alt((keyword(digit), keyword(word))));
    if let Ok((rest, high)) = alt((level(true, "1", "true"), level(false, "0", "false"))).parse(input) {
        return Ok((rest, Operand::Level(high, span(source, &input[..token::word_length(input)], ""))));
    }
    let hint = "only wires are connected; a gate such as `~a` needs a rule or an instance of its own";
    require(|input| path(source, input), "a wire or a channel", hint).map(Operand::Path).parse(input)
}

/// The `i in 0..N` of a loop or a quantifier.
pub(super) fn range<'a>(
    source: &'a Source,
    input: &'a str,
    hint: &'static str,
) -> Parsed<'a, (Name, Bounds)> {
    let (rest, index) = require(|input| name(source, input), "the name of an index", hint)(input)?;
    let (rest, ()) = require(keyword("in"), "`in`", hint)(rest)?;
    if let Ok((rest, _)) = (keyword("indices"), symbol(&["("])).parse(rest) {
        let (rest, array) = require(|input| path(source, input), "an array", "")(rest)?;
        let (rest, ()) = require(symbol(&[")"]), "`)`", "")(rest)?;
        return Ok((rest, (index, Bounds::Indices(array))));
    }
    let (rest, from) = expression(source, rest)?;
    let (rest, ()) = require(symbol(&[".."]), "`..`", hint)(rest)?;
    expression(source, rest).map(|(rest, to)| (rest, (index, Bounds::Between(from, to))))
}

/// A cell's name, with any arguments.
pub(super) fn call<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, Call> {
    let (rest, cell) = require(|input| name(source, input), "the name of a cell", "")(input)?;
    let Some(inner) = after(&["<"], rest) else {
        return Ok((rest, Call::plain(cell)));
    };
    let (end, arguments) = separated_list1(symbol(&[","]), |input| parameter(source, input)).parse(inner)?;
    let (rest, ()) = require(symbol(&[">"]), "`,` or `>`", CALL_HINT)(end)?;
    Ok((rest, Call { span: cell.span.to(first_character(source, end)), cell, arguments }))
}
