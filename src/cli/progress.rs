//! A sign of life from a long search, on standard error.

use std::io::{IsTerminal, stderr};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use super::console;

/// A terminal gets a spinner after the first; a log gets a line after each of the second.
const QUIET: Duration = Duration::from_millis(700);
const LOG_INTERVAL: Duration = Duration::from_secs(5);

/// Does `work`, showing `status` now and then.
pub fn showing(status: impl Fn() -> String + Send, work: impl FnOnce()) {
    let (done, waiting) = mpsc::channel::<()>();
    let show = move || {
        let start = Instant::now();
        let mut spinner = None;
        let mut pause = if stderr().is_terminal() { QUIET } else { LOG_INTERVAL };
        while waiting.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
            let line = format!("{} ({} s)", status(), start.elapsed().as_secs());
            if stderr().is_terminal() {
                let spinner = spinner.get_or_insert_with(ProgressBar::new_spinner);
                spinner.set_message(line);
                spinner.tick();
                pause = QUIET / 4;
            } else {
                console::note(&line);
            }
        }
        if let Some(spinner) = spinner {
            spinner.finish_and_clear();
        }
    };
    std::thread::scope(|scope| {
        // Without a thread the work is merely silent.
        _ = std::thread::Builder::new().spawn_scoped(scope, show);
        // Dropping the sender ends that thread, also if the work panics.
        let _done = done;
        work();
    });
}
