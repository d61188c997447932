//! The side conditions of the reductions, by name, so that tests can show that each is needed.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    /// The firing stays enabled whatever the others do.
    StaysEnabled,
    /// It cannot hide a forbidden state.
    KeepsForbidden,
    /// It cannot disable a reader.
    KeepsReaders,
    /// It cannot hide a reader's glitch by helping its guard.
    HidesNoGlitch,
    /// The last two hold for the reader's second firing as well.
    SecondFiring,
    /// No enabled node is put off for ever.
    NoIgnoring,
    /// No condition, but a short cut to faults that would mask the lack of one.
    Probe,
}

#[cfg(test)]
thread_local! {
    pub static DROPPED: std::cell::Cell<Option<Condition>> = const { std::cell::Cell::new(None) };
}

impl Condition {
    /// Never so outside the tests.
    #[inline]
    pub fn is_dropped(self) -> bool {
        #[cfg(test)]
        return DROPPED.get().is_some_and(|dropped| self == dropped || self == Self::Probe);
        #[cfg(not(test))]
        false
    }
}
