//! `qdi eval`.

mod inputs;
mod results;

use std::path::PathBuf;
use std::time::Duration;

use self::inputs::Settings;
use self::results::Results;
use super::arguments::{DesignArgs, Format, FormatArgs, MemoryArgs, seconds};
use super::programs::{assignments, no_process, object, read_program};
use super::{Ending, console};
use crate::engines::sim::Values;
use crate::lang::program::eval::{Event, Explorer, Given, Limits, Machine, Starts, State, Supply};
use crate::lang::program::{Network, prove};
use crate::model::budget::Budget;
use crate::model::random::Random;
use crate::model::source::{Code, Diagnostic};
use crate::model::text;
use crate::synth::design;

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
    /// Stop once an output has carried N values [default: 1000, and 1000 for each that is sent]
    #[arg(long, value_name = "N")]
    values: Option<usize>,
    /// Stop after this long
    #[arg(long, value_name = "SECONDS", default_value = "60", value_parser = seconds)]
    timeout: Duration,
    #[command(flatten)]
    memory: MemoryArgs,
    #[command(flatten)]
    design: DesignArgs,
    #[command(flatten)]
    format: FormatArgs,
}

pub fn run(args: Args) -> Ending {
    let source = read_program(&args.file)?;
    let options = args.design.options();
    let (network, sources, unrunnable) = design::network(source.clone(), &options)?;
    unrunnable.map_or(Ok(()), Err)?;
    if network.processes.is_empty() {
        return Err(no_process(&sources));
    }
    let mut random = Random::new(args.seed);
    let machine = Machine::new(&network, inputs::supplies(&network, &args.send, &mut random)?);
    let given = inputs::given(&machine, &args.set)?;
    let expected = inputs::expected(&network, &args.expect)?;
    note_random_values(&network, &machine.supplies);
    let received = args.values.unwrap_or_else(|| inputs::most_received(&args.send, &args.expect));
    let limits = Limits { steps: args.steps, received };
    let budget = args.memory.budget(args.timeout);
    let results = if args.all {
        let explorer = Explorer::new(&machine, &budget, limits.steps as usize).most_received(limits.received);
        every_run(&machine, &given, explorer.expecting(&expected), options.limits)?
    } else {
        let mut trace = |state: &State, step| {
            if args.trace
                && let Some(event) = machine.event(state, step)
            {
                show(event, args.format.format);
            }
        };
        let run = machine.run(one_start(&machine, &given, &budget), &mut random, limits, &budget, &mut trace);
        Results::of_run(&machine, run)
    };
    args.format.print(&[results.expecting(&expected).judge(&source.name, &sources, args.trace)])
}

/// Shows a step of `--trace`, where it cannot spoil the report.
fn show(event: Event, format: Format) {
    match format {
        Format::Text => _ = console::print(&format!("{event}\n")),
        _ => console::note(&event.to_string()),
    }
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
    let warning = Diagnostic::warning(Code::Precondition, "the start values do not satisfy the precondition");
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
    explorer: Explorer,
    room: crate::model::limits::Limits,
) -> Result<Results<'a>, Diagnostic> {
    let starts = Starts::new(machine, given);
    if starts.unset.is_empty() {
        if !machine.admits(&starts.base) {
            warn_of_precondition(machine);
        }
        return Ok(Results::of_search(machine, explorer.explore([Some(starts.base)])));
    }
    let variables = &machine.network.processes[0].program.variables;
    let unset = text::names(starts.unset.iter().map(|&id| variables[id].name.as_str()));
    if starts.count() > room.program_size() as u64 {
        let error =
            Diagnostic::error(Code::Size, format!("there are too many start values of {unset} to try"));
        return Err(
            error.hint(format!("give values with --set, or use `qdi prove`; {}", room.program_advice()))
        );
    }
    console::note(&format!("note: trying every start value of {unset}; --set fixes them"));
    let found = explorer.explore(starts.all());
    if found.states == 0 && found.cutoff.is_none() {
        return Err(Diagnostic::error(
            Code::Precondition,
            format!("no values of {unset} satisfy the precondition"),
        ));
    }
    Ok(Results::of_search(machine, found))
}
