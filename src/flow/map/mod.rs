//! `map`: a design as a checked netlist, written as Verilog, SPICE, JSON or a picture.

mod marks;
mod models;
mod report;

use std::path::{Path, PathBuf};

pub use report::MapReport;

use super::mapping::{self, Mapped, MappingTarget};
use super::output::{self, Output};
use super::recheck::{self, Delivery, Recheck};
use super::{Context, DesignFile, sim};
use crate::model::closing::Setup;
use crate::model::source::{Code, Diagnostic, Diagnostics, inputs};
use crate::model::value_lists::ValueList;
use crate::synth::export::spice::{Deck, Spice, Technology};
use crate::synth::export::verilog::{Bench, Verilog};
use crate::synth::export::{picture, yosys};

/// Synthesis splits a gate that is wider than its tables or cells, which can add a hazard.
const NOT_FOR_SYNTHESIS: &str = "this Verilog is for simulation and custom cells; \
    for an FPGA use `--target`, and for standard cells `--liberty`";

pub struct Options {
    pub file: DesignFile,
    pub setup: Setup,
    pub target: MappingTarget,
    pub recheck: recheck::Options,
    /// The netlist, whose ending picks the format.
    pub output: Option<PathBuf>,
    /// Where to write what each of the source's names is called in Verilog or SPICE.
    pub names: Option<PathBuf>,
    /// Where to write a Verilog test bench.
    pub bench: Option<PathBuf>,
    /// The values that the bench sends, in place of random ones.
    pub sends: Vec<ValueList>,
    /// In a picture, mark the branches that must be isochronic.
    pub mark_forks: bool,
    /// The most gates and instances on one sheet of a schematic.
    pub max_parts: usize,
    pub spice: SpiceOptions,
}

pub struct SpiceOptions {
    pub process: Technology,
    pub deck: Option<Deck>,
    /// Some of this is not the default, so the output must be SPICE.
    pub is_chosen: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum NetlistFormat {
    Verilog,
    Spice,
    Json,
    Dot,
    Svg,
}

impl NetlistFormat {
    fn of(path: &Path) -> Result<Self, Diagnostic> {
        let ending = path.extension().unwrap_or_default().to_ascii_lowercase();
        match ending.to_str() {
            Some("v" | "sv") => Ok(Self::Verilog),
            Some("sp" | "spice" | "cir") => Ok(Self::Spice),
            Some("json") => Ok(Self::Json),
            Some("dot" | "gv") => Ok(Self::Dot),
            Some("svg") => Ok(Self::Svg),
            _ => {
                let message = format!("the ending of {} names no format", path.display());
                Err(Diagnostic::error(Code::Usage, message).hint("end it in .v, .sp, .json, .dot or .svg"))
            }
        }
    }

