//! From a design to its netlist: the steps that `map`, `run` and `synth` share.

use std::path::PathBuf;
use std::sync::Arc;

use super::arguments::DesignArgs;
use super::console;
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::closing::{self, Setup};
use crate::model::source::{Code, Diagnostic, Diagnostics, Source, Sources};
use crate::model::text;
use crate::synth::cmos::{self, Arbiters};
use crate::synth::design::{self, Design, Language};
use crate::synth::export::Hierarchy;
use crate::synth::netlist::{self, Library, Netlist, Subject};

#[derive(clap::Args, Clone)]
#[command(next_help_heading = "Mapping")]
pub struct MappingArgs {
    /// Use only inverting gates, with stacks at most four high
    #[arg(long)]
    pub cmos: bool,
    /// Map to the cells of this file, in place of the built-in gates
    #[arg(long, value_name = "FILE.qdi")]
    library: Option<PathBuf>,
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

/// Loads a design, with gates that invert where synthesis can choose them if `cmos`, and prints its warnings.
pub fn load(
    source: Arc<Source>,
    args: &DesignArgs,
    cmos: bool,
    budget: Budget,
) -> Result<Design, Diagnostics> {
    let design = design::load(source, &design::Options { cmos, budget, ..args.options() })?;
    console::diagnose(&design.warnings);
    Ok(design)
}

impl MappingArgs {
    /// Maps a design, which should have been loaded with `cmos` as it is here. With no budget, a CMOS form
    /// is not checked on the way. Warnings about the library are printed; those of closing are not.
    pub fn map(
        &self,
        design: Design,
        limits: crate::model::limits::Limits,
        setup: Setup,
        budget: Option<&Budget>,
    ) -> Result<Mapped, Diagnostics> {
        let Design { circuit, mut sources, mut notes, .. } = design;
        let library = self.library(&mut sources)?;
        let mut subject = Subject::new(circuit, setup)?;
        if self.cmos {
            // In cells `_Reset` is global, and nobody's port.
            if !subject.circuit.facts().instances.is_empty() {
                subject.unify_resets()?;
            }
            convert(&mut subject, Arbiters::Cells, limits, budget, &sources)?;
        }
        let netlist = netlist::map(subject.circuit, &library, limits)?;
        let closed = closing::close(netlist.read_back(), &subject.setup)?.circuit;
        notes.extend(subject.notes.into_iter().chain(netlist.omissions()));
        if let Some(path) = &self.library {
            warn_of_generated_cells(&netlist, &path.display().to_string());
        }
        Ok(Mapped { netlist, closed, sources, notes })
    }

    fn library(&self, sources: &mut Sources) -> Result<Library, Diagnostics> {
        let source = match &self.library {
            Some(path) => Source::read(path, crate::cli::limits())?,
            None => Source::new("cells/gates.qdi", include_str!("../../cells/gates.qdi")),
        };
        let mut library = Library::default();
        for cell in design::library(source.clone(), super::limits())? {
            let name = cell.facts().name.clone();
            let origin = cell.rules().first().map(|rule| rule.origin);
            if let Err(why) = library.add(cell) {
                let warning =
                    Diagnostic::warning(Code::Library, format!("no gate can map to `{name}`: {why}"));
                let line = origin.filter(|origin| origin.instance == 0).map_or(0, |origin| origin.line);
                console::diagnose(&[Sources(vec![source.clone()]).locate(
                    warning,
                    &source.name,
                    line,
                    Default::default(),
                )]);
            }
        }
        if library.is_empty() {
            let error = Diagnostic::error(Code::Library, format!("{} has no cell to map to", source.name));
            return Err(error
                .hint("a cell reads `cell nand(in a, b; out y) { rules { a & b => y- } }`")
                .into());
        }
        sources.0.extend(self.library.as_ref().map(|_| source));
        Ok(library)
    }
}

/// Puts the subject in CMOS form, or shows the line that forbids it.
pub fn convert(
    subject: &mut Subject,
    arbiters: Arbiters,
    limits: crate::model::limits::Limits,
    budget: Option<&Budget>,
    sources: &Sources,
) -> Result<(), Diagnostics> {
    let graph = sources.0.first().filter(|source| Language::of(&source.name) == Language::Graph);
    let read = |(graph, budget): (_, &Budget)| {
        let options = design::Options { limits, budget: budget.clone(), ..Default::default() };
        design::specification(graph, &options)
    };
    let specification = graph.zip(budget).map(read).transpose()?;
    cmos::convert(subject, specification.as_ref(), arbiters, budget)
        .map_err(|refusal| refusal.located(&subject.circuit, sources).into())
}

fn warn_of_generated_cells(netlist: &Netlist, library: &str) {
    let size = netlist.size();
    let generated = || size.cells.iter().filter(|cell| cell.generated);
    let gates: usize = generated().map(|cell| cell.count).sum();
    if gates > 0 {
        let gates = text::count(gates, "gate");
        let names = text::names(generated().map(|cell| cell.name.as_str()));
        let message = format!("{library} has no cell for {gates}, so these were generated: {names}");
        let hint = "a gate is never built from several cells, as that could add a hazard; add cells with these rules";
        console::diagnose(&[Diagnostic::warning(Code::Library, message).hint(hint)]);
    }
}
