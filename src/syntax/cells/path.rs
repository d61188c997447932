//! The names of wires, channels and cells within a cell.

use nom::Parser;
use nom::branch::alt;
use nom::character::complete;
use nom::combinator::{opt, value};
use nom::multi::separated_list1;
use nom::sequence::{preceded, terminated};

use super::{Call, Operand, Path, Selector};
use crate::circuit::NodeId;
use crate::source::Source;
use crate::syntax::program::{self, Expression, name};
use crate::syntax::rules;
use crate::syntax::token::{self, Parsed, after, fail, keyword, require, span, symbol};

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

fn close_bracket(input: &str) -> Parsed<'_, ()> {
    require(symbol(&["]"]), "`]`", "a bracket is still open")(input)
}

/// Any number of expressions, each in brackets.
pub(super) fn indices<'a>(source: &'a Source, mut input: &'a str) -> Parsed<'a, Vec<Expression>> {
    let mut indices = Vec::new();
    while let Some(rest) = open_bracket(input) {
        let (rest, index) = expression(source, rest)?;
        indices.push(index);
        input = close_bracket(rest)?.0;
    }
    Ok((input, indices))
}

fn selector<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, Selector> {
    let Some(rest) = open_bracket(input) else {
        let field = token::identifier.map(|word| Selector::Field(span(source, word, "")));
        return preceded(symbol(&["."]), field).parse(input);
    };
    if let Ok((rest, number)) = terminated(complete::u32, symbol(&["]"])).parse(rest) {
        return Ok((rest, Selector::Number(number)));
    }
    let (rest, first) = expression(source, rest)?;
    let (rest, end) = opt(preceded(symbol(&[".."]), |input| expression(source, input))).parse(rest)?;
    let selector = match end {
        Some(end) => Selector::Slice(Box::new([first, end])),
        None => Selector::Index(Box::new(first)),
    };
    Ok((close_bracket(rest)?.0, selector))
}

/// A path, which may be in quotes as in a flat file.
pub(super) fn path<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, Path> {
    if let (rest, Some(quoted)) = opt(token::string).parse(input)? {
        return match path(source, quoted) {
            Ok(("", path)) => Ok((rest, path)),
            _ => fail(input, "this is no name of a wire", "in a cell, names read like `a` or `L.d[0].t`"),
        };
    }
    let (mut rest, name) = name(source, input)?;
    let (mut selectors, mut place) = (Vec::new(), name.span);
    while let (next, Some(selector)) = opt(|input| selector(source, input)).parse(rest)? {
        place = match &selector {
            Selector::Field(field) => place.to(*field),
            _ => span(source, input, next),
        };
        selectors.push(selector);
        rest = next;
    }
    Ok((rest, Path { name, selectors, span: place }))
}

pub(super) fn operand<'a>(source: &'a Source, input: &'a str, depth: usize) -> Parsed<'a, Operand> {
    token::check_depth(input, depth)?;
    if let Some(rest) = open_bracket(input) {
        let element = |input| operand(source, input, depth + 1);
        let (rest, elements) = separated_list1(symbol(&[","]), element).parse(rest)?;
        let (rest, ()) = close_bracket(rest)?;
        return Ok((rest, Operand::List(elements, span(source, input, rest))));
    }
    let level = |high, digit, word| value(high, alt((keyword(digit), keyword(word))));
    if let Ok((rest, high)) = alt((level(true, "1", "true"), level(false, "0", "false"))).parse(input) {
        return Ok((rest, Operand::Level(high, span(source, input, rest))));
    }
    require(|input| path(source, input), "a wire or a channel", "").map(Operand::Path).parse(input)
}

pub(super) fn call<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, Call> {
    const HINT: &str = "a cell with parameters reads `chain<16>`";
    let (mut rest, cell) = require(|input| name(source, input), "the name of a cell", "")(input)?;
    let mut arguments = Vec::new();
    if let Some(inner) = after(&["<"], rest) {
        (rest, arguments) = separated_list1(symbol(&[","]), |input| parameter(source, input)).parse(inner)?;
        rest = require(symbol(&[">"]), "`,` or `>`", HINT)(rest)?.0;
    }
    Ok((rest, Call { cell, arguments, span: span(source, input, rest) }))
}

/// Numbers the paths of one rule in the order that they come.
pub(super) struct Paths<'a> {
    pub source: &'a Source,
    pub paths: Vec<Path>,
}

impl<'a> rules::Names<'a> for Paths<'a> {
    fn node(&mut self, input: &'a str) -> Parsed<'a, NodeId> {
        let (rest, path) = path(self.source, input)?;
        self.paths.push(path);
        Ok((rest, NodeId(self.paths.len() as u32 - 1)))
    }
}
