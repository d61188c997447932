//! `qdi eval`.

mod inputs;
mod results;

use std::path::PathBuf;
use std::time::Duration;

use self::inputs::Settings;
use self::results::Results;
pub(super) use self::results::{assignments, narrated, object};
use super::arguments::{DesignArgs, Format, FormatArgs, seconds};
use super::{Ending, console};
use crate::budget::Budget;
use crate::design::{self, Language};
use crate::program::eval::{Explorer, Given, Limits, Machine, Starts, State, Supply};
use crate::program::{Network, prove};
use crate::random::Random;
use crate::sim::Values;
use crate::source::{Diagnostic, Diagnostics, Source, Sources};
use crate::text;

/// The most start states that `--all` tries.
const MOST_STARTS: u64 = 1 << 20;

/// Execute guarded commands: a bare program, or a network of processes
#[derive(clap::Args)]
#[command(after_help = "Examples:
  qdi eval swap.qdi --set x=0,y=1 --trace
  qdi eval choice.qdi --set 'a=[3,1,2]' --all
  qdi eval gcd.qdi --send A=48 --send B=36 --expect R=12")]
pub struct Args {
    /// A .qdi file, or - for standard input
    file: PathBuf,
    /// Start values, such as x=3,a[0]=1 or a=[1,2,3]
    #[arg(long, value_name = "NAME=VALUE")]
    set: Vec<Settings>,
    /// List every outcome, and tell whether a run may abort or never end
    #[arg(long)]
    all: bool,
    /// Show each step; with --all, each step of the runs that go wrong
    #[arg(long)]
    trace: bool,
    /// The seed for choices and for random values
    #[arg(long, value_name = "N", default_value = "0")]
    seed: u64,
    /// An input channel's values, in place of random ones
    #[arg(long, value_name = "L=1,2,3")]
    send: Vec<Values>,
    /// Exactly these values must arrive
    #[arg(long, value_name = "R=4,6")]
    expect: Vec<Values>,
    /// Stop after N steps, or with --all after N states
    #[arg(long, value_name = "N", default_value_t = Limits::default().steps)]
    steps: u64,
    /// Stop after this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    format: FormatArgs,
}

/// Reads a file that must hold guarded commands.
pub(super) fn read_program(path: &std::path::Path) -> Result<std::sync::Arc<Source>, Diagnostic> {
    let source = Source::read(path)?;
    let is_other =
        source.name.to_lowercase().ends_with(".prs") || Language::of(&source.name) == Language::Graph;
    if is_other {
        let error =
            Diagnostic::error("unsupported", format!("{} does not hold guarded commands", source.name));
        return Err(error.hint("programs are .qdi files; for a circuit, use `qdi check` or `qdi sim`"));
    }
    Ok(source)
}

pub(super) fn no_process(sources: &Sources) -> Diagnostics {
    let error = Diagnostic::error("empty", format!("the top cell of {} has no process", sources.0[0].name));
    error.hint("pick another with --top; for rules, use `qdi check` or `qdi sim`").into()
}

pub fn run(args: Args) -> Ending {
    let source = read_program(&args.file)?;
    let (network, sources, rules) = design::network(source.clone(), &args.design.options())?;
    rules.map_or(Ok(()), Err)?;
    if network.processes.is_empty() {
        return Err(no_process(&sources));
    }
    let mut random = Random::new(args.seed);
    let machine = Machine::new(&network, inputs::supplies(&network, &args.send, &mut random)?);
    let (given, expected) = (inputs::given(&machine, &args.set)?, inputs::expected(&network, &args.expect)?);
    note_random_values(&network, &machine.supplies);
    let limits = Limits { steps: args.steps, received: inputs::most_received(&args.send, &args.expect) };
    let budget = console::budget(Some(args.timeout));
    let results = if args.all {
        every_run(&machine, &given, limits, &budget)?
    } else {
        let mut show = |state: &State, step| match (
            args.trace.then(|| machine.event(state, step)).flatten(),
            args.format.format,
        ) {
            (Some(event), Format::Text) => _ = console::print(&format!("{event}\n")),
            (Some(event), _) => console::note(&event.to_string()),
            (None, _) => {}
        };
        let run = machine.run(one_start(&machine, &given, &budget), &mut random, limits, &budget, &mut show);
        Results::of_run(&machine, run)
    };
    args.format.print(&[results.expecting(&expected).judge(&source.name, &sources, args.trace)])
}

fn note_random_values(network: &Network, supplies: &[Supply]) {
    for (link, supply) in network.links.iter().zip(supplies) {
        if let Supply::Values { values, required: false } = supply {
            console::note(&format!(
                "note: `{}` has no --send, and gets {}",
                link.name,
                results::listed(values)
            ));
        }
    }
}

fn warn_of_precondition(machine: &Machine) {
    let program = &machine.network.processes[0].program;
    let warning = Diagnostic::warning("precondition", "the start values do not satisfy the precondition");
    console::diagnose(&Vec::from_iter(
        program.precondition.as_ref().map(|claim| warning.at(&program.source, claim.span)),
    ));
}

/// What is not given starts at zero, or at values that the precondition admits.
fn one_start(machine: &Machine, given: &Given, budget: &Budget) -> State {
    let Starts { base, unset, .. } = Starts::new(machine, given);
    let start = if machine.admits(&base) { None } else { prove::admitted_start(machine, given, budget) }
        .unwrap_or(base);
    if !machine.admits(&start) {
        warn_of_precondition(machine);
    }
    if !unset.is_empty() {
        let variables = &machine.network.processes[0].program.variables;
        let values = unset
            .iter()
            .map(|&id| (variables[id].name.clone(), &variables[id], &start.values[machine.slots(0, id)]));
        console::note(&format!(
            "note: starting from {}; --set gives other values",
            assignments(&object(values))
        ));
    }
    start
}

/// What is not given starts at each value that the precondition admits.
fn every_run<'a>(
    machine: &'a Machine,
    given: &Given,
    limits: Limits,
    budget: &Budget,
) -> Result<Results<'a>, Diagnostic> {
    let starts = Starts::new(machine, given);
    let explorer = Explorer::new(machine, budget, limits.steps as usize).most_received(limits.received);
    if starts.unset.is_empty() {
        if !machine.admits(&starts.base) {
            warn_of_precondition(machine);
        }
        return Ok(Results::of_search(machine, explorer.explore([Some(starts.base)])));
    }
    let variables = &machine.network.processes[0].program.variables;
    let unset = text::names(starts.unset.iter().map(|&id| variables[id].name.as_str()));
    if starts.count() > MOST_STARTS {
        let error = Diagnostic::error("size", format!("there are too many start values of {unset} to try"));
        return Err(error.hint("give values with --set, or use `qdi prove`"));
    } else if starts.all().flatten().next().is_none() {
        return Err(Diagnostic::error(
            "precondition",
            format!("no values of {unset} satisfy the precondition"),
        ));
    }
    console::note(&format!("note: trying every start value of {unset}; --set fixes them"));
    Ok(Results::of_search(machine, explorer.explore(starts.all())))
}
