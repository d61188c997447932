//! `eval`: one run of guarded commands, or every run.

mod inputs;
mod report;
mod results;

use std::time::Duration;

pub use inputs::StartValues;
pub use report::EvalReport;

use self::results::Results;
use super::programs::{Valuation, no_process, read_program};
use super::{Context, DesignFile};
use crate::engines::sim::Values;
use crate::lang::program::eval::{Explorer, Given, Limits, Machine, Starts, State, Supply};
use crate::lang::program::{Network, prove};
use crate::model::budget::Budget;
use crate::model::phase::Phase;
use crate::model::random::Random;
use crate::model::source::{Code, Diagnostic, Diagnostics};
use crate::model::text;
use crate::synth::design;

pub struct Options {
    pub file: DesignFile,
    pub start_values: Vec<StartValues>,
    /// Search every run, in place of making one.
    pub all: bool,
    /// Show each step of a single run, or of those runs of a search that go wrong.
    pub trace: bool,
    /// The seed for choices and for random values.
    pub seed: u64,
    pub sends: Vec<Values>,
    pub expects: Vec<Values>,
    /// The most steps of a run, or states of a search.
    pub steps: u64,
    /// Stop once an output has carried this many values; by default, many more than are sent.
    pub values: Option<usize>,
    pub timeout: Duration,
}

/// The default of [`Options::steps`].
pub fn default_steps() -> u64 {
    Limits::default().steps
}

/// Under `trace`, `show_step` is given each step of a single run as it is taken, since there may be millions.
pub fn eval(
    options: &Options,
    context: Context,
    mut show_step: impl FnMut(String),
) -> Result<EvalReport, Diagnostics> {
    let source = read_program(&options.file.path, context)?;
    let design::Processes { network, sources, unrunnable } =
        design::network(source, &context.design_options(options.file.top.as_deref()))?;
    if let Some(error) = unrunnable {
        return Err(error.into());
    }
    if network.processes.is_empty() {
        return Err(no_process(&sources).into());
    }
    let mut random = Random::new(options.seed);
    let machine = Machine::new(&network, inputs::supplies(&network, &options.sends, &mut random)?);
    let given = inputs::given(&machine, &options.start_values)?;
    let expected = inputs::expected(&network, &options.expects)?;
    note_random_values(&network, &machine.supplies, context);
    let received = options.values.unwrap_or_else(|| inputs::most_received(&options.sends, &options.expects));
    let budget = context.budget(options.timeout);

    let phase = Phase::start("eval");
    let results = if options.all {
        let explorer = Explorer::new(&machine, &budget, options.steps as usize).most_received(received);
        let results = every_run(&machine, &given, explorer.expecting(&expected), context)?;
        phase.end(|| text::count(results.states.unwrap_or(0), "state"));
        results
    } else {
        let mut observe = |state: &State, step| {
            if options.trace
                && let Some(event) = machine.event(state, step)
            {
                show_step(event.to_string());
            }
        };
        let start = one_start(&machine, &given, &budget, context);
        let bounds = Limits { steps: options.steps, received };
        let run = machine.run(start, &mut random, bounds, &budget, &mut observe);
        phase.end(|| text::count(run.steps, "step"));
        Results::of_run(&machine, run)
    };
    Ok(EvalReport::new(&results.expecting(&expected), sources, options.trace))
}

fn note_random_values(network: &Network, supplies: &[Supply], context: Context) {
    for (link, supply) in network.links.iter().zip(supplies) {
        if let Supply::Values { values, required: false } = supply {
            let values = results::listed(values);
            context.frontend.note(&format!("note: `{}` has no --send, and gets {values}", link.name));
        }
    }
}

fn warn_unless_admitted(machine: &Machine, start: &State, context: Context) {
    let program = &machine.network.processes[0].program;
    if let Some(claim) = &program.precondition
        && !machine.admits(start)
    {
        let message = "the start values do not satisfy the precondition";
        context.warn([Diagnostic::warning(Code::Precondition, message).at(&program.source, claim.span)]);
    }
}

/// What is not given starts at zero, or at values that the precondition admits.
fn one_start(machine: &Machine, given: &Given, budget: &Budget, context: Context) -> State {
    let Starts { base: mut start, unset, .. } = Starts::new(machine, given);
    if !machine.admits(&start)
        && let Some(admitted) = prove::admitted_start(machine, given, budget)
    {
        start = admitted;
    }
    warn_unless_admitted(machine, &start, context);
    if !unset.is_empty() {
        let variables = &machine.network.processes[0].program.variables;
        let value =
            |&id: &usize| (variables[id].name.clone(), &variables[id], &start.values[machine.slots(0, id)]);
        let values = Valuation::new(unset.iter().map(value));
        context.frontend.note(&format!("note: starting from {values}; --set gives other values"));
    }
    start
}

/// What is not given starts at each value that the precondition admits.
fn every_run<'a>(
    machine: &'a Machine,
    given: &Given,
    explorer: Explorer,
    context: Context,
) -> Result<Results<'a>, Diagnostic> {
    let starts = Starts::new(machine, given);
    if starts.unset.is_empty() {
        warn_unless_admitted(machine, &starts.base, context);
        return Ok(Results::of_search(machine, explorer.explore([Some(starts.base)])));
    }
    let variables = &machine.network.processes[0].program.variables;
    let unset = text::names(starts.unset.iter().map(|&id| variables[id].name.as_str()));
    if starts.count() > context.limits.program_size() as u64 {
        let message = format!("there are too many start values of {unset} to try");
        let hint = format!("give values with --set, or use `qdi prove`; {}", context.limits.program_advice());
        return Err(Diagnostic::error(Code::Size, message).hint(hint));
    }
    context.frontend.note(&format!("note: trying every start value of {unset}; --set fixes them"));
    let found = explorer.explore(starts.all());
    if found.states == 0 && found.cutoff.is_none() {
        let message = format!("no values of {unset} satisfy the precondition");
        return Err(Diagnostic::error(Code::Precondition, message));
    }
    Ok(Results::of_search(machine, found))
}
