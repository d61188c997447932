//! The log that `eval` reports, within a limit on its size.

use crate::lang::program::eval::LogLine;
use crate::model::limits::Limits;
use crate::model::text;

#[derive(Debug)]
pub(super) struct Log {
    pub lines: Vec<LogLine>,
    /// About how many more bytes it may take.
    room: usize,
    /// How many lines came after it was full.
    dropped: usize,
}

impl Log {
    pub fn new(limits: Limits) -> Self {
        Self { lines: Vec::new(), room: limits.program_size(), dropped: 0 }
    }

    pub fn add(&mut self, line: LogLine) {
        self.room = self.room.saturating_sub(size_of_val(&line) + line.instance.len() + line.text.len());
        if self.room > 0 {
            self.lines.push(line);
        } else {
            self.dropped += 1;
        }
    }

    /// Says what is left out, if anything is.
    pub fn omission(&self) -> Option<String> {
        let lines = text::count(self.dropped, "more line");
        (self.dropped > 0).then(|| format!("the log leaves out {lines}; `--max-size` allows more"))
    }

    /// Each line, after its instance if it has one.
    pub fn text(lines: &[LogLine]) -> String {
        let show = |LogLine { instance, text }: &LogLine| match instance.as_str() {
            "" => format!("{text}\n"),
            _ => format!("{instance}: {text}\n"),
        };
        lines.iter().map(show).collect()
    }
}
