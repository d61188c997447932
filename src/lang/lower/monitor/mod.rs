//! The waits whose passing counts as communication.
//!
//! **Idea.** A loop may pass a wait for ever on wires that stand still, so in general that is no communication.
//! But if no levels of the wires let a round go through the wait and come back, each such round needs a wire to
//! move. That is how a monitor, which drives nothing, makes progress.
//!
//! **Soundness.** Guards on anything but wires are taken to hold, which only finds fewer such waits.
//! The waits that are left are judged by the values of the variables, in [`spinning`]. Where that search is too large
//! they are *undecided*, and a loop that goes round on them alone leaves a proof open.
//!
//! **Cost.** One walk over the statements, and a small question to the SAT solver for each arm that has a wait.

mod control;
mod spinning;

use rustc_hash::{FxHashMap, FxHashSet};

use self::control::{ControlFlow, waits_on_wires};
use super::{Awaited, CoreKind, CoreStatement, Pause};
use crate::lang::program::{Expr, ExprKind, Program, WireId, operate};
use crate::model::logic::{Bit, GateGraph, solve};

/// The conflicts that one question may take. Beyond them the wait is no step.
const MAX_CONFLICTS: u64 = 10_000;

/// Marks those waits within `body`, whose statements have their pauses.
pub(super) fn mark_steps(body: &mut CoreStatement, program: &Program) {
    StillWires::default().passes(body, &mut Vec::new());
    mark_by_values(body, program);
}

/// Marks the waits that only the variables, or tests of wires that do not wait, keep from being passed for ever.
fn mark_by_values(body: &mut CoreStatement, program: &Program) {
    let mut unmarked = FxHashSet::default();
    body.walk(&mut |statement| {
        if waits_on_wires(statement) && statement.pause.as_ref().is_some_and(|pause| !pause.is_step) {
            unmarked.insert(statement.span);
        }
    });
    if unmarked.is_empty() {
        return;
    }
    let flow = ControlFlow::new(body);
    // Any other wait comes with a send or a receive, which is step enough.
    let doubted = &unmarked & &spinning::by_shape(&flow);
    if doubted.is_empty() {
        return;
    }
    let spinning = spinning::by_values(&flow, program);
    body.walk_mut(&mut |statement| {
        let is_cleared = doubted.contains(&statement.span) && !spinning.waits.contains(&statement.span);
        if is_cleared
            && waits_on_wires(statement)
            && let Some(pause) = &mut statement.pause
        {
            pause.is_step |= spinning.is_complete;
            // With no variable to follow, the SAT solver has had the last word.
            pause.is_undecided = !pause.is_step && !flow.followed.is_empty();
        }
    });
}

/// A wait on wires, and where the arms around it within its loop can be passed.
struct WireWait<'s> {
    pause: &'s mut Pause,
    arms_pass: Bit,
}

/// Conditions on the levels at which the wires stand.
#[derive(Default)]
struct StillWires {
    gates: GateGraph,
    levels: FxHashMap<WireId, Bit>,
}

impl StillWires {
    /// Where `statement` might be passed. Its waits on wires are added to `waits`, but for those in its loops.
    fn passes<'s>(&mut self, statement: &'s mut CoreStatement, waits: &mut Vec<WireWait<'s>>) -> Bit {
        let mut outside: Vec<WireId> = Vec::new();
        if let Some(pause) = &mut statement.pause
            && let Awaited::Guards(guards) = &pause.awaited
            && !guards.wires.is_empty()
        {
            outside.extend(&guards.wires);
            waits.push(WireWait { pause, arms_pass: Bit::TRUE });
        }
        match &mut statement.kind {
            CoreKind::Wait(guard) => self.outcomes(guard, &outside)[1],
            CoreKind::Sequence(parts) | CoreKind::Parallel(parts) => {
                let each: Vec<_> = parts.iter_mut().map(|part| self.passes(part, waits)).collect();
                self.gates.all(each)
            }
            CoreKind::Choice(choice) => {
                let mut any = Bit::FALSE;
                for arm in &mut choice.arms {
                    let first = waits.len();
                    let is_chosen = self.outcomes(arm.guard, &outside)[1];
                    let body_passes = self.passes(&mut arm.body, waits);
                    let arm_passes = self.gates.and(is_chosen, body_passes);
                    for wait in &mut waits[first..] {
                        wait.arms_pass = self.gates.and(wait.arms_pass, arm_passes);
                    }
                    any = self.gates.or(any, arm_passes);
                }
                any
            }
            CoreKind::Loop(body) => {
                let mut own = Vec::new();
                let round_passes = self.passes(body, &mut own);
                self.mark(own, round_passes);
                Bit::TRUE
            }
            CoreKind::Primitive(_) | CoreKind::Check(..) | CoreKind::Abort => Bit::TRUE,
        }
    }

    fn mark(&self, waits: Vec<WireWait>, round_passes: Bit) {
        let mut answers = FxHashMap::default();
        for WireWait { pause, arms_pass } in waits {
            pause.is_step = *answers.entry(arms_pass).or_insert_with(|| {
                let mut conflicts = MAX_CONFLICTS;
                solve(&self.gates, &[round_passes, arms_pass], &mut conflicts, None).is_unsatisfiable()
            });
        }
    }

    /// Where `condition` might be false, and where it might be true. Of the wires, only those that are `outside`
    /// the thread stand still.
    fn outcomes(&mut self, condition: &Expr, outside: &[WireId]) -> [Bit; 2] {
        match &condition.kind {
            ExprKind::Constant(constant) => [!Bit::from(constant.bit(0)), constant.bit(0).into()],
            ExprKind::Wire(wire) if outside.contains(wire) => {
                let level = *self.levels.entry(*wire).or_insert_with(|| self.gates.input());
                [!level, level]
            }
            ExprKind::Not(inner) => {
                let [low, high] = self.outcomes(inner, outside);
                [high, low]
            }
            ExprKind::Binary(operator, left, right)
                if [condition, left, right].iter().all(|part| part.range.is_truth()) =>
            {
                let [left, right] = [left, right].map(|side| self.outcomes(side, outside));
                let mut outcomes = [Bit::FALSE; 2];
                for (one, other) in [(0_usize, 0_usize), (0, 1), (1, 0), (1, 1)] {
                    let Some(value) = operate(*operator, &one.into(), &other.into()) else { continue };
                    let both = self.gates.and(left[one], right[other]);
                    let outcome = &mut outcomes[usize::from(value.bit(0))];
                    *outcome = self.gates.or(*outcome, both);
                }
                outcomes
            }
            _ => [Bit::TRUE; 2],
        }
    }
}
