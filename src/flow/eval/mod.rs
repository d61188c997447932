//! `eval`: one run of guarded commands, or every run.

mod inputs;
mod log;
mod report;
mod results;

use std::time::Duration;

pub use inputs::Assignments;
pub use report::EvalReport;

use self::log::Log;
use self::results::Results;
use super::programs::{VariableValues, no_process, read_program};
use super::{Context, DesignFile};
use crate::lang::program::eval::{
    EvalState, Evaluator, Explorer, GivenValues, Move, RunLimits, StartStates, Supply,
};
use crate::lang::program::{Network, PortDirection, prove};
use crate::model::budget::Budget;
use crate::model::phase::Phase;
use crate::model::random::Random;
use crate::model::source::{Code, Diagnostic, Diagnostics};
use crate::model::text;
use crate::model::value_lists::ValueList;
use crate::synth::design;

pub struct Options {
    pub file: DesignFile,
    pub start_values: Vec<Assignments>,
    /// Search every run, in place of making one.
    pub all: bool,
    /// Show each step of a single run, or of those runs of a search that go wrong.
    pub trace: bool,
    /// The seed for choices and for random values.
    pub seed: u64,
    pub sends: Vec<ValueList>,
    pub expects: Vec<ValueList>,
    /// The most steps of a run, or states of a search.
    pub steps: u64,
    /// Stop once an output has carried this many values; by default, many more than are sent.
    pub values: Option<usize>,
    pub timeout: Duration,
}

/// The default of [`Options::steps`].
pub fn default_steps() -> u64 {
    RunLimits::default().steps
}

/// Under `trace`, `show_step` is given each step of a single run as it is taken, since there may be millions.
pub fn eval(
    options: &Options,
    context: Context,
    mut show_step: impl FnMut(String),
) -> Result<EvalReport, Diagnostics> {
    let source = read_program(&options.file.path, context)?;
    let design::Processes { network, sources, unrunnable, warnings, .. } =
        design::network(source, &context.design_options(options.file.top.as_deref()))?;
    context.warn(warnings);
    if let Some(error) = unrunnable {
        return Err(error.into());
    }
    if network.processes.is_empty() {
        return Err(no_process(&sources).into());
    }
    let mut random = Random::new(options.seed);
    let sent = inputs::by_link(&network, &options.sends, PortDirection::Input, context)?;
    let expected = inputs::by_link(&network, &options.expects, PortDirection::Output, context)?;
    let received = options.values.unwrap_or_else(|| inputs::most_received(&sent, &expected));
    let evaluator = Evaluator::new(&network, inputs::supplies(&network, sent, &mut random)?);
    let given = inputs::given(&evaluator, &options.start_values, context)?;
    note_random_values(&network, &evaluator.supplies, context);
    let budget = context.budget(options.timeout);

    let phase = Phase::start("eval");
    let mut log = Log::new(context.limits);
    let results = if options.all {
        let explorer = Explorer::new(&evaluator, &budget, options.steps as usize).most_received(received);
        let results = every_run(&evaluator, &given, explorer.expecting(&expected), context)?;
        phase.end(|| text::count(results.states.unwrap_or(0), "state"));
        if evaluator.has_log() {
            context
                .frontend
                .note("note: with --all, the log is that of the first run that goes wrong, if one does");
            let witness = results.faults.first().and_then(|fault| fault.witness.as_ref());
            witness.into_iter().flat_map(|witness| evaluator.log_of(witness)).for_each(|line| log.add(line));
        }
        results
    } else {
        let mut observe = |state: &EvalState, step: &Move| {
            if let Some(line) = evaluator.logged(state, step) {
                log.add(line);
            }
            if options.trace
                && let Some(event) = evaluator.event(state, step)
            {
                show_step(event.to_string());
            }
        };
        let start = one_start(&evaluator, &given, &budget, context);
        let bounds = RunLimits { steps: options.steps, received };
        let run = evaluator.run(start, &mut random, bounds, &budget, &mut observe);
        phase.end(|| text::count(run.steps, "step"));
        Results::of_run(&evaluator, run)?
    };
    Ok(EvalReport::new(&results.expecting(&expected), log, sources, options.trace))
}

fn note_random_values(network: &Network, supplies: &[Supply], context: Context) {
    for (link, supply) in network.links.iter().zip(supplies) {
        if let Supply::Values { values, required: false } = supply {
            let values = results::listed(&link.layout, values);
            context.frontend.note(&format!("note: `{}` has no --send, and gets {values}", link.name));
        }
    }
}

fn warn_unless_admitted(evaluator: &Evaluator, start: &EvalState, context: Context) {
    let program = &evaluator.network.processes[0].program;
    if let Some(claim) = &program.precondition
        && !evaluator.admits(start)
    {
        let message = "the start values do not satisfy the precondition";
        context.warn([Diagnostic::warning(Code::Precondition, message).at(&program.source, claim.span)]);
    }
}

/// What is not given starts at zero, or at values that the precondition admits.
fn one_start(evaluator: &Evaluator, given: &GivenValues, budget: &Budget, context: Context) -> EvalState {
    let StartStates { base: mut start, unset, .. } = StartStates::new(evaluator, given);
    if !evaluator.admits(&start)
        && let Some(admitted) = prove::admitted_start(evaluator, given, budget)
    {
        start = admitted;
    }
    warn_unless_admitted(evaluator, &start, context);
    if !unset.is_empty() {
        let variables = &evaluator.network.processes[0].program.variables;
        let value =
            |&id: &usize| (variables[id].name.clone(), &variables[id], &start.values[evaluator.slots(0, id)]);
        let values = VariableValues::new(unset.iter().map(value));
        context.frontend.note(&format!("note: starting from {values}; --set gives other values"));
    }
    start
}

/// What is not given starts at each value that the precondition admits.
fn every_run<'a>(
    evaluator: &'a Evaluator,
    given: &GivenValues,
    explorer: Explorer,
    context: Context,
) -> Result<Results<'a>, Diagnostic> {
    let starts = StartStates::new(evaluator, given);
    if starts.unset.is_empty() {
        warn_unless_admitted(evaluator, &starts.base, context);
        return Results::of_search(evaluator, explorer.explore([Some(starts.base)]));
    }
    let variables = &evaluator.network.processes[0].program.variables;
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
    Results::of_search(evaluator, found)
}
