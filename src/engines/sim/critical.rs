//! The critical cycle under fixed delays.
//!
//! Each firing waits for one last input, its cause. Going from cause to cause back from the end of
//! a run must come round to a firing already met, unless it reaches reset. No firing on that loop
//! had any slack, so its delays set the pace of the circuit. The cost is the length of the walk.

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use super::delay::Delay;
use super::engine::Causes;
use crate::model::circuit::{Circuit, Literal, Role};

/// The loop of firings that sets the circuit's pace.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct CriticalCycle {
    /// Each enables the next, and the last the first.
    pub firings: Vec<String>,
    /// The sum of their delays.
    pub time: u64,
}

pub fn cycle(circuit: &Circuit, model: Delay, causes: &Causes, last: Literal) -> Option<CriticalCycle> {
    let mut walk = IndexSet::new();
    let mut firing = last;
    while walk.insert(firing) {
        firing = causes.of(firing)?;
    }
    let mut cycle: Vec<_> = walk.split_off(walk.get_index_of(&firing)?).into_iter().rev().collect();
    // Where the run happened to stop should not show. But a loop that passes from one token's rails
    // to another's reads right only in the order in which it fired.
    let members: IndexSet<_> = cycle.iter().copied().collect();
    if cycle.iter().all(|&firing| members.contains(&!firing)) {
        let first = (0..cycle.len()).min_by_key(|&at| (cycle[at].node(), !cycle[at].level()))?;
        cycle.rotate_left(first);
    }

    let delay = |&firing: &Literal| {
        let cause = causes.of(firing).map(Literal::node);
        let delays = circuit.rules_for(firing).filter_map(|rule| {
            let reads_cause = circuit.guard(rule).nodes().any(|read| Some(read) == cause);
            Some((!reads_cause, model.fixed(circuit, rule)?))
        });
        delays.min().map_or(0, |(_, delay)| u64::from(delay))
    };
    let visible = cycle.iter().filter(|firing| circuit.node(firing.node()).role != Role::Hidden);
    let firings = visible.map(|&firing| circuit.firing_name(firing)).collect();
    Some(CriticalCycle { firings, time: cycle.iter().map(delay).sum() })
}
