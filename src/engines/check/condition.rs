//! What the two stubborn-set tests share. Their side conditions have names, so that tests can show that each
//! is needed.

use crate::model::circuit::{Literal, NodeId};

/// What must hold for a firing to be made ahead of all others. docs/methods.md says what each one protects.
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
    /// Not a condition, but the symbolic engine's explicit probe. It is switched off whenever a condition
    /// is, since it would find the faults that the missing condition hides.
    Probe,
}

#[cfg(test)]
thread_local! {
    pub static DROPPED: std::cell::Cell<Option<Condition>> = const { std::cell::Cell::new(None) };
}

impl Condition {
    /// Whether a test has switched this condition off. It is constantly false outside the tests.
    #[inline]
    pub fn is_dropped(self) -> bool {
        #[cfg(test)]
        return DROPPED.get().is_some_and(|dropped| self == dropped || self == Self::Probe);
        #[cfg(not(test))]
        false
    }
}

/// The direction in which a held firing is applied to a formula.
#[derive(Clone, Copy)]
pub enum Direction {
    Made,
    /// Taken back after being made. A formula that this can falsify is one that the firing helps.
    Undone,
}

/// What applying a held firing changes.
pub struct Effect {
    /// The literal that turns false.
    pub lost: Literal,
    /// The firing's node, on that side of the change where it is not at its present level.
    pub flipped_before: Option<NodeId>,
    pub flipped_after: Option<NodeId>,
}

impl Direction {
    #[inline]
    pub fn apply(self, firing: Literal) -> Effect {
        match self {
            Self::Made => Effect { lost: !firing, flipped_before: None, flipped_after: Some(firing.node()) },
            Self::Undone => Effect { lost: firing, flipped_before: Some(firing.node()), flipped_after: None },
        }
    }
}
