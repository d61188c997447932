//! The kinds of fault.

use std::fmt::{self, Display, Formatter};

use serde::{Deserialize, Serialize};

/// What kind of fault a [`Finding`](super::Finding) is. Where one firing has several, the first here is reported.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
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
}

impl Kind {
    /// The word for it in reports.
    pub fn name(self) -> &'static str {
        match self {
            Self::Protocol => "protocol",
            Self::Abort => "abort",
            Self::Interference => "interference",
            Self::Unstable => "unstable",
            Self::Exclusion => "exclusion",
            Self::Uninitialized => "uninitialized",
            Self::Deadlock => "deadlock",
            Self::Mismatch => "mismatch",
            Self::Assertion => "assertion",
            Self::Divergence => "divergence",
            Self::Unimplementable => "unimplementable",
        }
    }
}

impl Display for Kind {
    fn fmt(&self, out: &mut Formatter) -> fmt::Result {
        out.write_str(self.name())
    }
}
