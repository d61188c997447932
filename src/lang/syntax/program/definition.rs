//! What stands at the top of a file, beside its cells or before its program.
//!
//! ```text
//! definition = "use" string | "const" name "=" expression | "const" names ":" type "=" value
//!            | "enum" name "{" member {"," member} "}" | "struct" name "{" {names ":" type [";"]} "}"
//!            | "fn" name ["<" parameters ">"] "(" {names ":" type [";"]} ")" ":" type ("=" expression | block)
//! ```
//!
//! `enum`, `struct` and `fn` are keywords only before a name, where no statement could have them.

use super::declaration::{declaration, new_name, parameters, type_name, typed_names};
use super::expression::{self, name};
use super::{
    Block, Command, CommandKind, Declaration, Definition, DefinitionKind, Expression, Function, Name,
    Reference, block, foreign,
};
use crate::lang::syntax::token::{
    self, Parsed, Spellings, after, expected, fail, keyword, mismatch, require, symbol,
};
use crate::model::source::Source;

const ENUM_HINT: &str = "an enum reads `enum Op { load, add, halt = 7 }`";
const STRUCT_HINT: &str = "a struct reads `struct Flit { tail: bool; body: u8 }`";
const FUNCTION_HINT: &str =
    "a function reads `fn next(a, b: u8): u8 = a + b`, or ends `: u8 { result := a + b }`";

/// The path after `use`.
pub fn used_file<'a>(source: &Source, input: &'a str) -> Parsed<'a, Name> {
    let (at, ()) = keyword("use")(input)?;
    let (rest, text) = require(token::string, "a file in quotes", "it reads `use \"parts.qdi\"`")(at)?;
    Ok((rest, Name { text: text.into(), span: token::span(source, at, rest) }))
}

/// Whether `input` starts with `enum`, `struct` or `fn` as a keyword.
pub fn starts_definition(input: &str) -> bool {
    matches!(token::identifier(input), Ok((rest, "enum" | "struct" | "fn")) if rest.starts_with(token::starts_name))
}

/// Any definition but a constant with a type.
pub fn definition<'a>(source: &Source, input: &'a str) -> Parsed<'a, Definition> {
    let (rest, word) = token::identifier(input)?;
    let is_untyped = || token::identifier(rest).is_ok_and(|(rest, _)| rest.starts_with('='));
    if !(starts_definition(input) || (word == "const" && is_untyped())) {
        return match foreign::for_definition(input) {
            Some(hint) => fail(input, format!("`{word}` starts nothing in this language"), hint),
            None => mismatch(input),
        };
    }
    let (after_name, name) = new_name(source, rest, "")?;
    let (rest, kind) = match word {
        "enum" => members(source, after_name)?,
        "struct" => fields(source, after_name)?,
        "fn" => function(source, after_name)?,
        _ => {
            let (rest, value) = expression::required(source, token::skip_blanks(&after_name[1..]))?;
            (rest, DefinitionKind::Constant(value))
        }
    };
    Ok((rest, Definition { name, kind }))
}

/// A `const` line with a type, in a file of cells.
pub fn typed_constants<'a>(source: &Source, input: &'a str) -> Parsed<'a, Vec<Definition>> {
    keyword("const")(input)?;
    let (rest, line) = declaration(source, input)?;
    if line[0].value.is_none() {
        return expected(rest, "`=` and a value", "a constant reads `const K = 5` or `const K: u8 = 5`");
    }
    Ok((rest, line.into_iter().map(Definition::from).collect()))
}

impl From<Declaration> for Definition {
    fn from(constant: Declaration) -> Self {
        Self { name: constant.name.clone(), kind: DefinitionKind::TypedConstant(Box::new(constant)) }
    }
}

