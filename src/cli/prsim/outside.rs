//! The terminal, the files and the checker, as a script sees them.

use std::cell::OnceCell;
use std::io::{self, Write, stdout};
use std::path::Path;
use std::time::Duration;

use crate::cli::output::{self, Output};
use crate::cli::sim::waveform;
use crate::cli::{console, progress, proof};
use crate::engines::check::{self, Verdict};
use crate::engines::wave::Finished;
use crate::flow::prsim::{Draft, Outside};
use crate::flow::report::{self, Outcome};
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::source::{Diagnostic, Sources};

pub struct Console<'a> {
    pub sources: &'a Sources,
    pub budget: &'a Budget,
    /// Why standard output takes no more.
    pub lost: &'a OnceCell<io::Error>,
}

impl Outside for Console<'_> {
    fn print(&mut self, text: &str) {
        if let Err(cause) = stdout().write_all(text.as_bytes()).and_then(|()| stdout().flush()) {
            _ = self.lost.set(cause);
        }
    }

    fn complain(&mut self, line: &str) {
        console::note(line);
    }

    fn interrupted(&self) -> bool {
        self.budget.interrupted() || self.lost.get().is_some()
    }

    fn read(&self, path: &Path) -> Result<std::sync::Arc<crate::model::source::Source>, Diagnostic> {
        crate::model::source::Source::read(path, crate::cli::limits())
    }

    fn create(&mut self, path: &Path) -> Result<Draft, Diagnostic> {
        let mut output = Output::create(path)?;
        let file = output.file().try_clone().map_err(|cause| output::unwritable(path, &cause))?;
        Ok(Draft { file, commit: Box::new(|| output.commit()) })
    }

    fn lay_out(&mut self, waveform: &Finished, path: &Path) -> Result<(), Diagnostic> {
        waveform::save_file(waveform, path)?.map_or(Ok(()), Output::commit)
    }

    fn check(&mut self, circuit: &Circuit, state: &[bool], seconds: u32) -> (Outcome, String) {
        let options = check::Options::default();
        let budget = self.budget.within(Duration::from_secs(seconds.into()));
        let search = || check::check_from(circuit, state, &options, &budget);
        let report = progress::showing(|| progress::of_check(&options.progress), search);
        let outcome = match report.verdict {
            Verdict::Proved => Outcome::Holds,
            Verdict::Violated => Outcome::Fails,
            Verdict::Inconclusive => Outcome::Inconclusive,
        };
        let findings = report::text::findings(&report.findings, self.sources, console::color());
        (outcome, format!("{findings}check: {}\n{}", proof::headline(&report), proof::grounds(&report)))
    }
}
