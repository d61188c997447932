//! The kinds of fault.

use std::fmt::{self, Display, Formatter};

use serde::{Deserialize, Serialize};

use crate::model::source::Code;

/// What kind of fault a [`Finding`](super::Finding) is. Where one firing has several, the first here is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// A channel or an environment saw its handshake broken.
    Protocol,
    /// A compiled program raised `abort`.
    Abort,
    /// Both guards of a node hold.
    Interference,
    /// A firing disabled another node.
    Unstable,
    /// Two things that must exclude each other hold.
    Exclusion,
    /// Reset leaves a node unknown.
    Uninitialized,
    /// Nothing can happen, or nothing at the ports.
    Deadlock,
    /// A channel did not receive the expected values.
    Mismatch,
    /// An assertion, invariant or bound of a program is false.
    Assertion,
    /// A loop never ends.
    Divergence,
    /// A specification cannot be built.
    Unimplementable,
    /// A branch of a fork is not faster than a rival path.
    Timing,
}

impl Kind {
    /// The word for it in reports.
    pub fn name(self) -> &'static str {
        Code::from(self).name()
    }
}

impl From<Kind> for Code {
    fn from(kind: Kind) -> Self {
        match kind {
            Kind::Protocol => Self::Protocol,
            Kind::Abort => Self::Abort,
            Kind::Interference => Self::Interference,
            Kind::Unstable => Self::Unstable,
            Kind::Exclusion => Self::Exclusion,
            Kind::Uninitialized => Self::Uninitialized,
            Kind::Deadlock => Self::Deadlock,
            Kind::Mismatch => Self::Mismatch,
            Kind::Assertion => Self::Assertion,
            Kind::Divergence => Self::Divergence,
            Kind::Unimplementable => Self::Unimplementable,
            Kind::Timing => Self::Timing,
        }
    }
}

impl Display for Kind {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(self.name())
    }
}
