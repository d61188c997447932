//! The methods on twins, against a plain list of all points of small random ones.

use std::collections::{BTreeMap, BTreeSet};

use super::abstraction::Abstraction;
use super::game::Game;
use super::goals::{Aim, Goal};
use super::machine::{Machine, Target};
use super::selection::Selection;
use super::*;
use crate::engines::check::condition::{Condition, DROPPED};
use crate::model::random::Random;

const REGISTERS: usize = 4;
const CHOICES: usize = 2;
const EFFORT: u64 = 3_000_000;

/// A state, and its registers as a number.
type Point = (usize, usize);

fn holds(values: &[bool], bit: Bit) -> bool {
    values[bit.node()] != bit.is_negated()
}

fn function(logic: &mut GateGraph, inputs: &[Bit], depth: usize, random: &mut Random) -> Bit {
    if depth == 0 {
        return random.pick(inputs).is(random.flip());
    }
    let [one, other, third] = [(); 3].map(|()| function(logic, inputs, random.below(depth), random));
    match random.below(6) {
        0 => logic.xor(one, other),
        1 => logic.if_then_else(one, other, third),
        2 => logic.majority([one, other, third]),
        _ => logic.and(one, other),
    }
}

/// The updates that count `word` up or down by one.
fn count(logic: &mut GateGraph, word: &[Bit], upwards: bool) -> Vec<(Bit, Bit)> {
    let mut carry = Bit::TRUE;
    let step = |&bit: &Bit| {
        let sum = logic.xor(bit, carry);
        carry = logic.and(carry, bit.is(upwards));
        (bit, sum)
    };
    word.iter().map(step).collect()
}

/// A twin, with a few targets in it. Each step fires a node of its own, so a trace names the steps.
fn arbitrary(seed: u64) -> (Twin, Vec<Target>) {
    let random = &mut Random::new(seed);
    let mut twin = Twin::default();
    let inputs: Vec<_> = (0..REGISTERS + CHOICES).map(|_| twin.logic.input()).collect();
    let registers = &inputs[..REGISTERS];
    twin.registers = registers.iter().map(|&register| (register, None)).collect();
    twin.choices = inputs[REGISTERS..].to_vec();
    twin.start = registers.iter().copied().filter(|_| random.flip()).collect();
    let states = 1 + random.below(5);
    let logic = &mut twin.logic;
    let mut nodes = (0..).map(NodeId);
    for _ in 0..states {
        let branch = function(logic, &inputs, random.below(3), random);
        let extra = function(logic, &inputs, 2, random);
        let guards =
            [vec![Bit::TRUE], vec![branch, !branch], vec![branch, !branch, extra], vec![branch, extra]];
        let step = |&guard: &Bit| {
            let written: Vec<_> = registers.iter().filter(|_| random.below(3) == 0).collect();
            let updates = match random.below(4) {
                0 => Vec::new(),
                1 => count(logic, &registers[2 * random.below(2)..][..2], random.flip()),
                _ => written
                    .iter()
                    .map(|&&it| (it, function(logic, &inputs, random.below(3), random)))
                    .collect(),
            };
            let last = vec![(nodes.next().unwrap().high(), Bit::TRUE)];
            Step { guard, part: None, last, updates, to: random.below(states) }
        };
        let steps = guards[(seed as usize + twin.states.len() * 7) % 9 % 4].iter().map(step).collect();
        twin.states.push(State { steps, ..State::default() });
    }
    let targets =
        (0..=random.below(2)).map(|_| (random.below(states), function(logic, &inputs, 3, random))).collect();
    (twin, targets)
}

/// For each value of the choices, the values of all gates.
fn valuations(twin: &Twin, (_, registers): Point) -> impl Iterator<Item = Vec<bool>> {
    (0..1 << CHOICES).map(move |choices| {
        let mut values = Vec::new();
        twin.logic.simulate(&mut values, |gate| (choices << REGISTERS | registers) >> (gate - 1) & 1 == 1);
        values
    })
}

