//! Which steps of the circuit test the guards of which loop of the program.
//!
//! A cut must find both sides at the same place in a turn. On the way into a loop, that is the step which settles its
//! guards. Later a branch within the body may settle them early, as `b > a` shows that `b - a` is not 0. So the program
//! then waits for the same firings again. This bears only on where the cuts are, and any cuts are sound.

use rustc_hash::{FxHashMap, FxHashSet};

use super::clocked::{Cause, Stage};
use super::pair::Pair;
use super::walk::{Halt, Walk};
use crate::model::circuit::Literal;

/// For the head of each loop, the firings by which the circuit has been seen to settle its guards.
pub type Tests = FxHashMap<usize, FxHashSet<Literal>>;

/// The firing on whose data a step hangs, if it does so.
fn tested(stage: &Stage, step: usize) -> Option<Literal> {
    let is_test = stage.causes[step] == Cause::Gates && stage.state.steps[step].guard.constant().is_none();
    stage.state.steps[step].last.last().map(|&(firing, _)| firing).filter(|_| is_test)
}

impl Walk<'_, '_, '_> {
    /// Whether a thread has ended a turn of a loop, and the circuit has not yet begun to test its guards again.
    pub fn is_early(&self, pair: &Pair, thread: usize) -> bool {
        let head = pair.program.points[thread];
        pair.turning.contains(&head) && self.clocked.tests.contains_key(&head)
    }

    /// The thread whose branch the circuit's last step has settled, and its way on.
    pub fn settled_by_step(&mut self, pair: &mut Pair) -> Result<Option<(usize, usize)>, Halt> {
        let stage = self.stage(pair.last_step.0)?;
        let Some(firing) = tested(&stage, pair.last_step.1) else { return Ok(None) };
        for thread in self.machine.branching(&pair.program, false) {
            let head = pair.program.points[thread];
            if self.clocked.tests.get(&head).is_some_and(|tests| tests.contains(&firing)) {
                pair.turning.retain(|&other| other != head);
            }
        }
        let settled = self.settled_branch(pair, true)?;
        if let Some((thread, _)) = settled {
            let firings = (0..stage.causes.len()).filter_map(|step| tested(&stage, step));
            self.clocked.tests.entry(pair.program.points[thread]).or_default().extend(firings);
        }
        Ok(settled)
    }

    /// Has the program go on from a branch.
    pub fn leave_branch(&self, pair: &mut Pair, thread: usize, way: usize) {
        let head = pair.program.points[thread];
        pair.turning.retain(|&other| other != head);
        if self.machine.begins_turn(&pair.program, thread, way) {
            pair.turning.push(head);
            pair.turning.sort_unstable();
        }
        self.machine.take(&mut pair.program, &mut pair.trail, thread, way);
    }
}
