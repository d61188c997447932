//! A netlist of another tool as a circuit.

use std::path::Path;
use std::sync::Arc;

use super::{Design, Options, instants, surroundings};
use crate::engines::timing::Layout;
use crate::model::source::{Code, Diagnostic, Diagnostics, Source, Sources};
use crate::synth::import::library::CellLibrary;
use crate::synth::import::{self, Format, Netlist};

/// The paths of the files that go with a netlist. They are read only if the design is one.
#[derive(Clone, Debug, Default)]
pub struct NetlistFiles {
    pub liberty: Vec<String>,
    pub genlib: Vec<String>,
    /// The delays that its gates and wires are to have.
    pub sdf: Option<String>,
}

impl NetlistFiles {
    /// The warning that a design which is no netlist, and is not being mapped, has no use for a library.
    pub(super) fn unused(&self, design: &Source) -> Option<Diagnostic> {
        let library = self.liberty.iter().chain(&self.genlib).next()?;
        let message = format!("{} is no netlist, so the cells of {library} are not used", design.name);
        Some(Diagnostic::warning(Code::Usage, message).hint("`qdi map` maps a design to them"))
    }
}

fn read(source: &Arc<Source>, options: &Options) -> Result<Netlist, Diagnostic> {
    let Some(format) = Format::of(source) else {
        let error = Diagnostic::error(
            Code::Usage,
            format!("{} is no netlist, so an SDF file cannot give its delays", source.name),
        );
        return Err(error.hint("name the Verilog or the JSON that the router wrote"));
    };
    let library = CellLibrary::read(&options.netlist.liberty, &options.netlist.genlib, options.limits)?;
    let may_guess = !options.without_guessed_mutexes;
    import::read(source, format, options.top.as_deref(), library.as_ref(), options.limits, may_guess)
}

pub(super) fn load(source: Arc<Source>, options: &Options) -> Result<Design, Diagnostics> {
    let mut netlist = read(&source, options)?;
    let warnings = std::mem::take(&mut netlist.warnings);
    let mut sources = vec![source];
    let circuit = match &options.netlist.sdf {
        Some(path) => {
            sources.push(Source::read_unpacking(Path::new(path), options.limits)?);
            netlist.delayed(&sources[1])?
        }
        None => netlist.circuit,
    };
    Ok(Design { circuit, sources: Sources(sources), warnings, notes: Vec::new() })
}

/// A netlist as it is proved, and beside it the delays of its wires.
pub fn load_placed(
    source: Arc<Source>,
    sdf: &Arc<Source>,
    options: &Options,
) -> Result<(Design, Layout), Diagnostics> {
    let netlist = read(&source, options)?;
    let sources = Sources(vec![source]);
    instants::check(&netlist.circuit, &sources, options.limits)?;
    let layout = netlist.layout(sdf)?;
    let Netlist { circuit, warnings, .. } = netlist;
    let design = Design { circuit, sources, warnings, notes: Vec::new() };
    let design = surroundings::add_to_flat(design, options)?;
    instants::check(&design.circuit, &design.sources, options.limits)?;
    Ok((design, layout))
}
