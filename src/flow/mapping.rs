//! From a design to its netlist: the steps that `map`, `run` and `synth` share.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::Context;
use super::output::Output;
use crate::model::budget::Budget;
use crate::model::circuit::{Builder, Circuit};
use crate::model::closing::{self, Setup};
use crate::model::limits::Limits;
use crate::model::phase::Phase;
use crate::model::source::{Code, Columns, Diagnostic, Diagnostics, Source, Sources};
use crate::model::text;
use crate::synth::cmos::{self, ArbiterForm};
use crate::synth::design::{self, Design, Language};
use crate::synth::export::Hierarchy;
use crate::synth::export::verilog::{Constraints, Verilog};
use crate::synth::netlist::{self, CellLibrary, Netlist, OpenDesign};
pub use crate::synth::target::Family;
use crate::synth::target::{self, Fitted, Target};

/// The gates to map to.
#[derive(Clone, Debug, Default)]
pub struct MappingTarget {
    /// Use only inverting gates, with stacks at most four high.
    pub cmos: bool,
    /// A file of cells, in place of the built-in gates.
    pub library: Option<PathBuf>,
    /// Look-up tables, in place of either.
    pub tables: Option<Family>,
}

/// The gates to map to, once the files of standard cells are read.
#[derive(Clone, Debug, Default)]
pub struct Technology {
    pub cmos: bool,
    pub library: Option<PathBuf>,
    /// The tables or standard cells that each gate must fit.
    pub hardware: Option<Arc<Target>>,
}

impl MappingTarget {
    /// Standard cells are the target unless another is named, in which case they only explain a netlist that is read.
    pub fn technology(&self, setup: &Setup, context: Context) -> Result<Technology, Diagnostic> {
        let hardware = match self.tables {
            Some(family) => Some(Target::tables(family)),
            None if self.library.is_some() => None,
            None => context.cell_library(setup)?.as_ref().map(Target::cells),
        };
        if hardware.as_ref().is_some_and(Target::is_empty) {
            let files = text::names(setup.liberty.iter().chain(&setup.genlib).map(String::as_str));
            return Err(Diagnostic::error(Code::Library, format!("there is no gate to map to in {files}")));
        }
        Ok(Technology { cmos: self.cmos, library: self.library.clone(), hardware: hardware.map(Arc::new) })
    }
}

impl Technology {
    /// `options`, with synthesis aiming at these gates.
    pub fn aim(&self, options: design::Options) -> design::Options {
        design::Options { cmos: self.cmos, target: self.hardware.clone(), ..options }
    }
}

/// A design as gates.
pub struct Mapped {
    pub netlist: Netlist,
    /// The netlist read back and closed: what to check and to simulate.
    pub closed: Circuit,
    /// The design's files, and the library's.
    pub sources: Sources,
    /// What synthesis and the CMOS form did, and what the netlist leaves out.
    pub notes: Vec<String>,
}

impl Mapped {
    /// What the writers take.
    pub fn hierarchy(&self) -> Hierarchy<'_> {
        Hierarchy::new(&self.netlist, &self.closed)
    }
}

/// Maps a design, which should have been loaded with the target's aim. With no budget, a CMOS form or a split is
/// not checked on the way. The warnings of closing are left to the caller, who has closed the source.
pub fn map(
    design: Design,
    setup: Setup,
    target: &Technology,
    budget: Option<&Budget>,
    context: Context,
) -> Result<Mapped, Diagnostics> {
    let Design { circuit, mut sources, mut notes, .. } = design;
    let mut open = OpenDesign::new(circuit, setup)?;
    let netlist = match &target.hardware {
        Some(hardware) => {
            open.start_as_hardware()?;
            to_target(&mut open, hardware, target.cmos, budget, &sources, context)?.netlist(hardware.family)
        }
        None => to_library(&mut open, target, budget, &mut sources, context)?,
    };
    let closed = closing::close(netlist.read_back(), &open.setup)?.circuit;
    notes.extend(open.notes);
    notes.extend(netlist.omissions());
    if let Some(path) = &target.library {
        context.warn(generated_cells(&netlist, path));
    }
    Ok(Mapped { netlist, closed, sources, notes })
}

fn to_library(
    open: &mut OpenDesign,
    target: &Technology,
    budget: Option<&Budget>,
    sources: &mut Sources,
    context: Context,
) -> Result<Netlist, Diagnostics> {
    let library = library(target.library.as_deref(), sources, context)?;
    open.hold_restless_gates()?;
    if target.cmos {
        // In cells `_Reset` is global, and nobody's port.
        if !open.circuit.facts().instances.is_empty() {
            open.unify_resets()?;
        }
        to_cmos(open, ArbiterForm::Cells, budget, sources, context)?;
    }
    let phase = Phase::start("map");
    let circuit = std::mem::replace(&mut open.circuit, Builder::default().finish());
    let netlist = netlist::map(circuit, &library, context.limits)?;
    phase.end(|| netlist.size());
    Ok(netlist)
}

