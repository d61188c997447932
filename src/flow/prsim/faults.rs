//! What a script has met, which decides its exit code.

use indexmap::IndexMap;

use crate::flow::report::Outcome;
use crate::model::text;

/// What makes a script fail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Fault {
    Violation,
    WrongAssert,
    Mismatch,
    FailedCommand,
    OpenProof,
}

impl Fault {
    fn noun(self) -> &'static str {
        match self {
            Self::Violation => "violation",
            Self::WrongAssert => "wrong assert",
            Self::Mismatch => "channel error",
            Self::FailedCommand => "failed command",
            Self::OpenProof => "inconclusive check",
        }
    }
}

/// How often each fault was met, and on which line of the script first.
#[derive(Default)]
pub struct Faults(IndexMap<Fault, (u64, u64)>);

impl Faults {
    pub fn note(&mut self, fault: Fault, line: u64) {
        self.0.entry(fault).or_insert((0, line)).0 += 1;
    }

    pub fn count(&self, fault: Fault) -> u64 {
        self.0.get(&fault).map_or(0, |&(count, _)| count)
    }

    pub fn outcome(&self) -> Outcome {
        let outcome = |&fault| if fault == Fault::OpenProof { Outcome::Inconclusive } else { Outcome::Fails };
        self.0.keys().map(outcome).max().unwrap_or(Outcome::Holds)
    }

    /// All of them in one phrase, if there are any.
    pub fn summary(&self) -> Option<String> {
        let told = |(fault, &(count, line)): (&Fault, &(u64, u64))| {
            format!(
                "{} ({} line {line})",
                text::count(count, fault.noun()),
                if count == 1 { "on" } else { "from" }
            )
        };
        (!self.0.is_empty()).then(|| text::list(self.0.iter().map(told)))
    }
}
