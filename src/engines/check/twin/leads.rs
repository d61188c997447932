//! Ways into the suspects of a lost [game](super::game), at whose ends a fault of progress may be certain.
//!
//! One way is found by a [walk](super::walk), and goes on at random. Where that goes round a loop of suspects, the SAT
//! solver is asked for choices with which a turn brings all registers back, as Euclid's subtractions do for a zero
//! (Gupta, Henzinger, Majumdar, Rybalchenko and Xu, "Proving non-termination", 2008). A lead is a real run, but no more
//! than a hint of a fault. The cost is bounded by the meter.

use rustc_hash::FxHashSet;

use super::machine::{Arrival, Choices, Evaluator, Machine, Move, Point, Target};
use super::unrolling::{Unrolling, WORK_PER_CONFLICT};
use super::walk;
use crate::engines::check::meter::WorkMeter;
use crate::model::logic::Answer;
use crate::model::random::Random;

/// The way goes on for so many random moves.
const LENGTHS: [usize; 3] = [0, 16, 256];

/// For a loop, each number of moves up to this is tried.
const MAX_LOOP_SEARCH: usize = 48;

/// How many moves the solver may change.
const HORIZON: usize = 96;

/// One question may take this share of the effort.
const QUESTION_SHARE: u64 = 4;

/// Runs from the start, the likeliest first.
pub fn find(machine: &Machine, suspects: &[Target], effort: u64, meter: &mut WorkMeter) -> Vec<Vec<Move>> {
    let Some(Arrival { moves, .. }) = walk::search(machine, suspects, effort, meter) else {
        return Vec::new();
    };
    let mut scout = Scout { machine, evaluator: Evaluator::new(machine), random: Random::new(effort) };
    let mut leads: Vec<_> = LENGTHS.iter().map(|&length| scout.wander(&moves, length, meter).moves).collect();
    leads.dedup_by_key(|lead| lead.len());
    let states: FxHashSet<_> = suspects.iter().map(|&(state, _)| state).collect();
    let conflicts = 1 + effort / QUESTION_SHARE / WORK_PER_CONFLICT;
    for length in 1..=MAX_LOOP_SEARCH {
        let run = scout.wander(&moves, length, meter);
        if meter.is_spent() {
            break;
        }
        if let Some(lasso) = scout.close_loop(run, &states, conflicts, meter) {
            leads.insert(0, lasso);
            break;
        }
    }
    leads
}

/// Moves from the start, with the point before each and after the last.
struct Run {
    moves: Vec<Move>,
    points: Vec<Point>,
}

struct Scout<'a> {
    machine: &'a Machine<'a>,
    evaluator: Evaluator<'a>,
    random: Random,
}

impl Scout<'_> {
    /// `moves`, and then up to `length` random ones.
    fn wander(&mut self, moves: &[Move], length: usize, meter: &mut WorkMeter) -> Run {
        let mut run = Run { moves: moves.to_vec(), points: vec![self.machine.start()] };
        for (number, Move { choices, step }) in moves.iter().enumerate() {
            self.evaluator.load(&run.points[number], Choices::Given(choices.clone()));
            run.points.push(self.evaluator.after(*step));
        }
        for _ in 0..length {
            self.evaluator.load(&run.points[run.moves.len()], walk::draw(&mut self.random));
            let steps = self.evaluator.enabled();
            if steps.is_empty() {
                break;
            }
            let step = *self.random.pick(&steps);
            run.points.push(self.evaluator.after(step));
            run.moves.push(Move { choices: self.evaluator.high_choices(), step });
        }
        meter.spend(self.evaluator.take_work());
        run
    }

    /// The moves of `run` with other choices, so that its last turn through `states` changes no register.
    fn close_loop(
        &self,
        Run { mut moves, points }: Run,
        states: &FxHashSet<usize>,
        conflicts: u64,
        meter: &mut WorkMeter,
    ) -> Option<Vec<Move>> {
        let end = moves.len();
        let first = end.saturating_sub(HORIZON);
        let mut within = (first..end).rev().take_while(|&place| states.contains(&points[place].state));
        let head = within.find(|&place| points[place].state == points[end].state)?;
        let edge = |place: usize| (points[place].state, moves[place].step);
        let mut path = Unrolling::new(self.machine, Some(&points[first]));
        for place in first..end {
            path.take(edge(place));
        }
        for &(register, _) in (head..end).flat_map(|place| &self.machine.step(edge(place)).updates) {
            let [before, after] = [head, end].map(|place| path.copy(place - first, register));
            let differs = path.gates.xor(before, after);
            path.conditions.push(!differs);
        }
        let Answer::Satisfiable(solution) = path.ask(true.into(), conflicts, meter) else { return None };
        for (changed, choices) in moves[first..].iter_mut().zip(path.high_choices(&solution)) {
            changed.choices = choices;
        }
        Some(moves)
    }
}
