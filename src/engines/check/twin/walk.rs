//! Looking for a way to a target by random walks, with the SAT solver's help where chance is not enough.
//!
//! **Idea.** The first point that each step leads to is kept, and each walk sets out from one of those. So a state
//! behind a rare guard gets as many walks as any other. Where a walk passes a target, or a step that has never been
//! taken, the solver is asked for other choices in the last few moves that make it hold. The registers before those
//! moves are known, which folds most of the logic away (Godefroid, Klarlund and Sen, "DART: directed automated
//! random testing", 2005).
//!
//! **Soundness.** Every move is made on the twin, so what is found is real. Finding nothing proves nothing.
//!
//! **Cost.** It runs until the meter is spent, and gives the solver about half of the work.

use super::machine::{Arrival, Choices, Evaluator, Machine, Move, Point, Target};
use super::unrolling::{Unrolling, WORK_PER_CONFLICT};
use crate::engines::check::meter::WorkMeter;
use crate::model::logic::{Answer, Bit};
use crate::model::random::Random;
use crate::model::trace::path_to;

/// Most walks make this many moves. One in 2^n makes 2^n times as many, up to the longest.
const SHORTEST_WALK: usize = 16;
const LONGEST_WALK: usize = 1 << 15;

/// How many moves the solver may change.
const HORIZONS: [usize; 4] = [64, 16, 4, 256];

/// How many of 16 choices are high. Words that are nearly all zeros or ones meet the corner cases.
const DENSITIES: [usize; 8] = [8, 8, 8, 8, 0, 16, 1, 15];

/// One question may take this share of the effort.
const QUESTION_SHARE: u64 = 8;

const WORK_PER_MOVE: u64 = 60;

/// A point, with the visit before it and the move from there.
struct Visit {
    point: Point,
    parent: Option<(usize, Move)>,
}

struct Walker<'a> {
    machine: &'a Machine<'a>,
    evaluator: Evaluator<'a>,
    targets: &'a [Target],
    targets_by_state: Vec<Vec<usize>>,
    /// A tree, with the start as its root.
    visits: Vec<Visit>,
    /// The visits that walks set out from, in order.
    bases: Vec<usize>,
    /// For each state, whether each of its steps has been taken.
    is_taken: Vec<Vec<bool>>,
    /// For each state, how often the solver has been asked about it.
    questions: Vec<usize>,
    /// The work of the moves, less that of the solver.
    credit: i64,
    conflicts: u64,
    random: Random,
}

/// A way to one of `targets`. The `effort` is about what the meter allows.
pub fn search(machine: &Machine, targets: &[Target], effort: u64, meter: &mut WorkMeter) -> Option<Arrival> {
    let states = &machine.states;
    let mut walker = Walker {
        machine,
        evaluator: Evaluator::new(machine),
        targets,
        targets_by_state: machine.targets_by_state(targets),
        visits: vec![Visit { point: machine.start(), parent: None }],
        bases: vec![0],
        is_taken: states.iter().map(|state| vec![false; state.steps.len()]).collect(),
        questions: vec![0; states.len()],
        credit: 0,
        conflicts: 1 + effort / QUESTION_SHARE / WORK_PER_CONFLICT,
        random: Random::new(effort),
    };
    let mut walks = (1_usize..).map(|number| (SHORTEST_WALK << number.trailing_zeros()).min(LONGEST_WALK));
    // A base gets its first walk before any gets a second, which keeps the paths short.
    let mut fresh = 0;
    while meter.spend(WORK_PER_MOVE) {
        let place = if fresh < walker.bases.len() { fresh } else { walker.random.below(fresh) };
        fresh += usize::from(place == fresh);
        if let Some(arrival) = walker.walk(walker.bases[place], walks.next()?, meter) {
            return Some(arrival);
        }
        walker.visits.truncate(walker.bases.last()? + 1);
    }
    None
}

/// Random choices.
pub fn draw(random: &mut Random) -> Choices {
    Choices::Drawn(Random::new(random.word()), *random.pick(&DENSITIES))
}

