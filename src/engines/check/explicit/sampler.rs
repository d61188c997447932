//! Picking one outcome of each free choice.

use super::machine::Machine;
use crate::model::circuit::NodeId;
use crate::model::random::Random;

/// In sixteenths, how often a sample takes the first rail: fair, and skewed for corner values.
pub const BIASES: [Option<usize>; 8] = [None, Some(16), None, Some(0), None, Some(14), None, Some(2)];

/// The random choices of one sample or walk.
pub struct Sampler {
    random: Random,
    /// One of [`BIASES`]. With a bias, a choice goes to its first or its last rail.
    bias: Option<usize>,
    /// Whether to keep only one branch of every choice, free or not.
    walks: bool,
    /// The free choices that were made.
    pub choices: u64,
    /// Whether any branch was left out.
    skipped: bool,
}

impl Sampler {
    pub fn new(seed: u64, bias: Option<usize>, walks: bool) -> Self {
        Self { random: Random::new(seed), bias, walks, choices: 0, skipped: false }
    }

    /// Keeps one branch of each free choice among `branches`, which lead from the machine's state.
    pub fn thin(&mut self, machine: &Machine, branches: &mut Vec<NodeId>) {
        let before = branches.len();
        let mut position = 0;
        while let Some(&node) = branches.get(position) {
            position += 1;
            if machine.model.free_choice[machine.change(node).index()] {
                let mut contenders: Vec<_> =
                    machine.contenders(node).filter(|contender| branches.contains(contender)).collect();
                branches.retain(|branch| !contenders.contains(branch));
                contenders.insert(0, node);
                branches[position - 1] = match self.bias {
                    Some(bias) if self.random.below(16) < bias => node,
                    Some(_) => contenders[contenders.len() - 1],
                    None => *self.random.pick(&contenders),
                };
                self.choices += 1;
            }
        }
        if self.walks && !branches.is_empty() {
            *branches = vec![*self.random.pick(branches)];
        }
        self.skipped |= branches.len() < before;
    }

    pub fn has_skipped(&self) -> bool {
        self.skipped
    }
}
