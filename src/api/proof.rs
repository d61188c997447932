//! Proving the assertions of guarded commands.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use super::{Error, Options};
use crate::flow::DesignFile;
use crate::flow::prove::{self, Smtlib};
use crate::lang::program::prove::ObligationStatus;
use crate::model::semantics::{Finding, Verdict};
use crate::model::source::Source;

/// The text of a `.qdi` file: a bare program, or cells with processes.
#[derive(Clone, Debug)]
pub struct Program {
    source: Arc<Source>,
    options: Options,
}

/// How the proof of a [`Program`] came out.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Proof {
    /// `Proved` if every assertion holds and every loop ends, and `Violated` if a run shows otherwise.
    pub verdict: Verdict,
    /// The refuted claims with their runs, and the invariants that are too weak.
    pub findings: Vec<Finding>,
    /// All that had to be shown.
    pub obligations: Vec<Obligation>,
    /// What looks like a slip, such as a precondition that no state satisfies.
    pub warnings: Vec<String>,
}

/// One thing that a proof has to show.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Obligation {
    /// What is to be shown, as a sentence.
    pub claim: String,
    /// Whether it was shown.
    pub proved: bool,
    /// The file of the statement that it comes from.
    pub file: String,
    /// Its line, from 1.
    pub line: u32,
}

impl Program {
    /// Reads a file.
    pub fn read(path: impl AsRef<Path>, options: &Options) -> Result<Self, Error> {
        let (source, _) = options.with_context(|context| context.read(path.as_ref()));
        Ok(Self { source: source.map_err(Error::of)?, options: options.clone() })
    }

    /// Takes text. Messages use `name`.
    pub fn new(name: &str, text: &str, options: &Options) -> Self {
        Self { source: Source::new(name, text), options: options.clone() }
    }

    /// Proves the assertions and the termination of loops, within `timeout`. It fails if the text has an error.
    pub fn prove(&self, timeout: Duration) -> Result<Proof, Error> {
        let file = DesignFile { path: self.source.name.clone().into(), top: self.options.top.clone() };
        let options = prove::Options { file, timeout, smtlib: Smtlib::Nowhere, trace: false };
        let (report, warnings) =
            self.options.run(|context| prove::prove_text(self.source.clone(), &options, context))?;
        let obligations = report.obligations.into_iter().map(|obligation| Obligation {
            claim: obligation.claim,
            proved: obligation.status == ObligationStatus::Proved,
            file: obligation.file,
            line: obligation.line,
        });
        Ok(Proof {
            verdict: report.verdict,
            findings: report.findings,
            obligations: obligations.collect(),
            warnings,
        })
    }
}
