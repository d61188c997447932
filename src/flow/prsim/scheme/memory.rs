//! About how much memory this thread's values take, so that a runaway script meets a limit.

use std::cell::Cell;

thread_local! {
    static HELD: Cell<usize> = const { Cell::new(0) };
}

pub fn held() -> usize {
    HELD.get()
}

/// Counts for this many bytes as long as it lives.
pub struct Weight<const BYTES: usize>(());

impl<const BYTES: usize> Default for Weight<BYTES> {
    fn default() -> Self {
        HELD.set(held() + BYTES);
        Self(())
    }
}

impl<const BYTES: usize> Drop for Weight<BYTES> {
    fn drop(&mut self) {
        HELD.set(held() - BYTES);
    }
}
