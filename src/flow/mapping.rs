//! From a design to its netlist: the steps that `map`, `run` and `synth` share.

use std::path::{Path, PathBuf};

use super::Context;
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::closing::{self, Setup};
use crate::model::limits::Limits;
use crate::model::phase::Phase;
use crate::model::source::{Code, Columns, Diagnostic, Diagnostics, Source, Sources};
use crate::model::text;
use crate::synth::cmos::{self, ArbiterForm};
use crate::synth::design::{self, Design, Language};
use crate::synth::export::Hierarchy;
use crate::synth::netlist::{self, CellLibrary, Netlist, OpenDesign};

/// The gates to map to.
#[derive(Clone, Debug, Default)]
pub struct MappingTarget {
    /// Use only inverting gates, with stacks at most four high.
    pub cmos: bool,
    /// A file of cells, in place of the built-in gates.
    pub library: Option<PathBuf>,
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

/// Maps a design, which should have been loaded with the target's `cmos`. With no budget, a CMOS form is not
/// checked on the way. The warnings of closing are left to the caller, who has closed the source.
pub fn map(
    design: Design,
    setup: Setup,
    target: &MappingTarget,
    budget: Option<&Budget>,
    context: Context,
) -> Result<Mapped, Diagnostics> {
    let Design { circuit, mut sources, mut notes, .. } = design;
    let library = library(target.library.as_deref(), &mut sources, context)?;
    let mut open = OpenDesign::new(circuit, setup)?;
    open.hold_restless_gates()?;
    if target.cmos {
        // In cells `_Reset` is global, and nobody's port.
        if !open.circuit.facts().instances.is_empty() {
            open.unify_resets()?;
        }
        to_cmos(&mut open, ArbiterForm::Cells, budget, &sources, context)?;
    }
    let phase = Phase::start("map");
    let netlist = netlist::map(open.circuit, &library, context.limits)?;
    phase.end(|| netlist.size());
    let closed = closing::close(netlist.read_back(), &open.setup)?.circuit;
    notes.extend(open.notes);
    notes.extend(netlist.omissions());
    if let Some(path) = &target.library {
        context.warn(generated_cells(&netlist, path));
    }
    Ok(Mapped { netlist, closed, sources, notes })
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
