//! Matching under pin permutation, by backtracking.
//!
//! The cell's pins are given nodes of the gate one at a time. A pin and its node carry the same 64 random
//! values, and all that are not yet paired carry one further set. Any completion of the pairing leaves
//! those assignments as they are, so functions that differ on them rule out the whole branch. A complete
//! pairing is then proved by SAT. A match usually takes as many tries as the square of the pins.

use super::cell::Logic;
use super::logic;
use crate::model::circuit::{Expr, NodeId};
use crate::model::random::Random;

/// The search for a permutation gives up on a cell after this many tries, and the gate gets its own.
const MOST_TRIES: usize = 20_000;

/// The values that all pins and nodes without a partner carry.
const UNPAIRED: u64 = 0x5555_5555_5555_5555;

/// All that tells one gate from another, the same number of functions for each output.
pub fn functions(logic: &Logic) -> Vec<Expr> {
    let mut functions = Vec::new();
    for (output, pulls) in (0..).map(NodeId).zip(&logic.pulls) {
        for level in [false, true] {
            let unopposed = logic.unopposed(output.at(level));
            let side = usize::from(level);
            functions.extend([&pulls.strong, &pulls.weak].map(|pair| pair[side].clone() & unopposed.clone()));
            functions.push(unopposed);
        }
        functions.push(pulls.effective(true) & pulls.effective(false));
    }
    functions
}

/// The node of the gate for each pin of the cell, given the [`functions`] of both, if they match.
pub fn pairing(logic: &Logic, gate: &[Expr], cell: &[Expr]) -> Option<Vec<usize>> {
    let lanes = vec![UNPAIRED; logic.node_count()];
    let mut search = Search {
        outputs: logic.outputs,
        gate,
        cell,
        gate_lanes: lanes.clone(),
        cell_lanes: lanes,
        chosen: Vec::new(),
        random: Random::new(0),
        tries: 0,
    };
    search.extend().then_some(search.chosen)
}

struct Search<'a> {
    outputs: usize,
    gate: &'a [Expr],
    cell: &'a [Expr],
    gate_lanes: Vec<u64>,
    cell_lanes: Vec<u64>,
    /// The node of each pin so far.
    chosen: Vec<usize>,
    random: Random,
    tries: usize,
}

impl<'a> Search<'a> {
    /// The functions of each output that is paired: the cell's, and the gate's.
    fn pairs(&self) -> impl Iterator<Item = (&'a Expr, &'a Expr)> {
        let each = self.gate.len() / self.outputs;
        let cell = self.cell;
        let gate = self.gate;
        cell.chunks(each).zip(&self.chosen).flat_map(move |(own, &node)| own.iter().zip(&gate[node * each..]))
    }

    /// A third of the lanes are mostly high and a third mostly low, or wide gates would never switch.
    fn lanes(&mut self) -> u64 {
        const THIRD: u64 = (1 << 22) - 1;
        let rare = self.random.word() & self.random.word() & self.random.word();
        (rare & THIRD) | (!rare & THIRD << 22) | (self.random.word() << 44)
    }

    fn extend(&mut self) -> bool {
        let pin = self.chosen.len();
        if pin == self.cell_lanes.len() {
            let mut node = |pin: NodeId| NodeId(self.chosen[pin.index()] as u32);
            return self.pairs().all(|(cell, gate)| logic::equivalent(&logic::rename(cell, &mut node), gate));
        }
        let lanes = self.lanes();
        self.cell_lanes[pin] = lanes;
        for node in if pin < self.outputs { 0..self.outputs } else { self.outputs..self.gate_lanes.len() } {
            if self.chosen.contains(&node) || self.tries == MOST_TRIES {
                continue;
            }
            self.tries += 1;
            self.chosen.push(node);
            self.gate_lanes[node] = lanes;
            let agree =
                |(cell, gate)| logic::sample(cell, &self.cell_lanes) == logic::sample(gate, &self.gate_lanes);
            if self.pairs().all(agree) && self.extend() {
                return true;
            }
            self.gate_lanes[node] = UNPAIRED;
            self.chosen.pop();
        }
        self.cell_lanes[pin] = UNPAIRED;
        false
    }
}
