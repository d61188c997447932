//! The grammar of guarded commands, for bare programs, processes and environments.
//!
//! The language is Dijkstra's ("Guarded commands, nondeterminacy and formal derivation of programs", 1975),
//! with the channels of Hoare's CSP and the probes, waits and wires of Martin's CHP and handshaking
//! expansions.
//!
//! Each parser takes the whole source, for spans, and the slice of its text to read from. `depth` counts the
//! nesting so far, which is bounded so that no pass over the tree can overflow the stack.

mod alternative;
mod command;
mod declaration;
mod definition;
mod expression;
mod foreign;
mod hash;
mod hints;
mod operand;
mod range;
mod tree;

use std::sync::Arc;

use nom::Offset;

pub use declaration::{TYPES_HINT, declaration, parameters};
pub use definition::{definition, typed_constants, used_file};
pub use expression::{as_comparisons, expression, name, parameter};
pub use foreign::for_misplaced_definition;
pub use tree::*;

use super::token::{self, Parsed, Spellings, after, expected, keyword, mismatch, skip_blanks};
use crate::model::source::{Diagnostic, Source};

const CLOSING_BRACE: Spellings = &["}"];

/// Whether a `.qdi` file is one program, and not cells. Both may open with definitions.
pub fn is_bare(source: &Source) -> bool {
    let text = skip_blanks(&source.text);
    let opens_both = match token::identifier(text) {
        Ok((_, "cell")) => return false,
        Ok((_, word)) => matches!(word, "use" | "const" | "enum" | "struct" | "fn"),
        Err(_) => false,
    };
    if opens_both || foreign::for_definition(text).is_some() {
        return !has_cell(text);
    }
    !text.is_empty()
}

/// Whether `cell`, a name and a bracket stand anywhere in `text`, as they cannot in a program.
fn has_cell(mut text: &str) -> bool {
    while !text.is_empty() {
        text = match token::identifier(text) {
            Ok((rest, "cell"))
                if let Ok((next, name)) = token::identifier(rest)
                    && !expression::is_reserved(name)
                    && next.starts_with(['(', '<', '{']) =>
            {
                return true;
            }
            Ok((rest, _)) => rest,
            Err(_) => {
                token::string(text).map_or(skip_blanks(&text[text.ceil_char_boundary(1)..]), |(rest, _)| rest)
            }
        };
    }
    false
}

/// A whole file that is one program.
pub fn parse_bare(source: &Arc<Source>) -> Result<BareFile, Diagnostic> {
    whole(source, bare_file, "`;` or the end of the program")
}

/// Definitions and declarations in any order, and then statements.
fn bare_file<'a>(source: &Source, mut input: &'a str) -> Parsed<'a, BareFile> {
    let mut uses = Vec::new();
    let mut definitions = Vec::new();
    let mut declarations = Vec::new();
    loop {
        let is_use = keyword("use")(input).is_ok_and(|(rest, ())| !starts_action(rest));
        let rest = if is_use {
            let (rest, path) = used_file(source, input)?;
            uses.push(path);
            rest
        } else if let (rest, Some(one)) = optional(input, definition(source, input))? {
            definitions.push(one);
            rest
        } else if let (rest, Some(line)) = optional(input, declaration(source, input))? {
            let known = line.iter().filter(|declared| declared.constant && declared.value.is_some());
            definitions.extend(known.cloned().map(Definition::from));
            declarations.extend(line);
            rest
        } else {
            let (rest, block) = contents(source, input)?;
            let block = with_specification(Block { declarations, ..block });
            return Ok((rest, BareFile { uses, definitions, block }));
        };
        input = after(&[";"], rest).unwrap_or(rest);
    }
}

/// Whether `rest` can follow the name of a variable at the start of a statement.
fn starts_action(rest: &str) -> bool {
    rest.starts_with([':', '≔', ',', '[', '.', '+', '-', '↑', '↓'])
}

/// A whole text that is one expression.
pub fn parse_expression(source: &Arc<Source>) -> Result<Expression, Diagnostic> {
    whole(source, expression::required, "an operator or the end")
}

