//! [Progress](crate::model::semantics::progress) as conditions on a twin.
//!
//! A party's rest is a fixed point, which needs truths that are equal when they mean the same. So in each state it is
//! worked out on decision diagrams, with a variable for each level that is no constant, and then turned into gates.
//! Where that takes too long, only the rests that hold for all levels count. A rest may be missed, but none is made up.

use rustc_hash::FxHashMap;

use super::machine::{Edge, Machine, Target};
use super::{Firing, State, Twin, within};
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::symbolic::bdd::{Bdd, Manager, Variable};
use crate::model::circuit::{Circuit, Expr, Lists, Literal, NodeId, Value};
use crate::model::logic::{Bit, GateGraph};
use crate::model::semantics::progress::{self, Algebra, ProgressRule, Rest, Ternary};

/// The work that the rests of one state may take, beside a part for each node.
const REST_WORK: u64 = 2_000_000;
const REST_WORK_PER_NODE: u64 = 500;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Aim {
    /// The party steps, or is at rest.
    Party(usize),
    /// The same without the excuse that it waits for one that has ended. Missing this is no fault.
    Unexcused(usize),
    /// One of a set of witnesses fires, or none has to.
    Ports,
}

/// What every point must be able to get to, unless it can come to a standstill.
pub struct Goal {
    pub aim: Aim,
    /// For each state, the data for which its run meets the goal.
    pub in_state: Vec<Bit>,
    /// The data for which the last firings of a step meet it.
    pub in_step: FxHashMap<Edge, Bit>,
    /// The standstills that miss it.
    pub missed: Vec<Target>,
}

pub struct Goals {
    pub all: Vec<Goal>,
    /// The standstills at which nothing has ended.
    pub deadlocks: Vec<Target>,
}

/// What holds after the run of a state.
struct Repose {
    rests: Vec<Rest<Bit>>,
    is_finished: Bit,
    is_waived: Bit,
}

impl Goal {
    pub fn conditions(&self) -> impl Iterator<Item = Bit> {
        self.in_state.iter().chain(self.in_step.values()).copied().filter(|bit| bit.constant().is_none())
    }
}

impl Goals {
    /// Nothing if the meter is spent.
    pub fn new(machine: &mut Machine, circuit: &Circuit, meter: &mut WorkMeter) -> Option<Self> {
        let rule = ProgressRule::new(circuit);
        let witness_sets = rule.witness_sets();
        let steps = || rule.parties().iter().map(|party| &party.steps).enumerate();
        let aims: Vec<(Aim, &Vec<NodeId>)> = steps()
            .map(|(party, steps)| (Aim::Party(party), steps))
            .chain(witness_sets.iter().map(|witnesses| (Aim::Ports, witnesses)))
            .chain(steps().map(|(party, steps)| (Aim::Unexcused(party), steps)))
            .collect();
        let by_node = Lists::grouped(circuit.node_count(), || {
            let numbered = aims.iter().zip(0_u32..);
            numbered.flat_map(|((_, nodes), number)| nodes.iter().map(move |node| (node.index(), number)))
        });
        let meeting = |logic: &mut GateGraph, firings: &[Firing]| {
            let mut data = vec![Bit::FALSE; aims.len()];
            for &(firing, made) in firings {
                for &goal in &by_node[firing.node().index()] {
                    data[goal as usize] = logic.or(data[goal as usize], made);
                }
            }
            data
        };
        let empty =
            |aim| Goal { aim, in_state: Vec::new(), in_step: FxHashMap::default(), missed: Vec::new() };
        let mut goals =
            Self { all: aims.iter().map(|&(aim, _)| empty(aim)).collect(), deadlocks: Vec::new() };
        let ends = [progress::end_condition(circuit), rule.livelock_waiver()];
        let twin = machine.twin;
        let logic = machine.logic.to_mut();
        for (number, state) in twin.states.iter().enumerate() {
            assert!(state.steps.iter().all(|step| step.part.is_none()), "each step makes the whole run");
            let repose = Repose::new(twin, state, &rule, &ends, logic, meter);
            let fires = meeting(logic, &state.run);
            goals.add_state(number, state, &repose, &fires, logic);
            for (place, step) in state.steps.iter().enumerate() {
                for (goal, data) in goals.all.iter_mut().zip(meeting(logic, &step.last)) {
                    goal.in_step.extend((data != Bit::FALSE).then_some(((number, place), data)));
                }
            }
            if !meter.spend((state.run.len() + 4 * aims.len() * (1 + state.steps.len())) as u64) {
                return None;
            }
        }
        goals.drop_repeats();
        (!logic.is_full()).then_some(goals)
    }

