//! Questions about Boolean functions, answered on guards as they stand: none is ever multiplied out.

use batsat::{BasicSolver, Lit, SolverInterface, lbool};
use rustc_hash::FxHashMap;

use crate::model::circuit::{Expr, NodeId};

/// Tseitin's encoding: one variable for each node and each operator.
#[derive(Default)]
struct Encoding {
    solver: BasicSolver,
    nodes: FxHashMap<NodeId, Lit>,
}

impl Encoding {
    fn literal(&mut self, expr: &Expr) -> Lit {
        match expr {
            Expr::Constant(value) => self.conjunction(Vec::new()) ^ !value,
            Expr::Literal(literal) => {
                let fresh = || Lit::new(self.solver.new_var_default(), true);
                *self.nodes.entry(literal.node()).or_insert_with(fresh) ^ !literal.level()
            }
            Expr::Not(inner) => !self.literal(inner),
            Expr::And(operands) | Expr::Or(operands) => {
                let or = matches!(expr, Expr::Or(_));
                let factors = operands.iter().map(|operand| self.literal(operand) ^ or).collect();
                self.conjunction(factors) ^ or
            }
        }
    }

    fn conjunction(&mut self, factors: Vec<Lit>) -> Lit {
        let all = Lit::new(self.solver.new_var_default(), true);
        for &factor in &factors {
            self.solver.add_clause_reuse(&mut vec![!all, factor]);
        }
        self.solver.add_clause_reuse(&mut factors.into_iter().map(|factor| !factor).chain([all]).collect());
        all
    }
}

pub fn satisfiable(expr: &Expr) -> bool {
    if let Expr::Constant(value) = expr {
        return *value;
    }
    let mut encoding = Encoding::default();
    let goal = encoding.literal(expr);
    encoding.solver.solve_limited(&[goal]) != lbool::FALSE
}

pub fn equivalent(one: &Expr, other: &Expr) -> bool {
    one == other || !satisfiable(&((one.clone() & !other.clone()) | (!one.clone() & other.clone())))
}

/// The value of `expr` on 64 assignments at once.
pub fn sample(expr: &Expr, lanes: &[u64]) -> u64 {
    match expr {
        Expr::Constant(value) => 0_u64.wrapping_sub(u64::from(*value)),
        Expr::Literal(literal) if literal.level() => lanes[literal.node().index()],
        Expr::Literal(literal) => !lanes[literal.node().index()],
        Expr::Not(inner) => !sample(inner, lanes),
        Expr::And(operands) => operands.iter().fold(!0, |all, operand| all & sample(operand, lanes)),
        Expr::Or(operands) => operands.iter().fold(0, |any, operand| any | sample(operand, lanes)),
    }
}

/// `expr` with the nodes that `level` knows replaced by constants.
pub fn restrict(expr: &Expr, level: &impl Fn(NodeId) -> Option<bool>) -> Expr {
    expr.substitute(&mut |literal| {
        level(literal.node()).map_or(literal.into(), |level| Expr::Constant(level == literal.level()))
    })
}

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
