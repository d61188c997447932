//! The log of phases, which `-v` shows: what was done, how long it took, and how large its result is.

use std::fmt::Display;
use std::time::Instant;

/// A phase that has begun.
#[must_use = "a phase is logged when it ends"]
pub struct Phase {
    name: &'static str,
    start: Instant,
}

impl Phase {
    pub fn start(name: &'static str) -> Self {
        Self { name, start: Instant::now() }
    }

    /// Logs the phase. `size` is called only if someone listens.
    pub fn end<Size: Display>(self, size: impl FnOnce() -> Size) {
        log::info!("{:<10} {:>8.3} s  {}", self.name, self.start.elapsed().as_secs_f64(), size());
    }
}
