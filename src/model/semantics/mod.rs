//! What a circuit means, in the plainest code: reset, one firing at a time, and what may go wrong.
//!
//! The fast engines are tested against this, and every trace is replayed here before it is shown.

mod finding;
mod kind;
mod reset;
mod step;
mod verdict;
mod violation;

pub use finding::Finding;
pub use kind::Kind;
pub use reset::{Settled, overridden, settle, start};
pub use step::{NotEnabled, Semantics, State, memberships, pull, rivals};
pub use verdict::{Extent, Verdict};
pub use violation::{Violation, released};
