//! `qdi map`.

mod marks;
mod spice;

use std::fmt::Write as _;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use spice::SpiceArgs;

use super::Ending;
use super::arguments::{DesignArgs, FormatArgs, SetupArgs};
use super::mapping::{Mapped, MappingArgs};
use super::output::Output;
use super::recheck::{Product, Recheck, RecheckArgs};
use crate::engines::sim::Values;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;
use crate::synth::export::picture::{self, Marks};
use crate::synth::export::spice::Spice;
use crate::synth::export::verilog::{Bench, Verilog};
use crate::synth::export::yosys;
use crate::synth::netlist::Size;

/// Map to gates, check the netlist, and write it as Verilog, SPICE, JSON or a picture
#[derive(clap::Args)]
#[command(after_help = "Examples:
  qdi map buffer.qdi -o buffer.v --bench bench.v --send L=1,0,1
  qdi map ring.prs -o ring.sp --deck
  qdi map buffer.qdi -o buffer.svg --forks")]
pub struct Args {
    /// The design, in any of the languages
    file: PathBuf,
    /// The netlist; the ending picks .v, .sp, .json, .dot or .svg [default: only report]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Also write, as JSON, what each of the source's names is called in Verilog or SPICE
    #[arg(long, value_name = "FILE", requires = "output")]
    names: Option<PathBuf>,
    /// Also write a Verilog test bench that plays the environment
    #[arg(long, visible_alias = "testbench", value_name = "FILE", requires = "output")]
    bench: Option<PathBuf>,
    /// The values that the bench sends on a channel, in place of random ones
    #[arg(long, value_name = "CHANNEL=1,2,3", requires = "bench")]
    send: Vec<Values>,
    /// In a picture, mark the branches that must be isochronic
    #[arg(long, requires = "output")]
    forks: bool,
    /// The most gates and instances on one sheet of a schematic
    #[arg(long, value_name = "N", default_value = "5000")]
    max_parts: usize,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    recheck: RecheckArgs,
    #[command(flatten)]
    format: FormatArgs,
    #[command(flatten)]
    mapping: MappingArgs,
    #[command(flatten)]
    spice: SpiceArgs,
    #[command(flatten)]
    setup: SetupArgs,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Verilog,
    Spice,
    Json,
    Dot,
    Svg,
}

impl Form {
    fn of(path: &Path) -> Result<Self, Diagnostic> {
        match path.extension().and_then(|ending| ending.to_str()).map(str::to_ascii_lowercase).as_deref() {
            Some("v" | "sv") => Ok(Self::Verilog),
            Some("sp" | "spice" | "cir") => Ok(Self::Spice),
            Some("json") => Ok(Self::Json),
            Some("dot" | "gv") => Ok(Self::Dot),
            Some("svg") => Ok(Self::Svg),
            _ => Err(Diagnostic::error(
                Code::Usage,
                format!("the ending of {} names no format", path.display()),
            )
            .hint("end it in .v, .sp, .json, .dot or .svg")),
        }
    }

    fn is_picture(self) -> bool {
        matches!(self, Self::Dot | Self::Svg)
    }
}

impl Args {
    /// The form of the output, if the flags suit it.
    fn form(&self) -> Result<Option<Form>, Diagnostic> {
        let form = self.output.as_deref().map(Form::of).transpose()?;
        let needs: [(_, _, &[Form], _); 4] = [
            (self.bench.is_some(), "`--bench` needs", &[Form::Verilog], ".v"),
            (self.names.is_some(), "`--names` needs", &[Form::Verilog, Form::Spice], ".v or .sp"),
            (self.forks, "`--forks` needs", &[Form::Svg, Form::Dot], ".svg or .dot"),
            (self.spice.is_used(), "the SPICE flags need", &[Form::Spice], ".sp"),
        ];
        for (used, flag, forms, endings) in needs {
            if used && !form.is_some_and(|form| forms.contains(&form)) {
                return Err(Diagnostic::error(
                    Code::Usage,
                    format!("{flag} an output that ends in {endings}"),
                ));
            }
        }
        Ok(form)
    }

