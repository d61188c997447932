//! Refusing a process that is too large or too deep to compile.

use crate::lang::program::Program;
use crate::model::limits::Limits;
use crate::model::source::{Code, Diagnostic, Span};
use crate::model::text;
use crate::model::threads;

/// Enough for any walk over one level of a flow.
const STACK_BYTES_PER_LEVEL: usize = 4 << 10;

/// Blames the text at `span` if the design may not have this many gates.
pub fn check_gates(limits: Limits, gates: usize, program: &Program, span: Span) -> Result<(), Diagnostic> {
    if gates <= limits.gates() {
        return Ok(());
    }
    let message = format!("compiling this takes more than {}", text::count(limits.gates(), "gate"));
    let hint = "use narrower types and shorter arrays; or if that is meant, raise `--max-size`";
    Err(Diagnostic::error(Code::TooLarge, message).at(&program.source, span).hint(hint))
}

/// Blames the text at `span` if a flow of this depth would overflow the stack.
///
/// A flow can be much deeper than its text, as it tests the alternatives of a statement one within another.
pub fn check_depth(depth: usize, program: &Program, span: Span) -> Result<(), Diagnostic> {
    let deepest = threads::stack() / STACK_BYTES_PER_LEVEL;
    if depth <= deepest {
        return Ok(());
    }
    let message = format!("compiling this nests more than {}", text::count(deepest, "test"));
    let hint = "each alternative counts as a level; `--max-depth` allows more";
    Err(Diagnostic::error(Code::TooLarge, message).at(&program.source, span).hint(hint))
}
