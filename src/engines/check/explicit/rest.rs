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
use crate::model::circuit::{Expr, NodeId, Value};
use crate::model::semantics::progress::{ProgressRule, Rest, Ternary};
use crate::model::semantics::{Semantics, satisfies};

/// The work of a state for each node, and its memory beside its levels.
const WORK_PER_NODE: u64 = 10;
const BYTES_PER_STATE: usize = 100;

/// A terminal component of the whole state graph. Its methods have no answer if the budget runs out.
pub struct Component<'a> {
    pub semantics: &'a Semantics<'a>,
    /// One of its states.
    pub levels: &'a [bool],
    /// For each node, whether it fires here.
    pub running: &'a [bool],
}

impl Component<'_> {
    fn lasting_value(&self, node: NodeId) -> Value {
        if self.running[node.index()] { Value::X } else { self.levels[node.index()].into() }
    }

    /// The rests of all parties. Each of the `silent` ones has one here if it has any in the component.
    pub fn rests(
        &self,
        rule: &ProgressRule,
        silent: &[usize],
        meter: &mut WorkMeter,
    ) -> Option<Vec<Rest<Value>>> {
        let possible = rule.at_rest(&mut Ternary(|node| self.lasting_value(node)));
        let mut found = rule.at_rest_in([]);
        self.any_state(meter, |state| {
            rule.add_rests(&mut found, state);
            silent
                .iter()
                .all(|&party| possible[party].either() == Value::Low || found[party].either() == Value::High)
        })?;
        Some(found)
    }

    /// Whether `expr` holds in some state.
    pub fn holds(&self, expr: &Expr, meter: &mut WorkMeter) -> Option<bool> {
        let known = expr.evaluate(&|node| self.lasting_value(node)).known();
        known.or_else(|| self.any_state(meter, |state| satisfies(expr, state)))
    }

    /// Visits the states, breadth first, until one `is_sought`.
    fn any_state(&self, meter: &mut WorkMeter, mut is_sought: impl FnMut(&[bool]) -> bool) -> Option<bool> {
        let mut states = IndexSet::<_, FxBuildHasher>::from_iter([self.levels.to_vec()]);
        let mut next = 0;
        while let Some(state) = states.get_index(next).cloned() {
            if is_sought(&state) {
                return Some(true);
            }
            for firing in self.semantics.moves(&state) {
                let bytes = states.len() * (state.len() + BYTES_PER_STATE);
                if !meter.spend(WORK_PER_NODE * state.len() as u64) || bytes > meter.budget.memory / 2 {
                    return None;
                }
                let mut after = state.clone();
                after[firing.node().index()] = firing.level();
                states.insert(after);
            }
            next += 1;
        }
        Some(false)
    }
}
