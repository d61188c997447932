//! Whether a twin can get to a state with a condition true.
//!
//! Four methods take turns, each with four times the work of its last turn. An [exploration](super::explore) is exact.
//! [Walks](super::walk) can only find a way. Induction and an [abstraction](super::abstraction) can only rule one out.
//!
//! The induction is Sheeran, Singh and Stålmarck's ("Checking safety properties using induction and a SAT-solver",
//! 2000), along each path of states. A shortest way to a target meets no target before its end. So there is none if
//! every path backwards becomes impossible, whatever the registers were, and no part of it can begin at the start.

use super::abstraction::{self, Abstraction};
use super::explore::{Ending, Exploration};
use super::machine::{Arrival, Edge, Evaluator, Machine, Point, Target};
use super::selection::Selection;
use super::unrolling::{Unrolling, WORK_PER_CONFLICT};
use super::{Twin, walk, within};
use crate::engines::check::condition::Condition;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::symbolic::bdd::Bdd;
use crate::model::circuit::Literal;
use crate::model::logic::Bit;

/// The work of each method's first turn.
const FIRST_TURN: u64 = 200_000;

/// The longest path that the induction follows.
const MAX_DEPTH: usize = 24;

pub enum Reach {
    Never,
    By(Witness),
    Unknown,
}

pub struct Witness {
    /// The place of the target that holds.
    pub target: usize,
    /// The firings from the start up to its state, without the run of that state.
    pub trace: Vec<Literal>,
    /// The value there of each gate of the twin, the choices included.
    pub values: Vec<bool>,
}

pub enum Way {
    Never,
    Found(Arrival),
    Unknown,
}

/// Whether `twin` can get to one of `targets`, each a state and a condition in it. It takes about `effort` in work at
/// most.
pub fn reach(twin: &Twin, targets: &[Target], effort: u64, meter: &mut WorkMeter) -> Reach {
    if twin.logic.is_full() {
        return Reach::Unknown;
    }
    let machine = Machine::new(twin);
    meter.spend(10 * (twin.states.len() + twin.registers.len()) as u64);
    match find_way(&machine, targets, effort, meter) {
        Way::Never => Reach::Never,
        Way::Unknown => Reach::Unknown,
        Way::Found(Arrival { target, moves, choices }) => {
            let mut evaluator = Evaluator::new(&machine);
            let trace = evaluator.replay(&moves, &choices);
            let values = (0..twin.logic.count()).map(|gate| evaluator.value(Bit::of_node(gate))).collect();
            assert!(evaluator.value(targets[target].1), "a way ends at its target");
            meter.spend(evaluator.take_work());
            Reach::By(Witness { target, trace, values })
        }
    }
}

pub fn find_way(machine: &Machine, targets: &[Target], effort: u64, meter: &mut WorkMeter) -> Way {
    let mut open: Vec<_> = (0..targets.len()).filter(|&number| targets[number].1 != Bit::FALSE).collect();
    let mut selection = None;
    let mut turn = FIRST_TURN.min(effort / 4 + 1);
    within(meter, effort, |meter| {
        while !open.is_empty() {
            if !meter.spend(open.len() as u64) {
                return Way::Unknown;
            }
            within(meter, turn, |meter| drop_by_induction(machine, targets, &mut open, turn, meter));
            let left: Vec<_> = open.iter().map(|&number| targets[number]).collect();
            match take_turns(machine, &left, &mut selection, turn, meter) {
                Way::Found(arrival) => {
                    return Way::Found(Arrival { target: open[arrival.target], ..arrival });
                }
                Way::Never => break,
                Way::Unknown => turn = turn.saturating_mul(4),
            }
        }
        Way::Never
    })
}

fn take_turns<'a>(
    machine: &'a Machine<'a>,
    targets: &[Target],
    selection: &mut Option<Selection>,
    turn: u64,
    meter: &mut WorkMeter,
) -> Way {
    if targets.is_empty() {
        return Way::Never;
    }
    let way = within(meter, turn, |meter| explore(machine, targets, meter));
    if !matches!(way, Way::Unknown) {
        return way;
    }
    if let Some(arrival) = within(meter, 2 * turn, |meter| walk::search(machine, targets, 2 * turn, meter)) {
        return Way::Found(arrival);
    }
    let selection = selection.get_or_insert_with(|| Selection::new(machine));
    let is_ruled_out =
        abstraction::with_meter(meter, turn, |meter| rule_out(machine, targets, selection, meter));
    if is_ruled_out { Way::Never } else { Way::Unknown }
}

