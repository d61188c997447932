//! The stubborn-set test: may the search fire only these enabled nodes from this state?
//!
//! **Idea.** *Hold* the nodes, that is, suppose that they do not fire, and ask what the rest of the circuit
//! could do before any fault. If none of that can disable a held node, and no held node's firing would
//! prevent or hide any of it, then the held nodes may go first. [`Condition`] lists what is asked.
//!
//! **Soundness.** A path to a fault then either fires a held node, which can be moved to its front, or is
//! still a path to a fault after a held node has fired. The search sees to it that the second case does not
//! repeat for ever.
//!
//! **Goals.** Two kinds of goal say what the rest can do: `Never`, that a node cannot fire, and `Once`, that
//! it cannot fire twice. Each follows from goals on the node's inputs. Any set of goals that support each
//! other is true, since the first firing to break one would need another broken before it. So a goal may be
//! assumed while it is being proved. A failure withdraws all that was proved since, and is final.
//!
//! **Source.** Valmari, "Stubborn sets for reduced state space generation", 1991. There a set is built by
//! closing it under a static dependency relation. Here a given set is tested against the guards in the
//! present state, and the test also keeps glitches, which are faults in a circuit.
//!
//! **Cost.** Goals are opened on demand, so the region that is looked at grows back from the held nodes only
//! as far as the proof needs. A [`Lookahead`] bounds it, and all beyond is taken to change freely.

use super::machine::Machine;
use crate::engines::check::condition::{Condition, Direction, Effect};
use crate::engines::check::formula::Formula;
use crate::model::circuit::{Literal, NodeId};

/// How far a test may look.
#[derive(Clone, Copy, Debug)]
pub struct Lookahead {
    /// How many gates deep goals may nest.
    pub depth: u32,
    /// About how many formulas may be visited.
    pub steps: u64,
}

/// Whether a set of enabled nodes is enough to stand for all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Sufficiency {
    Enough,
    /// Not shown, but a longer lookahead might.
    Unsure,
    NotEnough,
}

/// What is to be shown of a node while the held ones do not fire.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Goal {
    /// It cannot fire.
    Never,
    /// It can fire once at most.
    Once,
}

impl Goal {
    /// The place in `marks` of this goal for `node`.
    #[inline]
    fn slot(self, node: NodeId) -> usize {
        2 * node.index() + self as usize
    }
}

/// The test, with the memory that one run of it leaves to the next.
pub struct StubbornTest {
    /// For each node and goal: `epoch` if it is assumed or proved, `epoch + 1` if it has failed.
    marks: Vec<u32>,
    /// Grows with each test, so that `marks` need not be cleared.
    epoch: u32,
    /// The slots of the goals that are assumed or proved, in the order of their opening.
    trail: Vec<u32>,
    /// The steps of the last test.
    pub steps: u64,
    /// An enabled node that stood in the way of the last test.
    pub obstacle: Option<NodeId>,
}

impl StubbornTest {
    pub fn new(nodes: usize) -> Self {
        Self { marks: vec![0; 2 * nodes], epoch: 0, trail: Vec::new(), steps: 0, obstacle: None }
    }

    /// Whether branching on each node of `held`, and on no other, stands for all that can happen.
    pub fn test(&mut self, machine: &Machine, held: &[NodeId], lookahead: Lookahead) -> Sufficiency {
        if self.epoch > u32::MAX - 4 {
            *self = Self::new(self.marks.len() / 2);
        }
        self.epoch += 2;
        self.steps = 0;
        self.obstacle = None;
        self.trail.clear();
        for &node in held {
            debug_assert!(machine.is_enabled(node), "only enabled nodes are held");
            self.marks[Goal::Never.slot(node)] = self.epoch;
            self.marks[Goal::Once.slot(node)] = self.epoch;
        }
        let mut prover = GoalProver { machine, scratch: self, lookahead, cut_short: false };
        if held.iter().all(|&node| prover.may_go_first(node)) {
            Sufficiency::Enough
        } else if prover.cut_short {
            Sufficiency::Unsure
        } else {
            Sufficiency::NotEnough
        }
    }
}