    /// The netlist, and the bench and the name map where they are wanted, ready to commit.
    fn outputs(
        &self,
        path: &Path,
        form: Form,
        mapped: &Mapped,
        recheck: &Recheck,
    ) -> Result<Vec<Output>, Diagnostic> {
        let hierarchy = mapped.hierarchy();
        let names = self.names.as_deref();
        let outputs = match form {
            Form::Verilog => {
                let verilog = Verilog::new(&hierarchy);
                let bench = self.bench.as_ref().map(|_| Bench::new(&verilog, &self.send)).transpose()?;
                let bench = self.bench.as_deref().zip(bench);
                vec![
                    Some(Output::written(path, |out| write!(out, "{verilog}"))),
                    bench.map(|(path, bench)| Output::written(path, |out| write!(out, "{bench}"))),
                    names.map(|path| Output::written(path, |out| verilog.write_names(out))),
                ]
            }
            Form::Spice => {
                let process = self.spice.process();
                let spice = Spice::new(&hierarchy, &process, self.spice.deck())?;
                vec![
                    Some(Output::written(path, |out| write!(out, "{spice}"))),
                    names.map(|path| Output::written(path, |out| spice.write_names(out))),
                ]
            }
            Form::Json => vec![Some(Output::written(path, |out| yosys::write(&hierarchy, out)))],
            Form::Dot => {
                vec![Some(Output::holding(path, &picture::dot(&hierarchy, &self.marks(mapped, recheck))))]
            }
            Form::Svg => {
                let svg = picture::svg(&hierarchy, &self.marks(mapped, recheck), self.max_parts)?;
                vec![Some(Output::holding(path, &svg))]
            }
        };
        outputs.into_iter().flatten().collect()
    }

    fn marks(&self, mapped: &Mapped, recheck: &Recheck) -> Marks {
        let mut marks = Marks::default();
        if let Some(report) = &recheck.report {
            marks::add_finding(&mut marks, &mapped.closed, report);
        }
        if self.forks {
            marks::add_forks(&mut marks, &mapped.closed, &self.recheck);
        }
        marks
    }
}

pub fn run(args: Args) -> Ending {
    let form = args.form()?;
    args.spice.guard_models();
    let mut mapping = args.mapping.clone();
    mapping.cmos |= form == Some(Form::Spice);
    let design = args.recheck.load(&args.file, &args.design, &args.setup, mapping.cmos)?;
    let budget = args.recheck.budget();
    let mapped = mapping.map(design, args.design.options().limits, args.setup.setup(), budget.as_ref())?;
    let recheck = args.recheck.check(&mapped.closed, &mapped.sources, budget.as_ref());
    // A picture is the one thing that helps with a faulty circuit.
    let outputs = match args.output.as_deref().zip(form.filter(|form| !recheck.fails || form.is_picture())) {
        Some((path, form)) => args.outputs(path, form, &mapped, &recheck)?,
        None => Vec::new(),
    };
    let written = outputs.iter().map(|output| output.path().display().to_string()).collect();
    outputs.into_iter().try_for_each(Output::commit)?;
    let size = table(&mapped.closed.facts().name, &mapped.netlist.size());
    let product = Product { file: &args.file, size, notes: mapped.notes, written };
    args.format.print(&[recheck.judgement(product, &mapped.sources)])
}

/// The cells in use, for a reader and as JSON.
fn table(name: &str, size: &Size) -> (String, Value) {
    let mut lines = format!("{name}: {size}\n");
    let width = size.cells.iter().map(|cell| cell.name.chars().count()).max().unwrap_or(0);
    for cell in &size.cells {
        let (count, each) = (text::grouped(cell.count as u64), text::count(cell.transistors, "transistor"));
        let generated = if cell.generated { ", generated" } else { "" };
        _ = writeln!(lines, "  {count:>7}  {:width$}  {each} each{generated}", cell.name);
    }
    (lines, json!({ "gates": size.gates(), "transistors": size.transistors(), "cells": size.cells }))
}
