//! `var` and `const` lines, and types.

use nom::Parser;
use nom::combinator::opt;
use nom::multi::separated_list1;
use nom::sequence::preceded;

use super::expression::{self, BarMeaning, ExpressionParser, is_reserved, name};
use super::{Declaration, Expression, Name, Parameter, Type, TypeName};
use crate::lang::syntax::token::{self, Parsed, after, expected, fail, mismatch, require, symbol};
use crate::model::source::Source;

const HINT: &str = "a declaration reads `var x, a[4]: u8`";
pub const TYPES_HINT: &str =
    "the types are `bool`, `u1` to `u4096`, `i1` to `i4096`, and the file's enums and structs";

/// One `var` or `const` line.
pub fn declaration<'a>(source: &Source, input: &'a str) -> Parsed<'a, Vec<Declaration>> {
    let (rest, constant) = match token::identifier(input)? {
        (rest, word @ ("var" | "const")) => (rest, word == "const"),
        _ => return mismatch(input),
    };
    let (rest, names) = typed_names(source, rest, HINT)?;
    let (rest, value) = match after(&["="], rest) {
        Some(rest) => {
            let parser = ExpressionParser::new(source, BarMeaning::Operator);
            parser.value_or_list(rest, 0).map(|(rest, value)| (rest, Some(value)))?
        }
        None => (rest, None),
    };
    let declare = |declared| Declaration { constant, value: value.clone(), ..declared };
    Ok((rest, names.into_iter().map(declare).collect()))
}

/// `x, a[4]: u8`. `hint` says how the construct that holds it reads.
pub(super) fn typed_names<'a>(
    source: &Source,
    input: &'a str,
    hint: &'static str,
) -> Parsed<'a, Vec<Declaration>> {
    let one = |input| declared_name(source, input, hint);
    let (rest, names) = separated_list1(symbol(&[","]), one).parse(input)?;
    let (rest, ()) = require(symbol(&[":"]), "`:` and a type", hint)(rest)?;
    let (rest, ty) = type_name(source, rest)?;
    let declare =
        |(name, lengths)| Declaration { name, lengths, ty: ty.clone(), constant: false, value: None };
    Ok((rest, names.into_iter().map(declare).collect()))
}

/// A name that is being given to something, and so must be no keyword.
pub(super) fn new_name<'a>(source: &Source, input: &'a str, hint: &'static str) -> Parsed<'a, Name> {
    let (rest, name) = require(|input| name(source, input), "a name", hint)(input)?;
    if is_reserved(&name.text) {
        return fail(input, format!("`{}` is a keyword", name.text), "give it another name");
    }
    Ok((rest, name))
}

/// A name, with its lengths if it is that of an array.
fn declared_name<'a>(
    source: &Source,
    input: &'a str,
    hint: &'static str,
) -> Parsed<'a, (Name, Vec<Expression>)> {
    let (mut rest, name) = new_name(source, input, hint)?;
    let mut lengths = Vec::new();
    while let Some(inner) = after(&["["], rest) {
        let (next, length) = expression::required(source, inner)?;
        let hint = if next.starts_with(',') { "more dimensions read `m[4][8]`" } else { hint };
        (rest, _) = require(symbol(&["]"]), "`]`", hint)(next)?;
        lengths.push(length);
    }
    Ok((rest, (name, lengths)))
}

/// `bool`, `u8`, `i8`, `u<W>` with a computed width, or the name of an enum or a struct.
pub(super) fn type_name<'a>(source: &Source, input: &'a str) -> Parsed<'a, TypeName> {
    let (rest, name) = require(|input| name(source, input), "a type", TYPES_HINT)(input)?;
    if let Some(ty) = Type::named(&name.text) {
        return Ok((rest, TypeName::Fixed(ty)));
    }
    let is_sized = name.text.strip_prefix(['u', 'i']).is_some_and(|width| width.parse::<u64>().is_ok());
    match (name.text.as_str(), after(&["<"], rest)) {
        (letter @ ("u" | "i"), Some(rest)) => {
            let width = |input| expression::parameter(source, input);
            let (rest, width) = require(width, "a width", TYPES_HINT)(rest)?;
            let (rest, ()) = require(symbol(&[">"]), "`>`", "a computed width reads `u<W + 1>`")(rest)?;
            Ok((rest, TypeName::Computed { signed: letter == "i", width }))
        }
        ("int", Some(_)) => expected(input, "a type", "ACT's `int<8>` is `u8`, and `int<W>` is `u<W>`"),
        ("logic" | "reg" | "bit", _) if rest.starts_with('[') => {
            expected(input, "a type", "Verilog's `logic [7:0]` is `u8`")
        }
        (word, inner) if is_sized || inner.is_some() || is_reserved(word) => {
            fail(input, format!("there is no type `{word}`"), TYPES_HINT)
        }
        _ => Ok((rest, TypeName::Defined(name))),
    }
}

/// The parameters of a cell or a function, from after the `<` up to and with the `>`.
pub fn parameters<'a>(source: &Source, input: &'a str) -> Parsed<'a, Vec<Parameter>> {
    const HINT: &str = "parameters read `<N, W = 1>`";
    let default = require(|input| expression::parameter(source, input), "a number or a parameter", "");
    let one = (
        require(|input| name(source, input), "the name of a parameter", HINT),
        opt(preceded(symbol(&["="]), default)),
    );
    let (rest, parameters) =
        separated_list1(symbol(&[","]), one.map(|(name, default)| Parameter { name, default }))
            .parse(input)?;
    let (rest, ()) = require(symbol(&[">"]), "`,` or `>`", HINT)(rest)?;
    Ok((rest, parameters))
}
