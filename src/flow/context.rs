//! What every command is given beside its own options, and the first steps that they share.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use num_bigint::BigInt;

use crate::lang::elaborate::TestBench;
use crate::model::budget::{Budget, DEFAULT_MEMORY};
use crate::model::circuit::Circuit;
use crate::model::closing::{self, Setup};
use crate::model::limits::Limits;
use crate::model::phase::Phase;
use crate::model::source::{Diagnostic, Diagnostics, Source, Sources};
use crate::model::value_lists::{ValueList, ValueType};
use crate::model::{caps, text};
use crate::synth::design::{self, Design};
use crate::synth::import::library::CellLibrary;

/// Whoever runs a command: the command line, or a Rust program.
pub trait Frontend: Sync {
    fn warn(&self, warning: Diagnostic);

    /// Takes a remark for the user that is no part of the report.
    fn note(&self, _line: &str) {}

    /// The switch that ends work early. It is asked for only once there is work that can end in good order.
    fn interrupt(&self) -> Arc<AtomicBool>;

    /// Does `work`, and may show what `status` says in the meantime.
    fn watch(&self, _status: &(dyn Fn() -> String + Sync), work: &mut dyn FnMut()) {
        work();
    }
}

/// A front end that drops warnings and notes, for work that would only repeat them.
pub(super) struct Quiet<'a>(pub &'a dyn Frontend);

impl Frontend for Quiet<'_> {
    fn warn(&self, _warning: Diagnostic) {}

    fn interrupt(&self) -> Arc<AtomicBool> {
        self.0.interrupt()
    }
}

/// A file, and the cell in it that is the design.
#[derive(Clone, Debug)]
pub struct DesignFile {
    pub path: PathBuf,
    /// Such as `chain<16>`; by default the last cell in the file.
    pub top: Option<String>,
}

#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub limits: Limits,
    /// The bytes that searches may hold, unless the system allows fewer.
    pub memory: usize,
    pub frontend: &'a dyn Frontend,
}

impl<'a> Context<'a> {
    pub fn new(limits: Limits, frontend: &'a dyn Frontend) -> Self {
        Self { limits, memory: DEFAULT_MEMORY, frontend }
    }

    /// A budget with no end in time, which the front end can interrupt.
    pub fn endless_budget(&self) -> Budget {
        Budget { deadline: None, memory: caps::memory(self.memory), interrupt: self.frontend.interrupt() }
    }

    /// A budget that starts now.
    pub fn budget(&self, time: Duration) -> Budget {
        self.endless_budget().within(time)
    }

    pub fn warn(&self, warnings: impl IntoIterator<Item = Diagnostic>) {
        for warning in warnings {
            self.frontend.warn(warning);
        }
    }

    /// Does long work, of which `status` tells how far it has come.
    pub fn watch<T>(&self, status: impl Fn() -> String + Sync, work: impl FnOnce() -> T) -> T {
        let mut work = Some(work);
        let mut result = None;
        self.frontend.watch(&status, &mut || result = work.take().map(|work| work()));
        result.expect("a front end does the work that it watches, once")
    }

    pub fn read(&self, path: &Path) -> Result<Arc<Source>, Diagnostic> {
        let phase = Phase::start("read");
        let source = Source::read(path, self.limits)?;
        phase.end(|| format!("{}: {}", source.name, text::count(source.text.len(), "byte")));
        Ok(source)
    }

    /// Reads the values that `flag` gives.
    pub fn values(&self, list: &ValueList, flag: &str, ty: &ValueType) -> Result<Vec<BigInt>, Diagnostic> {
        let values = list.read(flag, ty, self.limits)?;
        self.warn(list.warning(&values));
        Ok(values)
    }

    /// The options to load a design with, where synthesis is plain and may take as long as it needs.
    pub fn design_options(&self, top: Option<&str>) -> design::Options {
        design::Options { top: top.map(String::from), limits: self.limits, ..design::Options::default() }
    }

    /// The same for a design in these surroundings, whose test bench is read.
    pub fn design_options_in(
        &self,
        top: Option<&str>,
        setup: &Setup,
    ) -> Result<design::Options, Diagnostics> {
        let read = |path| TestBench::read(self.read(Path::new(path))?, setup.init.clone(), self.limits);
        let bench = setup.env.as_deref().map(read).transpose()?.map(Arc::new);
        let Setup { liberty, genlib, sdf, .. } = setup.clone();
        Ok(design::Options {
            bench,
            netlist: design::NetlistFiles { liberty, genlib, sdf },
            ..self.design_options(top)
        })
    }

    /// The standard cells of `--liberty` and `--genlib`, if either is given.
    pub fn cell_library(&self, setup: &Setup) -> Result<Option<CellLibrary>, Diagnostic> {
        CellLibrary::read(&setup.liberty, &setup.genlib, self.limits)
    }

    /// Turns a text into rules, and passes its warnings on.
    pub fn load(&self, source: Arc<Source>, options: &design::Options) -> Result<Design, Diagnostics> {
        let mut design = design::load(source, options)?;
        log::debug!("{}", design.circuit.dump());
        self.warn(design.warnings.drain(..));
        Ok(design)
    }

    /// Reads a file, and loads it with [`design_options`](Self::design_options).
    pub fn load_file(&self, file: &DesignFile) -> Result<Design, Diagnostics> {
        self.load(self.read(&file.path)?, &self.design_options(file.top.as_deref()))
    }

    /// Adds a circuit's surroundings, and passes the warnings on.
    pub fn close(&self, circuit: Circuit, setup: &Setup, sources: &Sources) -> Result<Circuit, Diagnostic> {
        let phase = Phase::start("close");
        let closed = closing::close(circuit, setup)?;
        phase.end(|| design::size(&closed.circuit));
        log::debug!("{}", closed.circuit.dump());
        if !closed.warnings.is_empty() {
            let sources = sources.with_texts();
            self.warn(closed.warnings.into_iter().map(|warning| warning.located(&closed.circuit, &sources)));
        }
        Ok(closed.circuit)
    }
}
