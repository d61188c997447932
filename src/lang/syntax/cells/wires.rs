//! Lists of ports and wires, with their lengths and widths.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{opt, value};
use nom::sequence::preceded;

use super::path::{indices, parameter};
use super::tree::{PortDeclaration, WireDeclaration};
use crate::lang::syntax::program::{Expression, name};
use crate::lang::syntax::token::{self, Parsed, after, keyword, require, symbol};
use crate::model::circuit::Direction;
use crate::model::source::Source;

fn direction(input: &str) -> Parsed<'_, Direction> {
    alt((value(Direction::In, keyword("in")), value(Direction::Out, keyword("out")))).parse(input)
}

/// The ports of a cell, from after the `(` up to and with the `)`.
pub(super) fn ports<'a>(source: &'a Source, mut input: &'a str) -> Parsed<'a, Vec<PortDeclaration>> {
    const HINT: &str = "ports read `(in a, d[4]; in L: chan<8>; out y)`";
    let mut ports = Vec::new();
    loop {
        if let Some(rest) = after(&[")"], input) {
            return Ok((rest, ports));
        }
        let (rest, direction) = require(direction, "`in`, `out` or `)`", HINT)(input)?;
        let (rest, declared) = declarations(source, rest)?;
        ports.extend(declared.into_iter().map(|wires| PortDeclaration { direction, wires }));
        input = after(&[";", ","], rest).unwrap_or(rest);
    }
}

/// `a, b[4]: chan<1>, c`. A type applies to all the names since the type before it.
pub(super) fn declarations<'a>(source: &'a Source, mut input: &'a str) -> Parsed<'a, Box<[WireDeclaration]>> {
    let mut declared = Vec::with_capacity(1);
    let mut first_untyped = 0;
    loop {
        let (rest, name) = require(|input| name(source, input), "a name", "")(input)?;
        let (rest, lengths) = indices(source, rest)?;
        declared.push(WireDeclaration { name, lengths, width: None });
        let (rest, width) =
            opt(preceded(symbol(&[":"]), |input| channel_width(source, input))).parse(rest)?;
        if let Some(width) = width {
            for wires in &mut declared[first_untyped..] {
                wires.width.clone_from(&width);
            }
            first_untyped = declared.len();
        }
        // After a comma, `in` or `out` starts the next group of ports if a name follows. Else it is a name
        // itself.
        let starts_ports = |next| direction(next).is_ok_and(|(name, _)| name.starts_with(token::starts_name));
        match after(&[","], rest) {
            Some(next) if !starts_ports(next) => input = next,
            _ => return Ok((rest, declared.into())),
        }
    }
}

/// The width in `chan<W>`; none for `bool`, a plain wire.
fn channel_width<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, Option<Box<Expression>>> {
    const HINT: &str = "a channel of 8 bits is `chan<8>`, and 8 plain wires are `d[8]`";
    if let Ok((rest, ())) = keyword("bool")(input) {
        return Ok((rest, None));
    }
    let (rest, ()) = require(keyword("chan"), "`chan`", HINT)(input)?;
    let (rest, ()) = require(symbol(&["<"]), "`<` and a width", HINT)(rest)?;
    let (rest, width) = parameter(source, rest)?;
    Ok((require(symbol(&[">"]), "`>`", HINT)(rest)?.0, Some(Box::new(width))))
}
