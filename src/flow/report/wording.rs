//! The commands' own words for a [`Verdict`]. Each is made from one, so that none is decided by hand.

use serde::{Deserialize, Serialize};

use crate::model::semantics::Verdict;

/// The verdict on some runs, which proves nothing about the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize, strum::IntoStaticStr)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum RunVerdict {
    /// The runs met no fault.
    Clean,
    /// A run met a fault.
    Violated,
    /// The runs were cut short, or rest on something that the user did not state.
    Inconclusive,
}

impl From<Verdict> for RunVerdict {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Proved => Self::Clean,
            Verdict::Violated => Self::Violated,
            Verdict::Inconclusive => Self::Inconclusive,
        }
    }
}

/// The verdict on the claims of a program.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::IntoStaticStr)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum ClaimVerdict {
    /// They hold in every run, and every loop ends.
    Proved,
    /// A run breaks one.
    Refuted,
    /// Neither was shown.
    Inconclusive,
}

impl From<Verdict> for ClaimVerdict {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Proved => Self::Proved,
            Verdict::Violated => Self::Refuted,
            Verdict::Inconclusive => Self::Inconclusive,
        }
    }
}

/// The verdict on gates that a command has made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::IntoStaticStr)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum GatesVerdict {
    /// No delays and no data lead to a fault.
    Proved,
    /// Some do, and a finding shows how.
    Violated,
    /// The budget ran out, or the result rests on something that the user did not state.
    Inconclusive,
    /// The check was skipped.
    Unchecked,
}

impl From<Option<Verdict>> for GatesVerdict {
    fn from(verdict: Option<Verdict>) -> Self {
        match verdict {
            Some(Verdict::Proved) => Self::Proved,
            Some(Verdict::Violated) => Self::Violated,
            Some(Verdict::Inconclusive) => Self::Inconclusive,
            None => Self::Unchecked,
        }
    }
}

/// The verdict on a weakest precondition.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, strum::IntoStaticStr)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
pub enum DerivationVerdict {
    /// The result is the weakest precondition.
    Derived,
    /// The result may be stronger than that, or is too long to print.
    Inconclusive,
}

impl From<Verdict> for DerivationVerdict {
    fn from(verdict: Verdict) -> Self {
        if verdict == Verdict::Proved { Self::Derived } else { Self::Inconclusive }
    }
}