/// One run of the test. Each method returns true only for what it has shown; false means "not shown".
struct GoalProver<'a> {
    machine: &'a Machine<'a>,
    scratch: &'a mut StubbornTest,
    lookahead: Lookahead,
    /// Whether a goal failed only because it lay beyond the lookahead.
    cut_short: bool,
}

impl GoalProver<'_> {
    /// Whether the held `node` stays enabled, spares its readers, and hides no forbidden state.
    fn may_go_first(&mut self, node: NodeId) -> bool {
        let model = self.machine.model;
        let firing = self.machine.change(node);
        if !Condition::StaysEnabled.is_dropped() && !self.is_certain(model.guard(firing), true, None) {
            return false;
        }
        if !model.readers[node.index()].iter().all(|&reader| reader == node || self.spares(reader, firing)) {
            return false;
        }
        let mut forbidden =
            model.watchers[node.index()].iter().map(|&number| model.forbidden_formula(number));
        Condition::KeepsForbidden.is_dropped()
            || forbidden.all(|formula| self.survives(formula, firing, Direction::Made))
    }

    /// Whether `reader` can do and suffer after `firing` all that it could before.
    fn spares(&mut self, reader: NodeId, firing: Literal) -> bool {
        let model = self.machine.model;
        let change = self.machine.change(reader);
        if self.goal(Goal::Never, reader) {
            // The reader will not fire, but it may be enabled by a weak rule. If `firing` takes that guard away
            // first, that is an instability; if a strong rule has overridden the weak one first, it is not.
            let exposed = self.machine.is_enabled(reader) && model.weak_drive(change).is_some();
            return !exposed || self.survives(model.guard(change), firing, Direction::Made);
        }
        self.leaves_alone(model.guard(change), firing)
            && (Condition::SecondFiring.is_dropped()
                || self.goal(Goal::Once, reader)
                || self.leaves_alone(model.guard(!change), firing))
    }

    /// Whether `firing` cannot change the guard, or only helps one that has no glitch to hide.
    fn leaves_alone(&mut self, guard: Formula, firing: Literal) -> bool {
        (Condition::KeepsReaders.is_dropped() || self.survives(guard, firing, Direction::Made))
            && (Condition::HidesNoGlitch.is_dropped()
                || self.is_rising(guard)
                || self.survives(guard, firing, Direction::Undone))
    }

    /// Whether `formula`, if true, is still true once `firing` is applied in `direction`.
    fn survives(&mut self, formula: Formula, firing: Literal, direction: Direction) -> bool {
        let Effect { lost, flipped_before, flipped_after } = direction.apply(firing);
        let operands_survive = !formula.literals.contains(&lost)
            && formula.children().all(|child| self.survives(child, firing, direction));
        operands_survive
            || self.is_certain(formula, false, flipped_before)
            || self.is_certain(formula, true, flipped_after)
    }

    /// Whether `formula` has `value` and keeps it, with the held node `flipped` at its other level.
    fn is_certain(&mut self, formula: Formula, value: bool, flipped: Option<NodeId>) -> bool {
        let machine = self.machine;
        let truth = |literal: Literal| machine.holds(literal) != (Some(literal.node()) == flipped);
        self.scratch.steps += 1 + formula.literals.len() as u64 / 4;
        // A true conjunction or a false disjunction needs all its operands to stay as they are.
        if formula.and == value {
            return formula.holds(&truth) == value
                && formula.literals.iter().all(|literal| self.goal(Goal::Never, literal.node()))
                && formula.children().all(|child| self.is_certain(child, value, flipped));
        }
        // Otherwise one operand is enough. A goal that is at hand is tried before any is opened.
        let deciding = || {
            formula.literals.iter().filter(|&&literal| truth(literal) == value).map(|literal| literal.node())
        };
        deciding().any(|node| self.scratch.marks[Goal::Never.slot(node)] == self.scratch.epoch)
            || deciding().any(|node| self.goal(Goal::Never, node))
            || formula.children().any(|child| self.is_certain(child, value, flipped))
    }

    /// Whether the literal, once true, stays true.
    fn sticks(&mut self, literal: Literal) -> bool {
        self.goal(if self.machine.holds(literal) { Goal::Never } else { Goal::Once }, literal.node())
    }

    /// Whether `formula`, once true, stays true.
    fn is_rising(&mut self, formula: Formula) -> bool {
        self.is_certain(formula, !formula.and, None)
            || (formula.literals.iter().all(|&literal| self.sticks(literal))
                && formula.children().all(|child| self.is_rising(child)))
    }

    /// Whether `formula` stays false from any moment at which all of `cause` hold.
    fn is_ruled_out(&mut self, formula: Formula, cause: &[Literal]) -> bool {
        self.scratch.steps += 1;
        if formula.and {
            formula.literals.iter().any(|&literal| self.stays_false(literal, cause))
                || formula.children().any(|child| self.is_ruled_out(child, cause))
        } else {
            formula.literals.iter().all(|&literal| self.stays_false(literal, cause))
                && formula.children().all(|child| self.is_ruled_out(child, cause))
        }
    }

    /// The same for one literal.
    #[inline]
    fn stays_false(&mut self, literal: Literal, cause: &[Literal]) -> bool {
        if self.machine.holds(literal) {
            cause.contains(&!literal) && self.goal(Goal::Once, literal.node())
        } else {
            self.goal(Goal::Never, literal.node())
        }
    }

    /// Whether each disjunct of the guard of `change` rules out the opposite guard, or stays true once it is.
    /// Staying true is enough, since the opposite guard would then interfere, which is a fault.
    fn fires_at_most_once(&mut self, change: Literal) -> bool {
        let forth = self.machine.model.guard(change);
        let back = self.machine.model.guard(!change);
        forth
            .disjuncts()
            .all(|disjunct| self.is_ruled_out(back, disjunct.literals) || self.is_rising(disjunct))
            || self.is_certain(forth, true, None)
    }

    /// Whether `goal` holds for `node`. It is opened unless it is assumed, proved or failed already.
    #[inline]
    fn goal(&mut self, goal: Goal, node: NodeId) -> bool {
        let marks = &self.scratch.marks[Goal::Never.slot(node)..][..2];
        let epoch = self.scratch.epoch;
        // `Never` implies `Once`.
        if marks[Goal::Never as usize] == epoch || marks[goal as usize] == epoch {
            return true;
        }
        marks[goal as usize] != epoch + 1 && self.open(goal, node)
    }

    /// Assumes `goal` and tries to prove it. If that fails, all that may rest on the assumption is withdrawn.
    fn open(&mut self, goal: Goal, node: NodeId) -> bool {
        if goal == Goal::Never && self.machine.is_enabled(node) {
            self.scratch.obstacle = Some(node);
            return false;
        }
        let depth = self.machine.model.depth_of(node);
        if self.lookahead.depth < depth || self.scratch.steps > self.lookahead.steps {
            self.cut_short = true;
            return false;
        }
        let slot = goal.slot(node);
        debug_assert!(self.scratch.marks[slot] < self.scratch.epoch, "a marked goal is not opened again");
        let height = self.scratch.trail.len();
        self.scratch.marks[slot] = self.scratch.epoch;
        self.scratch.trail.push(slot as u32);
        self.lookahead.depth -= depth;
        let change = self.machine.change(node);
        let proved = match goal {
            Goal::Never => self.is_certain(self.machine.model.guard(change), false, None),
            Goal::Once => self.fires_at_most_once(change),
        };
        self.lookahead.depth += depth;
        if !proved {
            let StubbornTest { marks, trail, epoch, .. } = &mut *self.scratch;
            for withdrawn in trail.drain(height..) {
                marks[withdrawn as usize] = 0;
            }
            marks[slot] = *epoch + 1;
        }
        proved
    }
}
