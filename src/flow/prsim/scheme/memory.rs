//! About how much memory this thread's values take, so that a runaway script meets a limit.

use std::cell::Cell;

thread_local! {
    static HELD: Cell<usize> = const { Cell::new(0) };
}

/// The bytes of all pairs, procedures and environments that are alive.
pub fn held() -> usize {
    HELD.get()
}

/// A field that adds `BYTES` to what is [held] for as long as its owner lives.
pub struct Charge<const BYTES: usize>(());

impl<const BYTES: usize> Default for Charge<BYTES> {
    fn default() -> Self {
        HELD.set(held() + BYTES);
        Self(())
    }
}

impl<const BYTES: usize> Drop for Charge<BYTES> {
    fn drop(&mut self) {
        HELD.set(held() - BYTES);
    }
}
