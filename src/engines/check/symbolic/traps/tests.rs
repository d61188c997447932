//! The search for traps against plain reachability, on small machines with two words and a flag.

use super::*;
use crate::engines::check::compiled::CompiledModel;
use crate::engines::check::meter::WorkMeter;
use crate::engines::check::symbolic::bdd::Manager;
use crate::engines::check::symbolic::plan::ProofPlan;
use crate::engines::check::symbolic::variables::{ExtraParameter, Variables};
use crate::model::budget::Budget;
use crate::model::circuit::{Builder, NodeId};
use crate::model::random::Random;
use crate::model::semantics::Semantics;

/// The nodes, in the order of a state's bits.
const NAMES: [&str; 7] = ["x[0]", "x[1]", "x[2]", "y[0]", "y[1]", "y[2]", "flag"];
const STATES: usize = 1 << NAMES.len();

/// A set of states, with a bit for each.
type States = u128;

const TESTS: [fn(usize, usize) -> bool; 6] =
    [|x, y| x > y, |x, y| x != y, |x, _| x != 0, |x, _| x == 5, |_, y| y & 1 == 1, |x, y| x < y];

/// The next values of the two variables.
type Update = fn(usize, usize) -> (usize, usize);

const UPDATES: [Update; 9] = [
    |x, y| (x + 1, y),
    |x, y| (x + 7, y),
    |x, y| (x + 2, y),
    |x, y| (x, y + 1),
    |x, y| (x + 8 - y, y),
    |x, y| (x >> 1, y + 1),
    |x, y| (y, x),
    |x, _| (x, 0),
    |x, y| (x, y),
];

/// For each state, its successor for either value of one parameter.
fn any_machine(random: &mut Random) -> Vec<[usize; 2]> {
    let test = *random.pick(&TESTS);
    let mut any_arm = || (*random.pick(&UPDATES), random.below(4) == 0);
    let usual = [(); 4].map(|()| any_arm());
    let alternative = any_arm();
    let open_arm = random.below(8);
    let next = |state: usize, parameter: bool| {
        let (x, y, flag) = (state & 7, state >> 3 & 7, state >> 6);
        let arm = 2 * flag + usize::from(test(x, y));
        let (update, flips) = if parameter && arm == open_arm { alternative } else { usual[arm] };
        let (x, y) = update(x, y);
        x & 7 | (y & 7) << 3 | (flag ^ usize::from(flips)) << 6
    };
    (0..STATES).map(|state| [next(state, false), next(state, true)]).collect()
}

fn members(states: States) -> impl Iterator<Item = usize> {
    (0..STATES).filter(move |state| states >> state & 1 == 1)
}

fn those(has: impl Fn(usize) -> bool) -> States {
    (0..STATES).filter(|&state| has(state)).map(|state| 1_u128 << state).sum()
}

/// The states of the terminal components that have none of `met`.
fn doomed(machine: &[[usize; 2]], met: States) -> States {
    let reach_of = |start: usize| {
        let mut reached: States = 0;
        let mut open = vec![start];
        while let Some(state) = open.pop() {
            if reached >> state & 1 == 0 {
                reached |= 1_u128 << state;
                open.extend(machine[state]);
            }
        }
        reached
    };
    let reach: Vec<_> = (0..STATES).map(reach_of).collect();
    those(|state| reach[state] & met == 0 && members(reach[state]).all(|other| reach[other] == reach[state]))
}

fn set_of(manager: &mut Manager, variables: &Variables, states: States) -> Bdd {
    members(states).fold(Bdd::FALSE, |set, state| {
        let levels: Vec<_> = (0..NAMES.len()).map(|bit| state >> bit & 1 == 1).collect();
        let one = variables.singleton(manager, &levels);
        manager.or(set, one)
    })
}

fn edges_of(manager: &mut Manager, variables: &mut Variables, machine: &[[usize; 2]]) -> Edges {
    let parameter = variables.extra_parameter(manager, ExtraParameter::Stored(NodeId(0)));
    let last = (0..NAMES.len()).map(|bit| {
        let high = [0, 1].map(|choice| those(|state| machine[state][choice] >> bit & 1 == 1));
        let [otherwise, then] = high.map(|states| set_of(manager, variables, states));
        manager.if_then_else(parameter, then, otherwise)
    });
    let last = last.collect();
    let first = variables.vector_of(manager, Bdd::TRUE, &[false; NAMES.len()]);
    Edges { from: Bdd::TRUE, first, last, firings: Vec::new() }
}

#[test]
fn no_rule_clears_a_terminal_component_and_a_trap_is_found_exactly_if_there_is_one() {
    let mut builder = Builder::new("machine");
    for name in NAMES {
        builder.node(name);
    }
    let circuit = builder.finish();
    let semantics = Semantics::new(&circuit);
    let start = [false; NAMES.len()];
    let model = CompiledModel::new(&semantics, &start, &Budget::default()).unwrap();
    let plan = ProofPlan::new(&semantics, &model, &mut WorkMeter::plain(None));
    let (mut live, mut trapped, mut ranked) = (0, 0, 0);
    for seed in 0..400 {
        let mut random = Random::new(seed);
        let machine = any_machine(&mut random);
        let goal = *random.pick(&TESTS);
        let met = those(|state| !goal(state & 7, state >> 3 & 7));

        let mut meter = WorkMeter::plain(None);
        let manager = &mut Manager::new(&mut meter);
        let mut variables = Variables::new(manager, &plan.quotas, &plan.order, 0);
        variables.add_state_variables(manager, &[Bdd::TRUE; NAMES.len()], &start);
        let rounds = [edges_of(manager, &mut variables, &machine)];
        let [met, doomed] = [met, doomed(&machine, met)].map(|states| set_of(manager, &variables, states));
        let roots = rounds[0].roots().chain([met, doomed]).collect();
        let (variables, vertices) = (&variables, Bdd::TRUE);
        let graph = RoundGraph { manager, variables, rounds: &rounds, vertices, roots, work_limit: u64::MAX };
        let mut search = TrapSearch::new(graph, &circuit);

        let mut ranking = Ranking::new(&mut search.graph, &search.words, !met);
        ranking.clear_by_words();
        ranking.clear_by_control();
        let suspects = ranking.suspects;
        ranked += u32::from(suspects != !met);
        assert_eq!(search.graph.manager.and(doomed, !suspects), Bdd::FALSE, "seed {seed}");

        let Ok(trap) = search.find(met) else { panic!("nothing limits the work") };
        assert_eq!(search.graph.manager.and(doomed, !trap.unwrap_or(Bdd::FALSE)), Bdd::FALSE, "seed {seed}");
        assert_eq!(trap.is_some(), doomed != Bdd::FALSE, "seed {seed}");
        *(if trap.is_some() { &mut trapped } else { &mut live }) += 1;
    }
    assert!(live > 40 && trapped > 40 && ranked > 40, "{live} live, {trapped} trapped, {ranked} ranked");
}
