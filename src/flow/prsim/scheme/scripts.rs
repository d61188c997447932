//! Lines of a script, and the files that `source` and `load-scm` read.

use std::path::Path;
use std::rc::Rc;

use super::datum::{Datum, Environment};
use super::halt::{Halt, HaltReason, diagnostic_text, error};
use super::interpreter::{Host, Interpreter, NO_VALUE, Reduction};
use super::reader::{DatumReader, Position};
use crate::model::source::{Source, Span};

/// The variable that lists, between colons, the folders in which `load-scm` looks after the present one.
const LIBRARY_PATH: &str = "scm-library-path";
/// prsim's own library, all of which is built in here.
const STANDARD_LIBRARY: &str = "default.scm";

/// What is defined before a script starts.
pub fn first_globals() -> Rc<Environment> {
    let folders = std::env::var("ACT_HOME").map_or(".".into(), |home| format!("{home}/lib/scm"));
    let globals = Rc::<Environment>::default();
    globals.define(&Datum::Symbol(LIBRARY_PATH.into()), Datum::Text(folders.into())).expect("it is a symbol");
    globals
}

/// Adds to a halt its place in a file, unless an inner file has, and whether the file has more to run.
fn with_place(mut halt: Halt, source: &Source, line: u32, skips_lines: bool) -> Halt {
    halt.place.get_or_insert_with(|| format!("{}:{line}", source.name));
    halt.skips_lines |= skips_lines;
    halt
}

/// Whether a line is empty or only a comment.
fn is_blank(line: &str) -> bool {
    line.trim_start().chars().next().is_none_or(|first| matches!(first, '#' | ';'))
}

impl<H: Host> Interpreter<H> {
    /// Runs one line of a script. A word that starts with `#` ends it, but not after `echo`.
    pub fn line(&mut self, line: &str) -> Result<(), Halt> {
        if is_blank(line) {
            return Ok(());
        }
        let mut reader = DatumReader { rest: line };
        let mut items = Vec::new();
        let is_echo = line.split_whitespace().next() == Some("echo");
        while reader.has_more() && (is_echo || !reader.is_at_hash_comment()) {
            let position = if items.is_empty() { Position::Head } else { Position::Operand };
            items.push(reader.read(position).or_else(error)?);
            if let Some(text) = reader.rest.trim_start().strip_prefix(';') {
                self.host.comment(text);
            }
        }
        // A line may be written with its outer parentheses too.
        let form = match &items[..] {
            [list @ Datum::Pair(_)] => list.clone(),
            _ => Datum::list(items),
        };
        self.evaluate_globally(&form)
    }

    fn evaluate_globally(&mut self, form: &Datum) -> Result<(), Halt> {
        self.evaluate(form, &self.globals.clone())?;
        Ok(())
    }

    /// Reads a file and hands it to `run`. A file that is being run already is refused, as that would never end.
    fn with_file(
        &mut self,
        path: &str,
        run: impl FnOnce(&mut Self, &Source) -> Result<(), Halt>,
    ) -> Result<Reduction, Halt> {
        if self.open_files.iter().any(|open| open == path) {
            return error(format!("Error: file `{path}' is already being read"));
        }
        let source = self.host.read(Path::new(path)).or_else(|cause| error(diagnostic_text(&cause)))?;
        self.open_files.push(path.into());
        let result = run(self, &source);
        self.open_files.pop();
        result.map(|()| NO_VALUE)
    }

    /// `source`: runs a file of lines `count` times.
    pub(super) fn source(&mut self, path: &str, count: i64) -> Result<Reduction, Halt> {
        self.with_file(path, |this, source| {
            for round in 1..=count {
                if this.host.interrupted() {
                    return Err(HaltReason::Interrupted.into());
                }
                let mut lines = (1..).zip(source.text.lines());
                while let Some((number, line)) = lines.next() {
                    if let Err(halt) = this.line(line) {
                        let skips_lines = round < count || lines.any(|(_, line)| !is_blank(line));
                        return Err(with_place(halt, source, number, skips_lines));
                    }
                }
            }
            Ok(())
        })
    }

    /// Where the library's path has a file of this name.
    fn find_in_library(&self, name: &str) -> Option<String> {
        let folders = self.globals.get(LIBRARY_PATH)?.word()?;
        let mut paths = folders.split(':').map(|folder| Path::new(folder).join(name));
        paths.find(|path| path.is_file()).map(|path| path.display().to_string())
    }

    /// `load-scm`: evaluates a file of whole forms, which may span lines.
    pub(super) fn load(&mut self, name: &str) -> Result<Reduction, Halt> {
        let elsewhere = match name {
            _ if Path::new(name).exists() => None,
            STANDARD_LIBRARY => return Ok(NO_VALUE),
            _ => self.find_in_library(name),
        };
        self.with_file(elsewhere.as_deref().unwrap_or(name), |this, source| {
            let mut reader = DatumReader { rest: &source.text };
            while reader.has_more() {
                let start = source.text.len() - reader.rest.len();
                let form = reader.read(Position::Operand).or_else(error);
                if let Err(halt) = form.and_then(|form| this.evaluate_globally(&form)) {
                    let line = source.line(Span::new(start, start));
                    return Err(with_place(halt, source, line, reader.has_more()));
                }
            }
            Ok(())
        })
    }
}
