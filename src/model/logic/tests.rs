//! The gates and the solver, against truth tables.

use super::{Answer, Bit, GateGraph, solve};
use crate::model::random::Random;

/// The 64 rows of a function of six inputs.
type TruthTable = u64;

const INPUT_TABLES: [TruthTable; 6] = [
    0xaaaa_aaaa_aaaa_aaaa,
    0xcccc_cccc_cccc_cccc,
    0xf0f0_f0f0_f0f0_f0f0,
    0xff00_ff00_ff00_ff00,
    0xffff_0000_ffff_0000,
    0xffff_ffff_0000_0000,
];

/// Random functions, each both as gates and as a truth table that is computed without them.
struct RandomFunctions {
    random: Random,
    gates: GateGraph,
    inputs: [Bit; 6],
    functions: Vec<(Bit, TruthTable)>,
}

impl RandomFunctions {
    fn new(seed: u64, count: usize) -> Self {
        let mut gates = GateGraph::default();
        let inputs = INPUT_TABLES.map(|_| gates.input());
        let functions = inputs.into_iter().zip(INPUT_TABLES).chain([(Bit::FALSE, 0)]).collect();
        let mut all = Self { random: Random::new(seed), gates, inputs, functions };
        for _ in 0..count {
            all.add_gate();
        }
        all
    }

    /// One of the functions so far, or its negation.
    fn pick(&mut self) -> (Bit, TruthTable) {
        let &(bit, table) = self.random.pick(&self.functions);
        if self.random.flip() { (!bit, !table) } else { (bit, table) }
    }

    fn add_gate(&mut self) {
        let (x, a) = self.pick();
        let (y, b) = self.pick();
        let (z, c) = self.pick();
        self.functions.push(match self.random.below(5) {
            0 => (self.gates.and(x, y), a & b),
            1 => (self.gates.or(x, y), a | b),
            2 => (self.gates.xor(x, y), a ^ b),
            3 => (self.gates.if_then_else(x, y, z), a & b | !a & c),
            _ => (self.gates.majority([x, y, z]), a & b | a & c | b & c),
        });
    }

    /// Asks whether `goals` can hold together, and compares the answer with `table`.
    fn assert_solves(&self, goals: &[Bit], table: TruthTable) {
        let mut conflicts = u64::MAX;
        match solve(&self.gates, goals, &mut conflicts, None) {
            Answer::Satisfiable(true_gates) => {
                let value = |place: usize| usize::from(true_gates.contains(&self.inputs[place].node()));
                let row: usize = (0..self.inputs.len()).map(|place| value(place) << place).sum();
                assert_eq!(table >> row & 1, 1, "the witness does not meet the goals");
            }
            Answer::Unsatisfiable => assert_eq!(table, 0, "the goals can be met"),
            Answer::Unknown => panic!("a search without limits gave up"),
        }
    }
}

#[test]
fn gates_compute_their_truth_tables() {
    for seed in 0..200 {
        let RandomFunctions { gates, inputs, functions, .. } = RandomFunctions::new(seed, 30);
        for row in 0..64 {
            let mut values = Vec::new();
            gates.simulate(&mut values, |number| row >> (number - inputs[0].node()) & 1 == 1);
            for &(bit, table) in &functions {
                assert_eq!(values[bit.node()] != bit.is_negated(), table >> row & 1 == 1, "seed {seed}");
            }
        }
    }
}

#[test]
fn the_solver_agrees_with_truth_tables() {
    let mut unsatisfiable = 0;
    for seed in 0..200 {
        let mut functions = RandomFunctions::new(seed, 40);
        for _ in 0..10 {
            let goals = [(); 4].map(|()| functions.pick());
            let table = goals.iter().fold(!0, |all, (_, table)| all & table);
            functions.assert_solves(&goals.map(|(bit, _)| bit), table);
            unsatisfiable += usize::from(table == 0);
        }
    }
    assert!((200..1800).contains(&unsatisfiable), "{unsatisfiable} of 2,000 are unsatisfiable");
}

/// The first try sees only the end of the chain, where the goals can be met whatever the truth is.
#[test]
fn a_question_larger_than_the_first_try_is_answered_by_all_its_gates() {
    for seed in 0..4 {
        let mut functions = RandomFunctions::new(seed, 40);
        let (first, first_table) = functions.pick();
        let mut chain = first;
        for input in functions.inputs.repeat(400) {
            chain = functions.gates.xor(chain, input);
        }
        functions.assert_solves(&[chain, first], first_table);
        functions.assert_solves(&[chain, !first], 0);
    }
}

#[test]
fn a_limit_gives_no_answer() {
    let mut gates = GateGraph::default();
    let [a, b, c] = [(); 3].map(|()| gates.input());
    let odd_cycle = [gates.xor(a, b), gates.xor(b, c), gates.xor(c, a)];
    assert!(matches!(solve(&gates, &odd_cycle, &mut 0, None), Answer::Unknown));
    assert!(solve(&gates, &odd_cycle, &mut 100, None).is_unsatisfiable());

    // A full graph gives a constant for a new input, which must not pass for a proof.
    let mut full = GateGraph::within(0);
    let input = full.input();
    assert!(matches!(solve(&full, &[input], &mut 100, None), Answer::Unknown));
}