/// The steps from `point`, each with its end.
fn successors(twin: &Twin, point: Point) -> Vec<(&Step, Point)> {
    let mut ends = Vec::new();
    for values in valuations(twin, point) {
        for step in twin.states[point.0].steps.iter().filter(|step| holds(&values, step.guard)) {
            let registers = step.updates.iter().fold(point.1, |registers, &(register, value)| {
                let place = register.node() - 1;
                registers & !(1 << place) | usize::from(holds(&values, value)) << place
            });
            ends.push((step, (step.to, registers)));
        }
    }
    ends
}

fn start(twin: &Twin) -> Point {
    (0, twin.start.iter().map(|register| 1 << (register.node() - 1)).sum())
}

fn graph(twin: &Twin) -> BTreeMap<Point, Vec<Point>> {
    let mut graph = BTreeMap::new();
    let mut pending = vec![start(twin)];
    while let Some(point) = pending.pop() {
        graph.entry(point).or_insert_with(|| {
            let ends: Vec<_> = successors(twin, point).into_iter().map(|(_, end)| end).collect();
            pending.extend(&ends);
            ends
        });
    }
    graph
}

fn meets(twin: &Twin, point: Point, targets: &[Target]) -> bool {
    valuations(twin, point)
        .any(|values| targets.iter().any(|&(state, bit)| state == point.0 && holds(&values, bit)))
}

/// Whether `reach` is right, and then whether there is a way.
fn compare_reach(seed: u64) -> Option<bool> {
    let (twin, targets) = arbitrary(seed);
    let is_reached = graph(&twin).into_keys().any(|point| meets(&twin, point, &targets));
    match reach(&twin, &targets, EFFORT, &mut WorkMeter::plain(None)) {
        Reach::Never => (!is_reached).then_some(false),
        Reach::Unknown => panic!("seed {seed} is left open"),
        Reach::By(Witness { target, trace, values }) => {
            let ends = trace.iter().fold(BTreeSet::from([start(&twin)]), |points, &firing| {
                let steps = points.into_iter().flat_map(|point| successors(&twin, point));
                steps.filter(|(step, _)| step.last[0].0 == firing).map(|(_, end)| end).collect()
            });
            let (state, condition) = targets[target];
            let is_there = |point: Point| point.0 == state && valuations(&twin, point).any(|it| it == values);
            (holds(&values, condition) && ends.into_iter().any(is_there)).then_some(true)
        }
    }
}

/// Whether every point leads to one of `targets` or to a standstill.
fn always_leads_to(twin: &Twin, targets: &[Target]) -> bool {
    let may_stand = |point: Point| {
        valuations(twin, point)
            .any(|values| twin.states[point.0].steps.iter().all(|it| !holds(&values, it.guard)))
    };
    let mut losing = graph(twin);
    losing.retain(|&point, _| !meets(twin, point, targets) && !may_stand(point));
    while let Some((&point, _)) =
        losing.iter().find(|(_, ends)| ends.iter().any(|end| !losing.contains_key(end)))
    {
        losing.remove(&point);
    }
    losing.is_empty()
}

