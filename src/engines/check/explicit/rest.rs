//! Whether the parties that do not step in a terminal component come to rest in it.
//!
//! A terminal component of the reduced graph lies within one of the whole graph, and the same nodes fire in
//! both. So each other node has one level throughout the whole one, and a rest that these levels rule out is
//! nowhere in it. A rest that holds in the state at hand is in it. That decides a party that stands at a wait.
//!
//! Otherwise the rest depends on nodes that move, and might hold only in a state that the reduction skips. It
//! is then sought without reduction, which at worst visits the whole component.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use crate::engines::check::meter::WorkMeter;
use crate::model::circuit::{NodeId, Value};
use crate::model::semantics::Semantics;
use crate::model::semantics::progress::{ProgressRule, Rest, Ternary};

/// The work of a state for each node, and its memory beside its levels.
const WORK_PER_NODE: u64 = 10;
const BYTES_PER_STATE: usize = 100;

/// For each of the `silent` parties, a rest that it has in the component of `state`, where the nodes
/// `running` fire. There is no answer if the budget runs out.
pub fn in_component(
    semantics: &Semantics,
    rule: &ProgressRule,
    silent: &[usize],
    state: &[bool],
    running: &[bool],
    meter: &mut WorkMeter,
) -> Option<Vec<Rest<Value>>> {
    let lasting = |node: NodeId| if running[node.index()] { Value::X } else { state[node.index()].into() };
    let possible = rule.at_rest(&mut Ternary(lasting));
    let mut found = rule.at_rest_in([state]);
    let is_open = |found: &[Rest<Value>]| {
        silent
            .iter()
            .any(|&party| possible[party].either() != Value::Low && found[party].either() == Value::Low)
    };
    let mut states = IndexSet::<_, FxBuildHasher>::from_iter([state.to_vec()]);
    let mut next = 0;
    while next < states.len() && is_open(&found) {
        let state = states[next].clone();
        next += 1;
        for firing in semantics.moves(&state) {
            let bytes = states.len() * (state.len() + BYTES_PER_STATE);
            if !meter.spend(WORK_PER_NODE * state.len() as u64) || bytes > meter.budget.memory / 2 {
                return None;
            }
            let mut after = state.clone();
            after[firing.node().index()] = firing.level();
            rule.add_rests(&mut found, &after);
            states.insert(after);
        }
    }
    Some(found)
}
