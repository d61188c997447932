//! Standard input and output, as the terminal of a script.

use std::io::{self, BufRead, Read, stdin};

use super::prompt::{PROMPT, Prompt};
use crate::cli::console;
use crate::flow::prsim::ScriptTerminal;

/// How the script comes.
pub enum Input<'a> {
    /// From a file or a pipe.
    Batch,
    /// After a bare prompt.
    Raw,
    /// With line editing.
    Edited(Box<Prompt<'a>>),
}

impl ScriptTerminal for Input<'_> {
    fn read(&self, most: usize) -> io::Result<Option<Vec<u8>>> {
        match self {
            Self::Batch => read_piece(most),
            Self::Raw => {
                _ = console::answer(PROMPT);
                read_piece(most)
            }
            Self::Edited(prompt) => Ok(prompt.entry().map(String::into_bytes)),
        }
    }

    fn print(&self, text: &str) -> io::Result<()> {
        console::answer(text)
    }

    fn color(&self) -> bool {
        console::color()
    }

    fn is_interactive(&self) -> bool {
        !matches!(self, Self::Batch)
    }
}

/// The next line of standard input, so that a program at the other end of a pipe gets its answers; or all
/// of it if it is in UTF-16, where a line does not end at a byte.
fn read_piece(most: usize) -> io::Result<Option<Vec<u8>>> {
    let mut input = stdin().lock().take(most as u64 + 1);
    let mut bytes = Vec::new();
    if input.fill_buf()?.contains(&0) {
        input.read_to_end(&mut bytes)?;
    } else {
        input.read_until(b'\n', &mut bytes)?;
    }
    Ok(if bytes.is_empty() { None } else { Some(bytes) })
}