/// Runs `parser` on all of a text. `next` says what could have followed where text is left over.
fn whole<'a, T>(
    source: &'a Arc<Source>,
    parser: impl Fn(&Source, &'a str) -> Parsed<'a, T>,
    next: &str,
) -> Result<T, Diagnostic> {
    let parsed = parser(source, skip_blanks(&source.text)).and_then(|(rest, value)| match rest {
        "" => Ok((rest, value)),
        _ => expected(rest, next, hints::for_leftover(rest)),
    });
    token::finish(source, parsed)
}

/// The braces and the body of a `process` or an `env`.
pub fn block<'a>(source: &Source, input: &'a str) -> Parsed<'a, Block> {
    let Some(rest) = after(&["{"], input) else { return mismatch(input) };
    let comments_before = |at: &str| hash::probe_like_comments(source, &input[..input.offset(at)]);
    let parsed = contents(source, rest).and_then(|(end, block)| match after(CLOSING_BRACE, end) {
        Some(rest) => Ok((rest, Block { probe_like_comments: comments_before(end), ..block })),
        None => expected(end, "`;` or `}`", hints::for_leftover(end)),
    });
    // Such a comment takes the rest of its line with it, which most often breaks the grammar.
    parsed.map_err(|error| {
        error.map(|error| match comments_before(error.at).first() {
            Some(channel) => error.with_hint(hints::for_hash(source, channel)),
            None => error,
        })
    })
}

/// Declarations, and then statements. No statements at all are a `skip`.
fn contents<'a>(source: &Source, mut input: &'a str) -> Parsed<'a, Block> {
    let mut declarations = Vec::new();
    while let (rest, Some(line)) = optional(input, declaration(source, input))? {
        declarations.extend(line);
        input = after(&[";"], rest).unwrap_or(rest);
    }
    if let Some(hint) = for_misplaced_definition(input) {
        return expected(input, "a statement", hint);
    }
    let (rest, body) = if input.is_empty() || input.starts_with('}') {
        (input, Command { kind: CommandKind::Skip, span: token::span(source, input, input) })
    } else {
        command::parallel(source, input, 0)?
    };
    Ok((rest, Block { declarations, precondition: None, body, probe_like_comments: Vec::new() }))
}

/// Turns a mismatch at `input` into `None`.
fn optional<'a, T>(input: &'a str, parsed: Parsed<'a, T>) -> Parsed<'a, Option<T>> {
    match parsed {
        Err(nom::Err::Error(_)) => Ok((input, None)),
        other => other.map(|(rest, value)| (rest, Some(value))),
    }
}

/// Makes an opening assertion the precondition. In `{P} S || T {R}` both claims are about the whole.
fn with_specification(mut block: Block) -> Block {
    let body = &mut block.body;
    let CommandKind::Parallel(branches) = &mut body.kind else {
        block.precondition = take_assertion(body, SequenceEnd::First);
        return block;
    };
    block.precondition = branches.first_mut().and_then(|first| take_assertion(first, SequenceEnd::First));
    if let Some(claim) = branches.last_mut().and_then(|last| take_assertion(last, SequenceEnd::Last)) {
        let claim = Command { span: claim.span, kind: CommandKind::Assert(claim) };
        let branches = Command { kind: CommandKind::Parallel(std::mem::take(branches)), span: body.span };
        body.kind = CommandKind::Sequence(vec![branches, claim]);
    }
    block
}

enum SequenceEnd {
    First,
    Last,
}

/// Removes an assertion from one end of a sequence, unless it is all that the sequence has.
fn take_assertion(command: &mut Command, end: SequenceEnd) -> Option<Expression> {
    let CommandKind::Sequence(parts) = &mut command.kind else { return None };
    if parts.len() < 2 {
        return None;
    }
    let index = match end {
        SequenceEnd::First => 0,
        SequenceEnd::Last => parts.len() - 1,
    };
    let CommandKind::Assert(claim) = &parts[index].kind else { return None };
    let claim = claim.clone();
    parts.remove(index);
    Some(claim)
}
