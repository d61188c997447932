//! The answer to whether a design is right, and the one way to come by it.

use serde::{Deserialize, Serialize};

use super::{Finding, Properties, Status};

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
    /// The verdict of a check.
    pub(crate) fn of_properties(properties: Properties) -> Self {
        Self::of_statuses(&properties.named().map(|(_, status)| status))
    }

    /// The verdict of a command that decides one thing, such as whether some runs are clean.
    pub(crate) fn of(findings: &[Finding], extent: Extent) -> Self {
        Self::of_statuses(&[match (findings, extent) {
            ([_, ..], _) => Status::Violated,
            ([], Extent::Whole) => Status::Proved,
            ([], Extent::Partial) => Status::Open,
        }])
    }

    /// Every verdict is made here, so that none can claim a proof that has a fault or leaves something open.
    fn of_statuses(statuses: &[Status]) -> Self {
        if statuses.contains(&Status::Violated) {
            Self::Violated
        } else if statuses.contains(&Status::Open) {
            Self::Inconclusive
        } else {
            Self::Proved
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