/// The braces of an enum.
fn members<'a>(source: &Source, input: &'a str) -> Parsed<'a, DefinitionKind> {
    let (mut rest, ()) = require(symbol(&["{"]), "`{`", ENUM_HINT)(input)?;
    let mut members = Vec::new();
    loop {
        let (next, member) = require(|input| name(source, input), "the name of a member", ENUM_HINT)(rest)?;
        let (next, value) = match after(&["="], next) {
            Some(next) => expression::required(source, next).map(|(next, value)| (next, Some(value)))?,
            None => (next, None),
        };
        members.push((member, value));
        let after_comma = after(&[","], next);
        if let Some(rest) = after(&["}"], after_comma.unwrap_or(next)) {
            return Ok((rest, DefinitionKind::Enum(members)));
        }
        let Some(next) = after_comma else { return expected(next, "`,` or `}`", ENUM_HINT) };
        rest = next;
    }
}

/// The braces of a struct.
fn fields<'a>(source: &Source, input: &'a str) -> Parsed<'a, DefinitionKind> {
    let (inner, ()) = require(symbol(&["{"]), "`{`", STRUCT_HINT)(input)?;
    let (rest, fields) = groups(source, inner, &["}"], STRUCT_HINT)?;
    if fields.is_empty() {
        return expected(inner, "a field", STRUCT_HINT);
    }
    Ok((rest, DefinitionKind::Struct(fields)))
}

/// Groups such as `a, b: u8`, up to and with `closer`.
fn groups<'a>(
    source: &Source,
    mut input: &'a str,
    closer: Spellings,
    hint: &'static str,
) -> Parsed<'a, Vec<Declaration>> {
    let mut declared = Vec::new();
    loop {
        if let Some(rest) = after(closer, input) {
            return Ok((rest, declared));
        }
        let (rest, group) = typed_names(source, input, hint)?;
        declared.extend(group);
        input = after(&[";", ","], rest).unwrap_or(rest);
    }
}

/// What follows the name of a function.
fn function<'a>(source: &Source, input: &'a str) -> Parsed<'a, DefinitionKind> {
    let (rest, parameters) = match after(&["<"], input) {
        Some(rest) => parameters(source, rest)?,
        None => (input, Vec::new()),
    };
    let (rest, ()) = require(symbol(&["("]), "`(`", FUNCTION_HINT)(rest)?;
    let (rest, arguments) = groups(source, rest, &[")"], FUNCTION_HINT)?;
    let (at_type, ()) = require(symbol(&[":"]), "`:` and the type of the result", FUNCTION_HINT)(rest)?;
    let (rest, ty) = type_name(source, at_type)?;
    let name = Name { text: "result".into(), span: token::span(source, at_type, rest) };
    let (rest, body) = match after(&["="], rest) {
        Some(rest) => expression::required(source, rest).map(|(rest, value)| (rest, giving(&name, value)))?,
        None => body(source, rest)?,
    };
    let result = Declaration { name, lengths: Vec::new(), ty, constant: false, value: None };
    Ok((rest, DefinitionKind::Function(Box::new(Function { parameters, arguments, result, body }))))
}

/// The braces of a function. A lone value within them is another language's way to give the result.
fn body<'a>(source: &Source, input: &'a str) -> Parsed<'a, Block> {
    let parsed = require(|input| block(source, input), "`=` or `{`", FUNCTION_HINT)(input);
    let is_value =
        |inner: &&str| expression::required(source, inner).is_ok_and(|(rest, _)| rest.starts_with('}'));
    match after(&["{"], input).filter(|_| parsed.is_err()).filter(is_value) {
        Some(inner) => fail(
            inner,
            "this is a value, where a statement must be",
            "a function gives its value by `result := E`",
        ),
        None => parsed,
    }
}

/// The body `{ result := value }`.
fn giving(result: &Name, value: Expression) -> Block {
    let span = value.span;
    let target = Reference { name: result.clone(), selectors: Vec::new(), span };
    let body = Command { kind: CommandKind::Assign(vec![(target, value)]), span };
    Block { declarations: Vec::new(), precondition: None, body, probe_like_comments: Vec::new() }
}