fn explore(machine: &Machine, targets: &[Target], meter: &mut WorkMeter) -> Way {
    if Condition::Probe.is_dropped() {
        return Way::Unknown;
    }
    let by_state = machine.targets_by_state(targets);
    let mut found = None;
    let (exploration, ending) = Exploration::from(machine, machine.start(), meter, |at| {
        found = by_state[at.point.state].iter().copied().find(|&target| at.value(targets[target].1));
        found.is_some()
    });
    match (ending, found) {
        (Ending::Complete, _) => Way::Never,
        (Ending::Stopped(point, choices), Some(target)) => {
            Way::Found(Arrival { target, moves: exploration.moves_to(point), choices })
        }
        _ => Way::Unknown,
    }
}

/// Keeps more and more registers, until the abstraction reaches no target.
fn rule_out(machine: &Machine, targets: &[Target], selection: &mut Selection, meter: &mut WorkMeter) -> bool {
    let conditions: Vec<_> = targets.iter().map(|&(_, condition)| condition).collect();
    loop {
        let Some(mut abstraction) = Abstraction::new(machine, selection, &conditions, meter) else {
            return false;
        };
        let reached = targets.iter().filter(|&&target| abstraction.reaching(target) != Bdd::FALSE);
        let reached: Vec<_> = reached.map(|&(_, condition)| condition).collect();
        if abstraction.manager.is_spent() {
            return false;
        }
        let has_cuts = abstraction.has_cuts;
        if reached.is_empty() || !selection.refine(machine, &reached, has_cuts, meter) {
            return reached.is_empty();
        }
    }
}

/// Takes from `open` the targets that induction rules out.
fn drop_by_induction(
    machine: &Machine,
    targets: &[Target],
    open: &mut Vec<usize>,
    effort: u64,
    meter: &mut WorkMeter,
) {
    let conflicts = 1 + effort / WORK_PER_CONFLICT;
    let mut induction =
        Induction { machine, start: machine.start(), target: (0, Bit::FALSE), path: Vec::new(), conflicts };
    // The conditions that never hold go first, so that a long search for one target does not hold them up.
    for depth in [0, 2, MAX_DEPTH] {
        open.retain(|&number| {
            induction.target = targets[number];
            meter.is_spent() || !induction.is_impossible(depth, meter)
        });
    }
}

/// Each target is its own hypothesis, since it may be ruled out while others are reached.
struct Induction<'a> {
    machine: &'a Machine<'a>,
    start: Point,
    target: Target,
    /// The steps that lead to the target, last first.
    path: Vec<Edge>,
    conflicts: u64,
}

impl Induction<'_> {
    /// Whether no shortest way to the target ends with the path, as `depth` more steps show.
    fn is_impossible(&mut self, depth: usize, meter: &mut WorkMeter) -> bool {
        if self.is_unsatisfiable(None, meter) {
            return true;
        }
        let first = self.path.last().map_or(self.target.0, |&(state, _)| state);
        let may_start = first == 0 && !Condition::BaseCase.is_dropped();
        if depth == 0 || meter.is_spent() || (may_start && !self.is_unsatisfiable(Some(&self.start), meter)) {
            return false;
        }
        self.machine.entries[first].iter().all(|&edge| {
            self.path.push(edge);
            let is_impossible = self.is_impossible(depth - 1, meter);
            self.path.pop();
            is_impossible
        })
    }

    fn is_unsatisfiable(&self, start: Option<&Point>, meter: &mut WorkMeter) -> bool {
        let (state, condition) = self.target;
        let mut unrolling = Unrolling::new(self.machine, start);
        for &edge in self.path.iter().rev() {
            if edge.0 == state {
                unrolling.require(!condition);
            }
            unrolling.take(edge);
        }
        unrolling.require(condition);
        unrolling.ask(Bit::TRUE, self.conflicts, meter).is_unsatisfiable()
    }
}
