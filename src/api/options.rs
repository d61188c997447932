//! How a file is read, and what bounds the work on it.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use super::Error;
use crate::flow::{Context, Frontend};
use crate::model::budget::DEFAULT_MEMORY;
use crate::model::closing::Setup;
use crate::model::limits::Limits;
use crate::model::source::{Diagnostic, Diagnostics};
use crate::model::threads;

/// How a file is read, and what bounds all later work on it. The defaults are those of the command line.
#[derive(Clone, Debug)]
pub struct Options {
    pub(super) top: Option<String>,
    pub(super) setup: Setup,
    pub(super) cmos: bool,
    limits: Limits,
    memory: usize,
    cancel: Cancel,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            top: None,
            setup: Setup::default(),
            cmos: false,
            limits: Limits::DEFAULT,
            memory: DEFAULT_MEMORY,
            cancel: Cancel::default(),
        }
    }
}

impl Options {
    /// The top cell, such as `chain<16>`, in place of the last in the file.
    #[must_use]
    pub fn top(mut self, cell: &str) -> Self {
        self.top = Some(cell.into());
        self
    }

    /// The surroundings of the circuit.
    #[must_use]
    pub fn setup(mut self, setup: Setup) -> Self {
        self.setup = setup;
        self
    }

    /// Synthesize and map with inverting gates only, whose stacks are at most four high.
    #[must_use]
    pub fn cmos(mut self, cmos: bool) -> Self {
        self.cmos = cmos;
        self
    }

    /// The most rules, wires, instances, gates, or elements of variables that the file may expand to.
    #[must_use]
    pub fn max_size(mut self, size: u64) -> Self {
        self.limits.size = size;
        self
    }

    /// The bytes that a search may hold.
    #[must_use]
    pub fn memory(mut self, bytes: usize) -> Self {
        self.memory = bytes;
        self
    }

    /// Lets `cancel` end the work.
    #[must_use]
    pub fn cancel(mut self, cancel: &Cancel) -> Self {
        self.cancel = cancel.clone();
        self
    }

    /// Does a step of the flow on this thread, and returns its warnings with its result.
    pub(super) fn with_context<T>(&self, step: impl FnOnce(Context) -> T) -> (T, Vec<String>) {
        let caller = Caller { warnings: Mutex::default(), cancel: &self.cancel };
        let result = step(Context { memory: self.memory, ..Context::new(self.limits, &caller) });
        (result, caller.warnings.into_inner().unwrap_or_else(PoisonError::into_inner))
    }

    /// The same on a thread whose stack suits deep input, for a step that can fail.
    pub(super) fn run<T: Send>(
        &self,
        step: impl FnOnce(Context) -> Result<T, Diagnostics> + Send,
    ) -> Result<(T, Vec<String>), Error> {
        let (result, warnings) = threads::with_stack(|| self.with_context(step));
        Ok((result.map_err(Error::of)?, warnings))
    }
}

/// A switch that ends work early, from any thread. Its clones are the same switch.
///
/// A proof that is cancelled is inconclusive, a simulation stops where it is, and a synthesis of handshakes
/// fails with [`Code::Interrupted`](crate::Code::Interrupted).
#[derive(Clone, Debug, Default)]
pub struct Cancel(Arc<AtomicBool>);

impl Cancel {
    /// Ends the work that is going on, and any that is started later with this switch.
    pub fn cancel(&self) {
        self.0.store(true, Relaxed);
    }

    /// Whether [`cancel`](Self::cancel) has been called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// A Rust program as the front end: it is handed the warnings afterwards, and is shown no progress.
struct Caller<'a> {
    warnings: Mutex<Vec<String>>,
    cancel: &'a Cancel,
}

impl Frontend for Caller<'_> {
    fn warn(&self, warning: Diagnostic) {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).push(warning.to_string());
    }

    fn interrupt(&self) -> Arc<AtomicBool> {
        self.cancel.0.clone()
    }
}
