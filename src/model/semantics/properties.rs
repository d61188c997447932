//! The five things that a check decides, and how far it has decided each.

use std::fmt::{self, Display, Formatter};

use serde::{Deserialize, Serialize};

use super::{Finding, Kind};

/// How far one property is decided, from best to worst.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, strum::IntoStaticStr,
)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[strum(serialize_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It holds for all delays and all data, in the surroundings that the user has stated.
    Proved,
    /// Nothing was asked of it, so it does not bear on the verdict.
    Unchecked,
    /// It was neither proved nor seen to fail.
    Open,
    /// A finding shows how it fails.
    Violated,
}

/// The status of each property of a design. The verdict follows from these alone.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Properties {
    /// No firing disables another, no node is pulled both ways, and exclusions hold.
    pub hazards: Status,
    /// Reset gives every node a value.
    pub reset: Status,
    /// Every channel, and every part that was built for a certain order of inputs, sees its protocol kept.
    pub protocol: Status,
    /// No source, process or `env` can be held up for ever.
    pub progress: Status,
    /// The design computes the right values. A failed assertion or an abort violates this. Assertions that
    /// hold do not prove it, as they need not say all that the design is to compute.
    pub values: Status,
}

impl Properties {
    /// What is known before any search.
    pub(crate) const OPEN: Self = Self {
        hazards: Status::Open,
        reset: Status::Open,
        protocol: Status::Open,
        progress: Status::Open,
        values: Status::Unchecked,
    };

    /// These properties, with each one that a finding breaks marked as violated.
    pub(crate) fn broken_by(mut self, findings: &[Finding]) -> Self {
        for finding in findings {
            let status = match finding.kind {
                Kind::Unstable | Kind::Timing | Kind::Interference | Kind::Exclusion => &mut self.hazards,
                Kind::Uninitialized => &mut self.reset,
                Kind::Protocol | Kind::Unimplementable => &mut self.protocol,
                Kind::Deadlock | Kind::Divergence => &mut self.progress,
                Kind::Abort | Kind::Assertion | Kind::Mismatch => &mut self.values,
            };
            *status = Status::Violated;
        }
        self
    }

    /// The worse status of each property, as for a design and its netlist together.
    pub(crate) fn worst(self, other: Self) -> Self {
        Self {
            hazards: self.hazards.max(other.hazards),
            reset: self.reset.max(other.reset),
            protocol: self.protocol.max(other.protocol),
            progress: self.progress.max(other.progress),
            values: self.values.max(other.values),
        }
    }

    /// Each property with its name.
    pub(crate) fn named(self) -> [(&'static str, Status); 5] {
        let Self { hazards, reset, protocol, progress, values } = self;
        [
            ("hazards", hazards),
            ("reset", reset),
            ("protocol", protocol),
            ("progress", progress),
            ("values", values),
        ]
    }
}

/// `hazards proved, reset proved, …`.
impl Display for Properties {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        let parts = self.named().map(|(name, status)| format!("{name} {}", <&str>::from(status)));
        out.write_str(&parts.join(", "))
    }
}
