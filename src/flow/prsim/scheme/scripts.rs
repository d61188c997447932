//! Lines of a script, and the files that `source` and `load-scm` read.

use std::path::Path;

use super::datum::Datum;
use super::halt::{Halt, Reason, error, told};
use super::interpreter::{DONE, Host, Interpreter, Next};
use super::reader::Reader;
use crate::model::source::{Source, Span};

/// Adds the place of a halt, and notes whether `rest` holds anything that would have run.
fn placed(mut halt: Halt, source: &Source, line: u32, rest: bool) -> Halt {
    halt.place.get_or_insert_with(|| format!("{}:{line}", source.name));
    halt.skips_lines |= rest;
    halt
}

fn is_blank(line: &str) -> bool {
    line.trim_start().chars().next().is_none_or(|first| matches!(first, '#' | ';'))
}

impl<H: Host> Interpreter<H> {
    /// Runs one line of a script. A word that starts with `#` ends it, but not after `echo`.
    pub fn line(&mut self, line: &str) -> Result<(), Halt> {
        if is_blank(line) {
            return Ok(());
        }
        let mut reader = Reader(line);
        let mut items = Vec::new();
        let is_echo = line.split_whitespace().next() == Some("echo");
        while reader.has_more() && (is_echo || !reader.at_remark()) {
            items.push(reader.read().or_else(error)?);
            if let Some(text) = reader.0.trim_start().strip_prefix(';') {
                self.host.comment(text);
            }
        }
        let form = match &items[..] {
            [list @ Datum::Pair(_)] => list.clone(),
            _ => Datum::list(items),
        };
        self.evaluate(&form, &self.globals.clone()).map(drop)
    }

    fn reading(
        &mut self,
        path: &str,
        run: impl FnOnce(&mut Self, &Source) -> Result<(), Halt>,
    ) -> Result<Next, Halt> {
        if self.reading.iter().any(|open| open == path) {
            return error(format!("Error: file `{path}' is already being read"));
        }
        let source = self.host.read(Path::new(path)).or_else(|cause| error(told(&cause)))?;
        self.reading.push(path.into());
        let result = run(self, &source);
        self.reading.pop();
        result.map(|()| DONE)
    }

    /// Runs a file of lines `count` times.
    pub(super) fn source(&mut self, path: &str, count: i64) -> Result<Next, Halt> {
        self.reading(path, |this, source| {
            for round in 1..=count {
                if this.host.interrupted() {
                    return Err(Reason::Interrupted.into());
                }
                let mut lines = (1..).zip(source.text.lines());
                while let Some((number, line)) = lines.next() {
                    this.line(line).map_err(|halt| {
                        placed(halt, source, number, round < count || lines.any(|(_, line)| !is_blank(line)))
                    })?;
                }
            }
            Ok(())
        })
    }

    /// Evaluates a file of whole forms.
    pub(super) fn load(&mut self, path: &str) -> Result<Next, Halt> {
        self.reading(path, |this, source| {
            let mut reader = Reader(&source.text);
            while reader.has_more() {
                let start = source.text.len() - reader.0.len();
                let value =
                    reader.read().or_else(error).and_then(|form| this.evaluate(&form, &this.globals.clone()));
                value.map_err(|halt| {
                    placed(halt, source, source.line(Span::new(start, start)), reader.has_more())
                })?;
            }
            Ok(())
        })
    }
}
