//! Boolean matching: whether a gate has the functions of a cell under some permutation of its pins.
//!
//! Only permutations are tried, and no negations, as an inverter would change which delays the circuit
//! tolerates. The usual way is to prune by signatures and then to verify (Benini and De Micheli, "A survey of
//! Boolean matching techniques for library binding", 1997). Here random simulation takes the place of
//! signatures, so no truth table or decision diagram is needed, however wide the gate is.
//!
//! The search backtracks, giving the cell's pins nodes of the gate one at a time. A pin and its node carry
//! the same 64 random values, and all that are not yet paired carry one further pattern. Any completion of
//! the pairing leaves those assignments as they are, so functions that differ on them rule out the whole
//! branch. A complete pairing is then proved by SAT. A match usually takes as many tries as the square of the
//! pins.

use super::cell::CellLogic;
use super::logic;
use crate::model::circuit::{Expr, NodeId};
use crate::model::random::Random;

/// The search for a permutation gives up on a cell after this many tries.
const MAX_TRIES: usize = 20_000;

/// The pattern that all pins and nodes without a partner carry.
const UNPAIRED: u64 = 0x5555_5555_5555_5555;

/// All that tells one gate from another, as the same number of functions for each output.
///
/// For each level they are the strong guard, the weak guard and the absence of rivals. The last is the fight
/// between the two levels.
pub fn functions(logic: &CellLogic) -> Vec<Expr> {
    let mut functions = Vec::new();
    for (output, pulls) in (0..).map(NodeId).zip(&logic.pulls) {
        for level in [false, true] {
            let unopposed = logic.unopposed(output.at(level));
            functions.push(pulls.strong[usize::from(level)].clone() & unopposed.clone());
            functions.push(pulls.weak[usize::from(level)].clone() & unopposed.clone());
            functions.push(unopposed);
        }
        functions.push(pulls.effective(true) & pulls.effective(false));
    }
    functions
}

/// The node of `gate` for each output and input of a cell, given the [`functions`] of both, if they match.
pub fn find_permutation(
    gate: &CellLogic,
    gate_functions: &[Expr],
    cell_functions: &[Expr],
) -> Option<Vec<usize>> {
    assert_eq!(gate_functions.len(), cell_functions.len(), "only cells with as many outputs are compared");
    let mut search = PermutationSearch {
        outputs: gate.outputs,
        gate_functions,
        cell_functions,
        gate_patterns: vec![UNPAIRED; gate.node_count()],
        cell_patterns: vec![UNPAIRED; gate.node_count()],
        chosen: Vec::new(),
        random: Random::new(0),
        tries: 0,
    };
    search.extend().then_some(search.chosen)
}

struct PermutationSearch<'a> {
    outputs: usize,
    gate_functions: &'a [Expr],
    cell_functions: &'a [Expr],
    /// The 64 values of each node of the gate, and of each pin of the cell.
    gate_patterns: Vec<u64>,
    cell_patterns: Vec<u64>,
    /// The node of each pin so far.
    chosen: Vec<usize>,
    random: Random,
    tries: usize,
}

impl<'a> PermutationSearch<'a> {
    /// Pairs the remaining pins, and returns whether that gives a match.
    fn extend(&mut self) -> bool {
        let pin = self.chosen.len();
        let pins = self.cell_patterns.len();
        if pin == pins {
            return self.is_proved();
        }
        let pattern = self.random_pattern();
        self.cell_patterns[pin] = pattern;
        let same_direction = if pin < self.outputs { 0..self.outputs } else { self.outputs..pins };
        for node in same_direction {
            if self.chosen.contains(&node) || self.tries == MAX_TRIES {
                continue;
            }
            self.tries += 1;
            self.chosen.push(node);
            self.gate_patterns[node] = pattern;
            if self.simulation_agrees() && self.extend() {
                return true;
            }
            self.gate_patterns[node] = UNPAIRED;
            self.chosen.pop();
        }
        self.cell_patterns[pin] = UNPAIRED;
        false
    }

    /// A third of the values are mostly low and a third mostly high, or wide gates would never switch.
    fn random_pattern(&mut self) -> u64 {
        const THIRD: u64 = (1 << 22) - 1;
        let rare = self.random.word() & self.random.word() & self.random.word();
        let mostly_low = rare & THIRD;
        let mostly_high = !rare & (THIRD << 22);
        let even = self.random.word() << 44;
        mostly_low | mostly_high | even
    }

    /// The functions of the outputs that are paired so far: each of the cell's, with the gate's that it must
    /// equal.
    fn function_pairs(&self) -> impl Iterator<Item = (&'a Expr, &'a Expr)> {
        let gate = self.gate_functions;
        let per_output = gate.len() / self.outputs;
        let outputs = self.cell_functions.chunks(per_output).zip(&self.chosen);
        outputs.flat_map(move |(cell, &node)| cell.iter().zip(&gate[node * per_output..]))
    }

    fn simulation_agrees(&self) -> bool {
        self.function_pairs().all(|(cell, gate)| {
            logic::sample(cell, &self.cell_patterns) == logic::sample(gate, &self.gate_patterns)
        })
    }

    fn is_proved(&self) -> bool {
        let mut node_of = |pin: NodeId| NodeId(self.chosen[pin.index()] as u32);
        self.function_pairs().all(|(cell, gate)| logic::equivalent(&logic::rename(cell, &mut node_of), gate))
    }
}
