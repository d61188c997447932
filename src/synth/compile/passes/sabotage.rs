//! Faults that a test can put into the passes, to see that the comparison of values catches each.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sabotage {
    /// Pruning keeps what it knew of a register that a loop writes.
    StaleFact,
    /// Forwarding drops a write that is read later.
    DroppedWrite,
    /// Forwarding merges two assignments as if they were parallel.
    UnforwardedRead,
    SwappedMultiplexer,
    SwappedDecoder,
    /// Staging sends a value with its lowest bit inverted, where the send runs beside a copy.
    SpoiltSend,
}

#[cfg(test)]
thread_local! {
    pub static SABOTAGE: std::cell::Cell<Option<Sabotage>> = const { std::cell::Cell::new(None) };
}

impl Sabotage {
    /// It is constantly false outside the tests.
    pub fn is_on(self) -> bool {
        #[cfg(test)]
        return SABOTAGE.get() == Some(self);
        #[cfg(not(test))]
        false
    }
}