/// Whether the games are right, and then whether the goal holds.
fn compare_games(seed: u64) -> Option<bool> {
    let (twin, mut targets) = arbitrary(seed);
    targets.truncate(1);
    let mut in_state = vec![Bit::FALSE; twin.states.len()];
    targets[0].1 = if seed.is_multiple_of(2) { Bit::TRUE } else { targets[0].1 };
    in_state[targets[0].0] = targets[0].1;
    let goal = Goal { aim: Aim::Ports, in_state, in_step: Default::default(), missed: Vec::new() };
    let conditions: Vec<_> = goal.conditions().collect();
    let measures: Vec<_> =
        twin.registers.chunks(2).map(|word| word.iter().map(|it| it.0).collect()).collect();
    let mut machine = Machine::new(&twin);
    let mut selection = Selection::new(&machine);
    selection.gate_size = 1 + seed as usize % 8;
    let meter = &mut WorkMeter::plain(None);
    let is_won = loop {
        let abstraction = Abstraction::new(&machine, &mut selection, &conditions, meter).unwrap();
        let has_cuts = abstraction.has_cuts;
        let Err(loss) = Game::new(&mut machine, abstraction, &measures, EFFORT).play(&goal) else {
            break true;
        };
        if !selection.refine(&machine, &loss.obstacles, has_cuts, meter) {
            break false;
        }
    };
    (is_won == always_leads_to(&twin, &targets)).then_some(is_won)
}

fn agree(compare: fn(u64) -> Option<bool>, count: u64) {
    let answers =
        (0..count).map(|seed| compare(seed).unwrap_or_else(|| panic!("seed {seed} has a wrong answer")));
    let yes = answers.filter(|&answer| answer).count() as u64;
    assert!(yes > count / 10 && yes < count - count / 10, "{yes} of {count}");
}

#[test]
fn reach_agrees_with_the_plain_search() {
    agree(compare_reach, 500);
}

#[test]
fn reach_agrees_without_listing_points() {
    DROPPED.set(Some(Condition::Probe));
    agree(compare_reach, 300);
}

#[test]
fn a_twin_in_the_making_may_have_steps_to_states_that_it_lacks() {
    for seed in 0..100 {
        let (mut twin, mut targets) = arbitrary(seed);
        let last = twin.states.len() - 1;
        twin.states[last].steps.clear();
        targets.retain(|&(state, _)| state != last);
        let is_reached = graph(&twin).into_keys().any(|point| meets(&twin, point, &targets));
        twin.states.pop();
        assert_eq!(
            matches!(reach(&twin, &targets, EFFORT, &mut WorkMeter::plain(None)), Reach::By(_)),
            is_reached
        );
    }
}

#[test]
fn a_game_is_won_just_if_the_goal_can_always_be_reached() {
    agree(compare_games, 1000);
}

#[test]
fn each_side_condition_is_needed() {
    use Condition::*;
    for condition in [BaseCase, HiddenIsHostile, RankIsMonotone, PassageWins] {
        let compare = if condition == BaseCase { compare_reach } else { compare_games };
        DROPPED.set(Some(condition));
        assert!(
            (0..20_000).any(|seed| compare(seed).is_none()),
            "no test notices when {condition:?} is dropped"
        );
    }
}

/// A word is taken in, waits for some steps, and must then have one value of 2^32.
#[test]
fn a_rare_value_is_found_by_a_short_trace() {
    const SECRET: u32 = 0x9E37_79B9;
    let mut twin = Twin::default();
    let [word, choices] = [(); 2].map(|()| (0..32).map(|_| twin.logic.input()).collect::<Vec<_>>());
    twin.registers = word.iter().map(|&bit| (bit, None)).collect();
    for state in 0..6 {
        let updates = match state {
            0 => word.iter().copied().zip(choices.iter().copied()).collect(),
            _ => count(&mut twin.logic, &word, true),
        };
        let last = vec![(NodeId(0).at(state % 2 == 0), Bit::TRUE)];
        let steps = vec![Step { guard: Bit::TRUE, part: None, last, updates, to: (state + 1) % 6 }];
        twin.states.push(State { steps, ..State::default() });
    }
    twin.choices = choices;
    let is_secret = twin.logic.all(word.iter().zip(0..).map(|(bit, place)| bit.is(SECRET >> place & 1 == 1)));
    let Reach::By(witness) = reach(&twin, &[(5, is_secret)], EFFORT, &mut WorkMeter::plain(None)) else {
        panic!("no way is found")
    };
    assert!(holds(&witness.values, is_secret));
    assert_eq!(witness.trace.len(), 5);
}
