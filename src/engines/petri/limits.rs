//! Checks of a net's size against its [`Limits`](crate::model::limits::Limits) and its memory.
//!
//! Every interleaving is enumerated, so a specification must be far smaller than other designs. Each count
//! has two bounds, and the lower one applies. One rises with `--max-size`, and passing it is an error in the
//! input. The other is what fits in `--memory`, and passing it only leaves the work unfinished.

use super::net::Net;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;

/// The most states, at the default size.
const DEFAULT_MAX_STATES: u64 = 500_000;
/// The most members that all subsets of states may have together while silent steps are hidden, likewise.
const DEFAULT_MAX_SUBSET_MEMBERS: u64 = 20_000_000;

/// What a state takes beside its marking: its steps, and its part in the graphs that are made of it.
const BYTES_PER_STATE: usize = 512;
const BYTES_PER_SUBSET_MEMBER: usize = 16;

pub const MEMORY_HINT: &str = "`--memory` allows more";
pub(super) const SPLIT_HINT: &str =
    "split it into cells, or write it with channels and variables, which compile at any size";

impl Net {
    /// Refuses too many states, each of which stores `marking_bits` bits of marking.
    pub fn check_state_count(&self, states: usize, marking_bits: usize) -> Result<(), Diagnostic> {
        // States are numbered in 32 bits.
        let allowed = self.limits.scaled(DEFAULT_MAX_STATES).min(u32::MAX.into());
        self.check_count(states, allowed, BYTES_PER_STATE + marking_bits.div_ceil(8), "states")
    }

    /// Refuses a subset construction whose subsets have too many `members` in all.
    pub(super) fn check_subset_members(&self, members: usize) -> Result<(), Diagnostic> {
        let allowed = self.limits.scaled(DEFAULT_MAX_SUBSET_MEMBERS);
        self.check_count(members, allowed, BYTES_PER_SUBSET_MEMBER, "ways to pass its silent steps")
    }

    fn check_count(
        &self,
        count: usize,
        allowed: u64,
        bytes_each: usize,
        noun: &str,
    ) -> Result<(), Diagnostic> {
        let fitting = (self.memory / bytes_each) as u64;
        let bound = allowed.min(fitting);
        if count as u64 <= bound {
            return Ok(());
        }
        let message = format!("this specification has more than {} {noun}", text::grouped(bound));
        let diagnostic = if allowed <= fitting {
            let hint = format!("`{}` allows twice as many; or {SPLIT_HINT}", self.limits.doubling());
            Diagnostic::error(Code::TooLarge, message).hint(hint)
        } else {
            Diagnostic::unfinished(Code::TooLarge, message).hint(format!("{MEMORY_HINT}; or {SPLIT_HINT}"))
        };
        Err(self.locate(diagnostic))
    }
}

#[cfg(test)]
mod tests {
    use super::Net;
    use crate::model::limits::Limits;
    use crate::model::source::{Source, Span};

    #[test]
    fn the_limit_on_states_names_the_size_that_doubles_it() {
        let source = Source::new("test.g", ".graph");
        let net = |limits| Net::new(&source, Span::default(), limits, usize::MAX);
        assert!(net(Limits::DEFAULT).check_state_count(500_000, 0).is_ok());
        let error = net(Limits::DEFAULT).check_state_count(500_001, 0).unwrap_err();
        assert!(error.to_string().contains("`--max-size 67108864`"));
        assert!(net(Limits::with_size(67_108_864)).check_state_count(1_000_000, 0).is_ok());
    }
}
