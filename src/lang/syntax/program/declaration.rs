//! `var` and `const` lines, and types.

use super::expression::{self, is_reserved, name};
use super::{Declaration, Expression, Name, Type, TypeName};
use crate::lang::syntax::token::{self, Parsed, after, expected, fail, keyword, mismatch, require, symbol};
use crate::model::source::Source;

const HINT: &str = "a declaration reads `var x, a[4]: u8`";

/// One `var` or `const` line.
pub fn declaration<'a>(source: &Source, input: &'a str) -> Parsed<'a, Vec<Declaration>> {
    let (mut rest, constant) = match token::identifier(input)? {
        (rest, word @ ("var" | "const")) => (rest, word == "const"),
        _ => return mismatch(input),
    };
    let mut names = Vec::new();
    loop {
        let (next, declared) = declared_name(source, rest)?;
        names.push(declared);
        let Some(after_comma) = after(&[","], next) else {
            rest = next;
            break;
        };
        rest = after_comma;
    }
    let (rest, ()) = require(symbol(&[":"]), "`:` and a type", HINT)(rest)?;
    let (rest, ty) = type_name(source, rest)?;
    let (rest, values) = match after(&["="], rest) {
        Some(rest) => values(source, rest)?,
        None => (rest, Vec::new()),
    };
    let declare =
        |(name, length)| Declaration { name, length, ty: ty.clone(), constant, values: values.clone() };
    Ok((rest, names.into_iter().map(declare).collect()))
}

/// A name, with its length if it is that of an array.
fn declared_name<'a>(source: &Source, input: &'a str) -> Parsed<'a, (Name, Option<Expression>)> {
    let (rest, name) = require(|input| name(source, input), "a name", HINT)(input)?;
    if is_reserved(&name.text) {
        return fail(input, format!("`{}` is a keyword", name.text), "give the variable another name");
    }
    let Some(rest) = after(&["["], rest) else { return Ok((rest, (name, None))) };
    let (rest, length) = expression::required(source, rest)?;
    let (rest, ()) = require(symbol(&["]"]), "`]`", HINT)(rest)?;
    Ok((rest, (name, Some(length))))
}

/// `bool`, `u8`, `i8`, or `u<W>` with a computed width.
fn type_name<'a>(source: &Source, input: &'a str) -> Parsed<'a, TypeName> {
    const TYPES: &str = "the types are `bool`, `u1` to `u4096`, and `i1` to `i4096`";
    if let Ok((rest, ())) = keyword("bool")(input) {
        return Ok((rest, TypeName::Fixed(Type::Bool)));
    }
    let (rest, word) = require(token::identifier, "a type", TYPES)(input)?;
    let Some(digits) = word.strip_prefix(['u', 'i']) else { return expected(input, "a type", TYPES) };
    let signed = word.starts_with('i');
    if let Some(rest) = after(&["<"], rest).filter(|_| digits.is_empty()) {
        let (rest, width) = require(|input| expression::parameter(source, input), "a width", TYPES)(rest)?;
        let (rest, ()) = require(symbol(&[">"]), "`>`", "a computed width reads `u<W + 1>`")(rest)?;
        return Ok((rest, TypeName::Computed { signed, width }));
    }
    match digits.parse() {
        Ok(width @ 1..=Type::WIDEST) => {
            Ok((rest, TypeName::Fixed(if signed { Type::Signed(width) } else { Type::Unsigned(width) })))
        }
        _ => fail(input, format!("there is no type `{word}`"), TYPES),
    }
}

/// One value, or a list in brackets.
fn values<'a>(source: &Source, input: &'a str) -> Parsed<'a, Vec<Expression>> {
    let Some(mut rest) = after(&["["], input) else {
        return expression::required(source, input).map(|(rest, value)| (rest, vec![value]));
    };
    let mut values = Vec::new();
    loop {
        let (next, value) = expression::required(source, rest)?;
        values.push(value);
        let after_comma = after(&[","], next);
        rest = after_comma.unwrap_or(next);
        if let Some(rest) = after(&["]"], rest) {
            return Ok((rest, values));
        }
        if after_comma.is_none() {
            return expected(rest, "`,` or `]`", "a table reads `const rom[3]: u8 = [1, 2, 3]`");
        }
    }
}
