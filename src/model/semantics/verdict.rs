//! The answer to whether a design is right, and the one way to come by it.

use serde::{Deserialize, Serialize};

use super::Finding;

/// The answer of a check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// No delays and no data lead to a fault.
    Proved,
    /// Some do, and a finding shows how.
    Violated,
    /// The budget ran out, or the result rests on something that the user did not state.
    Inconclusive,
}

/// How much of a design's behaviour a result accounts for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extent {
    /// All of it, in surroundings that the user has stated.
    Whole,
    /// Something is left open, or rests on a guess.
    Partial,
}

impl Extent {
    pub fn whole_if(is_whole: bool) -> Self {
        if is_whole { Self::Whole } else { Self::Partial }
    }
}

impl Verdict {
    /// The only constructor: every command's verdict comes from here, so that none can claim a proof that
    /// has a finding or leaves something open.
    pub(crate) fn of(findings: &[Finding], extent: Extent) -> Self {
        match (findings, extent) {
            ([_, ..], _) => Self::Violated,
            ([], Extent::Whole) => Self::Proved,
            ([], Extent::Partial) => Self::Inconclusive,
        }
    }

    /// The word for it in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Proved => "proved",
            Self::Violated => "violated",
            Self::Inconclusive => "inconclusive",
        }
    }
}
