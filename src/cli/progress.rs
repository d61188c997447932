//! A sign of life from a long search, on standard error.

use std::io::{IsTerminal, stderr};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use indicatif::ProgressBar;

use super::console;
use crate::engines::check::Progress;
use crate::model::text;

/// A terminal gets a spinner after the first; a log gets a line after each of the second.
const QUIET: Duration = Duration::from_millis(700);
const LOG_INTERVAL: Duration = Duration::from_secs(5);

/// What a check has covered so far.
pub fn of_check(progress: &Progress) -> String {
    let counts =
        [(&progress.states, "state"), (&progress.rounds, "symbolic round"), (&progress.samples, "sample")];
    let counts =
        counts.into_iter().map(|(count, noun)| (count.load(Relaxed), noun)).filter(|&(count, _)| count > 0);
    let counts: Vec<_> = counts.map(|(count, noun)| text::count(count, noun)).collect();
    if counts.is_empty() { "checking".into() } else { format!("checking: {}", counts.join(", ")) }
}

/// Does `work`, showing `status` now and then.
pub fn showing<T>(status: impl Fn() -> String + Send, work: impl FnOnce() -> T) -> T {
    let (done, waiting) = mpsc::channel::<()>();
    let show = move || {
        let start = Instant::now();
        let mut spinner = None;
        let mut pause = if stderr().is_terminal() { QUIET } else { LOG_INTERVAL };
        while waiting.recv_timeout(pause) == Err(RecvTimeoutError::Timeout) {
            let line = format!("{} ({} s)", status(), start.elapsed().as_secs());
            if stderr().is_terminal() {
                spinner.get_or_insert_with(ProgressBar::new_spinner).set_message(line);
                spinner.iter().for_each(ProgressBar::tick);
                pause = QUIET / 4;
            } else {
                console::note(&line);
            }
        }
        spinner.iter().for_each(ProgressBar::finish_and_clear);
    };
    std::thread::scope(|scope| {
        // Without a thread the work is merely silent.
        _ = std::thread::Builder::new().spawn_scoped(scope, show);
        let _done = done;
        work()
    })
}
