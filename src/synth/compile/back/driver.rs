//! The pull-up and pull-down guards of a gate, before it has a wire.

use crate::model::circuit::{Expr, Literal};

/// The guards of a gate that is not made yet, and so may still merge with its reader.
#[derive(Clone, Debug)]
pub struct Driver {
    /// It turns the gate on.
    pub set: Expr,
    /// It turns the gate off. While neither holds, the gate keeps its level.
    pub clear: Expr,
    /// The level of the gate's inputs in `set`; those in `clear` have the other. The gate inverts, so its own
    /// wire is on at the opposite level.
    pub level: bool,
}

impl Driver {
    /// On just while `set` holds.
    pub fn combinational(set: Expr, level: bool) -> Self {
        Self { clear: !set.clone(), set, level }
    }

    /// A gate that is always off.
    pub fn never(level: bool) -> Self {
        Self::combinational(Expr::Constant(false), level)
    }

    /// A dynamic gate: on once `enable` and `guard` hold, and until `enable` goes off.
    pub fn precharged(enable: Literal, guard: impl Into<Expr>) -> Self {
        Self { set: Expr::from(enable) & guard, clear: (!enable).into(), level: enable.level() }
    }

    /// A C-element of two signals at one level.
    pub fn c_element(one: Literal, other: Literal) -> Self {
        debug_assert_eq!(one.level(), other.level(), "the inputs of an inverting gate are on at one level");
        Self { set: Expr::all([one, other]), clear: Expr::all([!one, !other]), level: one.level() }
    }

    /// On while one of `rails`, which have one level, is.
    pub fn valid(rails: &[Literal]) -> Self {
        Self::combinational(Expr::any(rails.iter().copied()), rails[0].level())
    }

    pub fn is_never(&self) -> bool {
        self.set == Expr::Constant(false)
    }

    /// Whether its guards are written as complements.
    pub fn is_combinational(&self) -> bool {
        self.clear == !self.set.clone()
    }

    /// The signal that this merely copies.
    pub fn as_signal(&self) -> Option<Literal> {
        match (&self.set, &self.clear) {
            (&Expr::Literal(set), &Expr::Literal(clear)) if set == !clear => Some(set),
            _ => None,
        }
    }

    /// One gate for the join of two drivers at one level, however large.
    pub fn joined(&self, other: &Self, join: Join) -> Self {
        let set = match join {
            Join::All => conjunction(&self.set, &other.set),
            Join::Any => self.set.clone() | other.set.clone(),
        };
        Self { set, clear: conjunction(&self.clear, &other.clear), level: self.level }
    }
}

impl From<Literal> for Driver {
    fn from(signal: Literal) -> Self {
        Self::combinational(signal.into(), signal.level())
    }
}

/// The operands of a conjunction; any other guard is its only factor.
pub fn factors(guard: &Expr) -> &[Expr] {
    match guard {
        Expr::And(factors) => factors,
        other => std::slice::from_ref(other),
    }
}

/// Both guards, with the factors that they share taken once.
pub fn conjunction(one: &Expr, other: &Expr) -> Expr {
    let new = factors(other).iter().filter(|factor| !factors(one).contains(factor));
    Expr::all(factors(one).iter().chain(new).cloned())
}

/// How drivers combine. Either way the result goes off once all are off.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Join {
    /// On once all are on: a tree of C-elements.
    All,
    /// On once one is on; no second may follow before the result is off again.
    Any,
}

/// Either guard, with the factors that they share taken out.
pub fn factored_disjunction(one: Expr, other: Expr) -> Expr {
    let one = factors(&one);
    let other = factors(&other);
    let (common, own): (Vec<_>, Vec<_>) = one.iter().cloned().partition(|factor| other.contains(factor));
    let others = Expr::all(other.iter().filter(|factor| !common.contains(factor)).cloned());
    Expr::all(common) & (Expr::all(own) | others)
}
