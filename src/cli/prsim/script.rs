//! The script, in pieces of whole lines, each through the one reader.

use std::io::{BufRead, Read, stdin};
use std::path::Path;
use std::sync::Arc;

use super::prompt;
use crate::cli::console;
use crate::model::circuit::Circuit;
use crate::model::source::{Code, Diagnostic, STANDARD_INPUT, Source, inputs};

/// How the script comes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Input {
    /// From a file or a pipe.
    Batch,
    /// After a bare prompt.
    Raw,
    /// With line editing.
    Edited,
}

pub type Pieces<'a> = Box<dyn Iterator<Item = Result<Arc<Source>, Diagnostic>> + 'a>;

/// The next piece of standard input: a line, so that a program at the other end of a pipe gets its
/// answers, or all of it if it is in UTF-16.
fn next_piece() -> Result<Option<Arc<Source>>, Diagnostic> {
    let unreadable =
        |cause| Diagnostic::error(Code::Unreadable, format!("cannot read {STANDARD_INPUT}: {cause}"));
    let mut input = stdin().lock().take(crate::cli::limits().file_bytes() as u64 + 1);
    let mut bytes = Vec::new();
    let is_wide = input.fill_buf().map_err(unreadable)?.contains(&0);
    let length = if is_wide { input.read_to_end(&mut bytes) } else { input.read_until(b'\n', &mut bytes) };
    match length.map_err(unreadable)? {
        0 => Ok(None),
        length if length <= crate::cli::limits().file_bytes() => {
            Source::from_bytes(STANDARD_INPUT.into(), bytes).map(Some)
        }
        _ => {
            let message = format!(
                "{STANDARD_INPUT} holds more than {} bytes in one piece",
                crate::cli::limits().file_bytes()
            );
            Err(Diagnostic::error(Code::Limit, message).hint("raise the limit with `--max-input`"))
        }
    }
}

pub fn pieces(circuit: &Circuit, input: Input) -> Result<Pieces<'_>, Diagnostic> {
    if input == Input::Edited {
        return Ok(Box::new(prompt::entries(circuit)?.map(|entry| Ok(Source::new(STANDARD_INPUT, entry)))));
    }
    inputs::add(Path::new("-"));
    Ok(Box::new(std::iter::from_fn(move || {
        if input == Input::Raw {
            _ = console::print(prompt::PROMPT);
        }
        next_piece().transpose()
    })))
}
