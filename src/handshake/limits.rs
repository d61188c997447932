//! How large a specification may be. Every interleaving is enumerated, so that is far below other designs.

use crate::budget::Budget;
use crate::source::Diagnostic;
use crate::text;

/// The limits below hold once for each time that this goes into `--max-size`, and at least once.
const UNIT_OF_SIZE: u64 = 1 << 25;

const STATES: usize = 500_000;
/// The members that all subsets of states may have together, while silent steps are hidden.
const MEMBERS: usize = 20_000_000;
/// The rows of the truth table of one comparison or sum.
const ROWS: usize = 1 << 10;
/// The work after which the search for state variables gives up, in states visited.
const WORK: usize = 300_000_000;

/// What a state takes beside its marking: its steps, and its part in the graphs that are made of it.
const BYTES_TO_A_STATE: usize = 512;
const BYTES_TO_A_MEMBER: usize = 16;

#[derive(Clone, Copy, Debug)]
pub struct Limits {
    times: usize,
    pub memory: usize,
}

impl Limits {
    pub fn new(max_size: Option<u64>, budget: &Budget) -> Self {
        let times =
            max_size.map_or(1, |size| size / UNIT_OF_SIZE).clamp(1, u64::from(u32::MAX) / STATES as u64);
        Self { times: times as usize, memory: budget.memory }
    }

    /// Refuses more states than are allowed, or than fit with `marking_bits` each.
    pub fn check_states(self, states: usize, marking_bits: usize) -> Result<(), Diagnostic> {
        self.check(states, STATES, BYTES_TO_A_STATE + marking_bits.div_ceil(8), "states")
    }

    pub fn check_members(self, members: usize) -> Result<(), Diagnostic> {
        self.check(members, MEMBERS, BYTES_TO_A_MEMBER, "ways to pass its silent steps")
    }

    fn check(self, count: usize, most: usize, bytes_each: usize, what: &str) -> Result<(), Diagnostic> {
        let (allowed, fitting) = (most.saturating_mul(self.times), self.memory / bytes_each);
        if count <= allowed.min(fitting) {
            return Ok(());
        }
        let message =
            format!("this specification has more than {} {what}", text::grouped(allowed.min(fitting) as u64));
        let (error, flag) = match allowed <= fitting {
            true => (
                Diagnostic::error("too-large", message),
                format!("`{}` allows twice as many", self.doubling()),
            ),
            false => (Diagnostic::unfinished("too-large", message), MORE_MEMORY.into()),
        };
        Err(error.hint(format!("{flag}; or {SMALLER}")))
    }

    /// The wires that one comparison or sum may read.
    pub fn counted_wires(self) -> usize {
        (ROWS * self.times).ilog2() as usize
    }

    pub fn work(self) -> usize {
        WORK.saturating_mul(self.times)
    }

    /// The flag that doubles every limit.
    pub fn doubling(self) -> String {
        format!("--max-size {}", 2 * UNIT_OF_SIZE * self.times as u64)
    }
}

pub const MORE_MEMORY: &str = "`--memory` allows more";
pub const SMALLER: &str =
    "split it into cells, or write it with channels and variables, which compile at any size";
