//! Sets of signals, and the levels of signals, as the bits of one word.
//!
//! A signal is a [`NodeId`] whose number is that of its bit.

use crate::model::circuit::{Expr, Literal, NodeId, Value};

/// A set of signals, one bit for each.
pub type SignalSet = u128;

/// The level of every signal in a state: the set of those that are high.
pub type StateCode = SignalSet;

/// The signals that one specification may have, state variables included.
pub const MAX_SIGNALS: usize = SignalSet::BITS as usize;

/// The set of just this signal.
#[inline]
pub fn bit(signal: NodeId) -> SignalSet {
    debug_assert!(signal.index() < MAX_SIGNALS, "a hidden node of the environment is in no set of signals");
    1 << signal.0
}

/// Whether `signal` is in a set, or is high in a code.
#[inline]
pub fn has(set: SignalSet, signal: NodeId) -> bool {
    set & bit(signal) != 0
}

#[inline]
pub fn holds(literal: Literal, code: StateCode) -> bool {
    has(code, literal.node()) == literal.level()
}

pub fn satisfies(expr: &Expr, code: StateCode) -> bool {
    expr.evaluate(&|signal| has(code, signal).into()) == Value::High
}

pub fn set_of(signals: impl IntoIterator<Item = NodeId>) -> SignalSet {
    signals.into_iter().fold(0, |set, signal| set | bit(signal))
}

/// The signals of a set, in the order of their numbers.
#[inline]
pub fn members(mut set: SignalSet) -> impl Iterator<Item = NodeId> + Clone {
    std::iter::from_fn(move || {
        if set == 0 {
            return None;
        }
        let lowest = NodeId(set.trailing_zeros());
        set &= set - 1;
        Some(lowest)
    })
}

/// The firings that would change `signals` in a state with this code.
pub fn firings(signals: SignalSet, code: StateCode) -> impl Iterator<Item = Literal> + Clone {
    members(signals).map(move |signal| signal.at(!has(code, signal)))
}
