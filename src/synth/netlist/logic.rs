//! Questions about Boolean functions, answered on guards as they stand: none is ever multiplied out.

use rustc_hash::FxHashMap;

use crate::model::circuit::{Expr, NodeId};
use crate::model::logic::{self, Bit, GateGraph};

/// Guards as gates, with a free input for each node of the circuit.
struct GuardGates {
    gates: GateGraph,
    inputs: FxHashMap<NodeId, Bit>,
}

impl GuardGates {
    /// The gates are linear in guards that are in memory already, so they need no bound of their own.
    fn new() -> Self {
        Self { gates: GateGraph::within(usize::MAX), inputs: FxHashMap::default() }
    }

    fn bit(&mut self, expr: &Expr) -> Bit {
        match expr {
            Expr::Constant(value) => Bit::from(*value),
            Expr::Literal(literal) => {
                let input = self.inputs.entry(literal.node()).or_insert_with(|| self.gates.input());
                input.is(literal.level())
            }
            Expr::Not(inner) => !self.bit(inner),
            Expr::And(operands) => self.all_are(true, operands),
            Expr::Or(operands) => !self.all_are(false, operands),
        }
    }

    /// That all `operands` have `value`. They are sorted, so that the same ones in any order give the same bit.
    fn all_are(&mut self, value: bool, operands: &[Expr]) -> Bit {
        let mut bits: Vec<_> = operands.iter().map(|operand| self.bit(operand).is(value)).collect();
        bits.sort_unstable();
        self.gates.all(bits)
    }

    fn is_satisfiable(&self, goal: Bit) -> bool {
        let mut conflicts = u64::MAX;
        goal == Bit::TRUE || !logic::solve(&self.gates, &[goal], &mut conflicts, None).is_unsatisfiable()
    }
}

/// Whether some levels of its nodes make `expr` true.
pub fn satisfiable(expr: &Expr) -> bool {
    if let Expr::Constant(value) = expr {
        return *value;
    }
    let mut guards = GuardGates::new();
    let goal = guards.bit(expr);
    guards.is_satisfiable(goal)
}

/// Whether the two have the same value for all levels of their nodes.
pub fn equivalent(one: &Expr, other: &Expr) -> bool {
    if one == other {
        return true;
    }
    let mut guards = GuardGates::new();
    let one = guards.bit(one);
    let other = guards.bit(other);
    let differ = guards.gates.xor(one, other);
    !guards.is_satisfiable(differ)
}

/// The value of `expr` on 64 assignments at once. `lanes` has the 64 levels of each node, one to a bit.
pub fn sample(expr: &Expr, lanes: &[u64]) -> u64 {
    match expr {
        Expr::Constant(true) => !0,
        Expr::Constant(false) => 0,
        Expr::Literal(literal) if literal.level() => lanes[literal.node().index()],
        Expr::Literal(literal) => !lanes[literal.node().index()],
        Expr::Not(inner) => !sample(inner, lanes),
        Expr::And(operands) => operands.iter().fold(!0, |all, operand| all & sample(operand, lanes)),
        Expr::Or(operands) => operands.iter().fold(0, |any, operand| any | sample(operand, lanes)),
    }
}

/// `expr` with the nodes that `level` knows replaced by constants.
pub fn restrict(expr: &Expr, level: &impl Fn(NodeId) -> Option<bool>) -> Expr {
    expr.substitute(&mut |literal| match level(literal.node()) {
        Some(level) => Expr::Constant(level == literal.level()),
        None => literal.into(),
    })
}

/// `expr` with each node replaced by the one that `new` gives.
pub fn rename(expr: &Expr, new: &mut impl FnMut(NodeId) -> NodeId) -> Expr {
    expr.substitute(&mut |literal| new(literal.node()).at(literal.level()).into())
}

/// The nodes that `expr` mentions, in order and each once.
pub fn support(expr: &Expr) -> Vec<NodeId> {
    let mut nodes = Vec::new();
    expr.for_each_literal(&mut |literal| nodes.push(literal.node()));
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::random::Random;

    /// All eight assignments of three nodes, eight times over.
    const LANES: [u64; 3] = [0xaaaa_aaaa_aaaa_aaaa, 0xcccc_cccc_cccc_cccc, 0xf0f0_f0f0_f0f0_f0f0];

    fn random_guard(random: &mut Random, depth: usize) -> Expr {
        if depth == 0 {
            return NodeId(random.below(LANES.len()) as u32).at(random.flip()).into();
        }
        let operands = (0..random.below(4)).map(|_| random_guard(random, depth - 1)).collect();
        match random.below(3) {
            0 => Expr::And(operands),
            1 => Expr::Or(operands),
            _ => Expr::Not(Box::new(Expr::all(operands))),
        }
    }

    #[test]
    fn questions_agree_with_truth_tables() {
        let mut random = Random::new(0);
        for _ in 0..2000 {
            let one = random_guard(&mut random, 3);
            let other = random_guard(&mut random, 2);
            assert_eq!(satisfiable(&one), sample(&one, &LANES) != 0, "{one:?}");
            assert_eq!(equivalent(&one, &other), sample(&one, &LANES) == sample(&other, &LANES), "{one:?}");
        }
    }
}
