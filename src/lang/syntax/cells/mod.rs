//! The grammar of cells. Files and the heads of cells are here, and their items in `body`.
//!
//! ```text
//! file = {definition | "cell" name ["<" parameters ">"] ["(" ports ")"] "{" {item} "}"}
//! ```

mod body;
mod collect;
mod path;
mod tree;
mod wires;

use std::sync::Arc;

use nom::Parser;
use nom::combinator::opt;
use nom::sequence::preceded;
pub use tree::*;

use self::wires::ports;
use super::program::{self, name, parameters};
use super::rules::skip_separators;
use super::token::{self, Parsed, expected, keyword, require, skip_blanks, span, symbol};
use crate::model::source::{Diagnostic, Diagnostics, MAX_ERRORS, Source};

pub const CELL_HINT: &str = "a cell reads `cell name(in a, b; out y) { … }`";

/// Reads a file of cells, or returns the first error in each faulty one.
pub fn parse(source: &Arc<Source>) -> Result<CellFile, Diagnostics> {
    let mut file = CellFile::default();
    let mut errors = Vec::new();
    let mut input = skip_blanks(&source.text);
    while !input.is_empty() && errors.len() < MAX_ERRORS {
        input = match item(source, input, &mut file) {
            Ok((rest, ())) => skip_separators(rest),
            Err(error) => {
                let (at, diagnostic) = token::diagnose(source, error);
                errors.push(diagnostic);
                // Go on with the next line that starts a cell.
                at.find("\ncell ").map_or("", |next| &at[next + 1..])
            }
        };
    }
    if errors.is_empty() { Ok(file) } else { Err(Diagnostics(errors)) }
}

/// Reads a text that is only a cell with its arguments, such as `chain<16>`.
pub fn parse_call(source: &Arc<Source>) -> Result<Call, Diagnostic> {
    let call = |input| {
        let (rest, call) = path::call(source, input)?;
        if rest.is_empty() { Ok((rest, call)) } else { expected(rest, "only a cell", path::CALL_HINT) }
    };
    token::finish(source, call(skip_blanks(&source.text)))
}

/// Adds a `use`, a definition or a cell to `file`.
fn item<'a>(source: &'a Source, input: &'a str, file: &mut CellFile) -> Parsed<'a, ()> {
    if let (rest, true) = definition(source, input, file)? {
        return Ok((rest, ()));
    }
    let (rest, cell) = cell(source, input)?;
    file.cells.push(cell);
    Ok((rest, ()))
}

/// Adds a `use` or a definition to `file`, and tells whether one came next.
pub(super) fn definition<'a>(source: &'a Source, input: &'a str, file: &mut CellFile) -> Parsed<'a, bool> {
    if let (rest, Some(path)) = opt(|input| program::used_file(source, input)).parse(input)? {
        file.uses.push(path);
        return Ok((rest, true));
    }
    let one = (|input| program::definition(source, input)).map(|one| vec![one]);
    let (rest, line) = opt(one.or(|input| program::typed_constants(source, input))).parse(input)?;
    Ok((rest, line.map(|line| file.definitions.extend(line)).is_some()))
}

fn cell<'a>(source: &'a Source, input: &'a str) -> Parsed<'a, CellDefinition> {
    let (rest, ()) = require(keyword("cell"), "`cell`, `use` or a definition", CELL_HINT)(input)?;
    let (rest, name) = require(|input| name(source, input), "the cell's name", CELL_HINT)(rest)?;
    let (rest, parameters) = opt(preceded(symbol(&["<"]), |input| parameters(source, input))).parse(rest)?;
    let (rest, ports) = opt(preceded(symbol(&["("]), |input| ports(source, input))).parse(rest)?;
    let head = span(source, input, rest);
    let (rest, (body, end)) = body::cell_body(source, rest)?;
    let parameters = parameters.unwrap_or_default();
    let ports = ports.unwrap_or_default();
    let mut port_order: Box<[_]> = (0..ports.len()).collect();
    port_order.sort_by_key(|&index| &ports[index].wires.name.text);
    Ok((rest, CellDefinition { name, parameters, ports, port_order, body, head, span: head.to(end) }))
}
