//! The faults that a script has met, which decide its exit code.

use indexmap::IndexMap;

use crate::flow::report::Outcome;
use crate::model::text;

/// What keeps a script from passing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ScriptFault {
    /// A hazard, a broken constraint or a deadlock of the circuit.
    Violation,
    WrongAssert,
    /// A channel has carried a wrong value or no valid one, or an expected value never came.
    ChannelError,
    FailedCommand,
    /// The command `check` could not decide.
    InconclusiveCheck,
}

impl ScriptFault {
    fn noun(self) -> &'static str {
        match self {
            Self::Violation => "violation",
            Self::WrongAssert => "wrong assert",
            Self::ChannelError => "channel error",
            Self::FailedCommand => "failed command",
            Self::InconclusiveCheck => "inconclusive check",
        }
    }

    fn outcome(self) -> Outcome {
        if self == Self::InconclusiveCheck { Outcome::Inconclusive } else { Outcome::Fails }
    }
}

struct Occurrences {
    count: u64,
    first_line: u64,
}

/// How often each kind of fault was met, in the order in which they first were.
#[derive(Default)]
pub struct FaultLog(IndexMap<ScriptFault, Occurrences>);

impl FaultLog {
    pub fn note(&mut self, fault: ScriptFault, line: u64) {
        self.0.entry(fault).or_insert(Occurrences { count: 0, first_line: line }).count += 1;
    }

    pub fn count(&self, fault: ScriptFault) -> u64 {
        self.0.get(&fault).map_or(0, |occurrences| occurrences.count)
    }

    pub fn outcome(&self) -> Outcome {
        self.0.keys().map(|fault| fault.outcome()).max().unwrap_or(Outcome::Holds)
    }

    /// All of them in one phrase, if there are any.
    pub fn summary(&self) -> Option<String> {
        if self.0.is_empty() {
            return None;
        }
        Some(text::list(self.0.iter().map(|(fault, &Occurrences { count, first_line })| {
            let preposition = if count == 1 { "on" } else { "from" };
            format!("{} ({preposition} line {first_line})", text::count(count, fault.noun()))
        })))
    }
}