    fn is_picture(self) -> bool {
        matches!(self, Self::Dot | Self::Svg)
    }
}

pub fn map(options: &Options, context: Context) -> Result<MapReport, Diagnostics> {
    let format = options.format()?;
    // The file of models is named but never read, and no output may replace it.
    if let Some((models, _)) = &options.spice.process.models {
        inputs::add(Path::new(models));
    }
    let mut target = options.target.technology(&options.setup, context)?;
    if format == Some(NetlistFormat::Spice) && target.hardware.is_some() {
        let error =
            Diagnostic::error(Code::Usage, "the transistors of tables and standard cells are not known");
        return Err(error.hint("write Verilog; Yosys's `write_spice` makes SPICE of it").into());
    }
    target.cmos |= format == Some(NetlistFormat::Spice);
    let design = options.recheck.load(&options.file, &options.setup, &target, context)?;
    let budget = || options.recheck.budget(context);
    let mut mapped = mapping::map(design, options.setup.clone(), &target, budget().as_ref(), context)?;
    let recheck = options.recheck.check(&mapped.closed, &mapped.sources, budget().as_ref(), context);
    let mut written = Vec::new();
    // A picture is the one thing that helps with a faulty circuit.
    if let (Some(path), Some(format)) = (&options.output, format)
        && (!recheck.fails || format.is_picture())
    {
        written = output::commit_all(options.outputs(path, format, &mapped, &recheck, context)?)?;
    }
    if format == Some(NetlistFormat::Verilog) && target.hardware.is_none() && !written.is_empty() {
        mapped.notes.push(NOT_FOR_SYNTHESIS.into());
    }
    let delivery = Delivery::new(&options.file, recheck, mapped.notes, written, mapped.sources);
    Ok(MapReport::new(&mapped.closed.facts().name, mapped.netlist.size(), delivery))
}

impl Options {
    /// The format of the output, if the other options suit it.
    fn format(&self) -> Result<Option<NetlistFormat>, Diagnostic> {
        use NetlistFormat::{Dot, Spice, Svg, Verilog};
        let format = self.output.as_deref().map(NetlistFormat::of).transpose()?;
        let require = |is_used: bool, who: &str, formats: &[NetlistFormat], endings: &str| {
            if is_used && !format.is_some_and(|format| formats.contains(&format)) {
                return Err(Diagnostic::error(
                    Code::Usage,
                    format!("{who} an output that ends in {endings}"),
                ));
            }
            Ok(())
        };
        require(self.bench.is_some(), "`--bench` needs", &[Verilog], ".v")?;
        require(self.names.is_some(), "`--names` needs", &[Verilog, Spice], ".v or .sp")?;
        require(self.mark_forks, "`--forks` needs", &[Svg, Dot], ".svg or .dot")?;
        require(self.spice.is_chosen, "the SPICE flags need", &[Spice], ".sp")?;
        Ok(format)
    }

    /// The netlist, and the bench and the map of names where they are wanted, ready to commit.
    fn outputs(
        &self,
        path: &Path,
        format: NetlistFormat,
        mapped: &Mapped,
        recheck: &Recheck,
        context: Context,
    ) -> Result<Vec<Output>, Diagnostic> {
        let hierarchy = mapped.hierarchy();
        let marks = || marks::marks(&mapped.closed, recheck, self, context);
        let mut outputs = Vec::new();
        match format {
            NetlistFormat::Verilog => {
                let verilog = Verilog::new(&hierarchy);
                let bench = match &self.bench {
                    Some(path) => {
                        let sends = sim::channel_values(&self.sends, "--send", &mapped.closed, context)?;
                        Some((path, Bench::new(&verilog, &sends)?))
                    }
                    None => None,
                };
                outputs.push(Output::written(path, |out| write!(out, "{verilog}"))?);
                outputs.extend(mapping::constraints(&verilog, path)?);
                if let Some((path, bench)) = bench {
                    outputs.push(Output::written(path, |out| write!(out, "{bench}"))?);
                }
                if let Some(path) = &self.names {
                    outputs.push(Output::written(path, |out| verilog.write_names(out))?);
                }
            }
            NetlistFormat::Spice => {
                let technology = models::as_seen_from(path, &self.spice.process)?;
                let spice = Spice::new(&hierarchy, &technology, self.spice.deck)?;
                context.warn(spice.warning());
                outputs.push(Output::written(path, |out| write!(out, "{spice}"))?);
                if let Some(path) = &self.names {
                    outputs.push(Output::written(path, |out| spice.write_names(out))?);
                }
            }
            NetlistFormat::Json => outputs.push(Output::written(path, |out| yosys::write(&hierarchy, out))?),
            NetlistFormat::Dot => outputs.push(Output::holding(path, &picture::dot(&hierarchy, &marks()))?),
            NetlistFormat::Svg => {
                let svg = picture::svg(&hierarchy, &marks(), self.max_parts)?;
                outputs.push(Output::holding(path, &svg)?);
            }
        }
        Ok(outputs)
    }
}