impl Walker<'_> {
    fn walk(&mut self, mut visit: usize, length: usize, meter: &mut WorkMeter) -> Option<Arrival> {
        for _ in 0..length {
            self.evaluator.load(&self.visits[visit].point, draw(&mut self.random));
            if let Some(arrival) = self.arrival(visit) {
                return Some(arrival);
            }
            let steps = self.evaluator.enabled();
            let next = (!steps.is_empty()).then(|| {
                let step = *self.random.pick(&steps);
                self.take(visit, step)
            });
            let work = self.evaluator.take_work() + WORK_PER_MOVE;
            self.credit += work as i64;
            if !meter.spend(work) {
                break;
            }
            if let Some(arrival) = self.consult(visit, meter) {
                return Some(arrival);
            }
            visit = next?;
        }
        None
    }

    /// The way to a target that holds in the evaluator, which is at `visit`.
    fn arrival(&mut self, visit: usize) -> Option<Arrival> {
        let mut here = self.targets_by_state[self.visits[visit].point.state].iter().copied();
        let target = here.find(|&target| self.evaluator.value(self.targets[target].1))?;
        let moves = path_to(visit, |visit| self.visits[visit].parent.clone());
        Some(Arrival { target, moves, choices: self.evaluator.high_choices() })
    }

    /// Takes a step in the evaluator, which is at `visit`. Returns the new visit.
    fn take(&mut self, visit: usize, step: usize) -> usize {
        let point = self.evaluator.after(step);
        let parent = Some((visit, Move { choices: self.evaluator.high_choices(), step }));
        if !std::mem::replace(&mut self.is_taken[self.visits[visit].point.state][step], true) {
            self.bases.push(self.visits.len());
        }
        self.visits.push(Visit { point, parent });
        self.visits.len() - 1
    }

    /// Asks the solver for the targets and the untaken steps of the state of `visit`, if it is their turn.
    fn consult(&mut self, visit: usize, meter: &mut WorkMeter) -> Option<Arrival> {
        let state = self.visits[visit].point.state;
        let asked = self.questions[state];
        // The credit goes to all states alike, and not to the first on each walk.
        if asked > 0 && (self.credit < 0 || self.random.below(asked) > 0) {
            return None;
        }
        self.questions[state] += 1;
        let horizon = HORIZONS[asked % HORIZONS.len()];
        let before = meter.work;
        let targets: Vec<_> = self.targets_by_state[state].iter().map(|&it| self.targets[it].1).collect();
        if let Some(steered) = self.steer(visit, horizon, &targets, meter) {
            return self.arrival(steered);
        }
        for (place, step) in self.machine.states[state].steps.iter().enumerate() {
            if !self.is_taken[state][place]
                && let Some(steered) = self.steer(visit, horizon, &[step.guard], meter)
            {
                self.take(steered, place);
            }
        }
        self.credit -= (meter.work - before) as i64;
        None
    }

    /// A visit by the same steps as `visit`, but with other choices in the last `horizon` moves, at which one of
    /// `wanted` holds. The evaluator is left there.
    fn steer(
        &mut self,
        visit: usize,
        horizon: usize,
        wanted: &[Bit],
        meter: &mut WorkMeter,
    ) -> Option<usize> {
        wanted.first()?;
        let mut first = visit;
        let mut edges = Vec::new();
        while let Some((parent, Move { step, .. })) = self.visits[first].parent
            && edges.len() < horizon
        {
            edges.push((self.visits[parent].point.state, step));
            first = parent;
        }
        edges.reverse();
        let mut path = Unrolling::new(self.machine, Some(&self.visits[first].point));
        for &edge in &edges {
            path.take(edge);
        }
        let missed: Vec<_> = wanted.iter().map(|&bit| !path.copy(edges.len(), bit)).collect();
        let goal = !path.gates.all(missed);
        let Answer::Satisfiable(solution) = path.ask(goal, self.conflicts, meter) else { return None };
        let mut visit = first;
        for (frame, choices) in path.high_choices(&solution).into_iter().enumerate() {
            self.evaluator.load(&self.visits[visit].point, Choices::Given(choices));
            if let Some(&edge) = edges.get(frame) {
                // The guard is read, so that the move has the choices that it needs.
                assert!(self.evaluator.value(self.machine.step(edge).guard), "a solution keeps to its path");
                visit = self.take(visit, edge.1);
            }
        }
        assert!(wanted.iter().any(|&bit| self.evaluator.value(bit)), "a solution has what was wanted");
        Some(visit)
    }
}