    /// Adds a state whose run `fires` a node of each goal for some data.
    fn add_state(
        &mut self,
        number: usize,
        state: &State,
        repose: &Repose,
        fires: &[Bit],
        logic: &mut GateGraph,
    ) {
        let is_still = logic.all(state.steps.iter().map(|step| !step.guard));
        let still_without = |logic: &mut GateGraph, bit: Bit| {
            Some((number, logic.and(is_still, !bit))).filter(|&(_, data)| data != Bit::FALSE)
        };
        self.deadlocks.extend(still_without(logic, repose.is_finished));
        for (goal, &fires) in self.all.iter_mut().zip(fires) {
            let rest = match goal.aim {
                Aim::Party(party) => logic.or(repose.rests[party].by_itself, repose.rests[party].excused),
                Aim::Unexcused(party) => repose.rests[party].by_itself,
                Aim::Ports => repose.is_waived,
            };
            goal.in_state.push(logic.or(fires, rest));
            if goal.aim != Aim::Ports {
                // The others are deadlocks already.
                let is_fine = logic.or(rest, !repose.is_finished);
                goal.missed.extend(still_without(logic, is_fine));
            }
        }
    }

    /// Drops the second goal of each party that never has an excuse.
    fn drop_repeats(&mut self) {
        let is_repeat = |goal: &Goal| {
            matches!(goal.aim, Aim::Unexcused(party)
                if goal.in_state == self.all[party].in_state && goal.missed == self.all[party].missed)
        };
        let mut repeats = self.all.iter().map(is_repeat).collect::<Vec<_>>().into_iter();
        self.all.retain(|_| repeats.next() == Some(false));
    }
}

impl Repose {
    fn new(
        twin: &Twin,
        state: &State,
        rule: &ProgressRule,
        ends: &[Expr; 2],
        logic: &mut GateGraph,
        meter: &mut WorkMeter,
    ) -> Self {
        let allowance = REST_WORK + REST_WORK_PER_NODE * twin.levels.len() as u64;
        let exact = within(meter, allowance, |meter| {
            let manager = Manager::new(meter);
            let mut levels =
                Levels { twin, state, manager, variables: Default::default(), bits: Default::default() };
            let rests = rule.at_rest(&mut levels);
            let ends = ends.each_ref().map(|end| levels.evaluate(end));
            let Levels { mut manager, bits, .. } = levels;
            if manager.is_spent() {
                return None;
            }
            let mut gates = |truth| manager.gates_of(truth, logic, &|variable| bits[&variable]);
            let [is_finished, is_waived] = ends.map(&mut gates);
            let rests =
                rests.iter().map(|it| Rest { by_itself: gates(it.by_itself), excused: gates(it.excused) });
            Some(Self { rests: rests.collect(), is_finished, is_waived })
        });
        exact.unwrap_or_else(|| {
            let value = |node| twin.level(state, node).constant().map_or(Value::X, Value::from);
            let certain = |value| Bit::from(value == Value::High);
            let rests = rule.at_rest(&mut Ternary(value)).into_iter();
            let rests =
                rests.map(|it| Rest { by_itself: certain(it.by_itself), excused: certain(it.excused) });
            let [is_finished, is_waived] = ends.each_ref().map(|end| certain(end.evaluate(&value)));
            Self { rests: rests.collect(), is_finished, is_waived }
        })
    }
}

/// The levels after the run of a state, as diagrams.
struct Levels<'a> {
    twin: &'a Twin,
    state: &'a State,
    manager: Manager<'a>,
    variables: FxHashMap<Bit, Variable>,
    bits: FxHashMap<Variable, Bit>,
}

impl Algebra for Levels<'_> {
    type Truth = Bdd;

    fn literal(&mut self, literal: Literal) -> Bdd {
        self.manager.meter.spend(4);
        let bit = self.twin.level(self.state, literal.node()).is(literal.level());
        if let Some(value) = bit.constant() {
            return value.into();
        }
        let variable = *self.variables.entry(bit.plain()).or_insert_with(|| self.manager.new_variable(None));
        self.bits.insert(variable, bit.plain());
        self.manager.function_of(variable).is(!bit.is_negated())
    }

    fn not(&mut self, truth: Bdd) -> Bdd {
        !truth
    }

    fn and(&mut self, one: Bdd, other: Bdd) -> Bdd {
        // With this answer every disjunction is true, so a fixed point still ends once the results mean nothing.
        if self.manager.is_spent() { Bdd::FALSE } else { self.manager.and(one, other) }
    }
}
