//! Listing every point that a twin can get to, breadth first.
//!
//! This is exact, and settles a design that has few choices, such as a processor with its program, however wide its
//! data. At each point it tries all values of the choices that are read there. The cost is linear in the points and
//! those values.

use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::machine::{Choices, Evaluator, Machine, Move, Point};
use crate::engines::check::meter::WorkMeter;
use crate::model::logic::Bit;
use crate::model::trace::path_to;

/// The search gives up at a point that reads more choices than this.
const MAX_CHOICES: usize = 10;

/// Generous estimates, beside the registers.
const BYTES_PER_POINT: usize = 200;
const BYTES_PER_TRANSITION: usize = 150;
const WORK_PER_TRANSITION: u64 = 60;

/// One thing that can happen at a point.
pub struct Transition {
    pub from: usize,
    pub choices: Vec<Bit>,
    /// The place of the step and the point that it leads to; nothing if the twin stands still.
    pub onward: Option<(usize, usize)>,
}

pub struct Exploration {
    /// The first is where the search began.
    pub points: IndexSet<Point, FxBuildHasher>,
    /// They are sorted by the points that they leave.
    pub transitions: Vec<Transition>,
    /// For each point, the transition that first led to it.
    parents: Vec<Option<usize>>,
}

pub enum Ending {
    Complete,
    /// The visitor stopped it at this point, with these choices high.
    Stopped(usize, Vec<Bit>),
    GaveUp,
}

impl Exploration {
    /// Explores from `start`. Each point is shown to `stops` for all values of the choices, and it may read more.
    pub fn from(
        machine: &Machine,
        start: Point,
        meter: &mut WorkMeter,
        mut stops: impl FnMut(&mut Evaluator) -> bool,
    ) -> (Self, Ending) {
        let mut this =
            Self { points: IndexSet::from_iter([start]), transitions: Vec::new(), parents: vec![None] };
        let mut evaluator = Evaluator::new(machine);
        let mut from = 0;
        let mut values = Vec::new();
        while from < this.points.len() {
            evaluator.load(&this.points[from], Choices::InOrder(values));
            if stops(&mut evaluator) {
                return (this, Ending::Stopped(from, evaluator.high_choices()));
            }
            this.expand(from, &mut evaluator);
            if !meter.spend(evaluator.take_work() + WORK_PER_TRANSITION)
                || evaluator.read.len() > MAX_CHOICES
                || this.bytes() > meter.budget.memory / 4
            {
                return (this, Ending::GaveUp);
            }
            values = next_values(&evaluator.read);
            from += usize::from(values.is_empty());
        }
        (this, Ending::Complete)
    }

    fn expand(&mut self, from: usize, evaluator: &mut Evaluator) {
        let steps = evaluator.enabled();
        let ends: Vec<_> = steps.iter().map(|&step| evaluator.after(step)).collect();
        let choices = evaluator.high_choices();
        for (&step, end) in steps.iter().zip(ends) {
            let (to, is_new) = self.points.insert_full(end);
            if is_new {
                self.parents.push(Some(self.transitions.len()));
            }
            self.transitions.push(Transition { from, choices: choices.clone(), onward: Some((step, to)) });
        }
        if steps.is_empty() {
            self.transitions.push(Transition { from, choices, onward: None });
        }
    }

    fn bytes(&self) -> usize {
        self.points.len() * (BYTES_PER_POINT + 8 * self.points[0].registers.len())
            + self.transitions.len() * BYTES_PER_TRANSITION
    }

    pub fn transitions_from(&self, point: usize) -> &[Transition] {
        let first = self.transitions.partition_point(|it| it.from < point);
        &self.transitions[first..self.transitions.partition_point(|it| it.from <= point)]
    }

    /// The fewest moves that lead to a point.
    pub fn moves_to(&self, point: usize) -> Vec<Move> {
        path_to(point, |point| {
            let Transition { from, choices, onward } = &self.transitions[self.parents[point]?];
            Some((*from, Move { choices: choices.clone(), step: onward.as_ref()?.0 }))
        })
    }
}

/// The values that follow those `read` in the order of counting; none after the last.
fn next_values(read: &[Bit]) -> Vec<bool> {
    let Some(last_low) = read.iter().rposition(|choice| choice.is_negated()) else { return Vec::new() };
    read[..last_low].iter().map(|choice| !choice.is_negated()).chain([true]).collect()
}
