//! Many runs with different seeds, in parallel.
//!
//! Run k uses the seed of the options plus k. The circuit is compiled and reset once, and each run works on a
//! copy of that [`Simulator`], so the runs share nothing. The memory is one copy for each thread, and the
//! results are joined as they come, in any order: see [`RunSummary::join`].

use rayon::prelude::*;

use super::options::Options;
use super::simulator::Simulator;
use super::summary::RunSummary;
use crate::model::budget::Budget;
use crate::model::circuit::Circuit;
use crate::model::closing::lower_instants;
use crate::model::shard::Shard;
use crate::model::source::{Code, Diagnostic};

/// Makes the shard's part of `runs` runs on the threads of the present pool, and calls `done` after each.
pub fn sweep(
    circuit: &Circuit,
    options: &Options,
    (runs, shard): (u64, Shard),
    budget: &Budget,
    done: impl Fn() + Sync,
) -> Result<RunSummary, Diagnostic> {
    if options.seed.checked_add(runs.saturating_sub(1)).is_none() {
        return Err(Diagnostic::error(Code::Seed, format!("the last seed would be over {}", u64::MAX)));
    }
    let circuit = &lower_instants(circuit);
    let simulator = Simulator::new(circuit, options)?;
    let run_one = |simulator: Simulator, position| {
        let seed = options.seed + shard.item(position);
        let summary = RunSummary::of(simulator.run(seed, None, budget), seed);
        done();
        summary
    };
    let share = shard.share(runs);
    // A single run needs no copy, which matters for a large circuit.
    if share == 1 {
        return Ok(run_one(simulator, 0));
    }
    let mut summary = (0..share)
        .into_par_iter()
        .map(|position| if budget.spent() { None } else { Some(run_one(simulator.clone(), position)) })
        .while_some()
        .reduce(RunSummary::default, RunSummary::join);
    summary.interrupted |= summary.runs < share;
    Ok(summary)
}
