//! What the two stubborn-set tests share. Their side conditions have names, so that tests can show that each
//! is needed.

use crate::model::circuit::{Literal, NodeId};

/// What must hold for a firing `y+` to be made ahead of all others. Each comes with a fault that would be missed
/// without it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Condition {
    /// The firing stays enabled whatever the others do. With `a -> y+`, a later `a-` would be unstable.
    StaysEnabled,
    /// It cannot hide a forbidden state. With `excllo(x, y)`, a fall of `x` is a fault only before `y+`.
    KeepsForbidden,
    /// It cannot disable a reader. With `~y & a -> z+`, all that follows from `z+` needs `a+` to come first.
    KeepsReaders,
    /// It cannot hide a reader's glitch by helping its guard. With `y | a -> z+`, a pulse on `a` is a
    /// glitch only while `y` is low.
    HidesNoGlitch,
    /// The last two hold for the reader's second firing as well, as it may fire and come back while `y` is held.
    SecondFiring,
    /// No enabled node is put off for ever. A ring that always passes the test would hide all the rest.
    NoIgnoring,
    /// On a twin, induction holds at the start too.
    BaseCase,
    /// On a twin, hidden gates take the worst values. A guard on hidden data may never hold.
    HiddenIsHostile,
    /// On a twin, no turn of a loop takes back what another has gained on a measure.
    RankIsMonotone,
    /// On a twin, a loop that ends is won only if what follows it is.
    PassageWins,
    /// On a twin, a standstill after an end has every party at rest.
    Standstills,
    /// The past of an event is what all the terms of its guard have in common. With `a & b | c & d -> y+`, `y+`
    /// tells nothing of `a`.
    EveryTerm,
    /// That includes the terms that come true after it has fired, in the order that was tried.
    LateCauses,
    /// An event passes on its past only for the data for which it occurs. A rail that stays low awaits nothing.
    OccurringCauses,
    /// The firings at which a run stops are checked for races like the others.
    FrontierRaces,
    /// Each of them is followed, unless it enables nothing.
    FollowsFrontier,
    /// It is followed from its own past. What else the run has made may yet race with what comes after it.
    OnlyThePast,
    /// A part that has begun to change a word can finish by itself.
    WholeWords,
    /// The data on a part's inputs is not its own choice.
    TheirData,
    /// Though no party is stuck, something must advance.
    SomethingRuns,
    /// Not a condition, but the symbolic engine's explicit probe, and the listing of a twin's points. It is switched
    /// off whenever a condition is, since it would find the faults that the missing condition hides.
    /// For composition: whatever reads a wire of a cut is on one of its two sides.
    NoThirdReader,
    /// No arbiter or exclusion spans two parts.
    WholeGroups,
    /// A claim is in a part that sees all its nodes.
    WholeClaims,
    /// A part moves its wires of a cut only in their turn.
    KeepsProtocol,
    /// It raises one rail of a digit at most.
    KeepsOneHot,
    /// Nothing raises an alarm that is taken for a constant.
    AlarmCauses,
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
