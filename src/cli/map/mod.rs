//! `qdi map`.

mod flow;
mod recheck;
mod spice;

use std::fmt::Write;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

pub use flow::{Mapped, MappingArgs, convert};
pub use recheck::{Product, Recheck, RecheckArgs};
use spice::SpiceArgs;

use super::arguments::{DesignArgs, FormatArgs, SetupArgs};
use super::output::Output;
use super::{Ending, console};
use crate::forks::{self, Forks, Rest};
use crate::netlist::picture::{self, Marks};
use crate::netlist::spice::Spice;
use crate::netlist::verilog::{Bench, Verilog};
use crate::netlist::{Size, yosys};
use crate::sim::Values;
use crate::source::Diagnostic;
use crate::text;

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
            _ => Err(Diagnostic::error("usage", format!("the ending of {} names no format", path.display()))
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
                return Err(Diagnostic::error("usage", format!("{flag} an output that ends in {endings}")));
            }
        }
        let paths: Vec<_> = [&self.output, &self.bench, &self.names].into_iter().flatten().collect();
        let place = |path: &Path| std::path::absolute(path).ok();
        match (1..paths.len())
            .find(|&later| paths[..later].iter().any(|path| place(path) == place(paths[later])))
        {
            Some(twice) => Err(Diagnostic::error(
                "usage",
                format!("{} is named for two outputs", paths[twice].display()),
            )),
            None => Ok(form),
        }
    }

    /// The text of the netlist, of the bench and of the name map, where they are wanted.
    fn texts(
        &self,
        form: Form,
        mapped: &Mapped,
        recheck: &Recheck,
    ) -> Result<[Option<String>; 3], Diagnostic> {
        let hierarchy = mapped.hierarchy();
        Ok(match form {
            Form::Verilog => {
                let verilog = Verilog::new(&hierarchy);
                let bench = self.bench.as_ref().map(|_| Bench::new(&verilog, &self.send)).transpose()?;
                let names = self.names.as_ref().map(|_| verilog.name_map());
                [Some(verilog.to_string()), bench.map(|bench| bench.to_string()), names]
            }
            Form::Spice => {
                let process = self.spice.process();
                let spice = Spice::new(&hierarchy, &process, self.spice.deck())?;
                [Some(spice.to_string()), None, self.names.as_ref().map(|_| spice.name_map())]
            }
            Form::Json => [Some(yosys::write(&hierarchy)), None, None],
            Form::Dot => [Some(picture::dot(&hierarchy, &self.marks(mapped, recheck))), None, None],
            Form::Svg => [Some(picture::svg(&hierarchy, &self.marks(mapped, recheck))?), None, None],
        })
    }

    fn marks(&self, mapped: &Mapped, recheck: &Recheck) -> Marks {
        let mut marks = Marks::default();
        if let Some((report, finding)) = recheck.report.as_ref().and_then(|r| Some((r, r.findings.first()?)))
        {
            marks.harmed = mapped.closed.find(&finding.node);
            marks.involved = report.trace.iter().map(|firing| firing.node()).collect();
            marks.legend.push(format!("{}: {}", finding.kind, finding.message));
            marks.legend.push("red: the gate that is blamed; amber: the gates that fire on the way".into());
        }
        if self.forks {
            self.mark_forks(mapped, &mut marks);
        }
        marks
    }

    fn mark_forks(&self, mapped: &Mapped, marks: &mut Marks) {
        let search = |budget| forks::forks(&mapped.closed, &Default::default(), &budget, &Default::default());
        let doubt = match self.recheck.budget().map(search).filter(|forks| forks.report.is_clean()) {
            None => Some("no fork is marked, as the circuit itself is not proved".into()),
            Some(Forks { isochronic, undecided, rest, .. }) => {
                let branches = isochronic.iter().flat_map(|failure| &failure.branches);
                marks.branches = branches.map(|branch| (branch.node, branch.reader)).collect();
                marks.legend.push(format!(
                    "thick and blue: the branches that must be isochronic, {} in all",
                    isochronic.len()
                ));
                let is_all = undecided.is_empty() && matches!(rest, Rest::Holds);
                (!is_all)
                    .then(|| "the unmarked branches are not proved to bear delays all together".to_owned())
            }
        };
        if let Some(doubt) = doubt {
            console::diagnose(&[Diagnostic::warning("forks", &doubt).hint("`qdi forks` says more")]);
            marks.legend.push(doubt);
        }
    }
}

pub fn run(args: Args) -> Ending {
    let form = args.form()?;
    let mut mapping = args.mapping.clone();
    mapping.cmos |= form == Some(Form::Spice);
    let design = args.recheck.load(&args.file, &args.design, &args.setup, mapping.cmos)?;
    let budget = args.recheck.budget();
    let mapped = mapping.map(design, args.setup.setup(), budget.as_ref())?;
    let recheck = args.recheck.check(&mapped.closed, &mapped.sources, budget.as_ref());
    let (mut outputs, mut written) = (Vec::new(), Vec::new());
    // A picture is the one thing that helps with a faulty circuit.
    if let Some(form) = form.filter(|form| !recheck.fails || form.is_picture()) {
        let paths = [&args.output, &args.bench, &args.names];
        for (path, text) in paths.into_iter().zip(args.texts(form, &mapped, &recheck)?) {
            if let Some((path, text)) = path.as_deref().zip(text) {
                outputs.push(Output::holding(path, &text)?);
                written.push(path);
            }
        }
    }
    outputs.into_iter().try_for_each(Output::commit)?;
    let size = table(&mapped.closed.facts().name, &mapped.netlist.size());
    let notes = mapped.notes.iter().cloned().chain(mapped.netlist.omissions()).collect();
    args.format
        .print(&[recheck.judgement(Product { file: &args.file, size, notes, written }, &mapped.sources)])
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
