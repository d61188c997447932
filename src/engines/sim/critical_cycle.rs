//! The critical cycle under fixed delays: the loop of firings that limits the circuit's speed.
//!
//! Each firing waits for one last input, its cause. Going back from cause to cause from the end of a run must
//! come round to a firing already met, unless it reaches reset. No firing on that loop had any slack, so the
//! sum of their delays is the time of one turn. The cost is the length of the walk, at most twice the nodes.
//!
//! This follows last-arriving edges, as in Fields, Rubin and Bodík, "Focusing Processor Policies via
//! Critical-Path Prediction" (2001). We keep only the latest cause of each firing, so the result describes
//! the end of one run with its data. It is no bound over all data, as an analysis of the rules would give.

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use super::delay::Delay;
use super::engine::Causes;
use crate::model::circuit::{Circuit, Literal, Role};

/// The loop of firings that limits the circuit's speed.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(test, derive(schemars::JsonSchema))]
pub struct CriticalCycle {
    /// The firings, such as `a+`. Each was the last input that the next waited for, and the first waited for
    /// the last.
    pub firings: Vec<String>,
    /// The sum of their delays, which is the time of one turn of the loop.
    pub time: u64,
}

impl CriticalCycle {
    /// The cycle that led to the firing `last`; none if its causes lead back to reset.
    pub fn find(circuit: &Circuit, model: Delay, causes: &Causes, last: Literal) -> Option<Self> {
        debug_assert!(model.is_fixed(), "the fast path keeps causes only under fixed delays");
        let mut cycle = cycle_of_causes(causes, last)?;
        rotate_to_fixed_start(&mut cycle);
        let time = cycle.iter().map(|&firing| delay_after_cause(circuit, model, causes, firing)).sum();
        let visible = cycle.iter().filter(|firing| circuit.node(firing.node()).role != Role::Hidden);
        Some(Self { firings: visible.map(|&firing| circuit.firing_name(firing)).collect(), time })
    }
}

/// The loop that the causes of `last` run into, in the order of firing.
fn cycle_of_causes(causes: &Causes, last: Literal) -> Option<Vec<Literal>> {
    let mut walk = IndexSet::new();
    let mut firing = last;
    while walk.insert(firing) {
        firing = causes.of(firing)?;
    }
    let start = walk.get_index_of(&firing)?;
    Some(walk.into_iter().skip(start).rev().collect())
}

/// Starts the cycle at the rise of its first node, so that it does not show where the run happened to stop.
///
/// A cycle that lacks the opposite of one of its firings passes from the rails of one token to those of
/// another. It makes sense only in the order in which it fired, and is left alone.
fn rotate_to_fixed_start(cycle: &mut [Literal]) {
    let members: IndexSet<_> = cycle.iter().copied().collect();
    if cycle.iter().all(|&firing| members.contains(&!firing))
        && let Some(first) = (0..cycle.len()).min_by_key(|&at| (cycle[at].node(), !cycle[at].level()))
    {
        cycle.rotate_left(first);
    }
}

/// The delay of the fastest rule for `firing` that reads its cause, or else of its fastest rule.
fn delay_after_cause(circuit: &Circuit, model: Delay, causes: &Causes, firing: Literal) -> u64 {
    let cause = causes.of(firing).map(Literal::node);
    let rules = circuit.rules_for(firing);
    let reading_cause =
        rules.clone().filter(|rule| circuit.guard(rule).nodes().any(|read| Some(read) == cause));
    let delay = |rule| model.of_rule(circuit, rule);
    let fastest = reading_cause.filter_map(delay).min().or_else(|| rules.filter_map(delay).min());
    fastest.map_or(0, u64::from)
}
