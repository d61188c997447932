//! Lists of ports and wires, with their lengths and types.

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{opt, value};
use nom::sequence::preceded;

use super::path::{indices, parameter};
use super::tree::{ChannelType, PortDeclaration, WireDeclaration};
use crate::lang::syntax::program::name;
use crate::lang::syntax::token::{self, Parsed, after, fail, keyword, require, symbol};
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
        refuse_foreign_type(input)?;
        let (rest, direction) = require(direction, "`in`, `out` or `)`", HINT)(input)?;
        refuse_leading_type(rest)?;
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
        declared.push(WireDeclaration { name, lengths, channel: None });
        let (rest, channel) =
            opt(preceded(symbol(&[":"]), |input| channel_type(source, input))).parse(rest)?;
        if let Some(channel) = channel {
            for wires in &mut declared[first_untyped..] {
                wires.channel.clone_from(&channel);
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

/// What follows the colon; none for `bool`, a plain wire.
fn channel_type<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, Option<Box<ChannelType>>> {
    const HINT: &str =
        "a channel of 8 bits is `chan<8>`, a 1-of-4 channel is `onehot<4>`, and 8 plain wires are `d[8]`";
    if let Ok((rest, ())) = keyword("bool")(input) {
        return Ok((rest, None));
    }
    if let Ok((rest, ())) = keyword("onehot")(input) {
        return one_hot(source, rest).map(|(rest, channel)| (rest, Some(Box::new(channel))));
    }
    refuse_foreign_type(input)?;
    let (rest, ()) = require(keyword("chan"), "`chan` or `onehot`", HINT)(input)?;
    let (rest, ()) = require(symbol(&["<"]), "`<` and a width", HINT)(rest)?;
    let (rest, width) = parameter(source, rest)?;
    Ok((require(symbol(&[">"]), "`>`", HINT)(rest)?.0, Some(Box::new(ChannelType::DualRail(width)))))
}

/// What follows `onehot`.
fn one_hot<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, ChannelType> {
    const HINT: &str = "one 1-of-4 digit is `onehot<4>`, and 8 of them are `onehot<4, 8>`";
    let (rest, ()) = require(symbol(&["<"]), "`<` and a number of rails", HINT)(input)?;
    let (rest, radix) = parameter(source, rest)?;
    let (rest, digits) = opt(preceded(symbol(&[","]), |input| parameter(source, input))).parse(rest)?;
    Ok((require(symbol(&[">"]), "`>`", HINT)(rest)?.0, ChannelType::OneHot { radix, digits }))
}

/// Refuses a port that has one of ACT's types before its name. A port may itself be named like such a type.
fn refuse_leading_type(input: &str) -> Parsed<'_, ()> {
    match token::identifier(input) {
        Ok((rest, _)) if rest.starts_with([',', ';', ':', ')', '[']) || direction(rest).is_ok() => {
            Ok((input, ()))
        }
        _ => refuse_foreign_type(input),
    }
}

/// Refuses ACT's names for a 1-of-N channel, such as `e1of4`, `a1of<4>` and `eMx1of4<8>`, with ours as a hint.
pub(super) fn refuse_foreign_type(input: &str) -> Parsed<'_, ()> {
    const PREFIXES: [&str; 5] = ["", "e", "a", "ev", "av"];
    let (word, rest) = input.split_at(token::word_length(input));
    let Some((prefix, size)) = word.split_once("1of") else { return Ok((input, ())) };
    let (prefix, has_digits) = prefix.strip_suffix("Mx").map_or((prefix, false), |prefix| (prefix, true));
    if !PREFIXES.contains(&prefix) || !(size == "N" || size.chars().all(|c| c.is_ascii_digit())) {
        return Ok((input, ()));
    }
    let arguments = rest.strip_prefix('<').and_then(|rest| rest.split_once('>'));
    let arguments = arguments.map_or("", |(inside, _)| inside);
    let mut arguments = arguments.split(',').map(str::trim).filter(|it| !it.is_empty() && !it.contains('\n'));
    let digits = if has_digits { format!(", {}", arguments.next().unwrap_or("D")) } else { String::new() };
    let radix = if matches!(size, "" | "N") { arguments.next().unwrap_or("N") } else { size };
    let hint = format!("write `onehot<{radix}{digits}>` after the name, as in `L: onehot<{radix}{digits}>`");
    fail(input, format!("`{word}` is not a type here"), hint)
}