/// Fits a design that starts from reset to tables or cells, or shows the gate that forbids it.
///
/// Standard cells seldom read inputs in both senses. So where the gates fail as they are, their CMOS form is tried,
/// in which none does.
pub fn to_target(
    open: &mut OpenDesign,
    target: &Target,
    cmos: bool,
    budget: Option<&Budget>,
    sources: &Sources,
    context: Context,
) -> Result<Fitted, Diagnostics> {
    let time = budget.and_then(Budget::remaining);
    let fresh = || time.map(|time| context.budget(time)).or_else(|| budget.cloned());
    if cmos {
        to_cmos(open, ArbiterForm::Cells, budget, sources, context)?;
    }
    let phase = Phase::start("fit");
    let fitted = target::fit(open, target, context.limits, fresh().as_ref()).or_else(|refusal| {
        let refusal = refusal.located(&open.circuit, sources);
        let may_help = target.is_cells() && !cmos && refusal.code == Code::Target;
        if !may_help || to_cmos(open, ArbiterForm::Cells, fresh().as_ref(), sources, context).is_err() {
            return Err(refusal);
        }
        target::fit(open, target, context.limits, fresh().as_ref()).map_err(|_| refusal)
    })?;
    phase.end(|| design::size(&fitted.circuit));
    Ok(fitted)
}

/// The cells of the file at `path`, which joins the `sources`; or else the built-in gates.
fn library(path: Option<&Path>, sources: &mut Sources, context: Context) -> Result<CellLibrary, Diagnostics> {
    let source = match path {
        Some(path) => context.read(path)?,
        None => Source::new("cells/gates.qdi", include_str!("../../cells/gates.qdi")),
    };
    let mut library = CellLibrary::default();
    // A limit on the size of the design is not meant for the cells that it is mapped to.
    let limits = Limits { size: Limits::DEFAULT.size, ..context.limits };
    for cell in design::library(source.clone(), limits)? {
        let name = cell.facts().name.clone();
        let first_origin = cell.rules().first().map(|rule| rule.origin);
        if let Err(why) = library.add(cell) {
            let warning = Diagnostic::warning(Code::Library, format!("no gate can map to `{name}`: {why}"));
            let line = first_origin.filter(|origin| origin.instance == 0).map_or(0, |origin| origin.line);
            let file = Sources(vec![source.clone()]);
            context.warn([file.locate(warning, &source.name, line, Columns::default())]);
        }
    }
    if library.is_empty() {
        let error = Diagnostic::error(Code::Library, format!("{} has no cell to map to", source.name));
        let hint = "a cell reads `cell nand(in a, b; out y) { rules { a & b => y- } }`";
        return Err(error.hint(hint).into());
    }
    if path.is_some() {
        sources.0.push(source);
    }
    Ok(library)
}

/// Puts the design in CMOS form, or shows the line that forbids it. The form of a graph's gates is proved
/// against the graph.
pub fn to_cmos(
    open: &mut OpenDesign,
    arbiters: ArbiterForm,
    budget: Option<&Budget>,
    sources: &Sources,
    context: Context,
) -> Result<(), Diagnostics> {
    let phase = Phase::start("cmos");
    let graph = sources.0.first().filter(|source| Language::of_source(source) == Language::Graph);
    let mut parts = Vec::new();
    if let (Some(graph), Some(budget)) = (graph, budget) {
        let options = design::Options { budget: budget.clone(), ..context.design_options(None) };
        parts = design::graph_parts(graph, &options)?;
    }
    if let Err(refusal) = cmos::convert(open, &parts, arbiters, context.limits, budget) {
        return Err(refusal.located(&open.circuit, sources).into());
    }
    phase.end(|| design::size(&open.circuit));
    Ok(())
}

/// For a netlist of standard cells at `path`, the constraints beside it.
pub fn constraints(verilog: &Verilog, path: &Path) -> Result<Option<Output>, Diagnostic> {
    let write =
        |constraints| Output::written(&path.with_extension("sdc"), |out| write!(out, "{constraints}"));
    Constraints::new(verilog).map(write).transpose()
}

/// A warning about the gates for which the user's library has no cell.
fn generated_cells(netlist: &Netlist, library: &Path) -> Option<Diagnostic> {
    let size = netlist.size();
    let generated: Vec<_> = size.cells.iter().filter(|cell| cell.generated).collect();
    let gates: usize = generated.iter().map(|cell| cell.count).sum();
    if gates == 0 {
        return None;
    }
    let gates = text::count(gates, "gate");
    let names = text::names(generated.iter().map(|cell| cell.name.as_str()));
    let message = format!("{} has no cell for {gates}, so these were generated: {names}", library.display());
    let hint =
        "a gate is never built from several cells, as that could add a hazard; add cells with these rules";
    Some(Diagnostic::warning(Code::Library, message).hint(hint))
}
