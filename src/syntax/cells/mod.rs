//! The grammar of cells: their heads here, their bodies in `body`.

mod body;
mod path;
mod tree;

use std::sync::Arc;

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{opt, value};
use nom::multi::separated_list1;
use nom::sequence::preceded;

pub use tree::*;

use self::path::{indices, parameter};
use super::program::{Expression, Name, name};
use super::rules::separators;
use super::token::{self, Parsed, after, blank, expected, keyword, require, span, symbol};
use crate::circuit::Direction;
use crate::source::{Diagnostic, Diagnostics, Source};

/// Reads a file of cells, or returns the first error of each.
pub fn parse(source: &Arc<Source>) -> Result<File, Diagnostics> {
    let (mut file, mut errors) = (File::default(), Vec::new());
    let mut input = blank(&source.text);
    while !input.is_empty() && errors.len() < super::prs::MOST_ERRORS {
        input = match definition(source, input, &mut file) {
            Ok((rest, ())) => separators(rest),
            Err(error) => {
                let (at, diagnostic) = token::diagnose(source, error);
                errors.push(diagnostic);
                at.find("\ncell ").map_or("", |next| &at[next + 1..])
            }
        };
    }
    if errors.is_empty() { Ok(file) } else { Err(Diagnostics(errors)) }
}

/// Reads a text that is only a cell with its arguments, such as `chain<16>`.
pub fn parse_call(source: &Arc<Source>) -> Result<Call, Diagnostic> {
    let whole = path::call(source, blank(&source.text)).and_then(|(rest, call)| match rest {
        "" => Ok((rest, call)),
        _ => expected(rest, "only a cell", "a cell with parameters reads `chain<16>`"),
    });
    whole.map(|(_, call)| call).map_err(|error| token::diagnose(source, error).1)
}

fn definition<'a>(source: &'a Source, input: &'a str, file: &mut File) -> Parsed<'a, ()> {
    if let Ok((at, ())) = keyword("use")(input) {
        let (rest, text) = require(token::string, "a file in quotes", "it reads `use \"parts.qdi\"`")(at)?;
        file.uses.push(Name { text: text.into(), span: span(source, at, rest) });
        return Ok((rest, ()));
    }
    let (rest, cell) = cell(source, input)?;
    file.cells.push(cell);
    Ok((rest, ()))
}

fn cell<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, Cell> {
    const HINT: &str = "a cell reads `cell name(in a, b; out y) { … }`";
    let (rest, ()) = require(keyword("cell"), "`cell` or `use`", HINT)(input)?;
    let (rest, name) = require(|input| name(source, input), "the cell's name", HINT)(rest)?;
    let (rest, parameters) = opt(preceded(symbol(&["<"]), |input| parameters(source, input))).parse(rest)?;
    let (rest, ports) = opt(preceded(symbol(&["("]), |input| ports(source, input))).parse(rest)?;
    let head = span(source, input, rest);
    let (rest, (body, end)) = body::cell_body(source, rest)?;
    let (parameters, ports) = (parameters.unwrap_or_default(), ports.unwrap_or_default());
    Ok((rest, Cell { name, parameters, ports, body, head, span: head.to(end) }))
}

fn parameters<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, Vec<Parameter>> {
    const HINT: &str = "parameters read `<N, W = 1>`";
    let one = (
        require(|input| name(source, input), "the name of a parameter", HINT),
        opt(preceded(symbol(&["="]), |input| parameter(source, input))),
    );
    let (rest, parameters) =
        separated_list1(symbol(&[","]), one.map(|(name, default)| Parameter { name, default }))
            .parse(input)?;
    Ok((require(symbol(&[">"]), "`,` or `>`", HINT)(rest)?.0, parameters))
}

fn direction(input: &str) -> Parsed<'_, Direction> {
    alt((value(Direction::In, keyword("in")), value(Direction::Out, keyword("out")))).parse(input)
}

fn ports<'a>(source: &'a Source, mut input: &'a str) -> Parsed<'a, Vec<(Direction, Wires)>> {
    const HINT: &str = "ports read `(in a, d[4]; in L: chan<8>; out y)`";
    let mut ports = Vec::new();
    loop {
        if let Some(rest) = after(&[")"], input) {
            return Ok((rest, ports));
        }
        let (rest, direction) = require(direction, "`in`, `out` or `)`", HINT)(input)?;
        let (rest, declared) = declarations(source, rest)?;
        ports.extend(declared.into_iter().map(|wires| (direction, wires)));
        input = after(&[";", ","], rest).unwrap_or(rest);
    }
}

/// `a, b[4]: chan<1>, c`. A type is that of all the names since the type before it.
fn declarations<'a>(source: &'a Source, mut input: &'a str) -> Parsed<'a, Vec<Wires>> {
    let (mut declared, mut typed) = (Vec::new(), 0);
    loop {
        let (rest, name) = require(|input| name(source, input), "a name", "")(input)?;
        let (rest, lengths) = indices(source, rest)?;
        declared.push(Wires { name, lengths, width: None });
        let (rest, width) =
            opt(preceded(symbol(&[":"]), |input| channel_width(source, input))).parse(rest)?;
        if let Some(width) = width {
            declared[typed..].iter_mut().for_each(|wires| wires.width.clone_from(&width));
            typed = declared.len();
        }
        // A port may itself be named `in` or `out`.
        let starts_ports = |next| direction(next).is_ok_and(|(name, _)| name.starts_with(token::starts_name));
        match after(&[","], rest) {
            Some(next) if !starts_ports(next) => input = next,
            _ => return Ok((rest, declared)),
        }
    }
}

/// The width in `chan<W>`; none for `bool`, a plain wire.
fn channel_width<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, Option<Expression>> {
    const HINT: &str = "a channel of 8 bits is `chan<8>`, and 8 plain wires are `d[8]`";
    if let Ok((rest, ())) = keyword("bool")(input) {
        return Ok((rest, None));
    }
    let (rest, ()) = require(keyword("chan"), "`chan`", HINT)(input)?;
    let (rest, ()) = require(symbol(&["<"]), "`<` and a width", HINT)(rest)?;
    let (rest, width) = parameter(source, rest)?;
    Ok((require(symbol(&[">"]), "`>`", HINT)(rest)?.0, Some(width)))
}
