//! The choice of engine.

use serde::{Deserialize, Serialize};

/// A way to search a circuit's states.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// Whichever concludes with the least work.
    #[default]
    Auto,
    /// Every interleaving; for small circuits only.
    Full,
    /// One order of firing wherever that stands for all; data is enumerated.
    Explicit,
    /// One order of firing for all data at once, with decision diagrams.
    Symbolic,
    /// One order of firing for all data, and a proof that causality allows no harmful other.
    Unfolding,
    /// Each part of a network by itself, with the other engines.
    Composition,
}
