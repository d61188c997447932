//! Refusing a process that is too large or too deep to compile.

use crate::limits;
use crate::program::Program;
use crate::source::{Diagnostic, Span};
use crate::text;

/// The most gates in all processes together, unless the user allows more.
const DEFAULT_GATES: u64 = 2_000_000;
/// A [`Bit`](super::bit::Bit) has 31 bits for its node.
const MOST_GATES: u64 = 1 << 30;
/// Enough for any walk over one level of a flow.
const STACK_TO_A_LEVEL: usize = 4 << 10;

/// How many gates there may be.
#[derive(Clone, Copy)]
pub struct Room(usize);

impl Room {
    pub fn new(max_size: Option<u64>) -> Self {
        Self(max_size.unwrap_or(DEFAULT_GATES).min(MOST_GATES) as usize)
    }

    pub fn holds(self, gates: usize) -> bool {
        gates <= self.0
    }

    /// Blames the text at `span` unless there is room for `gates`.
    pub fn check(self, gates: usize, program: &Program, span: Span) -> Result<(), Diagnostic> {
        if self.holds(gates) {
            return Ok(());
        }
        let message = format!("compiling this takes more than {}", text::count(self.0, "gate"));
        let hint = "use narrower types and shorter arrays; or if that is meant, raise `--max-size`";
        Err(Diagnostic::error("too-large", message).at(&program.source, span).hint(hint))
    }
}

/// A flow can be much deeper than its text, as it tests the alternatives of a statement one within another.
pub fn check_depth(depth: usize, program: &Program, span: Span) -> Result<(), Diagnostic> {
    let deepest = limits::stack() / STACK_TO_A_LEVEL;
    if depth <= deepest {
        return Ok(());
    }
    let message = format!("compiling this nests more than {}", text::count(deepest, "test"));
    let hint = "each alternative counts as a level; `--max-depth` allows more";
    Err(Diagnostic::error("too-large", message).at(&program.source, span).hint(hint))
}
