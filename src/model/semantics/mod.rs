//! What a circuit means, in the plainest code: reset, one firing at a time, progress, and what may go wrong.
//!
//! The fast engines are tested against this, and every trace is replayed here before it is shown.
//!
//! A *firing* is a node's change to one level, written as the literal that it makes true. An *arbiter* is a
//! group of firings of which at most one may hold, and the *rivals* of a firing are the other members of
//! its arbiters. A *settled input* has no rules, and may change whenever nothing else is enabled.

mod circumstances;
mod claims;
mod finding;
mod kind;
pub mod progress;
mod properties;
mod reset;
mod step;
mod verdict;
mod violation;

pub use circumstances::InputTokens;
pub use claims::is_assertion_of_env;
pub use finding::Finding;
pub use kind::Kind;
pub use properties::{Properties, Status};
pub use reset::{overridden, resolving_sink_starts, restless_starts, settle, start};
pub use step::{NotEnabled, Semantics, State, memberships, pull, rivals, satisfies};
pub use verdict::{Extent, Verdict};
pub use violation::{Violation, released};
