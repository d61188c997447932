//! The log that `-v` asks for, on standard error.

use log::{LevelFilter, Log, Metadata, Record};

use super::console;
use crate::flow::printable;

struct Logger;

/// One `-v` shows the phases, and two also the forms that they make.
pub fn enable(verbosity: u8) {
    let level = match verbosity {
        0 => return,
        1 => LevelFilter::Info,
        _ => LevelFilter::Debug,
    };
    if log::set_logger(&Logger).is_ok() {
        log::set_max_level(level);
    }
}

impl Log for Logger {
    /// The libraries that we use have logs of their own.
    fn enabled(&self, metadata: &Metadata) -> bool {
        metadata.target().starts_with(env!("CARGO_CRATE_NAME"))
    }

    /// Each line is marked, so that no name in it can pass for other output.
    fn log(&self, record: &Record) {
        if self.enabled(record.metadata()) {
            let message = record.args().to_string();
            let lines: Vec<_> = message.lines().map(|line| format!("qdi: {}", printable(line))).collect();
            console::note(&lines.join("\n"));
        }
    }

    fn flush(&self) {}
}
